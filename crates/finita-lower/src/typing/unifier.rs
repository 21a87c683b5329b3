//! Unification of types up to subtyping: primitive types, records, algebraic types and sets.

use finita_ir::{self as ir, Kind, TypeId, Types, unknown_variant};
use petgraph::unionfind::UnionFind;

use crate::{Cause, Demand, Entity, Evidence, Site, Sorts};

/// An unknown type.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TypeVar(u32);

/// What is known of a set of equal unknowns.
#[derive(Clone)]
pub(crate) struct Class {
    pub(crate) sorts: Sorts,
    pub(crate) shape: Shape,
    /// Whether `+` applies to it, which is a hint that it is no symbol.
    is_added: bool,
    /// The most specific demand so far came from this cause, site and clause.
    cause: Cause,
    pub(crate) site: Site,
    pub(crate) clause: usize,
}

#[derive(Clone)]
pub(crate) enum Shape {
    Open,
    /// A record whose type has no name so far.
    Record(Vec<TypeVar>),
    /// A record, algebraic or time type of the scope.
    Named(TypeId),
    /// Any two set types are the same if their members are.
    Set(TypeVar),
}

pub(crate) struct Unifier<'s> {
    types: &'s Types,
    sets: UnionFind<u32>,
    classes: Vec<Class>,
    /// The clause that new demands come from.
    pub(crate) clause: usize,
}

impl<'s> Unifier<'s> {
    pub(crate) fn new(types: &'s Types) -> Self {
        Unifier { types, sets: UnionFind::new_empty(), classes: Vec::new(), clause: 0 }
    }

    pub(crate) fn fresh(&mut self, sorts: Sorts, cause: Cause, site: Site) -> TypeVar {
        let (shape, clause) = (Shape::Open, self.clause);
        self.classes.push(Class { sorts, shape, is_added: false, cause, site, clause });
        TypeVar(self.sets.new_set())
    }

    pub(crate) fn record(&mut self, fields: Vec<TypeVar>, site: Site) -> TypeVar {
        let var = self.fresh(Sorts::RECORD, Cause::Form, site);
        self.classes[var.0 as usize].shape = Shape::Record(fields);
        var
    }

    pub(crate) fn set(&mut self, member: TypeVar, cause: Cause, site: Site) -> TypeVar {
        let var = self.fresh(Sorts::SET, cause, site);
        self.classes[var.0 as usize].shape = Shape::Set(member);
        var
    }

    /// An unknown that is the root of `ty`.
    pub(crate) fn known(&mut self, ty: TypeId, cause: Cause, site: Site) -> TypeVar {
        let (sorts, shape) = match self.types[ty].kind {
            Kind::Number => (Sorts::NUMBER, Shape::Open),
            Kind::Unsigned => (Sorts::UNSIGNED, Shape::Open),
            Kind::Float => (Sorts::FLOAT, Shape::Open),
            Kind::Symbol => (Sorts::SYMBOL, Shape::Open),
            Kind::Time(root) => (Sorts::TIME, Shape::Named(root)),
            Kind::Term if let Some(member) = self.types.member(ty) => {
                (Sorts::SET, Shape::Set(self.known(member, cause, site)))
            }
            Kind::Term => {
                let root = self.types.root(ty);
                let is_record = matches!(self.types[root].shape, ir::Shape::Record(_));
                (if is_record { Sorts::RECORD } else { Sorts::ALGEBRAIC }, Shape::Named(root))
            }
            other => unknown_variant(&other),
        };
        let var = self.fresh(sorts, cause, site);
        self.classes[var.0 as usize].shape = shape;
        var
    }

    /// The members of all sets that are records of no named type.
    pub(crate) fn unnamed_members(&self) -> Vec<TypeVar> {
        let member =
            |class: &Class| if let Shape::Set(member) = class.shape { Some(member) } else { None };
        let is_unnamed = |member: &TypeVar| matches!(self.class(*member).shape, Shape::Record(_));
        self.classes.iter().filter_map(member).filter(is_unnamed).collect()
    }

    /// The classes of times that have no type.
    pub(crate) fn unnamed_times(&self) -> Vec<TypeVar> {
        let is_unnamed = |&var: &TypeVar| {
            let class = self.class(var);
            self.root(var) == var
                && class.sorts == Sorts::TIME
                && matches!(class.shape, Shape::Open)
        };
        (0..self.classes.len() as u32).map(TypeVar).filter(is_unnamed).collect()
    }

    /// Gives the record `var` the first type that it fits as it stands, if there is one.
    pub(crate) fn name_record(&mut self, var: TypeVar) {
        if let Some((ty, _)) = self.types.iter().find(|&(ty, _)| self.fits(var, ty, &mut 1000)) {
            let named = self.known(ty, Cause::Form, self.class(var).site);
            let _ = self.unify(var, named);
        }
    }

    /// It gives up once it has looked at `budget` fields, since a record may hold itself.
    fn fits(&self, var: TypeVar, ty: TypeId, budget: &mut usize) -> bool {
        let (class, root) = (self.class(var), self.types.root(ty));
        *budget = budget.saturating_sub(1);
        match (&class.shape, &self.types[root].shape) {
            _ if *budget == 0 => false,
            (Shape::Named(own), _) => *own == root,
            (Shape::Open, ir::Shape::Record(_)) => class.sorts == Sorts::RECORD,
            (Shape::Open, _) => class.primitive() == Some(root),
            (Shape::Set(own), ir::Shape::Set(member)) => self.fits(*own, *member, budget),
            (Shape::Record(own), ir::Shape::Record(constructor)) => {
                let fields = &self.types[*constructor].fields;
                own.len() == fields.len()
                    && own.iter().zip(fields).all(|(&own, field)| self.fits(own, field.ty, budget))
            }
            _ => false,
        }
    }

    pub(crate) fn mark_added(&mut self, var: TypeVar) {
        let root = self.root(var);
        self.classes[root.0 as usize].is_added = true;
    }

    pub(crate) fn root(&self, var: TypeVar) -> TypeVar {
        TypeVar(self.sets.find(var.0))
    }

    pub(crate) fn class(&self, var: TypeVar) -> &Class {
        &self.classes[self.root(var).0 as usize]
    }

    /// Makes two unknowns equal, or gives the two demands that forbid it. Classes merge before
    /// their fields do, so it ends on recursive records too.
    pub(crate) fn unify(&mut self, first: TypeVar, second: TypeVar) -> Result<(), [Evidence; 2]> {
        let (mut next, mut pending) = (Some((first, second)), Vec::new());
        while let Some((first, second)) = next {
            let (first, second) = (self.root(first), self.root(second));
            if first != second {
                let (old, new) = (self.class(first).clone(), self.class(second).clone());
                if !old.sorts.meets(new.sorts) || !self.match_fields(&old, &new, &mut pending) {
                    return Err([old.evidence(), new.evidence()]);
                }
                let (sorts, is_added) = (old.sorts & new.sorts, old.is_added || new.is_added);
                let kept = if new.specificity() > old.specificity() { new } else { old };
                self.sets.union(first.0, second.0);
                let root = self.root(first);
                self.classes[root.0 as usize] = Class { sorts, is_added, ..kept };
            }
            next = pending.pop();
        }
        Ok(())
    }

    /// Whether two shapes agree, provided that the pairs added to `pending` do.
    fn match_fields(
        &mut self,
        old: &Class,
        new: &Class,
        pending: &mut Vec<(TypeVar, TypeVar)>,
    ) -> bool {
        match (&old.shape, &new.shape) {
            (Shape::Open, _) | (_, Shape::Open) => true,
            (Shape::Named(one), Shape::Named(other)) => one == other,
            (Shape::Set(one), Shape::Set(other)) => {
                pending.push((*one, *other));
                true
            }
            (Shape::Set(_), _) | (_, Shape::Set(_)) => false,
            (Shape::Record(one), Shape::Record(other)) => {
                pending.extend(one.iter().copied().zip(other.iter().copied()));
                one.len() == other.len()
            }
            (Shape::Named(ty), Shape::Record(fields))
            | (Shape::Record(fields), Shape::Named(ty)) => {
                let types = self.types;
                let ir::Shape::Record(constructor) = types[*ty].shape else { return false };
                let site = if matches!(old.shape, Shape::Record(_)) { old.site } else { new.site };
                let declared = &types[constructor].fields;
                for (index, (field, column)) in fields.iter().zip(declared).enumerate() {
                    let cause = Cause::Slot(Entity::Field(constructor, index));
                    pending.push((*field, self.known(column.ty, cause, site)));
                }
                fields.len() == declared.len()
            }
        }
    }
}

impl Class {
    /// The primitive type that it settles on, unless its values are terms.
    pub(crate) fn primitive(&self) -> Option<TypeId> {
        let unhinted = if self.is_added { Sorts::NUMBER } else { Sorts::SYMBOL };
        let preferred = if self.sorts.meets(unhinted) { unhinted } else { self.sorts };
        let primitives = [
            (Sorts::NUMBER, TypeId::NUMBER),
            (Sorts::UNSIGNED, TypeId::UNSIGNED),
            (Sorts::FLOAT, TypeId::FLOAT),
            (Sorts::SYMBOL, TypeId::SYMBOL),
        ];
        primitives.into_iter().find(|(sort, _)| preferred.meets(*sort)).map(|(_, ty)| ty)
    }

    fn specificity(&self) -> impl Ord + use<> {
        let shape = match self.shape {
            Shape::Open => 0,
            Shape::Record(_) | Shape::Set(_) => 1,
            Shape::Named(_) => 2,
        };
        (shape, std::cmp::Reverse(self.sorts.len()))
    }

    fn evidence(&self) -> Evidence {
        let demand = match &self.shape {
            Shape::Open | Shape::Set(_) => Demand::Sorts(self.sorts),
            Shape::Record(fields) => Demand::Record(fields.len()),
            Shape::Named(ty) => Demand::Type(*ty),
        };
        Evidence { demand, cause: self.cause, site: self.site }
    }
}

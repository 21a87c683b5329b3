//! Patterns of function symbols, interned.

use finita_ir::{ConstructorId, Term, TypeId, Types, unknown_variant};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

/// What is asked or known of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Shape(u32);

pub(super) type Pattern = SmallVec<[Shape; 6]>;

impl Shape {
    /// Any term will do, and it is not kept.
    pub(super) const IGNORED: Shape = Shape(0);
    /// Any term will do, and an answer says which function symbols it has.
    pub(super) const OPEN: Shape = Shape(1);
    /// Any term will do, and it is kept as one value.
    pub(super) const LEAF: Shape = Shape(2);
    const FIRST_BUILT: u32 = 3;
}

pub(super) struct Shapes<'a> {
    pub(super) types: &'a Types,
    splits: &'a [bool],
    built: IndexSet<(ConstructorId, Pattern), FxBuildHasher>,
    /// For each of those, its number of nodes and whether any is open.
    summaries: Vec<(usize, bool)>,
    /// Without this, each step would walk the whole of a deep shape.
    meets: FxHashMap<(Shape, Shape), Option<Shape>>,
}

impl<'a> Shapes<'a> {
    pub(super) fn new(types: &'a Types, splits: &'a [bool]) -> Self {
        Shapes {
            types,
            splits,
            built: IndexSet::default(),
            summaries: Vec::new(),
            meets: FxHashMap::default(),
        }
    }

    pub(super) fn splits(&self, ty: TypeId) -> bool {
        self.splits[ty.index()]
    }

    /// The constructor and arguments of `term`, if it is one that is taken apart.
    pub(super) fn split<'t>(&self, term: &'t Term) -> Option<(ConstructorId, &'t [Term])> {
        let Term::Construct(id, arguments) = term else { return None };
        self.splits(self.types[*id].result).then_some((*id, arguments))
    }

    pub(super) fn parts(&self, shape: Shape) -> Option<&(ConstructorId, Pattern)> {
        Some(&self.built[shape.0.checked_sub(Shape::FIRST_BUILT)? as usize])
    }

    pub(super) fn size(&self, shape: Shape) -> usize {
        self.summary(shape).0
    }

    pub(super) fn is_open(&self, shape: Shape) -> bool {
        self.summary(shape).1
    }

    /// `shape`, for a term of type `ty`. Only a type that is split has more than one answer.
    pub(super) fn of_type(&self, shape: Shape, ty: TypeId) -> Shape {
        if shape == Shape::OPEN && !self.splits(ty) { Shape::LEAF } else { shape }
    }

    /// The shape of `term`, given those of its variables.
    pub(super) fn of_term(&mut self, term: &Term, variables: &[Shape]) -> Shape {
        if let Some((id, arguments)) = self.split(term) {
            let fields = arguments.iter().map(|each| self.of_term(each, variables)).collect();
            return self.build(id, fields);
        }
        match term {
            Term::Variable(variable) => variables[variable.index()],
            Term::Wildcard => Shape::IGNORED,
            Term::Constant(_) | Term::Construct(..) | Term::Call(..) => Shape::LEAF,
            other => unknown_variant(other),
        }
    }

    /// Narrows the shapes of the `variables` of `term` so that it has `shape`, if it can.
    pub(super) fn impose(
        &mut self,
        term: &Term,
        shape: Shape,
        variables: &mut [Shape],
    ) -> Option<()> {
        if shape == Shape::IGNORED || *term == Term::Wildcard {
            return Some(());
        } else if let Some(variable) = term.variable() {
            variables[variable.index()] = self.meet(variables[variable.index()], shape)?;
            return Some(());
        }
        match (self.split(term), self.parts(shape).cloned()) {
            (Some((id, arguments)), Some((wanted, fields))) if id == wanted => (arguments.iter())
                .zip(fields)
                .try_for_each(|(argument, field)| self.impose(argument, field, variables)),
            (_, Some(_)) => None,
            (split, None) => {
                let shape = if split.is_some() { shape } else { Shape::LEAF };
                term.arguments().iter().try_for_each(|each| self.impose(each, shape, variables))
            }
        }
    }

    /// `asked`, with its open parts taken from `found`, which has been narrowed to it.
    pub(super) fn answer(&mut self, asked: Shape, found: Shape) -> Shape {
        if asked == Shape::OPEN {
            return found;
        }
        let Some((id, fields)) = self.parts(asked).filter(|_| self.is_open(asked)).cloned() else {
            return asked;
        };
        let (_, found) = self.parts(found).cloned().expect("it was narrowed to a constructor");
        let fields = fields.into_iter().zip(found).map(|(a, b)| self.answer(a, b)).collect();
        self.build(id, fields)
    }

    /// The least that meets both demands, unless they have different function symbols.
    fn meet(&mut self, one: Shape, other: Shape) -> Option<Shape> {
        // The three plain shapes are numbered from the least demanding.
        let (less, more) = if one.0 < other.0 { (one, other) } else { (other, one) };
        if less == more || less == Shape::IGNORED || self.parts(more).is_none() {
            return Some(more);
        }
        let (id, fields) = self.parts(more)?.clone();
        let others = match self.parts(less) {
            Some((other, others)) => (*other == id).then(|| others.clone())?,
            None => Pattern::from_elem(less, fields.len()),
        };
        if let Some(&met) = self.meets.get(&(less, more)) {
            return met;
        }
        let met: Option<_> = fields.into_iter().zip(others).map(|(a, b)| self.meet(a, b)).collect();
        let met = met.map(|fields| self.build(id, fields));
        self.meets.insert((less, more), met);
        met
    }

    fn build(&mut self, id: ConstructorId, mut fields: Pattern) -> Shape {
        let mut summary = (1, false);
        for (shape, field) in fields.iter_mut().zip(&self.types[id].fields) {
            *shape = self.of_type(*shape, field.ty);
            summary =
                (self.size(*shape).saturating_add(summary.0), summary.1 || self.is_open(*shape));
        }
        let (index, is_new) = self.built.insert_full((id, fields));
        self.summaries.extend(is_new.then_some(summary));
        Shape(index as u32 + Shape::FIRST_BUILT)
    }

    fn summary(&self, shape: Shape) -> (usize, bool) {
        let index = shape.0.checked_sub(Shape::FIRST_BUILT);
        index.map_or((1, shape == Shape::OPEN), |index| self.summaries[index as usize])
    }
}

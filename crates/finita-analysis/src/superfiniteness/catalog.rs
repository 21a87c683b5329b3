//! A program's rules and assumptions, by relation.

use std::cell::OnceCell;

use finita_ir::{FinitenessConstraint, Literal, Program, RelationId, Shape, TypeId, Types};

use crate::flat::Slot;
use crate::{Stratum, dependencies, strata};

pub(super) struct Catalog<'p> {
    pub(super) program: &'p Program,
    entries: Vec<Entry<'p>>,
    /// By [`TypeId`], whether it has finitely many values.
    finite_types: Vec<bool>,
    /// The strata, and the index of each relation's.
    strata: OnceCell<(Vec<Stratum>, Vec<usize>)>,
}

#[derive(Clone, Default)]
struct Entry<'p> {
    /// Those with a body.
    rules: Vec<usize>,
    /// Facts are all alike to the chase, so one stands for them.
    fact: Option<usize>,
    constraints: Vec<&'p FinitenessConstraint>,
    is_infinite: bool,
    is_assumed_finite: bool,
    /// Whether any rule has it in a positive atom.
    is_read: bool,
}

impl<'p> Catalog<'p> {
    pub(super) fn new(program: &'p Program) -> Self {
        let mut entries = vec![Entry::default(); program.schema.relations().len()];
        for (index, rule) in program.rules.iter().enumerate() {
            let entry = &mut entries[rule.head.relation.index()];
            if rule.body.is_empty() {
                entry.fact.get_or_insert(index);
            } else {
                entry.rules.push(index);
            }
            rule.for_each_literal(&mut |literal| {
                if let Literal::Positive(atom) = literal {
                    entries[atom.relation.index()].is_read = true;
                }
            });
        }
        program.infinite.iter().for_each(|each| entries[each.index()].is_infinite = true);
        for constraint in &program.constraints {
            entries[constraint.relation.index()].constraints.push(constraint);
        }
        let finite_types = finite_types(&program.schema.types);
        Catalog { program, entries, finite_types, strata: OnceCell::new() }
    }

    pub(super) fn assume_finite(&mut self, relation: RelationId) {
        self.entries[relation.index()].is_assumed_finite = true;
    }

    pub(super) fn is_assumed_finite(&self, relation: RelationId) -> bool {
        self.entries[relation.index()].is_assumed_finite
    }

    pub(super) fn is_derived(&self, relation: RelationId) -> bool {
        let entry = &self.entries[relation.index()];
        !entry.rules.is_empty() && !entry.is_infinite
    }

    /// Whether a model can leave `relation` empty at no cost to any rule.
    pub(super) fn can_be_empty(&self, relation: RelationId) -> bool {
        !self.is_derived(relation) && !self.entries[relation.index()].is_read
    }

    pub(super) fn rules(&self, relation: RelationId) -> &[usize] {
        &self.entries[relation.index()].rules
    }

    pub(super) fn fact(&self, relation: RelationId) -> Option<usize> {
        self.entries[relation.index()].fact
    }

    /// What holds of an atom's `slots` before any rule is looked at.
    pub(super) fn given(&self, relation: RelationId, slots: &[Slot]) -> Vec<(Vec<Slot>, Slot)> {
        let (entry, is_base) = (&self.entries[relation.index()], !self.is_derived(relation));
        let is_finite = entry.is_assumed_finite || is_base && !entry.is_infinite;
        let columns = self.program.schema[relation].columns.iter().zip(slots);
        let finite =
            columns.filter(|(column, _)| is_finite || self.finite_types[column.ty.index()]);
        let assumed = entry.constraints.iter().filter(|_| is_base).map(|constraint| {
            (constraint.left.iter().map(|&column| slots[column]).collect(), slots[constraint.right])
        });
        finite.map(|(_, &slot)| (Vec::new(), slot)).chain(assumed).collect()
    }

    /// Whether `constraint` follows from what is [given](Self::given).
    pub(super) fn grants(&self, constraint: &FinitenessConstraint) -> bool {
        let arity = self.program.schema[constraint.relation].columns.len();
        let mut given = self.given(constraint.relation, &Vec::from_iter(0..arity));
        given.extend(constraint.left.iter().map(|&column| (Vec::new(), column)));
        super::system::finite_slots(arity, &given).contains(constraint.right)
    }

    pub(super) fn stratum(&self, relation: RelationId) -> &Stratum {
        let (strata, indices) = self.strata.get_or_init(|| {
            let edges: Vec<_> = self.program.rules.iter().flat_map(dependencies).collect();
            let strata = strata(self.entries.len(), &edges).strata;
            let mut indices = vec![0; self.entries.len()];
            for (index, stratum) in strata.iter().enumerate() {
                stratum.relations.iter().for_each(|relation| indices[relation.index()] = index);
            }
            (strata, indices)
        });
        &strata[indices[relation.index()]]
    }
}

/// Enumerations, and the records and algebraic types that are made of nothing else.
fn finite_types(types: &Types) -> Vec<bool> {
    let mut definitions = Vec::new();
    for (id, ty) in types.iter() {
        let fields =
            |made: &finita_ir::ConstructorId| types[*made].fields.iter().map(|each| each.ty);
        let parts: Vec<TypeId> = match &ty.shape {
            Shape::Primitive | Shape::Time(_) => continue,
            Shape::Subtype(base) | Shape::Set(base) => vec![*base],
            Shape::Union(members) => members.clone(),
            Shape::Record(constructor) => fields(constructor).collect(),
            Shape::Algebraic(branches) => branches.iter().flat_map(fields).collect(),
            other => finita_ir::unknown_variant(other),
        };
        definitions.push((parts.into_iter().map(TypeId::index).collect(), id.index()));
    }
    let count = types.iter().count();
    let finite = super::system::finite_slots(count, &definitions);
    (0..count).map(|index| finite.contains(index)).collect()
}

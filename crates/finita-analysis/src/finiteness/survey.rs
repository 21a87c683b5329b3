//! A program indexed by relation.

use finita_ir::{FinitenessConstraint, FunctionalDependency, Literal, Program, RelationId, Rule};

use crate::{ColumnRef, Stratum, dependencies, strata};

pub(super) struct Survey<'p> {
    pub(super) program: &'p Program,
    /// In the order of evaluation.
    pub(super) strata: Vec<Stratum>,
    relations: Vec<Entry<'p>>,
}

#[derive(Clone, Default)]
pub(super) struct Entry<'p> {
    pub(super) facts: Vec<&'p Rule>,
    /// The indices of the rules that have a body. With none, it is a base relation.
    pub(super) rules: Vec<usize>,
    pub(super) stratum: usize,
    pub(super) has_input: bool,
    pub(super) is_infinite: bool,
    /// Its keys and, if it is infinite, the `.fc` that are assumed of it.
    pub(super) constraints: Vec<FinitenessConstraint>,
}

impl Entry<'_> {
    /// Whether it may hold rows that the program does not show.
    pub(super) fn takes_input(&self) -> bool {
        self.has_input || self.rules.is_empty()
    }
}

impl<'p> Survey<'p> {
    pub(super) fn new(program: &'p Program) -> Self {
        let mut relations = vec![Entry::default(); program.schema.relations().len()];
        for (index, rule) in program.rules.iter().enumerate() {
            let entry = &mut relations[rule.head.relation.index()];
            if rule.body.is_empty() { entry.facts.push(rule) } else { entry.rules.push(index) }
        }
        program.inputs.iter().for_each(|input| relations[input.relation.index()].has_input = true);
        program.infinite.iter().for_each(|each| relations[each.index()].is_infinite = true);
        for constraint in &program.constraints {
            let entry = &mut relations[constraint.relation.index()];
            entry.constraints.extend(entry.is_infinite.then(|| constraint.clone()));
        }
        for FunctionalDependency { relation, left, right, .. } in program.keys() {
            let constraint = FinitenessConstraint { relation, left, right };
            relations[relation.index()].constraints.push(constraint);
        }
        // A chosen row stays for good, unless a subsumption removes it.
        for (relation, declared) in program.schema.relations().filter(|it| !it.1.policy.is_subsumed)
        {
            for left in &declared.policy.choices {
                let others = (0..declared.columns.len()).filter(|column| !left.contains(column));
                let constraint =
                    |right| FinitenessConstraint { relation, left: left.clone(), right };
                relations[relation.index()].constraints.extend(others.map(constraint));
            }
        }
        let reads: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
        let strata = strata(relations.len(), &reads).strata;
        for (index, stratum) in strata.iter().enumerate() {
            stratum.relations.iter().for_each(|each| relations[each.index()].stratum = index);
        }
        Survey { program, strata, relations }
    }

    /// The rules of a stratum that have a body, with their indices.
    pub(super) fn rules(&self, stratum: usize) -> impl Iterator<Item = (usize, &'p Rule)> {
        let relations = self.strata[stratum].relations.iter();
        let indices = relations.flat_map(|&relation| &self[relation].rules);
        indices.map(|&index| (index, &self.program.rules[index]))
    }

    /// The relations that the rules of a stratum read in any way, with repeats.
    pub(super) fn reads(&self, stratum: usize) -> Vec<RelationId> {
        let mut found = Vec::new();
        for (_, rule) in self.rules(stratum) {
            rule.for_each_literal(&mut |literal| {
                if let Literal::Positive(atom) | Literal::Negative(atom) = literal {
                    found.push(atom.relation);
                }
            });
        }
        found
    }

    /// `stratum` and all that it rests on, in order. What `is_new` refuses is not looked under;
    /// it must refuse a stratum that it has seen.
    pub(super) fn support(
        &self,
        stratum: usize,
        mut is_new: impl FnMut(usize) -> bool,
    ) -> Vec<usize> {
        let (mut found, mut pending) = (Vec::new(), vec![stratum]);
        while let Some(next) = pending.pop() {
            if is_new(next) {
                found.push(next);
                pending.extend(self.reads(next).into_iter().map(|each| self[each].stratum));
            }
        }
        found.sort_unstable();
        found
    }

    pub(super) fn columns(&self, relation: RelationId) -> impl Iterator<Item = ColumnRef> + use<> {
        (0..self.program.schema[relation].columns.len())
            .map(move |index| ColumnRef { relation, index })
    }
}

impl<'p> std::ops::Index<RelationId> for Survey<'p> {
    type Output = Entry<'p>;

    fn index(&self, relation: RelationId) -> &Entry<'p> {
        &self.relations[relation.index()]
    }
}

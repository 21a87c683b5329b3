//! Resolves `.infinite`, `.fc`, `.fd` and `.function`.

use finita_ir::{DataFunction, FinitenessConstraint, FunctionalDependency, Origin, RelationId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::outline::{Constraint, Word};
use crate::{Linked, Namespace, Outline, Problem, Scope, Span};

pub(super) fn link(outline: &Outline, scope: &Scope, linked: &mut Linked) {
    for &(ref name, is_set_valued, rank) in &outline.functions {
        linked.functions.extend(scope.relation(name).map(|relation| DataFunction {
            relation,
            is_set_valued,
            origin: Origin { relation, rank },
        }));
    }
    let mut resolver = Resolver { outline, scope, linked };
    if !outline.infinite.is_empty() {
        resolver.infinite();
    }
    resolver.history();
    let mut seen = FxHashSet::default();
    for written in &outline.constraints {
        let resolved = resolver.constraint(written, &mut seen);
        resolver.linked.constraints.extend(resolved);
    }
    seen.clear();
    for (written, rank) in &outline.keys {
        for (FinitenessConstraint { relation, left, right }, _) in
            resolver.constraint(written, &mut seen)
        {
            let origin = Origin { relation, rank: *rank };
            resolver.linked.functional_dependencies.push(FunctionalDependency {
                relation,
                left,
                right,
                origin,
            });
        }
    }
}

pub(super) struct Resolver<'a> {
    pub(super) outline: &'a Outline,
    pub(super) scope: &'a Scope,
    pub(super) linked: &'a mut Linked,
}

impl Resolver<'_> {
    fn infinite(&mut self) {
        let rules = self
            .outline
            .clauses
            .iter()
            .enumerate()
            .filter(|(_, each)| !each.is_fact() && each.theory.is_none());
        let heads = rules.flat_map(|(index, rule)| rule.fills().map(move |name| (name, index)));
        let some_rule: FxHashMap<_, _> = heads.collect();
        let mut seen = FxHashSet::default();
        for name in &self.outline.infinite {
            let Some(relation) = self.relation(name).filter(|id| seen.insert(*id)) else {
                continue;
            };
            match some_rule.get(name.text.as_str()) {
                Some(&clause) => self.report(name, Problem::DerivedInfinite(relation, clause)),
                None => self.linked.infinite.push(relation),
            }
        }
    }

    /// An arrow for each right-hand column, with that column's place, unless it is `seen` already.
    fn constraint(
        &mut self,
        written: &Constraint,
        seen: &mut FxHashSet<FinitenessConstraint>,
    ) -> Vec<(FinitenessConstraint, Span)> {
        let mut resolved = Vec::new();
        let Some(relation) = self.relation(&written.relation) else { return resolved };
        let mut left: Vec<_> =
            written.left.iter().filter_map(|word| self.column(relation, word)).collect();
        left.sort_unstable();
        left.dedup();
        for word in &written.right {
            let Some(right) = self.column(relation, word) else { continue };
            let constraint = FinitenessConstraint { relation, left: left.clone(), right };
            if seen.insert(constraint.clone()) {
                resolved.push((constraint, word.span));
            }
        }
        resolved
    }

    pub(super) fn relation(&mut self, name: &Word) -> Option<RelationId> {
        let found = self.scope.relation(&name.text);
        // If it has clauses, they have their own errors.
        if found.is_none() && !self.outline.filled.contains(&name.text) {
            self.report(name, self.scope.undefined(Namespace::Relation, &name.text)?);
        }
        found
    }

    pub(super) fn column(&mut self, relation: RelationId, word: &Word) -> Option<usize> {
        let columns = &self.scope.schema[relation].columns;
        let found = match word.text.parse::<usize>() {
            Ok(position) => position.checked_sub(1).filter(|&index| index < columns.len()),
            // The names that a script's columns get are not the user's.
            Err(_) if self.scope.is_script && !self.is_declared(relation) => None,
            Err(_) => columns.iter().position(|column| column.name == word.text),
        };
        if found.is_none() {
            self.report(word, Problem::NoColumn(relation, word.text.clone()));
        }
        found
    }

    /// In a script, only functions and theories declare their columns.
    fn is_declared(&self, relation: RelationId) -> bool {
        let mut defined = self.outline.theories.iter().flat_map(|header| &header.relations);
        self.scope.is_function(relation)
            || defined.any(|it| it.text == self.scope.schema[relation].name)
    }

    pub(super) fn report(&mut self, word: &Word, problem: Problem) {
        self.linked.findings.push(problem.at(word.span));
    }
}

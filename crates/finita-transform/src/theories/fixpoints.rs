//! Rules for the least and the greatest solution of some definitions.

use finita_ir::{Formula, Junction, Quantifier, RelationId};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::guards::{self, guard, guarded_type, is_ground};
use super::rules::Writer;
use super::semi_horn::Definition;
use crate::logic::{Exploded, and, negated, open, operands};

impl Writer<'_> {
    /// Each clause is a rule. The result lists the relations that are recursive.
    pub(super) fn least(
        &mut self,
        definitions: &[Definition],
    ) -> Result<Vec<RelationId>, Exploded> {
        let types = &self.program.schema.types;
        for (clause, _) in definitions.iter().flat_map(|definition| &definition.clauses) {
            let (head, columns) =
                (&clause.head, &self.program.schema[clause.head.relation].columns);
            for (at, (term, column)) in head.arguments.iter().zip(columns).enumerate() {
                let fits = |it: finita_ir::VariableId| {
                    types.is_within(self.logic.types[it.index()], column.ty)
                };
                if !term.variable().map_or(is_ground(term), fits) {
                    self.unbounded.push((head.relation, at));
                }
            }
        }
        let reads = |definition: &Definition, relation| {
            definition.clauses.iter().any(|it| it.0.side.reads(&|each| each == relation))
        };
        let mut recursive = Vec::new();
        for (members, is_recursive) in components(definitions, reads) {
            self.growing = members.iter().map(|member| member.relation).collect();
            recursive.extend(self.growing.iter().filter(|_| is_recursive));
            for (clause, origin) in members.iter().flat_map(|member| &member.clauses) {
                self.origin = *origin;
                let body = self.logic.copy(&clause.side);
                self.define(&clause.head, negated(body))?;
            }
        }
        self.growing.clear();
        Ok(recursive)
    }

    /// The same for definitions that say which rows may hold.
    pub(super) fn greatest(
        &mut self,
        definitions: &[Definition],
    ) -> Result<Vec<RelationId>, Exploded> {
        let reads =
            |definition: &Definition, relation| definition.body.reads(&|each| each == relation);
        let mut recursive = Vec::new();
        for (members, is_recursive) in components(definitions, reads) {
            if is_recursive {
                recursive.extend(members.iter().map(|member| member.relation));
                self.by_deleting(&members)?;
            } else {
                self.define(&members[0].head(), members[0].body.clone())?;
            }
        }
        Ok(recursive)
    }

    /// The deleting fixpoint. It starts from the rows that could hold if all others did, and what it
    /// deletes is a least fixpoint. From `q(x) -> exists y: e(x, y) & q(y)` it makes
    ///
    /// ```text
    /// candidate(x) :- e(x, _).
    /// deleted(x) :- candidate(x), "forall y: e(x, y) & candidate(y) -> deleted(y)".
    /// q(x) :- candidate(x), !deleted(x).
    /// ```
    fn by_deleting(&mut self, members: &[&Definition]) -> Result<(), Exploded> {
        let candidates = self.candidates(members)?;
        let deleted = members.iter().map(|member| self.relation("deleted", &member.parameters));
        let deleted: Vec<_> = deleted.collect();
        let kept = |(candidate, deleted): (&Option<Formula>, &finita_ir::Atom)| {
            Some(and([candidate.clone()?, negated(Formula::Atom(deleted.clone()))]))
        };
        let kept: Vec<_> = candidates.iter().zip(&deleted).map(kept).collect();

        self.growing = deleted.iter().map(|atom| atom.relation).collect();
        let is_member = |relation| members.iter().any(|member| member.relation == relation);
        for ((member, candidate), deleted) in members.iter().zip(&candidates).zip(&deleted) {
            let demands = operands(Junction::And, member.body.clone()).into_iter();
            let demands =
                self.bounded(and(demands.filter(|it| it.reads(&is_member))), members, &kept);
            let guards = member.parameters.iter().map(|&parameter| guard(&self.logic, parameter));
            let body = and(candidate.clone().into_iter().chain(guards).chain([negated(demands)]));
            let body = guards::simplify(&mut self.logic, &self.program.schema.types, body);
            self.define(deleted, body)?;
        }
        self.growing.clear();
        members
            .iter()
            .zip(kept.into_iter().flatten())
            .try_for_each(|(it, kept)| self.define(&it.head(), kept))
    }

    /// For each member, an atom that all its rows meet. One that needs no domain is found first, so
    /// that the others can rest on it.
    fn candidates(&mut self, members: &[&Definition]) -> Result<Vec<Option<Formula>>, Exploded> {
        let mut found = vec![None; members.len()];
        for _ in members {
            let mut best: Option<(usize, usize, Formula)> = None;
            for (at, member) in members.iter().enumerate().filter(|(at, _)| found[*at].is_none()) {
                let body = self.bounded(member.body.clone(), members, &found);
                let body = guards::simplify(&mut self.logic, &self.program.schema.types, body);
                let parts =
                    self.guarded(open(Quantifier::Exists, body.clone()).1, &[], &member.parameters);
                let is_guard = |it: &&Formula| matches!(it, Formula::Atom(it) if guarded_type(it.relation).is_some());
                let domains = parts.iter().filter(is_guard).count();
                best = best.filter(|best| best.0 <= domains).or(Some((domains, at, body)));
                if domains == 0 {
                    break;
                }
            }
            let (_, at, body) = best.expect("a member is left");
            found[at] =
                Some(Formula::Atom(self.table("candidate", &members[at].parameters, body)?));
        }
        Ok(found)
    }

    /// `formula` with each member's bound in its place, or `true` if it has none.
    fn bounded(
        &mut self,
        formula: Formula,
        members: &[&Definition],
        bounds: &[Option<Formula>],
    ) -> Formula {
        let formula = self.logic.copy(&formula);
        self.logic.replace(formula, &mut |logic, atom, _| {
            let at = members.iter().position(|member| member.relation == atom.relation)?;
            let instance = |bound| logic.instance(&members[at].parameters, bound, &atom.arguments);
            Some(bounds[at].as_ref().map_or(Formula::truth(true), instance))
        })
    }
}

/// The definitions that need each other, after those that they read, and whether they are recursive.
fn components(
    definitions: &[Definition],
    reads: impl Fn(&Definition, RelationId) -> bool,
) -> Vec<(Vec<&Definition>, bool)> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = definitions.iter().map(|_| graph.add_node(())).collect();
    for (&from, reader) in nodes.iter().zip(definitions) {
        let read = nodes.iter().zip(definitions).filter(|(_, read)| reads(reader, read.relation));
        graph.extend_with_edges(read.map(|(&to, _)| (from, to)));
    }
    let component = |mut nodes: Vec<NodeIndex>| {
        nodes.sort_unstable();
        let is_recursive = nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]);
        (nodes.iter().map(|node| &definitions[node.index()]).collect(), is_recursive)
    };
    kosaraju_scc(&graph).into_iter().map(component).collect()
}

//! Pairwise consistency (section V): no interpretation lets two rules give one key two values.
//!
//! The heads of two renamed rules are unified on the key, which is the uniform normal form, and
//! their bodies are chased. That takes polynomial time.

use std::cell::LazyCell;

use finita_ir::{FunctionalDependency, Rule, Term};
use rustc_hash::FxHashMap;

use super::instance::Reading;
use super::tableau::Tableau;
use super::{Consistency, Decision, Doubt, Keys, Method};
use crate::finiteness::floors;

impl<'p> Consistency<'p> {
    /// Whether the rules for `key` agree in every interpretation that meets the dependencies of all
    /// functions and base relations.
    pub fn pairwise(&self, key: &FunctionalDependency) -> Decision {
        let (mut keys, schema) = (self.assumed.clone(), &self.program.schema);
        keys.extend(self.program.functions.iter().filter_map(|function| function.key(schema)));
        self.steps.set(usize::MAX);
        let mut decision = Decision::Yes(Method::Pairwise);
        for rules in self.pairs(key) {
            let Some((tableau, rows)) = self.meet(key, rules, &keys) else { continue };
            let origins = rules.map(|rule| Some(rule.origin));
            match self.instance(&tableau, &rows, origins, Reading::Interpretation(&keys)) {
                Some(clash) => return Decision::No(Method::Pairwise, clash),
                None => decision = Decision::Unknown(Doubt::Inexact),
            }
        }
        decision
    }

    /// The greatest part of `questions`, which are of one stratum, that no round of its rules can
    /// break while that part and the `known` dependencies hold (Theorem V.1).
    pub(super) fn uniformly_implied(
        &self,
        questions: &[FunctionalDependency],
        known: &Keys,
    ) -> Vec<FunctionalDependency> {
        let mut kept = questions.to_vec();
        kept.retain(|key| !self.takes_input[key.relation.index()]);
        while !kept.is_empty() {
            let (mut keys, count) = (known.clone(), kept.len());
            keys.extend(kept.iter().cloned());
            kept.retain(|key| {
                // `f(0)` and `f(t + 1)` meet only at -1, which `f` may be known never to reach.
                let floors = LazyCell::new(|| floors(self.program, key.relation));
                let is_unreached = |(tableau, _): (Tableau, _)| {
                    tableau.atoms.iter().any(|atom| atom.relation == key.relation)
                        && tableau.is_below(key.relation, &floors)
                };
                self.pairs(key).all(|rules| {
                    self.spend(1) && self.meet(key, rules, &keys).is_none_or(is_unreached)
                })
            });
            if kept.len() == count {
                break;
            }
        }
        kept
    }

    /// Each two rules for `key`, a rule with itself included. Facts meet only if their keys do.
    fn pairs(&self, key: &FunctionalDependency) -> impl Iterator<Item = [&'p Rule; 2]> {
        let is_ground = |rule: &&Rule| {
            rule.body.is_empty()
                && rule.head.arguments.iter().all(|it| matches!(it, Term::Constant(_)))
        };
        let (facts, mut rules): (Vec<&'p Rule>, Vec<_>) =
            self.rules[key.relation.index()].iter().copied().partition(is_ground);
        let mut firsts = FxHashMap::default();
        let repeated = facts.iter().filter_map(|&fact| {
            let left: Vec<_> =
                key.left.iter().map(|&column| &fact.head.arguments[column]).collect();
            let first = *firsts.entry(left).or_insert(fact);
            (!std::ptr::eq(first, fact)).then_some([first, fact])
        });
        let (repeated, count): (Vec<_>, _) = (repeated.collect(), rules.len());
        rules.extend(facts);
        let all = rules.len();
        let indices = (0..count).flat_map(move |one| (one..all).map(move |other| [one, other]));
        repeated.into_iter().chain(indices.map(move |pair| pair.map(|index| rules[index])))
    }

    /// The chased bodies of `rules` and the nodes of their heads, unless they cannot clash.
    fn meet(
        &self,
        key: &FunctionalDependency,
        rules: [&'p Rule; 2],
        keys: &Keys,
    ) -> Option<(Tableau<'p>, [Vec<usize>; 2])> {
        let mut tableau = Tableau::against(&self.program.schema, key);
        (0..2).for_each(|atom| tableau.derive(atom, rules[atom]));
        // The heads are what the next round gives, and no part of the interpretation.
        let rows = [(); 2].map(|()| tableau.atoms.remove(0).nodes);
        self.spend(tableau.size());
        tableau.chase(keys).then_some((tableau, rows))
    }
}

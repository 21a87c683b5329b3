//! Unfolds two clashing rows down to the base relations, chasing at each step (Theorem IV.2).
//!
//! Without recursion there are finitely many unfoldings. With it, the shallow ones are tried first.

use finita_ir::{FunctionalDependency, Origin};
use rustc_hash::FxHashSet;

use super::instance::Reading;
use super::tableau::Tableau;
use super::{Consistency, Decision, Doubt, Keys, Method};

/// An unfolding whose atoms before `next` are settled, by `depth` rules in all.
struct Branch<'p> {
    tableau: Tableau<'p>,
    next: usize,
    depth: usize,
    origins: [Option<Origin>; 2],
}

impl Consistency<'_> {
    pub(super) fn unfold(&self, key: &FunctionalDependency, known: &Keys) -> Decision {
        let mut limit = 2;
        loop {
            match self.unfold_within(key, known, limit) {
                Some(decision) => return decision,
                None => limit += limit.div_ceil(3),
            }
        }
    }

    /// There is no decision if that needs an unfolding by more than `limit` rules.
    fn unfold_within(
        &self,
        key: &FunctionalDependency,
        known: &Keys,
        limit: usize,
    ) -> Option<Decision> {
        let tableau = Tableau::against(&self.program.schema, key);
        let mut pending = vec![Branch { tableau, next: 0, depth: 0, origins: [None; 2] }];
        let (mut decision, mut is_cut) = (Decision::Yes(Method::Unfolding), false);
        while let Some(Branch { mut tableau, next, depth, origins }) = pending.pop() {
            if !self.spend(tableau.size()) {
                return Some(Decision::Unknown(Doubt::Budget));
            } else if !tableau.chase(known) {
                continue;
            }
            drop_repeats(&mut tableau, next.max(2));
            let rules = |atom: usize| &self.rules[tableau.atoms[atom].relation.index()];
            let Some(atom) = (next..tableau.atoms.len()).find(|&atom| !rules(atom).is_empty())
            else {
                let rows = [0, 1].map(|atom| tableau.atoms[atom].nodes.clone());
                match self.instance(&tableau, &rows, origins, Reading::Input) {
                    Some(clash) => return Some(Decision::No(Method::Unfolding, clash)),
                    None => decision = Decision::Unknown(Doubt::Inexact),
                }
                continue;
            };
            if self.takes_input[tableau.atoms[atom].relation.index()] {
                pending.push(Branch { tableau: tableau.clone(), next: atom + 1, depth, origins });
            }
            is_cut |= depth == limit;
            for rule in rules(atom).iter().rev().filter(|_| depth < limit) {
                if !self.spend(tableau.size()) {
                    return Some(Decision::Unknown(Doubt::Budget));
                }
                let (mut tableau, mut origins) = (tableau.clone(), origins);
                tableau.derive(atom, rule);
                origins.iter_mut().skip(atom).take(1).for_each(|own| *own = Some(rule.origin));
                pending.push(Branch { tableau, next: atom + 1, depth: depth + 1, origins });
            }
        }
        (!is_cut).then_some(decision)
    }
}

/// Keeps one of each of the atoms from `first` on, since one derivation serves for all copies.
fn drop_repeats(tableau: &mut Tableau, first: usize) {
    let (mut open, mut seen) = (tableau.atoms.split_off(first), FxHashSet::default());
    open.retain(|atom| seen.insert((atom.relation, tableau.roots(&atom.nodes))));
    tableau.atoms.append(&mut open);
}

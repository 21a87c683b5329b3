//! Keeps a version's plan until the sizes that it was made for have changed much.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::Rounds;
use crate::clause::Clause;
use crate::plan::{Plan, Request, expected_runs, plan};
use crate::schedule::Version;
use crate::storage::hash_step;

/// The plans of a stratum, by version and orders of magnitude. Blocks of keys share them.
#[derive(Default)]
pub(super) struct Plans(Mutex<FxHashMap<(usize, u64), Current>>);

#[derive(Clone)]
pub(super) struct Current {
    pub(super) plan: Arc<Plan>,
    magnitudes: u64,
    /// The size of the delta that it was made for.
    delta: usize,
}

impl Rounds<'_> {
    /// Brings the plan of version `index` up to date, and returns its likely cost this round.
    pub(super) fn refresh_plan(&mut self, index: usize) -> f64 {
        let stage = self.stratum.stage;
        let version = &stage.versions[index];
        let delta = version.delta.map_or(1, |(_, member)| self.members[member].delta.len());
        if let Some(plan) = stage.closure.as_ref().filter(|_| version.delta.is_some()) {
            self.current[index] = Some(Current { plan: Arc::clone(plan), magnitudes: 0, delta: 1 });
            return plan.cost * delta as f64;
        }
        let magnitudes = self.magnitudes(version, delta);
        if self.current[index].as_ref().is_none_or(|current| current.magnitudes != magnitudes) {
            let plans = || self.stratum.plans.0.lock().expect("no thread panics with the lock");
            let known = plans().get(&(index, magnitudes)).cloned();
            self.current[index] = Some(known.unwrap_or_else(|| {
                let set_column = self.members[version.head].full.primary().set_column();
                let plan =
                    Arc::new(self.plan(version, &stage.clauses[version.clause], Some(set_column)));
                plans()
                    .entry((index, magnitudes))
                    .or_insert(Current { plan, magnitudes, delta })
                    .clone()
            }));
        }
        self.current[index]
            .as_ref()
            .map_or(0.0, |current| current.plan.cost * delta as f64 / current.delta as f64)
    }

    pub(super) fn plan(
        &self,
        version: &Version,
        clause: &Clause,
        set_column: Option<usize>,
    ) -> Plan {
        let (delta, interner) = (version.delta.map(|delta| delta.0), self.stratum.run.interner);
        plan(&Request {
            clause,
            delta,
            set_column,
            runs: expected_runs(self.round),
            catalog: self,
            interner,
        })
    }

    /// A digest of what a plan depends on. It changes when one of those grows or shrinks fourfold.
    fn magnitudes(&self, version: &Version, delta: usize) -> u64 {
        if self.stratum.stage.clauses[version.clause].atoms().nth(1).is_none() {
            return 0;
        }
        let magnitude = |size: usize| size.max(16).ilog2() / 2;
        let fulls = version.reads.iter().map(|&member| self.members[member].full.len());
        fulls.chain([delta, self.round as usize]).map(magnitude).fold(0, hash_step)
    }
}

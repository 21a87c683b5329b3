//! Keeps a version's plan until the sizes that it was made for have changed much, or until it has
//! done so much work that another search costs little in comparison.

use std::sync::{Arc, Mutex, MutexGuard};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Rounds;
use crate::clause::Clause;
use crate::exec::Report;
use crate::plan::{Experience, Op, Plan, RUN_TO_SEARCH, Request, WORK, expected_runs, plan};
use crate::schedule::Version;
use crate::storage::{Mode, hash_step};

/// Work is reported in lumps of this much, so that a tiny round takes no lock.
const LUMP: u64 = 4096;

/// What is known about each version of a stratum. Blocks of keys share it.
#[derive(Default)]
pub(super) struct Plans(Mutex<FxHashMap<usize, Record>>);

#[derive(Default)]
struct Record {
    experience: Experience,
    /// By orders of magnitude.
    plans: FxHashMap<u64, Entry>,
}

struct Entry {
    current: Current,
    /// The work that it has done, and how much it may do.
    spent: u64,
    budget: u64,
}

/// A plan in use.
#[derive(Clone)]
pub(super) struct Current {
    pub(super) plan: Arc<Plan>,
    magnitudes: u64,
    /// The nanoseconds that it is thought to take for each tuple of the delta.
    rate: f64,
    /// The work that is not on record yet, and the nanoseconds that were expected for it.
    work: u64,
    expected: f64,
}

impl Plans {
    fn lock(&self) -> MutexGuard<'_, FxHashMap<usize, Record>> {
        self.0.lock().expect("no thread panics with the lock")
    }
}

impl Current {
    fn new(plan: Arc<Plan>, magnitudes: u64, delta: usize) -> Self {
        Current { rate: plan.cost / delta as f64, plan, magnitudes, work: 0, expected: 0.0 }
    }
}

impl Rounds<'_> {
    /// Brings the plans of some versions up to date, and puts beside each its likely cost this round.
    pub(super) fn refresh_plans(&mut self, jobs: &mut [(usize, f64)]) {
        let mut lacking = Vec::new();
        for &(index, _) in &*jobs {
            let magnitudes = self.magnitudes(index);
            let is_fit = |it: &Current| it.magnitudes == magnitudes && it.work < LUMP;
            if !self.current[index].as_ref().is_some_and(is_fit) {
                self.current[index] = self.known_plan(index, magnitudes);
                lacking.extend(self.current[index].is_none().then_some(index));
            }
        }
        let made: Vec<_> = if self.mode == Mode::Parallel && lacking.len() > 1 {
            lacking.par_iter().with_max_len(1).map(|&index| self.new_plan(index)).collect()
        } else {
            lacking.iter().map(|&index| self.new_plan(index)).collect()
        };
        lacking.into_iter().zip(made).for_each(|(index, made)| self.current[index] = Some(made));
        for (index, cost) in jobs {
            let delta = self.delta_size(*index);
            let current = self.current[*index].as_mut().expect("it was just planned");
            *cost = current.rate * delta as f64;
            current.expected += *cost;
        }
    }

    /// Notes how a task of version `index` went.
    pub(super) fn learn(&mut self, index: usize, report: &Report) {
        let Some(current) = &mut self.current[index] else { return };
        current.work += report.work;
        for &(step, rows) in &report.swellings {
            if let Op::Join { lookup, .. } = &current.plan.steps[step].op {
                self.stratum
                    .plans
                    .lock()
                    .entry(index)
                    .or_default()
                    .experience
                    .note_swelling(lookup, rows);
            }
        }
    }

    /// Puts the last plan's work on record, and gives a plan that is within its budget.
    fn known_plan(&self, index: usize, magnitudes: u64) -> Option<Current> {
        let stage = self.stratum.stage;
        if let Some(plan) = stage.closure.as_ref().filter(|_| stage.versions[index].delta.is_some())
        {
            return Some(Current::new(Arc::clone(plan), magnitudes, 1));
        }
        let mut records = self.stratum.plans.lock();
        let Record { experience, plans } = records.entry(index).or_default();
        if let Some(last) = &self.current[index] {
            experience.work += last.work;
            experience.expected += last.expected;
            plans.entry(last.magnitudes).and_modify(|entry| entry.spent += last.work);
        }
        plans.get(&magnitudes).filter(|it| it.spent <= it.budget).map(|it| it.current.clone())
    }

    fn new_plan(&self, index: usize) -> Current {
        let magnitudes = self.magnitudes(index);
        let (experience, spent) = {
            let Record { experience, plans } = &self.stratum.plans.lock()[&index];
            (experience.clone(), plans.get(&magnitudes).map_or(0, |entry| entry.spent))
        };
        let version = &self.stratum.stage.versions[index];
        let clause = &self.stratum.stage.clauses[version.clause];
        let set_column = self.members[version.head].full.primary().set_column();
        let plan = self.plan(version, clause, Some(set_column), &experience);
        let budget = (2 * spent).max((RUN_TO_SEARCH * plan.effort / WORK) as u64);
        let current = Current::new(Arc::new(plan), magnitudes, self.delta_size(index));
        let entry = Entry { current: current.clone(), spent: 0, budget };
        let mut records = self.stratum.plans.lock();
        let record = records.entry(index).or_default();
        record.experience.effort += current.plan.effort;
        record.plans.insert(magnitudes, entry);
        current
    }

    pub(super) fn plan(
        &self,
        version: &Version,
        clause: &Clause,
        set_column: Option<usize>,
        experience: &Experience,
    ) -> Plan {
        plan(&Request {
            clause,
            delta: version.delta.map(|delta| delta.0),
            set_column,
            runs: expected_runs(self.round),
            experience,
            catalog: self,
            interner: self.stratum.run.interner,
        })
    }

    fn delta_size(&self, index: usize) -> usize {
        let delta = self.stratum.stage.versions[index].delta;
        delta.map_or(1, |(_, member)| self.members[member].delta.len())
    }

    /// A digest of what a plan depends on. It changes when one of those grows or shrinks fourfold.
    fn magnitudes(&self, index: usize) -> u64 {
        let (version, delta) = (&self.stratum.stage.versions[index], self.delta_size(index));
        let magnitude = |size: usize| size.max(16).ilog2() / 2;
        let fulls = version.reads.iter().map(|&member| self.members[member].full.len());
        fulls.chain([delta]).map(magnitude).fold(0, hash_step)
    }
}

//! The first half of a round: runs versions into the workers' outboxes, changing no relation.

use std::time::Instant;

use smallvec::SmallVec;

use super::worker::Outcome;
use super::{Rounds, Worker};
use crate::Error;
use crate::exec::{Context, Halt, Report, Share, execute};
use crate::plan::{Catalog, Plan, Source};
use crate::schedule::Version;
use crate::storage::{Mode, share_out};

/// The nanoseconds of work in a task. A round of less than two tasks' work stays on one thread,
/// since waking another takes about as long.
const TASK: f64 = 20_000.0;
/// The most tasks for each thread that one version is cut into.
const TASKS_PER_THREAD: usize = 16;
/// The part of a clause's activity that carries over to the next round.
const DECAY: f32 = 0.75;
/// A check stops at so many violations, which can be the square of the rows.
const MOST_VIOLATIONS: u64 = 1 << 20;

impl Rounds<'_> {
    pub(super) fn derive(
        &mut self,
        workers: &mut [Worker],
        wanted: impl Fn(&Version) -> bool,
    ) -> Result<(), Error> {
        let versions = &self.stratum.stage.versions;
        let due = versions.iter().enumerate().filter(|it| wanted(it.1) && self.can_fire(it.1));
        let mut jobs = SmallVec::<[(usize, f64); 8]>::from_iter(due.map(|it| (it.0, 0.0)));
        self.refresh_plans(&mut jobs);
        let total: f64 = jobs.iter().map(|job| job.1).sum();
        let threads = if total < 2.0 * TASK { 1 } else { workers.len() };
        if self.mode == Mode::Parallel && total >= 2.0 * TASK {
            jobs.iter().for_each(|&(index, _)| self.prepare(self.plan_of(index)));
            jobs.sort_by(|a, b| b.1.total_cmp(&a.1));
        }
        let most = if threads == 1 { 1 } else { threads * TASKS_PER_THREAD };
        let tasks = jobs.iter().flat_map(|&(index, cost)| {
            let parts = ((cost / TASK) as usize).clamp(1, most);
            (0..parts).map(move |part| (index, Share { part, parts }))
        });
        share_out(&mut workers[..threads], tasks, |worker, (index, share)| {
            self.run_task(worker, index, share)
        });
        self.review(workers)
    }

    pub(super) fn context(&self, version: &Version) -> Context<'_> {
        let run = self.stratum.run;
        // An outbox may hold all that is known already, besides what is new.
        let known = self.members[version.head].full.len() as u64;
        Context {
            catalog: self,
            interner: run.interner,
            control: &run.options.control,
            wrap: run.options.wrap,
            exposes_ids: run.schedule.exposes_ids,
            library: &run.library,
            round: self.round,
            clause: version.clause,
            suspect: None,
            max_tuples: match self.stratum.stage.only_refutes {
                true => Some(MOST_VIOLATIONS),
                false => run.options.max_tuples.map(|limit| limit.saturating_add(known)),
            },
        }
    }

    fn plan_of(&self, version: usize) -> &Plan {
        &self.current[version].as_ref().expect("a version is planned before it runs").plan
    }

    fn can_fire(&self, version: &Version) -> bool {
        let has_delta =
            version.delta.is_none_or(|(_, member)| self.members[member].delta.len() > 0);
        let mut atoms = self.stratum.stage.clauses[version.clause].atoms();
        has_delta
            && atoms.all(|(_, atom)| {
                self.relation(Source { relation: atom.relation, delta: false }).len() > 0
            })
    }

    /// Builds what `plan` reads with all threads, before one of them has to do it alone. What is too
    /// small for that is left to the tasks.
    fn prepare(&self, plan: &Plan) {
        plan.for_each_lookup(&mut |lookup| {
            let relation = self.relation(lookup.access.source);
            if Mode::Parallel.for_tuples(relation.len()) == Mode::Serial {
                return;
            }
            let layout = relation.layout(lookup.access.set_column, Mode::Parallel);
            if let Some(index) = &lookup.index {
                layout.index(index, Mode::Parallel);
            }
        });
        plan.for_each_span_join(&mut |join| {
            let interner = self.stratum.run.interner;
            self.relation(join.source)
                .span_trees(&join.index, interner, Mode::Parallel)
                .for_each(drop);
        });
    }

    fn run_task(&self, worker: &mut Worker, index: usize, share: Share) {
        if worker.outcomes.last().is_some_and(|last| last.halt.is_some()) {
            return;
        }
        let (version, plan) = (&self.stratum.stage.versions[index], self.plan_of(index));
        let started = self.stratum.run.options.profile.then(Instant::now);
        self.stratum
            .run
            .options
            .control
            .enter_rule(self.stratum.stage.clauses[version.clause].origin);
        let slot = worker.slot_of(version);
        if worker.outboxes[slot].is_none() {
            worker.outboxes[slot] = Some(self.outbox(version.head, worker));
        }
        let (outbox, mut report) = (worker.outboxes[slot].as_mut(), Report::default());
        let halt =
            execute(self.context(version), plan, share, outbox, &mut worker.scratch, &mut report)
                .err();
        if let Some(started) = started {
            worker.profile[version.clause].0 += started.elapsed();
        }
        worker.outcomes.push(Outcome { version: index, report, halt });
    }

    /// Looks at how the round's tasks ended.
    fn review(&mut self, workers: &mut [Worker]) -> Result<(), Error> {
        let stage = self.stratum.stage;
        // Rounding the faint remainder to zero keeps the arithmetic away from slow subnormals.
        self.activity
            .iter_mut()
            .for_each(|activity| *activity = (*activity * DECAY - 1e-6).max(0.0));
        let (mut halted, mut suspects) = (None, Vec::new());
        for worker in workers.iter_mut() {
            for Outcome { version, report, halt } in worker.outcomes.drain(..) {
                let clause = stage.versions[version].clause;
                self.activity[clause] += report.emitted as f32;
                self.learn(version, &report);
                if halt.is_some() {
                    // Without recursion, the rules that have finished are not to blame.
                    self.activity[clause] += if self.round == 0 { 1e20 } else { 1.0 };
                    halted = halted.or(halt);
                }
                suspects.extend(
                    self.suspects(self.plan_of(version), &report).map(|goal| (version, goal)),
                );
                if let Some(pattern) = report.invalid_pattern {
                    let least = worker
                        .invalid_patterns
                        .entry(stage.clauses[clause].origin)
                        .or_insert_with(|| pattern.clone());
                    *least = pattern.min(std::mem::take(least));
                }
            }
        }
        match halted {
            Some(Halt::TupleLimit) if stage.only_refutes => Ok(()),
            Some(halt) => Err(self.halted(halt)),
            None if suspects.is_empty() => Ok(()),
            None => self.confirm(suspects, &mut workers[0].scratch),
        }
    }
}

//! What each thread owns during a run.

use std::collections::BTreeMap;
use std::time::Duration;

use finita_ir::Origin;

use crate::exec::{Halt, Report, Scratch};
use crate::schedule::{Stage, Version};
use crate::storage::{Mode, Outbox, Sharding, Table};

/// One thread's outboxes, buffers and records.
#[derive(Default)]
pub(crate) struct Worker {
    pub(super) scratch: Scratch,
    /// A slot for each member or, when profiling, for each clause; in the order of their members.
    pub(super) outboxes: Vec<Option<Outbox>>,
    /// The member that each slot is for, and its clause if it has one.
    owners: Vec<(usize, Option<usize>)>,
    /// For each member, an old delta whose memory the next outbox can use.
    spares: Vec<Option<Table>>,
    /// The tasks that it ran this round.
    pub(super) outcomes: Vec<Outcome>,
    /// For each clause of the stage, its time and its new tuples. Empty unless profiling.
    pub(crate) profile: Vec<(Duration, u64)>,
    /// For each rule that met invalid patterns, the least of them.
    pub(crate) invalid_patterns: BTreeMap<Origin, String>,
}

pub(super) struct Outcome {
    pub(super) version: usize,
    pub(super) report: Report,
    pub(super) halt: Option<Halt>,
}

impl Worker {
    /// Everything that `workers` put in `slot`, if anything.
    pub(super) fn collect(workers: &mut [Worker], slot: usize, mode: Mode) -> Option<Table> {
        let (first, others) = workers.split_first_mut().expect("there is a worker");
        let others = others.iter_mut().filter_map(|worker| worker.outboxes[slot].take());
        Outbox::combine(
            first.outboxes[slot].take().into_iter().chain(others),
            mode,
            &mut first.scratch.space,
        )
    }

    pub(super) fn enter(&mut self, stage: &Stage, profile: bool) {
        let by_clause = stage.versions.iter().map(|version| (version.head, Some(version.clause)));
        self.owners = if profile {
            by_clause.collect()
        } else {
            (0..stage.members.len()).map(|at| (at, None)).collect()
        };
        self.owners.sort_unstable();
        self.owners.dedup();
        self.outboxes = self.owners.iter().map(|_| None).collect();
        self.spares = stage.members.iter().map(|_| None).collect();
        self.profile = vec![Default::default(); if profile { stage.clauses.len() } else { 0 }];
        self.scratch.forget();
    }

    pub(super) fn slots(&self) -> usize {
        self.owners.len()
    }

    pub(super) fn slot_of(&self, version: &Version) -> usize {
        if self.profile.is_empty() {
            return version.head;
        }
        self.owners
            .binary_search(&(version.head, Some(version.clause)))
            .expect("each clause has a slot")
    }

    pub(super) fn member_of(&self, slot: usize) -> usize {
        self.owners[slot].0
    }

    /// Records that `tuples` from `slot` were new.
    pub(super) fn credit(&mut self, slot: usize, tuples: usize) {
        if let Some(clause) = self.owners[slot].1 {
            self.profile[clause].1 += tuples as u64;
        }
    }

    /// Records work of `clause` that went through no outbox.
    pub(super) fn charge(&mut self, clause: usize, time: Duration, tuples: usize) {
        if let Some(total) = self.profile.get_mut(clause) {
            *total = (total.0 + time, total.1 + tuples as u64);
        }
    }

    pub(super) fn recycle(&mut self, member: usize, table: Table) {
        if table.sharding() == Sharding::Whole && table.groups() > 0 {
            self.spares[member] = Some(table);
        }
    }

    pub(super) fn spare(&mut self, member: usize) -> Option<Table> {
        self.spares[member].take()
    }
}

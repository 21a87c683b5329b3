//! Watching and stopping a run from another thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use finita_ir::{Origin, RelationId};

/// Shared between a run and whoever supervises it.
#[derive(Debug, Default)]
pub struct Control {
    stopped: AtomicBool,
    counters: Counters,
}

/// Written every round, so kept off the cache line that every batch reads.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Counters {
    stratum: AtomicUsize,
    strata: AtomicUsize,
    relation: AtomicUsize,
    /// The relation and rank of an origin, side by side, plus one; zero for none.
    rule: AtomicU64,
    round: AtomicU64,
    tuples: AtomicU64,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The stratum being evaluated, from 1; 0 before the run starts.
    pub stratum: usize,
    /// How many strata there are to evaluate.
    pub strata: usize,
    /// A relation of that stratum.
    pub relation: Option<RelationId>,
    /// The rule that last began to run in that stratum.
    pub rule: Option<Origin>,
    /// The round within the stratum.
    pub round: u64,
    /// The tuples that rules have derived so far.
    pub tuples: u64,
}

impl Control {
    /// Asks the run to end soon, with [`Error::Stopped`](crate::Error::Stopped).
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// Whether [`stop`](Self::stop) was called.
    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// The state of the run just now.
    pub fn progress(&self) -> Progress {
        let counters = &self.counters;
        let stratum = counters.stratum.load(Relaxed);
        Progress {
            stratum,
            strata: counters.strata.load(Relaxed),
            relation: (stratum > 0).then(|| RelationId::new(counters.relation.load(Relaxed))),
            rule: counters.rule.load(Relaxed).checked_sub(1).map(|rule| Origin {
                relation: RelationId::new((rule >> 32) as usize),
                rank: rule as u32,
            }),
            round: counters.round.load(Relaxed),
            tuples: counters.tuples.load(Relaxed),
        }
    }

    pub(crate) fn enter_stratum(&self, stratum: usize, strata: usize, relation: RelationId) {
        self.counters.relation.store(relation.index(), Relaxed);
        self.counters.round.store(0, Relaxed);
        self.counters.rule.store(0, Relaxed);
        self.counters.strata.store(strata, Relaxed);
        self.counters.stratum.store(stratum, Relaxed);
    }

    /// Reports that work on a rule begins.
    pub fn enter_rule(&self, Origin { relation, rank }: Origin) {
        self.counters.rule.store(((relation.index() as u64) << 32 | u64::from(rank)) + 1, Relaxed);
    }

    pub(crate) fn finish_round(&self, round: u64, total_tuples: u64) {
        self.counters.round.store(round, Relaxed);
        self.counters.tuples.store(total_tuples, Relaxed);
    }
}

//! Replaces intervals that are surely concurrent by their union.
//!
//! An interval's *core* is the ticks that it surely has: from the last of its start to the first of
//! its end. Two intervals are surely concurrent just if their cores share a tick, and the core of
//! their union is the union of their cores. So this merges overlapping runs of integers, and the
//! order in which it meets them does not matter.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Calendar, Interval};

/// Coalesced intervals, to which more can be added one at a time.
#[derive(Clone, Debug, Default)]
pub struct Coalesced {
    /// By the start of their cores.
    runs: BTreeMap<i64, Interval>,
    /// Those that have no core, and so merge with nothing.
    coreless: BTreeSet<Interval>,
}

impl Calendar {
    /// Coalesces `intervals` in place, and drops those that [are backward](Self::is_backward).
    pub fn coalesce(&self, intervals: &mut Vec<Interval>) {
        intervals.retain(|&each| !self.is_backward(each));
        intervals
            .sort_unstable_by_key(|&each| (!self.has_core(each), self.last_tick(each.from), each));
        intervals.dedup_by(|next, kept| {
            let merges = self.has_core(*next) && self.last_tick(next.from) <= kept.to.first_tick();
            if merges {
                *kept = self.hull(*kept, *next);
            }
            merges || next == kept
        });
    }

    #[inline]
    fn has_core(&self, interval: Interval) -> bool {
        self.last_tick(interval.from) <= interval.to.first_tick()
    }
}

impl Coalesced {
    /// Adds `interval`, and gives the one that it is now part of, if that is new.
    pub fn insert(&mut self, calendar: &Calendar, mut interval: Interval) -> Option<Interval> {
        if !calendar.has_core(interval) {
            let is_new = !calendar.is_backward(interval) && self.coreless.insert(interval);
            return is_new.then_some(interval);
        }
        while let Some((&start, &other)) = self.runs.range(..=interval.to.first_tick()).next_back()
            && calendar.last_tick(interval.from) <= other.to.first_tick()
        {
            interval = calendar.hull(interval, other);
            if interval == other {
                return None;
            }
            self.runs.remove(&start);
        }
        self.runs.insert(calendar.last_tick(interval.from), interval);
        Some(interval)
    }

    /// Whether `interval` itself is one of them.
    pub fn contains(&self, calendar: &Calendar, interval: Interval) -> bool {
        self.runs.get(&calendar.last_tick(interval.from)) == Some(&interval)
            || self.coreless.contains(&interval)
    }

    /// The intervals, in the order that [`Calendar::coalesce`] leaves them in if all have a core.
    pub fn iter(&self) -> impl Iterator<Item = Interval> {
        self.runs.values().chain(&self.coreless).copied()
    }
}

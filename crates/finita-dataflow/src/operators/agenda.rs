//! The updates that an operator has received and not yet handled, by their time.

use std::collections::BTreeMap;

use crate::row::{Diff, Row, Time};

/// An operator takes this many updates at once, and first looks them all up in a short loop. There
/// the processor overlaps the waits for memory, which are most of the cost of a large table.
pub(super) const CHUNK: usize = 512;

#[derive(Default)]
pub(super) struct Agenda<T> {
    pending: BTreeMap<T, Pile>,
}

#[derive(Default)]
struct Pile {
    updates: Vec<(Row, Diff)>,
    is_combined: bool,
}

impl<T: Time> Agenda<T> {
    pub(super) fn add(&mut self, updates: &[(Row, T, Diff)]) {
        for run in updates.chunk_by(|a, b| a.1 == b.1) {
            let pile = self.pending.entry(run[0].1).or_default();
            run.iter().for_each(|(row, _, diff)| pile.push(row.clone(), *diff));
        }
    }

    /// The earliest updates, if their time `is_ready`, with each row once. Those that the caller
    /// does not pop stay on the agenda.
    pub(super) fn due(
        &mut self,
        is_ready: impl Fn(&T) -> bool,
    ) -> Option<(T, &mut Vec<(Row, Diff)>)> {
        while let Some(first) = self.pending.first_entry().filter(|it| it.get().updates.is_empty())
        {
            first.remove();
        }
        let (&time, pile) = self.pending.iter_mut().next().filter(|it| is_ready(it.0))?;
        if !pile.is_combined {
            pile.combine();
        }
        Some((time, &mut pile.updates))
    }

    /// The earliest time of each commit. The times of one commit are in a line.
    pub(super) fn frontier(&self) -> impl Iterator<Item = T> {
        let first = |epoch| self.pending.range(T::at(epoch, 0)..).next().map(|it| *it.0);
        std::iter::successors(first(0), move |time| first(time.parts().0 + 1))
    }
}

impl Pile {
    /// A round can derive each of its rows many times over, so they are combined before they fill
    /// a larger buffer.
    #[inline]
    fn push(&mut self, row: Row, diff: Diff) {
        let len = self.updates.len();
        if len == self.updates.capacity() && len >= 1 << 16 {
            self.combine();
            self.updates.reserve(self.updates.len());
        }
        self.updates.push((row, diff));
        self.is_combined = false;
    }

    /// Leaves one update for each row. One of zero stays, since it may ask for a second look.
    fn combine(&mut self) {
        self.updates.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        self.updates.dedup_by(|next, kept| {
            let is_same = next.0 == kept.0;
            kept.1 += if is_same { next.1 } else { 0 };
            is_same
        });
        self.is_combined = true;
    }
}

//! What both sweeps share: noticing that a state recurs, and writing down what they have seen.

use crate::instants::{Builder, FUTURE, Fill, Instant, Instants};
use crate::meter::{Halt, Meter};

/// A hash of some timed items that does not change when all of them, and the present, move.
#[derive(Clone, Copy, Default)]
pub(super) struct Print {
    weights: u64,
    moments: u64,
}

impl Print {
    /// Adds an item if `sign` is 1, and removes it if that is -1.
    pub(super) fn count(&mut self, sign: i64, item: usize, time: Instant) {
        let weight = scramble(item).wrapping_mul(sign as u64);
        self.weights = self.weights.wrapping_add(weight);
        self.moments = self.moments.wrapping_add(weight.wrapping_mul(time as u64));
    }

    /// Moves all the items.
    pub(super) fn shift(&mut self, distance: Instant) {
        self.moments = self.moments.wrapping_add(self.weights.wrapping_mul(distance as u64));
    }

    pub(super) fn at(self, now: Instant) -> u64 {
        self.moments.wrapping_sub(self.weights.wrapping_mul(now as u64))
            ^ self.weights.rotate_left(17)
    }
}

fn scramble(item: usize) -> u64 {
    let mixed = (item as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) | 1
}

/// The history of each atom, and Brent's search for a cycle in the states of type `S`.
pub(super) struct Record<S> {
    sets: Vec<Builder>,
    /// For each atom that holds, since when.
    since: Vec<Option<Instant>>,
    /// A hash of the atoms that hold.
    holding: u64,
    pieces: usize,
    /// An earlier instant, with the print and the whole of its state.
    saved: Option<(Instant, u64, S)>,
    /// Each change since then.
    changes: Vec<(usize, Instant)>,
    waited: usize,
    patience: usize,
}

impl<S: PartialEq> Record<S> {
    pub(super) fn new(atoms: usize) -> Self {
        Record {
            sets: std::iter::repeat_with(Builder::default).take(atoms).collect(),
            since: vec![None; atoms],
            holding: 0,
            pieces: 0,
            saved: None,
            changes: Vec::new(),
            waited: 0,
            patience: 0,
        }
    }

    pub(super) fn holds(&self, atom: usize) -> bool {
        self.since[atom].is_some()
    }

    /// Notes that from `now` on, `atom` is the opposite of what it was.
    pub(super) fn flip(&mut self, atom: usize, now: Instant, meter: &Meter) -> Result<(), Halt> {
        self.holding ^= scramble(atom);
        self.changes.extend(self.saved.is_some().then_some((atom, now)));
        match self.since[atom].take() {
            None => self.since[atom] = Some(now),
            Some(start) => {
                self.sets[atom].run(start, now);
                self.pieces += 1;
            }
        }
        meter.hold(self.pieces).and(meter.spend(4))
    }

    /// Forgets earlier states, since the rules are about to behave differently.
    pub(super) fn forget(&mut self) {
        (self.saved, self.waited, self.patience) = (None, 0, 0);
        self.changes.clear();
    }

    /// Compares the state at `now` with an earlier one. If it is the same, this records as many
    /// repeats as end before `end`, and gives their length; that is [`FUTURE`] if `end` is.
    ///
    /// To take a state costs as much as `cost` calls, so none is taken sooner than that.
    pub(super) fn skip(
        &mut self,
        (now, end): (Instant, Instant),
        (print, cost): (u64, usize),
        state: impl Fn() -> S,
    ) -> Option<Instant> {
        let print = print ^ self.holding;
        if let Some((then, old_print, old)) = &self.saved
            && print == *old_print
            && self.is_as_it_was()
            && state() == *old
        {
            let (then, period) = (*then, now - then);
            let length = if end == FUTURE { FUTURE } else { (end - 1 - now) / period * period };
            self.repeat(then, now, if end == FUTURE { FUTURE } else { now + length });
            return Some(length);
        }
        self.waited += 1;
        if self.waited > self.patience.max(cost) {
            (self.patience, self.waited) = (2 * self.waited, 0);
            self.saved = Some((now, print, state()));
            self.changes.clear();
        }
        None
    }

    /// The sets, if nothing changes any more.
    pub(super) fn finish(self) -> Vec<Instants> {
        let finish = |(mut set, since): (Builder, Option<Instant>)| {
            since.into_iter().for_each(|start| set.run(start, FUTURE));
            set.finish().without_beginning()
        };
        self.sets.into_iter().zip(self.since).map(finish).collect()
    }

    /// Whether each atom has changed an even number of times.
    fn is_as_it_was(&self) -> bool {
        let mut atoms: Vec<_> = self.changes.iter().map(|change| change.0).collect();
        atoms.sort_unstable();
        atoms.chunk_by(|a, b| a == b).all(|same| same.len() % 2 == 0)
    }

    /// Goes on until `end` with what happened between `then` and `now`.
    fn repeat(&mut self, then: Instant, now: Instant, end: Instant) {
        self.changes.sort_unstable();
        for changes in self.changes.chunk_by(|a, b| a.0 == b.0) {
            let (atom, times) = (changes[0].0, changes.iter().map(|change| change.1));
            let (set, holds) = (&mut self.sets[atom], self.since[atom].is_some());
            let edges: Vec<_> = holds
                .then_some(then)
                .into_iter()
                .chain(times)
                .chain(holds.then_some(now))
                .collect();
            let fill = Fill::repeating(edges.chunks(2).map(|run| (run[0], run[1])), now - then);
            let before = set.len();
            self.since[atom]
                .iter_mut()
                .for_each(|since| set.run(std::mem::replace(since, end), now));
            set.fill(now, end, &fill);
            self.pieces = (self.pieces + set.len()).saturating_sub(before);
        }
        self.forget();
    }
}

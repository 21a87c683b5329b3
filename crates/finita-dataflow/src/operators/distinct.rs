//! Keeps each row once, in and outside recursions.
//!
//! Differential's own operator allows any number of commits in flight, and pays with two sorted
//! traces. Here a commit starts only when the last has ended, so a hash table will do: it has for
//! each row the derivations that each round adds. A row holds from the first round by which their
//! total is positive.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry as Place;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use finita_ir::Origin;
use rustc_hash::FxHashMap;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{CapabilitySet, Operator};

use super::{Collection, Spread};
use crate::row::{Diff, Epoch, Row, Time};
use crate::shared::Shared;

/// `rows` must be where `spread` wants them. If they have an `origin`, they count as derived.
pub(super) fn distinct<'s, T: Time>(
    rows: Collection<'s, T>,
    spread: Spread,
    origin: Option<Origin>,
    shared: Arc<Shared>,
) -> Collection<'s, T> {
    let pact = Exchange::new(move |update: &(Row, T, Diff)| spread.thread(&update.0));
    let (mut table, mut held) = (Table::default(), CapabilitySet::new());
    let mut pending = BTreeMap::<T, Vec<(Row, Diff)>>::new();
    let stream = rows.inner.unary_frontier(pact, "Distinct", |_, _| {
        move |(input, frontier), output| {
            input.for_each(|stamp, updates| {
                stamp.retain_stamp(0).iter().for_each(|it| held.insert(it.clone()));
                for (row, time, diff) in updates.drain(..) {
                    defer(pending.entry(time).or_default(), row, diff);
                }
            });
            while let Some(first) =
                pending.first_entry().filter(|it| !frontier.less_equal(it.key()))
            {
                let ((time, mut updates), mut gained) = (first.remove_entry(), 0);
                let (capability, (epoch, round)) = (held.delayed(&time), time.parts());
                let mut session = output.session(&capability);
                combine(&mut updates);
                for (row, diff) in updates {
                    let Effect { change, revisit } = table.update(&row, epoch, round, diff);
                    if let Some(round) = revisit {
                        pending.entry(T::at(epoch, round)).or_default().push((row.clone(), 0));
                    }
                    if change != 0 {
                        gained += change;
                        session.give((row, time, change));
                    }
                }
                origin.into_iter().for_each(|origin| shared.count(origin, gained));
            }
            // All that is pending is of one commit, so its times are in a line.
            held.downgrade(pending.keys().take(1));
        }
    });
    stream.as_collection()
}

/// A round can derive each of its rows many times over, so they are combined before they fill a
/// larger buffer.
fn defer(updates: &mut Vec<(Row, Diff)>, row: Row, diff: Diff) {
    if updates.len() == updates.capacity() && updates.len() >= 1 << 16 {
        combine(updates);
        updates.reserve(updates.len());
    }
    updates.push((row, diff));
}

/// Leaves one update for each row. One of zero stays, since it may ask for a second look.
fn combine(updates: &mut Vec<(Row, Diff)>) {
    updates.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    updates.dedup_by(|next, kept| {
        let is_same = next.0 == kept.0;
        kept.1 += if is_same { next.1 } else { 0 };
        is_same
    });
}

#[derive(Default)]
struct Table {
    rows: FxHashMap<Row, History>,
    /// The history at hand.
    entries: Vec<Entry>,
}

/// Most rows have one entry, and its commit does not matter.
enum History {
    One {
        round: u32,
        count: Diff,
    },
    #[expect(clippy::box_collection, reason = "it keeps a history in 16 bytes")]
    Many(Box<Vec<Entry>>),
}

/// Derivations that a commit has added to a round, or taken from it.
#[derive(Clone, Copy)]
struct Entry {
    /// The commit, until the entry is merged with those of earlier ones.
    epoch: Option<Epoch>,
    round: u32,
    count: Diff,
}

struct Effect {
    /// What the commit does to the row's presence from this round on, beyond what it did before.
    change: Diff,
    /// A later round in which that may change with no further derivation.
    revisit: Option<u32>,
}

impl Table {
    /// Takes all that `epoch` does to `row` in `round`. The rounds of a commit come in order.
    #[inline]
    fn update(&mut self, row: &Row, epoch: Epoch, round: u32, count: Diff) -> Effect {
        let mut place = match self.rows.entry(row.clone()) {
            Place::Occupied(place) => place,
            Place::Vacant(place) => {
                if count != 0 {
                    place.insert(History::One { round, count });
                }
                return Effect { change: (count > 0).into(), revisit: None };
            }
        };
        let entries = &mut self.entries;
        entries.clear();
        match *place.get() {
            History::One { round, count } => entries.push(Entry { epoch: None, round, count }),
            History::Many(ref many) => entries.extend(many.iter()),
        }
        entries.push(Entry { epoch: Some(epoch), round, count });

        let is_old = |entry: &Entry| entry.epoch != Some(epoch);
        let totals = |end: u32| {
            let earlier = entries.iter().filter(|entry| entry.round < end);
            earlier.fold((0, 0), |(old, new), it| {
                (old + it.count * Diff::from(is_old(it)), new + it.count)
            })
        };
        let gain = |(old, new): (Diff, Diff)| Diff::from(new > 0) - Diff::from(old > 0);
        let (before, after) = (totals(round), totals(round + 1));
        let next = entries.iter().map(|entry| entry.round).filter(|&it| it > round).min();

        // Past its last old entry, the row's old presence is constant and need not be told apart.
        let settles = |entry: &&mut Entry| next.is_none() || is_old(entry);
        entries.iter_mut().filter(settles).for_each(|entry| entry.epoch = None);
        merge(entries);
        match (&entries[..], place.get_mut()) {
            ([], _) => _ = place.remove(),
            (&[Entry { epoch: None, round, count }], history) => {
                *history = History::One { round, count }
            }
            (entries, History::Many(many)) => entries.clone_into(many),
            (entries, history) => *history = History::Many(Box::new(entries.to_vec())),
        }
        Effect { change: gain(after) - gain(before), revisit: next.filter(|_| after.0 != after.1) }
    }
}

fn merge(entries: &mut Vec<Entry>) {
    entries.sort_unstable_by_key(|entry| (entry.round, entry.epoch));
    entries.dedup_by(|next, kept| {
        let is_same = (next.round, next.epoch) == (kept.round, kept.epoch);
        kept.count += if is_same { next.count } else { 0 };
        is_same
    });
    entries.retain(|entry| entry.count != 0);
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUNDS: usize = 6;

    #[test]
    fn the_changes_add_up_to_the_presence_in_each_round() {
        for seed in 0..300 {
            let (mut rng, mut table, row) =
                (fastrand::Rng::with_seed(seed), Table::default(), Row::of(&[7]));
            let (mut counts, mut changes) = ([0; ROUNDS], [0; ROUNDS]);
            for epoch in 0..12 {
                let mut revisits = Vec::new();
                for round in 0..ROUNDS {
                    let is_changed = rng.u8(..3) == 0 || epoch == 11;
                    let wanted = if epoch == 11 { 0 } else { rng.i64(0..3) };
                    let diff = if is_changed { wanted - counts[round] } else { 0 };
                    if diff != 0 || revisits.contains(&(round as u32)) {
                        let effect = table.update(&row, epoch, round as u32, diff);
                        (counts[round], changes[round]) =
                            (counts[round] + diff, changes[round] + effect.change);
                        revisits.extend(effect.revisit);
                    }
                    let total = |of: &[Diff]| of[..=round].iter().sum::<Diff>();
                    assert_eq!(total(&changes), Diff::from(total(&counts) > 0), "seed {seed}");
                }
            }
            assert!(table.rows.is_empty(), "seed {seed} leaves a row behind");
        }
    }
}

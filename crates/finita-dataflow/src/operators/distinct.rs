//! Keeps each row once, in and outside recursions.
//!
//! Differential's own operator allows any number of commits in flight, and pays with two sorted
//! traces. Here a commit starts only when the last has ended, so a hash table will do: it has for
//! each row the derivations that each round adds. A row holds from the first round by which their
//! total is positive.

use std::hint::black_box;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use finita_ir::Origin;
use rustc_hash::FxHashMap;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::{CapabilitySet, Operator};

use super::agenda::{Agenda, CHUNK};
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
    let pact = Exchange::new(move |update: &(Row, T, Diff)| spread.thread(update.0.padded()));
    let (mut table, mut held) = (Table::default(), CapabilitySet::new());
    let (mut agenda, mut revisits) = (Agenda::<T>::default(), Vec::new());
    let stream = rows.inner.unary_frontier(pact, "Distinct", |_, _| {
        move |(input, frontier), output| {
            input.for_each(|stamp, updates| {
                stamp.retain_stamp(0).iter().for_each(|it| held.insert(it.clone()));
                agenda.add(updates);
                updates.clear();
            });
            while let Some((time, updates)) = agenda.due(|it| !frontier.less_equal(it)) {
                let (capability, (epoch, round)) = (held.delayed(&time), time.parts());
                let (mut session, mut gained) = (output.session(&capability), 0);
                let start = updates.len().saturating_sub(CHUNK);
                table.update_all(
                    &updates[start..],
                    epoch,
                    round,
                    |row, Effect { change, revisit }| {
                        revisits.extend(revisit.map(|round| (row.clone(), T::at(epoch, round), 0)));
                        if change != 0 {
                            gained += change;
                            session.give((row.clone(), time, change));
                        }
                    },
                );
                updates.truncate(start);
                agenda.add(&revisits);
                revisits.clear();
                origin.into_iter().for_each(|origin| shared.count(origin, gained));
            }
            held.downgrade(agenda.frontier());
        }
    });
    stream.as_collection()
}

#[derive(Default)]
struct Table {
    rows: FxHashMap<Row, History>,
    /// New rows, which enter together so that their waits for memory overlap too.
    fresh: Vec<(Row, History)>,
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
    /// Takes all that `epoch` does to some rows in `round`. The rounds of a commit come in order.
    fn update_all(
        &mut self,
        updates: &[(Row, Diff)],
        epoch: Epoch,
        round: u32,
        mut tell: impl FnMut(&Row, Effect),
    ) {
        let first_round = |(row, _): &(Row, Diff)| match self.rows.get(row)? {
            History::One { round, .. } => Some(*round),
            History::Many(many) => Some(many.first()?.round),
        };
        black_box(updates.iter().filter_map(first_round).fold(0, |all, round| all ^ round));
        updates.iter().for_each(|(row, count)| tell(row, self.update(row, epoch, round, *count)));
        self.rows.extend(self.fresh.drain(..));
    }

    #[inline]
    fn update(&mut self, row: &Row, epoch: Epoch, round: u32, count: Diff) -> Effect {
        let Some(history) = self.rows.get_mut(row) else {
            self.fresh.extend((count != 0).then(|| (row.clone(), History::One { round, count })));
            return Effect { change: (count > 0).into(), revisit: None };
        };
        if let History::One { round: only, count: total } = history
            && *only == round
        {
            let change = Diff::from(*total + count > 0) - Diff::from(*total > 0);
            *total += count;
            if *total == 0 {
                self.rows.remove(row);
            }
            return Effect { change, revisit: None };
        }
        let entries = &mut self.entries;
        entries.clear();
        match *history {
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
        match (&entries[..], history) {
            ([], _) => _ = self.rows.remove(row),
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
                        counts[round] += diff;
                        table.update_all(
                            &[(row.clone(), diff)],
                            epoch,
                            round as u32,
                            |_, effect| {
                                changes[round] += effect.change;
                                revisits.extend(effect.revisit);
                            },
                        );
                    }
                    let total = |of: &[Diff]| of[..=round].iter().sum::<Diff>();
                    assert_eq!(total(&changes), Diff::from(total(&counts) > 0), "seed {seed}");
                }
            }
            assert!(table.rows.is_empty(), "seed {seed} leaves a row behind");
        }
    }
}

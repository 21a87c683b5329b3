//! Coalesces the relations of intervals: whole, and round by round in a recursion.
//!
//! No tuple leaves a relation while its stratum runs. So a round passes on just the intervals that
//! it has widened or added, and those that they replace are dropped at the end.

use finita_ir::{Kind, Period};
use finita_time::{Calendar, Coalesced, Interval};
use indexmap::{IndexMap, IndexSet};
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::{Rounds, Worker};
use crate::set::Workspace;
use crate::storage::{Mode, Relation};
use crate::{Cell, Contradiction, Error, Interner, Rows};

/// A row without its period.
type Key = SmallVec<[Cell; 4]>;

/// The intervals that each key of a growing relation has so far.
pub(super) type Histories = IndexMap<Key, Coalesced, FxBuildHasher>;

/// How to read the rows of one relation.
#[derive(Clone, Copy)]
pub(crate) struct Periods<'a> {
    period: Period,
    kinds: &'a [Kind],
    calendar: &'a Calendar,
    interner: &'a Interner,
}

impl<'a> Rounds<'a> {
    /// Fails with the least row that ends before it starts, if a member has one.
    pub(super) fn refuse_backward_rows(&self) -> Result<(), Error> {
        for (at, periods) in self.periods() {
            let Periods { period, kinds, calendar, interner } = periods;
            let mut least: Option<Key> = None;
            self.members[at].full.for_each_row(|row| {
                let is_less = |other: &Key| interner.compare_rows(kinds, row, other).is_lt();
                if calendar.is_backward(periods.interval(row)) && least.as_ref().is_none_or(is_less)
                {
                    least = Some(row.into());
                }
            });
            if let Some(row) = least {
                let found = Contradiction::backward(period, kinds, &row, interner);
                return Err(Error::Contradiction(Box::new(found)));
            }
        }
        Ok(())
    }

    /// Coalesces all the tuples of the members.
    pub(super) fn coalesce(&mut self) {
        self.histories.clear();
        for (at, periods) in self.periods() {
            periods.coalesce(&mut self.members[at].full, self.mode);
        }
    }

    /// Replaces what the workers have derived by the intervals that it adds or widens.
    pub(super) fn coalesce_news(&mut self, workers: &mut [Worker]) {
        for (index, (at, periods)) in self.periods().enumerate() {
            if self.histories.len() == index {
                let mut histories = Histories::default();
                self.members[at].full.for_each_row(|row| _ = periods.insert(&mut histories, row));
                self.histories.push(histories);
            }
            let slots = Vec::from_iter(
                (0..workers[0].slots()).filter(|&slot| workers[0].member_of(slot) == at),
            );
            let (mut news, set_column) = (Vec::new(), self.members[at].full.primary().set_column());
            for table in slots.iter().filter_map(|&slot| Worker::collect(workers, slot, self.mode))
            {
                let derived = Relation::new(set_column, table);
                derived.for_each_row(|row| {
                    news.extend(periods.insert(&mut self.histories[index], row))
                });
            }
            if news.is_empty() {
                continue;
            }
            let (mut outbox, mut space) = (self.outbox(at, &mut workers[0]), Workspace::default());
            for (group, interval) in news {
                let (key, history) =
                    self.histories[index].get_index(group).expect("it was inserted");
                if history.contains(periods.calendar, interval) {
                    let mut row = periods.row(key, interval);
                    let last = row.remove(set_column);
                    outbox.push(&row, last, &mut space);
                }
            }
            workers[0].outboxes[slots[0]] = Some(outbox);
        }
    }

    /// The members that are relations of intervals.
    fn periods(&self) -> impl Iterator<Item = (usize, Periods<'a>)> + use<'a> {
        let (run, stage) = (self.stratum.run, self.stratum.stage);
        let kinds = |at: usize| &run.kinds[stage.members[at].index()];
        stage
            .periods
            .iter()
            .map(move |&(at, period)| (at, Periods::new(period, kinds(at), run.interner)))
    }
}

impl<'a> Periods<'a> {
    pub(crate) fn new(period: Period, kinds: &'a [Kind], interner: &'a Interner) -> Self {
        let calendar = interner.calendar(kinds[period.from]).expect("a period holds times");
        Periods { period, kinds, calendar, interner }
    }

    /// Sorts the rows by key and start, and merges the neighbours.
    pub(crate) fn coalesce(self, relation: &mut Relation, mode: Mode) {
        // A key of two cells is its own number, and a wider one is given one.
        let (mut wide, width) = (IndexSet::<Key, FxBuildHasher>::default(), self.kinds.len() - 2);
        let mut cells = Vec::with_capacity(relation.len());
        relation.for_each_row(|row| {
            let number = match width {
                ..=2 => {
                    self.key(row).fold(0, |number, cell| number << Cell::BITS | u64::from(cell))
                }
                _ => wide.insert_full(self.key(row).collect()).0 as u64,
            };
            cells.push((number, row[self.period.from], row[self.period.to]));
        });
        let key = |number: u64| match width {
            ..=2 => Key::from_slice(&[(number >> Cell::BITS) as Cell, number as Cell][2 - width..]),
            _ => wide[number as usize].clone(),
        };
        let decode = |(number, from, to)| {
            (number, Interval::new(self.interner.time_of(from), self.interner.time_of(to)))
        };
        let mut entries: Vec<_> = cells.into_par_iter().with_min_len(4096).map(decode).collect();
        entries.par_sort_unstable_by_key(|&(number, interval)| (number, interval.from));

        let groups = entries.par_chunk_by(|a, b| a.0 == b.0);
        let merged =
            groups.fold(<(Vec<_>, Vec<_>)>::default, |(mut kept, mut intervals), group| {
                intervals.extend(group.iter().map(|entry| entry.1));
                self.calendar.coalesce(&mut intervals);
                kept.extend(intervals.drain(..).map(|interval| (group[0].0, interval)));
                (kept, intervals)
            });
        let kept: Vec<_> = merged.flat_map_iter(|(kept, _)| kept).collect();
        if kept.len() == relation.len() {
            return;
        }
        let encode = |entries: &[(u64, Interval)]| {
            let mut rows = Rows::new(self.kinds.len());
            entries
                .iter()
                .for_each(|&(number, interval)| rows.push(&self.row(&key(number), interval)));
            rows
        };
        let rows: Vec<_> = kept.par_chunks(8192).map(encode).collect();
        *relation = Relation::new(relation.primary().set_column(), relation.table_of(&rows, mode));
    }

    /// Adds `row`, and gives the position of its key and its interval now, if that is new.
    fn insert(self, histories: &mut Histories, row: &[Cell]) -> Option<(usize, Interval)> {
        let entry = histories.entry(self.key(row).collect());
        Some((entry.index(), entry.or_default().insert(self.calendar, self.interval(row))?))
    }

    #[inline]
    fn interval(self, row: &[Cell]) -> Interval {
        let [from, to] =
            [self.period.from, self.period.to].map(|column| self.interner.time_of(row[column]));
        Interval::new(from, to)
    }

    #[inline]
    fn key(self, row: &[Cell]) -> impl Iterator<Item = Cell> {
        let Period { from, to, .. } = self.period;
        row.iter()
            .enumerate()
            .filter(move |each| each.0 != from && each.0 != to)
            .map(|each| *each.1)
    }

    fn row(self, key: &[Cell], interval: Interval) -> SmallVec<[Cell; 8]> {
        let mut key = key.iter();
        let cell = |column: usize| match column {
            _ if column == self.period.from => self.interner.time(interval.from),
            _ if column == self.period.to => self.interner.time(interval.to),
            _ => *key.next().expect("the key has the other columns"),
        };
        (0..self.kinds.len()).map(cell).collect()
    }
}

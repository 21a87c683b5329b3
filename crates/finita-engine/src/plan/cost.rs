//! What operators cost, in rough nanoseconds, and how many rows they give.

use super::{Access, Catalog, Source};
use crate::clause::Arg;
use crate::storage::{Columns, IndexKey, Relation, SpanKey, Spread};

/// Passing a row through a step.
pub(super) const ROW: f64 = 2.5;
/// Testing a set for one cell.
pub(super) const MEMBER: f64 = 8.0;
/// Starting an operation on sets.
pub(super) const SET: f64 = 40.0;
/// Adding a row to an outbox.
pub(super) const EMIT: f64 = 35.0;
/// What is saved of that if the row before had the same key.
pub(super) const SAME_KEY: f64 = 8.0;
/// Interning a term or a symbol.
pub(super) const INTERN: f64 = 50.0;
/// Copying a tuple to another layout, or entering a group in an index.
const BUILD: f64 = 60.0;
/// The size assumed for a relation that has no tuples to measure.
const NOMINAL: f64 = 10_000.0;

/// How many runs to expect of a plan that is made in `round`, where 0 is before any recursion. It is
/// more than there have been, since other plans often share what is built for this one.
pub(crate) fn expected_runs(round: u64) -> f64 {
    if round == 0 { 1.0 } else { (2 * round).max(16) as f64 }
}

/// Going once through a set of `size` out of `domain` values.
pub(super) fn touch(size: f64, domain: f64) -> f64 {
    size.min(4.0 + domain / 100.0)
}

/// How many of `domain` values are hit by `draws` at random.
pub(super) fn coverage(draws: f64, domain: f64) -> f64 {
    (domain * -(-draws / domain).exp_m1()).clamp(1.0, draws.max(1.0))
}

/// The chance that a cell out of `domain` values is in a set of `size`.
///
/// Rules are written for data that does join, so this is well above what independence would give.
/// It has a floor, since large data is mostly many clusters and not one more thinly spread.
pub(super) fn membership(size: f64, domain: f64) -> f64 {
    (size / domain).clamp(0.01, 1.0).sqrt()
}

/// Estimates for one source.
#[derive(Clone, Copy)]
pub(super) struct Estimator<'a> {
    relation: &'a Relation,
    pub(super) tuples: f64,
    /// How many tuples it gains in a round.
    growth: f64,
    /// Over how many runs of the plan building something for it pays off.
    runs: f64,
}

impl<'a> Estimator<'a> {
    pub(super) fn new(catalog: &'a dyn Catalog, source: Source, runs: f64) -> Self {
        let relation = catalog.relation(source);
        let nominal = if source.delta { NOMINAL / 10.0 } else { NOMINAL };
        let tuples = if relation.len() == 0 { nominal } else { relation.len() as f64 };
        let runs = if source.delta { 1.0 } else { runs };
        let growth = catalog.growth(source.relation).filter(|_| !source.delta).unwrap_or(0) as f64;
        Estimator { relation, tuples, growth, runs }
    }

    pub(super) fn primary_set_column(&self) -> usize {
        self.relation.primary().set_column()
    }

    pub(super) fn has_layout(&self, set_column: usize) -> bool {
        self.relation.existing_layout(set_column).is_some()
    }

    pub(super) fn spread(&self, columns: &Columns) -> Spread {
        if self.relation.len() > 0 {
            return self.relation.spread(columns);
        }
        let share = (columns.len() as f64 / self.relation.arity() as f64).powf(0.4);
        Spread { distinct: self.tuples.powf(share), effective: self.tuples.powf(share) }
    }

    pub(super) fn distinct(&self, column: usize) -> f64 {
        self.spread(&Columns::from_slice(&[column])).distinct
    }

    /// The number of groups in the layout with `set_column`.
    pub(super) fn groups(&self, set_column: usize) -> f64 {
        match self.relation.existing_layout(set_column) {
            Some(layout) if self.relation.len() > 0 => {
                (layout.table().groups() as f64).min(self.tuples)
            }
            _ => {
                self.spread(&(0..self.relation.arity()).filter(|&c| c != set_column).collect())
                    .distinct
            }
        }
    }

    /// How many tuples agree with a row on `columns`, if any do.
    pub(super) fn fan_out(&self, columns: &Columns, args: &[Arg]) -> f64 {
        let spread = self.spread(columns);
        // Common values are looked up more often than rare ones, but not in full proportion.
        let mut tuples =
            self.tuples / (spread.effective * (spread.distinct / spread.effective).sqrt().sqrt());
        for &column in columns.iter().filter(|_| self.relation.len() > 0) {
            if let Arg::Const(cell) = args[column]
                && let Some(share) = self.relation.frequency(column, cell)
            {
                let matching = share * self.tuples;
                tuples = if columns.len() == 1 { matching } else { tuples.min(matching) };
            }
        }
        tuples.max(1.0)
    }

    /// One hash probe, which misses the cache in a large table.
    pub(super) fn probe(&self, set_column: usize) -> f64 {
        7.0 + (self.groups(set_column) / 20_000.0).min(13.0)
    }

    pub(super) fn has_wide(&self, column: usize) -> bool {
        self.relation.has_wide(column)
    }

    /// The tuples that are sorted into `index` for each run. One that arrives later is sorted again.
    pub(super) fn span_upkeep(&self, index: &SpanKey) -> f64 {
        3.0 * self.growth
            + if self.relation.has_spans(index) { 0.0 } else { self.tuples / self.runs }
    }

    /// Building and maintaining a layout, and an index on it if one is given.
    pub(super) fn upkeep(&self, access: Access, index: Option<&IndexKey>) -> f64 {
        let layout = self.relation.existing_layout(access.set_column);
        let mut cost = 0.0;
        if access.set_column != self.primary_set_column() {
            cost += self.growth + if layout.is_some() { 0.0 } else { self.tuples / self.runs };
        }
        if let Some(index) = index {
            let groups = self.groups(access.set_column);
            let exists = layout.is_some_and(|layout| layout.has_index(index));
            cost +=
                self.growth * groups / self.tuples + if exists { 0.0 } else { groups / self.runs };
        }
        cost * BUILD
    }
}

//! What goes into a commit, and what comes out.

use std::collections::BTreeMap;

use finita_engine::{Cell, Interner, Rows};
use finita_ir::{Kind, RelationId};
use rustc_hash::FxHashMap;

use crate::row::{Diff, Row};

/// Rows to insert and to remove. Of several changes to one row, the last counts.
#[derive(Clone, Debug, Default)]
pub struct Batch(FxHashMap<(RelationId, Row), Diff>);

/// What a commit did to each output whose rows are wanted, if it did anything.
pub type Changes = BTreeMap<RelationId, Delta>;

/// What a commit did to one relation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Delta {
    /// The rows that it has now, and did not have.
    pub added: Rows,
    /// Those that it had, and no longer has.
    pub removed: Rows,
}

impl Batch {
    /// Makes `row`, which has a cell for each column, one of the given rows of `relation`.
    pub fn insert(&mut self, relation: RelationId, row: &[Cell]) {
        self.0.insert((relation, Row::of(row)), 1);
    }

    /// Makes it none of them. A row that the program states or derives still holds.
    pub fn remove(&mut self, relation: RelationId, row: &[Cell]) {
        self.0.insert((relation, Row::of(row)), -1);
    }

    pub(crate) fn into_updates(self) -> Vec<(RelationId, Row, Diff)> {
        self.0.into_iter().map(|((relation, row), diff)| (relation, row, diff)).collect()
    }
}

impl Delta {
    /// `updates` has each row once.
    pub(crate) fn new(arity: usize, updates: Vec<(Row, Diff)>) -> Self {
        let mut delta = Delta { added: Rows::new(arity), removed: Rows::new(arity) };
        for (row, diff) in updates {
            let side = if diff > 0 { &mut delta.added } else { &mut delta.removed };
            side.push(row.cells(arity));
        }
        delta
    }

    /// Puts its rows, whose columns are of these `kinds`, in the order of their values.
    pub fn sort(&mut self, kinds: &[Kind], interner: &Interner) {
        for rows in [&mut self.added, &mut self.removed] {
            let (mut order, mut sorted) = (Vec::from_iter(rows.iter()), Rows::new(kinds.len()));
            order.sort_unstable_by(|a, b| interner.compare_rows(kinds, a, b));
            order.into_iter().for_each(|row| sorted.push(row));
            *rows = sorted;
        }
    }
}

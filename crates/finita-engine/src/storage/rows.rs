//! Relations to plain rows and back.

use smallvec::SmallVec;

use super::{Mode, Outbox, Relation, Table};
use crate::set::Workspace;
use crate::{Cell, Rows};

/// Rows are loaded in tasks of this many, and fewer than two tasks stay on one thread.
const ROWS_PER_TASK: usize = 8192;

impl Relation {
    /// Calls `visit` on each tuple, in no particular order.
    pub(crate) fn for_each_row(&self, mut visit: impl FnMut(&[Cell])) {
        let (table, set_column) = (self.primary().table(), self.primary().set_column());
        let (mut row, mut cells) = (Vec::new(), Vec::new());
        for group in table.ids() {
            cells.clear();
            table.set(group).append_to(&mut cells);
            row.clear();
            row.extend(table.key(group));
            row.insert(set_column, 0);
            for &cell in &cells {
                row[set_column] = cell;
                visit(&row);
            }
        }
    }

    /// `rows`, laid out as the primary table is. A row without cells gets a zero.
    pub(crate) fn table_of(&self, rows: &[Rows], mode: Mode) -> Table {
        let (table, set_column) = (self.primary().table(), self.primary().set_column());
        let tasks = rows
            .iter()
            .flat_map(|rows| (0..rows.len()).step_by(ROWS_PER_TASK).map(move |at| (rows, at)));
        let fill = |(rows, start): (&Rows, usize), outbox: &mut Outbox, space: &mut Workspace| {
            let mut key = SmallVec::<[Cell; 8]>::from_elem(0, table.width());
            for row in (start..rows.len().min(start + ROWS_PER_TASK)).map(|at| rows.get(at)) {
                key.iter_mut()
                    .enumerate()
                    .for_each(|(at, cell)| *cell = row[at + usize::from(at >= set_column)]);
                outbox.push(&key, row.get(set_column).copied().unwrap_or(0), space);
            }
        };
        let mode = mode.for_rows(rows);
        Outbox::collect(table.width(), mode.sharding(table.sharding()), mode, tasks, fill)
    }

    /// The same tuples, without the room that removed ones have left.
    pub(crate) fn compacted(&self, mode: Mode) -> Relation {
        let mut rows = Rows::new(self.arity());
        self.for_each_row(|row| rows.push(row));
        self.with_rows(rows, mode)
    }

    /// A relation of the same shape that holds `rows`.
    pub(crate) fn with_rows(&self, rows: Rows, mode: Mode) -> Relation {
        Relation::new(self.primary().set_column(), self.table_of(&[rows], mode))
    }
}

impl Mode {
    /// This mode, unless `rows` are too few for it to pay.
    pub(crate) fn for_rows(self, rows: &[Rows]) -> Mode {
        if rows.iter().map(Rows::len).sum::<usize>() < 2 * ROWS_PER_TASK {
            Mode::Serial
        } else {
            self
        }
    }
}

//! Relations to plain rows and back.

use smallvec::SmallVec;

use super::feed::Feed;
use super::{Mode, Relation, Sharding, Table};
use crate::set::{Union, View};
use crate::{Cell, Rows};

/// Rows are loaded in tasks of this many.
const ROWS_PER_TASK: usize = 4096;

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
        let fill = |(rows, start): (&Rows, usize), feed: &mut Feed| {
            let mut key = SmallVec::<[Cell; 8]>::from_elem(0, table.width());
            for row in (start..rows.len().min(start + ROWS_PER_TASK)).map(|at| rows.get(at)) {
                key.iter_mut()
                    .enumerate()
                    .for_each(|(at, cell)| *cell = row[at + usize::from(at >= set_column)]);
                feed.push(&key, row.get(set_column).copied().unwrap_or(0));
            }
        };
        let tuples = rows.iter().map(Rows::len).sum();
        Table::build((table.width(), table.sharding()), (tuples, mode), tasks, fill)
    }

    /// Adds to `union` every cell of `column`.
    pub(crate) fn gather_column(&self, column: usize, union: &mut Union) {
        let (layout, table) = (self.primary(), self.primary().table());
        for group in table.ids() {
            union.add(match layout.position(column) {
                Some(at) => View::Sorted(&table.key(group)[at..=at]),
                None => table.set(group),
            });
        }
    }

    /// The relation that has `map(column, cell)` in the place of each cell.
    pub(crate) fn mapped(&self, mode: Mode, map: impl Fn(usize, Cell) -> Cell + Sync) -> Relation {
        let (table, set_column) = (self.primary().table(), self.primary().set_column());
        let parts = table.parts();
        let fill = |part, feed: &mut Feed| {
            for group in table.share(part, parts) {
                let cells =
                    (0..=table.width()).filter(|&it| it != set_column).zip(table.key(group));
                let key: SmallVec<[Cell; 8]> = cells.map(|(at, &cell)| map(at, cell)).collect();
                table.set(group).for_each(|cell| feed.push(&key, map(set_column, cell)));
            }
        };
        let shape = (table.width(), Sharding::Whole);
        Relation::new(set_column, Table::build(shape, (self.len(), mode), 0..parts, fill))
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
        self.for_tuples(rows.iter().map(Rows::len).sum())
    }
}

//! Relations to plain rows and back.

use smallvec::SmallVec;

use super::feed::Feed;
use super::{Mode, Relation, Sharding, Table};
use crate::set::{Union, View, Workspace};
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
        let size = (rows.iter().map(Rows::len).sum(), mode);
        let fill = |task, feed: &mut Feed| fill(task, set_column, feed);
        Table::build((table.width(), table.sharding()), size, tasks(rows), fill)
    }

    /// Adds `rows` to a relation that has only ever been loaded. If they are many, they go straight
    /// into its table.
    pub(crate) fn load(&mut self, rows: &[Rows], mode: Mode) {
        let (set_column, count) = (self.primary().set_column(), rows.iter().map(Rows::len).sum());
        // Settling visits every set, which a few rows would not repay.
        if self.primary().table().sharding() == Sharding::Whole || self.len() / 8 > count {
            let tuples = self.table_of(rows, mode);
            return self.extend(tuples, mode.for_tuples(count), &mut Workspace::default());
        }
        let mut table = self.take().into_table();
        table.feed(mode.for_tuples(count), tasks(rows), |task, feed| fill(task, set_column, feed));
        *self = Relation::new(set_column, table);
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

    /// Gives up the room that removed tuples have left.
    pub(crate) fn compact(&mut self, mode: Mode) {
        let mut rows = Rows::new(self.arity());
        self.take().for_each_row(|row| rows.push(row));
        *self = self.with_rows(rows, mode);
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

fn tasks(rows: &[Rows]) -> impl Iterator<Item = (&Rows, usize)> + Send {
    rows.iter().flat_map(|rows| (0..rows.len()).step_by(ROWS_PER_TASK).map(move |at| (rows, at)))
}

fn fill((rows, start): (&Rows, usize), set_column: usize, feed: &mut Feed) {
    let mut key = SmallVec::<[Cell; 8]>::from_elem(0, rows.arity().saturating_sub(1));
    let key = &mut key[..];
    for row in (start..rows.len().min(start + ROWS_PER_TASK)).map(|at| rows.get(at)) {
        for (at, cell) in key.iter_mut().enumerate() {
            *cell = row[at + usize::from(at >= set_column)];
        }
        feed.push(key, row.get(set_column).copied().unwrap_or(0));
    }
}

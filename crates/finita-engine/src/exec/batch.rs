//! Batches of rows, and the two ways in which an operator passes them on.

use std::ops::Range;

use super::{At, BATCH, Flow, Machine, Scratch, Share};
use crate::Cell;
use crate::clause::{Arg, Var};
use crate::set::{Arena, View};
use crate::storage::{Table, hash_step};

/// Rows, as a column for each variable. Only the columns of live variables mean anything.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) len: usize,
    columns: Vec<Vec<Cell>>,
}

/// Says where the sets of one variable are, and chains to the frames of earlier steps.
pub(super) struct Frame<'f> {
    var: Var,
    sets: Sets<'f>,
    earlier: Option<&'f Frame<'f>>,
}

#[derive(Clone, Copy)]
pub(super) enum Sets<'f> {
    Table(&'f Table),
    Arena(&'f Arena),
}

/// Collects the rows of an operator that may give several for each one that it takes.
pub(super) struct Fan {
    /// For each new row, the row that it came from and one new cell.
    pub(super) parents: Vec<Cell>,
    pub(super) cells: Vec<Cell>,
    pub(super) batch: Batch,
}

impl Batch {
    pub(super) fn reset(&mut self, width: usize) {
        self.len = 0;
        if self.columns.len() < width {
            self.columns.resize_with(width, Vec::new);
        }
    }

    #[inline(always)]
    pub(super) fn column(&self, var: Var) -> &[Cell] {
        &self.columns[var.0][..self.len]
    }

    /// The column of `var`, emptied.
    #[inline]
    pub(super) fn fill(&mut self, var: Var) -> &mut Vec<Cell> {
        self.columns[var.0].clear();
        &mut self.columns[var.0]
    }

    /// Exchanges the column of `var` for `cells`.
    #[inline]
    pub(super) fn swap(&mut self, var: Var, cells: &mut Vec<Cell>) {
        std::mem::swap(&mut self.columns[var.0], cells);
    }

    #[inline(always)]
    pub(super) fn get(&self, arg: Arg, row: usize) -> Cell {
        match arg {
            Arg::Var(var) => self.columns[var.0][row],
            Arg::Const(cell) => cell,
            Arg::Any => unreachable!("a plan reads no wildcard"),
        }
    }

    pub(super) fn keep_range(&mut self, rows: Range<usize>) {
        for column in self.columns.iter_mut().filter(|column| column.len() >= rows.end) {
            column.copy_within(rows.clone(), 0);
        }
        self.len = rows.len();
    }

    /// Keeps the ascending `rows` in the columns of `vars`.
    pub(super) fn keep_rows(&mut self, rows: &[Cell], vars: impl Iterator<Item = Var>) {
        if rows.len() < self.len {
            for var in vars {
                let column = &mut self.columns[var.0][..];
                rows.iter().enumerate().for_each(|(to, &from)| column[to] = column[from as usize]);
            }
            self.len = rows.len();
        }
    }
}

impl<'f> Sets<'f> {
    #[inline(always)]
    pub(super) fn get(self, set: Cell) -> View<'f> {
        match self {
            Sets::Table(table) => table.set(set),
            Sets::Arena(arena) => arena.get(set),
        }
    }
}

impl<'f> At<'f> {
    /// Where the sets of `var` are.
    pub(super) fn sets_of(self, var: Var) -> Sets<'f> {
        let mut frames = std::iter::successors(self.sets, |frame| frame.earlier);
        frames.find(|frame| frame.var == var).expect("an earlier step bound the set").sets
    }

    /// The same place, once the share has been taken.
    pub(super) fn whole(self) -> Self {
        At { share: Share::WHOLE, ..self }
    }
}

impl Fan {
    #[inline(always)]
    pub(super) fn push(&mut self, parent: usize, cell: Cell) {
        self.parents.push(parent as Cell);
        self.cells.push(cell);
    }

    /// Adds a row from `parent` for as many of `cells` as fit, and returns the rest.
    #[inline(always)]
    pub(super) fn extend<'c>(&mut self, parent: usize, cells: &'c [Cell]) -> &'c [Cell] {
        if let &[cell] = cells {
            self.push(parent, cell);
            return &[];
        }
        let (fitting, rest) = cells.split_at(cells.len().min(BATCH - self.cells.len()));
        self.cells.extend_from_slice(fitting);
        self.parents.resize(self.cells.len(), parent as Cell);
        rest
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        self.cells.len() >= BATCH
    }

    /// Moves the collected rows to `self.batch`: `carry` from `source`, and the cells to `var`.
    pub(super) fn gather(&mut self, source: &Batch, carry: &[Var], var: Option<Var>) {
        for &carried in carry {
            let column = source.column(carried);
            self.batch.fill(carried).extend(self.parents.iter().map(|&row| column[row as usize]));
        }
        self.batch.len = self.parents.len();
        if let Some(var) = var {
            self.batch.swap(var, &mut self.cells);
        }
        self.parents.clear();
        self.cells.clear();
    }
}

impl Scratch {
    /// Fills `keys` with the key of each row, one after another, and `hashes` with their hashes.
    pub(super) fn load_keys(&mut self, batch: &Batch, key: impl ExactSizeIterator<Item = Arg>) {
        let width = key.len();
        self.hashes.clear();
        self.hashes.resize(batch.len, 0);
        self.keys.resize(batch.len * width, 0);
        for (position, arg) in key.enumerate() {
            let rows = self.keys.chunks_exact_mut(width).zip(&mut self.hashes);
            let put = |((key, hash), cell): ((&mut [Cell], &mut u64), Cell)| {
                key[position] = cell;
                *hash = hash_step(*hash, cell);
            };
            match arg.var() {
                Some(var) => rows.zip(batch.column(var).iter().copied()).for_each(put),
                None => rows.zip(std::iter::repeat(batch.get(arg, 0))).for_each(put),
            }
        }
    }
}

impl<'a> Machine<'a> {
    /// Runs the steps after `at`, telling them where the sets of a variable now are.
    #[inline]
    pub(super) fn next(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        sets: Option<(Var, Sets<'_>)>,
    ) -> Flow {
        let frame = sets.map(|(var, sets)| Frame { var, sets, earlier: at.sets });
        self.run(At { step: at.step + 1, sets: frame.as_ref().or(at.sets), share: at.share }, batch)
    }

    pub(super) fn carry(&self, at: At<'_>) -> &'a [Var] {
        &self.plan.steps[at.step].carry
    }

    /// Drops the rows that fail `keep`, from the carried columns and from those just `written`.
    #[inline(always)]
    pub(super) fn retain(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        written: impl IntoIterator<Item = Var>,
        mut keep: impl FnMut(&Batch, usize) -> bool,
    ) {
        let mut rows = self.scratch.cells();
        rows.resize(batch.len, 0);
        let mut kept = 0;
        for row in 0..batch.len {
            rows[kept] = row as Cell;
            kept += usize::from(keep(batch, row));
        }
        batch.keep_rows(&rows[..kept], self.carry(at).iter().copied().chain(written));
        self.scratch.cells.push(rows);
    }

    /// Lends `work` a fan.
    #[inline(always)]
    pub(super) fn with_fan(&mut self, work: impl FnOnce(&mut Self, &mut Fan) -> Flow) -> Flow {
        let (parents, cells) = (self.scratch.cells(), self.scratch.cells());
        let mut fan = Fan { parents, cells, batch: self.scratch.batch(self.plan.width) };
        let flow = work(self, &mut fan);
        self.scratch.cells.extend([fan.cells, fan.parents]);
        self.scratch.batches.push(fan.batch);
        flow
    }

    /// Passes on the rows in `fan`, whose new cells are values of `var`.
    pub(super) fn flush(&mut self, at: At<'_>, source: &Batch, fan: &mut Fan, var: Var) -> Flow {
        fan.gather(source, self.carry(at), Some(var));
        self.next(at, &mut fan.batch, None)
    }
}

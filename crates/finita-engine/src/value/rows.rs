//! Rows on their way into or out of the engine.

use super::Cell;

/// A list of rows of one arity, which may be zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rows {
    arity: usize,
    len: usize,
    cells: Vec<Cell>,
}

impl Rows {
    /// No rows yet.
    pub fn new(arity: usize) -> Self {
        Rows { arity, len: 0, cells: Vec::new() }
    }

    /// Adds a row.
    ///
    /// # Panics
    /// If its length is not the arity.
    #[inline]
    pub fn push(&mut self, row: &[Cell]) {
        assert_eq!(row.len(), self.arity, "a row must have one cell for each column");
        self.cells.extend(row.iter().copied());
        self.len += 1;
    }

    /// The number of cells in a row.
    pub fn arity(&self) -> usize {
        self.arity
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The rows, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[Cell]> {
        (0..self.len).map(|row| self.get(row))
    }

    /// The row at position `row`.
    #[inline]
    pub fn get(&self, row: usize) -> &[Cell] {
        &self.cells[row * self.arity..][..self.arity]
    }

    /// All cells, row after row, to be changed in place.
    pub fn cells_mut(&mut self) -> &mut [Cell] {
        &mut self.cells
    }
}

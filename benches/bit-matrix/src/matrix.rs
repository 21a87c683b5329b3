//! A matrix of bits, stored by rows.

use multiversion::multiversion;
use rayon::prelude::*;

/// Its sides are padded to multiples of 64.
pub(crate) struct Matrix {
    /// The words in a row.
    width: usize,
    words: Vec<u64>,
}

impl Matrix {
    pub(crate) fn new(rows: usize, columns: usize) -> Self {
        let width = columns.div_ceil(64).max(1);
        Matrix { width, words: vec![0; rows.next_multiple_of(64) * width] }
    }

    pub(crate) fn set(&mut self, row: usize, column: usize) {
        self.words[row * self.width + column / 64] |= 1 << (column % 64);
    }

    pub(crate) fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.width..][..self.width]
    }

    pub(crate) fn par_rows_mut(&mut self) -> impl IndexedParallelIterator<Item = &mut [u64]> {
        self.words.par_chunks_mut(self.width)
    }

    /// Adds the bits of row `source` to row `target`.
    pub(crate) fn or_row(&mut self, target: usize, source: usize) {
        let spans = [target, source].map(|row| row * self.width..(row + 1) * self.width);
        if let Ok([target, source]) = self.words.get_disjoint_mut(spans) {
            or_into(target, source);
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.words.par_chunks(1 << 16).map(count).sum()
    }

    /// Both matrices are square, and of one size.
    pub(crate) fn transpose_into(&self, target: &mut Matrix) {
        let width = self.width;
        target.words.par_chunks_mut(64 * width).enumerate().for_each(|(column, rows)| {
            for (word, source) in self.words.chunks(64 * width).enumerate() {
                let mut block = std::array::from_fn(|row| source[row * width + column]);
                transpose(&mut block);
                block.iter().enumerate().for_each(|(row, &bits)| rows[row * width + word] = bits);
            }
        });
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn or_into(target: &mut [u64], source: &[u64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target |= source;
    }
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
fn count(words: &[u64]) -> usize {
    let mut count = 0;
    for word in words {
        count += word.count_ones() as usize;
    }
    count
}

/// Exchanges the two off-diagonal quarters of the block, then those of each quarter, and so on.
#[multiversion(targets("x86_64+avx2"))]
fn transpose(block: &mut [u64; 64]) {
    for half in [32, 16, 8, 4, 2, 1] {
        let mask = u64::MAX / ((1 << half) + 1);
        for rows in block.chunks_exact_mut(2 * half) {
            let (upper, lower) = rows.split_at_mut(half);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let differing = (*upper >> half ^ *lower) & mask;
                *upper ^= differing << half;
                *lower ^= differing;
            }
        }
    }
}

//! The inner loops of set operations.
//!
//! They are plain loops without data-dependent branches. Those marked `multiversion` are compiled
//! a second time for AVX2, and the processor's features choose between the two at run time.

use multiversion::multiversion;

use super::word_of;
use crate::Cell;

/// Past this ratio of sizes, searching the larger array beats walking it.
const SKEWED: usize = 12;

#[inline(always)]
pub(super) fn for_each_bit(mut word: u64, position: usize, visit: &mut impl FnMut(Cell)) {
    while word != 0 {
        visit(position as Cell * 64 + word.trailing_zeros());
        word &= word - 1;
    }
}

/// Appends the cells of a bitmap whose first word is number `first`.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
pub(super) fn list_bits(words: &[u64], first: usize, out: &mut Vec<Cell>) {
    for (number, block) in words.chunks(64).enumerate() {
        let (mut occupied, mut count) = (0_u64, 0);
        for (offset, word) in block.iter().enumerate() {
            occupied |= u64::from(*word != 0) << offset;
            count += word.count_ones() as usize;
        }
        // Each word writes four cells at a time and the next overwrites the surplus, which saves
        // a mispredicted branch for most words.
        let mut at = out.len();
        let end = at + count;
        out.resize(end + 4, 0);
        while occupied != 0 {
            let offset = occupied.trailing_zeros() as usize;
            occupied &= occupied - 1;
            let mut word = block[offset];
            let base = ((first + number * 64 + offset) * 64) as Cell;
            let next = at + word.count_ones() as usize;
            while at < next {
                for cell in &mut out[at..at + 4] {
                    *cell = base.wrapping_add(word.trailing_zeros());
                    word &= word.wrapping_sub(1);
                }
                at += 4;
            }
            at = next;
        }
        out.truncate(end);
    }
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
pub(super) fn count_bits(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn or_into(target: &mut [u64], source: &[u64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target |= source);
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn clear_in(target: &mut [u64], source: &[u64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target &= !source);
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn append_and(left: &[u64], right: &[u64], out: &mut Vec<u64>) {
    out.extend(left.iter().zip(right).map(|(left, right)| left & right));
}

/// The least and the greatest of some cells.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn bounds(cells: &[Cell]) -> (Cell, Cell) {
    cells.iter().fold((Cell::MAX, 0), |(low, high), &cell| (low.min(cell), high.max(cell)))
}

/// Sets the bit of each cell, in a bitmap that covers them all.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
pub(super) fn mark(words: &mut [u64], first: usize, cells: &[Cell]) {
    for &cell in cells {
        words[word_of(cell) - first] |= 1 << (cell % 64);
    }
}

/// Appends the `cells` that satisfy `keep`.
#[inline(always)]
pub(super) fn filter(cells: &[Cell], out: &mut Vec<Cell>, mut keep: impl FnMut(Cell) -> bool) {
    let mut at = out.len();
    out.resize(at + cells.len(), 0);
    for &cell in cells {
        out[at] = cell;
        at += usize::from(keep(cell));
    }
    out.truncate(at);
}

/// Appends those of the ascending `cells` whose presence in the ascending `other` is `wanted`.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn filter_sorted(cells: &[Cell], other: &[Cell], wanted: bool, out: &mut Vec<Cell>) {
    const LANES: usize = 8;
    if other.len() < LANES {
        return filter(cells, out, |cell| {
            other.iter().fold(false, |is, &o| is | (o == cell)) == wanted
        });
    }
    if other.len() > SKEWED * LANES * cells.len() {
        return filter(cells, out, |cell| other.binary_search(&cell).is_ok() == wanted);
    }
    // Each cell is compared with a whole block of `other` at once.
    let last = other.len() - LANES;
    let mut block = 0;
    filter(cells, out, |cell| {
        while block < last && other[block + LANES - 1] < cell {
            block = last.min(block + LANES);
        }
        other[block..block + LANES].iter().fold(false, |is, &o| is | (o == cell)) == wanted
    });
}

/// Merges the ascending `new` cells, none of which it has, into the ascending start of `cells`.
pub(super) fn merge_backward(cells: &mut [Cell], new: &[Cell]) {
    let (mut old, mut left) = (cells.len() - new.len(), new.len());
    if old > SKEWED * left {
        for &cell in new.iter().rev() {
            let place = cells[..old].partition_point(|&known| known < cell);
            cells.copy_within(place..old, place + left);
            left -= 1;
            cells[place + left] = cell;
            old = place;
        }
        return;
    }
    while old > 0 && left > 0 {
        let (known, cell) = (cells[old - 1], new[left - 1]);
        cells[old + left - 1] = known.max(cell);
        old -= usize::from(known > cell);
        left -= usize::from(known < cell);
    }
    cells[..left].copy_from_slice(&new[..left]);
}

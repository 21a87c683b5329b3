//! The inner loops of set operations.
//!
//! They are plain loops without data-dependent branches. Those marked `multiversion` are compiled
//! a second time for AVX2, and the processor's features choose between the two at run time. These
//! avoid iterator adapters with closures, which would be called and not inlined.
//!
//! This crate's unit tests run the portable loops, and all other tests the processor's choice.

#[cfg(not(test))]
use multiversion::multiversion;

use super::word_of;
use crate::Cell;

/// Past this ratio of sizes, searching the larger array beats walking it.
const SKEWED: usize = 24;
/// The cells in a vector register.
const LANES: usize = 8;

#[inline(always)]
pub(super) fn for_each_bit(mut word: u64, position: usize, visit: &mut impl FnMut(Cell)) {
    while word != 0 {
        visit(position as Cell * 64 + word.trailing_zeros());
        word &= word - 1;
    }
}

/// Appends the cells of a bitmap whose first word is number `first`.
#[cfg_attr(not(test), multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt")))]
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

#[cfg_attr(not(test), multiversion(targets("x86_64+avx2+popcnt")))]
pub(super) fn count_bits(words: &[u64]) -> usize {
    let mut count = 0;
    for word in words {
        count += word.count_ones() as usize;
    }
    count
}

#[cfg_attr(not(test), multiversion(targets("x86_64+avx2")))]
pub(super) fn or_into(target: &mut [u64], source: &[u64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target |= source;
    }
}

#[cfg_attr(not(test), multiversion(targets("x86_64+avx2")))]
pub(super) fn and_into(target: &mut [u64], source: &[u64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target &= source;
    }
}

#[cfg_attr(not(test), multiversion(targets("x86_64+avx2")))]
pub(super) fn clear_in(target: &mut [u64], source: &[u64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target &= !source;
    }
}

/// Transposes four squares of 64 bits, which lie side by side. It exchanges the off-diagonal
/// quarters of each, then those of every quarter, and so on.
#[cfg_attr(not(test), multiversion(targets("x86_64+avx2")))]
pub(super) fn transpose(rows: &mut [[u64; 4]]) {
    for half in [32, 16, 8, 4, 2, 1] {
        let low = u64::MAX / ((1 << half) + 1);
        for band in rows.chunks_exact_mut(2 * half) {
            let (upper, lower) = band.as_flattened_mut().split_at_mut(4 * half);
            for at in 0..4 * half {
                let differing = (upper[at] >> half ^ lower[at]) & low;
                upper[at] ^= differing << half;
                lower[at] ^= differing;
            }
        }
    }
}

/// The least and the greatest of some cells.
#[cfg_attr(not(test), multiversion(targets("x86_64+avx2")))]
pub(super) fn bounds(cells: &[Cell]) -> (Cell, Cell) {
    let (mut low, mut high) = (Cell::MAX, 0);
    for &cell in cells {
        (low, high) = (low.min(cell), high.max(cell));
    }
    (low, high)
}

/// Sets the bit of each cell, in a bitmap that covers them all.
#[cfg_attr(not(test), multiversion(targets("x86_64+avx2+bmi1+bmi2")))]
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
#[inline]
pub(super) fn filter_sorted(cells: &[Cell], other: &[Cell], wanted: bool, out: &mut Vec<Cell>) {
    if cells.len() < LANES || other.len() < LANES || other.len() > SKEWED * cells.len() {
        return filter(cells, out, |cell| other.binary_search(&cell).is_ok() == wanted);
    }
    let start = out.len();
    out.resize(start + cells.len(), 0);
    let kept = filter_by_blocks(cells, other, wanted, &mut out[start..]);
    out.truncate(start + kept);
}

/// Walks both arrays a block at a time, and compares each cell of one block with each of the other.
/// `out` starts as zeros and first holds which cells were seen.
#[cfg_attr(not(test), multiversion(targets("x86_64+avx2")))]
fn filter_by_blocks(cells: &[Cell], other: &[Cell], wanted: bool, out: &mut [Cell]) -> usize {
    let (mut own_at, mut other_at) = (0, 0);
    while own_at < cells.len() && other_at < other.len() {
        // A last block that is not full overlaps the one before it.
        let (own_start, other_start) =
            (own_at.min(cells.len() - LANES), other_at.min(other.len() - LANES));
        let (own, theirs) = (block(cells, own_start), block(other, other_start));
        let mut seen = block(out, own_start);
        for &cell in &other[other_start..other_start + LANES] {
            for lane in 0..LANES {
                seen[lane] |= Cell::from(own[lane] == cell).wrapping_neg();
            }
        }
        out[own_start..own_start + LANES].copy_from_slice(&seen);
        own_at += LANES * usize::from(own[LANES - 1] <= theirs[LANES - 1]);
        other_at += LANES * usize::from(theirs[LANES - 1] <= own[LANES - 1]);
    }
    let mut kept = 0;
    for (at, &cell) in cells.iter().enumerate() {
        let keep = (out[at] != 0) == wanted;
        out[kept] = cell;
        kept += usize::from(keep);
    }
    kept
}

#[inline(always)]
fn block(cells: &[Cell], start: usize) -> [Cell; LANES] {
    *cells[start..].first_chunk().expect("the block lies within the cells")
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

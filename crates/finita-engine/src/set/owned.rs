//! A stored set, which changes its form as it grows.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{Bits, View, Workspace, is_dense, kernels, word_of};
use crate::Cell;

const INLINE: usize = 7;
/// An array this long is hashed when it gains a few cells, since shifting it would cost more.
const LONG: usize = 4096;
/// The words in a bitmap of all cells.
const ALL_WORDS: usize = 1 << 26;

/// A set of cells.
///
/// It is filled in one of two ways. [`insert`](Self::insert) keeps it readable. The faster
/// [`pile`](Self::pile) takes repeats and any order, and must be followed by
/// [`settle`](Self::settle).
#[derive(Clone, Debug)]
pub(crate) struct Set(Form);

#[derive(Clone, Debug)]
enum Form {
    Inline { len: u8, cells: [Cell; INLINE] },
    Sorted(Vec<Cell>),
    Bitmap { first: u32, len: u32, words: Box<[u64]> },
    Hashed(Box<FxHashSet<Cell>>),
    Piled(Vec<Cell>),
}

impl Default for Set {
    fn default() -> Self {
        Set(Form::Inline { len: 0, cells: [0; INLINE] })
    }
}

impl From<View<'_>> for Set {
    /// A copy in the form that suits it best.
    fn from(set: View<'_>) -> Self {
        match set {
            View::Sorted(cells) if cells.len() <= INLINE => {
                let inline = std::array::from_fn(|at| cells.get(at).copied().unwrap_or(0));
                Set(Form::Inline { len: cells.len() as u8, cells: inline })
            }
            View::Sorted(cells) => {
                Set::dense(cells).unwrap_or_else(|| Set(Form::Sorted(cells.into())))
            }
            View::Bits(Bits { first, len, words })
                if len as usize > INLINE && is_dense(len as usize, words.len()) =>
            {
                Set(Form::Bitmap { first, len, words: words.into() })
            }
            View::Bits(_) | View::Hashed(_) => {
                let mut cells = Vec::with_capacity(set.len() + 4);
                set.append_to(&mut cells);
                if matches!(set, View::Hashed(_)) {
                    cells.sort_unstable();
                }
                if cells.len() <= INLINE {
                    return Set::from(View::Sorted(&cells));
                }
                Set::dense(&cells).unwrap_or(Set(Form::Sorted(cells)))
            }
        }
    }
}

impl Set {
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        match &self.0 {
            Form::Inline { len, cells } => View::Sorted(&cells[..usize::from(*len)]),
            Form::Sorted(cells) => View::Sorted(cells),
            &Form::Bitmap { first, len, ref words } => View::Bits(Bits { first, len, words }),
            Form::Hashed(cells) => View::Hashed(cells),
            Form::Piled(_) => unreachable!("a piled set is settled before it is read"),
        }
    }

    /// The number of cells, which is only an estimate until a piled set is settled.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        if let Form::Piled(cells) = &self.0 { cells.len() } else { self.view().len() }
    }

    /// Adds `new`, which is not empty and has no cell in common with this set.
    pub(crate) fn insert(&mut self, new: View<'_>) {
        let total = self.len() + new.len();
        if self.mark(new, total) {
            if let Form::Bitmap { len, .. } = &mut self.0 {
                *len = total as u32;
            }
            return;
        }
        if matches!(new, View::Bits(_)) && new.len() > 2 * self.len() {
            let old = std::mem::replace(self, Set::from(new));
            if old.len() > 0 {
                self.insert(old.view());
            }
            return;
        }
        if let Form::Hashed(cells) = &mut self.0 {
            return new.for_each(|cell| _ = cells.insert(cell));
        }
        let mut spare = Vec::new();
        if matches!(new, View::Hashed(_)) {
            new.append_to(&mut spare);
            spare.sort_unstable();
            return self.insert_sorted(&spare);
        }
        self.insert_sorted(new.as_slice(&mut spare));
    }

    /// Adds one cell, which may be a repeat.
    #[inline]
    pub(crate) fn pile_one(&mut self, cell: Cell, space: &mut Workspace) {
        match &mut self.0 {
            Form::Piled(cells) if cells.len() < cells.capacity() => cells.push(cell),
            Form::Bitmap { first, words, .. }
                if word_of(cell).wrapping_sub(*first as usize) < words.len() =>
            {
                words[word_of(cell) - *first as usize] |= 1 << (cell % 64);
            }
            Form::Inline { len, cells } if usize::from(*len) < INLINE => {
                let known = usize::from(*len);
                if !cells[..known].contains(&cell) {
                    let mut at = known;
                    while at > 0 && cells[at - 1] > cell {
                        cells[at] = cells[at - 1];
                        at -= 1;
                    }
                    cells[at] = cell;
                    *len += 1;
                }
            }
            Form::Inline { cells, .. } if cells.contains(&cell) => {}
            Form::Inline { .. }
            | Form::Sorted(_)
            | Form::Bitmap { .. }
            | Form::Hashed(_)
            | Form::Piled(_) => self.pile(View::Sorted(&[cell]), space),
        }
    }

    /// Adds `new`, which is not empty and may repeat cells.
    pub(crate) fn pile(&mut self, new: View<'_>, space: &mut Workspace) {
        if let Form::Bitmap { first, words, len } = &mut self.0 {
            let covered = *first as usize..*first as usize + words.len();
            if span(new).is_none_or(|span| span.start < covered.start || covered.end < span.end) {
                *len = kernels::count_bits(words) as u32;
            }
            if self.mark(new, self.len() + new.len()) {
                return;
            }
        }
        let mut cells = self.take_cells();
        let is_full = cells.len() + new.len() > cells.capacity();
        if matches!(new, View::Bits(_)) && new.len() > cells.len() || is_full && cells.len() >= 32 {
            space.union.gather(|gathered| gathered.extend_from_slice(&cells));
            space.union.add(new);
            *self = Set::finish(space);
            if let Form::Sorted(cells) = &mut self.0 {
                // Room for as many again, so that each cell is sorted a bounded number of times.
                cells.reserve_exact(cells.len());
            }
        } else {
            new.append_to(&mut cells);
            self.0 = Form::Piled(cells);
        }
    }

    /// Makes a piled set readable.
    #[inline]
    pub(crate) fn settle(&mut self, space: &mut Workspace) {
        match &mut self.0 {
            Form::Piled(cells) => {
                space.union.gather(|gathered| gathered.extend_from_slice(cells));
                *self = Set::finish(space);
            }
            Form::Bitmap { len, words, .. } => *len = kernels::count_bits(words) as u32,
            Form::Inline { .. } | Form::Sorted(_) | Form::Hashed(_) => {}
        }
    }

    /// Gives up the room and the form that served growth.
    pub(crate) fn seal(&mut self) {
        match &self.0 {
            Form::Sorted(cells) if cells.capacity() > cells.len() + cells.len() / 4 + 4 => {
                *self = Set::from(self.view());
            }
            Form::Hashed(_) => *self = Set::from(self.view()),
            Form::Inline { .. } | Form::Sorted(_) | Form::Bitmap { .. } | Form::Piled(_) => {}
        }
    }

    fn finish(space: &mut Workspace) -> Set {
        space.arena.clear();
        let set = space.union.finish(&mut space.arena);
        set.map_or_else(Set::default, |set| Set::from(space.arena.get(set)))
    }

    /// The bitmap of some ascending cells, if they are dense.
    fn dense(cells: &[Cell]) -> Option<Set> {
        let span = span(View::Sorted(cells)).filter(|span| is_dense(cells.len(), span.len()))?;
        let mut words = vec![0; span.len()].into_boxed_slice();
        kernels::mark(&mut words, span.start, cells);
        Some(Set(Form::Bitmap { first: span.start as u32, len: cells.len() as u32, words }))
    }

    /// Sets the bits of `new`, if this is a bitmap that would not be too sparse for `total` cells.
    #[inline]
    fn mark(&mut self, new: View<'_>, total: usize) -> bool {
        let Form::Bitmap { first, words, .. } = &mut self.0 else { return false };
        let Some(needed) = span(new) else { return false };
        let covered = *first as usize..*first as usize + words.len();
        if needed.start < covered.start || covered.end < needed.end {
            let hull = needed.start.min(covered.start)..needed.end.max(covered.end);
            if hull.len() > 2 * total + 8 {
                return false;
            }
            // Slack on the growing side keeps a steadily moving edge from copying each time.
            let slack = hull.len() / 8;
            let start = hull.start.saturating_sub(slack * usize::from(hull.start < covered.start));
            let end = ALL_WORDS.min(hull.end + slack * usize::from(hull.end > covered.end));
            let mut grown = vec![0; end - start].into_boxed_slice();
            grown[covered.start - start..][..words.len()].copy_from_slice(words);
            (*first, *words) = (start as u32, grown);
        }
        match new {
            View::Bits(bits) => {
                kernels::or_into(&mut words[(bits.first - *first) as usize..], bits.words)
            }
            View::Sorted(cells) => kernels::mark(words, *first as usize, cells),
            View::Hashed(_) => unreachable!("a hashed set has no span"),
        }
        true
    }

    fn insert_sorted(&mut self, new: &[Cell]) {
        if let Form::Inline { len, cells } = &mut self.0
            && let Some(cells) = cells.get_mut(..usize::from(*len) + new.len())
        {
            kernels::merge_backward(cells, new);
            *len = cells.len() as u8;
            return;
        }
        let mut cells = self.take_cells();
        let total = cells.len() + new.len();
        if cells.len() >= LONG && new.len() * 256 < cells.len() && new[0] < cells[cells.len() - 1] {
            self.0 = Form::Hashed(Box::new(cells.iter().chain(new).copied().collect()));
            return;
        }
        if total > cells.capacity() {
            cells.reserve_exact(new.len() + total / 2);
        }
        cells.resize(total, 0);
        kernels::merge_backward(&mut cells, new);
        *self = Set::dense(&cells).unwrap_or(Set(Form::Sorted(cells)));
    }

    /// The cells as an array, which is ascending unless the set was piled or hashed.
    #[inline]
    fn take_cells(&mut self) -> Vec<Cell> {
        match std::mem::take(self) {
            Set(Form::Sorted(cells) | Form::Piled(cells)) => cells,
            set => {
                let mut cells = Vec::with_capacity(16);
                set.view().append_to(&mut cells);
                cells
            }
        }
    }
}

/// The words of a bitmap that would hold `set`, if that is quick to tell.
#[inline]
fn span(set: View<'_>) -> Option<Range<usize>> {
    match set {
        View::Sorted(cells) => Some(word_of(*cells.first()?)..word_of(*cells.last()?) + 1),
        View::Bits(bits) => Some(bits.span()),
        View::Hashed(_) => None,
    }
}

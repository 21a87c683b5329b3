//! Cells for exact `datetime`s that need no hashing, since they come by the million and in clusters.
//!
//! Time is cut into pages of about twelve days. The first pages to be used each get a range of
//! cells, which makes 25 years in all. A time on any later page is interned like another word.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicI64, AtomicU16};
use std::sync::{Mutex, OnceLock, PoisonError};

use finita_time::{Calendar, Form, Time};

use super::{Cell, FIRST_PAGED, FIRST_RESERVED, Word};

/// The ticks on a page.
const LENGTH: i64 = 1 << 20;
/// How many pages can have cells.
const CAPACITY: usize = ((FIRST_RESERVED - FIRST_PAGED) / LENGTH as Cell) as usize;
/// The pages on each side of tick 0, which reach beyond the last year.
const REACH: i64 = 1 << 19;

pub(super) struct Pages {
    form: Form,
    /// For each page, one more than its slot, or zero.
    slots: OnceLock<Box<[AtomicU16]>>,
    /// For each slot, the word of its page's first time.
    starts: Box<[AtomicI64]>,
    used: Mutex<usize>,
}

impl Pages {
    pub(super) fn new() -> Self {
        let starts = (0..CAPACITY).map(|_| AtomicI64::new(0)).collect();
        let form = Calendar::datetime().start().form();
        Pages { form, slots: OnceLock::new(), starts, used: Mutex::new(0) }
    }

    /// The cell of `word`, if it has one here. That never changes.
    #[inline]
    pub(super) fn cell(&self, word: Word) -> Option<Cell> {
        let time = Some(Time::from_bits(word)).filter(|time| time.form() == self.form)?;
        let (page, offset) =
            (time.first_tick().div_euclid(LENGTH), time.first_tick().rem_euclid(LENGTH));
        let slots = self.slots.get_or_init(|| (0..2 * REACH).map(|_| AtomicU16::new(0)).collect());
        let entry = slots.get(usize::try_from(page + REACH).ok()?)?;
        let slot = match entry.load(Acquire) {
            0 => self.claim(entry, word - offset * Time::BITS_PER_TICK),
            known => known,
        } - 1;
        (usize::from(slot) < CAPACITY)
            .then(|| FIRST_PAGED + Cell::from(slot) * LENGTH as Cell + offset as Cell)
    }

    /// The word that was given `cell`.
    #[inline]
    pub(super) fn word(&self, cell: Cell) -> Word {
        let place = i64::from(cell - FIRST_PAGED);
        self.starts[(place / LENGTH) as usize].load(Relaxed) + place % LENGTH * Time::BITS_PER_TICK
    }

    /// Fills the `entry` of the page that begins at `start`, with a slot past the last if none is left.
    #[cold]
    fn claim(&self, entry: &AtomicU16, start: Word) -> u16 {
        let mut used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        if entry.load(Acquire) == 0 {
            let slot = *used;
            if let Some(place) = self.starts.get(slot) {
                place.store(start, Relaxed);
                *used += 1;
            }
            entry.store(slot as u16 + 1, Release);
        }
        entry.load(Acquire)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_keeps_its_cell_or_its_lack_of_one() {
        let (pages, calendar) = (Pages::new(), Calendar::datetime());
        let mut rng = fastrand::Rng::with_seed(1);
        let word = |_| calendar.at_tick(rng.i64(-1000 * LENGTH..1000 * LENGTH)).unwrap().to_bits();
        let words = Vec::from_iter((0..5000).map(word));
        let cells = Vec::from_iter(words.iter().map(|&word| pages.cell(word)));
        assert!(cells[0].is_some() && cells.contains(&None));
        for (word, cell) in words.into_iter().zip(cells) {
            assert_eq!(pages.cell(word), cell);
            assert!(cell.is_none_or(|cell| cell < FIRST_RESERVED && pages.word(cell) == word));
        }
        assert_eq!([Word::MAX - 1, Word::MIN + 254].map(|word| pages.cell(word)), [None; 2]);
    }
}

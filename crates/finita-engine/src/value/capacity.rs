//! What happens when a run has more different values than cells can number.
//!
//! It takes hundreds of millions of values, and interning is on every hot path. So it is no
//! `Result` there: the thread unwinds, silently, to the nearest [`Interner::checked`].

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::{FIRST_PAGED, FIRST_WIDE, Interner};
use crate::Error;

/// How many values of one sort a run can hold.
#[derive(Clone, Copy)]
pub(super) struct Capacity {
    values: &'static str,
    limit: u32,
    /// So many of them are held elsewhere.
    taken: usize,
}

impl Capacity {
    pub(super) const WORDS: Self =
        Self::new("floats, times and integers beyond 31 bits", FIRST_PAGED - FIRST_WIDE);
    pub(super) const SYMBOLS: Self = Self::new("symbols", FIRST_WIDE);
    pub(super) const TERMS: Self = Self::new("records, terms and sets", FIRST_WIDE);

    pub(super) const fn new(values: &'static str, limit: u32) -> Self {
        Capacity { values, limit, taken: 0 }
    }

    /// What is left after `taken` values.
    pub(super) fn after(self, taken: usize) -> Self {
        Capacity { taken, ..self }
    }

    /// Unwinds unless `count` values fit.
    #[inline]
    pub(super) fn require(self, count: usize) {
        let Capacity { values, limit, taken } = self;
        if taken + count > limit as usize {
            resume_unwind(Box::new(Error::ValueLimit { values, limit, origin: None }));
        }
    }
}

impl Interner {
    /// The result of `work`, or [`Error::ValueLimit`] if it gave an interner more values than that
    /// can hold. An interner unwinds then, so call this around the loading of rows. A run does so itself.
    pub fn checked<T>(work: impl FnOnce() -> T) -> Result<T, Error> {
        catch_unwind(AssertUnwindSafe(work))
            .map_err(|panic| *panic.downcast().unwrap_or_else(|other| resume_unwind(other)))
    }
}

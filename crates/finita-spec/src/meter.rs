//! Limits on the work and the size of a description, which may both be exponential.

use std::cell::Cell;
use std::sync::Arc;

use finita_engine::{Control, Options};

/// The steps for one stratum, beyond those that its input earns. They take a few seconds.
const STEPS: u64 = 100_000_000;
/// The pieces (runs of instants, states or edges) in its description, unless tuples are limited.
const PIECES: u64 = 1 << 22;
/// The steps that a piece is worth, whether it is read or allowed.
const STEPS_PER_PIECE: u64 = 256;

/// Why work on a description ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Limit,
    Stopped,
}

/// Counts steps, so that whether a description is too large does not depend on the machine.
pub(crate) struct Meter {
    control: Arc<Control>,
    steps: Cell<u64>,
    pieces: u64,
    saw_infinity: Cell<bool>,
}

impl Meter {
    /// A meter for work on `input` rows and pieces.
    pub(crate) fn new(options: &Options, input: u64) -> Self {
        let pieces = options.max_tuples.unwrap_or(PIECES + 4 * input);
        let earned = input + options.max_tuples.map_or(0, |most| most.saturating_sub(PIECES) / 8);
        let steps = Cell::new(STEPS.saturating_add(earned.saturating_mul(STEPS_PER_PIECE)));
        Meter { control: options.control.clone(), steps, pieces, saw_infinity: Cell::new(false) }
    }

    pub(crate) fn spend(&self, steps: usize) -> Result<(), Halt> {
        if self.control.is_stopped() {
            return Err(Halt::Stopped);
        }
        self.steps.set(self.steps.get().checked_sub(steps as u64).ok_or(Halt::Limit)?);
        Ok(())
    }

    /// Fails if a description may not have this many pieces.
    pub(crate) fn hold(&self, pieces: usize) -> Result<(), Halt> {
        if pieces as u64 > self.pieces { Err(Halt::Limit) } else { Ok(()) }
    }

    /// The result of `work`, or none if that needs more than half of the steps that are left.
    pub(crate) fn attempt<T>(
        &self,
        work: impl FnOnce() -> Result<Option<T>, Halt>,
    ) -> Result<Option<T>, Halt> {
        let kept = self.steps.get() / 2;
        self.steps.set(self.steps.get() - kept);
        let result = work();
        self.steps.set(self.steps.get() + kept);
        if matches!(result, Err(Halt::Limit)) { Ok(None) } else { result }
    }

    pub(crate) fn control(&self) -> &Control {
        &self.control
    }

    /// Notes that the work, whether or not it ends, has found infinitely many facts.
    pub(crate) fn note_infinity(&self) {
        self.saw_infinity.set(true);
    }

    pub(crate) fn saw_infinity(&self) -> bool {
        self.saw_infinity.get()
    }
}

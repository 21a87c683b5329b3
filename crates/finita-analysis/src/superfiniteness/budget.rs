//! Bounds the work by counting steps, so that a verdict does not depend on the machine.

/// How many steps the methods that can take exponential time may use.
///
/// A step is about one operation on a set of columns. Normal-form deduction has the budget once
/// for all the questions on a relation, and the search of the automaton once for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    steps: u64,
}

/// The steps of the polynomial methods are operations on words, so they get this many times more.
const POLYNOMIAL_FACTOR: u64 = 50;

impl Budget {
    /// A budget of `steps`.
    pub const fn new(steps: u64) -> Self {
        Budget { steps }
    }

    /// Its size.
    pub const fn steps(self) -> u64 {
        self.steps
    }

    pub(super) fn meter(self) -> Meter {
        Meter { left: self.steps }
    }

    pub(super) fn polynomial_meter(self) -> Meter {
        Meter { left: self.steps.saturating_mul(POLYNOMIAL_FACTOR) }
    }
}

impl Default for Budget {
    fn default() -> Self {
        Budget::new(20_000_000)
    }
}

/// What is left of a budget.
pub(super) struct Meter {
    left: u64,
}

/// The budget has run out.
pub(super) struct Spent;

pub(super) type Metered<T = ()> = Result<T, Spent>;

impl Meter {
    /// Once it has failed, it always does.
    pub(super) fn spend(&mut self, steps: usize) -> Metered {
        self.left = self.left.saturating_sub(steps as u64);
        if self.left == 0 { Err(Spent) } else { Ok(()) }
    }
}

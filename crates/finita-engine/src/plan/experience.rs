//! What the earlier plans of a recursive rule have shown, for the search for its next one.

use super::{Lookup, Request};

/// The nanoseconds in a unit of [work](crate::exec::Report::work).
pub(crate) const WORK: f64 = 10.0;
/// Plans should run this many times as long as the search for them.
pub(crate) const RUN_TO_SEARCH: f64 = 16.0;

#[derive(Clone, Default)]
pub(crate) struct Experience {
    /// The work that they did, and the nanoseconds that they were expected to take.
    pub(crate) work: u64,
    pub(crate) expected: f64,
    /// The nanoseconds that it took to find them.
    pub(crate) effort: f64,
    /// Joins that have multiplied their rows, each with how many went in and came out.
    swellings: Vec<(Lookup, [u64; 2])>,
}

impl Experience {
    pub(crate) fn note_swelling(&mut self, lookup: &Lookup, rows: [u64; 2]) {
        match self.swellings.iter_mut().find(|known| known.0 == *lookup) {
            Some((_, known)) => *known = [known[0] + rows[0], known[1] + rows[1]],
            None => self.swellings.push((lookup.clone(), rows)),
        }
    }

    /// How many groups `lookup` was seen to find for a row, if that was many. No statistics of one
    /// relation can tell that the rows of another favour its commonest values.
    pub(super) fn fan_out(&self, lookup: &Lookup) -> Option<f64> {
        let (_, [before, after]) = self.swellings.iter().find(|known| known.0 == *lookup)?;
        Some(*after as f64 / *before as f64)
    }

    /// The nanoseconds that may go into improving on a plan that is thought to `cost` so much.
    ///
    /// Estimates for long bodies can be a hundred times too high, so a recursion goes by the work
    /// that it has really done.
    pub(super) fn allowance(&self, cost: f64, request: &Request) -> f64 {
        if request.delta.is_none() {
            return cost * request.runs / RUN_TO_SEARCH;
        }
        let spent = self.work as f64 * WORK;
        let accuracy = if self.expected > 0.0 { (spent / self.expected).min(1.0) } else { 0.5 };
        (spent / RUN_TO_SEARCH - self.effort).max(2.0 * cost * accuracy / RUN_TO_SEARCH)
    }
}

//! Finds a proof of least height, in four steps.
//!
//! 1. An ordinary run *settles* the given rows, and the relations that are negated or aggregated.
//! 2. With those fixed the rules are positive. They all run at once, so the round in which a row
//!    first appears is its height. That stops at the goal, and so ends on an infinite model too.
//! 3. A second fixpoint descends from the goal, and chooses lower premises for each row it meets.
//! 4. Repeated steps are folded, the matches of aggregates are proved in turn, and the compiler's
//!    helpers are left out.

mod demand;
mod derivation;
mod descent;
mod far;
mod fold;
mod matches;
mod outline;
mod pieces;
mod plan;
mod pump;
mod search;
mod shift;
mod steps;

use finita_engine::Options;
use finita_ir::Program;
use finita_spec::{Error, Specification};

use self::plan::Plan;
use self::search::Search;
use crate::Explanation;
use crate::words::Words;

/// About a quarter of a second's work. Narrowing can cost more than it saves on a smaller model.
const TRIAL_TUPLES: u64 = 1 << 22;

/// The question why a query holds.
pub struct Why {
    plan: Plan,
    words: Words,
    folds: bool,
    /// So many tuples are derived before the search is narrowed.
    trial: u64,
}

impl Why {
    /// Asks about the last query of `written`, a program without errors as its user wrote it. Of
    /// several answers, the least among those with the lowest proofs is taken.
    ///
    /// # Panics
    /// If it has no query.
    pub fn new(written: &Program) -> Self {
        let (core, goal) = crate::core::core(written);
        let plan = Plan::new(core, goal);
        Why { words: Words::new(written, &plan.settling), plan, folds: true, trial: TRIAL_TUPLES }
    }

    /// Shows each turn of a repeated step, unless there would be more than about 100,000.
    pub fn unfolded(self) -> Self {
        Why { folds: false, ..self }
    }

    /// Narrows the search to what the query's constants lead to once it has derived so many `tuples`.
    /// That changes its time and not its result.
    pub fn narrowed_after(self, tuples: u64) -> Self {
        Why { trial: tuples, ..self }
    }

    /// The program whose result [`prove`](Self::prove) needs. It checks no dependency or theory.
    pub fn program(&self) -> &Program {
        &self.plan.settling
    }

    /// Whether [`prove`](Self::prove) is sure to end even if the query does not hold.
    pub fn always_ends(&self) -> bool {
        self.plan.is_finite
    }

    /// A proof of the query, if it holds. `settled` is the result of [`program`](Self::program).
    pub fn prove(
        &self,
        settled: &mut Specification,
        options: &Options,
    ) -> Result<Option<Explanation>, Error> {
        let mut search = Search::new(&self.plan, settled, options)?;
        let Some(root) = search.run(self.trial)? else { return Ok(None) };
        let matches = search.all_matches(root, self.folds)?;
        Ok(Some(outline::outline(&search, &self.words, &matches, root)))
    }
}

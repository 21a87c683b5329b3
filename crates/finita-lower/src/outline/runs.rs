//! Groups clauses into the pieces that are lowered and checked at once.

use std::hash::BuildHasher;
use std::sync::Arc;

use finita_syntax::TextSize;
use rustc_hash::FxBuildHasher;

use super::Outline;
use crate::surface::Clause;

/// Up to so many clauses, each rule is a run of its own.
const FEW: usize = 256;
/// Beyond that a run has about so many, since looking at thousands of unchanged ones costs more than
/// doing a few again.
const RUN: u64 = 32;

/// What passes over the whole program need of a clause. Following its pointer would miss the cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Summary {
    /// Where the top-level statement starts that it comes from.
    pub(super) statement: TextSize,
    pub(super) is_query: bool,
    pub(super) is_dependency: bool,
    is_fact: bool,
    has_plan: bool,
    /// It depends on the clause's origin alone, so that an edit elsewhere moves no boundary.
    starts_run: bool,
}

impl Summary {
    pub(super) fn new(clause: &Clause, statement: TextSize) -> Self {
        Summary {
            statement,
            is_query: clause.is_query,
            is_dependency: clause.dependency.is_some(),
            is_fact: clause.is_fact(),
            has_plan: clause.has_plan(),
            starts_run: FxBuildHasher.hash_one(clause.heads().next()).is_multiple_of(RUN),
        }
    }
}

impl Outline {
    /// The clauses, in order. Facts that follow each other are one run, and a rule with a `.plan` is alone.
    pub fn runs(&self) -> impl Iterator<Item = &[Arc<Clause>]> {
        let (is_large, mut rest) = (self.clauses.len() > FEW, &self.clauses[..]);
        let runs = self.summaries.chunk_by(move |one, next| {
            one.is_fact == next.is_fact
                && (one.is_fact || is_large && !(one.has_plan || next.has_plan || next.starts_run))
        });
        runs.filter_map(move |run| rest.split_off(..run.len()))
    }
}

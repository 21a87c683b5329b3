//! Removes function symbols from a program (Huyn, Algorithm 4.1).
//!
//! A relation becomes one *flat* relation for each pattern of function symbols that its rows can
//! have, with a column for each leaf of the pattern. `p(x, $f(x, y)) :- v(x, y).` becomes
//! `p_1(x, x, y) :- v(x, y).`, and a rule that reads `p` gets a copy that reads `p_1`.
//!
//! The paper works upwards, and copies each rule for every subset of its atoms. Here the patterns
//! are found from the outputs downwards, as its section 6 suggests: each atom is asked only for the
//! patterns that the atoms before it allow, and a column that nobody reads is left out. So a program
//! whose terms have no bound is still flattened if its outputs cannot see the deep ones.

mod differences;
mod emit;
mod prepare;
mod search;
mod shape;

use finita_ir::{Program, RelationId};

use self::search::Search;

/// What to flatten.
pub(crate) struct Request {
    /// The relations that must keep their rows.
    pub(crate) wanted: Vec<RelationId>,
    /// By relation, whether it may have rows from outside. Those beyond the list have none.
    pub(crate) stored: Vec<bool>,
    /// By relation, whether its terms stay as they are.
    pub(crate) whole: Vec<bool>,
    /// By type, whether its terms are taken apart.
    pub(crate) splits: Vec<bool>,
}

/// How many matches of a head or an atom may be tried.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub(crate) steps: usize,
    /// Further steps for each rule of the program.
    pub(crate) per_rule: usize,
}

/// A flattened program, which keeps the ids of the original.
pub(crate) struct Flat {
    pub(crate) program: Program,
    /// The wanted relations that can have no row.
    pub(crate) empty: Vec<RelationId>,
}

/// The flat program would have too many rules, or terms that are too large.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TooLarge {
    /// The rule that was being flattened.
    pub origin: finita_ir::Origin,
}

pub(crate) fn flatten(
    program: &Program,
    request: &Request,
    budget: Budget,
) -> Result<Flat, TooLarge> {
    let mut search =
        Search::new(program, request, budget.steps + budget.per_rule * program.rules.len());
    let wanted: Vec<_> = request.wanted.iter().map(|&relation| search.want(relation)).collect();
    search.run()?;
    let is_empty = |(&relation, &flat)| (!search.has_rows(flat)).then_some(relation);
    let empty = request.wanted.iter().zip(&wanted).filter_map(is_empty).collect();
    Ok(Flat { program: emit::emit(&search, wanted), empty })
}

impl Request {
    pub(crate) fn is_stored(&self, relation: RelationId) -> bool {
        self.stored.get(relation.index()) == Some(&true)
    }
}

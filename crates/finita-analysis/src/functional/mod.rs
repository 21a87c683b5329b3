//! Recognises the *functional* rules of Chomicki and Imieliński, "Relational Specifications of
//! Infinite Query Answers", whose models have finite descriptions.
//!
//! A relation may be infinite in one *functional column*. A variable that takes its values from
//! such columns alone is *open*, and all others are finite. A rule is functional if each literal
//! has at most one open variable, and uses it in one of these ways:
//!
//! | Use | Example |
//! |---|---|
//! | In one column of an atom, plus something finite | `at(t + d, stop)` |
//! | In one column, under constructors whose other arguments are finite | `at($move(s, a, b), b)` |
//! | Compared with something finite, perhaps through `/` and `%` | `t < 600`, `t / 60 % 24 = h` |
//! | If it is a time, the same by its ticks or a field | `d within f..t`, `d = date(y, 3, _)` |
//!
//! The paper's other condition, domain independence, is [safety](crate::check_safety).

mod advance;
mod affine;
mod anchor;
mod columns;
mod edit;
mod isolate;
mod read;
mod signature;
mod skeleton;
mod views;

use finita_ir::{
    Atom, Comparator, ConstructorId, Literal, Origin, RelationId, Rule, Term, TimeFunction,
    VariableId,
};

pub use advance::{Advance, advance};
pub use affine::linear;
pub use columns::{find_columns, growing_functionally};
pub use edit::{add_variable, equal, mentions, replace, replace_in_rule, variables};
pub use signature::Signature;
pub use skeleton::Skeleton;

/// Why a rule is not functional.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Departure {
    /// It lets a second column of its relation take infinitely many values.
    SecondColumn,
    /// One of its literals or terms joins two open variables.
    TwoVariables,
    /// It uses an open variable in a way that is not among the three.
    Operation,
    /// It aggregates over infinitely many rows.
    Aggregate,
    /// It negates its own recursion where time does not, or may not, advance.
    Negation,
    /// It reads a relation that is declared `.infinite`.
    InfiniteBase,
    /// Its stratum chooses among its rows, which takes listing them.
    Selection,
}

/// A rule that leaves the class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blame {
    /// The rule.
    pub origin: Origin,
    /// How it leaves.
    pub departure: Departure,
}

/// A rule whose open variables are independent: none is defined in terms of another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OpenRule {
    /// The rule.
    pub rule: Rule,
    /// Its open variables.
    pub open: Vec<VariableId>,
}

/// A functional rule, with its literals sorted by what they do.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FunctionalRule {
    /// The rule that was read.
    pub rule: Rule,
    /// Its head, unless that has no open variable.
    pub head: Option<FunctionalAtom>,
    /// The positive atoms that have an open variable.
    pub positive: Vec<FunctionalAtom>,
    /// The negated ones.
    pub negative: Vec<FunctionalAtom>,
    /// The comparisons that have one.
    pub tests: Vec<Test>,
    /// The aggregates that have one as a parameter, or read a relation with a functional column.
    pub aggregates: Vec<finita_ir::Aggregate>,
    /// The other literals.
    pub finite: Vec<Literal>,
}

/// An atom with an open variable in one column, which holds `word(variable)` if that is a term and
/// `variable + offset` if it is a number or a time. The relation itself may be finite.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FunctionalAtom {
    /// The relation.
    pub relation: RelationId,
    /// The column.
    pub column: usize,
    /// The arguments in the other columns.
    pub key: Vec<Term>,
    /// The open variable.
    pub variable: VariableId,
    /// What is added to it.
    pub offset: Term,
    /// The constructors around it, innermost first.
    pub word: Vec<Letter>,
}

/// A constructor with all its arguments but the one that it [wraps](Signature::spine).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Letter {
    /// The constructor.
    pub constructor: ConstructorId,
    /// Those arguments.
    pub arguments: Vec<Term>,
}

/// `(factor * variable + offset) / unit % modulus comparator value`
///
/// The factor is 1 where there is a unit or a modulus. A term is compared under its word.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Test {
    /// The open variable.
    pub variable: VariableId,
    /// What it is multiplied by, which is not zero.
    pub factor: i64,
    /// What is then added.
    pub offset: Term,
    /// What the sum is divided by.
    pub unit: Option<Term>,
    /// What the remainder is then taken by.
    pub modulus: Option<Term>,
    /// The constructors around it, innermost first, if it is a term.
    pub word: Vec<Letter>,
    /// If it is a time, what stands in its place: one view of it, or the first of two less the second.
    pub views: Vec<View>,
    /// The comparison.
    pub comparator: Comparator,
    /// The finite side.
    pub value: Term,
}

/// `functions(time + shift)`, for an open time.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct View {
    /// What is added to it.
    pub shift: Term,
    /// What is then applied, innermost first.
    pub functions: Vec<TimeFunction>,
}

impl FunctionalAtom {
    /// Whether the column holds just the variable.
    pub fn is_bare(&self) -> bool {
        self.word.is_empty() && self.offset == affine::ZERO
    }

    fn keyed(&self, relation: RelationId) -> Atom {
        Atom { relation, arguments: self.key.clone() }
    }
}

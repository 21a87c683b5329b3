//! The answers, and their evidence.

/// Whether a constraint holds in every fixpoint model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "there is no fourth answer")]
pub enum Decision {
    /// It does.
    Yes(Method),
    /// It fails in a fixpoint model, which need not be the least.
    No(Method, Counterexample),
    /// Neither could be proved.
    Unknown(Doubt),
}

/// What gave an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Armstrong's axioms, with no look at any rule.
    Axioms,
    /// The polynomial test for one linear recursive rule.
    Sirup,
    /// Pebbling the automaton of a linear program, which is polynomial and can only say yes.
    Pebbling,
    /// A search of that automaton for an endless word with no accepted prefix.
    Automaton,
    /// Normal-form deduction of partial constraints: Nonen's Algorithm 3.1.
    Deduction,
}

/// The methods that a prover may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Methods {
    /// The fast ones, and then deduction for what they leave.
    All,
    /// All but deduction.
    Fast,
    /// Deduction alone.
    Deduction,
}

/// Why there is no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// The budget ran out.
    Budget,
    /// None of the methods allowed decides it.
    Methods,
    /// There is no proof, but the unfolding that stands in the way may be one that no model has.
    Inexact {
        /// A rule of it whose built-ins, constants or negation may rule it out.
        rule: usize,
    },
}

/// A rule/goal tree with one rule at each goal, in which the chase never succeeds.
///
/// Its branches may be endless, so it is given as a graph whose root is the first step. To get a
/// model, take a copy of the tree for each number `n`, and put one fixed value in the variables
/// that are chased and `n` in the others. A base relation has no steps.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counterexample {
    /// The goals.
    pub steps: Vec<Step>,
}

/// A goal of a [`Counterexample`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The rule that derives it.
    pub rule: usize,
    /// The step for each derived atom of that rule, in order.
    pub subgoals: Vec<usize>,
}

impl Method {
    /// Its name in verdicts.
    pub fn name(self) -> &'static str {
        match self {
            Method::Axioms => "axioms",
            Method::Sirup => "sirup",
            Method::Pebbling => "pebbling",
            Method::Automaton => "automaton",
            Method::Deduction => "deduction",
        }
    }
}

//! Rules over terms: each relation gets an automaton that reads a term from the inside out.
//!
//! A term is a *word*: a letter that starts it, such as `$start`, and then the letters that wrap
//! it, such as `$move(_, "hall", "lab")`. A mixed constructor gives one letter for each list of
//! other arguments that some instance uses. A state of the automaton is one of the paper's
//! clusters, and the keys that hold in it are its slice.

mod alphabet;
mod expression;
mod ground;
mod least;
mod machine;
mod minimise;
mod summarise;

pub(crate) use alphabet::{Alphabet, Letter, LetterId};
pub(crate) use ground::solve;
pub(crate) use machine::{Machine, State};

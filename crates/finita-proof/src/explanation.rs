//! What is shown of a proof, or of the lack of one.

use finita_ir::{Origin, RelationId, Value};

/// A forest of lines, in which a line that is needed twice is shared. It has no cycle.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// The lines.
    pub lines: Vec<Line>,
    /// Those that stand for the query.
    pub roots: Vec<usize>,
}

/// A literal with values for its variables, and what is known of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// The literal as a program would have it. A very deep term is cut short.
    pub text: String,
    /// Its row, if it is a fact of a relation that the user wrote. An unknown value is a term.
    pub row: Option<(RelationId, Vec<Value>)>,
    /// Why it holds, or does not.
    pub ground: Ground,
    /// The lines that it rests on, in the order of its rule.
    pub children: Vec<usize>,
}

/// What a [`Line`] says of its literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ground {
    /// It follows from its children by this clause, dependency or formula.
    Derived(Origin),
    /// It follows from its children because two values are equal.
    Equated,
    /// It follows from its one child by the steps just above it, taken again and again.
    Repeated {
        /// How many steps make one turn.
        steps: usize,
        /// How many turns are left out.
        times: u64,
    },
    /// The program states it.
    Stated(Origin),
    /// An input of this relation has it.
    Input(RelationId),
    /// A counter, a lattice or coalescing made it, or it follows from rows that were later dropped.
    Kept,
    /// It is a negation, and no row matches.
    Absent,
    /// It is true, and needs no proof.
    Holds,
    /// It is one of the matches of the aggregate above it, and its children are its atoms.
    Matched,
    /// That aggregate has so many more matches. The line has no text.
    MoreMatches(usize),
    /// It does not hold.
    Missing,
    /// No fact or input has it.
    NotGiven,
    /// A fact or an input has it, but its relation keeps another row in its place.
    NotKept,
    /// This view or dependency has an unknown value where it has a known one.
    Unknown(Origin),
    /// This clause does not derive it. The children say how far it gets.
    Tried(Origin),
    /// The head of this clause does not match it.
    Mismatch(Origin),
    /// This clause derives it, but its relation keeps another row in its place.
    Dropped(Origin),
    /// It is false, and so for every other way to meet the literals before it.
    Fails {
        /// How many ways there are in all, unless that is infinite.
        ways: Option<u128>,
    },
}

impl Explanation {
    /// Adds a line without children.
    pub(crate) fn add(&mut self, text: String, ground: Ground) -> usize {
        self.add_over(text, ground, Vec::new())
    }

    pub(crate) fn add_over(&mut self, text: String, ground: Ground, children: Vec<usize>) -> usize {
        self.lines.push(Line { text, row: None, ground, children });
        self.lines.len() - 1
    }
}

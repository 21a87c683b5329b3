//! Rules over time: each key of a relation gets its own set of instants.
//!
//! Ground rules are solved one strongly connected *part* at a time, so each part has a period of
//! its own. A part goes to the first of three methods that takes it:
//!
//! | Method | Takes | Works on |
//! |---|---|---|
//! | [`saturate`] | What settles after a few steps, given that an atom's own loops take one | Whole sets |
//! | [`forward`] | Rules under which time runs one way, negation included | The instants at which something changes |
//! | [`zigzag`] | All other rules without negation | Every instant |

mod calendar;
mod comparison;
mod forward;
mod ground;
mod parts;
mod record;
mod saturate;
mod scale;
mod timeline;
mod zigzag;

use std::borrow::Cow;

use smallvec::SmallVec;

pub(crate) use ground::solve;
pub(crate) use scale::Scale;
pub(crate) use timeline::{Lasso, Timeline};

use crate::instants::{Instant, Instants};
use crate::meter::{Halt, Meter};

/// `head(t) :- t in guard, body.`
#[derive(Clone, Debug)]
struct Gate {
    head: usize,
    guard: Instants,
    body: SmallVec<[Read; 1]>,
}

/// `atom(t - delay)` or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Read {
    atom: usize,
    delay: Instant,
    is_negated: bool,
}

/// Ground rules whose atoms, numbered from zero, all depend on each other.
#[derive(Clone, Debug)]
struct Part {
    /// For each atom, what it holds without recursion.
    seeds: Vec<Instants>,
    gates: Vec<Gate>,
}

impl Gate {
    /// When the gate fires, if the atoms hold `sets`.
    fn fire(&self, sets: &[Instants], meter: &Meter) -> Result<Instants, Halt> {
        apply(
            Cow::Borrowed(&self.guard),
            self.body.iter().map(|read| (&sets[read.atom], *read)),
            meter,
        )
    }
}

impl Part {
    /// The same rules with time running backwards.
    fn mirrored(&self) -> Part {
        let gate = |gate: &Gate| Gate {
            head: gate.head,
            guard: gate.guard.mirrored(),
            body: gate.body.iter().map(|&read| Read { delay: -read.delay, ..read }).collect(),
        };
        Part { seeds: mirror_all(&self.seeds), gates: self.gates.iter().map(gate).collect() }
    }

    fn has_negation(&self) -> bool {
        self.gates.iter().flat_map(|gate| &gate.body).any(|read| read.is_negated)
    }
}

/// What is left of `guard` by these reads of these sets.
fn apply<'a>(
    mut guard: Cow<'_, Instants>,
    reads: impl IntoIterator<Item = (&'a Instants, Read)>,
    meter: &Meter,
) -> Result<Instants, Halt> {
    for (set, read) in reads {
        let operation = if read.is_negated { Instants::but } else { Instants::and };
        guard = Cow::Owned(operation(&guard, set, read.delay, meter)?);
    }
    Ok(guard.into_owned())
}

fn mirror_all(sets: &[Instants]) -> Vec<Instants> {
    sets.iter().map(Instants::mirrored).collect()
}

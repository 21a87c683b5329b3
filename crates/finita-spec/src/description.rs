//! The rows of one relation, by where in its functional column each key holds.

use finita_engine::{Cell, Interner, Rows};
use finita_ir::Kind;

use crate::Key;
use crate::instants::Instants;
use crate::terms::{Alphabet, Machine};
use crate::time::{Scale, Timeline};

pub(crate) enum Description {
    Time(Timeline),
    Terms(Machine),
}

impl Description {
    /// Describes `rows`, whose `column` is of `kind`.
    pub(crate) fn of_rows(
        rows: &Rows,
        (column, kind): (usize, Kind),
        alphabet: &mut Alphabet,
        interner: &Interner,
    ) -> Self {
        let points = rows.iter().map(|row| (without(row, column), row[column]));
        if kind == Kind::Term {
            Description::Terms(Machine::of_points(column, points, alphabet, interner))
        } else {
            Description::Time(Timeline::of_points(
                (column, Scale::of(kind, interner)),
                points,
                interner,
            ))
        }
    }

    pub(crate) fn column(&self) -> usize {
        match self {
            Description::Time(timeline) => timeline.column,
            Description::Terms(machine) => machine.column,
        }
    }

    /// The keys that hold somewhere.
    pub(crate) fn keys(&self) -> Box<dyn Iterator<Item = &Key> + '_> {
        match self {
            Description::Time(timeline) => Box::new(timeline.sets.keys()),
            Description::Terms(machine) => Box::new(machine.keys.iter()),
        }
    }

    /// For each key, how many rows have it, if finitely many do. Huge numbers saturate.
    pub(crate) fn sizes(&self) -> Vec<Option<u128>> {
        match self {
            Description::Time(timeline) => timeline.sets.values().map(|set| set.len()).collect(),
            Description::Terms(machine) => machine.sizes(),
        }
    }

    /// The number of rows, if there is one.
    pub(crate) fn len(&self) -> Option<u128> {
        self.sizes().into_iter().try_fold(0_u128, |sum, size| Some(sum.saturating_add(size?)))
    }

    /// How much it takes to write the description down.
    pub(crate) fn pieces(&self) -> usize {
        match self {
            Description::Time(timeline) => timeline.sets.values().map(|set| set.pieces()).sum(),
            Description::Terms(machine) => {
                machine.states.iter().map(|state| state.facts.len() + state.edges.len()).sum()
            }
        }
    }

    /// The rows at one early value that has any. None if that does not fit in a `number`.
    pub(crate) fn slice(&self, alphabet: &Alphabet, interner: &Interner) -> Option<Vec<Key>> {
        match self {
            Description::Time(timeline) => {
                let instant = timeline.sets.values().map(Instants::sample).min().unwrap_or(0);
                let cell = timeline.scale.cell(instant, interner)?;
                let keys = timeline.sets.iter().filter(|each| each.1.contains(instant));
                Some(keys.map(|(key, _)| with(key, timeline.column, cell)).collect())
            }
            Description::Terms(machine) => {
                let mut states =
                    machine.states.iter().zip(machine.representatives(alphabet, interner));
                let first = states.find(|each| !each.0.facts.is_empty()).into_iter();
                let row = |key: u32, term| with(&machine.keys[key as usize], machine.column, term);
                Some(
                    first
                        .flat_map(|(state, term)| {
                            state.facts.iter().map(move |&key| row(key, term))
                        })
                        .collect(),
                )
            }
        }
    }

    /// The rows, which must be finitely many. None if an instant does not fit in a `number`.
    pub(crate) fn rows(
        &self,
        arity: usize,
        alphabet: &Alphabet,
        interner: &Interner,
    ) -> Option<Rows> {
        let mut rows = Rows::new(arity);
        match self {
            Description::Time(timeline) => {
                for (key, set) in &timeline.sets {
                    for instant in set.iter() {
                        rows.push(&with(
                            key,
                            timeline.column,
                            timeline.scale.cell(instant, interner)?,
                        ));
                    }
                }
            }
            Description::Terms(machine) => {
                for (state, terms) in machine.states.iter().zip(machine.terms(alphabet, interner)) {
                    for key in state.facts.iter().map(|&key| &machine.keys[key as usize]) {
                        terms.iter().for_each(|&term| rows.push(&with(key, machine.column, term)));
                    }
                }
            }
        }
        Some(rows)
    }
}

/// The row that has `cell` in `column` and `key` in the others.
pub(crate) fn with(key: &[Cell], column: usize, cell: Cell) -> Key {
    key[..column].iter().chain([&cell]).chain(&key[column..]).copied().collect()
}

pub(crate) fn without(row: &[Cell], column: usize) -> Key {
    row[..column].iter().chain(&row[column + 1..]).copied().collect()
}

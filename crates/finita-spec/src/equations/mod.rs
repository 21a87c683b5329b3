//! The equational specification of a relation: its facts about representatives, and ground
//! equations whose congruence closure gives every other value a representative.

mod closure;
mod rules;

use finita_engine::Cell;
use finita_ir::RelationId;
use indexmap::{IndexMap, IndexSet};

use crate::description::{Description, with, without};
use crate::instants::Instants;
use crate::meter::Halt;
use crate::time::Timeline;
use crate::{Error, Key, Specification};

/// The equational specification of one described relation.
pub struct Equations<'s> {
    specification: &'s Specification<'s>,
    column: usize,
    /// The primary database: the rows whose functional column holds a representative.
    primary: IndexSet<Key>,
    form: Form,
}

enum Form {
    /// For each key, the one equation between instants that its part of the model has.
    Time(IndexMap<Key, (i64, i64)>),
    /// For each edge of the graph, the term that it leads to and that term's representative.
    Terms(Vec<(Cell, Cell)>),
}

impl Specification<'_> {
    /// The equational specification of `relation`, unless that is listed.
    pub fn equations(&self, relation: RelationId) -> Result<Option<Equations<'_>>, Error> {
        let Some(description) = self.descriptions.get(&relation) else { return Ok(None) };
        let (column, mut primary) = (description.column(), IndexSet::new());
        let form = match description {
            Description::Time(timeline) => self.time_equations(relation, timeline, &mut primary)?,
            Description::Terms(machine) => {
                let interner = self.model.interner();
                let (terms, mut equations) =
                    (machine.representatives(&self.alphabet, interner), Vec::new());
                for (state, &term) in machine.states.iter().zip(&terms) {
                    primary.extend(
                        state
                            .facts
                            .iter()
                            .map(|&key| with(&machine.keys[key as usize], column, term)),
                    );
                    equations.extend(state.edges.iter().map(|&(letter, next)| {
                        (self.alphabet.wrap(letter, term, interner), terms[next as usize])
                    }));
                }
                Form::Terms(equations)
            }
        };
        Ok(Some(Equations { specification: self, column, primary, form }))
    }

    fn time_equations(
        &self,
        relation: RelationId,
        timeline: &Timeline,
        primary: &mut IndexSet<Key>,
    ) -> Result<Form, Error> {
        let (meter, halted) = (self.meter(&self.descriptions[&relation]), self.halted(relation));
        let (origin, mut equations) = (self.origin(relation), IndexMap::new());
        let number = |instant| i64::try_from(instant).map_err(|_| Error::Overflow { origin });
        for lasso in
            timeline.lassos(&meter).map_err(&halted)?.ok_or(Error::NoBeginning { origin })?
        {
            let end = lasso.threshold + lasso.period;
            for (key, set) in lasso.keys.iter().filter_map(|&key| timeline.sets.get_index(key)) {
                equations.insert(key.clone(), (number(lasso.threshold)?, number(end)?));
                let early =
                    set.and(&Instants::between(lasso.start, end), 0, &meter).map_err(&halted)?;
                let size =
                    early.len().and_then(|size| usize::try_from(size).ok()).ok_or(Halt::Limit);
                size.and_then(|size| meter.hold(size.saturating_add(primary.len())))
                    .map_err(&halted)?;
                for instant in early.iter() {
                    primary.insert(with(
                        key,
                        timeline.column,
                        self.model.interner().number(number(instant)?),
                    ));
                }
            }
        }
        Ok(Form::Time(equations))
    }
}

impl Equations<'_> {
    /// Whether the relation has `row`, decided from the primary database and the equations alone.
    pub fn holds(&self, row: &[Cell]) -> bool {
        let (key, value) = (without(row, self.column), row[self.column]);
        let Specification { model, alphabet, .. } = self.specification;
        let (interner, is_primary) =
            (model.interner(), |cell| self.primary.contains(&with(&key, self.column, cell)));
        match &self.form {
            // The closure of one equation under `+ 1` is arithmetic modulo its length.
            Form::Time(equations) => equations.get(&key).is_some_and(|&(from, to)| {
                let (instant, from) = (i128::from(interner.number_of(value)), i128::from(from));
                let least = instant.min(from + (instant - from).rem_euclid(i128::from(to) - from));
                is_primary(interner.number(least as i64))
            }),
            Form::Terms(equations) => {
                closure::congruent(value, equations, alphabet, interner).into_iter().any(is_primary)
            }
        }
    }
}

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
use crate::time::{Scale, Timeline};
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
    /// For each key and form, the one equation between values that its part of the model has.
    Time(Scale, IndexMap<(Key, u8), [Cell; 2]>),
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
        let scale = &timeline.scale;
        for (form, timeline) in timeline.by_form() {
            let cell = |position| {
                scale
                    .cell(scale.at(form, position), self.model.interner())
                    .ok_or(Error::Overflow { origin })
            };
            for lasso in
                timeline.lassos(&meter).map_err(&halted)?.ok_or(Error::NoBeginning { origin })?
            {
                let end = lasso.threshold + lasso.period;
                for (key, set) in lasso.keys.iter().filter_map(|&key| timeline.sets.get_index(key))
                {
                    // A time that has no successor has no equation.
                    if scale.0.is_none() || finita_time::Form::from_bits(form).is_countable() {
                        equations.insert((key.clone(), form), [cell(lasso.threshold)?, cell(end)?]);
                    }
                    let early = set
                        .and(&Instants::between(lasso.start, end), 0, &meter)
                        .map_err(&halted)?;
                    let size =
                        early.len().and_then(|size| usize::try_from(size).ok()).ok_or(Halt::Limit);
                    size.and_then(|size| meter.hold(size.saturating_add(primary.len())))
                        .map_err(&halted)?;
                    for instant in early.iter() {
                        primary.insert(with(key, timeline.column, cell(instant)?));
                    }
                }
            }
        }
        Ok(Form::Time(scale.clone(), equations))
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
            Form::Time(scale, equations) => {
                let instant = scale.instant(value, interner);
                let Some(sides) = equations.get(&(key.clone(), scale.parts(instant).0)) else {
                    return is_primary(value);
                };
                let [from, to] = sides.map(|side| scale.instant(side, interner));
                let least = instant.min(from + (instant - from).rem_euclid(to - from));
                scale.cell(least, interner).is_some_and(is_primary)
            }
            Form::Terms(equations) => {
                closure::congruent(value, equations, alphabet, interner).into_iter().any(is_primary)
            }
        }
    }
}

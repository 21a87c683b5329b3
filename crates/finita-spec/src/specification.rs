//! A model in which some relations are described and not listed, and what can be asked of it.

use std::collections::BTreeMap;

use finita_engine::{Cell, Interner, Model, Options, Rows};
use finita_ir::{Kind, Origin, Program, RelationId};
use rustc_hash::FxHashMap;

use crate::description::{Description, with};
use crate::meter::{Halt, Meter};
use crate::terms::{Alphabet, Machine};
use crate::{Error, Key};

/// The most rows that a description is turned into, unless tuples are limited.
const MOST_ROWS: u64 = 1 << 27;

/// The relations that a program asks for. Each is either *listed* in the engine's [`Model`], or
/// described. Every infinite relation is described, and a large finite one may be.
pub struct Specification<'a> {
    pub(crate) program: &'a Program,
    options: Options,
    pub(crate) model: Model,
    /// Letters and keys are in the order of their values, and machines are minimal.
    pub(crate) alphabet: Alphabet,
    pub(crate) descriptions: BTreeMap<RelationId, Description>,
}

impl<'a> Specification<'a> {
    pub(crate) fn new(
        program: &'a Program,
        options: Options,
        mut model: Model,
        mut alphabet: Alphabet,
        descriptions: FxHashMap<RelationId, Description>,
    ) -> Self {
        model.truncate(&program.schema);
        let (interner, letters) = (model.interner(), alphabet.sort(model.interner()));
        let sorted = descriptions.into_iter().map(|(relation, description)| {
            let mut kinds = program.schema.kinds(relation);
            kinds.remove(description.column());
            (relation, sort(description, &letters, &|a, b| interner.compare_rows(&kinds, a, b)))
        });
        let descriptions = sorted.collect();
        Specification { program, options, model, alphabet, descriptions }
    }

    /// The listed relations. A described one has no rows there.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The same, for further runs whose schema goes on from the program's.
    pub fn model_mut(&mut self) -> &mut Model {
        &mut self.model
    }

    /// Whether `relation` has infinitely many rows.
    pub fn is_infinite(&self, relation: RelationId) -> bool {
        self.descriptions.get(&relation).is_some_and(|each| each.len().is_none())
    }

    /// The column in which `relation` has infinitely many values, if it has.
    pub fn infinite_column(&self, relation: RelationId) -> Option<usize> {
        self.descriptions
            .get(&relation)
            .filter(|each| each.len().is_none())
            .map(Description::column)
    }

    /// The number of rows of `relation`, which is counted without listing them.
    pub fn len(&self, relation: RelationId) -> Result<u128, Error> {
        match self.descriptions.get(&relation).map(Description::len) {
            None => Ok(self.model.len(relation) as u128),
            Some(None) => Err(Error::Infinite { origin: self.origin(relation) }),
            Some(Some(u128::MAX)) => Err(self.halted(relation)(Halt::Limit)),
            Some(Some(size)) => Ok(size),
        }
    }

    /// Puts the rows of `relation` in the [model](Self::model), if they are not there.
    pub fn list(&mut self, relation: RelationId) -> Result<(), Error> {
        if let Some(description) = self.descriptions.get(&relation) {
            let shape = (self.program.schema[relation].columns.len(), self.origin(relation));
            let rows =
                list(description, shape, &self.alphabet, self.model.interner(), &self.options)?;
            self.model.insert(relation, &[rows]);
            self.descriptions.remove(&relation);
        }
        Ok(())
    }

    /// Keeps only the rows of `relation` that share some one value of its functional column, and
    /// lists them.
    pub(crate) fn list_one_slice(&mut self, relation: RelationId) -> Result<(), Error> {
        if let Some(description) = self.descriptions.remove(&relation) {
            let mut rows = Rows::new(self.program.schema[relation].columns.len());
            let slice = description.slice(&self.alphabet, self.model.interner());
            slice
                .ok_or(Error::Overflow { origin: self.origin(relation) })?
                .iter()
                .for_each(|row| rows.push(row));
            self.model.insert(relation, &[rows]);
        }
        Ok(())
    }

    /// The `count` least rows of `relation`, in order. Shallower terms come before deeper ones.
    pub fn least(&self, relation: RelationId, count: usize) -> Result<Rows, Error> {
        let (kinds, interner) = (self.program.schema.kinds(relation), self.model.interner());
        let mut rows = Rows::new(kinds.len());
        let Some(description) = self.descriptions.get(&relation) else {
            self.least_listed(relation, count).iter().for_each(|row| rows.push(row));
            return Ok(rows);
        };
        let (origin, halted) = (self.origin(relation), self.halted(relation));
        let count = description.len().map_or(count, |len| len.min(count as u128) as usize);
        if count as u64 > self.options.max_tuples.unwrap_or(MOST_ROWS) {
            return Err(halted(Halt::Limit));
        }
        match description {
            Description::Time(timeline) => {
                for (key, instant) in timeline.least(count).ok_or(Error::NoBeginning { origin })? {
                    let cell =
                        timeline.scale.cell(instant, interner).ok_or(Error::Overflow { origin })?;
                    rows.push(&with(key, timeline.column, cell));
                }
            }
            Description::Terms(machine) => {
                let meter = Meter::new(&self.options, (count + description.pieces()) as u64);
                let least = machine.least((count, &kinds), &self.alphabet, interner, &meter);
                least.map_err(halted)?.iter().for_each(|row| rows.push(row));
            }
        }
        Ok(rows)
    }

    fn least_listed(&self, relation: RelationId, count: usize) -> Vec<Key> {
        let kinds = self.program.schema.kinds(relation);
        if !kinds.contains(&Kind::Term) {
            return self.sorted(relation).take(count).collect();
        }
        let (mut rows, mut heights) = (Vec::from_iter(self.sorted(relation)), FxHashMap::default());
        rows.sort_by_cached_key(|row| {
            let terms = kinds.iter().zip(row).filter(|each| *each.0 == Kind::Term);
            terms.map(|(_, &term)| self.height(term, &mut heights)).max()
        });
        rows.truncate(count);
        rows
    }

    /// How deeply `term` nests. `known` keeps the answers for its parts.
    pub(crate) fn height(&self, term: Cell, known: &mut FxHashMap<Cell, usize>) -> usize {
        let (types, mut pending) = (&self.program.schema.types, vec![term]);
        while let Some(&next) = pending.last() {
            let parts = self.model.interner().term_of(next).into_iter().flat_map(|(id, cells)| {
                let fields = types[id].fields.iter().zip(cells);
                fields.filter(|each| types[each.0.ty].kind == Kind::Term).map(|each| *each.1)
            });
            match parts.clone().find(|part| !known.contains_key(part)) {
                Some(part) => pending.push(part),
                None => {
                    known.insert(next, 1 + parts.map(|part| known[&part]).max().unwrap_or(0));
                    pending.pop();
                }
            }
        }
        known[&term]
    }

    /// The rows that the model has of `relation`, in order.
    pub(crate) fn sorted(&self, relation: RelationId) -> impl Iterator<Item = Key> {
        let sorted = self.model.sorted(relation);
        (0..sorted.chunks())
            .flat_map(move |at| sorted.chunk(at).iter().map(Key::from).collect::<Vec<_>>())
    }

    pub(crate) fn meter(&self, description: &Description) -> Meter {
        Meter::new(&self.options, description.pieces() as u64)
    }

    /// A rule of `relation` to point at: its last, since the recursive one is seldom the first.
    pub(crate) fn origin(&self, relation: RelationId) -> Origin {
        let own = self.program.rules.iter().filter(|rule| rule.head.relation == relation);
        let last = own.max_by_key(|rule| !rule.body.is_empty());
        last.map_or(Origin { relation, rank: 0 }, |rule| rule.origin)
    }

    pub(crate) fn halted(&self, relation: RelationId) -> impl Fn(Halt) -> Error {
        move |halt| Error::halted(halt, [self.origin(relation)])
    }
}

/// All the rows of `description`, which has `arity` columns and comes from the rule at `origin`.
pub(crate) fn list(
    description: &Description,
    (arity, origin): (usize, Origin),
    alphabet: &Alphabet,
    interner: &Interner,
    options: &Options,
) -> Result<Rows, Error> {
    if description.len().ok_or(Error::Infinite { origin })?
        > options.max_tuples.unwrap_or(MOST_ROWS).into()
    {
        return Err(Error::halted(Halt::Limit, [origin]));
    }
    description.rows(arity, alphabet, interner).ok_or(Error::Overflow { origin })
}

/// `description` in a form that does not depend on how cells were numbered. `letters` has the new
/// id of each letter.
fn sort(
    description: Description,
    letters: &[u32],
    order: &dyn Fn(&Key, &Key) -> std::cmp::Ordering,
) -> Description {
    match description {
        Description::Time(mut timeline) => {
            timeline.sets.sort_unstable_by(|a, _, b, _| order(a, b));
            Description::Time(timeline)
        }
        Description::Terms(Machine { column, keys, mut states }) => {
            for state in &mut states {
                state.edges.iter_mut().for_each(|edge| edge.0 = letters[edge.0 as usize]);
                state.sort();
            }
            let mut machine = Machine::minimal(column, |key| keys[key as usize].clone(), states);
            let unsorted = machine.keys.clone();
            machine.keys.sort_unstable_by(order);
            for state in &mut machine.states {
                let place =
                    |key: &Key| machine.keys.get_index_of(key).expect("it is the same set") as u32;
                state.facts.iter_mut().for_each(|fact| *fact = place(&unsorted[*fact as usize]));
                state.sort();
            }
            Description::Terms(machine)
        }
    }
}

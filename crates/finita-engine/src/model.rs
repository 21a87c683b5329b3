//! The result of a run, to which rows and further runs can be added.

use std::time::Duration;

use finita_ir::{Kind, Origin, Period, RelationId, Schema};

use crate::fixpoint::Periods;
use crate::ranks::Ranks;
use crate::set::Workspace;
use crate::storage::{Mode, Relation};
use crate::{Interner, Rows, Warning};

/// The relations that a program asked for.
pub struct Model {
    pub(crate) interner: Interner,
    pub(crate) relations: Vec<Relation>,
    pub(crate) kinds: Vec<Vec<Kind>>,
    pub(crate) sizes: Vec<usize>,
    pub(crate) derived: u64,
    /// The next value of `autoinc()`.
    pub(crate) counter: u64,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) profile: Vec<RuleProfile>,
    pub(crate) ranks: Ranks,
}

/// What one clause cost and gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleProfile {
    /// The clause.
    pub origin: Origin,
    /// The time in its pipelines, added over all threads.
    pub time: Duration,
    /// The new tuples that it derived. One that two clauses derive in a round counts for the first.
    pub tuples: u64,
}

impl Model {
    /// A model of `schema` with no rows.
    pub fn new(schema: &Schema) -> Self {
        let mut model = Model {
            interner: Interner::new(&schema.types),
            relations: Vec::new(),
            kinds: Vec::new(),
            sizes: Vec::new(),
            derived: 0,
            counter: 0,
            warnings: Vec::new(),
            profile: Vec::new(),
            ranks: Ranks::default(),
        };
        model.declare(schema);
        model
    }

    /// Adds, empty, the relations by which `schema` goes on from the model's own.
    pub fn declare(&mut self, schema: &Schema) {
        for relation in (self.kinds.len()..schema.relations().len()).map(RelationId::new) {
            let width = schema[relation].columns.len().max(1);
            self.relations.push(Relation::empty(width, width - 1));
            self.kinds.push(schema.kinds(relation));
            self.sizes.push(0);
        }
    }

    /// Drops the relations that were declared after those of `schema`.
    pub fn truncate(&mut self, schema: &Schema) {
        let count = schema.relations().len();
        self.relations.truncate(count);
        self.kinds.truncate(count);
        self.sizes.truncate(count);
    }

    /// The number of rows in `relation`, or zero if no output depends on it.
    pub fn len(&self, relation: RelationId) -> usize {
        self.sizes[relation.index()]
    }

    /// Decodes the cells of the rows.
    pub fn interner(&self) -> &Interner {
        &self.interner
    }

    /// What the run noticed.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// An entry for each clause that is not a fact, if [`Options::profile`](crate::Options) was set.
    pub fn profile(&self) -> &[RuleProfile] {
        &self.profile
    }

    /// The tuples that rules have derived, which is what a limit counts.
    pub fn derived(&self) -> u64 {
        self.derived
    }

    /// The rows of `relation` in no particular order, unless it was freed.
    pub fn rows(&self, relation: RelationId) -> Rows {
        let mut rows = Rows::new(self.kinds[relation.index()].len());
        self.relations[relation.index()].for_each_row(|row| rows.push(&row[..rows.arity()]));
        self.ranks.decode(relation, &mut rows);
        rows
    }

    /// Adds rows to `relation`, and derives nothing from them. They may repeat.
    ///
    /// # Panics
    /// If their arity is not the relation's.
    pub fn insert(&mut self, relation: RelationId, rows: &[Rows]) {
        self.unrank();
        self.load(relation, rows, Mode::Parallel);
    }

    /// Coalesces `relation`, whose rows were [inserted](Self::insert) and have this `period`.
    pub fn coalesce(&mut self, relation: RelationId, period: Period) {
        self.unrank();
        let (index, mode) = (relation.index(), Mode::Parallel);
        Periods::new(period, &self.kinds[index], &self.interner)
            .coalesce(&mut self.relations[index], mode);
        self.sizes[index] = self.relations[index].len();
    }

    /// Removes all rows of `relation`.
    pub fn clear(&mut self, relation: RelationId) {
        self.relations[relation.index()].take();
        self.sizes[relation.index()] = 0;
    }

    pub(crate) fn load(&mut self, relation: RelationId, rows: &[Rows], mode: Mode) {
        self.add(relation, rows, |target| {
            let tuples = target.table_of(rows, mode);
            target.extend(tuples, mode.for_rows(rows), &mut Workspace::default());
        });
    }

    /// Lets `store` put `rows` in `relation`, unless there are none.
    pub(crate) fn add(
        &mut self,
        relation: RelationId,
        rows: &[Rows],
        store: impl FnOnce(&mut Relation),
    ) {
        let arity = self.kinds[relation.index()].len();
        assert!(rows.iter().all(|rows| rows.arity() == arity), "rows have their relation's arity");
        if rows.iter().all(Rows::is_empty) {
            return;
        }
        let target = &mut self.relations[relation.index()];
        store(target);
        self.sizes[relation.index()] = target.len();
    }
}

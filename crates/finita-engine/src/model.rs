//! The result of a run, to which rows and further runs can be added.

use std::sync::OnceLock;
use std::time::Duration;

use finita_ir::{Kind, Origin, RelationId, Schema};
use smallvec::SmallVec;

use crate::set::Workspace;
use crate::storage::{Mode, Outbox, Relation};
use crate::{Cell, Interner, Rows, Warning};

/// Rows are loaded in tasks of this many, and fewer than two tasks stay on one thread.
const ROWS_PER_TASK: usize = 8192;

/// The relations that a program asked for.
pub struct Model {
    pub(crate) interner: Interner,
    pub(crate) relations: Vec<Relation>,
    pub(crate) kinds: Vec<Vec<Kind>>,
    pub(crate) sizes: Vec<usize>,
    pub(crate) derived: u64,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) profile: Vec<RuleProfile>,
    /// For each symbol, its place in the order of all symbols.
    pub(crate) symbol_ranks: OnceLock<Vec<u32>>,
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
            warnings: Vec::new(),
            profile: Vec::new(),
            symbol_ranks: OnceLock::new(),
        };
        model.declare(schema);
        model
    }

    /// Adds, empty, the relations by which `schema` goes on from the model's own.
    pub fn declare(&mut self, schema: &Schema) {
        self.symbol_ranks.take();
        for relation in (self.kinds.len()..schema.relations().len()).map(RelationId::new) {
            let width = schema[relation].columns.len().max(1);
            self.relations.push(Relation::empty(width, width - 1));
            self.kinds.push(schema.kinds(relation));
            self.sizes.push(0);
        }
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
        let (arity, layout) =
            (self.kinds[relation.index()].len(), self.relations[relation.index()].primary());
        let (table, set_column) = (layout.table(), layout.set_column());
        let (mut rows, mut row, mut cells) = (Rows::new(arity), Vec::new(), Vec::new());
        for group in table.ids() {
            cells.clear();
            table.set(group).append_to(&mut cells);
            row.clear();
            row.extend(table.key(group));
            row.insert(set_column, 0);
            for &cell in &cells {
                row[set_column] = cell;
                rows.push(&row[..arity]);
            }
        }
        rows
    }

    /// Adds rows to `relation`, and derives nothing from them. They may repeat.
    ///
    /// # Panics
    /// If their arity is not the relation's.
    pub fn insert(&mut self, relation: RelationId, rows: &[Rows]) {
        self.symbol_ranks.take();
        self.load(relation, rows, Mode::Parallel);
    }

    /// Removes all rows of `relation`.
    pub fn clear(&mut self, relation: RelationId) {
        self.relations[relation.index()].take();
        self.sizes[relation.index()] = 0;
    }

    pub(crate) fn load(&mut self, relation: RelationId, rows: &[Rows], mode: Mode) {
        let arity = self.kinds[relation.index()].len();
        assert!(rows.iter().all(|rows| rows.arity() == arity), "rows have their relation's arity");
        let total: usize = rows.iter().map(Rows::len).sum();
        if total == 0 {
            return;
        }
        let mode = if total < 2 * ROWS_PER_TASK { Mode::Serial } else { mode };
        let target = &mut self.relations[relation.index()];
        let (table, set_column) = (target.primary().table(), target.primary().set_column());
        let tasks = rows
            .iter()
            .flat_map(|rows| (0..rows.len()).step_by(ROWS_PER_TASK).map(move |at| (rows, at)));
        let fill = |(rows, start): (&Rows, usize), outbox: &mut Outbox, space: &mut Workspace| {
            let mut key = SmallVec::<[Cell; 8]>::from_elem(0, arity.saturating_sub(1));
            for row in (start..rows.len().min(start + ROWS_PER_TASK)).map(|at| rows.get(at)) {
                key.iter_mut()
                    .enumerate()
                    .for_each(|(at, cell)| *cell = row[at + usize::from(at >= set_column)]);
                outbox.push(&key, row.get(set_column).copied().unwrap_or(0), space);
            }
        };
        let tuples =
            Outbox::collect(table.width(), mode.sharding(table.sharding()), mode, tasks, fill);
        target.extend(tuples, mode, &mut Workspace::default());
        self.sizes[relation.index()] = target.len();
    }
}

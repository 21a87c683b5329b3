//! Loads rows and runs a program.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use finita_ir::{Kind, Program, RelationId};
use smallvec::SmallVec;

use crate::fixpoint::{Run, Worker, evaluate};
use crate::schedule::Schedule;
use crate::set::Workspace;
use crate::storage::{Mode, Outbox, Relation};
use crate::{Cell, Control, Error, Interner, Model, Rows, RuleProfile, Warning};

/// Rows are loaded in tasks of this many, and fewer than two tasks stay on one thread.
const ROWS_PER_TASK: usize = 8192;

/// How to run a program.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Whether arithmetic on `number` wraps around, in place of failing on overflow.
    pub wrap: bool,
    /// The most tuples that rules may derive. Facts and loaded rows do not count.
    pub max_tuples: Option<u64>,
    /// Whether to measure each rule, which slows the run a little.
    pub profile: bool,
    /// Reports progress, and stops the run when asked to.
    pub control: Arc<Control>,
}

/// A program that takes rows and then runs, once.
pub struct Engine {
    schedule: Schedule,
    interner: Interner,
    options: Options,
    relations: Vec<Relation>,
    kinds: Vec<Vec<Kind>>,
}

impl Engine {
    /// Prepares the rules that the outputs of `program` depend on.
    ///
    /// # Panics
    /// This or [`run`](Self::run) may, if the program is ill typed, unsafe or not stratified.
    pub fn new(program: &Program, options: Options) -> Self {
        let interner = Interner::new(&program.schema.types);
        let (schedule, facts) = Schedule::new(program, &interner);
        let kinds: Vec<_> =
            program.schema.relations().map(|(id, _)| program.schema.kinds(id)).collect();
        let relations = schedule.empty_relations(program);
        let mut engine = Engine { schedule, interner, options, relations, kinds };
        for (relation, rows) in facts.into_iter().enumerate() {
            engine.insert(RelationId::new(relation), &[rows]);
        }
        engine
    }

    /// Whether any output depends on `relation`. Rows for another are ignored.
    pub fn needs(&self, relation: RelationId) -> bool {
        self.schedule.places[relation.index()].is_some()
    }

    /// Gives the cells for [`insert`](Self::insert).
    pub fn interner(&self) -> &Interner {
        &self.interner
    }

    /// Adds rows to `relation`. They may repeat.
    ///
    /// # Panics
    /// If their arity is not the relation's.
    pub fn insert(&mut self, relation: RelationId, rows: &[Rows]) {
        let arity = self.kinds[relation.index()].len();
        assert!(rows.iter().all(|rows| rows.arity() == arity), "rows have their relation's arity");
        let total: usize = rows.iter().map(Rows::len).sum();
        if total == 0 || !self.needs(relation) {
            return;
        }
        let mode = if total < 2 * ROWS_PER_TASK { Mode::Serial } else { self.mode() };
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
    }

    /// Evaluates the program.
    pub fn run(self) -> Result<Model, Error> {
        // On a pool thread, each parallel step can start at once and need not be handed over.
        rayon::scope(|_| self.run_stages())
    }

    fn run_stages(mut self) -> Result<Model, Error> {
        let (schedule, mode) = (&self.schedule, self.mode());
        let run = Run {
            schedule,
            interner: &self.interner,
            options: &self.options,
            mode,
            tuples: AtomicU64::new(0),
        };
        let threads = if mode == Mode::Serial { 1 } else { rayon::current_num_threads() };
        let mut workers: Vec<_> = (0..threads).map(|_| Worker::default()).collect();
        let (mut sizes, mut profile) = (vec![0; self.relations.len()], BTreeMap::new());

        for (number, stage) in schedule.stages.iter().enumerate() {
            self.options.control.enter_stratum(number + 1, schedule.stages.len(), stage.members[0]);
            evaluate(&run, number, &mut self.relations, &mut workers)?;
            stage
                .members
                .iter()
                .for_each(|member| sizes[member.index()] = self.relations[member.index()].len());
            stage.spent.iter().for_each(|spent| drop(self.relations[spent.index()].take()));
            for (clause, &(time, tuples)) in
                workers.iter().flat_map(|worker| stage.clauses.iter().zip(&worker.profile))
            {
                let origin = clause.origin;
                let rule = profile.entry(origin).or_insert(RuleProfile {
                    origin,
                    time: Default::default(),
                    tuples: 0,
                });
                (rule.time, rule.tuples) = (rule.time + time, rule.tuples + tuples);
            }
        }

        let mut patterns: Vec<_> =
            workers.into_iter().flat_map(|worker| worker.invalid_patterns).collect();
        patterns.sort_unstable();
        patterns.dedup_by_key(|pattern| pattern.0);
        let warnings = patterns
            .into_iter()
            .map(|(origin, pattern)| Warning::InvalidPattern { origin, pattern });
        Ok(Model {
            interner: self.interner,
            relations: self.relations,
            kinds: self.kinds,
            sizes,
            warnings: warnings.collect(),
            profile: profile.into_values().collect(),
            symbol_ranks: Default::default(),
        })
    }

    fn mode(&self) -> Mode {
        if self.schedule.exposes_ids { Mode::Serial } else { Mode::Parallel }
    }
}

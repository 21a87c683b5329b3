//! Loads rows and runs a program.

use std::sync::Arc;

use finita_ir::{Program, RelationId};

use crate::blame::Suspects;
use crate::fixpoint::{Run, evaluate, size};
use crate::schedule::Schedule;
use crate::{Control, Error, Functors, Interner, Model, Rows, RuleProfile, Warning};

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
    /// The code of the program's functors.
    pub functors: Functors,
}

/// A program that takes rows and then runs, once.
pub struct Engine {
    schedule: Schedule,
    options: Options,
    model: Model,
    suspects: Suspects,
}

impl Engine {
    /// Prepares the rules that the outputs of `program` depend on.
    ///
    /// # Panics
    /// This or [`run`](Self::run) may, if the program is ill typed, unsafe or not stratified.
    pub fn new(program: &Program, options: Options) -> Self {
        let mut model = Model::new(&program.schema);
        let (schedule, facts) = Schedule::new(program, &model.interner);
        model.relations = schedule.empty_relations(program);
        let mut engine = Engine { schedule, options, model, suspects: Suspects::new(program) };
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
        &self.model.interner
    }

    /// The same, for [many symbols at once](Interner::symbols).
    pub fn interner_mut(&mut self) -> &mut Interner {
        &mut self.model.interner
    }

    /// Adds rows to `relation`. They may repeat.
    ///
    /// # Panics
    /// If their arity is not the relation's.
    pub fn insert(&mut self, relation: RelationId, rows: &[Rows]) {
        if self.needs(relation) {
            let mode = self.schedule.mode();
            self.model.add(relation, rows, |target| target.load(rows, mode));
        }
    }

    /// Evaluates the program.
    pub fn run(mut self) -> Result<Model, Error> {
        let mode = self.schedule.mode();
        self.model.rank(&mut self.schedule, mode);
        if let Err(mut error) = self.model.run(&self.schedule, &self.options, None) {
            self.suspects.blame(&mut error, &mut self.model, &self.options);
            return Err(error);
        }
        Ok(self.model)
    }
}

impl Model {
    /// Evaluates the rules of a further `program`, whose schema is this model's or goes on from it.
    ///
    /// A relation without rules there is read where it lies, and one with rules starts from the
    /// rows that it has. Tuples count towards one limit over all runs. After an error the
    /// relations are as they were, but after a contradiction the model has some of its own too.
    ///
    /// # Panics
    /// As [`Engine::new`] does.
    pub fn extend(&mut self, program: &Program, options: &Options) -> Result<(), Error> {
        self.unrank();
        self.declare(&program.schema);
        let (schedule, facts) = Schedule::new(program, &self.interner);
        let mut is_derived = vec![false; self.relations.len()];
        for head in program.rules.iter().map(|rule| rule.head.relation.index()) {
            is_derived[head] = schedule.places[head].is_some();
        }
        let mut originals = Vec::new();
        let fresh = schedule.empty_relations(program).into_iter().zip(facts).enumerate();
        for (index, (empty, facts)) in fresh.filter(|(index, _)| is_derived[*index]) {
            let relation = RelationId::new(index);
            let rows = self.rows(relation);
            originals.push((index, std::mem::replace(&mut self.relations[index], empty)));
            self.load(relation, &[rows, facts], schedule.mode());
        }
        self.run(&schedule, options, Some(&is_derived)).map_err(|mut error| {
            Suspects::new(program).blame(&mut error, self, options);
            for (index, original) in originals {
                self.sizes[index] = original.len();
                self.relations[index] = original;
            }
            error
        })
    }

    /// Evaluates the stages of `schedule`, or in a further run those of the `derived` relations.
    fn run(
        &mut self,
        schedule: &Schedule,
        options: &Options,
        derived: Option<&[bool]>,
    ) -> Result<(), Error> {
        let is_own = |relation: RelationId| derived.is_none_or(|derived| derived[relation.index()]);
        let run = Run::new(schedule, &self.interner, &self.kinds, options, derived.is_none());
        run.resume(self.derived, self.counter);
        let mut workers = run.workers();
        let stages = schedule.stages.iter().enumerate();
        // On a pool thread, each parallel step can start at once and need not be handed over.
        rayon::scope(|_| {
            for (number, stage) in stages.filter(|(_, stage)| is_own(stage.members[0])) {
                options.control.enter_stratum(number + 1, schedule.stages.len(), stage.members[0]);
                Interner::checked(|| evaluate(&run, number, &mut self.relations, &mut workers))
                    .map_err(|limit| limit.reached_by(options.control.progress().rule))??;
                for (at, member) in stage.members.iter().enumerate() {
                    self.sizes[member.index()] = size(stage, at, &self.relations[member.index()]);
                }
                for spent in stage.spent.iter().filter(|&&spent| is_own(spent)) {
                    self.relations[spent.index()].take();
                }
                let costs = workers.iter().flat_map(|each| stage.clauses.iter().zip(&each.profile));
                for (clause, &(time, tuples)) in costs {
                    RuleProfile { origin: clause.origin, time, tuples }.add_to(&mut self.profile);
                }
            }
            Ok(())
        })?;
        self.derived = run.tuples.into_inner();
        self.counter = run.counter.into_inner();

        let mut patterns: Vec<_> =
            workers.into_iter().flat_map(|worker| worker.invalid_patterns).collect();
        patterns.sort_unstable();
        patterns.dedup_by_key(|pattern| pattern.0);
        for (origin, pattern) in patterns {
            let warning = Warning::InvalidPattern { origin, pattern };
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        Ok(())
    }
}

impl RuleProfile {
    /// `profile` is sorted by origin, and stays so.
    fn add_to(self, profile: &mut Vec<RuleProfile>) {
        match profile.binary_search_by_key(&self.origin, |each| each.origin) {
            Ok(at) => {
                profile[at].time += self.time;
                profile[at].tuples += self.tuples;
            }
            Err(at) => profile.insert(at, self),
        }
    }
}

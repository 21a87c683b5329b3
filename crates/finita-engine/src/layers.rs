//! Tells in which round each row is first derived, which is the least height of its proofs.

use finita_ir::{Program, RelationId};
use rustc_hash::FxHashMap;

use crate::blame::Suspects;
use crate::fixpoint::{Run, evaluate_in_layers};
use crate::schedule::Schedule;
use crate::{Error, Model, Options, Rows};

/// The result of [`Model::layers`].
pub struct Layers {
    pub(crate) rows: FxHashMap<RelationId, Rows>,
    pub(crate) is_complete: bool,
}

impl Layers {
    /// The rows of a derived `relation`, each after its round as a `number`.
    pub fn take(&mut self, relation: RelationId) -> Option<Rows> {
        self.rows.remove(&relation)
    }

    /// Whether a further round would derive nothing.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }
}

impl Model {
    /// Applies all the rules of `program` in each round, until `goal` has a row, nothing is new, or
    /// `most_rounds` have passed. It is as [`extend`](Self::extend) otherwise, but the derived
    /// relations are left empty: the rows that they had are those of round 0.
    ///
    /// # Panics
    /// It may if a derived relation is negated,
    /// aggregated or has a policy.
    pub fn layers(
        &mut self,
        program: &Program,
        goal: RelationId,
        most_rounds: u32,
        options: &Options,
    ) -> Result<Layers, Error> {
        self.unrank();
        self.declare(&program.schema);
        let (schedule, facts) = Schedule::in_one_stage(program, &self.interner);
        let mut fresh = schedule.empty_relations(program);
        for &member in schedule.stages.last().iter().flat_map(|stage| &stage.members) {
            let rows = self.rows(member);
            self.relations[member.index()] = fresh[member.index()].take();
            self.load(member, &[rows], schedule.mode());
            self.sizes[member.index()] = 0;
        }
        let run = Run::new(&schedule, &self.interner, &self.kinds, options, false);
        run.resume(self.derived, self.counter);
        let outcome = rayon::scope(|_| {
            evaluate_in_layers(&run, &mut self.relations, facts, goal, most_rounds)
        });
        self.derived = run.tuples.into_inner();
        outcome.map_err(|mut error| {
            Suspects::new(program).blame(&mut error, self, options);
            error
        })
    }
}

//! A proof as the engine's cells, whose steps are shared.

use finita_engine::Cell;
use finita_ir::RelationId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::Plan;

#[derive(Default)]
pub(super) struct Derivation {
    pub(super) steps: Vec<Step>,
    /// The steps that a repeated one refers to, and that must therefore be shown.
    pub(super) turns: FxHashSet<usize>,
    numbers: FxHashMap<(RelationId, Vec<Cell>), usize>,
}

#[derive(Clone)]
pub(super) struct Step {
    pub(super) relation: RelationId,
    pub(super) row: Vec<Cell>,
    pub(super) basis: Basis,
    /// Under a clause, one for each of its positive atoms.
    pub(super) premises: Vec<usize>,
}

#[derive(Clone)]
pub(super) enum Basis {
    Leaf,
    /// A clause of the plan, and a cell for each of its variables that is not local to an aggregate.
    Clause(usize, Vec<Cell>),
    /// The premises are all that a `forall` asks for.
    Every,
    /// See [`Ground::Repeated`](crate::Ground::Repeated).
    Repeated {
        steps: usize,
        times: u64,
    },
}

impl Derivation {
    /// The step of a row. It is a leaf until it is told otherwise.
    pub(super) fn step(&mut self, relation: RelationId, row: &[Cell]) -> usize {
        *self.numbers.entry((relation, row.to_vec())).or_insert_with(|| {
            self.steps.push(Step::leaf(relation, row));
            self.steps.len() - 1
        })
    }

    pub(super) fn add(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    /// Takes over the steps of `other`, and gives what is to be added to their numbers.
    pub(super) fn append(&mut self, other: Derivation) -> usize {
        let offset = self.steps.len();
        self.turns.extend(other.turns.into_iter().map(|step| offset + step));
        for mut step in other.steps {
            step.premises.iter_mut().for_each(|premise| *premise += offset);
            self.steps.push(step);
        }
        offset
    }

    /// The positions of the premises that belong to the same recursion as `step`.
    pub(super) fn recursive_premises(&self, plan: &Plan, step: usize) -> Vec<usize> {
        let stratum = |step: usize| plan.relations[self.steps[step].relation.index()].stratum;
        let premises = &self.steps[step].premises;
        (0..premises.len()).filter(|&at| stratum(premises[at]) == stratum(step)).collect()
    }
}

impl Step {
    pub(super) fn leaf(relation: RelationId, row: &[Cell]) -> Self {
        Step { relation, row: row.to_vec(), basis: Basis::Leaf, premises: Vec::new() }
    }

    pub(super) fn clause(&self) -> Option<(usize, &[Cell])> {
        if let Basis::Clause(clause, cells) = &self.basis { Some((*clause, cells)) } else { None }
    }
}

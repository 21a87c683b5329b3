//! The rules that a relation rests on, reduced to what the chase sees of them.

use finita_ir::{Comparator, Kind, Literal, RelationId, Rule, Value};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::catalog::Catalog;
use super::{Counterexample, Step};
use crate::flat::{FlatRule, Operation, Slot};

/// Derived relations and their rules. The first is the one that is asked about.
pub(super) struct System {
    pub(super) goals: Vec<Goal>,
}

pub(super) struct Goal {
    pub(super) relation: RelationId,
    pub(super) arity: usize,
    pub(super) clauses: Vec<Clause>,
}

/// A rule as its derived atoms, and the constraints of everything else in it.
#[derive(Clone)]
pub(super) struct Clause {
    pub(super) rule: usize,
    pub(super) head: Vec<Slot>,
    pub(super) subgoals: Vec<Subgoal>,
    /// The slots that are finite whatever the head and the subgoals hold. They are on neither side
    /// of the constraints below.
    pub(super) finite: FixedBitSet,
    /// For each slot, those that follow from it alone.
    pub(super) unary: Vec<Vec<Slot>>,
    /// The constraints with two slots or more on the left.
    pub(super) wide: Vec<(Vec<Slot>, Slot)>,
    /// Whether the model of a [`Counterexample`] is sure to satisfy the rule's body.
    is_exact: bool,
}

#[derive(Clone)]
pub(super) struct Subgoal {
    pub(super) goal: usize,
    pub(super) slots: Vec<Slot>,
}

/// A [`Counterexample`] in the terms of a system.
pub(super) struct Tree {
    pub(super) nodes: Vec<(Choice, Vec<usize>)>,
}

/// A goal, and one of its clauses.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub(super) goal: usize,
    pub(super) clause: usize,
}

impl System {
    pub(super) fn new(catalog: &Catalog, root: RelationId) -> Self {
        let relations = IndexSet::from_iter([root]);
        let mut builder = Builder { catalog, relations, fixed_values: FxHashMap::default() };
        let mut goals = Vec::new();
        while let Some(&relation) = builder.relations.get_index(goals.len()) {
            let rules = catalog.rules(relation).iter().copied().chain(catalog.fact(relation));
            let clauses = rules.map(|rule| builder.clause(rule)).collect();
            let arity = catalog.program.schema[relation].columns.len();
            goals.push(Goal { relation, arity, clauses });
        }
        System { goals }
    }

    /// Only the exact clauses. What they support is part of a fixpoint model of them all.
    pub(super) fn exact(&self) -> Self {
        let exact = |goal: &Goal| {
            let clauses = goal.clauses.iter().filter(|clause| clause.is_exact);
            Goal { clauses: clauses.cloned().collect(), ..*goal }
        };
        System { goals: self.goals.iter().map(exact).collect() }
    }

    pub(super) fn clause(&self, choice: Choice) -> &Clause {
        &self.goals[choice.goal].clauses[choice.clause]
    }

    pub(super) fn is_linear(&self) -> bool {
        self.clauses().all(|clause| clause.subgoals.len() <= 1)
    }

    pub(super) fn is_unary(&self) -> bool {
        self.clauses().all(|clause| clause.wide.is_empty())
    }

    fn clauses(&self) -> impl Iterator<Item = &Clause> {
        self.goals.iter().flat_map(|goal| &goal.clauses)
    }
}

impl Tree {
    /// A single branch. After its last choice it goes back to the one at `cycle`, or ends.
    pub(super) fn branch(choices: &[Choice], cycle: Option<usize>) -> Self {
        let next = (1..choices.len()).map(Some).chain([cycle]);
        Tree { nodes: choices.iter().copied().zip(next.map(Vec::from_iter)).collect() }
    }

    pub(super) fn first_inexact_rule(&self, system: &System) -> Option<usize> {
        let mut clauses = self.nodes.iter().map(|(choice, _)| system.clause(*choice));
        clauses.find(|clause| !clause.is_exact).map(|clause| clause.rule)
    }

    pub(super) fn counterexample(self, system: &System) -> Counterexample {
        let step = |(choice, subgoals)| Step { rule: system.clause(choice).rule, subgoals };
        Counterexample { steps: self.nodes.into_iter().map(step).collect() }
    }
}

struct Builder<'a> {
    catalog: &'a Catalog<'a>,
    /// Those of the goals, and those that wait to become one.
    relations: IndexSet<RelationId, FxBuildHasher>,
    /// The value of each kind that a counterexample's model has in chased variables.
    fixed_values: FxHashMap<Kind, Value>,
}

impl Builder<'_> {
    fn clause(&mut self, index: usize) -> Clause {
        let (catalog, rule) = (self.catalog, &self.catalog.program.rules[index]);
        let flat = FlatRule::new(&catalog.program.schema, rule);
        let count = flat.kinds.len();
        let mut constraints = flat.constraints();
        constraints.extend(catalog.given(rule.head.relation, &flat.head));
        let mut subgoals = Vec::new();
        for atom in &flat.atoms {
            constraints.extend(catalog.given(atom.relation, &atom.slots));
            if catalog.is_derived(atom.relation) && !catalog.is_assumed_finite(atom.relation) {
                let goal = self.relations.insert_full(atom.relation).0;
                subgoals.push(Subgoal { goal, slots: atom.slots.clone() });
            }
        }
        if flat.impossible {
            constraints.extend((0..count).map(|slot| (Vec::new(), slot)));
        }

        let finite = finite_slots(count, &constraints);
        let (mut unary, mut wide) = (vec![Vec::new(); count], Vec::new());
        for (mut left, right) in constraints {
            left.retain(|&slot| !finite.contains(slot));
            left.sort_unstable();
            left.dedup();
            match left[..] {
                _ if finite.contains(right) || left.contains(&right) => {}
                [slot] => unary[slot].push(right),
                _ => wide.push((left, right)),
            }
        }
        let is_exact = self.is_exact(rule, &flat, &subgoals);
        Clause { rule: index, head: flat.head, subgoals, finite, unary, wide, is_exact }
    }

    /// A counterexample's model has one value in all chased variables and another in the rest, and
    /// its base relations hold what the positive atoms need. It can meet equalities, any constant
    /// that only base atoms see, and one constant of each kind elsewhere.
    fn is_exact(&mut self, rule: &Rule, flat: &FlatRule, subgoals: &[Subgoal]) -> bool {
        let is_met = |literal: &Literal| match literal {
            Literal::Positive(atom) => !self.catalog.is_assumed_finite(atom.relation),
            Literal::Negative(atom) => {
                let is_total = atom.arguments.iter().all(|term| term.arguments().is_empty());
                is_total && self.catalog.can_be_empty(atom.relation)
            }
            Literal::Compare { comparator, .. } => *comparator == Comparator::Equal,
            Literal::Text { .. } | Literal::Range { .. } | Literal::Aggregate(_) => false,
            Literal::Member { .. } | Literal::False => false,
            other => finita_ir::unknown_variant(other),
        };
        if flat.impossible || !rule.body.iter().all(is_met) {
            return false;
        }
        let mut is_shared = FixedBitSet::with_capacity(flat.kinds.len());
        is_shared
            .extend(flat.head.iter().chain(subgoals.iter().flat_map(|each| &each.slots)).copied());
        let mut values = FxHashMap::default();
        flat.definitions.iter().all(|definition| {
            let Operation::Constant(value) = &definition.operation else { return false };
            let mut is_fixed =
                || self.fixed_values.entry(value.kind()).or_insert_with(|| value.clone()) == value;
            *values.entry(definition.result).or_insert(value) == value
                && (!is_shared.contains(definition.result) || is_fixed())
        })
    }
}

/// The slots, of `count`, that follow from `constraints` with nothing known.
pub(super) fn finite_slots(count: usize, constraints: &[(Vec<Slot>, Slot)]) -> FixedBitSet {
    let mut missing: Vec<_> = constraints.iter().map(|(left, _)| left.len()).collect();
    let mut readers = vec![Vec::new(); count];
    for (index, (left, _)) in constraints.iter().enumerate() {
        left.iter().for_each(|&slot| readers[slot].push(index));
    }
    let mut ready: Vec<_> = (0..constraints.len()).filter(|&index| missing[index] == 0).collect();
    let mut finite = FixedBitSet::with_capacity(count);
    while let Some(index) = ready.pop() {
        let slot = constraints[index].1;
        if !finite.put(slot) {
            for &reader in &readers[slot] {
                missing[reader] -= 1;
                ready.extend((missing[reader] == 0).then_some(reader));
            }
        }
    }
    finite
}

/// The set of `members`, which are below `capacity`.
pub(super) fn set_of(capacity: usize, members: impl IntoIterator<Item = usize>) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(capacity);
    set.extend(members);
    set
}

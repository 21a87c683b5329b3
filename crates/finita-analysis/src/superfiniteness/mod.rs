//! Whether a finiteness constraint holds in every fixpoint model of a program.
//!
//! The methods are those of Nonen's thesis, chapter 3. All rest on one fact: `left -> right` holds
//! exactly if each way of unfolding the relation's rules reaches, at some depth, atoms whose
//! constraints lead from `left` to `right`. Following those constraints is the *chase*, and an
//! unfolding in which it succeeds *witnesses* the constraint.
//!
//! Built-ins take part through the constraints that they give, and negation is left out. That can
//! only add unfoldings, so a yes stands. A no stands only on rules that lose nothing this way.

mod automaton;
mod avf;
mod branch;
mod budget;
mod catalog;
mod decision;
mod deduction;
mod partial;
mod pebbling;
mod rule_goal;
mod search;
mod sirup;
mod solver;
mod system;

use finita_ir::{FinitenessConstraint, Program, RelationId};

pub use automaton::{Automaton, State, Transition};
pub use avf::{AvfEdge, AvfGraph, AvfNode, Crossing, EdgeKind};
pub use budget::Budget;
pub use decision::{Counterexample, Decision, Doubt, Method, Methods, Step};
pub use partial::PartialConstraint;
pub use rule_goal::{Ending, RuleGoalTree, RuleNode};

use catalog::Catalog;
use solver::{Outcome, Solver};
use system::System;

/// Decides one constraint. A [`Prover`] shares the work between several.
pub fn decide(program: &Program, constraint: &FinitenessConstraint, budget: Budget) -> Decision {
    Prover::new(program, budget).decide(constraint)
}

/// Answers questions about one program. Those on one relation are cheapest when asked in a row.
///
/// A rule is named by its index in [`Program::rules`].
pub struct Prover<'p> {
    catalog: Catalog<'p>,
    budget: Budget,
    methods: Methods,
    latest: Option<Solvers>,
}

/// What is known of the relation that was asked about last.
struct Solvers {
    relation: RelationId,
    all_rules: Solver,
    exact_rules: Option<Solver>,
}

impl<'p> Prover<'p> {
    /// A prover that uses every method.
    pub fn new(program: &'p Program, budget: Budget) -> Self {
        Prover { catalog: Catalog::new(program), budget, methods: Methods::All, latest: None }
    }

    /// The same prover with only some of the methods.
    pub fn restrict(self, methods: Methods) -> Self {
        Prover { methods, latest: None, ..self }
    }

    /// Leaves out the models in which `relation` is infinite, for a caller that knows better.
    pub fn assume_finite(&mut self, relation: RelationId) {
        self.catalog.assume_finite(relation);
        self.latest = None;
    }

    /// Whether `relation` has rules, so that an `.fc` on it is a question.
    pub fn is_derived(&self, relation: RelationId) -> bool {
        self.catalog.is_derived(relation)
    }

    /// Whether `constraint` holds in every fixpoint model whose base relations meet their own.
    pub fn decide(&mut self, constraint: &FinitenessConstraint) -> Decision {
        let FinitenessConstraint { relation, left, right } = constraint;
        if left.contains(right) || self.catalog.grants(constraint) {
            return Decision::Yes(Method::Axioms);
        }
        if !self.is_derived(*relation) {
            return Decision::No(Method::Axioms, Counterexample::default());
        }
        let (budget, methods) = (self.budget, self.methods);
        let Solvers { all_rules, exact_rules, .. } = self.solvers(*relation);
        let (method, tree) = match all_rules.solve(left, *right, methods) {
            Outcome::Holds(method) => return Decision::Yes(method),
            Outcome::Open(doubt) => return Decision::Unknown(doubt),
            Outcome::Fails(method, tree) => (method, tree),
        };
        let Some(rule) = tree.first_inexact_rule(&all_rules.system) else {
            return Decision::No(method, tree.counterexample(&all_rules.system));
        };
        let exact =
            exact_rules.get_or_insert_with(|| Solver::new(all_rules.system.exact(), budget));
        match exact.solve(left, *right, methods) {
            Outcome::Fails(method, tree) => {
                Decision::No(method, tree.counterexample(&exact.system))
            }
            Outcome::Holds(_) | Outcome::Open(_) => Decision::Unknown(Doubt::Inexact { rule }),
        }
    }

    /// The strongest partial constraint on a derived relation, unless the budget runs out.
    pub fn partial_constraint(&mut self, relation: RelationId) -> Option<PartialConstraint> {
        self.solvers(relation).all_rules.partial_constraint()
    }

    /// The AVF graph of `relation` and those that it is recursive with, if they are linear.
    pub fn avf_graph(&self, relation: RelationId) -> Option<AvfGraph> {
        AvfGraph::new(&self.catalog, relation)
    }

    /// The automaton of `constraint`, cut off at about `limit` transitions. There is none if a rule
    /// that it rests on reads two derived atoms, or the budget runs out.
    pub fn automaton(&self, constraint: &FinitenessConstraint, limit: usize) -> Option<Automaton> {
        let system = System::new(&self.catalog, constraint.relation);
        Automaton::new(&system, constraint, limit, self.budget)
    }

    /// The rule/goal tree of `constraint`, unfolded until each branch witnesses it or ends, or the
    /// tree has `limit` rules.
    pub fn rule_goal_tree(&self, constraint: &FinitenessConstraint, limit: usize) -> RuleGoalTree {
        let system = System::new(&self.catalog, constraint.relation);
        RuleGoalTree::new(&system, constraint, limit, self.budget)
    }

    fn solvers(&mut self, relation: RelationId) -> &mut Solvers {
        self.latest.take_if(|latest| latest.relation != relation);
        self.latest.get_or_insert_with(|| {
            let all_rules = Solver::new(System::new(&self.catalog, relation), self.budget);
            Solvers { relation, all_rules, exact_rules: None }
        })
    }
}

//! Tries the methods in order, the cheapest first.

use super::budget::Spent;
use super::deduction::Deduction;
use super::pebbling::Pebbling;
use super::search::{self, Found};
use super::system::{System, Tree};
use super::{Budget, Doubt, Method, Methods, PartialConstraint, sirup};

/// A system, and the work on it that does not depend on the question.
pub(super) struct Solver {
    pub(super) system: System,
    budget: Budget,
    pebbling: Option<Pebbling>,
    deduction: Option<Deduction>,
}

pub(super) enum Outcome {
    Holds(Method),
    Fails(Method, Tree),
    Open(Doubt),
}

impl Solver {
    pub(super) fn new(system: System, budget: Budget) -> Self {
        Solver { system, budget, pebbling: None, deduction: None }
    }

    pub(super) fn solve(&mut self, left: &[usize], right: usize, methods: Methods) -> Outcome {
        let mut fallback = Outcome::Open(Doubt::Methods);
        if methods != Methods::Deduction && self.system.is_linear() {
            match self.solve_linear(left, right) {
                // The search proves this only by exhaustion, which deduction mostly does sooner.
                outcome @ (Outcome::Open(_) | Outcome::Holds(Method::Automaton)) => {
                    fallback = outcome
                }
                outcome @ (Outcome::Holds(_) | Outcome::Fails(..)) => return outcome,
            }
        }
        if methods == Methods::Fast {
            return fallback;
        }
        let (deduction, system) = self.deduction();
        match (deduction.refute(system, left, right), fallback) {
            (Ok(None), _) => Outcome::Holds(Method::Deduction),
            (Ok(Some(tree)), _) => Outcome::Fails(Method::Deduction, tree),
            (Err(Spent), proof @ Outcome::Holds(_)) => proof,
            (Err(Spent), _) => Outcome::Open(Doubt::Budget),
        }
    }

    pub(super) fn partial_constraint(&mut self) -> Option<PartialConstraint> {
        let (deduction, system) = self.deduction();
        deduction.partial_constraint(system).ok()
    }

    /// These methods see only unary constraints. Without the others a yes stands, but not a no.
    fn solve_linear(&mut self, left: &[usize], right: usize) -> Outcome {
        let (system, is_unary) = (&self.system, self.system.is_unary());
        if sirup::applies(system)
            && let Ok(found) =
                sirup::refute(system, left, right, &mut self.budget.polynomial_meter())
        {
            return match found {
                None => Outcome::Holds(Method::Sirup),
                Some(tree) if is_unary => Outcome::Fails(Method::Sirup, tree),
                Some(_) => Outcome::Open(Doubt::Methods),
            };
        }
        let meter = &mut self.budget.polynomial_meter();
        if self.pebbling.is_none() {
            self.pebbling = Pebbling::new(system, meter).ok();
        }
        let Some(pebbling) = &mut self.pebbling else { return Outcome::Open(Doubt::Budget) };
        if pebbling.proves(left, right, meter).is_ok_and(|proved| proved) {
            return Outcome::Holds(Method::Pebbling);
        }
        match search::search(system, pebbling, left, right, self.budget) {
            Ok(Found::Nothing) => Outcome::Holds(Method::Automaton),
            Ok(Found::Branch(tree)) if is_unary => Outcome::Fails(Method::Automaton, tree),
            Ok(Found::Branch(_) | Found::FalseLeads) => Outcome::Open(Doubt::Methods),
            Err(Spent) => Outcome::Open(Doubt::Budget),
        }
    }

    fn deduction(&mut self) -> (&mut Deduction, &System) {
        let start = || Deduction::new(&self.system, self.budget.meter());
        (self.deduction.get_or_insert_with(start), &self.system)
    }
}

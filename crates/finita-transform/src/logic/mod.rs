//! Rewrites of formulas that keep their meaning in every structure that is not empty.
//!
//! All but [`normal`] expect negation normal form: there is no `->`, and `!` stands only before an
//! atom, a test or a fixpoint. A `<->` stays whole until it is [expanded](Logic::expand).

#![expect(
    clippy::wildcard_enum_match_arm,
    reason = "a form that a rewrite does not know stays as it is"
)]

mod alike;
mod factor;
mod horn;
mod normal;
mod present;
mod prover;
mod prune;
mod scope;
mod simplify;

use finita_ir::{
    Comparator, ConstructorId, Formula, Junction, Kind, Literal, Quantifier, Term, TypeId,
    Variable, VariableId,
};
use rustc_hash::FxHashMap;

pub(crate) use self::horn::{Clause, Heads, Obstacle, Split};
pub(crate) use self::normal::{negated, normal};
pub(crate) use self::present::present;

/// How much may be copied before a normal form counts as exploded, and how much more for each
/// piece of the input. It takes well under a second to spend.
const BUDGET: (usize, usize) = (200_000, 50);
/// The steps that may go into making formulas shorter. Without more they stay as they are.
const EFFORT: usize = 10_000_000;
/// The same for the prover, which could use up any amount.
const PROOF_STEPS: usize = 2_000_000;

/// The budget is spent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Exploded;

/// The variables of some formulas, and what is left to be spent on them.
pub(crate) struct Logic {
    pub(crate) variables: Vec<Variable>,
    pub(crate) types: Vec<TypeId>,
    pub(crate) budget: usize,
    effort: usize,
    proof_steps: usize,
    /// How many function symbols there are, Skolem functions included.
    functions: usize,
}

impl Logic {
    /// For an input of this `size` that has so many function symbols.
    pub(crate) fn new(size: usize, functions: usize) -> Self {
        let budget = BUDGET.0 + BUDGET.1 * size;
        Logic {
            variables: Vec::new(),
            types: Vec::new(),
            budget,
            effort: EFFORT,
            proof_steps: PROOF_STEPS,
            functions,
        }
    }

    pub(crate) fn add(&mut self, variable: Variable, ty: TypeId) -> VariableId {
        self.variables.push(variable);
        self.types.push(ty);
        VariableId::new(self.variables.len() - 1)
    }

    pub(crate) fn within_budget(&self) -> Result<(), Exploded> {
        if self.budget == 0 { Err(Exploded) } else { Ok(()) }
    }

    /// The same formula with binders of its own.
    pub(crate) fn copy(&mut self, formula: &Formula) -> Formula {
        self.copy_under(&[], formula).1
    }

    /// The same, with new variables for the `bound` ones too.
    pub(crate) fn copy_under(
        &mut self,
        bound: &[VariableId],
        formula: &Formula,
    ) -> (Vec<VariableId>, Formula) {
        self.budget = self.budget.saturating_sub(size(formula) + bound.len());
        let mut old = bound.to_vec();
        formula.walk(&mut |part| old.extend(part.binders()));
        let new: FxHashMap<_, _> = old.into_iter().map(|old| (old, self.like(old))).collect();
        let mut copy = formula.clone();
        copy.rename(&mut |variable| *new.get(&variable).unwrap_or(&variable));
        (bound.iter().map(|variable| new[variable]).collect(), copy)
    }

    /// A copy of `body` with `arguments` for its `parameters`.
    pub(crate) fn instance(
        &mut self,
        parameters: &[VariableId],
        body: &Formula,
        arguments: &[Term],
    ) -> Formula {
        let mut copy = self.copy(body);
        copy.substitute(&mut |variable| {
            let argument = &arguments[parameters.iter().position(|&each| each == variable)?];
            self.budget = self.budget.saturating_sub(compounds(argument));
            Some(argument.clone())
        });
        copy
    }

    /// `variable = term`
    pub(crate) fn equal(&self, variable: VariableId, term: &Term) -> Formula {
        equal(self.variables[variable.index()].kind, Term::Variable(variable), term.clone())
    }

    /// A new variable with the name and the type of `old`.
    fn like(&mut self, old: VariableId) -> VariableId {
        self.add(self.variables[old.index()].clone(), self.types[old.index()])
    }

    fn new_function(&mut self) -> ConstructorId {
        self.functions += 1;
        ConstructorId::new(self.functions - 1)
    }

    /// Whether `steps` of optional work may still be done.
    fn afford(&mut self, steps: usize) -> bool {
        self.effort = self.effort.saturating_sub(steps);
        self.effort > 0 && self.budget > 0
    }
}

fn equal(kind: Kind, left: Term, right: Term) -> Formula {
    Formula::Test(Literal::Compare { comparator: Comparator::Equal, kind, left, right })
}

/// About how long a formula is to read.
pub(crate) fn size(formula: &Formula) -> usize {
    let mut size = 0;
    formula.walk(&mut |part| {
        size += part.binders().len();
        size += match part {
            Formula::Atom(_) | Formula::Test(_) | Formula::Fixpoint(_) => 2,
            _ => usize::from(part.as_truth().is_some()),
        }
    });
    formula.for_each_term(&mut |term| size += compounds(term));
    size
}

fn compounds(term: &Term) -> usize {
    let mut count = 0;
    term.walk(&mut |part| count += usize::from(!part.arguments().is_empty()));
    count
}

/// The variables and the parts of `formula` as `forall x, y: a | b` or `exists x, y: a & b`, with
/// as many quantifiers of that kind in front as will go there.
pub(crate) fn open(quantifier: Quantifier, formula: Formula) -> (Vec<VariableId>, Vec<Formula>) {
    let (mut variables, mut parts, mut pending) = (Vec::new(), Vec::new(), vec![formula]);
    while let Some(next) = pending.pop() {
        match next {
            Formula::Quantified(own, bound, body) if own == quantifier => {
                variables.extend(bound);
                pending.push(*body);
            }
            Formula::Junction(junction, inner) if junction != quantifier.junction() => {
                pending.extend(inner.into_iter().rev());
            }
            part => parts.push(part),
        }
    }
    (variables, parts)
}

/// The parts of `formula` as a `junction`, of which it may be the only one.
pub(crate) fn operands(junction: Junction, formula: Formula) -> Vec<Formula> {
    match formula {
        Formula::Junction(own, parts) if own == junction => parts,
        other => vec![other],
    }
}

pub(crate) fn and(parts: impl IntoIterator<Item = Formula>) -> Formula {
    Junction::And.of(parts)
}

pub(crate) fn or(parts: impl IntoIterator<Item = Formula>) -> Formula {
    Junction::Or.of(parts)
}

pub(crate) fn terms(variables: &[VariableId]) -> Vec<Term> {
    variables.iter().copied().map(Term::Variable).collect()
}

/// Moves `formula` out, and leaves `true`.
pub(crate) fn take(formula: &mut Formula) -> Formula {
    std::mem::replace(formula, Formula::truth(true))
}

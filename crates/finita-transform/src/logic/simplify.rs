//! The simplifications that need no search: phase 4 of DLS, and the laws of Boolean algebra.

use finita_ir::{Atom, Extreme, Fixpoint, Formula, Junction, Term};

use super::alike::alike;
use super::{Logic, negated, size, take, terms};

/// A part that is larger is not looked for again in the parts beside it.
const LARGEST_FACT: usize = 24;
/// One pass can enable the next, but seldom more often than this.
const MOST_PASSES: usize = 8;

/// What the parts beside a formula let it assume: formulas, and their truth.
pub(super) type Facts = Vec<(Formula, bool)>;

impl Logic {
    /// A formula that says the same. Each quantifier in it covers as little as it can.
    pub(crate) fn simplify(&mut self, formula: Formula) -> Formula {
        let mut formula = self.pass(formula, &mut Facts::new());
        for _ in 1..MOST_PASSES {
            let before = size(&formula);
            formula = self.pass(formula, &mut Facts::new());
            if size(&formula) >= before {
                break;
            }
        }
        formula
    }

    pub(super) fn pass(&mut self, formula: Formula, facts: &mut Facts) -> Formula {
        if let Some(value) = self.recall(&formula, facts).or_else(|| evaluate(&formula)) {
            return Formula::truth(value);
        }
        match formula {
            Formula::Not(part) => negated(self.pass(*part, facts)),
            Formula::Junction(junction, parts) => self.junction(junction, parts, facts),
            Formula::Iff(sides) => iff(sides.map(|side| self.pass(side, facts))),
            Formula::Quantified(quantifier, bound, body) => {
                let body = self.pass(*body, facts);
                self.quantify(quantifier, bound, body)
            }
            Formula::Fixpoint(fixpoint) => self.fixpoint(*fixpoint),
            other => other,
        }
    }

    fn recall(&mut self, formula: &Formula, facts: &Facts) -> Option<bool> {
        self.afford(facts.len()).then_some(())?;
        facts.iter().find_map(|(fact, value)| {
            let opposite = [false, true].into_iter().find(|&each| alike(fact, formula, each))?;
            Some(*value != opposite)
        })
    }

    /// A part matters only where the others leave the junction open. Literals go first.
    fn junction(
        &mut self,
        junction: Junction,
        mut parts: Vec<Formula>,
        facts: &mut Facts,
    ) -> Formula {
        let (outer, open) = (facts.len(), junction == Junction::And);
        let mut order: Vec<_> = (0..parts.len()).collect();
        order.sort_by_key(|&at| !is_literal(&parts[at]));
        for at in order {
            parts[at] = self.pass(take(&mut parts[at]), facts);
            if parts[at].as_truth().is_none() && size(&parts[at]) <= LARGEST_FACT {
                facts.push((parts[at].clone(), open));
            }
        }
        facts.truncate(outer);
        junction.of(parts)
    }

    /// No row needs itself to enter a least fixpoint, or to leave a greatest.
    fn fixpoint(&mut self, mut fixpoint: Fixpoint) -> Formula {
        let (relation, start) = (fixpoint.relation, fixpoint.extreme == Extreme::Greatest);
        let own = Formula::Atom(Atom { relation, arguments: terms(&fixpoint.parameters) });
        fixpoint.body = self.pass(fixpoint.body, &mut vec![(own, start)]);
        if !fixpoint.body.reads(&|each| each == relation) {
            return self.instance(&fixpoint.parameters, &fixpoint.body, &fixpoint.arguments);
        }
        let first = self.assume(fixpoint.body.clone(), relation, start);
        if is_constant(&first) == Some(start) {
            return Formula::truth(start);
        }
        Formula::Fixpoint(Box::new(fixpoint))
    }
}

fn is_literal(formula: &Formula) -> bool {
    formula.parts().iter().all(|part| matches!(formula, Formula::Not(_)) && part.parts().is_empty())
}

/// The truth of `formula`, if that follows from its `true` and `false` alone.
fn is_constant(formula: &Formula) -> Option<bool> {
    match formula {
        Formula::Quantified(.., body) => is_constant(body),
        Formula::Junction(junction, parts) => {
            let (open, values) =
                (*junction == Junction::And, Vec::from_iter(parts.iter().map(is_constant)));
            let is_decided = values.contains(&Some(!open));
            (is_decided || !values.contains(&None)).then_some(open != is_decided)
        }
        _ => None,
    }
}

fn evaluate(formula: &Formula) -> Option<bool> {
    match formula.equation()? {
        [left, right] if left == right => Some(true),
        [Term::Constant(left), Term::Constant(right)] if left.kind() == right.kind() => Some(false),
        _ => None,
    }
}

fn iff([left, right]: [Formula; 2]) -> Formula {
    let signed = |formula, positive| if positive { formula } else { negated(formula) };
    match (left.as_truth(), right.as_truth()) {
        (Some(value), _) => signed(right, value),
        (_, Some(value)) => signed(left, value),
        _ if size(&left) <= LARGEST_FACT && alike(&left, &right, false) => Formula::truth(true),
        _ if size(&left) <= LARGEST_FACT && alike(&left, &right, true) => Formula::truth(false),
        _ => match [left, right] {
            [Formula::Not(left), Formula::Not(right)] => Formula::Iff(Box::new([*left, *right])),
            sides => Formula::Iff(Box::new(sides)),
        },
    }
}

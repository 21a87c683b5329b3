//! Drops the parts of a formula that the others make needless, where a short proof shows it.

use finita_ir::{Extreme, Fixpoint, Formula, Junction};

use super::prover::Prover;
use super::{Logic, negated, size, take};

/// A fixpoint is written out if it is reached in so many steps, each of at most this size.
const UNROLLED: (usize, usize) = (4, 300);

impl Logic {
    /// The shortest form of `formula` that is found, where those that are `given` hold.
    pub(crate) fn shorten(&mut self, formula: Formula, given: &[Formula]) -> Formula {
        let (mut formula, mut prover) = (self.simplify(formula), Prover::new());
        given.iter().for_each(|fact| prover.assume(fact, true));
        loop {
            let before = size(&formula);
            formula = self.prune(formula, &mut prover);
            formula = self.simplify(formula);
            if size(&formula) >= before {
                return formula;
            }
        }
    }

    /// The body of `fixpoint` without its relation, if some early stage is provably the last.
    pub(crate) fn unroll(&mut self, fixpoint: &Fixpoint) -> Option<Formula> {
        let Fixpoint { relation, parameters, body, .. } = fixpoint;
        let (is_greatest, budget) = (fixpoint.extreme == Extreme::Greatest, self.budget);
        let mut stage = Formula::truth(is_greatest);
        let is_reached = (0..UNROLLED.0).any(|_| {
            if size(&stage) * size(body) > UNROLLED.1 * UNROLLED.1 / 10 {
                return false;
            }
            let next = self.copy(body);
            let next = self.replace(next, &mut |logic, atom, _| {
                (atom.relation == *relation)
                    .then(|| logic.instance(parameters, &stage, &atom.arguments))
            });
            let (next, mut prover) = (self.simplify(next), Prover::new());
            // Each stage is on one side of the last, so they are equal if it is on the other too.
            prover.assume(&stage, is_greatest);
            let cases = super::operands(
                if is_greatest { Junction::And } else { Junction::Or },
                next.clone(),
            );
            let is_last =
                self.budget > 0 && cases.iter().all(|case| prover.proves(case, is_greatest));
            if !is_last {
                stage = next;
            }
            self.may_prove(prover.steps) && is_last
        });
        self.budget = budget;
        is_reached.then_some(stage)
    }

    /// Whether the prover may go on, now that it has taken these `steps`.
    fn may_prove(&mut self, steps: usize) -> bool {
        self.proof_steps = self.proof_steps.saturating_sub(steps);
        self.proof_steps > 0 && self.budget > 0
    }

    fn prune(&mut self, mut formula: Formula, prover: &mut Prover) -> Formula {
        if !self.may_prove(std::mem::take(&mut prover.steps) + 1) {
            return formula;
        } else if let Some(value) =
            [true, false].into_iter().find(|&it| prover.proves(&formula, it))
        {
            return Formula::truth(value);
        }
        match formula {
            Formula::Junction(junction, mut parts) => {
                // The longest part is the first to be tried without.
                let mut order: Vec<_> = (0..parts.len()).collect();
                order.sort_by_cached_key(|&at| size(&parts[at]));
                for at in order.into_iter().rev() {
                    if !self.may_prove(parts.len()) {
                        break;
                    }
                    let (mark, part) = (prover.mark(), take(&mut parts[at]));
                    let others = parts[..at].iter().chain(&parts[at + 1..]);
                    others.for_each(|other| prover.assume(other, junction == Junction::And));
                    parts[at] = self.prune(part, prover);
                    prover.forget(mark);
                }
                junction.of(parts)
            }
            Formula::Fixpoint(mut fixpoint) => {
                fixpoint.body = self.prune(fixpoint.body, &mut Prover::new());
                Formula::Fixpoint(fixpoint)
            }
            Formula::Not(part) if matches!(*part, Formula::Fixpoint(_)) => {
                negated(self.prune(*part, prover))
            }
            Formula::Quantified(..) | Formula::Iff(_) => {
                formula
                    .parts_mut()
                    .iter_mut()
                    .for_each(|part| *part = self.prune(take(part), prover));
                formula
            }
            literal => literal,
        }
    }
}

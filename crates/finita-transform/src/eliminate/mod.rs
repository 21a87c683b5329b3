//! DLS* (Doherty, Łukaszewicz and Szałas, appendix): removes quantifiers over predicates.
//!
//! | Phase | Where |
//! |---|---|
//! | 1. Preprocessing | [`Eliminator::exists`] takes disjuncts apart, and moves `exists` out |
//! | 2. Preparation | [`Logic::split`] reaches the form of the lemma, by Skolemising if it must |
//! | 3. Ackermann's lemma or the fixpoint theorem | [`Eliminator::ackermann`], and then [`skolem`] |
//! | 4. Simplification | [`Logic::shorten`] |

mod skolem;

use finita_ir::{
    Extreme, Fixpoint, Formula, Junction, Kind, Quantifier, RelationId, Schema, Sentence, TypeId,
    Variable,
};

use crate::logic::{
    Exploded, Heads, Logic, Obstacle, and, negated, normal, open, or, present, size, take,
};

/// A result that nests deeper could not be read back.
const DEEPEST: usize = 150;
/// Other orders of so many predicates are tried, to be rid of a fixpoint.
const MOST_REORDERED: usize = 3;

/// Why a quantifier could not be removed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Resistance {
    /// The part on which both forms of the lemma fail, under its quantifier. An equivalent formula
    /// without that may exist all the same.
    Stuck(Box<Sentence>),
    /// A normal form would be huge.
    TooLarge,
}

impl From<Exploded> for Resistance {
    fn from(Exploded: Exploded) -> Self {
        Resistance::TooLarge
    }
}

/// A formula without quantifiers over predicates that holds in the same structures, finite or not.
///
/// `forall P: (forall y: r(x, y) -> P(y)) -> P(x)` becomes `r(x, x)`. The result has a fixpoint
/// only where no way without one is found.
pub fn eliminate(sentence: &Sentence) -> Result<Sentence, Resistance> {
    let Sentence { schema, variables, formula, .. } = sentence;
    let mut logic = Logic::new(size(formula), schema.types.constructors().len());
    variables.iter().for_each(|variable| _ = logic.add(variable.clone(), TypeId::SYMBOL));
    let mut eliminator = Eliminator { logic, schema };
    let formula = eliminator.all(formula.clone())?;
    let formula = eliminator.logic.shorten(formula, &[]);
    let result = eliminator.sentence(formula);
    eliminator.logic.within_budget()?;
    Ok(result)
}

struct Eliminator<'a> {
    logic: Logic,
    schema: &'a Schema,
}

type Outcome = Result<Formula, Resistance>;

impl Eliminator<'_> {
    /// The normal form of `formula` without its quantifiers over predicates, the inner ones first.
    fn all(&mut self, mut formula: Formula) -> Outcome {
        let Formula::SecondOrder(quantifier, ..) = formula else {
            let mut has_any = false;
            formula.walk(&mut |part| has_any |= matches!(part, Formula::SecondOrder(..)));
            for part in formula.parts_mut().iter_mut().filter(|_| has_any) {
                *part = self.all(take(part))?;
            }
            return Ok(normal(formula));
        };
        // Quantifiers of one kind may go in any order.
        let (mut predicates, mut variables) = (Vec::new(), Vec::new());
        loop {
            formula = if let Formula::SecondOrder(own, predicate, body) = &mut formula
                && *own == quantifier
            {
                predicates.push(*predicate);
                take(body)
            } else if let Formula::Quantified(own, bound, body) = &mut formula
                && *own == quantifier
            {
                variables.append(bound);
                take(body)
            } else {
                break;
            }
        }
        let body = self.all(formula)?;
        let signed =
            |formula| if quantifier == Quantifier::Exists { formula } else { negated(formula) };
        let result = self.block(&predicates, signed(body))?;
        Ok(quantifier.over(variables, signed(result)))
    }

    /// `exists predicates: formula`, in the first order that works without a fixpoint.
    fn block(&mut self, predicates: &[RelationId], formula: Formula) -> Outcome {
        let mut best: Option<Outcome> = None;
        for (at, &predicate) in predicates.iter().enumerate().rev() {
            let others = [&predicates[..at], &predicates[at + 1..]].concat();
            let mut attempt = |this: &mut Self| {
                let result = this.exists(predicate, formula.clone())?;
                (depth(&result) <= DEEPEST).then_some(()).ok_or(Exploded)?;
                this.block(&others, result)
            };
            let outcome = match best {
                None => attempt(self),
                Some(_) => self.on_trial(&mut attempt),
            };
            best = Some(better(best, outcome));
            let is_final =
                |result: &Formula| !has_fixpoint(result) || predicates.len() > MOST_REORDERED;
            if self.logic.budget < size(&formula) || best.iter().flatten().any(is_final) {
                break;
            }
            self.logic.budget -= size(&formula);
        }
        best.unwrap_or(Ok(formula))
    }

    /// `exists predicate: formula`
    fn exists(&mut self, predicate: RelationId, formula: Formula) -> Outcome {
        let is_own = |relation| relation == predicate;
        let formula = self.logic.expand(formula, &|iff| iff.reads(&is_own))?;
        let formula = self.logic.simplify(formula);
        // With one sign only, the full or the empty relation does best.
        if let Some(value) = [true, false].into_iter().find(|&it| !formula.has_atom(&is_own, !it)) {
            let result = self.logic.assume(formula, predicate, value);
            self.logic.within_budget()?;
            return Ok(result);
        }
        let (variables, mut parts) = open(Quantifier::Exists, formula);
        let own: Vec<_> = parts.extract_if(.., |part| part.reads(&is_own)).collect();
        parts.push(match &own[..] {
            [Formula::Junction(Junction::Or, _)] => self.cases(predicate, &own, 0)?,
            _ => self.conjunction(predicate, &own, &parts)?,
        });
        Ok(Quantifier::Exists.over(variables, and(parts)))
    }

    /// The same for `parts` that all have the predicate, beside the `given` ones. Both forms of the lemma are tried first,
    /// since going through the cases of a disjunction copies all the other parts.
    fn conjunction(
        &mut self,
        predicate: RelationId,
        parts: &[Formula],
        given: &[Formula],
    ) -> Outcome {
        let whole = and(parts.iter().cloned());
        let mut best = None;
        for positive in [true, false] {
            let outcome =
                self.on_trial(&mut |this| this.ackermann(predicate, whole.clone(), positive));
            best = match outcome.transpose() {
                Some(outcome) => Some(better(best, outcome)),
                None => best,
            };
        }
        // A clause that others imply may be all that stands in the way.
        if best.iter().flatten().all(has_fixpoint) {
            let shorter = self.logic.shorten(whole.clone(), given);
            if size(&shorter) < size(&whole) {
                return better(best, self.exists(predicate, shorter));
            }
        }
        let is_own = |relation| relation == predicate;
        let disjunctions =
            parts.iter().enumerate().filter(|it| matches!(it.1, Formula::Junction(..)));
        let is_mixed =
            |part: &Formula| part.has_atom(&is_own, true) && part.has_atom(&is_own, false);
        if let Some((at, _)) = disjunctions.min_by_key(|(_, part)| !is_mixed(part))
            && best.iter().flatten().all(has_fixpoint)
        {
            let cases = match best {
                Some(Ok(_)) => self.on_trial(&mut |this| this.cases(predicate, parts, at)),
                _ => self.cases(predicate, parts, at),
            };
            best = Some(better(best, cases));
        }
        best.unwrap_or_else(|| {
            let mut stuck = self.sentence(whole);
            stuck.formula =
                Formula::SecondOrder(Quantifier::Exists, predicate, Box::new(stuck.formula));
            Err(Resistance::Stuck(Box::new(stuck)))
        })
    }

    /// The same, by each case of the disjunction `parts[at]`.
    fn cases(&mut self, predicate: RelationId, parts: &[Formula], at: usize) -> Outcome {
        let mut results = Vec::new();
        for case in parts[at].parts() {
            let case = and(parts[..at].iter().chain([case]).chain(&parts[at + 1..]).cloned());
            let case = self.logic.copy(&case);
            results.push(self.exists(predicate, case)?);
        }
        Ok(or(results))
    }

    /// Lemma 8 or Theorem 9. If the heads are `positive` they give the least relation that will do,
    /// which suits the rest best; otherwise they give the greatest.
    fn ackermann(
        &mut self,
        relation: RelationId,
        formula: Formula,
        positive: bool,
    ) -> Result<Option<Formula>, Resistance> {
        let heads = Heads { relations: &[relation], positive, keys: &[], skolemise: true };
        let split = match self.logic.split(formula, heads) {
            Ok(split) => split,
            Err(Obstacle::Exploded) => return Err(Resistance::TooLarge),
            Err(Obstacle::Alternatives(_) | Obstacle::Existential(_)) => return Ok(None),
        };
        let column = |_| self.logic.add(Variable::anonymous(Kind::Symbol), TypeId::SYMBOL);
        let parameters: Vec<_> = self.schema[relation].columns.iter().map(column).collect();
        let body = self.logic.definition(&split.clauses, &parameters, positive);
        let (body, extreme) =
            (self.logic.simplify(body), if positive { Extreme::Least } else { Extreme::Greatest });
        let mut fixpoint = Fixpoint { extreme, relation, parameters, body, arguments: Vec::new() };
        if fixpoint.body.reads(&|each| each == relation)
            && let Some(body) = self.logic.unroll(&fixpoint)
        {
            fixpoint.body = body;
        }
        // The definition is copied for each atom, so those that can be one are made one.
        let rest = self.logic.factor(and(split.rest));
        let result = self.logic.replace(rest, &mut |logic, atom, _| {
            (atom.relation == relation).then(|| {
                let arguments = atom.arguments.clone();
                logic.copy(&Formula::Fixpoint(Box::new(Fixpoint { arguments, ..fixpoint.clone() })))
            })
        });
        self.logic.within_budget()?;
        let result = skolem::remove(&mut self.logic, result, &split.functions);
        let result = result.map(|result| self.logic.shorten(result, &[]));
        self.logic.within_budget()?;
        Ok(result)
    }

    /// Does `attempt` on half of the budget, so that its failure leaves room for another.
    fn on_trial<T>(&mut self, attempt: &mut impl FnMut(&mut Self) -> T) -> T {
        let kept = self.logic.budget / 2;
        self.logic.budget -= kept;
        let outcome = attempt(self);
        self.logic.budget += kept;
        outcome
    }

    fn sentence(&mut self, formula: Formula) -> Sentence {
        let formula = present(self.logic.factor(formula));
        Sentence::new(self.schema.clone(), self.logic.variables.clone(), formula)
    }
}

/// A result before a failure, one without a fixpoint before one with, and then the shorter.
fn better(first: Option<Outcome>, second: Outcome) -> Outcome {
    let rank = |outcome: &Outcome| match outcome {
        Ok(formula) => (u8::from(has_fixpoint(formula)), size(formula)),
        Err(_) => (2, 0),
    };
    first.filter(|first| rank(first) <= rank(&second)).unwrap_or(second)
}

fn has_fixpoint(formula: &Formula) -> bool {
    matches!(formula, Formula::Fixpoint(_)) || formula.parts().iter().any(has_fixpoint)
}

fn depth(formula: &Formula) -> usize {
    1 + formula.parts().iter().map(depth).max().unwrap_or(0)
}

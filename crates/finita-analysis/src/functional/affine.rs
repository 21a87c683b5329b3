//! Terms of type `number` as sums of multiples of some variables, and times as a variable and a shift.

use finita_ir::{Function, Kind, Term, TimeFunction, Value, VariableId};

use super::mentions;

pub(super) const ZERO: Term = Term::Constant(Value::Number(0));

/// The factor and the offset that make `term` equal to `factor * variable + offset`, if any do.
pub fn linear(term: &Term, variable: VariableId) -> Option<(i64, Term)> {
    Affine::exactly(term, &[variable]).map(|each| (each.factor(variable), each.rest))
}

/// `factor * variable + … + rest`, with numbers taken as unbounded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Affine {
    pub(super) factors: Vec<(VariableId, i64)>,
    pub(super) rest: Term,
}

impl Affine {
    /// `term` in terms of `variables`, unless one of them stands under another operation.
    pub(super) fn exactly(term: &Term, variables: &[VariableId]) -> Option<Affine> {
        Some(Affine::loosely(term, variables)).filter(|each| !mentions(&each.rest, variables))
    }

    /// The same, but what stands under another operation is left in the rest.
    pub(super) fn loosely(term: &Term, variables: &[VariableId]) -> Affine {
        let part = |term| Affine::loosely(term, variables);
        let nothing = Affine { factors: Vec::new(), rest: ZERO };
        let found = match (term, term.arguments()) {
            _ if !mentions(term, variables) => None,
            (Term::Variable(variable), _) => {
                Some(Affine { factors: vec![(*variable, 1)], rest: ZERO })
            }
            (Term::Call(Function::Add, Kind::Number, _), [a, b]) => part(a).plus(1, &part(b)),
            (Term::Call(Function::Time(TimeFunction::Shift), ..), [time, count]) => {
                Some(part(time))
                    .filter(|time| !time.factors.is_empty())
                    .and_then(|time| time.plus(1, &part(count)))
            }
            (Term::Call(Function::Subtract, Kind::Number, _), [a, b]) => part(a).plus(-1, &part(b)),
            (Term::Call(Function::Negate, Kind::Number, _), [a]) => nothing.plus(-1, &part(a)),
            (
                Term::Call(Function::Multiply, Kind::Number, _),
                [Term::Constant(Value::Number(times)), a]
                | [a, Term::Constant(Value::Number(times))],
            ) => nothing.plus(*times, &part(a)),
            _ => None,
        };
        found.unwrap_or_else(|| Affine { factors: Vec::new(), rest: term.clone() })
    }

    /// `self + times * other`, unless a factor overflows.
    pub(super) fn plus(mut self, times: i64, other: &Affine) -> Option<Affine> {
        for &(variable, factor) in &other.factors {
            let sum = self.factor(variable).checked_add(factor.checked_mul(times)?)?;
            self.factors.retain(|each| each.0 != variable);
            self.factors.extend((sum != 0).then_some((variable, sum)));
        }
        self.rest = match times {
            1 => sum(self.rest, other.rest.clone()),
            -1 => difference(self.rest, other.rest.clone()),
            _ if other.rest == ZERO => self.rest,
            _ => {
                let times = Term::Constant(Value::Number(times));
                sum(self.rest, call(Function::Multiply, times, other.rest.clone()))
            }
        };
        Some(self)
    }

    pub(super) fn factor(&self, variable: VariableId) -> i64 {
        self.factors.iter().find(|each| each.0 == variable).map_or(0, |each| each.1)
    }

    /// The variable and the rest, if this is just their sum.
    pub(super) fn into_shift(self) -> Option<(VariableId, Term)> {
        if let [(variable, 1)] = self.factors[..] { Some((variable, self.rest)) } else { None }
    }
}

pub(super) fn constant(term: &Term) -> Option<i64> {
    if let Term::Constant(Value::Number(number)) = term { Some(*number) } else { None }
}

pub(super) fn sum(left: Term, right: Term) -> Term {
    match (constant(&left), constant(&right)) {
        (Some(0), _) => right,
        (_, Some(0)) => left,
        (Some(a), Some(b)) if a.checked_add(b).is_some() => Term::Constant(Value::Number(a + b)),
        _ => call(Function::Add, left, right),
    }
}

/// `start + distance`, where `start` is of `kind`.
pub(super) fn moved(kind: Kind, start: Term, distance: Term) -> Term {
    match kind {
        Kind::Time(_) if distance == ZERO => start,
        Kind::Time(ty) => TimeFunction::Shift.call(ty, [start, distance]),
        Kind::Number | _ => sum(start, distance),
    }
}

pub(super) fn difference(left: Term, right: Term) -> Term {
    match (constant(&left), constant(&right)) {
        (_, Some(0)) => left,
        (Some(a), Some(b)) if a.checked_sub(b).is_some() => Term::Constant(Value::Number(a - b)),
        _ if left == right => ZERO,
        _ => call(Function::Subtract, left, right),
    }
}

pub(super) fn call(function: Function, left: Term, right: Term) -> Term {
    Term::Call(function, Kind::Number, vec![left, right])
}

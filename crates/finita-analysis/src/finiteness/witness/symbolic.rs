//! Values that may have unknown parts, and what can be proved of them.

use finita_ir::{Comparator, ConstructorId, Function, Kind, Value, unknown_variant};

use finita_ir::{TimeFunction, TypeId};
use finita_time::{Calendar, Direction};

use super::super::arithmetic::{exact, is_integer, measure};
use super::super::linear::{Facts, Linear};

/// Values with more parts or bytes than this are not built, since a rule can double them.
const LARGEST: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Symbolic {
    Known(Value),
    /// A value with this measure. Unless it is an integer, the measure is an unknown of its own,
    /// so that equal measures mean equal values.
    Open(Kind, Linear),
    /// A term with a field that is not known.
    Built(ConstructorId, Vec<Symbolic>),
}

/// Why a call gave no value.
pub(crate) enum Failure {
    Overflow,
    /// It is, or may be, an error of the run.
    Undefined,
}

impl Symbolic {
    pub(super) fn build(constructor: ConstructorId, fields: Vec<Symbolic>) -> Symbolic {
        match known(&fields) {
            Some(values) => Symbolic::Known(Value::Term(constructor, values.into())),
            None => Symbolic::Built(constructor, fields),
        }
    }

    pub(super) fn kind(&self) -> Kind {
        match self {
            Symbolic::Known(value) => value.kind(),
            Symbolic::Open(kind, _) => *kind,
            Symbolic::Built(..) => Kind::Term,
        }
    }

    /// Its constructor and fields, if it is a term whose top is known.
    pub(super) fn parts(&self) -> Option<(ConstructorId, Vec<Symbolic>)> {
        match self {
            Symbolic::Known(Value::Term(constructor, fields)) => Some((*constructor, lift(fields))),
            Symbolic::Built(constructor, fields) => Some((*constructor, fields.clone())),
            Symbolic::Known(_) | Symbolic::Open(..) => None,
        }
    }

    /// A float counts as zero.
    pub(super) fn measure(&self) -> Linear {
        match self {
            Symbolic::Known(value) => measure(value).unwrap_or(0).into(),
            Symbolic::Open(_, measure) => measure.clone(),
            Symbolic::Built(_, fields) => {
                let terms = fields.iter().filter(|field| field.kind() == Kind::Term);
                terms.fold(1.into(), |size, field| size.plus(&field.measure()))
            }
        }
    }

    pub(super) fn is_small(&self) -> bool {
        self.weight() <= LARGEST
    }

    fn weight(&self) -> usize {
        fn weight(value: &Value) -> usize {
            if let Value::Term(_, fields) = value {
                1 + fields.iter().map(weight).sum::<usize>()
            } else {
                1
            }
        }
        match self {
            Symbolic::Known(Value::Symbol(text)) => text.len(),
            Symbolic::Known(value) => weight(value),
            Symbolic::Open(..) => 1,
            Symbolic::Built(_, fields) => 1 + fields.iter().map(Symbolic::weight).sum::<usize>(),
        }
    }

    /// Whether `self comparator other` is sure to hold.
    pub(super) fn is(&self, comparator: Comparator, other: &Symbolic, facts: &Facts) -> bool {
        if let (Symbolic::Known(one), Symbolic::Known(other)) = (self, other) {
            return holds(comparator, one, other);
        }
        let (kind, mine, theirs) = (self.kind(), self.measure(), other.measure());
        match comparator {
            Comparator::Equal if is_integer(kind) => {
                facts.proves(&mine, &theirs) && facts.proves(&theirs, &mine)
            }
            Comparator::Equal => self == other,
            Comparator::NotEqual if kind != Kind::Float => {
                let (top, other_top) = (self.parts(), other.parts());
                top.zip(other_top).is_some_and(|(one, other)| one.0 != other.0)
                    || facts.proves_less(&mine, &theirs)
                    || facts.proves_less(&theirs, &mine)
            }
            Comparator::NotEqual => false,
            Comparator::Less => is_integer(kind) && facts.proves_less(&mine, &theirs),
            Comparator::LessOrEqual => is_integer(kind) && facts.proves(&mine, &theirs),
            Comparator::Greater | Comparator::GreaterOrEqual => {
                other.is(comparator.flipped(), self, facts)
            }
            other => unknown_variant(&other),
        }
    }
}

pub(super) fn lift(values: &[Value]) -> Vec<Symbolic> {
    values.iter().cloned().map(Symbolic::Known).collect()
}

pub(super) fn known(values: &[Symbolic]) -> Option<Vec<Value>> {
    values
        .iter()
        .map(|each| if let Symbolic::Known(value) = each { Some(value.clone()) } else { None })
        .collect()
}

pub(super) fn holds(comparator: Comparator, one: &Value, other: &Value) -> bool {
    let order = match (one, other) {
        (Value::Float(one), Value::Float(other)) => one.get().partial_cmp(&other.get()),
        _ => Some(one.cmp(other)),
    };
    match comparator {
        Comparator::Equal => one == other,
        Comparator::NotEqual => order.is_none_or(|order| order.is_ne()),
        Comparator::Less => order.is_some_and(|order| order.is_lt()),
        Comparator::LessOrEqual => order.is_some_and(|order| order.is_le()),
        Comparator::Greater | Comparator::GreaterOrEqual => holds(comparator.flipped(), other, one),
        other => unknown_variant(&other),
    }
}

/// Whether a call may be an error of the run for a reason other than overflow, given its last
/// operand if that is a constant.
pub(super) fn is_partial(function: Function, kind: Kind, last: Option<i128>) -> bool {
    let divides = matches!(function, Function::Divide | Function::Remainder);
    let converts =
        matches!(function, Function::ToNumber | Function::ToUnsigned | Function::ToFloat);
    if let Function::Time(function) = function {
        function.is_partial() && function != TimeFunction::Shift
    } else if is_integer(kind) {
        function == Function::Reinterpret(Kind::Symbol)
            || divides && last.is_none_or(|last| last == 0)
            || function == Function::Power && last.is_none_or(|last| last < 0)
    } else {
        converts && (function, kind) != (Function::ToFloat, Kind::Float)
    }
}

/// The result of a call: computed if that is easy, and otherwise open with what is known of it.
pub(super) fn call(
    function: Function,
    kind: Kind,
    operands: &[Symbolic],
    facts: &mut Facts,
) -> Result<Symbolic, Failure> {
    let measures: Vec<_> = operands.iter().map(Symbolic::measure).collect();
    let is_positive = |last: &Linear| is_integer(kind) && facts.at_least(last, 1);
    if measures
        .last()
        .is_some_and(|last| is_partial(function, kind, last.as_constant()) && !is_positive(last))
    {
        return Err(Failure::Undefined);
    }
    if let Some(result) = known(operands).and_then(|values| compute(function, &values)) {
        return result.map(Symbolic::Known);
    }
    let made = function.result(kind);
    let linear = exact(function, kind, &measures);
    if let Some(linear) = linear.as_ref().filter(|_| is_integer(made)) {
        return Ok(Symbolic::Open(made, linear.clone()));
    }
    let result = facts.unknown(made);
    match linear {
        Some(linear) => facts.assume_equal(&result, &linear),
        None => facts.relate(function, kind, &measures, &result),
    }
    Ok(Symbolic::Open(made, result))
}

/// The same for an operation on times. One that is not known can only be moved on for ever.
pub(super) fn time_call(
    function: TimeFunction,
    (ty, calendar): (TypeId, &Calendar),
    operands: &[Symbolic],
    facts: &mut Facts,
) -> Result<Symbolic, Failure> {
    if let Some(values) = known(operands) {
        return function
            .evaluate(ty, calendar, &values)
            .map(Symbolic::Known)
            .map_err(|_| Failure::Undefined);
    }
    let goes_on = |(sign, direction)| {
        calendar.is_endless(direction) && facts.at_least(&operands[1].measure().times(sign), 0)
    };
    let is_shift = function == TimeFunction::Shift
        && [(1, Direction::Forward), (-1, Direction::Backward)].into_iter().any(goes_on);
    if function.is_partial() && !is_shift {
        return Err(Failure::Undefined);
    }
    call(Function::Time(function), Kind::Time(ty), operands, facts)
}

/// The everyday operations on values. The divisor is not zero.
pub(crate) fn compute(function: Function, operands: &[Value]) -> Option<Result<Value, Failure>> {
    use Value::{Float, Number, Symbol, Unsigned};
    let checked = |result: Option<i64>| Some(result.map(Number).ok_or(Failure::Overflow));
    Some(Ok(match (function, operands) {
        (Function::Negate, [Number(x)]) => return checked(x.checked_neg()),
        (Function::Add, [Number(x), Number(y)]) => return checked(x.checked_add(*y)),
        (Function::Subtract, [Number(x), Number(y)]) => return checked(x.checked_sub(*y)),
        (Function::Multiply, [Number(x), Number(y)]) => return checked(x.checked_mul(*y)),
        (Function::Divide, [Number(x), Number(y)]) => return checked(x.checked_div(*y)),
        (Function::Remainder, [Number(x), Number(y)]) => Number(x.wrapping_rem(*y)),
        (Function::Power, [Number(x), Number(y)]) => {
            return checked(x.checked_pow((*y).try_into().ok()?));
        }
        (Function::BitAnd, [Number(x), Number(y)]) => Number(x & y),
        (Function::BitOr, [Number(x), Number(y)]) => Number(x | y),
        (Function::BitXor, [Number(x), Number(y)]) => Number(x ^ y),
        (Function::Add, [Unsigned(x), Unsigned(y)]) => Unsigned(x.wrapping_add(*y)),
        (Function::Add, [Float(x), Float(y)]) => (x.get() + y.get()).into(),
        (Function::Multiply, [Float(x), Float(y)]) => (x.get() * y.get()).into(),
        (Function::Min, _) => operands.iter().min()?.clone(),
        (Function::Max, _) => operands.iter().max()?.clone(),
        (Function::Set, _) => Value::set(operands.iter().cloned()),
        (Function::Cardinality, [Value::Set(members)]) => Number(members.len() as i64),
        (Function::Length, [Symbol(text)]) => Number(text.len() as i64),
        (Function::ToString, [Number(x)]) => x.to_string().as_str().into(),
        (Function::Concatenate, _) => {
            let parts = operands
                .iter()
                .map(|each| if let Symbol(text) = each { Some(&**text) } else { None });
            parts.collect::<Option<String>>()?.as_str().into()
        }
        _ => return None,
    }))
}

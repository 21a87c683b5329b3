//! What each built-in says about the measures of its operands and its result.
//!
//! The *measure* of an integer is itself, that of a symbol is its length and that of a term is the
//! number of its constructors, a set counting as one. A float has none, and gets an unknown of which nothing is known.
//! A time counts as an integer: its bits, which order as it does and rise with its first tick.

use finita_ir::{Function, Kind, TimeFunction, Value, unknown_variant};
use finita_time::Time;

use super::linear::{Facts, Linear};

pub(super) fn is_integer(kind: Kind) -> bool {
    matches!(kind, Kind::Number | Kind::Unsigned | Kind::Time(_))
}

pub(super) fn measure(value: &Value) -> Option<i128> {
    Some(match value {
        Value::Number(number) => (*number).into(),
        Value::Unsigned(number) => (*number).into(),
        Value::Float(_) => return None,
        Value::Time(_, time) => time.to_bits().into(),
        Value::Symbol(text) => text.len() as i128,
        Value::Nil => 0,
        Value::Set(_) => 1,
        Value::Term(_, fields) => {
            let terms = fields.iter().filter(|field| field.kind() == Kind::Term);
            1 + terms.filter_map(measure).sum::<i128>()
        }
        other => unknown_variant(other),
    })
}

/// The measure of a call's result, where that is linear whatever the operands are.
pub(super) fn exact(function: Function, kind: Kind, operands: &[Linear]) -> Option<Linear> {
    let (x, y) = (operands.first()?, operands.last()?);
    match (function, kind) {
        (Function::Length, _)
        | (Function::ToString, Kind::Symbol)
        | (Function::ToUnsigned, Kind::Unsigned)
        | (Function::Ordinal | Function::ToNumber, Kind::Number) => Some(x.clone()),
        (Function::Concatenate, _) => Some(operands[1..].iter().fold(x.clone(), |a, b| a.plus(b))),
        (Function::Add, Kind::Number) => Some(x.plus(y)),
        (Function::Subtract, Kind::Number) => Some(x.minus(y)),
        (Function::Negate, Kind::Number) => Some(x.times(-1)),
        (Function::BitNot, Kind::Number) => Some(x.times(-1).offset(-1)),
        (Function::Multiply, Kind::Number) => {
            y.as_constant().map(|y| x.times(y)).or_else(|| x.as_constant().map(|x| y.times(x)))
        }
        _ => None,
    }
}

impl Facts {
    /// Adds what follows, given the facts so far, from `result` being that of a call that is not
    /// [`exact`].
    #[expect(clippy::wildcard_enum_match_arm, reason = "it is sound to know nothing of a function")]
    pub(super) fn relate(
        &mut self,
        function: Function,
        kind: Kind,
        operands: &[Linear],
        result: &Linear,
    ) {
        let (Some(x), Some(y)) = (operands.first(), operands.last()) else { return };
        match function {
            Function::Substring => self.substring(x, &operands[1], y, result),
            Function::ToString => self.assume(&1.into(), result),
            Function::Time(function) => self.time(function, x, y, result),
            _ if !is_integer(kind) => {}
            Function::Add | Function::Subtract | Function::Multiply if kind == Kind::Unsigned => {
                match exact(function, Kind::Number, operands) {
                    Some(ideal) if self.fits_unsigned(&ideal) => self.assume_equal(result, &ideal),
                    Some(ideal) if function != Function::Subtract => self.assume(result, &ideal),
                    Some(_) | None => {}
                }
            }
            Function::Multiply => self.product(x, y, result),
            Function::Divide => self.quotient(x, y, result),
            Function::Remainder => {
                self.towards_zero(x, result);
                if self.at_least(y, 1) {
                    self.assume(result, &y.offset(-1));
                    self.assume(&y.times(-1).offset(1), result);
                }
            }
            Function::Power if kind == Kind::Number && self.at_least(x, 0) => {
                let grows = self.at_least(y, 1);
                self.assume(&if grows { x.clone() } else { 0.into() }, result);
            }
            Function::BitAnd => {
                for mask in operands {
                    if self.at_least(mask, 0) {
                        self.towards_zero(mask, result);
                    }
                }
            }
            Function::BitOr | Function::BitXor if self.at_least(x, 0) && self.at_least(y, 0) => {
                self.assume(&0.into(), result);
                self.assume(result, &x.plus(y));
            }
            Function::ShiftLeft | Function::ShiftRight | Function::ShiftRightUnsigned => {
                self.shift(function, x, y, result);
            }
            Function::Not | Function::And | Function::Or | Function::Xor => {
                self.assume(&0.into(), result);
                self.assume(result, &1.into());
            }
            Function::Min => self.least(operands, result),
            Function::Max => {
                let negated: Vec<_> = operands.iter().map(|each| each.times(-1)).collect();
                self.least(&negated, &result.times(-1));
            }
            Function::ToNumber | Function::ToUnsigned if self.fits_both(x) => {
                self.assume_equal(x, result)
            }
            _ => {}
        }
    }

    /// Adds what follows from `result` being in `range(from, to, step)`.
    pub(super) fn relate_range(&mut self, operands: &[Linear], result: &Linear) {
        for sign in [1, -1] {
            let (from, to) = (operands[0].times(sign), operands[1].times(sign));
            let steps_on = operands.get(2).is_some_and(|step| self.at_least(&step.times(sign), 1));
            if steps_on || self.proves(&from, &to) {
                self.assume(&from, &result.times(sign));
                self.assume(&result.times(sign), &to.offset(-1));
            }
        }
    }

    /// Adds what follows from `one != other`, for integers.
    pub(super) fn separate(&mut self, one: &Linear, other: &Linear) {
        for (low, high) in [(one, other), (other, one)] {
            if self.proves(low, high) {
                self.assume(&low.offset(1), high);
            }
        }
    }

    pub(super) fn at_least(&self, value: &Linear, least: i128) -> bool {
        self.proves(&least.into(), value)
    }

    /// Whether `value` is the same as a `number` and as an `unsigned`.
    fn fits_both(&self, value: &Linear) -> bool {
        self.at_least(value, 0) && self.proves(value, &i128::from(i64::MAX).into())
    }

    /// `result` lies between zero and `value`.
    fn towards_zero(&mut self, value: &Linear, result: &Linear) {
        for sign in [1, -1] {
            if self.at_least(&value.times(sign), 0) {
                self.assume(&0.into(), &result.times(sign));
                self.assume(&result.times(sign), &value.times(sign));
            }
        }
    }

    fn time(&mut self, function: TimeFunction, x: &Linear, y: &Linear, result: &Linear) {
        let tick = i128::from(Time::BITS_PER_TICK);
        if function == TimeFunction::Shift {
            // A unit is a tick or more.
            for sign in [1, -1] {
                if self.at_least(&y.times(sign), 0) {
                    self.assume(&x.plus(&y.times(tick)).times(sign), &result.times(sign));
                }
            }
        } else if function == TimeFunction::Ticks {
            self.assume(&result.times(tick), x);
            self.assume(x, &result.times(tick).offset(tick - 1));
        } else if matches!(function, TimeFunction::Earliest | TimeFunction::Latest) {
            self.assume(x, result);
        }
        if function == TimeFunction::Earliest {
            self.assume(result, &x.offset(tick - 1));
        }
    }

    fn product(&mut self, x: &Linear, y: &Linear, result: &Linear) {
        if x == y {
            self.assume(x, result);
            self.assume(&x.times(-1), result);
        }
        for (one, other) in [(x, y), (y, x)] {
            let Some(factor) = [2, 1, 0].into_iter().find(|&least| self.at_least(other, least))
            else {
                continue;
            };
            for sign in [1, -1] {
                if self.at_least(&one.times(sign), 0) {
                    self.assume(&one.times(sign * factor), &result.times(sign));
                }
            }
        }
    }

    fn quotient(&mut self, x: &Linear, y: &Linear, result: &Linear) {
        let constant = y.as_constant().filter(|&divisor| divisor > 0);
        if let Some(divisor) = constant {
            self.assume(&result.times(divisor), &x.offset(divisor - 1));
            self.assume(&x.offset(1 - divisor), &result.times(divisor));
        }
        let least = constant.or_else(|| [2, 1].into_iter().find(|&least| self.at_least(y, least)));
        if let Some(divisor) = least {
            self.towards_zero(x, &result.times(divisor));
        }
    }

    fn shift(&mut self, function: Function, x: &Linear, y: &Linear, result: &Linear) {
        let factor = y.as_constant().map(|bits| 1 << (bits & 63));
        if function == Function::ShiftLeft {
            if let Some(ideal) = factor.map(|factor| x.times(factor)).filter(|x| self.fits_both(x))
            {
                self.assume_equal(result, &ideal);
            }
        } else if function == Function::ShiftRight || self.at_least(x, 0) {
            if let Some(factor) = factor {
                self.assume(&result.times(factor), x);
                self.assume(&x.offset(1 - factor), &result.times(factor));
            }
            self.towards_zero(x, result);
        }
    }

    fn least(&mut self, operands: &[Linear], result: &Linear) {
        let small = (-1..=1).map(Linear::from);
        let candidates = operands.iter().flat_map(|each| [each.clone(), each.offset(-1)]);
        for floor in candidates.take(8).chain(small) {
            if operands.iter().all(|each| self.proves(&floor, each)) {
                self.assume(&floor, result);
            }
        }
        operands.iter().for_each(|each| self.assume(result, each));
    }

    fn substring(&mut self, text: &Linear, start: &Linear, length: &Linear, result: &Linear) {
        self.assume(result, text);
        if self.at_least(length, 0) {
            self.assume(result, length);
        }
        if self.at_least(start, 1) && self.at_least(text, 1) {
            self.assume(result, &text.offset(-1));
        }
    }
}

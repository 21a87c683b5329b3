//! The built-ins, written from the IR's documentation. Integers are computed in 128 bits and then
//! fitted to their kind.

use std::hash::BuildHasher;

use finita_ir::{
    Aggregator, Comparator, Function, Kind, TextTest, TypeId, Types, Value, unknown_variant,
};
use regex::Regex;
use rustc_hash::FxBuildHasher;

/// An operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Undefined;

pub(super) fn call(function: Function, args: &[Value], wrap: bool) -> Result<Value, Undefined> {
    let kind = args[0].kind();
    let (x, y) = (|| integer(&args[0]), || integer(&args[1]));
    let (a, b) = (|| float(&args[0]), || float(&args[1]));
    let checked = |exact: i128| fit(kind, exact, wrap);
    let bits = |exact: i128| fit(kind, exact, true);
    let is_float = kind == Kind::Float;
    match function {
        Function::Negate if is_float => Ok((-a()).into()),
        Function::Add if is_float => Ok((a() + b()).into()),
        Function::Subtract if is_float => Ok((a() - b()).into()),
        Function::Multiply if is_float => Ok((a() * b()).into()),
        Function::Divide if is_float => Ok((a() / b()).into()),
        Function::Power if is_float => Ok(a().powf(b()).into()),
        Function::Negate => checked(-x()),
        Function::Add => checked(x() + y()),
        Function::Subtract => checked(x() - y()),
        Function::Multiply => checked(x().wrapping_mul(y())),
        Function::Divide => checked(x().checked_div(y()).ok_or(Undefined)?),
        Function::Remainder => checked(x().checked_rem(y()).ok_or(Undefined)?),
        Function::Power => power(kind, x(), y(), wrap),
        Function::BitNot => bits(!x()),
        Function::BitAnd => bits(x() & y()),
        Function::BitOr => bits(x() | y()),
        Function::BitXor => bits(x() ^ y()),
        Function::ShiftLeft => bits(x() << (y() & 63)),
        Function::ShiftRight => bits(x() >> (y() & 63)),
        Function::ShiftRightUnsigned => bits(i128::from(x() as u64) >> (y() & 63)),
        Function::Not => bits((x() == 0).into()),
        Function::And => bits((x() != 0 && y() != 0).into()),
        Function::Or => bits((x() != 0 || y() != 0).into()),
        Function::Xor => bits(((x() != 0) != (y() != 0)).into()),
        Function::Min => args.iter().min().cloned().ok_or(Undefined),
        Function::Max => args.iter().max().cloned().ok_or(Undefined),
        Function::Concatenate => Ok(args.iter().map(text).collect::<String>().as_str().into()),
        Function::Length => Ok(Value::Number(text(&args[0]).len() as i64)),
        Function::Substring => Ok(substring(text(&args[0]), y(), integer(&args[2]))),
        Function::Ordinal if matches!(kind, Kind::Number | Kind::Unsigned) => {
            Ok(Value::Number(x() as i64))
        }
        Function::Ordinal => Ok(Value::Number(FxBuildHasher.hash_one(&args[0]) as i64)),
        Function::ToNumber => to_integer(Kind::Number, &args[0]),
        Function::ToUnsigned => to_integer(Kind::Unsigned, &args[0]),
        Function::ToFloat if kind == Kind::Symbol => leading_float(text(&args[0])),
        Function::ToFloat => Ok(a().into()),
        Function::ToString if kind == Kind::Symbol => Ok(args[0].clone()),
        Function::ToString if is_float => Ok(format!("{:.6}", a()).to_lowercase().as_str().into()),
        Function::ToString => Ok(x().to_string().as_str().into()),
        Function::Set => Ok(Value::set(args.iter().cloned())),
        Function::Union => Ok(Value::set(args.iter().flat_map(members).cloned())),
        Function::Intersection => {
            let is_shared = |member: &&Value| members(&args[1]).contains(member);
            Ok(Value::set(members(&args[0]).iter().filter(is_shared).cloned()))
        }
        Function::Time(_) => unreachable!("it needs a calendar"),
        Function::Cardinality => Ok(Value::Number(members(&args[0]).len() as i64)),
        Function::Position => {
            Ok(Value::Number(args[1..].iter().take_while(|it| **it != args[0]).count() as i64))
        }
        Function::Reinterpret(Kind::Float) => Ok(f64::from_bits(x() as u64).into()),
        Function::Reinterpret(_) => Err(Undefined),
        Function::User(id, _) => Ok(functor(id.index(), args)),
        Function::Counter => Ok(Value::Number(0)),
        Function::Round => Ok(Value::Unsigned(0)),
        other => unknown_variant(&other),
    }
}

/// What the reference takes a program's functor with this `index` to be: the first is the bitwise
/// or of its numbers, and the others are their bitwise and.
pub fn functor(index: usize, arguments: &[Value]) -> Value {
    let bits = arguments.iter().map(|argument| integer(argument) as i64);
    Value::Number(bits.reduce(|a, b| if index == 0 { a | b } else { a & b }).unwrap_or(0))
}

/// A call that has to do with the times of `ty`.
pub(super) fn time_call(
    function: Function,
    types: &Types,
    ty: TypeId,
    args: &[Value],
) -> Result<Value, Undefined> {
    match (function, args) {
        (Function::Time(function), _) => {
            function.evaluate(ty, types.calendar(ty), args).map_err(|_| Undefined)
        }
        (Function::ToString, [Value::Time(_, time)]) => {
            Ok(types.calendar(ty).display(*time).to_string().as_str().into())
        }
        (Function::Ordinal, [Value::Time(_, time)]) => Ok(time.to_bits().into()),
        _ => call(function, args, false),
    }
}

pub(super) fn members(set: &Value) -> &[Value] {
    let Value::Set(members) = set else { panic!("{set:?} is no set") };
    members
}

pub(super) fn compare(comparator: Comparator, left: &Value, right: &Value) -> bool {
    let order = match (left, right) {
        (Value::Float(left), Value::Float(right)) => left.get().partial_cmp(&right.get()),
        _ => Some(left.cmp(right)),
    };
    match comparator {
        Comparator::Equal => left == right,
        Comparator::NotEqual => order.is_none_or(|order| order.is_ne()),
        Comparator::Less => order.is_some_and(|order| order.is_lt()),
        Comparator::LessOrEqual => order.is_some_and(|order| order.is_le()),
        Comparator::Greater => order.is_some_and(|order| order.is_gt()),
        Comparator::GreaterOrEqual => order.is_some_and(|order| order.is_ge()),
        other => unknown_variant(&other),
    }
}

/// Whether the test holds; neither if the pattern is not a regular expression.
pub(super) fn test(test: TextTest, pattern: &Value, subject: &Value) -> Option<bool> {
    let (pattern, subject) = (text(pattern), text(subject));
    match test {
        TextTest::Match => Some(Regex::new(&format!("^(?:{pattern})$")).ok()?.is_match(subject)),
        TextTest::Contains => Some(subject.contains(pattern)),
        other => unknown_variant(&other),
    }
}

pub(super) fn range(from: Value, to: Value, step: Option<Value>) -> impl Iterator<Item = Value> {
    let kind = from.kind();
    let whole = |n: i64| if kind == Kind::Float { (n as f64).into() } else { Value::Number(n) };
    let step = step.unwrap_or_else(|| whole(if from <= to { 1 } else { -1 }));
    let direction = float(&step);
    let short_of = match direction.partial_cmp(&0.0) {
        Some(std::cmp::Ordering::Equal) => Comparator::NotEqual,
        Some(std::cmp::Ordering::Less) => Comparator::Greater,
        _ => Comparator::Less,
    };
    let next = move |value: &Value| {
        if direction == 0.0 {
            None
        } else if kind == Kind::Float {
            Some((float(value) + direction).into())
        } else {
            exact(kind, integer(value) + integer(&step))
        }
    };
    std::iter::successors(Some(from), next).take_while(move |value| compare(short_of, value, &to))
}

/// The aggregate of `values`, if it has one. `kind` is that of the result.
pub(super) fn aggregate(
    aggregator: Aggregator,
    kind: Kind,
    mut values: Vec<Value>,
    wrap: bool,
) -> Result<Option<Value>, Undefined> {
    values.sort();
    let float_sum = || values.iter().map(float).fold(0.0, |sum, each| sum + each);
    Ok(match aggregator {
        Aggregator::Count => Some(Value::Number(values.len() as i64)),
        Aggregator::Sum if kind == Kind::Float => Some(float_sum().into()),
        Aggregator::Sum => Some(fit(kind, values.iter().map(integer).sum(), wrap)?),
        Aggregator::Set => Some(Value::set(values.iter().cloned())),
        Aggregator::Every => values.is_empty().then_some(Value::Number(0)),
        Aggregator::Min => values.first().cloned(),
        Aggregator::Max => values.last().cloned(),
        Aggregator::Mean => values.first().map(|_| (float_sum() / values.len() as f64).into()),
        other => unknown_variant(&other),
    })
}

fn power(kind: Kind, base: i128, exponent: i128, wrap: bool) -> Result<Value, Undefined> {
    if exponent < 0 {
        return match base {
            0 => Err(Undefined),
            1 | -1 => power(kind, base, -exponent, wrap),
            _ => fit(kind, 0, wrap),
        };
    }
    // From the exponent's highest bit down, so that no step is greater than the result.
    (0..64).rev().try_fold(fit(kind, 1, wrap)?, |so_far, bit| {
        let square = fit(kind, integer(&so_far).wrapping_pow(2), wrap)?;
        fit(kind, integer(&square).wrapping_mul(base.pow((exponent >> bit) as u32 & 1)), wrap)
    })
}

fn substring(text: &str, start: i128, length: i128) -> Value {
    let rest = usize::try_from(start).ok().and_then(|start| text.as_bytes().get(start..));
    let rest = rest.unwrap_or_default();
    let part = usize::try_from(length).ok().and_then(|length| rest.get(..length));
    String::from_utf8_lossy(part.unwrap_or(rest)).as_ref().into()
}

fn to_integer(kind: Kind, value: &Value) -> Result<Value, Undefined> {
    if let Value::Symbol(text) = value {
        exact(kind, leading_integer(text).ok_or(Undefined)?).ok_or(Undefined)
    } else if let Value::Float(float) = value {
        exact(kind, float.get() as i128).filter(|_| !float.get().is_nan()).ok_or(Undefined)
    } else {
        fit(kind, integer(value), true)
    }
}

fn leading_integer(text: &str) -> Option<i128> {
    let text = text.trim_start();
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let text = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (radix, text) = match text.split_at_checked(2) {
        Some(("0x", rest)) => (16, rest),
        Some(("0b", rest)) => (2, rest),
        _ => (10, text),
    };
    let digits = text.split(|each: char| !each.is_digit(radix)).next()?;
    Some(sign * i128::from_str_radix(digits, radix).ok()?)
}

fn leading_float(text: &str) -> Result<Value, Undefined> {
    let text = text.trim_start();
    let longest = (1..=text.len()).rev().find_map(|end| text.get(..end)?.parse::<f64>().ok());
    longest.map(Value::from).ok_or(Undefined)
}

/// The result of arithmetic whose true value is `value`.
fn fit(kind: Kind, value: i128, wrap: bool) -> Result<Value, Undefined> {
    if kind == Kind::Unsigned {
        Ok(Value::Unsigned(value as u64))
    } else if wrap {
        Ok(Value::Number(value as i64))
    } else {
        exact(kind, value).ok_or(Undefined)
    }
}

fn exact(kind: Kind, value: i128) -> Option<Value> {
    if kind == Kind::Unsigned {
        value.try_into().ok().map(Value::Unsigned)
    } else {
        value.try_into().ok().map(Value::Number)
    }
}

fn integer(value: &Value) -> i128 {
    if let Value::Number(number) = value {
        (*number).into()
    } else if let Value::Unsigned(unsigned) = value {
        (*unsigned).into()
    } else {
        panic!("a typed program has no {value:?} where an integer belongs")
    }
}

fn float(value: &Value) -> f64 {
    if let Value::Float(float) = value { float.get() } else { integer(value) as f64 }
}

fn text(value: &Value) -> &str {
    let Value::Symbol(text) = value else {
        panic!("a typed program has no {value:?} where a symbol belongs")
    };
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_numbers(function: Function, x: i64, y: i64) -> Option<i64> {
        call(function, &[x.into(), y.into()], false).ok().map(|value| integer(&value) as i64)
    }

    #[test]
    fn arithmetic_is_undefined_exactly_where_the_result_does_not_fit() {
        assert_eq!(on_numbers(Function::Divide, i64::MIN, -1), None);
        assert_eq!(on_numbers(Function::Remainder, i64::MIN, -1), Some(0));
        assert_eq!(on_numbers(Function::Remainder, -7, 2), Some(-1));
        assert_eq!(on_numbers(Function::Power, -2, 63), Some(i64::MIN));
        assert_eq!(on_numbers(Function::Power, 2, 63), None);
        assert_eq!(on_numbers(Function::Power, -1, -3), Some(-1));
        assert_eq!(on_numbers(Function::Power, 0, -1), None);
        assert_eq!(on_numbers(Function::ShiftLeft, 1, 127), Some(i64::MIN));
        assert_eq!(on_numbers(Function::ShiftRightUnsigned, -1, 63), Some(1));
    }

    #[test]
    fn ranges_stop_short_of_their_bound() {
        let list = |from: i64, to: i64, step: Option<i64>| -> Vec<_> {
            range(from.into(), to.into(), step.map(Value::from)).map(|n| integer(&n)).collect()
        };
        assert_eq!(list(3, 0, None), [3, 2, 1]);
        assert_eq!(list(0, 5, Some(2)), [0, 2, 4]);
        assert_eq!(list(0, 5, Some(-1)), []);
        assert_eq!(list(5, 0, Some(0)), [5]);
        assert_eq!(list(5, 5, Some(0)), []);
    }
}

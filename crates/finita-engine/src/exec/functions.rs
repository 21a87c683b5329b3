//! What each function gives, a column at a time.

use finita_ir::{Function, Kind, unknown_variant};

use super::{text, times};
use crate::error::{Cause, Fault};
use crate::functors::Library;
use crate::value::{Word, float_word, word_float};
use crate::{Cell, Interner};

/// All that a result depends on, besides the operands.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub(super) interner: &'a Interner,
    pub(super) library: &'a Library<'a>,
    pub(super) wrap: bool,
    pub(super) round: u64,
}

/// One function applied to whole columns.
pub(super) struct Call<'c> {
    pub(super) operands: &'c [Vec<Word>],
    pub(super) results: &'c mut Vec<Word>,
    pub(super) failed: &'c mut Vec<usize>,
}

impl Call<'_> {
    /// Applies `function`, which makes no symbol. It gives the failures of a user's functor.
    #[inline]
    pub(super) fn apply(self, function: Function, kind: Kind, setting: Setting<'_>) -> Vec<Fault> {
        let Setting { interner, library, wrap, round } = setting;
        let (operands, mut call, mut faults) = (self.operands, self, Vec::new());
        if let Function::User(id, _) = function {
            call.again().each_row(|row| {
                let result =
                    library.call(id, operands.iter().map(|operand| operand[row]), interner);
                result.map_err(|fault| faults.push(fault)).ok()
            });
            call.failed.iter().for_each(|&row| call.results[row] = library.stand_in(id, interner));
        } else if matches!(function, Function::Counter | Function::Round) {
            // Only a rule that is not recursive has a counter, and its rows are numbered later.
            call.each_row(|_| Some(round as Word));
        } else if function == Function::Reinterpret(Kind::Symbol) {
            call.again()
                .unary(|id| Some(id).filter(|&id| (id as u64) < interner.symbol_count() as u64));
            call.failed.iter().for_each(|&row| call.results[row] = interner.symbol(b"").into());
        } else if function == Function::Position {
            call.each_row(|row| {
                Some(operands[1..].iter().take_while(|it| it[row] != operands[0][row]).count()
                    as Word)
            });
        } else if let (Function::Time(function), Kind::Time(ty)) = (function, kind) {
            times::apply(function, ty, call, interner);
        } else if matches!(function, Function::Min | Function::Max) {
            call.fold(|best, word| {
                let is_less = interner.order(kind, word, best).is_lt();
                if is_less == (function == Function::Min) { word } else { best }
            });
        } else if function == Function::Set {
            let mut members = Vec::new();
            call.each_row(|row| {
                members.clear();
                members.extend(
                    operands.iter().map(|operand| interner.number(stored(kind, operand[row]))),
                );
                Some(interner.set(kind, &mut members).into())
            });
        } else if function == Function::Union {
            call.binary(|a, b| Some(interner.union(a as Cell, b as Cell).into()));
        } else if function == Function::Intersection {
            call.binary(|a, b| Some(interner.intersection(a as Cell, b as Cell).into()));
        } else if function == Function::Cardinality {
            call.unary(|set| Some(interner.members(set as Cell).1.len() as Word));
        } else if kind == Kind::Symbol {
            text::apply(function, call, interner);
        } else if kind == Kind::Float {
            floats(function, call);
        } else {
            integers(function, kind, wrap, call);
        }
        faults
    }

    fn again(&mut self) -> Call<'_> {
        Call { operands: self.operands, results: self.results, failed: self.failed }
    }

    #[inline(always)]
    pub(super) fn each_row(self, mut apply: impl FnMut(usize) -> Option<Word>) {
        self.results.extend((0..self.operands[0].len()).map(|row| {
            apply(row).unwrap_or_else(|| {
                self.failed.push(row);
                0
            })
        }));
    }

    #[inline(always)]
    pub(super) fn unary(self, mut apply: impl FnMut(Word) -> Option<Word>) {
        let operand = &self.operands[0];
        self.each_row(|row| apply(operand[row]));
    }

    #[inline(always)]
    fn binary(self, apply: impl Fn(Word, Word) -> Option<Word>) {
        let (left, right) = (&self.operands[0], &self.operands[1]);
        self.each_row(|row| apply(left[row], right[row]));
    }

    fn fold(self, apply: impl Fn(Word, Word) -> Word) {
        let operands = self.operands;
        self.each_row(|row| operands.iter().map(|operand| operand[row]).reduce(&apply));
    }
}

/// Why a built-in `function` is undefined on `words`.
pub(super) fn fault(function: Function, kind: Kind, words: &[Word], interner: &Interner) -> Fault {
    if let (Function::Time(function), Kind::Time(ty)) = (function, kind) {
        return Fault(times::fault(function, ty, words, interner));
    }
    let mut values: Vec<_> = words.iter().map(|&word| interner.decode_scalar(kind, word)).collect();
    Fault(match (function, words) {
        (
            Function::ToNumber
            | Function::ToUnsigned
            | Function::ToFloat
            | Function::Reinterpret(_),
            _,
        ) => Cause::Conversion(function, values.remove(0)),
        (Function::Divide | Function::Remainder, [_, 0]) | (Function::Power, [0, _]) => {
            Cause::DivisionByZero(function, values)
        }
        _ => Cause::Overflow(function, values),
    })
}

/// `word` as a relation holds it, with one zero and one NaN.
pub(super) fn stored(kind: Kind, word: Word) -> Word {
    if kind == Kind::Float { float_word(word_float(word)) } else { word }
}

fn integers(function: Function, kind: Kind, wrap: bool, call: Call<'_>) {
    let unsigned = kind == Kind::Unsigned;
    let checked =
        |(result, overflowed): (Word, bool)| (wrap || unsigned || !overflowed).then_some(result);
    let truth = |holds: bool| Some(Word::from(holds));
    match function {
        Function::Negate => call.unary(|x| checked(x.overflowing_neg())),
        Function::Add => call.binary(|x, y| checked(x.overflowing_add(y))),
        Function::Subtract => call.binary(|x, y| checked(x.overflowing_sub(y))),
        Function::Multiply => call.binary(|x, y| checked(x.overflowing_mul(y))),
        Function::Divide if unsigned => {
            call.binary(|x, y| Some((x as u64).checked_div(y as u64)? as Word))
        }
        Function::Divide => {
            call.binary(|x, y| if y == 0 { None } else { checked(x.overflowing_div(y)) })
        }
        Function::Remainder if unsigned => {
            call.binary(|x, y| Some((x as u64).checked_rem(y as u64)? as Word))
        }
        Function::Remainder => call.binary(|x, y| (y != 0).then(|| x.wrapping_rem(y))),
        Function::Power => call.binary(|x, y| match x {
            _ if unsigned || y >= 0 => checked(power(x, y as u64)),
            0 => None,
            1 | -1 => Some(power(x, y as u64 % 2).0),
            _ => Some(0),
        }),
        Function::BitNot => call.unary(|x| Some(!x)),
        Function::BitAnd => call.binary(|x, y| Some(x & y)),
        Function::BitOr => call.binary(|x, y| Some(x | y)),
        Function::BitXor => call.binary(|x, y| Some(x ^ y)),
        Function::ShiftLeft => call.binary(|x, y| Some(x << (y & 63))),
        Function::ShiftRight if !unsigned => call.binary(|x, y| Some(x >> (y & 63))),
        Function::ShiftRight | Function::ShiftRightUnsigned => {
            call.binary(|x, y| Some((x as u64 >> (y & 63)) as Word))
        }
        Function::Not => call.unary(|x| truth(x == 0)),
        Function::And => call.binary(|x, y| truth(x != 0 && y != 0)),
        Function::Or => call.binary(|x, y| truth(x != 0 || y != 0)),
        Function::Xor => call.binary(|x, y| truth((x != 0) != (y != 0))),
        Function::Ordinal
        | Function::ToNumber
        | Function::ToUnsigned
        | Function::Reinterpret(_) => call.unary(Some),
        Function::ToFloat => {
            call.unary(|x| Some(float_word(if unsigned { x as u64 as f64 } else { x as f64 })))
        }
        Function::Min
        | Function::Max
        | Function::Concatenate
        | Function::Length
        | Function::Substring
        | Function::Set
        | Function::Union
        | Function::Intersection
        | Function::Cardinality
        | Function::Position
        | Function::User(..)
        | Function::Counter
        | Function::Round
        | Function::Time(_)
        | Function::ToString => unreachable!("{function:?} is no operation on integers"),
        other => unknown_variant(&other),
    }
}

/// `base ^ exponent` modulo 2^64, and whether the true result differs.
fn power(base: Word, exponent: u64) -> (Word, bool) {
    let (high, low) = ((exponent >> 32) as u32, exponent as u32);
    let (result, overflowed) = base.overflowing_pow(low);
    let factor = base.wrapping_pow(1 << 16).wrapping_pow(1 << 16).wrapping_pow(high);
    (result.wrapping_mul(factor), overflowed || high > 0 && base.unsigned_abs() > 1)
}

#[expect(clippy::wildcard_enum_match_arm, reason = "a new function has to visit `integers`")]
fn floats(function: Function, call: Call<'_>) {
    fn binary(call: Call<'_>, apply: impl Fn(f64, f64) -> f64) {
        call.binary(|x, y| Some(apply(word_float(x), word_float(y)).to_bits() as Word));
    }
    // The cast saturates and i128 has room to spare, so what is out of range stays so.
    let truncated = |x: Word| Some(word_float(x)).filter(|x| !x.is_nan()).map(|x| x as i128);
    match function {
        Function::Negate => call.unary(|x| Some(x ^ Word::MIN)),
        Function::Add => binary(call, |x, y| x + y),
        Function::Subtract => binary(call, |x, y| x - y),
        Function::Multiply => binary(call, |x, y| x * y),
        Function::Divide => binary(call, |x, y| x / y),
        Function::Power => binary(call, f64::powf),
        Function::ToFloat => call.unary(Some),
        Function::Ordinal => call.unary(|x| Some(float_word(word_float(x)))),
        Function::ToNumber => call.unary(|x| truncated(x)?.try_into().ok()),
        Function::ToUnsigned => call.unary(|x| Some(u64::try_from(truncated(x)?).ok()? as Word)),
        _ => unreachable!("{function:?} is no operation on floats"),
    }
}

//! Functions on times.

use finita_ir::{Kind, TimeFunction, TypeId};
use finita_time::{Calendar, Direction, Domain, Error, MOST_FIELDS, Time};

use super::functions::Call;
use crate::error::Cause;
use crate::value::Word;
use crate::{Cell, Interner};

/// Applies a function on the times of the type `ty`.
pub(super) fn apply(function: TimeFunction, ty: TypeId, call: Call<'_>, interner: &Interner) {
    let (calendar, operands) = (&*interner.time_type(ty).1, call.operands);
    let result = |row: usize| {
        let words: [Word; MOST_FIELDS] =
            std::array::from_fn(|at| operands.get(at).map_or(0, |each| each[row]));
        evaluate(function, &words[..operands.len()], calendar, interner).ok()
    };
    // Every test of intervals comes down to the first two.
    if function == TimeFunction::Ticks {
        call.unary(|word| Some(Time::from_bits(word).first_tick()));
    } else if function == TimeFunction::Latest {
        call.unary(|word| Some(calendar.latest(Time::from_bits(word)).to_bits()));
    } else if let TimeFunction::Name(index) = function
        && let Domain::Names(names) = &calendar.fields()[usize::from(index)].domain
    {
        let symbols: Vec<_> = names.iter().map(|name| interner.symbol(name.as_bytes())).collect();
        call.each_row(|row| Some(symbols[result(row)? as usize - 1].into()));
    } else {
        call.each_row(result);
    }
}

/// Why `function` is undefined on `words`.
pub(super) fn fault(
    function: TimeFunction,
    ty: TypeId,
    words: &[Word],
    interner: &Interner,
) -> Cause {
    let (name, calendar) = interner.time_type(ty);
    let text = |(index, &word): (usize, &Word)| match function.operand(index, ty, calendar) {
        Kind::Time(_) => format!("\"{}\"", calendar.display(Time::from_bits(word))),
        Kind::Symbol => format!("{:?}", String::from_utf8_lossy(interner.symbol_of(word as Cell))),
        Kind::Number | _ => word.to_string(),
    };
    let mut operands: Vec<_> = words.iter().enumerate().map(text).collect();
    operands.extend(function.field().map(|index| (index + 1).to_string()));
    let operation = if finita_ir::Function::Time(function).is_infix() {
        operands.join(&format!(" {} ", function.name()))
    } else {
        let name = if function == TimeFunction::Build { name } else { function.name() };
        format!("{name}({})", operands.join(", "))
    };
    let cause = evaluate(function, words, calendar, interner).expect_err("it was undefined");
    let is_far = function == TimeFunction::Shift
        && (matches!(cause, Error::After(_)) && calendar.is_endless(Direction::Forward)
            || matches!(cause, Error::Before(_)) && calendar.is_endless(Direction::Backward));
    Cause::Time { operation, cause: cause.to_string(), is_far }
}

#[inline]
fn evaluate(
    function: TimeFunction,
    words: &[Word],
    calendar: &Calendar,
    interner: &Interner,
) -> Result<Word, Error> {
    if function != TimeFunction::Build {
        return function.apply(calendar, words);
    }
    let mut values = [0; MOST_FIELDS];
    for (index, &word) in words.iter().enumerate() {
        let name = || String::from_utf8_lossy(interner.symbol_of(word as Cell));
        values[index] =
            if calendar.name(index, 1).is_some() { calendar.value(index, &name())? } else { word };
    }
    function.apply(calendar, &values[..words.len()])
}

//! `range` and `in`: listing the values, and testing for one.

use finita_ir::Kind;
use finita_time::Time;

use super::batch::Batch;
use super::{At, Flow, Halt, Machine, Share};
use crate::clause::{Arg, Range, Var};
use crate::value::{Word, float_word, word_float};
use crate::{Cell, Interner};

impl Machine<'_> {
    pub(super) fn range(&mut self, at: At<'_>, batch: &Batch, range: &Range, var: Var) -> Flow {
        let interner = self.context.interner;
        let count = |row| Integers::new(range, batch, row, interner).count;
        let divides = at.share != Share::WHOLE
            && matches!(range.kind, Kind::Number | Kind::Unsigned)
            && range.to.is_some()
            && (0..batch.len).any(|row| count(row) >= at.share.parts as i128);
        let (at, share) = if divides { (at.whole(), at.share) } else { (at, Share::WHOLE) };
        self.with_fan(|machine, fan| {
            for row in 0..batch.len {
                let mut push = |word: Word| {
                    fan.push(row, interner.number(word));
                    if fan.is_full() { machine.flush(at, batch, fan, var) } else { Ok(()) }
                };
                if range.to.is_none() {
                    let (_, members) = interner.members(batch.get(range.from, row));
                    members.iter().try_for_each(|&member| push(interner.number_of(member)))?;
                } else if let Some(calendar) = interner.calendar(range.kind) {
                    let [from, to] = ends(range, batch, row, interner);
                    calendar.instants(from, to).try_for_each(|time| push(time.to_bits()))?;
                } else if range.kind == Kind::Float {
                    floats(range, batch, row, interner)
                        .try_for_each(|float| push(float_word(float)))?;
                } else {
                    let Integers { from, step, count } = Integers::new(range, batch, row, interner);
                    let bound = |part: usize| count * part as i128 / share.parts as i128;
                    (bound(share.part)..bound(share.part + 1))
                        .try_for_each(|n| push((from + n * step) as Word))?;
                }
            }
            machine.flush(at, batch, fan, var)
        })
    }

    pub(super) fn in_range(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        range: &Range,
        value: Arg,
    ) -> Flow {
        let (interner, control) = (self.context.interner, self.context.control);
        self.retain(at, batch, None, |batch, row| {
            let cell = batch.get(value, row);
            if range.to.is_none() {
                return interner.has_member(batch.get(range.from, row), cell);
            } else if let Some(calendar) = interner.calendar(range.kind) {
                let [from, to] = ends(range, batch, row, interner);
                return calendar.is_among(interner.time_of(cell), from, to);
            } else if range.kind == Kind::Float {
                let mut values =
                    floats(range, batch, row, interner).take_while(|_| !control.is_stopped());
                return values.any(|float| float_word(float) == interner.number_of(cell));
            }
            let Integers { from, step, count } = Integers::new(range, batch, row, interner);
            let offset = integer(range.kind, cell, interner) - from;
            offset % step == 0 && (0..count).contains(&(offset / step))
        });
        if control.is_stopped() { Err(Halt::Stopped) } else { self.next(at, batch, None) }
    }
}

/// The values `from + n * step`, for `n` below `count`. The step is not zero.
struct Integers {
    from: i128,
    step: i128,
    count: i128,
}

impl Integers {
    fn new(range: &Range, batch: &Batch, row: usize, interner: &Interner) -> Self {
        let value = |arg| integer(range.kind, batch.get(arg, row), interner);
        let (from, to) = (value(range.from), value(range.to.expect("it is no set")));
        match range.step.map_or(if from <= to { 1 } else { -1 }, value) {
            0 => Integers { from, step: 1, count: i128::from(from != to) },
            step => {
                Integers { from, step, count: ((to - from + step - step.signum()) / step).max(0) }
            }
        }
    }
}

fn ends(range: &Range, batch: &Batch, row: usize, interner: &Interner) -> [Time; 2] {
    [range.from, range.to.expect("it is no set")].map(|arg| interner.time_of(batch.get(arg, row)))
}

fn integer(kind: Kind, cell: Cell, interner: &Interner) -> i128 {
    if kind == Kind::Unsigned {
        interner.unsigned_of(cell).into()
    } else {
        interner.number_of(cell).into()
    }
}

/// The values of a range of floats. It ends early if the step is too small to change the value.
fn floats(
    range: &Range,
    batch: &Batch,
    row: usize,
    interner: &Interner,
) -> impl Iterator<Item = f64> {
    let value = |arg| word_float(interner.number_of(batch.get(arg, row)));
    let (from, to) = (value(range.from), value(range.to.expect("it is no set")));
    let step = range.step.map_or(if from <= to { 1.0 } else { -1.0 }, value);
    let is_short = move |&float: &f64| match step {
        _ if step > 0.0 => float < to,
        _ if step < 0.0 => float > to,
        _ => float != to,
    };
    let next =
        move |&float: &f64| Some(float + step).filter(|&next| next != float && !next.is_nan());
    std::iter::successors(Some(from), next).take_while(is_short)
}

//! `range` and `in`: listing the values, and testing for one.

use finita_ir::Kind;

use super::batch::Batch;
use super::{At, Flow, Halt, Machine, Share};
use crate::clause::{Arg, Range, Var};
use crate::value::{Word, float_word};
use crate::{Cell, Control, Interner};

impl Machine<'_> {
    pub(super) fn range(&mut self, at: At<'_>, batch: &Batch, range: &Range, var: Var) -> Flow {
        let interner = self.context.interner;
        let count = |row| Integers::new(Values::of(range, batch, row, interner)).count;
        let divides = at.share != Share::WHOLE
            && matches!(range.kind, Kind::Number | Kind::Unsigned)
            && range.to.is_some()
            && (0..batch.len).any(|row| count(row) >= at.share.parts as i128);
        let (at, share) = if divides { (at.whole(), at.share) } else { (at, Share::WHOLE) };
        self.with_fan(|machine, fan| {
            for row in 0..batch.len {
                Values::of(range, batch, row, interner).list(share, |cell| {
                    fan.push(row, cell);
                    if fan.is_full() { machine.flush(at, batch, fan, var) } else { Ok(()) }
                })?;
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
            Values::of(range, batch, row, interner).contains(batch.get(value, row), control)
        });
        if control.is_stopped() { Err(Halt::Stopped) } else { self.next(at, batch, None) }
    }
}

/// A [`Range`] whose operands are known.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub(super) kind: Kind,
    pub(super) from: Cell,
    pub(super) to: Option<Cell>,
    pub(super) step: Option<Cell>,
    pub(super) interner: &'a Interner,
}

impl<'a> Values<'a> {
    #[inline]
    fn of(range: &Range, batch: &Batch, row: usize, interner: &'a Interner) -> Self {
        let cell = |arg| batch.get(arg, row);
        let (to, step) = (range.to.map(cell), range.step.map(cell));
        Values { kind: range.kind, from: cell(range.from), to, step, interner }
    }

    /// Visits each value or, if they are integers, those of one `share`.
    #[inline]
    pub(super) fn list<E>(
        self,
        share: Share,
        mut visit: impl FnMut(Cell) -> Result<(), E>,
    ) -> Result<(), E> {
        let interner = self.interner;
        if self.to.is_none() {
            interner.members(self.from).1.iter().copied().try_for_each(visit)
        } else if let Some(calendar) = interner.calendar(self.kind) {
            let [from, to] = self.ends().map(|cell| interner.time_of(cell));
            calendar.instants(from, to).try_for_each(|time| visit(interner.time(time)))
        } else if self.kind == Kind::Float {
            self.floats().try_for_each(|float| visit(interner.float(float)))
        } else {
            let Integers { from, step, count } = Integers::new(self);
            let bound = |part: usize| count * part as i128 / share.parts as i128;
            (bound(share.part)..bound(share.part + 1))
                .try_for_each(|n| visit(interner.number((from + n * step) as Word)))
        }
    }

    /// The answer means nothing once `control` is stopped.
    #[inline]
    pub(super) fn contains(self, cell: Cell, control: &Control) -> bool {
        let interner = self.interner;
        if self.to.is_none() {
            return interner.has_member(self.from, cell);
        } else if let Some(calendar) = interner.calendar(self.kind) {
            let [from, to] = self.ends().map(|cell| interner.time_of(cell));
            return calendar.is_among(interner.time_of(cell), from, to);
        } else if self.kind == Kind::Float {
            let mut values = self.floats().take_while(|_| !control.is_stopped());
            return values.any(|float| float_word(float) == interner.number_of(cell));
        }
        let Integers { from, step, count } = Integers::new(self);
        let offset = self.integer(cell) - from;
        offset % step == 0 && (0..count).contains(&(offset / step))
    }

    fn ends(self) -> [Cell; 2] {
        [self.from, self.to.expect("it is no set")]
    }

    fn integer(self, cell: Cell) -> i128 {
        if self.kind == Kind::Unsigned {
            self.interner.unsigned_of(cell).into()
        } else {
            self.interner.number_of(cell).into()
        }
    }

    /// It ends early if the step is too small to change the value.
    fn floats(self) -> impl Iterator<Item = f64> {
        let value = |cell| self.interner.float_of(cell);
        let [from, to] = self.ends().map(value);
        let step = self.step.map_or(if from <= to { 1.0 } else { -1.0 }, value);
        let is_short = move |&float: &f64| match step {
            _ if step > 0.0 => float < to,
            _ if step < 0.0 => float > to,
            _ => float != to,
        };
        let next =
            move |&float: &f64| Some(float + step).filter(|&next| next != float && !next.is_nan());
        std::iter::successors(Some(from), next).take_while(is_short)
    }
}

/// The values `from + n * step`, for `n` below `count`. The step is not zero.
struct Integers {
    from: i128,
    step: i128,
    count: i128,
}

impl Integers {
    fn new(values: Values<'_>) -> Self {
        let [from, to] = values.ends().map(|cell| values.integer(cell));
        match values.step.map_or(if from <= to { 1 } else { -1 }, |cell| values.integer(cell)) {
            0 => Integers { from, step: 1, count: i128::from(from != to) },
            step => {
                Integers { from, step, count: ((to - from + step - step.signum()) / step).max(0) }
            }
        }
    }
}

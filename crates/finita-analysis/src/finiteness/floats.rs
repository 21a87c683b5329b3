//! Counters over floats.
//!
//! There are only so many floats, so the question is whether a run would try most of them. Steps
//! of constant size that all go one way, up to a bound, do not. Steps both ways may, by rounding.

use finita_ir::{Comparator, Function, Kind, Value};

use crate::flat::{Definition, Operation};
use crate::{FlatRule, Slot};

/// A float plus or minus a constant.
pub(super) struct FloatStep {
    pub(super) from: Slot,
    to: Slot,
    pub(super) rises: bool,
}

impl FloatStep {
    pub(super) fn of(flat: &FlatRule, definition: &Definition) -> Option<Self> {
        let Definition { result, operation, operands } = definition;
        let adds = *operation == Operation::Call(Function::Add, Kind::Float);
        if !adds && *operation != Operation::Call(Function::Subtract, Kind::Float) {
            return None;
        }
        let step = |from: Slot, size: Slot| {
            let definition = flat.definitions.iter().find(|each| each.result == size)?;
            let Operation::Constant(Value::Float(size)) = definition.operation else { return None };
            Some(FloatStep { from, to: *result, rises: (size.get() > 0.0) == adds })
        };
        step(operands[0], operands[1]).or_else(|| step(operands[1], operands[0]).filter(|_| adds))
    }

    /// The slots that the rule compares it with, on the side that it moves to.
    pub(super) fn limits(&self, flat: &FlatRule) -> impl Iterator<Item = Slot> {
        let ordered = flat.comparisons.iter().filter(|each| each.1 != Comparator::NotEqual);
        let pairs =
            ordered.map(|&(low, _, high)| if self.rises { (low, high) } else { (high, low) });
        pairs.filter(|pair| pair.0 == self.from || pair.0 == self.to).map(|pair| pair.1)
    }
}

/// Whether no two steps of `rules` go opposite ways.
pub(super) fn go_one_way<'f>(rules: impl Iterator<Item = &'f FlatRule>) -> bool {
    let steps =
        |flat: &'f FlatRule| flat.definitions.iter().filter_map(|each| FloatStep::of(flat, each));
    let mut directions = rules.flat_map(steps).map(|step| step.rises);
    directions.next().is_none_or(|first| directions.all(|each| each == first))
}

//! The linear facts that hold in every instance of a rule.

use finita_ir::{Aggregator, Comparator, Kind, RelationId};

use super::arithmetic::{exact, is_integer, measure};
use super::intervals::Intervals;
use super::linear::{Facts, Fuel, Linear};
use crate::flat::{Definition, Operation};
use crate::{ColumnRef, FlatRule, Slot};

pub(super) struct Body {
    /// The rule's index in the program.
    pub(super) rule: usize,
    pub(super) head: RelationId,
    pub(super) flat: FlatRule,
    /// The measure of each slot.
    pub(super) measures: Vec<Linear>,
    /// For a symbol or a float, its place in the order that `<` tests.
    pub(super) ranks: Vec<Option<Linear>>,
    pub(super) facts: Facts,
}

impl Body {
    /// None if the rule cannot fire while its atoms stay within `intervals`.
    pub(super) fn new(
        (rule, head): (usize, RelationId),
        flat: FlatRule,
        intervals: &Intervals,
        fuel: &Fuel,
    ) -> Option<Self> {
        if flat.impossible || flat.atoms.iter().any(|atom| intervals.is_empty(atom.relation)) {
            return None;
        }
        let mut facts = Facts::new(fuel);
        let (measures, inexact) = measure_slots(&flat, &mut facts);
        for atom in &flat.atoms {
            for (index, &slot) in atom.slots.iter().enumerate() {
                let [low, high] = intervals.of(ColumnRef { relation: atom.relation, index });
                low.inspect(|&low| facts.assume(&low.into(), &measures[slot]));
                high.inspect(|&high| facts.assume(&measures[slot], &high.into()));
            }
        }
        let is_ranked = |kind: &Kind| matches!(kind, Kind::Symbol | Kind::Float);
        let ranks: Vec<_> = flat
            .kinds
            .iter()
            .map(|kind| is_ranked(kind).then(|| facts.unknown(Kind::Number)))
            .collect();
        let ordered = flat.atoms.iter().flat_map(|atom| {
            let orders = intervals.orders(atom.relation).iter();
            orders.map(|&(low, high)| (atom.slots[low], Comparator::Less, atom.slots[high]))
        });
        let mut unequal = Vec::new();
        for (left, comparator, right) in flat.comparisons.iter().copied().chain(ordered) {
            if comparator == Comparator::NotEqual {
                let (kind, left, right) = (flat.kinds[left], &measures[left], &measures[right]);
                // Only one symbol has no length, and only `nil` has no size.
                let is_empty = [left, right].iter().any(|side| side.as_constant() == Some(0));
                unequal.extend((is_integer(kind) || is_empty).then_some((left, right)));
            } else {
                let [left, right] =
                    [left, right].map(|slot| ranks[slot].as_ref().unwrap_or(&measures[slot]));
                facts.assume(&left.offset((comparator == Comparator::Less).into()), right);
            }
        }
        let separate = |facts: &mut Facts| unequal.iter().for_each(|(a, b)| facts.separate(a, b));
        separate(&mut facts);
        // What is known of a call depends on its operands, whose own calls may stand after it.
        for _ in 0..inexact.len().min(2) {
            inexact.iter().for_each(|definition| relate(definition, &flat, &measures, &mut facts));
            separate(&mut facts);
        }
        let is_tested = !flat.comparisons.is_empty() || !flat.definitions.is_empty();
        let is_dead = is_tested && facts.is_contradictory();
        (!is_dead).then_some(Body { rule, head, flat, measures, ranks, facts })
    }

    /// Whether `low < high` in every instance, for two integers or two symbols.
    pub(super) fn is_less(&self, low: Slot, high: Slot) -> bool {
        let kind = self.flat.kinds[low];
        let place = |slot: Slot| self.ranks[slot].as_ref().unwrap_or(&self.measures[slot]);
        kind == self.flat.kinds[high]
            && (is_integer(kind) || kind == Kind::Symbol)
            && self.facts.proves_less(place(low), place(high))
    }

    /// Each column that an atom reads, with the atom's index and the slot.
    pub(super) fn reads(&self) -> impl Iterator<Item = (usize, ColumnRef, Slot)> {
        self.flat.atoms.iter().enumerate().flat_map(|(at, atom)| {
            let (relation, slots) = (atom.relation, atom.slots.iter().enumerate());
            slots.map(move |(index, &slot)| (at, ColumnRef { relation, index }, slot))
        })
    }

    /// Each column of the head, with its slot.
    pub(super) fn writes(&self) -> impl Iterator<Item = (ColumnRef, Slot)> {
        let slots = self.flat.head.iter().enumerate();
        slots.map(|(index, &slot)| (ColumnRef { relation: self.head, index }, slot))
    }
}

/// The measure of each slot, and the definitions that those do not express.
fn measure_slots<'f>(flat: &'f FlatRule, facts: &mut Facts) -> (Vec<Linear>, Vec<&'f Definition>) {
    let mut measures: Vec<Option<Linear>> = vec![None; flat.kinds.len()];
    let get = |measures: &mut [Option<Linear>], facts: &mut Facts, slot: Slot| {
        measures[slot].get_or_insert_with(|| facts.unknown(flat.kinds[slot])).clone()
    };
    let (constants, others): (Vec<_>, Vec<_>) =
        flat.definitions.iter().partition(|each| each.operands.is_empty());
    let mut inexact = Vec::new();
    for definition @ Definition { result, operation, operands } in
        constants.into_iter().chain(others)
    {
        let given: Vec<_> = operands.iter().map(|&slot| get(&mut measures, facts, slot)).collect();
        let value = match operation {
            Operation::Constant(value) => measure(value).map(Linear::from),
            Operation::Construct(_) => {
                let terms =
                    operands.iter().zip(&given).filter(|each| flat.kinds[*each.0] == Kind::Term);
                Some(terms.fold(Linear::from(1), |size, each| size.plus(each.1)))
            }
            Operation::Call(function, kind) => exact(*function, *kind, &given),
            Operation::Range | Operation::Member | Operation::Aggregate(_) => None,
        };
        match (value, &measures[*result]) {
            (Some(value), Some(earlier)) => facts.assume_equal(&value, earlier),
            (Some(value), None) => measures[*result] = Some(value),
            (None, _) => inexact.push(definition),
        }
    }
    ((0..measures.len()).map(|slot| get(&mut measures, facts, slot)).collect(), inexact)
}

fn relate(definition: &Definition, flat: &FlatRule, measures: &[Linear], facts: &mut Facts) {
    let operands: Vec<_> = definition.operands.iter().map(|&slot| measures[slot].clone()).collect();
    let result = &measures[definition.result];
    match definition.operation {
        Operation::Call(function, kind) => facts.relate(function, kind, &operands, result),
        Operation::Range
            if matches!(flat.kinds[definition.result], Kind::Number | Kind::Unsigned) =>
        {
            facts.relate_range(&operands, result);
        }
        Operation::Aggregate(Aggregator::Count) => facts.assume(&0.into(), result),
        Operation::Constant(_)
        | Operation::Construct(_)
        | Operation::Range
        | Operation::Member
        | Operation::Aggregate(_) => {}
    }
}

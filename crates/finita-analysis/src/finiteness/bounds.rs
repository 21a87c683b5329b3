//! Proves columns bounded, one side at a time, by induction on derivations.
//!
//! Suppose that some sides of a stratum's columns lie within a radius M: integers are at most M or
//! at least -M, symbols are no longer than M, and other values come from a finite set that is
//! closed under taking subterms. M may be as great as any bound that is already proved. If no rule
//! can leave the radius, the supposition is true. The greatest such set of sides is found by
//! striking out those that fail; they then count as proved, which may let others follow.

use finita_ir::{FinitenessConstraint, Function, Kind, RelationId, TimeFunction};
use rustc_hash::FxHashMap;

use super::arithmetic::is_integer;
use super::body::Body;
use super::floats::FloatStep;
use super::linear::{Fuel, Linear};
use super::survey::Survey;
use super::worklist::Worklist;
use crate::ColumnRef;
use crate::flat::{Definition, Operation};
use crate::term_bounds::Nesting;

/// How much is known of one side of a column or a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Open,
    /// Within the radius, if the columns that are supposed to be are.
    Within,
    Bounded,
}

/// The lower side and the upper side. A term or a float has the same level on both.
pub(super) type Sides = [Level; 2];

pub(super) const FINITE: Sides = [Level::Bounded; 2];

/// The levels of all columns. Those that are not listed are finite.
#[derive(Default)]
pub(super) struct Columns(FxHashMap<ColumnRef, Sides>);

impl Columns {
    pub(super) fn get(&self, column: ColumnRef) -> Sides {
        self.0.get(&column).copied().unwrap_or(FINITE)
    }

    pub(super) fn set(&mut self, column: ColumnRef, sides: Sides) {
        self.0.insert(column, sides);
    }

    pub(super) fn is_finite(&self, column: ColumnRef) -> bool {
        self.get(column) == FINITE
    }
}

/// The rules of one stratum that can fire.
pub(super) struct Rules<'a> {
    pub(super) survey: &'a Survey<'a>,
    pub(super) nesting: &'a Nesting,
    pub(super) relations: &'a [RelationId],
    pub(super) bodies: Vec<Body>,
    pub(super) fuel: Fuel,
    /// Whether the radius is -2ᵏ..2ᵏ-1, which bit operations keep, and not -M..M, which negation
    /// and division keep. None is kept by both.
    pub(super) is_binary: bool,
    pub(super) floats_go_one_way: bool,
}

impl Rules<'_> {
    pub(super) fn columns(&self) -> impl Iterator<Item = ColumnRef> {
        self.relations.iter().flat_map(|&relation| self.survey.columns(relation))
    }

    /// Proves all that it can of the stratum's columns.
    pub(super) fn bound(&self, columns: &mut Columns) {
        loop {
            self.replace(columns, Level::Open, Level::Within);
            let mut pending = Worklist::new(self.bodies.iter().map(|body| &body.flat));
            while let Some(next) = pending.pop() {
                let body = &self.bodies[next];
                if !body.writes().any(|(column, _)| columns.get(column).contains(&Level::Within)) {
                    continue;
                }
                let levels = self.levels(body, |_, column| columns.get(column));
                for (column, slot) in body.writes() {
                    let old = columns.get(column);
                    let fails = |side: usize| {
                        old[side] == Level::Within && levels[slot][side] == Level::Open
                    };
                    if fails(0) || fails(1) {
                        columns.set(
                            column,
                            [0, 1].map(|side| if fails(side) { Level::Open } else { old[side] }),
                        );
                        pending.wake(body.head);
                    }
                }
            }
            let is_better = self.replace(columns, Level::Within, Level::Bounded);
            if !(self.follow_keys(columns) || is_better) || self.fuel.left() == 0 {
                return;
            }
        }
    }

    /// A column is finite if finite ones determine it. True if that is new of any.
    fn follow_keys(&self, columns: &mut Columns) -> bool {
        let mut found = false;
        for &relation in self.relations {
            for FinitenessConstraint { left, right, .. } in &self.survey[relation].constraints {
                let is_finite = |&index: &usize| columns.is_finite(ColumnRef { relation, index });
                if left.iter().all(is_finite) && !is_finite(right) {
                    columns.set(ColumnRef { relation, index: *right }, FINITE);
                    found = true;
                }
            }
        }
        found
    }

    /// Whether any side was at `old`.
    fn replace(&self, columns: &mut Columns, old: Level, new: Level) -> bool {
        let mut found = false;
        for column in self.columns() {
            let sides = columns.get(column);
            found |= sides.contains(&old);
            columns.set(column, sides.map(|level| if level == old { new } else { level }));
        }
        found
    }

    /// The level of each slot of `body`, given that of each column of each atom, by its index.
    pub(super) fn levels(
        &self,
        body: &Body,
        given: impl Fn(usize, ColumnRef) -> Sides,
    ) -> Vec<Sides> {
        let mut levels = vec![[Level::Open; 2]; body.flat.kinds.len()];
        body.reads().for_each(|(atom, column, slot)| raise(&mut levels[slot], given(atom, column)));
        while self.fuel.spend(levels.len()) {
            let before = levels.clone();
            body.flat.definitions.iter().for_each(|each| self.follow(body, each, &mut levels));
            for atom in &body.flat.atoms {
                for constraint in &self.survey[atom.relation].constraints {
                    if constraint.left.iter().all(|&index| levels[atom.slots[index]] == FINITE) {
                        levels[atom.slots[constraint.right]] = FINITE;
                    }
                }
            }
            if levels == before {
                self.follow_inequalities(body, &mut levels);
            }
            if levels == before || body.flat.head.iter().all(|&slot| levels[slot] == FINITE) {
                break;
            }
        }
        levels
    }

    /// Raises levels by what one definition gives that is not linear.
    fn follow(&self, body: &Body, definition: &Definition, levels: &mut [Sides]) {
        let Definition { result, operation, operands } = definition;
        let whole = |slot: usize| levels[slot][0].min(levels[slot][1]);
        let least = |slots: &[usize], side: usize| {
            slots.iter().map(|&slot| levels[slot][side]).min().unwrap_or(Level::Bounded)
        };
        let all = least(operands, 0).min(least(operands, 1));
        let counts = is_integer(body.flat.kinds[*result]);
        let found = match operation {
            _ if all == Level::Bounded => FINITE,
            _ if self.floats_go_one_way
                && let Some(step) = FloatStep::of(&body.flat, definition)
                && step.limits(&body.flat).any(|limit| levels[limit] == FINITE) =>
            {
                levels[step.from]
            }
            Operation::Construct(constructor) if !self.nesting.recurs(*constructor) => [all; 2],
            // Finitely many members make finitely many sets, and only a constructor can nest them.
            Operation::Member
            | Operation::Call(Function::Set | Function::Union | Function::Intersection, _) => {
                [all; 2]
            }
            // A radius of whole years holds the times that lie within any time that it holds.
            Operation::Call(Function::Time(TimeFunction::Earliest | TimeFunction::Latest), _) => {
                levels[operands[0]]
            }
            Operation::Call(Function::Time(function), _) if function.selects() => {
                [0, 1].map(|side| least(operands, side))
            }
            Operation::Range if counts => [0, 1].map(|side| least(&operands[..2], side)),
            Operation::Call(Function::Min | Function::Max, _) if counts => {
                [0, 1].map(|side| least(operands, side))
            }
            Operation::Call(Function::Min | Function::Max, _) => [all; 2],
            Operation::Call(Function::Remainder, _) => {
                [whole(operands[0]).max(whole(operands[1])); 2]
            }
            Operation::Call(Function::ShiftRight, _) => levels[operands[0]],
            Operation::Call(Function::Divide, _) if counts => match whole(operands[0]) {
                Level::Within if self.is_binary => [Level::Open; 2],
                level @ (Level::Open | Level::Within | Level::Bounded) => [level; 2],
            },
            Operation::Call(function, _) if self.is_binary && is_bitwise(*function) => [all; 2],
            Operation::Constant(_)
            | Operation::Construct(_)
            | Operation::Call(..)
            | Operation::Range
            | Operation::Aggregate(_) => [Level::Open; 2],
        };
        raise(&mut levels[*result], found);
        if matches!(operation, Operation::Construct(_)) {
            let sides = levels[*result];
            operands.iter().for_each(|&field| raise(&mut levels[field], sides));
        }
    }

    /// Raises the levels of integers and symbols by the linear facts.
    fn follow_inequalities(&self, body: &Body, levels: &mut [Sides]) {
        // Each side of each slot, as a quantity that is bounded above exactly if that side is.
        let mut sides: Vec<(usize, usize, Linear)> = Vec::new();
        for (slot, &kind) in body.flat.kinds.iter().enumerate() {
            if is_integer(kind) || kind == Kind::Symbol {
                let measure = &body.measures[slot];
                sides.push((slot, 0, measure.times(-1).offset(-i128::from(self.is_binary))));
                sides.push((slot, 1, measure.clone()));
            }
        }
        let known = |least: Level| {
            let known = sides.iter().filter(|&&(slot, side, _)| levels[slot][side] >= least);
            known.map(|each| each.2.clone()).collect::<Vec<_>>()
        };
        let cone = body.facts.cone(known(Level::Bounded));
        let mut inside = body.facts.clone();
        let radius = inside.unknown(Kind::Number);
        inside.assume(&1.into(), &radius);
        known(Level::Within).iter().for_each(|quantity| inside.assume(quantity, &radius));

        for (slot, side, quantity) in &sides {
            let level = &mut levels[*slot][*side];
            if *level < Level::Bounded && cone.bounds(quantity) {
                *level = Level::Bounded;
            } else if *level == Level::Open && inside.proves(quantity, &radius) {
                *level = Level::Within;
            }
        }
    }
}

pub(super) fn is_bitwise(function: Function) -> bool {
    matches!(function, Function::BitAnd | Function::BitOr | Function::BitXor)
}

fn raise(sides: &mut Sides, by: Sides) {
    *sides = [sides[0].max(by[0]), sides[1].max(by[1])];
}

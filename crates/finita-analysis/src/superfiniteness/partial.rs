//! Partial constraints, and what one rule makes of their components.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;

use super::budget::{Meter, Metered};
use super::system::{Clause, set_of};
use crate::flat::Slot;

/// `F1 | F2 | ...`: the relation is a union of parts, each of which meets one of the sets.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PartialConstraint {
    /// The sets, none of which implies another. Each lists every constraint that it implies and
    /// that has no needless column on its left, as that left side and the right column.
    pub components: Vec<Vec<(Vec<usize>, usize)>>,
}

/// A set of constraints that is closed under Armstrong's axioms, in a form that is unique to it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Component {
    /// For each column, the least sets of columns that it follows from, sorted.
    sources: Vec<Vec<FixedBitSet>>,
}

impl Component {
    /// What is true of every relation.
    pub(super) fn trivial(arity: usize) -> Self {
        Component { sources: (0..arity).map(|column| vec![set_of(arity, [column])]).collect() }
    }

    /// What holds of the head of `clause` where each of its subgoals meets one of `parts`.
    pub(super) fn project(clause: &Clause, parts: &[&Self], meter: &mut Meter) -> Metered<Self> {
        let (arity, count) = (clause.head.len(), clause.unary.len());
        let mut constraints = clause.wide.clone();
        for (slot, rights) in clause.unary.iter().enumerate() {
            constraints.extend(rights.iter().map(|&right| (vec![slot], right)));
        }
        for (subgoal, part) in clause.subgoals.iter().zip(parts) {
            for (mut left, right) in part.constraints() {
                left.iter_mut().for_each(|column| *column = subgoal.slots[*column]);
                constraints.push((left, subgoal.slots[right]));
            }
        }
        meter.spend(ALLOCATION * (1 + count + constraints.len()))?;

        let mut chase = Chase { sources: vec![Vec::new(); count], news: VecDeque::new(), meter };
        let mut readers = vec![Vec::new(); count];
        for constraint in &constraints {
            constraint.0.iter().for_each(|&slot| readers[slot].push(constraint));
        }
        let given = constraints.iter().filter(|(left, _)| left.is_empty()).map(|each| each.1);
        for slot in clause.finite.ones().chain(given) {
            chase.add(slot, set_of(arity, []))?;
        }
        for (column, &slot) in clause.head.iter().enumerate() {
            chase.add(slot, set_of(arity, [column]))?;
        }
        while let Some((slot, source)) = chase.news.pop_front() {
            if chase.sources[slot].contains(&source) {
                for (left, right) in &readers[slot] {
                    chase.apply(left.iter().filter(|&&other| other != slot), *right, &source)?;
                }
            }
        }
        chase.sources.iter_mut().for_each(|sets| sets.sort_unstable());
        Ok(Component {
            sources: clause.head.iter().map(|&slot| chase.sources[slot].clone()).collect(),
        })
    }

    pub(super) fn implies(&self, left: &FixedBitSet, right: usize) -> bool {
        self.sources[right].iter().any(|source| source.is_subset(left))
    }

    /// Whether it implies all that `other` does.
    pub(super) fn covers(&self, other: &Self, meter: &mut Meter) -> Metered<bool> {
        for (column, sources) in other.sources.iter().enumerate() {
            meter.spend(sources.len() * self.sources[column].len())?;
            if !sources.iter().all(|source| self.implies(source, column)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Its constraints, but for those that have their right column on the left.
    pub(super) fn constraints(&self) -> impl Iterator<Item = (Vec<usize>, usize)> {
        self.sources.iter().enumerate().flat_map(|(right, sources)| {
            let proper = sources.iter().filter(move |source| !source.contains(right));
            proper.map(move |source| (source.ones().collect(), right))
        })
    }
}

/// The steps that making a set counts for, beside comparing two.
const ALLOCATION: usize = 4;

/// The chase of one clause from every set of head columns at once.
struct Chase<'m> {
    /// For each slot, the least sets of head columns that it is known to follow from.
    sources: Vec<Vec<FixedBitSet>>,
    /// Those whose consequences are still to be drawn.
    news: VecDeque<(Slot, FixedBitSet)>,
    meter: &'m mut Meter,
}

impl Chase<'_> {
    /// Applies a constraint to `source`, which gives one slot on its left; `others` are the rest.
    fn apply<'s>(
        &mut self,
        others: impl Iterator<Item = &'s Slot>,
        right: Slot,
        source: &FixedBitSet,
    ) -> Metered {
        let mut unions = vec![source.clone()];
        for &other in others {
            for union in std::mem::take(&mut unions) {
                for addition in &self.sources[other] {
                    keep_least(&mut unions, &(&union | addition), self.meter)?;
                }
            }
        }
        unions.into_iter().try_for_each(|union| self.add(right, union))
    }

    fn add(&mut self, slot: Slot, source: FixedBitSet) -> Metered {
        if keep_least(&mut self.sources[slot], &source, self.meter)? {
            self.news.push_back((slot, source));
        }
        Ok(())
    }
}

/// Adds `new` to `sets`, none of which holds another, unless it holds one of them.
fn keep_least(sets: &mut Vec<FixedBitSet>, new: &FixedBitSet, meter: &mut Meter) -> Metered<bool> {
    meter.spend((ALLOCATION + sets.len()) * (1 + new.len() / 256))?;
    let is_new = !sets.iter().any(|set| set.is_subset(new));
    if is_new {
        sets.retain(|set| !new.is_subset(set));
        sets.push(new.clone());
    }
    Ok(is_new)
}

//! The chase of unary constraints along one branch, however often it goes up and down.

use fixedbitset::FixedBitSet;

use super::budget::{Meter, Metered};
use super::system::{Choice, Clause, System, set_of};
use crate::flat::Slot;

/// The unary constraints that a branch witnesses.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Summary {
    /// The columns that follow from each column and, last, those that follow from none.
    rows: Vec<FixedBitSet>,
}

impl Summary {
    /// That of a goal that is not unfolded.
    pub(super) fn trivial(arity: usize) -> Self {
        let rows = (0..=arity).map(|row| set_of(arity, (row < arity).then_some(row)));
        Summary { rows: rows.collect() }
    }

    /// That of `clause` followed by the branch that `below` sums up, if any.
    pub(super) fn of(clause: &Clause, below: Option<&Self>, meter: &mut Meter) -> Metered<Self> {
        let chase = UnaryChase::new(clause, below);
        let starts = clause.head.iter().copied().map(Some).chain([None]);
        let rows = starts.map(|start| Ok(columns(&clause.head, &chase.from(start, meter)?)));
        Ok(Summary { rows: rows.collect::<Metered<_>>()? })
    }

    /// That of [`Tree::branch`](super::system::Tree::branch) of the same arguments.
    pub(super) fn of_branch(
        system: &System,
        choices: &[Choice],
        cycle: Option<usize>,
        meter: &mut Meter,
    ) -> Metered<Self> {
        let mut climb = |choices: &[Choice], below: Self| {
            choices.iter().rev().try_fold(below, |below, &choice| {
                Summary::of(system.clause(choice), Some(&below), meter)
            })
        };
        let Some(start) = cycle else { return climb(choices, Summary::trivial(0)) };
        let mut summary = Summary::trivial(system.goals[choices[start].goal].arity);
        loop {
            let longer = climb(&choices[start..], summary.clone())?;
            if longer == summary {
                return climb(&choices[..start], summary);
            }
            summary = longer;
        }
    }

    pub(super) fn witnesses(&self, left: &[usize], right: usize) -> bool {
        let nothing = self.rows.len() - 1;
        left.iter().chain([&nothing]).any(|&row| self.rows[row].contains(right))
    }
}

/// The chase within one linear clause, which may cross its subgoal by a summary.
pub(super) struct UnaryChase<'a> {
    clause: &'a Clause,
    below: Option<(&'a [Slot], &'a Summary)>,
    /// For each slot, the columns of the subgoal that hold it.
    positions: Vec<Vec<usize>>,
}

impl<'a> UnaryChase<'a> {
    pub(super) fn new(clause: &'a Clause, below: Option<&'a Summary>) -> Self {
        let below = clause.subgoals.first().map(|subgoal| &subgoal.slots[..]).zip(below);
        let mut positions = vec![Vec::new(); clause.unary.len()];
        for (column, &slot) in below.iter().flat_map(|(slots, _)| slots.iter().enumerate()) {
            positions[slot].push(column);
        }
        UnaryChase { clause, below, positions }
    }

    /// The slots that are finite once `start` is.
    pub(super) fn from(&self, start: Option<Slot>, meter: &mut Meter) -> Metered<FixedBitSet> {
        let mut reached = FixedBitSet::with_capacity(self.clause.unary.len());
        let mut pending: Vec<_> = self.clause.finite.ones().chain(start).collect();
        let (slots, rows) =
            self.below.map_or((&[][..], &[][..]), |(slots, each)| (slots, &each.rows));
        let mut crossed = FixedBitSet::with_capacity(slots.len());
        let mut cross = |row: &FixedBitSet, pending: &mut Vec<Slot>| {
            pending.extend(row.difference(&crossed).map(|column| slots[column]));
            crossed.union_with(row);
        };
        rows.last().into_iter().for_each(|row| cross(row, &mut pending));
        let mut steps = 16 + self.clause.head.len() + slots.len();
        while let Some(slot) = pending.pop() {
            steps += 2 + slots.len() / 64;
            if !reached.put(slot) {
                pending.extend(&self.clause.unary[slot]);
                self.positions[slot].iter().for_each(|&column| cross(&rows[column], &mut pending));
            }
        }
        meter.spend(steps)?;
        Ok(reached)
    }
}

/// The columns of an atom whose `slots` are among `reached`.
pub(super) fn columns(slots: &[Slot], reached: &FixedBitSet) -> FixedBitSet {
    set_of(slots.len(), (0..slots.len()).filter(|&column| reached.contains(slots[column])))
}

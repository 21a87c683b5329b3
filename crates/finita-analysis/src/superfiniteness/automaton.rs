//! The automaton of a linear program, whose letters are its rules (Nonen, Definition 3.3).
//!
//! A state is a column that is known to be finite, or none, and a column that has to be. A rule
//! accepts if its own constraints join the two, and otherwise hands both down to its subgoal. So
//! the automaton accepts the branches in which the chase goes down and then up, and in a
//! compositional program the chase has no other way to go.

use finita_ir::{FinitenessConstraint, RelationId};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;

use super::Budget;
use super::branch::{UnaryChase, columns};
use super::budget::{Meter, Metered};
use super::pebbling::Pebbling;
use super::system::{Clause, System};

/// The part of the automaton that its start states reach.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Automaton {
    /// The states, but for the one that accepts.
    pub states: Vec<State>,
    /// The transitions, by state and then by rule.
    pub transitions: Vec<Transition>,
    /// Whether no transition was left out for the limit.
    pub is_complete: bool,
}

/// A state of an [`Automaton`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct State {
    /// The relation whose rules it reads.
    pub relation: RelationId,
    /// The column that is known to be finite.
    pub known: Option<usize>,
    /// The column that has to be.
    pub wanted: usize,
    /// Whether it is a start state. There is one for each column on the constraint's left.
    pub is_start: bool,
    /// Whether it has the pebble of every rule.
    pub is_pebbled: bool,
}

/// A transition of an [`Automaton`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition {
    /// The index of the state that it leaves.
    pub from: usize,
    /// The rule that it reads.
    pub rule: usize,
    /// The index of the state that it enters; none if that is the one that accepts.
    pub to: Option<usize>,
}

/// A state. For no column, `known` is the goal's arity.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Pair {
    pub(super) goal: usize,
    pub(super) known: usize,
    pub(super) wanted: usize,
}

/// The transitions on one clause: the paper's operator π, a column at a time.
pub(super) struct Letter {
    pub(super) subgoal: Option<usize>,
    /// By `known`, the columns of the head that follow.
    pub(super) accepts: Vec<FixedBitSet>,
    /// By `known`, the values of `known` in the subgoal.
    pub(super) known: Vec<Vec<usize>>,
    /// By `wanted`, the columns of the subgoal that it follows from.
    pub(super) wanted: Vec<Vec<usize>>,
}

impl Automaton {
    pub(super) fn new(
        system: &System,
        FinitenessConstraint { left, right, .. }: &FinitenessConstraint,
        limit: usize,
        budget: Budget,
    ) -> Option<Self> {
        let meter = &mut budget.polynomial_meter();
        let mut pebbling = system.is_linear().then(|| Pebbling::new(system, meter))?.ok()?;
        let mut pairs: IndexSet<_> = pebbling.starts(left, *right).collect();
        let starts = pairs.len();
        pebbling.reach(pairs.iter().copied(), meter).ok()?;
        while pebbling.round(meter).ok()? {}

        let (mut transitions, mut from) = (Vec::new(), 0);
        while let Some(&pair) = pairs.get_index(from).filter(|_| transitions.len() < limit) {
            let clauses = &system.goals[pair.goal].clauses;
            for (letter, clause) in pebbling.letters(pair.goal).iter().zip(clauses) {
                let transition = |to| Transition { from, rule: clause.rule, to };
                if letter.accepts(pair) {
                    transitions.push(transition(None));
                } else {
                    let next = letter.successors(pair).map(|next| pairs.insert_full(next).0);
                    transitions.extend(next.map(Some).map(transition));
                }
            }
            from += 1;
        }
        let state = |(index, &pair): (usize, &Pair)| State {
            relation: system.goals[pair.goal].relation,
            known: Some(pair.known).filter(|&column| column < system.goals[pair.goal].arity),
            wanted: pair.wanted,
            is_start: index < starts,
            is_pebbled: pebbling.covers(pair.goal, &[pair.known], &[pair.wanted]),
        };
        let states = pairs.iter().enumerate().map(state).collect();
        Some(Automaton { states, transitions, is_complete: from == pairs.len() })
    }
}

impl Letter {
    pub(super) fn new(clause: &Clause, meter: &mut Meter) -> Metered<Self> {
        let chase = UnaryChase::new(clause, None);
        let subgoal = clause.subgoals.first();
        let below = subgoal.map_or(&[][..], |subgoal| &subgoal.slots);
        let (mut accepts, mut known) = (Vec::new(), Vec::new());
        for start in clause.head.iter().copied().map(Some).chain([None]) {
            let reached = chase.from(start, meter)?;
            accepts.push(columns(&clause.head, &reached));
            let handed: Vec<_> = columns(below, &reached).ones().collect();
            meter.spend(STORED * handed.len())?;
            // Any column is as good as none.
            known.push(if handed.is_empty() { vec![below.len()] } else { handed });
        }
        let mut wanted = vec![Vec::new(); clause.head.len()];
        for (column, &slot) in below.iter().enumerate() {
            let mut follow = columns(&clause.head, &chase.from(Some(slot), meter)?);
            follow.difference_with(&accepts[clause.head.len()]);
            meter.spend(STORED * follow.count_ones(..))?;
            follow.ones().for_each(|above| wanted[above].push(column));
        }
        Ok(Letter { subgoal: subgoal.map(|subgoal| subgoal.goal), accepts, known, wanted })
    }

    pub(super) fn accepts(&self, pair: Pair) -> bool {
        self.accepts[pair.known].contains(pair.wanted)
    }

    /// Where it leads from a state in which it does not accept.
    pub(super) fn successors(&self, pair: Pair) -> impl Iterator<Item = Pair> {
        let goal = self.subgoal.unwrap_or_default();
        self.known[pair.known].iter().flat_map(move |&known| {
            self.wanted[pair.wanted].iter().map(move |&wanted| Pair { goal, known, wanted })
        })
    }
}

/// The steps that a word counts for if it is kept, so that the budget bounds memory too.
pub(super) const STORED: usize = 32;

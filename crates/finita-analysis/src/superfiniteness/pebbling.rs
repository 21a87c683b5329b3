//! Proves by pebbling that every endless word has a prefix that the automaton accepts.
//!
//! A state gets a letter's pebble if the letter accepts there, or if the states that it leads to
//! have, between them, the pebble of every letter that can come next. That looks one letter ahead
//! and no further, so start states that lack a pebble prove nothing.

use fixedbitset::FixedBitSet;

use super::automaton::{Letter, Pair, STORED};
use super::budget::{Meter, Metered};
use super::system::System;

/// The pebbles so far. They hold for any question, so later ones start from them.
pub(super) struct Pebbling {
    boards: Vec<Board>,
    /// The states that the questions have reached, each after one that leads to it.
    reached: Vec<Pair>,
    /// How many of them have had their successors added.
    expanded: usize,
}

/// The states of one goal.
struct Board {
    arity: usize,
    letters: Vec<Letter>,
    is_reached: FixedBitSet,
    /// The words in a state's set of pebbles.
    width: usize,
    /// The sets of all states, one after the other. The bits past the last letter are set.
    pebbles: Vec<u64>,
}

impl Pebbling {
    pub(super) fn new(system: &System, meter: &mut Meter) -> Metered<Self> {
        let mut boards = Vec::new();
        for goal in &system.goals {
            let (arity, count) = (goal.arity, goal.clauses.len());
            let (states, width) = (arity * (arity + 1), count.div_ceil(64));
            meter.spend(STORED * states * width)?;
            let letters = goal.clauses.iter().map(|clause| Letter::new(clause, meter));
            let mut none = vec![0; width];
            (count..width * 64).for_each(|bit| none[bit / 64] |= 1 << (bit % 64));
            boards.push(Board {
                arity,
                letters: letters.collect::<Metered<_>>()?,
                is_reached: FixedBitSet::with_capacity(states),
                width,
                pebbles: none.repeat(states),
            });
        }
        Ok(Pebbling { boards, reached: Vec::new(), expanded: 0 })
    }

    /// Whether the start states of `left -> right` get every pebble between them.
    pub(super) fn proves(
        &mut self,
        left: &[usize],
        right: usize,
        meter: &mut Meter,
    ) -> Metered<bool> {
        let starts: Vec<_> = self.starts(left, right).collect();
        let known: Vec<_> = starts.iter().map(|pair| pair.known).collect();
        self.reach(starts.into_iter(), meter)?;
        while !self.covers(0, &known, &[right]) {
            if !self.round(meter)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub(super) fn starts(&self, left: &[usize], wanted: usize) -> impl Iterator<Item = Pair> {
        let nothing = left.is_empty().then_some(self.boards[0].arity);
        left.iter().copied().chain(nothing).map(move |known| Pair { goal: 0, known, wanted })
    }

    pub(super) fn letters(&self, goal: usize) -> &[Letter] {
        &self.boards[goal].letters
    }

    /// Takes in `starts` and all the states that they lead to.
    pub(super) fn reach(
        &mut self,
        starts: impl Iterator<Item = Pair>,
        meter: &mut Meter,
    ) -> Metered {
        let mut found: Vec<_> = starts.collect();
        loop {
            for pair in found.drain(..) {
                let board = &mut self.boards[pair.goal];
                if !board.is_reached.put(board.state(pair.known, pair.wanted)) {
                    self.reached.push(pair);
                }
            }
            let Some(&pair) = self.reached.get(self.expanded) else { return Ok(()) };
            for letter in self.letters(pair.goal).iter().filter(|letter| !letter.accepts(pair)) {
                let Some(below) = letter.subgoal.map(|goal| &self.boards[goal]) else { continue };
                meter
                    .spend(1 + letter.known[pair.known].len() * letter.wanted[pair.wanted].len())?;
                let is_new = |next: &Pair| !below.is_reached[below.state(next.known, next.wanted)];
                found.extend(letter.successors(pair).filter(is_new));
            }
            self.expanded += 1;
        }
    }

    /// Offers each state the pebbles that it lacks, the deepest first. True if any took one.
    pub(super) fn round(&mut self, meter: &mut Meter) -> Metered<bool> {
        let mut has_changed = false;
        for &pair in self.reached.iter().rev() {
            let board = &self.boards[pair.goal];
            let (start, width) = (board.state(pair.known, pair.wanted) * board.width, board.width);
            let mut steps = width;
            for word in 0..width {
                let mut lacking = !self.boards[pair.goal].pebbles[start + word];
                while lacking != 0 {
                    let bit = lacking.trailing_zeros() as usize;
                    lacking &= lacking - 1;
                    if self.earns(pair, &self.letters(pair.goal)[word * 64 + bit], &mut steps) {
                        self.boards[pair.goal].pebbles[start + word] |= 1 << bit;
                        has_changed = true;
                    }
                }
            }
            meter.spend(steps)?;
        }
        Ok(has_changed)
    }

    /// Whether the states `known` × `wanted` of `goal` have every pebble between them.
    pub(super) fn covers(&self, goal: usize, known: &[usize], wanted: &[usize]) -> bool {
        self.boards[goal].covers(known, wanted, &mut 0)
    }

    /// The letters whose pebble is on none of those states.
    pub(super) fn lacking(&self, goal: usize, known: &[usize], wanted: &[usize]) -> Vec<usize> {
        let board = &self.boards[goal];
        let words = (0..board.width).map(|word| board.union(known, wanted, word, &mut 0));
        let bits = words
            .flat_map(|word| (0..64).map(move |bit| word >> bit & 1))
            .take(board.letters.len());
        bits.enumerate().filter(|(_, bit)| *bit == 0).map(|(letter, _)| letter).collect()
    }

    fn earns(&self, pair: Pair, letter: &Letter, steps: &mut usize) -> bool {
        *steps += 1;
        let (known, wanted) = (&letter.known[pair.known], &letter.wanted[pair.wanted]);
        letter.accepts(pair)
            || letter.subgoal.is_some_and(|goal| self.boards[goal].covers(known, wanted, steps))
    }
}

impl Board {
    fn state(&self, known: usize, wanted: usize) -> usize {
        known * self.arity + wanted
    }

    fn covers(&self, known: &[usize], wanted: &[usize], steps: &mut usize) -> bool {
        (0..self.width).all(|word| self.union(known, wanted, word, steps) == u64::MAX)
    }

    /// One word of the pebbles on the states `known` × `wanted`.
    fn union(&self, known: &[usize], wanted: &[usize], word: usize, steps: &mut usize) -> u64 {
        let mut union = 0;
        for &known in known {
            *steps += wanted.len();
            for &wanted in wanted {
                union |= self.pebbles[self.state(known, wanted) * self.width + word];
            }
            if union == u64::MAX {
                break;
            }
        }
        union
    }
}

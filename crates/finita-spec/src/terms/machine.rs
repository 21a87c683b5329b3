//! A relation over terms, as a Moore machine: the paper's graph specification.

use finita_engine::{Cell, Interner};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Alphabet, LetterId};
use crate::Key;

/// Some term leads to each state, and each leads on to a fact. Terms that fall off the machine
/// form the one empty cluster.
pub(crate) struct Machine {
    pub(crate) column: usize,
    pub(crate) keys: IndexSet<Key, FxBuildHasher>,
    /// The first stands for no term: the letters that start a word lead from it, and none to it.
    pub(crate) states: Vec<State>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct State {
    /// The keys that hold here, by position, in order.
    pub(crate) facts: Vec<u32>,
    /// Where each letter leads, in the order of the letters.
    pub(crate) edges: Vec<(LetterId, u32)>,
}

impl Machine {
    /// A tree in which each key holds at the terms that it comes with.
    pub(crate) fn of_points(
        column: usize,
        points: impl Iterator<Item = (Key, Cell)>,
        alphabet: &mut Alphabet,
        interner: &Interner,
    ) -> Self {
        let (mut keys, mut states) = (IndexSet::default(), vec![State::default()]);
        let mut state_of = FxHashMap::<Cell, u32>::default();
        for (key, term) in points {
            let (mut next, mut missing) = (Some(term), Vec::new());
            while let Some(term) = next.filter(|term| !state_of.contains_key(term)) {
                let (letter, inner) = alphabet.peel(term, interner);
                missing.push((term, alphabet.intern(letter)));
                next = inner;
            }
            let mut state = next.map_or(0, |known| state_of[&known]);
            for (term, letter) in missing.into_iter().rev() {
                let new = states.len() as u32;
                states[state as usize].edges.push((letter, new));
                states.push(State::default());
                state = *state_of.entry(term).or_insert(new);
            }
            states[state as usize].facts.push(keys.insert_full(key).0 as u32);
        }
        states.iter_mut().for_each(State::sort);
        Machine { column, keys, states }
    }

    /// The minimal machine for the terms at which the key at `index` holds.
    pub(crate) fn of_key(&self, index: usize) -> Machine {
        let only = |state: &State| State {
            facts: state.facts.binary_search(&(index as u32)).map_or(Vec::new(), |_| vec![0]),
            edges: state.edges.clone(),
        };
        Machine::minimal(
            self.column,
            |_| self.keys[index].clone(),
            self.states.iter().map(only).collect(),
        )
    }

    /// For each key, at how many terms it holds, if at finitely many.
    pub(crate) fn sizes(&self) -> Vec<Option<u128>> {
        let mut ways = vec![None::<u128>; self.states.len()];
        let order = self.acyclic_order();
        order.iter().for_each(|&state| ways[state] = Some(u128::from(state == 0)));
        for &state in &order {
            for &(_, next) in &self.states[state].edges {
                ways[next as usize] = add(ways[next as usize], ways[state]);
            }
        }
        let mut sizes = vec![Some(0); self.keys.len()];
        for (state, ways) in self.states.iter().zip(ways) {
            state
                .facts
                .iter()
                .for_each(|&key| sizes[key as usize] = add(sizes[key as usize], ways));
        }
        sizes
    }

    /// The terms of each state. The machine must have no cycle.
    pub(crate) fn terms(&self, alphabet: &Alphabet, interner: &Interner) -> Vec<Vec<Cell>> {
        let mut terms = vec![Vec::new(); self.states.len()];
        terms[0].push(Interner::NIL);
        for state in self.acyclic_order() {
            let own = std::mem::take(&mut terms[state]);
            for &(letter, next) in &self.states[state].edges {
                terms[next as usize]
                    .extend(own.iter().map(|&each| alphabet.wrap(letter, each, interner)));
            }
            terms[state] = own;
        }
        terms
    }

    /// For each state, the first of its shallowest terms, as a breadth-first search meets them.
    /// The states must be numbered by such a search, as those of a minimal machine are.
    pub(crate) fn representatives(&self, alphabet: &Alphabet, interner: &Interner) -> Vec<Cell> {
        let mut terms = vec![Interner::NIL];
        for (index, state) in self.states.iter().enumerate() {
            for &(letter, next) in &state.edges {
                if next as usize == terms.len() {
                    terms.push(alphabet.wrap(letter, terms[index], interner));
                }
            }
        }
        terms
    }

    /// For each state, the letter and the source of each edge that leads to it.
    pub(super) fn incoming(states: &[State]) -> Vec<Vec<(LetterId, u32)>> {
        let mut incoming = vec![Vec::new(); states.len()];
        for (state, index) in states.iter().zip(0..) {
            state
                .edges
                .iter()
                .for_each(|&(letter, next)| incoming[next as usize].push((letter, index)));
        }
        incoming
    }

    /// The states that no cycle leads to, each before those that it leads to.
    fn acyclic_order(&self) -> Vec<usize> {
        let mut waiting = vec![0_usize; self.states.len()];
        let edges = self.states.iter().flat_map(|state| &state.edges);
        edges.for_each(|edge| waiting[edge.1 as usize] += 1);
        let (mut order, mut done) = (vec![0], 0);
        while let Some(&state) = order.get(done) {
            done += 1;
            for &(_, next) in &self.states[state].edges {
                waiting[next as usize] -= 1;
                order.extend((waiting[next as usize] == 0).then_some(next as usize));
            }
        }
        order
    }
}

impl State {
    pub(crate) fn sort(&mut self) {
        self.facts.sort_unstable();
        self.facts.dedup();
        self.edges.sort_unstable();
    }
}

fn add(one: Option<u128>, other: Option<u128>) -> Option<u128> {
    Some(one?.saturating_add(other?))
}

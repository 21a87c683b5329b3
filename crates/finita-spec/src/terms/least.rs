//! The shallowest rows of a relation over terms.

use std::collections::{BTreeMap, VecDeque};

use finita_engine::{Cell, Interner};
use finita_ir::Kind;

use super::{Alphabet, Machine};
use crate::Key;
use crate::description::with;
use crate::meter::{Halt, Meter};

impl Machine {
    /// The first `count` rows by the length of their words, and then by value.
    ///
    /// A letter keeps the order of the terms that it wraps, so it is enough to carry the `count`
    /// least terms of each state from one length to the next.
    pub(crate) fn least(
        &self,
        (count, kinds): (usize, &[Kind]),
        alphabet: &Alphabet,
        interner: &Interner,
        meter: &Meter,
    ) -> Result<Vec<Key>, Halt> {
        let (deepest, distances) = (self.depth_of(count, meter)?, self.distances());
        let (mut found, mut layer) = (Vec::new(), BTreeMap::from([(0, vec![Interner::NIL])]));
        for depth in 1..=deepest {
            let mut next: BTreeMap<usize, Vec<Cell>> = BTreeMap::new();
            for (state, terms) in layer {
                let edges = self.states[state].edges.iter();
                for &(letter, to) in
                    edges.filter(|edge| depth + distances[edge.1 as usize] <= deepest)
                {
                    meter.spend(8 * terms.len())?;
                    let wrapped = terms.iter().map(|&term| alphabet.wrap(letter, term, interner));
                    next.entry(to as usize).or_default().extend(wrapped);
                }
            }
            let mut rows = Vec::new();
            for (&state, terms) in &mut next {
                terms.sort_unstable_by(|&a, &b| interner.compare(Kind::Term, a, b));
                terms.truncate(count - found.len());
                for key in self.states[state].facts.iter().map(|&key| &self.keys[key as usize]) {
                    meter.spend(terms.len())?;
                    rows.extend(terms.iter().map(|&term| with(key, self.column, term)));
                }
            }
            rows.sort_unstable_by(|a, b| interner.compare_rows(kinds, a, b));
            rows.truncate(count - found.len());
            found.append(&mut rows);
            layer = next;
        }
        Ok(found)
    }

    /// The least length of words that gives `count` rows, or else all of them.
    fn depth_of(&self, count: usize, meter: &Meter) -> Result<usize, Halt> {
        let (mut layer, mut depth, mut rows) = (BTreeMap::from([(0, 1_usize)]), 0, 0_usize);
        while rows < count && !layer.is_empty() {
            for (state, ways) in std::mem::take(&mut layer) {
                meter.spend(self.states[state].edges.len())?;
                for next in self.states[state].edges.iter().map(|edge| edge.1 as usize) {
                    let total = layer.entry(next).or_default();
                    *total = ways.saturating_add(*total);
                    rows = rows.saturating_add(ways.saturating_mul(self.states[next].facts.len()));
                }
            }
            depth += 1;
        }
        Ok(depth)
    }

    /// For each state, how many letters it takes to reach a fact.
    fn distances(&self) -> Vec<usize> {
        let incoming = Machine::incoming(&self.states);
        let mut distances: Vec<_> =
            self.states.iter().map(|each| (!each.facts.is_empty()).then_some(0)).collect();
        let mut queue: VecDeque<_> =
            (0..distances.len()).filter(|&at| distances[at].is_some()).collect();
        while let Some(state) = queue.pop_front() {
            for source in incoming[state].iter().map(|edge| edge.1 as usize) {
                if distances[source].is_none() {
                    distances[source] = distances[state].map(|each| each + 1);
                    queue.push_back(source);
                }
            }
        }
        distances.into_iter().map(Option::unwrap_or_default).collect()
    }
}

//! Algorithm Q, on summaries.
//!
//! The paper does not say how to compute a slice, and facts flow both ways, so no depth of
//! unfolding is enough. But all that holds at a term and further out depends only on what is
//! *pushed* into it, and on where the finished machines are there. Such a pair is a node. Its slice
//! is the least set closed under the local rules and under what its children send back, and its
//! children are the nodes that this slice pushes into. A slice that grows has its parents looked at
//! again. When nothing grows, the nodes that the first leads to are a finite state congruence.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{LetterId, Machine, State};
use crate::graphs::components;
use crate::meter::{Halt, Meter};

/// A proposition about one term.
pub(super) type Atom = u32;

/// A rule that stays at one term. It has a positive atom.
pub(super) struct Local {
    pub(super) head: Atom,
    pub(super) positive: SmallVec<[Atom; 2]>,
    pub(super) negative: SmallVec<[Atom; 2]>,
}

#[derive(Default)]
pub(super) struct Rules {
    local: Vec<Local>,
    /// For an atom, the local rules that have it as a positive one.
    readers: FxHashMap<Atom, Vec<usize>>,
    /// For an atom at `s`, the letters `f` and the atoms that then hold at `f(s)`.
    pub(super) pushes: FxHashMap<Atom, Vec<(LetterId, Atom)>>,
    /// For a letter `f` and an atom at `f(s)`, the atom that then holds at `s`.
    pub(super) pulls: FxHashMap<(LetterId, Atom), Atom>,
    /// The atom that holds at `s` if a machine has a key there, or at `f(s)`.
    lookups: FxHashMap<(usize, Option<LetterId>, u32), Atom>,
    /// The machines and letters among those.
    looks_ahead: FxHashSet<(usize, LetterId)>,
    /// For each atom, its place in an order in which negations can be decided.
    levels: Vec<usize>,
}

impl Local {
    pub(super) fn new(head: Atom) -> Self {
        Local { head, positive: SmallVec::new(), negative: SmallVec::new() }
    }

    pub(super) fn read(&mut self, atom: Atom, is_negated: bool) {
        if is_negated { &mut self.negative } else { &mut self.positive }.push(atom);
    }
}

impl Rules {
    pub(super) fn add(&mut self, rule: Local) {
        rule.positive
            .iter()
            .for_each(|&atom| self.readers.entry(atom).or_default().push(self.local.len()));
        self.local.push(rule);
    }

    pub(super) fn look_up(&mut self, lookup: (usize, Option<LetterId>, u32), atom: Atom) {
        self.lookups.insert(lookup, atom);
        self.looks_ahead.extend(lookup.1.map(|letter| (lookup.0, letter)));
    }

    /// Orders the atoms for rules that negate derived ones. That fails if facts flow inwards, or
    /// an atom depends on its own negation at one term.
    pub(super) fn stratify(&mut self, atoms: usize) -> bool {
        let edges = self.local.iter().flat_map(|rule| {
            rule.positive
                .iter()
                .chain(&rule.negative)
                .map(|&atom| (rule.head as usize, atom as usize))
        });
        self.levels = components(atoms, edges).1;
        let level = |atom: Atom| self.levels[atom as usize];
        let is_ordered =
            |rule: &Local| rule.negative.iter().all(|&atom| level(atom) < level(rule.head));
        self.pulls.is_empty() && self.local.iter().all(is_ordered)
    }
}

/// A state for each node, with its atoms as facts. If the work halted, they hold part of the model.
pub(super) fn summarise(
    rules: &Rules,
    atoms: usize,
    machines: &[&Machine],
    meter: &Meter,
) -> (Vec<State>, Result<(), Halt>) {
    let mut search = Search {
        rules,
        machines,
        meter,
        nodes: IndexSet::default(),
        states: Vec::new(),
        parents: Vec::new(),
        queue: VecDeque::new(),
        is_queued: Vec::new(),
        holds: vec![false; atoms],
        pieces: 0,
    };
    search.node(Node {
        places: (0..machines.len() as u32).map(|each| (each, 0)).collect(),
        pushed: SmallVec::new(),
    });
    let outcome =
        std::iter::from_fn(|| search.queue.pop_front().map(|node| search.visit(node))).collect();
    (search.states, outcome)
}

#[derive(Default, PartialEq, Eq, Hash)]
struct Node {
    /// The machines that the term has not fallen off, and their states.
    places: SmallVec<[(u32, u32); 1]>,
    pushed: SmallVec<[Atom; 4]>,
}

struct Search<'a> {
    rules: &'a Rules,
    machines: &'a [&'a Machine],
    meter: &'a Meter,
    nodes: IndexSet<Node, FxBuildHasher>,
    states: Vec<State>,
    /// For each node, those that may pull from it.
    parents: Vec<FxHashSet<usize>>,
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
    /// All false between visits.
    holds: Vec<bool>,
    pieces: usize,
}

impl Search<'_> {
    fn node(&mut self, node: Node) -> usize {
        let (index, is_new) = self.nodes.insert_full(node);
        if is_new {
            self.states.push(State::default());
            self.parents.push(FxHashSet::default());
            self.is_queued.push(false);
            self.enqueue(index);
        }
        index
    }

    fn enqueue(&mut self, node: usize) {
        if !std::mem::replace(&mut self.is_queued[node], true) {
            self.queue.push_back(node);
        }
    }

    fn visit(&mut self, node: usize) -> Result<(), Halt> {
        self.is_queued[node] = false;
        let (old, mut facts) = (self.states[node].facts.len(), self.given(node));
        self.pieces -= old + self.states[node].edges.len();
        loop {
            facts = self.close(facts)?;
            let edges = self.children(node, &facts)?;
            self.states[node] = State { facts: facts.clone(), edges };
            let fresh = self.pull(node)?;
            if fresh.is_empty() {
                break;
            }
            facts.extend(fresh);
        }
        if facts.len() > old {
            self.parents[node].clone().into_iter().for_each(|parent| self.enqueue(parent));
        }
        self.pieces += facts.len() + self.states[node].edges.len();
        self.meter.hold(self.pieces)
    }

    /// What is known of a node already, what was pushed into it and what the machines say.
    fn given(&self, node: usize) -> Vec<Atom> {
        let Node { places, pushed } = &self.nodes[node];
        let mut facts = [&self.states[node].facts[..], pushed].concat();
        for (index, state) in places.iter().map(|&(index, state)| (index as usize, state)) {
            let states = &self.machines[index].states;
            let ahead = states[state as usize].edges.iter();
            let ahead = ahead.filter(|edge| self.rules.looks_ahead.contains(&(index, edge.0)));
            for (letter, state) in ahead.map(|edge| (Some(edge.0), edge.1)).chain([(None, state)]) {
                let keys = states[state as usize].facts.iter();
                facts.extend(keys.filter_map(|&key| self.rules.lookups.get(&(index, letter, key))));
            }
        }
        facts
    }

    /// `pending` and all that the local rules make of it, in order.
    fn close(&mut self, mut pending: Vec<Atom>) -> Result<Vec<Atom>, Halt> {
        let (mut facts, mut waiting, mut steps) = (Vec::new(), BinaryHeap::new(), 16);
        loop {
            while let Some(atom) = pending.pop() {
                if std::mem::replace(&mut self.holds[atom as usize], true) {
                    continue;
                }
                facts.push(atom);
                for &index in self.rules.readers.get(&atom).into_iter().flatten() {
                    let rule = &self.rules.local[index];
                    steps += 1;
                    if !rule.positive.iter().all(|&each| self.holds[each as usize]) {
                    } else if rule.negative.is_empty() {
                        pending.push(rule.head);
                    } else {
                        waiting.push(Reverse((self.rules.levels.get(rule.head as usize), index)));
                    }
                }
            }
            let Some(Reverse((_, index))) = waiting.pop() else { break };
            let rule = &self.rules.local[index];
            pending.extend(
                rule.negative.iter().all(|&each| !self.holds[each as usize]).then_some(rule.head),
            );
        }
        facts.iter().for_each(|&atom| self.holds[atom as usize] = false);
        facts.sort_unstable();
        self.meter.spend(steps + facts.len())?;
        Ok(facts)
    }

    /// The letters under which anything is pushed or any machine goes on, and the nodes there.
    fn children(&mut self, node: usize, facts: &[Atom]) -> Result<Vec<(LetterId, u32)>, Halt> {
        let mut arrivals = Vec::new();
        for &(machine, state) in &self.nodes[node].places {
            let edges = &self.machines[machine as usize].states[state as usize].edges;
            arrivals.extend(edges.iter().map(|&(letter, next)| (letter, Some(machine), next)));
        }
        let pushes = facts.iter().filter_map(|atom| self.rules.pushes.get(atom)).flatten();
        arrivals.extend(pushes.map(|&(letter, atom)| (letter, None, atom)));
        self.meter.spend(2 * arrivals.len())?;
        arrivals.sort_unstable();
        arrivals.dedup();

        let mut edges = Vec::new();
        for same in arrivals.chunk_by(|a, b| a.0 == b.0) {
            let mut child = Node::default();
            for &(_, machine, value) in same {
                match machine {
                    Some(machine) => child.places.push((machine, value)),
                    None => child.pushed.push(value),
                }
            }
            edges.push((same[0].0, self.node(child) as u32));
        }
        self.meter.spend(8 * edges.len())?;
        Ok(edges)
    }

    /// The atoms that the children of `node` send back, and that it lacks.
    fn pull(&mut self, node: usize) -> Result<Vec<Atom>, Halt> {
        let (state, mut fresh) = (&self.states[node], Vec::new());
        for &(letter, child) in state.edges.iter().filter(|_| !self.rules.pulls.is_empty()) {
            self.parents[child as usize].insert(node);
            let facts = &self.states[child as usize].facts;
            self.meter.spend(facts.len())?;
            let sent = facts.iter().filter_map(|&atom| self.rules.pulls.get(&(letter, atom)));
            fresh.extend(sent.filter(|atom| state.facts.binary_search(atom).is_err()));
        }
        Ok(fresh)
    }
}

//! Merges the states that no term can tell apart, by Hopcroft's method.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Machine, State};
use crate::Key;

impl Machine {
    /// The least machine with the same facts as `states`, which must be sorted, numbered breadth
    /// first. `key` gives the key that a number among their facts stands for.
    pub(crate) fn minimal(column: usize, key: impl Fn(u32) -> Key, mut states: Vec<State>) -> Self {
        drop_dead_edges(&mut states);
        let block_of = coarsest_blocks(&states);
        let (mut numbers, mut keys) =
            (FxHashMap::from_iter([(block_of[0], 0)]), IndexSet::default());
        let (mut order, mut merged, mut known) = (vec![0], Vec::new(), FxHashMap::default());
        while let Some(&old) = order.get(merged.len()) {
            let mut state = std::mem::take(&mut states[old]);
            for fact in &mut state.facts {
                *fact =
                    *known.entry(*fact).or_insert_with(|| keys.insert_full(key(*fact)).0 as u32);
            }
            for (_, next) in &mut state.edges {
                *next = *numbers.entry(block_of[*next as usize]).or_insert_with(|| {
                    order.push(*next as usize);
                    order.len() as u32 - 1
                });
            }
            state.sort();
            merged.push(state);
        }
        Machine { column, keys, states: merged }
    }
}

/// Removes the edges to states that lead to no fact.
fn drop_dead_edges(states: &mut [State]) {
    let incoming = Machine::incoming(states);
    let mut is_live: Vec<_> = states.iter().map(|state| !state.facts.is_empty()).collect();
    let mut pending: Vec<_> = (0..states.len()).filter(|&state| is_live[state]).collect();
    while let Some(state) = pending.pop() {
        let sources = incoming[state].iter().map(|edge| edge.1 as usize);
        pending.extend(sources.filter(|&source| !std::mem::replace(&mut is_live[source], true)));
    }
    states.iter_mut().for_each(|state| state.edges.retain(|edge| is_live[edge.1 as usize]));
}

/// The block of each state. With missing edges, every first block has to serve as a splitter.
fn coarsest_blocks(states: &[State]) -> Vec<usize> {
    let mut by_facts = FxHashMap::default();
    let (mut blocks, mut block_of, mut place) = (Vec::<Vec<usize>>::new(), Vec::new(), Vec::new());
    for (index, state) in states.iter().enumerate() {
        let block = *by_facts.entry(&state.facts).or_insert(blocks.len());
        blocks.resize_with(blocks.len().max(block + 1), Vec::new);
        block_of.push(block);
        place.push(blocks[block].len());
        blocks[block].push(index);
    }

    let incoming = Machine::incoming(states);
    let (mut pending, mut is_pending) = (Vec::from_iter(0..blocks.len()), vec![true; blocks.len()]);
    while let Some(splitter) = pending.pop() {
        is_pending[splitter] = false;
        let mut edges: Vec<_> = blocks[splitter].iter().flat_map(|&each| &incoming[each]).collect();
        edges.sort_unstable();
        for same_letter in edges.chunk_by(|a, b| a.0 == b.0) {
            let source = |edge: &&(u32, u32)| (block_of[edge.1 as usize], edge.1 as usize);
            let mut sources: Vec<_> = same_letter.iter().map(source).collect();
            sources.sort_unstable();
            for moved in sources.chunk_by(|a, b| a.0 == b.0) {
                let (old, new) = (moved[0].0, blocks.len());
                if moved.len() == blocks[old].len() {
                    continue;
                }
                for (at, &(_, state)) in moved.iter().enumerate() {
                    blocks[old].swap_remove(place[state]);
                    if let Some(&swapped) = blocks[old].get(place[state]) {
                        place[swapped] = place[state];
                    }
                    (block_of[state], place[state]) = (new, at);
                }
                blocks.push(moved.iter().map(|each| each.1).collect());
                is_pending.push(false);
                let next =
                    if is_pending[old] || moved.len() <= blocks[old].len() { new } else { old };
                is_pending[next] = true;
                pending.push(next);
            }
        }
    }
    block_of
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The keys after each word of up to seven letters.
    fn behaviour(states: &[State], key: &dyn Fn(u32) -> u32, start: usize) -> Vec<Vec<u32>> {
        let mut reached = vec![Some(start)];
        for at in 0..127 {
            let edges = reached[at].map_or(&[][..], |state| &states[state].edges);
            reached.extend(
                [0, 1].map(|letter| edges.iter().find(|e| e.0 == letter).map(|e| e.1 as usize)),
            );
        }
        let facts = |state: usize| states[state].facts.iter().map(|&each| key(each)).collect();
        reached.into_iter().map(|state| state.map_or(Vec::new(), facts)).collect()
    }

    #[test]
    fn the_result_behaves_alike_and_has_no_two_states_that_do() {
        for seed in 0..500 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let count = rng.u32(2..8);
            let state = |_| State {
                facts: Vec::from_iter(rng.choice([None, None, Some(5), Some(9)]).unwrap()),
                edges: (0..2)
                    .filter_map(|letter| {
                        Some((letter, rng.u32(1..count))).filter(|_| rng.u8(..5) > 0)
                    })
                    .collect(),
            };
            let states: Vec<_> = (0..count).map(state).collect();
            let minimal = Machine::minimal(0, |key| [key][..].into(), states.clone());
            let of =
                |state| behaviour(&minimal.states, &|key| minimal.keys[key as usize][0], state);
            assert_eq!(of(0), behaviour(&states, &|key| key, 0));
            let distinct: IndexSet<_> = (0..minimal.states.len()).map(of).collect();
            assert_eq!(distinct.len(), minimal.states.len());
        }
    }
}

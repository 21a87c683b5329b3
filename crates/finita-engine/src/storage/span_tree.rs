//! The tree in which tuples are found by inequalities.
//!
//! Each inequality is a floor on some *measure* of a tuple; a ceiling is a floor on the measure's
//! complement. Tuples are sorted by their key and their measures, and a tree over that order has the
//! greatest of each measure below each node. A search enters only the nodes that reach every floor.
//! For the two inequalities of an overlap that is a priority search, which costs a logarithm for
//! each tuple that it finds.

use std::hint::select_unpredictable;
use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Measure, Mode, SpanKey, hash_step};
use crate::prefetch::{AHEAD, prefetch, prefetch_any};
use crate::value::Word;
use crate::{Cell, Interner};

/// The children of a node. Their two measures then fill two cache lines.
const FAN_OUT: usize = 8;

/// The hash of a tuple's key, its first measure, and its position before sorting.
type Entry = (u64, Word, u32);

/// Some tuples in order, and the tree over them.
pub(crate) struct Tree {
    arity: usize,
    tuples: Vec<Cell>,
    /// The measures of each tuple, and then the greatest of each of every few entries before.
    levels: Vec<Vec<Word>>,
    /// For each node of level 2, the greatest measures from it to the last tuple with its first key.
    beyond: Vec<Word>,
    /// Where the tuples are whose key has each hash.
    groups: FxHashMap<u64, Range<u32>>,
}

impl Tree {
    pub(super) fn new(
        tuples: &[Cell],
        arity: usize,
        key: &SpanKey,
        interner: &Interner,
        mode: Mode,
    ) -> Self {
        let (count, width) = (tuples.len() / arity, key.measures.len());
        let is_parallel = mode.for_tuples(count) == Mode::Parallel;
        let tuple = |at: usize| &tuples[at * arity..][..arity];
        // A tuple without a measure is always found, so that the test itself sees it and says so.
        let measures = fill(count, width, is_parallel, |at, words: &mut [Word]| {
            for (word, (measure, is_complemented)) in words.iter_mut().zip(&key.measures) {
                let value = measure.of(tuple(at), interner);
                *word =
                    value.map_or(Word::MAX, |value| if *is_complemented { !value } else { value });
            }
        });
        let measure = |at: u32| &measures[at as usize * width..][..width];
        let mut order = fill(count, 1, is_parallel, |at, entry: &mut [Entry]| {
            let hash =
                key.columns.iter().fold(0, |hash, &column| hash_step(hash, tuple(at)[column]));
            let passes = |[less, more]: &[Measure; 2]| {
                less.of(tuple(at), interner) <= more.of(tuple(at), interner)
            };
            let place = if key.filters.iter().all(passes) { at as u32 } else { u32::MAX };
            entry[0] = (hash, measures[at * width], place);
        });
        order.retain(|entry| entry.2 != u32::MAX);
        let compare = |a: &Entry, b: &Entry| {
            (a.0, a.1).cmp(&(b.0, b.1)).then_with(|| measure(a.2).cmp(measure(b.2)))
        };
        if is_parallel {
            order.par_sort_unstable_by(compare)
        } else {
            order.sort_unstable_by(compare)
        }

        let (mut groups, mut start) = (FxHashMap::default(), 0);
        for group in order.chunk_by(|a, b| a.0 == b.0) {
            groups.insert(group[0].0, start..start + group.len() as u32);
            start += group.len() as u32;
        }
        let leaves = gather(&measures, width, &order, is_parallel);
        let above = |level: &Vec<Word>| {
            let greatest = |node: &[Word], at: usize| {
                node[at..].iter().step_by(width).copied().fold(Word::MIN, Word::max)
            };
            let nodes = level
                .chunks(FAN_OUT * width)
                .flat_map(|node| (0..width).map(move |at| greatest(node, at)));
            (level.len() > FAN_OUT * width).then(|| nodes.collect())
        };
        let tuples = gather(tuples, arity, &order, is_parallel);
        let levels: Vec<_> = std::iter::successors(Some(leaves), above).collect();
        let mut beyond = levels.get(2).cloned().unwrap_or_default();
        let first_key = |at: usize| order[at / width * FAN_OUT * FAN_OUT].0;
        for at in (width..beyond.len()).rev().filter(|&at| first_key(at) == first_key(at - width)) {
            beyond[at - width] = beyond[at - width].max(beyond[at]);
        }
        Tree { arity, tuples, levels, beyond, groups }
    }

    #[inline]
    pub(crate) fn tuple(&self, position: u32) -> &[Cell] {
        &self.tuples[position as usize * self.arity..][..self.arity]
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tuples.is_empty()
    }

    /// The positions of the tuples whose key has this `hash`.
    #[inline]
    pub(crate) fn group(&self, hash: u64) -> Range<u32> {
        self.groups.get(&hash).cloned().unwrap_or(0..0)
    }

    /// Moves the start of each of the `groups` up to the first tuple that reaches the first of its
    /// `floors`. The searches keep in step, so that they wait for memory together.
    pub(crate) fn narrow(&self, groups: &mut [Range<u32>], floors: &[Word]) {
        let width = floors.len() / groups.len();
        // What is left to search. The upper levels cut that down, as they are likely in the cache.
        let (mut open, mut nodes) = (groups.to_vec(), Vec::new());
        for (level, words) in self.levels.iter().enumerate().take(3).rev() {
            let shift = level as u32 * FAN_OUT.ilog2();
            // A node that lies within a group has the first measure of its last tuple.
            let within = |open: &Range<u32>| open.start.div_ceil(1 << shift)..open.end >> shift;
            nodes.clear();
            nodes.extend(open.iter().map(within).map(|nodes| (nodes.start, nodes.len() as u32)));
            bisect(&mut nodes, |row, node| words[node as usize * width] < floors[row * width]);
            for (open, &(first, _)) in open.iter_mut().zip(&nodes) {
                let all = within(open);
                open.start = if first > all.start { first << shift } else { open.start };
                open.end = if first < all.end { (first + 1) << shift } else { open.end };
                if let Some(below) = level.checked_sub(1) {
                    let at = (open.start >> (shift - FAN_OUT.ilog2())) as usize * width;
                    self.levels[below].iter().skip(at).step_by(8).take(3).for_each(prefetch);
                }
            }
        }
        for (group, open) in groups.iter_mut().zip(open) {
            group.start = open.start;
            prefetch_any(self.tuples.get(open.start as usize * self.arity));
        }
    }

    /// Gives `visit` each of these `positions` whose tuple's measures reach `floors`, for as long as
    /// it returns true.
    #[inline]
    pub(crate) fn search(
        &self,
        positions: Range<u32>,
        floors: &[Word],
        visit: &mut impl FnMut(u32) -> bool,
    ) {
        if positions.is_empty() {
            return;
        }
        let search = Search { tree: self, last: positions.end as usize - 1 };
        // With the number of floors a constant, testing a node needs no loop.
        match *floors {
            [one, other] => search.climb(positions.start as usize, &[one, other], visit),
            _ => search.climb(positions.start as usize, floors, visit),
        }
    }
}

/// A search among the tuples up to `last`.
#[derive(Clone, Copy)]
struct Search<'a> {
    tree: &'a Tree,
    last: usize,
}

impl Search<'_> {
    /// Searches from the tuple at `node` on: its later siblings, then those of its parent, and so on.
    fn climb(
        self,
        mut node: usize,
        floors: &(impl AsRef<[Word]> + ?Sized),
        visit: &mut impl FnMut(u32) -> bool,
    ) {
        for level in 0.. {
            let end = (node / FAN_OUT + 1) * FAN_OUT;
            if !self.nodes(level, node..end, floors, visit) || end > self.last_node(level) {
                return;
            }
            node = end / FAN_OUT;
            // Most intervals are short, so that nothing further off can reach the floors.
            let least = floors.as_ref();
            if level == 1 && !reaches(&self.tree.beyond[node * least.len()..], least) {
                return;
            }
        }
    }

    #[inline]
    fn last_node(self, level: usize) -> usize {
        self.last >> (level as u32 * FAN_OUT.ilog2())
    }

    /// Searches below these `nodes` of a level, and says whether to go on.
    fn nodes(
        self,
        level: usize,
        nodes: Range<usize>,
        floors: &(impl AsRef<[Word]> + ?Sized),
        visit: &mut impl FnMut(u32) -> bool,
    ) -> bool {
        let (least, words) = (floors.as_ref(), &self.tree.levels[level][..]);
        let (start, mut reaching) = (nodes.start, 0_u32);
        for node in start..nodes.end.min(self.last_node(level) + 1) {
            reaching |= u32::from(reaches(&words[node * least.len()..], least)) << (node - start);
        }
        while reaching != 0 {
            let node = start + reaching.trailing_zeros() as usize;
            reaching &= reaching - 1;
            let goes_on = match level.checked_sub(1) {
                Some(below) => {
                    self.nodes(below, node * FAN_OUT..(node + 1) * FAN_OUT, floors, visit)
                }
                None => visit(node as u32),
            };
            if !goes_on {
                return false;
            }
        }
        true
    }
}

/// Whether the first `measures` are each at least their floor.
#[inline(always)]
fn reaches(measures: &[Word], floors: &[Word]) -> bool {
    measures[..floors.len()].iter().zip(floors).fold(true, |all, (it, floor)| all & (it >= floor))
}

/// Moves each start past those of its so many places that are `too_low` for its row.
fn bisect(ranges: &mut [(u32, u32)], too_low: impl Fn(usize, u32) -> bool) {
    let longest = ranges.iter().map(|range| range.1).max().unwrap_or(0);
    for _ in 0..u32::BITS - longest.leading_zeros() {
        for (row, (start, length)) in ranges.iter_mut().enumerate().filter(|it| it.1.1 > 0) {
            let middle = *start + (*length - 1) / 2;
            *start = select_unpredictable(too_low(row, middle), middle + 1, *start);
            *length /= 2;
        }
    }
}

/// The groups of `width` among `items`, in `order`.
fn gather<T: Copy + Default + Send + Sync>(
    items: &[T],
    width: usize,
    order: &[Entry],
    is_parallel: bool,
) -> Vec<T> {
    let place = |entry: &Entry| &items[entry.2 as usize * width..][..width];
    fill(order.len(), width, is_parallel, |at, group| {
        prefetch_any(order.get(at + AHEAD).map(|ahead| &place(ahead)[0]));
        group.copy_from_slice(place(&order[at]));
    })
}

/// `count` entries of `width` items, each as `write` fills it given its position.
fn fill<T: Copy + Default + Send>(
    count: usize,
    width: usize,
    is_parallel: bool,
    write: impl Fn(usize, &mut [T]) + Sync,
) -> Vec<T> {
    let mut items = vec![T::default(); count * width];
    if is_parallel {
        items.par_chunks_mut(width).enumerate().for_each(|(at, entry)| write(at, entry));
    } else {
        items.chunks_mut(width).enumerate().for_each(|(at, entry)| write(at, entry));
    }
    items
}

#[cfg(test)]
mod tests {
    use super::super::{Columns, hash_key};
    use super::*;

    #[test]
    fn a_search_finds_what_testing_each_tuple_finds() {
        let interner = Interner::new(&Default::default());
        let measures = vec![(Measure::Column(1), true), (Measure::Column(2), false)];
        let key = SpanKey { columns: Columns::from_slice(&[0]), measures, filters: Vec::new() };
        for seed in 0..40 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let mut choose = |among: &[Cell]| *rng.choice(among).unwrap();
            let (count, keys) = (choose(&[1, 64, 65, 700, 9000]), choose(&[1, 3, 50]));
            let (spread, rarity) = (choose(&[10, 10_000]), choose(&[2, 500]));
            let mut interval = |_| {
                let longest = if rng.u32(..rarity) == 0 { spread } else { 5 };
                let from = rng.u32(..spread);
                [rng.u32(..keys), from, from + rng.u32(..longest)]
            };
            let [tuples, probes] = [count, 100].map(|n| Vec::from_iter((0..n).map(&mut interval)));
            let tree = Tree::new(tuples.as_flattened(), 3, &key, &interner, Mode::Parallel);
            let floors = Vec::from_iter(probes.iter().map(|it| [!Word::from(it[2]), it[1].into()]));
            let mut groups = Vec::from_iter(probes.iter().map(|it| tree.group(hash_key(&it[..1]))));
            tree.narrow(&mut groups, floors.as_flattened());
            for ((probe, floors), group) in probes.iter().zip(&floors).zip(groups) {
                let starts_in_time = |it: &&[Cell; 3]| it[0] == probe[0] && it[1] <= probe[2];
                let mut expected = Vec::from_iter(tuples.iter().filter(starts_in_time));
                assert_eq!(group.len(), expected.len(), "seed {seed}");
                expected.retain(|tuple| tuple[2] >= probe[1]);
                let mut found = Vec::new();
                tree.search(group, floors, &mut |position| {
                    found.push(tree.tuple(position));
                    true
                });
                found.sort_unstable();
                expected.sort_unstable();
                assert_eq!(found, expected, "seed {seed}");
            }
        }
    }
}

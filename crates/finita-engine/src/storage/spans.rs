//! An index that finds tuples by inequalities, as an interval join needs.
//!
//! Each inequality is a floor on some *measure* of a tuple; a ceiling is a floor on the measure's
//! complement. Tuples are sorted by their key and their measures, and a tree over that order has the
//! greatest of each measure below each node. A search enters only the nodes that reach every floor.
//! For the two inequalities of an overlap that is a priority search, which costs a logarithm for
//! each tuple that it finds.

use std::ops::Range;
use std::sync::OnceLock;

use finita_ir::{Function, Kind};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Columns, Mode, Relation, hash_step};
use crate::prefetch::{prefetch, prefetch_any};
use crate::value::Word;
use crate::{Cell, Interner};

/// The children of a node. Their two measures then fill two cache lines.
const FAN_OUT: usize = 8;

/// Below this many tuples, building is not worth waking other threads.
const PARALLEL_TUPLES: usize = 8192;

/// An integer or a time that follows from a tuple.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Column(usize),
    Const(Word),
    /// One of the functions that [`Measure::knows`].
    Call(Function, Kind, Vec<Measure>),
}

/// Which index of a relation is meant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SpanKey {
    /// The columns that are looked up.
    pub(crate) columns: Columns,
    /// The measures, each with whether it is complemented.
    pub(crate) measures: Vec<(Measure, bool)>,
    /// It holds only the tuples for which the first of each pair is at most the second.
    pub(crate) filters: Vec<[Measure; 2]>,
}

/// The tuples of a relation in runs of falling size. As in a binary counter, a new run absorbs those
/// that are not much larger, so a tuple of a growing relation is sorted a logarithmic number of times.
pub(crate) struct Spans {
    runs: Vec<Run>,
}

/// Tuples, one after another, and their tree once a search has needed it.
struct Run {
    tuples: Vec<Cell>,
    tree: OnceLock<Tree>,
}

/// Some tuples in order, and the tree over them.
pub(crate) struct Tree {
    arity: usize,
    tuples: Vec<Cell>,
    /// The measures of each tuple, and then the greatest of each of every few entries before.
    levels: Vec<Vec<Word>>,
    /// Where the tuples are whose key has each hash.
    groups: FxHashMap<u64, Range<u32>>,
}

impl Measure {
    /// Whether a measure can apply `function` to operands of `kind`.
    pub(crate) fn knows(function: Function, kind: Kind) -> bool {
        use Function::*;
        match kind {
            Kind::Number => matches!(function, Add | Subtract | Multiply | Negate | Min | Max),
            Kind::Time(_) => {
                let is_textual = |each| {
                    matches!(
                        each,
                        finita_ir::TimeFunction::Build | finita_ir::TimeFunction::Name(_)
                    )
                };
                matches!(function, Min | Max) || matches!(function, Time(each) if !is_textual(each))
            }
            Kind::Unsigned | Kind::Float | Kind::Symbol | Kind::Term | _ => false,
        }
    }

    /// Its value, unless that is undefined or overflows.
    fn of(&self, tuple: &[Cell], interner: &Interner) -> Option<Word> {
        let (function, kind, operands) = match self {
            Measure::Column(column) => return Some(interner.number_of(tuple[*column])),
            Measure::Const(word) => return Some(*word),
            Measure::Call(function, kind, operands) => (*function, *kind, operands),
        };
        let mut values = operands.iter().map(|operand| operand.of(tuple, interner));
        let first = values.next()??;
        if let Function::Time(function) = function {
            let second = values.next().unwrap_or(Some(0))?;
            return function.apply(interner.calendar(kind)?, &[first, second]).ok();
        } else if function == Function::Negate {
            return first.checked_neg();
        }
        #[expect(clippy::wildcard_enum_match_arm, reason = "`knows` lists the functions")]
        values.try_fold(first, |left, right| match function {
            Function::Add => left.checked_add(right?),
            Function::Subtract => left.checked_sub(right?),
            Function::Multiply => left.checked_mul(right?),
            Function::Min => Some(left.min(right?)),
            Function::Max => Some(left.max(right?)),
            _ => unreachable!("{function:?} is no measure"),
        })
    }
}

impl Spans {
    pub(super) fn new(relation: &Relation) -> Self {
        let mut spans = Spans { runs: Vec::new() };
        spans.add(relation);
        spans
    }

    /// Adds the tuples of `delta`, which are new.
    pub(super) fn add(&mut self, delta: &Relation) {
        let mut tuples = Vec::with_capacity(delta.len() * delta.arity());
        delta.for_each_row(|row| tuples.extend_from_slice(row));
        while let Some(mut last) = self.runs.pop_if(|last| last.tuples.len() <= 2 * tuples.len()) {
            tuples.append(&mut last.tuples);
        }
        self.runs.push(Run { tuples, tree: OnceLock::new() });
    }

    /// The trees that hold the tuples, which have `arity` cells. They are built if need be.
    pub(super) fn trees(
        &self,
        key: &SpanKey,
        arity: usize,
        interner: &Interner,
        mode: Mode,
    ) -> impl Iterator<Item = &Tree> {
        self.runs.iter().map(move |run| {
            run.tree.get_or_init(|| Tree::new(&run.tuples, arity, key, interner, mode))
        })
    }
}

impl Tree {
    fn new(tuples: &[Cell], arity: usize, key: &SpanKey, interner: &Interner, mode: Mode) -> Self {
        let (count, width) = (tuples.len() / arity, key.measures.len());
        let is_parallel = mode == Mode::Parallel && count >= PARALLEL_TUPLES;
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
        let mut order = fill(count, 1, is_parallel, |at, entry: &mut [(u64, Word, u32)]| {
            let hash =
                key.columns.iter().fold(0, |hash, &column| hash_step(hash, tuple(at)[column]));
            let passes = |[less, more]: &[Measure; 2]| {
                less.of(tuple(at), interner) <= more.of(tuple(at), interner)
            };
            let place = if key.filters.iter().all(passes) { at as u32 } else { u32::MAX };
            entry[0] = (hash, measures[at * width], place);
        });
        order.retain(|entry| entry.2 != u32::MAX);
        let count = order.len();
        let compare = |a: &(u64, Word, u32), b: &(u64, Word, u32)| {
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
        let leaves = fill(count, width, is_parallel, |at, words| {
            words.copy_from_slice(measure(order[at].2))
        });
        let above = |level: &Vec<Word>| {
            let greatest = |node: &[Word], at: usize| {
                node[at..].iter().step_by(width).copied().fold(Word::MIN, Word::max)
            };
            let nodes = level
                .chunks(FAN_OUT * width)
                .flat_map(|node| (0..width).map(move |at| greatest(node, at)));
            (level.len() > FAN_OUT * width).then(|| nodes.collect())
        };
        let tuples = fill(count, arity, is_parallel, |at, cells| {
            cells.copy_from_slice(tuple(order[at].2 as usize))
        });
        Tree { arity, tuples, levels: std::iter::successors(Some(leaves), above).collect(), groups }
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
            let measures = &words[node * least.len()..][..least.len()];
            let reaches = (0..least.len()).fold(true, |all, at| all & (measures[at] >= least[at]));
            reaching |= u32::from(reaches) << (node - start);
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

/// Moves each start past those of its so many places that are `too_low` for its row.
fn bisect(ranges: &mut [(u32, u32)], too_low: impl Fn(usize, u32) -> bool) {
    let longest = ranges.iter().map(|range| range.1).max().unwrap_or(0);
    for _ in 0..u32::BITS - longest.leading_zeros() {
        for (row, (start, length)) in ranges.iter_mut().enumerate().filter(|it| it.1.1 > 0) {
            *start += length.div_ceil(2) * u32::from(too_low(row, *start + (*length - 1) / 2));
            *length /= 2;
        }
    }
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

//! The rows of a relation in the order of their values.

use std::cmp::Ordering;
use std::ops::Range;

use finita_ir::{Kind, RelationId};
use rayon::prelude::*;

use crate::storage::{GroupId, Mode, Table};
use crate::{Cell, Interner, Model, Rows};

/// About this many rows make a chunk.
const CHUNK_ROWS: usize = 16 << 10;

/// The rows of a relation in ascending order, in chunks that threads can fetch independently.
pub struct Sorted<'a> {
    order: Order<'a>,
    kinds: &'a [Kind],
    table: &'a Table,
    groups: Vec<GroupId>,
    /// The sets that are too large for one chunk, each in order.
    large_sets: Vec<Vec<Cell>>,
    chunks: Vec<Chunk>,
}

enum Chunk {
    Groups(Range<usize>),
    Slice { group: GroupId, set: usize, cells: Range<usize> },
}

#[derive(Clone, Copy)]
struct Order<'a> {
    interner: &'a Interner,
    symbol_ranks: Option<&'a [u32]>,
}

impl Model {
    /// The rows of `relation`, which must be written out or queried. Any other may have been freed.
    pub fn sorted(&self, relation: RelationId) -> Sorted<'_> {
        let (kinds, relation) =
            (&self.kinds[relation.index()][..], &self.relations[relation.index()]);
        let table = relation.layout(relation.arity() - 1, Mode::Parallel).table();
        let is_wordy =
            kinds.contains(&Kind::Symbol) && relation.len() > self.interner.symbol_count() / 2;
        let order =
            Order { interner: &self.interner, symbol_ranks: is_wordy.then(|| self.symbol_ranks()) };

        let mut groups: Vec<_> = table.ids().collect();
        groups.par_sort_unstable_by(|&a, &b| {
            let mut cells = table.key(a).iter().zip(table.key(b)).zip(kinds);
            cells
                .find(|((a, b), _)| a != b)
                .map_or(Ordering::Equal, |((&a, &b), &kind)| order.compare(kind, a, b))
        });
        let mut sorted =
            Sorted { order, kinds, table, groups, large_sets: Vec::new(), chunks: Vec::new() };
        sorted.cut();
        sorted
    }

    fn symbol_ranks(&self) -> &[u32] {
        if self.symbol_ranks.get().is_none() {
            let mut symbols: Vec<_> = (0..self.interner.symbol_count() as Cell).collect();
            symbols.par_sort_unstable_by_key(|&symbol| self.interner.symbol_of(symbol));
            let mut ranks = vec![0; symbols.len()];
            symbols.iter().zip(0..).for_each(|(&symbol, rank)| ranks[symbol as usize] = rank);
            // Sorted outside the cell, since a thread that waits for the pool must hold no lock.
            _ = self.symbol_ranks.set(ranks);
        }
        self.symbol_ranks.get().expect("it was just set")
    }
}

impl Sorted<'_> {
    /// The number of chunks.
    pub fn chunks(&self) -> usize {
        self.chunks.len()
    }

    /// The rows of chunk number `index`.
    pub fn chunk(&self, index: usize) -> Rows {
        let (mut rows, mut row) = (Rows::new(self.kinds.len()), Vec::new());
        let mut push = |group: GroupId, cells: &[Cell]| {
            row.clear();
            row.extend(self.table.key(group).iter().chain(&[0]));
            for &cell in cells {
                row[self.table.width()] = cell;
                rows.push(&row[..self.kinds.len()]);
            }
        };
        match &self.chunks[index] {
            Chunk::Slice { group, set, cells } => {
                push(*group, &self.large_sets[*set][cells.clone()])
            }
            Chunk::Groups(groups) => {
                let mut cells = Vec::new();
                for &group in &self.groups[groups.clone()] {
                    self.list(group, &mut cells);
                    push(group, &cells);
                }
            }
        }
        rows
    }

    fn cut(&mut self) {
        let (mut start, mut rows) = (0, 0);
        for (at, &group) in self.groups.iter().enumerate() {
            let len = self.table.set(group).len();
            if rows + len > CHUNK_ROWS && start < at {
                self.chunks.push(Chunk::Groups(start..at));
                (start, rows) = (at, 0);
            }
            rows += len;
            if len > CHUNK_ROWS {
                let (set, mut cells) = (self.large_sets.len(), Vec::new());
                self.list(group, &mut cells);
                self.large_sets.push(cells);
                let slice =
                    |from| Chunk::Slice { group, set, cells: from..len.min(from + CHUNK_ROWS) };
                self.chunks.extend((0..len).step_by(CHUNK_ROWS).map(slice));
                (start, rows) = (at + 1, 0);
            }
        }
        self.chunks.extend((rows > 0).then_some(Chunk::Groups(start..self.groups.len())));
    }

    /// Puts the set of `group` in `cells`, in the order of its values.
    fn list(&self, group: GroupId, cells: &mut Vec<Cell>) {
        cells.clear();
        self.table.set(group).append_to(cells);
        if let Some(&kind) = self.kinds.last() {
            cells.sort_unstable_by(|&a, &b| self.order.compare(kind, a, b));
        }
    }
}

impl Order<'_> {
    #[inline]
    fn compare(self, kind: Kind, a: Cell, b: Cell) -> Ordering {
        match self.symbol_ranks {
            Some(ranks) if kind == Kind::Symbol => ranks[a as usize].cmp(&ranks[b as usize]),
            _ => self.interner.compare(kind, a, b),
        }
    }
}

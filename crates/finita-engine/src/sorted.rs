//! The rows of a relation in the order of their values.

use std::cmp::Ordering;
use std::ops::Range;

use finita_ir::{Kind, RelationId};
use rayon::prelude::*;

use crate::ranks::Ranks;
use crate::set::{Arena, Union};
use crate::storage::{GroupId, Mode, Relation, Table};
use crate::{Cell, Interner, Model, Rows};

/// About this many rows make a chunk, or fewer if their symbols would take more bytes than this.
const CHUNK_ROWS: usize = 4 << 10;
const CHUNK_BYTES: usize = 128 << 10;

/// The rows of a relation in ascending order, in chunks that threads can fetch independently.
pub struct Sorted<'a> {
    order: Order<'a>,
    ranks: &'a Ranks,
    relation: RelationId,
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

struct Order<'a> {
    interner: &'a Interner,
    /// For each symbol of the relation, its place among those. Empty if they are compared as text.
    places: Vec<u32>,
}

impl Model {
    /// The rows of `relation`, which must be written out or queried. Any other may have been freed.
    pub fn sorted(&self, relation: RelationId) -> Sorted<'_> {
        let (kinds, stored) =
            (&self.kinds[relation.index()][..], &self.relations[relation.index()]);
        let table = stored.layout(stored.arity() - 1, Mode::Parallel).table();
        let order = Order::new(&self.interner, stored, kinds);

        let mut groups: Vec<_> = table.ids().collect();
        groups.par_sort_unstable_by(|&a, &b| {
            let mut cells = table.key(a).iter().zip(table.key(b)).zip(kinds);
            cells
                .find(|((a, b), _)| a != b)
                .map_or(Ordering::Equal, |((&a, &b), &kind)| order.compare(kind, a, b))
        });
        let (ranks, large_sets, chunks) = (&self.ranks, Vec::new(), Vec::new());
        let mut sorted =
            Sorted { order, ranks, relation, kinds, table, groups, large_sets, chunks };
        sorted.cut();
        sorted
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
        self.ranks.decode(self.relation, &mut rows);
        rows
    }

    fn cut(&mut self) {
        let (mut start, mut rows) = (0, 0);
        let most = (CHUNK_BYTES / self.symbol_bytes().max(1)).clamp(1, CHUNK_ROWS);
        for (at, &group) in self.groups.iter().enumerate() {
            let len = self.table.set(group).len();
            if rows + len > most && start < at {
                self.chunks.push(Chunk::Groups(start..at));
                (start, rows) = (at, 0);
            }
            rows += len;
            if len > most {
                let (set, mut cells) = (self.large_sets.len(), Vec::new());
                self.list(group, &mut cells);
                self.large_sets.push(cells);
                let slice = |from| Chunk::Slice { group, set, cells: from..len.min(from + most) };
                self.chunks.extend((0..len).step_by(most).map(slice));
                (start, rows) = (at + 1, 0);
            }
        }
        self.chunks.extend((rows > 0).then_some(Chunk::Groups(start..self.groups.len())));
    }

    /// The mean length of a row's symbols, in a few rows from all over the relation.
    fn symbol_bytes(&self) -> usize {
        let sample = self.groups.iter().step_by(self.groups.len().div_ceil(64).max(1));
        let (count, mut bytes) = (sample.len(), 0);
        for &group in sample {
            let mut last = 0;
            self.table.set(group).for_each_at([0].into_iter(), |cell| last = cell);
            let cells = self.table.key(group).iter().chain([&last]).zip(self.kinds);
            for (&cell, _) in cells.filter(|it| *it.1 == Kind::Symbol) {
                bytes += self.order.interner.symbol_of(cell).len();
            }
        }
        bytes / count.max(1)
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

impl<'a> Order<'a> {
    fn new(interner: &'a Interner, relation: &Relation, kinds: &[Kind]) -> Self {
        let (mut union, mut arena, mut symbols) = (Union::default(), Arena::default(), Vec::new());
        // A few rows would not repay a table over all symbols.
        if relation.len() > interner.symbol_count() / 1024 {
            let columns = (0..kinds.len()).filter(|&column| kinds[column] == Kind::Symbol);
            columns.for_each(|column| relation.gather_column(column, &mut union));
        }
        union.finish(&mut arena).into_iter().for_each(|all| arena.get(all).append_to(&mut symbols));
        let mut places = vec![0; symbols.last().map_or(0, |&last| last as usize + 1)];
        symbols.par_sort_unstable_by_key(|&symbol| interner.symbol_of(symbol));
        symbols.iter().zip(0..).for_each(|(&symbol, place)| places[symbol as usize] = place);
        Order { interner, places }
    }

    #[inline]
    fn compare(&self, kind: Kind, a: Cell, b: Cell) -> Ordering {
        if kind == Kind::Symbol && !self.places.is_empty() {
            return self.places[a as usize].cmp(&self.places[b as usize]);
        }
        self.interner.compare(kind, a, b)
    }
}

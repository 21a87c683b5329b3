//! The operators that follow a relation from a whole set: for one step, or as far as it leads.

use smallvec::SmallVec;

use super::batch::Batch;
use super::{At, Flow, Machine, Share};
use crate::Cell;
use crate::clause::{Arg, Var};
use crate::plan::Lookup;
use crate::set::{Arena, Set, Union};
use crate::storage::{Adjacency, Mode, Table, hash_key};

/// The sets of this many cells are copied out before any of them is looked at.
const STRIDE: usize = 128;

/// A relation seen as edges from one position of its key to its set column.
struct Edges<'e> {
    table: &'e Table,
    adjacency: Option<&'e Adjacency>,
    args: &'e [Arg],
    varying: usize,
}

impl<'a> Machine<'a> {
    pub(super) fn image(
        &mut self,
        at: At<'_>,
        batch: &Batch,
        lookup: &'a Lookup,
        over: Var,
        set: Var,
    ) -> Flow {
        let edges = self.edges(lookup, over);
        let others: SmallVec<[Arg; 4]> =
            lookup.key.iter().copied().filter(|&arg| arg != Arg::Var(over)).collect();
        let partners = lookup.index.as_ref().map(|index| {
            let index = self.layout(lookup.access).index(index, Mode::Serial);
            (index, self.find_all(index, batch, &others))
        });
        let (mut spare, mut common) =
            (self.scratch.cells(), self.scratch.arenas.pop().unwrap_or_default());
        let (sets, mut abreast) = (at.sets_of(over), self.scratch.abreast());
        let flow = self.map_sets(at, batch, over, set, |row, cells, arena, union| {
            if let Some(adjacency) = edges.adjacency.filter(|_| at.share == Share::WHOLE) {
                abreast.step(row..batch.len, |row| sets.get(batch.column(over)[row]), adjacency);
                if let Some(result) = abreast.result(row, arena) {
                    return result;
                }
            }
            let mut cells = cells;
            if let Some((index, found)) = &partners {
                let partners =
                    Some(index.set(found[row])).filter(|partners| !partners.is_empty())?;
                common.clear();
                let narrowed = common.intersection(cells, partners)?;
                cells = common.get(narrowed);
            }
            edges.follow(batch, row, cells.as_slice(&mut spare), union);
            union.finish(arena)
        });
        self.scratch.arenas.push(common);
        self.scratch.abreasts.push(abreast);
        self.scratch.cells.extend([spare].into_iter().chain(partners.map(|partners| partners.1)));
        flow
    }

    pub(super) fn reach(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        lookup: &'a Lookup,
        over: Var,
        set: Var,
    ) -> Flow {
        // Searches from pieces of one set would cover the same ground, so shares take whole rows.
        batch.keep_range(at.share.of(batch.len));
        let (batch, edges) = (&*batch, self.edges(lookup, over));
        let (mut queue, mut found) = (self.scratch.cells(), self.scratch.cells());
        let (mut visited, control) =
            (std::mem::take(&mut self.scratch.visited), self.context.control);
        let (sets, mut abreast) = (at.sets_of(over), self.scratch.abreast());
        let layout = self.layout(lookup.access);
        let flow = self.map_sets(at.whole(), batch, over, set, |row, start, arena, union| {
            if control.is_stopped() {
                return None;
            } else if let Some(result) = abreast.result(row, arena) {
                return result;
            }
            queue.clear();
            start.append_to(&mut queue);
            match edges.adjacency.and_then(|adjacency| Some((adjacency, adjacency.values()?))) {
                Some((adjacency, values)) => {
                    visited.resize(
                        visited.len().max((values.end() - values.start()) as usize + 1),
                        false,
                    );
                    search(adjacency, *values.start(), &mut visited, &mut queue, &mut found);
                    union.gather(|cells| cells.extend_from_slice(&queue[start.len()..]));
                }
                None => edges.search(batch, row, &mut queue, union),
            }
            let (found, rest) = (union.finish(arena)?, row + 1..batch.len);
            if abreast.has_searched(arena.get(found), rest.clone())
                && let Some(graph) = layout.condensation()
            {
                abreast.sweep(rest, |row| sets.get(batch.column(over)[row]), graph);
            }
            Some(found)
        });
        self.scratch.abreasts.push(abreast);
        self.scratch.visited = visited;
        self.scratch.cells.extend([found, queue]);
        flow
    }

    fn edges(&self, lookup: &'a Lookup, over: Var) -> Edges<'a> {
        let layout = self.layout(lookup.access);
        let is_finished = self.context.catalog.growth(lookup.access.source.relation).is_none();
        let varying = lookup.key.iter().position(|&arg| arg == Arg::Var(over));
        Edges {
            table: layout.table(),
            adjacency: if is_finished { layout.adjacency() } else { None },
            args: &lookup.key,
            varying: varying.expect("the set is part of the key"),
        }
    }
}

impl Edges<'_> {
    /// Adds to `union` where the edges from `cells` lead, the rest of their key being from `row`.
    #[inline]
    fn follow(&self, batch: &Batch, row: usize, cells: &[Cell], union: &mut Union) {
        if let Some(adjacency) = self.adjacency {
            return cells
                .chunks(STRIDE)
                .for_each(|cells| union.gather(|out| adjacency.append_sets(cells, out)));
        }
        let mut add = |key: &[Cell]| union.add(self.table.set(self.table.find(hash_key(key), key)));
        if self.args.len() == 1 {
            return cells.iter().for_each(|&cell| add(&[cell]));
        }
        let mut key: SmallVec<[Cell; 8]> =
            self.args.iter().map(|&arg| batch.get(arg, row)).collect();
        for &cell in cells {
            key[self.varying] = cell;
            add(&key);
        }
    }

    /// Adds to `union` all that can be reached from `frontier`, a level at a time.
    fn search(&self, batch: &Batch, row: usize, frontier: &mut Vec<Cell>, union: &mut Union) {
        let (mut reached, mut level, mut fresh) =
            (Set::default(), Arena::default(), Arena::default());
        loop {
            level.clear();
            fresh.clear();
            self.follow(batch, row, frontier, union);
            let next = union
                .finish(&mut level)
                .and_then(|next| fresh.difference(level.get(next), reached.view()));
            let Some(next) = next else { return union.add(reached.view()) };
            reached.insert(fresh.get(next));
            frontier.clear();
            fresh.get(next).append_to(frontier);
        }
    }
}

/// Appends to `queue` every cell that can be reached from those in it, once each.
///
/// `visited` has a mark for each cell from `lowest` on, and is left as it was found.
fn search(
    adjacency: &Adjacency,
    lowest: Cell,
    visited: &mut [bool],
    queue: &mut Vec<Cell>,
    found: &mut Vec<Cell>,
) {
    let (starts, mut next) = (queue.len(), 0);
    while next < queue.len() {
        let end = queue.len().min(next + STRIDE);
        found.clear();
        adjacency.append_sets(&queue[next..end], found);
        next = end;
        let (cells, mut kept) = (&mut found[..], 0);
        for at in 0..cells.len() {
            let cell = cells[at];
            cells[kept] = cell;
            kept += usize::from(!std::mem::replace(&mut visited[(cell - lowest) as usize], true));
        }
        queue.extend_from_slice(&cells[..kept]);
    }
    queue[starts..].iter().for_each(|&cell| visited[(cell - lowest) as usize] = false);
}

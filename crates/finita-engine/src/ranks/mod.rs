//! Replaces numbers that only name things by their ranks, so that their sets become dense.
//!
//! Columns that rules join, copy or compare form a *domain*. If no rule computes with a domain's
//! values, any map that keeps their order gives the same answers. Ids such as hashes, addresses
//! and keys from a database thus get bitmaps and arrays as small numbers do.

mod domains;

use std::sync::Arc;

use finita_ir::RelationId;
use rustc_hash::FxHashMap;

use self::domains::{Domain, Domains};
use crate::clause::Arg;
use crate::schedule::Schedule;
use crate::set::{Arena, Union, View};
use crate::storage::Mode;
use crate::{Cell, Model, Rows};

/// A domain is ranked if its cells spread over more than this many for each, and this many more.
const SPARSE: (usize, usize) = (8, 4096);

/// Something for each ranked column, of each relation that has any.
type ByColumn<T> = FxHashMap<RelationId, Vec<Option<Arc<T>>>>;

/// The cell of each rank.
#[derive(Default)]
pub(crate) struct Ranks(ByColumn<[Cell]>);

impl Ranks {
    /// Puts values in the place of ranks, in `rows` of `relation`.
    pub(crate) fn decode(&self, relation: RelationId, rows: &mut Rows) {
        let Some(columns) = self.0.get(&relation) else { return };
        for row in rows.cells_mut().chunks_mut(columns.len()) {
            for (cell, values) in row.iter_mut().zip(columns) {
                *cell = values.as_ref().map_or(*cell, |values| values[*cell as usize]);
            }
        }
    }
}

impl Model {
    /// Ranks the sparse domains on which `schedule` recurses, in the rows and in the clauses.
    pub(crate) fn rank(&mut self, schedule: &mut Schedule, mode: Mode) {
        let mut codes = ByColumn::<FxHashMap<Cell, Cell>>::default();
        for domain in Domains::of(schedule, &self.kinds).free() {
            let Some(values) = self.sparse_values(&domain) else { continue };
            let code = Arc::new(values.iter().copied().zip(0..).collect());
            for &(relation, column) in &domain.columns {
                let arity = self.kinds[relation.index()].len();
                self.ranks.0.entry(relation).or_insert(vec![None; arity])[column] =
                    Some(Arc::clone(&values));
                codes.entry(relation).or_insert(vec![None; arity])[column] =
                    Some(Arc::clone(&code));
            }
        }
        if codes.is_empty() {
            return;
        }
        for (relation, columns) in &codes {
            let stored = &mut self.relations[relation.index()];
            *stored =
                stored.mapped(mode, |at, cell| columns[at].as_ref().map_or(cell, |it| it[&cell]));
        }
        schedule.rewrite_atoms(&mut |atom| {
            for (arg, code) in
                atom.args.iter_mut().zip(codes.get(&atom.relation).into_iter().flatten())
            {
                if let (Arg::Const(cell), Some(code)) = (arg, code) {
                    *cell = code[cell];
                }
            }
        });
    }

    /// Gives every relation its values back, so that it can be changed or read by other rules.
    pub(crate) fn unrank(&mut self) {
        for (relation, columns) in self.ranks.0.drain() {
            let value = |at: usize, cell| columns[at].as_ref().map_or(cell, |it| it[cell as usize]);
            let stored = &mut self.relations[relation.index()];
            *stored = stored.mapped(Mode::Parallel, value);
        }
    }

    /// All the cells of `domain` in the order of their values, unless they are dense already.
    fn sparse_values(&self, domain: &Domain) -> Option<Arc<[Cell]>> {
        let (mut union, mut arena, mut cells) = (Union::default(), Arena::default(), Vec::new());
        domain.constants.iter().for_each(|&cell| union.add(View::Sorted(&[cell])));
        for &(relation, column) in &domain.columns {
            self.relations[relation.index()].gather_column(column, &mut union);
        }
        let all = union.finish(&mut arena)?;
        arena.get(all).append_to(&mut cells);
        let span = (cells.last()? - cells.first()?) as usize;
        (span > SPARSE.0 * cells.len() + SPARSE.1).then_some(())?;
        cells.sort_unstable_by(|&a, &b| self.interner.compare(domain.kind, a, b));
        Some(cells.into())
    }
}

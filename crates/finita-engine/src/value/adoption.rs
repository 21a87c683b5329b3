//! Carries rows from one run to another, whose cells differ.

use finita_ir::Kind;
use rustc_hash::FxHashMap;

use super::{Cell, Interner, Rows};

impl Interner {
    /// Gives `rows`, which have these `kinds` and the cells of `other`, the cells of this interner.
    /// Both are for the same types.
    pub fn adopt(&self, other: &Interner, kinds: &[Kind], rows: &mut Rows) {
        let mut terms = FxHashMap::from_iter([(Interner::NIL, Interner::NIL)]);
        for (cell, &kind) in rows.cells_mut().iter_mut().zip(kinds.iter().cycle()) {
            if kind == Kind::Term {
                self.adopt_term(other, *cell, &mut terms);
            }
            *cell = self.adopted(other, kind, *cell, &terms);
        }
    }

    /// Adds `term` to `terms`, after its parts. It may be deeper than any stack.
    fn adopt_term(&self, other: &Interner, term: Cell, terms: &mut FxHashMap<Cell, Cell>) {
        let mut pending = vec![term];
        while let Some(next) = pending.pop() {
            if terms.contains_key(&next) {
                continue;
            }
            let built = other.term_of(next);
            let parts: Vec<(Kind, Cell)> = match built {
                Some((id, cells)) => {
                    other.fields(id).iter().copied().zip(cells.iter().copied()).collect()
                }
                None => {
                    other.members(next).1.iter().map(|&it| (other.members(next).0, it)).collect()
                }
            };
            let new = Vec::from_iter(
                parts.iter().filter(|it| it.0 == Kind::Term && !terms.contains_key(&it.1)),
            );
            if !new.is_empty() {
                pending.extend([next].into_iter().chain(new.iter().map(|it| it.1)));
                continue;
            }
            let mut cells =
                Vec::from_iter(parts.iter().map(|it| self.adopted(other, it.0, it.1, terms)));
            let cell = match built {
                Some((id, _)) => self.term(id, &cells),
                None => self.set(other.members(next).0, &mut cells),
            };
            terms.insert(next, cell);
        }
    }

    fn adopted(
        &self,
        other: &Interner,
        kind: Kind,
        cell: Cell,
        terms: &FxHashMap<Cell, Cell>,
    ) -> Cell {
        if kind == Kind::Term {
            terms[&cell]
        } else if kind == Kind::Symbol {
            self.symbol(other.symbol_of(cell))
        } else {
            self.encode(&other.decode(kind, cell))
        }
    }
}

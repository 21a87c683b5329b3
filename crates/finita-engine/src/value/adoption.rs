//! Walks terms of any depth, and carries rows from one run to another, whose cells differ.

use finita_ir::Kind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cell, Interner, Rows};

impl Interner {
    /// The kind and the cell of each field of `term`, or of each member if it is a set.
    pub fn parts(&self, term: Cell) -> impl Iterator<Item = (Kind, Cell)> {
        let (kind, members) = self.set_of(term).unwrap_or((Kind::Term, &[]));
        let built = self.term_of(term).into_iter();
        let fields = built.flat_map(|(id, cells)| self.fields(id).iter().zip(cells));
        fields.map(|(&kind, &cell)| (kind, cell)).chain(members.iter().map(move |&it| (kind, it)))
    }

    /// `term` and the terms in it, each once and after its parts. It does not look into one that
    /// `is_known`, or list it.
    pub fn subterms(&self, term: Cell, is_known: impl Fn(Cell) -> bool) -> Vec<Cell> {
        if is_known(term) {
            return Vec::new();
        }
        let (mut listed, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = vec![(term, false)];
        while let Some((next, has_parts_listed)) = pending.pop() {
            if has_parts_listed {
                listed.push(next);
            } else if !is_known(next) && seen.insert(next) {
                pending.push((next, true));
                let terms = self.parts(next).filter(|part| part.0 == Kind::Term);
                pending.extend(terms.map(|part| (part.1, false)));
            }
        }
        listed
    }

    /// Gives `rows`, which have these `kinds` and the cells of `other`, the cells of this interner.
    /// Both are for the same types.
    pub fn adopt(&self, other: &Interner, kinds: &[Kind], rows: &mut Rows) {
        let mut terms = FxHashMap::from_iter([(Interner::NIL, Interner::NIL)]);
        for (cell, &kind) in rows.cells_mut().iter_mut().zip(kinds.iter().cycle()) {
            if kind == Kind::Term {
                for term in other.subterms(*cell, |term| terms.contains_key(&term)) {
                    let parts = other.parts(term).map(|it| self.adopted(other, it.0, it.1, &terms));
                    let mut cells = Vec::from_iter(parts);
                    let adopted = match other.term_of(term) {
                        Some((constructor, _)) => self.term(constructor, &cells),
                        None => self.set(other.members(term).0, &mut cells),
                    };
                    terms.insert(term, adopted);
                }
            }
            *cell = self.adopted(other, kind, *cell, &terms);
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
            self.number(other.number_of(cell))
        }
    }
}

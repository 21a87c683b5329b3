//! A union-find over terms, in which a known term always stands for its class.

use finita_ir::{ConstructorId, Kind};

use crate::{Cell, Interner};

/// The terms that a run has found equal.
#[derive(Default)]
pub(crate) struct Classes {
    /// By cell. A term beyond the end is in a class of its own.
    parents: Vec<Cell>,
}

/// Tells known terms from unknown ones.
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub(super) interner: &'a Interner,
    pub(super) known: &'a [ConstructorId],
}

impl Classes {
    /// The term that stands for `cell`.
    pub(super) fn find(&mut self, mut cell: Cell) -> Cell {
        while let Some(&parent) = self.parents.get(cell as usize).filter(|&&parent| parent != cell)
        {
            self.parents[cell as usize] = self.parents[parent as usize];
            cell = parent;
        }
        cell
    }

    /// Makes each pair equal, and gives the terms that no longer stand for their classes.
    ///
    /// Two known terms stay apart. A class that is equated with several takes the least, so what a
    /// contradiction reports does not depend on the order of the pairs.
    pub(super) fn merge(&mut self, pairs: Vec<[Cell; 2]>, terms: Terms) -> Vec<Cell> {
        let (mut replaced, mut named) = (Vec::new(), Vec::new());
        for pair in pairs {
            let [one, other] = pair.map(|cell| self.find(cell));
            match (terms.is_known(one), terms.is_known(other)) {
                (true, true) => {}
                (true, false) => named.push((other, one)),
                (false, true) => named.push((one, other)),
                // The older term stays, so that none is replaced by one that was built from it.
                (false, false) if one != other => {
                    self.link(one.max(other), one.min(other), &mut replaced)
                }
                (false, false) => {}
            }
        }
        named.iter_mut().for_each(|(unknown, _)| *unknown = self.find(*unknown));
        named.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| terms.interner.compare(Kind::Term, a.1, b.1))
        });
        named.dedup_by_key(|pair| pair.0);
        named.into_iter().for_each(|(unknown, known)| self.link(unknown, known, &mut replaced));
        replaced
    }

    fn link(&mut self, child: Cell, parent: Cell, replaced: &mut Vec<Cell>) {
        self.parents.extend(self.parents.len() as Cell..=child.max(parent));
        self.parents[child as usize] = parent;
        replaced.push(child);
    }
}

impl Terms<'_> {
    pub(super) fn is_known(self, cell: Cell) -> bool {
        self.interner
            .term_of(cell)
            .is_some_and(|(constructor, _)| self.known.contains(&constructor))
    }
}

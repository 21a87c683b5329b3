//! Building terms and taking them apart.

use finita_ir::ConstructorId;

use super::batch::Batch;
use super::{At, Flow, Machine};
use crate::Cell;
use crate::clause::{Arg, Var};

/// Marks a row that is about to be dropped. No term has this cell.
const NO_TERM: Cell = Cell::MAX;

impl Machine<'_> {
    pub(super) fn build(
        &mut self,
        mut at: At<'_>,
        batch: &mut Batch,
        var: Var,
        constructor: ConstructorId,
        fields: &[Arg],
        must_exist: bool,
    ) -> Flow {
        if must_exist {
            // Other threads may be building terms, so from here on shares would not see the same rows.
            batch.keep_range(at.share.of(batch.len));
            at = at.whole();
        }
        let interner = self.context.interner;
        let mut terms = self.scratch.cells();
        let mut spellings = self.scratch.cells();
        for row in 0..batch.len {
            spellings.push(constructor.index() as Cell);
            spellings.extend(fields.iter().map(|&arg| batch.get(arg, row)));
        }
        let each = spellings.chunks_exact(1 + fields.len());
        if must_exist {
            terms.extend(
                each.map(|it| interner.find_term(constructor, &it[1..]).unwrap_or(NO_TERM)),
            );
        } else if self.context.exposes_ids || batch.len == 1 {
            terms.extend(each.map(|it| interner.term(constructor, &it[1..])));
        } else {
            terms.extend(interner.terms_of_batch(&Vec::from_iter(each)));
        }
        self.scratch.cells.push(spellings);
        batch.swap(var, &mut terms);
        self.scratch.cells.push(terms);
        if must_exist {
            self.retain(at, batch, [var], |batch, row| batch.column(var)[row] != NO_TERM);
        }
        self.next(at, batch, None)
    }

    pub(super) fn unpack(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        term: Arg,
        constructor: ConstructorId,
        binds: &[(usize, Var)],
    ) -> Flow {
        let interner = self.context.interner;
        let (mut rows, mut values) = (self.scratch.cells(), self.scratch.cells());
        for row in 0..batch.len {
            if let Some((found, fields)) = interner.term_of(batch.get(term, row))
                && found == constructor
            {
                rows.push(row as Cell);
                values.extend(binds.iter().map(|&(position, _)| fields[position]));
            }
        }
        batch.keep_rows(&rows, self.carry(at).iter().copied());
        for (offset, &(_, var)) in binds.iter().enumerate() {
            batch.fill(var).extend(values.iter().skip(offset).step_by(binds.len()));
        }
        self.scratch.cells.extend([values, rows]);
        self.next(at, batch, None)
    }
}

//! A relation, in as many layouts as plans ask for.

use std::sync::OnceLock;

use super::lazy::Lazy;
use super::shard::Shard;
use super::span_tree::Tree;
use super::spans::{SpanKey, Spans};
use super::statistics::Statistics;
use super::{Columns, Layout, Mode, Sharding, Spread, Table};
use crate::set::Workspace;
use crate::value::FIRST_WIDE;
use crate::{Cell, Interner};

/// A set of tuples with at least one column.
pub(crate) struct Relation {
    primary: Layout,
    others: Lazy<usize, Layout>,
    spans: Lazy<SpanKey, Spans>,
    statistics: OnceLock<Box<Statistics>>,
    len: usize,
}

impl Relation {
    /// An empty relation.
    pub(crate) fn empty(arity: usize, set_column: usize) -> Self {
        Relation::new(set_column, Table::new(arity - 1, Sharding::Whole))
    }

    /// The relation whose primary layout is `table`.
    #[inline]
    pub(crate) fn new(set_column: usize, table: Table) -> Self {
        let len = table.tuples();
        let primary = Layout::new(set_column, table);
        Relation {
            primary,
            others: Lazy::default(),
            spans: Lazy::default(),
            statistics: OnceLock::new(),
            len,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn arity(&self) -> usize {
        self.primary.table().width() + 1
    }

    #[inline]
    pub(crate) fn primary(&self) -> &Layout {
        &self.primary
    }

    /// An empty relation of the same shape.
    pub(crate) fn emptied(&self) -> Relation {
        Relation::empty(self.arity(), self.primary.set_column())
    }

    /// The same tuples, in the primary layout only.
    pub(crate) fn copy(&self) -> Relation {
        Relation::new(self.primary.set_column(), self.primary.table().clone())
    }

    /// Moves the relation out, and leaves it empty.
    pub(crate) fn take(&mut self) -> Relation {
        let empty = self.emptied();
        std::mem::replace(self, empty)
    }

    pub(crate) fn into_table(self) -> Table {
        self.primary.into_table()
    }

    /// The layout with `set_column`, which is built if need be.
    #[inline]
    pub(crate) fn layout(&self, set_column: usize, mode: Mode) -> &Layout {
        if set_column == self.primary.set_column() {
            return &self.primary;
        }
        let build = || Layout::new(set_column, self.primary.transposed(set_column, mode));
        self.others.get_or_build(&set_column, self.len, build)
    }

    pub(crate) fn existing_layout(&self, set_column: usize) -> Option<&Layout> {
        let is_primary = set_column == self.primary.set_column();
        if is_primary { Some(&self.primary) } else { self.others.get(&set_column) }
    }

    /// The parts of an index by inequalities, which is built if need be.
    pub(crate) fn span_trees(
        &self,
        key: &SpanKey,
        interner: &Interner,
        mode: Mode,
    ) -> impl Iterator<Item = &Tree> {
        self.spans.get_or_build(key, self.len, || Spans::new(self)).trees(
            key,
            self.arity(),
            interner,
            mode,
        )
    }

    pub(crate) fn has_spans(&self, key: &SpanKey) -> bool {
        self.spans.get(key).is_some()
    }

    /// Whether `column` is seen to have cells that are not ordered as their values are.
    pub(crate) fn has_wide(&self, column: usize) -> bool {
        let table = self.primary.table();
        match self.arity() {
            1 => table.ids().any(|group| table.set(group).upper_bound() >= FIRST_WIDE),
            _ => self.len > 0 && self.statistics().greatest(column) >= FIRST_WIDE,
        }
    }

    /// Adds `tuples`, which are laid out as the primary table is, and returns those that are new.
    pub(crate) fn absorb(
        &mut self,
        mut tuples: Table,
        mode: Mode,
        space: &mut Workspace,
    ) -> Relation {
        self.primary.absorb(&mut tuples, mode, space);
        let delta = Relation::new(self.primary.set_column(), tuples);
        self.len += delta.len;
        if self.statistics.get().is_some_and(|statistics| self.len > 2 * statistics.tuples()) {
            self.statistics.take();
        }
        if delta.len > 0 {
            self.spans.maintain(self.len, |_, spans| spans.add(&delta));
            self.others.maintain(self.len, |&set_column, layout| {
                layout.absorb(&mut delta.primary.transposed(set_column, mode), mode, space);
            });
        }
        delta
    }

    /// Adds `tuples` as [`absorb`](Self::absorb) does, but without copying them or telling which
    /// are new. Only the primary table is kept.
    pub(crate) fn extend(&mut self, tuples: Table, mode: Mode, space: &mut Workspace) {
        let mut table = self.take().into_table();
        table.merge(tuples, mode, space);
        *self = Relation::new(self.primary.set_column(), table);
    }

    /// Removes the tuples of `other`, which has the same shape. What has been built for this
    /// relation stays in step, so that it costs about as much as adding them did.
    pub(crate) fn remove(&mut self, other: &Relation, mode: Mode, space: &mut Workspace) {
        self.primary.remove(other.primary.table(), space);
        self.len = self.primary.table().tuples();
        self.others.maintain(self.len, |&set_column, layout| {
            layout.remove(&other.primary.transposed(set_column, mode), space);
        });
    }

    /// Releases what served the relation's growth, and all but its primary table.
    pub(crate) fn seal(&mut self, mode: Mode) {
        let mut table = self.take().into_table();
        table.for_each_shard(mode, &mut Workspace::default(), |shard, _| Shard::seal(shard));
        *self = Relation::new(self.primary.set_column(), table);
    }

    /// How the tuples spread over `columns`. The relation must not be empty.
    pub(crate) fn spread(&self, columns: &Columns) -> Spread {
        let len = self.len as f64;
        if columns.is_empty() {
            Spread { distinct: 1.0, effective: 1.0 }
        } else if columns.len() == self.arity() {
            Spread { distinct: len, effective: len }
        } else {
            self.statistics().spread(columns)
        }
    }

    /// The share of tuples with `cell` in `column`, if it is large enough to be measured.
    pub(crate) fn frequency(&self, column: usize, cell: Cell) -> Option<f64> {
        (self.arity() > 1).then(|| self.statistics().frequency(column, cell)).flatten()
    }

    fn statistics(&self) -> &Statistics {
        self.statistics.get_or_init(|| Box::new(Statistics::new(&self.primary)))
    }
}

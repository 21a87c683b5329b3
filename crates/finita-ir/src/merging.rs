//! Lets an engine keep equal terms in a union-find, in place of the rules that define equality.

use crate::{ConstructorId, RelationId, Rule};

/// Names the rules that make terms interchangeable. By default there are none.
///
/// The rules are complete without this. They derive `same(a, b)` from [`pairs`](Self::pairs) and
/// [`keys`](Self::keys), and put `b` for `a` in the [`columns`](Self::columns). An engine may skip
/// them, and keep in those columns one term of each class: its known one, if it has any. Two known
/// terms need not be merged, since the program then fails a [`Check`](crate::Check).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Merging {
    /// The relations `same`, one for each type.
    pub same: Vec<RelationId>,
    /// Relations whose two columns are equal.
    pub pairs: Vec<RelationId>,
    /// Relations whose last column is equal in all rows that agree on the others.
    pub keys: Vec<RelationId>,
    /// The relations and columns in which equal terms replace each other, ascending.
    pub columns: Vec<(RelationId, usize)>,
    /// The constructors of known terms.
    pub known: Vec<ConstructorId>,
}

impl Merging {
    /// Whether `rule` is one of those that may be skipped.
    pub fn covers(&self, rule: &Rule) -> bool {
        let atoms = rule.body.iter().filter_map(|literal| literal.positive());
        !self.same.is_empty()
            && atoms.chain([&rule.head]).any(|atom| self.same.contains(&atom.relation))
    }

    /// The columns of `relation` in which equal terms replace each other.
    pub fn columns_of(&self, relation: RelationId) -> impl Iterator<Item = usize> {
        let rest = &self.columns[self.columns.partition_point(|each| each.0 < relation)..];
        rest.iter().take_while(move |each| each.0 == relation).map(|each| each.1)
    }

    /// Every relation that it names, some more than once.
    pub fn relations(&self) -> impl Iterator<Item = RelationId> {
        let columns = self.columns.iter().map(|(relation, _)| relation);
        self.same.iter().chain(&self.pairs).chain(&self.keys).chain(columns).copied()
    }
}

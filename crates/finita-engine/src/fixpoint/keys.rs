//! Tests that a relation's key has one value: between rounds, and when its stratum ends.

use std::collections::hash_map::Entry;

use finita_ir::{FunctionalDependency, Kind};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Rounds, Run};
use crate::storage::Relation;
use crate::{Cell, Contradiction, Error};

type Row = SmallVec<[Cell; 4]>;

impl Rounds<'_> {
    /// Whether a key is seen to have two values. That is at once if the table is stored by that
    /// key, and otherwise by the time that the stratum has doubled.
    pub(super) fn breaks_key(&mut self) -> bool {
        let keys = &self.stratum.stage.keys;
        // Intervals that clash now may yet be coalesced.
        if keys.is_empty() || !self.stratum.stage.periods.is_empty() {
            return false;
        }
        let size: usize = self.members.iter().map(|member| member.full.len()).sum();
        let is_due = size >= 2 * self.tested;
        self.tested = if is_due { size } else { self.tested };
        keys.iter().any(|key| {
            let relation = &self.member(key.relation).expect("a key is of its stage").full;
            if is_stored_by(relation, key) {
                relation.primary().table().groups() < relation.len()
            } else {
                is_due && !ambiguous(relation, key).is_empty()
            }
        })
    }
}

/// Fails with the least two rows that contradict the first of `keys` that any do.
pub(super) fn test(
    run: &Run<'_>,
    keys: &[FunctionalDependency],
    relations: &[Relation],
) -> Result<(), Error> {
    for key in keys {
        let (relation, kinds) =
            (&relations[key.relation.index()], &run.kinds[key.relation.index()]);
        let Some(least) = ambiguous(relation, key)
            .into_iter()
            .min_by(|a, b| order(run, key.left.iter().map(|&column| kinds[column]), a, b))
        else {
            continue;
        };
        let mut rows = Vec::new();
        relation.for_each_row(|row| rows.extend((left(key, row) == least).then(|| row.to_vec())));
        rows.sort_unstable_by(|a, b| order(run, kinds.iter().copied(), a, b));
        let other = rows.iter().find(|row| row[key.right] != rows[0][key.right]);
        let decode = |row: &Vec<Cell>| {
            let values =
                kinds.iter().zip(row).map(|(&kind, &cell)| run.interner.decode(kind, cell));
            (key.relation, values.map(Some).collect())
        };
        let rows = [&rows[0]].into_iter().chain(other).map(decode).collect();
        let found = Contradiction { origin: key.origin, rows, sources: Vec::new(), message: None };
        return Err(Error::Contradiction(Box::new(found)));
    }
    Ok(())
}

/// The values of the key that have several on the right, perhaps with repeats.
fn ambiguous(relation: &Relation, key: &FunctionalDependency) -> Vec<Row> {
    let table = relation.primary().table();
    if is_stored_by(relation, key) {
        let several = table.ids().filter(|&group| table.set(group).len() > 1);
        return several.map(|group| table.key(group).into()).collect();
    }
    let (mut values, mut found) = (FxHashMap::default(), Vec::new());
    relation.for_each_row(|row| match values.entry(left(key, row)) {
        Entry::Vacant(entry) => _ = entry.insert(row[key.right]),
        Entry::Occupied(entry) if *entry.get() != row[key.right] => found.push(entry.key().clone()),
        Entry::Occupied(_) => {}
    });
    found
}

/// Whether the primary table maps just the key to the set of its values.
fn is_stored_by(relation: &Relation, key: &FunctionalDependency) -> bool {
    relation.primary().set_column() == key.right && key.left.len() + 1 == relation.arity()
}

fn left(key: &FunctionalDependency, row: &[Cell]) -> Row {
    key.left.iter().map(|&column| row[column]).collect()
}

pub(super) fn order(
    run: &Run<'_>,
    kinds: impl Iterator<Item = Kind>,
    a: &[Cell],
    b: &[Cell],
) -> std::cmp::Ordering {
    let mut cells = kinds.zip(a.iter().zip(b));
    let first = cells.find(|(_, (a, b))| a != b);
    first.map_or(std::cmp::Ordering::Equal, |(kind, (&a, &b))| run.interner.compare(kind, a, b))
}

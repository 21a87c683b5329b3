//! Gives keys small numbers, so that what is known of them can be kept in arrays.

use smallvec::SmallVec;

use super::Relation;
use super::shard::{Shard, hash_key};
use crate::Cell;
use crate::set::Workspace;

/// Cells serve as their own numbers if that leaves at most so many unused for each row.
const SPARSEST: usize = 4;

/// A one-to-one map from some keys of one width to numbers.
pub(crate) enum Numbering {
    /// Each key is one cell below this bound, and is its own number. Symbols usually are.
    Cells(usize),
    /// Keys are numbered as they are first seen.
    Hashed(Box<Hashed>),
}

pub(crate) struct Hashed {
    keys: Shard,
    space: Workspace,
}

impl Numbering {
    /// For the keys that `relation` has in `columns`.
    pub(crate) fn new(relation: &Relation, columns: &[usize]) -> Self {
        if let [column] = *columns {
            let mut bound = 0;
            relation.for_each_row(|row| bound = bound.max(row[column] as usize + 1));
            if bound <= SPARSEST * relation.len() {
                return Numbering::Cells(bound);
            }
        }
        Numbering::in_order(columns.len())
    }

    /// For any keys of `width`, which get their numbers in turn.
    pub(crate) fn in_order(width: usize) -> Self {
        Numbering::Hashed(Box::new(Hashed { keys: Shard::new(width), space: Workspace::default() }))
    }

    /// A bound on the numbers so far.
    pub(crate) fn len(&self) -> usize {
        match self {
            Numbering::Cells(bound) => *bound,
            Numbering::Hashed(hashed) => hashed.keys.groups(),
        }
    }

    /// The number of one of the keys that it is for.
    #[inline]
    pub(crate) fn add(&mut self, key: &[Cell]) -> usize {
        let Numbering::Hashed(hashed) = self else { return key[0] as usize };
        let number = hashed.keys.entry(hash_key(key), key);
        hashed.keys.pile_one(number, 0, &mut hashed.space);
        number
    }

    /// The number of any key, if it has one. It may have one without having been added.
    #[inline]
    pub(crate) fn find(&self, key: &[Cell]) -> Option<usize> {
        match self {
            Numbering::Cells(bound) => Some(key[0] as usize).filter(|number| number < bound),
            Numbering::Hashed(hashed) => hashed.keys.find(hash_key(key), key),
        }
    }

    #[inline]
    pub(crate) fn key(&self, number: usize) -> SmallVec<[Cell; 4]> {
        match self {
            Numbering::Cells(_) => SmallVec::from_slice(&[number as Cell]),
            Numbering::Hashed(hashed) => SmallVec::from_slice(hashed.keys.key(number)),
        }
    }

    /// Starts loading what a search for `key` will read.
    #[inline]
    pub(crate) fn prefetch(&self, key: &[Cell]) {
        if let Numbering::Hashed(hashed) = self {
            hashed.keys.prefetch(hash_key(key));
        }
    }
}

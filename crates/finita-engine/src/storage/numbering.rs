//! Numbers keys in the order that they are first seen.

use super::shard::{Shard, hash_key};
use crate::Cell;
use crate::set::Workspace;

/// A one-to-one map between keys of one width and the numbers from zero.
pub(crate) struct Numbering {
    keys: Shard,
    space: Workspace,
}

impl Numbering {
    pub(crate) fn new(width: usize) -> Self {
        Numbering { keys: Shard::new(width), space: Workspace::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.keys.groups()
    }

    /// The number of `key`, which is the next one if it is new.
    #[inline]
    pub(crate) fn add(&mut self, key: &[Cell]) -> usize {
        let number = self.keys.entry(hash_key(key), key);
        self.keys.pile_one(number, 0, &mut self.space);
        number
    }

    #[inline]
    pub(crate) fn find(&self, key: &[Cell]) -> Option<usize> {
        self.keys.find(hash_key(key), key)
    }

    #[inline]
    pub(crate) fn key(&self, number: usize) -> &[Cell] {
        self.keys.key(number)
    }

    /// Starts loading what a search for `key` will read.
    #[inline]
    pub(crate) fn prefetch(&self, key: &[Cell]) {
        self.keys.prefetch(hash_key(key));
    }
}

//! Relations as tables of sets.
//!
//! A *group* is a key, which is all the columns of a tuple but one, with the set of values in
//! that *set column*. A [`Table`] holds groups in shards, each of which one thread can change
//! without a lock. A [`Relation`] has one primary table, and builds tables with other set columns,
//! indexes on part of a key and statistics when a plan first asks for them.
//!
//! New tuples are piled into an [`Outbox`], which then becomes the next delta.

mod adjacency;
mod condensation;
mod feed;
mod layout;
mod lazy;
mod numbering;
mod outbox;
mod relation;
mod rows;
mod shard;
mod span_tree;
mod spans;
mod statistics;
mod table;

pub(crate) use adjacency::Adjacency;
pub(crate) use condensation::{Condensation, Front};
pub(crate) use feed::share_out;
pub(crate) use layout::{Columns, IndexKey, Layout};
pub(crate) use numbering::Numbering;
pub(crate) use outbox::Outbox;
pub(crate) use relation::Relation;
pub(crate) use shard::{hash_key, hash_step};
pub(crate) use span_tree::Tree;
pub(crate) use spans::{Measure, SpanKey};
pub(crate) use statistics::Spread;
pub(crate) use table::{GroupId, SHARDS, Sharding, Table};

/// Whether work may be spread over the thread pool.
///
/// What runs on a pool thread beside its peers stays `Serial`. A thread that waits for the pool
/// takes on other tasks meanwhile, and one of them could wait for the index that it is building.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Serial,
    Parallel,
}

impl Mode {
    /// How to shard many new tuples for a table that is now sharded as `target`.
    pub(crate) fn sharding(self, target: Sharding) -> Sharding {
        if self == Mode::Parallel && target == Sharding::Whole { Sharding::ByKey } else { target }
    }
}

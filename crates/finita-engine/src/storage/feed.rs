//! Builds a table from single tuples, on any number of threads.
//!
//! Each thread sorts its tuples by shard, and locks a shard to add a few hundred at once. So
//! there is one table and nothing to merge, and the waits for memory overlap.

use std::sync::Mutex;

use rayon::prelude::*;

use super::shard::{Shard, hash_key};
use super::table::SPLIT_GROUPS;
use super::{Mode, Sharding, Table};
use crate::Cell;
use crate::set::Workspace;

/// A thread holds back this many tuples for each shard.
const HELD_TUPLES: usize = 256;
/// Below this many tuples, building a table is not worth waking other threads.
const PARALLEL_TUPLES: usize = 4096;

/// One thread's way into the table.
pub(crate) struct Feed<'a> {
    width: usize,
    sharding: Sharding,
    shards: &'a [Mutex<&'a mut Shard>],
    /// For each shard, keys that are each followed by a value.
    held: Vec<Vec<Cell>>,
    space: Workspace,
}

impl Table {
    /// The table of about so many `tuples` that `fill` makes from `tasks`, to be added to one
    /// that is sharded as `target`.
    pub(crate) fn build<T>(
        (width, target): (usize, Sharding),
        (tuples, mode): (usize, Mode),
        tasks: impl Iterator<Item = T> + Send,
        fill: impl Fn(T, &mut Feed) + Sync,
    ) -> Table {
        let mode = mode.for_tuples(tuples);
        let is_small = tuples <= SPLIT_GROUPS || width == 0;
        let sharding = if is_small { Sharding::Whole } else { mode.sharding(target) };
        let mut table = Table::new(width, sharding);
        table.feed(mode, tasks, fill);
        if table.groups() <= SPLIT_GROUPS {
            table.reshard(Sharding::Whole);
        }
        table
    }

    /// Adds the tuples that `fill` makes from `tasks`. None may ever have been removed.
    pub(super) fn feed<T>(
        &mut self,
        mode: Mode,
        tasks: impl Iterator<Item = T> + Send,
        fill: impl Fn(T, &mut Feed) + Sync,
    ) {
        let (width, sharding) = (self.width(), self.sharding());
        let shards: Vec<_> = self.shards.iter_mut().map(Mutex::new).collect();
        let feed = |_| {
            let (held, space) = (vec![Vec::new(); shards.len()], Workspace::default());
            Feed { width, sharding, shards: &shards, held, space }
        };
        let threads = if mode == Mode::Parallel { rayon::current_num_threads() } else { 1 };
        let mut feeds: Vec<_> = (0..threads).map(feed).collect();
        share_out(&mut feeds, tasks, |feed, task| fill(task, feed));
        share_out(&mut vec![(); threads], feeds.into_iter(), |(), mut feed| {
            (0..shards.len()).for_each(|shard| feed.flush(shard));
        });
        self.for_each_shard(mode, &mut Workspace::default(), Shard::settle);
    }
}

impl Feed<'_> {
    /// Adds one tuple, which may be a repeat.
    #[inline(always)]
    pub(crate) fn push(&mut self, key: &[Cell], cell: Cell) {
        let shard = self.sharding.shard(hash_key(key), key);
        let held = &mut self.held[shard];
        held.extend(key.iter().copied().chain([cell]));
        if held.len() >= HELD_TUPLES * (self.width + 1) {
            self.flush(shard);
        }
    }

    fn flush(&mut self, shard: usize) {
        let (held, space) = (&mut self.held[shard], &mut self.space);
        self.shards[shard].lock().expect("piling does not panic").pile_rows(held, space);
        held.clear();
    }
}

impl Mode {
    /// This mode, unless so few `tuples` would not repay it.
    pub(crate) fn for_tuples(self, tuples: usize) -> Mode {
        if tuples < PARALLEL_TUPLES { Mode::Serial } else { self }
    }
}

/// Does `work` on each of `tasks`, with all of `workers` taking the next one when they are free.
pub(crate) fn share_out<W: Send, T>(
    workers: &mut [W],
    tasks: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut W, T) + Sync,
) {
    if let [worker] = workers {
        return tasks.for_each(|task| work(worker, task));
    }
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().expect("no thread panics while it takes a task").next();
    workers
        .par_iter_mut()
        .for_each(|worker| std::iter::from_fn(next).for_each(|task| work(worker, task)));
}

//! Runs the local rules to their end for one block of keys at a time.
//!
//! Tables are sharded by their pivot, and each shard becomes a small fixpoint of its own. It stays
//! in one thread's cache, and no thread waits for another between rounds.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::{Member, Rounds, Worker};
use crate::Error;
use crate::storage::{Mode, Relation, SHARDS, Sharding, Table, share_out};

/// With fewer new tuples than this, setting the blocks up costs more than it saves.
const FEWEST_TUPLES: usize = 256;
/// Blocks lose their indexes when they return to the rounds of the other rules, so they are formed
/// again only for a delta that is at least this fraction of what is known.
const KNOWN_PER_NEW: usize = 16;

impl Rounds<'_> {
    /// Closes the relations under the local rules, if that is worthwhile now, and says whether it
    /// did. The delta is then all that the other rules have yet to see.
    pub(super) fn finish_keys(&mut self, workers: &mut [Worker]) -> Result<bool, Error> {
        if !self.is_worth_splitting() {
            return Ok(false);
        }
        let mut blocks = self.split();
        // So that the fault reported does not depend on the order of blocks, it is the earliest.
        let (last_round, errors) = (AtomicU64::new(u64::MAX), Mutex::new(Vec::new()));
        share_out(workers, blocks.iter_mut(), |worker, members| {
            let mut block =
                Rounds::new(self.stratum, std::mem::take(members), self.round, Mode::Serial);
            if let Err(error) = block.close(worker, &last_round) {
                let is_fault = matches!(error, Error::Undefined { .. });
                last_round.fetch_min(if is_fault { block.round } else { 0 }, Relaxed);
                errors.lock().expect("pushing does not panic").push((block.round, error));
            }
            *members = block.members;
        });
        let errors = errors.into_inner().expect("pushing does not panic");
        let rank = |(round, error): &(u64, Error)| match error {
            Error::Undefined { origin, fault } => Ok((*round, *origin, fault.clone())),
            Error::TupleLimit { .. }
            | Error::ValueLimit { .. }
            | Error::Stopped { .. }
            | Error::Contradiction(_) => Err(std::cmp::Reverse(*round)),
        };
        if let Some((_, error)) = errors.into_iter().min_by_key(rank) {
            return Err(error);
        }
        self.join(blocks);
        Ok(true)
    }

    /// The fixpoint of one block, which gives up after `last_round`.
    fn close(&mut self, worker: &mut Worker, last_round: &AtomicU64) -> Result<(), Error> {
        let is_final = self.stratum.stage.is_wholly_local();
        let start =
            |member: &Member| if is_final { member.delta.emptied() } else { member.delta.copy() };
        let mut gains: Vec<_> = self.members.iter().map(start).collect();
        while self.has_delta() && self.round < last_round.load(Relaxed) {
            self.step(std::slice::from_mut(worker), |version| version.is_local)?;
            for (gain, member) in gains.iter_mut().zip(&self.members).filter(|_| !is_final) {
                gain.extend(
                    member.delta.copy().into_table(),
                    Mode::Serial,
                    &mut worker.scratch.space,
                );
            }
        }
        for (member, gain) in self.members.iter_mut().zip(gains) {
            member.delta = gain;
            if is_final {
                member.full.seal(Mode::Serial);
            }
        }
        Ok(())
    }

    /// Whether the delta is large, and spread over enough keys to keep several threads busy.
    fn is_worth_splitting(&self) -> bool {
        let pivoted = || {
            (0..self.members.len()).filter_map(|at| Some((&self.members[at], self.sharding(at)?)))
        };
        let new: usize = pivoted().map(|(member, _)| member.delta.len()).sum();
        let known = || pivoted().map(|(member, _)| member.full.len()).sum::<usize>();
        if new < FEWEST_TUPLES
            || !self.stratum.stage.is_wholly_local() && new * KNOWN_PER_NEW < known()
        {
            return false;
        }
        let mut sizes = [0; SHARDS];
        for (member, sharding) in pivoted() {
            let table = member.delta.primary().table();
            table.ids().for_each(|group| {
                sizes[sharding.shard(0, table.key(group))] += table.set(group).len()
            });
        }
        sizes.iter().all(|&size| 4 * size <= new)
    }

    /// Moves the members that have a pivot into blocks. A block has empty stand-ins for the rest.
    fn split(&mut self) -> Vec<Vec<Member>> {
        let mut blocks: Vec<_> = (0..SHARDS).map(|_| Vec::new()).collect();
        for at in 0..self.members.len() {
            let (sharding, member) = (self.sharding(at), &mut self.members[at]);
            let Some(sharding) = sharding else {
                blocks.iter_mut().for_each(|block| block.push(Member::new(member.full.emptied())));
                continue;
            };
            let set_column = member.full.primary().set_column();
            let parts = |relation: &mut Relation| {
                let mut table = relation.take().into_table();
                table.reshard(sharding);
                table.into_parts().map(move |part| Relation::new(set_column, part))
            };
            let (fulls, deltas) =
                rayon::join(|| parts(&mut member.full), || parts(&mut member.delta));
            blocks
                .iter_mut()
                .zip(fulls.zip(deltas))
                .for_each(|(block, (full, delta))| block.push(Member { full, delta }));
        }
        blocks
    }

    /// The inverse of [`split`](Self::split).
    fn join(&mut self, mut blocks: Vec<Vec<Member>>) {
        for at in 0..self.members.len() {
            let Some(sharding) = self.sharding(at) else { continue };
            let set_column = self.members[at].full.primary().set_column();
            let mut whole = |pick: fn(&mut Member) -> &mut Relation| {
                let parts = blocks.iter_mut().map(|block| pick(&mut block[at]).take().into_table());
                Relation::new(set_column, Table::from_parts(parts.collect(), sharding))
            };
            self.members[at] = Member {
                full: whole(|member| &mut member.full),
                delta: whole(|member| &mut member.delta),
            };
        }
    }

    /// The sharding that keeps each pivot value of a member together.
    fn sharding(&self, member: usize) -> Option<Sharding> {
        let pivot = self.stratum.stage.pivots[member]?;
        self.members[member].full.primary().position(pivot).map(Sharding::ByPosition)
    }
}

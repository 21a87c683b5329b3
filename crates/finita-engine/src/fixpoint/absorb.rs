//! The second half of a round: adds the workers' outboxes to the relations, and makes the deltas.

use rayon::prelude::*;

use super::{Member, Rounds, Worker};
use crate::Rows;
use crate::set::Workspace;
use crate::storage::{Mode, Outbox, Table};

/// With this many groups for the members other than the busiest, they take a thread of their own.
const FEWEST_GROUPS: usize = 256;

impl Rounds<'_> {
    /// Gives the number of new tuples.
    pub(super) fn absorb(&mut self, workers: &mut [Worker]) -> usize {
        let mode = self.mode;
        if mode == Mode::Parallel && self.is_spread(workers) {
            let take = |slot: usize| {
                Vec::from_iter(workers.iter_mut().filter_map(|it| it.outboxes[slot].take()))
            };
            let outboxes = Vec::from_iter((0..self.members.len()).map(take));
            self.members.par_iter_mut().zip(outboxes).with_max_len(1).for_each(
                |(member, outboxes)| {
                    let space = &mut Workspace::default();
                    member.delta = match Outbox::combine(outboxes.into_iter(), mode, space) {
                        Some(tuples) => member.full.absorb(tuples, mode, space),
                        None => member.full.emptied(),
                    };
                },
            );
        } else {
            let mut slots = (0..workers[0].slots()).peekable();
            for (at, member) in self.members.iter_mut().enumerate() {
                let mut is_first = true;
                while let Some(slot) = slots.next_if(|&slot| workers[0].member_of(slot) == at) {
                    let Some(tuples) = Worker::collect(workers, slot, mode) else { continue };
                    let new = member.absorb(
                        at,
                        tuples,
                        std::mem::take(&mut is_first),
                        mode,
                        &mut workers[0],
                    );
                    workers[0].credit(slot, new);
                }
                if is_first && member.delta.len() > 0 {
                    workers[0].recycle(at, member.delta.take().into_table());
                }
            }
        }
        self.members.iter().map(|member| member.delta.len()).sum()
    }

    /// Adds `rows` to a member, and the new ones to its delta. It gives how many those are.
    pub(super) fn add_to_delta(&mut self, member: usize, rows: Rows, worker: &mut Worker) -> usize {
        let (rows, space) = ([rows], &mut worker.scratch.space);
        let (member, mode) = (&mut self.members[member], self.mode.for_rows(&rows));
        let new = member.full.absorb(member.full.table_of(&rows, mode), mode, space);
        let count = new.len();
        if member.delta.len() == 0 {
            member.delta = new;
        } else {
            member.delta.extend(new.into_table(), mode, space);
        }
        count
    }

    /// Whether several members have enough to add. A profile has to see each rule's gain.
    fn is_spread(&self, workers: &[Worker]) -> bool {
        if workers.len() == 1 || self.members.len() == 1 || self.stratum.run.options.profile {
            return false;
        }
        let groups = |slot: usize| -> usize {
            workers
                .iter()
                .filter_map(|worker| worker.outboxes[slot].as_ref())
                .map(Outbox::groups)
                .sum()
        };
        let (total, most) = (0..self.members.len())
            .map(groups)
            .fold((0, 0), |(total, most), own| (total + own, own.max(most)));
        total - most >= FEWEST_GROUPS
    }
}

impl Member {
    /// Adds `tuples`, and gives how many are new. The round's first replace the old delta.
    fn absorb(
        &mut self,
        at: usize,
        tuples: Table,
        is_first: bool,
        mode: Mode,
        worker: &mut Worker,
    ) -> usize {
        let new = self.full.absorb(tuples, mode, &mut worker.scratch.space);
        let len = new.len();
        if is_first {
            worker.recycle(at, std::mem::replace(&mut self.delta, new).into_table());
        } else {
            self.delta.extend(new.into_table(), mode, &mut worker.scratch.space);
        }
        len
    }
}

//! Recursion through `forall`, in time linear in the instances (Dowling and Gallier).
//!
//! Each row of the scope counts the instances whose member is missing. A new member lowers the
//! counts that wait for it, and a row whose count reaches zero gives its head.

use std::ops::Range;
use std::time::Instant;

use smallvec::SmallVec;

use super::{Rounds, Worker};
use crate::plan::{Catalog, Source};
use crate::prefetch::prefetch_any;
use crate::schedule::Counting;
use crate::storage::{Numbering, Relation};
use crate::{Cell, Error, Rows};

type Key = SmallVec<[Cell; 4]>;

/// Instances are numbered, and heads arrive, in batches of this many, so that their lookups overlap.
const BATCH: usize = 32;
const NONE: u32 = u32::MAX;

/// The counts of one rule.
pub(super) struct Countdown<'a> {
    rule: &'a Counting,
    scopes: Numbering,
    members: Numbering,
    /// For each scope, how many of its instances still wait; [`NONE`] for a number that is no scope's.
    missing: Vec<u32>,
    /// The scopes that wait for each member: `waiting[starts[m]..starts[m + 1]]`.
    starts: Vec<u32>,
    waiting: Vec<u32>,
    has_arrived: Vec<bool>,
    /// The heads that have been derived and not yet stored.
    derived: Rows,
}

impl<'a> Rounds<'a> {
    /// Sets up the stage's counts, and stores what they give before any round.
    pub(super) fn start_counting(
        &mut self,
        workers: &mut [Worker],
    ) -> Result<Vec<Countdown<'a>>, Error> {
        let mut countdowns = Vec::new();
        for rule in &self.stratum.stage.countings {
            let (started, whole) =
                (Instant::now(), |relation| self.relation(Source { relation, delta: false }));
            let mut countdown = Countdown::new(rule, whole(rule.scope), whole(rule.instance));
            countdown.advance(whole(rule.member));
            workers[0].charge(rule.clause, started.elapsed(), 0);
            countdowns.push(countdown);
        }
        self.store_counted(&mut countdowns, workers)?;
        Ok(countdowns)
    }

    /// Lowers the counts by this round's deltas.
    pub(super) fn count_down(&self, countdowns: &mut [Countdown], worker: &mut Worker) {
        for countdown in countdowns {
            let Some(member) = self.member(countdown.rule.member) else { continue };
            let started = self.stratum.run.options.profile.then(Instant::now);
            countdown.advance(&member.delta);
            started.inspect(|started| worker.charge(countdown.rule.clause, started.elapsed(), 0));
        }
    }

    /// Adds the heads that the counts gave to their relations, and the new ones to the deltas.
    pub(super) fn store_counted(
        &mut self,
        countdowns: &mut [Countdown],
        workers: &mut [Worker],
    ) -> Result<(), Error> {
        for countdown in countdowns.iter_mut().filter(|each| !each.derived.is_empty()) {
            let rule = countdown.rule;
            let rows = std::mem::replace(&mut countdown.derived, Rows::new(rule.outputs.len()));
            let (_, at) =
                self.stratum.run.schedule.places[rule.head.index()].expect("it is a member");
            let count = self.add_to_delta(at, rows, &mut workers[0]);
            workers[0].charge(rule.clause, Default::default(), count);
            self.count(count)?;
        }
        Ok(())
    }
}

impl<'a> Countdown<'a> {
    fn new(rule: &'a Counting, scope: &Relation, instance: &Relation) -> Self {
        let width = rule.to_scope.len();
        let (mut scopes, mut missing) =
            (Numbering::new(scope, &Vec::from_iter(0..width)), Vec::new());
        scope.for_each_row(|row| {
            let number = scopes.add(&row[..width]);
            missing.resize(scopes.len(), NONE);
            missing[number] = 0;
        });
        let mut members = Numbering::new(instance, &rule.to_member);
        let mut pairs = number_instances(rule, instance, &scopes, &mut members);
        assert!(pairs.len() < NONE as usize, "a relation has fewer rows than that");
        pairs.retain(|&(scope, _)| {
            let count = &mut missing[scope as usize];
            *count = count.saturating_add(1);
            *count != NONE
        });

        // A counting sort, which fills each member's range from its end.
        let mut starts = vec![0_u32; members.len() + 1];
        pairs.iter().for_each(|&(_, member)| starts[member as usize] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut waiting = vec![NONE; pairs.len()];
        for (scope, member) in pairs {
            starts[member as usize] -= 1;
            waiting[starts[member as usize] as usize] = scope;
        }

        let ready =
            (0..missing.len() as u32).filter(|&scope| missing[scope as usize] == 0).collect();
        let (has_arrived, derived) = (vec![false; members.len()], Rows::new(rule.outputs.len()));
        let mut countdown =
            Countdown { rule, scopes, members, missing, starts, waiting, has_arrived, derived };
        countdown.derive(ready);
        countdown
    }

    /// Takes note of the rows of `members`, which may have been seen before.
    fn advance(&mut self, members: &Relation) {
        let mut ready = Vec::new();
        members.for_each_row(|row| {
            let waiting = self.arrive(&row[..self.rule.to_member.len()]);
            self.release(waiting, &mut ready);
        });
        self.derive(ready);
    }

    /// Where in `waiting` the scopes are that waited for `member` until now.
    fn arrive(&mut self, member: &[Cell]) -> Range<usize> {
        match self.members.find(member) {
            Some(member) if !std::mem::replace(&mut self.has_arrived[member], true) => {
                prefetch_any(self.waiting.get(self.starts[member] as usize));
                self.starts[member] as usize..self.starts[member + 1] as usize
            }
            _ => 0..0,
        }
    }

    fn release(&mut self, waiting: Range<usize>, ready: &mut Vec<u32>) {
        for &scope in &self.waiting[waiting] {
            self.missing[scope as usize] -= 1;
            ready.extend((self.missing[scope as usize] == 0).then_some(scope));
        }
    }

    /// A head that is itself a member arrives at once, so a long chain takes no rounds.
    fn derive(&mut self, mut ready: Vec<u32>) {
        let (mut next, mut arrivals) = (0, Vec::new());
        while next < ready.len() {
            for &scope in ready[next..].iter().take(BATCH) {
                let (key, outputs) = (self.scopes.key(scope as usize), self.rule.outputs.iter());
                let head: Key =
                    outputs.map(|it| it.map_or_else(|cell| cell, |at| key[at])).collect();
                self.derived.push(&head);
                if self.rule.head == self.rule.member {
                    arrivals.push(self.arrive(&head));
                }
                next += 1;
            }
            arrivals.drain(..).for_each(|waiting| self.release(waiting, &mut ready));
        }
    }
}

/// The scope and the member of each instance whose scope has a number.
fn number_instances(
    rule: &Counting,
    instance: &Relation,
    scopes: &Numbering,
    members: &mut Numbering,
) -> Vec<(u32, u32)> {
    let (mut pairs, mut batch) = (Vec::with_capacity(instance.len()), Vec::new());
    let (width, columns) = (rule.to_scope.len(), [&rule.to_scope[..], &rule.to_member].concat());
    let mut flush = |batch: &mut Vec<Cell>, rows: usize| {
        let keys =
            || (0..rows).map(|row| batch[row * columns.len()..][..columns.len()].split_at(width));
        for (scope, member) in keys() {
            scopes.prefetch(scope);
            members.prefetch(member);
        }
        pairs.extend(keys().filter_map(|(scope, member)| {
            Some((scopes.find(scope)? as u32, members.add(member) as u32))
        }));
        batch.clear();
    };
    let mut rows = 0;
    instance.for_each_row(|row| {
        batch.extend(columns.iter().map(|&at| row[at]));
        rows += 1;
        if rows == BATCH {
            flush(&mut batch, std::mem::take(&mut rows));
        }
    });
    flush(&mut batch, rows);
    pairs
}

//! Semi-naive evaluation of one stratum.

mod absorb;
mod admission;
mod classes;
mod confirm;
mod countdown;
mod derive;
mod keys;
mod layers;
mod merge;
mod per_key;
mod periods;
mod plans;
mod selection;
mod worker;

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use finita_ir::{Kind, RelationId};

use self::classes::Classes;
pub(crate) use self::layers::evaluate_in_layers;
use self::periods::Histories;
pub(crate) use self::periods::Periods;
use self::plans::{Current, Plans};
pub(crate) use self::selection::size;
pub(crate) use self::worker::Worker;
use crate::exec::Halt;
use crate::functors::Library;
use crate::plan::{Catalog, Source};
use crate::schedule::{Schedule, Stage, Version};
use crate::storage::{Mode, Outbox, Relation};
use crate::{Error, Interner, Options};

/// What all the strata of a run share.
pub(crate) struct Run<'a> {
    pub(crate) schedule: &'a Schedule,
    pub(crate) interner: &'a Interner,
    /// The kinds of each relation's columns.
    pub(crate) kinds: &'a [Vec<Kind>],
    pub(crate) options: &'a Options,
    pub(crate) mode: Mode,
    /// Whether the rows that relations start with were stated or loaded, and not derived earlier.
    pub(crate) is_first: bool,
    /// The tuples derived so far.
    pub(crate) tuples: AtomicU64,
    pub(crate) classes: Mutex<Classes>,
    pub(crate) library: Library<'a>,
    /// The next value of `autoinc()`.
    pub(crate) counter: AtomicU64,
}

impl<'a> Run<'a> {
    pub(crate) fn new(
        schedule: &'a Schedule,
        interner: &'a Interner,
        kinds: &'a [Vec<Kind>],
        options: &'a Options,
        is_first: bool,
    ) -> Self {
        let (mode, library) = (schedule.mode(), Library::new(&schedule.types, &options.functors));
        let (tuples, classes, counter) = Default::default();
        Run {
            schedule,
            interner,
            kinds,
            options,
            mode,
            is_first,
            tuples,
            classes,
            library,
            counter,
        }
    }

    /// Goes on from the counts of earlier runs.
    pub(crate) fn resume(&self, tuples: u64, counter: u64) {
        self.tuples.store(tuples, Relaxed);
        self.counter.store(counter, Relaxed);
    }

    pub(crate) fn workers(&self) -> Vec<Worker> {
        let threads = if self.mode == Mode::Serial { 1 } else { rayon::current_num_threads() };
        (0..threads).map(|_| Worker::default()).collect()
    }
}

/// Completes the relations of stage `number`, given those of the stages before it.
pub(crate) fn evaluate(
    run: &Run<'_>,
    number: usize,
    relations: &mut [Relation],
    workers: &mut [Worker],
) -> Result<(), Error> {
    let stage = &run.schedule.stages[number];
    workers.iter_mut().for_each(|worker| worker.enter(stage, run.options.profile));
    let members =
        stage.members.iter().map(|member| Member::new(relations[member.index()].take())).collect();
    let stratum = Stratum { run, number, stage, finished: relations, plans: Plans::default() };
    let mut rounds = Rounds::new(&stratum, members, 0, run.mode);

    if run.is_first {
        rounds.refuse_backward_rows()?;
    }
    rounds.derive(workers, |version| version.delta.is_none())?;
    rounds.store(workers)?;
    rounds.coalesce();
    let mut countdowns = rounds.start_counting(workers)?;
    if !stage.policies.is_empty() {
        rounds.close_selecting(workers)?;
    } else if stage.merges {
        rounds.close_merging(workers)?;
    } else if stage.is_recursive() {
        rounds.members.iter_mut().for_each(|member| member.delta = member.full.copy());
    }
    if stage.closure.is_some() {
        rounds.derive(workers, |version| version.delta.is_some())?;
        rounds.members.iter_mut().for_each(|member| drop(member.delta.take()));
        rounds.store(workers)?;
    }
    while rounds.has_delta() && !rounds.breaks_key() {
        let finished_keys = rounds.finish_keys(workers)?;
        rounds.count_down(&mut countdowns, &mut workers[0]);
        rounds.step(workers, |version| !(finished_keys && version.is_local))?;
        rounds.store_counted(&mut countdowns, workers)?;
    }

    if stage.is_recursive() || stage.merges {
        rounds.coalesce();
    }
    let members = rounds.members;
    for (id, mut member) in stage.members.iter().zip(members) {
        member.full.seal(run.mode);
        relations[id.index()] = member.full;
    }
    keys::test(run, &stage.keys, relations)
}

/// What stays the same during a stratum.
struct Stratum<'a> {
    run: &'a Run<'a>,
    number: usize,
    stage: &'a Stage,
    finished: &'a [Relation],
    plans: Plans,
}

/// A relation of the stratum.
struct Member {
    full: Relation,
    /// The tuples of `full` that are new since the last round.
    delta: Relation,
}

/// A fixpoint in progress: that of the whole stratum, or that of one block of keys.
struct Rounds<'a> {
    stratum: &'a Stratum<'a>,
    members: Vec<Member>,
    round: u64,
    mode: Mode,
    /// For each version, the plan that it last used.
    current: Vec<Option<Current>>,
    /// For each clause, the tuples that it emitted lately; older rounds count for less.
    activity: Vec<f32>,
    /// How many tuples there were when the keys were last tested in full.
    tested: usize,
    /// For each member that is coalesced, once a round has needed them.
    histories: Vec<Histories>,
}

impl<'a> Rounds<'a> {
    fn new(stratum: &'a Stratum<'a>, members: Vec<Member>, round: u64, mode: Mode) -> Self {
        let (current, activity) =
            (vec![None; stratum.stage.versions.len()], vec![0.0; stratum.stage.clauses.len()]);
        Rounds {
            stratum,
            members,
            round,
            mode,
            current,
            activity,
            tested: 0,
            histories: Vec::new(),
        }
    }

    fn has_delta(&self) -> bool {
        self.members.iter().any(|member| member.delta.len() > 0)
    }

    /// Adds what was derived to the relations, without making a delta of it.
    fn store(&mut self, workers: &mut [Worker]) -> Result<(), Error> {
        let mut derived = 0;
        for slot in 0..workers[0].slots() {
            let Some(tuples) = Worker::collect(workers, slot, self.mode) else { continue };
            let full = &mut self.members[workers[0].member_of(slot)].full;
            let known = full.len();
            full.extend(tuples, self.mode, &mut workers[0].scratch.space);
            workers[0].credit(slot, full.len() - known);
            derived += full.len() - known;
        }
        self.count(derived)
    }

    /// One round of the `wanted` recursive versions: what they derive anew is the next delta.
    fn step(
        &mut self,
        workers: &mut [Worker],
        wanted: impl Fn(&Version) -> bool,
    ) -> Result<(), Error> {
        self.round += 1;
        self.derive(workers, |version| version.delta.is_some() && wanted(version))?;
        self.coalesce_news(workers);
        let derived = self.absorb(workers);
        self.count(derived)
    }

    /// Adds to the run's tuples, and checks its limits.
    fn count(&self, derived: usize) -> Result<(), Error> {
        let Run { options, tuples, .. } = self.stratum.run;
        let total = tuples.fetch_add(derived as u64, Relaxed) + derived as u64;
        options.control.finish_round(self.round, total);
        if options.control.is_stopped() {
            Err(self.halted(Halt::Stopped))
        } else if derived > 0 && options.max_tuples.is_some_and(|limit| total > limit) {
            Err(self.halted(Halt::TupleLimit))
        } else {
            Ok(())
        }
    }

    /// Blames the most active rule, and before all others a recursive one that makes new values,
    /// since only such a rule can go on for ever.
    fn halted(&self, halt: Halt) -> Error {
        let stage = self.stratum.stage;
        let rank = |version: &&Version| {
            let activity = self.activity[version.clause];
            let is_open = version.delta.is_some() && stage.clauses[version.clause].invents_values();
            (is_open && activity > 0.01, activity.to_bits())
        };
        let growing = stage.versions.iter().rev().max_by_key(rank);
        let clause =
            growing.map(|version| version.clause).or(stage.countings.first().map(|it| it.clause));
        let origin = clause.map(|clause| stage.clauses[clause].origin);
        match halt {
            Halt::Stopped => Error::Stopped { origin },
            Halt::TupleLimit => {
                Error::TupleLimit { origin: origin.expect("a rule derived the tuples") }
            }
        }
    }

    fn outbox(&self, member: usize, worker: &mut Worker) -> Outbox {
        let table = self.members[member].full.primary().table();
        let large = self.mode.sharding(table.sharding());
        worker.spare(member).map_or_else(
            || Outbox::new(table.width(), large),
            |spare| Outbox::reusing(spare, large),
        )
    }

    fn member(&self, relation: RelationId) -> Option<&Member> {
        let (stage, member) = self.stratum.run.schedule.places[relation.index()]?;
        (stage == self.stratum.number).then(|| &self.members[member])
    }
}

impl Member {
    fn new(full: Relation) -> Self {
        Member { delta: full.emptied(), full }
    }
}

impl Catalog for Rounds<'_> {
    fn relation(&self, source: Source) -> &Relation {
        match self.member(source.relation) {
            Some(member) if source.delta => &member.delta,
            Some(member) => &member.full,
            None => &self.stratum.finished[source.relation.index()],
        }
    }

    fn growth(&self, relation: RelationId) -> Option<usize> {
        self.member(relation).map(|member| member.delta.len())
    }
}

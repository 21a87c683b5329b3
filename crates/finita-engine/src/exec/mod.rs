//! Runs a pipeline: each operator takes a batch of rows and pushes its results into the next.
//!
//! A batch is a column of cells for each variable. Where a variable holds a set, its cell is the
//! set's number in the table or arena that the variable's [`Frame`] names. Dispatch happens once
//! for each batch, and buffers are reused, so a row costs no allocation and no indirect call.

mod abreast;
mod aggregate;
mod batch;
mod calculator;
mod functions;
mod image;
mod join;
mod output;
mod range;
mod restrict;
mod scalar;
mod sets;
mod spans;
mod spelling;
mod terms;
mod text;
mod times;
mod totals;

use rustc_hash::FxHashMap;

use self::abreast::Abreast;
use self::aggregate::Memo;
use self::batch::{Batch, Frame};
pub use self::calculator::Calculator;
use self::text::Patterns;
use self::totals::Totals;
use crate::clause::GoalId;
use crate::error::Fault;
use crate::functors::Library;
use crate::plan::{Access, Catalog, Op, Plan};
use crate::set::{Arena, Workspace};
use crate::storage::{Layout, Mode, Outbox};
use crate::value::Word;
use crate::{Cell, Control, Interner};

/// The most rows in a batch. A few columns of this length fit the first-level cache.
const BATCH: usize = 1024;
/// Starting a step takes as long as passing this many rows through it.
const STEP_WORK: u64 = 4;

/// What a pipeline reads.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) catalog: &'a dyn Catalog,
    pub(crate) interner: &'a Interner,
    pub(crate) control: &'a Control,
    pub(crate) wrap: bool,
    /// Whether `ord` could show the order in which symbols and terms are made.
    pub(crate) exposes_ids: bool,
    pub(crate) library: &'a Library<'a>,
    pub(crate) round: u64,
    /// Tells apart the clauses whose aggregates a [`Scratch`] remembers.
    pub(crate) clause: usize,
    /// The goal whose undefined operations are described, and not just noted.
    pub(crate) suspect: Option<GoalId>,
    /// The pipeline halts once its outbox has more tuples than this.
    pub(crate) max_tuples: Option<u64>,
}

/// One of `parts` disjoint portions of a pipeline's work.
///
/// Every portion runs the same first steps, until some step has enough rows or cells to divide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) part: usize,
    pub(crate) parts: usize,
}

/// Why a pipeline did not finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Stopped,
    TupleLimit,
}

/// What a pipeline did, besides filling its outbox.
#[derive(Debug, Default)]
pub(crate) struct Report {
    /// The tuples put in the outbox, repeats included.
    pub(crate) emitted: u64,
    /// The rows that went into each step, and a share of the cells in their sets.
    pub(crate) work: u64,
    /// For each batch that a join made far larger: the step, and the rows before and after.
    pub(crate) swellings: Vec<(usize, [u64; 2])>,
    /// The goals that dropped a row because an operation was undefined.
    pub(crate) suspects: Vec<GoalId>,
    /// The least such operation of the context's suspect.
    pub(crate) fault: Option<Fault>,
    /// The least pattern that was not a regular expression.
    pub(crate) invalid_pattern: Option<String>,
}

/// One thread's buffers and caches.
#[derive(Default)]
pub(crate) struct Scratch {
    pub(crate) space: Workspace,
    batches: Vec<Batch>,
    arenas: Vec<Arena>,
    #[expect(clippy::vec_box, reason = "each step takes one out, and they are large")]
    abreasts: Vec<Box<Abreast>>,
    cells: Vec<Vec<Cell>>,
    words: Vec<Vec<Word>>,
    keys: Vec<Cell>,
    hashes: Vec<u64>,
    /// All false between searches.
    visited: Vec<bool>,
    patterns: Patterns,
    memos: FxHashMap<(usize, GoalId), Memo>,
    /// Tuples emitted since the outboxes were last counted, and how many there were then.
    uncounted: u64,
    counted: u64,
}

/// Runs one share of `plan`, whose output goes to `outbox`.
pub(crate) fn execute(
    context: Context<'_>,
    plan: &Plan,
    share: Share,
    outbox: Option<&mut Outbox>,
    scratch: &mut Scratch,
    report: &mut Report,
) -> Flow {
    let mut start = scratch.batch(plan.width);
    start.len = 1;
    let sink = outbox.map_or(Sink::Nowhere, Sink::Tuples);
    let flow = Machine { context, plan, scratch, report, sink, buffers: Vec::new() }
        .start(&mut start, share);
    scratch.batches.push(start);
    flow
}

type Flow = Result<(), Halt>;

enum Sink<'a> {
    Tuples(&'a mut Outbox),
    Totals(&'a mut Totals),
    Nowhere,
}

/// A pipeline while it runs.
struct Machine<'a> {
    context: Context<'a>,
    plan: &'a Plan,
    scratch: &'a mut Scratch,
    report: &'a mut Report,
    sink: Sink<'a>,
    /// What each regrouping step holds back, and how many cells went in.
    buffers: Vec<Option<(Outbox, usize)>>,
}

/// Where in a pipeline a batch is.
#[derive(Clone, Copy)]
struct At<'f> {
    step: usize,
    sets: Option<&'f Frame<'f>>,
    share: Share,
}

impl<'a> Machine<'a> {
    fn start(mut self, batch: &mut Batch, share: Share) -> Flow {
        self.run(At { step: 0, sets: None, share }, batch)?;
        let mut step = 0;
        while step < self.buffers.len() {
            self.release(step)?;
            step += 1;
        }
        Ok(())
    }

    /// Passes `batch` through the steps from `at` on. The batch is left in any state.
    fn run(&mut self, mut at: At<'_>, batch: &mut Batch) -> Flow {
        if batch.len == 0 {
            return Ok(());
        }
        if self.context.control.is_stopped() {
            return Err(Halt::Stopped);
        }
        if at.share != Share::WHOLE && batch.len >= at.share.parts {
            batch.keep_range(at.share.of(batch.len));
            at.share = Share::WHOLE;
        }
        self.report.work += batch.len as u64 + STEP_WORK;
        let Some(step) = self.plan.steps.get(at.step) else { return self.output(at, batch) };
        match &step.op {
            Op::Join { lookup, binds, set } => self.join(at, batch, lookup, binds, *set),
            Op::Probe { lookup, set, keep } => self.probe(at, batch, lookup, *set, *keep),
            Op::Image { lookup, over, set } => self.image(at, batch, lookup, *over, *set),
            Op::Reach { lookup, over, set } => self.reach(at, batch, lookup, *over, *set),
            Op::Span(join) => self.span_join(at, batch, join),
            Op::Expand { set } => self.expand(at, batch, *set),
            Op::Member { set, value, wanted } => self.member(at, batch, *set, *value, *wanted),
            Op::Intersect { set, other } => {
                self.combine(at, batch, *set, *other, Arena::intersection)
            }
            Op::Subtract { set, other } => self.combine(at, batch, *set, *other, Arena::difference),
            Op::Restrict { set, kind, bounds } => self.restrict(at, batch, *set, *kind, bounds),
            Op::Extreme { set, kind, comparator } => {
                self.extreme(at, batch, *set, *kind, *comparator)
            }
            Op::Regroup { key, var } => self.regroup(at, batch, key, *var),
            Op::Test { goal, test } => self.test(at, batch, *goal, test),
            Op::Define { goal, var, value } => self.define(at, batch, *goal, *var, value),
            Op::Build { var, constructor, fields, must_exist } => {
                self.build(at, batch, *var, *constructor, fields, *must_exist)
            }
            Op::Unpack { term, constructor, binds } => {
                self.unpack(at, batch, *term, *constructor, binds)
            }
            Op::Range { range, var } => self.range(at, batch, range, *var),
            Op::InRange { range, value } => self.in_range(at, batch, range, *value),
            Op::Aggregate { goal, var, parameters, plan } => {
                self.aggregate(at, batch, *goal, *var, parameters, plan)
            }
        }
    }

    fn layout(&self, access: Access) -> &'a Layout {
        self.context.catalog.relation(access.source).layout(access.set_column, Mode::Serial)
    }
}

impl Share {
    pub(crate) const WHOLE: Share = Share { part: 0, parts: 1 };

    /// This share of `0..len`.
    fn of(self, len: usize) -> std::ops::Range<usize> {
        len * self.part / self.parts..len * (self.part + 1) / self.parts
    }
}

impl Report {
    fn suspect(&mut self, goal: GoalId) {
        if !self.suspects.contains(&goal) {
            self.suspects.push(goal);
        }
    }

    fn describe(&mut self, fault: Fault) {
        self.fault = self.fault.take().into_iter().chain([fault]).min();
    }
}

impl Scratch {
    /// Forgets the results of aggregates, which hold for one stratum's clauses only.
    pub(crate) fn forget(&mut self) {
        self.memos.clear();
        (self.uncounted, self.counted) = (0, 0);
    }

    fn batch(&mut self, width: usize) -> Batch {
        let mut batch = self.batches.pop().unwrap_or_default();
        batch.reset(width);
        batch
    }

    fn abreast(&mut self) -> Box<Abreast> {
        let mut abreast = self.abreasts.pop().unwrap_or_default();
        abreast.reset();
        abreast
    }

    fn cells(&mut self) -> Vec<Cell> {
        let mut cells = self.cells.pop().unwrap_or_default();
        cells.clear();
        cells
    }

    fn words(&mut self) -> Vec<Word> {
        let mut words = self.words.pop().unwrap_or_default();
        words.clear();
        words
    }
}

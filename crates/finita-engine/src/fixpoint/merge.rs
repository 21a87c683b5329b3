//! The fixpoint of a stratum in which terms are equated, as a [`Merging`] allows.
//!
//! After each round the new equalities go into the union-find. Just the rows that hold a replaced
//! term are rewritten, and those that are then new join the delta. The stale rows stay in the
//! relations, where they can only repeat what their successors derive, until the stratum ends.
//!
//! Rules that invent values wait until the others have nothing to add. So they do not build on a
//! value that is about to turn out known, which could go on for ever.

use finita_ir::{Kind, Merging, RelationId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::classes::{Classes, Terms};
use super::{Rounds, Worker};
use crate::clause::{Clause, Form};
use crate::schedule::Version;
use crate::set::Workspace;
use crate::storage::{Mode, Relation};
use crate::{Cell, Error, Rows};

const NONE: u32 = u32::MAX;

struct Merger<'a> {
    classes: &'a mut Classes,
    terms: Terms<'a>,
    mode: Mode,
    ledgers: Vec<Ledger>,
    /// By the cell of an unknown term, the last of its occurrences.
    last: Vec<u32>,
    occurrences: Vec<Occurrence>,
}

/// What is kept about one relation of the stratum.
struct Ledger {
    role: Role,
    /// The columns in which terms are replaced.
    columns: Vec<usize>,
    /// Whether rows are noted, because they may go stale or an inventing rule reads them.
    notes_rows: bool,
    rows: Rows,
    is_stale: Vec<bool>,
    /// Whether the relation holds any stale row.
    is_dirty: bool,
    /// How many of the rows the inventing rules have seen.
    released: usize,
}

enum Role {
    Plain,
    Pairs,
    /// For each key, one of its unknown values and the least of its known ones.
    Keys(FxHashMap<SmallVec<[Cell; 4]>, [Option<Cell>; 2]>),
}

struct Occurrence {
    member: u32,
    row: u32,
    previous: u32,
}

impl Rounds<'_> {
    /// Runs the rounds after the first.
    pub(super) fn close_merging(&mut self, workers: &mut [Worker]) -> Result<(), Error> {
        let (run, stage) = (self.stratum.run, self.stratum.stage);
        let merging = &run.schedule.merging;
        let invents: Vec<_> = stage.clauses.iter().map(|each| invents(each, merging)).collect();
        let invents = |version: &Version| invents[version.clause];
        let mut is_awaited = vec![false; stage.members.len()];
        let deltas =
            stage.versions.iter().filter(|each| invents(each)).filter_map(|each| each.delta);
        deltas.for_each(|(_, member)| is_awaited[member] = true);

        let mut classes = run.classes.lock().expect("one stratum runs at a time");
        let ledger = |(at, member): (usize, &super::Member)| {
            Ledger::new(stage.members[at], member.full.arity(), is_awaited[at], merging)
        };
        let mut merger = Merger {
            classes: &mut classes,
            terms: Terms { interner: run.interner, known: &merging.known },
            mode: self.mode,
            ledgers: self.members.iter().enumerate().map(ledger).collect(),
            last: Vec::new(),
            occurrences: Vec::new(),
        };
        self.members.iter_mut().for_each(|member| member.delta = member.full.copy());
        loop {
            merger.settle(&mut self.members, &mut workers[0].scratch.space);
            if self.has_delta() {
                self.step(workers, |version| !invents(version))?;
                continue;
            }
            let ledgers = merger.ledgers.iter_mut().zip(&mut self.members).zip(&is_awaited);
            for ((ledger, member), _) in ledgers.filter(|each| *each.1) {
                let from = std::mem::replace(&mut ledger.released, ledger.rows.len());
                member.delta = member.full.with_rows(ledger.live(from), self.mode);
            }
            if !self.has_delta() {
                break;
            }
            self.step(workers, invents)?;
        }
        for (ledger, member) in
            merger.ledgers.iter().zip(&mut self.members).filter(|each| each.0.is_dirty)
        {
            member.full = member.full.with_rows(ledger.live(0), self.mode);
        }
        Ok(())
    }
}

impl Merger<'_> {
    /// Draws the equalities that the deltas state, and leaves only current rows in them.
    fn settle(&mut self, members: &mut [super::Member], space: &mut Workspace) {
        let mut pairs = Vec::new();
        for (at, member) in members.iter().enumerate().filter(|each| each.1.delta.len() > 0) {
            self.equalities(at, &member.delta, &mut pairs);
        }
        let mut rewritten: Vec<_> =
            self.ledgers.iter().map(|each| Rows::new(each.rows.arity())).collect();
        for cell in self.classes.merge(pairs, self.terms) {
            let mut next = self.last.get(cell as usize).copied().unwrap_or(NONE);
            while let Some(&Occurrence { member, row, previous }) =
                self.occurrences.get(next as usize)
            {
                let (ledger, row) = (&mut self.ledgers[member as usize], row as usize);
                if !std::mem::replace(&mut ledger.is_stale[row], true) {
                    ledger.is_dirty = true;
                    let current = current(ledger.rows.get(row), &ledger.columns, self.classes);
                    rewritten[member as usize].push(&current);
                }
                next = previous;
            }
        }

        for (at, (member, mut rewritten)) in members.iter_mut().zip(rewritten).enumerate() {
            if !self.ledgers[at].notes_rows || member.delta.len() + rewritten.len() == 0 {
                continue;
            }
            let first = self.ledgers[at].rows.len();
            member.delta.for_each_row(|row| {
                let current = current(row, &self.ledgers[at].columns, self.classes);
                if *current == *row { self.note(at, row) } else { rewritten.push(&current) }
            });
            if !rewritten.is_empty() {
                let table = member.full.table_of(&[rewritten], self.mode);
                member.full.absorb(table, self.mode, space).for_each_row(|row| self.note(at, row));
                self.ledgers[at].is_dirty = true;
                member.delta = member.full.with_rows(self.ledgers[at].live(first), self.mode);
            }
        }
    }

    /// Adds to `pairs` what the new rows of member `at` equate.
    fn equalities(&mut self, at: usize, delta: &Relation, pairs: &mut Vec<[Cell; 2]>) {
        match &mut self.ledgers[at].role {
            Role::Plain => {}
            Role::Pairs => delta.for_each_row(|row| pairs.push([row[0], row[1]])),
            Role::Keys(groups) => delta.for_each_row(|row| {
                let (&value, key) = row.split_last().expect("a key has a value");
                let (value, [unknown, known]) =
                    (self.classes.find(value), groups.entry(key.into()).or_default());
                if self.terms.is_known(value) {
                    let order =
                        |a: &Cell, b: &Cell| self.terms.interner.compare(Kind::Term, *a, *b);
                    *known = known.iter().copied().chain([value]).min_by(order);
                } else if let Some(first) = unknown.replace(value) {
                    pairs.push([first, value]);
                }
                pairs.extend(unknown.zip(*known).map(<[Cell; 2]>::from));
            }),
        }
    }

    /// Notes a current row of member `at`, under each of its unknown terms.
    fn note(&mut self, at: usize, row: &[Cell]) {
        let ledger = &mut self.ledgers[at];
        let cells = ledger.columns.iter().map(|&column| row[column]);
        for cell in cells.filter(|&cell| !self.terms.is_known(cell)).map(|cell| cell as usize) {
            self.last.resize(self.last.len().max(cell + 1), NONE);
            let index =
                u32::try_from(self.occurrences.len()).expect("memory ends before the indices do");
            let previous = std::mem::replace(&mut self.last[cell], index);
            self.occurrences.push(Occurrence {
                member: at as u32,
                row: ledger.rows.len() as u32,
                previous,
            });
        }
        ledger.rows.push(row);
        ledger.is_stale.push(false);
    }
}

impl Ledger {
    fn new(relation: RelationId, arity: usize, is_awaited: bool, merging: &Merging) -> Self {
        let columns: Vec<_> = merging.columns_of(relation).collect();
        let role = if merging.pairs.contains(&relation) {
            Role::Pairs
        } else if merging.keys.contains(&relation) {
            Role::Keys(FxHashMap::default())
        } else {
            Role::Plain
        };
        let (notes_rows, rows) = (is_awaited || !columns.is_empty(), Rows::new(arity));
        Ledger {
            role,
            columns,
            notes_rows,
            rows,
            is_stale: Vec::new(),
            is_dirty: false,
            released: 0,
        }
    }

    /// The rows from number `from` on that are not stale.
    fn live(&self, from: usize) -> Rows {
        let mut rows = Rows::new(self.rows.arity());
        (from..self.rows.len())
            .filter(|&at| !self.is_stale[at])
            .for_each(|at| rows.push(self.rows.get(at)));
        rows
    }
}

fn current(row: &[Cell], columns: &[usize], classes: &mut Classes) -> SmallVec<[Cell; 8]> {
    let mut row = SmallVec::from_slice(row);
    columns.iter().for_each(|&column| row[column] = classes.find(row[column]));
    row
}

/// Whether the head has a term, other than a known one, that the clause builds.
fn invents(clause: &Clause, merging: &Merging) -> bool {
    clause.goals.iter().any(|goal| {
        matches!(&goal.form, Form::Term { target, constructor, .. }
            if clause.head.args.contains(target) && !merging.known.contains(constructor))
    })
}

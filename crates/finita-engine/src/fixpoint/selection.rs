//! The fixpoint of a stratum that chooses among its rows, as its members' [`Policy`] says.
//!
//! Each round derives candidates as usual. A member's [`Gate`] decides which of them enter and
//! which old rows they replace. Then the rules that subsume run on what is new, and what they
//! derive is removed.
//!
//! [`Policy`]: finita_ir::Policy

use finita_ir::Origin;
use rustc_hash::FxHashMap;

use super::admission::Gate;
use super::{Member, Rounds, Worker};
use crate::Error;
use crate::schedule::{Stage, Version};
use crate::storage::{Relation, Table};

/// A table is built afresh once it has lost this many more rows than it holds.
const WASTE: usize = 4096;

/// What is kept about one relation of the stratum.
struct Ledger<'a> {
    gate: Gate<'a>,
    /// The rows removed since the relation was last built.
    removed: usize,
}

impl Rounds<'_> {
    /// Runs the rounds after the first, whose rows are still only candidates.
    pub(super) fn close_selecting(&mut self, workers: &mut [Worker]) -> Result<(), Error> {
        let (run, stage) = (self.stratum.run, self.stratum.stage);
        let members = stage.members.iter().zip(&stage.policies);
        let gates =
            members.map(|(member, policy)| Gate::new(policy, &run.kinds[member.index()], run));
        let mut ledgers: Vec<_> = gates.map(|gate| Ledger { gate, removed: 0 }).collect();
        let mut candidates: Vec<_> =
            self.members.iter_mut().map(|it| Some(it.full.take().into_table())).collect();
        let subsumes = |version: &Version| stage.subsuming.binary_search(&version.clause).is_ok();
        loop {
            self.admit(candidates, &mut ledgers, workers)?;
            // Of two rows that subsume each other the older stays, so the new ones are tested first.
            for tests_new in [true, false].into_iter().filter(|_| !stage.subsuming.is_empty()) {
                self.derive(workers, |version| {
                    subsumes(version) && reads_new_lesser(stage, version) == tests_new
                })?;
                for (at, rows) in self.collect(workers, false).into_iter().enumerate() {
                    let Some(rows) = rows else { continue };
                    let rows = Relation::new(self.members[at].full.primary().set_column(), rows);
                    ledgers[at].gate.release(&rows);
                    self.members[at].delta.remove(&rows, self.mode, &mut workers[0].scratch.space);
                    self.evict(at, &rows, &mut ledgers[at], workers);
                }
            }
            let new = self.members.iter().map(|member| member.delta.len()).sum();
            self.count(if self.round == 0 { 0 } else { new })?;
            let mut limits = self.members.iter().zip(&stage.policies);
            if new == 0
                || limits.any(|(it, policy)| {
                    policy.size_limit.is_some_and(|most| it.full.len() as u64 >= most)
                })
            {
                break;
            }
            self.round += 1;
            self.derive(workers, |version| version.delta.is_some() && !subsumes(version))?;
            self.coalesce_news(workers);
            candidates = self.collect(workers, true);
        }
        for (Member { full, delta }, ledger) in self.members.iter_mut().zip(ledgers) {
            *delta = full.emptied();
            if let Some(rows) = ledger.gate.finish() {
                *full = full.with_rows(rows, self.mode);
            } else if ledger.removed > 0 {
                full.compact(self.mode);
            }
        }
        Ok(())
    }

    /// Makes each member's delta of those of its `candidates` that enter.
    fn admit(
        &mut self,
        candidates: Vec<Option<Table>>,
        ledgers: &mut [Ledger],
        workers: &mut [Worker],
    ) -> Result<(), Error> {
        let stage = self.stratum.stage;
        for (at, (tuples, ledger)) in candidates.into_iter().zip(ledgers).enumerate() {
            let member = &mut self.members[at];
            let Some(tuples) = tuples else {
                member.delta = member.full.emptied();
                continue;
            };
            let mut entering = Relation::new(member.full.primary().set_column(), tuples);
            let origin = Origin { relation: stage.members[at], rank: 0 };
            let passage =
                ledger.gate.admit(&entering).map_err(|fault| Error::Undefined { origin, fault })?;
            if let Some(passage) = passage {
                entering = entering.with_rows(passage.entering, self.mode);
                if !passage.leaving.is_empty() {
                    self.evict(
                        at,
                        &entering.with_rows(passage.leaving, self.mode),
                        ledger,
                        workers,
                    );
                }
            }
            let member = &mut self.members[at];
            member.delta =
                member.full.absorb(entering.into_table(), self.mode, &mut workers[0].scratch.space);
        }
        Ok(())
    }

    fn evict(&mut self, at: usize, rows: &Relation, ledger: &mut Ledger, workers: &mut [Worker]) {
        let full = &mut self.members[at].full;
        full.remove(rows, self.mode, &mut workers[0].scratch.space);
        ledger.removed += rows.len();
        if ledger.removed > full.len() + WASTE {
            full.compact(self.mode);
            ledger.removed = 0;
        }
    }

    /// What the workers have derived for each member. Its rules get the credit if it `is_gain`.
    fn collect(&self, workers: &mut [Worker], is_gain: bool) -> Vec<Option<Table>> {
        let mut tables: Vec<Option<Table>> = self.members.iter().map(|_| None).collect();
        for slot in 0..workers[0].slots() {
            let Some(tuples) = Worker::collect(workers, slot, self.mode) else { continue };
            workers[0].credit(slot, if is_gain { tuples.tuples() } else { 0 });
            match &mut tables[workers[0].member_of(slot)] {
                Some(table) => table.merge(tuples, self.mode, &mut workers[0].scratch.space),
                vacant => *vacant = Some(tuples),
            }
        }
        tables
    }
}

/// Whether `version`, of a clause that subsumes, takes its lesser row from the delta.
fn reads_new_lesser(stage: &Stage, version: &Version) -> bool {
    let clause = &stage.clauses[version.clause];
    let lesser = clause.atoms().find(|(_, atom)| atom.relation == clause.head.relation);
    lesser.map(|(goal, _)| goal) == version.delta.map(|(goal, _)| goal)
}

/// How many rows the finished `relation`, which is member `at` of `stage`, stands for.
pub(crate) fn size(stage: &Stage, at: usize, relation: &Relation) -> usize {
    if !stage.policies.get(at).is_some_and(|policy| policy.links_classes) {
        return relation.len();
    }
    let mut members = FxHashMap::<_, usize>::default();
    relation.for_each_row(|link| *members.entry(link[1]).or_default() += 1);
    members.into_values().map(|count| count * count).sum()
}

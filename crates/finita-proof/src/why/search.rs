//! Derives rows in order of height until the goal is among them.

use finita_engine::Error::TupleLimit;
use finita_engine::{Cell, Model, Options, Rows};
use finita_ir::{Atom, Kind, Literal, Output, Program, RelationId, Rule, Sink};
use finita_spec::{Error, Specification};
use rustc_hash::{FxHashMap, FxHashSet};

use super::derivation::{Basis, Derivation, Step};
use super::plan::{Clause, Plan};
use crate::rules::{add_relation, like};

/// Where the model may be infinite, the first attempt has so many rounds and rows in each window.
const FIRST_BUDGET: u32 = 256;
/// Each further attempt has so many times those of the last.
const GROWTH: u32 = 4;

pub(super) struct Search<'a, 'p> {
    pub(super) plan: &'a Plan,
    settled: &'a mut Specification<'p>,
    options: Options,
    /// Its schema goes on from that of the settled model, and it has whatever rules are to run next.
    pub(super) scratch: Program,
    /// For each derived relation, the one that takes its rows round by round.
    copies: FxHashMap<RelationId, RelationId>,
    /// And the one that has them afterwards, each after its height.
    pub(super) ranked: FxHashMap<RelationId, RelationId>,
    /// Settled rows that no step derives, and that proofs may therefore start from.
    pub(super) kept: FxHashMap<RelationId, FxHashSet<Vec<Cell>>>,
    /// While the search is narrowed, the relation that has the rows which each may derive.
    useful: FxHashMap<RelationId, RelationId>,
    /// The derived relations that the last ranking covered.
    covered: Vec<RelationId>,
    /// All that has been proved.
    pub(super) derivation: Derivation,
    /// The far rows that have been proved by repeating steps. Later rounds start from them too.
    pub(super) far: FxHashMap<(RelationId, Vec<Cell>), usize>,
}

impl<'a, 'p> Search<'a, 'p> {
    pub(super) fn new(
        plan: &'a Plan,
        settled: &'a mut Specification<'p>,
        options: &Options,
    ) -> Result<Self, Error> {
        for output in plan.settling.outputs.iter().filter(|it| !plan.windows.contains(&it.relation))
        {
            settled.list(output.relation)?;
        }
        let (mut scratch, mut copies, mut ranked) =
            (Program::default(), FxHashMap::default(), FxHashMap::default());
        scratch.schema = plan.settling.schema.clone();
        for id in (0..plan.relations.len()).map(RelationId::new).filter(|&id| plan.is_derived(id)) {
            let (kinds, schema) = (plan.settling.schema.kinds(id), &mut scratch.schema);
            copies.insert(id, add_relation(schema, "copy", kinds.clone()));
            ranked.insert(
                id,
                add_relation(schema, "ranked", [Kind::Number].into_iter().chain(kinds)),
            );
        }
        settled.model_mut().declare(&scratch.schema);
        let ((kept, useful, covered, derivation, far), options) =
            (Default::default(), options.clone());
        Ok(Search {
            plan,
            settled,
            options,
            scratch,
            copies,
            ranked,
            kept,
            useful,
            covered,
            derivation,
            far,
        })
    }

    pub(super) fn model(&self) -> &Model {
        self.settled.model()
    }

    /// The step of the goal, unless that does not hold. It derives `trial` tuples before it narrows.
    pub(super) fn run(&mut self, trial: u64) -> Result<Option<usize>, Error> {
        let goal = self.plan.goal;
        if !self.plan.is_derived(goal) {
            // The query is `true`.
            let is_stated = self.plan.facts.iter().any(|fact| fact.head.relation == goal);
            return Ok(is_stated.then(|| self.derivation.add(Step::leaf(goal, &[]))));
        }
        let limit = self.options.max_tuples;
        let trial = Some(self.model().derived().saturating_add(trial))
            .filter(|&trial| self.plan.is_finite && limit.is_none_or(|limit| trial < limit));
        self.options.max_tuples = trial.or(limit);
        let outcome = self.explore(&[goal]);
        self.options.max_tuples = limit;
        if trial.is_some() && matches!(outcome, Err(Error::Engine(TupleLimit { .. }))) {
            self.useful = self.useful_rows()?;
            self.explore(&[goal])?;
            self.useful.clear();
        } else {
            outcome?;
        }
        let Some(row) = self.rows(self.ranked[&goal]).next() else { return Ok(None) };
        let (derivation, roots) = self.descend(&[(goal, row)])?;
        Ok(Some(self.adopt(derivation) + roots[0]))
    }

    /// Ranks the rows of the `wanted` relations: all of them, or up to the goal if that is wanted.
    pub(super) fn explore(&mut self, wanted: &[RelationId]) -> Result<(), Error> {
        let is_endless = wanted.iter().any(|&relation| self.plan.is_endless(relation));
        let (mut budget, mut lacked) = (if is_endless { FIRST_BUDGET } else { u32::MAX }, None);
        loop {
            let is_whole =
                (!is_endless || self.open_windows(budget)?) & self.rank(wanted, budget)?;
            if self.model().len(self.ranked[&self.plan.goal]) > 0 {
                return Ok(());
            } else if !is_whole && self.pump(budget)? {
                continue;
            }
            let lacking = self.lacking();
            let count: usize = lacking.iter().map(|(_, rows)| rows.len()).sum();
            // Rows that a larger budget does not reach are taken to be out of reach.
            let is_stuck = lacked.replace(count) == Some(count) || is_whole;
            if count > 0 && is_stuck {
                lacking
                    .into_iter()
                    .for_each(|(id, rows)| self.kept.entry(id).or_default().extend(rows));
                lacked = None;
            } else if is_whole {
                return Ok(());
            } else {
                budget = budget.saturating_mul(GROWTH);
            }
        }
    }

    /// Adds `derivation` to what has been proved, with the proofs of the far rows that it starts from.
    /// The result is to be added to the numbers of its steps.
    pub(super) fn adopt(&mut self, derivation: Derivation) -> usize {
        let (offset, Derivation { steps, turns, .. }) =
            (self.derivation.append(derivation), &mut self.derivation);
        for at in (offset..steps.len()).filter(|_| !self.far.is_empty()) {
            if matches!(steps[at].basis, Basis::Leaf)
                && let Some(&far) = self.far.get(&(steps[at].relation, steps[at].row.clone()))
            {
                steps[at] = steps[far].clone();
                turns.extend(turns.contains(&far).then_some(at));
            }
        }
        offset
    }

    /// Lists the first `rows` of each window. The result says whether that leaves none out.
    fn open_windows(&mut self, rows: u32) -> Result<bool, Error> {
        let mut is_whole = true;
        for &window in &self.plan.windows {
            if self.settled.len(window).is_ok_and(|len| len <= rows.into()) {
                self.settled.list(window)?;
            } else {
                let first = self.settled.least(window, rows as usize)?;
                self.settled.model_mut().insert(window, &[first]);
                is_whole = false;
            }
        }
        Ok(is_whole)
    }

    /// Fills the ranked relations. The result says whether they have all that can be derived.
    fn rank(&mut self, wanted: &[RelationId], rounds: u32) -> Result<bool, Error> {
        self.scratch.rules =
            self.plan.clauses.iter().map(|clause| self.on_copies(clause)).collect();
        let (goal, model) = (self.copies[&self.plan.goal], self.settled.model_mut());
        self.scratch.outputs =
            wanted.iter().map(|id| Output::new(self.copies[id], Sink::Answer)).collect();
        for (&id, &copy) in &self.copies {
            let mut kept = Rows::new(self.scratch.schema[id].columns.len());
            self.kept.get(&id).into_iter().flatten().for_each(|row| kept.push(row));
            self.far.keys().filter(|far| far.0 == id).for_each(|far| kept.push(&far.1));
            let given = self.plan.relations[id.index()].given.map(|given| model.rows(given));
            model.insert(copy, &Vec::from_iter(given.into_iter().chain([kept])));
            model.clear(self.ranked[&id]);
        }
        let mut layers = model.layers(&self.scratch, goal, rounds, &self.options)?;
        self.covered.clear();
        for (&id, &copy) in &self.copies {
            let Some(rows) = layers.take(copy) else { continue };
            model.insert(self.ranked[&id], &[rows]);
            self.covered.push(id);
        }
        Ok(layers.is_complete())
    }

    fn on_copies(&self, Clause { rule, body }: &Clause) -> Rule {
        let move_to_copy = |atom: &mut Atom| {
            atom.relation = self.copies.get(&atom.relation).copied().unwrap_or(atom.relation);
        };
        let (mut head, mut body) = (rule.head.clone(), body.clone());
        for literal in &mut body {
            match (literal, rule.as_every().is_some()) {
                (Literal::Positive(atom), false) => move_to_copy(atom),
                (Literal::Aggregate(every), true) => {
                    if let Literal::Negative(member) = &mut every.body[1] {
                        move_to_copy(member);
                    }
                }
                _ => {}
            }
        }
        if self.plan.relations[head.relation.index()].selects {
            body.push(Literal::Positive(head.clone()));
        }
        if let Some(&relation) =
            self.useful.get(&head.relation).filter(|_| rule.as_every().is_none())
        {
            body.push(Literal::Positive(Atom { relation, ..head.clone() }));
        }
        move_to_copy(&mut head);
        like(rule, head, body)
    }

    /// The settled rows that have no height, in the first stratum that has any.
    fn lacking(&self) -> Vec<(RelationId, Vec<Vec<Cell>>)> {
        let own = |id: &RelationId| &self.plan.relations[id.index()];
        let mut found = Vec::new();
        for id in self.covered.iter().filter(|id| own(id).selects) {
            let (ranked, settled) = (self.model().rows(self.ranked[id]), self.model().rows(*id));
            let useful = self.useful.get(id).map(|&it| self.model().rows(it));
            let useful = useful.as_ref().map(|rows| FxHashSet::from_iter(rows.iter()));
            let ranked = FxHashSet::from_iter(ranked.iter().map(|row| &row[1..]));
            let is_kept = |row: &[Cell]| self.kept.get(id).is_some_and(|kept| kept.contains(row));
            let rows = settled.iter().filter(|row| !ranked.contains(row) && !is_kept(row));
            let rows = rows.filter(|row| useful.as_ref().is_none_or(|useful| useful.contains(row)));
            found.push((*id, Vec::from_iter(rows.map(<[_]>::to_vec))));
        }
        found.retain(|(_, rows)| !rows.is_empty());
        let first = found.iter().map(|(id, _)| own(id).stratum).min();
        found.retain(|(id, _)| Some(own(id).stratum) == first);
        found
    }

    /// Evaluates further `rules` for the `wanted` relations, after adding some rows as `seeds`.
    pub(super) fn evaluate<'s>(
        &mut self,
        rules: Vec<Rule>,
        seeds: impl IntoIterator<Item = (RelationId, &'s [Cell])>,
        wanted: impl Iterator<Item = RelationId>,
    ) -> Result<(), Error> {
        self.scratch.rules = rules;
        self.scratch.outputs = wanted.map(|relation| Output::new(relation, Sink::Answer)).collect();
        let model = self.settled.model_mut();
        model.declare(&self.scratch.schema);
        for (relation, seed) in seeds {
            let mut rows = Rows::new(seed.len());
            rows.push(seed);
            model.insert(relation, &[rows]);
        }
        Ok(model.extend(&self.scratch, &self.options)?)
    }

    /// The rows of `relation`, in order.
    pub(super) fn rows(
        &self,
        relation: RelationId,
    ) -> impl Iterator<Item = Vec<Cell>> + use<'_, 'p> {
        let sorted = self.model().sorted(relation);
        (0..sorted.chunks())
            .flat_map(move |at| Vec::from_iter(sorted.chunk(at).iter().map(<[_]>::to_vec)))
    }
}

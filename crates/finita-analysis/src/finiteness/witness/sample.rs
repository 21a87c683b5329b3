//! The first rows of each relation on one input.

use finita_ir::{Literal, RelationId, Rule, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::super::arithmetic::measure;
use super::super::linear::Fuel;
use super::solver::Solver;
use super::symbolic::{Symbolic, is_partial, known, lift};
use super::{Input, Row, Search, for_each_subterm};

/// How many rows are kept of a relation that is finite, and of one that may not be.
const MOST_ROWS: [usize; 2] = [128, 12];

/// Rows that are all in the model.
#[derive(Default)]
pub(super) struct Sample {
    rows: FxHashMap<RelationId, Vec<Row>>,
    /// The relations that have no other rows, whatever the `.infinite` ones hold.
    complete: FxHashSet<RelationId>,
}

impl Sample {
    /// None if the run might end in an error before it reaches a limit.
    pub(super) fn new(search: &Search, input: &Input, fuel: &Fuel) -> Option<Self> {
        let mut sample = Sample::default();
        for (relation, row) in input {
            sample.rows.entry(*relation).or_default().push(row.clone());
        }
        search
            .strata
            .iter()
            .all(|&stratum| sample.evaluate(search, stratum, fuel))
            .then_some(sample)
    }

    pub(super) fn rows(&self, relation: RelationId) -> &[Row] {
        self.rows.get(&relation).map_or(&[], Vec::as_slice)
    }

    pub(super) fn is_complete(&self, relation: RelationId) -> bool {
        self.complete.contains(&relation)
    }

    fn evaluate(&mut self, search: &Search, stratum: usize, fuel: &Fuel) -> bool {
        let (survey, relations) = (search.survey, &search.survey.strata[stratum].relations);
        let mut solver = Solver::new(survey, fuel);
        // Each row is listed as it is added, and then given to every atom that reads it.
        let mut added = Vec::new();
        let mut add = |sample: &mut Self, solver: &mut Solver, rule: &Rule, given| {
            let given: Option<(usize, Vec<Symbolic>)> = given;
            let relation = rule.head.relation;
            let most = MOST_ROWS[usize::from(search.open[relation.index()])];
            if sample.rows(relation).len() < most && fuel.spend(1) {
                let given = given.as_ref().map(|(position, row)| (*position, row.as_slice()));
                for row in
                    solver.derive(sample, rule, given, 4 * most).iter().filter_map(|row| known(row))
                {
                    let rows = sample.rows.entry(relation).or_default();
                    if fuel.spend(rows.len() / 8) && !rows.contains(&row) {
                        rows.push(row.clone());
                        added.push((relation, row));
                    }
                }
            } else {
                solver.is_lossy = true;
            }
            std::mem::take(&mut added)
        };
        let facts = relations
            .iter()
            .flat_map(|&relation| survey[relation].facts.iter().take(4 * MOST_ROWS[0]));
        let mut pending = std::collections::VecDeque::new();
        for rule in facts.copied().chain(survey.rules(stratum).map(|each| each.1)) {
            pending.extend(add(self, &mut solver, rule, None));
        }
        while let Some((relation, row)) = pending.pop_front().filter(|_| fuel.left() > 0) {
            for (_, rule, position) in readers(search, &[stratum], relation, fuel) {
                pending.extend(add(self, &mut solver, rule, Some((position, lift(&row)))));
            }
        }

        let is_whole = |each: &RelationId| {
            !survey[*each].is_infinite && survey[*each].facts.len() <= 4 * MOST_ROWS[0]
        };
        let is_settled =
            |each: RelationId| survey[each].stratum == stratum || self.is_complete(each);
        if !solver.is_lossy
            && relations.iter().all(is_whole)
            && survey.reads(stratum).into_iter().all(is_settled)
        {
            self.complete.extend(relations);
        } else if survey.rules(stratum).any(|(_, rule)| has_partial_call(rule)) {
            return false;
        }
        let may_run_away = relations.iter().any(|each| search.open[each.index()]);
        fuel.left() > 0 && !solver.may_be_undefined && (may_run_away || !solver.has_overflowed)
    }
}

/// The rules of `strata` with a positive atom of `relation`, by index, and that atom's position.
pub(super) fn readers<'a>(
    search: &Search<'a>,
    strata: &[usize],
    relation: RelationId,
    fuel: &Fuel,
) -> Vec<(usize, &'a Rule, usize)> {
    let mut found = Vec::new();
    for (index, rule) in strata.iter().flat_map(|&stratum| search.survey.rules(stratum)) {
        fuel.spend(1);
        let reads = |position: &usize| matches!(&rule.body[*position], Literal::Positive(atom) if atom.relation == relation);
        found.extend((0..rule.body.len()).filter(reads).map(|position| (index, rule, position)));
    }
    found
}

fn has_partial_call(rule: &Rule) -> bool {
    let mut found = false;
    let mut visit = |term: &Term| {
        if let Term::Call(function, kind, operands) = term {
            let last =
                if let Some(Term::Constant(last)) = operands.last() { measure(last) } else { None };
            found |= is_partial(*function, *kind, last);
        }
    };
    for_each_subterm(rule, &mut visit);
    found
}

//! Tries each way to prove relations finite, cheapest first, a stratum at a time.

use finita_ir::{FinitenessConstraint, Literal, Program, RelationId, Rule, Term};
use rustc_hash::FxHashMap;

use super::body::Body;
use super::bounds::{Columns, FINITE, Level, Rules, is_bitwise};
use super::intervals::Intervals;
use super::survey::Survey;
use super::{Doubt, Finiteness, Proof, floats, growth};
use crate::flat::Operation;
use crate::superfiniteness::{Budget, Decision, Prover};
use crate::term_bounds::Nesting;
use crate::{ColumnRef, FlatRule};

/// Superfiniteness is the last resort, and seldom helps where no relation is `.infinite`.
const STEPS_ON_FINITE_INPUT: u64 = 20_000;

/// Whether the program is plain Datalog on finite relations.
pub(super) fn is_plain(program: &Program) -> bool {
    program.infinite.is_empty() && program.rules.iter().all(only_copies)
}

/// Whether each value of the head is a constant, or stands in a column of the body.
fn only_copies(rule: &Rule) -> bool {
    let is_read = |term: &Term| {
        let has = |literal: &Literal| matches!(literal, Literal::Positive(atom) if atom.arguments.contains(term));
        rule.body.iter().any(has)
    };
    rule.body.is_empty()
        || rule.head.arguments.iter().all(|term| matches!(term, Term::Constant(_)) || is_read(term))
}

pub(super) fn prove(survey: &Survey) -> Vec<Option<Finiteness>> {
    let mut state = State {
        survey,
        nesting: Nesting::new(&survey.program.schema.types),
        intervals: Intervals::new(survey),
        columns: Columns::default(),
        doubts: FxHashMap::default(),
        prover: None,
        verdicts: vec![None; survey.program.schema.relations().len()],
    };
    for &relation in &survey.program.infinite {
        survey.columns(relation).for_each(|column| state.columns.set(column, [Level::Open; 2]));
    }
    (0..survey.strata.len()).for_each(|stratum| state.stratum(stratum));
    state.verdicts
}

struct State<'a> {
    survey: &'a Survey<'a>,
    nesting: Nesting,
    intervals: Intervals,
    columns: Columns,
    doubts: FxHashMap<ColumnRef, Doubt>,
    /// With the number of strata whose verdicts it has been told.
    prover: Option<(Prover<'a>, usize)>,
    verdicts: Vec<Option<Finiteness>>,
}

impl State<'_> {
    fn stratum(&mut self, index: usize) {
        let (survey, stratum) = (self.survey, &self.survey.strata[index]);
        if survey[stratum.relations[0]].rules.is_empty() {
            return;
        }
        let is_open = |relation: RelationId| {
            survey[relation].is_infinite
                || matches!(self.verdicts[relation.index()], Some(Finiteness::Unknown(_)))
        };
        let reads_within = |literal: &Literal| matches!(literal, Literal::Positive(atom) if survey[atom.relation].stratum == index);
        let may_grow = |rule: &Rule| rule.body.iter().any(reads_within) && !only_copies(rule);
        let reads_open = survey.reads(index).into_iter().any(is_open);
        let is_hard = reads_open || survey.rules(index).any(|(_, rule)| may_grow(rule));
        if let [relation] = stratum.relations[..]
            && let policy = &survey.program.schema[relation].policy
            && is_hard
            && !reads_open
            && policy.size_limit.is_some()
            && !policy.removes_rows()
        {
            self.verdicts[relation.index()] = Some(Finiteness::Finite(Proof::SizeLimit));
            return;
        }
        let mut proofs = if is_hard { self.search(index) } else { FxHashMap::default() };
        for &relation in &stratum.relations {
            let open = survey.columns(relation).filter(|&column| !self.columns.is_finite(column));
            let doubts: Vec<_> = open.map(|column| self.doubts[&column]).collect();
            let doubt = doubts.iter().min_by_key(|doubt| doubt.source != doubt.column);
            let doubt = doubt.map(|&doubt| Doubt { is_alone: doubts.len() == 1, ..doubt });
            let plain = if is_hard { Proof::Bounds } else { Proof::NoGrowth };
            let proof = Finiteness::Finite(proofs.remove(&relation).unwrap_or(plain));
            self.verdicts[relation.index()] = Some(doubt.map_or(proof, Finiteness::Unknown));
        }
    }

    /// Settles the columns of a stratum, and gives the proofs that took more than bounds.
    fn search(&mut self, index: usize) -> FxHashMap<RelationId, Proof> {
        let (survey, relations) = (self.survey, &self.survey.strata[index].relations);
        self.intervals.extend(survey, index);
        let fuel = super::fuel_for(survey.rules(index).count());
        let bodies = survey.rules(index).filter_map(|(at, rule)| {
            let flat = FlatRule::new(&survey.program.schema, rule);
            Body::new((at, rule.head.relation), flat, &self.intervals, &fuel)
        });
        let bodies: Vec<_> = bodies.collect();
        let mut definitions = bodies.iter().flat_map(|body| &body.flat.definitions);
        let has_bits = definitions.any(
            |each| matches!(each.operation, Operation::Call(function, _) if is_bitwise(function)),
        );
        let floats_go_one_way = floats::go_one_way(bodies.iter().map(|body| &body.flat));
        let mut rules = Rules {
            survey,
            nesting: &self.nesting,
            relations,
            bodies,
            fuel,
            is_binary: false,
            floats_go_one_way,
        };
        rules.columns().for_each(|column| self.columns.set(column, [Level::Open; 2]));

        let empty = relations.iter().filter(|&&relation| self.intervals.is_empty(relation));
        let mut proofs: FxHashMap<_, _> = empty.map(|&relation| (relation, Proof::Empty)).collect();
        loop {
            if has_bits {
                rules.is_binary = true;
                rules.bound(&mut self.columns);
                rules.is_binary = false;
            }
            rules.bound(&mut self.columns);
            let outcome = growth::trace(&rules, &self.columns, &self.doubts);
            if outcome.finite.is_empty() {
                self.doubts.extend(outcome.doubts);
                break;
            }
            for (column, limit) in outcome.finite {
                self.columns.set(column, FINITE);
                proofs.extend(limit.map(|limit| (column.relation, Proof::Descent(limit))));
            }
        }
        self.ask_superfiniteness(index, &mut proofs);
        proofs
    }

    fn ask_superfiniteness(&mut self, index: usize, proofs: &mut FxHashMap<RelationId, Proof>) {
        let (survey, program) = (self.survey, self.survey.program);
        let columns = survey.strata[index].relations.iter().flat_map(|&each| survey.columns(each));
        let mut open: Vec<_> = columns.filter(|&column| !self.columns.is_finite(column)).collect();
        if program.infinite.is_empty() {
            // Each question takes in all the rules below it, so only the roots of growth are asked.
            open.retain(|column| self.doubts[column].source.relation == column.relation);
        }
        if open.is_empty() {
            return;
        }
        let budget = if program.infinite.is_empty() {
            Budget::new(STEPS_ON_FINITE_INPUT)
        } else {
            Budget::default()
        };
        let (prover, told) = self.prover.get_or_insert_with(|| (Prover::new(program, budget), 0));
        for &relation in survey.strata[*told..index].iter().flat_map(|stratum| &stratum.relations) {
            if matches!(self.verdicts[relation.index()], Some(Finiteness::Finite(_))) {
                prover.assume_finite(relation);
            }
        }
        *told = index;
        for column @ ColumnRef { relation, index: right } in open {
            if let Decision::Yes(method) =
                prover.decide(&FinitenessConstraint { relation, left: Vec::new(), right })
            {
                self.columns.set(column, FINITE);
                proofs.insert(relation, Proof::Superfinite(method));
            }
        }
    }
}

//! Which relations are always empty, constant bounds on integer columns, and which columns of a
//! relation without recursion are always less than which others.
//!
//! Their use is to know signs: `n * 2` moves away from zero only if `n` stays on one side of it.
//! So a rule's bounds are rounded outwards to a few thresholds, which also ends the iteration.

use finita_ir::{Comparator, RelationId, Term};
use rustc_hash::FxHashMap;

use super::arithmetic::{is_integer, measure};
use super::body::Body;
use super::linear::Fuel;
use super::survey::Survey;
use super::worklist::Worklist;
use crate::flat::Operation;
use crate::{ColumnRef, FlatRule};

/// The least and the greatest value, if there is one.
type Interval = [Option<i128>; 2];

const ANY: Interval = [None; 2];
const MOST_THRESHOLDS: usize = 16;
/// Orders are sought among all pairs of columns, so only in relations of at most this many.
const MOST_ORDERED: usize = 4;

/// The intervals of derived relations, found as they are asked for. An empty one has no columns.
pub(super) struct Intervals {
    relations: FxHashMap<RelationId, Option<Vec<Interval>>>,
    orders: FxHashMap<RelationId, Vec<(usize, usize)>>,
    is_done: Vec<bool>,
}

impl Intervals {
    pub(super) fn new(survey: &Survey) -> Self {
        Intervals {
            relations: FxHashMap::default(),
            orders: FxHashMap::default(),
            is_done: vec![false; survey.strata.len()],
        }
    }

    pub(super) fn is_empty(&self, relation: RelationId) -> bool {
        matches!(self.relations.get(&relation), Some(None))
    }

    pub(super) fn of(&self, column: ColumnRef) -> Interval {
        let columns = self.relations.get(&column.relation).and_then(Option::as_ref);
        columns.map_or(ANY, |columns| columns[column.index])
    }

    /// The pairs of columns of which, in every row, the first is less than the second.
    pub(super) fn orders(&self, relation: RelationId) -> &[(usize, usize)] {
        self.orders.get(&relation).map_or(&[], Vec::as_slice)
    }

    /// Finds those of `stratum` and of all that it reads.
    pub(super) fn extend(&mut self, survey: &Survey, stratum: usize) {
        for each in
            survey.support(stratum, |each| !std::mem::replace(&mut self.is_done[each], true))
        {
            self.solve(survey, each);
        }
    }

    fn solve(&mut self, survey: &Survey, stratum: usize) {
        let relations = &survey.strata[stratum].relations;
        for &relation in relations.iter().filter(|&&each| !survey[each].takes_input()) {
            self.relations.insert(relation, None);
            for fact in &survey[relation].facts {
                let point = |term: &Term| match term {
                    Term::Constant(value) if is_integer(value.kind()) => [measure(value); 2],
                    Term::Constant(_) | Term::Construct(..) | Term::Call(..) => ANY,
                    Term::Variable(_) | Term::Wildcard => ANY,
                    other => finita_ir::unknown_variant(other),
                };
                self.widen(relation, fact.head.arguments.iter().map(point).collect());
            }
        }
        let flatten = |(index, rule): (usize, &finita_ir::Rule)| {
            ((index, rule.head.relation), FlatRule::new(&survey.program.schema, rule))
        };
        let rules: Vec<_> = survey.rules(stratum).map(flatten).collect();
        let thresholds = thresholds(rules.iter().map(|rule| &rule.1));
        let fuel = super::fuel_for(rules.len());
        let mut pending = Worklist::new(rules.iter().map(|rule| &rule.1));
        while let Some(next) = pending.pop() {
            let (name @ (_, head), flat) = &rules[next];
            if survey[*head].takes_input() {
                continue;
            }
            let Some(body) = Body::new(*name, flat.clone(), self, &fuel) else { continue };
            if self.widen(*head, self.derived(&body, &thresholds, &fuel)) {
                pending.wake(*head);
            }
        }

        if let [relation] = relations[..]
            && !survey[relation].takes_input()
            && survey[relation].facts.is_empty()
        {
            let orders = self.common_orders(&rules, survey.columns(relation).count());
            self.orders.insert(relation, orders);
        }
    }

    /// The orders that all `rules` of one relation give. Its own are not known yet, so a rule that
    /// reads it assumes none.
    fn common_orders(
        &self,
        rules: &[((usize, RelationId), FlatRule)],
        arity: usize,
    ) -> Vec<(usize, usize)> {
        let columns = 0..if arity <= MOST_ORDERED { arity } else { 0 };
        let pairs = columns.clone().flat_map(|a| columns.clone().map(move |b| (a, b)));
        let mut orders: Vec<_> = pairs.filter(|(a, b)| a != b).collect();
        let fuel = super::fuel_for(rules.len());
        for (name, flat) in rules {
            if !orders.is_empty()
                && let Some(body) = Body::new(*name, flat.clone(), self, &fuel)
            {
                orders.retain(|&(a, b)| body.is_less(body.flat.head[a], body.flat.head[b]));
            }
        }
        orders
    }

    /// The intervals of the head of `body`, no narrower than they need be to widen its relation.
    fn derived(&self, body: &Body, thresholds: &[i128], fuel: &Fuel) -> Vec<Interval> {
        let interval = |(column, slot): (ColumnRef, usize)| {
            if !is_integer(body.flat.kinds[slot]) || fuel.left() == 0 {
                return ANY;
            }
            let value = &body.measures[slot];
            let holds = |side, bound: i128| match side {
                0 => body.facts.proves(&bound.into(), value),
                _ => body.facts.proves(value, &bound.into()),
            };
            [0, 1].map(|side| {
                if !self.is_empty(body.head) {
                    let current = self.of(column)[side]?;
                    if holds(side, current) {
                        return Some(current);
                    }
                }
                // From the loosest threshold, since most columns have no bound at all.
                let at =
                    |step| thresholds[if side == 0 { step } else { thresholds.len() - 1 - step }];
                (0..thresholds.len()).map(at).take_while(|&bound| holds(side, bound)).last()
            })
        };
        body.writes().map(interval).collect()
    }

    /// Whether adding `row` changes the intervals of `relation`.
    fn widen(&mut self, relation: RelationId, mut row: Vec<Interval>) -> bool {
        let known = self.relations.entry(relation).or_default();
        for ([low, high], old) in row.iter_mut().zip(known.iter().flatten()) {
            *low = low.zip(old[0]).map(|(a, b)| a.min(b));
            *high = high.zip(old[1]).map(|(a, b)| a.max(b));
        }
        known.replace(row) != *known
    }
}

/// The small numbers, and those that a counter may stop at by `!=`, in ascending order.
fn thresholds<'f>(rules: impl Iterator<Item = &'f FlatRule>) -> Vec<i128> {
    let mut found: Vec<_> = (-2..=2).collect();
    for flat in rules {
        let unequal = || flat.comparisons.iter().filter(|each| each.1 == Comparator::NotEqual);
        for definition in &flat.definitions {
            if let Operation::Constant(value) = &definition.operation
                && is_integer(value.kind())
                && unequal().any(|each| [each.0, each.2].contains(&definition.result))
            {
                found.extend(measure(value).filter(|value| !found.contains(value)));
                found.truncate(MOST_THRESHOLDS);
            }
        }
    }
    found.sort_unstable();
    found
}

//! Looks for an input on which a relation provably grows for ever.
//!
//! [`input`] guesses a few rows, [`sample`] evaluates the start of their model, and [`pump`] looks
//! in it for a cycle of rules that can be proved to repeat. Guesses only find candidates: the
//! proof is that [`solver`] derives the next row from *any* row of a set that holds the next too.

mod input;
mod pump;
mod sample;
mod solver;
mod symbolic;

use std::collections::{BTreeMap, BTreeSet};

use finita_ir::{FunctionalDependency, RelationId, Rule, Term, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::Fuel;
use super::survey::Survey;
use super::{Finiteness, Witness};
use sample::Sample;
pub(crate) use symbolic::compute;

type Row = Vec<Value>;
type Input = Vec<(RelationId, Row)>;

/// The steps for a whole program, for one stratum, and for one input.
const STEPS: [usize; 3] = [2_000_000, 600_000, 150_000];

/// Nothing is tried for a relation that is `approximated` by its rules.
pub(super) fn refute(survey: &Survey, approximated: &[bool], verdicts: &mut [Option<Finiteness>]) {
    let is_open = |verdict: &Option<Finiteness>| matches!(verdict, Some(Finiteness::Unknown(_)));
    let open: Vec<_> = verdicts.iter().map(is_open).collect();
    // The strata where growth starts go first, since the budget may not reach all.
    let mut order = BTreeSet::new();
    for verdict in verdicts.iter() {
        if let Some(Finiteness::Unknown(doubt)) = verdict
            && !approximated[doubt.column.relation.index()]
        {
            let stratum = survey[doubt.column.relation].stratum;
            order.insert((survey[doubt.source.relation].stratum != stratum, stratum));
        }
    }
    let (total, mut done) = (Fuel::new(STEPS[0]), FxHashSet::default());
    for (_, index) in order {
        if total.left() == 0 || !done.insert(index) {
            continue;
        }
        let mut seen = FxHashSet::default();
        let strata = survey.support(index, |each| seen.insert(each));
        let fuel = Fuel::new(STEPS[1].min(total.left()));
        let search = Search { survey, open: &open, strata, fuel: fuel.clone() };
        let before = fuel.left();
        for (relation, witness) in search.run() {
            let verdict = &mut verdicts[relation.index()];
            if let Some(Finiteness::Unknown(doubt)) = *verdict {
                *verdict = Some(Finiteness::Infinite(Box::new(witness), doubt));
            }
        }
        total.spend(before - fuel.left() + search.strata.len());
    }
}

/// A search for witnesses against the relations of one stratum.
struct Search<'a> {
    survey: &'a Survey<'a>,
    /// Whether each relation may be infinite.
    open: &'a [bool],
    /// That stratum last, after all that it reads.
    strata: Vec<usize>,
    fuel: Fuel,
}

impl Search<'_> {
    fn run(&self) -> BTreeMap<RelationId, Witness> {
        let targets = &self.survey.strata[self.strata[self.strata.len() - 1]].relations;
        let (mut found, mut tried) = (BTreeMap::new(), Vec::new());
        // The first try adds nothing to the program's own facts.
        for plan in [None].into_iter().chain(input::plans().map(Some)) {
            let is_settled =
                |each: &RelationId| !self.open[each.index()] || found.contains_key(each);
            if self.fuel.left() == 0 || targets.iter().all(is_settled) {
                break;
            }
            let input = plan
                .map(|plan| input::guess(self.survey, &self.strata, plan, &self.fuel))
                .unwrap_or_default();
            if tried.contains(&input) {
                continue;
            }
            let witnesses = self.attempt(&input, targets);
            if witnesses.keys().any(|relation| !found.contains_key(relation)) {
                let mut smaller = self.shrink(input.clone(), witnesses, targets);
                smaller.append(&mut found);
                found = smaller;
            }
            tried.push(input);
        }
        found
    }

    /// Drops the rows of `input` that are not needed for as many witnesses as `best` has.
    fn shrink(
        &self,
        mut input: Input,
        mut best: BTreeMap<RelationId, Witness>,
        targets: &[RelationId],
    ) -> BTreeMap<RelationId, Witness> {
        for position in (0..input.len()).rev() {
            if !self.fuel.spend(input.len()) {
                break;
            }
            let row = input.remove(position);
            let witnesses = self.attempt(&input, targets);
            if best.keys().all(|relation| witnesses.contains_key(relation)) {
                best = witnesses;
            } else {
                input.insert(position, row);
            }
        }
        best
    }

    /// Whether `input` and the facts contradict a key, or rules may give a relation that has one.
    fn may_break_key(&self, input: &Input) -> bool {
        self.survey.program.keys().any(|key| {
            let entry = &self.survey[key.relation];
            let given = input.iter().filter(|(relation, _)| *relation == key.relation);
            let given = given.map(|(_, row)| row.iter().cloned().map(Term::Constant).collect());
            let stated = entry.facts.iter().map(|fact| fact.head.arguments.clone());
            let mut values = FxHashMap::default();
            let clashes = stated.chain(given).any(|row: Vec<Term>| {
                let left: Vec<_> = key.left.iter().map(|&column| row[column].clone()).collect();
                *values.entry(left).or_insert_with(|| row[key.right].clone()) != row[key.right]
            });
            clashes
                || !entry.rules.is_empty()
                    && self.strata.contains(&entry.stratum)
                    && !self.is_safe(&key)
        })
    }

    fn is_safe(&self, key: &FunctionalDependency) -> bool {
        crate::consistency::Consistency::new(self.survey.program).is_proved(key)
    }

    fn attempt(&self, input: &Input, targets: &[RelationId]) -> BTreeMap<RelationId, Witness> {
        let fuel = Fuel::new(STEPS[2].min(self.fuel.left()));
        let before = fuel.left();
        let sample = Sample::new(self, input, &fuel);
        let mut found =
            sample.map(|sample| pump::witnesses(self, &sample, input, &fuel)).unwrap_or_default();
        // A run that breaks a key has no answer, finite or not.
        let breaks_key = !found.is_empty() && self.may_break_key(input);
        found.retain(|relation, _| targets.contains(relation) && !breaks_key);
        self.fuel.spend(before - fuel.left());
        found
    }
}

fn for_each_subterm(rule: &Rule, visit: &mut impl FnMut(&Term)) {
    rule.head.arguments.iter().for_each(|term| term.walk(visit));
    rule.for_each_literal(&mut |literal| literal.for_each_term(&mut |term| term.walk(visit)));
}

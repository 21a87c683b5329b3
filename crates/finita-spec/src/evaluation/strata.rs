//! Chooses a way through each stratum.

use finita_analysis::functional::{Signature, find_columns};
use finita_analysis::{Polarity, dependencies};
use finita_engine::Error::{TupleLimit, Undefined};
use finita_ir::{Output, RelationId, Rule, Sink};
use finita_transform::functional::{normal_rules, project_negations, split_extremes};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::Evaluator;
use super::unfold::unfold;
use crate::Error;
use crate::graphs::components;
use crate::specification::list;

/// A stratum that may not end is first given this many tuples, and two for each that it reads.
const TRIAL_TUPLES: u64 = 2048;
/// A finite relation of up to so many rows is listed, so that what reads it runs on the engine.
const MOST_LISTED: u128 = 1 << 20;

impl Evaluator {
    /// Evaluates `rules`. Relations that are not `wanted` may be freed after their last use.
    pub(super) fn evaluate(
        &mut self,
        rules: Vec<Rule>,
        wanted: &FxHashSet<RelationId>,
    ) -> Result<(), Error> {
        self.walk(rules, wanted, Evaluator::plain_or_described)
    }

    /// The same for rewritten rules, whose stratum has had its chance to run plainly.
    pub(super) fn evaluate_again(&mut self, rules: Vec<Rule>) -> Result<(), Error> {
        let wanted = heads(&rules).into_iter().collect();
        self.walk(rules, &wanted, Evaluator::describe)
    }

    /// Gives `special` each stratum that may be infinite, and the engine those in between at once.
    fn walk(
        &mut self,
        rules: Vec<Rule>,
        wanted: &FxHashSet<RelationId>,
        special: fn(&mut Self, Vec<Rule>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut strata, mut batch) = (stratify(rules, |rule| rule).into_iter(), Vec::new());
        loop {
            let next = strata.next();
            if let Some(rules) = &next
                && !self.reads_described(rules)
                && !(is_recursive(rules)
                    && rules.iter().any(|rule| self.growing.contains(&rule.head.relation)))
            {
                batch.extend(next.into_iter().flatten());
                continue;
            }
            if !batch.is_empty() {
                let later = next.iter().chain(strata.as_slice()).flatten().flat_map(dependencies);
                let read: FxHashSet<_> = later.map(|edge| edge.body).collect();
                let mut kept = heads(&batch);
                kept.retain(|relation| wanted.contains(relation) || read.contains(relation));
                self.run_engine(std::mem::take(&mut batch), &kept, None)?;
            }
            let Some(rules) = next else { return Ok(()) };
            let relation = rules[0].head.relation;
            let spare =
                (!is_recursive(&rules) && !wanted.contains(&relation)).then(|| rules.clone());
            if let Err(error) = special(self, rules) {
                let is_too_large = matches!(error, Error::TooLarge { .. });
                let unfolded = spare
                    .filter(|_| is_too_large)
                    .and_then(|spare| unfold(&mut self.scratch.schema, &spare, strata.as_slice()));
                self.forget(relation);
                return self.walk(unfolded.ok_or(error)?, wanted, special);
            }
        }
    }

    /// A stratum that ends plainly on this input should do so at the engine's speed.
    fn plain_or_described(&mut self, rules: Vec<Rule>) -> Result<(), Error> {
        let members = heads(&rules);
        let reads: Vec<_> = rules.iter().flat_map(dependencies).collect();
        let negates_itself = reads
            .iter()
            .any(|edge| edge.polarity != Polarity::Positive && members.contains(&edge.body));
        if members.iter().any(|&member| self.scratch.schema[member].policy.is_selective()) {
            return self.select(rules);
        } else if negates_itself || self.reads_described(&rules) {
            return self.describe(rules);
        } else if self.descends(&rules)? {
            return self.run_plainly(rules);
        }
        let budget = TRIAL_TUPLES + 2 * self.input(&rules);
        match self.run_engine(rules.clone(), &members, Some(budget)) {
            Err(TupleLimit { .. }) => {}
            Err(Undefined { fault, .. }) if fault.is_out_of_range() => {}
            finished => return Ok(finished?),
        }
        self.may_be_finite = true;
        let described = self.describe(rules.clone());
        match (described, std::mem::take(&mut self.may_be_finite)) {
            (Err(Error::TooLarge { .. } | Error::NotFunctional(_)), true) => {
                members.iter().for_each(|&member| self.forget(member));
                self.run_plainly(rules)
            }
            (described, _) => described,
        }
    }

    fn describe(&mut self, rules: Vec<Rule>) -> Result<(), Error> {
        let rules: Vec<_> = rules.into_iter().flat_map(split_extremes).collect();
        let (count, schema) = (rules.len(), &mut self.scratch.schema);
        let mut rules: Vec<_> =
            rules.into_iter().flat_map(|rule| project_negations(schema, rule)).collect();
        if rules.len() > count {
            return self.evaluate_again(rules);
        }
        let mut signature = self.signature.clone();
        let doubt = match find_columns(schema, &mut signature, &Vec::from_iter(&rules)) {
            Ok(doubt) => doubt,
            Err(_) if self.narrow(&signature, &mut rules)? => return self.evaluate_again(rules),
            Err(blame) => return Err(blame.into()),
        };
        if self.resolve_aggregate(&signature, &mut rules)? {
            return self.evaluate_again(rules);
        }
        self.solve_stratum(signature, &rules, doubt.is_some())
    }

    fn solve_stratum(
        &mut self,
        signature: Signature,
        rules: &[Rule],
        is_doubtful: bool,
    ) -> Result<(), Error> {
        self.signature = signature;
        let normal = normal_rules(&mut self.scratch.schema, &mut self.signature, rules)?;
        let derived = heads(normal.iter().map(|each| &each.rule));
        self.solve(normal, is_doubtful)?;

        let members = heads(rules);
        for &member in &members {
            self.scratch
                .schema
                .interval(member)
                .inspect(|&period| self.model.coalesce(member, period));
        }
        for relation in derived {
            let size = self.descriptions.get(&relation).map_or(Some(0), |each| each.len());
            let most =
                self.options.max_tuples.map_or(MOST_LISTED, |most| MOST_LISTED.min(most.into()));
            let is_small = size.is_some_and(|size| size <= most);
            // An instant that does not fit is an error only once its row is asked for.
            if !members.contains(&relation) || is_small && self.list(relation, rules).is_ok() {
                self.forget(relation);
            }
        }
        Ok(())
    }

    /// Turns the description of `relation`, if it has one, into rows. `rules` are to blame if not.
    pub(super) fn list(&mut self, relation: RelationId, rules: &[Rule]) -> Result<(), Error> {
        if let Some(description) = self.descriptions.get(&relation) {
            let arity = self.scratch.schema[relation].columns.len();
            let rows = list(
                description,
                (arity, rules[0].origin),
                &self.alphabet,
                self.model.interner(),
                &self.options,
            )?;
            self.model.insert(relation, &[rows]);
        }
        self.forget(relation);
        Ok(())
    }

    /// Drops the description of `relation`, and leaves it with its plain rows.
    pub(super) fn forget(&mut self, relation: RelationId) {
        self.descriptions.remove(&relation);
        self.signature.set_column(relation, None);
    }

    pub(super) fn run_plainly(&mut self, rules: Vec<Rule>) -> Result<(), Error> {
        let members = heads(&rules);
        Ok(self.run_engine(rules, &members, None)?)
    }

    /// Runs plain `rules` for the relations `kept`, and allows them `budget` tuples.
    pub(super) fn run_engine(
        &mut self,
        rules: Vec<Rule>,
        kept: &[RelationId],
        budget: Option<u64>,
    ) -> Result<(), finita_engine::Error> {
        let derived = heads(&rules);
        let is_due = |output: &&Output| {
            let key = output.sink.check().and_then(|check| check.stored_key());
            key.is_some_and(|key| derived.contains(&key.relation))
        };
        self.scratch.rules = rules;
        self.scratch.outputs = kept.iter().map(|&each| Output::new(each, Sink::Answer)).collect();
        self.scratch.outputs.extend(self.checks.iter().filter(is_due).cloned());
        let mut options = self.options.clone();
        let own = budget.map(|budget| self.model.derived().saturating_add(budget));
        options.max_tuples = own.into_iter().chain(options.max_tuples).min();
        self.model.extend(&self.scratch, &options)
    }

    /// How many rows and pieces the relations of `rules` have now.
    pub(super) fn input<'r>(&mut self, rules: impl IntoIterator<Item = &'r Rule>) -> u64 {
        self.model.declare(&self.scratch.schema);
        let edges = rules.into_iter().flat_map(dependencies);
        let relations: FxHashSet<_> = edges.flat_map(|edge| [edge.head, edge.body]).collect();
        let size = |relation: RelationId| {
            self.model.len(relation)
                + self.descriptions.get(&relation).map_or(0, |each| each.pieces())
        };
        relations.into_iter().map(size).sum::<usize>() as u64
    }

    pub(super) fn reads_described(&self, rules: &[Rule]) -> bool {
        rules.iter().flat_map(|rule| &rule.body).any(|literal| self.signature.is_read_by(literal))
    }
}

/// The relations that `rules` derive, each once.
pub(super) fn heads<'r>(rules: impl IntoIterator<Item = &'r Rule>) -> Vec<RelationId> {
    rules.into_iter().map(|rule| rule.head.relation).collect::<IndexSet<_>>().into_iter().collect()
}

fn is_recursive(rules: &[Rule]) -> bool {
    let members = heads(rules);
    rules.iter().flat_map(dependencies).any(|edge| members.contains(&edge.body))
}

/// `items`, each with a `rule`, in strata that read only themselves and earlier ones.
pub(super) fn stratify<T>(items: Vec<T>, rule: impl Fn(&T) -> &Rule) -> Vec<Vec<T>> {
    let members: IndexSet<_> = items.iter().map(|item| rule(item).head.relation).collect();
    let edges = items.iter().flat_map(|item| dependencies(rule(item)));
    let edges = edges
        .filter_map(|edge| members.get_index_of(&edge.head).zip(members.get_index_of(&edge.body)));
    let (parts, part_of) = components(members.len(), edges);
    let mut strata: Vec<_> = parts.iter().map(|_| Vec::new()).collect();
    for item in items {
        let member = members.get_index_of(&rule(&item).head.relation).expect("it is a head");
        strata[part_of[member]].push(item);
    }
    strata
}

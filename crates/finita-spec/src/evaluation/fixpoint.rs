//! Grounds normal rules on the engine and solves their instances, until neither has news for the
//! other.
//!
//! The engine runs the rules' [`Skeleton`], which yields every instance at once. Where that does
//! not end, or meets an undefined operation, grounding is *lazy*: each turn goes one step from the
//! keys that were found to hold.

use std::collections::BTreeSet;

use finita_analysis::functional::{
    Blame, Departure, FunctionalRule, OpenRule, Skeleton, add_variable,
};
use finita_analysis::{ColumnRef, Polarity, dependencies};
use finita_engine::Error::{TupleLimit, Undefined};
use finita_engine::Rows;
use finita_ir::{Kind, RelationId, Rule};
use finita_transform::functional::add_helper;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Evaluator;
use super::narrow::reads;
use super::strata::{heads, stratify};
use crate::description::Description;
use crate::instances::{Instances, Solution, Template};
use crate::meter::{Halt, Meter};
use crate::{Error, Key, terms, time};

/// The tuples that grounding may derive, beyond 16 for each that it reads.
const MOST_INSTANCES: u64 = 1 << 23;
/// The same for a skeleton that may not end.
const MOST_DOUBTFUL_INSTANCES: u64 = 1 << 14;
/// The turns after which such a skeleton is given up.
const MOST_DOUBTFUL_TURNS: usize = 16;
/// The steps that one turn of the engine counts as.
const STEPS_PER_TURN: usize = 10_000;

/// One stratum of normal rules, ready for the engine.
struct Grounding {
    members: Vec<RelationId>,
    skeleton: Skeleton,
    /// The plain rules, the skeleton's, and those that list instances.
    rules: Vec<Rule>,
    /// Each with the relation that lists its instances.
    templates: Vec<(Template, RelationId)>,
    /// The relations that any of the rules reads.
    read: FxHashSet<RelationId>,
    /// Descriptions of plain rows, for the columns that are read like functional ones.
    lifted: FxHashMap<ColumnRef, Description>,
}

impl Evaluator {
    /// Evaluates normal `rules`, whose functional columns are in the signature. They are doubtful
    /// if their skeleton may not end.
    pub(super) fn solve(&mut self, rules: Vec<OpenRule>, is_doubtful: bool) -> Result<(), Error> {
        for stratum in stratify(rules, |each| &each.rule) {
            let most = if is_doubtful { MOST_DOUBTFUL_INSTANCES } else { MOST_INSTANCES };
            let lazy = match self.fixpoint(&stratum, Some(most)) {
                Err(Error::Engine(Undefined { .. } | TupleLimit { .. }))
                    if is_doubtful && self.may_be_finite =>
                {
                    return Err(Error::halted(Halt::Limit, [stratum[0].rule.origin]));
                }
                // The instance that failed may be one that holds nowhere.
                Err(Error::Engine(Undefined { .. })) => self.guarded(stratum),
                Err(Error::Engine(TupleLimit { .. })) if is_doubtful => stratum,
                result => {
                    result.map_err(too_many_instances)?;
                    continue;
                }
            };
            for stratum in stratify(lazy, |each| &each.rule) {
                self.fixpoint(&stratum, None).map_err(too_many_instances)?;
            }
        }
        Ok(())
    }

    /// Grounds with the skeleton, which may derive `most` tuples, or else lazily.
    fn fixpoint(&mut self, rules: &[OpenRule], most: Option<u64>) -> Result<(), Error> {
        if rules.iter().all(|each| each.open.is_empty()) {
            check_order(rules, &[])?;
            return self.run_plainly(rules.iter().map(|each| each.rule.clone()).collect());
        }
        let input = self.input(rules.iter().map(|each| &each.rule));
        let (mut grounding, meter) =
            (self.prepare(rules, most.is_none())?, Meter::new(&self.options, input));
        let budget = match (most.unwrap_or(MOST_INSTANCES), self.options.max_tuples) {
            (MOST_INSTANCES, Some(limit)) => limit,
            (most, _) => most + 16 * input,
        };
        let turns =
            if most == Some(MOST_DOUBTFUL_INSTANCES) { MOST_DOUBTFUL_TURNS } else { usize::MAX };
        let result = self.turns(
            &mut grounding,
            (self.model.derived().saturating_add(budget), turns),
            &meter,
        );
        self.may_be_finite &= !meter.saw_infinity();

        let Skeleton { keys, letters, entries, .. } = &grounding.skeleton;
        let scratch = keys.values().chain(letters.values()).chain(entries.values());
        scratch
            .chain(grounding.templates.iter().map(|each| &each.1))
            .for_each(|&each| self.model.clear(each));
        result?;
        let described =
            grounding.members.iter().filter(|each| self.descriptions.contains_key(each));
        described.for_each(|&member| self.model.clear(member));
        Ok(())
    }

    fn prepare(&mut self, rules: &[OpenRule], is_lazy: bool) -> Result<Grounding, Error> {
        let members = heads(rules.iter().map(|each| &each.rule));
        let read: Vec<_> =
            rules.iter().map(|each| self.signature.read(each)).collect::<Result<_, _>>()?;
        check_order(rules, &read)?;
        let (schema, signature) = (&mut self.scratch.schema, &self.signature);
        let (mut skeleton, mut plain, mut templates) =
            (Skeleton::default(), Vec::new(), Vec::new());
        for (open, rule) in rules.iter().zip(read) {
            let Some(variable) = open.open.first() else {
                plain.push(rule.rule);
                continue;
            };
            let body = skeleton.body(schema, signature, &members, &rule);
            if !is_lazy {
                plain.extend(skeleton.consequences(schema, signature, &rule, &body));
            }
            let kind = rule.rule.variables[variable.index()].kind;
            let (template, terms) = Template::new(&rule, kind, self.model.interner());
            let mut listing = Rule::new(rule.rule.head, body, rule.rule.variables, template.origin);
            let kinds: Vec<_> = terms
                .iter()
                .map(|term| term.kind(&listing.variables).expect("it is no wildcard"))
                .collect();
            let columns: Vec<_> =
                kinds.into_iter().map(|kind| add_variable(&mut listing, kind)).collect();
            listing.head.relation = add_helper(schema, &listing, &columns).relation;
            listing.head.arguments = terms;
            templates.push((template, listing.head.relation));
            plain.push(listing);
        }
        plain.extend(skeleton.seeds(schema, &members, rules[0].rule.origin));
        self.model.declare(schema);
        let read = plain.iter().flat_map(dependencies).map(|edge| edge.body).collect();
        Ok(Grounding {
            members,
            skeleton,
            rules: plain,
            templates,
            read,
            lifted: FxHashMap::default(),
        })
    }

    /// `limit` bounds the tuples that the model has derived in all, and `most` the turns.
    fn turns(
        &mut self,
        grounding: &mut Grounding,
        (limit, most): (u64, usize),
        meter: &Meter,
    ) -> Result<(), Error> {
        let origins: Vec<_> = grounding.templates.iter().map(|each| each.0.origin).collect();
        let mut kept: Vec<_> = grounding.templates.iter().map(|each| each.1).collect();
        kept.extend(grounding.members.iter().chain(&grounding.read));

        self.lift(grounding, false);
        self.publish(grounding, Vec::new());
        for _ in 0..most {
            meter.spend(STEPS_PER_TURN).map_err(|halt| Error::halted(halt, origins.clone()))?;
            let budget = limit.saturating_sub(self.model.derived());
            self.run_engine(grounding.rules.clone(), &kept, Some(budget))?;
            self.lift(grounding, true);
            let mut rows = Vec::new();
            for kind in BTreeSet::from_iter(grounding.templates.iter().map(|each| each.0.kind)) {
                let solution = self.solve_instances(grounding, kind, meter)?;
                self.descriptions.extend(solution.described);
                rows.extend(solution.rows);
            }
            if !self.publish(grounding, rows) {
                return Ok(());
            }
        }
        Err(TupleLimit { origin: origins[0] }.into())
    }

    /// Describes the plain rows of the members, or else of the other relations that lack one.
    fn lift(&mut self, grounding: &mut Grounding, of_members: bool) {
        let read =
            grounding.templates.iter().flat_map(|each| &each.0.reads).map(|read| read.column);
        let own = grounding.members.iter().filter_map(|&relation| {
            Some(ColumnRef { relation, index: self.signature.column(relation)? })
        });
        for column in read.chain(own).collect::<indexmap::IndexSet<_>>() {
            let is_member = grounding.members.contains(&column.relation);
            if is_member == of_members
                && (is_member || !self.descriptions.contains_key(&column.relation))
            {
                let (rows, kind) =
                    (self.model.rows(column.relation), column.kind(&self.scratch.schema));
                let description = Description::of_rows(
                    &rows,
                    (column.index, kind),
                    &mut self.alphabet,
                    self.model.interner(),
                );
                grounding.lifted.insert(column, description);
            }
        }
    }

    fn solve_instances(
        &mut self,
        grounding: &Grounding,
        kind: Kind,
        meter: &Meter,
    ) -> Result<Solution, Error> {
        let templates = grounding.templates.iter().filter(|each| each.0.kind == kind);
        let rules: Vec<_> =
            templates.map(|(template, listed)| (template, self.model.rows(*listed))).collect();
        let members = grounding.members.iter().filter_map(|&relation| {
            let column = ColumnRef { relation, index: self.signature.column(relation)? };
            (column.kind(&self.scratch.schema) == kind)
                .then(|| (relation, &grounding.lifted[&column]))
        });
        let read = rules.iter().flat_map(|rule| &rule.0.reads).map(|read| read.column);
        let known = |column: ColumnRef| {
            grounding.lifted.get(&column).unwrap_or_else(|| &self.descriptions[&column.relation])
        };
        let finished = read.map(|column| (column, known(column))).collect();
        let instances = Instances {
            rules,
            members: members.collect(),
            finished,
            interner: self.model.interner(),
        };
        if kind == Kind::Term {
            terms::solve(&instances, &mut self.alphabet, meter)
        } else {
            time::solve(&instances, meter)
        }
    }

    /// Tells the engine all the keys and letters that are known, and the `rows` of finite heads.
    /// The result is whether the rules have anything new to read.
    fn publish(&mut self, grounding: &Grounding, mut rows: Vec<(RelationId, Key)>) -> bool {
        let known = |column: &ColumnRef| {
            self.descriptions.get(&column.relation).or(grounding.lifted.get(column))
        };
        for (column, &keys) in &grounding.skeleton.keys {
            rows.extend(
                known(column)
                    .into_iter()
                    .flat_map(Description::keys)
                    .map(|key| (keys, key.clone())),
            );
        }
        for letter in &self.alphabet.letters {
            let letters = letter.constructor.and_then(|each| grounding.skeleton.letters.get(&each));
            rows.extend(letters.map(|&letters| (letters, letter.arguments.clone())));
        }
        for (&(column, constructor), &entries) in &grounding.skeleton.entries {
            let Some(Description::Terms(machine)) = known(&column) else { continue };
            let edges: FxHashSet<_> =
                machine.states.iter().flat_map(|state| &state.edges).collect();
            for (letter, next) in
                edges.into_iter().map(|edge| (self.alphabet.letter(edge.0), edge.1))
            {
                let keys = machine.states[next as usize]
                    .facts
                    .iter()
                    .map(|&key| &machine.keys[key as usize]);
                let keys = keys.filter(|_| letter.constructor == Some(constructor));
                rows.extend(
                    keys.map(|key| {
                        (entries, letter.arguments.iter().chain(key).copied().collect())
                    }),
                );
            }
        }

        rows.sort_by_key(|row| row.0);
        let mut has_news = false;
        for same in rows.chunk_by(|a, b| a.0 == b.0) {
            let (relation, mut batch) = (same[0].0, Rows::new(same[0].1.len()));
            same.iter().for_each(|row| batch.push(&row.1));
            let before = self.model.len(relation);
            self.model.insert(relation, &[batch]);
            let is_read = grounding.read.contains(&relation)
                || grounding.lifted.keys().any(|each| each.relation == relation);
            has_news |= is_read && self.model.len(relation) > before;
        }
        has_news
    }
}

fn too_many_instances(error: Error) -> Error {
    match error {
        Error::Engine(TupleLimit { origin }) => Error::halted(Halt::Limit, [origin]),
        other => other,
    }
}

/// Fails if a stratum negates itself and part of its recursion is not over the functional columns.
/// `read` is empty, or holds `rules` as they were read.
fn check_order(rules: &[OpenRule], read: &[FunctionalRule]) -> Result<(), Blame> {
    let members = heads(rules.iter().map(|each| &each.rule));
    let mut edges = rules.iter().flat_map(|each| dependencies(&each.rule));
    let negation =
        edges.find(|edge| edge.polarity != Polarity::Positive && members.contains(&edge.body));
    let Some(negation) = negation else { return Ok(()) };
    let is_timed = |rule: &FunctionalRule| {
        let untimed = if rule.head.is_some() { &rule.finite } else { &rule.rule.body };
        !untimed.iter().any(|literal| reads(literal, &members))
    };
    if read.is_empty() || !read.iter().all(is_timed) {
        return Err(Blame { origin: negation.origin, departure: Departure::Negation });
    }
    Ok(())
}

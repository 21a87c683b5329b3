//! Whether a derived function, or a derived relation with an `.fd`, can get two values for one key
//! (Abiteboul and Hull, sections IV and V).
//!
//! A function is its table with a dependency, so both are one question: does the dependency hold on
//! every input that meets those of the base relations? Three methods answer it.
//!
//! | Method | Decides | Elsewhere |
//! |---|---|---|
//! | `pairwise` | | Proves, in polynomial time |
//! | `unfold` | Programs without recursion (Theorem IV.2) | Refutes, and may prove |
//! | `product` | Programs without base dependencies (Proposition IV.1) | Proves, and may refute |
//!
//! They decide only where rules have no negation, arithmetic, order, aggregates or sets. All reason
//! on a `tableau`, and a refutation is one that `instance` has filled with values and checked.
//! Work is counted in steps, so that verdicts never vary.

mod instance;
mod pairwise;
mod product;
mod tableau;
mod unfold;

use std::cell::{Cell, OnceCell};

use finita_ir::{FunctionalDependency, Origin, Program, RelationId, Rule, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{dependencies, strata};

/// What is known of a dependency.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "there is no fourth answer")]
pub enum Decision {
    /// It holds.
    Yes(Method),
    /// It fails on this example.
    No(Method, Box<Clash>),
    /// Neither could be shown.
    Unknown(Doubt),
}

/// How a decision was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// By chasing the bodies of each two rules.
    Pairwise,
    /// By unfolding two rows down to the base relations, and chasing those.
    Unfolding,
    /// By evaluating on the input that holds every row.
    Product,
}

/// Why there is no decision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// Only negation, a built-in or a type with few values could keep two rules from clashing.
    Inexact,
    /// Recursion meets a base dependency, for which no method is complete.
    Recursive,
    /// The steps ran out.
    Budget,
}

/// Two rows with one key and different values.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Clash {
    /// The rows.
    pub rows: [Vec<Value>; 2],
    /// The rule that gives each, unless it is among the facts.
    pub rules: [Option<Origin>; 2],
    /// What they follow from: an input or, for [`Consistency::pairwise`], an interpretation.
    pub facts: Vec<(RelationId, Vec<Value>)>,
}

/// How hard to try.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// A few milliseconds in all, as before a run.
    Quick,
    /// Up to some seconds for each question.
    Thorough,
}

/// Answers the questions about one program, which has no views, `.tgd` or `.egd`.
pub struct Consistency<'p> {
    program: &'p Program,
    /// The rules of each derived relation, with its facts. A base relation has none.
    rules: Vec<Vec<&'p Rule>>,
    /// Whether each relation may hold rows that the program does not show.
    takes_input: Vec<bool>,
    /// The dependencies of the base relations.
    assumed: Keys,
    constants: OnceCell<FxHashSet<&'p Value>>,
    steps: Cell<usize>,
}

/// Dependencies by their relation.
#[derive(Clone, Default)]
struct Keys(FxHashMap<RelationId, Vec<FunctionalDependency>>);

const QUICK_STEPS: usize = 100_000;
/// For a method that would end by itself, and for one that may not.
const THOROUGH_STEPS: [usize; 2] = [30_000_000, 400_000];

impl<'p> Consistency<'p> {
    /// Prepares for a safe, stratified `program`.
    pub fn new(program: &'p Program) -> Self {
        let mut rules = vec![Vec::new(); program.schema.relations().len()];
        program.rules.iter().for_each(|rule| rules[rule.head.relation.index()].push(rule));
        let only_facts = |rules: &&mut Vec<&Rule>| rules.iter().all(|rule| rule.body.is_empty());
        rules.iter_mut().filter(only_facts).for_each(Vec::clear);
        let mut takes_input: Vec<_> = rules.iter().map(Vec::is_empty).collect();
        program.inputs.iter().for_each(|input| takes_input[input.relation.index()] = true);
        let mut assumed = Keys::default();
        assumed.extend(program.keys().filter(|key| rules[key.relation.index()].is_empty()));
        let (constants, steps) = Default::default();
        Consistency { program, rules, takes_input, assumed, constants, steps }
    }

    /// Takes `relation` to hold any rows that meet its dependencies, whatever its rules are.
    pub fn take_as_base(&mut self, relation: RelationId) {
        self.rules[relation.index()].clear();
        self.takes_input[relation.index()] = true;
        self.assumed.extend(self.program.keys().filter(|key| key.relation == relation));
    }

    /// The decision on each dependency that is not assumed, those of earlier strata first.
    pub fn decide(&self, effort: Effort) -> Vec<(FunctionalDependency, Decision)> {
        let mut questions = Keys::default();
        questions
            .extend(self.program.keys().filter(|key| !self.assumed.of(key.relation).contains(key)));
        let (mut known, mut decisions) = (self.assumed.clone(), Vec::new());
        if questions.0.is_empty() {
            return decisions;
        }
        let reads: Vec<_> = self.rules.iter().flatten().copied().flat_map(dependencies).collect();
        let strata = strata(self.rules.len(), &reads).strata;
        let mut is_recursive = vec![false; self.rules.len()];
        for stratum in &strata {
            stratum
                .relations
                .iter()
                .for_each(|each| is_recursive[each.index()] = stratum.recursive);
        }
        self.steps.set(QUICK_STEPS);
        for stratum in &strata {
            let own = stratum.relations.iter().flat_map(|&relation| questions.of(relation));
            let own: Vec<_> = own.cloned().collect();
            self.refill(effort, usize::MAX);
            let uniform = self.uniformly_implied(&own, &known);
            known.extend(uniform.iter().cloned());
            for key in own {
                let decision = if uniform.contains(&key) {
                    Decision::Yes(Method::Pairwise)
                } else {
                    let cone = self.cone(key.relation);
                    let recurs = cone.iter().any(|each| is_recursive[each.index()]);
                    self.search(&key, &known, recurs.then_some(&cone), effort)
                };
                known.extend(matches!(decision, Decision::Yes(_)).then(|| key.clone()));
                decisions.push((key, decision));
            }
        }
        decisions
    }

    /// Whether a [quick](Effort::Quick) look proves `key`.
    pub(crate) fn is_proved(&self, key: &FunctionalDependency) -> bool {
        let mut decisions = self.decide(Effort::Quick).into_iter();
        decisions.any(|(each, decision)| each == *key && matches!(decision, Decision::Yes(_)))
    }

    /// `relation` and all that its rules read in positive atoms, at any remove.
    pub fn cone(&self, relation: RelationId) -> Vec<RelationId> {
        let (mut cone, mut next) = (indexmap::IndexSet::from([relation]), 0);
        while let Some(&relation) = cone.get_index(next) {
            let bodies = self.rules[relation.index()].iter().flat_map(|rule| &rule.body);
            cone.extend(bodies.filter_map(|literal| Some(literal.positive()?.relation)));
            next += 1;
        }
        cone.into_iter().collect()
    }

    /// `recursive` is the cone of the key's relation, if there is recursion in it.
    fn search(
        &self,
        key: &FunctionalDependency,
        known: &Keys,
        recursive: Option<&Vec<RelationId>>,
        effort: Effort,
    ) -> Decision {
        let Some(cone) = recursive else {
            self.refill(effort, THOROUGH_STEPS[0]);
            return self.unfold(key, known);
        };
        self.refill(effort, THOROUGH_STEPS[0]);
        let by_product = self.product(key, known, cone);
        let Decision::Unknown(doubt) = by_product else { return by_product };
        self.refill(effort, THOROUGH_STEPS[1]);
        match self.unfold(key, known) {
            Decision::Unknown(_) if cone.iter().all(|&each| self.assumed.of(each).is_empty()) => {
                Decision::Unknown(doubt)
            }
            Decision::Unknown(_) => Decision::Unknown(Doubt::Recursive),
            decided @ (Decision::Yes(_) | Decision::No(..)) => decided,
        }
    }

    fn refill(&self, effort: Effort, steps: usize) {
        if effort == Effort::Thorough {
            self.steps.set(steps);
        }
    }

    /// Counts `steps`, and says whether any are left.
    fn spend(&self, steps: usize) -> bool {
        self.steps.set(self.steps.get().saturating_sub(steps));
        self.steps.get() > 0
    }
}

impl Keys {
    fn of(&self, relation: RelationId) -> &[FunctionalDependency] {
        self.0.get(&relation).map_or(&[], Vec::as_slice)
    }

    fn extend(&mut self, keys: impl IntoIterator<Item = FunctionalDependency>) {
        for key in keys {
            let own = self.0.entry(key.relation).or_default();
            own.extend((!own.contains(&key)).then_some(key));
        }
    }
}

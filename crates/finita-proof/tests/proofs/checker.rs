//! Checks a proof line by line with the reference evaluator, which shares no code with the prover.

use std::collections::{BTreeMap, BTreeSet};

use finita_ir::{Literal, Output, Program, RelationId, Role, Rule, Sink};
use finita_proof::{Explanation, Ground};
use finita_testkit::{Row, Settings, evaluate};

pub(crate) type Fact = (RelationId, Row);

pub(crate) struct Checker<'a> {
    program: &'a Program,
    settings: Settings,
    /// What negations and aggregates are judged by.
    pub(crate) model: BTreeSet<Fact>,
}

impl<'a> Checker<'a> {
    /// There is none if the model is too much work, or has an undefined result.
    pub(crate) fn new(program: &'a Program, wrap: bool) -> Option<Self> {
        let mut checker = Checker::positive(program, wrap);
        let mut whole = program.clone();
        whole.outputs =
            whole.schema.relations().map(|it| Output::new(it.0, Sink::Answer)).collect();
        let found =
            evaluate(&whole, [], checker.settings).ok().filter(|it| it.undefined.is_empty())?;
        checker.model = facts(found.relations).collect();
        checker.settings.budget = u64::MAX;
        Some(checker)
    }

    /// One for rules without negation, whose model may be infinite.
    pub(crate) fn positive(program: &'a Program, wrap: bool) -> Self {
        Checker { program, settings: Settings { wrap, budget: 100_000 }, model: BTreeSet::new() }
    }

    /// What the `wanted` rules derive in one step from `premises`.
    fn step<'f>(
        &self,
        wanted: impl Fn(&Rule) -> bool,
        premises: impl Iterator<Item = &'f Fact>,
    ) -> BTreeSet<Fact> {
        let (mut once, count) = (Program::default(), self.program.schema.relations().len());
        once.schema.types = self.program.schema.types.clone();
        for (_, relation) in (0..3).flat_map(|_| self.program.schema.relations()) {
            once.schema.add_relation("", relation.columns.clone());
        }
        let copy = |number: usize, id: RelationId| RelationId::new(number * count + id.index());
        for mut rule in
            self.program.rules.iter().filter(|it| it.role != Role::Subsumes && wanted(it)).cloned()
        {
            for literal in &mut rule.body {
                if let Literal::Positive(atom) = literal {
                    atom.relation = copy(1, atom.relation);
                }
            }
            (rule.head.relation, rule.role) = (copy(2, rule.head.relation), Role::Derives);
            once.outputs.push(Output::new(rule.head.relation, Sink::Answer));
            once.rules.push(rule);
        }
        let given =
            premises.map(|(id, row)| (copy(1, *id), row.clone())).chain(self.model.iter().cloned());
        let derived = facts(evaluate(&once, given, self.settings).unwrap().relations);
        derived
            .filter_map(|(id, row)| {
                Some((RelationId::new(id.index().checked_sub(2 * count)?), row))
            })
            .collect()
    }

    /// The least height of each fact.
    pub(crate) fn heights(&self) -> BTreeMap<Fact, usize> {
        let stated = self.step(|rule| rule.body.is_empty(), [].iter());
        let mut heights = BTreeMap::from_iter(stated.into_iter().map(|fact| (fact, 0)));
        for height in 1.. {
            let known = heights.len();
            for fact in self.step(|_| true, heights.keys()) {
                heights.entry(fact).or_insert(height);
            }
            if heights.len() == known {
                break;
            }
        }
        heights
    }

    /// Checks each step, except a repeated one.
    pub(crate) fn check(&self, proof: &Explanation) {
        for line in &proof.lines {
            let Some(fact) = &line.row else { continue };
            assert!(
                self.model.is_empty() || self.model.contains(fact),
                "{} does not hold",
                line.text
            );
            let premises = line.children.iter().filter_map(|&it| proof.lines[it].row.as_ref());
            let reads_helper = |rule: &Rule| {
                let mut atoms = rule.body.iter().filter_map(Literal::positive);
                Ground::Derived(rule.origin) == line.ground
                    && atoms.any(|it| self.program.schema[it.relation].name.contains(' '))
            };
            // A counter's value and a lattice's bottom are rows that a proof does not show.
            if self.program.rules.iter().any(reads_helper) {
                continue;
            }
            let follows = match line.ground {
                Ground::Stated(origin) => self.step(
                    |it| it.origin.relation == origin.relation && it.body.is_empty(),
                    premises,
                ),
                Ground::Derived(origin) => self.step(|it| it.origin == origin, premises),
                Ground::Equated => self.step(|it| it.role == Role::Closes, premises),
                Ground::Kept if self.program.schema[fact.0].policy.is_selective() => continue,
                Ground::Repeated { .. } => continue,
                other => panic!("{} is {other:?}", line.text),
            };
            assert!(follows.contains(fact), "{} does not follow in {proof:?}", line.text);
        }
    }
}

/// It would not end on a cycle.
pub(crate) fn height(
    proof: &Explanation,
    line: usize,
    known: &mut BTreeMap<usize, usize>,
) -> usize {
    // The matches of an aggregate do not count.
    if proof.lines[line].ground == Ground::Holds {
        return 0;
    } else if !known.contains_key(&line) {
        let below =
            proof.lines[line].children.iter().map(|&child| height(proof, child, known)).max();
        let is_step = matches!(proof.lines[line].ground, Ground::Derived(_) | Ground::Equated);
        known.insert(line, below.unwrap_or(0) + usize::from(is_step));
    }
    known[&line]
}

fn facts(relations: BTreeMap<RelationId, BTreeSet<Row>>) -> impl Iterator<Item = Fact> {
    relations.into_iter().flat_map(|(id, rows)| rows.into_iter().map(move |row| (id, row)))
}

//! One rule's attempt at the goal: a relation for each prefix of its body, and what they show.

use finita_analysis::functional::{add_variable, equal};
use finita_ir::{Aggregator, Atom, Literal, Output, Program, Rule, Sink, Term, VariableId};
use finita_spec::{Error, Specification};

use super::order::order;
use crate::Ground;
use crate::instance::instance;
use crate::rules::{add_atom, is_trivial, like, outer_variables, terms};
use crate::words::Words;

pub(super) struct Attempt {
    /// With the values of the goal.
    rule: Rule,
    stages: Vec<Stage>,
}

/// The literals that are tried next, and an atom for all the ways to meet those so far.
struct Stage {
    literals: Vec<Literal>,
    prefix: Atom,
    /// If they say that an aggregate has no match, the same for the matches that it has.
    exceptions: Option<Box<Stage>>,
}

/// The literals of a rule with their grounds, up to the one that fails, and an exception to that one.
#[derive(Default, PartialEq)]
pub(super) struct Progress {
    pub(super) literals: Vec<(String, Ground)>,
    pub(super) exception: Option<String>,
}

impl Attempt {
    /// Adds its relations to `program`, unless the head of `rule` cannot match the `asked` atom.
    pub(super) fn new(
        program: &mut Program,
        rule: &Rule,
        asked: Option<(&Rule, &Atom)>,
    ) -> Option<Self> {
        let mut rule = rule.clone();
        free_results(&mut rule);
        let mut attempt = Attempt { rule: instance(&rule, asked)?, stages: Vec::new() };
        for literals in order(&attempt.rule) {
            let exceptions =
                attempt.forbidden(&literals[0]).map(|it| Box::new(attempt.stage(program, it)));
            attempt.stages.push(Stage { exceptions, ..attempt.stage(program, literals) });
        }
        Some(attempt)
    }

    fn stage(&self, program: &mut Program, literals: Vec<Literal>) -> Stage {
        let (rule, before) =
            (&self.rule, self.stages.last().map(|it| Literal::Positive(it.prefix.clone())));
        let body = Vec::from_iter(before.into_iter().chain(literals.iter().cloned()));
        let arguments = terms(outer_variables(rule, &body));
        let prefix = add_atom(&mut program.schema, "prefix", arguments, &rule.variables);
        program.rules.push(like(rule, prefix.clone(), body));
        program.outputs.push(Output::new(prefix.relation, Sink::Answer));
        Stage { literals, prefix, exceptions: None }
    }

    /// The body of the count that `literal` says is zero.
    fn forbidden(&self, literal: &Literal) -> Option<Vec<Literal>> {
        let [result, zero] = literal.equation()?;
        self.stages.iter().flat_map(|stage| &stage.literals).find_map(|earlier| {
            let Literal::Aggregate(count) = earlier else { return None };
            let is_meant =
                count.aggregator == Aggregator::Count && result.variable() == Some(count.result);
            (is_meant && *zero == Term::Constant(0.into())).then(|| count.body.clone())
        })
    }

    /// Follows the least of the matches that get farthest.
    pub(super) fn progress(
        &self,
        result: &Specification,
        words: &Words,
    ) -> Result<Progress, Error> {
        let is_met = |stage: &&Stage| result.len(stage.prefix.relation) != Ok(0);
        let (passed, rest) = self.stages.split_at(self.stages.iter().take_while(is_met).count());
        let exceptions = rest.first().and_then(|stage| stage.exceptions.as_deref()).filter(is_met);
        let mut known = Vec::new();
        if let Some(Stage { prefix, .. }) = exceptions.or(passed.last()) {
            let least = result.least(prefix.relation, 1)?.get(0).to_vec();
            known.extend(prefix.arguments.iter().filter_map(Term::variable).zip(least));
        }
        let outer = outer_variables(&self.rule, &self.rule.body);
        let text = |literals: &[&Literal], is_outer: bool| {
            let value = |variable: VariableId| {
                let &(_, cell) = known.iter().find(|it| it.0 == variable)?;
                let kind = self.rule.variables[variable.index()].kind;
                (!is_outer || outer.contains(&variable))
                    .then(|| words.value(result.model().interner(), kind, cell))
            };
            Vec::from_iter(literals.iter().map(|it| words.literal(&self.rule, it, &value)))
                .join(", ")
        };
        let shown = |stage: &'_ Stage, is_outer| {
            let literals = stage.literals.iter().filter(|literal| !is_trivial(&self.rule, literal));
            Some(text(&Vec::from_iter(literals), is_outer)).filter(|text| !text.is_empty())
        };
        let ways = passed.last().map_or(Some(1), |stage| result.len(stage.prefix.relation).ok());
        let failure = rest
            .first()
            .map(|it| (text(&Vec::from_iter(&it.literals), true), Ground::Fails { ways }));
        let literals = passed.iter().filter_map(|stage| Some((shown(stage, true)?, Ground::Holds)));
        let exception = exceptions.and_then(|stage| shown(stage, false));
        Ok(Progress { literals: literals.chain(failure).collect(), exception })
    }
}

/// `n = count : { p(_) }` becomes `m = count : { p(_) }, n = m`, so that the true count is seen.
fn free_results(rule: &mut Rule) {
    for mut literal in std::mem::take(&mut rule.body) {
        let Literal::Aggregate(aggregate) = &mut literal else {
            rule.body.push(literal);
            continue;
        };
        let (kind, mut expected) =
            (rule.variables[aggregate.result.index()].kind, Term::Variable(aggregate.result));
        if aggregate.aggregator == Aggregator::Every {
            (aggregate.aggregator, expected) = (Aggregator::Count, Term::Constant(0.into()));
        }
        let is_nested = {
            let (result, mut found) = (aggregate.result, false);
            aggregate.for_each_inner_variable(&mut |it| found |= it == result);
            found
        };
        if is_nested {
            rule.body.push(literal);
            continue;
        }
        let variable = add_variable(rule, kind);
        rule.variables[variable.index()].name =
            rule.variables[aggregate.result.index()].name.clone();
        aggregate.result = variable;
        rule.body.extend([literal, equal(kind, Term::Variable(variable), expected)]);
    }
}

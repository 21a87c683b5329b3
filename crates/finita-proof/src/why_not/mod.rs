//! Finds how far each rule gets towards a fact.
//!
//! The fact's values are put into each rule, whose body then gets a relation for each of its prefixes.
//! The first of those that is empty ends in the literal that fails. They are ordinary queries, so
//! they work on infinite relations too.

mod attempt;
mod order;

use finita_ir::{Atom, Literal, Origin, Output, Program, RelationId, Role, Rule, Sink, Term};
use finita_spec::{Error, Specification};

use self::attempt::{Attempt, Progress};
use crate::rules::{add_atom, is_unwritten, like, set_given_rows_apart};
use crate::words::Words;
use crate::{Explanation, Ground};

/// The question why a query does not hold.
pub struct WhyNot {
    program: Program,
    words: Words,
    goal: RelationId,
    /// The query's rule, if its body is one atom. Otherwise the attempts are those of the query.
    fact: Option<Rule>,
    /// If that atom's relation has given rows, one that has a row if any of them matches.
    given: Option<RelationId>,
    /// The attempt of each rule, or why its head does not match.
    attempts: Vec<Result<(Origin, Attempt), Ground>>,
}

impl WhyNot {
    /// Asks about the last query of `written`, a program without errors as its user wrote it.
    ///
    /// # Panics
    /// If it has no query.
    pub fn new(written: &Program) -> Self {
        let (mut program, goal) = crate::core::core(written);
        let words = Words::new(written, &program);
        let query = Vec::from_iter(program.rules.iter().filter(|it| it.head.relation == goal));
        let fact = match query[..] {
            [rule] if matches!(rule.body[..], [Literal::Positive(_)]) => Some(rule.clone()),
            _ => None,
        };
        let asked = fact.as_ref().and_then(|rule| Some((rule, rule.body[0].positive()?)));
        let relation = asked.map_or(goal, |(_, atom)| atom.relation);
        let is_own = |rule: &&Rule| {
            rule.head.relation == relation
                && !rule.body.is_empty()
                && rule.role != Role::Subsumes
                && !is_unwritten(rule.origin)
        };
        let (pattern, mut attempts) = (asked.map(|it| pattern(it.1)), Vec::new());
        for rule in Vec::from_iter(program.rules.iter().filter(is_own).cloned()) {
            let mismatch =
                if words.has_unknown(&rule.head) { Ground::Unknown } else { Ground::Mismatch };
            let attempt = Attempt::new(&mut program, &rule, fact.as_ref().zip(pattern.as_ref()));
            attempts.push(attempt.map(|it| (rule.origin, it)).ok_or(mismatch(rule.origin)));
        }
        let given = asked.and_then(|(query, atom)| add_given(&mut program, query, atom));
        WhyNot { program, words, goal, fact, given, attempts }
    }

    /// The program whose result [`explain`](Self::explain) needs. It checks no dependency or theory.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// How far each rule gets, unless the query holds. `result` is that of [`program`](Self::program).
    pub fn explain(&self, result: &Specification) -> Result<Option<Explanation>, Error> {
        if result.len(self.goal) != Ok(0) {
            return Ok(None);
        }
        let given = self
            .given
            .map(|it| if result.len(it) == Ok(0) { Ground::NotGiven } else { Ground::NotKept });
        let mut outcomes = Vec::from_iter(given.map(|ground| (ground, Progress::default())));
        for attempt in &self.attempts {
            let outcome = match attempt {
                Ok((origin, attempt)) => {
                    let progress = attempt.progress(result, &self.words)?;
                    let fails = progress.literals.iter().any(|it| it.1 != Ground::Holds);
                    (
                        if fails { Ground::Tried(*origin) } else { Ground::Dropped(*origin) },
                        progress,
                    )
                }
                Err(ground) => (*ground, Progress::default()),
            };
            // The rules of one clause often fail at a literal that they share.
            outcomes.extend((!outcomes.contains(&outcome)).then_some(outcome));
        }
        let (mut explanation, mut lines) = (Explanation::default(), Vec::new());
        for (ground, Progress { literals, exception }) in outcomes {
            let children = Vec::from_iter(
                literals.into_iter().map(|(text, ground)| explanation.add(text, ground)),
            );
            if let Some((text, &last)) = exception.zip(children.last()) {
                explanation.lines[last].children = vec![explanation.add(text, Ground::Matched)];
            }
            match self.fact {
                Some(_) => lines.push(explanation.add_over(String::new(), ground, children)),
                None => lines.extend(children),
            }
        }
        if let Some(fact) = &self.fact {
            let text = self.words.literal(fact, &fact.body[0], &|_| None);
            lines = vec![explanation.add_over(text, Ground::Missing, lines)];
        }
        Ok(Some(Explanation { roots: lines, ..explanation }))
    }
}

/// `atom` with `_` for each argument that may be anything. As a variable that would be a further
/// column of the prefixes, and two infinite ones have no description.
fn pattern(atom: &Atom) -> Atom {
    let uses = |variable| {
        atom.arguments.iter().filter(|term| term.has_variable(&|it| it == variable)).count()
    };
    let is_free = |term: &Term| term.variable().is_some_and(|it| uses(it) == 1);
    let arguments =
        atom.arguments.iter().map(|it| if is_free(it) { Term::Wildcard } else { it.clone() });
    Atom { relation: atom.relation, arguments: arguments.collect() }
}

/// Adds a relation that holds if a given row matches `atom`, unless there are no given rows.
fn add_given(program: &mut Program, query: &Rule, atom: &Atom) -> Option<RelationId> {
    let relation = set_given_rows_apart(program, |it| it == atom.relation).pop()?.1;
    let head = add_atom(&mut program.schema, "stated", Vec::new(), &[]);
    program.outputs.push(Output::new(head.relation, Sink::Answer));
    let body = vec![Literal::Positive(Atom { relation, ..atom.clone() })];
    Some(program.rules.push_mut(like(query, head, body)).head.relation)
}

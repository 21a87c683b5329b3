//! Finds heads that a rule is *sure* to derive from a sample and from one symbolic row.
//!
//! Whatever cannot be proved fails. On known values that is plain evaluation, except where
//! [`Solver::is_lossy`] says that a head may have been missed.

use std::collections::BTreeSet;

use finita_ir::{
    Aggregate, Aggregator, Atom, Comparator, Kind, Literal, RelationId, Rule, Term, TextTest,
    Value, VariableId, unknown_variant,
};

use super::super::linear::{Facts, Fuel, Linear};
use super::super::survey::Survey;
use super::input::inhabitant;
use super::sample::Sample;
use super::symbolic::time_call;
use super::symbolic::{Failure, Symbolic, call, known, lift};

/// The most values that are taken from one `range`.
const LONGEST_RANGE: usize = 32;

#[derive(Clone)]
pub(super) struct Solver<'a> {
    survey: &'a Survey<'a>,
    pub(super) facts: Facts,
    fuel: Fuel,
    /// If rows of `.infinite` relations may be made up: the unknowns that stand for a value that
    /// is new, and greater, at each turn.
    pub(super) fresh: Option<Vec<Linear>>,
    /// The relations whose rows have been made up.
    pub(super) endless: BTreeSet<RelationId>,
    pub(super) is_lossy: bool,
    pub(super) has_overflowed: bool,
    pub(super) may_be_undefined: bool,
}

/// A positive atom's position in its body, and the row that it is to match.
pub(super) type Given<'r> = Option<(usize, &'r [Symbolic])>;

type Bindings = Vec<Option<Symbolic>>;

#[derive(Clone)]
struct State<'r> {
    bindings: Bindings,
    goals: Vec<Goal<'r>>,
}

#[derive(Clone)]
enum Goal<'r> {
    Literal(&'r Literal),
    Match(&'r Term, Symbolic),
    Bind(VariableId, Symbolic),
}

impl<'a> Solver<'a> {
    pub(super) fn new(survey: &'a Survey<'a>, fuel: &Fuel) -> Self {
        Solver {
            survey,
            facts: Facts::new(fuel),
            fuel: fuel.clone(),
            fresh: None,
            endless: BTreeSet::new(),
            is_lossy: false,
            has_overflowed: false,
            may_be_undefined: false,
        }
    }

    /// The heads of up to `limit` instances of `rule`.
    pub(super) fn derive(
        &mut self,
        sample: &Sample,
        rule: &Rule,
        given: Given,
        limit: usize,
    ) -> Vec<Vec<Symbolic>> {
        let mut goals = Vec::new();
        for (position, literal) in rule.body.iter().enumerate() {
            match (given, literal) {
                (Some((at, row)), Literal::Positive(atom)) if at == position => {
                    goals.extend(matches(&atom.arguments, row.to_vec()))
                }
                _ => goals.push(Goal::Literal(literal)),
            }
        }
        let start = State { bindings: vec![None; rule.variables.len()], goals };
        let solutions = self.solve(sample, rule, start, limit);
        solutions
            .iter()
            .filter_map(|bindings| self.evaluate_all(&rule.head.arguments, bindings))
            .collect()
    }

    fn solve<'r>(
        &mut self,
        sample: &Sample,
        rule: &'r Rule,
        start: State<'r>,
        limit: usize,
    ) -> Vec<Bindings> {
        let (mut solutions, mut pending) = (Vec::new(), vec![start]);
        while let Some(mut state) = pending.pop() {
            if solutions.len() == limit || !self.fuel.spend(1 + state.goals.len()) {
                self.is_lossy = true;
                break;
            }
            let is_atom = |goal: &Goal| matches!(goal, Goal::Literal(Literal::Positive(_)));
            let ready = state.goals.iter().rposition(|goal| is_ready(rule, goal, &state.bindings));
            let Some(next) = ready.or_else(|| state.goals.iter().position(is_atom)) else {
                if state.goals.is_empty() {
                    solutions.push(state.bindings)
                } else {
                    self.is_lossy = true
                }
                continue;
            };
            let goal = state.goals.remove(next);
            let mut ways = self.expand(sample, rule, goal, &mut state.bindings).unwrap_or_default();
            self.fuel.spend(
                ways.len().saturating_sub(1) * (state.goals.len() + state.bindings.len()) / 4,
            );
            while let Some(way) = ways.pop() {
                let mut state = if ways.is_empty() {
                    State {
                        bindings: std::mem::take(&mut state.bindings),
                        goals: std::mem::take(&mut state.goals),
                    }
                } else {
                    state.clone()
                };
                state.goals.extend(way);
                pending.push(state);
            }
        }
        solutions
    }

    /// The ways to meet `goal`, each as the goals that are then left of it.
    fn expand<'r>(
        &mut self,
        sample: &Sample,
        rule: &'r Rule,
        goal: Goal<'r>,
        bindings: &mut Bindings,
    ) -> Option<Vec<Vec<Goal<'r>>>> {
        let holds = match goal {
            Goal::Literal(literal) => return self.literal(sample, rule, literal, bindings),
            Goal::Match(Term::Wildcard, _) => true,
            Goal::Match(&Term::Variable(variable), value) | Goal::Bind(variable, value) => {
                let bound = bindings[variable.index()].get_or_insert_with(|| value.clone());
                *bound == value || bound.is(Comparator::Equal, &value, &self.facts)
            }
            Goal::Match(Term::Construct(constructor, arguments), value) => {
                let (_, fields) = value.parts().filter(|parts| parts.0 == *constructor)?;
                return Some(vec![matches(arguments, fields)]);
            }
            Goal::Match(term, value) => {
                self.evaluate(term, bindings)?.is(Comparator::Equal, &value, &self.facts)
            }
        };
        holds.then(|| vec![Vec::new()])
    }

    fn literal<'r>(
        &mut self,
        sample: &Sample,
        rule: &'r Rule,
        literal: &'r Literal,
        bindings: &Bindings,
    ) -> Option<Vec<Vec<Goal<'r>>>> {
        let holds = match literal {
            Literal::Positive(atom) => {
                let rows = self
                    .make_up(atom, bindings)
                    .into_iter()
                    .chain(sample.rows(atom.relation).iter().map(|row| lift(row)));
                return Some(rows.map(|row| matches(&atom.arguments, row)).collect());
            }
            Literal::Negative(atom) => {
                self.is_lossy |= !sample.is_complete(atom.relation);
                let mut rows = sample.rows(atom.relation).iter();
                self.fuel.spend(rows.len());
                sample.is_complete(atom.relation)
                    && rows.all(|row| self.excludes(&atom.arguments, row, bindings))
            }
            Literal::Compare { comparator: Comparator::Equal, left, right, .. } => {
                let (pattern, value) =
                    if is_known(right, bindings) { (left, right) } else { (right, left) };
                return Some(vec![vec![Goal::Match(pattern, self.evaluate(value, bindings)?)]]);
            }
            Literal::Compare { comparator, left, right, .. } => {
                let (left, right) =
                    (self.evaluate(left, bindings)?, self.evaluate(right, bindings)?);
                left.is(*comparator, &right, &self.facts)
            }
            Literal::Text { test, negated, pattern, text } => {
                match (test, self.evaluate(pattern, bindings)?, self.evaluate(text, bindings)?) {
                    (
                        TextTest::Contains,
                        Symbolic::Known(Value::Symbol(part)),
                        Symbolic::Known(Value::Symbol(text)),
                    ) => text.contains(&*part) != *negated,
                    _ => return self.give_up(),
                }
            }
            Literal::Range { result, .. }
                if matches!(rule.variables[result.index()].kind, Kind::Time(_)) =>
            {
                return self.give_up();
            }
            Literal::Range { result, from, to, step } => {
                let operands = self.evaluate_all([from, to].into_iter().chain(step), bindings)?;
                let values = self.range(&operands)?.into_iter();
                return Some(values.map(|value| vec![Goal::Bind(*result, value)]).collect());
            }
            Literal::Aggregate(aggregate) => {
                let value = Symbolic::Known(self.aggregate(sample, rule, aggregate, bindings)?);
                return Some(vec![vec![Goal::Bind(aggregate.result, value)]]);
            }
            Literal::Member { .. } => return self.give_up(),
            Literal::False => false,
            other => unknown_variant(other),
        };
        holds.then(|| vec![Vec::new()])
    }

    /// Whether `row` is sure not to match `patterns`.
    fn excludes(&mut self, patterns: &[Term], row: &[Value], bindings: &Bindings) -> bool {
        patterns.iter().zip(row).any(|(pattern, value)| match (pattern, value) {
            (Term::Wildcard, _) => false,
            (Term::Construct(constructor, patterns), Value::Term(other, fields)) => {
                constructor != other || self.excludes(patterns, fields, bindings)
            }
            (Term::Construct(..), _) => true,
            _ => self.evaluate(pattern, bindings).is_some_and(|own| match own {
                Symbolic::Known(own) => own != *value,
                Symbolic::Open(..) | Symbolic::Built(..) => {
                    own.is(Comparator::NotEqual, &Symbolic::Known(value.clone()), &self.facts)
                }
            }),
        })
    }

    /// A row for an atom of an `.infinite` relation, such that the rows of all turns together meet
    /// its constraints: each column is the same at every turn, or is fresh.
    fn make_up(&mut self, atom: &Atom, bindings: &Bindings) -> Option<Vec<Symbolic>> {
        let (entry, schema) = (&self.survey[atom.relation], &self.survey.program.schema);
        self.fresh.as_ref().filter(|_| entry.is_infinite)?;
        let mut row = Vec::new();
        for (term, column) in atom.arguments.iter().zip(&schema[atom.relation].columns) {
            row.push(match schema.types[column.ty].kind {
                _ if is_known(term, bindings) => Some(self.evaluate(term, bindings)?),
                Kind::Number | Kind::Symbol => None,
                Kind::Unsigned | Kind::Float | Kind::Term | Kind::Time(_) => {
                    Some(Symbolic::Known(inhabitant(&schema.types, column.ty)?))
                }
                other => unknown_variant(&other),
            });
        }
        let is_fixed =
            |row: &[Option<Symbolic>], index: usize| matches!(row[index], Some(Symbolic::Known(_)));
        while let Some(unmet) = (entry.constraints.iter()).find(|each| {
            each.left.iter().all(|&index| is_fixed(&row, index)) && !is_fixed(&row, each.right)
        }) {
            let value = inhabitant(&schema.types, schema[atom.relation].columns[unmet.right].ty)?;
            if row[unmet.right].replace(Symbolic::Known(value)).is_some() {
                return None;
            }
        }
        if !row
            .iter()
            .flatten()
            .all(|value| matches!(value, Symbolic::Known(_)) || self.freshness(value).is_some())
        {
            return None;
        }
        self.endless.insert(atom.relation);
        let columns = row.into_iter().zip(schema.kinds(atom.relation));
        Some(columns.map(|(value, kind)| value.unwrap_or_else(|| self.make_fresh(kind))).collect())
    }

    pub(super) fn make_fresh(&mut self, kind: Kind) -> Symbolic {
        let unknown = self.facts.unknown(kind);
        self.fresh.get_or_insert_default().push(unknown.clone());
        Symbolic::Open(kind, unknown)
    }

    /// If `value` is fresh, how many such were made before it.
    pub(super) fn freshness(&self, value: &Symbolic) -> Option<usize> {
        let Symbolic::Open(_, measure) = value else { return None };
        self.fresh.as_ref()?.iter().position(|each| each == measure)
    }

    fn range(&mut self, operands: &[Symbolic]) -> Option<Vec<Symbolic>> {
        let (from, to, step) = match known(operands).as_deref() {
            Some(&[Value::Number(from), Value::Number(to)]) => (from, to, to.cmp(&from) as i64),
            Some(&[Value::Number(from), Value::Number(to), Value::Number(step)]) if step != 0 => {
                (from, to, step)
            }
            _ => {
                self.is_lossy = true;
                let starts = operands.len() == 2
                    && operands[0].is(Comparator::Less, &operands[1], &self.facts);
                return starts.then(|| vec![operands[0].clone()]);
            }
        };
        let all = std::iter::successors(Some(from), |value| value.checked_add(step));
        let values = all.take_while(|&value| step != 0 && to.cmp(&value) == step.cmp(&0));
        let values: Vec<_> =
            values.take(LONGEST_RANGE).map(|value| Symbolic::Known(value.into())).collect();
        self.is_lossy |= values.len() == LONGEST_RANGE;
        Some(values)
    }

    /// Its value, if its parameters are known and all its rows can be found.
    fn aggregate(
        &mut self,
        sample: &Sample,
        rule: &Rule,
        aggregate: &Aggregate,
        bindings: &Bindings,
    ) -> Option<Value> {
        let mut is_decided = rule
            .parameters(aggregate)
            .iter()
            .all(|each| matches!(bindings[each.index()], Some(Symbolic::Known(_))));
        for literal in &aggregate.body {
            literal.walk(&mut |inner| {
                is_decided &= !matches!(inner, Literal::Positive(atom) if !sample.is_complete(atom.relation));
            });
        }
        if !is_decided {
            return self.give_up();
        }
        let was_lossy = std::mem::take(&mut self.is_lossy);
        let start = State {
            bindings: bindings.clone(),
            goals: aggregate.body.iter().map(Goal::Literal).collect(),
        };
        let (mut rows, mut values) = (Vec::new(), Vec::new());
        for solution in self.solve(sample, rule, start, 256) {
            if !rows.contains(&solution) {
                values.extend(
                    aggregate.value.as_ref().and_then(|value| self.evaluate(value, &solution)),
                );
                rows.push(solution);
            }
        }
        let values = known(&values).filter(|_| !self.is_lossy && !self.may_be_undefined);
        self.is_lossy |= was_lossy;
        let Some(values) = values else { return self.give_up() };
        let add = |sum: i64, value: &Value| {
            if let Value::Number(value) = value { sum.checked_add(*value) } else { None }
        };
        match aggregate.aggregator {
            Aggregator::Count => Some((rows.len() as i64).into()),
            Aggregator::Min => values.into_iter().min(),
            Aggregator::Max => values.into_iter().max(),
            Aggregator::Sum if rule.variables[aggregate.result.index()].kind == Kind::Number => {
                values.iter().try_fold(0, add).map(Value::from).or_else(|| self.give_up())
            }
            Aggregator::Set => Some(Value::set(values)),
            Aggregator::Sum | Aggregator::Mean | Aggregator::Every => self.give_up(),
            other => unknown_variant(&other),
        }
    }

    fn evaluate_all<'r>(
        &mut self,
        terms: impl IntoIterator<Item = &'r Term>,
        bindings: &Bindings,
    ) -> Option<Vec<Symbolic>> {
        terms.into_iter().map(|term| self.evaluate(term, bindings)).collect()
    }

    fn evaluate(&mut self, term: &Term, bindings: &Bindings) -> Option<Symbolic> {
        let operands = self.evaluate_all(term.arguments(), bindings)?;
        let made = match term {
            Term::Variable(variable) => {
                return bindings[variable.index()].clone().or_else(|| self.give_up());
            }
            Term::Constant(value) => return Some(Symbolic::Known(value.clone())),
            Term::Wildcard => return self.give_up(),
            Term::Construct(constructor, _) => Ok(Symbolic::build(*constructor, operands)),
            Term::Call(finita_ir::Function::Time(function), Kind::Time(ty), _) => {
                let calendar = self.survey.program.schema.types.calendar(*ty);
                time_call(*function, (*ty, calendar), &operands, &mut self.facts)
            }
            Term::Call(function, kind, _) => call(*function, *kind, &operands, &mut self.facts),
            other => unknown_variant(other),
        };
        match made {
            Ok(value) if value.is_small() => {
                self.is_lossy |= !matches!(value, Symbolic::Known(_));
                return Some(value);
            }
            Ok(_) => {}
            Err(Failure::Overflow) => self.has_overflowed = true,
            Err(Failure::Undefined) => self.may_be_undefined = true,
        }
        self.give_up()
    }

    fn give_up<T>(&mut self) -> Option<T> {
        self.is_lossy = true;
        None
    }
}

fn matches(patterns: &[Term], row: Vec<Symbolic>) -> Vec<Goal<'_>> {
    patterns.iter().zip(row).map(|(pattern, value)| Goal::Match(pattern, value)).collect()
}

/// Whether `goal` can be met or failed without looking rows up.
fn is_ready(rule: &Rule, goal: &Goal, bindings: &Bindings) -> bool {
    let is_bound = |variable: &VariableId| bindings[variable.index()].is_some();
    match goal {
        Goal::Match(term @ Term::Call(..), _) => is_known(term, bindings),
        Goal::Match(..) | Goal::Bind(..) => true,
        Goal::Literal(Literal::Positive(_)) => false,
        Goal::Literal(Literal::Aggregate(aggregate)) => {
            rule.parameters(aggregate).iter().all(is_bound)
        }
        Goal::Literal(Literal::Compare { comparator: Comparator::Equal, left, right, .. }) => {
            is_known(left, bindings) || is_known(right, bindings)
        }
        Goal::Literal(literal) => {
            let mut is_ready = true;
            literal.for_each_term(&mut |term| {
                term.for_each_variable(&mut |each| is_ready &= is_bound(&each))
            });
            is_ready
        }
    }
}

fn is_known(term: &Term, bindings: &Bindings) -> bool {
    let mut is_known = !term.has_wildcard();
    term.for_each_variable(&mut |variable| is_known &= bindings[variable.index()].is_some());
    is_known
}

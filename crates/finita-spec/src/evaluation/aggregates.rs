//! Aggregates that read an infinite relation, or have an open variable as a parameter.
//!
//! The rows of such an aggregate become a relation of their own, with its parameters first. What
//! happens next depends on where that relation is infinite:
//!
//! | Infinite in | Example | The engine aggregates |
//! |---|---|---|
//! | No column | `count : { due(t), t < 600 }` | Those rows |
//! | A local variable | `min t : { due(t), t > 600 }` | One row for each key: its size or its extreme |
//! | A parameter | `tick(t), n = count : { at(t, _) }` | Each distinct slice |

use finita_analysis::functional::{Signature, add_variable, equal, linear, mentions};
use finita_engine::{Cell, Rows};
use finita_ir::{Aggregate, Aggregator, Atom, Kind, Literal, Rule, Term, Value, VariableId};
use finita_transform::functional::{add_helper, safe_part};
use indexmap::{IndexMap, IndexSet};

use super::Evaluator;
use super::narrow::reads;
use super::strata::heads;
use crate::description::{Description, with, without};
use crate::instants::Instants;
use crate::meter::{Halt, Meter};
use crate::terms::{Machine, State};
use crate::time::{Scale, Timeline};
use crate::{Error, Key};

/// An aggregate whose body is one atom, which has a column for each of its variables.
struct Reduced {
    /// The rule that it stands in, without it.
    rule: Rule,
    aggregate: Aggregate,
    rows: Atom,
    /// The parameters, and then the local variables.
    columns: Vec<VariableId>,
    parameters: usize,
}

impl Evaluator {
    /// Rewrites one such aggregate among `rules`, a stratum. False if there is none.
    pub(super) fn resolve_aggregate(
        &mut self,
        signature: &Signature,
        rules: &mut Vec<Rule>,
    ) -> Result<bool, Error> {
        let members = heads(&*rules);
        for index in 0..rules.len() {
            let (rule, open) = (&rules[index], signature.open_variables(&rules[index]));
            let is_open = |literal: &Literal| {
                let mut parameters =
                    aggregate_of(literal).into_iter().flat_map(|each| rule.parameters(each));
                parameters.any(|each| open.contains(&each))
            };
            let is_special = |each: &Literal| {
                is_open(each) || aggregate_of(each).is_some() && signature.is_read_by(each)
            };
            let mut special =
                (0..rule.body.len()).filter(|&at| is_special(&rule.body[at])).peekable();
            if special.peek().is_none() {
                continue;
            }
            let context: Vec<_> = rule
                .body
                .iter()
                .filter(|each| !is_special(each) && !reads(each, &members))
                .cloned()
                .collect();
            let special: Vec<_> = special.collect();
            let find = |context: &[Literal]| {
                special.iter().find_map(|&at| Some((at, rows_body(rule, at, context)?)))
            };
            // An instant that only the recursion binds may be any instant.
            let found = find(&context).or_else(|| {
                let aggregates = special.iter().filter_map(|&at| aggregate_of(&rule.body[at]));
                let mut instants = aggregates
                    .flat_map(|each| rule.parameters(each))
                    .filter(|each| rule.variables[each.index()].kind == Kind::Number);
                instants.find_map(|each| find(&[&context[..], &[self.always(rule, each)]].concat()))
            });
            let (at, body) = found.ok_or(Error::aggregate(rule.origin))?;
            let is_open = is_open(&rule.body[at]);

            let mut reduced = self.reduce(rule, at, body)?;
            let column = self.descriptions.get(&reduced.rows.relation).map(Description::column);
            if let Some(column) = column.filter(|&column| column >= reduced.parameters) {
                self.summarise(&mut reduced, column)?;
            }
            let replacements = if is_open || self.descriptions.contains_key(&reduced.rows.relation)
            {
                self.tabulate(reduced)?
            } else {
                reduced.rule.body.push(Literal::Aggregate(reduced.aggregate));
                vec![reduced.rule]
            };
            rules.splice(index..=index, replacements);
            return Ok(true);
        }
        Ok(false)
    }

    /// An atom that holds of every number, for this `variable` of `rule`.
    fn always(&mut self, rule: &Rule, variable: VariableId) -> Literal {
        let (atom, mut timeline) = (
            add_helper(&mut self.scratch.schema, rule, &[variable]),
            Timeline::new(0, Scale::default()),
        );
        timeline.sets.insert(Key::new(), Instants::all());
        self.signature.set_column(atom.relation, Some(0));
        self.descriptions.insert(atom.relation, Description::Time(timeline));
        Literal::Positive(atom)
    }

    /// Evaluates `body` as the rows of the aggregate at position `at` of `rule`.
    fn reduce(&mut self, rule: &Rule, at: usize, body: Vec<Literal>) -> Result<Reduced, Error> {
        let mut rest = rule.clone();
        let Literal::Aggregate(mut aggregate) = rest.body.remove(at) else {
            unreachable!("it was chosen")
        };
        let mut columns: IndexSet<_> = rule.parameters(&aggregate).into_iter().collect();
        let parameters = columns.len();
        for literal in &aggregate.body {
            match literal {
                Literal::Aggregate(inner) => _ = columns.insert(inner.result),
                _ => literal.for_each_variable(&mut |each| _ = columns.insert(each)),
            }
        }
        let columns = Vec::from_iter(columns);
        let rows = add_helper(&mut self.scratch.schema, rule, &columns);
        self.evaluate_again(vec![Rule::new(
            rows.clone(),
            body,
            rule.variables.clone(),
            rule.origin,
        )])?;
        aggregate.body = vec![Literal::Positive(rows.clone())];
        Ok(Reduced { rule: rest, aggregate, rows, columns, parameters })
    }

    /// Leaves finitely many rows that give the same result, where a local `column` is functional.
    fn summarise(&mut self, reduced: &mut Reduced, column: usize) -> Result<(), Error> {
        let (relation, variable, origin) =
            (reduced.rows.relation, reduced.columns[column], reduced.rule.origin);
        let (description, interner) = (&self.descriptions[&relation], self.model.interner());
        let number = |value: Option<i128>| {
            let value = value.ok_or(Error::aggregate(origin))?;
            i64::try_from(value)
                .map(|each| interner.number(each))
                .map_err(|_| Error::Overflow { origin })
        };
        let slope = reduced.aggregate.value.as_ref().and_then(|value| linear(value, variable));
        let cells: Result<Vec<Cell>, Error> =
            match (reduced.aggregate.aggregator, slope, description) {
                (Aggregator::Count, ..) => {
                    let size = add_variable(&mut reduced.rule, Kind::Number);
                    reduced.columns[column] = size;
                    reduced.aggregate.aggregator = Aggregator::Sum;
                    reduced.aggregate.value = Some(Term::Variable(size));
                    // A check asks only whether there are several, which infinitely many are.
                    let mut checks = self.checks.iter().filter_map(|output| output.sink.check());
                    let several = checks
                        .any(|check| check.stored_key().is_some() && check.origin == origin)
                        .then_some(2);
                    let sizes = description.sizes().into_iter().map(|size| size.or(several));
                    sizes
                        .map(|size| number(size.map(|each| each.try_into().unwrap_or(i128::MAX))))
                        .collect()
                }
                (Aggregator::Min | Aggregator::Max, Some((0, value)), _) => {
                    reduced.aggregate.value = Some(value);
                    Ok(vec![0; description.keys().count()])
                }
                (
                    extreme @ (Aggregator::Min | Aggregator::Max),
                    Some((slope, _)),
                    Description::Time(timeline),
                ) => {
                    let pick = |set: &Instants| {
                        let instant =
                            timeline.extreme(set, (extreme == Aggregator::Min) == (slope > 0));
                        let cell =
                            timeline.scale.cell(instant.ok_or(Error::aggregate(origin))?, interner);
                        cell.ok_or(Error::Overflow { origin })
                    };
                    timeline.sets.values().map(pick).collect()
                }
                _ if description.len().is_none() => return Err(Error::aggregate(origin)),
                _ => return self.list(relation, std::slice::from_ref(&reduced.rule)),
            };
        let mut rows = Rows::new(reduced.columns.len());
        description.keys().zip(cells?).for_each(|(key, cell)| rows.push(&with(key, column, cell)));
        self.forget(relation);
        self.replace_rows(reduced, rows);
        Ok(())
    }

    /// Stores the aggregate's results as a relation, and gives the rules that read that in its place.
    fn tabulate(&mut self, mut reduced: Reduced) -> Result<Vec<Rule>, Error> {
        let (source, result) = (reduced.rows.relation, reduced.aggregate.result);
        let mut shown = reduced.columns[..reduced.parameters].to_vec();
        shown.push(result);
        let results = add_helper(&mut self.scratch.schema, &reduced.rule, &shown);
        match self.descriptions.remove(&source) {
            None => self.aggregate_into(&results, &reduced)?,
            Some(description) => {
                let described = self.aggregate_slices(&mut reduced, description)?;
                self.signature.set_column(results.relation, Some(described.column()));
                self.descriptions.insert(results.relation, described);
            }
        }
        self.forget(source);

        let (mut some, mut none) = (reduced.rule.clone(), reduced.rule);
        some.body.push(Literal::Positive(results.clone()));
        let kind = none.variables[result.index()].kind;
        let zero = match (reduced.aggregate.aggregator, kind) {
            (Aggregator::Set, _) => Value::Set([].into()),
            (Aggregator::Count | Aggregator::Sum, Kind::Float) => 0.0.into(),
            (Aggregator::Count | Aggregator::Sum, Kind::Unsigned) => Value::Unsigned(0),
            (Aggregator::Count | Aggregator::Sum, _) => Value::Number(0),
            _ => return Ok(vec![some]),
        };
        let mut missing = results;
        missing.arguments[reduced.parameters] = Term::Wildcard;
        none.body.push(Literal::Negative(missing));
        none.body.push(equal(kind, Term::Variable(result), Term::Constant(zero)));
        Ok(vec![some, none])
    }

    /// Has the engine aggregate with a number for each slice in place of the open parameter.
    fn aggregate_slices(
        &mut self,
        reduced: &mut Reduced,
        description: Description,
    ) -> Result<Description, Error> {
        let (column, origin) = (description.column(), reduced.rule.origin);
        if reduced
            .aggregate
            .value
            .iter()
            .any(|value| mentions(value, &reduced.columns[column..=column]))
        {
            return Err(Error::aggregate(origin));
        }
        let meter = Meter::new(&self.options, description.pieces() as u64);
        let halted = |halt: Halt| Error::halted(halt, [origin]);
        let (sets, slices): (Vec<_>, Vec<Vec<usize>>) = match &description {
            Description::Time(timeline) => {
                timeline.slices(reduced.parameters - 1, &meter).map_err(halted)?.into_iter().unzip()
            }
            Description::Terms(machine) => {
                let facts = |state: &State| state.facts.iter().map(|&key| key as usize).collect();
                (Vec::new(), machine.states.iter().map(facts).collect())
            }
        };
        let (keys, mut rows) =
            (Vec::from_iter(description.keys()), Rows::new(reduced.columns.len()));
        for (slice, number) in slices.iter().zip(0..) {
            slice.iter().for_each(|&key| rows.push(&with(keys[key], column, number)));
        }
        let mut numbered = Reduced {
            rule: reduced.rule.clone(),
            aggregate: reduced.aggregate.clone(),
            rows: reduced.rows.clone(),
            columns: reduced.columns.clone(),
            ..*reduced
        };
        numbered.columns[column] = add_variable(&mut numbered.rule, Kind::Number);
        numbered.aggregate.result = add_variable(
            &mut numbered.rule,
            reduced.rule.variables[reduced.aggregate.result.index()].kind,
        );
        self.replace_rows(&mut numbered, rows);
        let shown =
            [&numbered.columns[..numbered.parameters], &[numbered.aggregate.result]].concat();
        let results = add_helper(&mut self.scratch.schema, &numbered.rule, &shown);
        self.aggregate_into(&results, &numbered)?;

        let mut places: IndexMap<Key, Vec<usize>> = IndexMap::new();
        for row in self.model.rows(results.relation).iter() {
            places.entry(without(row, column)).or_default().push(row[column] as usize);
        }
        Ok(match description {
            Description::Time(Timeline { scale, .. }) => {
                let mut timeline = Timeline::new(column, scale);
                for (key, slices) in places {
                    let parts = slices.into_iter().map(|slice| sets[slice].clone()).collect();
                    timeline.sets.insert(key, Instants::union(parts, &meter).map_err(halted)?);
                }
                Description::Time(timeline)
            }
            Description::Terms(Machine { mut states, .. }) => {
                states.iter_mut().for_each(|state| state.facts.clear());
                for (slices, key) in places.values().zip(0..) {
                    slices.iter().for_each(|&state| states[state].facts.push(key));
                }
                let key =
                    |key: u32| places.get_index(key as usize).expect("it was numbered").0.clone();
                Description::Terms(Machine::minimal(column, key, states))
            }
        })
    }

    /// Derives `results`, the parameters and the result, for each group that has rows.
    fn aggregate_into(&mut self, results: &Atom, reduced: &Reduced) -> Result<(), Error> {
        let mut groups = reduced.rows.clone();
        groups.arguments[reduced.parameters..].fill(Term::Wildcard);
        let body = vec![Literal::Positive(groups), Literal::Aggregate(reduced.aggregate.clone())];
        self.run_plainly(vec![Rule::new(
            results.clone(),
            body,
            reduced.rule.variables.clone(),
            reduced.rule.origin,
        )])
    }

    /// Makes the aggregate read `rows`, under the columns that it has now.
    fn replace_rows(&mut self, reduced: &mut Reduced, rows: Rows) {
        reduced.rows = add_helper(&mut self.scratch.schema, &reduced.rule, &reduced.columns);
        reduced.aggregate.body = vec![Literal::Positive(reduced.rows.clone())];
        self.model.declare(&self.scratch.schema);
        self.model.insert(reduced.rows.relation, &[rows]);
    }
}

/// The body of the aggregate at position `at` of `rule`, beside as much of `context` as is safe,
/// unless a parameter is then left unbound.
fn rows_body(rule: &Rule, at: usize, context: &[Literal]) -> Option<Vec<Literal>> {
    let aggregate = aggregate_of(&rule.body[at])?;
    let parameters = rule.parameters(aggregate);
    let context = if parameters.is_empty() { &[] } else { context };
    let (body, bindings) = safe_part(rule, [&aggregate.body[..], context].concat());
    parameters.iter().all(|&each| bindings.contains(each)).then_some(body)
}

fn aggregate_of(literal: &Literal) -> Option<&Aggregate> {
    if let Literal::Aggregate(aggregate) = literal { Some(aggregate) } else { None }
}

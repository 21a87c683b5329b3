//! Which columns and rows of each relation can matter, so that a source need send no others.
//!
//! With only `senior(n) :- emp(n, "cs", age, _), age > 60.`, the last column of `emp` is not read,
//! and nor is a row unless its second is `"cs"` and its third above 60.

use finita_ir::{Atom, Comparator, Kind, Literal, Program, Rule, Term, Value};

use crate::{dependencies, selective_strata};

/// With more alternatives or listed values than this, all rows are asked for.
const MOST_CHOICES: usize = 100;

/// A part of a relation that gives the same outputs as the whole.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Demand {
    /// Whether each column is read. One that is not may hold any value.
    pub columns: Vec<bool>,
    /// A row matters only if it meets all the conditions of one of these, which are on read columns.
    pub rows: Vec<Vec<Condition>>,
}

/// A column stands in this comparison to one of some values.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Condition {
    /// The column, from 0.
    pub column: usize,
    /// With the column on its left. Unless it is `=`, there is one value, and that is a `number`.
    pub comparator: Comparator,
    /// The values.
    pub values: Vec<Value>,
}

impl Demand {
    /// All of a relation with so many columns.
    pub fn whole(arity: usize) -> Self {
        Demand { columns: vec![true; arity], rows: vec![Vec::new()] }
    }
}

/// The demand on each relation of a program in the core language.
pub fn demands(program: &Program) -> Vec<Demand> {
    let arities = program.schema.relations().map(|(_, relation)| relation.columns.len());
    let nothing = |arity| Demand { columns: vec![false; arity], rows: Vec::new() };
    let (mut demands, facts) = (Vec::from_iter(arities.map(nothing)), facts(program));
    let mut is_whole = selective_strata(program);
    let is_needed = needed(program);
    for rule in program.rules.iter().filter(|rule| is_needed[rule.head.relation.index()]) {
        let mut uses = vec![0_u32; rule.variables.len()];
        let mut count = |variable: finita_ir::VariableId| uses[variable.index()] += 1;
        rule.head.arguments.iter().for_each(|term| term.for_each_variable(&mut count));
        rule.body.iter().for_each(|literal| literal.for_each_variable(&mut count));
        for literal in &rule.body {
            literal.walk(&mut |inner| {
                let (Literal::Positive(atom) | Literal::Negative(atom)) = inner else { return };
                // An aggregate counts the values of a variable, even if nothing else reads it.
                let is_top = std::ptr::eq(inner, literal);
                let is_idle = |term: &Term| {
                    *term == Term::Wildcard
                        || is_top && term.variable().is_some_and(|it| uses[it.index()] == 1)
                };
                let demand = &mut demands[atom.relation.index()];
                for (is_read, term) in demand.columns.iter_mut().zip(&atom.arguments) {
                    *is_read |= !is_idle(term);
                }
                let context = (is_top && inner.positive().is_some()).then_some(rule);
                let conditions = conditions(atom, context, &facts);
                if demand.rows.len() <= MOST_CHOICES && !demand.rows.contains(&conditions) {
                    demand.rows.push(conditions);
                }
            });
        }
    }
    let outputs = program.outputs.iter().map(|output| output.relation);
    let keyed = program.checked_keys().map(|key| key.relation);
    let functions = program.functions.iter().map(|function| function.relation);
    for relation in outputs.chain(keyed).chain(functions).chain(program.merging.relations()) {
        is_whole[relation.index()] = true;
    }
    for ((id, relation), demand) in program.schema.relations().zip(&mut demands) {
        if is_whole[id.index()] || relation.period.is_some() || relation.policy.is_equivalence {
            *demand = Demand::whole(relation.columns.len());
        } else if demand.rows.len() > MOST_CHOICES || demand.rows.iter().any(Vec::is_empty) {
            demand.rows = vec![Vec::new()];
        }
    }
    demands
}

/// Whether an output or a check depends on each relation.
pub fn needed(program: &Program) -> Vec<bool> {
    let mut reads = vec![Vec::new(); program.schema.relations().len()];
    program.rules.iter().flat_map(dependencies).for_each(|it| reads[it.head.index()].push(it.body));
    let mut open = Vec::from_iter(program.outputs.iter().map(|output| output.relation));
    open.extend(program.checked_keys().map(|key| key.relation).chain(program.merging.relations()));
    let mut is_needed = vec![false; reads.len()];
    while let Some(relation) = open.pop() {
        is_needed[relation.index()] = true;
        open.append(&mut reads[relation.index()]);
    }
    is_needed
}

/// The rows of each relation that has only a few facts, as the seeds of magic sets do.
fn facts(program: &Program) -> Vec<Option<Vec<&[Term]>>> {
    let mut facts = vec![Some(Vec::new()); program.schema.relations().len()];
    program.inputs.iter().for_each(|input| facts[input.relation.index()] = None);
    for rule in &program.rules {
        let is_fact =
            rule.body.is_empty() && rule.head.arguments.iter().all(|it| constant(it).is_some());
        match &mut facts[rule.head.relation.index()] {
            Some(rows) if is_fact && rows.len() < MOST_CHOICES => {
                rows.push(&rule.head.arguments[..])
            }
            other => *other = None,
        }
    }
    facts
}

/// What a row must meet to match `atom` and, if that is a positive atom of `rule`, to pass the rest.
fn conditions(atom: &Atom, rule: Option<&Rule>, facts: &[Option<Vec<&[Term]>>]) -> Vec<Condition> {
    let mut conditions = Vec::new();
    for (column, term) in atom.arguments.iter().enumerate() {
        let mut add =
            |comparator, values| conditions.push(Condition { column, comparator, values });
        constant(term).into_iter().for_each(|value| add(Comparator::Equal, vec![value]));
        for literal in rule.filter(|_| term.variable().is_some()).iter().flat_map(|it| &it.body) {
            if let Literal::Compare { comparator, kind, left, right } = literal
                && (*comparator == Comparator::Equal || *kind == Kind::Number)
            {
                let sides = [(left, *comparator, right), (right, comparator.flipped(), left)];
                for (_, comparator, other) in sides.into_iter().filter(|side| side.0 == term) {
                    constant(other).into_iter().for_each(|value| add(comparator, vec![value]));
                }
            } else if let Some(other) = literal.positive().filter(|&it| !std::ptr::eq(it, atom))
                && let Some(rows) =
                    facts[other.relation.index()].as_ref().filter(|it| !it.is_empty())
                && let Some(at) = other.arguments.iter().position(|it| it == term)
            {
                add(Comparator::Equal, rows.iter().filter_map(|row| constant(&row[at])).collect());
            }
        }
    }
    conditions
}

fn constant(term: &Term) -> Option<Value> {
    if let Term::Constant(value) = term { Some(value.clone()) } else { None }
}

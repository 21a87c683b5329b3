//! Finds every assignment that satisfies a body, by backtracking.
//!
//! A literal that meets an undefined result is set aside and binds nothing, and so is one that
//! then never gets its inputs. An assignment that satisfies all the rest is a fault.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use finita_ir::{
    Aggregate, Atom, Comparator, Kind, Literal, RelationId, Term, Types, Value, VariableId,
    unknown_variant,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::builtin::{self, Undefined};
use super::goal::{Clause, Goal};
use crate::{OverBudget, Row};

type Assignment = Vec<Option<Value>>;

/// Rows by their values in some of the columns.
type Index<'a> = FxHashMap<Row, Vec<&'a Row>>;

/// Which columns of which relation an [`Index`] is keyed by.
type IndexName = (RelationId, Vec<usize>);

/// One application of one rule to the relations as they stand.
pub(super) struct Search<'a> {
    relations: &'a BTreeMap<RelationId, BTreeSet<Row>>,
    indexes: RefCell<FxHashMap<IndexName, Rc<Index<'a>>>>,
    types: &'a Types,
    wrap: bool,
    budget: Cell<u64>,
}

/// What a rule gave.
#[derive(Default)]
pub(super) struct Derived {
    pub(super) rows: FxHashSet<Row>,
    pub(super) undefined: bool,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        relations: &'a BTreeMap<RelationId, BTreeSet<Row>>,
        types: &'a Types,
        wrap: bool,
        budget: u64,
    ) -> Self {
        Search { relations, indexes: RefCell::default(), types, wrap, budget: Cell::new(budget) }
    }

    /// What is left of the budget.
    pub(super) fn budget(&self) -> u64 {
        self.budget.get()
    }

    pub(super) fn derive(&self, clause: &Clause) -> Result<Derived, OverBudget> {
        let mut derived = Derived::default();
        let goals: Vec<_> = clause.goals.iter().collect();
        self.solve(&goals, &vec![None; clause.variables], false, &mut |found| match found
            .and_then(|found| self.values(&clause.head.arguments, found))
        {
            Ok(row) => _ = derived.rows.insert(row),
            Err(Undefined) => derived.undefined = true,
        });
        if self.budget() == 0 { Err(OverBudget) } else { Ok(derived) }
    }

    /// Reports each way to extend `known` over `goals`. `faulty` says that a literal was set aside.
    fn solve(
        &self,
        goals: &[&Goal],
        known: &Assignment,
        faulty: bool,
        report: &mut dyn FnMut(Result<&Assignment, Undefined>),
    ) {
        if !self.spend() {
            return;
        }
        let Some(next) = choose(goals, known) else {
            assert!(faulty || goals.is_empty(), "a safe rule binds all its variables");
            return report(if faulty { Err(Undefined) } else { Ok(known) });
        };
        let mut rest = goals.to_vec();
        match self.extensions(rest.remove(next), known) {
            Ok(all) => all.iter().for_each(|each| self.solve(&rest, each, faulty, report)),
            Err(Undefined) => self.solve(&rest, known, true, report),
        }
    }

    /// Each extension of `known` under which `goal` holds.
    fn extensions(&self, goal: &Goal, known: &Assignment) -> Result<Vec<Assignment>, Undefined> {
        let only_if = |holds: bool| if holds { vec![known.clone()] } else { Vec::new() };
        let bind = |pattern: &Term, value: &Value| {
            let mut extended = known.clone();
            Ok(self.unify(pattern, value, &mut extended)?.then_some(extended))
        };
        let bind_each = |result: VariableId, values: Vec<Value>| {
            let pattern = Term::Variable(result);
            values.iter().filter_map(|value| bind(&pattern, value).transpose()).collect()
        };
        Ok(match &goal.literal {
            Literal::Positive(atom) => self.matches(atom, known)?,
            Literal::Negative(atom) => only_if(self.matches(atom, known)?.is_empty()),
            Literal::Compare { comparator: Comparator::Equal, left, right, .. } => {
                let (ground, pattern) =
                    if is_ground(left, known) { (left, right) } else { (right, left) };
                bind(pattern, &self.value(ground, known)?)?.into_iter().collect()
            }
            Literal::Compare { comparator, left, right, .. } => {
                let (left, right) = (self.value(left, known)?, self.value(right, known)?);
                only_if(builtin::compare(*comparator, &left, &right))
            }
            Literal::Text { test, negated, pattern, text } => {
                let (pattern, text) = (self.value(pattern, known)?, self.value(text, known)?);
                only_if(builtin::test(*test, &pattern, &text) == Some(!negated))
            }
            Literal::Member { negated, member, set, .. } => {
                let set = self.value(set, known)?;
                let found =
                    builtin::members(&set).iter().filter_map(|each| bind(member, each).transpose());
                let found: Vec<_> = found.collect::<Result<_, _>>()?;
                if *negated { only_if(found.is_empty()) } else { found }
            }
            Literal::Range { result, from, to, step } => {
                let step = step.as_ref().map(|step| self.value(step, known)).transpose()?;
                let values: Box<dyn Iterator<Item = Value>> =
                    match (self.value(from, known)?, self.value(to, known)?) {
                        (Value::Time(ty, from), Value::Time(_, to)) => Box::new(
                            self.types
                                .calendar(ty)
                                .instants(from, to)
                                .map(move |time| Value::Time(ty, time)),
                        ),
                        (from, to) => Box::new(builtin::range(from, to, step)),
                    };
                return bind_each(*result, values.take_while(|_| self.spend()).collect());
            }
            Literal::Aggregate(aggregate) => {
                let value = self.aggregate(aggregate, goal, known)?;
                return bind_each(aggregate.result, value.into_iter().collect());
            }
            Literal::False => Vec::new(),
            other => unknown_variant(other),
        })
    }

    fn aggregate(
        &self,
        aggregate: &Aggregate,
        goal: &Goal,
        known: &Assignment,
    ) -> Result<Option<Value>, Undefined> {
        let mut distinct = FxHashSet::default();
        let goals: Vec<_> = goal.inner.iter().collect();
        self.solve(&goals, known, false, &mut |found| _ = distinct.insert(found.cloned()));
        let one = Term::Constant(Value::Number(1));
        let term = aggregate.value.as_ref().unwrap_or(&one);
        let values = distinct.into_iter().map(|found| self.value(term, &found?));
        let values = values.collect::<Result<_, _>>()?;
        builtin::aggregate(aggregate.aggregator, goal.kind, values, self.wrap)
    }

    /// An extension of `known` for each row that `atom` matches.
    fn matches(&self, atom: &Atom, known: &Assignment) -> Result<Vec<Assignment>, Undefined> {
        let columns: Vec<_> =
            (0..atom.arguments.len()).filter(|&at| is_ground(&atom.arguments[at], known)).collect();
        let key = self.values(columns.iter().map(|&at| &atom.arguments[at]), known)?;
        let mut found = Vec::new();
        'rows: for row in self.index(atom.relation, columns).get(&key).into_iter().flatten() {
            let mut extended = known.clone();
            self.spend();
            for (pattern, value) in atom.arguments.iter().zip(*row) {
                if !self.unify(pattern, value, &mut extended)? {
                    continue 'rows;
                }
            }
            found.push(extended);
        }
        Ok(found)
    }

    fn index(&self, relation: RelationId, columns: Vec<usize>) -> Rc<Index<'a>> {
        let build = |(_, columns): &IndexName| {
            let mut index = Index::default();
            for row in &self.relations[&relation] {
                let key = columns.iter().map(|&column| row[column].clone()).collect();
                index.entry(key).or_default().push(row);
                self.spend();
            }
            Rc::new(index)
        };
        self.indexes.borrow_mut().entry((relation, columns)).or_insert_with_key(build).clone()
    }

    /// Matches `value` against `pattern`, binding the variables that have no value yet.
    fn unify(
        &self,
        pattern: &Term,
        value: &Value,
        known: &mut Assignment,
    ) -> Result<bool, Undefined> {
        Ok(match pattern {
            Term::Wildcard => true,
            Term::Variable(id) => known[id.index()].get_or_insert_with(|| value.clone()) == value,
            Term::Constant(_) | Term::Call(..) => self.value(pattern, known)? == *value,
            Term::Construct(constructor, patterns) => {
                let Value::Term(actual, fields) = value else { return Ok(false) };
                let mut holds = actual == constructor;
                for (pattern, field) in patterns.iter().zip(fields.iter()) {
                    holds = holds && self.unify(pattern, field, known)?;
                }
                holds
            }
            other => unknown_variant(other),
        })
    }

    fn value(&self, term: &Term, known: &Assignment) -> Result<Value, Undefined> {
        Ok(match term {
            Term::Variable(id) => known[id.index()].clone().expect("the literal waited for it"),
            Term::Wildcard => panic!("a wildcard stands only in a pattern"),
            Term::Constant(value) => value.clone(),
            Term::Construct(id, fields) => Value::Term(*id, self.values(fields, known)?.into()),
            Term::Call(function, Kind::Time(ty), arguments) => {
                builtin::time_call(*function, self.types, *ty, &self.values(arguments, known)?)?
            }
            Term::Call(function, _, arguments) => {
                builtin::call(*function, &self.values(arguments, known)?, self.wrap)?
            }
            other => unknown_variant(other),
        })
    }

    fn values<'t>(
        &self,
        terms: impl IntoIterator<Item = &'t Term>,
        known: &Assignment,
    ) -> Result<Row, Undefined> {
        terms.into_iter().map(|term| self.value(term, known)).collect()
    }

    /// Counts one step, and says whether any budget is left.
    fn spend(&self) -> bool {
        self.budget.set(self.budget().saturating_sub(1));
        self.budget() > 0
    }
}

/// The goal to try next. Any that is ready gives the same answers; this order gives them soonest.
fn choose(goals: &[&Goal], known: &Assignment) -> Option<usize> {
    let is_known = |variable: &VariableId| known[variable.index()].is_some();
    let priority = |goal: &Goal| {
        if let Literal::Positive(atom) = &goal.literal {
            return Some(atom.arguments.iter().filter(|term| is_ground(term, known)).count());
        }
        let mut ready = goal.needs.iter().all(is_known);
        if let Literal::Compare { comparator: Comparator::Equal, left, right, .. } = &goal.literal {
            let binds = |from, to: &Term| is_ground(from, known) && !matches!(to, Term::Call(..));
            ready |= binds(left, right) || binds(right, left);
        }
        ready.then_some(usize::MAX)
    };
    let ranked = goals.iter().enumerate().filter_map(|(at, goal)| Some((priority(goal)?, at)));
    ranked.max().map(|(_, at)| at)
}

fn is_ground(term: &Term, known: &Assignment) -> bool {
    if let Term::Variable(variable) = term {
        return known[variable.index()].is_some();
    }
    *term != Term::Wildcard && term.arguments().iter().all(|each| is_ground(each, known))
}

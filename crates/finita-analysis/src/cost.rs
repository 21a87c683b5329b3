//! How large each relation is likely to be, from the sizes of the inputs alone.
//!
//! These are the estimates of Selinger and others, "Access Path Selection in a Relational Database
//! Management System": values are spread evenly and columns are independent. A recursion runs on
//! the estimates, and no relation outgrows the product of its columns' values.

use finita_ir::{Atom, Comparator, Literal, Program, Rule, Term};

use crate::{dependencies, strata};

/// The share of rows that passes an inequality or another test.
const PASSING: f64 = 1.0 / 3.0;
/// The rounds that a recursion is taken to run, if its estimates do not settle before.
const ROUNDS: usize = 32;

/// How many rows a relation has, and how many values each of its columns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Size {
    /// The rows.
    pub rows: f64,
    /// The different values in each column.
    pub values: Vec<f64>,
}

/// The estimate for one relation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Its size.
    pub size: Size,
    /// The rows that are loaded for it, and those that the steps of its rules pass on.
    pub work: f64,
}

impl Size {
    /// A size from its parts.
    pub fn new(rows: f64, values: Vec<f64>) -> Self {
        Size { rows, values }
    }

    fn empty(arity: usize) -> Self {
        Size::new(0.0, vec![0.0; arity])
    }

    /// Different facts bring values of their own, and rules mostly bring the same ones.
    fn add(&mut self, other: &Size, are_values_new: bool) {
        self.rows += other.rows;
        for (own, &other) in self.values.iter_mut().zip(&other.values) {
            *own = if are_values_new { *own + other } else { own.max(other) };
        }
        self.rows = self.rows.min(self.values.iter().product());
    }
}

/// The estimate for each relation of `program`, given the size of each of its inputs.
pub fn costs(program: &Program, inputs: &[Size]) -> Vec<Cost> {
    let nothing = |arity| Cost { size: Size::empty(arity), work: 0.0 };
    let mut given =
        Vec::from_iter(program.schema.relations().map(|it| nothing(it.1.columns.len())));
    for (input, size) in program.inputs.iter().zip(inputs) {
        given[input.relation.index()].size.add(size, true);
        given[input.relation.index()].work += size.rows;
    }
    let mut rules = vec![Vec::new(); given.len()];
    program.rules.iter().for_each(|rule| rules[rule.head.relation.index()].push(rule));
    let (mut costs, edges) =
        (given.clone(), Vec::from_iter(program.rules.iter().flat_map(dependencies)));
    for stratum in strata(given.len(), &edges).strata {
        for _ in 0..ROUNDS {
            let mut has_grown = false;
            for relation in stratum.relations.iter().map(|relation| relation.index()) {
                let mut next = given[relation].clone();
                for rule in &rules[relation] {
                    let Cost { size, work } = apply(rule, &costs);
                    next.size.add(&size, rule.body.is_empty() || has_own_values(rule));
                    next.work += work;
                }
                has_grown |= next.size.rows > costs[relation].size.rows * 1.001;
                costs[relation] = next;
            }
            if !has_grown {
                break;
            }
        }
    }
    costs
}

fn has_own_values(rule: &Rule) -> bool {
    rule.head.arguments.iter().any(|term| !term.arguments().is_empty())
}

/// Some rows in a pipeline, and the number of values of each variable that is bound.
#[derive(Clone)]
struct Partial {
    rows: f64,
    values: Vec<Option<f64>>,
}

/// Joins the atoms greedily, always the one that leaves the fewest rows.
fn apply(rule: &Rule, costs: &[Cost]) -> Cost {
    let mut partial = Partial { rows: 1.0, values: vec![None; rule.variables.len()] };
    let (mut atoms, mut work) =
        (Vec::from_iter(rule.body.iter().filter_map(Literal::positive)), 0.0);
    let mut others = Vec::from_iter(rule.body.iter().filter(|it| it.positive().is_none()));
    loop {
        others.retain(|literal| !partial.restrict(literal, false));
        let joined =
            atoms.iter().map(|atom| partial.join(atom, &costs[atom.relation.index()].size));
        let Some((at, best)) = joined.enumerate().min_by(|a, b| a.1.rows.total_cmp(&b.1.rows))
        else {
            break;
        };
        atoms.swap_remove(at);
        work += best.rows;
        partial = best;
    }
    others.into_iter().for_each(|literal| _ = partial.restrict(literal, true));
    let values = Vec::from_iter(rule.head.arguments.iter().map(|term| partial.values_of(term)));
    let size = Size::new(partial.rows.min(values.iter().product()), values);
    Cost { size, work: work.max(partial.rows) }
}

impl Partial {
    fn join(&self, atom: &Atom, size: &Size) -> Partial {
        let mut joined = Partial { rows: self.rows * size.rows, ..self.clone() };
        for (term, &values) in atom.arguments.iter().zip(&size.values) {
            if joined.is_known(term) {
                joined.rows /= values.max(joined.values_of(term)).max(1.0);
            }
            term.for_each_variable(&mut |variable| {
                let own = &mut joined.values[variable.index()];
                *own = Some(own.map_or(values, |own| own.min(values)));
            });
        }
        joined.rows = joined.rows.min(f64::MAX);
        joined
    }

    /// Applies a literal that is no positive atom, if it can run or it `must`. It says if it did.
    fn restrict(&mut self, literal: &Literal, must: bool) -> bool {
        let mut is_ready = true;
        literal.for_each_variable(&mut |it| is_ready &= self.values[it.index()].is_some());
        if let Some([left, right]) = literal.equation()
            && let Some(known) = [left, right].into_iter().find(|it| self.is_known(it) || must)
        {
            let values = self.values_of(known);
            if is_ready {
                self.rows /= self.values_of(left).max(self.values_of(right)).max(1.0);
            }
            literal.for_each_variable(&mut |it| _ = self.values[it.index()].get_or_insert(values));
            return true;
        } else if !is_ready && !must {
            return false;
        }
        if let Literal::Range { from: Term::Constant(from), to: Term::Constant(to), .. } = literal
            && let (finita_ir::Value::Number(from), finita_ir::Value::Number(to)) = (from, to)
            && !is_ready
        {
            self.rows *= from.abs_diff(*to) as f64;
        } else if *literal == Literal::False {
            self.rows = 0.0;
        } else if is_ready
            && !matches!(literal, Literal::Compare { comparator: Comparator::NotEqual, .. })
        {
            self.rows *= PASSING;
        }
        literal.for_each_variable(&mut |it| _ = self.values[it.index()].get_or_insert(self.rows));
        true
    }

    fn is_known(&self, term: &Term) -> bool {
        !term.has_wildcard() && !term.has_variable(&|it| self.values[it.index()].is_none())
    }

    fn values_of(&self, term: &Term) -> f64 {
        let mut values = 1.0;
        term.for_each_variable(&mut |it| values *= self.values[it.index()].unwrap_or(self.rows));
        values.min(self.rows.max(1.0))
    }
}

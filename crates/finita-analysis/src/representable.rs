//! A sufficient test that a relation which may be infinite has a finite description.
//!
//! Chomicki and Imieliński show that the model of *functional* rules has one. In those, only one
//! column of a relation may be infinite, and a rule carries at most one variable through such
//! columns, under constructors and sums whose other arguments are finite.

use finita_ir::{Atom, Function, Kind, Literal, Program, Rule, Term, VariableId};

use crate::{Finiteness, dependencies};

/// For each relation, by id: nothing if it is finite or its rules are functional, or else the index
/// of a rule that it rests on and that is not. `verdicts` are those of [`finiteness`](crate::finiteness).
pub fn unrepresentable(program: &Program, verdicts: &[Option<Finiteness>]) -> Vec<Option<usize>> {
    let mut shapes: Vec<_> = verdicts.iter().map(Shape::of).collect();
    program.infinite.iter().for_each(|relation| shapes[relation.index()] = Shape::Other);
    let (mut causes, mut readers) = (vec![None; shapes.len()], vec![Vec::new(); shapes.len()]);
    let mut pending = Vec::new();
    for (index, rule) in program.rules.iter().enumerate() {
        let head = rule.head.relation.index();
        if shapes[head] != Shape::Finite && !rule.body.is_empty() {
            dependencies(rule).iter().for_each(|read| readers[read.body.index()].push(head));
            pending.extend((!is_functional(rule, &shapes)).then_some((head, index)));
        }
    }
    // A relation's own rule is blamed before those that it rests on.
    let mut pending = std::collections::VecDeque::from(pending);
    while let Some((relation, rule)) = pending.pop_front() {
        if causes[relation].is_none() {
            causes[relation] = Some(rule);
            pending.extend(readers[relation].iter().map(|&reader| (reader, rule)));
        }
    }
    causes
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Finite,
    /// Finite but for this column.
    Functional(usize),
    Other,
}

impl Shape {
    fn of(verdict: &Option<Finiteness>) -> Shape {
        match verdict {
            None | Some(Finiteness::Finite(_)) => Shape::Finite,
            Some(Finiteness::Infinite(_, doubt) | Finiteness::Unknown(doubt)) => {
                if doubt.is_alone {
                    Shape::Functional(doubt.column.index)
                } else {
                    Shape::Other
                }
            }
        }
    }
}

fn is_functional(rule: &Rule, shapes: &[Shape]) -> bool {
    let shape = |atom: &Atom| shapes[atom.relation.index()];
    let (mut functional, mut finite) = (Vec::new(), Vec::new());
    let mut is_plain = matches!(shape(&rule.head), Shape::Functional(_));
    for literal in &rule.body {
        if let Literal::Positive(atom) = literal {
            is_plain &= shape(atom) != Shape::Other;
            for (index, term) in atom.arguments.iter().enumerate() {
                if shape(atom) == Shape::Functional(index) {
                    functional.push(term);
                } else if let Term::Variable(variable) = term {
                    finite.push(*variable);
                }
            }
        } else {
            literal.walk(&mut |inner| {
                if let Literal::Positive(atom) | Literal::Negative(atom) = inner {
                    is_plain &= shape(atom) == Shape::Finite;
                }
            });
        }
    }
    let mut carried = Vec::new();
    functional.iter().for_each(|term| term.for_each_variable(&mut |each| carried.push(each)));
    carried.retain(|variable| !finite.contains(variable));
    let Some(&variable) = carried.first() else { return is_plain };
    if let Shape::Functional(index) = shape(&rule.head) {
        functional.push(&rule.head.arguments[index]);
    }

    let mut occurrences = 0;
    let mut count = |each| occurrences += usize::from(each == variable);
    rule.head.arguments.iter().for_each(|term| term.for_each_variable(&mut count));
    rule.body.iter().for_each(|literal| literal.for_each_variable(&mut count));
    is_plain
        && carried.iter().all(|&each| each == variable)
        && functional.iter().filter(|term| carries(term, variable)).count() == occurrences
}

/// Whether `variable` stands in `term` under nothing but constructors and sums.
fn carries(term: &Term, variable: VariableId) -> bool {
    let is_successor =
        matches!(term, Term::Construct(..) | Term::Call(Function::Add, Kind::Number, _));
    *term == Term::Variable(variable)
        || is_successor && term.arguments().iter().any(|each| carries(each, variable))
}

//! Prints one rule, so that the scoping of the language gives its variables back.

use std::collections::HashSet;
use std::fmt::{self, Display, Formatter, from_fn};

use super::{commas, quoted};
use crate::{
    Aggregate, Aggregator, Atom, Dependency, DependencyKind, Function, Kind, Literal, RelationId,
    Rule, Term, TimeFunction, Types, Value, VariableId,
};

pub(super) struct RulePrinter<'a, 'n> {
    types: &'a Types,
    relation: &'a dyn Fn(RelationId) -> &'n str,
    rule: &'a Rule,
    pub(super) names: Vec<String>,
    /// What stands before the name of a constructor.
    pub(super) sigil: &'static str,
    /// A name that no variable has.
    spare: String,
}

impl<'a, 'n> RulePrinter<'a, 'n> {
    pub(super) fn new(
        types: &'a Types,
        relation: &'a dyn Fn(RelationId) -> &'n str,
        rule: &'a Rule,
    ) -> Self {
        let written: HashSet<_> =
            rule.variables.iter().filter_map(|each| each.name.as_deref()).collect();
        let (mut used, mut number) = (HashSet::new(), 0);
        let mut fresh = |stem: &str| loop {
            number += 1;
            let name = format!("{stem}_{number}");
            if !written.contains(name.as_str()) {
                break name;
            }
        };
        let blank = blank_variables(rule);
        let names =
            rule.variables.iter().zip(blank).map(|(variable, blank)| match &variable.name {
                Some(name) if used.insert(name) => name.clone(),
                Some(name) => fresh(name),
                None if blank => "_".to_owned(),
                None => fresh("v"),
            });
        let names = names.collect();
        RulePrinter { types, relation, rule, names, sigil: "$", spare: fresh("v") }
    }

    pub(super) fn rule(&self, f: &mut Formatter) -> fmt::Result {
        self.atom(f, &self.rule.head)?;
        if let Some([lesser, greater]) = self.rule.subsumption() {
            let mut rest = self.rule.body.clone();
            f.write_str(" <= ")?;
            self.literal(f, &rest.remove(greater))?;
            rest.remove(lesser);
            f.write_str(" :- ")?;
            self.conjunction(f, &rest)?;
        } else if !self.rule.body.is_empty() {
            f.write_str(" :- ")?;
            self.body(f)?;
        }
        f.write_str(".")
    }

    /// The printer's rule must be the dependency's [conjunction](Dependency::as_conjunction).
    pub(super) fn dependency(&self, f: &mut Formatter, dependency: &Dependency) -> fmt::Result {
        let (premise, conclusion) = self.rule.body.split_at(dependency.premise.len());
        if let Some(message) = &dependency.message {
            write!(f, ".constraint {} :- ", quoted(message))?;
            return self.conjunction(f, premise).and_then(|()| f.write_str("."));
        }
        write!(f, "{} ", dependency.kind.directive())?;
        self.conjunction(f, premise)?;
        f.write_str(if dependency.kind == DependencyKind::View { " :- " } else { " -> " })?;
        self.conjunction(f, conclusion)?;
        f.write_str(".")
    }

    pub(super) fn body(&self, f: &mut Formatter) -> fmt::Result {
        self.conjunction(f, &self.rule.body)
    }

    fn conjunction(&self, f: &mut Formatter, literals: &[Literal]) -> fmt::Result {
        if literals.is_empty() {
            return f.write_str("true");
        }
        commas(literals, |f, literal| self.literal(f, literal)).fmt(f)
    }

    pub(super) fn literal(&self, f: &mut Formatter, literal: &Literal) -> fmt::Result {
        let show = |term| from_fn(move |f| self.term(f, term));
        match literal {
            Literal::Positive(atom) => self.atom(f, atom),
            Literal::Negative(atom) => f.write_str("!").and_then(|()| self.atom(f, atom)),
            // A bare `_` may not be a side, but a field may.
            Literal::Compare { left, right, .. } if [left, right].contains(&&Term::Wildcard) => {
                write!(f, "[{}] = [{}]", show(left), show(right))
            }
            Literal::Compare { comparator, left, right, .. } => {
                // A record takes its type from a variable on the other side, and else needs a cast.
                let side = |term, other: &Term| {
                    let ty = self.record_type(term).filter(|_| other.variable().is_none());
                    from_fn(move |f| match ty {
                        Some(ty) => write!(f, "as({}, {ty})", show(term)),
                        None => self.term(f, term),
                    })
                };
                write!(f, "{} {} {}", side(left, right), comparator.name(), side(right, left))
            }
            Literal::Text { test, negated, pattern, text } => {
                let sign = if *negated { "!" } else { "" };
                write!(f, "{sign}{}({}, {})", test.name(), show(pattern), show(text))
            }
            Literal::Member { negated: false, member, set, .. } => {
                write!(f, "{} in {}", show(member), show(set))
            }
            Literal::Member { member, set, .. } => {
                write!(f, "!({} in {})", show(member), show(set))
            }
            Literal::Range { result, from, to, .. }
                if matches!(self.rule.variables[result.index()].kind, Kind::Time(_)) =>
            {
                write!(f, "{} in {}..{}", self.names[result.index()], show(from), show(to))
            }
            Literal::Range { result, from, to, step } => {
                write!(f, "{} = range({}, {}", self.names[result.index()], show(from), show(to))?;
                step.iter().try_for_each(|step| write!(f, ", {}", show(step)))?;
                f.write_str(")")
            }
            Literal::Aggregate(aggregate) => self.aggregate(f, aggregate),
            Literal::False => f.write_str("false"),
        }
    }

    /// The name of the type of `term`, if it is written in brackets.
    fn record_type(&self, term: &Term) -> Option<&str> {
        let Term::Construct(id, _) = term else { return None };
        let constructor = &self.types[*id];
        constructor.name.is_none().then(|| self.types[constructor.result].name.as_str())
    }

    fn aggregate(&self, f: &mut Formatter, aggregate: &Aggregate) -> fmt::Result {
        let result = &self.names[aggregate.result.index()];
        write!(f, "{result} = {} ", aggregate.aggregator.name())?;
        // A parameter written in the value would be read as a local variable.
        let is_shared = value_has_parameter(self.rule, aggregate) || is_set_of_term(aggregate);
        let value = aggregate.value.as_ref().map(|value| from_fn(|f| self.term(f, value)));
        let alias = format!("{}_{result}", self.spare);
        match &value {
            Some(_) if is_shared => write!(f, "{alias} ")?,
            Some(value) => write!(f, "{value} ")?,
            None => {}
        }
        f.write_str(": { ")?;
        self.conjunction(f, &aggregate.body)?;
        // In a lone atom `_` would be read as a variable, but not in one of two.
        if let Some(atom) =
            lone_atom(aggregate).filter(|atom| atom.arguments.iter().any(Term::has_wildcard))
        {
            f.write_str(", ")?;
            self.atom(f, atom)?;
        }
        value
            .iter()
            .filter(|_| is_shared)
            .try_for_each(|value| write!(f, ", {alias} = {value}"))?;
        f.write_str(" }")
    }

    fn atom(&self, f: &mut Formatter, atom: &Atom) -> fmt::Result {
        // Its columns give its constants their types.
        let arguments = commas(&atom.arguments, |f, term| match term {
            Term::Constant(value) => self.types.value(f, value),
            _ => self.term(f, term),
        });
        write!(f, "{}({arguments})", (self.relation)(atom.relation))
    }

    fn terms(&self, terms: &[Term]) -> impl Display {
        commas(terms, |f, term| self.term(f, term))
    }

    pub(super) fn term(&self, f: &mut Formatter, term: &Term) -> fmt::Result {
        match term {
            Term::Variable(variable) => f.write_str(&self.names[variable.index()]),
            Term::Wildcard => f.write_str("_"),
            Term::Constant(value @ Value::Time(ty, _)) => {
                write!(f, "as({}, {})", self.types.display_value(value), self.types[*ty].name)
            }
            Term::Call(Function::Time(TimeFunction::Build), Kind::Time(ty), fields) => {
                write!(f, "{}({})", self.types[*ty].name, self.terms(fields))
            }
            Term::Call(Function::Time(function), _, time) if let Some(index) = function.field() => {
                write!(f, "{}({}, {})", function.name(), self.terms(time), index + 1)
            }
            Term::Constant(value) => self.types.value(f, value),
            Term::Construct(id, arguments) if let Some(name) = &self.types[*id].name => {
                write!(f, "{}{name}({})", self.sigil, self.terms(arguments))
            }
            Term::Construct(id, arguments) => self.types.construct(f, *id, &self.terms(arguments)),
            Term::Call(Function::Set, _, members) => write!(f, "{{{}}}", self.terms(members)),
            Term::Call(Function::Position, _, arguments) => {
                write!(f, "as({}, number)", self.terms(&arguments[..1]))
            }
            Term::Call(Function::Reinterpret(kind), _, arguments) => {
                let ty = if *kind == Kind::Float { "float" } else { "symbol" };
                write!(f, "as(ord({}), {ty})", self.terms(arguments))
            }
            Term::Call(function @ (Function::Counter | Function::Round), ..) => {
                write!(f, "{}()", function.name())
            }
            Term::Call(Function::User(id, _), _, arguments) => {
                let functor = &self.types[*id];
                write!(
                    f,
                    "@{}({})",
                    functor.name,
                    self.terms(&arguments[..functor.parameters.len()])
                )
            }
            Term::Call(function, _, arguments) if function.is_infix() => {
                // Only a chain of one operator that groups to the left goes without parentheses.
                match &arguments[0] {
                    Term::Call(left, ..) if left == function && *left != Function::Power => {
                        self.term(f, &arguments[0])?
                    }
                    left => self.operand(f, left)?,
                }
                write!(f, " {} ", function.name())?;
                self.operand(f, &arguments[1])
            }
            Term::Call(function, _, arguments) if is_prefix(*function) => {
                f.write_str(function.name())?;
                f.write_str(if *function == Function::Negate { "" } else { " " })?;
                self.operand(f, &arguments[0])
            }
            Term::Call(function, _, arguments) => {
                write!(f, "{}({})", function.name(), self.terms(arguments))
            }
        }
    }

    fn operand(&self, f: &mut Formatter, term: &Term) -> fmt::Result {
        let has_operator = match term {
            Term::Call(function, ..) => function.is_infix() || is_prefix(*function),
            Term::Constant(Value::Number(number)) => *number < 0,
            Term::Constant(Value::Float(float)) => float.get() < 0.0,
            Term::Variable(_) | Term::Wildcard | Term::Constant(_) | Term::Construct(..) => false,
        };
        if has_operator {
            write!(f, "({})", from_fn(|f| self.term(f, term)))
        } else {
            self.term(f, term)
        }
    }
}

/// Whether the head lists just the body's own variables, in the order that printing shows them.
pub(super) fn is_query(rule: &Rule) -> bool {
    let (mut seen, mut columns) = (HashSet::new(), Vec::new());
    let mut note =
        |variable| columns.extend(seen.insert(variable).then_some(Term::Variable(variable)));
    for literal in &rule.body {
        if let Literal::Aggregate(aggregate) = literal {
            let parameters = rule.parameters(aggregate);
            note(aggregate.result);
            if value_has_parameter(rule, aggregate) {
                return false;
            }
            aggregate.for_each_inner_variable(&mut |each| {
                if parameters.contains(&each) {
                    note(each);
                }
            });
        } else {
            literal.for_each_variable(&mut note);
        }
    }
    columns == rule.head.arguments
}

/// `set` is a keyword only before some terms, of which a variable is one.
fn is_set_of_term(aggregate: &Aggregate) -> bool {
    aggregate.aggregator == Aggregator::Set
        && aggregate.value.as_ref().is_some_and(|value| value.variable().is_none())
}

fn value_has_parameter(rule: &Rule, aggregate: &Aggregate) -> bool {
    let (parameters, mut found) = (rule.parameters(aggregate), false);
    let mut look = |variable| found |= parameters.contains(&variable);
    aggregate.value.iter().for_each(|value| value.for_each_variable(&mut look));
    found
}

/// Whether each variable occurs just once, at a place where `_` stands for such a variable.
fn blank_variables(rule: &Rule) -> Vec<bool> {
    let mut uses = vec![0_usize; rule.variables.len()];
    let mut count = |variable: VariableId| uses[variable.index()] += 1;
    rule.head.arguments.iter().for_each(|term| term.for_each_variable(&mut count));
    rule.body.iter().for_each(|literal| literal.for_each_variable(&mut count));
    let mut blank = vec![false; uses.len()];
    rule.for_each_literal(&mut |literal| {
        if let Literal::Aggregate(aggregate) = literal
            && let Some(atom) = lone_atom(aggregate)
            && !atom.arguments.iter().any(Term::has_wildcard)
        {
            let mut mark = |each: VariableId| blank[each.index()] = uses[each.index()] == 1;
            atom.arguments.iter().for_each(|term| term.for_each_variable(&mut mark));
        }
    });
    blank
}

/// The only positive atom of an aggregate whose result depends on how many rows there are.
fn lone_atom(aggregate: &Aggregate) -> Option<&Atom> {
    let mut atoms = aggregate.body.iter().filter_map(|literal| match literal {
        Literal::Positive(atom) => Some(atom),
        _ => None,
    });
    atoms.next().filter(|_| aggregate.aggregator.counts_rows() && atoms.next().is_none())
}

fn is_prefix(function: Function) -> bool {
    matches!(function, Function::Negate | Function::BitNot | Function::Not)
}

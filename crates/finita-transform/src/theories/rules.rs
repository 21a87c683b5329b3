//! Turns a guarded formula into rules.
//!
//! A `forall` becomes a count of its exceptions, which the rest of the rule gives its variables. So
//! `p(x, y) & forall z: r(x, z) -> s(y, z)` is `p(x, y), 0 = count : { r(x, z), !s(y, z) }`, and
//! no product of domains is built for it.

use finita_analysis::functional::equal;
use finita_ir::{
    Aggregate, Aggregator, Atom, Column, Formula, Function, Junction, Kind, Literal, Origin,
    Program, Quantifier, RelationId, Rule, Term, TypeId, Variable, VariableId, unknown_variant,
};

use super::guards::{guard, guarded_type, proper_atom};
use crate::logic::{Exploded, Logic, and, negated, open, operands, terms};

/// A conjunction of disjunctions becomes at most so many rules. Beyond that it gets helpers.
const MOST_ALTERNATIVES: usize = 16;

/// Adds the rules of one theory to a program.
pub(super) struct Writer<'a> {
    pub(super) logic: Logic,
    pub(super) program: &'a mut Program,
    /// That of the rules which are being written.
    pub(super) origin: Origin,
    /// The relations of their stratum.
    pub(super) growing: Vec<RelationId>,
    /// The columns of the theory's own relations that may have values outside the domains.
    pub(super) unbounded: Vec<(RelationId, usize)>,
    /// The domains that rules read.
    pub(super) domains: Vec<(TypeId, RelationId)>,
    /// How many helpers have been named by each word.
    counts: rustc_hash::FxHashMap<&'static str, usize>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(logic: Logic, program: &'a mut Program, origin: Origin) -> Self {
        let (growing, unbounded, domains, counts) = Default::default();
        Writer { logic, program, origin, growing, unbounded, domains, counts }
    }

    /// Adds rules that derive `head` wherever `body` holds. That has no growing relation negatively.
    pub(super) fn define(&mut self, head: &Atom, body: Formula) -> Result<(), Exploded> {
        let mut parts = open(Quantifier::Exists, body).1;
        while parts.iter().filter(|part| is_disjunction(part)).count() > 1
            && parts.iter().map(alternatives).fold(1, usize::saturating_mul) > MOST_ALTERNATIVES
        {
            parts = self.fold_disjunction(head, parts)?;
        }
        if let Some(at) = parts.iter().position(is_disjunction) {
            return self
                .cases(&[], parts, at)?
                .into_iter()
                .try_for_each(|case| self.define(head, case));
        }
        let Some(parts) = self.without_recursion_through_forall(head, parts)? else {
            return Ok(());
        };
        let parts = self.guarded(parts, &[], &Formula::Atom(head.clone()).free_variables());
        let body = self.literals(parts, &[])?;
        if !body.contains(&Literal::False) {
            self.add_rule(head.clone(), body);
        }
        Ok(())
    }

    pub(super) fn add_rule(&mut self, head: Atom, body: Vec<Literal>) {
        let mut rule = Rule::new(head, body, Vec::new(), self.origin);
        // Renumbering takes time for each variable that it is told of, and the pool is large.
        let mut used = indexmap::IndexSet::new();
        rule.substitute(&mut |it| Some(Term::Variable(VariableId::new(used.insert_full(it).0))));
        rule.variables = used.iter().map(|it| self.logic.variables[it.index()].clone()).collect();
        self.program.rules.push(rule);
    }

    /// An atom of a new relation that has a column for each of `variables`.
    pub(super) fn relation(&mut self, word: &'static str, variables: &[VariableId]) -> Atom {
        let mut columns: Vec<Column> = Vec::new();
        for variable in variables {
            let mut name =
                self.logic.variables[variable.index()].name.clone().unwrap_or("v".into());
            while columns.iter().any(|column| column.name == name) {
                name.push('_');
            }
            columns.push(Column::new(name, self.logic.types[variable.index()]));
        }
        let count = *self.counts.entry(word).and_modify(|count| *count += 1).or_insert(1);
        let number = if count > 1 { format!(" {count}") } else { String::new() };
        let name = format!("{} {word}{number}", self.program.schema[self.origin.relation].name);
        Atom {
            relation: self.program.schema.add_relation(name, columns),
            arguments: terms(variables),
        }
    }

    /// An atom with just these `variables`, each once, that holds where `body` does for some values
    /// of its others.
    pub(super) fn table(
        &mut self,
        word: &'static str,
        variables: &[VariableId],
        body: Formula,
    ) -> Result<Atom, Exploded> {
        if let [Formula::Atom(only)] =
            &self.guarded(open(Quantifier::Exists, body.clone()).1, &[], variables)[..]
            && self.direct(only).is_some_and(|own| own.len() == variables.len())
        {
            return Ok(self.stored(only.clone()));
        }
        let head = self.relation(word, variables);
        if body.reads(&|relation| self.growing.contains(&relation)) {
            self.growing.push(head.relation);
        }
        self.define(&head, body)?;
        Ok(head)
    }

    /// Puts a helper in place of one disjunction and the atoms beside it.
    fn fold_disjunction(
        &mut self,
        head: &Atom,
        mut parts: Vec<Formula>,
    ) -> Result<Vec<Formula>, Exploded> {
        let atoms: Vec<_> = parts.iter().filter(|it| proper_atom(it).is_some()).cloned().collect();
        let bound = and(atoms.iter().cloned()).free_variables();
        let disjunctions = (0..parts.len()).filter(|&at| is_disjunction(&parts[at]));
        let unbound = |&at: &usize| {
            let free = parts[at].free_variables().into_iter();
            free.filter(|&it| !bound.contains(&it) && !binds(&parts[at], it)).count()
        };
        let chosen =
            parts.remove(disjunctions.min_by_key(unbound).expect("there is a disjunction"));
        let body = and(atoms.into_iter().chain([chosen]));
        // A `forall` counts within the finished atoms beside it, so for its sake those stay.
        let has_forall = parts.iter().any(|part| self.recurs_through_forall(part));
        parts.retain(|it| {
            proper_atom(it).is_none_or(|it| has_forall && !self.growing.contains(&it.relation))
        });
        let mut shared = body.free_variables();
        let is_guard_of = |part: &Formula, variables: &[VariableId]| {
            variables.iter().any(|&variable| *part == guard(&self.logic, variable))
        };
        parts.retain(|part| !is_guard_of(part, &shared));
        let needed =
            and(parts.iter().cloned().chain([Formula::Atom(head.clone())])).free_variables();
        shared.retain(|variable| needed.contains(variable));
        parts.insert(0, Formula::Atom(self.table("part", &shared, body)?));
        Ok(parts)
    }

    /// The conjunction of `parts` for each case of the disjunction `parts[at]`, under `exists bound`.
    fn cases(
        &mut self,
        bound: &[VariableId],
        mut parts: Vec<Formula>,
        at: usize,
    ) -> Result<Vec<Formula>, Exploded> {
        let cases = operands(Junction::Or, parts.remove(at));
        let cases = Vec::from_iter(cases.iter().map(|case| self.shielded(case, &cases)));
        let case = |case| {
            let body =
                and(parts[..at].iter().cloned().chain([case]).chain(parts[at..].iter().cloned()));
            let case = self.logic.copy(&Quantifier::Exists.over(bound.to_vec(), body));
            self.logic.within_budget().map(|()| case)
        };
        cases.into_iter().map(case).collect()
    }

    /// One of the `cases`, so that it divides only where the plain ones fail: `x = 0 | 10 / x > 1`.
    fn shielded(&self, case: &Formula, cases: &[Formula]) -> Formula {
        if !divides(case) {
            return case.clone();
        }
        let free = case.free_variables();
        let shields = cases.iter().filter(|other| {
            !divides(other)
                && !other.reads(&|relation| self.growing.contains(&relation))
                && other.free_variables().iter().all(|variable| free.contains(variable))
        });
        and(shields.cloned().map(negated).chain([case.clone()]))
    }

    /// The body for the guarded conjuncts `parts`, where the variables `outside` are bound.
    fn literals(
        &mut self,
        parts: Vec<Formula>,
        outside: &[VariableId],
    ) -> Result<Vec<Literal>, Exploded> {
        let mut bound = outside.to_vec();
        parts.iter().for_each(|part| bound.extend(part.free_variables()));
        let mut literals = Vec::new();
        for part in parts {
            match (part.clone(), part.parts()) {
                (Formula::Atom(atom), _) => literals.push(Literal::Positive(self.stored(atom))),
                (Formula::Test(test), _) => literals.push(test),
                (Formula::Not(_), [Formula::Atom(atom)]) => {
                    literals.push(Literal::Negative(self.stored(atom.clone())))
                }
                (Formula::Not(_), [Formula::Test(test)]) => literals.push(opposite(test.clone())),
                (part, _) => self.deny(negated(part), &bound, &mut literals)?,
            }
        }
        literals.sort_by_key(|literal| literal.positive().is_none());
        Ok(literals)
    }

    /// Adds to `literals` that `formula` fails, where all its free variables are `bound`.
    fn deny(
        &mut self,
        formula: Formula,
        bound: &[VariableId],
        literals: &mut Vec<Literal>,
    ) -> Result<(), Exploded> {
        let (own, parts) = open(Quantifier::Exists, formula);
        let known =
            and(parts.iter().filter(|it| proper_atom(it).is_some()).cloned()).free_variables();
        // A disjunction that could bind a variable is taken apart, and any other is a test.
        let generates = |part: &Formula| {
            let is_open = |it: &VariableId| !bound.contains(it) && !known.contains(it);
            let gives = |it| part.parts().iter().any(|case| binds(case, it));
            is_disjunction(part)
                && (parts.len() == 1
                    || part.free_variables().into_iter().filter(is_open).any(gives))
        };
        if let Some(at) = parts.iter().position(generates) {
            return self
                .cases(&own, parts, at)?
                .into_iter()
                .try_for_each(|case| self.deny(case, bound, literals));
        }
        let body = self.literals(self.guarded(parts, bound, &[]), bound)?;
        if let [Literal::Positive(atom)] = &body[..]
            && let Some(atom) = with_wildcards(atom, bound)
        {
            literals.push(Literal::Negative(atom));
        } else if body.is_empty() {
            literals.push(Literal::False);
        } else if !body.contains(&Literal::False) {
            let result = self.logic.add(Variable::anonymous(Kind::Number), TypeId::NUMBER);
            literals.push(Literal::Aggregate(Aggregate {
                result,
                aggregator: Aggregator::Count,
                value: None,
                body,
            }));
            literals.push(equal(Kind::Number, Term::Variable(result), Term::Constant(0.into())));
        }
        Ok(())
    }

    /// The variables of `atom`, if a count can read it as it is: they must differ, and no later
    /// pass may rewrite it, as one does an atom of an `eqrel`.
    pub(super) fn direct(&self, atom: &Atom) -> Option<Vec<VariableId>> {
        let variables: Vec<_> = atom.arguments.iter().map(Term::variable).collect::<Option<_>>()?;
        let is_plain = guarded_type(atom.relation).is_some()
            || self.program.schema[atom.relation].policy == Default::default();
        let differ = (0..variables.len()).all(|at| !variables[..at].contains(&variables[at]));
        (is_plain && differ).then_some(variables)
    }

    /// `atom`, on the relation of its domain if it is a guard.
    fn stored(&mut self, mut atom: Atom) -> Atom {
        if let Some(ty) = guarded_type(atom.relation) {
            atom.relation = super::domains::relation(
                &mut self.program.schema,
                &mut self.domains,
                self.origin,
                ty,
            );
        }
        atom
    }
}

fn is_disjunction(formula: &Formula) -> bool {
    matches!(formula, Formula::Junction(Junction::Or, _))
}

fn divides(formula: &Formula) -> bool {
    let mut found = false;
    formula.for_each_term(&mut |term| {
        term.walk(&mut |term| {
            found |= matches!(term, Term::Call(Function::Divide | Function::Remainder, ..));
        });
    });
    found
}

/// How many rules `formula` would become.
fn alternatives(formula: &Formula) -> usize {
    let parts = formula.parts().iter().map(alternatives);
    if is_disjunction(formula) {
        parts.fold(0, usize::saturating_add)
    } else if matches!(formula, Formula::Junction(..) | Formula::Quantified(Quantifier::Exists, ..))
    {
        parts.fold(1, usize::saturating_mul)
    } else {
        1
    }
}

/// Whether every way to meet `formula` has an atom or an equation with `variable`.
fn binds(formula: &Formula, variable: VariableId) -> bool {
    let mut parts = formula.parts().iter();
    if is_disjunction(formula) {
        parts.all(|part| binds(part, variable))
    } else if matches!(formula, Formula::Junction(..) | Formula::Quantified(Quantifier::Exists, ..))
    {
        parts.any(|part| binds(part, variable))
    } else {
        (proper_atom(formula).is_some() || formula.equation().is_some())
            && formula.has_variable(&|each| each == variable)
    }
}

/// `atom` with `_` for each variable that is not `bound`, unless one of those repeats.
fn with_wildcards(atom: &Atom, bound: &[VariableId]) -> Option<Atom> {
    let (mut atom, mut own, mut repeats) = (atom.clone(), Vec::new(), false);
    for term in &mut atom.arguments {
        term.substitute(&mut |variable| {
            (!bound.contains(&variable)).then_some(())?;
            repeats |= own.contains(&variable);
            own.push(variable);
            Some(Term::Wildcard)
        });
    }
    (!repeats).then_some(atom)
}

fn opposite(mut test: Literal) -> Literal {
    match &mut test {
        Literal::Compare { comparator, .. } => *comparator = comparator.negated(),
        Literal::Text { negated, .. } | Literal::Member { negated, .. } => *negated = !*negated,
        Literal::Positive(_)
        | Literal::Negative(_)
        | Literal::Range { .. }
        | Literal::Aggregate(_)
        | Literal::False => {
            unreachable!("it is no test")
        }
        other => unknown_variant(other),
    }
    test
}

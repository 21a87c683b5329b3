//! Changes rules in place.

use crate::{Aggregate, Atom, Literal, Rule, Term, Variable, VariableId};

impl Rule {
    /// Replaces each variable for which `value` gives a term, as [`Literal::substitute`] does.
    pub fn substitute(&mut self, value: &mut impl FnMut(VariableId) -> Option<Term>) {
        self.head.arguments.iter_mut().for_each(|term| term.substitute(value));
        self.body.iter_mut().for_each(|literal| literal.substitute(value));
    }

    /// Calls `visit` on the head and on every atom of the body, inside aggregates too.
    pub fn for_each_atom_mut(&mut self, visit: &mut impl FnMut(&mut Atom)) {
        visit(&mut self.head);
        self.body.iter_mut().for_each(|literal| literal.for_each_atom_mut(visit));
    }

    /// Numbers the variables in order of first occurrence, and forgets those that have none.
    pub fn renumber(&mut self) {
        let old = std::mem::take(&mut self.variables);
        self.renumber_from(&old);
    }

    /// As [`renumber`](Self::renumber), for a rule whose ids refer to the variables `old`.
    pub fn renumber_from(&mut self, old: &[Variable]) {
        let (mut ids, mut variables) = (vec![None; old.len()], Vec::new());
        self.substitute(&mut |variable| {
            Some(Term::Variable(*ids[variable.index()].get_or_insert_with(|| {
                variables.push(old[variable.index()].clone());
                VariableId::new(variables.len() - 1)
            })))
        });
        self.variables = variables;
    }
}

impl Literal {
    /// Replaces each variable for which `value` gives a term, inside aggregates too.
    ///
    /// # Panics
    /// If it gives anything but a variable for the result of a range or an aggregate.
    pub fn substitute(&mut self, value: &mut impl FnMut(VariableId) -> Option<Term>) {
        if let Literal::Range { result, .. } | Literal::Aggregate(Aggregate { result, .. }) = self
            && let Some(term) = value(*result)
        {
            *result = term.variable().expect("a result stays a variable");
        }
        self.for_each_term_mut(&mut |term| term.substitute(value));
        if let Literal::Aggregate(aggregate) = self {
            aggregate.body.iter_mut().for_each(|literal| literal.substitute(value));
        }
    }

    /// Calls `visit` on the literal's own outermost terms, not on those of an aggregate's body.
    pub fn for_each_term_mut(&mut self, visit: &mut impl FnMut(&mut Term)) {
        match self {
            Literal::Positive(atom) | Literal::Negative(atom) => {
                atom.arguments.iter_mut().for_each(visit);
            }
            Literal::Compare { left, right, .. } => [left, right].into_iter().for_each(visit),
            Literal::Text { pattern, text, .. } => [pattern, text].into_iter().for_each(visit),
            Literal::Member { member, set, .. } => [member, set].into_iter().for_each(visit),
            Literal::Range { from, to, step, .. } => {
                [from, to].into_iter().chain(step).for_each(visit);
            }
            Literal::Aggregate(aggregate) => aggregate.value.iter_mut().for_each(visit),
            Literal::False => {}
        }
    }

    fn for_each_atom_mut(&mut self, visit: &mut impl FnMut(&mut Atom)) {
        if let Literal::Positive(atom) | Literal::Negative(atom) = self {
            visit(atom);
        } else if let Literal::Aggregate(aggregate) = self {
            aggregate.body.iter_mut().for_each(|literal| literal.for_each_atom_mut(visit));
        }
    }
}

impl Term {
    /// Replaces each variable for which `value` gives a term. That term is not looked into.
    pub fn substitute(&mut self, value: &mut impl FnMut(VariableId) -> Option<Term>) {
        match self {
            Term::Variable(variable) => {
                if let Some(term) = value(*variable) {
                    *self = term;
                }
            }
            Term::Construct(_, arguments) | Term::Call(_, _, arguments) => {
                arguments.iter_mut().for_each(|argument| argument.substitute(value));
            }
            Term::Wildcard | Term::Constant(_) => {}
        }
    }
}

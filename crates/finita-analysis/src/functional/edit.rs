//! Small questions about terms, and changes to rules in place.

use finita_ir::{Comparator, Kind, Literal, Rule, Term, Types, Variable, VariableId};

/// The variables of `terms`, each once, in the order in which they appear.
pub fn variables<'t>(terms: impl IntoIterator<Item = &'t Term>) -> Vec<VariableId> {
    let mut found = Vec::new();
    for term in terms {
        term.for_each_variable(&mut |each| found.extend((!found.contains(&each)).then_some(each)));
    }
    found
}

/// Whether `term` has any of `variables`.
pub fn mentions(term: &Term, variables: &[VariableId]) -> bool {
    term.has_variable(&|each| variables.contains(&each))
}

/// Gives `rule` a variable that it does not use yet.
pub fn add_variable(rule: &mut Rule, kind: Kind) -> VariableId {
    rule.variables.push(Variable::anonymous(kind));
    VariableId::new(rule.variables.len() - 1)
}

/// `left = right`
pub fn equal(kind: Kind, left: Term, right: Term) -> Literal {
    Literal::Compare { comparator: Comparator::Equal, kind, left, right }
}

/// The sides of `literal` both ways round, if it is an equation.
pub(super) fn sides(literal: &Literal) -> impl Iterator<Item = (&Term, &Term)> {
    literal.equation().into_iter().flat_map(|[left, right]| [(left, right), (right, left)])
}

/// Replaces the outermost subterms of `term` for which `replacement` gives another.
pub fn replace(term: &mut Term, replacement: &mut dyn FnMut(&Term) -> Option<Term>) {
    if let Some(new) = replacement(term) {
        *term = new;
    } else if let Term::Construct(_, arguments) | Term::Call(_, _, arguments) = term {
        arguments.iter_mut().for_each(|argument| replace(argument, replacement));
    }
}

/// Does what [`replace`] does, throughout `rule`.
pub fn replace_in_rule(rule: &mut Rule, replacement: &mut dyn FnMut(&Term) -> Option<Term>) {
    rule.head.arguments.iter_mut().for_each(|term| replace(term, replacement));
    let mut pending: Vec<_> = rule.body.iter_mut().collect();
    pending.reverse();
    while let Some(literal) = pending.pop() {
        literal.for_each_term_mut(&mut |term| replace(term, replacement));
        if let Literal::Aggregate(aggregate) = literal {
            pending.extend(&mut aggregate.body);
        }
    }
}

/// Turns each wildcard of `term`, which is of `kind`, into a new one of `variables`.
pub(super) fn name_wildcards(
    term: &mut Term,
    kind: Kind,
    types: &Types,
    variables: &mut Vec<Variable>,
) {
    if *term == Term::Wildcard {
        *term = Term::Variable(VariableId::new(variables.len()));
        variables.push(Variable::anonymous(kind));
    } else if let Term::Construct(constructor, arguments) = term {
        for (argument, field) in arguments.iter_mut().zip(&types[*constructor].fields) {
            name_wildcards(argument, types[field.ty].kind, types, variables);
        }
    }
}

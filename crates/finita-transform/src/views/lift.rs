//! Moves a body from the program's relations to their twins.
//!
//! `late(b, p) :- book(b, y, p), y > 1990.` becomes
//! `late_open(b, p) :- book_open(b, $known(y), p), y > 1990.` A value that is only joined may be
//! unknown. Any other use takes known values alone, so that nothing uncertain is derived.

use finita_analysis::ColumnRef;
use finita_ir::{Atom, Comparator, Kind, Literal, Origin, Rule, Term, Variable};

use super::inverter::{Inverse, Wrapper};

/// A body over twins.
pub(super) struct Lifted {
    pub(super) body: Vec<Literal>,
    variables: Vec<Variable>,
    /// For each variable that may be unknown, the source's columns that it joins.
    pub(super) carried: Vec<Vec<ColumnRef>>,
}

impl Inverse<'_> {
    pub(super) fn lift_rule(&self, rule: &Rule) -> Rule {
        let (head, relation) = (&rule.head, rule.head.relation);
        let lifted = if self.twins[relation.index()] == relation {
            self.lift_known(&rule.body, &head.arguments, &rule.variables)
        } else {
            self.lift(&rule.body, head.arguments.iter(), &rule.variables)
        };
        Rule::new(self.lift_atom(head, &lifted), lifted.body, lifted.variables, rule.origin)
    }

    /// Those of the `results` that are variables may be unknown.
    pub(super) fn lift<'t>(
        &self,
        body: &[Literal],
        results: impl Iterator<Item = &'t Term>,
        variables: &[Variable],
    ) -> Lifted {
        let carried = self.unknowns.carried(body, results, variables.len());
        let mut lifted = Lifted { body: Vec::new(), variables: variables.to_vec(), carried };
        for (variable, columns) in lifted.variables.iter_mut().zip(&lifted.carried) {
            variable.kind = if columns.is_empty() { variable.kind } else { Kind::Term };
        }
        let literal = |literal: &Literal| match (literal.positive(), literal.equation()) {
            (Some(atom), _) => Literal::Positive(self.lift_atom(atom, &lifted)),
            (_, Some([left, right])) if lifted.is_unknown(left) => {
                compare(Comparator::Equal, Kind::Term, left.clone(), right.clone())
            }
            _ => literal.clone(),
        };
        lifted.body = body.iter().map(literal).collect();
        lifted
    }

    /// All of the `results` must be known.
    fn lift_known(&self, body: &[Literal], results: &[Term], variables: &[Variable]) -> Lifted {
        let computed = Term::Call(finita_ir::Function::Ordinal, Kind::Term, results.to_vec());
        self.lift(body, [&computed].into_iter(), variables)
    }

    pub(super) fn lift_atom(&self, atom: &Atom, lifted: &Lifted) -> Atom {
        let argument = |(index, term): (usize, &Term)| {
            lifted.wrap(term, self.wrapper(ColumnRef { relation: atom.relation, index }))
        };
        let arguments = atom.arguments.iter().enumerate().map(argument).collect();
        Atom { relation: self.twins[atom.relation.index()], arguments }
    }
}

impl Lifted {
    pub(super) fn is_unknown(&self, term: &Term) -> bool {
        !self.columns(term).is_empty()
    }

    /// The source's columns that `term` joins, if it is a variable that may be unknown.
    pub(super) fn columns(&self, term: &Term) -> &[ColumnRef] {
        term.variable().map_or(&[], |variable| &self.carried[variable.index()])
    }

    /// `term` as a value of the wrapper's type, if there is a wrapper.
    pub(super) fn wrap(&self, term: &Term, wrapper: Option<Wrapper>) -> Term {
        match wrapper.filter(|_| *term != Term::Wildcard && !self.is_unknown(term)) {
            Some(wrapper) => Term::Construct(wrapper.known, vec![term.clone()]),
            None => term.clone(),
        }
    }

    pub(super) fn rule(&self, head: Atom, origin: Origin) -> Rule {
        // An existential variable is left over, and a rule may have none that it does not bind.
        let mut rule = Rule::new(head, self.body.clone(), Vec::new(), origin);
        rule.renumber_from(&self.variables);
        rule
    }
}

pub(super) fn compare(comparator: Comparator, kind: Kind, left: Term, right: Term) -> Literal {
    Literal::Compare { comparator, kind, left, right }
}

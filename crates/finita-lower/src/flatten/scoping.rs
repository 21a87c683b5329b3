//! Decides which names an aggregate shares with the body around it.
//!
//! Soufflé has no binder for an aggregate's variables, so what a name means depends on what binds
//! it. That is why scoping needs its own estimate of boundness, on names, before there is any IR.

use finita_ir::{Aggregator, Comparator};
use rustc_hash::FxHashSet;

use super::alternatives::{Conjunct, alternatives};
use crate::Site;
use crate::surface::{Aggregate, Descend, Form, Literal, Operator, Term};

type Names<'c> = FxHashSet<&'c str>;

/// The body of a rule or of an aggregate.
pub(super) struct Level<'c, 'b> {
    pub(super) conjuncts: &'b [Conjunct<'c>],
    /// The head's arguments, or the aggregate's value.
    pub(super) outputs: &'c [Term],
    /// The names that the enclosing level binds.
    pub(super) parameters: Names<'c>,
}

/// The names of an aggregate that also mean something outside it, at their first site inside.
#[derive(Default)]
pub(super) struct Sharing<'c> {
    /// Bound outside without the aggregate's help, and so fixed inside.
    pub(super) parameters: Vec<(&'c str, Site)>,
    /// Used outside, and bound only by the aggregate's rows.
    pub(super) witnesses: Vec<(&'c str, Site)>,
    /// Bound outside, but local all the same: the value uses them and the rows bind them.
    pub(super) shadowed: Vec<(&'c str, Site)>,
    /// Each nested `min` or `max` that binds a name used outside, and needs nothing of the rows.
    pub(super) nested_sources: Vec<&'c Term>,
}

impl<'c> Level<'c, '_> {
    /// The names, in order, that a match against `terms` would bind and this level does not.
    pub(super) fn unbound(&self, terms: &'c [Term]) -> Vec<&'c str> {
        let known = bound(self.conjuncts, self.given(), None);
        let mut unbound = Vec::from_iter(&names(terms, Descend::Patterns) - &known);
        unbound.sort_unstable();
        unbound
    }

    /// The names that are bound before any conjunct is read.
    fn given(&self) -> Names<'c> {
        let mut given = self.parameters.clone();
        add_looked_up(self.outputs, &mut given);
        given
    }

    /// How `term`, which is `aggregate` over `rows`, relates to this level.
    pub(super) fn sharing(
        &self,
        term: &'c Term,
        aggregate: &'c Aggregate,
        rows: &[Conjunct<'c>],
    ) -> Sharing<'c> {
        let before = bound(self.conjuncts, self.given(), Some(term.site));
        let after = bound(self.conjuncts, before.clone(), None);
        let terms = self.conjuncts.iter().flat_map(|conjunct| conjunct.literal.terms());
        let outside = names(terms.chain(self.outputs), Descend::ThisScope);
        let in_value = names(&aggregate.value, Descend::Everywhere);
        let inside = bound(rows, &before - &in_value, None);

        let (mut sharing, mut seen) = (Sharing::default(), Names::default());
        let own = rows.iter().flat_map(|row| row.literal.terms()).chain(&aggregate.value);
        let own = names(own, Descend::ThisScope);
        for (source, inner) in nested(aggregate) {
            let free = &names([source], Descend::Everywhere) - &before;
            let passed = &(&free & &outside) & &candidates(inner, &before);
            if !passed.is_empty() && free.is_disjoint(&own) && free.is_disjoint(&after) {
                seen.extend(passed);
                sharing.nested_sources.push(source);
            }
        }
        term.variables(Descend::Everywhere, |name, site| {
            let group = match before.contains(name) {
                _ if !seen.insert(name) => return,
                true if in_value.contains(name) && inside.contains(name) => &mut sharing.shadowed,
                true => &mut sharing.parameters,
                false if after.contains(name) || !outside.contains(name) => return,
                false if inside.contains(name) => &mut sharing.witnesses,
                // Nothing binds it. As one variable, it gets one error.
                false => &mut sharing.parameters,
            };
            group.push((name, site));
        });
        sharing
    }
}

/// The aggregates directly inside `aggregate`, each with its term.
pub(super) fn nested(aggregate: &Aggregate) -> Vec<(&Term, &Aggregate)> {
    let mut terms = Vec::from_iter(&aggregate.value);
    aggregate.rows.for_each_term(&mut |term| terms.push(term));
    let mut found = Vec::new();
    for term in terms {
        term.walk(Descend::ThisScope, &mut |term| {
            if let Form::Aggregate(inner) = &term.form {
                found.push((term, &**inner));
            }
        });
    }
    found
}

/// The names that could be witnesses of `aggregate`, with those `known` around it.
fn candidates<'c>(aggregate: &'c Aggregate, known: &Names<'c>) -> Names<'c> {
    let selects = matches!(aggregate.aggregator, Aggregator::Min | Aggregator::Max);
    match alternatives(&aggregate.rows).as_deref() {
        Some([rows]) if selects => bound(rows, known.clone(), None),
        _ => Names::default(),
    }
}

/// Adds to `known` the names that `conjuncts` bind, taking every aggregate but `pending` as known.
fn bound<'c>(conjuncts: &[Conjunct<'c>], mut known: Names<'c>, pending: Option<Site>) -> Names<'c> {
    let mut equations = Vec::new();
    for conjunct in conjuncts {
        add_looked_up(conjunct.literal.terms(), &mut known);
        match (conjunct.literal, conjunct.negated) {
            (Literal::Atom(atom), false) => known.extend(names(&atom.arguments, Descend::Patterns)),
            (Literal::Member(sides), false) => equations.push((&sides[0], &sides[1])),
            (Literal::Compare(Comparator::Equal, sides), false)
            | (Literal::Compare(Comparator::NotEqual, sides), true) => {
                equations.extend([(&sides[0], &sides[1]), (&sides[1], &sides[0])]);
            }
            _ => {}
        }
    }
    loop {
        let open = equations.len();
        equations.retain(|&(pattern, value)| {
            let mut is_known = true;
            value.walk(Descend::ThisScope, &mut |term| match &term.form {
                Form::Variable(name) => is_known &= known.contains(name.as_str()),
                Form::Wildcard => is_known = false,
                _ => is_known &= Some(term.site) != pending,
            });
            if is_known {
                known.extend(names([pattern], Descend::Patterns));
            }
            !is_known
        });
        if equations.len() == open {
            return known;
        }
        // Going back and forth settles a chain of equations in either order in two passes.
        equations.reverse();
    }
}

/// A single-valued function is defined for finitely many arguments, so it binds them wherever it stands.
fn add_looked_up<'c>(terms: &'c [Term], known: &mut Names<'c>) {
    for term in terms {
        term.walk(Descend::ThisScope, &mut |term| {
            if let Form::Apply(Operator::Lookup(_), arguments) = &term.form {
                known.extend(names(arguments, Descend::Patterns));
            }
        });
    }
}

fn names<'c>(terms: impl IntoIterator<Item = &'c Term>, descend: Descend) -> Names<'c> {
    let mut names = Names::default();
    terms.into_iter().for_each(|term| term.variables(descend, |name, _| _ = names.insert(name)));
    names
}

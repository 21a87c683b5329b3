//! Formulas of first-order logic, with fixpoints and quantifiers over predicates.
//!
//! No two binders of a formula have the same variable, and none has one that is also free.

use crate::{Atom, Literal, RelationId, Schema, Term, Variable, VariableId};

/// A formula. Its variables are listed beside it, as a rule's are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Formula {
    /// `relation(arguments)`, with no wildcard.
    Atom(Atom),
    /// A comparison or another built-in test, which has no variables of its own.
    Test(Literal),
    /// `!a`
    Not(Box<Formula>),
    /// `a & b` or `a | b`. With no parts they are `true` and `false`.
    Junction(Junction, Vec<Formula>),
    /// `a -> b`
    Implies(Box<[Formula; 2]>),
    /// `a <-> b`
    Iff(Box<[Formula; 2]>),
    /// `forall x, y: a`
    Quantified(Quantifier, Vec<VariableId>, Box<Formula>),
    /// `exists P: a`, over all relations of that arity.
    SecondOrder(Quantifier, RelationId, Box<Formula>),
    /// `[lfp P(x): a](t)`
    Fixpoint(Box<Fixpoint>),
}

/// `&` or `|`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "the two are each other's dual")]
pub enum Junction {
    /// `&`
    And,
    /// `|`
    Or,
}

/// `forall` or `exists`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "the two are each other's dual")]
pub enum Quantifier {
    /// `forall`
    Forall,
    /// `exists`
    Exists,
}

/// Which of the solutions or fixpoints is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "the two are each other's dual")]
pub enum Extreme {
    /// `minimal` or `lfp`
    Least,
    /// `maximal` or `gfp`
    Greatest,
}

/// Holds if the arguments are in the least or greatest relation that equals its body.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fixpoint {
    /// Which fixpoint.
    pub extreme: Extreme,
    /// The relation, which the body has only positively.
    pub relation: RelationId,
    /// A variable for each of its columns.
    pub parameters: Vec<VariableId>,
    /// What it equals.
    pub body: Formula,
    /// The row that is asked about.
    pub arguments: Vec<Term>,
}

/// A formula outside any program. It has no types, and its constructors are function symbols about
/// which nothing is known.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sentence {
    /// Its predicates, bound or free, and its function symbols.
    pub schema: Schema,
    /// Its variables, bound or free, by [`VariableId`].
    pub variables: Vec<Variable>,
    /// The formula.
    pub formula: Formula,
}

impl Sentence {
    /// A sentence from its parts.
    pub fn new(schema: Schema, variables: Vec<Variable>, formula: Formula) -> Self {
        Sentence { schema, variables, formula }
    }
}

impl Junction {
    /// The other one.
    pub fn dual(self) -> Self {
        if self == Junction::And { Junction::Or } else { Junction::And }
    }

    /// The `parts` joined, without needless nesting, `true` or `false`.
    pub fn of(self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        let mut joined = Vec::new();
        for part in parts {
            match part {
                Formula::Junction(own, inner) if own == self => joined.extend(inner),
                Formula::Junction(_, ref inner) if inner.is_empty() => return part,
                part => joined.push(part),
            }
        }
        if joined.len() == 1 { joined.remove(0) } else { Formula::Junction(self, joined) }
    }
}

impl Quantifier {
    /// The other one.
    pub fn dual(self) -> Self {
        if self == Quantifier::Forall { Quantifier::Exists } else { Quantifier::Forall }
    }

    /// The junction that it distributes over.
    pub fn junction(self) -> Junction {
        if self == Quantifier::Forall { Junction::And } else { Junction::Or }
    }

    /// `body` under this quantifier, which joins one of its kind and is left out with no variables.
    pub fn over(self, mut variables: Vec<VariableId>, body: Formula) -> Formula {
        match body {
            Formula::Quantified(own, inner, body) if own == self => {
                variables.extend(inner);
                Formula::Quantified(self, variables, body)
            }
            body if variables.is_empty() => body,
            body => Formula::Quantified(self, variables, Box::new(body)),
        }
    }
}

impl Formula {
    /// `true` or `false`.
    pub fn truth(value: bool) -> Self {
        Formula::Junction(if value { Junction::And } else { Junction::Or }, Vec::new())
    }

    /// Its value, if it is `true` or `false`.
    pub fn as_truth(&self) -> Option<bool> {
        let Formula::Junction(junction, parts) = self else { return None };
        parts.is_empty().then_some(*junction == Junction::And)
    }

    /// Its two sides, if it is an `=`.
    pub fn equation(&self) -> Option<[&Term; 2]> {
        if let Formula::Test(test) = self { test.equation() } else { None }
    }

    /// The formulas directly under this one.
    pub fn parts(&self) -> &[Formula] {
        match self {
            Formula::Atom(_) | Formula::Test(_) => &[],
            Formula::Junction(_, parts) => parts,
            Formula::Implies(sides) | Formula::Iff(sides) => &sides[..],
            Formula::Not(part) | Formula::Quantified(.., part) | Formula::SecondOrder(.., part) => {
                std::slice::from_ref(part)
            }
            Formula::Fixpoint(fixpoint) => std::slice::from_ref(&fixpoint.body),
        }
    }

    /// The same, to be changed.
    pub fn parts_mut(&mut self) -> &mut [Formula] {
        match self {
            Formula::Atom(_) | Formula::Test(_) => &mut [],
            Formula::Junction(_, parts) => parts,
            Formula::Implies(sides) | Formula::Iff(sides) => &mut sides[..],
            Formula::Not(part) | Formula::Quantified(.., part) | Formula::SecondOrder(.., part) => {
                std::slice::from_mut(part)
            }
            Formula::Fixpoint(fixpoint) => std::slice::from_mut(&mut fixpoint.body),
        }
    }

    /// The variables that its outermost operator binds.
    pub fn binders(&self) -> &[VariableId] {
        match self {
            Formula::Quantified(_, variables, _) => variables,
            Formula::Fixpoint(fixpoint) => &fixpoint.parameters,
            _ => &[],
        }
    }

    /// The relation that its outermost operator binds.
    pub fn bound_relation(&self) -> Option<RelationId> {
        match self {
            Formula::SecondOrder(_, relation, _) => Some(*relation),
            Formula::Fixpoint(fixpoint) => Some(fixpoint.relation),
            _ => None,
        }
    }

    /// Calls `visit` on this formula and then on all those under it, in the order written.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Formula)) {
        visit(self);
        self.parts().iter().for_each(|part| part.walk(visit));
    }

    /// The same, to change them. It goes into what `visit` leaves.
    pub fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Formula)) {
        visit(self);
        self.parts_mut().iter_mut().for_each(|part| part.walk_mut(visit));
    }

    /// Calls `visit` on every outermost term.
    pub fn for_each_term<'a>(&'a self, visit: &mut impl FnMut(&'a Term)) {
        self.walk(&mut |formula| match formula {
            Formula::Atom(atom) => atom.arguments.iter().for_each(&mut *visit),
            Formula::Test(test) => test.for_each_term(visit),
            Formula::Fixpoint(fixpoint) => fixpoint.arguments.iter().for_each(&mut *visit),
            _ => {}
        });
    }

    /// The same, to change them.
    pub fn for_each_term_mut(&mut self, visit: &mut impl FnMut(&mut Term)) {
        self.walk_mut(&mut |formula| match formula {
            Formula::Atom(atom) => atom.arguments.iter_mut().for_each(&mut *visit),
            Formula::Test(test) => test.for_each_term_mut(visit),
            Formula::Fixpoint(fixpoint) => fixpoint.arguments.iter_mut().for_each(&mut *visit),
            _ => {}
        });
    }

    /// Replaces each free variable for which `value` gives a term.
    pub fn substitute(&mut self, value: &mut impl FnMut(VariableId) -> Option<Term>) {
        self.for_each_term_mut(&mut |term| term.substitute(value));
    }

    /// Gives every variable, at its binder too, the id that `new` says.
    pub fn rename(&mut self, new: &mut impl FnMut(VariableId) -> VariableId) {
        self.walk_mut(&mut |formula| {
            let binders = match formula {
                Formula::Quantified(_, variables, _) => variables,
                Formula::Fixpoint(fixpoint) => &mut fixpoint.parameters,
                _ => return,
            };
            binders.iter_mut().for_each(|binder| *binder = new(*binder));
        });
        self.substitute(&mut |variable| Some(Term::Variable(new(variable))));
    }

    /// Its free variables, in order of first occurrence.
    pub fn free_variables(&self) -> Vec<VariableId> {
        let (mut seen, mut free) = (std::collections::HashSet::new(), Vec::new());
        self.walk(&mut |formula| seen.extend(formula.binders().iter().copied()));
        self.for_each_term(&mut |term| {
            term.for_each_variable(&mut |each| free.extend(seen.insert(each).then_some(each)));
        });
        free
    }

    /// Whether a term of it has a variable that is `wanted`.
    pub fn has_variable(&self, wanted: &impl Fn(VariableId) -> bool) -> bool {
        let mut found = false;
        self.for_each_term(&mut |term| found = found || term.has_variable(wanted));
        found
    }

    /// Calls `visit` on each atom of a free relation in the order written, with whether it is
    /// positive: under an even number of negations. One under `<->` is neither.
    pub fn for_each_atom<'a>(&'a self, visit: &mut impl FnMut(&'a Atom, Option<bool>)) {
        self.signed_atoms(Some(true), &mut Vec::new(), visit);
    }

    /// Whether it has an atom of a `wanted` free relation that is, or may be, `positive` or not.
    pub fn has_atom(&self, wanted: &impl Fn(RelationId) -> bool, positive: bool) -> bool {
        let mut found = false;
        self.for_each_atom(&mut |atom, sign| {
            found = found || sign != Some(!positive) && wanted(atom.relation);
        });
        found
    }

    /// Whether it has any atom of a `wanted` free relation.
    pub fn reads(&self, wanted: &impl Fn(RelationId) -> bool) -> bool {
        let mut found = false;
        self.for_each_atom(&mut |atom, _| found = found || wanted(atom.relation));
        found
    }

    fn signed_atoms<'a>(
        &'a self,
        sign: Option<bool>,
        bound: &mut Vec<RelationId>,
        visit: &mut impl FnMut(&'a Atom, Option<bool>),
    ) {
        if let Formula::Atom(atom) = self
            && !bound.contains(&atom.relation)
        {
            visit(atom, sign);
        }
        let outer = bound.len();
        bound.extend(self.bound_relation());
        for (index, part) in self.parts().iter().enumerate() {
            let sign = match (self, index) {
                (Formula::Not(_), _) | (Formula::Implies(_), 0) => sign.map(|positive| !positive),
                (Formula::Iff(_), _) => None,
                _ => sign,
            };
            part.signed_atoms(sign, bound, visit);
        }
        bound.truncate(outer);
    }
}

//! Rules: one head, and a conjunction of literals in no significant order.

use crate::{
    Aggregator, Comparator, ConstructorId, Function, Kind, RelationId, Role, TextTest, Value,
    VariableId,
};

/// `head :- body.` A fact has an empty body.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Rule {
    /// What it derives.
    pub head: Atom,
    /// What must hold.
    pub body: Vec<Literal>,
    /// Its variables, those inside aggregates included, by [`VariableId`].
    pub variables: Vec<Variable>,
    /// The clause that it came from.
    pub origin: Origin,
    /// What it does with its head.
    pub role: Role,
}

/// Names a clause that the user wrote, in a way that edits elsewhere do not change.
///
/// All the rules that come from one head of one clause share an origin. A dependency counts as a
/// head of the first relation that it concludes or constrains.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Origin {
    /// The relation in the clause's head.
    pub relation: RelationId,
    /// How many heads of that relation stand before this one in the program.
    pub rank: u32,
}

/// A variable of a rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Variable {
    /// The name that the user gave it; none if the compiler made it.
    pub name: Option<String>,
    /// The representation of its values.
    pub kind: Kind,
}

/// `relation(arguments)`
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    /// The relation.
    pub relation: RelationId,
    /// One term for each column.
    pub arguments: Vec<Term>,
}

/// One conjunct of a body.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Literal {
    /// Holds for each row that matches, and binds the variables that are not under a call.
    Positive(Atom),
    /// Holds if no row matches. It binds nothing.
    Negative(Atom),
    /// `left < right` and the like.
    Compare {
        /// The comparison.
        comparator: Comparator,
        /// The kind of both sides.
        kind: Kind,
        /// The left side.
        left: Term,
        /// The right side.
        right: Term,
    },
    /// `match(pattern, text)`, `contains(pattern, text)` or their negation.
    Text {
        /// The test.
        test: TextTest,
        /// Whether it stands under `!`.
        negated: bool,
        /// The first argument.
        pattern: Term,
        /// The second argument.
        text: Term,
    },
    /// `member in set`, or its negation. Once the set is known, it binds as a positive atom does.
    Member {
        /// Whether it stands under `!`, where it binds nothing.
        negated: bool,
        /// The kind of the set's members.
        kind: Kind,
        /// A pattern.
        member: Term,
        /// The set.
        set: Term,
    },
    /// `result = range(from, to, step)`: `from`, `from + step` and so on, short of `to`.
    ///
    /// With no step it counts by one towards `to`, up or down. A zero step gives `from` alone,
    /// unless that equals `to`.
    ///
    /// On times it is `result in from..to`, which has no step and includes `to`: see
    /// [`Calendar::instants`](finita_time::Calendar::instants).
    Range {
        /// Takes each value or, if bound elsewhere, must be one of them.
        result: VariableId,
        /// The first value.
        from: Term,
        /// The bound, which is left out.
        to: Term,
        /// The distance between values.
        step: Option<Term>,
    },
    /// `result = sum value : { body }` and the like.
    Aggregate(Aggregate),
    /// `false`
    False,
}

/// An aggregate over the distinct assignments to the local variables of its body.
///
/// Its variables that also occur outside it are its parameters, and must be bound there; the
/// others are local. A wildcard is no variable, so rows that differ only under one count once.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Aggregate {
    /// Takes the result or, if bound elsewhere, must equal it.
    pub result: VariableId,
    /// What is computed.
    pub aggregator: Aggregator,
    /// The term that is aggregated; none for `count`.
    pub value: Option<Term>,
    /// The rows. It may hold further aggregates.
    pub body: Vec<Literal>,
}

/// An argument.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Term {
    /// A variable.
    Variable(VariableId),
    /// `_`, which matches anything. It stands only in a pattern: an argument of a body atom, a
    /// side of `=` or the member of `in`, possibly under constructors.
    Wildcard,
    /// A constant.
    Constant(Value),
    /// `[x, y]` or `$Branch(x, y)`. It builds a term from known arguments, or takes one apart.
    Construct(ConstructorId, Vec<Term>),
    /// A built-in functor, the kind of its first argument, and its arguments. It binds nothing.
    Call(Function, Kind, Vec<Term>),
}

impl Rule {
    /// A rule from its parts.
    pub fn new(head: Atom, body: Vec<Literal>, variables: Vec<Variable>, origin: Origin) -> Self {
        Rule { head, body, variables, origin, role: Role::Derives }
    }

    /// Calls `visit` on every literal, each aggregate before those in its body.
    pub fn for_each_literal<'a>(&'a self, visit: &mut impl FnMut(&'a Literal)) {
        self.body.iter().for_each(|literal| literal.walk(visit));
    }

    /// The scope, the instances and the member, if this is a rule with [`Aggregator::Every`].
    pub fn as_every(&self) -> Option<[&Atom; 3]> {
        let [Literal::Positive(scope), Literal::Aggregate(every)] = &self.body[..] else {
            return None;
        };
        let [Literal::Positive(instance), Literal::Negative(member)] = &every.body[..] else {
            return None;
        };
        (every.aggregator == Aggregator::Every).then_some([scope, instance, member])
    }

    /// The variables that `aggregate`, a literal of this rule, shares with the rest of it.
    pub fn parameters(&self, aggregate: &Aggregate) -> Vec<VariableId> {
        let mut inside = vec![0_usize; self.variables.len()];
        aggregate.for_each_inner_variable(&mut |variable| inside[variable.index()] += 1);
        let mut total = vec![0_usize; self.variables.len()];
        let mut count = |variable: VariableId| total[variable.index()] += 1;
        self.head.arguments.iter().for_each(|term| term.for_each_variable(&mut count));
        self.body.iter().for_each(|literal| literal.for_each_variable(&mut count));
        (0..inside.len())
            .filter(|&index| 0 < inside[index] && inside[index] < total[index])
            .map(VariableId::new)
            .collect()
    }
}

impl Variable {
    /// A variable that the user named.
    pub fn named(name: impl Into<String>, kind: Kind) -> Self {
        Variable { name: Some(name.into()), kind }
    }

    /// A variable that the compiler made.
    pub fn anonymous(kind: Kind) -> Self {
        Variable { name: None, kind }
    }
}

impl Literal {
    /// Its atom, if it is a positive one.
    pub fn positive(&self) -> Option<&Atom> {
        if let Literal::Positive(atom) = self { Some(atom) } else { None }
    }

    /// Its two sides, if it is an `=`.
    pub fn equation(&self) -> Option<[&Term; 2]> {
        let Literal::Compare { comparator: Comparator::Equal, left, right, .. } = self else {
            return None;
        };
        Some([left, right])
    }

    /// Calls `visit` on this literal and, if it is an aggregate, on all those inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Literal)) {
        visit(self);
        if let Literal::Aggregate(aggregate) = self {
            aggregate.body.iter().for_each(|literal| literal.walk(visit));
        }
    }

    /// Calls `visit` on the literal's own outermost terms, not on those of an aggregate's body.
    pub fn for_each_term<'a>(&'a self, visit: &mut impl FnMut(&'a Term)) {
        match self {
            Literal::Positive(atom) | Literal::Negative(atom) => {
                atom.arguments.iter().for_each(visit);
            }
            Literal::Compare { left, right, .. } => [left, right].into_iter().for_each(visit),
            Literal::Text { pattern, text, .. } => [pattern, text].into_iter().for_each(visit),
            Literal::Member { member, set, .. } => [member, set].into_iter().for_each(visit),
            Literal::Range { from, to, step, .. } => {
                [from, to].into_iter().chain(step).for_each(visit);
            }
            Literal::Aggregate(aggregate) => aggregate.value.iter().for_each(visit),
            Literal::False => {}
        }
    }

    /// Calls `visit` on every occurrence of a variable, inside aggregates too.
    pub fn for_each_variable(&self, visit: &mut impl FnMut(VariableId)) {
        self.walk(&mut |literal| {
            if let Literal::Range { result, .. } | Literal::Aggregate(Aggregate { result, .. }) =
                literal
            {
                visit(*result);
            }
            literal.for_each_term(&mut |term| term.for_each_variable(visit));
        });
    }
}

impl Aggregate {
    /// Calls `visit` on every occurrence of a variable in the value and the body.
    pub fn for_each_inner_variable(&self, visit: &mut impl FnMut(VariableId)) {
        self.value.iter().for_each(|term| term.for_each_variable(visit));
        self.body.iter().for_each(|literal| literal.for_each_variable(visit));
    }
}

impl Term {
    /// The variable, if it is one.
    pub fn variable(&self) -> Option<VariableId> {
        if let Term::Variable(variable) = self { Some(*variable) } else { None }
    }

    /// Whether it is or holds a variable that is `wanted`.
    pub fn has_variable(&self, wanted: &impl Fn(VariableId) -> bool) -> bool {
        self.variable().is_some_and(wanted)
            || self.arguments().iter().any(|argument| argument.has_variable(wanted))
    }

    /// The terms directly under this one.
    pub fn arguments(&self) -> &[Term] {
        match self {
            Term::Construct(_, arguments) | Term::Call(_, _, arguments) => arguments,
            Term::Variable(_) | Term::Wildcard | Term::Constant(_) => &[],
        }
    }

    /// Calls `visit` on this term and then on all those under it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Term)) {
        visit(self);
        self.arguments().iter().for_each(|argument| argument.walk(visit));
    }

    /// Calls `visit` on every occurrence of a variable.
    pub fn for_each_variable(&self, visit: &mut impl FnMut(VariableId)) {
        self.walk(&mut |term| {
            if let Term::Variable(variable) = term {
                visit(*variable);
            }
        });
    }

    /// Whether it is a call or has one inside.
    pub fn has_call(&self) -> bool {
        matches!(self, Term::Call(..)) || self.arguments().iter().any(Term::has_call)
    }

    /// Whether it is a wildcard or has one inside.
    pub fn has_wildcard(&self) -> bool {
        *self == Term::Wildcard || self.arguments().iter().any(Term::has_wildcard)
    }

    /// The kind of the term's value, given its rule's variables. A wildcard has none.
    pub fn kind(&self, variables: &[Variable]) -> Option<Kind> {
        match self {
            Term::Variable(variable) => Some(variables[variable.index()].kind),
            Term::Wildcard => None,
            Term::Constant(value) => Some(value.kind()),
            Term::Construct(..) => Some(Kind::Term),
            Term::Call(function, operand, _) => Some(function.result(*operand)),
        }
    }
}

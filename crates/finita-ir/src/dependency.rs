//! Views and dependencies: statements about relations that are only partly known.
//!
//! A relation that a view or a `.tgd` concludes is *global*. It may have rows that nothing states,
//! so a program's answers are the *certain* ones: those that hold whatever the further rows are.

use crate::{
    Atom, Comparator, Kind, Literal, Origin, RelationId, Rule, Term, Variable, VariableId,
};

/// Wherever the premise holds, the conclusion does for some values of its own variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Dependency {
    /// How it was written.
    pub kind: DependencyKind,
    /// A body, as in a rule. That of a view is one atom, of its source.
    pub premise: Vec<Literal>,
    /// Positive atoms and comparisons. A variable that the premise lacks is *existential*, and
    /// stands only as a whole argument of an atom. There are no wildcards.
    pub conclusion: Vec<Literal>,
    /// Its variables, by [`VariableId`].
    pub variables: Vec<Variable>,
    /// The directive that it came from.
    pub origin: Origin,
    /// What a violation means, if it is a `.constraint`: an `.egd` that concludes `0 = 1`.
    pub message: Option<String>,
}

/// The directive of a [`Dependency`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DependencyKind {
    /// `.view source(x) :- conclusion.`
    View,
    /// `.tgd premise -> atoms.`
    Tuple,
    /// `.egd premise -> equalities.`
    Equality,
}

/// `.fd relation: left -> right`: rows that agree on `left` agree on `right`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FunctionalDependency {
    /// The relation.
    pub relation: RelationId,
    /// Columns from 0, ascending. With none, all the rows agree.
    pub left: Vec<usize>,
    /// A column from 0.
    pub right: usize,
    /// The directive that it came from.
    pub origin: Origin,
}

/// How to read a relation whose rows contradict a dependency.
///
/// Where its column has another type than the column that it reports on, the value may be unknown:
/// the type's first constructor holds a known value, and its others stand for unknown ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Check {
    /// The dependency.
    pub origin: Origin,
    /// What its rows mean.
    pub violation: Violation,
    /// The dependency's own [message](Dependency::message).
    pub message: Option<String>,
}

/// What the rows of a [`Check`] mean.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Violation {
    /// They are the rows of the dependency's relation whose key has several known values.
    Key(FunctionalDependency),
    /// The same, for a relation that the program holds whole and that has no unknown value. An
    /// engine may skip the check's rules, and test that relation as it grows.
    StoredKey(FunctionalDependency),
    /// Each is a match of a premise that has these atoms. Their arguments are constants,
    /// wildcards, and variables that number the columns.
    Match(Vec<Atom>),
    /// Each has values for which a formula of a theory fails, in columns named after its variables.
    Formula,
}

impl Dependency {
    /// A dependency from its parts.
    pub fn new(
        kind: DependencyKind,
        premise: Vec<Literal>,
        conclusion: Vec<Literal>,
        variables: Vec<Variable>,
        origin: Origin,
    ) -> Self {
        Dependency { kind, premise, conclusion, variables, origin, message: None }
    }

    /// `.constraint "message" :- premise.`
    pub fn denial(
        message: String,
        premise: Vec<Literal>,
        variables: Vec<Variable>,
        origin: Origin,
    ) -> Self {
        let [left, right] = [0, 1].map(|number| Term::Constant(number.into()));
        let never =
            Literal::Compare { comparator: Comparator::Equal, kind: Kind::Number, left, right };
        let (kind, message) = (DependencyKind::Equality, Some(message));
        Dependency { kind, premise, conclusion: vec![never], variables, origin, message }
    }

    /// The atoms of its conclusion.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> + Clone {
        self.conclusion.iter().filter_map(Literal::positive)
    }

    /// For each variable, whether the premise lacks it.
    pub fn existentials(&self) -> Vec<bool> {
        let mut existential = vec![true; self.variables.len()];
        let mut note = |variable: VariableId| existential[variable.index()] = false;
        self.premise.iter().for_each(|literal| literal.for_each_variable(&mut note));
        existential
    }

    /// A rule that is safe just if the dependency is. Its head, which fits no relation, has the
    /// terms of the conclusion that the premise must give values.
    pub fn as_premise(&self) -> Rule {
        let (existential, mut needed) = (self.existentials(), Vec::new());
        for literal in &self.conclusion {
            literal.for_each_term(&mut |term| {
                let is_own = term.variable().is_some_and(|variable| existential[variable.index()]);
                needed.extend((!is_own || literal.positive().is_none()).then(|| term.clone()));
            });
        }
        self.rule(needed, self.premise.clone())
    }

    pub(crate) fn as_conjunction(&self) -> Rule {
        self.rule(Vec::new(), [&self.premise[..], &self.conclusion].concat())
    }

    fn rule(&self, arguments: Vec<Term>, body: Vec<Literal>) -> Rule {
        let head = Atom { relation: self.origin.relation, arguments };
        Rule::new(head, body, self.variables.clone(), self.origin)
    }
}

impl DependencyKind {
    /// `.view`, `.tgd` or `.egd`.
    pub fn directive(self) -> &'static str {
        match self {
            DependencyKind::View => ".view",
            DependencyKind::Tuple => ".tgd",
            DependencyKind::Equality => ".egd",
        }
    }
}

//! Relations that are defined by what they must satisfy (Doherty, Łukaszewicz and Szałas).

use crate::{Extreme, Formula, Origin, RelationId, TypeId, Variable};

/// `.theory minimal a(x: T), b(y: U) varying c { axioms }`
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Theory {
    /// Which solution is meant.
    pub extreme: Extreme,
    /// The relations that it defines, which get rows in no other way.
    pub relations: Vec<RelationId>,
    /// The relations whose unknown rows count as whatever suits the formulas.
    pub varying: Vec<RelationId>,
    /// What must hold.
    pub axioms: Vec<Axiom>,
    /// The directive.
    pub origin: Origin,
}

/// A first-order formula of a theory, with no free variable.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Axiom {
    /// The formula.
    pub formula: Formula,
    /// Its variables, by [`VariableId`](crate::VariableId).
    pub variables: Vec<Variable>,
    /// For each variable, the type whose occurring values it ranges over.
    pub types: Vec<TypeId>,
    /// Where it was written. It counts as a head of the theory's first relation.
    pub origin: Origin,
}

impl Theory {
    /// A theory from its parts.
    pub fn new(
        extreme: Extreme,
        relations: Vec<RelationId>,
        varying: Vec<RelationId>,
        axioms: Vec<Axiom>,
        origin: Origin,
    ) -> Self {
        Theory { extreme, relations, varying, axioms, origin }
    }
}

impl Axiom {
    /// An axiom from its parts.
    pub fn new(
        formula: Formula,
        variables: Vec<Variable>,
        types: Vec<TypeId>,
        origin: Origin,
    ) -> Self {
        Axiom { formula, variables, types, origin }
    }
}

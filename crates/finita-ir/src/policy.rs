//! What a relation's declaration adds to its rules.

use crate::{Atom, Comparator, Function, FunctorId, Kind, Literal, RelationId, Rule, Schema, Term};

/// How a relation takes in the rows that its rules derive. By default it keeps them all.
///
/// A stratum runs in *rounds*. Round 0 has the given rows and the rules that are not recursive,
/// and each later one applies the other rules to the rows that were there when it began.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Policy {
    /// `eqrel`. Rules that [close](Role::Closes) the relation say what it means.
    pub is_equivalence: bool,
    /// The keys of `choice-domain`. A round's new rows are taken in ascending order, and one is
    /// dropped if it agrees on some key with a row that is kept.
    pub choices: Vec<Vec<usize>>,
    /// Whether some rule [subsumes](Role::Subsumes) its rows.
    pub is_subsumed: bool,
    /// The lattices of its last columns. Rows that agree on the others are joined into one.
    pub lattices: Vec<Lattice>,
    /// `.limitsize`: once it has this many rows, its stratum starts no further round.
    pub size_limit: Option<u64>,
    /// How many of its last columns hold a [`Function::Counter`]. Those are numbered when the
    /// rows are all there, in ascending order of the rows.
    pub counters: usize,
    /// Whether some rule of it reads [`Function::Round`].
    pub counts_rounds: bool,
    /// Whether it stands for an equivalence. A derived pair unites two classes, and the rows pair
    /// each member with that which represents its class: during the stratum, with each that has.
    /// Its size is that of the equivalence.
    pub links_classes: bool,
}

/// The lattice of a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Lattice {
    /// The least upper bound.
    pub join: FunctorId,
    /// The greatest lower bound, and a relation whose one row is the bottom. They only change how
    /// atoms are read, and are gone once the rules spell that out.
    pub meet: Option<(FunctorId, RelationId)>,
}

/// How a relation is best evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Hints {
    /// `inline`: its rules are put in place of its atoms, and need be safe only there.
    pub is_inline: bool,
    /// `magic` or `no_magic`.
    pub magic: Option<bool>,
}

/// What a rule does with its head. Read as deriving it, any rule gives at least the true rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// It derives it.
    #[default]
    Derives,
    /// It spells out an equivalence or a lattice, so an engine that knows those may skip it.
    Closes,
    /// `lesser <= greater :- body.` Its head is the lesser row, which it removes if that is not
    /// the greater. [`Rule::subsumption`] finds the two in its body. After each round first the
    /// new rows are removed, and then those that a remaining new row gives cause to.
    Subsumes,
}

impl Policy {
    /// Whether the relation holds other rows than its rules' least model has.
    pub fn is_selective(&self) -> bool {
        self.removes_rows()
            || !self.choices.is_empty()
            || self.size_limit.is_some()
            || self.counters > 0
            || self.counts_rounds
            || self.links_classes
    }

    /// Whether a later row may take the place of an earlier one.
    pub fn removes_rows(&self) -> bool {
        self.is_subsumed || !self.lattices.is_empty()
    }
}

impl Lattice {
    /// A lattice from its parts.
    pub fn new(join: FunctorId, meet: Option<(FunctorId, RelationId)>) -> Self {
        Lattice { join, meet }
    }
}

impl Schema {
    /// Whether any relation [is selective](Policy::is_selective).
    pub fn has_selective(&self) -> bool {
        self.relations().any(|(_, relation)| relation.policy.is_selective())
    }
}

impl Rule {
    /// If it subsumes, the positions in its body of the lesser atom and the greater.
    pub fn subsumption(&self) -> Option<[usize; 2]> {
        let is_own = |at: &usize| {
            self.body[*at].positive().is_some_and(|atom| atom.relation == self.head.relation)
        };
        let mut own = (0..self.body.len()).filter(is_own);
        (self.role == Role::Subsumes).then(|| Some([own.next()?, own.next()?]))?
    }

    /// For a rule that subsumes, a copy for each column in which its two rows may differ, with the
    /// test that they do.
    pub fn strict_cases(&self) -> Vec<Rule> {
        let atoms = self.subsumption().map(|pair| pair.map(|at| self.body[at].positive()));
        let Some([Some(Atom { arguments: lesser, .. }), Some(greater)]) = atoms else {
            return Vec::new();
        };
        let case = |(left, right): (&Term, &Term)| {
            let (mut kind, mut sides) =
                (left.kind(&self.variables)?, [left.clone(), right.clone()]);
            // NaN differs from itself, but its bits do not.
            if kind == Kind::Float {
                sides = sides.map(|side| Term::Call(Function::Ordinal, kind, vec![side]));
                kind = Kind::Number;
            }
            let ([left, right], mut rule) = (sides, self.clone());
            rule.body.push(Literal::Compare {
                comparator: Comparator::NotEqual,
                kind,
                left,
                right,
            });
            Some(rule)
        };
        lesser.iter().zip(&greater.arguments).filter(|(a, b)| a != b).filter_map(case).collect()
    }

    /// Whether what it adds or removes depends on which other rows there are.
    pub fn selects(&self, schema: &Schema) -> bool {
        self.role == Role::Subsumes
            || schema[self.head.relation].policy.is_selective()
            || self.calls(|it| matches!(it, Function::Counter | Function::Round))
    }

    /// Whether it or any literal of it calls a function that is `wanted`.
    pub fn calls(&self, wanted: impl Fn(Function) -> bool) -> bool {
        let mut found = false;
        let mut visit = |term: &Term| {
            term.walk(&mut |term| found |= matches!(term, Term::Call(each, ..) if wanted(*each)));
        };
        self.head.arguments.iter().for_each(&mut visit);
        self.for_each_literal(&mut |literal| literal.for_each_term(&mut visit));
        found
    }
}

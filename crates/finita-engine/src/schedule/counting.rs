//! Reads a rule with [`Aggregator::Every`](finita_ir::Aggregator::Every) as columns of its atoms.

use finita_ir::{Atom, RelationId, Rule, Term};

use crate::{Cell, Interner};

/// `head(x) :- scope(x), _ = every : { instance(x, y), !member(z) }.`
pub(crate) struct Counting {
    /// Its place among the clauses of its stage.
    pub(crate) clause: usize,
    pub(crate) head: RelationId,
    pub(crate) scope: RelationId,
    pub(crate) instance: RelationId,
    pub(crate) member: RelationId,
    /// For each column of the head, a column of the scope or else a constant.
    pub(crate) outputs: Vec<Result<usize, Cell>>,
    /// For each column of the scope, and of the member, that of the instance.
    pub(crate) to_scope: Vec<usize>,
    pub(crate) to_member: Vec<usize>,
}

impl Counting {
    pub(super) fn of(rule: &Rule, clause: usize, interner: &Interner) -> Option<Self> {
        let [scope, instance, member] = rule.as_every()?;
        let column = |atom: &Atom, term: &Term| {
            atom.arguments
                .iter()
                .position(|each| each == term)
                .expect("the IR promises its variable")
        };
        let columns = |atom: &Atom| atom.arguments.iter().map(|it| column(instance, it)).collect();
        let output = |term: &Term| {
            if let Term::Constant(value) = term {
                Err(interner.encode(value))
            } else {
                Ok(column(scope, term))
            }
        };
        Some(Counting {
            clause,
            head: rule.head.relation,
            scope: scope.relation,
            instance: instance.relation,
            member: member.relation,
            outputs: rule.head.arguments.iter().map(output).collect(),
            to_scope: columns(scope),
            to_member: columns(member),
        })
    }
}

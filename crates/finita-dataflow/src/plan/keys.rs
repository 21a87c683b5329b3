//! Ends a recursion that breaks a key.
//!
//! A commit is judged at its fixpoint, and `depth(y) = depth(x) + 1` has none on a cycle. So a key
//! that has two values takes no more. The check after the recursion then finds those two.

use finita_analysis::Size;
use finita_ir::{
    Aggregate, Aggregator, Atom, Comparator, FunctionalDependency, Kind, Literal, RelationId, Rule,
    Term, Variable, VariableId,
};

use super::clause::{self, Catalog};
use super::graph::{Graph, NodeId};

/// The rows of `derived` whose `key` has at most one value in `known`:
/// `p(k, v) :- derived(k, v), count : { known(k, w) } < 2.`
pub(super) fn unambiguous(
    graph: &mut Graph,
    [derived, known]: [NodeId; 2],
    key: &FunctionalDependency,
    size: &Size,
) -> NodeId {
    let kinds = graph.kinds(derived);
    let (arity, variable) = (kinds.len(), |at| Term::Variable(VariableId::new(at)));
    let (other, result) = (variable(arity), VariableId::new(arity + 1));
    let variables = kinds.iter().copied().chain([kinds[key.right], Kind::Number]);

    let row = Atom { relation: RelationId::new(0), arguments: (0..arity).map(variable).collect() };
    let mut rival = Atom { relation: RelationId::new(1), arguments: vec![Term::Wildcard; arity] };
    key.left.iter().for_each(|&at| rival.arguments[at] = variable(at));
    rival.arguments[key.right] = other;
    let body = vec![Literal::Positive(rival)];
    let count = Aggregate { result, aggregator: Aggregator::Count, value: None, body };
    let (left, right) = (Term::Variable(result), Term::Constant(2.into()));
    let few = Literal::Compare { comparator: Comparator::Less, kind: Kind::Number, left, right };
    let body = vec![Literal::Positive(row.clone()), Literal::Aggregate(count), few];
    let rule = Rule::new(row, body, variables.map(Variable::anonymous).collect(), key.origin);

    let (nodes, sizes) = (&[Some(derived), Some(known)], &[size.clone(), size.clone()]);
    clause::plan(&rule, Catalog { nodes, sizes, wraps: true }, graph).0
}

//! The nodes of a plan. Columns go by position, so equal work in different rules is one node.

use finita_ir::{
    Aggregator, Comparator, ConstructorId, Kind, Origin, RelationId, Term, TextTest, Value,
};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// A node's place in its graph, which comes after those of its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(pub(crate) usize);

/// A changing multiset of rows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The set of rows that have been inserted in a relation, and not removed.
    Given(RelationId),
    /// Rows of terms that have no variables or calls.
    Facts(Vec<Vec<Term>>),
    /// In a recursion, a relation as of the round before.
    Variable(RelationId),
    /// What a node of a recursion has at its fixpoint.
    Leave(NodeId),
    Map(NodeId, Mapping),
    Union(Vec<NodeId>),
    Negate(NodeId),
    /// Each row once. If it is a derived relation, it has a rule to blame for its size.
    Distinct(NodeId, Option<Origin>),
    /// The rows by so many leading columns, which all joins and reductions on those share.
    Index(NodeId, usize),
    /// The common key of two indexes, the rest of the first, and the rest of the second.
    Join([NodeId; 2]),
    /// Each key of an index, with what the reducer makes of its rows.
    Reduce(NodeId, Reducer),
}

/// Work on one row. The row's cells are its first *slots*, and each binding adds one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mapping {
    pub(crate) steps: Vec<Step>,
    /// The slots that make the result.
    pub(crate) output: Vec<usize>,
}

/// Drops a row, or passes it on with further slots. The variables of its terms are slots.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    /// The value of the term fits the pattern.
    Match(Pattern, Term),
    /// A row with an undefined side passes just if the test `is_lenient`.
    Test { test: Test, sides: [Term; 2], is_lenient: bool },
    /// A member of a set or a value of a range fits the pattern or, if `negated`, none does.
    Among { negated: bool, kind: Kind, pattern: Pattern, operands: Vec<Term> },
    /// One of the terms is undefined. Binds a symbol that describes the fault.
    Undefined(Vec<Term>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    Compare(Comparator, Kind),
    Text {
        test: TextTest,
        negated: bool,
        origin: Origin,
    },
    /// The sides are the ends of an interval, which ends before it starts.
    Backward(Kind),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pattern {
    Any,
    /// Puts the value in a new slot.
    Bind,
    Slot(usize),
    Constant(Value),
    Term(ConstructorId, Vec<Pattern>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reducer {
    /// The rows are `(1, value)` for each match, and `(0, _)` to say that the key is asked for.
    /// It gives the aggregate or, if it `gives_faults`, the description of its overflow.
    Fold { aggregator: Aggregator, kind: Option<Kind>, gives_faults: bool },
    /// The rows are intervals of this kind, and it gives them coalesced.
    Coalesce(Kind),
}

#[derive(Default, Debug)]
pub(crate) struct Graph {
    nodes: IndexSet<(Node, Vec<Kind>), FxBuildHasher>,
    is_inner: Vec<bool>,
}

impl Graph {
    /// The id of `node`, whose columns are of these `kinds`. It is added if it is new.
    pub(super) fn add(&mut self, node: Node, kinds: Vec<Kind>) -> NodeId {
        let is_inner = matches!(node, Node::Variable(_))
            || !matches!(node, Node::Leave(_)) && node.inputs().iter().any(|&it| self.is_inner(it));
        let (index, is_new) = self.nodes.insert_full((node, kinds));
        self.is_inner.extend(is_new.then_some(is_inner));
        NodeId(index)
    }

    /// The same, for a node with the columns of its first input.
    pub(super) fn add_alike(&mut self, node: Node) -> NodeId {
        let kinds = self.kinds(node.inputs()[0]).to_vec();
        self.add(node, kinds)
    }

    pub(super) fn union(&mut self, parts: Vec<NodeId>, kinds: Vec<Kind>) -> NodeId {
        if let [only] = parts[..] { only } else { self.add(Node::Union(parts), kinds) }
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0].0
    }

    pub(crate) fn kinds(&self, id: NodeId) -> &[Kind] {
        &self.nodes[id.0].1
    }

    /// Whether it changes from round to round of a recursion. All else is computed outside one.
    pub(crate) fn is_inner(&self, id: NodeId) -> bool {
        self.is_inner[id.0]
    }

    /// The length of the key of an index.
    pub(crate) fn key(&self, index: NodeId) -> usize {
        let &Node::Index(_, key) = self.node(index) else { unreachable!("it is an index") };
        key
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        self.nodes.iter().enumerate().map(|(index, (node, _))| (NodeId(index), node))
    }
}

impl Node {
    pub(crate) fn inputs(&self) -> &[NodeId] {
        match self {
            Node::Given(_) | Node::Facts(_) | Node::Variable(_) => &[],
            Node::Leave(input)
            | Node::Map(input, _)
            | Node::Negate(input)
            | Node::Distinct(input, _)
            | Node::Index(input, _)
            | Node::Reduce(input, _) => std::slice::from_ref(input),
            Node::Union(inputs) => inputs,
            Node::Join(inputs) => inputs,
        }
    }
}

impl Pattern {
    /// Whether just one value can fit it.
    pub(crate) fn is_fixed(&self) -> bool {
        match self {
            Pattern::Any | Pattern::Bind => false,
            Pattern::Slot(_) | Pattern::Constant(_) => true,
            Pattern::Term(_, fields) => fields.iter().all(Pattern::is_fixed),
        }
    }
}

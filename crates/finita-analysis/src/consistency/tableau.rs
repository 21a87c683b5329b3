//! A conjunction of facts about unknown values, and the chase that draws its equalities.
//!
//! It may say less than the bodies that were put in it, so that a contradiction is always a real one.

use finita_ir::{
    Atom, Comparator, ConstructorId, Function, FunctionalDependency, Kind, Literal, RelationId,
    Rule, Schema, Term, TypeId, Value, unknown_variant,
};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::Keys;

/// An unknown value.
pub(super) type Node = usize;

#[derive(Clone)]
pub(super) struct Tableau<'p> {
    schema: &'p Schema,
    classes: UnionFind<Node>,
    pub(super) kinds: Vec<Kind>,
    /// The type of each node that fills a column or a field.
    pub(super) types: Vec<Option<TypeId>>,
    pub(super) definitions: Vec<Definition<'p>>,
    pub(super) atoms: Vec<Fact>,
    /// The negated atoms, with no node for a wildcard.
    pub(super) absent: Vec<(RelationId, Vec<Option<Node>>)>,
    /// Only `!=`, `<` and `<=`.
    pub(super) tests: Vec<(Node, Comparator, Node)>,
    /// Pairs that are not the same stored value, which `!=` does not say of NaN.
    pub(super) distinct: Vec<(Node, Node)>,
    /// Whether the first is to be a member of the second, and those two.
    pub(super) members: Vec<(bool, Node, Node)>,
    /// Whether it says all that its bodies do.
    pub(super) is_exact: bool,
    is_void: bool,
}

#[derive(Clone)]
pub(super) struct Fact {
    pub(super) relation: RelationId,
    pub(super) nodes: Vec<Node>,
    pub(super) is_derived: bool,
}

#[derive(Clone)]
pub(super) struct Definition<'p> {
    pub(super) result: Node,
    pub(super) operation: Operation<'p>,
    pub(super) operands: Vec<Node>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation<'p> {
    /// Never a constructor's term, which is spelled out.
    Constant(&'p Value),
    Construct(ConstructorId),
    Call(Function, Kind),
    /// Known by its address. Two copies agree wherever their parameters do.
    Aggregate(usize),
}

impl<'p> Tableau<'p> {
    pub(super) fn new(schema: &'p Schema) -> Self {
        Tableau {
            schema,
            classes: UnionFind::new_empty(),
            kinds: Vec::new(),
            types: Vec::new(),
            definitions: Vec::new(),
            atoms: Vec::new(),
            absent: Vec::new(),
            tests: Vec::new(),
            distinct: Vec::new(),
            members: Vec::new(),
            is_exact: true,
            is_void: false,
        }
    }

    /// Two rows that contradict `key`, which are its first two atoms.
    pub(super) fn against(schema: &'p Schema, key: &FunctionalDependency) -> Self {
        let mut tableau = Tableau::new(schema);
        let [one, other] = [(); 2].map(|()| tableau.add_row(key.relation));
        key.left.iter().for_each(|&column| tableau.equate(one[column], other[column]));
        tableau.distinct.push((one[key.right], other[key.right]));
        tableau
    }

    /// Adds an atom of which nothing is known, and gives its nodes.
    pub(super) fn add_row(&mut self, relation: RelationId) -> Vec<Node> {
        let schema = self.schema;
        let columns = schema[relation].columns.iter();
        let nodes: Vec<_> = columns.map(|column| self.typed(column.ty)).collect();
        self.atoms.push(Fact { relation, nodes: nodes.clone(), is_derived: false });
        nodes
    }

    /// Adds a copy of the body of `rule` that derives the atom with this index.
    pub(super) fn derive(&mut self, atom: usize, rule: &'p Rule) {
        let first = self.kinds.len();
        rule.variables.iter().for_each(|variable| _ = self.node(variable.kind));
        let head = self.arguments(&rule.head, first);
        for (own, wanted) in head.into_iter().zip(self.atoms[atom].nodes.clone()) {
            self.equate(own, wanted);
        }
        self.atoms[atom].is_derived = true;
        rule.body.iter().for_each(|literal| self.literal(rule, literal, first));
    }

    pub(super) fn equate(&mut self, one: Node, other: Node) {
        self.classes.union(one, other);
    }

    /// The node that stands for all those equal to `node`.
    pub(super) fn root(&self, node: Node) -> Node {
        self.classes.find(node)
    }

    pub(super) fn roots(&self, nodes: &[Node]) -> Vec<Node> {
        nodes.iter().map(|&node| self.root(node)).collect()
    }

    /// About how many steps a copy or a chase takes.
    pub(super) fn size(&self) -> usize {
        self.kinds.len() + self.atoms.len() + 8
    }

    pub(super) fn constant(&mut self, value: &'p Value) -> Node {
        if let Value::Term(constructor, fields) = value {
            let operands = fields.iter().map(|field| self.constant(field)).collect();
            return self.define(Kind::Term, Operation::Construct(*constructor), operands);
        }
        self.define(value.kind(), Operation::Constant(value), Vec::new())
    }

    /// The constant of each root that has one.
    pub(super) fn constants(&self) -> FxHashMap<Node, &'p Value> {
        let constant = |each: &Definition<'p>| match each.operation {
            Operation::Constant(value) => Some((self.root(each.result), value)),
            Operation::Construct(_) | Operation::Call(..) | Operation::Aggregate(_) => None,
        };
        self.definitions.iter().filter_map(constant).collect()
    }

    /// `first` is the node of the rule's first variable.
    fn literal(&mut self, rule: &'p Rule, literal: &'p Literal, first: Node) {
        match literal {
            Literal::Positive(atom) => {
                let nodes = self.arguments(atom, first);
                self.atoms.push(Fact { relation: atom.relation, nodes, is_derived: false });
            }
            Literal::Negative(atom) if !atom.arguments.iter().any(is_open_pattern) => {
                let nodes = self.arguments(atom, first).into_iter().zip(&atom.arguments);
                let nodes = nodes.map(|(node, term)| (*term != Term::Wildcard).then_some(node));
                self.absent.push((atom.relation, nodes.collect()));
            }
            Literal::Compare { comparator, kind, left, right } => {
                let [left, right] = [left, right].map(|side| self.term(side, *kind, first));
                match comparator {
                    Comparator::Equal => self.equate(left, right),
                    Comparator::Greater | Comparator::GreaterOrEqual => {
                        self.tests.push((right, comparator.flipped(), left));
                    }
                    Comparator::NotEqual | Comparator::Less | Comparator::LessOrEqual => {
                        self.tests.push((left, *comparator, right));
                    }
                    other => unknown_variant(other),
                }
            }
            Literal::Member { negated, kind, member, set }
                if !negated || !member.has_wildcard() =>
            {
                let (member, set) =
                    (self.term(member, *kind, first), self.term(set, Kind::Term, first));
                self.members.push((!negated, member, set));
            }
            Literal::Aggregate(aggregate) => {
                let parameters = rule.parameters(aggregate).into_iter();
                self.definitions.push(Definition {
                    result: first + aggregate.result.index(),
                    operation: Operation::Aggregate(std::ptr::from_ref(aggregate).addr()),
                    operands: parameters.map(|each| first + each.index()).collect(),
                });
                self.is_exact = false;
            }
            Literal::False => self.is_void = true,
            Literal::Negative(_)
            | Literal::Member { .. }
            | Literal::Text { .. }
            | Literal::Range { .. } => self.is_exact = false,
            other => unknown_variant(other),
        }
    }

    fn arguments(&mut self, atom: &'p Atom, first: Node) -> Vec<Node> {
        self.slots(&atom.arguments, &self.schema[atom.relation].columns, first)
    }

    fn slots(
        &mut self,
        terms: &'p [Term],
        columns: &[finita_ir::Column],
        first: Node,
    ) -> Vec<Node> {
        let slot = |(term, column): (&'p Term, &finita_ir::Column)| {
            let node = self.term(term, self.schema.types[column.ty].kind, first);
            self.types[node] = Some(column.ty);
            node
        };
        terms.iter().zip(columns).map(slot).collect()
    }

    /// `expected` is the kind that a wildcard has there.
    fn term(&mut self, term: &'p Term, expected: Kind, first: Node) -> Node {
        match term {
            Term::Variable(variable) => first + variable.index(),
            Term::Wildcard => self.node(expected),
            Term::Constant(value) => self.constant(value),
            Term::Construct(constructor, fields) => {
                let operands = self.slots(fields, &self.schema.types[*constructor].fields, first);
                self.define(Kind::Term, Operation::Construct(*constructor), operands)
            }
            Term::Call(function, kind, arguments) => {
                let operands = arguments.iter().map(|each| self.term(each, *kind, first)).collect();
                self.define(function.result(*kind), Operation::Call(*function, *kind), operands)
            }
            other => unknown_variant(other),
        }
    }

    fn define(&mut self, kind: Kind, operation: Operation<'p>, operands: Vec<Node>) -> Node {
        let result = self.node(kind);
        self.definitions.push(Definition { result, operation, operands });
        result
    }

    fn typed(&mut self, ty: TypeId) -> Node {
        let node = self.node(self.schema.types[ty].kind);
        self.types[node] = Some(ty);
        node
    }

    fn node(&mut self, kind: Kind) -> Node {
        self.kinds.push(kind);
        self.types.push(None);
        self.classes.new_set()
    }
}

/// The chase.
impl Tableau<'_> {
    /// Merges the nodes that `keys` and the built-ins make equal. False if it is contradictory.
    pub(super) fn chase(&mut self, keys: &Keys) -> bool {
        while !self.is_void
            && (self.merge_terms()
                | self.merge_sums()
                | self.merge_keys(keys)
                | self.merge_ordered())
        {}
        let same = |one: Node, other: Node| self.classes.equiv(one, other);
        let is_refuted = |&(left, comparator, right): &(Node, Comparator, Node)| {
            comparator == Comparator::NotEqual
                && self.kinds[left] != Kind::Float
                && same(left, right)
        };
        let is_present = |(relation, pattern): &(RelationId, Vec<Option<Node>>)| {
            self.atoms.iter().filter(|atom| atom.relation == *relation).any(|atom| {
                pattern
                    .iter()
                    .zip(&atom.nodes)
                    .all(|(own, &node)| own.is_none_or(|own| same(own, node)))
            })
        };
        let is_denied = |&(holds, member, set): &(bool, Node, Node)| {
            self.members.iter().any(|it| it.0 != holds && same(it.1, member) && same(it.2, set))
        };
        !(self.is_void
            || self.distinct.iter().any(|&(one, other)| same(one, other))
            || self.tests.iter().any(is_refuted)
            || self.absent.iter().any(is_present)
            || self.members.iter().any(is_denied))
    }

    /// Merges the results of equal operands, and the fields of equal terms. True if any differed.
    fn merge_terms(&mut self) -> bool {
        let (mut results, mut shapes) = (FxHashMap::default(), FxHashMap::default());
        let mut changed = false;
        for definition @ Definition { result, operation, operands } in &self.definitions {
            let earlier = *results.entry((*operation, self.roots(operands))).or_insert(*result);
            changed |= self.classes.union(earlier, *result);
            if matches!(operation, Operation::Constant(_) | Operation::Construct(_)) {
                let first = *shapes.entry(self.root(*result)).or_insert(definition);
                self.is_void |= first.operation != *operation;
                let fields = first.operands.iter().zip(operands);
                fields.for_each(|(&one, &other)| changed |= self.classes.union(one, other));
            }
        }
        changed
    }

    /// Equal integer sums with one operand in common have the other in common too.
    fn merge_sums(&mut self) -> bool {
        let (mut others, mut changed) = (FxHashMap::default(), false);
        for Definition { result, operation, operands } in &self.definitions {
            let Operation::Call(Function::Add | Function::Subtract, Kind::Number | Kind::Unsigned) =
                operation
            else {
                continue;
            };
            for side in 0..2 {
                let shared = (*operation, side, self.root(*result), self.root(operands[side]));
                let other = operands[1 - side];
                changed |= self.classes.union(*others.entry(shared).or_insert(other), other);
            }
        }
        changed
    }

    /// Whether a constant is less than the `floors` of the columns of `relation` allow, or than
    /// that floor and the constant that is added to it.
    pub(super) fn is_below(&self, relation: RelationId, floors: &[Option<i128>]) -> bool {
        let constants = self.constants();
        let number = |node: Node| {
            let Value::Number(number) = constants.get(&self.root(node))? else { return None };
            Some(i128::from(*number))
        };
        let atoms = self.atoms.iter().filter(|atom| atom.relation == relation);
        let columns = atoms.flat_map(|atom| atom.nodes.iter().zip(floors));
        let known: FxHashMap<_, _> =
            columns.filter_map(|(&node, floor)| Some((self.root(node), (*floor)?))).collect();
        let least = |node: Node| number(node).or(known.get(&self.root(node)).copied());
        let sums = self
            .definitions
            .iter()
            .filter(|it| it.operation == Operation::Call(Function::Add, Kind::Number));
        let sums = sums
            .filter_map(|it| Some((it.result, least(it.operands[0])? + least(it.operands[1])?)));
        let mut bounds = sums.chain(known.iter().map(|(&node, &floor)| (node, floor)));
        bounds.any(|(node, floor)| number(node).is_some_and(|number| number < floor))
    }

    fn merge_keys(&mut self, keys: &Keys) -> bool {
        let (mut values, mut changed) = (FxHashMap::default(), false);
        for Fact { relation, nodes, .. } in &self.atoms {
            for (index, key) in keys.of(*relation).iter().enumerate() {
                let left: Vec<_> =
                    key.left.iter().map(|&column| self.root(nodes[column])).collect();
                let earlier = *values.entry((*relation, index, left)).or_insert(nodes[key.right]);
                changed |= self.classes.union(earlier, nodes[key.right]);
            }
        }
        changed
    }

    /// A cycle of `<=` makes its nodes equal, and one with a `<` cannot hold.
    fn merge_ordered(&mut self) -> bool {
        let ordered = self.tests.iter().filter(|test| test.1 != Comparator::NotEqual);
        let edge = |&(low, comparator, high)| {
            (self.root(low), self.root(high), comparator == Comparator::Less)
        };
        let mut edges: Vec<(Node, Node, bool)> = ordered.map(edge).collect();
        if edges.is_empty() {
            return false;
        }
        let mut constants: Vec<_> =
            self.constants().into_iter().map(|(node, value)| (value, node)).collect();
        constants.sort_unstable();
        let steps = constants.windows(2).filter(|pair| pair[0].0.kind() == pair[1].0.kind());
        edges.extend(steps.map(|pair| (pair[0].1, pair[1].1, pair[0].0 != pair[1].0)));
        let graph =
            DiGraph::<(), (), usize>::from_edges(edges.iter().map(|&(low, high, _)| (low, high)));
        let mut changed = false;
        for component in kosaraju_scc(&graph) {
            component.iter().for_each(|&node| {
                changed |= self.classes.union(component[0].index(), node.index())
            });
        }
        self.is_void |=
            edges.iter().any(|&(low, high, is_strict)| is_strict && self.classes.equiv(low, high));
        changed
    }
}

/// Whether `term` has a wildcard under a constructor.
fn is_open_pattern(term: &Term) -> bool {
    term.arguments().iter().any(Term::has_wildcard)
}

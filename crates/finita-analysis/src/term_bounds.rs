//! Whether the depth of each relation's terms has a bound, by the graph of Huyn's section 4.
//!
//! The graph has a node for each column, and an edge wherever a rule carries a value from a body
//! column into a head column. The edge *grows* if the value ends up deeper than it was. Terms can
//! deepen without end only on or after a cycle with such an edge.

use finita_ir::{ConstructorId, Kind, Program, RelationId, Schema, TypeId, Types};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::flat::Operation;
use crate::{FlatRule, Slot};

/// A column of a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ColumnRef {
    /// The relation.
    pub relation: RelationId,
    /// The position, from 0.
    pub index: usize,
}

impl ColumnRef {
    /// How its values are represented.
    pub fn kind(self, schema: &Schema) -> Kind {
        schema.types[schema[self.relation].columns[self.index].ty].kind
    }
}

/// An edge of the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Flow {
    /// The rule's index in [`Program::rules`].
    pub rule: usize,
    /// A column of its body.
    pub from: ColumnRef,
    /// A column of its head.
    pub to: ColumnRef,
    /// Whether the value is put under more constructors than it was found under, or is computed on.
    pub grows: bool,
}

/// The edges of all rules, for values of every kind.
pub fn flows(program: &Program) -> Vec<Flow> {
    edges(program, false)
}

/// For each relation, by id: nothing if the graph bounds the depth of its terms, or else the edge
/// that may deepen them. That one lies on a cycle, or reads an `.infinite` relation.
///
/// The bound is the same on all inputs, but for the depth of the terms that they hold.
pub fn unbounded_terms(program: &Program) -> Vec<Option<Flow>> {
    let (schema, nesting) = (&program.schema, Nesting::new(&program.schema.types));
    let (mut graph, mut nodes) = (DiGraph::<ColumnRef, Flow>::new(), FxHashMap::default());
    for flow in edges(program, true) {
        if nesting.is_deep[schema[flow.to.relation].columns[flow.to.index].ty.index()] {
            let [to, from] = [flow.to, flow.from]
                .map(|column| *nodes.entry(column).or_insert_with(|| graph.add_node(column)));
            graph.add_edge(to, from, flow);
        }
    }
    let mut causes: Vec<Option<Flow>> = vec![None; graph.node_count()];
    let mut found = vec![None; schema.relations().len()];
    for mut component in kosaraju_scc(&graph) {
        component.sort_unstable();
        let edges = component.iter().flat_map(|&node| graph.edges(node)).map(|edge| *edge.weight());
        let cause = |flow: Flow| {
            let is_cyclic = component.binary_search(&nodes[&flow.from]).is_ok();
            let is_source =
                is_cyclic && flow.grows || program.infinite.contains(&flow.from.relation);
            is_source.then_some(flow).or(causes[nodes[&flow.from].index()])
        };
        let Some(cause) = edges.filter_map(cause).min() else { continue };
        for node in component {
            causes[node.index()] = Some(cause);
            found[graph[node].relation.index()].get_or_insert(cause);
        }
    }
    found
}

fn edges(program: &Program, only_terms: bool) -> Vec<Flow> {
    let mut found = Vec::new();
    for (index, rule) in program.rules.iter().enumerate().filter(|each| !each.1.body.is_empty()) {
        if only_terms && !program.schema.kinds(rule.head.relation).contains(&Kind::Term) {
            continue;
        }
        let flat = FlatRule::new(&program.schema, rule);
        let mut sources = vec![Vec::new(); flat.kinds.len()];
        for atom in &flat.atoms {
            for (index, &root) in atom.slots.iter().enumerate() {
                let column = ColumnRef { relation: atom.relation, index };
                let is_field =
                    |operation: &Operation, _| matches!(operation, Operation::Construct(_));
                for (slot, depth) in below(&flat, root, is_field) {
                    sources[slot].push((column, depth));
                }
            }
        }
        for (column, &root) in flat.head.iter().enumerate() {
            let to = ColumnRef { relation: rule.head.relation, index: column };
            let is_made = |operation: &Operation, slot: Slot| {
                sources[slot].is_empty()
                    && (!only_terms
                        || flat.kinds[slot] == Kind::Term && *operation != Operation::Range)
            };
            for (slot, depth) in below(&flat, root, is_made) {
                let sources =
                    sources[slot].iter().filter(|_| !only_terms || flat.kinds[slot] == Kind::Term);
                found.extend(sources.map(|&(from, was)| Flow {
                    rule: index,
                    from,
                    to,
                    grows: depth > was,
                }));
            }
        }
    }
    found.sort_unstable_by_key(|flow| (flow.rule, flow.from, flow.to, !flow.grows));
    found.dedup_by_key(|flow| (flow.rule, flow.from, flow.to));
    found
}

/// `root` and the slots under it, each at its greatest depth, through the definitions that `enters`.
/// A depth is cut off at the number of slots, which stands for any computation as well.
fn below(
    flat: &FlatRule,
    root: Slot,
    enters: impl Fn(&Operation, Slot) -> bool,
) -> Vec<(Slot, usize)> {
    let (mut depths, mut pending) = (FxHashMap::default(), vec![(root, 0)]);
    while let Some((slot, depth)) = pending.pop() {
        if depths.get(&slot).is_some_and(|&known| known >= depth) {
            continue;
        }
        depths.insert(slot, depth);
        for definition in flat
            .definitions
            .iter()
            .filter(|each| each.result == slot && enters(&each.operation, slot))
        {
            let is_field = matches!(definition.operation, Operation::Construct(_));
            let depth = if is_field { flat.kinds.len().min(depth + 1) } else { flat.kinds.len() };
            pending.extend(definition.operands.iter().map(|&operand| (operand, depth)));
        }
    }
    depths.into_iter().collect()
}

/// Which types and constructors allow terms of any depth.
pub(crate) struct Nesting {
    is_deep: Vec<bool>,
    recurs: Vec<bool>,
}

impl Nesting {
    pub(crate) fn new(types: &Types) -> Self {
        let node = |ty: TypeId| NodeIndex::new(types.root(ty).index());
        let mut graph = DiGraph::<(), ()>::new();
        types.iter().for_each(|_| _ = graph.add_node(()));
        for (_, constructor) in types.constructors() {
            let fields = constructor.fields.iter();
            graph.extend_with_edges(fields.map(|field| (node(constructor.result), node(field.ty))));
        }
        let sets = types.iter().filter_map(|(ty, _)| Some((node(ty), node(types.member(ty)?))));
        graph.extend_with_edges(sets);
        let (mut group, mut deep) = (vec![0; graph.node_count()], vec![false; graph.node_count()]);
        for (index, component) in kosaraju_scc(&graph).into_iter().enumerate() {
            component.iter().for_each(|member| group[member.index()] = index + 1);
            let mut fields = component.iter().flat_map(|&member| graph.neighbors(member));
            let is_deep =
                fields.any(|field| group[field.index()] == index + 1 || deep[field.index()]);
            component.iter().for_each(|member| deep[member.index()] = is_deep);
        }
        let recurs = types.constructors().map(|(_, constructor)| {
            let own = group[node(constructor.result).index()];
            constructor.fields.iter().any(|field| group[node(field.ty).index()] == own)
        });
        Nesting {
            is_deep: types.iter().map(|(ty, _)| deep[node(ty).index()]).collect(),
            recurs: recurs.collect(),
        }
    }

    /// Whether what `constructor` builds can hold a term of the same type.
    pub(crate) fn recurs(&self, constructor: ConstructorId) -> bool {
        self.recurs[constructor.index()]
    }
}

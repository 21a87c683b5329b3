//! The operators for those nodes that are built alike inside and outside a recursion.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::AsCollection;
use differential_dataflow::collection::concatenate;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::implementations::{ValBatcher, ValBuilder, ValSpine};
use rustc_hash::FxHashMap;
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::{Exchange, Pipeline};
use timely::dataflow::operators::Operator;

use super::distinct::distinct;
use super::join::{Half, Index, Matches};
use super::reduce::Reduction;
use super::steps::Mapper;
use super::store::Store;
use super::{Collection, Layout, Spread};
use crate::plan::{Mapping, Node, NodeId, Plan, Reducer};
use crate::row::{Diff, Round, Row, Time};
use crate::shared::Shared;

type Spine<T> = ValSpine<Row, Row, T, Diff>;
type Trace<'s, T> = Arranged<'s, TraceAgent<Spine<T>>>;

/// What all scopes of one thread are built from.
pub(super) struct Context<'a> {
    pub(super) plan: &'a Plan,
    pub(super) shared: &'a Arc<Shared>,
    layout: Layout,
    /// For each node, those that read it, each once. A report counts as the node itself.
    readers: Vec<Vec<NodeId>>,
    /// For each node, where its rows are if it is an index that a join reads.
    stores: Vec<Rc<RefCell<Store>>>,
}

/// The nodes that have been built in one scope, or have entered it.
pub(super) struct Built<'s, T: Time> {
    pub(super) scope: Scope<'s, T>,
    /// The parts of each node. They are put together only for a reader, since an operator costs
    /// time in every round.
    parts: FxHashMap<NodeId, Vec<Collection<'s, T>>>,
    /// For each join of a recursion that is still to be built, the half that an index of this scope does.
    pub(super) nested: FxHashMap<NodeId, Matches<'s, T, Round>>,
    /// The indexes that reductions read.
    traces: FxHashMap<NodeId, Trace<'s, T>>,
}

impl<'a> Context<'a> {
    pub(super) fn new(plan: &'a Plan, layout: Layout, shared: &'a Arc<Shared>) -> Self {
        let mut readers = vec![Vec::new(); plan.graph.len()];
        for (id, node) in plan.graph.iter() {
            node.inputs().iter().for_each(|input| readers[input.0].push(id));
        }
        plan.reports.iter().for_each(|&(_, node)| readers[node.0].push(node));
        readers.iter_mut().for_each(Vec::dedup);
        let stores = readers.iter().map(|_| Rc::default()).collect();
        Context { plan, shared, layout, readers, stores }
    }

    pub(super) fn arity(&self, id: NodeId) -> usize {
        self.plan.graph.kinds(id).len()
    }

    /// See [`Layout::route`]. The `rows` have the columns of the node `id`.
    pub(super) fn route<'s, T: Time>(
        &self,
        rows: Collection<'s, T>,
        id: NodeId,
        key: Option<usize>,
    ) -> (Collection<'s, T>, Spread) {
        self.layout.route(rows, self.plan.graph.kinds(id), key, self.shared)
    }

    /// The only reader of a `join`, if that is a map. The two become one operator.
    fn fused(&self, join: NodeId) -> Option<&Mapping> {
        let [reader] = self.readers[join.0][..] else { return None };
        match (self.plan.graph.node(join), self.plan.graph.node(reader)) {
            (Node::Join(_), Node::Map(_, mapping)) => Some(mapping),
            _ => None,
        }
    }

    /// The halves that `index` does, each with its join.
    fn halves(&self, index: NodeId) -> Vec<(NodeId, Half)> {
        let (graph, mut halves) = (&self.plan.graph, Vec::new());
        for &join in &self.readers[index.0] {
            let &Node::Join(sides) = graph.node(join) else { continue };
            let whole = Mapping { steps: Vec::new(), output: (0..self.arity(join)).collect() };
            for side in (0..2).filter(|&side| sides[side] == index) {
                let other = sides[1 - side];
                let half = Half {
                    is_left: side == 0,
                    other: self.stores[other.0].clone(),
                    other_arity: self.arity(other) - graph.key(other),
                    mapper: Mapper::new(self.fused(join).unwrap_or(&whole).clone(), self.shared),
                };
                halves.push((join, half));
            }
        }
        halves
    }

    /// Whether the rows of `id` come one by one from a relation of a recursion, which is a set.
    fn follows_variable(&self, id: NodeId) -> bool {
        let node = self.plan.graph.node(id);
        matches!(node, Node::Variable(_))
            || matches!(*node, Node::Map(from, _) if self.follows_variable(from))
    }
}

impl<'s, T: Time> Built<'s, T> {
    pub(super) fn new(scope: Scope<'s, T>) -> Self {
        let (parts, nested, traces) = Default::default();
        Built { scope, parts, nested, traces }
    }

    pub(super) fn has(&self, id: NodeId) -> bool {
        self.parts.contains_key(&id)
    }

    pub(super) fn rows(&self, id: NodeId) -> Collection<'s, T> {
        match &self.parts[&id][..] {
            [only] => only.clone(),
            parts => concatenate(self.scope, parts.iter().cloned()),
        }
    }

    /// Makes `rows` a part of the node `id`.
    pub(super) fn put(&mut self, id: NodeId, rows: Collection<'s, T>) {
        self.parts.entry(id).or_default().push(rows);
    }

    /// Builds the node `id` from its inputs.
    pub(super) fn add(&mut self, id: NodeId, context: &Context) {
        let (graph, shared) = (&context.plan.graph, context.shared);
        let input = |id: NodeId| self.rows(id);
        let rows = match *graph.node(id) {
            // Its indexes have made its halves.
            Node::Join(_) => return,
            Node::Map(from, _) if context.fused(from).is_some() => return self.unite(id, &[from]),
            Node::Map(from, ref mapping) => {
                map(input(from), context.arity(from), Mapper::new(mapping.clone(), shared))
            }
            Node::Union(ref parts) => return self.unite(id, parts),
            Node::Negate(from) => input(from).negate(),
            Node::Distinct(from, origin) => {
                let (rows, spread) = context.route(input(from), id, Some(context.arity(id)));
                distinct(rows, spread, origin, shared.clone())
            }
            Node::Index(from, key) => return self.index(id, from, key, context),
            Node::Reduce(index, reducer) => {
                let (trace, key) = (self.traces[&index].clone(), graph.key(index));
                reduce(trace, [key, context.arity(id) - key], reducer, shared)
            }
            Node::Given(_) | Node::Facts(_) | Node::Variable(_) | Node::Leave(_) => {
                unreachable!("it belongs to the edge of a scope")
            }
        };
        self.put(id, rows);
    }

    fn unite(&mut self, id: NodeId, inputs: &[NodeId]) {
        let parts = inputs.iter().flat_map(|it| &self.parts[it]).cloned().collect();
        self.parts.insert(id, parts);
    }

    fn index(&mut self, id: NodeId, from: NodeId, key: usize, context: &Context) {
        let (graph, arities) = (&context.plan.graph, [key, context.arity(id)]);
        let (rows, spread) = context.route(self.rows(from), id, Some(key));
        if context.readers[id.0].iter().any(|&it| matches!(graph.node(it), Node::Reduce(..))) {
            self.traces.insert(id, arrange(rows.clone(), arities, spread));
        }
        let halves = context.halves(id);
        if halves.is_empty() {
            return;
        }
        let (own, nested): (Vec<_>, Vec<_>) =
            halves.into_iter().partition(|it| graph.is_inner(it.0) == graph.is_inner(id));
        let [(own_joins, own), (nested_joins, nested)]: [(Vec<_>, _); 2] =
            [own, nested].map(|halves| halves.into_iter().unzip());
        let (store, is_eager) = (context.stores[id.0].clone(), context.follows_variable(from));
        let (own, nested) =
            Index { store, arities, is_eager, halves: [own, nested] }.keep(rows, spread);
        for (join, matches) in own_joins.into_iter().zip(own) {
            self.put(join, matches.as_collection());
        }
        self.nested.extend(nested_joins.into_iter().zip(nested));
    }
}

fn map<T: Time>(rows: Collection<'_, T>, arity: usize, mut mapper: Mapper) -> Collection<'_, T> {
    let results = rows.inner.unary(Pipeline, "Map", |_, _| {
        move |input, output| {
            input.for_each_stamp(|stamp, batches| {
                let mut session = output.session(&stamp);
                for (row, time, diff) in batches.flat_map(|batch| batch.drain(..)) {
                    mapper.apply(&[row.cells(arity)], |row| session.give((row, time, diff)));
                }
            })
        }
    });
    results.as_collection()
}

fn arrange<T: Time>(
    rows: Collection<'_, T>,
    [key, arity]: [usize; 2],
    spread: Spread,
) -> Trace<'_, T> {
    let pairs = rows.map(move |row| {
        let (key, rest) = row.cells(arity).split_at(key);
        (Row::of(key), Row::of(rest))
    });
    let pact = Exchange::new(move |it: &((Row, Row), T, Diff)| spread.thread(it.0.0.padded()));
    arrange_core::<_, _, _, Spine<T>>(pairs.inner, pact, "Index", ValBatcher::new)
}

fn reduce<'s, T: Time>(
    index: Trace<'s, T>,
    [keys, results]: [usize; 2],
    reducer: Reducer,
    shared: &Arc<Shared>,
) -> Collection<'s, T> {
    let reduction = Reduction::new(reducer, shared);
    let reduced = index.reduce_abelian::<_, ValBuilder<Row, Row, T, Diff>, Spine<T>, _, _>(
        "Reduce",
        move |_, rows, output| reduction.apply(rows, output),
        |batch, key, updates| {
            batch.clear();
            batch.extend(
                updates.drain(..).map(|(row, time, diff)| ((key.clone(), row), time, diff)),
            );
        },
    );
    reduced
        .as_collection(move |key, rest| Row::of(&[key.cells(keys), rest.cells(results)].concat()))
}

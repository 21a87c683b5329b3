//! The operators for those nodes that are built alike inside and outside a recursion.

use std::sync::Arc;

use differential_dataflow::AsCollection;
use differential_dataflow::collection::concatenate;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::implementations::{ValBatcher, ValBuilder, ValSpine};
use differential_dataflow::trace::{BatchCursor, Cursor, Navigable, TraceReader};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::{Exchange, Pipeline};
use timely::dataflow::operators::Operator;

use super::distinct::distinct;
use super::reduce::Reduction;
use super::steps::Mapper;
use super::{Collection, Layout, Spread};
use crate::plan::{Mapping, Node, NodeId, Plan, Reducer};
use crate::row::{Diff, Row, Time};
use crate::shared::Shared;

type Spine<T> = ValSpine<Row, Row, T, Diff>;
type Index<'s, T> = Arranged<'s, TraceAgent<Spine<T>>>;

/// What all scopes of one thread are built from.
pub(super) struct Context<'a> {
    pub(super) plan: &'a Plan,
    pub(super) shared: &'a Arc<Shared>,
    layout: Layout,
    /// For each node, whether it is a join that only a map reads. The two become one operator.
    is_fused: Vec<bool>,
}

/// The nodes that have been built in one scope, or have entered it.
pub(super) struct Built<'s, T: Time> {
    pub(super) scope: Scope<'s, T>,
    pub(super) rows: FxHashMap<NodeId, Collection<'s, T>>,
    indexes: FxHashMap<NodeId, Index<'s, T>>,
}

/// A join that still needs its two indexes.
pub(super) struct Join {
    /// The lengths of the key and of the rest on each side.
    arities: [usize; 3],
    mapper: Mapper,
}

impl<'a> Context<'a> {
    pub(super) fn new(plan: &'a Plan, layout: Layout, shared: &'a Arc<Shared>) -> Self {
        let (graph, mut readers) = (&plan.graph, vec![0; plan.graph.len()]);
        for (_, node) in graph.iter() {
            let weight = if matches!(node, Node::Map(..)) { 1 } else { 2 };
            node.inputs().iter().for_each(|input| readers[input.0] += weight);
        }
        plan.reports.iter().for_each(|(_, node)| readers[node.0] += 2);
        let fuses =
            |(id, node): (NodeId, &Node)| matches!(node, Node::Join(_)) && readers[id.0] == 1;
        Context { plan, shared, layout, is_fused: graph.iter().map(fuses).collect() }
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

    fn join(&self, [left, right]: [NodeId; 2], mapping: Mapping) -> Join {
        let key = self.plan.graph.key(left);
        let arities = [key, self.arity(left) - key, self.arity(right) - key];
        Join { arities, mapper: Mapper::new(mapping, self.shared) }
    }
}

impl<'s, T: Time> Built<'s, T> {
    pub(super) fn new(scope: Scope<'s, T>) -> Self {
        Built { scope, rows: FxHashMap::default(), indexes: FxHashMap::default() }
    }

    pub(super) fn index(&self, id: NodeId) -> Index<'s, T> {
        self.indexes[&id].clone()
    }

    /// Builds the node `id` from its inputs. Only the caller knows in which scope an index is, so
    /// it is left to `connect` a join.
    pub(super) fn add(
        &mut self,
        id: NodeId,
        context: &Context,
        connect: impl FnOnce(&Self, [NodeId; 2], Join) -> Collection<'s, T>,
    ) {
        let (graph, shared) = (&context.plan.graph, context.shared);
        let input = |id: NodeId| self.rows[&id].clone();
        let rows = match *graph.node(id) {
            Node::Join(_) if context.is_fused[id.0] => return,
            Node::Join(sides) => {
                let whole = Mapping { steps: Vec::new(), output: (0..context.arity(id)).collect() };
                connect(self, sides, context.join(sides, whole))
            }
            Node::Map(from, ref mapping) => {
                if let (&Node::Join(sides), true) = (graph.node(from), context.is_fused[from.0]) {
                    connect(self, sides, context.join(sides, mapping.clone()))
                } else {
                    map(input(from), context.arity(from), Mapper::new(mapping.clone(), shared))
                }
            }
            Node::Union(ref parts) => concatenate(self.scope, parts.iter().copied().map(input)),
            Node::Negate(from) => input(from).negate(),
            Node::Distinct(from, origin) => {
                let (rows, spread) = context.route(input(from), id, Some(context.arity(id)));
                distinct(rows, spread, origin, shared.clone())
            }
            Node::Index(from, key) => {
                let (rows, spread) = context.route(input(from), id, Some(key));
                self.indexes.insert(id, arrange(rows, [key, context.arity(id)], spread));
                return;
            }
            Node::Reduce(index, reducer) => {
                let key = graph.key(index);
                reduce(self.index(index), [key, context.arity(id) - key], reducer, shared)
            }
            Node::Given(_) | Node::Facts(_) | Node::Variable(_) | Node::Leave(_) => {
                unreachable!("it belongs to the edge of a scope")
            }
        };
        self.rows.insert(id, rows);
    }
}

impl Join {
    pub(super) fn of<'s, T: Time, Right>(
        self,
        left: Index<'s, T>,
        right: Arranged<'s, Right>,
    ) -> Collection<'s, T>
    where
        Right: TraceReader<Batch: Navigable, Time = T> + Clone + 'static,
        for<'a> BatchCursor<Right>:
            Cursor<Key<'a> = &'a Row, Val<'a> = &'a Row, Diff = Diff, Time = T>,
    {
        let Join { arities: [keys, lefts, rights], mut mapper } = self;
        left.join_core(right, move |key: &Row, left: &Row, right: &Row| {
            let mut rows = SmallVec::<[Row; 1]>::new();
            let parts = [key.cells(keys), left.cells(lefts), right.cells(rights)];
            mapper.apply(&parts, |row| rows.push(row));
            rows
        })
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
) -> Index<'_, T> {
    let pairs = rows.map(move |row| {
        let (key, rest) = row.cells(arity).split_at(key);
        (Row::of(key), Row::of(rest))
    });
    let pact = Exchange::new(move |update: &((Row, Row), T, Diff)| spread.thread(&update.0.0));
    arrange_core::<_, _, _, Spine<T>>(pairs.inner, pact, "Index", ValBatcher::new)
}

fn reduce<'s, T: Time>(
    index: Index<'s, T>,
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

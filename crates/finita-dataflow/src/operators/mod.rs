//! Builds the timely operators for a plan. Every thread builds the same ones.

mod agenda;
mod distinct;
mod join;
mod reduce;
mod route;
mod scope;
mod steps;
mod store;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use differential_dataflow::input::{Input, InputSession};
use differential_dataflow::operators::iterate::Variable;
use differential_dataflow::{AsCollection, VecCollection};
use finita_ir::{RelationId, Term};
use rustc_hash::{FxHashMap, FxHashSet};
use timely::dataflow::Scope;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::probe::Handle as Probe;
use timely::dataflow::operators::{Enter, Operator, Probe as _, ToStream};

pub(crate) use self::route::Layout;
use self::route::Spread;
use self::scope::{Built, Context};
pub(crate) use self::steps::described;
use crate::plan::{Node, NodeId, Plan, Recursion, Report};
use crate::row::{Diff, Epoch, Round, Row, Time};
use crate::shared::Shared;

type Collection<'s, T> = VecCollection<'s, T, Row, Diff>;
type Updates = Vec<(Row, Diff)>;

/// The ends of a dataflow on one thread.
#[derive(Default)]
pub(crate) struct Handles {
    /// A positive update inserts its row, and a negative one removes it.
    pub(crate) inputs: FxHashMap<RelationId, InputSession<Epoch, Row, Diff>>,
    /// The updates to each report of the plan, on the first thread.
    pub(crate) reports: Vec<Rc<RefCell<Updates>>>,
    /// Passes a commit once all its updates are there.
    pub(crate) probe: Probe<Epoch>,
}

pub(crate) fn build(
    scope: Scope<'_, Epoch>,
    plan: &Plan,
    layout: Layout,
    shared: &Arc<Shared>,
) -> Handles {
    let context = &Context::new(plan, layout, shared);
    let mut builder = Builder { context, built: Built::new(scope), handles: Handles::default() };
    let mut done = 0;
    for recursion in &plan.recursions {
        builder.outer_nodes(done..recursion.nodes.end);
        builder.recursion(recursion);
        done = recursion.nodes.end;
    }
    builder.outer_nodes(done..plan.graph.len());
    plan.reports.iter().for_each(|&(report, node)| builder.report(report, node));
    builder.handles
}

struct Builder<'s, 'c> {
    context: &'c Context<'c>,
    built: Built<'s, Epoch>,
    handles: Handles,
}

impl<'s> Builder<'s, '_> {
    fn outer_nodes(&mut self, ids: std::ops::Range<usize>) {
        let graph = &self.context.plan.graph;
        for id in ids.map(NodeId).filter(|&id| !graph.is_inner(id)) {
            let node = graph.node(id);
            if let &Node::Given(relation) = node {
                let rows = self.given(id, relation);
                self.built.put(id, rows);
            } else if let Node::Facts(facts) = node {
                let rows = self.facts(facts);
                self.built.put(id, rows);
            } else if !matches!(node, Node::Leave(_)) {
                self.built.add(id, self.context);
            }
        }
    }

    fn recursion(&mut self, recursion: &Recursion) {
        let (context, outer) = (self.context, &mut self.built);
        let (graph, ids) = (&context.plan.graph, recursion.nodes.clone().map(NodeId));
        let outer_scope = outer.scope;
        outer_scope.iterative::<u32, _, _>(|scope| {
            let (mut inner, mut variables) = (Built::<Round>::new(scope), Vec::new());
            for &(id, next) in &recursion.feedback {
                let (variable, rows) = Variable::new(scope, Round::at(0, 1));
                inner.put(id, rows);
                variables.push((variable, next));
            }
            let read = ids.clone().filter(|&id| graph.is_inner(id));
            let read = read.flat_map(|id| graph.node(id).inputs().iter().copied());
            for id in read.chain(recursion.feedback.iter().map(|it| it.1)) {
                if !graph.is_inner(id)
                    && !matches!(graph.node(id), Node::Index(..))
                    && !inner.has(id)
                {
                    inner.put(id, outer.rows(id).enter(scope));
                }
            }
            for id in ids {
                if let &Node::Leave(input) = graph.node(id) {
                    outer.put(id, inner.rows(input).leave(outer_scope));
                } else if graph.is_inner(id) && !matches!(graph.node(id), Node::Variable(_)) {
                    if let Some(matches) = outer.nested.remove(&id) {
                        inner.put(id, matches.enter(scope).as_collection());
                    }
                    inner.add(id, context);
                }
            }
            variables.into_iter().for_each(|(variable, next)| variable.set(inner.rows(next)));
        });
    }

    /// The rows of an input, as a set.
    fn given(&mut self, id: NodeId, relation: RelationId) -> Collection<'s, Epoch> {
        let (input, orders) = self.built.scope.new_collection();
        self.handles.inputs.insert(relation, input);
        let (orders, spread) = self.context.route(orders, id, Some(self.context.arity(id)));
        let pact = Exchange::new(move |order: &(Row, Epoch, Diff)| spread.thread(order.0.padded()));
        let mut present = FxHashSet::default();
        let rows = orders.inner.unary(pact, "Given", |_, _| {
            move |input, output| {
                input.for_each(|stamp, orders: &mut Vec<(Row, Epoch, Diff)>| {
                    orders.retain(|(row, _, diff)| match diff {
                        1.. => present.insert(row.clone()),
                        _ => present.remove(row),
                    });
                    output.session(&stamp).give_container(orders);
                })
            }
        });
        rows.as_collection()
    }

    fn facts(&self, facts: &[Vec<Term>]) -> Collection<'s, Epoch> {
        let (scope, mut calculator) = (self.built.scope, self.context.shared.calculator());
        let mut cell = |term| calculator.value(term, &[]).expect("a fact has no call");
        let own = facts.iter().filter(|_| scope.index() == 0);
        let updates = Vec::from_iter(own.map(|row| (Row::new(row.iter().map(&mut cell)), 0, 1)));
        updates.to_stream(scope).as_collection()
    }

    fn report(&mut self, report: Report, id: NodeId) {
        let mut rows = self.built.rows(id);
        if let Report::Given(_) = report {
            rows = timely::dataflow::operators::vec::Filter::filter(rows.inner, |it| it.1 > 0)
                .as_collection();
        } else if let Report::Size(_) = report {
            rows = rows.consolidate_stream();
        }
        let (rows, spread) = self.context.route(rows, id, None);
        let pact =
            Exchange::new(move |update: &(Row, Epoch, Diff)| spread.thread(update.0.padded()));
        let gathered = Rc::<RefCell<Vec<_>>>::default();
        self.handles.reports.push(gathered.clone());
        let done =
            rows.inner.unary::<timely::container::CapacityContainerBuilder<Vec<()>>, _, _, _>(
                pact,
                "Report",
                |_, _| {
                    move |input, _| {
                        input.for_each(|_, updates: &mut Vec<(Row, Epoch, Diff)>| {
                            gathered.borrow_mut().extend(updates.drain(..).map(|it| (it.0, it.2)))
                        })
                    }
                },
            );
        done.probe_with(&self.handles.probe);
    }
}

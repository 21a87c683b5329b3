//! Turns a program into a graph of nodes, a stratum at a time.
//!
//! Unlike a native run's, this plan is made once, since its indexes must last. It follows the
//! sizes of the rows that were loaded, and every process of a cluster arrives at the same one.

mod clause;
mod goals;
mod graph;
mod keys;
mod order;
mod stream;

use std::ops::Range;

use finita_analysis::{Size, Stratum, costs, dependencies, needed, strata};
use finita_ir::{Kind, Origin, Period, Program, RelationId, Rule, Sink, Term, VariableId};

use self::clause::Catalog;
pub(crate) use self::graph::{Graph, Mapping, Node, NodeId, Pattern, Reducer, Step, Test};
use crate::Settings;

#[derive(Debug, Default)]
pub(crate) struct Plan {
    pub(crate) graph: Graph,
    pub(crate) recursions: Vec<Recursion>,
    /// The nodes whose changes go to the first thread of process 0.
    pub(crate) reports: Vec<(Report, NodeId)>,
}

#[derive(Debug)]
pub(crate) struct Recursion {
    /// The nodes that were added for it. The inner ones are here and nowhere else.
    pub(crate) nodes: Range<usize>,
    /// Each variable, and what it is in the next round.
    pub(crate) feedback: Vec<(NodeId, NodeId)>,
}

/// What the rows of a node are to the one who commits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Report {
    /// Descriptions of undefined operations.
    Faults(Origin),
    /// Rows that were stated or given, and end before they start.
    Backward(RelationId),
    /// The rows of a [`Sink::Check`].
    Violations(RelationId),
    Rows(RelationId),
    /// A row without columns for each row of an output.
    Size(RelationId),
    /// The given rows, so that a commit can be undone. Those that were loaded are left out.
    Given(RelationId),
}

/// `sizes` has that of each input of `program`.
pub(crate) fn plan(program: &Program, sizes: &[Size], settings: &Settings) -> Plan {
    let count = program.schema.relations().len();
    let mut rules = vec![Vec::new(); count];
    program.rules.iter().for_each(|rule| rules[rule.head.relation.index()].push(rule));
    let mut planner = Planner {
        program,
        rules,
        sizes: costs(program, sizes).into_iter().map(|cost| cost.size).collect(),
        wraps: settings.options.wrap,
        nodes: vec![None; count],
        plan: Plan::default(),
    };
    let (edges, is_needed) =
        (Vec::from_iter(program.rules.iter().flat_map(dependencies)), needed(program));
    for stratum in strata(count, &edges).strata {
        if is_needed[stratum.relations[0].index()] {
            planner.stratum(&stratum);
        }
    }
    planner.report_outputs(settings.counts_only);
    planner.plan
}

struct Planner<'a> {
    program: &'a Program,
    /// These three have an entry for each relation.
    rules: Vec<Vec<&'a Rule>>,
    sizes: Vec<Size>,
    nodes: Vec<Option<NodeId>>,
    wraps: bool,
    plan: Plan,
}

impl Planner<'_> {
    fn stratum(&mut self, Stratum { relations, recursive, .. }: &Stratum) {
        let (start, reported) = (self.plan.graph.len(), self.plan.reports.len());
        let variable = |&relation: &RelationId| {
            self.plan.graph.add(Node::Variable(relation), self.program.schema.kinds(relation))
        };
        let variables = Vec::from_iter(relations.iter().filter(|_| *recursive).map(variable));
        relations
            .iter()
            .zip(&variables)
            .for_each(|(it, &node)| self.nodes[it.index()] = Some(node));
        let results = Vec::from_iter(relations.iter().map(|&it| self.relation(it)));
        if !recursive {
            return self.nodes[relations[0].index()] = Some(results[0]);
        }
        let (program, graph, mut feedback) = (self.program, &mut self.plan.graph, Vec::new());
        let has_intervals = |&relation: &RelationId| program.schema.interval(relation).is_some();
        let coalesces = relations.iter().any(has_intervals);
        for ((&relation, &variable), &result) in relations.iter().zip(&variables).zip(&results) {
            let mut next = result;
            // Intervals that clash now may yet be coalesced.
            for key in program.checked_keys().filter(|it| it.relation == relation && !coalesces) {
                next =
                    keys::unambiguous(graph, [next, variable], key, &self.sizes[relation.index()]);
            }
            // The rules still see a row that is now held back, or an interval that has been widened.
            if next != result || has_intervals(&relation) {
                let seen = graph.add_alike(Node::Union(vec![variable, next]));
                next = graph.add_alike(Node::Distinct(seen, None));
            }
            feedback.push((variable, next));
        }
        let mut leave = |it| if graph.is_inner(it) { graph.add_alike(Node::Leave(it)) } else { it };
        relations
            .iter()
            .zip(results)
            .for_each(|(it, node)| self.nodes[it.index()] = Some(leave(node)));
        self.plan.reports[reported..].iter_mut().for_each(|report| report.1 = leave(report.1));
        self.plan.recursions.push(Recursion { nodes: start..graph.len(), feedback });
    }

    /// The set of the rows that `relation` is given, or that its rules derive.
    fn relation(&mut self, relation: RelationId) -> NodeId {
        let (Plan { graph, reports, .. }, schema) = (&mut self.plan, &self.program.schema);
        let (kinds, period) = (schema.kinds(relation), schema.interval(relation));
        let (facts, rules): (Vec<&Rule>, Vec<_>) =
            self.rules[relation.index()].iter().partition(|rule| {
                rule.body.is_empty() && !rule.head.arguments.iter().any(Term::has_call)
            });
        let mut parts = Vec::new();
        if self.program.inputs.iter().any(|input| input.relation == relation) {
            parts.push(graph.add(Node::Given(relation), kinds.clone()));
            reports.push((Report::Given(relation), parts[0]));
        }
        if !facts.is_empty() {
            let rows = facts.iter().map(|fact| fact.head.arguments.clone()).collect();
            parts.push(graph.add(Node::Facts(rows), kinds.clone()));
        }
        if let Some(period) = period.filter(|_| !parts.is_empty()) {
            let stated = graph.union(parts.clone(), kinds.clone());
            reports.push((Report::Backward(relation), backward(graph, stated, period)));
        }
        let catalog = Catalog { nodes: &self.nodes, sizes: &self.sizes, wraps: self.wraps };
        for rule in &rules {
            let (rows, faults) = clause::plan(rule, catalog, graph);
            parts.push(rows);
            if !faults.is_empty() {
                reports
                    .push((Report::Faults(rule.origin), graph.union(faults, vec![Kind::Symbol])));
            }
        }
        let all = graph.union(parts, kinds);
        match period {
            Some(period) => coalesced(graph, all, period),
            None if facts.is_empty() && rules.is_empty() => all,
            None => graph.add_alike(Node::Distinct(all, rules.last().map(|rule| rule.origin))),
        }
    }

    fn report_outputs(&mut self, counts_only: bool) {
        let (outputs, Plan { graph, reports, .. }) = (&self.program.outputs, &mut self.plan);
        let wants_rows = |sink: &Sink| !counts_only && matches!(sink, Sink::Rows(_) | Sink::Answer);
        for output in outputs {
            let relation = output.relation;
            let node = self.nodes[relation.index()].expect("an output is needed");
            reports.push(if output.sink.check().is_some() {
                (Report::Violations(relation), node)
            } else if outputs.iter().any(|it| it.relation == relation && wants_rows(&it.sink)) {
                (Report::Rows(relation), node)
            } else {
                (Report::Size(relation), arranged(graph, node, Vec::new()))
            });
        }
        reports.sort_unstable();
        reports.dedup();
    }
}

/// Those `rows` that end before they start.
fn backward(graph: &mut Graph, rows: NodeId, period: Period) -> NodeId {
    let sides = [period.from, period.to].map(|at| Term::Variable(VariableId::new(at)));
    let (kinds, is_lenient) = (graph.kinds(rows), false);
    let steps = vec![Step::Test { test: Test::Backward(kinds[period.from]), sides, is_lenient }];
    let output = (0..kinds.len()).collect();
    graph.add_alike(Node::Map(rows, Mapping { steps, output }))
}

fn coalesced(graph: &mut Graph, rows: NodeId, period: Period) -> NodeId {
    let (kinds, ends) = (graph.kinds(rows), [period.from, period.to]);
    let order = Vec::from_iter((0..kinds.len()).filter(|at| !ends.contains(at)).chain(ends));
    let (kind, key) = (kinds[period.from], order.len() - 2);
    let back = (0..order.len()).filter_map(|at| order.iter().position(|&it| it == at)).collect();
    let keyed = arranged(graph, rows, order);
    let index = graph.add_alike(Node::Index(keyed, key));
    let merged = graph.add_alike(Node::Reduce(index, Reducer::Coalesce(kind)));
    arranged(graph, merged, back)
}

/// `rows` with just these columns.
fn arranged(graph: &mut Graph, rows: NodeId, output: Vec<usize>) -> NodeId {
    let kinds = output.iter().map(|&at| graph.kinds(rows)[at]).collect();
    graph.add(Node::Map(rows, Mapping { steps: Vec::new(), output }), kinds)
}

//! Whether dependencies invent only finitely many values.
//!
//! *Weak acyclicity* draws an edge from each column that a variable reads to those that it fills,
//! and a special one to those of the values that are invented from it. No cycle may have a special
//! edge. *Joint acyclicity* follows each invented value separately, and lets it through a join only
//! if it can reach all the joined columns. An equality can bring it to the others, so that test is
//! not used where unknown values are equated.

use finita_ir::Origin;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Unknowns;

/// Joint acyclicity is quadratic, and is given up after visiting this many columns.
const MOST_VISITS: usize = 20_000_000;

/// Why a relation gets only finitely many invented values, from the simplest reason to none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Acyclicity {
    /// The dependencies that invent its values are weakly acyclic.
    Weak,
    /// They are jointly acyclic.
    Joint,
    /// This one may invent values from its own without end.
    Cyclic(Origin),
}

impl Acyclicity {
    /// The dependency to blame, if there is no reason.
    pub fn cycle(self) -> Option<Origin> {
        if let Acyclicity::Cyclic(origin) = self { Some(origin) } else { None }
    }
}

impl Unknowns {
    /// The verdict on each relation, by id.
    pub fn acyclicity(&self) -> Vec<Acyclicity> {
        let (flows, columns) = (&self.flows, self.flows.columns());
        // Carriers and inventions are nodes too, which keeps the graph as small as the program.
        let invention = |index: usize| columns + flows.carriers.len() + index;
        let mut edges = Vec::new();
        for (carrier, node) in
            flows.carriers.iter().zip(columns..).filter(|each| self.carries(each.0))
        {
            edges.extend(carrier.from.iter().map(|&from| (from, node)));
            edges.extend(carrier.to.iter().map(|&to| (node, to)));
        }
        for (index, each) in flows.inventions.iter().enumerate() {
            edges.extend(each.frontier.iter().map(|carrier| (columns + carrier, invention(index))));
            edges.extend(each.to.iter().map(|&to| (invention(index), to)));
        }
        let graph = graph(invention(flows.inventions.len()), edges);
        let mut suspects: Vec<_> =
            on_cycles(&graph).filter_map(|node| node.checked_sub(invention(0))).collect();
        suspects.sort_unstable();

        let mut verdicts = vec![Acyclicity::Weak; graph.node_count()];
        let cyclic = self.jointly_cyclic(&suspects).unwrap_or_else(|| suspects.clone());
        let cyclic = cyclic.iter().map(|&at| (at, Acyclicity::Cyclic(flows.inventions[at].origin)));
        for (index, verdict) in cyclic.chain(suspects.iter().map(|&at| (at, Acyclicity::Joint))) {
            let mut pending = vec![NodeIndex::new(invention(index))];
            while let Some(node) = pending.pop() {
                if verdicts[node.index()] == Acyclicity::Weak {
                    verdicts[node.index()] = verdict;
                    pending.extend(graph.neighbors(node));
                }
            }
        }
        let mut found = vec![Acyclicity::Weak; self.openers.len()];
        for (number, verdict) in verdicts.into_iter().take(columns).enumerate() {
            let known = &mut found[flows.column(number).relation.index()];
            *known = verdict.max(*known);
        }
        found
    }

    /// Those of the inventions `suspects` that feed themselves, unless the test does not apply.
    fn jointly_cyclic(&self, suspects: &[usize]) -> Option<Vec<usize>> {
        let flows = &self.flows;
        let is_unknown = |side: &Vec<usize>| {
            !side.is_empty() && side.iter().all(|&column| self.is_unknown[column])
        };
        if flows.equated.iter().any(is_unknown) {
            return None;
        }
        let mut users = vec![Vec::new(); flows.carriers.len()];
        for (at, &suspect) in suspects.iter().enumerate() {
            flows.inventions[suspect].frontier.iter().for_each(|&each| users[each].push(at));
        }
        let (mut edges, mut visits) = (Vec::new(), 0);
        for (at, &suspect) in suspects.iter().enumerate() {
            let (reached, fired) = flows.spread(flows.inventions[suspect].to.iter().copied());
            edges.extend(fired.iter().flat_map(|&carrier| &users[carrier]).map(|&to| (at, to)));
            visits += reached.len() + fired.len();
            (visits < MOST_VISITS).then_some(())?;
        }
        let mut cyclic: Vec<_> =
            on_cycles(&graph(suspects.len(), edges)).map(|at| suspects[at]).collect();
        cyclic.sort_unstable();
        Some(cyclic)
    }
}

fn graph(nodes: usize, edges: Vec<(usize, usize)>) -> DiGraph<(), ()> {
    let mut graph = DiGraph::with_capacity(nodes, edges.len());
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (from as u32, to as u32)));
    graph
}

fn on_cycles(graph: &DiGraph<(), ()>) -> impl Iterator<Item = usize> {
    let is_cycle =
        |nodes: &Vec<NodeIndex>| nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]);
    kosaraju_scc(graph).into_iter().filter(is_cycle).flatten().map(NodeIndex::index)
}

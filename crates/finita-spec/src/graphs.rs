//! Strongly connected components of graphs whose nodes are numbers.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// The components of the nodes `0..nodes`, each sorted and after those that its edges lead to, and
/// the component of each node.
pub(crate) fn components(
    nodes: usize,
    edges: impl IntoIterator<Item = (usize, usize)>,
) -> (Vec<Vec<usize>>, Vec<usize>) {
    let mut graph = DiGraph::<(), ()>::with_capacity(nodes, 0);
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    for (from, to) in edges {
        graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
    }
    let (mut members, mut component_of) = (Vec::new(), vec![0; nodes]);
    for component in kosaraju_scc(&graph) {
        let mut nodes: Vec<_> = component.into_iter().map(NodeIndex::index).collect();
        nodes.sort_unstable();
        nodes.iter().for_each(|&node| component_of[node] = members.len());
        members.push(nodes);
    }
    (members, component_of)
}

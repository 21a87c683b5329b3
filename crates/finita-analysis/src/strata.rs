//! Orders relations so that each is complete before a negation or an aggregate reads it.

use std::collections::{HashMap, VecDeque};

use finita_ir::{Axiom, Literal, Origin, RelationId, Rule};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// A rule for `head` reads `body`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Dependency {
    /// The relation that is derived.
    pub head: RelationId,
    /// The relation that is read.
    pub body: RelationId,
    /// How it is read.
    pub polarity: Polarity,
    /// The clause that reads it.
    pub origin: Origin,
}

/// How a rule reads a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Polarity {
    /// In a positive atom, so more rows can only derive more.
    Positive,
    /// Under `!`.
    Negated,
    /// Inside an aggregate.
    Aggregated,
    /// By [`Aggregator::Every`](finita_ir::Aggregator::Every), where more rows can only derive more.
    Counted,
    /// In a formula of a theory.
    Constrained,
}

/// The order of evaluation, and the cycles that forbid one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strata {
    /// Every relation, in strata that read only themselves and earlier ones.
    pub strata: Vec<Stratum>,
    /// For each stratum that negates or aggregates itself, a shortest cycle through the first
    /// dependency that does so. That one comes first, and each `body` is the next one's `head`.
    pub cycles: Vec<Vec<Dependency>>,
}

/// Relations that depend on each other.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stratum {
    /// The relations, in ascending order.
    pub relations: Vec<RelationId>,
    /// Whether a rule of the stratum reads one of them.
    pub recursive: bool,
}

/// What `rule` reads, each dependency once.
pub fn dependencies(rule: &Rule) -> Vec<Dependency> {
    let mut found = Vec::new();
    for outer in &rule.body {
        let polarity = if matches!(outer, Literal::Aggregate(_)) {
            Polarity::Aggregated
        } else if matches!(outer, Literal::Negative(_)) {
            Polarity::Negated
        } else {
            Polarity::Positive
        };
        outer.walk(&mut |literal| {
            if let Literal::Positive(atom) | Literal::Negative(atom) = literal {
                let (head, body) = (rule.head.relation, atom.relation);
                let is_counted =
                    matches!(literal, Literal::Negative(_)) && rule.as_every().is_some();
                let polarity = if is_counted { Polarity::Counted } else { polarity };
                found.push(Dependency { head, body, polarity, origin: rule.origin });
            }
        });
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// What the relations that a theory `defines` read through one of its axioms, each dependency once.
pub fn axiom_dependencies(defines: &[RelationId], axiom: &Axiom) -> Vec<Dependency> {
    let mut read = Vec::new();
    axiom.formula.for_each_atom(&mut |atom, _| read.push(atom.relation));
    read.retain(|relation| !defines.contains(relation));
    read.sort_unstable();
    read.dedup();
    let (polarity, origin) = (Polarity::Constrained, axiom.origin);
    let edges = |&head| read.iter().map(move |&body| Dependency { head, body, polarity, origin });
    defines.iter().flat_map(edges).collect()
}

/// Stratifies the relations `0..relations`, given the [`dependencies`] of all rules.
pub fn strata(relations: usize, dependencies: &[Dependency]) -> Strata {
    let mut graph = Graph::with_capacity(relations, dependencies.len());
    for _ in 0..relations {
        graph.add_node(());
    }
    for dependency in dependencies {
        graph.add_edge(node(dependency.head), node(dependency.body), *dependency);
    }

    // Kosaraju's algorithm is the one that petgraph runs without recursion.
    let mut stratum_of = vec![0; relations];
    let mut strata = Vec::new();
    for mut component in kosaraju_scc(&graph) {
        component.sort_unstable();
        component.iter().for_each(|member| stratum_of[member.index()] = strata.len());
        let relations = component.iter().map(|member| RelationId::new(member.index())).collect();
        strata.push(Stratum { relations, recursive: false });
    }

    let mut cycles = Vec::new();
    let mut reported = vec![false; strata.len()];
    for dependency in dependencies {
        let stratum = stratum_of[dependency.head.index()];
        if stratum != stratum_of[dependency.body.index()] {
            continue;
        }
        strata[stratum].recursive = true;
        if !matches!(dependency.polarity, Polarity::Positive | Polarity::Counted)
            && !reported[stratum]
        {
            reported[stratum] = true;
            cycles.push(shortest_cycle(&graph, &stratum_of, *dependency));
        }
    }
    Strata { strata, cycles }
}

type Graph = DiGraph<(), Dependency>;

fn node(relation: RelationId) -> NodeIndex {
    NodeIndex::new(relation.index())
}

/// Closes `first`, whose ends lie in one stratum, with a breadth-first search of that stratum.
fn shortest_cycle(graph: &Graph, stratum_of: &[usize], first: Dependency) -> Vec<Dependency> {
    let mut reached_by = HashMap::from([(first.body, first)]);
    let mut queue = VecDeque::from([first.body]);
    while !reached_by.contains_key(&first.head) {
        let relation = queue.pop_front().expect("a stratum is strongly connected");
        let steps = graph.edges(node(relation)).map(|edge| *edge.weight());
        for step in
            steps.filter(|step| stratum_of[step.body.index()] == stratum_of[relation.index()])
        {
            reached_by.entry(step.body).or_insert_with(|| {
                queue.push_back(step.body);
                step
            });
        }
    }
    let back = |step: &Dependency| (*step != first).then(|| reached_by[&step.head]);
    let mut cycle: Vec<_> = std::iter::successors(Some(reached_by[&first.head]), back).collect();
    cycle.reverse();
    cycle
}

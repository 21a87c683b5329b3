//! Argument/variable/FC graphs, and the test for compositionality (Nonen, Theorem 3.3).
//!
//! A path follows identity edges either way and fc edges forward, and *alternates* when it crosses
//! a unification edge against the direction of its last crossing. It never steps straight back over
//! an edge, and between two unification edges it keeps to one rule. It is thus the way of a chase
//! through a branch, and an alternation is a turn from going down to going up, or the reverse.

use std::collections::VecDeque;

use finita_ir::{Literal, RelationId, Rule, Term};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::catalog::Catalog;
use crate::flat::{FlatRule, Slot};

/// The AVF graph of relations that are recursive with each other, no rule reading two of them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AvfGraph {
    /// The nodes.
    pub nodes: Vec<AvfNode>,
    /// The edges.
    pub edges: Vec<AvfEdge>,
}

/// A node of an [`AvfGraph`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AvfNode {
    /// The variable in a column of a relation's heads. All its rules share it.
    Output(RelationId, usize),
    /// A column of a relation's recursive atoms. All rules share it.
    Recursive(RelationId, usize),
    /// A variable or term that is not in its rule's head.
    Local {
        /// The rule.
        rule: usize,
        /// Tells it from the rule's others.
        slot: usize,
        /// How it is written, if it is an argument of an atom.
        term: Option<Term>,
    },
    /// A column of an atom that is not recursive.
    Argument {
        /// The rule.
        rule: usize,
        /// The atom's position among the rule's positive ones.
        atom: usize,
        /// Its relation.
        relation: RelationId,
        /// The column.
        column: usize,
    },
    /// A constraint of an atom or a built-in: its rule, and a number that tells it from the others.
    Constraint(usize, usize),
}

/// An edge of an [`AvfGraph`], between indices of nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AvfEdge {
    /// Where it starts.
    pub from: usize,
    /// Where it ends.
    pub to: usize,
    /// What it stands for.
    pub kind: EdgeKind,
}

/// What an [`AvfEdge`] stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EdgeKind {
    /// In this rule, the argument holds the variable. It has no direction.
    Identity(usize),
    /// In this rule, it leads into a constraint or out of one.
    Constraint(usize),
    /// Unfolding a recursive atom makes its column the output variable.
    Unification,
}

/// One step of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Crossing {
    /// The index of the edge.
    pub edge: usize,
    /// Whether it goes from the edge's start to its end.
    pub is_forward: bool,
}

/// A path so far, as much of it as decides how it can go on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Walk {
    last: Crossing,
    /// Whether the last unification edge was crossed forward.
    is_descending: bool,
    alternations: u8,
}

impl AvfGraph {
    pub(super) fn new(catalog: &Catalog, relation: RelationId) -> Option<Self> {
        let stratum = Some(catalog.stratum(relation)).filter(|stratum| stratum.recursive)?;
        let mut builder = Builder { catalog, nodes: IndexSet::default(), edges: Vec::new() };
        for &relation in &stratum.relations {
            for column in 0..catalog.program.schema[relation].columns.len() {
                let from = builder.node(AvfNode::Recursive(relation, column));
                let to = builder.node(AvfNode::Output(relation, column));
                builder.edges.push(AvfEdge { from, to, kind: EdgeKind::Unification });
            }
        }
        for &rule in stratum.relations.iter().flat_map(|&relation| catalog.rules(relation)) {
            builder.rule(rule, &stratum.relations)?;
        }
        Some(AvfGraph { nodes: builder.nodes.into_iter().collect(), edges: builder.edges })
    }

    /// A shortest path that alternates twice. The rules are compositional if there is none.
    ///
    /// It takes time in proportion to the size of the graph.
    pub fn alternating_path(&self) -> Option<Vec<Crossing>> {
        let mut exits: FxHashMap<_, Vec<Crossing>> = FxHashMap::default();
        let mut by_node = vec![Vec::new(); self.nodes.len()];
        let (mut queue, mut before) = (VecDeque::new(), FxHashMap::default());
        for (edge, &AvfEdge { from, to, kind }) in self.edges.iter().enumerate() {
            let backward = (!matches!(kind, EdgeKind::Constraint(_))).then_some((to, false));
            for (node, is_forward) in backward.into_iter().chain([(from, true)]) {
                let last = Crossing { edge, is_forward };
                exits.entry((node, kind.rule())).or_default().push(last);
                by_node[node].push(last);
                if kind == EdgeKind::Unification {
                    let walk = Walk { last, is_descending: is_forward, alternations: 0 };
                    before.insert(walk, None);
                    queue.push_back(walk);
                }
            }
        }

        let mut visits = FxHashMap::default();
        while let Some(walk) = queue.pop_front() {
            if walk.alternations == 2 {
                let walks = std::iter::successors(Some(walk), |walk| before[walk]);
                return Some(Vec::from_iter(walks).iter().rev().map(|walk| walk.last).collect());
            }
            let (node, rule) = (self.end(walk.last), self.edges[walk.last.edge].kind.rule());
            // An arrival bars only its own edge, so a third has no way out that is new.
            let count =
                visits.entry((node, rule, walk.is_descending, walk.alternations)).or_insert(0);
            *count += 1;
            let ways = match rule {
                _ if *count > 2 => continue,
                None => [Some(&by_node[node]), None],
                Some(_) => [exits.get(&(node, rule)), exits.get(&(node, None))],
            };
            for &last in
                ways.into_iter().flatten().flatten().filter(|way| way.edge != walk.last.edge)
            {
                let turns = self.edges[last.edge].kind == EdgeKind::Unification
                    && last.is_forward != walk.is_descending;
                let alternations = walk.alternations + u8::from(turns);
                let next = Walk { last, is_descending: walk.is_descending != turns, alternations };
                before.entry(next).or_insert_with(|| {
                    queue.push_back(next);
                    Some(walk)
                });
            }
        }
        None
    }

    /// The indices of the nodes that `path` goes through.
    pub fn nodes_of(&self, path: &[Crossing]) -> Vec<usize> {
        let start = path.first().map(|&first| Crossing { is_forward: !first.is_forward, ..first });
        start.iter().chain(path).map(|&crossing| self.end(crossing)).collect()
    }

    fn end(&self, crossing: Crossing) -> usize {
        let edge = self.edges[crossing.edge];
        if crossing.is_forward { edge.to } else { edge.from }
    }
}

impl EdgeKind {
    /// The rule that the edge belongs to. Unification edges belong to all.
    pub fn rule(self) -> Option<usize> {
        match self {
            EdgeKind::Identity(rule) | EdgeKind::Constraint(rule) => Some(rule),
            EdgeKind::Unification => None,
        }
    }
}

struct Builder<'a> {
    catalog: &'a Catalog<'a>,
    nodes: IndexSet<AvfNode, FxBuildHasher>,
    edges: Vec<AvfEdge>,
}

impl Builder<'_> {
    /// Fails if the rule has two atoms of the `recursive` relations, which are sorted.
    fn rule(&mut self, index: usize, recursive: &[RelationId]) -> Option<()> {
        let program = self.catalog.program;
        let rule = &program.rules[index];
        let flat = FlatRule::new(&program.schema, rule);
        let is_recursive = |relation| recursive.binary_search(&relation).is_ok();
        flat.atoms
            .iter()
            .filter(|atom| is_recursive(atom.relation))
            .nth(1)
            .is_none()
            .then_some(())?;

        let variables = self.variables(index, rule, &flat);
        for (atom, body) in flat.atoms.iter().enumerate() {
            let (relation, mut arguments) = (body.relation, Vec::new());
            for (column, &slot) in body.slots.iter().enumerate() {
                let from = self.node(if is_recursive(relation) {
                    AvfNode::Recursive(relation, column)
                } else {
                    AvfNode::Argument { rule: index, atom, relation, column }
                });
                self.edges.push(AvfEdge {
                    from,
                    to: variables[slot],
                    kind: EdgeKind::Identity(index),
                });
                arguments.push(from);
            }
            if !is_recursive(relation) {
                self.constraints(index, self.catalog.given(relation, &arguments));
            }
        }
        let built_in = flat.constraints().into_iter().map(|(left, right)| {
            (left.into_iter().map(|slot| variables[slot]).collect(), variables[right])
        });
        self.constraints(index, built_in.collect());
        Some(())
    }

    /// The node of each slot.
    fn variables(&mut self, index: usize, rule: &Rule, flat: &FlatRule) -> Vec<usize> {
        let mut outputs = vec![None; flat.kinds.len()];
        for (column, &slot) in flat.head.iter().enumerate() {
            let from = self.node(AvfNode::Output(rule.head.relation, column));
            let to = *outputs[slot].get_or_insert(from);
            if from != to {
                self.edges.push(AvfEdge { from, to, kind: EdgeKind::Identity(index) });
            }
        }
        let mut terms = written_terms(rule, flat);
        let node = |(slot, output): (Slot, Option<usize>)| {
            let term = terms.remove(&slot).cloned();
            output.unwrap_or_else(|| self.node(AvfNode::Local { rule: index, slot, term }))
        };
        outputs.into_iter().enumerate().map(node).collect()
    }

    /// `constraints` are between nodes.
    fn constraints(&mut self, rule: usize, constraints: Vec<(Vec<usize>, usize)>) {
        for (left, right) in constraints {
            let node = self.node(AvfNode::Constraint(rule, self.nodes.len()));
            let ends = left.into_iter().map(|from| (from, node)).chain([(node, right)]);
            let kind = EdgeKind::Constraint(rule);
            self.edges.extend(ends.map(|(from, to)| AvfEdge { from, to, kind }));
        }
    }

    fn node(&mut self, node: AvfNode) -> usize {
        self.nodes.insert_full(node).0
    }
}

/// The terms in the rule's positive atoms, by slot, unless an aggregate has added atoms of its own.
fn written_terms<'r>(rule: &'r Rule, flat: &FlatRule) -> FxHashMap<Slot, &'r Term> {
    let positive =
        |each: &'r Literal| if let Literal::Positive(atom) = each { Some(atom) } else { None };
    let atoms: Vec<_> = rule.body.iter().filter_map(positive).collect();
    let pairs = flat.atoms.iter().zip(&atoms).filter(|_| atoms.len() == flat.atoms.len());
    pairs.flat_map(|(flat, atom)| flat.slots.iter().copied().zip(&atom.arguments)).collect()
}

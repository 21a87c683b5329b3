//! Whether time advances on every cycle through a negation.
//!
//! Then the ground rules are stratified by instant, or by the depth of a term, and have one model.

use finita_ir::{Atom, Kind, Literal, RelationId, Rule, Schema};
use indexmap::IndexMap;

use super::Signature;
use super::affine::constant;
use super::anchor::{distance, expand};
use super::columns::can_be_functional;
use crate::{Polarity, dependencies};

/// How many choices of a column are tried for one stratum.
const MOST_TRIES: usize = 10_000;

/// The time column of each relation of a stratum that negates itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Advance {
    /// Each relation, with its column.
    pub columns: Vec<(RelationId, usize)>,
    /// Whether every step is a constant. A step that comes from the data is taken to be positive,
    /// and evaluation has to check that.
    pub is_certain: bool,
}

/// Columns in which time advances on each cycle of `rules`, a stratum, that has a negation.
pub fn advance(schema: &Schema, signature: &Signature, rules: &[&Rule]) -> Option<Advance> {
    let mut columns: IndexMap<_, _> = rules.iter().map(|rule| (rule.head.relation, None)).collect();
    let mut edges = Vec::new();
    for &rule in rules {
        let mut reads =
            dependencies(rule).into_iter().filter(|each| columns.contains_key(&each.body));
        if reads.any(|each| !matches!(each.polarity, Polarity::Positive | Polarity::Negated)) {
            return None;
        }
        for literal in &rule.body {
            if let Literal::Positive(atom) | Literal::Negative(atom) = literal
                && columns.contains_key(&atom.relation)
            {
                edges.push(Edge {
                    rule,
                    atom,
                    is_negated: matches!(literal, Literal::Negative(_)),
                });
            }
        }
    }
    Search { schema, signature, edges, tries: 0 }.assign(&mut columns)
}

struct Edge<'a> {
    rule: &'a Rule,
    atom: &'a Atom,
    is_negated: bool,
}

struct Search<'a> {
    schema: &'a Schema,
    signature: &'a Signature,
    edges: Vec<Edge<'a>>,
    tries: usize,
}

type Columns = IndexMap<RelationId, Option<usize>>;

impl Search<'_> {
    /// Backtracks over the relations in order, without recursion.
    fn assign(&mut self, columns: &mut Columns) -> Option<Advance> {
        let mut depth = 0;
        while self.tries < MOST_TRIES + columns.len() {
            self.tries += 1;
            let (&relation, column) = columns.get_index_mut(depth).expect("it is in range");
            let kinds = self.schema.kinds(relation);
            let mut later = column.map_or(0, |tried| tried + 1)..kinds.len();
            *column = later.find(|&at| can_be_functional(self.schema, relation, at));
            if column.is_none() {
                depth = depth.checked_sub(1)?;
                continue;
            }
            let touches = |edge: &&Edge| {
                [edge.atom, &edge.rule.head].iter().any(|each| each.relation == relation)
            };
            let mut steps =
                self.edges.iter().filter(touches).filter_map(|edge| self.step(edge, columns));
            if steps.any(|step| step.is_none()) {
                continue;
            } else if depth + 1 < columns.len() {
                depth += 1;
            } else if let Some(advance) = self.judge(columns) {
                return Some(advance);
            }
        }
        None
    }

    /// How far the head is ahead of the atom, and whether that is certain, once both have a column.
    fn step(&self, edge: &Edge, columns: &Columns) -> Option<Option<(i128, bool)>> {
        let (rule, kind) =
            (edge.rule, |atom: &Atom, at: usize| self.schema.kinds(atom.relation)[at]);
        let (from, to) = (columns[&edge.atom.relation]?, columns[&rule.head.relation]?);
        let kinds = (kind(edge.atom, from), kind(&rule.head, to));
        let (from, to) = (&edge.atom.arguments[from], &rule.head.arguments[to]);
        Some(match kinds {
            (Kind::Number, Kind::Number) | (Kind::Time(_), Kind::Time(_)) => {
                distance(rule, from, to).and_then(|gap| {
                    let fixed = constant(&gap.rest);
                    let is_certain = gap.factors.is_empty() && fixed.is_some();
                    let least = i128::from(fixed.unwrap_or(0)) + i128::from(!is_certain);
                    gap.factors.iter().all(|each| each.1 > 0).then_some((least, is_certain))
                })
            }
            (Kind::Term, Kind::Term) => {
                let (from, to) = (expand(rule, from), expand(rule, to));
                let ((inner, start), (outer, same)) =
                    (self.signature.word(&from), self.signature.word(&to));
                (start == same && outer.starts_with(&inner))
                    .then_some(((outer.len() - inner.len()) as i128, true))
            }
            _ => None,
        })
    }

    /// A cycle may not go back, and one with a negation may not stand still. So a negation counts
    /// as a small step back, and Bellman and Ford's search looks for a negative cycle.
    fn judge(&self, columns: &Columns) -> Option<Advance> {
        let place = |atom: &Atom| columns.get_index_of(&atom.relation).expect("it is a member");
        let (mut weights, mut is_certain) = (Vec::new(), true);
        for edge in &self.edges {
            let (step, certain) = self.step(edge, columns)??;
            let weight = step * (columns.len() as i128 + 1) - i128::from(edge.is_negated);
            weights.push((place(edge.atom), place(&edge.rule.head), weight));
            is_certain &= certain;
        }
        let mut least = vec![0; columns.len()];
        let mut settles = || {
            weights.iter().fold(true, |is_settled, &(from, to, weight)| {
                let is_shorter = least[from] + weight < least[to];
                least[to] = least[to].min(least[from] + weight);
                is_settled && !is_shorter
            })
        };
        let chosen = columns.iter().filter_map(|(&relation, &column)| Some((relation, column?)));
        (0..=columns.len())
            .any(|_| settles())
            .then(|| Advance { columns: chosen.collect(), is_certain })
    }
}

//! A quick proof from the data that a stratum ends under plain evaluation.
//!
//! `depth(y, n + 1) :- depth(x, n), child(x, y).` grows only while its first column moves along
//! `child`. If that has no cycle, there is nothing to describe.

use finita_analysis::functional::{FunctionalRule, find_columns};
use finita_engine::Cell;
use finita_ir::{Literal, RelationId, Rule, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Evaluator;
use super::strata::heads;

/// How many choices of a column for each relation are tried.
const MOST_CHOICES: usize = 64;

/// A finished relation, and the columns between which its rows lead.
type Link = (RelationId, usize, usize);

impl Evaluator {
    /// Whether `rules`, a stratum that reads only finite relations, are sure to end.
    pub(super) fn descends(&self, rules: &[Rule]) -> bool {
        let (schema, mut signature) = (&self.scratch.schema, self.signature.clone());
        if find_columns(schema, &mut signature, &Vec::from_iter(rules)) != Ok(None) {
            return false;
        }
        let members = heads(rules);
        let mut steps: Vec<_> =
            rules.iter().filter_map(|rule| signature.dissect(schema, rule).ok()).collect();
        steps.retain(|rule| rule.head.is_some());
        let widths: Vec<_> = members
            .iter()
            .map(|&each| schema[each].columns.len().saturating_sub(1).max(1))
            .collect();
        let choices = widths.iter().fold(1_usize, |count, &width| count.saturating_mul(width));
        let is_timed = members.iter().all(|&member| signature.column(member).is_some());
        (0..choices.min(MOST_CHOICES)).filter(|_| is_timed).any(|mut choice| {
            let mut columns = FxHashMap::default();
            for (&member, &width) in members.iter().zip(&widths) {
                columns.insert(member, choice % width);
                choice /= width;
            }
            let links = steps.iter().map(|rule| link(rule, &columns)).collect::<Option<Vec<_>>>();
            links.is_some_and(|links| self.is_acyclic(links.into_iter().flatten().collect()))
        })
    }

    /// Kahn's test, on the values that the `links` join.
    fn is_acyclic(&self, links: FxHashSet<Link>) -> bool {
        let mut nodes = FxHashMap::<Cell, u32>::default();
        let mut edges = Vec::new();
        for (relation, from, to) in links {
            let mut node = |cell: Cell| {
                let next = nodes.len() as u32;
                *nodes.entry(cell).or_insert(next) as usize
            };
            edges.extend(
                self.model.rows(relation).iter().map(|row| (node(row[from]), node(row[to]))),
            );
        }
        // Each node's edges are chained through `earlier`.
        let (mut last, mut waiting) = (vec![None; nodes.len()], vec![0_u32; nodes.len()]);
        let chain = |(&(from, to), index): (&(usize, usize), u32)| {
            waiting[to] += 1;
            last[from].replace(index)
        };
        let earlier: Vec<_> = edges.iter().zip(0..).map(chain).collect();
        let mut ready: Vec<_> = (0..nodes.len()).filter(|&node| waiting[node] == 0).collect();
        while let Some(node) = ready.pop() {
            for edge in std::iter::successors(last[node], |&edge| earlier[edge as usize]) {
                let to = edges[edge as usize].1;
                waiting[to] -= 1;
                ready.extend((waiting[to] == 0).then_some(to));
            }
        }
        waiting.iter().all(|&count| count == 0)
    }
}

/// How `rule` moves the value in `columns`, one of each member's key: along a link, or not at all
/// while nothing grows either. None if it does neither.
fn link(rule: &FunctionalRule, columns: &FxHashMap<RelationId, usize>) -> Option<Option<Link>> {
    let head = rule.head.as_ref()?;
    let to = head.key.get(columns[&head.relation])?;
    rule.positive.iter().filter(|read| read.variable == head.variable).find_map(|read| {
        let from = read.key.get(*columns.get(&read.relation)?)?;
        if from == to && head.is_bare() && read.is_bare() {
            return Some(None);
        }
        rule.finite.iter().find_map(|literal| {
            let Literal::Positive(atom) = literal else { return None };
            let column = |term: &Term| {
                atom.arguments.iter().position(|each| each == term && !term.has_wildcard())
            };
            Some(Some((atom.relation, column(from)?, column(to)?)))
        })
    })
}

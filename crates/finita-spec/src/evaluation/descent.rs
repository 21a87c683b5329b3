//! A quick proof from the data that a stratum ends under plain evaluation.
//!
//! `depth(y, n + 1) :- depth(x, n), child(x, y).` grows only while its first column moves along
//! `child`. If no cycle of that can be reached, there is nothing to describe.

use finita_analysis::functional::{FunctionalRule, find_columns};
use finita_engine::Cell;
use finita_ir::{Literal, RelationId, Rule, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Evaluator;
use super::narrow::reads;
use super::strata::heads;
use crate::Error;

/// How many choices of a column for each relation are tried.
const MOST_CHOICES: usize = 64;

/// A finished relation, and the columns between which its rows lead.
type Link = (RelationId, usize, usize);

/// A column of each member whose values move only along links, or else while nothing grows.
struct Choice {
    columns: Vec<(RelationId, usize)>,
    links: FxHashSet<Link>,
    /// Whether the recursion puts values there in no other way.
    is_closed: bool,
}

impl Evaluator {
    /// Whether `rules`, a stratum that reads only finite relations, are sure to end.
    pub(super) fn descends(&mut self, rules: &[Rule]) -> Result<bool, Error> {
        let members = heads(rules);
        let choices = self.choices(rules, &members);
        if choices.iter().any(|choice| self.is_acyclic(&choice.links, None)) {
            return Ok(true);
        }
        // A second look costs a run of the rules that start the recursion.
        let mut choices = choices.into_iter().filter(|choice| choice.is_closed).peekable();
        if choices.peek().is_none() {
            return Ok(false);
        }
        let starts =
            rules.iter().filter(|rule| !rule.body.iter().any(|each| reads(each, &members)));
        self.run_plainly(starts.cloned().collect())?;
        Ok(choices.any(|choice| self.is_acyclic(&choice.links, Some(&choice.columns))))
    }

    fn choices(&self, rules: &[Rule], members: &[RelationId]) -> Vec<Choice> {
        let (schema, mut signature) = (&self.scratch.schema, self.signature.clone());
        if find_columns(schema, &mut signature, &Vec::from_iter(rules)) != Ok(None) {
            return Vec::new();
        }
        let mut steps: Vec<_> =
            rules.iter().filter_map(|rule| signature.dissect(schema, rule).ok()).collect();
        let is_closed = steps.iter().all(|rule| rule.head.is_some() || rule.positive.is_empty());
        steps.retain(|rule| rule.head.is_some());
        let widths: Vec<_> = members
            .iter()
            .map(|&each| schema[each].columns.len().saturating_sub(1).max(1))
            .collect();
        let choices = widths.iter().fold(1_usize, |count, &width| count.saturating_mul(width));

        let choose = |mut choice: usize| {
            let mut keys = FxHashMap::default();
            for (&member, &width) in members.iter().zip(&widths) {
                keys.insert(member, choice % width);
                choice /= width;
            }
            let links = steps.iter().map(|rule| link(rule, &keys)).collect::<Option<Vec<_>>>()?;
            let column = |(member, key): (RelationId, usize)| {
                Some((member, key + usize::from(key >= signature.column(member)?)))
            };
            let columns: Vec<_> = keys.into_iter().map(column).collect::<Option<_>>()?;
            let is_closed =
                is_closed && columns.iter().all(|&(member, at)| at < schema[member].columns.len());
            Some(Choice { columns, links: links.into_iter().flatten().collect(), is_closed })
        };
        (0..choices.min(MOST_CHOICES)).filter_map(choose).collect()
    }

    /// Kahn's test, on the values that the `links` join: all, or those that `starts` lead to.
    fn is_acyclic(&self, links: &FxHashSet<Link>, starts: Option<&[(RelationId, usize)]>) -> bool {
        let mut nodes = FxHashMap::<Cell, u32>::default();
        let mut edges = Vec::new();
        for &(relation, from, to) in links {
            let mut node = |cell: Cell| {
                let next = nodes.len() as u32;
                *nodes.entry(cell).or_insert(next) as usize
            };
            edges.extend(
                self.model.rows(relation).iter().map(|row| (node(row[from]), node(row[to]))),
            );
        }
        // Each node's edges are chained through `earlier`.
        let mut last = vec![None; nodes.len()];
        let earlier: Vec<_> =
            edges.iter().zip(0_u32..).map(|(edge, index)| last[edge.0].replace(index)).collect();
        let successors = |node: usize| {
            let chain = std::iter::successors(last[node], |&edge| earlier[edge as usize]);
            chain.map(|edge| edges[edge as usize].1)
        };

        let (mut is_reached, mut pending) = (vec![starts.is_none(); nodes.len()], Vec::new());
        for &(relation, column) in starts.unwrap_or_default() {
            pending.extend(
                self.model
                    .rows(relation)
                    .iter()
                    .filter_map(|row| Some(*nodes.get(&row[column])? as usize)),
            );
        }
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_reached[node], true) {
                pending.extend(successors(node));
            }
        }
        let mut waiting = vec![0_u32; nodes.len()];
        edges.iter().filter(|edge| is_reached[edge.0]).for_each(|edge| waiting[edge.1] += 1);
        pending.extend((0..nodes.len()).filter(|&node| is_reached[node] && waiting[node] == 0));
        while let Some(node) = pending.pop() {
            for to in successors(node) {
                waiting[to] -= 1;
                pending.extend((waiting[to] == 0).then_some(to));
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

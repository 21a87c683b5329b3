//! Follows the columns that have no bound back to the cycles that feed them.

use finita_ir::Kind;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::Body;
use super::bounds::{Columns, FINITE, Level, Rules};
use super::descent::{Change, descend};
use super::{Doubt, Trend};
use crate::{ColumnRef, Slot};

/// What became of a stratum's open columns.
#[derive(Default)]
pub(super) struct Outcome {
    /// Those now proved finite, each with a column that limits its growth.
    pub(super) finite: Vec<(ColumnRef, Option<ColumnRef>)>,
    /// If there are none, why each is not.
    pub(super) doubts: FxHashMap<ColumnRef, Doubt>,
}

/// A rule makes the values of `to` from those of `from`.
struct Feed<'r> {
    body: &'r Body,
    atom: usize,
    from: ColumnRef,
    to: ColumnRef,
    /// How it may leave the radius, if it may.
    trend: Option<Trend>,
}

/// `earlier` has the doubts about the strata below.
pub(super) fn trace(
    rules: &Rules,
    columns: &Columns,
    earlier: &FxHashMap<ColumnRef, Doubt>,
) -> Outcome {
    let mut graph = DiGraph::<ColumnRef, ()>::new();
    let open = rules.columns().filter(|&column| !columns.is_finite(column));
    let nodes: FxHashMap<_, _> = open.map(|column| (column, graph.add_node(column))).collect();
    let mut feeds = FxHashMap::<ColumnRef, Vec<Feed>>::default();
    for body in &rules.bodies {
        for (to, slot) in body.writes().filter(|(to, _)| nodes.contains_key(to)) {
            for feed in find_feeds(rules, columns, body, (to, slot)) {
                nodes.get(&feed.from).inspect(|&&from| _ = graph.add_edge(nodes[&to], from, ()));
                feeds.entry(to).or_default().push(feed);
            }
        }
    }

    let mut outcome = Outcome::default();
    for component in kosaraju_scc(&graph) {
        let mut members: Vec<_> = component.into_iter().map(|node| graph[node]).collect();
        members.sort_unstable();
        let feeds = members.iter().filter_map(|member| feeds.get(member)).flatten();
        let (inner, outer): (Vec<_>, Vec<_>) =
            feeds.partition(|feed| members.binary_search(&feed.from).is_ok());
        let doubt = |feed: &Feed, source, trend| Doubt {
            column: feed.to,
            is_alone: false,
            source,
            rule: feed.body.rule,
            trend,
        };
        let found = if let Some(feed) = outer.first() {
            let inherited = outcome.doubts.get(&feed.from).or(earlier.get(&feed.from));
            Err(inherited.copied().unwrap_or(doubt(feed, feed.from, Trend::Unconstrained)))
        } else {
            let (causes, changes) = changes(&inner, columns);
            descend(&changes, &rules.fuel).map_err(|step| {
                let trend = causes[step].trend.filter(|_| rules.fuel.left() > 0);
                doubt(causes[step], causes[step].to, trend.unwrap_or(Trend::OverBudget))
            })
        };
        for column in members {
            match found {
                Ok(limit) => outcome.finite.push((column, limit)),
                Err(doubt) => _ = outcome.doubts.insert(column, Doubt { column, ..doubt }),
            }
        }
    }
    outcome
}

/// A least set of open columns of the body whose being finite would make the head's slot so.
fn find_feeds<'r>(
    rules: &Rules,
    columns: &Columns,
    body: &'r Body,
    (to, slot): (ColumnRef, Slot),
) -> Vec<Feed<'r>> {
    let mut sources: Vec<_> = body.reads().filter(|read| !columns.is_finite(read.1)).collect();
    // Those of other strata stay open for good, so they are the first to be tried without.
    sources.sort_by_key(|read| rules.relations.binary_search(&read.1.relation).is_ok());
    let level_with = |sources: &[(usize, ColumnRef, Slot)], level: Level| {
        rules.levels(body, |atom, column| {
            let is_source = sources.iter().any(|each| (each.0, each.1) == (atom, column));
            columns.get(column).map(|known| if is_source { known.max(level) } else { known })
        })[slot]
    };
    let mut next = 0;
    while next < sources.len() && rules.fuel.spend(sources.len()) {
        let dropped = sources.remove(next);
        if level_with(&sources, Level::Bounded) != FINITE {
            sources.insert(next, dropped);
            next += 1;
        }
    }
    // A safe rule's head is finite if all its atoms are, so what is left is enough.
    let trend = match (level_with(&sources, Level::Within), body.flat.kinds[slot]) {
        (sides, _) if !sides.contains(&Level::Open) => None,
        (_, Kind::Symbol) => Some(Trend::Lengthens),
        (_, Kind::Term) => Some(Trend::Deepens),
        ([Level::Open, Level::Open], _) => Some(Trend::Drifts),
        ([Level::Open, _], _) => Some(Trend::Falls),
        _ => Some(Trend::Rises),
    };
    sources.into_iter().map(|(atom, from, _)| Feed { body, atom, from, to, trend }).collect()
}

/// A change for each atom that feeds something, beside the feed that it is blamed on.
fn changes<'f, 'r>(feeds: &[&'f Feed<'r>], columns: &Columns) -> (Vec<&'f Feed<'r>>, Vec<Change>) {
    let (mut feeds, mut seen) = (feeds.to_vec(), FxHashSet::default());
    feeds.sort_by_key(|feed| (feed.trend.is_none(), feed.body.rule));
    feeds.retain(|feed| seen.insert((feed.body.rule, feed.atom)));
    let change = |feed: &&Feed| Change::new(feed.body, feed.atom, feed.trend.is_some(), columns);
    let changes = feeds.iter().map(change).collect();
    (feeds, changes)
}

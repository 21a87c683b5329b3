//! Chooses what to do next in a body: run a goal on a stream, or join two streams.

use finita_ir::VariableId;

use super::goals::Goal;
use super::graph::Graph;
use super::stream::Stream;

/// A body that is partly planned. Its matches are the natural join of its streams, under its goals.
#[derive(Clone)]
pub(super) struct Body {
    pub(super) streams: Vec<Stream>,
    pub(super) goals: Vec<Goal>,
    /// The variables that are wanted of each match.
    pub(super) wanted: Vec<VariableId>,
    /// If it is looking for matches of which some goal was undefined, the variable for that fault.
    pub(super) fault: Option<VariableId>,
}

pub(super) enum Move {
    Run { goal: usize, stream: usize },
    Join([usize; 2]),
}

/// The kinds of move, the most urgent first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    Cheap,
    Negation,
    /// It may be undefined, but it gives a key to join on.
    Key,
    /// Joining first leaves fewer rows to the kinds below.
    Join,
    Partial,
    Aggregate,
    Generator,
    Product,
}

/// A rule's size is known only roughly, and a recursive one's is most often underestimated.
const RECURSION_PENALTY: f64 = 4.0;

/// The keys that are common on one side of a join tend to be common on the other. So the side with
/// fewer keys has this weight in its size, where with values spread evenly it would have none.
const SKEW: f64 = 0.25;

impl Body {
    /// The best move, unless it is down to one stream that no goal can run on.
    pub(super) fn next_move(&self, graph: &Graph, wraps: bool) -> Option<Move> {
        let streams = 0..self.streams.len();
        let runs = (0..self.goals.len()).flat_map(|goal| {
            streams.clone().filter_map(move |stream| {
                let (urgency, binds) = self.rank(&self.goals[goal], stream, wraps)?;
                Some((urgency, binds as f64, Move::Run { goal, stream }))
            })
        });
        let joins = streams.clone().flat_map(|right| {
            (0..right).map(move |left| {
                let pair = [left, right].map(|at| &self.streams[at]);
                let urgency =
                    if shared(pair).is_empty() { Urgency::Product } else { Urgency::Join };
                let inner = pair.iter().filter(|it| graph.is_inner(it.node)).count();
                let cost = joined_rows(pair) * RECURSION_PENALTY.powi(inner as i32);
                (urgency, cost, Move::Join([left, right]))
            })
        });
        runs.chain(joins).min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|it| it.2)
    }

    /// Whether a stream, a goal or the result has `variable`.
    pub(super) fn needs(&self, variable: VariableId) -> bool {
        self.wanted.contains(&variable)
            || self.streams.iter().any(|stream| stream.has(variable))
            || self.goals.iter().any(|goal| goal.variables().contains(&variable))
    }

    /// Drops the goals that wait for a value which nothing gives, and the equations that only
    /// define what nothing reads.
    pub(super) fn drop_idle_goals(&mut self) {
        let mut known = Vec::from_iter(self.streams.iter().flat_map(Stream::variables));
        let mut waiting = std::mem::take(&mut self.goals);
        while let Some(at) = waiting.iter().position(|it| it.is_ready(&|it| known.contains(&it))) {
            known.extend(waiting[at].variables());
            self.goals.push(waiting.remove(at));
        }
        for at in (0..self.goals.len()).rev() {
            let goal = self.goals.remove(at);
            let Goal::Equal([left, right]) = &goal else {
                self.goals.insert(at, goal);
                continue;
            };
            let is_idle = |it| !self.needs(it) && !right.has_variable(&|other| other == it);
            if !left.variable().is_some_and(is_idle) {
                self.goals.insert(at, goal);
            }
        }
    }

    /// How urgent `goal` is on a stream and how many variables it binds, if it can run there.
    fn rank(&self, goal: &Goal, stream: usize, wraps: bool) -> Option<(Urgency, usize)> {
        let known = |variable| self.streams[stream].has(variable);
        if !goal.is_ready(&known) {
            return None;
        }
        let binds = Vec::from_iter(goal.variables().into_iter().filter(|&it| !known(it)));
        let is_key = |&variable: &VariableId| self.streams.iter().any(|it| it.has(variable));
        let urgency = match goal {
            Goal::Absent(_) => Urgency::Negation,
            Goal::Aggregate(_) => Urgency::Aggregate,
            Goal::Among { .. } if !binds.is_empty() => Urgency::Generator,
            _ if !goal.is_partial(wraps) => Urgency::Cheap,
            _ if binds.iter().any(is_key) => Urgency::Key,
            Goal::Equal(_) | Goal::Test(..) | Goal::Among { .. } => Urgency::Partial,
        };
        Some((urgency, binds.len()))
    }
}

/// The variables of both streams, in the order of the larger, whose index is the dearer to repeat.
pub(super) fn shared([left, right]: [&Stream; 2]) -> Vec<VariableId> {
    let [large, small] = if left.rows >= right.rows { [left, right] } else { [right, left] };
    large.variables().filter(|&it| small.has(it)).collect()
}

/// About how many rows their join has.
pub(super) fn joined_rows(pair @ [left, right]: [&Stream; 2]) -> f64 {
    let key = shared(pair);
    let keys =
        |side: &Stream| key.iter().map(|&it| side.values(it)).product::<f64>().min(side.rows);
    let (fewer, more) = (keys(left).min(keys(right)), keys(left).max(keys(right)));
    let rows = left.rows * right.rows / (fewer.powf(SKEW) * more.powf(1.0 - SKEW)).max(1.0);
    // A stream with no variable of its own only filters the other.
    let filtered = [[left, right], [right, left]].into_iter();
    let bounds = filtered.filter(|[filter, _]| filter.variables().count() == key.len());
    bounds.fold(rows, |rows, [_, other]| rows.min(other.rows))
}

#[cfg(test)]
mod tests {
    use super::super::graph::Node;
    use super::*;

    #[test]
    fn of_two_like_joins_the_one_on_more_keys_is_the_smaller() {
        let node = Graph::default().add(Node::Facts(Vec::new()), Vec::new());
        let [a, b, c] = [0, 1, 2].map(VariableId::new);
        let pairs = Stream::new(node, 1e4, [(a, 3e3), (b, 9e3)]);
        let joined = |key| joined_rows([&pairs, &Stream::new(node, 1e6, [(c, 3e4), (key, 3e4)])]);
        assert!(joined(b) < joined(a));
    }
}

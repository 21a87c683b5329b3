//! Plans one rule.
//!
//! An undefined operation is an error only for a row that passes every goal that can do without
//! its result. So each such operation forks the plan: the rows on which it is undefined, which are
//! normally none, go through those goals on a branch of their own, and what is left are the faults.

use finita_analysis::Size;
use finita_ir::{Aggregator, Atom, Kind, Rule, Term, VariableId};

use super::goals::{Aggregate, Clause, Conjunction, Goal, flatten, orient, variables};
use super::graph::{Graph, Node, NodeId, Reducer, Step};
use super::order::{Body, Move, joined_rows, shared};
use super::stream::Stream;

/// The branches of one rule can fork again, so their number has a bound. Past it, a second
/// undefined operation in a row is not looked for.
const MOST_BRANCHES: usize = 256;

/// What the rules of a stratum read.
#[derive(Clone, Copy)]
pub(super) struct Catalog<'a> {
    /// The set that each relation is, by its id.
    pub(super) nodes: &'a [Option<NodeId>],
    pub(super) sizes: &'a [Size],
    pub(super) wraps: bool,
}

/// The rows that `rule` derives, and the nodes that describe its faults in their only column.
pub(super) fn plan(rule: &Rule, catalog: Catalog, graph: &mut Graph) -> (NodeId, Vec<NodeId>) {
    let Clause { body, head: (columns, goals), kinds } = flatten(rule);
    let mut planner =
        Planner { graph, catalog, kinds, context: Vec::new(), faults: Vec::new(), branches: 0 };
    let body = planner.body(body, None, variables(&rule.head.arguments));
    let streams = vec![planner.solve(body)];
    let head = planner.solve(Body { streams, goals, wanted: columns.clone(), fault: None });
    (planner.project(&head, &columns).node, planner.faults)
}

struct Planner<'a> {
    graph: &'a mut Graph,
    catalog: Catalog<'a>,
    /// The kind of each variable.
    kinds: Vec<Kind>,
    /// The parameters of the aggregate whose body is being planned.
    context: Vec<VariableId>,
    /// The faults of that body, each after the values of those parameters.
    faults: Vec<NodeId>,
    branches: usize,
}

impl Planner<'_> {
    fn body(&mut self, parts: Conjunction, seed: Option<Stream>, wanted: Vec<VariableId>) -> Body {
        let mut streams = Vec::from_iter(parts.atoms.iter().map(|it| self.scan(it)).chain(seed));
        if streams.is_empty() {
            streams.push(self.unit());
        }
        Body { streams, goals: parts.goals, wanted, fault: None }
    }

    /// The matches of `body`.
    fn solve(&mut self, mut body: Body) -> Stream {
        while let Some(next) = body.next_move(self.graph, self.catalog.wraps) {
            let result = match next {
                Move::Run { goal, stream } => {
                    let (goal, stream) = (body.goals.remove(goal), body.streams.remove(stream));
                    self.run(goal, stream, &body)
                }
                Move::Join([left, right]) => {
                    let [right, left] = [right, left].map(|at| body.streams.remove(at));
                    self.join([&left, &right], |it| body.needs(it))
                }
            };
            body.streams.insert(0, result);
        }
        assert!(body.goals.is_empty(), "a safe rule binds all its variables");
        body.streams.remove(0)
    }

    /// The rows of `stream` that meet `goal`. The `rest` of the body has neither.
    fn run(&mut self, goal: Goal, mut stream: Stream, rest: &Body) -> Stream {
        let (own, is_partial) = (goal.variables(), goal.is_partial(self.catalog.wraps));
        let is_live = |variable| own.contains(&variable) || rest.needs(variable);
        // On a branch, a test that is undefined too is just passed.
        let is_lenient = rest.fault.is_some() && matches!(goal, Goal::Test(..));
        if is_partial && !is_lenient {
            stream = self.settle(&stream, is_live);
            self.fork_where_undefined(&goal, stream.clone(), rest);
        }
        match goal {
            Goal::Equal(sides) => {
                let [pattern, value] = orient(&sides, &|it| stream.has(it)).expect("it is ready");
                stream.equate(pattern, value);
            }
            Goal::Test(test, sides) => {
                let sides = sides.map(|side| stream.term(&side));
                stream.push(Step::Test { test, sides, is_lenient });
            }
            Goal::Among { negated, kind, pattern: term, operands } => {
                // A row that only passes through, to be cancelled, might ask for a vast range.
                if operands.len() > 1 && term.has_variable(&|it| !stream.has(it)) {
                    stream = self.settle(&stream, is_live).consolidated(self.graph);
                }
                let operands = operands.iter().map(|it| stream.term(it)).collect();
                let pattern = stream.pattern(&term, false);
                stream.losses += u32::from(!negated && term.has_wildcard());
                stream.push(Step::Among { negated, kind, pattern, operands });
            }
            Goal::Absent(atom) => {
                let stream = self.settle(&stream, is_live);
                return self.without(stream, &atom);
            }
            Goal::Aggregate(aggregate) => {
                let stream = self.settle(&stream, is_live);
                return self.aggregate(aggregate, stream, rest);
            }
        }
        stream
    }

    fn fork_where_undefined(&mut self, goal: &Goal, mut stream: Stream, rest: &Body) {
        let (Goal::Equal(sides) | Goal::Test(_, sides)) = goal else { return };
        let terms = sides.iter().filter(|it| it.has_call()).map(|it| stream.term(it)).collect();
        let fault = self.fresh(Kind::Symbol);
        stream.pattern(&Term::Variable(fault), true);
        stream.push(Step::Undefined(terms));
        self.fork(stream, fault, rest);
    }

    /// Adds the faults among the rows of `stream`, for which the variable `fault` describes one.
    fn fork(&mut self, stream: Stream, fault: VariableId, rest: &Body) {
        self.branches += 1;
        if rest.fault.is_some() && self.branches > MOST_BRANCHES {
            return;
        }
        let fault = rest.fault.unwrap_or(fault);
        let wanted = [&self.context[..], &[fault]].concat();
        let mut branch = Body { wanted: wanted.clone(), fault: Some(fault), ..rest.clone() };
        branch.streams.insert(0, stream);
        branch.drop_idle_goals();
        let found = self.solve(branch);
        let found = self.project(&found, &wanted);
        self.faults.push(found.node);
    }

    /// The rows of a settled `stream` that `atom` does not match.
    fn without(&mut self, mut stream: Stream, atom: &Atom) -> Stream {
        let (columns, present) = (Vec::from_iter(stream.variables()), self.scan(atom));
        let present = self.settle(&present, |_| true).distinct(self.graph);
        if stream.losses > 1 {
            stream = stream.distinct(self.graph);
        }
        let matched = self.join([&stream, &present], |_| true);
        let matched = self.project(&matched, &columns).node;
        let parts = vec![stream.node, self.graph.add_alike(Node::Negate(matched))];
        stream.node = self.graph.add_alike(Node::Union(parts));
        stream
    }

    /// The rows of a settled `stream`, each with the result of `aggregate` for its parameters.
    fn aggregate(&mut self, aggregate: Aggregate, stream: Stream, rest: &Body) -> Stream {
        let Aggregate { result, aggregator, value, parameters, locals, body } = aggregate;
        let seed = (!parameters.is_empty())
            .then(|| self.project(&stream, &parameters).distinct(self.graph));
        let mut wanted = [&parameters[..], value.as_slice()].concat();
        wanted.extend(locals.iter().filter(|_| aggregator.counts_rows()));
        let body = self.body(body, seed.clone(), wanted.clone());

        let context = std::mem::replace(&mut self.context, parameters.clone());
        let outer_faults = std::mem::take(&mut self.faults);
        let mut matches = self.solve(body);
        let mut faults = std::mem::replace(&mut self.faults, outer_faults);
        self.context = context;
        if aggregator.counts_rows() {
            matches = self.settle(&matches, |it| wanted.contains(&it)).distinct(self.graph);
        }

        let (seed, kind) = (seed.unwrap_or_else(|| self.unit()), value.map(|it| self.kind(it)));
        let groups = self.groups([seed.clone(), matches], &parameters, value);
        let keys = Vec::from_iter(parameters.iter().map(|&it| self.kind(it)));
        let fold = |planner: &mut Self, last, gives_faults| {
            let node = Node::Reduce(groups, Reducer::Fold { aggregator, kind, gives_faults });
            planner.graph.add(node, [&keys[..], &[last]].concat())
        };
        if aggregator == Aggregator::Sum && kind == Some(Kind::Number) && !self.catalog.wraps {
            faults.push(fold(self, Kind::Symbol, true));
        }
        let is_live = |it| it == result || rest.needs(it);
        let beside = |planner: &mut Self, node, last, losses| {
            let columns = parameters.iter().map(|&it| (it, seed.values(it)));
            let mut other = Stream::new(node, seed.rows, columns.chain([(last, seed.rows)]));
            other.losses = losses;
            planner.join([&stream, &other], |it| it == last || is_live(it))
        };
        if !faults.is_empty() {
            let node = self.graph.union(faults, [&keys[..], &[Kind::Symbol]].concat());
            let fault = self.fresh(Kind::Symbol);
            let undefined = beside(self, node, fault, 2);
            self.fork(undefined, fault, rest);
        }
        let total = self.fresh(self.kind(result));
        let totals = fold(self, self.kind(result), false);
        let mut stream = beside(self, totals, total, 0);
        stream.equate(&Term::Variable(result), &Term::Variable(total));
        stream
    }

    /// The index that a [`Reducer::Fold`] reads, from the keys that are asked for and the matches.
    fn groups(
        &mut self,
        sides: [Stream; 2],
        parameters: &[VariableId],
        value: Option<VariableId>,
    ) -> NodeId {
        let kind = value.map_or(Kind::Number, |it| self.kind(it));
        let [tag, cell] = [Kind::Number, kind].map(|kind| self.fresh(kind));
        let (columns, mut parts) = ([parameters, &[tag, cell]].concat(), Vec::new());
        for (mut side, is_match) in sides.into_iter().zip([false, true]) {
            let value = value.filter(|_| is_match).map_or_else(|| filler(kind), Term::Variable);
            side.equate(&Term::Variable(tag), &Term::Constant(i64::from(is_match).into()));
            side.equate(&Term::Variable(cell), &value);
            parts.push(self.project(&side, &columns).node);
        }
        let rows = self.graph.add_alike(Node::Union(parts));
        self.graph.add_alike(Node::Index(rows, parameters.len()))
    }

    /// The natural join of `pair`, which need keep only the variables that are `wanted`.
    fn join(&mut self, pair: [&Stream; 2], wanted: impl Fn(VariableId) -> bool) -> Stream {
        let (key, rows) = (shared(pair), joined_rows(pair));
        let mut sides = pair.map(|side| {
            let rest = side.variables().filter(|&it| !key.contains(&it) && wanted(it));
            self.project(side, &Vec::from_iter(key.iter().copied().chain(rest)))
        });
        // A join multiplies the multiplicities, which must not overflow.
        if sides[0].losses + sides[1].losses > 1 {
            sides = sides.map(|side| side.distinct(self.graph));
        }
        sides.sort_by_key(|side| !self.graph.is_inner(side.node));
        let [left, right] = &sides;
        let indexes = [left, right].map(|it| self.graph.add_alike(Node::Index(it.node, key.len())));
        let columns = Vec::from_iter(left.variables().chain(right.variables().skip(key.len())));
        let kinds = columns.iter().map(|&it| self.kind(it)).collect();
        let values = |it| {
            let having = sides.iter().filter(|side| side.has(it));
            (it, having.fold(f64::MAX, |least, side| least.min(side.values(it))))
        };
        let node = self.graph.add(Node::Join(indexes), kinds);
        let mut joined = Stream::new(node, rows, columns.into_iter().map(values));
        joined.losses = left.losses + right.losses;
        joined
    }

    fn scan(&self, atom: &Atom) -> Stream {
        let Catalog { nodes, sizes, .. } = self.catalog;
        let (node, size) = (nodes[atom.relation.index()], &sizes[atom.relation.index()]);
        let node = node.expect("a stratum comes after those that it reads");
        Stream::scan(node, size.rows.max(1.0), &size.values, &atom.arguments)
    }

    /// One row without columns.
    fn unit(&mut self) -> Stream {
        Stream::new(self.graph.add(Node::Facts(vec![Vec::new()]), Vec::new()), 1.0, [])
    }

    /// `stream` as a node that several others can read, with the variables that are `wanted`.
    fn settle(&mut self, stream: &Stream, wanted: impl Fn(VariableId) -> bool) -> Stream {
        self.project(stream, &Vec::from_iter(stream.variables().filter(|&it| wanted(it))))
    }

    fn project(&mut self, stream: &Stream, columns: &[VariableId]) -> Stream {
        stream.project(columns, self.graph, &self.kinds)
    }

    fn kind(&self, variable: VariableId) -> Kind {
        self.kinds[variable.index()]
    }

    fn fresh(&mut self, kind: Kind) -> VariableId {
        self.kinds.push(kind);
        VariableId::new(self.kinds.len() - 1)
    }
}

/// Some term whose cell can be read as one of `kind`.
fn filler(kind: Kind) -> Term {
    Term::Constant(if kind == Kind::Symbol { "".into() } else { 0.into() })
}

//! Chooses the order of goals and the layout of each atom, by a beam search over pipelines.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::state::{Holds, State};
use super::{Catalog, Experience, Fold, Gathered, Output, Plan, cost, liveness};
use crate::Interner;
use crate::clause::{Aggregate, Arg, Clause, Counting, Goal, GoalId, Var};

/// The most partial pipelines that are kept for each number of goals done.
const WIDEST_BEAM: f64 = 48.0;
/// A round starts on no relation with more than this many times the tuples of its delta.
const SCAN_TO_DELTA: f64 = 16.0;
/// The nanoseconds that it takes to cost one extension of a pipeline.
const CANDIDATE: f64 = 1500.0;

/// What to plan.
pub(crate) struct Request<'a> {
    pub(crate) clause: &'a Clause,
    /// The atom that reads only the last round's tuples.
    pub(crate) delta: Option<GoalId>,
    /// The set column of the head. Without one, nothing is derived and the last goal runs last.
    pub(crate) set_column: Option<usize>,
    /// How many times the plan is expected to run, and so to repay an index.
    pub(crate) runs: f64,
    pub(crate) experience: &'a Experience,
    pub(crate) catalog: &'a dyn Catalog,
    pub(crate) interner: &'a Interner,
}

/// The cheapest pipeline found for `request`.
pub(crate) fn plan(request: &Request<'_>) -> Plan {
    let clause = request.clause;
    let end = request.set_column.map_or(End::Nowhere, End::Head);
    Planner::new(request, &clause.goals, end)
        .search(State::new(clause.variables, clause.goals.len()))
}

#[derive(Clone, Copy)]
pub(super) enum End<'a> {
    Head(usize),
    Fold(&'a Aggregate, Var),
    Nowhere,
}

/// Plans one body: that of a clause, or of an aggregate.
pub(super) struct Planner<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) goals: &'a [Goal],
    pub(super) end: End<'a>,
    /// For each goal, its [`Goal::inputs`] and its [`Goal::variables`].
    pub(super) inputs: Vec<Vec<Var>>,
    pub(super) variables: Vec<Vec<Var>>,
    inner: RefCell<FxHashMap<(GoalId, u32), Arc<Plan>>>,
}

impl<'a> Planner<'a> {
    fn new(request: &'a Request<'a>, goals: &'a [Goal], end: End<'a>) -> Self {
        let inputs = goals.iter().map(Goal::inputs).collect();
        let variables = goals.iter().map(Goal::variables).collect();
        Planner { request, goals, end, inputs, variables, inner: RefCell::default() }
    }

    /// The pipeline for one of about so many `choices` of an aggregate's parameters.
    pub(super) fn plan_aggregate(
        &self,
        goal: GoalId,
        aggregate: &Aggregate,
        choices: f64,
    ) -> Arc<Plan> {
        let runs = if aggregate.parameters.is_empty() { 1.0 } else { choices * self.request.runs };
        let magnitude = (runs.log2() / 2.0).ceil() as u32;
        let plan = || {
            let mut start = State::new(self.request.clause.variables, aggregate.goals.len());
            let row = start.fresh();
            for &var in aggregate.parameters.iter().chain([&row]) {
                start.assign(var, Holds::Cell, 1.0);
            }
            let request = Request {
                runs: 4_f64.powf(magnitude.into()),
                experience: &Experience::default(),
                ..*self.request
            };
            Arc::new(
                Planner::new(&request, &aggregate.goals, End::Fold(aggregate, row)).search(start),
            )
        };
        Arc::clone(self.inner.borrow_mut().entry((goal, magnitude)).or_insert_with(plan))
    }

    /// Whether each match has to reach the output exactly once.
    pub(super) fn is_exact(&self) -> bool {
        matches!(self.end, End::Fold(aggregate, _) if aggregate.counting == Counting::Every)
    }

    /// Whether goal `at` has to wait for all the others.
    pub(super) fn must_wait(&self, state: &State, at: usize) -> bool {
        matches!(self.end, End::Nowhere)
            && at + 1 == self.goals.len()
            && state.done[..at].contains(&false)
    }

    /// Records that goal `at` runs now.
    pub(super) fn complete(&self, state: &mut State, at: usize) {
        state.done[at] = true;
        self.variables[at].iter().for_each(|var| state.slots[var.0].uses -= 1);
    }

    fn search(&self, mut start: State) -> Plan {
        for var in self.variables.iter().flatten().copied().chain(self.wanted()) {
            start.slots[var.0].uses += 1;
        }
        self.run_filters(&mut start);
        let delta = self.goals.iter().position(|goal| Some(goal.id) == self.request.delta);
        let (mut best, greedy) = self.beam(&start, delta, 1);
        let allowance = self.request.experience.allowance(best.0.cost, self.request);
        let width = (allowance / (CANDIDATE * greedy as f64)).min(WIDEST_BEAM);
        let mut candidates = greedy;
        // The greedy search began with the delta, so even a narrow beam may find something else.
        if width >= if delta.is_some() { 1.0 } else { 2.0 } {
            let (wide, costed) = self.beam(&start, None, width as usize);
            candidates += costed;
            best = if wide.0.cost < best.0.cost { wide } else { best };
        }
        let (state, output) = best;
        let steps = liveness::steps(state.ops(), &output);
        let State { slots, cost, inverted, .. } = state;
        Plan {
            steps,
            output,
            width: slots.len(),
            cost,
            effort: CANDIDATE * candidates as f64,
            inverted,
        }
    }

    /// The best pipeline that a beam of `width` finds, and how many candidates it costed. It joins
    /// the atom that is goal `first` before any other.
    fn beam(&self, start: &State, first: Option<usize>, width: usize) -> ((State, Output), usize) {
        let level = |state: &State| state.done.iter().filter(|&&done| done).count();
        let mut levels = vec![Vec::new(); self.goals.len() + 1];
        levels[level(start)].push(start.clone());
        let mut candidates = 1;
        for depth in 0..self.goals.len() {
            for state in best(std::mem::take(&mut levels[depth]), width) {
                let regrouped = if self.is_exact() { None } else { state.regrouped() };
                for state in [Some(state), regrouped].iter().flatten() {
                    self.extensions(state, first, &mut |mut next| {
                        self.run_filters(&mut next);
                        candidates += 1;
                        levels[level(&next)].push(next);
                    });
                }
            }
        }
        let mut complete = levels.pop().expect("there is a last level");
        if matches!(self.end, End::Head(_)) {
            // How much a search finds is only a guess, and a high one.
            let known = complete.iter().filter(|state| !state.has_search());
            complete.extend(known.filter_map(State::regrouped).collect::<Vec<_>>());
        }
        let finished = complete.into_iter().map(|state| self.finish(state));
        let cheapest = finished.min_by(|a, b| a.0.cost.total_cmp(&b.0.cost));
        (cheapest.expect("the goals of a safe rule can be ordered"), candidates)
    }

    /// Offers each way to run one more goal.
    fn extensions(&self, state: &State, first: Option<usize>, offer: &mut impl FnMut(State)) {
        if let Some(at) = first.filter(|&at| !state.done[at] && !self.must_wait(state, at)) {
            return self.join(state, at, offer);
        }
        let open =
            (0..self.goals.len()).filter(|&at| !state.done[at] && !self.must_wait(state, at));
        let (atoms, conditions): (Vec<_>, Vec<_>) =
            open.partition(|&at| self.goals[at].positive().is_some());
        // Products are put off while there is anything to join with, unless they are tiny.
        let is_connected =
            |&at: &usize| self.variables[at].iter().any(|&v| state.is_bound(Arg::Var(v)));
        let any_connected = atoms.iter().any(is_connected);
        let delta = atoms.iter().find(|&&at| Some(self.goals[at].id) == self.request.delta);
        let most = delta.map_or(f64::MAX, |&at| SCAN_TO_DELTA * self.tuples(at));
        for &at in &atoms {
            if is_connected(&at) || self.is_small(at) || !any_connected && self.tuples(at) <= most {
                self.join(state, at, offer);
            }
        }
        // A value that only the output needs is not computed for rows that may yet be dropped.
        let feeds_goal = |at: usize, arg: &Arg| {
            let is_reader = |other: usize| other != at && !state.done[other];
            let reads = |var: Var| {
                (0..self.goals.len()).any(|o| is_reader(o) && self.variables[o].contains(&var))
            };
            state.is_bound(*arg) || arg.var().is_some_and(reads)
        };
        let is_urgent =
            |&at: &usize| self.goals[at].outputs().iter().all(|arg| feeds_goal(at, arg));
        let mut offered = !atoms.is_empty();
        for at in conditions.iter().copied().filter(is_urgent) {
            self.condition(state, at, &mut |next| {
                offered = true;
                offer(next);
            });
        }
        for at in conditions {
            if !offered {
                self.condition(state, at, &mut |next| {
                    offered = true;
                    offer(next);
                });
            }
        }
    }

    /// The variables that the output reads.
    fn wanted(&self) -> Vec<Var> {
        match self.end {
            End::Head(_) => {
                self.request.clause.head.args.iter().filter_map(|arg| arg.var()).collect()
            }
            End::Fold(aggregate, row) => {
                let mut vars = vec![row];
                vars.extend(aggregate.value.and_then(|(value, _)| value.var()));
                if let Counting::Distinct(locals) = &aggregate.counting {
                    vars.extend(locals);
                }
                vars
            }
            End::Nowhere => Vec::new(),
        }
    }

    fn finish(&self, mut state: State) -> (State, Output) {
        let output = match self.end {
            End::Head(set_column) => {
                let mut key = self.request.clause.head.args.clone();
                let last = key.remove(set_column);
                key.iter().filter_map(|arg| arg.var()).for_each(|var| state.expand(var));
                let set = last.var().and_then(|var| Some((var, state.set_size(var)?)));
                let work = set.map_or(0.0, |(_, size)| 1.5 * cost::touch(size, state.domain(last)));
                let bound = key.iter().filter_map(|arg| arg.var()).map(|var| &state.slots[var.0]);
                let keys = bound.map(|slot| slot.rows_when_bound).fold(1.0, f64::max);
                let repeats = (state.rows - keys).max(0.0);
                state.cost += state.rows * (cost::EMIT + work) - repeats * cost::SAME_KEY;
                let value = set.map_or(Gathered::Cell(last), |(var, _)| Gathered::Set(var));
                Output::Tuples { key, value }
            }
            End::Fold(aggregate, row) => {
                self.wanted().into_iter().for_each(|var| state.expand(var));
                let sets = (0..self.request.clause.variables)
                    .map(Var)
                    .filter(|&v| state.set_size(v).is_some());
                let weights = sets.filter(|_| self.is_exact()).collect();
                let distinct = match &aggregate.counting {
                    Counting::Distinct(locals) => Some(locals.clone()),
                    Counting::Any | Counting::Every => None,
                };
                state.cost += state.rows * if distinct.is_some() { cost::EMIT } else { cost::ROW };
                let (aggregator, value) = (aggregate.aggregator, aggregate.value);
                Output::Fold(Fold { row, aggregator, value, weights, distinct })
            }
            End::Nowhere => Output::Nowhere,
        };
        (state, output)
    }
}

/// The `width` most promising of `states`, with only the best of any that are alike.
fn best(states: Vec<State>, width: usize) -> Vec<State> {
    let outlook = |state: &State| {
        let cells: f64 = state.live().filter_map(|var| state.set_size(var)).product();
        state.cost + state.rows * (cost::EMIT + 5.0 * cells)
    };
    let mut ranked: Vec<_> = states.into_iter().map(|state| (outlook(&state), state)).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let shape =
        |state: &State| state.live().map(|var| state.set_size(var).is_some()).collect::<Vec<_>>();
    let mut kept: Vec<State> = Vec::new();
    for (_, state) in ranked {
        let beats = |other: &State| {
            other.done == state.done && other.rows <= state.rows && shape(other) == shape(&state)
        };
        if kept.len() < width && !kept.iter().any(beats) {
            kept.push(state);
        }
    }
    kept
}

//! The operator for an atom that comparisons tie to what is bound, as in an interval join.

use finita_ir::{Comparator, Function, Kind, TimeFunction};

use super::cost::{self, Estimator};
use super::search::Planner;
use super::state::State;
use super::{Limit, Op, Source, SpanJoin};
use crate::Interner;
use crate::clause::{Arg, Atom, Expr, Form, Test, Var};
use crate::storage::{Columns, Measure, SpanKey};

/// With no more tuples than this for a key, testing them all is as quick as a search.
const FEW_TUPLES: f64 = 24.0;

/// Sorting a tuple into the index, and one search of it.
const BUILD: f64 = 150.0;
const SEARCH: f64 = 150.0;

/// How many definitions a measure may take in, one inside another.
const DEEPEST: usize = 3;

/// Goal `at` says `measure comparator value`.
struct Tie {
    at: usize,
    measure: Measure,
    comparator: Comparator,
    value: Expr,
    /// Whether the index settles the goal: that is a test, and nothing in it can be undefined.
    is_decided: bool,
}

impl Tie {
    fn is_ceiling(&self) -> bool {
        matches!(self.comparator, Comparator::Less | Comparator::LessOrEqual)
    }
}

impl Planner<'_> {
    /// Joins the atom that is goal `at` through an index on the comparisons that tie it, if any do.
    pub(super) fn span_join(
        &self,
        state: &State,
        at: usize,
        (source, estimator): (Source, Estimator<'_>),
    ) -> Option<State> {
        let atom = self.goals[at].positive().expect("the goal is an atom");
        let mut ties = self.ties(state, atom);
        let mut inputs = Vec::new();
        ties.iter().for_each(|tie| tie.value.variables(&mut inputs));
        // A set of natural numbers is sliced where it lies.
        let is_slice = |first: &Tie| {
            matches!(first.measure, Measure::Column(column) if !estimator.has_wide(column))
                && ties.iter().all(|tie| tie.measure == first.measure)
        };
        if inputs.is_empty() || is_slice(&ties[0]) {
            return None;
        }
        let columns: Columns =
            (0..atom.args.len()).filter(|&column| state.is_bound(atom.args[column])).collect();
        let tuples = estimator.fan_out(&columns, &atom.args);
        if tuples <= FEW_TUPLES {
            return None;
        }

        let (mut next, key) =
            (state.clone(), Vec::from_iter(columns.iter().map(|&column| atom.args[column])));
        inputs
            .into_iter()
            .chain(key.iter().filter_map(|arg| arg.var()))
            .for_each(|var| next.expand(var));
        self.run_tests(&mut next);
        self.complete(&mut next, at);
        ties.iter().filter(|tie| tie.is_decided).for_each(|tie| self.complete(&mut next, tie.at));
        let (settled, filters): (Vec<_>, _) = self.filters(state, atom).unzip();
        settled.into_iter().for_each(|at| self.complete(&mut next, at));
        let mut binds = Vec::new();
        for (column, &arg) in atom.args.iter().enumerate().filter(|each| !columns.contains(&each.0))
        {
            let is_repeated = atom.args.iter().filter(|&&other| other == arg).count() > 1;
            if arg
                .var()
                .is_some_and(|var| next.slots[var.0].uses > 0 || is_repeated || self.is_exact())
            {
                binds.push((column, next.receiver(arg, &binds)));
            }
        }

        // The first measure orders the index, and an equation makes the most of that. Next best is
        // one side of a window, which `i < j` beside an overlap is not.
        let ceilings = ties.iter().filter(|tie| tie.is_ceiling()).count();
        let floors = ties.len() - ceilings;
        ties.sort_by_key(|tie| {
            let alike = if tie.is_ceiling() { ceilings } else { floors };
            (tie.comparator != Comparator::Equal, alike, matches!(tie.measure, Measure::Column(_)))
        });
        let (index, limits) = limits(columns, filters, ties);
        let is_window = index.measures.iter().any(|each| each.1 != index.measures[0].1);
        let found = if binds.is_empty() {
            0.8
        } else if is_window {
            tuples.sqrt() / 2.0
        } else {
            tuples / 2.0
        };
        next.cost += BUILD * estimator.span_upkeep(&index);
        let join = SpanJoin { source, index, key, limits, binds: binds.clone() };
        next.push(Op::Span(join), SEARCH + found * cost::ROW, found);
        for (column, var) in binds {
            next.receive(
                atom.args[column],
                var,
                estimator.distinct(column),
                self.goals[at].id,
                self.request.interner,
            );
        }
        Some(next)
    }

    /// The goals that compare what `atom` would bind with what is bound.
    fn ties(&self, state: &State, atom: &Atom) -> Vec<Tie> {
        let open = (0..self.goals.len()).filter(|&at| !state.done[at] && !self.must_be_last(at));
        let tie = |at: usize, comparator, own: &Expr, value: &Expr, is_test: bool| {
            let mut inputs = Vec::new();
            value.variables(&mut inputs);
            inputs.iter().all(|&var| state.is_bound(Arg::Var(var))).then_some(())?;
            let measure = self.measure(state, atom, own, DEEPEST)?;
            inputs.clear();
            own.variables(&mut inputs);
            let is_direct = inputs.iter().all(|&var| atom.args.contains(&Arg::Var(var)));
            let is_decided = is_test && is_direct && is_total(own) && is_total(value);
            (!inputs.is_empty()).then(|| Tie {
                at,
                measure,
                comparator,
                value: value.clone(),
                is_decided,
            })
        };
        let ties = open.filter_map(|at| match &self.goals[at].form {
            Form::Test(Test::Compare {
                comparator,
                kind: Kind::Number | Kind::Time(_),
                left,
                right,
            }) if *comparator != Comparator::NotEqual => tie(at, *comparator, left, right, true)
                .or_else(|| tie(at, comparator.flipped(), right, left, true)),
            // Arithmetic on numbers has its own way to an equation, which is to solve it.
            Form::Define { target, value: value @ Expr::Call(Function::Time(_), ..) } => {
                tie(at, Comparator::Equal, value, &target.expr(self.request.interner), false)
            }
            Form::Positive(_)
            | Form::Negative(_)
            | Form::Test(_)
            | Form::Define { .. }
            | Form::Term { .. }
            | Form::Range { .. }
            | Form::Aggregate { .. } => None,
        });
        ties.collect()
    }

    /// The goals that say `<=` of what `atom` would bind and nothing else, as `surely concurrent` has.
    fn filters(&self, state: &State, atom: &Atom) -> impl Iterator<Item = (usize, [Measure; 2])> {
        let open = (0..self.goals.len()).filter(|&at| !state.done[at] && !self.must_be_last(at));
        open.filter_map(move |at| {
            let Form::Test(Test::Compare {
                comparator: Comparator::LessOrEqual,
                kind: Kind::Number | Kind::Time(_),
                left,
                right,
            }) = &self.goals[at].form
            else {
                return None;
            };
            let side = |side: &Expr| {
                let mut inputs = Vec::new();
                side.variables(&mut inputs);
                self.measure(state, atom, side, 0).filter(|_| is_total(side) && !inputs.is_empty())
            };
            Some((at, [side(left)?, side(right)?]))
        })
    }

    /// `expr` in terms of the columns of `atom`, if it has no variable that is bound.
    fn measure(&self, state: &State, atom: &Atom, expr: &Expr, depth: usize) -> Option<Measure> {
        match expr {
            Expr::Const(word) => Some(Measure::Const(*word)),
            Expr::Call(function, kind, operands) => {
                let operands = operands.iter().map(|each| self.measure(state, atom, each, depth));
                Measure::knows(*function, *kind).then(|| {
                    Some(Measure::Call(*function, *kind, operands.collect::<Option<_>>()?))
                })?
            }
            Expr::Var(var) if state.is_bound(Arg::Var(*var)) => None,
            Expr::Var(var) => match atom.args.iter().position(|&arg| arg == Arg::Var(*var)) {
                Some(column) => Some(Measure::Column(column)),
                None => self.measure(state, atom, self.definition(*var)?, depth.checked_sub(1)?),
            },
        }
    }

    fn definition(&self, var: Var) -> Option<&Expr> {
        let mut goals = self.goals.iter().enumerate().filter(|each| !self.must_be_last(each.0));
        goals.find_map(|(_, goal)| {
            let Form::Define { target, value } = &goal.form else { return None };
            (*target == Arg::Var(var)).then_some(value)
        })
    }
}

/// The index for `ties`, and the limit on each of its measures.
fn limits(columns: Columns, filters: Vec<[Measure; 2]>, ties: Vec<Tie>) -> (SpanKey, Vec<Limit>) {
    let (mut measures, mut limits) = (Vec::new(), Vec::new());
    for tie in ties {
        let (is_ceiling, Tie { measure, comparator, value, is_decided, .. }) =
            (tie.is_ceiling(), tie);
        let is_strict = matches!(comparator, Comparator::Less | Comparator::Greater);
        for is_ceiling in
            [is_ceiling].into_iter().chain((comparator == Comparator::Equal).then_some(true))
        {
            measures.push((measure.clone(), is_ceiling));
            limits.push(Limit { value: value.clone(), is_strict, is_decided });
        }
    }
    (SpanKey { columns, measures, filters }, limits)
}

/// Whether `expr` has a value on every row.
fn is_total(expr: &Expr) -> bool {
    let Expr::Call(function, _, operands) = expr else { return true };
    let is_safe = match (function, &operands[..]) {
        (Function::Time(function), _) => !function.is_partial(),
        (
            Function::Add | Function::Subtract,
            [Expr::Call(Function::Time(TimeFunction::Ticks), ..), Expr::Const(gap)],
        ) => gap.unsigned_abs() < Interner::EXTREME,
        _ => matches!(function, Function::Min | Function::Max),
    };
    is_safe && operands.iter().all(is_total)
}

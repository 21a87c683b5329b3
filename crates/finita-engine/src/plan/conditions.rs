//! The operators for every goal that is not a positive atom.

use finita_ir::{Aggregator, Comparator, ConstructorId, Function, Kind, unknown_variant};

use super::search::{End, Planner};
use super::state::{Holds, State};
use super::{Bound, Op, cost};
use crate::Interner;
use crate::clause::{Arg, Expr, Form, Range, Test, Var};

/// The length assumed for a range whose ends are not constants.
const RANGE: f64 = 20.0;

impl Planner<'_> {
    /// Runs every goal that only drops rows or takes terms apart, and needs no set expanded.
    pub(super) fn run_filters(&self, state: &mut State) {
        while (0..self.goals.len()).any(|at| self.run_filter(state, at)) {}
    }

    /// Runs the tests whose variables all hold cells, which changes what no variable holds. That
    /// may be in the middle of an atom, so a goal that must be last is left.
    pub(super) fn run_tests(&self, state: &mut State) {
        for (at, goal) in self.goals.iter().enumerate() {
            if matches!(goal.form, Form::Test(_))
                && self.has_cells(state, at)
                && !self.must_be_last(at)
            {
                self.run_filter(state, at);
            }
        }
    }

    /// Offers each way to run goal `at`, if its inputs are bound, expanding sets as need be.
    pub(super) fn condition(&self, state: &State, at: usize, offer: &mut impl FnMut(State)) {
        let form = &self.goals[at].form;
        let is_ready = self.inputs[at].iter().all(|&var| state.is_bound(Arg::Var(var)));
        let mut expanded = |vars: &[Var], run: &dyn Fn(&mut State)| {
            let mut next = state.clone();
            vars.iter().for_each(|&var| next.expand(var));
            self.run_filters(&mut next);
            if !next.done[at] {
                run(&mut next);
            }
            offer(next);
        };
        match form {
            Form::Term { target, .. } if state.is_bound(*target) => {
                expanded(target.var().as_slice(), &|_| unreachable!("taking apart is a filter"));
            }
            Form::Term { fields, .. } if fields.contains(&Arg::Any) => {}
            Form::Define { target: Arg::Var(target), .. } if self.inverse(state, at).is_some() => {
                expanded(&[*target], &|next| self.invert(next, at));
            }
            _ if !is_ready => {}
            // An interval may have any number of instants, so one that an atom can give is only tested.
            Form::Range { target, range: Range { kind: Kind::Time(_), to: Some(_), .. } }
                if !state.is_bound(*target) && self.is_in_atom(*target) => {}
            // With all other sets expanded, it can run on the whole set of either side.
            Form::Test(test @ Test::Compare { .. }) => {
                let sides = test
                    .sides()
                    .map(|side| if let Expr::Var(var) = side { Some(*var) } else { None });
                let is_alone =
                    |var: &Var| self.inputs[at].iter().filter(|&input| input == var).count() == 1;
                let sets: Vec<_> = sides
                    .into_iter()
                    .flatten()
                    .filter(|var| is_alone(var) && state.set_size(*var).is_some())
                    .collect();
                for kept in sets.iter().map(Some).chain(sets.is_empty().then_some(None)) {
                    let others: Vec<_> = self.inputs[at]
                        .iter()
                        .filter(|&input| Some(input) != kept)
                        .copied()
                        .collect();
                    expanded(&others, &|_| unreachable!("the comparison has become a filter"));
                }
            }
            Form::Negative(atom) => {
                offer(self.refute(state, at, atom, true).expect("some layout serves"))
            }
            Form::Positive(_)
            | Form::Test(_)
            | Form::Define { .. }
            | Form::Term { .. }
            | Form::Range { .. }
            | Form::Aggregate { .. } => expanded(&self.inputs[at], &|next| self.compute(next, at)),
        }
    }

    /// Runs goal `at` if it is a filter that can run now.
    fn run_filter(&self, state: &mut State, at: usize) -> bool {
        if state.done[at] || self.must_wait(state, at) {
            return false;
        }
        let goal = &self.goals[at];
        let is_ready =
            |state: &State| self.inputs[at].iter().all(|&var| state.is_bound(Arg::Var(var)));
        match &goal.form {
            Form::Test(test) if self.has_cells(state, at) => {
                self.complete(state, at);
                let (per_row, kept) = match test {
                    Test::Compare { comparator, .. } => (cost::ROW, selectivity(*comparator)),
                    Test::Text { .. } => (cost::INTERN, 0.3),
                    Test::Undefined(..) => (cost::ROW, 0.01),
                };
                state.push(Op::Test { goal: goal.id, test: test.clone() }, per_row, kept);
            }
            Form::Test(_) => return self.take_extreme(state, at) || self.restrict(state, at),
            Form::Negative(atom) if is_ready(state) => {
                let Some(next) = self.refute(state, at, atom, false) else { return false };
                *state = next;
            }
            Form::Term { target, constructor, fields } if state.is_cell(*target) => {
                self.unpack(state, at, *target, *constructor, fields);
            }
            Form::Define { target, .. } | Form::Range { target, .. }
                if state.is_cell(*target) && self.has_cells(state, at) =>
            {
                self.compute(state, at);
            }
            Form::Define { target: Arg::Const(_), .. } if self.inverse(state, at).is_some() => {
                self.invert(state, at);
            }
            Form::Positive(_)
            | Form::Negative(_)
            | Form::Define { .. }
            | Form::Term { .. }
            | Form::Range { .. }
            | Form::Aggregate { .. } => return false,
        }
        true
    }

    fn has_cells(&self, state: &State, at: usize) -> bool {
        self.inputs[at].iter().all(|&var| state.is_cell(Arg::Var(var)))
    }

    pub(super) fn must_be_last(&self, at: usize) -> bool {
        matches!(self.end, End::Nowhere) && at + 1 == self.goals.len()
    }

    /// Reduces a set that only the inequality `at` still reads to the cell that suits that best.
    ///
    /// So `beaten(x) :- p(x), p(y), y < x.` compares each `x` with the least `y` alone.
    fn take_extreme(&self, state: &mut State, at: usize) -> bool {
        let Form::Test(Test::Compare { comparator, kind, left, right }) = &self.goals[at].form
        else {
            return false;
        };
        let extreme = |(comparator, side): (Comparator, &Expr)| {
            let comparator = match comparator {
                Comparator::Less | Comparator::LessOrEqual => Comparator::Less,
                Comparator::Greater | Comparator::GreaterOrEqual => Comparator::Greater,
                Comparator::Equal | Comparator::NotEqual => return None,
                other => unknown_variant(&other),
            };
            let &Expr::Var(set) = side else { return None };
            let is_last_use = state.set_size(set).is_some() && state.slots[set.0].uses == 1;
            is_last_use.then_some((set, comparator))
        };
        let found =
            [(*comparator, left), (comparator.flipped(), right)].into_iter().find_map(extreme);
        let Some((set, comparator)) = found.filter(|_| !self.is_exact()) else { return false };
        state.push(Op::Extreme { set, kind: *kind, comparator }, cost::MEMBER, 1.0);
        state.assign(set, Holds::Cell, state.rows);
        true
    }

    /// Runs goal `at` on a whole set, if it can, together with the other bounds on that set.
    fn restrict(&self, state: &mut State, at: usize) -> bool {
        let Some((set, kind, _)) = self.bound(state, at) else { return false };
        let open = (0..self.goals.len())
            .filter(|&other| !state.done[other] && !self.must_wait(state, other));
        let on_set = |other| {
            self.bound(state, other).filter(|found| found.0 == set).map(|found| (other, found.2))
        };
        let (goals, bounds): (Vec<_>, Vec<_>) = open.filter_map(on_set).unzip();
        goals.into_iter().for_each(|goal| self.complete(state, goal));
        let kept = bounds.iter().map(|bound| selectivity(bound.comparator)).product();
        state.narrow(Op::Restrict { set, kind, bounds }, set, kept, 0.0);
        true
    }

    /// Goal `at` as a bound on a set, if it compares one with an expression over cells.
    fn bound(&self, state: &State, at: usize) -> Option<(Var, Kind, Bound)> {
        let Form::Test(Test::Compare { comparator, kind, left, right }) = &self.goals[at].form
        else {
            return None;
        };
        let mut others = self.inputs[at].iter().filter(|&&var| !state.is_cell(Arg::Var(var)));
        let set = *others
            .next()
            .filter(|&&var| state.set_size(var).is_some() && others.next().is_none())?;
        let is_set = |side: &Expr| matches!(side, Expr::Var(var) if *var == set);
        let sides = [(*comparator, left, right), (comparator.flipped(), right, left)];
        let (comparator, _, value) = sides.into_iter().find(|(_, side, _)| is_set(side))?;
        Some((set, *kind, Bound { goal: self.goals[at].id, comparator, value: value.clone() }))
    }

    fn unpack(
        &self,
        state: &mut State,
        at: usize,
        term: Arg,
        constructor: ConstructorId,
        fields: &[Arg],
    ) {
        self.complete(state, at);
        let mut binds = Vec::new();
        for (position, &field) in fields.iter().enumerate().filter(|(_, field)| **field != Arg::Any)
        {
            binds.push((position, state.receiver(field, &binds)));
        }
        state.push(Op::Unpack { term, constructor, binds: binds.clone() }, cost::MEMBER, 0.8);
        for (position, var) in binds {
            state.receive(
                fields[position],
                var,
                state.domain(term),
                self.goals[at].id,
                self.request.interner,
            );
        }
    }

    /// Computes the target of goal `at`, whose inputs hold cells.
    fn compute(&self, state: &mut State, at: usize) {
        self.complete(state, at);
        let goal = self.goals[at].id;
        let target = self.goals[at].outputs()[0];
        if let Form::Range { range, .. } = &self.goals[at].form
            && state.is_cell(target)
        {
            return state.push(
                Op::InRange { range: range.clone(), value: target },
                cost::MEMBER,
                0.5,
            );
        }
        let var = state.receiver(target, &[]);
        let inputs: f64 =
            self.inputs[at].iter().map(|&input| state.domain(Arg::Var(input))).product();
        let (op, per_row, factor) = match &self.goals[at].form {
            Form::Define { value, .. } => {
                let is_text =
                    matches!(value, Expr::Call(f, kind, _) if f.result(*kind) == Kind::Symbol);
                (
                    Op::Define { goal, var, value: value.clone() },
                    if is_text { cost::INTERN } else { cost::ROW },
                    1.0,
                )
            }
            Form::Term { constructor, fields, .. } => {
                let must_exist = !self.must_be_last(at) && self.is_in_atom(target);
                (
                    Op::Build {
                        var,
                        constructor: *constructor,
                        fields: fields.clone(),
                        must_exist,
                    },
                    cost::INTERN,
                    1.0,
                )
            }
            Form::Range { range, .. } => {
                (Op::Range { range: range.clone(), var }, cost::MEMBER, self.length(range))
            }
            Form::Aggregate { aggregate, .. } => {
                let choices = cost::coverage(state.rows, inputs);
                let plan = self.plan_aggregate(goal, aggregate, choices);
                let per_row = cost::EMIT + plan.cost * choices / state.rows.max(1.0);
                let always = matches!(
                    aggregate.aggregator,
                    Aggregator::Count | Aggregator::Sum | Aggregator::Set
                );
                let parameters = aggregate.parameters.clone();
                (
                    Op::Aggregate { goal, var, parameters, plan },
                    per_row,
                    if always { 1.0 } else { 0.8 },
                )
            }
            Form::Positive(_) | Form::Negative(_) | Form::Test(_) => {
                unreachable!("the goal has a target")
            }
        };
        state.push(op, per_row, factor);
        state.receive(target, var, inputs * factor.max(1.0), goal, self.request.interner);
    }

    /// For a goal `t = x + c` with `t` bound and `x` not yet joined: `x`, and what to add to `t`.
    fn inverse(&self, state: &State, at: usize) -> Option<(Var, i64)> {
        let Form::Define { target, value: Expr::Call(function, kind, operands) } =
            &self.goals[at].form
        else {
            return None;
        };
        let (var, offset) = match (function, &operands[..]) {
            (Function::Add, [Expr::Var(x), Expr::Const(c)] | [Expr::Const(c), Expr::Var(x)]) => {
                (*x, c.wrapping_neg())
            }
            (Function::Subtract, [Expr::Var(x), Expr::Const(c)]) => (*x, *c),
            _ => return None,
        };
        let is_exact = matches!(kind, Kind::Number | Kind::Unsigned)
            && offset.unsigned_abs() < Interner::EXTREME;
        let is_useful = state.is_bound(*target)
            && !state.is_bound(Arg::Var(var))
            && self.is_in_atom(Arg::Var(var));
        (is_exact && is_useful).then_some((var, offset))
    }

    fn invert(&self, state: &mut State, at: usize) {
        let Some((var, offset)) = self.inverse(state, at) else { return };
        self.complete(state, at);
        let (goal, target) = (self.goals[at].id, self.goals[at].outputs()[0]);
        let known = match target {
            Arg::Var(target) => Expr::Var(target),
            Arg::Const(cell) => Expr::Const(self.request.interner.number_of(cell)),
            Arg::Any => unreachable!("the target is bound"),
        };
        // Unsigned addition wraps, so this is never undefined.
        let value = Expr::Call(Function::Add, Kind::Unsigned, vec![known, Expr::Const(offset)]);
        state.push(Op::Define { goal, var, value }, cost::ROW, 1.0);
        state.receive(Arg::Var(var), var, state.domain(target), goal, self.request.interner);
        state.inverted.push(goal);
    }

    fn is_in_atom(&self, arg: Arg) -> bool {
        self.goals.iter().filter_map(|goal| goal.positive()).any(|atom| atom.args.contains(&arg))
    }

    fn length(&self, range: &Range) -> f64 {
        let (Arg::Const(from), Some(Arg::Const(to)), None) = (range.from, range.to, range.step)
        else {
            return RANGE;
        };
        let number = |cell| self.request.interner.number_of(cell) as f64;
        if range.kind == Kind::Float { RANGE } else { (number(to) - number(from)).abs() }
    }
}

fn selectivity(comparator: Comparator) -> f64 {
    if comparator == Comparator::Equal {
        0.1
    } else if comparator == Comparator::NotEqual {
        0.95
    } else {
        0.5
    }
}

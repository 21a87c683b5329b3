//! The clause that decides whether an undefined operation is an error.
//!
//! Plans run an operation as early as suits them and drop the rows on which it is undefined. That
//! is an error only if such a row passes every goal that can do without the result. So a goal that
//! dropped a row is run again, last, after just those goals.

use super::{Arg, Clause, Expr, Form, Goal, GoalId, Test};

impl Clause {
    /// The goals that do not need the result of `suspect`, followed by `suspect` itself.
    pub(crate) fn leading_to(&self, suspect: GoalId) -> Clause {
        let (mut goals, mut scope) = (Vec::new(), &self.goals);
        let last = loop {
            let holds_suspect = |goal: &&Goal| {
                let mut found = false;
                goal.walk(&mut |inner| found |= inner.id == suspect);
                found
            };
            let holder = scope.iter().find(holds_suspect).expect("the suspect is in the clause");
            goals.extend(scope.iter().filter(|goal| goal.id != holder.id).cloned());
            goals = runnable(goals, self.variables);
            if let Form::Aggregate { aggregate, .. } = &holder.form
                && holder.id != suspect
            {
                scope = &aggregate.goals;
            } else {
                break holder.clone();
            }
        };
        goals.push(last);
        Clause { goals, head: self.head.clone(), ..*self }
    }

    /// Makes the last goal hold just where it was undefined, to look for a second fault there.
    ///
    /// A sum that overflows has no such test, and is left out.
    pub(crate) fn assume_last_undefined(&mut self) {
        let Some(Goal { id, form }) = self.goals.pop() else { return };
        let test = match form {
            Form::Test(test) => Test::Undefined(test.sides()[0].clone(), test.sides()[1].clone()),
            Form::Define { value, .. } => Test::Undefined(value, Expr::Const(0)),
            Form::Positive(_)
            | Form::Negative(_)
            | Form::Term { .. }
            | Form::Range { .. }
            | Form::Aggregate { .. } => return,
        };
        self.goals.push(Goal { id, form: Form::Test(test) });
    }
}

/// Those of `goals` whose inputs the others can bind.
fn runnable(goals: Vec<Goal>, variables: usize) -> Vec<Goal> {
    let (mut bound, mut runs) = (vec![false; variables], vec![false; goals.len()]);
    let is_ready = |goal: &Goal, bound: &[bool]| {
        let has_inputs = goal.inputs().iter().all(|var| bound[var.0]);
        let Form::Term { target, fields, .. } = &goal.form else { return has_inputs };
        target.var().is_none_or(|var| bound[var.0]) || has_inputs && !fields.contains(&Arg::Any)
    };
    while let Some(next) = (0..goals.len()).find(|&at| !runs[at] && is_ready(&goals[at], &bound)) {
        runs[next] = true;
        goals[next].variables().into_iter().for_each(|var| bound[var.0] = true);
    }
    goals.into_iter().zip(runs).filter_map(|(goal, runs)| runs.then_some(goal)).collect()
}

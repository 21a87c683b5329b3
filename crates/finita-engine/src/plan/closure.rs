//! The pipeline that finishes a linear recursion in one pass.
//!
//! In `p(k, z) :- p(k, y), e(y, z).` only the set column changes, so the fixpoint of each group is
//! a search through `e` from its first set. `p` may have any key, and `e` may read that key.

use super::{Access, Gathered, Lookup, Op, Output, Plan, Source, liveness};
use crate::clause::{Arg, Clause};

/// The nanoseconds assumed for the search from one tuple. Too many only make more tasks.
const SEARCH: f64 = 2000.0;

/// The pipeline that closes each set of the head, if `clause` has that shape.
pub(crate) fn closure(clause: &Clause, set_column: usize) -> Option<Plan> {
    let ([first, second], head) = (&clause.goals[..], &clause.head) else { return None };
    let (first, second) = (first.positive()?, second.positive()?);
    let (known, step) =
        if first.relation == head.relation { (first, second) } else { (second, first) };
    if known.relation != head.relation || step.relation == head.relation {
        return None;
    }

    let (mut key, mut known_key) = (head.args.clone(), known.args.clone());
    let (to, from) = (key.remove(set_column), known_key.remove(set_column));
    let count = |args: &[Arg], arg: Arg| args.iter().filter(|&&other| other == arg).count();
    let is_passed = key == known_key
        && key.iter().all(|&arg| count(&head.args, arg) + count(&known.args, arg) == 2);
    let is_given =
        |arg: &Arg| [from, to].contains(arg) || matches!(arg, Arg::Const(_)) || key.contains(arg);
    let is_step = from != to && count(&step.args, from) == 1 && count(&step.args, to) == 1;
    if !is_passed || !is_step || !step.args.iter().all(is_given) {
        return None;
    }

    let binds =
        key.iter().enumerate().map(|(at, arg)| Some((at, arg.var()?))).collect::<Option<_>>()?;
    let (over, set) = (from.var()?, to.var()?);
    let delta = Access { source: Source { relation: head.relation, delta: true }, set_column };
    let set_column = step.args.iter().position(|&arg| arg == to)?;
    let edges = Access { source: Source { relation: step.relation, delta: false }, set_column };
    let columns: Vec<_> = (0..step.args.len()).filter(|&column| column != set_column).collect();
    let ops = vec![
        Op::Join { lookup: Lookup::new(delta, &known.args, &[]), binds, set: Some(over) },
        Op::Reach { lookup: Lookup::new(edges, &step.args, &columns), over, set },
    ];
    let output = Output::Tuples { key, value: Gathered::Set(set) };
    let steps = liveness::steps(ops, &output);
    Some(Plan {
        steps,
        output,
        width: clause.variables,
        cost: SEARCH,
        effort: 0.0,
        inverted: Vec::new(),
    })
}

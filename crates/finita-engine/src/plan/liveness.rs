//! Works out which variables each step has to pass on.

use super::{Op, Output, Step};
use crate::clause::{Arg, Var};

/// The steps that run `ops` and then feed `output`.
pub(super) fn steps(ops: Vec<Op>, output: &Output) -> Vec<Step> {
    let mut live = match output {
        Output::Tuples { key, value } => variables(key).chain(value.var()).collect(),
        Output::Fold(fold) => {
            let value = fold.value.and_then(|(value, _)| value.var());
            let others = fold.weights.iter().chain(fold.distinct.iter().flatten());
            others.copied().chain(value).chain([fold.row]).collect()
        }
        Output::Nowhere => Vec::new(),
    };
    let step = |op: Op| {
        let (reads, writes) = effects(&op);
        live.retain(|var| !writes.contains(var));
        live.sort_unstable();
        live.dedup();
        let carry = live.clone();
        live.extend(reads);
        Step { op, carry }
    };
    let mut steps: Vec<_> = ops.into_iter().rev().map(step).collect();
    steps.reverse();
    steps
}

/// The variables that `op` reads, and those that it writes.
fn effects(op: &Op) -> (Vec<Var>, Vec<Var>) {
    let bound = |binds: &[(usize, Var)]| binds.iter().map(|bind| bind.1).collect::<Vec<_>>();
    let mut reads = Vec::new();
    let writes = match op {
        Op::Join { lookup, binds, set } => {
            reads.extend(variables(&lookup.key));
            bound(binds).into_iter().chain(*set).collect()
        }
        Op::Probe { lookup, set, .. } => {
            reads.extend(variables(&lookup.key));
            set.iter().copied().collect()
        }
        Op::Image { lookup, set, .. } | Op::Reach { lookup, set, .. } => {
            reads.extend(variables(&lookup.key));
            vec![*set]
        }
        Op::Span(join) => {
            reads.extend(variables(&join.key));
            join.limits.iter().for_each(|limit| limit.value.variables(&mut reads));
            bound(&join.binds)
        }
        Op::Expand { set } | Op::Extreme { set, .. } => {
            reads.push(*set);
            vec![*set]
        }
        Op::Member { set, value, .. } => {
            reads.extend(value.var().into_iter().chain([*set]));
            Vec::new()
        }
        Op::Intersect { set, other } | Op::Subtract { set, other } => {
            reads.extend([set, other]);
            vec![*set]
        }
        Op::Restrict { set, bounds, .. } => {
            reads.push(*set);
            bounds.iter().for_each(|bound| bound.value.variables(&mut reads));
            vec![*set]
        }
        Op::Regroup { key, var } => {
            reads.extend(key.iter().copied().chain(var.and_then(|var| var.var())));
            reads.clone()
        }
        Op::Test { test, .. } => {
            test.sides().iter().for_each(|side| side.variables(&mut reads));
            Vec::new()
        }
        Op::Define { var, value, .. } => {
            value.variables(&mut reads);
            vec![*var]
        }
        Op::Build { var, fields, .. } => {
            reads.extend(variables(fields));
            vec![*var]
        }
        Op::Unpack { term, binds, .. } => {
            reads.extend(term.var());
            bound(binds)
        }
        Op::Range { range, var } => {
            reads.extend(range.variables());
            vec![*var]
        }
        Op::InRange { range, value } => {
            reads.extend(range.variables().chain(value.var()));
            Vec::new()
        }
        Op::Aggregate { var, parameters, .. } => {
            reads.extend(parameters);
            vec![*var]
        }
    };
    (reads, writes)
}

fn variables(args: &[Arg]) -> impl Iterator<Item = Var> {
    args.iter().filter_map(|arg| arg.var())
}

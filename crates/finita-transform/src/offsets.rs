//! Lets `t + k` in a positive atom bind `t`.

use finita_analysis::Bindings;
use finita_analysis::functional::{add_variable, equal, linear, variables};
use finita_ir::{Comparator, Function, Kind, Literal, Rule, Term, TimeFunction, Value, VariableId};

/// `p(t) :- q(t + 1).` becomes `p(t) :- q(u), t = u - 1, t >= 0.`
///
/// Only a variable that nothing else binds is solved for. It stands for a number of successors of
/// zero, as in Chomicki and Imieliński's rules, so a number is never negative. The rule need not
/// be safe.
pub fn solve_offsets(rule: &mut Rule) {
    let has_call = |literal: &Literal| {
        let mut found = false;
        literal.walk(&mut |inner| {
            let Literal::Positive(atom) = inner else { return };
            for argument in &atom.arguments {
                argument.walk(&mut |term| found |= matches!(term, Term::Call(..)));
            }
        });
        found
    };
    if rule.body.iter().any(has_call) {
        let mut body = rule.body.clone();
        solve_in(&rule.clone(), rule, &mut body, &[]);
        rule.body = body;
    }
}

/// `body` is that of `original` or of one of its aggregates. New variables are added to `rule`.
fn solve_in(original: &Rule, rule: &mut Rule, body: &mut Vec<Literal>, parameters: &[VariableId]) {
    let mut bindings = Bindings::new(original, body);
    bindings.assume(parameters.iter().copied());
    loop {
        let atoms = body.iter_mut().filter_map(|literal| match literal {
            Literal::Positive(atom) => Some(&mut atom.arguments),
            Literal::Negative(_) | _ => None,
        });
        let is_bound =
            |each: VariableId| each.index() >= original.variables.len() || bindings.contains(each);
        let Some((sum, variable, offset)) = atoms.flatten().find_map(|each| find(each, &is_bound))
        else {
            break;
        };
        let kind = rule.variables[variable.index()].kind;
        *sum = Term::Variable(add_variable(rule, kind));
        bindings.assume([variable]);
        if let Kind::Time(ty) = kind {
            let back = Term::Call(Function::Negate, Kind::Number, vec![offset.clone()]);
            let back = if let Term::Constant(Value::Number(count)) = offset {
                Term::Constant(count.saturating_neg().into())
            } else {
                back
            };
            let earlier = TimeFunction::Shift.call(ty, [sum.clone(), back]);
            body.push(equal(kind, Term::Variable(variable), earlier));
            continue;
        }
        let value = Term::Call(Function::Subtract, Kind::Number, vec![sum.clone(), offset]);
        body.push(equal(Kind::Number, Term::Variable(variable), value));
        body.push(Literal::Compare {
            comparator: Comparator::GreaterOrEqual,
            kind: Kind::Number,
            left: Term::Variable(variable),
            right: Term::Constant(Value::Number(0)),
        });
    }
    for literal in body {
        if let Literal::Aggregate(aggregate) = literal {
            let parameters = original.parameters(aggregate);
            solve_in(original, rule, &mut aggregate.body, &parameters);
        }
    }
}

/// A part of `pattern` that is its one unbound variable plus an offset, with those two.
fn find<'t>(
    pattern: &'t mut Term,
    is_bound: &dyn Fn(VariableId) -> bool,
) -> Option<(&'t mut Term, VariableId, Term)> {
    if let Term::Construct(_, arguments) = pattern {
        return arguments.iter_mut().find_map(|argument| find(argument, is_bound));
    }
    let mut unbound = variables([&*pattern]);
    unbound.retain(|&each| !is_bound(each));
    let [variable] = unbound[..] else { return None };
    let is_sum = matches!(
        pattern,
        Term::Call(Function::Add | Function::Subtract, Kind::Number, _)
            | Term::Call(Function::Time(TimeFunction::Shift), ..)
    );
    let (factor, offset) = linear(pattern, variable)?;
    (is_sum && factor == 1 && !pattern.has_wildcard()).then_some((pattern, variable, offset))
}

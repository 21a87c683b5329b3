//! Puts the values of a fact into a rule that might derive it.

use finita_analysis::functional::equal;
use finita_ir::{Atom, Function, Kind, Literal, Rule, Term, TimeFunction, Value, VariableId};

/// `rule` for the rows that match the `asked` atom, which is over the variables of the rule beside it.
/// There is none if its head cannot match.
pub(crate) fn instance(rule: &Rule, asked: Option<(&Rule, &Atom)>) -> Option<Rule> {
    let (mut rule, mut pairs) = (rule.clone(), Vec::new());
    if let Some((query, atom)) = asked {
        let offset = rule.variables.len();
        rule.variables.extend(query.variables.iter().cloned());
        for (own, mut term) in
            rule.head.arguments.iter().cloned().zip(atom.arguments.iter().cloned())
        {
            term.substitute(&mut |it| Some(Term::Variable(VariableId::new(offset + it.index()))));
            pairs.push([own, term]);
        }
    }
    let mut equations = Vec::new();
    while let Some([own, term]) = pairs.pop() {
        match (&own, &term) {
            _ if own == term || term == Term::Wildcard => {}
            (Term::Constant(_), Term::Constant(_)) => return None,
            (Term::Constant(Value::Nil), Term::Construct(..))
            | (Term::Construct(..), Term::Constant(Value::Nil)) => return None,
            (Term::Construct(one, fields), Term::Construct(other, values)) => {
                (one == other).then_some(())?;
                pairs.extend(fields.iter().zip(values).map(|(a, b)| [a.clone(), b.clone()]));
            }
            _ => match solve(&own, &term, &rule) {
                Some((variable, value)) => {
                    let value = &mut |it| (it == variable).then(|| value.clone());
                    rule.substitute(value);
                    pairs.iter_mut().flatten().for_each(|term| term.substitute(value));
                    equations.iter_mut().for_each(|it: &mut Literal| it.substitute(value));
                }
                None => equations.push(equal(own.kind(&rule.variables)?, own, term)),
            },
        }
    }
    rule.body.splice(..0, equations);
    while let Some((at, (variable, value))) =
        rule.body.iter().enumerate().find_map(|(at, literal)| {
            let [left, right] = literal.equation()?;
            Some((at, solve(left, right, &rule).or_else(|| solve(right, left, &rule))?))
        })
    {
        rule.body.remove(at);
        rule.substitute(&mut |it| (it == variable).then(|| value.clone()));
    }
    let shifted = Vec::from_iter(rule.body.iter().filter_map(shifted_back));
    rule.body.splice(..0, shifted);
    Some(rule)
}

/// `d = "2024-01-08" + -7` for `d + 7 = "2024-01-08"`, which by itself gives `d` no value.
fn shifted_back(literal: &Literal) -> Option<Literal> {
    let [left, right] = literal.equation()?;
    [(left, right), (right, left)].into_iter().find_map(|sides| {
        let (
            Term::Call(Function::Time(TimeFunction::Shift), Kind::Time(ty), operands),
            Term::Constant(_),
        ) = sides
        else {
            return None;
        };
        let [time @ Term::Variable(_), Term::Constant(Value::Number(count))] = &operands[..] else {
            return None;
        };
        let back = [sides.1.clone(), Term::Constant(count.checked_neg()?.into())];
        Some(equal(Kind::Time(*ty), time.clone(), TimeFunction::Shift.call(*ty, back)))
    })
}

/// The variable of `term` and its value, if `term = known` fixes it and a term can take its place.
fn solve(term: &Term, known: &Term, rule: &Rule) -> Option<(VariableId, Term)> {
    let number =
        |term: &Term| if let Term::Constant(Value::Number(it)) = term { Some(*it) } else { None };
    let rest = |term: &Term, value: Option<i64>| solve(term, &Term::Constant(value?.into()), rule);
    match (term, term.arguments()) {
        (Term::Variable(variable), _) => {
            crate::words::ground(known)?;
            let mut is_result = false;
            rule.for_each_literal(&mut |literal| match literal {
                Literal::Range { result, .. } => is_result |= result == variable,
                Literal::Aggregate(aggregate) => is_result |= aggregate.result == *variable,
                _ => {}
            });
            (!is_result).then(|| (*variable, known.clone()))
        }
        (Term::Call(Function::Add, Kind::Number, _), [a, b]) => match number(a) {
            Some(a) => rest(b, number(known)?.checked_sub(a)),
            None => rest(a, number(known)?.checked_sub(number(b)?)),
        },
        (Term::Call(Function::Subtract, Kind::Number, _), [a, b]) => {
            rest(a, number(known)?.checked_add(number(b)?))
        }
        _ => None,
    }
}

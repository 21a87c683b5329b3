//! Shows a test of intervals by its times, and not by the ticks that it is lowered to.

use finita_ir::{Function, Kind, Literal, Term, TimeFunction, Types, Value};

/// Makes `ticks(latest(d)) <= 11443` into `"2001-01-01" <= "2001-05-01"`, where `d` has its value.
/// A test that is more than one such comparison gets words in its place.
pub(super) fn simplify(types: &Types, literal: &mut Literal) -> Option<String> {
    let Literal::Compare { left, right, .. } = literal else { return None };
    let (mut calendar, mut times) = (None, Vec::new());
    for side in [&*left, &*right] {
        side.walk(&mut |term| match term {
            Term::Call(Function::Time(TimeFunction::Ticks), Kind::Time(ty), _) => {
                calendar = Some(*ty)
            }
            Term::Constant(time @ Value::Time(..)) => {
                let text = types.display_value(time).to_string();
                times.extend((!times.contains(&text)).then_some(text));
            }
            _ => {}
        });
    }
    if let Some(ty) = calendar {
        let time = |term: &Term| match (term, term.arguments()) {
            (Term::Constant(Value::Number(tick)), _) => {
                Some(Term::Constant(Value::Time(ty, types.calendar(ty).at_tick(*tick)?)))
            }
            (
                Term::Call(Function::Time(TimeFunction::Ticks), ..),
                [Term::Call(Function::Time(function), _, operands)],
            ) => function.folded(types, ty, operands.clone()).ok(),
            (Term::Call(Function::Time(TimeFunction::Ticks), ..), [time]) => {
                TimeFunction::Earliest.folded(types, ty, vec![time.clone()]).ok()
            }
            _ => None,
        };
        let Some(sides) = time(left).zip(time(right)) else {
            return Some(format!("the test of intervals on {}", times.join(", ")));
        };
        (*left, *right) = sides;
    }
    [left, right].into_iter().for_each(|side| uncast(types, side));
    None
}

/// A time prints with its type, and a symbol without.
fn uncast(types: &Types, term: &mut Term) {
    match term {
        Term::Constant(Value::Time(ty, time)) => {
            *term = Term::Constant(types.calendar(*ty).display(*time).to_string().as_str().into());
        }
        Term::Call(_, _, operands) => operands.iter_mut().for_each(|it| uncast(types, it)),
        _ => {}
    }
}

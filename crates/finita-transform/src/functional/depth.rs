//! Leaves at most one constructor around the open variable in each atom.

use finita_analysis::functional::{Letter, OpenRule, Signature, add_variable, mentions, variables};
use finita_ir::{Atom, Kind, Literal, Schema, Term};

use super::helpers::{Abstraction, add_helper};

/// `p($g($f(s), x)) :- q($f($f(s)), x).` becomes `p($g(u, x)) :- h(u, x).`,
/// `h($f(s), x) :- k($f(s), x).` and `k(u, y) :- q($f(u), y).`
///
/// `open` has at most one open variable. The new rules are added to `rules`.
pub(super) fn flatten(
    schema: &mut Schema,
    signature: &mut Signature,
    mut open: OpenRule,
    rules: &mut Vec<OpenRule>,
) {
    while let Some((column, letter, inner)) = deep(signature, &open, &open.rule.head) {
        let mut outer = open.rule.clone();
        let variable = add_variable(&mut outer, Kind::Term);
        outer.head.arguments[column] = signature.wrap(&letter, Term::Variable(variable));
        let mut columns = variables(&outer.head.arguments);
        columns.sort_by_key(|&each| each != variable);
        let helper = add_helper(schema, &outer, &columns);
        signature.set_column(helper.relation, Some(0));
        open.rule.head = helper.clone();
        open.rule.head.arguments[0] = inner;
        outer.body = vec![Literal::Positive(helper)];
        rules.push(OpenRule { rule: outer, open: vec![variable] });
    }
    for index in 0..open.rule.body.len() {
        while let Literal::Positive(atom) | Literal::Negative(atom) = &open.rule.body[index]
            && let Some((column, mut letter, mut inner)) = deep(signature, &open, atom)
        {
            let (mut atom, mut abstraction) = (atom.clone(), Abstraction::new(&open.rule));
            abstraction.take(&mut inner);
            let variable = abstraction.variables[0];
            atom.arguments.remove(column);
            letter
                .arguments
                .iter_mut()
                .chain(&mut atom.arguments)
                .for_each(|each| abstraction.take(each));
            atom.arguments.insert(column, signature.wrap(&letter, inner));
            let (helper, shallower) = abstraction.finish(schema, atom);
            signature.set_column(shallower.relation, Some(0));
            rules.push(OpenRule { rule: helper, open: vec![variable] });
            if let Literal::Positive(atom) | Literal::Negative(atom) = &mut open.rule.body[index] {
                *atom = shallower;
            }
        }
    }
    rules.push(open);
}

/// The column of `atom` in which the open variable is under two constructors or more, the outer
/// one of those, and what it wraps.
fn deep(signature: &Signature, open: &OpenRule, atom: &Atom) -> Option<(usize, Letter, Term)> {
    let column = atom.arguments.iter().position(|each| mentions(each, &open.open))?;
    let (letter, inner) = signature.peel(&atom.arguments[column])?;
    (signature.peel(inner).is_some() && !inner.has_wildcard())
        .then(|| (column, letter, inner.clone()))
}

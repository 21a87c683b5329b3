//! Leaves no wildcard under a negation, so that each negated atom asks about one row.

use finita_ir::{Literal, Rule, Schema, Term};

use super::helpers::Abstraction;

/// `p(t) :- q(t), !r(t + 1, _).` becomes `p(t) :- q(t), !h(t + 1).` and `h(u) :- r(u, _).`
///
/// The inside of an aggregate is left alone. The rule itself comes last.
pub fn project_negations(schema: &mut Schema, mut rule: Rule) -> Vec<Rule> {
    let mut rules = Vec::new();
    for index in 0..rule.body.len() {
        if let Literal::Negative(atom) = &rule.body[index]
            && atom.arguments.iter().any(Term::has_wildcard)
        {
            let (mut atom, mut abstraction) = (atom.clone(), Abstraction::new(&rule));
            atom.arguments.iter_mut().for_each(|argument| abstraction.take(argument));
            let (helper, atom) = abstraction.finish(schema, atom);
            rules.push(helper);
            rule.body[index] = Literal::Negative(atom);
        }
    }
    rules.push(rule);
    rules
}

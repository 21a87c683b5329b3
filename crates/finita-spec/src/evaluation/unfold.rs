//! Does without a relation whose description is too large, by putting its rules where it is read.
//!
//! `lit(t) :- on(t, _).` has the product of all the lights' periods, but `?- lit(1000000000000).`
//! needs each light at one instant only.

use finita_analysis::functional::{equal, variables};
use finita_ir::{Atom, Literal, RelationId, Rule, Schema, Term, VariableId};
use finita_transform::functional::{add_helper, safe_part};

use super::narrow::reads;
use super::strata::heads;

/// How many rules one rule may become.
const MOST_RULES: usize = 256;

/// `strata` with no use left of what `definition`, a stratum without recursion, derives. The
/// relation is still read for the rows that it has without those rules.
///
/// None if an aggregate reads it, or a negation whose variables only recursion binds.
pub(super) fn unfold(
    schema: &mut Schema,
    definition: &[Rule],
    strata: &[Vec<Rule>],
) -> Option<Vec<Rule>> {
    let (relation, mut unfolded) = (definition[0].head.relation, Vec::new());
    for stratum in strata {
        let members = heads(stratum);
        for mut rule in stratum.iter().cloned() {
            for at in 0..rule.body.len() {
                if reads(&rule.body[at], &[relation]) && rule.body[at].positive().is_none() {
                    let helper = take_negation(schema, &mut rule, at, &members)?;
                    unfolded.extend(alternatives(schema, helper, definition)?);
                }
            }
            unfolded.extend(alternatives(schema, rule, definition)?);
        }
    }
    Some(unfolded)
}

/// Makes the literal at `at` negate a helper, which holds where the atom and its surroundings do.
fn take_negation(
    schema: &mut Schema,
    rule: &mut Rule,
    at: usize,
    members: &[RelationId],
) -> Option<Rule> {
    let Literal::Negative(atom) = rule.body[at].clone() else { return None };
    let is_context =
        |each: &&Literal| !matches!(each, Literal::Negative(_)) && !reads(each, members);
    let (mut body, bindings) =
        safe_part(rule, rule.body.iter().filter(is_context).cloned().collect());
    bindings.covers(rule, &rule.body[at]).then_some(())?;
    let head = add_helper(schema, rule, &variables(&atom.arguments));
    rule.body[at] = Literal::Negative(head.clone());
    body.push(Literal::Positive(atom));
    Some(Rule::new(head, body, rule.variables.clone(), rule.origin))
}

/// A rule for each way to choose, for each atom of the relation, a rule of `definition` or none.
fn alternatives(schema: &Schema, rule: Rule, definition: &[Rule]) -> Option<Vec<Rule>> {
    let is_use = |atom: &&Atom| atom.relation == definition[0].head.relation;
    let mut rules = vec![rule.clone()];
    for (at, literal) in rule.body.iter().enumerate().rev() {
        let Some(atom) = literal.positive().filter(is_use) else { continue };
        let pairs =
            rules.iter().flat_map(|outer| definition.iter().map(move |inner| (outer, inner)));
        let inlined: Vec<_> =
            pairs.map(|(outer, inner)| inline(schema, outer, (at, atom), inner)).collect();
        rules.extend(inlined);
        (rules.len() <= MOST_RULES).then_some(())?;
    }
    Some(rules)
}

fn inline(schema: &Schema, outer: &Rule, (at, atom): (usize, &Atom), inner: &Rule) -> Rule {
    let (mut outer, mut inner, first) = (outer.clone(), inner.clone(), outer.variables.len());
    inner.substitute(&mut |each| Some(Term::Variable(VariableId::new(first + each.index()))));
    outer.variables.append(&mut inner.variables);
    outer.body.remove(at);
    outer.body.append(&mut inner.body);
    let columns =
        schema.kinds(atom.relation).into_iter().zip(&atom.arguments).zip(inner.head.arguments);
    let named = columns.filter(|((_, given), _)| **given != Term::Wildcard);
    outer.body.extend(named.map(|((kind, given), derived)| equal(kind, given.clone(), derived)));
    outer
}

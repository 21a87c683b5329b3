//! Leaves at most one open variable in each rule.

use finita_analysis::dependencies;
use finita_analysis::functional::{Blame, Departure, OpenRule, Signature, variables};
use finita_ir::{Literal, RelationId, Rule, Schema, Term, VariableId};

use super::helpers::{add_helper, blank_calls};

/// `p(t, x) :- q(t), r(s, x), s > 9.` becomes `p(t, x) :- q(t), h(x).` and
/// `h(x) :- r(s, x), s > 9.`
///
/// A rule with a finite head gives up even its last open variable if it is recursive, since the
/// recursion is then often plain, or if its relation has a functional column.
pub(super) fn split(
    schema: &mut Schema,
    signature: &Signature,
    members: &[RelationId],
    mut open: OpenRule,
) -> Result<Vec<OpenRule>, Blame> {
    let is_alone = open.open.len() == 1
        && signature.column(open.rule.head.relation).is_none()
        && dependencies(&open.rule).iter().all(|read| !members.contains(&read.body));
    let of_head = signature.read(&open)?.head.map(|head| head.variable);
    let kept = of_head.or(open.open.first().copied().filter(|_| is_alone));

    let (mut rules, mut has_projections) = (Vec::new(), false);
    while open.open.iter().any(|&each| Some(each) != kept) {
        let others = || open.open.iter().copied().filter(|&each| Some(each) != kept);
        let find = |with_context| {
            others().find_map(|each| Some((each, body_for(signature, &open, each, with_context)?)))
        };
        if let Some((variable, body)) = find(false).or_else(|| find(true)) {
            rules.push(extract(schema, &mut open, variable, body));
        } else if std::mem::replace(&mut has_projections, true) {
            return Err(Blame { origin: open.rule.origin, departure: Departure::TwoVariables });
        } else {
            rules.extend(add_projections(schema, signature, &mut open)?);
        }
    }
    rules.push(open);
    Ok(rules)
}

/// The literals of `variable`, with the finite ones if those are wanted, if they bind all they need.
fn body_for(
    signature: &Signature,
    open: &OpenRule,
    variable: VariableId,
    with_context: bool,
) -> Option<Vec<Literal>> {
    let mut part = signature.read(open).ok()?;
    part.positive.retain(|atom| atom.variable == variable);
    part.finite.retain(|_| with_context);
    let bindings = loop {
        let (bindings, before) = (part.bindings(signature), part.finite.len());
        part.finite.retain(|literal| bindings.covers(&open.rule, literal));
        if part.finite.len() == before {
            break bindings;
        }
    };
    let own = open.rule.body.iter().filter(|each| open.variables_of(each).contains(&variable));
    let mut is_bound = true;
    for literal in own.clone() {
        literal
            .for_each_variable(&mut |each| is_bound &= each == variable || bindings.contains(each));
    }
    is_bound.then(|| own.cloned().chain(part.finite).collect())
}

/// Replaces the literals of `variable` by a helper, and gives the rule that derives it from `body`.
fn extract(
    schema: &mut Schema,
    open: &mut OpenRule,
    variable: VariableId,
    body: Vec<Literal>,
) -> OpenRule {
    let mut helper = open.rule.clone();
    let (own, rest): (Vec<_>, Vec<_>) =
        helper.body.iter().cloned().partition(|each| open.variables_of(each).contains(&variable));
    let (mut inside, mut outside) = (Vec::new(), variables(&helper.head.arguments));
    own.iter().for_each(|literal| literal.for_each_variable(&mut |each| inside.push(each)));
    rest.iter().for_each(|literal| literal.for_each_variable(&mut |each| outside.push(each)));
    inside.sort_unstable();
    inside.dedup();
    inside.retain(|each| outside.contains(each));

    (helper.head, helper.body) = (add_helper(schema, &open.rule, &inside), body);
    open.rule.body = rest;
    open.rule.body.push(Literal::Positive(helper.head.clone()));
    open.open.retain(|&each| each != variable);
    OpenRule { rule: helper, open: vec![variable] }
}

/// Adds for each positive atom with an open variable a finite one that binds the same others.
fn add_projections(
    schema: &mut Schema,
    signature: &Signature,
    open: &mut OpenRule,
) -> Result<Vec<OpenRule>, Blame> {
    let mut rules = Vec::new();
    for read in signature.read(open)?.positive {
        let inner = Term::Variable(read.variable);
        let mut arguments = read.key;
        arguments.insert(
            read.column,
            read.word.iter().fold(inner, |inner, each| signature.wrap(each, inner)),
        );
        arguments.iter_mut().for_each(|argument| blank_calls(argument, &|_| true));
        let mut shared = variables(&arguments);
        shared.retain(|&each| each != read.variable);

        let head = add_helper(schema, &open.rule, &shared);
        open.rule.body.push(Literal::Positive(head.clone()));
        let body = vec![Literal::Positive(finita_ir::Atom { relation: read.relation, arguments })];
        let rule = Rule::new(head, body, open.rule.variables.clone(), open.rule.origin);
        rules.push(OpenRule { rule, open: vec![read.variable] });
    }
    Ok(rules)
}

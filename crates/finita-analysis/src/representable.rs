//! Whether a relation that may be infinite has a finite description on every input.

use finita_ir::{Aggregate, Comparator, Literal, Program, RelationId, Rule, Schema, Term};

use crate::functional::{
    Blame, Departure, FunctionalAtom, FunctionalRule, Signature, Test, advance, find_columns,
    mentions,
};
use crate::{Finiteness, dependencies, strata};

/// For each relation that is not proved finite, by id: its functional column (none if only the
/// other columns of such relations reach it), or a rule that it rests on and that is not functional.
///
/// `verdicts` are those of [`finiteness`](crate::finiteness).
pub fn representable(
    program: &Program,
    verdicts: &[Option<Finiteness>],
) -> Vec<Option<Result<Option<usize>, Blame>>> {
    let (schema, mut signature) = (&program.schema, Signature::new(program));
    let mut found: Vec<Option<Result<_, Blame>>> = vec![None; verdicts.len()];
    let mut rules_of = vec![Vec::new(); verdicts.len()];
    program.rules.iter().for_each(|rule| rules_of[rule.head.relation.index()].push(rule));
    // The relations over time whose instants may go back for ever.
    let mut ageless = Vec::new();
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let strata = strata(verdicts.len(), &edges);

    for members in strata.strata.iter().map(|stratum| &stratum.relations) {
        let (open, finite): (Vec<_>, Vec<_>) = members.iter().partition(|each| {
            !matches!(verdicts[each.index()], None | Some(Finiteness::Finite(_)))
        });
        if open.is_empty() {
            continue;
        }
        let rules: Vec<_> =
            members.iter().flat_map(|each| rules_of[each.index()].clone()).collect();
        let inherited = rules.iter().flat_map(|rule| dependencies(rule)).find_map(|read| {
            let base = Blame { origin: read.origin, departure: Departure::InfiniteBase };
            let is_base = program.infinite.contains(&read.body);
            is_base.then_some(base).or(found[read.body.index()].and_then(Result::err))
        });
        let negation = strata.cycles.iter().find(|cycle| members.contains(&cycle[0].head));
        let selects = members.iter().any(|&member| schema[member].policy.is_selective());
        let selection = Blame { origin: rules[0].origin, departure: Departure::Selection };
        let blame = inherited
            .or(selects.then_some(selection))
            .or_else(|| find_columns(schema, &mut signature, &rules).unwrap_or_else(Some))
            .or_else(|| rules.iter().find_map(|rule| endless_aggregate(schema, &signature, rule)));
        let advances = negation
            .and_then(|_| advance(schema, &signature, &rules))
            .is_some_and(|each| each.is_certain);
        let mut read = rules.iter().filter_map(|rule| signature.dissect(schema, rule).ok());
        let begins = read.all(|rule| has_beginning(&rule, members, &ageless, advances));
        ageless.extend(open.iter().filter(|_| !begins).copied());
        let blame = blame.or_else(|| {
            let blame = Blame { origin: negation?[0].origin, departure: Departure::Negation };
            (!(advances && begins)).then_some(blame)
        });
        for &relation in open {
            found[relation.index()] = Some(blame.map_or(Ok(signature.column(relation)), Err));
        }
        finite.into_iter().for_each(|&relation| signature.set_column(relation, None));
    }
    found
}

/// Whether `rule` derives no ever earlier instants, if the other rules of `members` do not.
/// `advances` says that none of their cycles goes back.
fn has_beginning(
    rule: &FunctionalRule,
    members: &[RelationId],
    ageless: &[RelationId],
    advances: bool,
) -> bool {
    let Some(head) = &rule.head else { return true };
    let holds_back = |read: &FunctionalAtom| match (&read.offset, &head.offset) {
        _ if !members.contains(&read.relation) => !ageless.contains(&read.relation),
        (Term::Constant(from), Term::Constant(to)) => advances || from <= to,
        _ => advances,
    };
    let is_floor = |test: &Test| {
        let comparator = if test.factor > 0 { test.comparator } else { test.comparator.flipped() };
        test.unit.is_none()
            && test.views.len() < 2
            && test.views.iter().all(|view| view.rises())
            && test.modulus.is_none()
            && matches!(
                comparator,
                Comparator::Equal | Comparator::Greater | Comparator::GreaterOrEqual
            )
    };
    rule.positive.iter().any(|read| read.variable == head.variable && holds_back(read))
        || rule.tests.iter().any(|test| test.variable == head.variable && is_floor(test))
}

/// Blames `rule` unless each of its aggregates sees finitely many rows, and those at one instant.
fn endless_aggregate(schema: &Schema, signature: &Signature, rule: &Rule) -> Option<Blame> {
    let open = signature.isolate(schema, rule);
    let is_endless = |aggregate: &Aggregate| {
        // Its body is judged beside the rest of the rule, which binds its parameters.
        let mut whole = open.rule.clone();
        whole.body.retain(|literal| !matches!(literal, Literal::Aggregate(_)));
        whole.body.extend(aggregate.body.iter().cloned());
        let own = open.variables_of(&Literal::Aggregate(aggregate.clone()));
        let mut locals = signature.open_variables(&whole);
        locals.retain(|each| !open.open.contains(each));
        own.len() > 1
            || !locals.is_empty()
            || aggregate.value.iter().any(|value| mentions(value, &own))
            || !signature.dissect(schema, &whole).is_ok_and(|read| read.aggregates.is_empty())
    };
    let read = signature.read(&signature.anchor(open.clone())).ok()?;
    let blame = Blame { origin: rule.origin, departure: Departure::Aggregate };
    read.aggregates.iter().any(is_endless).then_some(blame)
}

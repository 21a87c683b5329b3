//! Finds the functional column of each relation of a stratum.

use finita_ir::{Kind, Program, RelationId, Rule, Schema};

use super::{Blame, Departure, FunctionalRule, Signature, Skeleton, advance};
use crate::{ColumnRef, Finiteness, Polarity, dependencies, prove_finite, strata};

/// Adds to `signature` the functional columns of the relations that `rules`, one stratum, derive.
///
/// Columns that are there already are kept. Others get infinitely many values from what the rules
/// read, are those in which time advances past a negation, or grow by the stratum's own recursion.
///
/// An error is a rule that is not functional under columns that cannot be avoided. Otherwise the
/// result is a rule that may let a further column grow, if there is one.
pub fn find_columns(
    schema: &Schema,
    signature: &mut Signature,
    rules: &[&Rule],
) -> Result<Option<Blame>, Blame> {
    let mut members: Vec<_> = rules.iter().map(|rule| rule.head.relation).collect();
    members.sort_unstable();
    members.dedup();
    let rules: Vec<_> = rules.iter().copied().filter(|rule| !rule.body.is_empty()).collect();
    let mut within: Vec<_> = rules.iter().flat_map(|rule| dependencies(rule)).collect();
    within.retain(|each| members.contains(&each.body));
    if let Some(cycle) = within.iter().find(|each| each.polarity != Polarity::Positive) {
        let blame = Blame { origin: cycle.origin, departure: Departure::Negation };
        for (relation, column) in advance(schema, signature, &rules).ok_or(blame)?.columns {
            signature.set_column(relation, Some(column));
        }
    }

    let mut read = spread(schema, signature, &rules)?;
    if within.is_empty() {
        return Ok(None);
    }
    while let Some((mut blame, source)) = growth(schema, signature, &members, &read) {
        let Some(ColumnRef { relation, index }) = source else { return Ok(Some(blame)) };
        // Where several columns are in doubt, the first that is named may not be the time.
        let others = (0..schema[relation].columns.len()).filter(|&each| each != index);
        let mut columns = [index].into_iter().chain(others);
        let found = columns.find_map(|column| {
            let mut wider = signature.clone();
            wider.set_column(
                relation,
                Some(column).filter(|_| can_be_functional(schema, relation, column)),
            );
            let rules = wider.column(relation).map(|_| spread(schema, &mut wider, &rules))?;
            blame = rules.as_ref().err().filter(|_| column == index).map_or(blame, |cause| *cause);
            Some((wider, rules.ok().filter(|rules| rules.iter().any(takes_step))?))
        });
        let Some(found) = found else { return Ok(Some(blame)) };
        (*signature, read) = found;
    }
    Ok(None)
}

fn takes_step(rule: &FunctionalRule) -> bool {
    rule.head.iter().chain(&rule.positive).any(|atom| !atom.is_bare())
}

/// For each relation of `program`, whether it belongs to a stratum that needs a finite description
/// even if all that it reads is finite: one that negates itself, or that may grow for ever in a
/// functional column. If so, the value says whether its other columns are proved finite.
///
/// `verdicts` are those of [`prove_finite`].
pub fn growing_functionally(
    program: &Program,
    verdicts: &[Option<Finiteness>],
) -> Vec<Option<bool>> {
    let mut found = vec![None; verdicts.len()];
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let (strata, signature) = (strata(found.len(), &edges), Signature::new(program));
    for stratum in strata.strata.iter().filter(|stratum| stratum.recursive) {
        let is_member = |relation: RelationId| stratum.relations.binary_search(&relation).is_ok();
        let is_open = |relation: &RelationId| {
            !matches!(verdicts[relation.index()], None | Some(Finiteness::Finite(_)))
        };
        let judge = || {
            let rules: Vec<_> =
                program.rules.iter().filter(|rule| is_member(rule.head.relation)).collect();
            let mut signature = signature.clone();
            let doubt = find_columns(&program.schema, &mut signature, &rules).ok()?;
            stratum
                .relations
                .iter()
                .any(|&each| signature.column(each).is_some())
                .then_some(doubt.is_none())
        };
        let verdict = if strata.cycles.iter().any(|cycle| is_member(cycle[0].head)) {
            Some(true)
        } else {
            stratum.relations.iter().any(is_open).then(judge).flatten()
        };
        stratum.relations.iter().for_each(|relation| found[relation.index()] = verdict);
    }
    found
}

/// Makes functional each column that gets an open variable, and then reads the rules.
fn spread(
    schema: &Schema,
    signature: &mut Signature,
    rules: &[&Rule],
) -> Result<Vec<FunctionalRule>, Blame> {
    let mut is_changed = true;
    while std::mem::take(&mut is_changed) {
        for rule in rules {
            if signature.column(rule.head.relation).is_none()
                && let open = signature.isolate(schema, rule)
                && let Some(&column) = open.columns_of(&open.rule.head).first()
            {
                if !can_be_functional(schema, rule.head.relation, column) {
                    return Err(Blame { origin: rule.origin, departure: Departure::Operation });
                }
                signature.set_column(rule.head.relation, Some(column));
                is_changed = true;
            }
        }
    }
    rules.iter().map(|rule| signature.dissect(schema, rule)).collect()
}

/// A rule that may grow the skeleton for ever, and the column that grows if its relation has no
/// functional one yet.
fn growth(
    schema: &Schema,
    signature: &Signature,
    members: &[RelationId],
    rules: &[FunctionalRule],
) -> Option<(Blame, Option<ColumnRef>)> {
    if let Some(rule) = rules.iter().find(|rule| !rule.aggregates.is_empty()) {
        return Some((Blame { origin: rule.rule.origin, departure: Departure::Aggregate }, None));
    }
    let (mut program, mut skeleton) = (Program::default(), Skeleton::default());
    program.schema = schema.clone();
    let bodies: Vec<_> = rules
        .iter()
        .map(|rule| skeleton.body(&mut program.schema, signature, members, rule))
        .collect();
    for (rule, body) in rules.iter().zip(bodies) {
        program.rules.extend(skeleton.built_letters(signature, rule, &body));
        program.rules.extend(skeleton.consequences(&mut program.schema, signature, rule, &body));
        if rule.head.is_none() {
            let mut plain = rule.rule.clone();
            plain.body = body;
            program.rules.push(plain);
        }
    }
    program.rules.extend(skeleton.seeds(&program.schema, members, rules[0].rule.origin));
    // With no `.input`, a relation that has rules would be taken to start empty.
    let derived = members.iter().chain(skeleton.letters.values());
    program.inputs.extend(derived.map(|&each| finita_ir::Input::new(each, Default::default())));

    let doubt = prove_finite(&program).into_iter().find_map(|verdict| match verdict {
        Some(Finiteness::Unknown(doubt) | Finiteness::Infinite(_, doubt)) => Some(doubt),
        Some(Finiteness::Finite(_)) | None => None,
    })?;
    let (relation, column) = (doubt.source.relation, doubt.source.index);
    let is_new = members.contains(&relation) && signature.column(relation).is_none();
    let is_possible = can_be_functional(&program.schema, relation, column);
    let departure = if is_possible { Departure::SecondColumn } else { Departure::Operation };
    let blame = Blame { origin: program.rules[doubt.rule].origin, departure };
    Some((blame, is_new.then_some(doubt.source)))
}

/// A description has no way to coalesce, so a relation of intervals has no such column.
pub(super) fn can_be_functional(schema: &Schema, relation: RelationId, column: usize) -> bool {
    matches!(schema.kinds(relation)[column], Kind::Number | Kind::Term | Kind::Time(_))
        && schema.interval(relation).is_none()
}

//! The transforms of Chomicki and Imieliński, "Relational Specifications of Infinite Query
//! Answers", section 2.4.
//!
//! A *normal* rule has at most one open variable, under at most one constructor in each atom. A sum
//! such as `t + 86400` stays as it is, since a step of any length costs the same. A *pure*
//! constructor has no argument but the term that it wraps.

mod depth;
mod extremes;
mod helpers;
mod negations;
mod pure;
mod split;

use finita_analysis::functional::{Blame, OpenRule, Signature, find_columns};
use finita_analysis::{Finiteness, dependencies, prove_finite, selective_strata, strata};
use finita_ir::{Program, RelationId, Rule, Schema};

pub use extremes::split_extremes;
pub use helpers::{add_helper, safe_part};
pub use negations::project_negations;
pub use pure::make_pure;

/// `program` with its functional rules made normal. Other rules stay as they are.
pub fn normalise(program: &Program) -> Program {
    let is_open = |verdicts: &[Option<Finiteness>], relation: RelationId| {
        !matches!(verdicts[relation.index()], None | Some(Finiteness::Finite(_)))
    };
    let (mut program, verdicts) = (program.clone(), prove_finite(program));
    let is_selective = selective_strata(&program);
    let is_plain = |rule: &Rule| is_selective.get(rule.head.relation.index()) != Some(&true);
    for rule in std::mem::take(&mut program.rules) {
        if is_plain(&rule) && dependencies(&rule).iter().any(|read| is_open(&verdicts, read.body)) {
            program.rules.extend(project_negations(&mut program.schema, rule));
        } else {
            program.rules.push(rule);
        }
    }

    let (verdicts, mut signature) = (prove_finite(&program), Signature::new(&program));
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let mut rules_of = vec![Vec::new(); verdicts.len()];
    program.rules.drain(..).for_each(|rule| rules_of[rule.head.relation.index()].push(rule));
    for stratum in strata(verdicts.len(), &edges).strata {
        let own =
            stratum.relations.iter().flat_map(|each| std::mem::take(&mut rules_of[each.index()]));
        let rules: Vec<_> = own.collect();
        let (mut schema, mut wider) = (None, signature.clone());
        let mut reads = rules.iter().flat_map(dependencies);
        let is_functional = rules.iter().all(is_plain)
            && reads.any(|read| is_open(&verdicts, read.body))
            && find_columns(&program.schema, &mut wider, &Vec::from_iter(&rules)).is_ok();
        let normal = is_functional
            .then(|| normal_rules(schema.insert(program.schema.clone()), &mut wider, &rules).ok());
        if let Some((normal, schema)) = normal.flatten().zip(schema) {
            (program.schema, signature) = (schema, wider);
            program.rules.extend(normal.into_iter().map(|each| each.rule));
        } else {
            program.rules.extend(rules);
        }
        let finite = stratum.relations.iter().filter(|&&each| !is_open(&verdicts, each));
        finite.for_each(|&relation| signature.set_column(relation, None));
    }
    program
}

/// Normal rules for `rules`, a stratum whose functional columns are in `signature`.
///
/// The relations that they need are added to `schema` and `signature`. A rule with an aggregate
/// that has to do with an infinite column is left whole.
pub fn normal_rules(
    schema: &mut Schema,
    signature: &mut Signature,
    rules: &[Rule],
) -> Result<Vec<OpenRule>, Blame> {
    let mut members: Vec<_> = rules.iter().map(|rule| rule.head.relation).collect();
    members.dedup();
    let mut normal = Vec::new();
    for rule in rules {
        let open = signature.anchor(signature.isolate(schema, rule));
        if !signature.read(&open)?.aggregates.is_empty() {
            normal.push(OpenRule { rule: rule.clone(), open: Vec::new() });
            continue;
        }
        for part in split::split(schema, signature, &members, open)? {
            depth::flatten(schema, signature, part, &mut normal);
        }
    }
    Ok(normal)
}

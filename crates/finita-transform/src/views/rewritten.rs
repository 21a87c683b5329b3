//! The flat program, as it is shown to people and given to other engines.

use finita_analysis::{Unknowns, unbounded_terms};
use finita_ir::{Kind, Program, RelationId};

use super::inverter::invert;
use super::tags::with_tags;
use super::{FEW_STEPS, MANY_STEPS, coalesced, outputs, sources};
use crate::flatten::{Request, TooLarge, flatten};
use crate::prune::without_unused;
use crate::shelter::Shelter;
use crate::simplify::{Purpose, simplify};

/// The program as plain Datalog: Algorithm 4.1 on its [`inverse`](super::inverse), simplified, and
/// without the relations that are left unused, so its ids are new.
///
/// It answers the outputs or, if there are none, every relation that has rules; if there are none
/// of those either, every global one. Terms remain in the columns of inputs and outputs, under
/// aggregates, and in relations whose terms have no bound on their depth.
pub fn rewritten(program: &Program) -> Result<Program, TooLarge> {
    let (mut wanted, (plain, shelter)) = (asked(program), Shelter::of(program).unzip());
    wanted.extend(shelter.iter().flat_map(|shelter| &shelter.relations));
    let program = plain.as_ref().unwrap_or(program);
    let unknowns = Unknowns::new(program);
    let inverse = invert(program, &unknowns, &wanted, Purpose::Display);
    let stored = sources(program, &unknowns);
    wanted.extend(outputs(&inverse.program).skip(program.outputs.len()));
    wanted.extend(plain_sources(program, &unknowns, &stored));

    // Unknown values are never asked for as such, so their depth need not have a bound.
    let mut whole = vec![false; inverse.relations()];
    for (index, _) in unbounded_terms(program).iter().enumerate().filter(|each| each.1.is_some()) {
        (whole[index], whole[inverse.twins[index].index()]) = (true, true);
    }
    coalesced(&inverse.program).for_each(|relation| whole[relation.index()] = true);
    if inverse.orders_terms {
        inverse.program.merging.relations().for_each(|relation| whole[relation.index()] = true);
    }
    let splits = inverse.program.schema.types.iter().map(|(_, ty)| ty.kind == Kind::Term).collect();
    let request = Request { wanted, stored, whole, splits };

    let attempt = |budget| flatten(&inverse.program, &request, budget);
    let tagged = || flatten(&with_tags(&inverse)?, &request, MANY_STEPS).ok();
    let flat = attempt(FEW_STEPS).ok().or_else(tagged);
    let mut flat = flat.map_or_else(|| attempt(MANY_STEPS), Ok)?.program;
    flat.merging = Default::default();
    // A helper may turn out not to be recursive, and can then be unfolded in turn.
    for _ in 0..2 {
        simplify(&mut flat, &request, program.schema.relations().len(), Purpose::Display);
    }
    shelter.into_iter().for_each(|shelter| shelter.restore(&mut flat));
    flat.rules.sort_by_key(|rule| (rule.body.is_empty(), rule.head.relation));
    Ok(without_unused(flat, &request.wanted, &program.schema.types))
}

fn asked(program: &Program) -> Vec<RelationId> {
    let global = program.dependencies.iter().flat_map(|each| each.atoms());
    let choices: [Vec<_>; 3] = [
        outputs(program).collect(),
        derived(program).collect(),
        global.map(|atom| atom.relation).collect(),
    ];
    choices.into_iter().find(|each| !each.is_empty()).unwrap_or_default()
}

/// The sources without terms. They are kept even if unused, so that the same data can be loaded.
fn plain_sources(program: &Program, unknowns: &Unknowns, stored: &[bool]) -> Vec<RelationId> {
    let mut is_source = stored.to_vec();
    derived(program).for_each(|relation| is_source[relation.index()] = false);
    let relations = program.schema.relations().map(|(relation, _)| relation);
    let sources = relations.filter(|&each| is_source[each.index()] && !unknowns.is_open(each));
    sources.filter(|&each| !program.schema.kinds(each).contains(&Kind::Term)).collect()
}

fn derived(program: &Program) -> impl Iterator<Item = RelationId> {
    program.rules.iter().filter(|rule| !rule.body.is_empty()).map(|rule| rule.head.relation)
}

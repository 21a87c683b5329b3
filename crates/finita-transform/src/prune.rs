//! Drops what the outputs do not read.

use finita_ir::{Literal, Origin, Period, Program, RelationId, Schema, Sink, Types};

/// For each relation, whether one of `wanted` is it or depends on it.
pub fn needed(program: &Program, wanted: impl Iterator<Item = RelationId>) -> Vec<bool> {
    let mut reads = vec![Vec::new(); program.schema.relations().len()];
    for rule in &program.rules {
        rule.for_each_literal(&mut |literal| {
            if let Literal::Positive(atom) | Literal::Negative(atom) = literal {
                reads[rule.head.relation.index()].push(atom.relation);
            }
        });
    }
    let (mut is_needed, mut pending) = (vec![false; reads.len()], Vec::from_iter(wanted));
    while let Some(relation) = pending.pop() {
        is_needed[relation.index()] = true;
        pending.append(&mut reads[relation.index()]);
    }
    is_needed
}

/// `program`, which is in the core language, with only the relations that its outputs need. It is
/// for printing, since its ids are new.
pub fn trimmed(mut program: Program) -> Program {
    let wanted: Vec<_> = program.outputs.iter().map(|output| output.relation).collect();
    let (is_needed, types) =
        (needed(&program, wanted.iter().copied()), program.schema.types.clone());
    program.rules.retain(|rule| is_needed[rule.head.relation.index()]);
    (program.functions, program.merging) = Default::default();
    without_unused(program, &wanted, &types)
}

/// `program` with only the relations that the `wanted` ones need, under new ids. It has no rule for
/// any other. If it needs no types beyond its first ones, which are `original`, it has only those.
pub(crate) fn without_unused(
    mut program: Program,
    wanted: &[RelationId],
    original: &Types,
) -> Program {
    let is_needed = needed(&program, wanted.iter().copied());
    let (old, mut schema) = (std::mem::take(&mut program.schema), Schema::default());
    let mut keep = |(id, relation): (RelationId, &finita_ir::Relation)| {
        is_needed[id.index()].then(|| {
            let id = schema.add_relation(&relation.name, Vec::new());
            schema[id] = relation.clone();
            id
        })
    };
    let ids: Vec<_> = old.relations().map(&mut keep).collect();
    for (id, new) in old.relations().filter_map(|(id, _)| Some((id, ids[id.index()]?))) {
        let origin = |period: Period| Origin { relation: new, ..period.origin };
        schema.set_period(
            new,
            old[id].period.map(|period| Period { origin: origin(period), ..period }),
        );
    }
    let renamed =
        |relation: &mut RelationId| ids[relation.index()].map(|id| *relation = id).is_some();
    for rule in &mut program.rules {
        rule.for_each_atom_mut(&mut |atom| _ = renamed(&mut atom.relation));
        rule.origin.relation = rule.head.relation;
    }
    program.inputs.retain_mut(|input| renamed(&mut input.relation));
    program.outputs.retain_mut(|output| renamed(&mut output.relation));
    for output in &mut program.outputs {
        if let Sink::Check(check) = &mut output.sink {
            check.origin.relation = output.relation;
        }
    }
    program.infinite.retain_mut(renamed);
    program.constraints.retain_mut(|constraint| renamed(&mut constraint.relation));

    let mut columns = schema.relations().flat_map(|(_, relation)| &relation.columns);
    let is_plain = columns.all(|column| column.ty.index() < original.iter().len());
    drop(columns);
    schema.types = if is_plain { original.clone() } else { old.types };
    program.schema = schema;
    program
}

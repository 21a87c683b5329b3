//! Spells out how an atom reads a lattice column, as Soufflé defines it.
//!
//! | Where `v` is | `p(k, v)` becomes |
//! |---|---|
//! | Known from elsewhere | `p(k, l), @glb(l, v) = v` |
//! | Also the value of `q(k, v)` | `p(k, l), q(k, m), v = @glb(m, l), !bottom(v)` |
//! | Negated | `0 = count : { p(k, l), !bottom(@glb(l, v)) }` |

use finita_analysis::Bindings;
use finita_analysis::functional::{add_variable, equal};
use finita_ir::{
    Atom, FunctorId, Kind, Literal, Program, RelationId, Role, Rule, Schema, Term, VariableId,
};
use indexmap::IndexMap;

use super::forbid;

/// An argument in a lattice column, and the variable that has taken its place.
struct Reading {
    written: Term,
    stored: Term,
    kind: Kind,
    meet: FunctorId,
    bottom: RelationId,
}

pub(super) fn spell_out(program: &mut Program) {
    let schema = &program.schema;
    let has_lattice = |relation: RelationId| !schema[relation].policy.lattices.is_empty();
    let mut origins = IndexMap::new();
    for rule in &mut program.rules {
        if has_lattice(rule.head.relation) {
            origins.entry(rule.head.relation).or_insert(rule.origin);
        }
        let reads = |literal: &Literal| matches!(literal, Literal::Positive(atom) | Literal::Negative(atom) if has_lattice(atom.relation));
        if rule.body.iter().any(reads) {
            read_by_meets(schema, rule);
        }
    }
    for (relation, origin) in origins {
        let head = Atom { relation, arguments: Vec::new() };
        program.rules.push(joining(schema, Rule::new(head, Vec::new(), Vec::new(), origin)));
    }
    for relation in Vec::from_iter(schema.relations().map(|(id, _)| id)) {
        program.schema[relation].policy.lattices.iter_mut().for_each(|lattice| lattice.meet = None);
    }
}

/// Makes the empty `rule` into `p(k, @lub(a, b)) :- p(k, a), p(k, b).`, which shows the analyses
/// where the values of `p` may come from.
fn joining(schema: &Schema, mut rule: Rule) -> Rule {
    let relation = rule.head.relation;
    let (kinds, lattices) = (schema.kinds(relation), &schema[relation].policy.lattices);
    let mut rows = [Vec::new(), Vec::new()];
    for (column, &kind) in kinds.iter().enumerate() {
        let lattice = (column + lattices.len()).checked_sub(kinds.len()).map(|at| lattices[at]);
        let one = Term::Variable(add_variable(&mut rule, kind));
        let other = lattice.map_or(one.clone(), |_| Term::Variable(add_variable(&mut rule, kind)));
        let joined = lattice.map(|it| schema.types.call(it.join, vec![one.clone(), other.clone()]));
        rule.head.arguments.push(joined.unwrap_or(one.clone()));
        rows[0].push(one);
        rows[1].push(other);
    }
    rule.body = rows.map(|arguments| Literal::Positive(Atom { relation, arguments })).into();
    rule.role = Role::Closes;
    rule
}

fn read_by_meets(schema: &Schema, rule: &mut Rule) {
    let meet = |it: &Reading, other: &Term| {
        schema.types.call(it.meet, vec![it.stored.clone(), other.clone()])
    };
    let above_bottom = |it: &Reading, value| {
        Literal::Negative(Atom { relation: it.bottom, arguments: vec![value] })
    };
    let mut readings = Vec::new();
    for mut literal in std::mem::take(&mut rule.body) {
        if let Literal::Positive(atom) = &mut literal {
            readings.extend(detach(schema, rule, atom));
        } else if let Literal::Negative(atom) = &mut literal
            && let own @ [_, ..] = &detach(schema, rule, atom)[..]
        {
            let tests = own.iter().map(|it| above_bottom(it, meet(it, &it.written)));
            forbid(rule, tests.chain([Literal::Positive(atom.clone())]).collect());
            continue;
        }
        rule.body.push(literal);
    }
    let bindings = Bindings::new(rule, &rule.body);
    let mut unknown: IndexMap<VariableId, Vec<Reading>> = IndexMap::new();
    for reading in readings {
        let Reading { ref written, ref stored, kind, .. } = reading;
        if !written.has_wildcard() && !written.has_variable(&|each| !bindings.contains(each)) {
            rule.body.push(equal(kind, meet(&reading, written), written.clone()));
        } else if let Some(variable) = written.variable() {
            unknown.entry(variable).or_default().push(reading);
        } else {
            rule.body.push(equal(kind, stored.clone(), written.clone()));
        }
    }
    for readings in unknown.into_values() {
        let (first, others) = (&readings[0], &readings[1..]);
        let value = others.iter().fold(first.stored.clone(), |value, it| meet(it, &value));
        rule.body.push(equal(first.kind, first.written.clone(), value));
        rule.body.extend(others.first().map(|it| above_bottom(it, it.written.clone())));
    }
}

/// Puts a new variable in each lattice column of `atom` that has a meet and no wildcard.
fn detach(schema: &Schema, rule: &mut Rule, atom: &mut Atom) -> Vec<Reading> {
    let columns = atom.arguments.iter_mut().zip(schema.kinds(atom.relation)).rev();
    let lattices = columns.zip(schema[atom.relation].policy.lattices.iter().rev());
    let reading = |((argument, kind), lattice): ((&mut Term, Kind), &finita_ir::Lattice)| {
        let (meet, bottom) = lattice.meet.filter(|_| *argument != Term::Wildcard)?;
        let stored = Term::Variable(add_variable(rule, kind));
        Some(Reading {
            written: std::mem::replace(argument, stored.clone()),
            stored,
            kind,
            meet,
            bottom,
        })
    };
    lattices.filter_map(reading).collect()
}

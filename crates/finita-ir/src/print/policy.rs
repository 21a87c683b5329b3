//! Prints declarations with their qualifiers, and the functors and lattices that they rest on.

use std::collections::HashSet;
use std::fmt::{self, Formatter};

use super::{columns, commas};
use crate::{Column, Lattice, Relation, Role, Rule, Schema, Types};

pub(super) fn functors_and_lattices(f: &mut Formatter, schema: &Schema) -> fmt::Result {
    let types = &schema.types;
    for (_, functor) in types.functors() {
        let (parameters, result) =
            (columns(types, &functor.parameters), &types[functor.result].name);
        let state = if functor.is_stateful { " stateful" } else { "" };
        writeln!(f, ".functor {}({parameters}): {result}{state}", functor.name)?;
    }
    let mut seen = HashSet::new();
    for (column, lattice) in schema.relations().flat_map(|(_, relation)| lattices(relation)) {
        if seen.insert(column.ty) {
            let (ty, join) = (&types[column.ty].name, &types[lattice.join].name);
            writeln!(f, ".lattice {ty}<> {{ Lub -> @{join}(_, _) }}")?;
        }
    }
    Ok(())
}

/// The `.decl` of `relation` under this `name`, and any `.limitsize`.
pub(super) fn declaration(
    f: &mut Formatter,
    types: &Types,
    name: &str,
    relation: &Relation,
) -> fmt::Result {
    let policy = &relation.policy;
    let keys = relation.columns.len() - policy.lattices.len();
    let numbered: Vec<_> = relation.columns.iter().enumerate().collect();
    let fields = commas(&numbered, |f, &(at, column)| {
        write!(f, "{}: {}{}", column.name, types[column.ty].name, if at < keys { "" } else { "<>" })
    });
    write!(f, ".decl {name}({fields}){}", if policy.is_equivalence { " eqrel" } else { "" })?;
    if !policy.choices.is_empty() {
        let keys = commas(&policy.choices, |f, key| {
            write!(f, "({})", commas(key, |f, &column| f.write_str(&relation.columns[column].name)))
        });
        write!(f, " choice-domain {keys}")?;
    }
    writeln!(f)?;
    policy.size_limit.iter().try_for_each(|limit| writeln!(f, ".limitsize {name}(n={limit})"))
}

/// Whether the declaration of its head says what `rule` does.
pub(super) fn is_implied(schema: &Schema, rule: &Rule) -> bool {
    let policy = &schema[rule.head.relation].policy;
    rule.role == Role::Closes && (policy.is_equivalence || !policy.lattices.is_empty())
}

fn lattices(relation: &Relation) -> impl Iterator<Item = (&Column, &Lattice)> {
    relation.columns.iter().rev().zip(relation.policy.lattices.iter().rev())
}

//! The workbook's temporal types and relations, as declarations.

use std::collections::HashSet;

use finita_ir::{Schema, Shape};
use finita_syntax::{Parse, SyntaxKind, is_identifier};

use super::{Draft, Problem, quoted};
use crate::workbook::{Direction, Relation, TimeType};

pub(super) fn has_declaration(parse: &Parse) -> bool {
    parse.root().descendants().any(|node| node.kind() == SyntaxKind::RelationDecl)
}

pub(super) fn write(draft: &mut Draft, parse: &Parse, schema: &Schema) {
    let (workbook, is_script) = (draft.workbook, !has_declaration(parse));
    draft.is_declared = !is_script;
    for (index, time) in workbook.times.iter().enumerate() {
        let place = format!("/times/{index}");
        let fields = time.fields.iter().map(|field| &*field.name);
        if names_are_sound(draft, &place, &time.name, ("fields", fields.collect())) {
            draft.piece(&place, |draft| time_type(draft, &place, time));
        }
    }
    for (index, relation) in workbook.relations.iter().enumerate() {
        let place = format!("/relations/{index}");
        let columns = relation.columns.iter().map(|column| &*column.name);
        let wrong = relation.columns.iter().position(|it| !it.ty.split('.').all(is_identifier));
        let wrong =
            wrong.map(|at| Problem::at(format!("{place}/columns/{at}/type"), "choose a type"));
        let is_named =
            names_are_sound(draft, &place, &relation.name, ("columns", columns.collect()));
        if is_named && wrong.is_none() {
            draft.is_declared = true;
            draft.piece(&place, |draft| declaration(draft, &place, relation, schema));
        }
        draft.problems.extend(wrong);
    }
    // One `.decl` ends inference, so what a script has inferred must then be declared too.
    if is_script && draft.is_declared {
        spell_out(
            draft,
            parse,
            schema,
            workbook.relations.iter().map(|it| it.name.clone()).collect(),
        );
    }
}

fn names_are_sound(
    draft: &mut Draft,
    place: &str,
    name: &str,
    (part, names): (&str, Vec<&str>),
) -> bool {
    let known = draft.problems.len();
    let parts =
        names.iter().enumerate().map(|(at, name)| (format!("{place}/{part}/{at}/name"), *name));
    for (place, name) in [(format!("{place}/name"), name)].into_iter().chain(parts) {
        let message = match name {
            _ if is_identifier(name) => continue,
            "" => "this needs a name".to_owned(),
            _ if is_identifier(&format!("{name}_")) => format!("`{name}` is a reserved word"),
            _ => "a name starts with a letter, and has only letters, digits and `_`".to_owned(),
        };
        draft.problems.push(Problem::at(place, message));
    }
    draft.problems.len() == known
}

fn time_type(draft: &mut Draft, place: &str, time: &TimeType) {
    draft.write(".time ");
    draft.word(&format!("{place}/name"), &time.name);
    draft.write(" { ");
    for (at, field) in time.fields.iter().enumerate() {
        draft.write(if at == 0 { "" } else { ", " });
        draft.word(&format!("{place}/fields/{at}/name"), &field.name);
        draft.write(": ");
        draft.word(&format!("{place}/fields/{at}/values"), &domain(field.values.trim()));
    }
    draft.write(" }");
    if !time.start.trim().is_empty() {
        draft.write(" start ");
        draft.word(&format!("{place}/start"), &quoted(time.start.trim()));
    }
    draft.write(match time.direction {
        Direction::Both => "\n",
        Direction::Forward => " forward\n",
        Direction::Backward => " backward\n",
    });
}

fn domain(values: &str) -> String {
    let bounds = values.split_once("..").map(|(a, b)| [a, b].map(|it| it.trim().parse::<i64>()));
    match bounds {
        _ if matches!(values, "" | "number") => "number".into(),
        Some([Ok(least), Ok(most)]) => format!("{least}..{most}"),
        _ => format!(
            "[{}]",
            Vec::from_iter(values.split(',').map(|it| quoted(it.trim()))).join(", ")
        ),
    }
}

/// As in TKL, times called `from` and `to` are a relation's interval, and one called `at` its event.
fn declaration(
    draft: &mut Draft,
    place: &str,
    Relation { name, columns }: &Relation,
    schema: &Schema,
) {
    draft.write(".decl ");
    draft.word(&format!("{place}/name"), name);
    draft.write("(");
    for (at, column) in columns.iter().enumerate() {
        draft.write(if at == 0 { "" } else { ", " });
        draft.word(&format!("{place}/columns/{at}/name"), &column.name);
        draft.write(": ");
        draft.word(&format!("{place}/columns/{at}/type"), &column.ty);
    }
    draft.write(")\n");

    let is_time = |ty: &str| {
        let known = schema.types.iter().find(|(_, it)| it.name == ty);
        draft.workbook.times.iter().any(|time| time.name == ty)
            || known.map_or(matches!(ty, "date" | "datetime"), |it| {
                matches!(it.1.kind, finita_ir::Kind::Time(_))
            })
    };
    let time =
        |word| columns.iter().find(|it| it.name.eq_ignore_ascii_case(word) && is_time(&it.ty));
    let period = match ["from", "to", "at"].map(time) {
        [Some(from), Some(to), _] => vec![&*from.name, &*to.name],
        [_, _, at] => Vec::from_iter(at.map(|at| &*at.name)),
    };
    let key = columns.iter().filter(|column| column.key).map(|column| &*column.name).collect();
    for (directive, columns) in [("valid", period), ("key", key)] {
        if !columns.is_empty() {
            draft.write(&format!(".{directive} {name}: {}\n", columns.join(", ")));
        }
    }
}

/// Declares the types and relations of `schema` that neither `parse` nor the workbook has `defined`.
fn spell_out(draft: &mut Draft, parse: &Parse, schema: &Schema, defined: HashSet<String>) {
    use SyntaxKind::{Defined, FunctionDecl, Name, TimeDecl, TypeDecl};
    let declared = |kinds: [SyntaxKind; 2]| {
        let nodes = parse.root().descendants().filter(move |node| kinds.contains(&node.kind()));
        let names = nodes.filter_map(|node| node.children().find(|child| child.kind() == Name));
        HashSet::<_>::from_iter(names.map(|name| name.to_string().trim().to_owned()))
    };
    let (own_types, own_relations) =
        (declared([TypeDecl, TimeDecl]), declared([FunctionDecl, Defined]));
    let types = &schema.types;
    for (id, ty) in
        types.iter().filter(|it| !own_types.contains(&it.1.name) && is_identifier(&it.1.name))
    {
        if matches!(ty.shape, Shape::Record(_) | Shape::Algebraic(_)) {
            draft.write(&format!("{}\n", types.display_definition(id)));
        }
    }
    for (_, relation) in schema.relations().filter(|it| !it.1.name.contains(' ')) {
        if !own_relations.contains(&relation.name) && !defined.contains(&relation.name) {
            let columns =
                relation.columns.iter().map(|it| format!("{}: {}", it.name, types[it.ty].name));
            draft.write(&format!(
                ".decl {}({})\n",
                relation.name,
                Vec::from_iter(columns).join(", ")
            ));
        }
    }
}

//! Quick fixes: the name that was meant, a missing dot, and a missing declaration.

use std::ops::Range;

use finita_db::Code;
use finita_syntax::ast::{self, Node, Term};
use finita_syntax::{SyntaxKind as Kind, TextRange};
use serde_json::{Value, json};

use super::{Answer, Question};
use crate::index::{Occurrence, Sort, statement};
use crate::program::Program;
use crate::text::normal;

pub(super) fn fixes(question: &Question) -> Answer {
    let (program, text, range) = (question.program, &question.text, &question.params["range"]);
    let (start, end) = (question.offset_of(&range["start"])?, question.offset_of(&range["end"])?);
    let lines = text.position(start).line..=text.position(end).line;
    let mut actions = Vec::new();
    let mut offer = |title: String, range: Range<usize>, new: &str| {
        let edits = json!([{ "range": text.span(range), "newText": new }]);
        let changes = Value::from_iter([(question.workspace.uri(&question.path), edits)]);
        actions.push(json!({ "title": title, "kind": "quickfix", "edit": { "changes": changes } }));
    };
    for diagnostic in program.compiler.diagnostics() {
        let labels = program.compiler.labels(&diagnostic);
        let (at, is_own) =
            (labels[0].range.clone(), normal(labels[0].file.as_ref()) == question.path);
        let is_in_macro = labels.iter().any(|it| it.text.contains("macro"));
        if !is_own || is_in_macro || !lines.contains(&text.position(at.start).line) {
            continue;
        }
        if let Some(meant) = &diagnostic.correction {
            offer(format!("Change to `{meant}`"), at.clone(), meant);
        }
        if diagnostic.code == Code::MissingDot {
            offer("Add the final `.`".into(), at.end..at.end, ".");
        } else if diagnostic.code == Code::Undefined
            && let Some(occurrence) = program.occurrence_at(&question.path, at.start)
            && let Some(declaration) = declaration(program, occurrence)
        {
            let first = TextRange::at(statement(&occurrence.node).text_range().start(), 1.into());
            let (file, first) = program.place(first);
            let before = text
                .text
                .get(..first.start().into())
                .filter(|_| program.files[file].0 == question.path);
            let Some(before) = before else { continue };
            let indent = &before[before.trim_end_matches([' ', '\t']).len()..];
            let end = if text.text.contains("\r\n") { "\r\n" } else { "\n" };
            offer(
                format!("Add `{declaration}`"),
                before.len()..before.len(),
                &[&declaration, end, indent].concat(),
            );
        }
    }
    Ok(actions.into())
}

fn declaration(program: &Program, Occurrence { symbol, node, .. }: &Occurrence) -> Option<String> {
    if symbol.sort == Sort::Type {
        return Some(format!(".type {} <: symbol", symbol.name));
    }
    let atom = ast::Atom::cast(node.clone()).filter(|_| symbol.sort == Sort::Relation)?;
    let mut names = Vec::new();
    let columns = Vec::from_iter(atom.arguments().zip(1..).map(|(term, number)| {
        let own = matches!(term, Term::Variable(_)).then(|| term.syntax().to_string());
        names.push(own.filter(|it| !names.contains(it)).unwrap_or_else(|| format!("x{number}")));
        format!(
            "{}: {}",
            names[number - 1],
            type_of(program, &term).unwrap_or_else(|| "symbol".into())
        )
    }));
    Some(format!(".decl {}({})", symbol.name, columns.join(", ")))
}

/// The rule has no types, so a variable gets that of a declared column which also holds it.
fn type_of(program: &Program, term: &Term) -> Option<String> {
    let Term::Variable(variable) = term else {
        return Some(match (term, term.token()?.kind()) {
            (Term::Constant(_), Kind::Float) => "float".into(),
            (Term::Constant(_), Kind::Unsigned) => "unsigned".into(),
            (Term::Constant(_), Kind::Integer)
            | (Term::Infix(_) | Term::Prefix(_) | Term::Aggregate(_), _) => "number".into(),
            _ => return None,
        });
    };
    let index = program.index();
    let own = index.occurrences.iter().find(|it| it.range == variable.range())?;
    index.uses(&own.symbol).find_map(|other| {
        let atom = ast::Atom::cast(other.node.parent()?)?;
        let column = atom.arguments().position(|it| *it.syntax() == other.node)?;
        let relation = index.occurrences.iter().rfind(|it| it.node == *atom.syntax())?;
        let fields = index.definition(&relation.symbol)?.node.children();
        Some(fields.filter_map(ast::Field::cast).nth(column)?.ty()?.text())
    })
}

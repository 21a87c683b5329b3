//! The names that may stand at the cursor. The editor narrows them to what has been typed.

use std::collections::BTreeMap;

use finita_syntax::ast::DIRECTIVES;
use finita_syntax::{SyntaxKind as Kind, SyntaxNode, TextSize};
use serde_json::{Value, json};

use super::{Answer, Question};
use crate::index::{Occurrence, Role, Sort, statement};

const TYPES: &str = "date datetime float number symbol unsigned";
const WORDS: &str = "as autoinc card cat contains count earliest false in intersection latest match max mean min nil \
    ord possibly range strlen subset substr sum surely ticks to_float to_number to_string to_unsigned true union";
const KEYWORD: u8 = 14;

pub(super) fn complete(question: &Question) -> Answer {
    let (text, offset) = (&question.text.text, question.offset()?);
    let in_name = |it: char| it.is_ascii_alphanumeric() || matches!(it, '_' | '?');
    let before = text[..offset].trim_end_matches(in_name);
    let root = finita_syntax::parse(text).root();
    let token = root.token_at_offset(TextSize::try_from(offset).unwrap_or_default()).left_biased();
    let is_prose = |kind| {
        matches!(
            kind,
            Kind::Comment
                | Kind::DocComment
                | Kind::String
                | Kind::UnclosedString
                | Kind::PreprocessorLine
        )
    };
    if token.as_ref().is_some_and(|it| is_prose(it.kind())) {
        return Ok(json!([]));
    }
    let start = before.trim_end_matches(|it| in_name(it) || it == '.');
    let path = Vec::from_iter(before[start.len()..].split_terminator('.'));
    let mut items = BTreeMap::new();
    let mut add_words = |words: &mut dyn Iterator<Item = &str>| {
        items.extend(words.map(|it| (it.to_owned(), json!({ "label": it, "kind": KEYWORD }))));
    };
    if path == [""] {
        // Elsewhere the dot has just ended a clause.
        let starts = start.is_empty() || start.ends_with(char::is_whitespace);
        add_words(&mut DIRECTIVES.iter().copied().filter(|_| starts));
        return Ok(items.into_values().collect());
    }
    let last = std::iter::successors(token, |it| it.prev_token()).find(|it| !it.kind().is_trivia());
    let around = last.and_then(|it| it.parent()).map(|it| statement(&it));
    let is_open = |it: &SyntaxNode| {
        let rest = text.get(usize::from(it.text_range().end())..before.len()).unwrap_or_default();
        !rest.contains('\n')
            || it.last_child().is_some_and(|it| it.kind() == Kind::Error)
            || it.kind() == Kind::Component
    };
    let sorts = sorts(start, around.as_ref().filter(|it| is_open(it)).map(SyntaxNode::kind));
    if path.is_empty() {
        let words = match sorts {
            [Sort::Type, ..] => TYPES,
            [Sort::Variable, ..] => WORDS,
            _ => "",
        };
        add_words(&mut words.split_whitespace());
    }
    let index = question.program.index();
    let is_in_component =
        around.as_ref().is_some_and(|it| it.ancestors().any(|it| it.kind() == Kind::Component));
    let inner = index
        .occurrences
        .iter()
        .filter(|it| is_in_component && path.is_empty() && it.role != Role::Use);
    for found in index.members(&path).chain(inner).filter(|it| it.symbol.sort != Sort::Variable) {
        if sorts.contains(&found.symbol.sort) {
            items.entry(found.symbol.name.clone()).or_insert_with(|| item(found));
        }
    }
    let tokens =
        around.iter().flat_map(|it| it.descendants_with_tokens()).filter_map(|it| it.into_token());
    for token in tokens.filter(|_| sorts.contains(&Sort::Variable) && path.is_empty()) {
        let is_variable = token.kind() == Kind::Identifier
            && token.parent().is_some_and(|it| it.kind() == Kind::Variable)
            && usize::from(token.text_range().start()) != before.len();
        items.extend(
            is_variable.then(|| (token.to_string(), json!({ "label": token.text(), "kind": 6 }))),
        );
    }
    Ok(items.into_values().collect())
}

/// What may follow the text `before`, in a statement of this `kind`.
fn sorts(before: &str, kind: Option<Kind>) -> &'static [Sort] {
    let (last, is) =
        (before.trim_end(), |kinds: &[Kind]| kind.is_some_and(|it| kinds.contains(&it)));
    let declarations = [Kind::RelationDecl, Kind::FunctionDecl, Kind::FunctorDecl, Kind::Theory];
    if before.ends_with('$') {
        &[Sort::Constructor, Sort::Instance]
    } else if before.ends_with('@') {
        &[Sort::Functor]
    } else if last.ends_with("source=") {
        &[Sort::Source]
    } else if is(&[Kind::Init]) || is(&[Kind::Component]) && last.ends_with([':', ',']) {
        &[Sort::Component]
    } else if is(&[Kind::TypeDecl]) || is(&declarations) && last.ends_with([':', '{']) {
        &[Sort::Type, Sort::Instance]
    } else if is(&declarations) {
        &[]
    } else if is(&[Kind::Directive, Kind::Infinite]) || kind.is_none() {
        &[Sort::Relation, Sort::Instance]
    } else {
        &[Sort::Variable, Sort::Relation, Sort::Instance]
    }
}

fn item(Occurrence { symbol, role, node, .. }: &Occurrence) -> Value {
    // The protocol's numbers for a function, a structure, a constructor and a module.
    let kind = match symbol.sort {
        Sort::Relation | Sort::Functor => 3,
        Sort::Type => 22,
        Sort::Constructor => 4,
        _ => 9,
    };
    let mut item = json!({ "label": symbol.name, "kind": kind });
    if *role == Role::Declaration && symbol.sort != Sort::Source {
        item["detail"] = Vec::from_iter(node.to_string().split_whitespace()).join(" ").into();
    }
    item
}

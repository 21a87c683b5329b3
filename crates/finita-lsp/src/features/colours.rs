//! Semantic tokens: names by what they mean, and all else by its spelling.

use finita_syntax::{SyntaxKind as Kind, SyntaxToken};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::{Answer, Question};
use crate::index::{Role, Sort};

const COLOURS: &str = "comment keyword string number operator macro function type enumMember class namespace property variable";

pub(super) fn legend() -> Value {
    json!({ "tokenTypes": Vec::from_iter(COLOURS.split(' ')), "tokenModifiers": ["declaration"] })
}

pub(super) fn colours(Question { program, path, text, .. }: &Question) -> Answer {
    let own = program.file(path);
    let names: FxHashMap<_, _> = (program.index().occurrences.iter())
        .filter_map(|it| Some((program.spelling(it).filter(|place| Some(place.0) == own)?.1, it)))
        .map(|(range, it)| (range.start(), it))
        .collect();
    let (mut data, mut last) = (Vec::new(), (0, 0, 0));
    let root = finita_syntax::parse(&text.text).root();
    for token in root.descendants_with_tokens().filter_map(|it| it.into_token()) {
        let name = names.get(&token.text_range().start());
        let colour = name.map(|it| of_name(it.symbol.sort)).or_else(|| of_token(&token));
        let Some(colour) = COLOURS.split(' ').position(|it| Some(it) == colour) else { continue };
        let modifiers = usize::from(name.is_some_and(|it| it.role == Role::Declaration));
        // Not every editor takes a token of several lines.
        let mut offset = usize::from(token.text_range().start());
        for piece in token.text().split(['\n', '\r']) {
            if !piece.is_empty() {
                let (last_line, last_column, last_offset) = last;
                let gap = &text.text[last_offset..offset];
                let (line, column) = if gap.contains(['\n', '\r']) {
                    (text.position(offset).line, text.position(offset).character)
                } else {
                    (last_line, last_column + text.length(gap))
                };
                let step = if line == last_line { column - last_column } else { column };
                data.extend([line - last_line, step, text.length(piece), colour, modifiers]);
                last = (line, column, offset);
            }
            offset += piece.len() + 1;
        }
    }
    Ok(json!({ "data": data }))
}

fn of_name(sort: Sort) -> &'static str {
    match sort {
        Sort::Relation | Sort::Functor => "function",
        Sort::Type => "type",
        Sort::Constructor => "enumMember",
        Sort::Component => "class",
        Sort::Instance | Sort::Source => "namespace",
        Sort::Column => "property",
        Sort::Variable => "variable",
    }
}

fn of_token(token: &SyntaxToken) -> Option<&'static str> {
    let is_word = token.text().starts_with(char::is_alphabetic);
    Some(match token.kind() {
        Kind::Comment | Kind::DocComment | Kind::UnclosedComment => "comment",
        Kind::PreprocessorLine => "macro",
        Kind::String | Kind::UnclosedString => "string",
        Kind::Integer | Kind::Unsigned | Kind::Float | Kind::Address => "number",
        Kind::DirectiveWord | Kind::QueryMark | Kind::QuantifierSign => "keyword",
        // Finita's own words are keywords only where the grammar takes them as such.
        Kind::Identifier => match token.parent()?.kind() {
            Kind::Comparison | Kind::IntervalTest | Kind::Infix | Kind::Aggregate => "keyword",
            Kind::Theory | Kind::Varying | Kind::Quantified | Kind::TimeDecl => "keyword",
            _ => return None,
        },
        _ if is_word => "keyword",
        Kind::If | Kind::Arrow | Kind::BothWays | Kind::Bang | Kind::SubtypeOf => "operator",
        kind if (Kind::Equal..=Kind::InfixOperator).contains(&kind) => "operator",
        _ => return None,
    })
}

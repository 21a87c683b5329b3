//! A program's text as a numbered list of statements.

use std::ops::Range;

use finita_syntax::{SyntaxKind, SyntaxNode, parse};

/// Those that have the word `name`, or all if that is empty.
pub(super) fn listing(text: &str, name: &str) -> String {
    let statements = Vec::from_iter(statements(text));
    let width = statements.len().to_string().len();
    let shown = statements
        .iter()
        .zip(1..)
        .filter(|(it, _)| name.is_empty() || it.1.iter().any(|word| word == name));
    let line = |((range, _), number): (&(Range<usize>, _), usize)| {
        let indent = format!("\n{:width$}  ", "");
        format!("{number:width$}  {}\n", text[range.clone()].trim_end().replace('\n', &indent))
    };
    finita_ir::hide_passwords(&String::from_iter(shown.map(line)))
}

/// `text` without the statement that has the number `which`, or without all that are spelled so.
pub(super) fn without(text: &str, which: &str) -> Option<String> {
    let (wanted, number) = (words(&parse(which).root()), which.parse::<usize>().ok());
    let is_meant =
        |own: &[String]| own == wanted || own.strip_suffix(&[".".into()]) == Some(&wanted);
    let dropped =
        statements(text).zip(1..).filter(|(it, at)| number.map_or(is_meant(&it.1), |it| it == *at));
    let mut rest = text.to_owned();
    for (Range { start, end }, _) in Vec::from_iter(dropped.map(|it| it.0)).into_iter().rev() {
        let starts_line = start == 0 || rest[..start].ends_with('\n');
        let after = rest[end..].trim_start_matches(' ');
        let after = after.strip_prefix('\n').filter(|_| starts_line).unwrap_or(after);
        let ends_line = !starts_line && after.starts_with('\n');
        let start = if ends_line { rest[..start].trim_end_matches(' ').len() } else { start };
        rest.replace_range(start..rest.len() - after.len(), "");
    }
    (rest != text).then_some(rest)
}

/// Where each statement or `#` line is, and its tokens.
fn statements(text: &str) -> impl Iterator<Item = (Range<usize>, Vec<String>)> + use<> {
    parse(text).root().children_with_tokens().filter_map(|it| {
        let words = match it.as_node() {
            Some(node) => words(node),
            None if it.kind() == SyntaxKind::PreprocessorLine => vec![it.to_string()],
            None => return None,
        };
        Some((it.text_range().into(), words))
    })
}

fn words(node: &SyntaxNode) -> Vec<String> {
    let tokens = node.descendants_with_tokens().filter_map(|it| it.into_token());
    let is_kept = |kind: SyntaxKind| !kind.is_trivia() || kind == SyntaxKind::PreprocessorLine;
    tokens.filter(|it| is_kept(it.kind())).map(|it| it.to_string()).collect()
}

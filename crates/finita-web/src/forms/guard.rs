//! Refuses text that would reach beyond the served program.
//!
//! This gives the message. A macro of that program could hide such a statement from it, so the worker
//! also compares the inputs, functors and pragmas that it ends up with, and includes no further file.

use finita_syntax::SyntaxKind::{self, *};

/// Fails with the offset of the first such statement in `text`.
pub(super) fn check(text: &str) -> Result<(), (usize, std::string::String)> {
    let root = finita_syntax::parse(text).root();
    let tokens = root.descendants_with_tokens().filter_map(|element| element.into_token());
    for token in tokens {
        if let Some(message) = objection(token.kind(), token.text()) {
            return Err((token.text_range().start().into(), message));
        }
    }
    Ok(())
}

fn objection(kind: SyntaxKind, text: &str) -> Option<std::string::String> {
    let (what, effect) = match (kind, text) {
        (UnclosedComment, _) => return Some("this comment is not closed".into()),
        (PreprocessorLine, _) => ("a `#` line".into(), "include a file"),
        (DirectiveWord, ".include" | ".once") => (format!("`{text}`"), "include a file"),
        (DirectiveWord, ".input") => (format!("`{text}`"), "read a file"),
        (DirectiveWord, ".output") => (format!("`{text}`"), "write a file"),
        (DirectiveWord, ".source") => (format!("`{text}`"), "name a source"),
        (DirectiveWord, ".functor") => (format!("`{text}`"), "load a library"),
        (DirectiveWord, ".pragma") => (format!("`{text}`"), "name a folder or a library"),
        _ => return None,
    };
    Some(format!("only the served program can have {what}, since that can {effect}"))
}

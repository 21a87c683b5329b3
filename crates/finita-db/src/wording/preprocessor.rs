//! Words for the preprocessor's findings.

use finita_ir::unknown_variant;
use finita_syntax::preprocess::{DEPTH_LIMIT, Problem, TOKEN_LIMIT};

use super::{Wording, counted, either};
use crate::Code;
use crate::diagnostic::Draft;
use crate::render::in_source;

impl Wording<'_> {
    pub(crate) fn preprocessor(&self, problem: &Problem) -> Draft {
        let new = |code, message: &str| Draft::new(code, self.span, message);
        let (wrong, text) =
            (|message: &str| new(Code::Preprocessor, message), self.quote(self.span));
        match problem {
            Problem::UnknownDirective => {
                wrong("this is no directive of the preprocessor").note("a comment starts with `//`")
            }
            Problem::Expected(what) => wrong(&format!("this line needs {what}")),
            Problem::Unmatched => wrong(&format!("{text} belongs to no `#if`"))
                .note("a conditional lies within one file, and its `#else` is its last branch"),
            Problem::Unterminated => wrong(&format!("{text} has no `#endif` in its file")),
            Problem::DivisionByZero => wrong("this condition divides by zero"),
            Problem::NotFound(name, folders) => new(Code::Include, &format!("cannot find {name:?}"))
                .note(format!("it is not in {}; `-I` names further folders", either(folders.iter().map(|it| format!("`{it}`"))))),
            Problem::Unreadable(path, cause) => new(Code::Include, &format!("cannot read {path}: {cause}")),
            Problem::OpenArguments => wrong(&format!("the arguments of {text} have no closing `)`")),
            Problem::Arity { needed, given, definition } => {
                let (definition, needed) = (in_source(*definition), counted(*needed, "argument"));
                let message = format!("macro {} needs {needed}, but is given {given}", self.quote(definition));
                wrong(&message)
                    .there(definition, "defined here")
                    .note("only parentheses keep a comma within an argument")
            }
            Problem::TooDeep => new(Code::TooLarge, &format!("this is nested more than {DEPTH_LIMIT} levels deep"))
                .note("a file that includes itself needs `#pragma once`, `.once` or an `#ifndef` around it"),
            Problem::TooLarge => {
                new(Code::TooLarge, &format!("macros and includes add more than {TOKEN_LIMIT} tokens"))
            }
            Problem::Error(text) => wrong(format!("#error {text}").trim_end()),
            Problem::Warning(text) => new(Code::PreprocessorWarning, format!("#warning {text}").trim_end()),
            other => unknown_variant(other),
        }
    }
}

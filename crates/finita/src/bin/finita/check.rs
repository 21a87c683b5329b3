//! `finita check`

use finita_db::{Diagnostic, Severity};
use serde_json::{Value, json};

use crate::arguments::Check;
use crate::console;
use crate::failure::Failure;
use crate::source::Source;

pub(crate) fn check(arguments: &Check) -> Result<(), Failure> {
    let source = Source::open(&arguments.program, &[])?;
    if !arguments.json {
        return source.compile(!arguments.no_warn).map(drop);
    }
    let diagnostics = source.diagnostics(!arguments.no_warn);
    let listed: Vec<_> = diagnostics.iter().map(to_json).collect();
    console::print(&format!("{:#}\n", json!({ "diagnostics": listed, "verdicts": [] })))?;
    let has_errors = diagnostics.iter().any(|each| each.severity == Severity::Error);
    if has_errors { Err(Failure::reported()) } else { Ok(()) }
}

fn to_json(diagnostic: &Diagnostic) -> Value {
    json!({
        "severity": diagnostic.severity.as_str(),
        "code": diagnostic.code.as_str(),
        "message": diagnostic.message,
        "file": diagnostic.location.file,
        "line": diagnostic.location.line,
        "column": diagnostic.location.column,
        "notes": diagnostic.notes,
    })
}

//! Diagnostics and verdicts, as the protocol has them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use finita_db::{Answer, Diagnostic, Label, Property, Severity, Verdict};
use serde_json::{Value, json};

use crate::program::{Program, is_made_up};
use crate::text::{Position, Span, normal};
use crate::workspace::Workspace;

/// By file.
pub(crate) type Findings = BTreeMap<PathBuf, Vec<Value>>;

const ERROR: u8 = 1;
const WARNING: u8 = 2;
const INFORMATION: u8 = 3;

/// Of the `verdicts`, only a no to a question that the program asks is added to the `diagnostics`.
pub(crate) fn findings(
    workspace: &Workspace,
    program: &Program,
    diagnostics: &[Diagnostic],
    verdicts: &[Verdict],
) -> Findings {
    let mut findings = Findings::new();
    for diagnostic in diagnostics {
        let labels = program.compiler.labels(diagnostic);
        let (path, span) = locate(program, &labels[0]);
        let related = labels[1..].iter().map(|label| {
            let (path, span) = locate(program, label);
            json!({ "location": { "uri": workspace.uri(&path), "range": span }, "message": label.text })
        });
        let lines = [&diagnostic.message, &labels[0].text].into_iter().chain(&diagnostic.notes);
        let message =
            Vec::from_iter(lines.map(String::as_str).filter(|it| !it.is_empty())).join("\n");
        findings.entry(path).or_default().push(json!({
            "range": span,
            "severity": if diagnostic.severity == Severity::Error { ERROR } else { WARNING },
            "code": diagnostic.code.as_str(),
            "source": "finita",
            "message": finita_ir::hide_passwords(&message),
            "relatedInformation": Vec::from_iter(related),
        }));
    }
    let is_asked = |it: &&Verdict| {
        matches!(it.property, Property::Fc | Property::Fd) && it.diagnostic.is_none()
    };
    for verdict in verdicts.iter().filter(is_asked).filter(|it| it.answer != Answer::Yes) {
        let Some(file) = program.file(&normal(verdict.location.file.as_ref())) else { continue };
        let ((path, text), line) = (&program.files[file], verdict.location.line - 1);
        let [start, end] =
            [0, usize::MAX].map(|character| text.offset(Position { line, character }));
        findings.entry(path.clone()).or_default().push(json!({
            "range": text.span(start..end),
            "severity": INFORMATION,
            "source": "finita",
            "message": format!("`{}`: {}", verdict.subject, in_words(verdict)),
        }));
    }
    findings
}

pub(super) fn in_words(Verdict { property, answer, evidence, .. }: &Verdict) -> String {
    let reason = evidence.first().map(|it| format!(", {it}")).unwrap_or_default();
    format!("{}: {}{reason}", property.as_str(), answer.as_str())
}

/// What lies in no file is shown at the start of the main one.
pub(super) fn locate(program: &Program, label: &Label) -> (PathBuf, Span) {
    let file =
        program.file(&normal(label.file.as_ref())).filter(|_| !is_made_up(label.file.as_ref()));
    let (path, text) = &program.files[file.unwrap_or(0)];
    (path.clone(), text.span(if file.is_some() { label.range.clone() } else { 0..0 }))
}

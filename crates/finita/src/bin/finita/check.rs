//! `finita check`

use std::fmt::Write;

use finita_db::{Answer, Diagnostic, Property, Severity, Verdict};
use serde_json::{Value, json};

use crate::arguments::Check;
use crate::console::{self, Level};
use crate::failure::{Failure, NO_ANSWER};
use crate::source::Source;

/// How many verdicts are spelled out in each kind of message.
const MOST_SHOWN: usize = 20;

pub(crate) fn check(arguments: &Check) -> Result<(), Failure> {
    let source = Source::open(&arguments.program, &[], &arguments.dialect)?.at(&arguments.times)?;
    let warn = !arguments.no_warn;
    let verdicts = source.compiler.verdicts(Property::ALL);
    if arguments.json {
        let diagnostics = source.diagnostics(warn);
        let listed: Vec<_> = diagnostics.iter().map(diagnostic_json).collect();
        let verdicts: Vec<_> = verdicts.iter().map(verdict_json).collect();
        console::print(&format!("{:#}\n", json!({ "diagnostics": listed, "verdicts": verdicts })))?;
        if diagnostics.iter().any(|each| each.severity == Severity::Error) {
            return Err(source.rejected());
        }
    } else {
        report(&source, &verdicts, warn)?;
    }
    deny(&arguments.deny, &verdicts)
}

/// Prints the diagnostics and a summary of the `verdicts`.
pub(crate) fn report(source: &Source, verdicts: &[Verdict], warn: bool) -> Result<(), Failure> {
    source.compile(warn)?;
    let explained = verdicts.iter().filter_map(|each| each.diagnostic.as_ref());
    for diagnostic in explained.filter(|_| warn).take(MOST_SHOWN) {
        console::tell(&source.compiler.render(diagnostic, console::colour()));
    }
    let summaries = Property::ALL.iter().map(|&each| summary(each, verdicts, &source.name));
    console::tell(&String::from_iter(summaries));
    Ok(())
}

/// How many verdicts on `property` have each answer, and a line for those worth reading.
fn summary(property: Property, verdicts: &[Verdict], program: &str) -> String {
    let verdicts = || verdicts.iter().filter(move |each| each.property == property);
    let count = |answer: Answer| {
        let count = verdicts().filter(|each| each.answer == answer).count();
        (count > 0).then(|| format!("{count} {}", answer.as_str()))
    };
    let counts = [Answer::Yes, Answer::No, Answer::Unknown].into_iter().filter_map(count);
    let counts: Vec<_> = counts.collect();
    if counts.is_empty() {
        return String::new();
    }
    let mut text = format!("{}: {}\n", property.as_str(), counts.join(", "));
    // An `.fc` or `.fd` is a question that the user wrote, so it is answered even with a yes.
    let notable = || {
        verdicts().filter(|each| {
            each.answer != Answer::Yes || matches!(property, Property::Fc | Property::Fd)
        })
    };
    let width = notable().take(MOST_SHOWN).map(|each| each.subject.chars().count()).max();
    let width = width.unwrap_or(0).min(40);
    for Verdict { subject, answer, location, evidence, .. } in notable().take(MOST_SHOWN) {
        let (answer, reason) = (answer.as_str(), evidence.first().map_or("", String::as_str));
        let file =
            if location.file == program { "line ".into() } else { format!("{}:", location.file) };
        _ = writeln!(text, "  {answer:7}  {subject:width$}  {file}{}: {reason}", location.line);
    }
    text + &remainder(notable().count())
}

fn deny(properties: &[Property], verdicts: &[Verdict]) -> Result<(), Failure> {
    let is_denied =
        |each: &&Verdict| each.answer != Answer::Yes && properties.contains(&each.property);
    let denied: Vec<_> = verdicts.iter().filter(is_denied).collect();
    if denied.is_empty() {
        return Ok(());
    }
    let line = |Verdict { property, subject, answer, location, .. }: &Verdict| {
        let (property, answer) = (property.as_str(), answer.as_str());
        let text =
            format!("{location}: `{subject}` fails `--deny {property}`: the verdict is {answer}");
        console::message(Level::Error, text, None)
    };
    let text: String = denied.iter().take(MOST_SHOWN).map(|each| line(each)).collect();
    Err(Failure { text: text + &remainder(denied.len()), exit_code: NO_ANSWER })
}

fn remainder(total: usize) -> String {
    match total.saturating_sub(MOST_SHOWN) {
        0 => String::new(),
        more => format!("  and {more} more, which `--json` lists\n"),
    }
}

fn diagnostic_json(diagnostic: &Diagnostic) -> Value {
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

pub(crate) fn verdict_json(verdict: &Verdict) -> Value {
    let mut object = json!({
        "property": verdict.property.as_str(),
        "subject": verdict.subject,
        "verdict": verdict.answer.as_str(),
        "method": verdict.method,
        "file": verdict.location.file,
        "line": verdict.location.line,
        "evidence": verdict.evidence,
    });
    if let Some(facts) = &verdict.witness {
        object["witness"] = json!(facts);
    }
    object
}

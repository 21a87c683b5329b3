//! What is said beside each line of an explanation.

use std::collections::HashMap;
use std::path::Path;

use finita_engine::Control;
use finita_io::Inputs;
use finita_ir::{Origin, Program, RelationId, unknown_variant};
use finita_proof::{Explanation, Ground};
use serde_json::{Value, json};

use crate::source::Source;

#[derive(Clone)]
pub(super) struct Caption {
    /// One word for the line's ground.
    pub(super) kind: &'static str,
    /// The ground in a few words, with its place.
    pub(super) note: String,
    /// The text of the clause that it names, on one line, unless that is a fact.
    pub(super) clause: Option<String>,
    /// The same and more, for programs to read.
    pub(super) details: Vec<(&'static str, Value)>,
}

pub(super) fn captions(
    source: &Source,
    program: &Program,
    folder: &Path,
    explanation: &Explanation,
) -> Vec<Caption> {
    let (control, mut known) = (Control::default(), HashMap::new());
    let inputs = Inputs::new(&program.schema, folder, &control);
    let places = |relation: RelationId| {
        let name = program.schema[relation].written_name();
        let own =
            program.inputs.iter().filter(|it| program.schema[it.relation].written_name() == name);
        Vec::from_iter(own.map(|input| {
            match (inputs.file(input), input.source.encoding.source()) {
                (Some(file), _) => file.strip_prefix(".").unwrap_or(&file).display().to_string(),
                (None, Some(source)) => format!("source {}", source.name),
                (None, None) => "standard input".to_owned(),
            }
        }))
    };
    let grounds = explanation.lines.iter().map(|line| line.ground);
    grounds
        .map(|it| known.entry(it).or_insert_with(|| caption(source, it, &places)).clone())
        .collect()
}

fn caption(source: &Source, ground: Ground, places: &dyn Fn(RelationId) -> Vec<String>) -> Caption {
    let plain =
        |kind, note: &str| Caption { kind, note: note.into(), clause: None, details: Vec::new() };
    let with = |details, kind, note: String| Caption { details, ..plain(kind, &note) };
    match ground {
        Ground::Derived(origin) => placed(source, origin, "derived", "by"),
        Ground::Stated(origin) => {
            Caption { clause: None, ..placed(source, origin, "stated", "stated at") }
        }
        Ground::Tried(origin) => placed(source, origin, "tried", "not by"),
        Ground::Mismatch(origin) => placed(source, origin, "mismatch", "no match for the head of"),
        Ground::Dropped(origin) => placed(source, origin, "dropped", "derived, but not kept, by"),
        Ground::Equated => plain("equated", "by equality"),
        Ground::Repeated { steps, times } => {
            let what = if steps == 1 { "step".into() } else { format!("{steps} steps") };
            let details = vec![("steps", json!(steps)), ("times", json!(times))];
            with(details, "repeated", format!("by the same {what}, {times} more times"))
        }
        Ground::Input(relation) => {
            let places = places(relation);
            with(vec![("inputs", json!(places))], "input", format!("from {}", places.join(" or ")))
        }
        Ground::Kept => plain("kept", "as its relation merged or kept it"),
        Ground::Absent => plain("absent", "no such row"),
        Ground::Holds => plain("holds", "holds"),
        Ground::Matched => plain("match", "a match"),
        Ground::MoreMatches(count) => {
            with(vec![("count", json!(count))], "more", format!("and {count} more"))
        }
        Ground::Missing => plain("missing", "does not hold"),
        Ground::NotGiven => plain("not-given", "no fact or input has it"),
        Ground::NotKept => plain("not-kept", "given, but its relation keeps another row"),
        Ground::Unknown(origin) => {
            placed(source, origin, "unknown", "only with an unknown value by")
        }
        Ground::Fails { ways } => {
            let note = match ways {
                Some(1) => "fails".into(),
                Some(ways) => format!("fails, for each of the {ways} ways to get here"),
                None => "fails, for each of the infinitely many ways to get here".into(),
            };
            with(
                vec![("ways", json!(ways.map(|it| it.min(u64::MAX.into()) as u64)))],
                "fails",
                note,
            )
        }
        other => unknown_variant(&other),
    }
}

fn placed(source: &Source, origin: Origin, kind: &'static str, words: &str) -> Caption {
    let Some((at, text)) = source.compiler.locate(origin) else {
        return Caption {
            kind,
            note: format!("{words} its declaration"),
            clause: None,
            details: Vec::new(),
        };
    };
    let clause = Vec::from_iter(text.lines().map(str::trim)).join(" ");
    let details = vec![("file", json!(at.file)), ("line", json!(at.line)), ("clause", json!(text))];
    Caption {
        kind,
        note: format!("{words} {}:{}", at.file, at.line),
        clause: Some(clause),
        details,
    }
}

//! The table that `--profile` prints.

use std::cmp::Reverse;
use std::fmt::Write;
use std::time::Duration;

use finita_db::Location;
use finita_engine::Model;
use indicatif::HumanCount;

use super::session::Phase;
use crate::source::Source;

/// Enough of a rule to recognise it by.
const EXCERPT: usize = 60;

/// Each rule's time and new tuples, the slowest first, and then the time of each phase.
pub(super) fn table(model: &Model, source: &Source, phases: &[(Phase, Duration)]) -> String {
    let mut rules = model.profile().to_vec();
    rules.sort_by_key(|rule| (Reverse(rule.time), rule.origin));
    let mut text = format!("{:>9}  {:>13}  rule\n", "seconds", "tuples");
    for rule in rules {
        let (seconds, tuples) = (rule.time.as_secs_f64(), HumanCount(rule.tuples).to_string());
        let cite = |(place, clause): (Location, _)| {
            format!("{}:{}  {}", place.file, place.line, excerpt(clause))
        };
        let clause = source.compiler.locate(rule.origin).map(cite).unwrap_or_default();
        _ = writeln!(text, "{seconds:9.3}  {tuples:>13}  {clause}");
    }
    let phase =
        |(phase, time): &(Phase, Duration)| format!("{} {:.3} s", phase.name(), time.as_secs_f64());
    format!("{text}{}\n", phases.iter().map(phase).collect::<Vec<_>>().join(", "))
}

fn excerpt(clause: &str) -> String {
    let line = clause.split_whitespace().collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(EXCERPT) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}

//! Words for what happens during a run.

use finita_db::Code;
use finita_engine::{Contradiction, Error, Warning};
use finita_ir::{Origin, Program, Sink, unknown_variant};
use indicatif::HumanBytes;

use super::watchdog::Reason;
use crate::arguments::Run;
use crate::failure::{Failure, LIMIT, MISTAKE, NO_ANSWER, SIGNALLED};
use crate::source::Source;

#[derive(Clone, Copy)]
pub(super) struct Wording<'a> {
    pub(super) source: &'a Source,
    pub(super) program: &'a Program,
    pub(super) arguments: &'a Run,
}

impl Wording<'_> {
    pub(super) fn failure(self, error: &Error, reason: Option<Reason>) -> Failure {
        match error {
            Error::Undefined { origin, fault } => {
                let help = fault.is_overflow().then_some("with `--wrap`, `number` wraps around");
                let text = format!("{fault}, while {}", self.deriving(*origin));
                let text = self.source.message(Some(*origin), Code::Evaluation, &text, help);
                Failure { text, exit_code: MISTAKE }
            }
            Error::TupleLimit { origin } => {
                let limit = self.arguments.max_tuples.unwrap_or_default();
                self.ended(
                    &format!("reached the limit of {limit} tuples (--max-tuples)"),
                    Some(*origin),
                    LIMIT,
                )
            }
            Error::Stopped { origin } => self.stopped(reason, *origin),
            other => unknown_variant(other),
        }
    }

    pub(super) fn contradiction(self, found: &Contradiction) -> Failure {
        let text =
            format!("this dependency is contradicted by {}", found.display(&self.program.schema));
        let has_unknown = found.rows.iter().any(|(_, row)| row.contains(&None));
        let help = has_unknown.then_some("`_` is a value that no source gives");
        let text = self.source.message(Some(found.origin), Code::Contradiction, &text, help);
        Failure { text, exit_code: NO_ANSWER }
    }

    pub(super) fn io_failure(self, error: finita_io::Error, reason: Option<Reason>) -> Failure {
        if matches!(error, finita_io::Error::Stopped) {
            self.stopped(reason, None)
        } else {
            error.into()
        }
    }

    /// For a run that the watchdog stopped while `rule` was growing.
    pub(super) fn stopped(self, reason: Option<Reason>, rule: Option<Origin>) -> Failure {
        let what = match reason.expect("only the watchdog stops a run") {
            Reason::Signal(signal) => return self.ended("interrupted", rule, SIGNALLED + signal),
            Reason::Timeout(limit) => format!("reached the time limit of {limit:?} (--timeout)"),
            Reason::Memory(limit) => {
                format!("reached the memory limit of {} (--max-memory)", HumanBytes(limit))
            }
            Reason::Exhausted => "reached the system's limit on memory".to_owned(),
        };
        self.ended(&what, rule, LIMIT)
    }

    pub(super) fn warning(self, warning: &Warning) -> String {
        match warning {
            Warning::InvalidPattern { origin, pattern } => {
                let text = format!("{pattern:?} is not a regular expression, so its `match` fails");
                self.source.message(Some(*origin), Code::EvaluationWarning, &text, None)
            }
            other => unknown_variant(other),
        }
    }

    fn ended(self, what: &str, rule: Option<Origin>, exit_code: u8) -> Failure {
        let text =
            rule.map_or(what.to_owned(), |rule| format!("{what} while {}", self.deriving(rule)));
        Failure { text: self.source.message(rule, Code::Limit, &text, None), exit_code }
    }

    fn deriving(self, Origin { relation, .. }: Origin) -> String {
        let mut outputs = self.program.outputs.iter();
        if outputs.any(|output| output.relation == relation && output.sink == Sink::Answer) {
            "answering a query".to_owned()
        } else {
            format!("deriving `{}`", self.program.schema[relation].name)
        }
    }
}

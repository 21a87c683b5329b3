//! Words for what happens during a run.

use std::path::Path;

use finita_db::{Code, departure_reason};
use finita_engine::{Error, Warning};
use finita_ir::{Origin, Program, Sink, unknown_variant};
use indicatif::HumanBytes;

use super::watchdog::Reason;
use crate::arguments::Settings;
use crate::failure::{Failure, LIMIT, MISTAKE, SIGNALLED};
use crate::source::Source;

#[derive(Clone, Copy)]
pub(super) struct Wording<'a> {
    pub(super) source: &'a Source,
    pub(super) program: &'a Program,
    pub(super) settings: &'a Settings,
}

impl Wording<'_> {
    pub(super) fn failure(self, error: &finita_spec::Error, reason: Option<Reason>) -> Failure {
        use finita_spec::Error::*;
        const BOUND: &str = "a bound such as `t < 1000` leaves finitely many values";
        let (code, help) = match error {
            Engine(error) => return self.engine_failure(error, reason),
            NotFunctional(blame) => (
                Code::NoDescription,
                format!("this rule {}\n{BOUND}", departure_reason(blame.departure)),
            ),
            TooLarge { origins } => (Code::Limit, self.size_help(origins)),
            Infinite { .. } => {
                (Code::NoDescription, format!("they cannot be counted or listed; {BOUND}"))
            }
            NoBeginning { .. } => {
                (Code::NoDescription, "a bound such as `t >= 0` gives them a first".into())
            }
            Overflow { .. } => (
                Code::Evaluation,
                "a description takes numbers as unbounded, but a row cannot".into(),
            ),
            other => unknown_variant(other),
        };
        let text = error
            .origin()
            .map_or(error.to_string(), |rule| format!("{error}, while {}", self.deriving(rule)));
        let exit_code = if code == Code::Evaluation { MISTAKE } else { LIMIT };
        Failure { text: self.source.message(error.origin(), code, &text, Some(&help)), exit_code }
    }

    /// The other rules that a description grows by, and what may be done about its size.
    fn size_help(self, origins: &[Origin]) -> String {
        let places =
            origins.iter().skip(1).filter_map(|&origin| self.source.compiler.locate(origin));
        let mut help: String = places
            .map(|(at, _)| format!("it also grows by the rule at {}:{}\n", at.file, at.line))
            .collect();
        help += &match self.settings.max_tuples {
            Some(limit) => format!("it passes the limit of {limit} tuples (--max-tuples)"),
            None => "`--max-tuples` raises the limit".into(),
        };
        if self.is_query(origins[0]) {
            help += "\n`--limit N` prints the first answers only";
        }
        help
    }

    fn engine_failure(self, error: &Error, reason: Option<Reason>) -> Failure {
        match error {
            Error::Undefined { origin, fault } => {
                let help = fault.is_overflow().then_some("with `--wrap`, `number` wraps around");
                let text = format!("{fault}, while {}", self.deriving(*origin));
                let text = self.source.message(Some(*origin), Code::Evaluation, &text, help);
                Failure { text, exit_code: MISTAKE }
            }
            Error::TupleLimit { origin } => {
                let limit = self.settings.max_tuples.unwrap_or_default();
                self.ended(
                    &format!("reached the limit of {limit} tuples (--max-tuples)"),
                    Some(*origin),
                    LIMIT,
                )
            }
            Error::ValueLimit { origin, .. } => self.ended(&error.to_string(), *origin, LIMIT),
            Error::Contradiction(found) => self.contradiction(found, Path::new("")),
            Error::Stopped { origin } => self.stopped(reason, *origin),
            other => unknown_variant(other),
        }
    }

    pub(super) fn dataflow_failure(
        self,
        error: &finita_dataflow::Error,
        folder: &Path,
        reason: Option<Reason>,
    ) -> Failure {
        use finita_dataflow::Error::*;
        match error {
            Engine(Error::Contradiction(found)) => self.contradiction(found, folder),
            Engine(Error::Stopped { .. }) if reason.is_none() => Failure::new(error),
            Engine(error) => self.engine_failure(error, reason),
            Unsupported { origin, .. } => {
                let help =
                    "the native engine can, but it does not follow `--changes` or use `--hosts`";
                let text = error.to_string();
                let text = self.source.message(Some(*origin), Code::NoDataflow, &text, Some(help));
                Failure { text, exit_code: MISTAKE }
            }
            Cluster(message) => Failure::new(message),
            other => unknown_variant(other),
        }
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

    fn deriving(self, origin: Origin) -> String {
        if self.is_query(origin) {
            "answering a query".to_owned()
        } else {
            format!("deriving `{}`", self.program.schema[origin.relation].name)
        }
    }

    fn is_query(self, Origin { relation, .. }: Origin) -> bool {
        let is_answer =
            |output: &finita_ir::Output| output.relation == relation && output.sink == Sink::Answer;
        self.program.schema[relation].name.contains(' ')
            && self.program.outputs.iter().any(is_answer)
    }
}

//! Why a run ended without an answer, and what it noticed on the way to one.

use std::fmt;

use finita_ir::{Function, Origin, Value};

use crate::Contradiction;

/// Why a run gave no model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// An operation has no result for a row that passes the rest of its rule.
    Undefined {
        /// The rule.
        origin: Origin,
        /// The operation and its operands.
        fault: Fault,
    },
    /// The rules derived more than [`Options::max_tuples`](crate::Options::max_tuples).
    TupleLimit {
        /// The rule that was growing.
        origin: Origin,
    },
    /// The run has more different values of one sort than its cells can number.
    #[non_exhaustive]
    ValueLimit {
        /// That sort, as a plural for a sentence.
        values: &'static str,
        /// How many it can hold.
        limit: u32,
        /// The rule that was running, if any was.
        origin: Option<Origin>,
    },
    /// A relation that has a [stored key](finita_ir::Violation::StoredKey) got two values for it, or
    /// one that has a [period](finita_ir::Period) was given a row that ends before it starts.
    Contradiction(Box<Contradiction>),
    /// [`Control::stop`](crate::Control::stop) was called.
    Stopped {
        /// The rule that was growing, if any had started.
        origin: Option<Origin>,
    },
}

/// An operation without a result. It displays as a sentence that shows the operands.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault(pub(crate) Cause);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cause {
    Overflow(Function, Vec<Value>),
    DivisionByZero(Function, Vec<Value>),
    Conversion(Function, Value),
    SumOverflow(i128),
    /// The call of a user's functor, and why it failed.
    Functor(String, String),
    /// An operation on times, why it has no result, and whether that is only too far off to hold.
    Time {
        operation: String,
        cause: String,
        is_far: bool,
    },
    /// Any of the above, of which only the words are left.
    Told {
        text: String,
        is_overflow: bool,
    },
}

/// Something that did not stop the run, but that the user should hear of.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Warning {
    /// `match` was given a pattern that is not a regular expression, so its literal failed.
    InvalidPattern {
        /// The rule.
        origin: Origin,
        /// The pattern; the least, if the rule met several.
        pattern: String,
    },
}

impl Error {
    /// The rule that failed or was growing, if one was running.
    pub fn origin(&self) -> Option<Origin> {
        match self {
            Error::Undefined { origin, .. } | Error::TupleLimit { origin } => Some(*origin),
            Error::Contradiction(found) => Some(found.origin),
            Error::Stopped { origin } | Error::ValueLimit { origin, .. } => *origin,
        }
    }

    /// Names the `rule` of a limit on values, which the interner cannot know.
    pub(crate) fn reached_by(mut self, rule: Option<Origin>) -> Self {
        if let Error::ValueLimit { origin, .. } = &mut self {
            *origin = rule;
        }
        self
    }
}

impl Fault {
    /// The fault that displays as `text`, for one that has travelled in that form.
    pub fn new(text: impl Into<String>, is_overflow: bool) -> Self {
        Fault(Cause::Told { text: text.into(), is_overflow })
    }

    /// Whether the result would have existed under [`Options::wrap`](crate::Options::wrap).
    pub fn is_overflow(&self) -> bool {
        matches!(self.0, Cause::Overflow(..) | Cause::SumOverflow(_))
            || matches!(self.0, Cause::Told { is_overflow: true, .. })
    }

    /// Whether the result would have existed if numbers and years had no bound.
    pub fn is_out_of_range(&self) -> bool {
        self.is_overflow() || matches!(self.0, Cause::Time { is_far: true, .. })
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Cause::Overflow(function, operands) => {
                write!(f, "overflow in {}", operation(*function, operands))
            }
            Cause::DivisionByZero(function, operands) => {
                write!(f, "division by zero in {}", operation(*function, operands))
            }
            Cause::Conversion(Function::Reinterpret(_), id) => {
                write!(f, "no symbol has the ordinal {}", scalar(id))
            }
            Cause::Conversion(function, operand) => {
                let cause = if matches!(operand, Value::Symbol(_)) {
                    "the text does not start with a number in range"
                } else {
                    "the value is out of range"
                };
                write!(f, "no result for {}({}): {cause}", function.name(), scalar(operand))
            }
            Cause::Functor(call, cause) => write!(f, "no result for {call}: {cause}"),
            Cause::Time { operation, cause, .. } => write!(f, "no result for {operation}: {cause}"),
            Cause::Told { text, .. } => f.write_str(text),
            Cause::SumOverflow(total) => write!(f, "overflow in a sum, whose total is {total}"),
        }
    }
}

fn operation(function: Function, operands: &[Value]) -> String {
    let operands: Vec<_> = operands.iter().map(scalar).collect();
    match operands.as_slice() {
        [left, right] => format!("{left} {} {right}", function.name()),
        _ => format!("{}({})", function.name(), operands.join(", ")),
    }
}

fn scalar(value: &Value) -> String {
    match value {
        Value::Number(number) => number.to_string(),
        Value::Unsigned(number) => number.to_string(),
        Value::Float(float) => format!("{float:?}"),
        Value::Symbol(text) => format!("{text:?}"),
        Value::Nil | Value::Term(..) | Value::Set(_) | Value::Time(..) | _ => {
            unreachable!("no operation on terms is undefined")
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Undefined { fault, .. } => fault.fmt(f),
            Error::TupleLimit { .. } => f.write_str("the limit on derived tuples was reached"),
            Error::ValueLimit { values, limit, .. } => {
                write!(f, "reached the limit of {limit} different {values}")
            }
            Error::Contradiction(found) => {
                f.write_str(found.message.as_deref().unwrap_or("a key has two values"))
            }
            Error::Stopped { .. } => f.write_str("the run was stopped"),
        }
    }
}

impl std::error::Error for Error {}

//! The standard streams. Unlike `println!`, nothing here panics when one of them is closed.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write, stderr, stdout};

use crate::failure::Failure;

/// Prints a result. A reader that has closed its pipe has all that it wants.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    match stdout().write_all(text.as_bytes()).and_then(|()| stdout().flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Prints to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn tell(text: &str) {
    _ = stderr().write_all(text.as_bytes());
}

/// Whether standard error should be in colour.
pub(crate) fn colour() -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    stderr().is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}

#[derive(Clone, Copy)]
pub(crate) enum Level {
    Error,
    Warning,
    Note,
}

/// A message that has no place in the program, in the style of those that do.
pub(crate) fn message(level: Level, text: impl Display, help: Option<&str>) -> String {
    let (label, shade) = match level {
        Level::Error => ("error", 91),
        Level::Warning => ("warning", 93),
        Level::Note => ("note", 92),
    };
    let label = if colour() { format!("\x1b[1;{shade}m{label}\x1b[0m") } else { label.to_owned() };
    let help = help.map(|help| format!("  = {help}\n")).unwrap_or_default();
    finita_ir::hide_passwords(&format!("{label}: {text}\n{help}"))
}

//! How a command ends without its result. Wrong usage, exit 2, is reported by clap.

use std::fmt::Display;

use crate::console::{self, Level};

/// A mistake in the program or its input, or a file that cannot be used.
pub(crate) const MISTAKE: u8 = 1;
/// The command line is wrong.
pub(crate) const USAGE: u8 = 2;
/// No valid answer exists, or a verdict is denied.
pub(crate) const NO_ANSWER: u8 = 3;
/// A limit was reached.
pub(crate) const LIMIT: u8 = 4;
/// Shells add the number of a fatal signal to this.
pub(crate) const SIGNALLED: u8 = 128;

pub(crate) struct Failure {
    /// All that is left to be said on standard error.
    pub(crate) text: String,
    pub(crate) exit_code: u8,
}

impl Failure {
    /// A mistake that has no place in the program.
    pub(crate) fn new(message: impl Display) -> Self {
        Failure { text: console::message(Level::Error, message, None), exit_code: MISTAKE }
    }

    /// A command line that asks for what cannot be.
    pub(crate) fn usage(message: impl Display) -> Self {
        Failure { exit_code: USAGE, ..Failure::new(message) }
    }

    /// Prints the failure, and gives the exit code.
    pub(crate) fn report(self) -> u8 {
        console::tell(&self.text);
        self.exit_code
    }
}

impl From<finita_io::Error> for Failure {
    fn from(error: finita_io::Error) -> Self {
        Failure { text: console::message(Level::Error, &error, error.help()), exit_code: MISTAKE }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Failure::new(error)
    }
}

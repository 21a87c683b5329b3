//! The program that the command line names, and messages that point into it.

use std::io::Read;
use std::mem::ManuallyDrop;
use std::path::Path;
use std::sync::Arc;

use finita_db::{Code, Compiler, Diagnostic, Severity};
use finita_ir::{Origin, Program};

use crate::console::{self, Level};
use crate::failure::Failure;

pub(crate) struct Source {
    /// Never freed, since the process is about to end whenever this would be.
    pub(crate) compiler: ManuallyDrop<Compiler>,
}

impl Source {
    /// Reads the program at `path`. Any `queries` take the place of its own outputs.
    pub(crate) fn open(path: &Path, queries: &[String]) -> Result<Self, Failure> {
        let (name, bytes) = read(path)?;
        let text = str::from_utf8(&bytes).map_err(|fault| {
            let line = bytes[..fault.valid_up_to()].split(|&byte| byte == b'\n').count();
            Failure::new(format!(
                "{name}:{line}: this is not UTF-8, which a program must be saved as"
            ))
        })?;
        Ok(Source::of_text(name, text.strip_prefix('\u{feff}').unwrap_or(text), queries))
    }

    /// The program `text`, which messages call `name`.
    pub(crate) fn of_text(name: String, text: &str, queries: &[String]) -> Self {
        let mut compiler = Compiler::new();
        compiler.set_source(name, text);
        compiler.set_queries(queries);
        Source { compiler: ManuallyDrop::new(compiler) }
    }

    /// The errors, and the warnings if they are wanted.
    pub(crate) fn diagnostics(&self, warn: bool) -> Vec<Diagnostic> {
        let mut diagnostics = self.compiler.diagnostics();
        diagnostics.retain(|each| warn || each.severity == Severity::Error);
        diagnostics
    }

    /// Prints the diagnostics, and gives the program if it has no error.
    pub(crate) fn compile(&self, warn: bool) -> Result<Arc<Program>, Failure> {
        for diagnostic in self.diagnostics(warn) {
            console::tell(&self.compiler.render(&diagnostic, console::colour()));
        }
        self.compiler.shared_program().ok_or_else(Failure::reported)
    }

    /// Prints the errors, and gives the program with its views and dependencies as they are written.
    pub(crate) fn written(&self) -> Result<Arc<Program>, Failure> {
        self.compiler.written_program().map_or_else(|| self.compile(false), Ok)
    }

    /// A message that shows the clause of `origin`, if there is one.
    pub(crate) fn message(
        &self,
        origin: Option<Origin>,
        code: Code,
        text: &str,
        help: Option<&str>,
    ) -> String {
        let placed = origin.and_then(|origin| self.compiler.diagnostic_at(origin, code, text));
        let Some(mut diagnostic) = placed else {
            let level =
                if code.severity() == Severity::Error { Level::Error } else { Level::Warning };
            return console::message(level, text, help);
        };
        diagnostic.notes.extend(help.iter().flat_map(|help| help.lines()).map(str::to_owned));
        self.compiler.render(&diagnostic, console::colour())
    }
}

/// What messages call the file at `path`, and its contents. `-` is standard input.
pub(crate) fn read(path: &Path) -> Result<(String, Vec<u8>), Failure> {
    let (name, bytes) = if path == Path::new("-") {
        let mut bytes = Vec::new();
        ("<stdin>".to_owned(), std::io::stdin().read_to_end(&mut bytes).map(|_| bytes))
    } else {
        (path.display().to_string(), std::fs::read(path))
    };
    let bytes = bytes.map_err(|cause| Failure::new(format!("cannot read {name}: {cause}")))?;
    Ok((name, bytes))
}

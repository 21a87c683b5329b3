//! The program that the command line names, and messages that point into it.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use finita_db::{Code, Compiler, Diagnostic, Preprocessor, Severity};
use finita_io::Undecodable;
use finita_ir::{Origin, Program};

use crate::arguments::{Dialect, Times};
use crate::console::{self, Level};
use crate::executable;
use crate::failure::{Failure, LIMIT, MISTAKE};

/// The most bytes in one file of a program.
const FILE_LIMIT: u64 = 256 << 20;

pub(crate) struct Source {
    /// What messages call the program's own file.
    pub(crate) name: String,
    /// Freed only by [`close`](Self::close), since the process is otherwise about to end.
    pub(crate) compiler: ManuallyDrop<Compiler>,
}

impl Source {
    /// Reads the program at `path`. Any `queries` take the place of its own outputs.
    pub(crate) fn open(
        path: &Path,
        queries: &[String],
        dialect: &Dialect,
    ) -> Result<Self, Failure> {
        let (_, text) = executable::program_file(path, || {
            Ok::<_, Failure>((identity(path), read_program(path)?))
        })?;
        Ok(Source::in_dialect(name_of(path), &text, queries, dialect))
    }

    /// The same for a program that has been read.
    pub(crate) fn in_dialect(
        name: String,
        text: &str,
        queries: &[String],
        dialect: &Dialect,
    ) -> Self {
        let (mut compiler, mut preprocessor) = (Compiler::new(), preprocessor(dialect));
        preprocessor.loader =
            Some(Arc::new(|path| executable::program_file(path, || include(path))));
        compiler.set_preprocessor(preprocessor);
        compiler.set_pragmas(dialect.pragmas());
        compiler.set_source(&name, text);
        compiler.set_queries(queries);
        Source { name, compiler: ManuallyDrop::new(compiler) }
    }

    /// Frees it, for a command that goes on to other programs.
    pub(crate) fn close(self) {
        drop(ManuallyDrop::into_inner(self.compiler));
        executable::forget_files();
    }

    /// The folder that is `given` by a flag, or else by the pragma of that flag's name.
    pub(crate) fn folder<'a>(&'a self, given: &'a Option<PathBuf>, pragma: &'a str) -> &'a Path {
        given
            .as_deref()
            .unwrap_or_else(|| self.compiler.pragmas().get(pragma).unwrap_or(".").as_ref())
    }

    /// The program `text`, which messages call `name`.
    pub(crate) fn of_text(name: String, text: &str, queries: &[String]) -> Self {
        let mut compiler = Compiler::new();
        compiler.set_source(&name, text);
        compiler.set_queries(queries);
        Source { name, compiler: ManuallyDrop::new(compiler) }
    }

    /// The same program, compiled for these `times`.
    pub(crate) fn at(mut self, times: &Times) -> Result<Self, Failure> {
        for (flag, texts) in [("--now", &times.now), ("--as-of", &times.as_of)] {
            for text in texts.iter().filter(|text| flag == "--now" || *text != "now") {
                self.compiler.check_time(text).map_err(|cause| {
                    Failure::usage(format!("`{flag} {text}` gives no time: {cause}"))
                })?;
            }
        }
        if !times.now.is_empty() || !times.as_of.is_empty() {
            let mut clock = self.compiler.clock().clone();
            (clock.now, clock.as_of) = (times.now.clone(), times.as_of.clone());
            self.compiler.set_clock(clock);
        }
        Ok(self)
    }

    /// The errors, and the warnings if they are wanted.
    pub(crate) fn diagnostics(&self, warn: bool) -> Vec<Diagnostic> {
        let warn = warn && self.compiler.pragmas().get("no-warn").is_none();
        let mut diagnostics = self.compiler.diagnostics();
        diagnostics.retain(|each| warn || each.severity == Severity::Error);
        diagnostics
    }

    /// Prints the diagnostics, and gives the program if it has no error.
    pub(crate) fn compile(&self, warn: bool) -> Result<Arc<Program>, Failure> {
        self.compile_without(warn, None)
    }

    /// The same, but one kind of warning is left out.
    pub(crate) fn compile_without(
        &self,
        warn: bool,
        moot: Option<Code>,
    ) -> Result<Arc<Program>, Failure> {
        for diagnostic in self.diagnostics(warn).into_iter().filter(|it| Some(it.code) != moot) {
            console::tell(&self.compiler.render(&diagnostic, console::colour()));
        }
        self.compiler.shared_program().ok_or_else(|| self.rejected())
    }

    /// How a command ends once the program's errors have been printed.
    pub(crate) fn rejected(&self) -> Failure {
        let is_limit = self.diagnostics(false).iter().all(|error| error.code == Code::Limit);
        Failure { text: String::new(), exit_code: if is_limit { LIMIT } else { MISTAKE } }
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

/// What reads included files from disk, each time anew.
pub(crate) fn preprocessor(dialect: &Dialect) -> Preprocessor {
    let mut preprocessor = Preprocessor::default();
    (preprocessor.macros, preprocessor.folders) = (dialect.macros(), dialect.include_dirs.clone());
    preprocessor.loader = Some(Arc::new(include));
    preprocessor
}

/// The text of the program at `path`.
pub(crate) fn read_program(path: &Path) -> Result<String, Failure> {
    let (name, bytes) = read_bounded(path)?;
    decode(bytes, &name)
        .map_err(|fault| Failure::new(format!("{name}:{}: {}", fault.line, fault.message)))
}

/// As [`read`], for a file that may be no larger than a program.
pub(crate) fn read_bounded(path: &Path) -> Result<(String, Vec<u8>), Failure> {
    let (name, bytes) = read_up_to(path, FILE_LIMIT + 1)?;
    if bytes.len() as u64 > FILE_LIMIT {
        return Err(Failure::new(format!("{name}: {}", too_large())));
    }
    Ok((name, bytes))
}

fn name_of(path: &Path) -> String {
    if path == Path::new("-") { "<stdin>".to_owned() } else { path.display().to_string() }
}

/// The text of the file called `name`, whatever its encoding and its line ends.
fn decode(bytes: Vec<u8>, name: &dyn Display) -> Result<String, Undecodable> {
    static TOLD: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let (text, guessed) = finita_io::decode(bytes)?;
    if let (Some(charset), Ok(mut told)) = (guessed, TOLD.lock()) {
        let note = format!("{name} is not UTF-8, and is read as {charset}");
        if !told.contains(&note) {
            console::tell(&console::message(Level::Note, &note, None));
            told.push(note);
        }
    }
    Ok(text)
}

fn too_large() -> String {
    format!("it is larger than the limit of {} MiB for a file of a program", FILE_LIMIT >> 20)
}

fn include(path: &Path) -> io::Result<(PathBuf, String)> {
    let found = path.metadata()?;
    if !found.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    } else if found.len() > FILE_LIMIT {
        return Err(io::Error::other(too_large()));
    }
    Ok((identity(path), decode(std::fs::read(path)?, &path.display()).map_err(io::Error::other)?))
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// What messages call the file at `path`, and its contents. `-` is standard input.
pub(crate) fn read(path: &Path) -> Result<(String, Vec<u8>), Failure> {
    read_up_to(path, u64::MAX)
}

fn read_up_to(path: &Path, most: u64) -> Result<(String, Vec<u8>), Failure> {
    let mut bytes = Vec::new();
    let name = name_of(path);
    let outcome = if path == Path::new("-") {
        io::stdin().take(most).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|it| it.take(most).read_to_end(&mut bytes))
    };
    outcome.map_err(|cause| Failure::new(format!("cannot read {name}: {cause}")))?;
    Ok((name, bytes))
}

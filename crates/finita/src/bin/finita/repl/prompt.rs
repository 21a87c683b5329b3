//! Reads whole statements, with editing, history and completion on a terminal.

use std::io::{IsTerminal, stdin};
use std::path::PathBuf;

use finita_syntax::ast::DIRECTIVES;
use finita_syntax::{Problem, SyntaxKind};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Context, Editor, Helper};

use crate::console;
use crate::failure::Failure;

const COMMANDS: [&str; 8] = ["check", "clear", "drop", "help", "list", "load", "quit", "save"];

pub(super) struct Prompt {
    editor: Editor<Names, FileHistory>,
    pub(super) is_terminal: bool,
    history: Option<PathBuf>,
}

/// The relations that can be completed.
struct Names(Vec<String>);

impl Prompt {
    pub(super) fn new() -> Result<Self, Failure> {
        let config = Config::builder().completion_type(CompletionType::List).max_history_size(1000);
        let mut editor =
            config.and_then(|it| Editor::with_config(it.build())).map_err(Failure::new)?;
        editor.set_helper(Some(Names(Vec::new())));
        let is_terminal = stdin().is_terminal();
        let history = history_file().filter(|_| is_terminal);
        if is_terminal {
            console::tell(concat!(
                "Finita ",
                env!("CARGO_PKG_VERSION"),
                ". `:help` lists the commands.\n"
            ));
            _ = history.as_ref().map(|path| editor.load_history(path));
        }
        Ok(Prompt { editor, is_terminal, history })
    }

    pub(super) fn offer(&mut self, relations: Vec<String>) {
        self.editor.set_helper(Some(Names(relations)));
    }

    /// The next command or statements, or none at the end. On a terminal, an empty line ends a
    /// statement that is not whole, and Ctrl-C drops it.
    pub(super) fn read(&mut self) -> Result<Option<String>, Failure> {
        let mut input = String::new();
        loop {
            let sign = if input.is_empty() { "finita> " } else { "   ...> " };
            match self.editor.readline(if self.is_terminal { sign } else { "" }) {
                Ok(line) => {
                    input = input + &line + "\n";
                    if self.is_terminal && line.trim().is_empty() || is_whole(&input) {
                        self.remember(input.trim());
                        return Ok(Some(input));
                    }
                }
                Err(ReadlineError::Interrupted) => input.clear(),
                Err(ReadlineError::Eof) => return Ok(Some(input).filter(|it| !it.is_empty())),
                Err(cause) => {
                    return Err(Failure::new(format!("cannot read standard input: {cause}")));
                }
            }
        }
    }

    /// A history that cannot be kept is no reason to stop, and a password is never written to it.
    fn remember(&mut self, input: &str) {
        if finita_ir::hide_passwords(input) == input && self.editor.add_history_entry(input).is_ok()
        {
            _ = self.history.as_ref().map(|path| self.editor.append_history(path));
        }
    }
}

/// Whether no further line could mend `input`.
fn is_whole(input: &str) -> bool {
    let parse = finita_syntax::parse(input);
    let lacks_end = parse.findings().first().is_some_and(|it| match it.problem {
        Problem::MissingDot | Problem::Unexpected { found: SyntaxKind::End, .. } => {
            finita_syntax::parse(&input[it.range.end().into()..]).items().next().is_none()
        }
        _ => it.problem == Problem::UnclosedComment,
    });
    input.trim_start().starts_with(':') || !lacks_end
}

fn history_file() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
    let folder =
        variable("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
    std::fs::create_dir_all(folder.join("finita")).ok().map(|()| folder.join("finita/history"))
}

impl Completer for Names {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        context: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        if line.starts_with(":load ") || line.starts_with(":save ") {
            return FilenameCompleter::new().complete(line, at, context);
        }
        let start = line[..at]
            .trim_end_matches(|it: char| it.is_ascii_alphanumeric() || "_.".contains(it))
            .len();
        let all: Vec<String> = match (&line[..start], line[start..at].starts_with('.')) {
            (":", _) => COMMANDS.map(String::from).into(),
            (_, true) => DIRECTIVES.iter().map(|it| format!(".{it}")).collect(),
            _ => self.0.clone(),
        };
        let fitting = all.into_iter().filter(|it| it.starts_with(&line[start..at]));
        Ok((start, fitting.map(|it| Pair { display: it.clone(), replacement: it }).collect()))
    }
}

impl Hinter for Names {
    type Hint = String;
}

impl Highlighter for Names {}
impl rustyline::validate::Validator for Names {}
impl Helper for Names {}

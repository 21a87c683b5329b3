//! `finita repl`: a program that changes a statement at a time, and queries on it.
//!
//! Each query runs in a process of its own, so that one which is interrupted or takes all the
//! memory costs nothing but its answer.

mod prompt;
mod statements;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Instant;

use finita_db::{Code, Property, Severity};
use finita_syntax::ast::{Item, Node};

use self::prompt::Prompt;
use crate::arguments::Repl;
use crate::console::{self, Level};
use crate::failure::{Failure, MISTAKE};
use crate::run::{Outputs, Session};
use crate::source::{Source, read_program};

const HELP: &str = "\
edge(1, 2).          Add a fact, a rule or a directive; it may take several lines
?- edge(x, y).       Answer a query
:list [NAME]         Number the statements, or those that mention NAME
:drop N | STATEMENT  Remove a statement
:load FILE           Add the statements of a file
:save FILE           Write the program
:check               Show the warnings and the verdicts
:clear               Remove everything
:quit                Leave, as Ctrl-D does. Ctrl-C stops a query
";

struct State<'a> {
    arguments: &'a Repl,
    /// A program without errors.
    text: String,
    prompt: Prompt,
}

pub(crate) fn repl(arguments: &Repl) -> Result<(), Failure> {
    if let Some(query) = &arguments.answer {
        return answer(arguments, query);
    }
    let mut state = State { arguments, text: String::new(), prompt: Prompt::new()? };
    if let Some(path) = &arguments.program {
        state.change(read_program(path)?)?;
    }
    // Ctrl-C reaches this process as well as that of a query.
    signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::default())?;
    let mut has_failed = false;
    while let Some(input) = state.prompt.read()? {
        let input = input.trim();
        if matches!(input, ":quit" | ":q") {
            break;
        }
        has_failed |= state.obey(input).map_err(Failure::report).is_err();
    }
    if has_failed && !state.prompt.is_terminal { Err(silent()) } else { Ok(()) }
}

impl State<'_> {
    fn obey(&mut self, input: &str) -> Result<(), Failure> {
        let (word, operand) = input.split_once(char::is_whitespace).unwrap_or((input, ""));
        match (word, operand.trim()) {
            (":help", _) => console::print(HELP),
            (":list", name) => console::print(&statements::listing(&self.text, name)),
            (":drop", which) if !which.is_empty() => {
                let rest = statements::without(&self.text, which);
                self.change(rest.ok_or_else(|| {
                    Failure::new("there is no such statement; `:list` numbers them")
                })?)
            }
            (":load", file) if !file.is_empty() => self.add(&read_program(file.as_ref())?),
            (":save", file) if !file.is_empty() => {
                crate::format::replace(file.as_ref(), &self.text)
            }
            (":check", "") => self.check(),
            (":clear", "") => self.change(String::new()),
            _ if input.starts_with(':') => {
                Err(Failure::new(format!("`{input}` is no command; `:help` lists them")))
            }
            _ => self.enter(input),
        }
    }

    /// Adds the statements of `input`, and then answers its queries.
    fn enter(&mut self, input: &str) -> Result<(), Failure> {
        let (mut rest, mut queries) = (input.to_owned(), Vec::new());
        let items = Vec::from_iter(finita_syntax::parse(input).items());
        for query in items.iter().rev().filter(|it| matches!(it, Item::Query(_))) {
            queries.push(&input[query.range()]);
            rest.replace_range(std::ops::Range::<usize>::from(query.range()), "");
        }
        if !rest.trim().is_empty() {
            self.add(&rest)?;
        }
        queries.into_iter().rev().try_for_each(|query| self.ask(query))
    }

    fn add(&mut self, statements: &str) -> Result<(), Failure> {
        let lines = [self.text.trim_end(), statements.trim()];
        self.change(String::from_iter(
            lines.iter().filter(|it| !it.is_empty()).flat_map(|it| [it, "\n"]),
        ))
    }

    /// Makes `text` the program, unless it has an error.
    fn change(&mut self, text: String) -> Result<(), Failure> {
        let source = source(self.arguments, &text, &[])?;
        let is_added =
            |line| text.starts_with(self.text.trim_end()) && line > self.text.lines().count();
        let mut diagnostics = source.diagnostics(!self.arguments.settings.no_warn);
        // A relation is often empty until the next line, and an older warning has been seen.
        diagnostics.retain(|it| {
            it.severity == Severity::Error || it.code != Code::Empty && is_added(it.location.line)
        });
        diagnostics
            .iter()
            .for_each(|it| console::tell(&source.compiler.render(it, console::colour())));
        let is_sound = diagnostics.iter().all(|it| it.severity != Severity::Error);
        if is_sound {
            let names = source.compiler.schema().relations().map(|it| it.1.name.clone());
            self.prompt.offer(names.filter(|name| !name.contains(' ')).collect());
            self.text = text;
        }
        source.close();
        let help = diagnostics
            .iter()
            .any(|it| it.code == Code::Unbound)
            .then_some("a query starts with `?-`");
        let text = console::message(Level::Note, "the program is unchanged", help);
        if is_sound { Ok(()) } else { Err(Failure { text, exit_code: MISTAKE }) }
    }

    fn check(&self) -> Result<(), Failure> {
        let source = source(self.arguments, &self.text, &[])?;
        let outcome = crate::check::report(&source, &source.compiler.verdicts(Property::ALL), true);
        source.close();
        outcome
    }

    fn ask(&self, query: &str) -> Result<(), Failure> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["repl", &format!("--answer={query}")]).args(std::env::args_os().skip(2));
        let mut child = command.stdin(Stdio::piped()).spawn()?;
        // If it stops reading, it has said why.
        _ = child.stdin.take().map(|mut input| input.write_all(self.text.as_bytes()));
        if child.wait()?.success() { Ok(()) } else { Err(silent()) }
    }
}

fn answer(arguments: &Repl, query: &str) -> Result<(), Failure> {
    let (started, text) = (Instant::now(), read_program(Path::new("-"))?);
    let source = source(arguments, &text, &[query.to_owned()])?;
    let is_news = |it: &finita_db::Diagnostic| {
        it.severity == Severity::Error || it.location.file == "<query>"
    };
    for diagnostic in source.diagnostics(!arguments.settings.no_warn).into_iter().filter(is_news) {
        console::tell(&source.compiler.render(&diagnostic, console::colour()));
    }
    let program = &*source.compiler.optimised_program().ok_or_else(silent)?;
    let mut session = Session::new(&source, program, &arguments.settings, started)?;
    let facts = source.folder(&arguments.facts.fact_dir, "fact-dir");
    let outputs = Outputs::plan(program, [facts, Path::new("-")], &arguments.answers)?;
    let mut specification = session.evaluate(facts)?;
    session.write(outputs, &mut specification)
}

/// It goes by the name of the file that it started from, beside which its includes are.
fn source(arguments: &Repl, text: &str, queries: &[String]) -> Result<Source, Failure> {
    let name = arguments.program.as_ref().map_or("<prompt>".into(), |it| it.display().to_string());
    Source::in_dialect(name, text, queries, &arguments.dialect).at(&arguments.settings.times)
}

fn silent() -> Failure {
    Failure { text: String::new(), exit_code: MISTAKE }
}

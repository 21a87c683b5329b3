//! Times, intervals and history, through the library.

mod history;
mod paper;
mod periodic;
mod random;
mod values;

use finita::{Clock, Error, Options, Program};
use finita_db::Compiler;

/// The answers to `query` on 15 October 1992, as `a, b; c, d`.
fn ask(text: &str, query: &str) -> Result<String, Error> {
    ask_as_of(text, query, None)
}

fn ask_as_of(text: &str, query: &str, as_of: Option<&str>) -> Result<String, Error> {
    let mut clock = Clock::default();
    clock.now.push("1992-10-15T12:00:00".into());
    clock.as_of.extend(as_of.map(String::from));
    let program = Program::compile_at(&format!("{text}\n?- {query}."), clock)?;
    let answers = program.start(Options::default()).finish()?;
    let show = |row: Vec<_>| Vec::from_iter(row.iter().map(|it| program.display(it))).join(", ");
    Ok(Vec::from_iter(answers.query(0)?.map(show)).join("; ").replace('"', ""))
}

#[track_caller]
fn check(text: &str, query: &str, expected: &str) {
    assert_eq!(ask(text, query).as_deref(), Ok(expected), "{query}");
}

#[track_caller]
fn check_error(text: &str, query: &str, part: &str) {
    let message = ask(text, query).unwrap_err().to_string();
    assert!(message.contains(part), "{message}");
}

fn compiler(text: &str) -> Compiler {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", text);
    assert!(compiler.written_program().is_some(), "{text}\n{:#?}", compiler.diagnostics());
    compiler
}

//! The `finita` command. It is the only part of Finita that prints or exits.

mod allocator;
mod arguments;
mod check;
mod console;
mod eliminate;
mod executable;
mod failure;
mod format;
mod graph;
mod help;
mod import;
mod lsp;
mod repl;
mod run;
mod serve;
mod show;
mod source;
mod spec;
mod units;
mod why;

use std::process::ExitCode;

use finita_engine::Interner;

use arguments::Command;
use failure::{Failure, LIMIT};

fn main() -> ExitCode {
    let outcome = Interner::checked(|| perform(arguments::parse()))
        .unwrap_or_else(|limit| Err(Failure { exit_code: LIMIT, ..Failure::new(limit) }));
    outcome.map_or_else(|failure| failure.report().into(), |()| ExitCode::SUCCESS)
}

fn perform(command: Command) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Eliminate(arguments) => eliminate::eliminate(&arguments),
        Command::Graph(arguments) => graph::graph(&arguments),
        Command::Import(arguments) => import::import(&arguments),
        Command::Spec(arguments) => spec::spec(&arguments),
        Command::Ask(arguments) => spec::ask(&arguments),
        Command::Show(arguments) => show::show(&arguments),
        Command::Why(arguments) => why::why(&arguments),
        Command::WhyNot(arguments) => why::why_not(&arguments),
        Command::Fmt(arguments) => format::format(&arguments),
        Command::Repl(arguments) => repl::repl(&arguments),
        Command::Watch(arguments) => run::watch(&arguments),
        Command::Lsp(arguments) => lsp::lsp(&arguments),
        Command::Serve(arguments) => serve::serve(&arguments),
        Command::Explain { code } => help::explain(code),
        Command::Completions { shell } => help::completions(shell),
        Command::Man => help::man(),
    }
}

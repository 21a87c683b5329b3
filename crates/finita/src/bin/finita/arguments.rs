//! The command line.

mod engines;
mod souffle;
mod tools;

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::{ContextKind, Error, ErrorKind};
use clap::{Arg, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use finita_db::{Code, Property};

pub(crate) use self::engines::Engines;
pub(crate) use self::souffle::{Dialect, Driver, Libraries, Width};
pub(crate) use self::tools::{Fmt, Lsp, ProofFormat, Question, Repl, Serve, Why};
use crate::{executable, units};

/// A Datalog compiler and engine that runs Soufflé programs
#[derive(Parser)]
#[command(name = "finita", version, arg_required_else_help = true, args_override_self = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(after_help = "`finita PROGRAM` is short for `finita run PROGRAM`.")]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: Option<Run>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Evaluate a program
    Run(Run),
    /// Report a program's mistakes and whether it ends, without reading its facts
    Check(Check),
    /// Print a program after one of the compiler's passes
    Show(Show),
    /// Draw what an analysis sees in a program
    Graph(Graph),
    /// Save a finite description of a program's model
    Spec(Spec),
    /// Answer queries from a saved description alone
    Ask(Ask),
    /// Remove the quantifiers over predicates from a formula
    Eliminate(Eliminate),
    /// Print a scenario of another tool as a program
    Import(Import),
    /// Prove a fact, down to the rows that it rests on
    Why(Why),
    /// Show how far each rule gets towards a fact that does not hold
    WhyNot(Question),
    /// Give programs the standard layout
    Fmt(Fmt),
    /// Add and drop rules and ask queries at a prompt
    Repl(Repl),
    /// Run a program again whenever it or its facts change
    Watch(Run),
    /// Serve an editor on standard input and output
    Lsp(Lsp),
    /// Serve the workbench, for queries by forms in a browser
    Serve(Serve),
    /// Say what the code of an error or a warning means
    Explain {
        /// Such as E0401; without one, list them all
        #[arg(value_parser = tools::code)]
        code: Option<Code>,
    },
    /// Print a script with which a shell completes these commands
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Man,
}

#[derive(Args)]
// clap leaves the group of a struct that flattens others empty, and `finita PROGRAM` is known by it.
#[group(arg = "program")]
pub(crate) struct Run {
    /// The program; `-` reads it from standard input
    pub(crate) program: PathBuf,
    #[command(flatten)]
    pub(crate) facts: Facts,
    /// Where `.output` writes files; `-` prints the relations instead [default: .]
    #[arg(short = 'D', long, alias = "output", value_name = "DIR")]
    pub(crate) output_dir: Option<PathBuf>,
    /// Answer this query in place of the program's queries and outputs; may be repeated
    #[arg(short, long = "query", value_name = "BODY", allow_hyphen_values = true)]
    pub(crate) queries: Vec<String>,
    #[command(flatten)]
    pub(crate) answers: Answers,
    /// Estimate the rows of each relation and the work for them, without running
    #[arg(long, conflicts_with = "count")]
    pub(crate) cost: bool,
    #[command(flatten)]
    pub(crate) engines: Engines,
    #[command(flatten)]
    pub(crate) settings: Settings,
    #[command(flatten)]
    pub(crate) dialect: Dialect,

    #[command(flatten)]
    pub(crate) driver: Driver,
}

#[derive(Args)]
pub(crate) struct Facts {
    /// Where `.input` looks for files [default: .]
    #[arg(short = 'F', long, alias = "facts", value_name = "DIR")]
    pub(crate) fact_dir: Option<PathBuf>,
}

/// How much of each answer is printed.
#[derive(Args)]
pub(crate) struct Answers {
    /// Print only how many rows each query and output has
    #[arg(long)]
    pub(crate) count: bool,
    /// Print only the N least answers to each query, shallow terms first
    #[arg(long, value_name = "N")]
    pub(crate) limit: Option<usize>,
}

/// How a program is evaluated.
#[derive(Args, Default)]
pub(crate) struct Settings {
    /// Threads to use; `auto` is one for each core
    #[arg(short, long, value_name = "N", default_value = "auto", value_parser = units::threads)]
    pub(crate) jobs: usize,
    /// Let `number` wrap around on overflow
    #[arg(long)]
    pub(crate) wrap: bool,
    /// Stop at this much memory, such as 512M or 2G [default: most of what is available]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes)]
    pub(crate) max_memory: Option<u64>,
    /// Stop once the rules have derived more tuples than this, or a description has more pieces
    #[arg(long, value_name = "N")]
    pub(crate) max_tuples: Option<u64>,
    /// Stop after this long, such as 30, 1.5s or 2m
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    pub(crate) timeout: Option<Duration>,
    #[command(flatten)]
    pub(crate) times: Times,
    /// Report the time and the tuples of each rule
    #[arg(long)]
    pub(crate) profile: bool,
    /// Print no warnings
    #[arg(short = 'w', long)]
    pub(crate) no_warn: bool,

    #[command(flatten)]
    pub(crate) libraries: Libraries,
}

/// The times that a program is compiled for.
#[derive(Args, Default)]
pub(crate) struct Times {
    /// What "now" means, such as 2024-05-01T12:00; may be given for each calendar [default: UTC]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub(crate) now: Vec<String>,
    /// See the `.recorded` rows that were on record then [default: now]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub(crate) as_of: Vec<String>,
}

#[derive(Args)]
pub(crate) struct Spec {
    /// The program; `-` reads it from standard input
    pub(crate) program: PathBuf,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
    /// How to describe the infinite relations
    #[arg(long, default_value = "graph")]
    pub(crate) form: SpecForm,
    #[command(flatten)]
    pub(crate) facts: Facts,
    #[command(flatten)]
    pub(crate) settings: Settings,

    #[command(flatten)]
    pub(crate) dialect: Dialect,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum SpecForm {
    /// JSON for `finita ask`
    Graph,
    /// A program of facts, equations and fixed rules, for `finita run`
    Equations,
}

#[derive(Args)]
pub(crate) struct Ask {
    /// A file that `finita spec` or an `.output` wrote; `-` reads it from standard input
    pub(crate) file: PathBuf,
    /// A query to answer; may be repeated
    #[arg(short, long = "query", value_name = "BODY", allow_hyphen_values = true, required = true)]
    pub(crate) queries: Vec<String>,
    #[command(flatten)]
    pub(crate) answers: Answers,
    #[command(flatten)]
    pub(crate) settings: Settings,
}

#[derive(Args)]
pub(crate) struct Check {
    /// The program; `-` reads it from standard input
    pub(crate) program: PathBuf,
    /// Print the findings as JSON on standard output
    #[arg(long)]
    pub(crate) json: bool,
    /// Exit with 3 unless every verdict on this property is yes; may be repeated
    #[arg(long, value_name = "PROPERTY", value_delimiter = ',', value_parser = property())]
    pub(crate) deny: Vec<Property>,
    #[command(flatten)]
    pub(crate) times: Times,
    /// Leave warnings out
    #[arg(short = 'w', long)]
    pub(crate) no_warn: bool,

    #[command(flatten)]
    pub(crate) dialect: Dialect,
}

#[derive(Args)]
pub(crate) struct Show {
    pub(crate) stage: Stage,
    /// The program; `-` reads it from standard input
    pub(crate) program: PathBuf,
    /// Put this query in place of the program's queries and outputs; may be repeated
    #[arg(short, long = "query", value_name = "BODY", allow_hyphen_values = true)]
    pub(crate) queries: Vec<String>,
    #[command(flatten)]
    pub(crate) facts: Facts,

    #[command(flatten)]
    pub(crate) times: Times,

    #[command(flatten)]
    pub(crate) dialect: Dialect,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Stage {
    /// The lossless syntax tree
    Cst,
    /// The typed rules of the core language
    Ir,
    /// Data functions as relations with an `.fd`, their rules in flat and uniform normal form
    Flat,
    /// Functional rules with one infinite variable each, under one constructor at most
    Normal,
    /// The same, with a constructor of one argument for each use that the facts make of a wider one
    Pure,
    /// Views and dependencies as rules that name unknown values by Skolem terms
    Inverse,
    /// The same answers from plain Datalog over the sources, without function symbols
    Rewritten,
    /// Each theory's definitions and coherence conditions, and the rules for them
    Compiled,
    /// Rules that derive only what the constants of the queries lead to
    Magic,
    /// The strata, and the steps of each rule
    Plan,
    /// Tables, views and queries for SQLite and PostgreSQL
    Sql,
}

#[derive(Args)]
pub(crate) struct Eliminate {
    /// The formula, such as 'exists P: P(a) & !P(b)'; `-` reads it from standard input
    #[arg(allow_hyphen_values = true)]
    pub(crate) formula: String,
    /// How to write the result
    #[arg(long, default_value = "ascii")]
    pub(crate) format: FormulaFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum FormulaFormat {
    /// As a theory writes it
    Ascii,
    /// For theorem provers
    Tptp,
    /// For LaTeX's mathematics mode
    Latex,
}

#[derive(Args)]
pub(crate) struct Graph {
    pub(crate) kind: GraphKind,
    /// The program; `-` reads it from standard input
    pub(crate) program: PathBuf,
    /// What to print on standard output
    #[arg(long, default_value = "dot")]
    pub(crate) format: GraphFormat,
    /// Put this query in place of the program's queries and outputs; may be repeated
    #[arg(short, long = "query", value_name = "BODY", allow_hyphen_values = true)]
    pub(crate) queries: Vec<String>,
    #[command(flatten)]
    pub(crate) facts: Facts,

    #[command(flatten)]
    pub(crate) times: Times,

    #[command(flatten)]
    pub(crate) dialect: Dialect,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum GraphKind {
    /// Which relations feed which
    Dependencies,
    /// How values flow between columns, and where they may grow
    Growth,
    /// The arguments, variables and finiteness constraints of linear recursive rules
    Avf,
    /// The automaton of each `.fc` on a derived relation
    Nfa,
    /// The rule/goal tree that proves or refutes each such `.fc`
    RuleGoal,
    /// The states that describe each infinite relation, or the answers to `-q`
    Clusters,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum GraphFormat {
    /// Input for Graphviz
    Dot,
    /// A finished picture
    Svg,
}

#[derive(Args)]
pub(crate) struct Import {
    pub(crate) format: ImportFormat,
    /// The scenario's folder
    #[arg(value_name = "DIR")]
    pub(crate) folder: PathBuf,
    /// Which of its sizes of data to read, such as 10k
    #[arg(long, value_name = "NAME")]
    pub(crate) size: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum ImportFormat {
    /// The common format of ChaseBench
    Chasebench,
}

/// The commands and their flags.
pub(crate) fn grammar() -> clap::Command {
    // These share their flags with other commands, and refuse some.
    let refused: [(_, &[_]); 2] = [
        ("watch", &["cost", "executable", "engine", "changes", "hosts", "process", "peer_timeout"]),
        ("ask", &["as_of"]),
    ];
    refused.into_iter().fold(Arguments::command(), |grammar, (command, flags)| {
        let hide = |flag: Arg| {
            if flags.iter().any(|it| flag.get_id() == it) { flag.hide(true) } else { flag }
        };
        grammar.mut_subcommands(|it| if it.get_name() == command { it.mut_args(hide) } else { it })
    })
}

/// The command that was asked for. On wrong usage, `--help` or `--version` this prints and exits.
pub(crate) fn parse() -> Command {
    let grammar = grammar().args(souffle::refused());
    let grammar = grammar.mut_subcommands(|each| each.args(souffle::refused()));
    let matches = grammar.try_get_matches_from(executable::arguments());
    let matches = matches.unwrap_or_else(|failure| reword(failure).exit());
    match Arguments::from_arg_matches(&matches) {
        Ok(Arguments { command, run }) => {
            command.or(run.map(Command::Run)).expect("a command or a program is required")
        }
        Err(failure) => failure.exit(),
    }
}

/// clap takes a mistyped command for the program, and then blames the word after it.
fn reword(failure: Error) -> Error {
    let (Some(extra), Some(first)) =
        (failure.get(ContextKind::InvalidSubcommand), std::env::args_os().nth(1))
    else {
        return failure;
    };
    let mut grammar = Arguments::command();
    let commands = Vec::from_iter(grammar.get_subcommands().map(|each| each.get_name()));
    let message = if commands.contains(&extra.to_string().as_str()) {
        format!("the command `{extra}` must come first")
    } else if first.as_encoded_bytes().starts_with(b"-") || Path::new(&first).is_file() {
        format!("unexpected argument `{extra}`: a run takes one program")
    } else {
        format!("unknown command `{}`; the commands are {}", first.display(), commands.join(", "))
    };
    grammar.error(ErrorKind::InvalidSubcommand, message)
}

fn property() -> impl TypedValueParser<Value = Property> {
    PossibleValuesParser::new(Property::ALL.iter().map(|each| each.as_str())).map(|name| {
        *Property::ALL.iter().find(|each| each.as_str() == name).expect("clap has checked the name")
    })
}

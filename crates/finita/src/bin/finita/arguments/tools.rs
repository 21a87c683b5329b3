//! The flags of the tools around the language.

use std::net::IpAddr;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use finita_db::Code;

use super::{Answers, Dialect, Facts, Settings};

#[derive(Args)]
pub(crate) struct Why {
    #[command(flatten)]
    pub(crate) question: Question,
    /// Show every turn of a repeated step
    #[arg(long)]
    pub(crate) full: bool,
}

#[derive(Args)]
pub(crate) struct Question {
    /// The program; `-` reads it from standard input
    pub(crate) program: PathBuf,
    /// A fact such as 'path("a", "c")', or any query
    #[arg(allow_hyphen_values = true)]
    pub(crate) fact: String,
    /// What to print on standard output
    #[arg(long, default_value = "text", default_value_if("json", "true", "json"))]
    pub(crate) format: ProofFormat,
    /// Short for `--format json`
    #[arg(long, id = "json", conflicts_with = "format")]
    _json: bool,
    #[command(flatten)]
    pub(crate) facts: Facts,
    #[command(flatten)]
    pub(crate) settings: Settings,
    #[command(flatten)]
    pub(crate) dialect: Dialect,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum ProofFormat {
    /// An indented tree
    Text,
    /// A list of lines that refer to each other
    Json,
    /// A finished picture
    Svg,
    /// Input for Graphviz
    Dot,
}

#[derive(Args)]
pub(crate) struct Fmt {
    /// Programs, or folders of `.dl` files; `-` formats standard input to standard output
    #[arg(required = true, value_name = "PATH")]
    pub(crate) paths: Vec<PathBuf>,
    /// Change nothing, but list the files that would change, and exit with 1 if there are any
    #[arg(long)]
    pub(crate) check: bool,
    #[command(flatten)]
    pub(crate) dialect: Dialect,
}

#[derive(Args)]
pub(crate) struct Repl {
    /// A program to start from. Its file is not changed
    pub(crate) program: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) facts: Facts,
    #[command(flatten)]
    pub(crate) answers: Answers,
    #[command(flatten)]
    pub(crate) settings: Settings,
    #[command(flatten)]
    pub(crate) dialect: Dialect,
    /// Makes this the process that answers one query of a prompt, on the program on standard input.
    #[arg(long, hide = true)]
    pub(crate) answer: Option<String>,
}

#[derive(Args)]
pub(crate) struct Lsp {
    #[command(flatten)]
    pub(crate) dialect: Dialect,
    /// Some editors always pass this.
    #[arg(long = "stdio", hide = true)]
    _stdio: bool,
}

#[derive(Args)]
#[command(mut_arg("timeout", |it| it.default_value("30s").help("Stop a request after this long")))]
#[command(mut_arg("max_memory", |it| it.default_value("2G").help("Stop a request at this much memory")))]
pub(crate) struct Serve {
    /// The program to ask; without one the page offers examples. Its file is not changed
    pub(crate) program: Option<PathBuf>,
    /// The port; 0 takes any free one
    #[arg(long, value_name = "N", default_value_t = 7070)]
    pub(crate) port: u16,
    /// The address; any but a loopback one needs --access
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    pub(crate) host: IpAddr,
    /// A file that gives each user a token and sources, as `NAME TOKEN SOURCE...`
    #[arg(long, value_name = "FILE")]
    pub(crate) access: Option<PathBuf>,
    /// Where forms are saved [default: the program's name with .workbench.json]
    #[arg(long, value_name = "FILE")]
    pub(crate) workbook: Option<PathBuf>,
    /// How many requests are worked on at once
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) workers: u16,
    #[command(flatten)]
    pub(crate) facts: Facts,
    #[command(flatten)]
    pub(crate) settings: Settings,
    #[command(flatten)]
    pub(crate) dialect: Dialect,
    /// Makes this the process that does one job of a server, which is on standard input.
    #[arg(long, hide = true)]
    pub(crate) worker: bool,
}

pub(super) fn code(text: &str) -> Result<Code, &'static str> {
    let found = Code::ALL.iter().find(|code| code.as_str().eq_ignore_ascii_case(text));
    found.copied().ok_or("there is no such code; `finita explain` lists them")
}

//! The flags that scripts written for Soufflé pass.

use std::ffi::OsStr;
use std::path::PathBuf;

use clap::builder::TypedValueParser;
use clap::error::{Error, ErrorKind};
use clap::{Arg, Args, ValueEnum};
use finita_db::Pragmas;

/// How the text of a program is read.
#[derive(Args, Default)]
pub(crate) struct Dialect {
    /// Where else to look for included files; may be repeated
    #[arg(short = 'I', long = "include-dir", value_name = "DIR")]
    pub(crate) include_dirs: Vec<PathBuf>,

    /// Define macros, as in "DEBUG DEPTH=2"; may be repeated
    #[arg(short = 'M', long = "macro", value_name = "MACROS")]
    macros: Vec<String>,

    /// Allow what older versions of Soufflé did
    #[arg(long)]
    legacy: bool,

    /// Set what a `.pragma` sets; may be repeated
    #[arg(short = 'P', long = "pragma", value_name = "KEY[:VALUE]")]
    pragmas: Vec<String>,

    /// Store these relations although they are `inline`
    #[arg(long, value_name = "RELATIONS")]
    inline_exclude: Option<String>,

    /// Apply magic sets to these relations, or to all with `*`, even without a query
    #[arg(short = 'm', long, value_name = "RELATIONS")]
    magic_transform: Option<String>,

    /// Never apply magic sets to these relations
    #[arg(long, value_name = "RELATIONS")]
    magic_transform_exclude: Option<String>,

    // The preprocessor is built in, and leaves alone a text that does not need it.
    #[arg(long = "no-preprocessor", hide = true)]
    _no_preprocessor: bool,
    #[arg(long = "preprocessor", hide = true)]
    _preprocessor: Option<String>,
}

/// Where the code of functors is.
#[derive(Args, Default)]
pub(crate) struct Libraries {
    /// Take functors from libNAME.so; may be repeated [default: functors]
    #[arg(short = 'l', long = "libraries", value_name = "NAME")]
    pub(crate) names: Vec<String>,

    /// Where to look for such libraries; may be repeated [default: .]
    #[arg(short = 'L', long = "library-dir", value_name = "DIR")]
    pub(crate) folders: Vec<String>,

    /// The size of the numbers that those libraries were built for
    #[arg(long = "functor-bits", value_name = "BITS", default_value = "64")]
    pub(crate) width: Width,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(crate) enum Width {
    #[value(name = "32")]
    Narrow,
    #[default]
    #[value(name = "64")]
    Wide,
}

/// What a run does in place of Soufflé's compiler.
#[derive(Args)]
pub(crate) struct Driver {
    /// Do not run, but leave an executable that does, and that takes the same flags
    #[arg(short = 'o', long = "dl-program", value_name = "FILE")]
    pub(crate) executable: Option<PathBuf>,

    /// Run even with -o; there is nothing to compile
    #[arg(short = 'c', long, short_alias = 'C', alias = "compile-many")]
    pub(crate) compile: bool,

    #[arg(long, hide = true)]
    pub(crate) parse_errors: bool,
    #[arg(long = "wno", hide = true)]
    pub(crate) silenced: Vec<String>,
    #[arg(short = 'p', long, hide = true)]
    pub(crate) profile_log: Option<String>,

    // These tune Soufflé's optimiser and its messages, and cannot change an answer.
    #[arg(short = 'a', long = "auto-schedule", hide = true)]
    _auto_schedule: Option<String>,
    #[arg(short = 'z', long = "disable-transformers", hide = true)]
    _disable_transformers: Option<String>,
    #[arg(short = 'W', long = "warn", hide = true)]
    _warn: Vec<String>,
    #[arg(short = 'v', long = "verbose", aliases = ["emit-statistics", "profile-frequency"], hide = true)]
    _verbose: bool,
}

impl Dialect {
    /// Each as `NAME` or `NAME=TEXT`.
    pub(crate) fn macros(&self) -> Vec<String> {
        self.macros.iter().flat_map(|list| list.split_whitespace()).map(str::to_owned).collect()
    }

    pub(crate) fn pragmas(&self) -> Pragmas {
        let mut pragmas = Pragmas::default();
        for (key, value) in self.pragmas.iter().map(|it| it.split_once(':').unwrap_or((it, ""))) {
            pragmas.add(key, value);
        }
        let flags = [
            ("legacy", self.legacy.then_some("")),
            ("inline-exclude", self.inline_exclude.as_deref()),
            ("magic-transform", self.magic_transform.as_deref()),
            ("magic-transform-exclude", self.magic_transform_exclude.as_deref()),
        ];
        flags
            .into_iter()
            .filter_map(|(key, value)| Some((key, value?)))
            .for_each(|(key, value)| pragmas.add(key, value));
        pragmas
    }
}

const NO_CODE: &str = "Finita generates no C++; `-o FILE` leaves an executable, and Rust programs can use the library";

/// Flags for what Finita does not make, each with what comes closest.
const REFUSED: &[(&str, Option<char>, &str)] = &[
    ("debug-report", Some('r'), "`finita show` prints the program after each pass"),
    ("generate", Some('g'), NO_CODE),
    ("generate-many", Some('G'), NO_CODE),
    ("generate-namespace", Some('N'), NO_CODE),
    ("live-profile", None, "`--profile` reports on each rule after the run"),
    ("provenance", Some('t'), "a run keeps no proofs"),
    ("show", None, "`finita show` prints the program after each pass, and `finita graph` draws it"),
    ("swig", Some('s'), NO_CODE),
];

pub(super) fn refused() -> impl Iterator<Item = Arg> {
    REFUSED.iter().map(|&(long, short, advice)| {
        let flag = Arg::new(long).long(long).short(short).hide(true);
        flag.num_args(0..=1).default_missing_value("").value_parser(Refusal(advice))
    })
}

/// Fails as soon as its flag is met, before what follows can be taken for something else.
#[derive(Clone)]
struct Refusal(&'static str);

impl TypedValueParser for Refusal {
    type Value = ();

    fn parse_ref(&self, _: &clap::Command, flag: Option<&Arg>, _: &OsStr) -> Result<(), Error> {
        let flag = flag.expect("it parses only the values of flags");
        let short = flag.get_short().map(|short| format!(" (`-{short}`)")).unwrap_or_default();
        let message =
            format!("Soufflé's `--{}`{short} is not supported\n  = {}\n", flag.get_id(), self.0);
        Err(Error::raw(ErrorKind::UnknownArgument, message))
    }
}

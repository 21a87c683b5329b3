//! Reads `.input`, `.output` and `.printsize`, with their options.

use finita_ir::{Channel, Delimited, Encoding, Sink};
use finita_syntax::ast::{self, Node};
use rustc_hash::FxHashSet;

use super::Reader;
use crate::{Feature, Namespace, Problem, Span, suggest};

/// The values of `IO` that are evaluated.
pub(crate) const CHANNELS: &[&str] = &["file", "json", "jsonfile", "sqlite", "stdin", "stdout"];
const UNSUPPORTED_CHANNELS: &[&str] = &["cells", "jsonl", "parquet", "source", "table"];

const OPTIONS: &[&str] = &[
    "IO",
    "attributeNames",
    "columns",
    "compress",
    "dateformat",
    "dbname",
    "delimiter",
    "filename",
    "format",
    "headers",
    "name",
    "rfc4180",
];

/// A request to read or write a relation whose name is not resolved.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Transfer {
    pub(crate) relation: String,
    pub(crate) span: Span,
    pub(crate) direction: Direction,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    In(Delimited),
    Out(Sink),
}

impl Reader {
    pub(super) fn directive(&mut self, directive: &ast::Directive) -> Option<()> {
        let word = directive.token()?;
        if word.text() == ".limitsize" {
            return self.size_limit(directive);
        }
        let is_input = word.text() == ".input";
        let prints_size = |option: ast::Parameter| {
            option.key().is_some_and(|key| key.text() == "IO")
                && option.value().is_some_and(|value| value == "stdoutprintsize")
        };
        let format = match word.text() {
            ".printsize" => None,
            ".output" if directive.parameters().any(prints_size) => None,
            _ => Some(self.format(directive, is_input)?),
        };
        for name in directive.relations() {
            let relation = self.relation_text(name.text());
            match format.clone() {
                Some(format) if is_input => {
                    self.transfer(relation, name.range(), Direction::In(format));
                }
                format => {
                    self.output(relation, name.range(), format.map_or(Sink::Size, Sink::Rows))
                }
            }
        }
        Some(())
    }

    fn format(&mut self, directive: &ast::Directive, is_input: bool) -> Option<Delimited> {
        let options =
            directive.parameters().map(|each| Some((each.key()?.text(), each.value()?, each)));
        let mut options: Vec<_> = options.collect::<Option<_>>()?;
        // `IO` says what the others mean, and some of the others depend on each other.
        options.sort_by_key(|(key, ..)| {
            ["IO", "rfc4180", "compress", "name", "dbname"].map(|first| key != first)
        });
        let mut format = Delimited::default();
        for (key, value, parameter) in options {
            if let Err(problem) = set_option(&mut format, &key, value, is_input) {
                let goes_on = problem.is_warning();
                self.report(parameter.range(), problem);
                goes_on.then_some(())?;
            }
        }
        Some(format)
    }
}

fn set_option(
    format: &mut Delimited,
    key: &str,
    value: String,
    input: bool,
) -> Result<(), Problem> {
    let flag = |key| value.parse().map_err(|_| Problem::OptionValue(key, "`true` or `false`"));
    match key {
        "IO" => (format.channel, format.encoding) = channel(value, input)?,
        "filename" | "dbname" | "name" | "compress" if format.channel == Channel::Standard => {}
        "filename" | "dbname" if value.is_empty() => {
            return Err(Problem::OptionValue("filename", "a path"));
        }
        "dbname" if !matches!(format.encoding, Encoding::Sqlite { .. }) => {}
        "filename" | "dbname" => format.channel = Channel::File(value),
        "name" => {
            format.channel = Channel::File(format!("{value}.{}", format.extension(input)));
            if let Encoding::Sqlite { table } = &mut format.encoding {
                *table = Some(value);
            }
        }
        // Soufflé compresses whatever the value is.
        "compress" => format.compress = !input && format.encoding == Encoding::Text,
        "attributeNames" => format.header = Some(value.replace("\\t", "\t")),
        "format" if let Encoding::Json { objects } = &mut format.encoding => match value.as_str() {
            "list" | "object" => *objects = value == "object",
            _ => return Err(Problem::OptionValue("format", "`list` or `object`")),
        },
        "headers" => format.headers = flag("headers")?,
        "rfc4180" => format.rfc4180 = flag("rfc4180")?,
        "delimiter" if value.is_empty() => {
            return Err(Problem::OptionValue("delimiter", "one character or more"));
        }
        "delimiter" if format.rfc4180 && value.contains('"') => {
            return Err(Problem::OptionValue("delimiter", "free of quotes under `rfc4180`"));
        }
        // Soufflé unescapes options a second time, and programs rely on it for tabs.
        "delimiter" => format.delimiter = Some(value.replace("\\t", "\t")),
        "columns" if input && !value.is_empty() => format.columns = Some(columns(&value)?),
        "columns" => {}
        "dateformat" if input => {
            let allowed = "`dmy`, `mdy`, `ymd`, or a pattern with a year such as \"%d/%m/%y\"";
            let known = finita_time::DateFormat::new(&value);
            format.date_format = Some(known.ok_or(Problem::OptionValue("dateformat", allowed))?);
        }
        _ => return Err(Problem::UnknownOption(key.into(), suggest(key, OPTIONS.iter().copied()))),
    }
    Ok(())
}

fn channel(value: String, input: bool) -> Result<(Channel, Encoding), Problem> {
    match (value.as_str(), input) {
        ("file", _) => Ok((Channel::DefaultFile, Encoding::Text)),
        ("stdin", true) | ("stdout", false) => Ok((Channel::Standard, Encoding::Text)),
        ("json", _) => Ok((Channel::Standard, Encoding::Json { objects: false })),
        ("jsonfile", _) => Ok((Channel::DefaultFile, Encoding::Json { objects: false })),
        ("sqlite", _) => Ok((Channel::DefaultFile, Encoding::Sqlite { table: None })),
        ("stdout", true) => Err(Problem::OptionValue("IO", "`file` or `stdin` for an input")),
        ("stdin", false) => Err(Problem::OptionValue("IO", "`file` or `stdout` for an output")),
        (other, _) if UNSUPPORTED_CHANNELS.contains(&other) => {
            Err(Problem::Unsupported(Feature::Word(format!("IO={other}"))))
        }
        _ => Err(Problem::Undefined(Namespace::Channel, value)),
    }
}

fn columns(value: &str) -> Result<Vec<usize>, Problem> {
    let mut seen = FxHashSet::default();
    let fields =
        value.split(':').map(|field| field.trim().parse().ok().filter(|n| seen.insert(*n)));
    let allowed = "different field numbers from 0, as in \"2:0\"";
    fields.collect::<Option<_>>().ok_or(Problem::OptionValue("columns", allowed))
}

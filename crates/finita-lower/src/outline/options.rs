//! What each option of `.input` and `.output` means.

use finita_ir::{Channel, Delimited, Encoding, Source};
use rustc_hash::FxHashSet;

use crate::{Namespace, Problem, suggest};

/// The values of `IO`.
pub(crate) const CHANNELS: &[&str] = &[
    "cells", "file", "json", "jsonfile", "jsonl", "parquet", "source", "sqlite", "stdin", "stdout",
    "table",
];

const OPTIONS: &[&str] = &[
    "IO",
    "attributeNames",
    "bom",
    "columns",
    "compress",
    "dateformat",
    "dbname",
    "decimal",
    "delimiter",
    "encoding",
    "filename",
    "format",
    "headers",
    "name",
    "null",
    "rfc4180",
    "sheet",
    "skipnull",
    "source",
    "spreadsheet",
    "table",
];

pub(super) fn set_option(
    format: &mut Delimited,
    key: &str,
    value: String,
    input: bool,
) -> Result<(), Problem> {
    let flag = |key| value.parse().map_err(|_| Problem::OptionValue(key, "`true` or `false`"));
    let (is_positional, conventions) = (format.encoding.is_positional(), &mut format.conventions);
    match key {
        "IO" => (format.channel, format.encoding) = channel(value, input)?,
        "filename" | "dbname" | "name" | "compress" if format.channel == Channel::Standard => {}
        "filename" | "name" if format.encoding.source().is_some() => {
            return Err(Problem::OptionValue("table", "used to choose within a `.source`"));
        }
        "source" => {
            return Err(Problem::OptionValue("IO", "`source` or `cells` to use a `.source`"));
        }
        "table" if value.is_empty() => return Err(Problem::OptionValue("table", "a name")),
        "table" if let Encoding::Source { table, .. } = &mut format.encoding => *table = value,
        "table" if let Encoding::Cells { table, .. } = &mut format.encoding => *table = Some(value),
        "filename" | "dbname" if value.is_empty() => {
            return Err(Problem::OptionValue("filename", "a path"));
        }
        "dbname" if !matches!(format.encoding, Encoding::Sqlite { .. }) => {}
        "filename" | "dbname" => {
            let is_text = matches!(format.encoding, Encoding::Table | Encoding::JsonLines);
            format.compress |= !input && is_text && value.ends_with(".gz");
            format.channel = Channel::File(value);
        }
        "name" => {
            format.channel = Channel::File(format!("{value}.{}", format.extension(input)));
            if let Encoding::Sqlite { table } = &mut format.encoding {
                *table = Some(value);
            }
        }
        "compress" if matches!(format.encoding, Encoding::Table | Encoding::JsonLines) => {
            format.compress = flag("compress")? && !input;
        }
        // Soufflé compresses whatever the value is.
        "compress" => format.compress = !input && format.encoding == Encoding::Text,
        "attributeNames" => format.header = Some(value.replace("\\t", "\t")),
        "format" if let Encoding::Json { objects } = &mut format.encoding => match value.as_str() {
            "list" | "object" => *objects = value == "object",
            _ => return Err(Problem::OptionValue("format", "`list` or `object`")),
        },
        "headers" => {
            format.headers = flag("headers")?;
            conventions.has_no_header = !format.headers;
        }
        "rfc4180" => {
            format.rfc4180 = flag("rfc4180")?;
            conventions.has_no_quotes = !format.rfc4180;
        }
        "skipnull" if input => conventions.skips_null = flag("skipnull")?,
        "spreadsheet" => conventions.spreadsheet = Some(flag("spreadsheet")?),
        "bom" if !input => conventions.has_mark = flag("bom")?,
        "null" if input => conventions.null = Some(value),
        "sheet" if input => conventions.sheet = Some(value),
        "encoding" if input => conventions.charset = Some(value),
        "decimal" if input => match value.as_bytes() {
            &[mark @ (b'.' | b',')] => conventions.decimal = Some(mark),
            _ => return Err(Problem::OptionValue("decimal", "\".\" or \",\"")),
        },
        "columns" if !is_positional && (!input || value.contains(char::is_alphabetic)) => {
            conventions.names = Some(value.split(':').map(String::from).collect());
        }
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
    let source = Source::new("", "");
    match (value.as_str(), input) {
        ("file", _) => Ok((Channel::DefaultFile, Encoding::Text)),
        ("stdin", true) | ("stdout", false) => Ok((Channel::Standard, Encoding::Text)),
        ("json", _) => Ok((Channel::Standard, Encoding::Json { objects: false })),
        ("jsonfile", _) => Ok((Channel::DefaultFile, Encoding::Json { objects: false })),
        ("sqlite", _) => Ok((Channel::DefaultFile, Encoding::Sqlite { table: None })),
        ("stdout", true) => Err(Problem::OptionValue("IO", "`file` or `stdin` for an input")),
        ("stdin", false) => Err(Problem::OptionValue("IO", "`file` or `stdout` for an output")),
        ("table", _) => Ok((Channel::DefaultFile, Encoding::Table)),
        ("jsonl", _) => Ok((Channel::DefaultFile, Encoding::JsonLines)),
        ("parquet", _) => Ok((Channel::DefaultFile, Encoding::Parquet)),
        ("source", _) => {
            Ok((Channel::DefaultFile, Encoding::Source { source, table: String::new() }))
        }
        ("cells", true) => Ok((Channel::DefaultFile, Encoding::Cells { source, table: None })),
        ("cells", false) => Err(Problem::OptionValue("IO", "`source` to write to a `.source`")),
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

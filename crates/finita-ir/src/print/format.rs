//! `.source`, and the options of `.input` and `.output`.

use std::fmt::{self, Display, Formatter};

use super::{joined, quoted};
use crate::{Channel, Conventions, Delimited, Encoding, Program, Sink, hide_passwords};

/// Each source that is used, once and without its password.
pub(super) fn sources(f: &mut Formatter, program: &Program) -> fmt::Result {
    let written = program.outputs.iter().filter_map(|output| match &output.sink {
        Sink::Rows(format) => Some(format),
        Sink::Size | Sink::Answer | Sink::Check(_) => None,
    });
    let formats = program.inputs.iter().map(|input| &input.source).chain(written);
    let mut sources = Vec::from_iter(formats.filter_map(|format| format.encoding.source()));
    sources.sort_by_key(|source| &source.name);
    sources.dedup();
    sources.iter().try_for_each(|source| {
        writeln!(f, ".source {} {}", source.name, quoted(&hide_passwords(&source.location)))
    })
}

/// The parenthesised options of a directive, or nothing if all have their defaults.
pub(super) fn options(format: &Delimited, standard: &str) -> String {
    let is_standard = format.channel == Channel::Standard;
    let (channel, own) = match &format.encoding {
        Encoding::Text => (is_standard.then_some(standard), None),
        Encoding::Json { objects } => {
            let channel = if is_standard { "json" } else { "jsonfile" };
            (Some(channel), objects.then(|| "format=object".to_owned()))
        }
        Encoding::Sqlite { table } => {
            (Some("sqlite"), table.as_ref().map(|table| format!("name={}", quoted(table))))
        }
        Encoding::Table => (Some("table"), None),
        Encoding::JsonLines => (Some("jsonl"), None),
        Encoding::Parquet => (Some("parquet"), None),
        Encoding::Source { source, table } => {
            (Some("source"), Some(format!("source={}, table={}", source.name, quoted(table))))
        }
        Encoding::Cells { source, table } => {
            let table = table.as_ref().map(|table| format!(", table={}", quoted(table)));
            (Some("cells"), Some(format!("source={}{}", source.name, table.unwrap_or_default())))
        }
    };
    let mut options: Vec<_> = channel.iter().map(|name| format!("IO={name}")).chain(own).collect();
    if let Channel::File(path) = &format.channel {
        options.push(format!("filename={}", quoted(path)));
    }
    options.extend(format.compress.then(|| "compress=true".into()));
    options.extend(format.header.iter().map(|text| format!("attributeNames={}", quoted(text))));
    options.extend(format.delimiter.iter().map(|text| format!("delimiter={}", quoted(text))));
    options.extend(format.headers.then(|| "headers=true".into()));
    options.extend(format.rfc4180.then(|| "rfc4180=true".into()));
    let fields = format.columns.iter().map(|fields| joined(fields, ":", |f, field| field.fmt(f)));
    options.extend(fields.map(|fields| format!("columns=\"{fields}\"")));
    let dates = format.date_format.iter();
    options.extend(dates.map(|each| format!("dateformat={}", quoted(each.as_str()))));
    options.extend(conventions(&format.conventions));
    if options.is_empty() { String::new() } else { format!("({})", options.join(", ")) }
}

fn conventions(all: &Conventions) -> impl Iterator<Item = String> {
    let flags = [
        ("headers", all.has_no_header.then_some(false)),
        ("rfc4180", all.has_no_quotes.then_some(false)),
        ("skipnull", all.skips_null.then_some(true)),
        ("spreadsheet", all.spreadsheet),
        ("bom", all.has_mark.then_some(true)),
    ];
    let texts = [
        ("columns", all.names.as_ref().map(|names| names.join(":"))),
        ("encoding", all.charset.clone()),
        ("decimal", all.decimal.map(|mark| char::from(mark).into())),
        ("sheet", all.sheet.clone()),
        ("null", all.null.clone()),
    ];
    let flags = flags.into_iter().filter_map(|(key, value)| Some(format!("{key}={}", value?)));
    flags.chain(texts.into_iter().filter_map(|(key, it)| Some(format!("{key}={}", quoted(&it?)))))
}

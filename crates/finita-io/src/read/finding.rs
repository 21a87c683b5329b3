//! What is wrong or doubtful in a file, and how that is worded.

use std::mem::discriminant;

use finita_ir::Kind;
use finita_time::{Error, Reading};

use super::dates::Sighting;
use super::number::Mismatch;
use super::rows::Layout;

type Text = Box<[u8]>;

#[derive(Debug)]
pub(super) enum Finding {
    /// The file is not UTF-8 text: what it is instead, and what to do about it.
    Foreign(&'static str, &'static str),
    Value {
        column: usize,
        value: Text,
        cause: Mismatch,
    },
    TooFewFields {
        found: usize,
        row: Text,
    },
    /// A date that has two meanings, in a column where no other shows which is meant.
    EitherOrder {
        column: usize,
        value: Text,
        reading: Reading,
    },
    /// A column's first date with the day first, and its first with the month first.
    BothOrders {
        column: usize,
        sightings: Box<[Sighting; 2]>,
    },
    OpenQuote(Text),
    AfterQuote(Text),
    Brackets(Text),
    /// Fields after the last column, which are dropped.
    Surplus(Text),
    /// A symbol that is not UTF-8, which is kept byte for byte.
    Encoding(Text),
}

const SAVE_AS_TEXT: &str = "save it as UTF-8 text";
const UNPACK: &str = "unpack it, or save it as UTF-8 text";
const ORDER: &str = "add `dateformat=\"dmy\"` or `dateformat=\"mdy\"` to the directive";
const LINE_ENDS: &str = "save it with LF or CRLF line ends";

impl Finding {
    /// Recognises the files that would otherwise be read as nonsense.
    pub(super) fn in_first_bytes(text: &[u8]) -> Option<Finding> {
        let (what, help) = match text {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => ("UTF-32", SAVE_AS_TEXT),
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => ("UTF-16", SAVE_AS_TEXT),
            [1..=255, 0, 1..=255, 0, ..] | [0, 1..=255, 0, 1..=255, ..] => ("UTF-16", SAVE_AS_TEXT),
            [0x1f, 0x8b, ..] => ("compressed with gzip", UNPACK),
            [b'P', b'K', 3, 4, ..] => ("a zip archive or a workbook", UNPACK),
            _ if !text.contains(&b'\n') && text.trim_ascii_end().contains(&b'\r') => {
                ("split into lines by CR alone", LINE_ENDS)
            }
            _ => return None,
        };
        Some(Finding::Foreign(what, help))
    }

    /// Adds this to `findings`, unless one of its kind is there.
    pub(super) fn add_to(self, findings: &mut Vec<(usize, Finding)>, line: usize) {
        if findings.iter().all(|(_, known)| discriminant(known) != discriminant(&self)) {
            findings.push((line, self));
        }
    }

    /// The message, and what may put things right.
    pub(super) fn word(&self, layout: &Layout) -> (String, Option<String>) {
        let (name, width) = (layout.relation.written_name(), layout.width());
        let help = |help: &str| Some(help.to_owned());
        match self {
            Finding::Foreign(what, advice) => (format!("this file is {what}"), help(advice)),
            Finding::Value { column, value, cause } => {
                let advice = header(layout, value)
                    .or_else(|| quotes(layout, value))
                    .or_else(|| dates(layout, *column, cause));
                (wrong_value(layout, *column, value, cause), advice)
            }
            Finding::EitherOrder { column, value, reading } => {
                let calendar = layout.types.calendar(layout.relation.columns[*column].ty);
                let cause = Mismatch::Time(
                    calendar.settle(*reading).expect_err("it has two meanings").into(),
                );
                (
                    wrong_value(layout, *column, value, &cause),
                    Some(format!("no other row of the column settles that; {ORDER}")),
                )
            }
            Finding::BothOrders { column, sightings } => {
                let [day, month] = sightings
                    .each_ref()
                    .map(|(line, text)| format!("{} on line {line}", show(text)));
                let column = &layout.relation.columns[*column].name;
                (
                    format!(
                        "in column `{column}` of `{name}`, {day} has the day first, but {month} has the month first"
                    ),
                    None,
                )
            }
            Finding::TooFewFields { row, .. } if row.trim_ascii().is_empty() => {
                (format!("this line is empty, but `{name}` needs {width} fields"), None)
            }
            Finding::TooFewFields { found, row } => {
                let shown = show(row.trim_ascii_end());
                let message = format!("`{name}` needs {width} fields, but {shown} has {found}");
                (message, quotes(layout, row).or_else(|| other_delimiter(layout, row)))
            }
            Finding::OpenQuote(text) => {
                (format!("the quote that opens {} is never closed", show(text)), None)
            }
            Finding::AfterQuote(text) => (
                format!("a delimiter must follow the closing quote in {}", show(text)),
                help("inside a quoted field, write each quote twice"),
            ),
            Finding::Brackets(text) => (
                format!("the square brackets in {} do not match", show(text)),
                help("with `rfc4180=true`, brackets are ordinary text"),
            ),
            Finding::Surplus(text) => (
                format!("{} is dropped, since `{name}` has no column left for it", show(text)),
                help("later rows are treated alike; to choose fields, use `columns=\"0:2\"`"),
            ),
            Finding::Encoding(text) => (
                format!("{} is not UTF-8, and its bytes are kept as they are", show(text)),
                help("to match symbols in the program, save the file as UTF-8"),
            ),
        }
    }
}

fn wrong_value(layout: &Layout, column: usize, value: &[u8], cause: &Mismatch) -> String {
    let (relation, kind) = (layout.relation, layout.kinds[column]);
    let column = &relation.columns[column];
    let ty = &layout.types[layout.types.root(column.ty)].name;
    let what =
        format!("{} in column `{}` of `{}`", show(value), column.name, relation.written_name());
    match cause {
        Mismatch::Syntax if kind == Kind::Unsigned => format!("{what} is not an unsigned number"),
        Mismatch::Syntax => format!("{what} is not a {ty}"),
        Mismatch::Time(cause) => format!("{what} gives no `{ty}`: {cause}"),
        Mismatch::Range => format!("{what} is out of range for `{ty}`"),
        Mismatch::Expected(expected, at) => {
            format!("{what} is not of type `{ty}`: expected {expected} at byte {}", at + 1)
        }
    }
}

/// Advice for a field that is no time.
fn dates(layout: &Layout, column: usize, cause: &Mismatch) -> Option<String> {
    let Mismatch::Time(cause) = cause else { return None };
    let is_date =
        matches!(layout.kinds[column], Kind::Time(ty) if layout.types.calendar(ty).is_gregorian());
    #[expect(clippy::wildcard_enum_match_arm, reason = "most causes need no advice")]
    let advice = match **cause {
        Error::Ambiguous(..) => ORDER,
        Error::NoNow => "`--now` says so",
        Error::TooPrecise(_) if is_date => "a column of type `datetime` keeps the time of day",
        Error::Unreadable(_) | Error::ShortYear if is_date => {
            "an option such as `dateformat=\"%d/%m/%y\"` gives another form, and `/` is a time that is not known"
        }
        _ => return None,
    };
    Some(advice.to_owned())
}

/// Advice for a field that is the name of a column.
fn header(layout: &Layout, value: &[u8]) -> Option<String> {
    let mut names = layout.relation.columns.iter().map(|column| column.name.as_bytes());
    let is_header = names.any(|name| name.eq_ignore_ascii_case(value.trim_ascii()));
    let advice = match layout.headers {
        true => "a header must be the first line, and only one is skipped",
        false => "if this line is a header, add `headers=true` to the directive",
    };
    is_header.then(|| advice.to_owned())
}

/// Advice for text that starts with a quote.
fn quotes(layout: &Layout, text: &[u8]) -> Option<String> {
    let is_unexpected = text.starts_with(b"\"") && !layout.dialect.is_quoted();
    is_unexpected.then(|| "if fields are quoted, add `rfc4180=true` to the directive".to_owned())
}

/// Advice for a row that another delimiter would split into just enough fields.
fn other_delimiter(layout: &Layout, row: &[u8]) -> Option<String> {
    let fits = |other: &&u8| row.split(|byte| byte == *other).count() == layout.width();
    let other = b"\t;|, ".iter().find(fits)?.escape_ascii();
    Some(format!("if `{other}` separates fields, add `delimiter=\"{other}\"` to the directive"))
}

/// `text` in backticks, cut short and with nothing in it that a terminal would act on.
fn show(text: &[u8]) -> String {
    const LONGEST: usize = 120;
    if text.is_empty() {
        return "an empty field".to_owned();
    }
    let mut shown = String::from("`");
    for piece in text[..text.len().min(LONGEST)].utf8_chunks() {
        for each in piece.valid().chars() {
            match each {
                '"' | '\'' | '\\' => shown.push(each),
                _ => shown.extend(each.escape_debug()),
            }
        }
        shown += &piece.invalid().escape_ascii().to_string();
    }
    shown + if text.len() > LONGEST { "…`" } else { "`" }
}

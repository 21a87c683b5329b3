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
    /// The file is not text: what it is instead, and what to do about it.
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
    TooManyFields {
        most: usize,
        row: Text,
    },
    TooLong,
    /// A line that is not UTF-8 among others that are: an error in a table, and else kept as it is.
    Mixed,
    NotUtf8,
    /// These four are read as Soufflé reads them, though their file looks like a table.
    Quoted(Text),
    EmptyRow,
    OtherOrder,
    HeaderAsData,
    /// These are what a table does not show for sure.
    EitherDelimiter([u8; 2]),
    EitherHeader,
    NoHeader,
    /// Each line is one field, though this would split them all.
    Unsplit(u8),
    /// A header, with these names, that does not name all the columns.
    OtherNames(String),
    Title,
    RepeatedHeader,
    /// A row that starts with this word may add up the others.
    Total(Text),
    /// A message and its help.
    Worded((String, Option<String>)),
}

const ORDER: &str = "add `dateformat=\"dmy\"` or `dateformat=\"mdy\"` to the directive";
const MARK: &str = "add `decimal=\".\"` or `decimal=\",\"` to the directive";
const HEADERS: &str = "add `headers=true` or `headers=false` to the directive";
pub(super) const AS_TABLE: &str =
    "with `IO=table`, quotes, empty rows, a title and a header are understood";
pub(crate) const MISSING_HELP: &str = "`null=\"…\"` in the directive gives a value for that, and `skipnull=true` leaves such rows out";

impl Finding {
    /// Whether it shows that Soufflé and `IO=table` would read the file differently.
    pub(super) fn suggests_table(&self, layout: &Layout) -> bool {
        matches!(
            self,
            Finding::Quoted(_) | Finding::EmptyRow | Finding::OtherOrder | Finding::HeaderAsData
        ) && !self.is_moot(layout)
    }

    /// Whether the directive says that the file is meant so.
    pub(super) fn is_moot(&self, layout: &Layout) -> bool {
        let is_empty =
            matches!(self, Finding::EmptyRow) && layout.kinds.iter().any(|&it| it != Kind::Symbol);
        is_empty
            || matches!(self, Finding::Quoted(_) | Finding::EmptyRow)
                && layout.format.conventions.has_no_quotes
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
                    .or_else(|| notation(cause))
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
            Finding::TooManyFields { most, row } => (
                format!("{} has more than {most} fields", show(row.trim_ascii_end())),
                help(match layout.table.as_ref().is_some_and(|table| table.header.is_some()) {
                    true => "a field that holds the delimiter must be in quotes",
                    false => "to choose fields, add `columns=\"0:2\"` to the directive",
                }),
            ),
            Finding::TooLong => (
                crate::too_long(),
                help("a quote that is never closed has this effect")
                    .filter(|_| layout.dialect.is_quoted()),
            ),
            Finding::Mixed => (crate::charset::MIXED.into(), help("save the whole file as UTF-8")),
            Finding::NotUtf8 => (
                "this line is not UTF-8, and its bytes are kept as they are".into(),
                help("to match symbols in the program, save the whole file as UTF-8"),
            ),
            Finding::Quoted(text) => (
                format!("the quotes of {} are read as part of the symbol", show(text)),
                help("`IO=table` takes them off, and `rfc4180=false` says that they are meant"),
            ),
            Finding::EmptyRow => (
                "this empty row is read as empty symbols".into(),
                help("`IO=table` leaves it out, and `rfc4180=false` says that it is meant"),
            ),
            Finding::OtherOrder => (
                format!(
                    "this header has the columns of `{name}` in another order, but they are read by position"
                ),
                help("`IO=table` reads them by name"),
            ),
            Finding::HeaderAsData => (
                format!("this line names the columns of `{name}`, but is read as a row"),
                help("`IO=table` takes it for a header, and `headers=false` says that it is none"),
            ),
            Finding::EitherDelimiter(both) => {
                let [first, second] = both.map(|byte| byte.escape_ascii());
                (
                    format!("either `{first}` or `{second}` may separate the fields"),
                    Some(format!(
                        "add `delimiter=\"{first}\"` or `delimiter=\"{second}\"` to the directive"
                    )),
                )
            }
            Finding::EitherHeader => {
                (format!("this line may be the header of `{name}`, or a row"), help(HEADERS))
            }
            Finding::NoHeader => (
                format!("no line names the columns of `{name}`, so this one is read as a row"),
                help(HEADERS),
            ),
            Finding::Unsplit(byte) => (
                format!(
                    "each line is read as one field, though all have `{}`",
                    byte.escape_ascii()
                ),
                help("`columns=\"First\"` chooses a field, and `delimiter=\"\\t\"` confirms it"),
            ),
            Finding::OtherNames(present) => (
                format!(
                    "the header has {present}, which fill the columns of `{name}` in that order"
                ),
                help(
                    "`headers=true` confirms that, and `columns=\"First:Second\"` chooses them by name",
                ),
            ),
            Finding::Title => ("this line is taken for a title, and left out".into(), None),
            Finding::RepeatedHeader => ("this line is the header, and is left out".into(), None),
            Finding::Total(label) => (
                format!(
                    "`{}` looks like a row of totals, but is read as data",
                    String::from_utf8_lossy(label)
                ),
                help("if it is one, remove it from the file"),
            ),
            Finding::Worded(words) => words.clone(),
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
        Mismatch::Missing => format!("{what} gives no `{ty}`"),
        Mismatch::EitherMark => format!("{what} may have a fraction, or a group of thousands"),
        Mismatch::OtherMark(mark) => {
            format!("{what} is no number in a file whose decimal mark is `{}`", char::from(*mark))
        }
        Mismatch::Time(cause) => format!("{what} gives no `{ty}`: {cause}"),
        Mismatch::Range => format!("{what} is out of range for `{ty}`"),
        Mismatch::Expected(expected, at) => {
            format!("{what} is not of type `{ty}`: expected {expected} at byte {}", at + 1)
        }
    }
}

fn notation(cause: &Mismatch) -> Option<String> {
    let is_mark = matches!(cause, Mismatch::EitherMark | Mismatch::OtherMark(_));
    is_mark
        .then_some(MARK)
        .or((*cause == Mismatch::Missing).then_some(MISSING_HELP))
        .map(String::from)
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
    let advice = match layout.format.headers {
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
pub(crate) fn show(text: &[u8]) -> String {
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

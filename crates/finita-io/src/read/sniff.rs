//! Works out the form of a table from its first rows and the columns that it must fill.
//!
//! Each delimiter is tried, with quotes and without. The best has a header that names the most
//! columns, then the most rows with the right number of fields, and then with the right types.

use finita_engine::Interner;
use finita_ir::{Encoding, Kind};

use super::fields::Dialect;
use super::finding::Finding;
use super::grid::{self, Row};
use super::grouped::{self, Notation};
use super::header::{self, Heading};
use super::rows::Layout;
use super::table::Manner;
use crate::{charset, names};

pub(super) const DELIMITERS: [&[u8]; 5] = [b"\t", b",", b";", b"|", b" "];
/// The rows that a guess is tried on.
pub(super) const TRIED: usize = 200;

pub(super) struct Form<'a> {
    pub(super) layout: Layout<'a>,
    /// The bytes and the lines above the data.
    pub(super) skipped: (usize, usize),
    pub(super) doubts: Vec<(usize, Finding)>,
    /// What was found, in words.
    pub(super) traits: Vec<String>,
}

struct Guess<'a, 't> {
    layout: Layout<'a>,
    rows: Vec<Row<'t>>,
    heading: Heading,
    score: [usize; 4],
}

/// The form of the table that starts with `sample`. Soufflé would read it by `strict`.
pub(super) fn form<'a>(
    strict: &Layout<'a>,
    sample: &[u8],
    is_sheet: bool,
) -> Result<Form<'a>, (usize, Finding)> {
    let interner = &Interner::new(strict.types);
    let (stated, start) = stated_delimiter(sample);
    let guesses = guesses(strict, &sample[start..], stated, is_sheet, interner);
    let best = (0..guesses.len()).min_by_key(|&at| std::cmp::Reverse(guesses[at].score));
    let mut guesses = guesses.into_iter().skip(best.expect("there is always a guess"));
    let Guess { mut layout, rows, heading, score } = guesses.next().expect("the best is one");
    let (delimiter, lead) = (layout.dialect.delimiter, usize::from(start > 0));
    if let Some(rival) =
        guesses.find(|it| it.score == score && it.layout.dialect.delimiter != delimiter)
        && delimiter != strict.dialect.delimiter
        && layout.width() > 1
        && score[1] > 0
    {
        let both = [delimiter, rival.layout.dialect.delimiter].map(|it| it[0]);
        return Err((lead + rows[0].line, Finding::EitherDelimiter(both)));
    }
    let Heading { rows: above, header, mut doubts, fault } = heading;
    fault.map_or(Ok(()), |(line, finding)| Err((lead + line, finding)))?;
    doubts.iter_mut().for_each(|doubt| doubt.0 += lead);

    let text = &sample[start..];
    let end = above.checked_sub(1).map_or(0, |last| rows[last].span.end);
    let notation = notation(&layout, &text[end..], is_sheet);
    if header.is_none_or(|it| it.1 == 0) && !is_sheet {
        doubts.extend(unsplit(&layout, &rows, text).map(|it| (lead + rows[0].line, it)));
    }
    let table = layout.table.as_mut().expect("a guess is of a table");
    table.notation = notation;
    table.header = header.map(|(at, _)| text[rows[at].span.clone()].trim_ascii_end().into());
    table.has_crlf = rows.first().is_some_and(|row| text[row.span.clone()].ends_with(b"\r\n"));

    let mut traits = Vec::new();
    let mut add = |holds: bool, words: String| traits.extend(holds.then_some(words));
    add(layout.width() > 1 && !is_sheet, format!("`{}` between fields", delimiter.escape_ascii()));
    add(layout.dialect.is_quoted() && text.contains(&b'"') && !is_sheet, "quoted fields".into());
    add(above > usize::from(header.is_some()), "a title".into());
    add(
        true,
        header.map_or("no header".into(), |it| {
            format!("a header on line {}", lead + rows[it.0].line)
        }),
    );
    add(layout.targets != strict.targets, "columns by name".into());
    add(notation.mark == Some(b','), "decimal commas".into());
    add(rows[above..].iter().any(|row| row.follows_blank), "empty rows left out".into());
    let skipped = (start + end, lead + memchr::memchr_iter(b'\n', &text[..end]).count());
    Ok(Form { layout, skipped, doubts, traits })
}

/// Whether a CR alone ends a line of `sample`, rather than standing in a quoted field.
pub(super) fn ends_lines_with_returns(sample: &[u8]) -> bool {
    sample.split(|&byte| byte == b'"').step_by(2).any(charset::has_lone_return)
        || !sample.contains(&b'\n') && charset::has_lone_return(sample)
}

/// Why a file that Soufflé reads by `strict` may be meant otherwise, going by its first rows.
pub(super) fn suspicion(strict: &Layout, sample: &[u8]) -> Option<(usize, Finding)> {
    let (format, wanted) = (strict.format, names::wanted(strict.relation, strict.format));
    let is_typed = strict.kinds.iter().any(|&kind| kind != Kind::Symbol);
    if format.conventions.has_no_header || format.columns.is_some() || is_typed && !format.headers {
        return None;
    }
    let rows = Vec::from_iter(grid::rows(strict, sample).take(TRIED));
    let (at, _) = header::best_named(
        strict,
        &wanted,
        &rows[..rows.len().min(4)],
        &Interner::new(strict.types),
    )?;
    let places = names::matched(&wanted, &rows[at].names());
    if format.headers && rows[at].line == 1 {
        let is_moved =
            places.iter().enumerate().any(|(at, place)| place.is_some_and(|it| it != at));
        return is_moved.then_some((1, Finding::OtherOrder));
    }
    let is_header = !places.contains(&None) && !header::has_names_as_values(strict, &rows[at..]);
    is_header.then_some((rows[at].line, Finding::HeaderAsData))
}

/// For the rest of a file that began as Soufflé's: the same fields, with their values forgiven.
pub(super) fn forgiving<'a>(strict: &Layout<'a>) -> Layout<'a> {
    Layout { table: Some(manner(strict, strict.dialect, false)), ..strict.clone() }
}

/// Excel's first line `sep=;`, and its length.
pub(super) fn stated_delimiter(sample: &[u8]) -> (Option<&'static [u8]>, usize) {
    let first = sample.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
    let line = first.strip_suffix(b"\n").map(|it| it.strip_suffix(b"\r").unwrap_or(it));
    let stated = line.and_then(|line| line.strip_prefix(b"sep="));
    let delimiter = DELIMITERS.into_iter().find(|&it| Some(it) == stated);
    (delimiter, delimiter.map_or(0, |_| first.len()))
}

/// The guesses that are worth comparing, of which an earlier one wins a tie.
fn guesses<'a, 't>(
    strict: &Layout<'a>,
    sample: &'t [u8],
    stated: Option<&'a [u8]>,
    is_sheet: bool,
    interner: &Interner,
) -> Vec<Guess<'a, 't>> {
    let (format, own) = (strict.format, strict.dialect.delimiter);
    let is_souffle = format.encoding == Encoding::Text;
    let delimiters = match stated {
        _ if is_sheet => vec![&b","[..]],
        Some(stated) => vec![stated],
        None if format.delimiter.is_some() && !is_souffle => vec![own],
        None => [own].into_iter().chain(DELIMITERS.into_iter().filter(|it| *it != own)).collect(),
    };
    let mut guesses = Vec::new();
    for (rank, delimiter) in delimiters.into_iter().enumerate() {
        // Soufflé's symbols keep their spaces, unless the first row has one after each delimiter.
        let ends = |line| {
            Vec::from_iter(
                memchr::memmem::find_iter(line, delimiter).map(|at| at + delimiter.len()),
            )
        };
        let first = sample
            .split(|&byte| byte == b'\n')
            .map(|line| (line, ends(line)))
            .find(|it| !it.1.is_empty());
        let is_spaced =
            first.is_some_and(|(line, ends)| ends.iter().all(|&at| line.get(at) == Some(&b' ')));
        let is_padded = !is_sheet && (!is_souffle || delimiter != own || is_spaced);
        let may_quote = is_sheet || !format.conventions.has_no_quotes && !delimiter.contains(&b'"');
        let mut dialects =
            Vec::from_iter(may_quote.then(|| Dialect::of_table(delimiter, true, is_padded)));
        if is_souffle && delimiter == own && !is_sheet {
            dialects.push(strict.dialect);
        } else if !may_quote || delimiter == b"\t" && !format.rfc4180 {
            dialects.push(Dialect::of_table(delimiter, false, is_padded));
        }
        for dialect in dialects {
            let guess = Guess::new(strict, dialect, sample, is_sheet, interner);
            let [named, shaped, typed, _] = guess.score;
            let (all, is_typed) = (
                guess.rows.len() - guess.heading.rows,
                strict.kinds.iter().any(|&it| it != Kind::Symbol),
            );
            // A file is seldom split at spaces, or at another delimiter than its directive has.
            let is_convincing = match delimiter {
                b" " => (named > 1 || is_typed && strict.width() > 1) && typed == all,
                _ => !is_souffle || named > 0 || shaped == all && strict.width() > 1,
            };
            guesses.extend((rank == 0 || is_convincing).then_some(guess));
        }
    }
    guesses
}

impl<'a, 't> Guess<'a, 't> {
    fn new(
        strict: &Layout<'a>,
        dialect: Dialect<'a>,
        sample: &'t [u8],
        is_sheet: bool,
        interner: &Interner,
    ) -> Self {
        let mut layout =
            Layout { dialect, table: Some(manner(strict, dialect, is_sheet)), ..strict.clone() };
        let rows = Vec::from_iter(grid::rows(&layout, sample).take(TRIED));
        let heading = header::read(&mut layout, &rows, interner);
        let data = || rows[heading.rows..].iter();
        let shaped = data().filter(|row| row.has_shape(&layout)).count();
        let typed = data().filter(|row| row.is_data(&layout, interner)).count();
        // Where nothing fits, the message should still speak of the right fields.
        let split = rows.first().filter(|_| shaped == 0).map_or(0, |row| row.cells.len());
        let score = [heading.header.map_or(0, |it| it.1), shaped, typed, split];
        Guess { layout, rows, heading, score }
    }
}

fn manner(strict: &Layout, dialect: Dialect, is_sheet: bool) -> Manner {
    let (format, is_souffle) = (strict.format, strict.format.encoding == Encoding::Text);
    let allows_surplus =
        strict.ignores_surplus || is_souffle && dialect.delimiter == strict.dialect.delimiter;
    Manner {
        notation: Notation { mark: format.conventions.decimal, delimiter: dialect.delimiter[0] },
        header: None,
        most_fields: (!allows_surplus).then(|| strict.width()),
        has_crlf: false,
        unguards: !is_sheet && format.conventions.spreadsheet.unwrap_or(!is_souffle),
        is_sheet,
    }
}

/// The mark of the first number in `data` that can have only one. The cells of a sheet that are
/// numbers say nothing about those that are text.
fn notation(layout: &Layout, data: &[u8], is_sheet: bool) -> Notation {
    let is_numeric = |it: &&(usize, usize)| {
        matches!(layout.kinds[it.1], Kind::Number | Kind::Unsigned | Kind::Float)
    };
    let fields = Vec::from_iter(layout.targets.iter().filter(is_numeric).map(|it| it.0));
    let stated = layout.format.conventions.decimal;
    if is_sheet || fields.is_empty() || stated.is_some() {
        return Notation { mark: stated, delimiter: 0 };
    }
    let rows = || grid::rows(layout, data);
    let mark =
        rows().find_map(|row| fields.iter().find_map(|&at| grouped::evidence(row.cells.get(at)?)));
    let delimiter = layout.dialect.delimiter[0];
    let is_belied = delimiter == b';'
        && rows().find_map(|row| row.cells.iter().find_map(|it| grouped::evidence(it)))
            == Some(b'.');
    Notation { mark, delimiter: if is_belied { 0 } else { delimiter } }
}

/// A doubt, if `rows` are read whole although some delimiter splits them all alike.
fn unsplit(layout: &Layout, rows: &[Row], text: &[u8]) -> Option<Finding> {
    let format = layout.format;
    let is_whole = rows.len() > 1 && rows.iter().all(|row| row.cells.len() == 1);
    if !is_whole || format.encoding == Encoding::Text || format.delimiter.is_some() {
        return None;
    }
    let splits = |delimiter: &&[u8]| {
        let dialect = Dialect::of_table(delimiter, true, true);
        let width =
            |row: &Row| dialect.fields(&text[row.span.clone()]).all().map_or(0, |it| it.len());
        width(&rows[0]) > 1 && rows.iter().all(|row| width(row) == width(&rows[0]))
    };
    DELIMITERS[..4].iter().copied().find(splits).map(|it| Finding::Unsplit(it[0]))
}

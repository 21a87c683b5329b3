//! A sheet of an xlsx workbook as comma-separated text, with a row for each of its rows.

use std::io::{Cursor, Read, Write};
use std::path::Path;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use finita_ir::{Delimited, Relation};
use finita_time::Calendar;

use super::Stream;
use super::finding::Finding;
use crate::shield::shield;
use crate::{Error, names};

/// Excel's own limits.
const MOST: (u32, u32) = (1 << 20, 1 << 14);
/// Rows are filled up to the widest of this many first ones.
const MEASURED_ROWS: usize = 200;

type Failure = Box<dyn std::error::Error>;
/// The text, and the first row of which a value is not known.
type Sheet = (Vec<u8>, Option<(usize, Finding)>);

/// The sheet that `format` names, or `by_name` that of the relation or the file, or the only one
/// with cells.
pub(super) fn sheet_text(
    mut stream: Stream,
    path: &Path,
    format: &Delimited,
    relation: &Relation,
    by_name: bool,
) -> Result<Sheet, Error> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).map_err(|source| Error::reading(path, relation, source))?;
    let read = || -> Result<_, Failure> {
        let mut book = Xlsx::new(Cursor::new(bytes))
            .map_err(|it| format!("this is no xlsx workbook: {it}"))?;
        let sheets = book.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
        let (all, shown): (Vec<_>, Vec<_>) =
            sheets.map(|it| (it.name.clone(), it.visible == SheetVisible::Visible)).unzip();
        let wanted = format.conventions.sheet.as_deref();
        let own = [Some(relation.written_name()), path.file_stem().and_then(|it| it.to_str())];
        let tried = if wanted.is_none() && by_name { own } else { [wanted, None] };
        let mut places = tried.into_iter().flatten().map(|name| names::places(name, &all));
        if let Some(place) = places.find(|places| places.len() == 1) {
            return text_of(&mut book, &all[place[0]], format);
        } else if let Some(wanted) = wanted {
            return Err(
                format!("no sheet is called `{wanted}`; they are {}", names::listed(&all)).into()
            );
        }
        let mut only = Sheet::default();
        for (name, _) in all.iter().zip(shown).filter(|it| it.1) {
            let sheet = text_of(&mut book, name, format)?;
            if !sheet.0.is_empty() && !std::mem::replace(&mut only, sheet).0.is_empty() {
                return Err(format!(
                    "it has the sheets {}; choose one with `sheet=\"…\"`",
                    names::listed(&all)
                )
                .into());
            }
        }
        Ok(only)
    };
    shield(read).map_err(|cause| Error::at(path.display(), cause))
}

fn text_of(
    book: &mut Xlsx<Cursor<Vec<u8>>>,
    sheet: &str,
    format: &Delimited,
) -> Result<Sheet, Failure> {
    let first_day = if book.has_1904_epoch() { [1904, 1, 1] } else { [1899, 12, 30] };
    let (mark, mut doubt) =
        (if format.conventions.decimal == Some(b',') { "," } else { "." }, None);
    let (mut cells, mut rows) = (book.worksheet_cells_reader(sheet)?, Vec::<(u32, Vec<u8>)>::new());
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        let ((row, column), text) = (cell.pos, cell_text(&cell.value, mark, first_day));
        if cell.formula.is_some() && cell.value == DataRef::Empty && doubt.is_none() {
            let message = "a formula in this row was saved without its value, and is read as empty";
            let help = "open the workbook in a spreadsheet, and save it again";
            doubt = Some((row as usize + 1, Finding::Worded((message.into(), Some(help.into())))));
        }
        if text.is_empty() {
            continue;
        } else if row >= MOST.0 || column >= MOST.1 {
            return Err(format!(
                "row {} or column {} is beyond Excel's",
                row as u64 + 1,
                column as u64 + 1
            )
            .into());
        }
        rows.resize_with(rows.len().max(row as usize + 1), Default::default);
        let (last, line) = &mut rows[row as usize];
        if column <= *last && !line.is_empty() {
            return Err(format!("the cells of row {} are out of order", row + 1).into());
        }
        line.extend((*last..column).map(|_| b','));
        write!(line, "\"{}\"", text.replace('"', "\"\""))?;
        *last = column;
    }
    let filled = || rows.iter().filter(|row| !row.1.is_empty());
    let widest = filled().take(MEASURED_ROWS).map(|row| row.0).max().unwrap_or(0);
    // A table need not start in the first column.
    let margin =
        filled().map(|row| row.1.iter().take_while(|&&it| it == b',').count()).min().unwrap_or(0);
    let mut text = Vec::new();
    for (last, line) in &rows {
        if !line.is_empty() {
            text.extend(line[margin..].iter().copied().chain((*last..widest).map(|_| b',')));
        }
        text.push(b'\n');
    }
    Ok((text, doubt))
}

/// A formula gives the value that was saved with it.
fn cell_text(value: &DataRef, mark: &str, first_day: [i64; 3]) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string().replace('.', mark),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(truth) => if *truth { "TRUE" } else { "FALSE" }.into(),
        DataRef::DateTime(time) => time_text(time, first_day),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

fn time_text(time: &ExcelDateTime, first_day: [i64; 3]) -> String {
    const LAST_DAY: f64 = 2_958_465.0;
    let (days, millis) = (time.as_f64(), (time.as_f64() * 86_400_000.0).round() as i64);
    let clock = |millis: u64| {
        let (seconds, milli) = (millis / 1000, millis % 1000);
        let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
        format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    if time.is_duration() || (0.0..1.0).contains(&days) {
        return format!("{}{}", if days < 0.0 { "-" } else { "" }, clock(millis.unsigned_abs()));
    }
    let (day, rest) = (millis.div_euclid(86_400_000), millis.rem_euclid(86_400_000));
    // Excel counts a 29 February 1900.
    let day = day + i64::from(first_day[0] < 1900 && (1..60).contains(&day));
    let calendar = Calendar::date();
    let first = calendar.time(&first_day.map(Some)).expect("that is a day").first_tick();
    match calendar.at_tick(first + day).filter(|_| days.floor() <= LAST_DAY) {
        None => days.to_string(),
        Some(day) if rest == 0 => calendar.display(day).to_string(),
        Some(day) => format!("{}T{}", calendar.display(day), clock(rest.unsigned_abs())),
    }
}

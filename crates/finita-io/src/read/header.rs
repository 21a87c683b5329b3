//! Finds the title and the header of a table, and so which field fills each column.

use finita_engine::Interner;
use finita_ir::{Encoding, Kind};

use super::finding::Finding;
use super::grid::Row;
use super::rows::{Layout, targets};
use crate::names;

/// A header is one of this many first rows.
const DEEPEST: usize = 30;

/// What stands above the data.
#[derive(Default)]
pub(super) struct Heading {
    /// How many rows do.
    pub(super) rows: usize,
    /// The row that names the columns, and how many of the relation's it names.
    pub(super) header: Option<(usize, usize)>,
    pub(super) doubts: Vec<(usize, Finding)>,
    pub(super) fault: Option<(usize, Finding)>,
}

/// Reads the heading of `rows`, and makes `layout` follow it.
pub(super) fn read(layout: &mut Layout, rows: &[Row], interner: &Interner) -> Heading {
    let (format, wanted) = (layout.format, names::wanted(layout.relation, layout.format));
    let mut heading = Heading::default();
    let named =
        best_named(layout, &wanted, rows, interner).filter(|_| !format.conventions.has_no_header);
    match named {
        Some((at, _)) if !format.headers && has_names_as_values(layout, &rows[at..]) => {
            let fault = (rows[at].line, Finding::EitherHeader);
            heading.fault = Some(fault).filter(|_| format.encoding != Encoding::Text);
        }
        Some((at, count)) => {
            (heading.rows, heading.header) = (at + 1, Some((at, count)));
            follow(layout, &wanted, &rows[at], &mut heading);
            keep_data_above(layout, &rows[..=at], &mut heading, interner);
        }
        None => {
            heading.rows = title(layout, rows, interner);
            if heading.rows > 0 {
                heading.doubts.push((rows[0].line, Finding::Title));
            }
            without_names(layout, &wanted, rows, &mut heading, interner);
        }
    }
    heading
}

/// The first row with the most names of columns, if it has enough to be a header, and their number.
pub(super) fn best_named(
    layout: &Layout,
    wanted: &[String],
    rows: &[Row],
    interner: &Interner,
) -> Option<(usize, usize)> {
    let count = |row: &Row| {
        let present = row.names();
        wanted.iter().filter(|name| !names::places(name, &present).is_empty()).count()
    };
    let counts = rows.iter().take(DEEPEST).map(count).enumerate();
    let (at, count) = counts.min_by_key(|&(_, count)| std::cmp::Reverse(count))?;
    let is_first = rows[..at].iter().all(|above| above.filled() < rows[at].filled());
    let is_text = || rows[at].typing(layout, interner).any(|fits| !fits);
    let is_typed = layout.kinds.iter().any(|&kind| kind != Kind::Symbol);
    let is_likely =
        layout.format.headers || if is_typed { is_text() } else { 2 * count >= wanted.len() };
    let is_whole = count == wanted.len();
    // If a header is promised, a symbol far down that spells a name is not it.
    let full = rows[..at].iter().filter(|above| above.filled() >= rows[at].filled()).count();
    if layout.format.headers && !is_typed && full > 1 && !rows[at].follows_blank {
        return None;
    }
    // Facts such as `a b` are common, and so are columns of those names.
    let is_coincidence = !is_whole || wanted.iter().all(|name| name.len() == 1);
    if is_coincidence
        && !is_typed
        && !layout.format.headers
        && layout.format.encoding == Encoding::Text
    {
        return None;
    }
    (count > 0 && (is_whole || is_first && is_likely)).then_some((at, count))
}

/// Whether the first row could as well be data, as `a b` is above `b c`.
pub(super) fn has_names_as_values(layout: &Layout, rows: &[Row]) -> bool {
    let (first, others) =
        (&rows[0].cells, rows[1..].iter().filter(|row| row.cells != rows[0].cells));
    layout.kinds.iter().all(|&kind| kind == Kind::Symbol)
        && others
            .flat_map(|row| &row.cells)
            .any(|cell| (1..=2).contains(&cell.len()) && first.contains(cell))
}

/// Takes each column from the field that `header` gives it.
fn follow(layout: &mut Layout, wanted: &[String], header: &Row, heading: &mut Heading) {
    let (format, present) = (layout.format, header.names());
    let places = names::matched(wanted, &present);
    let table = layout.table.as_mut().expect("only a table has a heading");
    table.most_fields = Some(header.cells.len().max(wanted.len()));
    if format.columns.is_some() {
        table.most_fields = table
            .most_fields
            .filter(|_| header.cells.len() > layout.targets.last().map_or(0, |it| it.0));
        return;
    }
    let Some(absent) = places.iter().position(Option::is_none) else {
        layout.targets = targets(places.into_iter().flatten().collect());
        return;
    };
    let is_in_order = places.iter().enumerate().all(|(at, place)| place.is_none_or(|it| it == at));
    let is_souffle = format.encoding == Encoding::Text && format.headers;
    if format.conventions.names.is_some()
        || !is_in_order
        || present.len() > wanted.len() && !is_souffle
    {
        heading.fault =
            Some((header.line, Finding::Worded(names::absence(&wanted[absent], &present))));
    } else if !format.headers {
        heading.doubts.push((header.line, Finding::OtherNames(names::listed(&present))));
    }
}

/// Sorting a file can put data above its header, which is the last of `rows`.
fn keep_data_above(layout: &Layout, rows: &[Row], heading: &mut Heading, interner: &Interner) {
    let (header, above) = rows.split_last().expect("there is a header");
    let is_full = |row: &Row| row.filled() >= header.filled() && row.is_data(layout, interner);
    if header.follows_blank || !above.iter().any(is_full) {
        return;
    }
    if above.iter().filter(|row| is_full(row)).count() > 1
        || layout.kinds.iter().any(|&kind| kind != Kind::Symbol)
    {
        heading.rows = 0;
    } else {
        heading.doubts.push((above[0].line, Finding::Title));
    }
}

/// How many rows of one cell of text there are at the start, if they cannot be data.
fn title(layout: &Layout, rows: &[Row], interner: &Interner) -> usize {
    let is_text = |row: &Row| {
        row.cells
            .iter()
            .flat_map(|it| it.iter())
            .any(|it| it.is_ascii_alphabetic() || !it.is_ascii())
    };
    let is_remark = |row: &Row| {
        row.cells.first().is_some_and(|cell| cell.starts_with(b"#"))
            && !row.is_data(layout, interner)
    };
    let is_title =
        |row: &&Row| row.filled() == 1 && is_text(row) && layout.width() > 1 || is_remark(row);
    let count = rows.iter().take(DEEPEST).take_while(is_title).count();
    let Some(next) = rows.get(count).filter(|next| next.filled() >= layout.width().min(2)) else {
        return 0;
    };
    // Under Soufflé's reader, a short first row is more often a mistake than a title.
    let is_sure = |row: &Row| {
        layout.format.encoding != Encoding::Text && !row.is_data(layout, interner) || is_remark(row)
    };
    if next.follows_blank || rows[..count].iter().all(is_sure) { count } else { 0 }
}

/// Decides whether the first row under the title is a header, though it names no column.
fn without_names(
    layout: &mut Layout,
    wanted: &[String],
    rows: &[Row],
    heading: &mut Heading,
    interner: &Interner,
) {
    let (format, at) = (layout.format, heading.rows);
    let Some(first) = rows.get(at).filter(|_| !format.conventions.has_no_header) else { return };
    let (typing, is_table) =
        (Vec::from_iter(first.typing(layout, interner)), format.encoding != Encoding::Text);
    let is_word =
        |cell: &[u8]| !cell.first().is_some_and(|it| it.is_ascii_digit() || b"+-$[{".contains(it));
    let is_header = !typing.is_empty()
        && !typing.contains(&true)
        && first.cells.len() >= layout.width()
        && first.cells.iter().all(|cell| is_word(cell));
    if format.headers || format.conventions.names.is_some() || is_table && is_header {
        (heading.rows, heading.header) = (at + 1, Some((at, 0)));
        follow(layout, wanted, first, heading);
    } else if is_table && typing.is_empty() && !wanted.is_empty() {
        heading.doubts.push((first.line, Finding::NoHeader));
    }
}

//! Finds the header of a table when no relation says what its columns are.

use std::cmp::Reverse;

use super::fields::Dialect;
use super::finding::Finding;
use super::grid::{self, Row};
use super::rows::Layout;
use super::sniff::{DELIMITERS, TRIED, stated_delimiter};
use crate::Warning;

#[derive(Default)]
pub(crate) struct Header {
    pub(crate) delimiter: Vec<u8>,
    pub(crate) names: Vec<String>,
    pub(crate) warning: Option<Warning>,
}

struct Guess<'d> {
    delimiter: &'d [u8],
    names: Vec<String>,
    /// The line of the header, and that of a title which nothing sets off from it.
    lines: (usize, Option<usize>),
    /// How many rows have as many fields as the header, and how many that is.
    score: Option<(usize, usize)>,
}

/// The header under the delimiter that splits most rows alike, and the line of a doubtful title.
pub(super) fn header(
    strict: &Layout,
    sample: &[u8],
) -> Result<(Header, Option<usize>), (usize, Finding)> {
    let (stated, start) = stated_delimiter(sample);
    let stated = stated.or(strict.format.delimiter.as_ref().map(String::as_bytes));
    let delimiters = stated.map_or(DELIMITERS[..4].to_vec(), |only| vec![only]);
    let mut guesses =
        Vec::from_iter(delimiters.into_iter().map(|it| Guess::new(strict, it, &sample[start..])));
    guesses.sort_by_key(|it| Reverse(it.score));
    let (best, lead) = (guesses.remove(0), usize::from(start > 0));
    if let Some(rival) = guesses.first().filter(|it| it.score.is_some() && it.score == best.score) {
        let both = [best.delimiter[0], rival.delimiter[0]];
        return Err((lead + best.lines.0, Finding::EitherDelimiter(both)));
    }
    let header = Header { delimiter: best.delimiter.into(), names: best.names, warning: None };
    Ok((header, best.lines.1.map(|line| lead + line)))
}

impl<'d> Guess<'d> {
    /// The header is the first row that reaches as far as most do.
    fn new(strict: &Layout, delimiter: &'d [u8], sample: &[u8]) -> Self {
        let layout = Layout { dialect: Dialect::of_table(delimiter, true, true), ..strict.clone() };
        let rows = Vec::from_iter(grid::rows(&layout, sample).take(TRIED));
        let count = |test: &dyn Fn(&Row) -> bool| rows.iter().filter(|row| test(row)).count();
        let extents = rows.iter().map(Row::extent).filter(|&extent| extent > 1);
        let usual = extents.max_by_key(|&it| (count(&|row| row.extent() == it), Reverse(it)));
        let Some(header) = rows.iter().find(|row| row.extent() >= usual.unwrap_or(0)) else {
            return Guess { delimiter, names: Vec::new(), lines: (1, None), score: None };
        };
        let title = Some(rows[0].line).filter(|&it| it < header.line && !header.follows_blank);
        let alike = count(&|row| row.cells.len() == header.cells.len());
        Guess {
            delimiter,
            names: header.names().into_iter().map(String::from).collect(),
            lines: (header.line, title),
            score: usual.filter(|_| title.is_none() || alike > 1).map(|_| (alike, header.extent())),
        }
    }
}

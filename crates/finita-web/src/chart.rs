//! Where the rows of a page lie on an axis of time.

use finita_time::{Calendar, Time};
use serde::Serialize;

/// How many turns of the longest period a strip shows, and the most marks for one row.
const TURNS: f64 = 3.0;
const MOST_MARKS: usize = 400;
const LABELS: usize = 4;

/// A timeline or a strip. Places along it run from 0 to 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Chart {
    kind: &'static str,
    /// The columns that it shows.
    columns: Vec<usize>,
    axis: Vec<(f64, String)>,
    /// For each row its bars: where each possibly starts, surely has started, has surely not yet
    /// ended, and possibly ends.
    rows: Vec<Vec<[f64; 4]>>,
}

impl Chart {
    /// The times in these `columns`, which each of the `rows` has, in pairs that are the ends of
    /// an interval. A lone last one is an event.
    pub fn timeline(calendar: &Calendar, columns: Vec<usize>, rows: &[Vec<Time>]) -> Option<Self> {
        let ticks = |time: Time| [time.first_tick(), calendar.last_tick(time)].map(|it| it as f64);
        let bar = |ends: &[Time]| {
            let ([from, started], [until, to]) = (ticks(ends[0]), ticks(ends[ends.len() - 1]));
            [from, started, until + 1.0, to + 1.0]
        };
        let rows = rows.iter().map(|times| times.chunks(2).map(bar).collect()).collect();
        Chart::fit("timeline", columns, rows, Some(calendar))
    }

    /// The first turns of the progressions in one `column`, whose `texts` are as an answer prints
    /// them: `5` or `1 + 2k`. They are times of `calendar`, or else numbers.
    pub fn strip(calendar: Option<&Calendar>, column: usize, texts: &[&str]) -> Option<Self> {
        let nth = |text: &str, turn: usize| {
            let (start, step) = Chart::progression(text);
            let offset = step.checked_mul(turn as i64).filter(|_| step != 0 || turn == 0)?;
            match calendar {
                Some(it) => Some(it.add(it.parse(start).ok()?, offset).ok()?.first_tick() as f64),
                None => Some(start.parse::<f64>().ok()? + offset as f64),
            }
        };
        let reach = |text: &&str| {
            let first = nth(text, 0)?;
            Some([first, nth(text, 1).map_or(first, |second| first + TURNS * (second - first))])
        };
        let [least, most] = extent(texts.iter().filter_map(reach).flatten())?;
        let marks = |text: &&str| {
            let instants = (0..MOST_MARKS).map_while(|turn| nth(text, turn));
            let shown = instants.take_while(|at| (least..=most).contains(at));
            shown.map(|at| [at, at, at + 1.0, at + 1.0]).collect()
        };
        Chart::fit("strip", vec![column], texts.iter().map(marks).collect(), calendar)
    }

    /// The start and the step of such a text. A single instant has a step of zero.
    pub fn progression(text: &str) -> (&str, i64) {
        let parts = text.strip_suffix('k').and_then(|rest| {
            let (rest, step) = rest.rsplit_once(' ')?;
            let (start, sign) = rest.rsplit_once(' ').filter(|it| matches!(it.1, "+" | "-"))?;
            Some((start, format!("{sign}{step}").parse().ok()?))
        });
        parts.unwrap_or((text, 0))
    }

    fn fit(
        kind: &'static str,
        columns: Vec<usize>,
        mut rows: Vec<Vec<[f64; 4]>>,
        calendar: Option<&Calendar>,
    ) -> Option<Self> {
        let [least, most] = extent(rows.iter().flatten().flatten().copied())?;
        let place = |at: f64| (at - least) / (most - least).max(1.0);
        rows.iter_mut().flatten().for_each(|bar| *bar = bar.map(place));
        let label = |at: f64| match calendar {
            Some(calendar) => Some(calendar.display(calendar.at_tick(at as i64)?).to_string()),
            None => Some(format!("{at}")),
        };
        let tick = |at: usize| (least + (most - 1.0 - least) * at as f64 / LABELS as f64).round();
        let mut ticks = Vec::from_iter((0..=LABELS).map(tick));
        ticks.dedup();
        let axis = ticks.into_iter().filter_map(|at| Some((place(at + 0.5), label(at)?))).collect();
        Some(Chart { kind, columns, axis, rows })
    }
}

fn extent(places: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    places.map(|at| [at, at]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_imprecise_end_is_as_wide_as_the_ticks_that_it_may_be() {
        let calendar = Calendar::date();
        let row = ["2001-01-01", "2001-02"].map(|text| calendar.parse(text).unwrap());
        let chart = Chart::timeline(&calendar, vec![0, 1], &[row.into()]).unwrap();
        assert_eq!(chart.rows, [[[0.0, 0.0, 32.0 / 59.0, 1.0]]]);
        assert_eq!((&*chart.axis[0].1, &*chart.axis[4].1), ("2001-01-01", "2001-02-28"));
    }

    #[test]
    fn a_strip_shows_three_turns_of_its_longest_period() {
        let chart = Chart::strip(None, 0, &["0 + 3k", "4", "1 + 2k", "9 - 1k"]).unwrap();
        let starts = |bars: &Vec<[f64; 4]>| {
            Vec::from_iter(bars.iter().map(|it| (it[0] * 10.0).round() as i64))
        };
        let rows = Vec::from_iter(chart.rows.iter().map(starts));
        assert_eq!(rows[..3], [vec![0, 3, 6, 9], vec![4], vec![1, 3, 5, 7, 9]]);
        assert_eq!(rows[3].len(), 10);
        assert_eq!(Chart::progression("1992-10 + 12k"), ("1992-10", 12));
    }
}

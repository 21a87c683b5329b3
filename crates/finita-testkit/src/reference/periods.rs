//! Coalescing by its definition: join any two rows that are surely concurrent, until none are.

use std::collections::BTreeSet;

use finita_ir::{Period, Schema, Value};
use finita_time::{Certainty, Interval, Test};

use crate::Row;

/// Whether `row` ends before it starts.
pub(super) fn is_backward(schema: &Schema, period: Period, row: &Row) -> bool {
    let (ty, interval) = interval(period, row);
    schema.types.calendar(ty).is_backward(interval)
}

pub(super) fn coalesce(
    schema: &Schema,
    period: Period,
    rows: impl IntoIterator<Item = Row>,
) -> BTreeSet<Row> {
    let union = |one: &Row, other: &Row| {
        let ((ty, mine), (_, theirs)) = (interval(period, one), interval(period, other));
        let (calendar, is_period) =
            (schema.types.calendar(ty), |at| at == period.from || at == period.to);
        let is_alike = (0..one.len()).all(|at| is_period(at) || one[at] == other[at]);
        (is_alike && calendar.holds(mine, Certainty::Surely, Test::Concurrent, theirs)).then(|| {
            let (mut row, both) =
                (one.clone(), calendar.union(mine, theirs).expect("what is sure is possible"));
            (row[period.from], row[period.to]) =
                (Value::Time(ty, both.from), Value::Time(ty, both.to));
            row
        })
    };
    let mut kept = BTreeSet::new();
    for mut row in rows.into_iter().filter(|row| !is_backward(schema, period, row)) {
        while let Some((other, both)) =
            kept.iter().find_map(|other: &Row| Some((other.clone(), union(&row, other)?)))
        {
            kept.remove(&other);
            row = both;
        }
        kept.insert(row);
    }
    kept
}

fn interval(period: Period, row: &Row) -> (finita_ir::TypeId, Interval) {
    let (&Value::Time(ty, from), &Value::Time(_, to)) = (&row[period.from], &row[period.to]) else {
        panic!("a period holds times")
    };
    (ty, Interval::new(from, to))
}

//! What the SQL for SQLite and for PostgreSQL has in common.

use finita_analysis::Condition;
use finita_ir::{Comparator, Value};

use super::Request;

/// A name that stays a name, whatever it holds.
pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

/// The `WHERE` clause of `request`. `test` gives SQL that holds at least for the rows that meet a
/// condition, or none if the database cannot be trusted to compare as Finita would.
pub(super) fn filter(
    request: &Request,
    names: &[String],
    test: impl Fn(&Condition) -> Option<String>,
) -> String {
    let test = |condition: &Condition| {
        let (test, column) = (test(condition)?, quoted(&names[condition.column]));
        Some(if request.keeps_null {
            format!("({test} OR {column} IS NULL)")
        } else {
            format!("({test})")
        })
    };
    let all =
        |conditions: &Vec<_>| Vec::from_iter(conditions.iter().filter_map(test)).join(" AND ");
    let alternatives = Vec::from_iter(request.filter.iter().map(all));
    if alternatives.is_empty() || alternatives.contains(&String::new()) {
        return String::new();
    }
    format!(" WHERE {}", alternatives.join(" OR "))
}

/// `column` compared with integers, if that is what `condition` does.
pub(super) fn with_integers(column: &str, condition: &Condition) -> Option<String> {
    let integer = |value: &Value| {
        if let Value::Unsigned(number) = value {
            i64::try_from(*number).ok()
        } else if let Value::Number(number) = value {
            Some(*number)
        } else {
            None
        }
    };
    let values = list(
        condition
            .values
            .iter()
            .map(|it| Some(integer(it)?.to_string()))
            .collect::<Option<Vec<_>>>()?,
    );
    Some(match condition.comparator {
        Comparator::Equal => format!("{column} IN ({values})"),
        Comparator::NotEqual
        | Comparator::Less
        | Comparator::LessOrEqual
        | Comparator::Greater
        | Comparator::GreaterOrEqual => {
            format!("{column} {} {values}", condition.comparator.name())
        }
        other => finita_ir::unknown_variant(&other),
    })
}

/// The symbols of which `condition` asks for one, if SQL can spell them.
pub(super) fn symbols(condition: &Condition) -> Option<Vec<&str>> {
    fn symbol(value: &Value) -> Option<&str> {
        if let Value::Symbol(text) = value {
            Some(&**text).filter(|it| !it.contains('\0'))
        } else {
            None
        }
    }
    condition.values.iter().map(symbol).collect()
}

/// The places in `present` of the `wanted` columns, if each `fits` and all others are `automatic`.
pub(super) fn same_columns(
    wanted: &[String],
    present: &[String],
    automatic: &[String],
    fits: impl Fn(usize, usize) -> bool,
) -> Option<Vec<usize>> {
    let places = crate::names::matched(wanted, present).into_iter().enumerate();
    let places = places.map(|(at, place)| place.filter(|&place| fits(at, place)));
    places.collect::<Option<Vec<_>>>().filter(|places| {
        present
            .iter()
            .enumerate()
            .all(|(at, name)| places.contains(&at) || automatic.contains(name))
    })
}

/// Why a table is not replaced if `child` has a foreign key on it with an `ON DELETE` action.
pub(super) fn cascade(child: &str) -> String {
    format!("deleting its rows would change table `{child}`, through a foreign key")
}

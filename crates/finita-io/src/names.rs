//! Matches the columns of a relation with those of a table, by name.

use finita_ir::{Delimited, Relation};

use crate::read::show;

/// What each column of `relation` is called in `format`.
pub(crate) fn wanted(relation: &Relation, format: &Delimited) -> Vec<String> {
    let own = || relation.columns.iter().map(|column| column.name.clone()).collect();
    format.conventions.names.clone().unwrap_or_else(own)
}

/// Whether these are the names that the compiler gives where the program has none.
pub(crate) fn are_numbered(wanted: &[String]) -> bool {
    wanted.iter().zip(1..).all(|(name, number)| *name == format!("x{number}"))
}

/// `name` without its case, and without what people put between words.
pub(crate) fn folded(name: &str) -> String {
    let kept = name.chars().filter(|it| !it.is_whitespace() && !"_-.#\u{feff}".contains(*it));
    kept.flat_map(char::to_lowercase).collect()
}

/// The places in `present` of `name` itself or, failing that, of its other spellings.
pub(crate) fn places(name: &str, present: &[impl AsRef<str>]) -> Vec<usize> {
    let find = |is_match: &dyn Fn(&str) -> bool| {
        Vec::from_iter((0..present.len()).filter(|&at| is_match(present[at].as_ref())))
    };
    let (exact, plain) = (find(&|it| it == name), folded(name));
    if exact.is_empty() && !plain.is_empty() { find(&|it| folded(it) == plain) } else { exact }
}

/// The table that an output called `name` replaces. Only the case may differ, since it is destroyed.
pub(crate) fn written_over(name: &str, tables: &[String]) -> Option<usize> {
    let mut places = places(name, tables);
    places.retain(|&at| tables[at].eq_ignore_ascii_case(name));
    places.first().copied().filter(|_| places.len() == 1)
}

/// The place in `present` of each `wanted` name, unless it has none or several.
pub(crate) fn matched(wanted: &[String], present: &[impl AsRef<str>]) -> Vec<Option<usize>> {
    let place = |name: &String| match places(name, present)[..] {
        [only] => Some(only),
        _ => None,
    };
    let found = Vec::from_iter(wanted.iter().map(place));
    let is_shared = |place: &usize| found.iter().filter(|it| **it == Some(*place)).count() > 1;
    found.iter().map(|place| place.filter(|place| !is_shared(place))).collect()
}

/// Why `name` has no place in `present`, and what may put that right.
pub(crate) fn absence(name: &str, present: &[impl AsRef<str>]) -> (String, Option<String>) {
    let what = if places(name, present).is_empty() { "no" } else { "no single" };
    let help =
        "to choose them, add `columns=\"First:Second\"` by name, or `columns=\"0:1\"` by position";
    let message =
        format!("{what} column is called {}; they are {}", show(name.as_bytes()), listed(present));
    (message, Some(help.into()))
}

pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 20;
    let shown = Vec::from_iter(names.iter().take(MOST).map(|it| show(it.as_ref().as_bytes())));
    shown.join(", ") + if names.len() > MOST { " and more" } else { "" }
}

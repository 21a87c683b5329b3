//! Reads JSON Lines: an object, or an array of the columns' values, on each line.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use finita_ir::{Delimited, Relation};
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::opening::{Peeked, Stream};
use super::show;
use crate::charset;
use crate::error::Misfit;
use crate::filler::{Datum, Filler};
use crate::{Error, LINE_LIMIT, Problem, names};

/// The values of one line, with their keys if it is an object.
pub(crate) struct Line<'t> {
    pub(crate) keys: Option<Vec<Cow<'t, str>>>,
    values: Vec<(&'t str, Option<String>)>,
}

/// Fills the `wanted` columns from `stream`.
pub(crate) fn read(
    stream: Stream,
    path: &Path,
    filler: &mut Filler,
    wanted: &[bool],
) -> Result<(), Error> {
    let (relation, format) = (filler.relation, filler.format);
    let (own, columns) = (names::wanted(relation, format), || {
        (0..wanted.len()).filter(|&at| wanted[at] || format.conventions.skips_null)
    });
    let positions = format.columns.clone().unwrap_or_else(|| (0..own.len()).collect());
    // Lines mostly have the keys of the one before.
    let (mut keys, mut places, mut is_seen) =
        (Vec::<String>::new(), vec![None; own.len()], vec![false; own.len()]);
    for_each(stream, path, format, relation, &mut |line| {
        match &line.keys {
            Some(present) if *present != keys => {
                keys = present.iter().map(|key| key.to_string()).collect();
                places = names::matched(&own, &keys);
                if format.columns.is_some()
                    || places.iter().all(Option::is_none)
                        && names::are_numbered(&own)
                        && keys.len() == own.len()
                {
                    places = positions.iter().map(|&at| (at < keys.len()).then_some(at)).collect();
                }
                let is_unclear = |&at: &usize| {
                    places[at].is_none() && !names::places(&own[at], &keys).is_empty()
                };
                columns()
                    .find(is_unclear)
                    .map_or(Ok(()), |at| Err(names::absence(&own[at], &keys)))?;
                places.iter().zip(&mut is_seen).for_each(|(place, seen)| *seen |= place.is_some());
            }
            Some(_) => {}
            None if line.values.len() == own.len()
                || format.columns.is_some()
                    && positions.iter().all(|&at| at < line.values.len()) =>
            {
                filler.push(columns().map(|at| (at, line.datum(positions[at]))))?;
                return Ok(filler.wants_more().unwrap_or(false));
            }
            None => {
                let message = format!(
                    "`{}` needs {} values, but this array has {}",
                    relation.written_name(),
                    own.len(),
                    line.values.len()
                );
                return Err((
                    message,
                    Some("if the whole file is one array of rows, use `IO=jsonfile`".into()),
                ));
            }
        }
        let pushed = filler
            .push(columns().map(|at| (at, places[at].map_or(Datum::Null, |it| line.datum(it)))));
        let absent = columns().find(|&at| places[at].is_none());
        pushed.map_err(|misfit| match absent {
            Some(at) if misfit.0.starts_with("NULL") && !is_seen[at] => {
                (names::absence(&own[at], &keys).0, misfit.1)
            }
            _ => misfit,
        })?;
        Ok(filler.wants_more().unwrap_or(false))
    })?;
    match columns().find(|&at| !is_seen[at] && !keys.is_empty()) {
        Some(at) if filler.wants_more()? => {
            Err(Error::advising(path.display(), names::absence(&own[at], &keys)))
        }
        _ => filler.wants_more().map(drop),
    }
}

/// Calls `visit` on each line that is not blank, for as long as it asks for more.
pub(crate) fn for_each(
    stream: Stream,
    path: &Path,
    format: &Delimited,
    relation: &Relation,
    visit: &mut dyn FnMut(&Line) -> Result<bool, Misfit>,
) -> Result<(), Error> {
    let failed = |source| Error::reading(path, relation, source);
    let (mut stream, mut bytes) =
        (BufReader::with_capacity(1 << 16, decoded(stream, format).map_err(failed)?), Vec::new());
    for line in 1.. {
        let problem = |(message, help)| Problem { path: path.into(), line, message, help };
        bytes.clear();
        match stream
            .by_ref()
            .take(LINE_LIMIT as u64 + 1)
            .read_until(b'\n', &mut bytes)
            .map_err(failed)?
        {
            0 => break,
            length if length > LINE_LIMIT => {
                return Err(Error::Malformed(problem((crate::too_long(), None))));
            }
            _ => {}
        }
        let mut read = || {
            let help =
                "JSON must be; for another encoding, add `encoding=\"windows-1252\"` or the like";
            let text = str::from_utf8(&bytes)
                .map_err(|_| ("this line is not UTF-8".into(), Some(help.into())))?;
            let text =
                text.trim_start_matches(['\u{feff}', '\u{1e}']).trim_end_matches('\u{1a}').trim();
            match serde_json::from_str(text) {
                _ if text.is_empty() => Ok(true),
                Ok(line) => visit(&line),
                Err(cause) => visit(
                    &serde_json::from_str(&with_quoted_floats(text))
                        .map_err(|_| syntax(text, &cause))?,
                ),
            }
        };
        if !read().map_err(|misfit| Error::Malformed(problem(misfit)))? {
            break;
        }
    }
    Ok(())
}

/// `stream` in UTF-8, without a byte-order mark, and with LF where its lines end in CR.
pub(super) fn decoded<'a>(stream: Stream<'a>, format: &Delimited) -> io::Result<Stream<'a>> {
    let (_, peeked) = Peeked::new(stream)?.decoded(format)?;
    let has_returns = charset::has_lone_return(&peeked.head);
    let stream = peeked.into_stream(0);
    Ok(if has_returns { charset::with_line_feeds(stream) } else { stream })
}

/// `text` with quotes around each `NaN` and `Infinity`, which Python writes though JSON has neither.
fn with_quoted_floats(text: &str) -> String {
    let (mut quoted, mut rest, mut is_in_string) = (String::new(), text, false);
    while let Some(first) = rest.chars().next() {
        let word = ["NaN", "Infinity", "-Infinity"]
            .into_iter()
            .find(|it| !is_in_string && rest.starts_with(it));
        let is_escape = first == '\\' && rest[1..].starts_with(['\\', '"']);
        let piece;
        (piece, rest) =
            rest.split_at(word.map_or(first.len_utf8() + usize::from(is_escape), str::len));
        is_in_string ^= first == '"';
        quoted += &if word.is_some() { format!("\"{piece}\"") } else { piece.into() };
    }
    quoted
}

fn syntax(text: &str, cause: &serde_json::Error) -> Misfit {
    let words = cause.to_string();
    let words = words.rsplit_once(" at line ").map_or(&words[..], |it| it.0);
    let help = (cause.is_eof() || text.ends_with(',')).then(|| {
        "each row must be whole and alone on its line; for one array of rows, use `IO=jsonfile`"
            .into()
    });
    (
        format!("{} is no JSON object: {words} at byte {}", show(text.as_bytes()), cause.column()),
        help,
    )
}

impl Line<'_> {
    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn datum(&self, at: usize) -> Datum<'_> {
        let (text, unescaped) = &self.values[at];
        match (text.as_bytes(), unescaped) {
            (_, Some(string)) => Datum::Text(string.as_bytes()),
            ([b'"', string @ .., b'"'], _) => Datum::Text(string),
            (b"null", _) => Datum::Null,
            (b"true" | b"false", _) => Datum::Truth(*text == "true"),
            ([b'[' | b'{', ..], _) => Datum::Json(text),
            _ => Datum::Decimal(text),
        }
    }
}

/// Numbers stay text, since a float could not hold them all.
fn value<E: serde::de::Error>(raw: &RawValue) -> Result<(&str, Option<String>), E> {
    let is_escaped = raw.get().starts_with('"') && raw.get().contains('\\');
    let unescaped = is_escaped.then(|| serde_json::from_str(raw.get())).transpose();
    Ok((raw.get(), unescaped.map_err(|_| E::custom("half of a surrogate pair"))?))
}

impl<'t> Deserialize<'t> for Line<'t> {
    fn deserialize<D: Deserializer<'t>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Line { keys: None, values: Vec::new() })
    }
}

impl<'t> Visitor<'t> for Line<'t> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object or an array")
    }

    fn visit_seq<A: SeqAccess<'t>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(raw) = items.next_element()? {
            self.values.push(value(raw)?);
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'t>>(mut self, mut entries: A) -> Result<Self, A::Error> {
        let keys = self.keys.insert(Vec::new());
        while let Some((key, raw)) = entries.next_entry()? {
            let (quoted, unescaped) = value(key)?;
            keys.push(unescaped.map_or(Cow::Borrowed(&quoted[1..quoted.len() - 1]), Cow::Owned));
            self.values.push(value(raw)?);
        }
        Ok(self)
    }
}

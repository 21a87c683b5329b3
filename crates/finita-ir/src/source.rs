//! Databases and folders that a program names, and the passwords in their addresses.

use std::fmt;
use std::ops::Range;

/// `.source name "location"`
#[derive(Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Source {
    /// What directives and messages call it.
    pub name: String,
    /// Its address as written, in which `${NAME}` stands for a variable of the environment.
    pub location: String,
}

impl Source {
    /// A source from its parts.
    pub fn new(name: impl Into<String>, location: impl Into<String>) -> Self {
        Source { name: name.into(), location: location.into() }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.name, hide_passwords(&self.location))
    }
}

/// `text` with a star for each character of a password in `://user:password@` or after `password=`.
/// One that only names a variable stays. Columns do not move, so `text` may be a rendered message.
pub fn hide_passwords(text: &str) -> String {
    let mut hidden = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let mut secrets = Vec::from_iter(in_addresses(line).chain(in_parameters(line)));
        secrets.retain(|secret| !is_variable(&line[secret.clone()]));
        secrets.sort_by_key(|secret| secret.start);
        let mut done = 0;
        for Range { start, end } in secrets {
            let (start, end) = (start.max(done), end.max(done));
            hidden += &line[done..start];
            hidden.extend(line[start..end].chars().map(|_| '*'));
            done = end;
        }
        hidden += &line[done..];
    }
    hidden
}

/// People leave any character of a password unescaped, so it runs to the last `@` of its string.
fn in_addresses(line: &str) -> impl Iterator<Item = Range<usize>> {
    line.match_indices("://").filter_map(move |(at, mark)| {
        let (user, rest) = (at + mark.len(), &line[at + mark.len()..]);
        let closer = rest.match_indices('"').find(|(at, _)| !rest[..*at].ends_with('\\'));
        let end = rest[..closer.map_or(rest.len(), |it| it.0)].rfind('@')?;
        Some(user + rest[..end].find(':')? + 1..user + end)
    })
}

fn in_parameters(line: &str) -> impl Iterator<Item = Range<usize>> {
    // Elsewhere `password = x` is a comparison.
    let gap: &[char] = if line.contains(".source") { &[' '] } else { &[] };
    line.match_indices("password").filter_map(move |(at, key)| {
        let rest = line[at + key.len()..].trim_start_matches(gap).strip_prefix('=')?;
        let start = line.len() - rest.len();
        Some(start..start + rest.find(['&', '"', '`', '\r', '\n']).unwrap_or(rest.len()))
    })
}

fn is_variable(text: &str) -> bool {
    let name = text.strip_prefix("${").and_then(|rest| rest.strip_suffix('}'));
    name.is_some_and(|name| name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_hidden_wherever_an_address_has_it() {
        for (text, hidden) in [
            ("postgres://ann:s3c@db/hr", "postgres://ann:***@db/hr"),
            ("\"postgres://ann:a@b/é:@db:5432/hr\"", "\"postgres://ann:******@db:5432/hr\""),
            ("postgres://db/hr?password=abc&user=x", "postgres://db/hr?password=***&user=x"),
            (".source a \"host=db password = abc\"", ".source a \"host=db password =****\""),
            ("p(password) :- password = 1.", "p(password) :- password = 1."),
            ("postgres://ann:${PW}@db/hr", "postgres://ann:${PW}@db/hr"),
            ("postgres://ann@db:5432/hr\n@f(x)", "postgres://ann@db:5432/hr\n@f(x)"),
            ("p(\"http://a\") :- @f(1) = 2.", "p(\"http://a\") :- @f(1) = 2."),
        ] {
            assert_eq!(hide_passwords(text), hidden);
        }
    }
}

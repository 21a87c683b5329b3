//! Parses the schemas, dependencies and queries of ChaseBench.

use std::path::Path;

use crate::failure::Failure;

/// `name { column : TYPE, ... }`
pub(super) struct Table {
    pub(super) name: String,
    /// Each name, with the type that Finita has for it.
    pub(super) columns: Vec<(String, &'static str)>,
    pub(super) line: usize,
}

/// `body -> head .` or `head <- body .`
pub(super) struct Statement {
    pub(super) body: Vec<Atom>,
    pub(super) head: Vec<Atom>,
    pub(super) equalities: Vec<[Term; 2]>,
    pub(super) is_query: bool,
    pub(super) line: usize,
}

pub(super) struct Atom {
    pub(super) relation: String,
    pub(super) arguments: Vec<Term>,
}

#[derive(PartialEq)]
pub(super) enum Term {
    /// Without its `?`.
    Variable(String),
    /// Without any quotes.
    Constant(String),
}

pub(super) fn tables(path: &Path) -> Result<Vec<Table>, Failure> {
    all(path, |cursor| {
        let (line, name) = (cursor.line, cursor.word("the name of a relation")?);
        let columns = cursor.list(["{", "}"], |cursor| {
            let name = cursor.word("the name of a column")?;
            cursor.expect(":")?;
            let ty = match cursor.word("a type")?.to_uppercase().as_str() {
                "STRING" | "SYMBOL" => "symbol",
                "INTEGER" => "number",
                "DOUBLE" => "float",
                other => return Err(format!("`{other}` is not STRING, SYMBOL, INTEGER or DOUBLE")),
            };
            Ok((name, ty))
        })?;
        Ok(Table { name, columns, line })
    })
}

pub(super) fn statements(path: &Path) -> Result<Vec<Statement>, Failure> {
    all(path, |cursor| {
        let (line, mut equalities) = (cursor.line, Vec::new());
        let left = cursor.conjunction(None)?;
        let is_query = cursor.eat("<-");
        if !is_query {
            cursor.expect("->")?;
        }
        let right = cursor.conjunction((!is_query).then_some(&mut equalities))?;
        cursor.expect(".")?;
        let (body, head) = if is_query { (right, left) } else { (left, right) };
        Ok(Statement { body, head, equalities, is_query, line })
    })
}

type Parsed<T> = Result<T, String>;

fn all<T>(path: &Path, item: impl Fn(&mut Cursor) -> Parsed<T>) -> Result<Vec<T>, Failure> {
    let text = std::fs::read_to_string(path)
        .map_err(|cause| Failure::new(format!("cannot read {}: {cause}", path.display())))?;
    let (mut cursor, mut items) =
        (Cursor { rest: text.trim_start_matches('\u{feff}'), line: 1 }, Vec::new());
    cursor.advance(0);
    while !cursor.rest.is_empty() {
        items.push(item(&mut cursor).map_err(|cause| mistake(path, cursor.line, &cause))?);
    }
    Ok(items)
}

pub(super) fn mistake(path: &Path, line: usize, cause: &str) -> Failure {
    Failure::new(format!("{}:{line}: {cause}", path.display()))
}

/// Text that starts with a token.
struct Cursor<'a> {
    rest: &'a str,
    line: usize,
}

impl Cursor<'_> {
    /// Atoms and, if there is a place for them, equalities.
    fn conjunction(&mut self, mut equalities: Option<&mut Vec<[Term; 2]>>) -> Parsed<Vec<Atom>> {
        let mut atoms = Vec::new();
        loop {
            match (self.term()?, &mut equalities) {
                (left, Some(equalities)) if self.eat("=") => equalities.push([left, self.term()?]),
                (Term::Constant(relation), _) => {
                    atoms.push(Atom { relation, arguments: self.list(["(", ")"], Self::term)? })
                }
                (Term::Variable(name), _) => {
                    return Err(format!("expected an atom, found `?{name}`"));
                }
            }
            if !self.eat(",") {
                return Ok(atoms);
            }
        }
    }

    fn term(&mut self) -> Parsed<Term> {
        if self.eat("?") {
            return self.word("the name of a variable").map(Term::Variable);
        }
        let Some(quoted) = self.rest.strip_prefix('"') else {
            return self.word("a name or a value").map(Term::Constant);
        };
        let (mut value, mut characters) = (String::new(), quoted.char_indices());
        while let Some((at, character)) = characters.next().filter(|each| each.1 != '\n') {
            match character {
                '"' => {
                    self.advance(at + 2);
                    return Ok(Term::Constant(value));
                }
                '\\' => value.extend(characters.next().map(|each| each.1)),
                _ => value.push(character),
            }
        }
        Err("this string does not end on its line".to_owned())
    }

    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        item: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        self.expect(open)?;
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return self.unexpected(&format!("`,` or `{close}`"));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A bare value may hold `-` and `.`, but not those of an arrow or at its end.
    fn word(&mut self, what: &str) -> Parsed<String> {
        let ends = |(at, character): &(usize, char)| {
            character.is_whitespace()
                || "(){},:=<?\"".contains(*character)
                || self.rest[*at..].starts_with("->")
        };
        let end = self.rest.char_indices().find(ends).map_or(self.rest.len(), |each| each.0);
        let word = self.rest[..end].trim_end_matches('.').to_owned();
        if word.is_empty() {
            return self.unexpected(what);
        }
        self.advance(word.len());
        Ok(word)
    }

    fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { self.unexpected(&format!("`{token}`")) }
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.rest.starts_with(token);
        if found {
            self.advance(token.len());
        }
        found
    }

    /// Passes `length` bytes, and the white space after them.
    fn advance(&mut self, length: usize) {
        let rest = self.rest[length..].trim_start();
        let passed = &self.rest[..self.rest.len() - rest.len()];
        self.line += if rest.is_empty() { 0 } else { passed.matches('\n').count() };
        self.rest = rest;
    }

    fn unexpected<T>(&self, what: &str) -> Parsed<T> {
        let found =
            self.rest.chars().next().map_or("the end".to_owned(), |each| format!("`{each}`"));
        Err(format!("expected {what}, found {found}"))
    }
}

//! Obeys the `#` lines, `.include` and `.once`.

use std::io::ErrorKind;
use std::path::Path;

use super::condition::evaluate;
use super::macros::Pending;
use super::tokens::{Class, Token, spelling, trimmed};
use super::{Cursor, DEPTH_LIMIT, Preprocessor, Problem, Stretch};

/// An `#if` whose `#endif` has not come.
pub(super) struct Conditional {
    pub(super) start: Stretch,
    is_kept: bool,
    /// Whether no later branch can be kept.
    is_settled: bool,
    has_else: bool,
}

type Obeyed<T = ()> = Result<T, Problem>;

impl Cursor {
    pub(super) fn is_kept(&self) -> bool {
        self.conditionals.last().is_none_or(|innermost| innermost.is_kept)
    }
}

impl Preprocessor {
    /// Reads the line that `hash` starts.
    pub(super) fn directive(&mut self, hash: &Token) {
        let tokens = std::iter::from_fn(|| self.scan());
        let mut line: Vec<_> = tokens.take_while(|token| token.class != Class::Newline).collect();
        line.retain(|token| token.class != Class::Splice);
        let line = trimmed(&line);
        let Some((word, rest)) = line.split_first() else { return };
        let place = hash.place.to(line[line.len() - 1].place);
        let obeyed = match word.text() {
            "if" | "ifdef" | "ifndef" | "elif" | "elifdef" | "elifndef" | "else" | "endif" => {
                self.conditional(word.text(), trimmed(rest), place)
            }
            _ if self.open.last().is_some_and(Cursor::is_kept) => {
                self.command(word, trimmed(rest), place)
            }
            _ => Ok(()),
        };
        obeyed.unwrap_or_else(|problem| self.report(place, problem));
    }

    /// Obeys `.include "file"` or `.once`, whose dot has been written. False if `word` starts neither.
    pub(super) fn dotted_directive(&mut self, word: &Token) -> bool {
        let mut passed = Vec::from_iter(self.expanded());
        if word.text() == "once" && passed.iter().all(Token::is_blank) {
            self.output.pop_dot();
            self.pass_once(word.written());
            return true;
        }
        while passed.last().is_some_and(Token::is_blank)
            && let Some(token) = self.expanded()
        {
            passed.push(token);
        }
        let name = passed.last().filter(|last| last.class == Class::String);
        let Some((name, Ok(path))) = name.map(|name| (name, crate::lexer::unescape(name.text())))
        else {
            self.pending.extend(passed.into_iter().rev().map(Pending::Token));
            return false;
        };
        self.output.pop_dot();
        let place = name.written();
        self.include(&path, true, place).unwrap_or_else(|problem| self.report(place, problem));
        true
    }

    fn command(&mut self, word: &Token, rest: &[Token], place: Stretch) -> Obeyed {
        match word.text() {
            "define" => self.define(macro_name(rest)?, &rest[1..]).map_err(Problem::Expected)?,
            "undef" => _ = self.macros.remove(macro_name(rest)?.text()),
            "include" => {
                let is_plain = rest.first().is_some_and(|first| first.class != Class::Word);
                let expanded = if is_plain { None } else { self.expand_all(rest) };
                let name = spelling(expanded.as_deref().unwrap_or(rest));
                let between = |open, close| name.strip_prefix(open)?.strip_suffix(close);
                let path = between('"', '"').or_else(|| between('<', '>'));
                let path = path.ok_or(Problem::Expected("a file's name in quotes"))?;
                self.include(path, name.starts_with('"'), place)?;
            }
            "pragma" if spelling(rest) == "once" => self.pass_once(place),
            // Messages name the files that were really read, whatever a line marker says.
            "pragma" | "line" => {}
            _ if word.class == Class::Number => {}
            "error" => return Err(Problem::Error(spelling(rest))),
            "warning" => return Err(Problem::Warning(spelling(rest))),
            _ => return Err(Problem::UnknownDirective),
        }
        Ok(())
    }

    fn conditional(&mut self, word: &str, rest: &[Token], place: Stretch) -> Obeyed {
        let Some(cursor) = self.open.last_mut() else { return Ok(()) };
        if word.starts_with("if") {
            let is_settled = !cursor.is_kept();
            let opened = Conditional { start: place, is_kept: false, is_settled, has_else: false };
            cursor.conditionals.push(opened);
        } else if word == "endif" {
            return cursor.conditionals.pop().map(drop).ok_or(Problem::Unmatched);
        }
        let innermost = cursor.conditionals.last_mut().filter(|it| !it.has_else);
        let innermost = innermost.ok_or(Problem::Unmatched)?;
        (innermost.is_kept, innermost.has_else) = (false, word == "else");
        if innermost.is_settled {
            return Ok(());
        }
        let holds = match word.trim_start_matches("el") {
            "if" => self.holds(rest)?,
            "ifdef" => self.is_defined(macro_name(rest)?),
            "ifndef" => !self.is_defined(macro_name(rest)?),
            _ => true,
        };
        if let Some(innermost) = self.open.last_mut().and_then(|it| it.conditionals.last_mut()) {
            (innermost.is_kept, innermost.is_settled) = (holds, holds);
        }
        Ok(())
    }

    fn is_defined(&self, name: &Token) -> bool {
        self.macros.contains_key(name.text()) || matches!(name.text(), "__FILE__" | "__LINE__")
    }

    fn holds(&mut self, mut rest: &[Token]) -> Obeyed<bool> {
        let mut tokens = Vec::new();
        while let Some((token, after)) = rest.split_first() {
            rest = after;
            if token.text() != "defined" {
                tokens.push(token.clone());
                continue;
            }
            let has_parentheses = trimmed(rest).first().is_some_and(|next| next.text() == "(");
            rest = trimmed(&trimmed(rest)[usize::from(has_parentheses)..]);
            let value = if self.is_defined(macro_name(rest)?) { "1" } else { "0" };
            tokens.push(Token::made(Class::Number, value, token.place));
            rest = &rest[1..];
            if has_parentheses {
                let closed = trimmed(rest).split_first().filter(|(next, _)| next.text() == ")");
                rest = closed.ok_or(Problem::Expected("`)`"))?.1;
            }
        }
        evaluate(&spelling(&self.expand_all(&tokens).unwrap_or_default())).map(|value| value != 0)
    }

    /// Skips the rest of the innermost file, unless this is the first time at `place`.
    fn pass_once(&mut self, place: Stretch) {
        if !self.once.insert((place.file, place.range.start().into()))
            && let Some(cursor) = self.open.last_mut()
        {
            cursor.offset = self.texts[cursor.file as usize].len();
            cursor.conditionals.clear();
        }
    }

    fn include(&mut self, name: &str, looks_beside: bool, place: Stretch) -> Obeyed {
        if self.open.len() > DEPTH_LIMIT {
            self.give_up::<()>(place, Problem::TooDeep);
            return Ok(());
        }
        let beside = Path::new(&self.output.files()[place.file as usize].name).parent();
        let folders = self.settings.folders.iter().map(|folder| folder.as_path());
        let mut folders: Vec<_> =
            beside.filter(|_| looks_beside).into_iter().chain(folders).collect();
        // Soufflé's `-I` is the current folder unless it is given.
        folders.extend(
            (self.settings.folders.is_empty() && folders != [Path::new("")])
                .then_some(Path::new("")),
        );
        let Some(load) = &self.settings.loader else {
            return Err(Problem::Unreadable(name.to_owned(), "no files can be read here".into()));
        };
        for path in folders.iter().map(|folder| folder.join(name)) {
            let shown = path.display().to_string();
            match load(&path) {
                Ok((identity, text)) => {
                    if self.spend(text.len() / 4 + 100, place).is_some() {
                        self.enter(shown, identity, &text);
                    }
                    return Ok(());
                }
                Err(cause)
                    if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
                Err(cause) => return Err(Problem::Unreadable(shown, cause.to_string())),
            }
        }
        let shown = |folder: &&Path| match folder.display().to_string() {
            name if name.is_empty() => ".".to_owned(),
            name => name,
        };
        Err(Problem::NotFound(name.to_owned(), folders.iter().map(shown).collect()))
    }
}

fn macro_name(tokens: &[Token]) -> Obeyed<&Token> {
    let name = tokens.first().filter(|first| first.class == Class::Word);
    name.ok_or(Problem::Expected("the name of a macro"))
}

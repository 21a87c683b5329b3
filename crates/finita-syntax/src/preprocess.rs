//! The C preprocessor, with Soufflé's `.include` and `.once`.
//!
//! Its result is one text for the parser, and a map from that text back to the files. So no later
//! pass knows of files or macros, and only a message needs to [trace](Expansion::trace) its place.

mod condition;
mod directives;
mod expansion;
mod macros;
#[cfg(test)]
mod tests;
mod tokens;

use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::directives::Conditional;
pub use self::expansion::{Expansion, Finding, Problem, SourceFile, Stretch, Trace};
use self::macros::{Macro, Pending};
use self::tokens::{Class, Token};

/// How deep includes may nest, and so may the uses of macros in each other's arguments.
pub const DEPTH_LIMIT: usize = 200;

/// How many tokens macros and includes may add to a program.
pub const TOKEN_LIMIT: usize = 10_000_000;

/// Gives a path that is the same for all names of a file, and that file's text.
pub type Loader = Arc<dyn Fn(&Path) -> io::Result<(PathBuf, String)> + Send + Sync>;

/// What the preprocessor knows besides the program. By default it can read no file.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Macros to define first, each as `NAME` or `NAME=TEXT`.
    pub macros: Vec<String>,
    /// Where to look for an included file that is not beside the one that includes it.
    pub folders: Vec<PathBuf>,
    /// Reads the included files.
    pub loader: Option<Loader>,
}

/// Expands the program `text`, whose path is `name`. There is no result if nothing could change.
pub fn preprocess(name: &str, text: &str, settings: &Settings) -> Option<Expansion> {
    if settings.macros.is_empty() && !has_work(text) || u32::try_from(text.len()).is_err() {
        return None;
    }
    let mut preprocessor = Preprocessor { settings: settings.clone(), ..Preprocessor::default() };
    let loaded = settings.loader.as_ref().and_then(|load| load(name.as_ref()).ok());
    let identity = loaded.map_or_else(|| name.into(), |(identity, _)| identity);
    preprocessor.enter(name.to_owned(), identity, text);
    preprocessor.enter("<command line>".to_owned(), PathBuf::new(), &predefined(&settings.macros));
    preprocessor.run();
    Some(preprocessor.output)
}

/// A cheap test that may err towards yes.
fn has_work(text: &str) -> bool {
    let starts_line = |(at, _)| {
        let before: &str = text[..at].trim_end_matches([' ', '\t', '\u{feff}']);
        before.is_empty() || before.ends_with('\n') || before.ends_with("*/")
    };
    let words = [".include", ".once", "__FILE__", "__LINE__", "__INCL__"];
    text.match_indices('#').any(starts_line) || words.iter().any(|word| text.contains(word))
}

fn predefined(macros: &[String]) -> String {
    let line = |definition: &String| {
        let (name, value) = definition.split_once('=').unwrap_or((definition, "1"));
        format!("#define {name} {}\n", value.replace('\n', " "))
    };
    format!("#define RAM_DOMAIN_SIZE {}\n", i64::BITS)
        + &macros.iter().map(line).collect::<String>()
}

#[derive(Default)]
struct Preprocessor {
    settings: Settings,
    output: Expansion,
    /// The files being read, the innermost last.
    open: Vec<Cursor>,
    /// The index of each file among the output's, by its identity.
    files: FxHashMap<PathBuf, u32>,
    /// The text of each of the output's files.
    texts: Vec<Rc<str>>,
    /// The files in which `.once` or `#pragma once` has been passed, with where it stands.
    once: FxHashSet<(u32, u32)>,
    macros: FxHashMap<Box<str>, Rc<Macro>>,
    /// What is read before the rest of the file, the next last.
    pending: Vec<Pending>,
    /// How many lists of tokens are being expanded apart from the file.
    depth: usize,
    /// How many tokens macros and includes have added.
    added: usize,
    /// The next value of `__COUNTER__`.
    counter: usize,
}

/// A place in a file that is being read.
struct Cursor {
    file: u32,
    offset: usize,
    /// Whether only space and comments stand before it on its line.
    starts_line: bool,
    conditionals: Vec<Conditional>,
}

impl Preprocessor {
    fn run(&mut self) {
        let mut after_dot = false;
        while let Some(token) = self.expanded() {
            let is_directive = after_dot && matches!(token.text(), "include" | "once");
            if is_directive && self.dotted_directive(&token) {
                after_dot = false;
                continue;
            }
            let is_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '?');
            after_dot = token.text() == "." && !self.output.text().ends_with(is_name);
            self.output.push(&token);
        }
    }

    /// The next token of the files that no conditional leaves out. Directives are obeyed on the way.
    fn read(&mut self) -> Option<Token> {
        loop {
            let cursor = self.open.last_mut()?;
            let (starts_line, is_kept) = (cursor.starts_line, cursor.is_kept());
            let Some(token) = self.scan() else {
                return Some(self.leave());
            };
            if starts_line && token.text() == "#" {
                self.directive(&token);
            } else if is_kept {
                return Some(token);
            }
        }
    }

    /// The next token of the innermost file.
    fn scan(&mut self) -> Option<Token> {
        let cursor = self.open.last_mut()?;
        let token = Token::scan(&self.texts[cursor.file as usize], cursor.file, cursor.offset)?;
        cursor.offset += token.text().len();
        cursor.starts_line =
            token.class == Class::Newline || cursor.starts_line && token.is_blank();
        Some(token)
    }

    fn enter(&mut self, name: String, identity: PathBuf, text: &str) {
        let file = *self.files.entry(identity).or_insert_with(|| {
            self.texts.push(text.into());
            self.output.add_file(name, text)
        });
        self.open.push(Cursor { file, offset: 0, starts_line: true, conditionals: Vec::new() });
    }

    /// Closes the innermost file, and gives a line end that keeps its last token from the next.
    fn leave(&mut self) -> Token {
        let cursor = self.open.pop().expect("a file is open");
        for conditional in cursor.conditionals {
            self.report(conditional.start, Problem::Unterminated);
        }
        Token::made(Class::Newline, "\n", Stretch::new(cursor.file, cursor.offset, cursor.offset))
    }

    /// Counts tokens that the main file does not hold. Beyond the limit, all reading ends.
    fn spend(&mut self, tokens: usize, at: Stretch) -> Option<()> {
        self.added += tokens;
        if self.added <= TOKEN_LIMIT {
            return Some(());
        }
        self.give_up(at, Problem::TooLarge)
    }

    fn give_up<T>(&mut self, at: Stretch, problem: Problem) -> Option<T> {
        if !self.open.is_empty() {
            self.report(at, problem);
        }
        self.open.clear();
        self.pending.clear();
        self.macros.clear();
        None
    }

    fn report(&mut self, at: Stretch, problem: Problem) {
        self.output.findings.push(Finding { at, problem });
    }
}

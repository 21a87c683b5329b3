//! Turns a workbook into program text, as section 4.4.1 of Nonen's thesis does its forms.
//!
//! Only what no program could say is a [`Problem`] here. Types and safety are left to the compiler,
//! and each piece of the text remembers the field that it came from.

mod catalog;
mod definitions;
mod guard;
mod phrase;
mod statement;

use std::collections::BTreeMap;
use std::ops::Range;

use finita_ir::{Program, Schema};
use finita_syntax::Parse;
use serde::{Deserialize, Serialize};

use self::catalog::Catalog;
use crate::Workbook;
use crate::workbook::Purpose;

/// The served program with a workbook after it. It grows in steps, since the definitions and the
/// forms depend on what the compiler makes of the text before them.
pub struct Draft<'a> {
    workbook: &'a Workbook,
    text: String,
    /// Where the served program ends, and where the workbook's own text does.
    served: usize,
    typed: usize,
    /// Pieces of the text, each before any that holds it, with their places in the workbook.
    pieces: Vec<(Range<usize>, String)>,
    problems: Vec<Problem>,
    /// Whether each relation needs a `.decl`.
    is_declared: bool,
    /// The text of each statement that has any and, for a query, the body that reads its answer.
    statements: BTreeMap<usize, (Range<usize>, Option<String>)>,
}

/// A mistake or a doubt, and where it is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// Whether it is only a warning.
    pub warning: bool,
    /// The compiler's code for it, if it has one.
    pub code: Option<String>,
    /// What is the matter.
    pub message: String,
    /// Explanations and advice.
    pub notes: Vec<String>,
    /// A JSON pointer into the workbook, such as `/statements/0/forms/1/fields/name`, unless it is
    /// in the served program or in a query's text.
    pub place: Option<String>,
    /// The file, unless it is in the workbook.
    pub file: Option<String>,
    /// Its line and column in that file or in the workbook's text, from 1.
    pub position: Option<[usize; 2]>,
}

impl<'a> Draft<'a> {
    /// The `served` program and the text of `workbook`, if that does nothing that a browser may not.
    pub fn new(served: &str, workbook: &'a Workbook) -> Self {
        let mut text = served.to_owned();
        // An empty line ends any line that a backslash has continued.
        text += if served.is_empty() { "" } else { "\n\n" };
        let (served, mut problems) = (text.len(), Vec::new());
        match guard::check(&workbook.text) {
            Ok(()) => text.extend([&workbook.text, "\n\n"]),
            Err((offset, message)) => problems.push(Problem {
                position: Some(position(&workbook.text, offset)),
                ..Problem::at("/text", message)
            }),
        }
        let (typed, pieces, statements) = (text.len(), Vec::new(), BTreeMap::new());
        let is_declared = definitions::has_declaration(&finita_syntax::parse(&text));
        Draft { workbook, text, served, typed, pieces, problems, is_declared, statements }
    }

    /// Adds the workbook's types and relations. `parse` and `schema` are those of the text so far.
    pub fn define(&mut self, parse: &Parse, schema: &Schema) {
        definitions::write(self, parse, schema);
    }

    /// Adds the workbook's rules and constraints, and the queries whose positions are `wanted`.
    /// `program` is the text so far.
    pub fn state(&mut self, program: &Program, wanted: impl Fn(usize) -> bool) {
        let (catalog, workbook) = (Catalog::new(program), self.workbook);
        for (index, each) in workbook.statements.iter().enumerate() {
            if each.kind != Purpose::Query || wanted(index) {
                let start = self.text.len();
                match statement::write(self, &catalog, index) {
                    Ok(query) => _ = self.statements.insert(index, (start..self.text.len(), query)),
                    Err(problems) => self.problems.extend(problems),
                }
            }
        }
    }

    /// The relations of `program` that a form can be made for, and the types of a new one's columns.
    pub fn catalog(program: &Program) -> serde_json::Value {
        serde_json::json!(Catalog::new(program))
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The part of it that comes from definitions and forms, and the line on which that starts.
    pub fn generated(&self) -> (&str, usize) {
        (&self.text[self.typed..], position(&self.text, self.typed)[0])
    }

    /// The part for each statement. It is empty for one that has a problem.
    pub fn statements(&self) -> Vec<&str> {
        let text = |index| self.statements.get(&index).map_or("", |it| &self.text[it.0.clone()]);
        (0..self.workbook.statements.len()).map(text).collect()
    }

    /// The body of a query that reads the answer of that statement, if it is a query.
    pub fn query(&self, index: usize) -> Option<&str> {
        self.statements.get(&index)?.1.as_deref()
    }

    /// What could not be turned into text.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// Moves `problem`, which is about the text at `offset`, into the workbook if it lies there.
    pub fn locate(&self, problem: &mut Problem, offset: usize) {
        if offset < self.served {
            return;
        }
        let piece = self.pieces.iter().find(|(range, _)| range.contains(&offset));
        let typed = (offset < self.typed).then(|| &self.text[self.served..]);
        problem.file = None;
        problem.position = typed.map(|text| position(text, offset - self.served));
        problem.place = Some(piece.map_or("/text", |piece| &piece.1).to_owned());
    }

    fn write(&mut self, text: &str) {
        self.text += text;
    }

    /// Notes that all which `write` adds comes from `place`.
    fn piece(&mut self, place: &str, write: impl FnOnce(&mut Self)) {
        let start = self.text.len();
        write(self);
        self.pieces.push((start..self.text.len(), place.to_owned()));
    }

    fn word(&mut self, place: &str, text: &str) {
        self.piece(place, |draft| draft.write(text));
    }
}

impl Problem {
    fn at(place: impl Into<String>, message: impl Into<String>) -> Self {
        Problem { place: Some(place.into()), message: message.into(), ..Problem::default() }
    }
}

fn position(text: &str, offset: usize) -> [usize; 2] {
    let before = &text[..text.floor_char_boundary(offset)];
    let line = before.rsplit('\n').next().unwrap_or_default();
    [before.matches('\n').count() + 1, line.chars().count() + 1]
}

/// `text` as a constant.
fn quoted(text: &str) -> String {
    finita_ir::Types::default().display_value(&text.into()).to_string()
}

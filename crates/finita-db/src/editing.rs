//! What an editor asks of a program, which may have any number of mistakes.

use std::ops::Range;
use std::panic::AssertUnwindSafe;

use finita_ir::{Atom, Kind, Literal, Rule, Schema, Term, TypeId, VariableId};
use finita_lower::{FileId, Place, Site};
use finita_syntax::preprocess::Expansion;
use finita_syntax::{Parse, TextSize};
use salsa::Database;

use crate::{Compiler, Diagnostic, queries};

/// A piece of a file that a diagnostic points at.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// The file's name.
    pub file: String,
    /// The bytes.
    pub range: Range<usize>,
    /// What is said of them, which may be nothing.
    pub text: String,
}

/// Lets another thread end [`Compiler::unless_cancelled`].
#[derive(Clone)]
pub struct Canceller(salsa::CancellationToken);

impl Canceller {
    /// Ends the work that is going on, or else the next, at its next pass or rule.
    pub fn cancel(&self) {
        self.0.cancel();
    }
}

impl Compiler {
    /// The tree of the program after the preprocessor.
    pub fn parse(&self) -> &Parse {
        queries::parse(&self.db, self.sources.files(&self.db)[0])
    }

    /// The way from that tree back to the files, unless the preprocessor had nothing to do.
    pub fn expansion(&self) -> Option<&Expansion> {
        self.sources.files(&self.db)[0].expansion(&self.db).as_deref()
    }

    /// The relations and types that are declared or can be inferred.
    pub fn schema(&self) -> &Schema {
        queries::scope(&self.db, self.sources).schema()
    }

    /// What `diagnostic` points at, its own place first. The text must not have been set since.
    pub fn labels(&self, diagnostic: &Diagnostic) -> Vec<Label> {
        let texts = self.texts();
        let label = |(span, text): (finita_lower::Span, String)| Label {
            file: texts.source(span.file).0.to_owned(),
            range: span.range.into(),
            text,
        };
        texts.traced(&diagnostic.labels).into_iter().map(label).collect()
    }

    /// The type of the variable `name` in the clause around `offset` in the [tree](Self::parse).
    pub fn variable_type(&self, offset: TextSize, name: &str) -> Option<&str> {
        let (db, schema) = (&self.db, self.schema());
        let map = &queries::outline(db, self.sources).map;
        let units = queries::items(db, self.sources).units(db).iter();
        let clauses = units.flat_map(|&unit| (0..unit.clauses(db).len()).map(move |at| (unit, at)));
        let (_, (unit, at)) = clauses.enumerate().find(|(index, _)| {
            let span = map.span(Place::Clause(*index, Site::WHOLE));
            span.file == FileId(0) && span.range.contains(offset)
        })?;
        let lowered = &queries::lowered(db, unit)[at];
        let premises = Vec::from_iter(lowered.dependencies.iter().map(|it| it.as_premise()));
        let ty = lowered.rules.iter().chain(&lowered.unknown_rows).chain(&premises).find_map(
            |rule| {
                let at = rule.variables.iter().position(|it| it.name.as_deref() == Some(name))?;
                type_of(schema, rule, VariableId::new(at))
            },
        )?;
        Some(&schema.types[ty].name)
    }

    /// The means to end [`unless_cancelled`](Self::unless_cancelled).
    pub fn canceller(&self) -> Canceller {
        Canceller(self.db.cancellation_token())
    }

    /// The result of `work`, unless it is cancelled. What it had finished need not be done again.
    pub fn unless_cancelled<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        salsa::Cancelled::catch(AssertUnwindSafe(work)).ok()
    }
}

/// That of the first column or field that holds `variable`, or else that of its kind.
fn type_of(schema: &Schema, rule: &Rule, variable: VariableId) -> Option<TypeId> {
    fn within(schema: &Schema, term: &Term, ty: TypeId, variable: VariableId) -> Option<TypeId> {
        let Term::Construct(constructor, arguments) = term else {
            return (term.variable() == Some(variable)).then_some(ty);
        };
        let mut fields = arguments.iter().zip(&schema.types[*constructor].fields);
        fields.find_map(|(term, field)| within(schema, term, field.ty, variable))
    }
    let mut atoms: Vec<&Atom> = Vec::new();
    rule.for_each_literal(&mut |literal| atoms.extend(Literal::positive(literal)));
    let mut columns = atoms
        .into_iter()
        .chain([&rule.head])
        .flat_map(|atom| atom.arguments.iter().zip(&schema[atom.relation].columns));
    columns.find_map(|(term, column)| within(schema, term, column.ty, variable)).or_else(|| {
        let kind = Some(rule.variables[variable.index()].kind).filter(|&it| it != Kind::Term)?;
        schema.types.iter().find(|(_, ty)| ty.kind == kind).map(|(id, _)| id)
    })
}

//! The built-ins for one row at a time, so that another back end gives them the same meaning.

use std::sync::Arc;

use finita_ir::{Aggregator, Comparator, Function, Kind, Term, TextTest, Types, unknown_variant};
use smallvec::SmallVec;

use super::functions::{Call, Setting, fault, stored};
use super::range::Values;
use super::spelling::{substring, write_value};
use super::text::Patterns;
use super::totals::Totals;
use super::{Report, Share};
use crate::error::Cause;
use crate::functors::Library;
use crate::value::Word;
use crate::{Cell, Fault, Interner, Options};

/// Evaluates terms, tests and aggregators on cells.
///
/// A term is well typed and has no wildcard. Each of its variables is an index into a `row`.
pub struct Calculator {
    types: Arc<Types>,
    interner: Arc<Interner>,
    options: Options,
    patterns: Patterns,
    /// Columns of one row, which are kept for their memory.
    operands: Vec<Vec<Word>>,
    results: Vec<Word>,
}

impl Calculator {
    /// A calculator for the cells of `interner`, which is for these `types`.
    pub fn new(types: Arc<Types>, interner: Arc<Interner>, options: Options) -> Self {
        let (patterns, operands, results) = Default::default();
        Calculator { types, interner, options, patterns, operands, results }
    }

    /// The value of `term`.
    pub fn value(&mut self, term: &Term, row: &[Cell]) -> Result<Cell, Fault> {
        match term {
            Term::Variable(variable) => Ok(row[variable.index()]),
            Term::Constant(value) => Ok(self.interner.encode(value)),
            Term::Construct(constructor, fields) => {
                let cells: SmallVec<[_; 8]> =
                    fields.iter().map(|field| self.value(field, row)).collect::<Result<_, _>>()?;
                Ok(self.interner.term(*constructor, &cells))
            }
            Term::Call(function, kind, _) => {
                let word = self.word(term, row)?;
                Ok(self.interner.number(stored(function.result(*kind), word)))
            }
            Term::Wildcard => unreachable!("a wildcard has no value"),
            other => unknown_variant(other),
        }
    }

    /// Whether `left comparator right` holds.
    pub fn compare(&self, comparator: Comparator, kind: Kind, [left, right]: [Cell; 2]) -> bool {
        let interner = &*self.interner;
        interner.holds(comparator, kind, interner.number_of(left), interner.number_of(right))
    }

    /// Whether `test` holds, or none if its pattern is no regular expression.
    pub fn test(&mut self, test: TextTest, [pattern, text]: [Cell; 2]) -> Option<bool> {
        let report = &mut Report::default();
        self.patterns.test(test, pattern.into(), text.into(), &self.interner, report)
    }

    /// Visits the values of a range of `kind`, until `visit` fails. Its `operands` are the start,
    /// the end and any step. A single one is a set, whose members are visited.
    pub fn list<E>(
        interner: &Interner,
        kind: Kind,
        operands: &[Cell],
        visit: impl FnMut(Cell) -> Result<(), E>,
    ) -> Result<(), E> {
        values(interner, kind, operands).list(Share::WHOLE, visit)
    }

    /// Whether `cell` is among those that [`list`](Self::list) would visit.
    pub fn contains(&self, kind: Kind, operands: &[Cell], cell: Cell) -> bool {
        values(&self.interner, kind, operands).contains(cell, &self.options.control)
    }

    /// The aggregate of `values`, if it has one. Each comes with the number of its matches. They
    /// are of `kind`, or mean nothing if there is none.
    pub fn fold(
        &self,
        aggregator: Aggregator,
        kind: Option<Kind>,
        values: impl IntoIterator<Item = (Cell, i64)>,
    ) -> Result<Option<Cell>, Fault> {
        let (mut totals, interner) = (Totals::new(aggregator, kind, 1), &*self.interner);
        for (value, matches) in values {
            totals.add_one(0, value, matches.into(), interner);
        }
        match totals.finish(interner, self.options.wrap).next().expect("there is one row") {
            Ok(word) => Ok(word.map(|word| interner.number(word))),
            Err(total) => Err(Fault(Cause::SumOverflow(total))),
        }
    }

    /// The value of `term` as an operand, in which a float keeps the sign of its zero.
    fn word(&mut self, term: &Term, row: &[Cell]) -> Result<Word, Fault> {
        let &Term::Call(function, kind, ref arguments) = term else {
            return self.value(term, row).map(|cell| self.interner.number_of(cell));
        };
        let words: SmallVec<[_; 4]> =
            arguments.iter().map(|each| self.word(each, row)).collect::<Result<_, _>>()?;
        if let Some(text) = self.spell(function, kind, &words) {
            return Ok(self.interner.symbol(&text).into());
        }
        self.operands.resize(self.operands.len().max(words.len()), vec![0]);
        self.operands.iter_mut().zip(&words).for_each(|(column, &word)| column[0] = word);
        self.results.clear();
        let (interner, mut failed) = (&*self.interner, Vec::new());
        let library = &Library::new(&self.types, &self.options.functors);
        let operands = &self.operands[..words.len()];
        let setting = Setting { interner, library, wrap: self.options.wrap, round: 0 };
        let call = Call { operands, results: &mut self.results, failed: &mut failed };
        match call.apply(function, kind, setting).pop() {
            None if failed.is_empty() => Ok(self.results[0]),
            known => Err(known.unwrap_or_else(|| fault(function, kind, &words, interner))),
        }
    }

    /// The text that `function` makes, if it makes one.
    fn spell(&self, function: Function, kind: Kind, words: &[Word]) -> Option<Vec<u8>> {
        let (text, mut out) = (|word| self.interner.symbol_of(word as Cell), Vec::new());
        if function == Function::Concatenate {
            words.iter().for_each(|&part| out.extend(text(part)));
        } else if function == Function::Substring {
            out.extend(substring(text(words[0]), words[1], words[2]));
        } else if function == Function::ToString && kind != Kind::Symbol {
            write_value(kind, words[0], &self.interner, &mut out);
        } else {
            return None;
        }
        Some(out)
    }
}

fn values<'a>(interner: &'a Interner, kind: Kind, operands: &[Cell]) -> Values<'a> {
    let [to, step] = [1, 2].map(|at| operands.get(at).copied());
    Values { kind, from: operands[0], to, step, interner }
}

//! The functions that make symbols. Of a nest of them, only the outermost interns its results.

use std::io::Write;

use finita_ir::{Function, Kind, unknown_variant};

use super::Machine;
use super::batch::Batch;
use super::scalar::Undefined;
use crate::clause::Expr;
use crate::value::{Word, word_float};
use crate::{Cell, Interner};

/// A text for each row, end to end.
struct Texts {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

/// Whether `expr` is a call of one of them.
pub(super) fn makes_symbol(expr: &Expr) -> bool {
    matches!(expr, Expr::Call(Function::Concatenate | Function::Substring, ..))
        || matches!(expr, Expr::Call(Function::ToString, kind, _) if *kind != Kind::Symbol)
}

impl Machine<'_> {
    /// The symbol that `expr` [makes](makes_symbol) in each row.
    pub(super) fn make_symbols(
        &mut self,
        expr: &Expr,
        batch: &Batch,
        undefined: &mut Undefined,
    ) -> Vec<Word> {
        let (texts, interner) = (self.spell(expr, batch, undefined), self.context.interner);
        let (texts, mut words) = ((0..batch.len).map(|row| texts.get(row)), self.scratch.words());
        if self.context.exposes_ids {
            words.extend(texts.map(|text| Word::from(interner.symbol(text))));
        } else {
            let cells = interner.symbols_of_batch(&Vec::from_iter(texts));
            words.extend(cells.into_iter().map(Word::from));
        }
        words
    }

    fn spell(&mut self, expr: &Expr, batch: &Batch, undefined: &mut Undefined) -> Texts {
        let interner = self.context.interner;
        match expr {
            Expr::Call(Function::Concatenate, _, parts) => {
                let parts = Vec::from_iter(parts.iter().map(|it| self.spell(it, batch, undefined)));
                Texts::new(batch.len, |row, out| {
                    parts.iter().for_each(|it| out.extend_from_slice(it.get(row)))
                })
            }
            Expr::Call(Function::Substring, _, operands) => {
                let whole = self.spell(&operands[0], batch, undefined);
                let [starts, lengths] =
                    [1, 2].map(|at| self.evaluate(&operands[at], batch, undefined));
                let texts = Texts::new(batch.len, |row, out| {
                    out.extend_from_slice(substring(whole.get(row), starts[row], lengths[row]));
                });
                self.scratch.words.extend([lengths, starts]);
                texts
            }
            Expr::Call(_, kind, operands) if makes_symbol(expr) => {
                let words = self.evaluate(&operands[0], batch, undefined);
                let texts =
                    Texts::new(batch.len, |row, out| write_value(*kind, words[row], interner, out));
                self.scratch.words.push(words);
                texts
            }
            Expr::Call(..) | Expr::Var(_) | Expr::Const(_) => {
                let words = self.evaluate(expr, batch, undefined);
                let texts = Texts::new(batch.len, |row, out| {
                    out.extend_from_slice(interner.symbol_of(words[row] as Cell))
                });
                self.scratch.words.push(words);
                texts
            }
        }
    }
}

impl Texts {
    fn new(rows: usize, mut write: impl FnMut(usize, &mut Vec<u8>)) -> Self {
        let mut texts = Texts { bytes: Vec::new(), ends: Vec::with_capacity(rows) };
        for row in 0..rows {
            write(row, &mut texts.bytes);
            texts.ends.push(texts.bytes.len());
        }
        texts
    }

    #[inline]
    fn get(&self, row: usize) -> &[u8] {
        &self.bytes[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }
}

/// Empty if `start` lies outside, and the whole rest if `length` does.
pub(super) fn substring(text: &[u8], start: Word, length: Word) -> &[u8] {
    let rest = usize::try_from(start).ok().and_then(|start| text.get(start..)).unwrap_or_default();
    usize::try_from(length).ok().and_then(|length| rest.get(..length)).unwrap_or(rest)
}

/// Appends what `to_string` gives for a number or a time.
pub(super) fn write_value(kind: Kind, word: Word, interner: &Interner, out: &mut Vec<u8>) {
    match interner.calendar(kind) {
        Some(calendar) => write!(out, "{}", calendar.display(finita_time::Time::from_bits(word))),
        None => write_number(kind, word, out),
    }
    .expect("writing to memory succeeds");
}

fn write_number(kind: Kind, word: Word, out: &mut Vec<u8>) -> std::io::Result<()> {
    match kind {
        Kind::Number => write!(out, "{word}"),
        Kind::Unsigned => write!(out, "{}", word as u64),
        Kind::Float if word_float(word).is_nan() => write!(out, "nan"),
        Kind::Float => write!(out, "{:.6}", word_float(word)),
        Kind::Symbol | Kind::Term | Kind::Time(_) => {
            unreachable!("{kind:?} is not converted to text")
        }
        other => unknown_variant(&other),
    }
}

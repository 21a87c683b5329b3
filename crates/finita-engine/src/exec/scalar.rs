//! Expressions and tests, evaluated a column at a time.

use finita_ir::{Comparator, Kind, unknown_variant};

use super::batch::Batch;
use super::functions::{Call, Setting, fault};
use super::spelling::makes_symbol;
use super::{At, Context, Flow, Machine};
use crate::clause::{Expr, GoalId, Test, Var};
use crate::value::{Word, float_word, word_float};

/// The rows on which one goal met an undefined operation.
pub(super) struct Undefined {
    /// The goal to report them under; none if they are what it looks for.
    pub(super) goal: Option<GoalId>,
    /// Empty if there are none.
    pub(super) rows: Vec<bool>,
}

impl Machine<'_> {
    pub(super) fn test(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        goal: GoalId,
        test: &Test,
    ) -> Flow {
        let goal = Some(goal).filter(|_| !matches!(test, Test::Undefined(..)));
        let mut undefined = Undefined { goal, rows: Vec::new() };
        let [mut left, right] = test.sides().map(|side| self.evaluate(side, batch, &mut undefined));
        let interner = self.context.interner;
        match *test {
            Test::Compare { comparator, kind: Kind::Number | Kind::Time(_), .. } => {
                compare_numbers(comparator, &mut left, &right)
            }
            Test::Compare { comparator, kind, .. } => {
                decide(&mut left, &right, |left, right| {
                    interner.holds(comparator, kind, left, right)
                });
            }
            Test::Undefined(..) => left.fill(0),
            Test::Text { test, negated, .. } => {
                let (patterns, report) = (&mut self.scratch.patterns, &mut *self.report);
                decide(&mut left, &right, |pattern, text| {
                    patterns.test(test, pattern, text, interner, report) == Some(!negated)
                });
            }
        }
        for (_, passes) in undefined.rows.iter().zip(&mut left).filter(|(is, _)| **is) {
            *passes = goal.is_none().into();
        }
        self.retain(at, batch, None, |_, row| left[row] != 0);
        self.scratch.words.extend([right, left]);
        self.next(at, batch, None)
    }

    pub(super) fn define(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        goal: GoalId,
        var: Var,
        value: &Expr,
    ) -> Flow {
        let mut undefined = Undefined { goal: Some(goal), rows: Vec::new() };
        let mut words = self.evaluate(value, batch, &mut undefined);
        if matches!(value, Expr::Call(function, kind, _) if function.result(*kind) == Kind::Float) {
            words.iter_mut().for_each(|word| *word = float_word(word_float(*word)));
        }
        batch.fill(var).extend(words.iter().map(|&word| self.context.interner.number(word)));
        self.scratch.words.push(words);
        if !undefined.rows.is_empty() {
            self.retain(at, batch, [var], |_, row| !undefined.rows[row]);
        }
        self.next(at, batch, None)
    }

    /// The value of `expr` in each row. Where it is undefined it has some value of its kind, which is
    /// harmless.
    pub(super) fn evaluate(
        &mut self,
        expr: &Expr,
        batch: &Batch,
        undefined: &mut Undefined,
    ) -> Vec<Word> {
        let interner = self.context.interner;
        let (function, kind, arguments) = match expr {
            Expr::Var(var) => {
                let mut words = self.scratch.words();
                words.extend(batch.column(*var).iter().map(|&cell| interner.number_of(cell)));
                return words;
            }
            Expr::Const(word) => {
                let mut words = self.scratch.words();
                words.resize(batch.len, *word);
                return words;
            }
            Expr::Call(..) if makes_symbol(expr) => {
                return self.make_symbols(expr, batch, undefined);
            }
            Expr::Call(function, kind, arguments) => (*function, *kind, arguments),
        };
        let operands: smallvec::SmallVec<[_; 3]> =
            arguments.iter().map(|argument| self.evaluate(argument, batch, undefined)).collect();
        let mut results = self.scratch.words();
        let mut failed = Vec::new();
        let call = Call { operands: &operands, results: &mut results, failed: &mut failed };
        let Context { library, wrap, round, .. } = self.context;
        let faults = call.apply(function, kind, Setting { interner, library, wrap, round });
        for (index, row) in failed.into_iter().enumerate() {
            undefined.rows.resize(batch.len, false);
            let is_first = !std::mem::replace(&mut undefined.rows[row], true);
            let Some(goal) = undefined.goal else { continue };
            self.report.suspect(goal);
            if is_first && self.context.suspect == Some(goal) {
                if let Some(fault) = faults.get(index) {
                    self.report.describe(fault.clone());
                    continue;
                }
                let words: Vec<_> = operands.iter().map(|operand| operand[row]).collect();
                self.report.describe(fault(function, kind, &words, interner));
            }
        }
        self.scratch.words.extend(operands);
        results
    }
}

fn compare_numbers(comparator: Comparator, left: &mut [Word], right: &[Word]) {
    match comparator {
        Comparator::Equal => decide(left, right, |x, y| x == y),
        Comparator::NotEqual => decide(left, right, |x, y| x != y),
        Comparator::Less => decide(left, right, |x, y| x < y),
        Comparator::LessOrEqual => decide(left, right, |x, y| x <= y),
        Comparator::Greater => decide(left, right, |x, y| x > y),
        Comparator::GreaterOrEqual => decide(left, right, |x, y| x >= y),
        other => unknown_variant(&other),
    }
}

/// Overwrites each left operand with whether `holds`.
#[inline(always)]
fn decide(left: &mut [Word], right: &[Word], mut holds: impl FnMut(Word, Word) -> bool) {
    left.iter_mut().zip(right).for_each(|(left, &right)| *left = holds(*left, right).into());
}

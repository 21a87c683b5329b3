//! An index that finds tuples by inequalities, as an interval join needs: what it measures, and the
//! runs in which it follows a growing relation.

use std::sync::OnceLock;

use finita_ir::{Function, Kind};

use super::{Columns, Mode, Relation, Tree};
use crate::value::Word;
use crate::{Cell, Interner};

/// An integer or a time that follows from a tuple.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    Column(usize),
    Const(Word),
    /// One of the functions that [`Measure::knows`].
    Call(Function, Kind, Vec<Measure>),
}

/// Which index of a relation is meant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SpanKey {
    /// The columns that are looked up.
    pub(crate) columns: Columns,
    /// The measures, each with whether it is complemented.
    pub(crate) measures: Vec<(Measure, bool)>,
    /// It holds only the tuples for which the first of each pair is at most the second.
    pub(crate) filters: Vec<[Measure; 2]>,
}

/// The tuples of a relation in runs of falling size. As in a binary counter, a new run absorbs those
/// that are not much larger, so a tuple of a growing relation is sorted a logarithmic number of times.
pub(crate) struct Spans {
    runs: Vec<Run>,
}

/// Tuples, one after another, and their tree once a search has needed it.
struct Run {
    tuples: Vec<Cell>,
    tree: OnceLock<Tree>,
}

impl Measure {
    /// Whether a measure can apply `function` to operands of `kind`.
    pub(crate) fn knows(function: Function, kind: Kind) -> bool {
        use Function::*;
        match kind {
            Kind::Number => matches!(function, Add | Subtract | Multiply | Negate | Min | Max),
            Kind::Time(_) => {
                let is_textual = |each| {
                    matches!(
                        each,
                        finita_ir::TimeFunction::Build | finita_ir::TimeFunction::Name(_)
                    )
                };
                matches!(function, Min | Max) || matches!(function, Time(each) if !is_textual(each))
            }
            Kind::Unsigned | Kind::Float | Kind::Symbol | Kind::Term | _ => false,
        }
    }

    /// Its value, unless that is undefined or overflows.
    pub(super) fn of(&self, tuple: &[Cell], interner: &Interner) -> Option<Word> {
        let (function, kind, operands) = match self {
            Measure::Column(column) => return Some(interner.number_of(tuple[*column])),
            Measure::Const(word) => return Some(*word),
            Measure::Call(function, kind, operands) => (*function, *kind, operands),
        };
        let mut values = operands.iter().map(|operand| operand.of(tuple, interner));
        let first = values.next()??;
        if let Function::Time(function) = function {
            let second = values.next().unwrap_or(Some(0))?;
            return function.apply(interner.calendar(kind)?, &[first, second]).ok();
        } else if function == Function::Negate {
            return first.checked_neg();
        }
        #[expect(clippy::wildcard_enum_match_arm, reason = "`knows` lists the functions")]
        values.try_fold(first, |left, right| match function {
            Function::Add => left.checked_add(right?),
            Function::Subtract => left.checked_sub(right?),
            Function::Multiply => left.checked_mul(right?),
            Function::Min => Some(left.min(right?)),
            Function::Max => Some(left.max(right?)),
            _ => unreachable!("{function:?} is no measure"),
        })
    }
}

impl Spans {
    pub(super) fn new(relation: &Relation) -> Self {
        let mut spans = Spans { runs: Vec::new() };
        spans.add(relation);
        spans
    }

    /// Adds the tuples of `delta`, which are new.
    pub(super) fn add(&mut self, delta: &Relation) {
        let mut tuples = Vec::with_capacity(delta.len() * delta.arity());
        delta.for_each_row(|row| tuples.extend_from_slice(row));
        while let Some(mut last) = self.runs.pop_if(|last| last.tuples.len() <= 2 * tuples.len()) {
            tuples.append(&mut last.tuples);
        }
        self.runs.push(Run { tuples, tree: OnceLock::new() });
    }

    /// The trees that hold the tuples, which have `arity` cells. They are built if need be.
    pub(super) fn trees(
        &self,
        key: &SpanKey,
        arity: usize,
        interner: &Interner,
        mode: Mode,
    ) -> impl Iterator<Item = &Tree> {
        self.runs.iter().map(move |run| {
            run.tree.get_or_init(|| Tree::new(&run.tuples, arity, key, interner, mode))
        })
    }
}

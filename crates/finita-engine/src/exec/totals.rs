//! What each aggregator makes of its values.

use finita_ir::{Aggregator, Float, Kind, unknown_variant};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::At;
use super::batch::Batch;
use crate::plan::Fold;
use crate::value::{Word, float_word, word_float};
use crate::{Cell, Interner};

/// The running result for each choice of parameters.
pub(super) struct Totals {
    aggregator: Aggregator,
    /// That of the values, unless rows are only counted.
    kind: Option<Kind>,
    counts: Vec<i128>,
    /// The sum of the integers so far, or the word of the least or greatest value.
    values: Vec<i128>,
    /// Floats with their row and weight. They are added last and in order, since order matters.
    floats: Vec<(usize, Float, i128)>,
    /// The members of sets, after their row.
    members: Vec<(Cell, Cell)>,
    seen: FxHashSet<SmallVec<[Cell; 4]>>,
}

impl Totals {
    pub(super) fn new(aggregator: Aggregator, kind: Option<Kind>, rows: usize) -> Self {
        Totals {
            aggregator,
            kind,
            counts: vec![0; rows],
            values: vec![0; rows],
            floats: Vec::new(),
            members: Vec::new(),
            seen: FxHashSet::default(),
        }
    }

    pub(super) fn add(&mut self, fold: &Fold, at: At<'_>, batch: &Batch, interner: &Interner) {
        if let (Aggregator::Set, Some((value, _))) = (fold.aggregator, fold.value) {
            let rows = batch.column(fold.row).iter().enumerate();
            return self.members.extend(rows.map(|(index, &row)| (row, batch.get(value, index))));
        }
        let weights: SmallVec<[_; 2]> =
            fold.weights.iter().map(|&var| (at.sets_of(var), batch.column(var))).collect();
        for (index, &row) in batch.column(fold.row).iter().enumerate() {
            if let Some(locals) = &fold.distinct
                && !self.seen.insert(
                    locals.iter().map(|&var| batch.column(var)[index]).chain([row]).collect(),
                )
            {
                continue;
            }
            let sizes = weights.iter().map(|(sets, ids)| sets.get(ids[index]).len() as i128);
            let value = fold.value.map_or(0, |(value, _)| batch.get(value, index));
            self.add_one(row as usize, value, sizes.fold(1, i128::saturating_mul), interner);
        }
    }

    /// Takes in `weight` matches for `row` that have this `value`.
    #[inline]
    pub(super) fn add_one(&mut self, row: usize, value: Cell, weight: i128, interner: &Interner) {
        let is_first = self.counts[row] == 0;
        self.counts[row] = self.counts[row].saturating_add(weight);
        let Some(kind) = self.kind else { return };
        let (word, total) = (interner.number_of(value), &mut self.values[row]);
        match self.aggregator {
            Aggregator::Count | Aggregator::Every => {}
            Aggregator::Set => self.members.push((row as Cell, value)),
            Aggregator::Min | Aggregator::Max => {
                let is_less = || interner.order(kind, word, *total as Word).is_lt();
                if is_first || is_less() == (self.aggregator == Aggregator::Min) {
                    *total = word.into();
                }
            }
            Aggregator::Sum if kind != Kind::Float => {
                *total = total.wrapping_add(weight.wrapping_mul(word.into()));
            }
            Aggregator::Sum | Aggregator::Mean => {
                self.floats.push((row, as_float(kind, word), weight))
            }
            other => unknown_variant(&other),
        }
    }

    /// Makes the set of its members the value of each row, if sets are wanted.
    fn make_sets(&mut self, interner: &Interner) {
        let (Aggregator::Set, Some(kind)) = (self.aggregator, self.kind) else { return };
        self.values.fill(interner.set(kind, &mut []).into());
        self.members.sort_unstable_by_key(|&(row, _)| row);
        let mut cells = Vec::new();
        for group in self.members.chunk_by(|a, b| a.0 == b.0) {
            cells.clear();
            cells.extend(group.iter().map(|&(_, member)| member));
            self.values[group[0].0 as usize] = interner.set(kind, &mut cells).into();
        }
    }

    /// For each row its result if it has one, or else the total that overflowed.
    pub(super) fn finish(
        mut self,
        interner: &Interner,
        wrap: bool,
    ) -> impl Iterator<Item = Result<Option<Word>, i128>> + use<> {
        self.make_sets(interner);
        self.floats.sort_unstable();
        let mut sums = vec![0.0; self.counts.len()];
        for (row, float, weight) in self.floats {
            (0..weight).for_each(|_| sums[row] += float.get());
        }
        let (aggregator, kind) = (self.aggregator, self.kind.unwrap_or(Kind::Number));
        let integer = move |total: i128| match Word::try_from(total) {
            Err(_) if !wrap && kind == Kind::Number => Err(total),
            _ => Ok(Some(total as Word)),
        };
        let rows = self.counts.into_iter().zip(self.values).zip(sums);
        rows.map(move |((count, value), sum)| match aggregator {
            Aggregator::Count => integer(count),
            Aggregator::Sum if kind == Kind::Float => Ok(Some(float_word(sum))),
            Aggregator::Sum => integer(value),
            Aggregator::Min | Aggregator::Max => Ok((count > 0).then_some(value as Word)),
            Aggregator::Set => Ok(Some(value as Word)),
            Aggregator::Every => Ok((count == 0).then_some(0)),
            Aggregator::Mean => Ok((count > 0).then(|| float_word(sum / count as f64))),
            other => unknown_variant(&other),
        })
    }
}

fn as_float(kind: Kind, word: Word) -> Float {
    Float::new(match kind {
        Kind::Number => word as f64,
        Kind::Unsigned => word as u64 as f64,
        Kind::Float => word_float(word),
        Kind::Symbol | Kind::Term | Kind::Time(_) => unreachable!("only numbers are added"),
        other => unknown_variant(&other),
    })
}

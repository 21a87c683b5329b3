//! What a sample of a relation says about its columns.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::{Columns, Layout, hash_step};
use crate::Cell;

/// How the tuples of a relation spread over the values of some of its columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spread {
    /// The number of distinct values.
    pub(crate) distinct: f64,
    /// How many equally common values would make two random tuples agree as often as they do.
    /// Skew makes it smaller than `distinct`.
    pub(crate) effective: f64,
}

/// A uniform sample of tuples. It is of the order of the square root of the relation's size, which
/// is enough to see two tuples agree if on average each agrees with another.
pub(super) struct Statistics {
    tuples: usize,
    arity: usize,
    sample: Vec<Cell>,
    spreads: Mutex<FxHashMap<Columns, Spread>>,
}

impl Statistics {
    pub(super) fn new(layout: &Layout) -> Self {
        let table = layout.table();
        let (tuples, arity) = (table.tuples(), table.width() + 1);
        let wanted = if arity == 1 { 0 } else { (5 * tuples.isqrt()).clamp(200, 8192) };
        let mut picks = positions(tuples, wanted).into_iter().peekable();
        let (mut sample, mut before) = (Vec::new(), 0);
        for group in table.ids() {
            let (set, (left, right)) =
                (table.set(group), table.key(group).split_at(layout.set_column()));
            let end = before + set.len();
            if picks.peek().is_some_and(|&pick| pick < end) {
                let own = std::iter::from_fn(|| Some(picks.next_if(|&pick| pick < end)? - before));
                set.for_each_at(own, |cell| sample.extend(left.iter().chain([&cell]).chain(right)));
            }
            before = end;
        }
        Statistics { tuples, arity, sample, spreads: Mutex::default() }
    }

    /// The size of the relation when it was sampled.
    pub(super) fn tuples(&self) -> usize {
        self.tuples
    }

    pub(super) fn spread(&self, columns: &Columns) -> Spread {
        let mut spreads = self.spreads.lock().expect("estimating does not panic");
        *spreads.entry(columns.clone()).or_insert_with(|| self.estimate(columns))
    }

    /// The share of tuples that have `cell` in `column`, if the sample has several of them.
    pub(super) fn frequency(&self, column: usize, cell: Cell) -> Option<f64> {
        let rows = self.sample.chunks(self.arity);
        let (size, count) = (rows.len(), rows.filter(|row| row[column] == cell).count());
        (count >= 3 || size == self.tuples).then(|| count.max(1) as f64 / size as f64)
    }

    /// The greatest cell that the sample has in `column`.
    pub(super) fn greatest(&self, column: usize) -> Cell {
        self.sample.chunks(self.arity).map(|row| row[column]).max().unwrap_or(0)
    }

    fn estimate(&self, columns: &Columns) -> Spread {
        let hash = |row: &[Cell]| columns.iter().fold(0, |hash, &at| hash_step(hash, row[at]));
        let mut hashes: Vec<u64> = self.sample.chunks(self.arity).map(hash).collect();
        hashes.sort_unstable();
        let (mut seen, mut once, mut twice, mut agreeing) = (0.0, 0.0, 0.0, 0.0);
        for run in hashes.chunk_by(PartialEq::eq) {
            seen += 1.0;
            once += f64::from(run.len() == 1);
            twice += f64::from(run.len() == 2);
            agreeing += (run.len() * (run.len() - 1)) as f64;
        }
        let (tuples, size) = (self.tuples as f64, hashes.len() as f64);
        let sharing = 1.0 + (tuples - 1.0) * agreeing / (size * (size - 1.0)).max(1.0);
        // Chao and Lin's estimate of unseen values, for a sample drawn without replacement.
        let fraction = size / tuples;
        let unseen = if once == 0.0 || fraction >= 1.0 {
            0.0
        } else {
            once * once / (2.0 * twice + once * fraction / (1.0 - fraction))
        };
        let effective = tuples / sharing;
        Spread { distinct: (seen + unseen).clamp(effective, tuples.max(effective)), effective }
    }
}

/// About `wanted` distinct positions below `total`, ascending, and the same in every run.
fn positions(total: usize, wanted: usize) -> Vec<usize> {
    if total <= wanted {
        return (0..total).collect();
    }
    let mut random = fastrand::Rng::with_seed(total as u64);
    let mut picks: Vec<_> = (0..wanted).map(|_| random.usize(..total)).collect();
    picks.sort_unstable();
    picks.dedup();
    picks
}

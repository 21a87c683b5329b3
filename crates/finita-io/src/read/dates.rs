//! Settles dates such as `03/04/2020` by the rest of their column.

use finita_engine::{Cell, Interner, Rows};
use finita_time::{Reading, Time};

use super::finding::Finding;

/// What some lines say about the order of day and month, by column.
#[derive(Default)]
pub(super) struct Orders(Vec<Order>);

/// The first date of each kind in one column, with its line.
#[derive(Default)]
struct Order {
    /// Those that have the day first, and the month.
    proofs: [Option<Sighting>; 2],
    /// One that may have either, and what it then means.
    doubt: Option<(Sighting, Reading)>,
}

pub(super) type Sighting = (usize, Box<[u8]>);

/// A cell that was read with the day first, and what it is with the month first.
pub(super) struct Alternative {
    pub(super) row: usize,
    pub(super) column: usize,
    pub(super) month_first: Time,
}

impl Orders {
    /// Notes how `text`, on this `line`, can be read.
    pub(super) fn note(&mut self, column: usize, line: usize, text: &[u8], reading: Reading) {
        self.0.resize_with(self.0.len().max(column + 1), Order::default);
        let (order, sighting) = (&mut self.0[column], || (line, text.into()));
        if let Reading::Either { .. } = reading {
            order.doubt.get_or_insert_with(|| (sighting(), reading));
        } else {
            order.proofs[usize::from(matches!(reading, Reading::MonthFirst(_)))]
                .get_or_insert_with(sighting);
        }
    }

    /// Adds what later lines say, which count from `start`. It fails if a column has both orders.
    pub(super) fn extend(&mut self, later: Orders, start: usize) -> Result<(), (usize, Finding)> {
        self.0.resize_with(self.0.len().max(later.0.len()), Order::default);
        let moved = |(line, text): Sighting| (start + line, text);
        for (column, (order, later)) in self.0.iter_mut().zip(later.0).enumerate() {
            order.doubt =
                order.doubt.take().or(later.doubt.map(|(each, reading)| (moved(each), reading)));
            for (proof, later) in order.proofs.iter_mut().zip(later.proofs) {
                *proof = proof.take().or(later.map(moved));
            }
            if let [Some(day_first), Some(month_first)] = &order.proofs {
                let sightings = Box::new([day_first.clone(), month_first.clone()]);
                return Err((
                    day_first.0.max(month_first.0),
                    Finding::BothOrders { column, sightings },
                ));
            }
        }
        Ok(())
    }

    /// The first date whose order nothing has settled so far.
    pub(super) fn open(&self) -> Option<(usize, Finding)> {
        let open = self.0.iter().enumerate().filter(|(_, order)| order.proofs == [None, None]);
        let doubts = open.filter_map(|(column, order)| Some((column, order.doubt.as_ref()?)));
        let (column, ((line, value), reading)) =
            doubts.min_by_key(|(_, (sighting, _))| sighting.0)?;
        Some((*line, Finding::EitherOrder { column, value: value.clone(), reading: *reading }))
    }

    /// Gives `rows` those of their `alternatives` that are in columns with the month first.
    pub(super) fn settle(
        &self,
        rows: &mut Rows,
        alternatives: &[Alternative],
        interner: &Interner,
    ) {
        let (arity, cells): (_, &mut [Cell]) = (rows.arity(), rows.cells_mut());
        for each in alternatives.iter().filter(|each| self.0[each.column].proofs[1].is_some()) {
            cells[each.row * arity + each.column] = interner.time(each.month_first);
        }
    }
}

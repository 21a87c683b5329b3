//! A set as single instants and arithmetic progressions, in a form that depends on the set alone.

use super::{FUTURE, Instant, Instants, PAST};
use crate::meter::{Halt, Meter};

/// `start + step * k` for each `k` from zero. With no step, it is one instant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Progression {
    pub(crate) start: Instant,
    pub(crate) step: Instant,
}

impl Instants {
    /// Disjoint progressions that make up the set, in order. Their step is the least period that
    /// the set settles into, and each starts as early as it can.
    ///
    /// A set without a least member has progressions that go down. If it has no greatest either,
    /// those start below zero and the others do not.
    pub(crate) fn progressions(&self, meter: &Meter) -> Result<Vec<Progression>, Halt> {
        if self.start() != Some(PAST) {
            return self.upward(meter);
        }
        let cut = if self.end() == Some(FUTURE) { 0 } else { FUTURE };
        let earlier = Instants::between(PAST, cut);
        let mut found = self.and(&earlier, 0, meter)?.mirrored().upward(meter)?;
        found.reverse();
        found.iter_mut().for_each(|each| (each.start, each.step) = (-each.start, -each.step));
        found.extend(self.but(&earlier, 0, meter)?.upward(meter)?);
        Ok(found)
    }

    fn upward(&self, meter: &Meter) -> Result<Vec<Progression>, Halt> {
        let (mut tail, mut step) = (Instants::default(), 0);
        if let (Some(start), Some(FUTURE)) = (self.start(), self.end()) {
            let (fill, _) = self.fill_at(FUTURE - 1);
            step = fill.period();
            // Whatever comes before a missing instant of its residue is single.
            let pattern = Instants::filled(start - step, FUTURE, &fill);
            let single = pattern.but(self, 0, meter)?.closed_under(-step, meter)?;
            tail = pattern.but(&single, 0, meter)?;
        }
        let mut found = Vec::new();
        for (starts, step) in
            [(self.but(&tail, 0, meter)?, 0), (tail.but(&tail, step, meter)?, step)]
        {
            let count = starts.len().expect("a set has finitely many residues");
            meter.hold(found.len().saturating_add(usize::try_from(count).unwrap_or(usize::MAX)))?;
            found.extend(starts.iter().map(|start| Progression { start, step }));
        }
        found.sort_unstable();
        Ok(found)
    }
}

impl Progression {
    /// Its text, given that of its start.
    pub(crate) fn after(self, start: &str) -> String {
        match self.step {
            0 => start.to_owned(),
            1.. => format!("{start} + {}k", self.step),
            _ => format!("{start} - {}k", -self.step),
        }
    }
}

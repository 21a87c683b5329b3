//! What a rule such as `p(t + 86400) :- p(t).` makes of a set, in one go.

use super::{Builder, FUTURE, Fill, Instant, Instants, LONG_AGO, PAST};
use crate::meter::{Halt, Meter};

impl Instants {
    /// Each member plus any multiple of `step`, none included.
    pub(crate) fn closed_under(&self, step: Instant, meter: &Meter) -> Result<Self, Halt> {
        if step == 0 {
            return Ok(self.clone());
        } else if step < 0 {
            return Ok(self.mirrored().closed_under(-step, meter)?.mirrored());
        } else if self.start() == Some(PAST) {
            let recent = self.and(&Instants::between(LONG_AGO, FUTURE), 0, meter)?;
            return Ok(recent.closed_under(step, meter)?.without_beginning());
        }
        // Each turn takes in the next block of `step` instants that has a new residue.
        let (mut result, mut rest) = (Builder::default(), self.clone());
        let (mut known, mut since) = (Fill::Constant(false), PAST);
        while let Some(start) = rest.start() {
            result.fill(since, start, &known);
            let block = Instants::between(start, start + step);
            let members = Instants::filled(start, start + step, &known)
                .or(&rest.and(&block, 0, meter)?, meter)?;
            let mut runs = Vec::new();
            for run in members.runs() {
                runs.push(run);
                meter.spend(4)?;
                meter.hold(result.len() + runs.len())?;
            }
            (known, since) = (Fill::repeating(runs, step), start);
            rest = rest.but(&Instants::filled(start, FUTURE, &known), 0, meter)?;
        }
        result.fill(since, FUTURE, &known);
        Ok(result.finish())
    }

    /// The members of `fill` between two instants.
    pub(crate) fn filled(start: Instant, end: Instant, fill: &Fill) -> Self {
        let mut builder = Builder::default();
        builder.fill(start, end, fill);
        builder.finish()
    }
}

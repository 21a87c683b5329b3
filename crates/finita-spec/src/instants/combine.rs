//! Union, intersection and difference.

use num_integer::Integer;

use super::{Builder, Cycle, FUTURE, Fill, Instant, Instants, PAST, Run, common_period, moved};
use crate::meter::{Halt, Meter};

/// Says whether an instant is in the result, given whether it is in each operand.
type Operation = fn(bool, bool) -> bool;

impl Instants {
    /// The members that are in `other` once that is moved by `distance`.
    pub(crate) fn and(&self, other: &Self, distance: Instant, meter: &Meter) -> Result<Self, Halt> {
        self.combine(other, distance, |a, b| a && b, meter)
    }

    /// The members that are not.
    pub(crate) fn but(&self, other: &Self, distance: Instant, meter: &Meter) -> Result<Self, Halt> {
        self.combine(other, distance, |a, b| a && !b, meter)
    }

    pub(crate) fn or(&self, other: &Self, meter: &Meter) -> Result<Self, Halt> {
        self.combine(other, 0, |a, b| a || b, meter)
    }

    /// The union of any number of sets.
    pub(crate) fn union(mut sets: Vec<Self>, meter: &Meter) -> Result<Self, Halt> {
        let is_plain = |set: &mut Self| set.spans.iter().all(|span| span.cycle.is_none());
        if sets.len() > 2 {
            let spans = sets.extract_if(.., is_plain).flat_map(|set| set.spans);
            let runs: Vec<_> = spans.map(|span| (span.start, span.end)).collect();
            meter.spend(runs.len())?;
            // It goes first, where a run without end spares the most work.
            sets.insert(0, Instants::from_runs(runs));
        }
        while sets.len() > 1 {
            let odd = (sets.len() % 2 == 1).then(|| sets.pop()).flatten();
            let pairs = sets.chunks(2).map(|pair| pair[0].or(&pair[1], meter));
            sets = pairs.chain(odd.map(Ok)).collect::<Result<_, _>>()?;
        }
        Ok(sets.pop().unwrap_or_default())
    }

    fn combine(
        &self,
        other: &Self,
        distance: Instant,
        operation: Operation,
        meter: &Meter,
    ) -> Result<Self, Halt> {
        let (mut result, mut now) = (Builder::default(), PAST);
        while now < FUTURE {
            let (left, left_end) = self.fill_at(now);
            let (mut right, right_end) = other.fill_at(moved(now, -distance));
            if let Fill::Cycle(cycle) = &mut right {
                cycle.shift(distance);
            }
            let ends = (left_end, moved(right_end, distance));
            let constant =
                |fill: &Fill| if let Fill::Constant(value) = fill { Some(*value) } else { None };
            let (before, values) = (result.len(), (constant(&left), constant(&right)));
            let end = if let Some((value, end)) = settled(operation, values, ends) {
                result.fill(now, end, &Fill::Constant(value));
                end
            } else {
                let end = ends.0.min(ends.1);
                combine_cycles((now, end), &left, &right, operation, &mut result, meter)?;
                end
            };
            meter.spend(2 + 6 * result.len().saturating_sub(before))?;
            meter.hold(result.len())?;
            now = end;
        }
        Ok(result.finish())
    }
}

/// The result and how long it holds, given the operands that are known and how long those hold.
fn settled(
    operation: Operation,
    (left, right): (Option<bool>, Option<bool>),
    ends: (Instant, Instant),
) -> Option<(bool, Instant)> {
    let by_left = left.filter(|&a| operation(a, false) == operation(a, true));
    let by_right = right.filter(|&b| operation(false, b) == operation(true, b));
    match (by_left, by_right) {
        (Some(a), Some(b)) => Some((operation(a, b), ends.0.max(ends.1))),
        (Some(a), None) => Some((operation(a, false), ends.0)),
        (None, Some(b)) => Some((operation(false, b), ends.1)),
        (None, None) => Some((operation(left?, right?), ends.0.min(ends.1))),
    }
}

/// Adds the result over `stretch`, in which at least one operand is a cycle that matters.
fn combine_cycles(
    stretch @ (start, end): Run,
    left: &Fill,
    right: &Fill,
    operation: Operation,
    result: &mut Builder,
    meter: &Meter,
) -> Result<(), Halt> {
    let period = common_period(left.period(), right.period());
    let is_intersection = !operation(true, false) && !operation(false, true);
    let whole = match (left, right, period) {
        (Fill::Constant(value), cycle, _) if operation(*value, true) => Some(cycle.clone()),
        (cycle, Fill::Constant(value), _) if operation(true, *value) => Some(cycle.clone()),
        (Fill::Cycle(a), Fill::Cycle(b), _) if a.is_same(b) => {
            Some(if operation(true, true) { left.clone() } else { Fill::Constant(false) })
        }
        (Fill::Cycle(a), Fill::Cycle(b), Some(period))
            if is_intersection && is_sparse(a, b, period.min(end - start)) =>
        {
            Some(common_residues(a, b, period, meter)?)
        }
        (_, _, Some(period)) if end - start >= 2 * period => {
            Some(Fill::repeating(walk((0, period), left, right, operation, meter)?, period))
        }
        _ if start == PAST || end == FUTURE => return Err(Halt::Limit),
        _ => None,
    };
    if let Some(fill) = whole {
        result.fill(start, end, &fill);
    } else {
        let runs = walk(stretch, left, right, operation, meter)?;
        runs.into_iter().for_each(|(start, end)| result.run(start, end));
    }
    Ok(())
}

/// The result over a finite stretch. Where one operand decides, the other's runs are skipped.
fn walk(
    (mut now, end): Run,
    left: &Fill,
    right: &Fill,
    operation: Operation,
    meter: &Meter,
) -> Result<Vec<Run>, Halt> {
    let mut runs = Vec::new();
    while now < end {
        let ((a, a_end), (b, b_end)) = (left.probe(now), right.probe(now));
        let known = settled(operation, (Some(a), Some(b)), (a_end, b_end));
        let (value, next) = known.expect("both operands are known");
        runs.extend(value.then_some((now, next.min(end))));
        meter.spend(3)?;
        meter.hold(runs.len())?;
        now = next;
    }
    Ok(runs)
}

/// Whether the two have fewer pairs of members in a period than a walk of `length` has steps.
fn is_sparse(a: &Cycle, b: &Cycle, length: Instant) -> bool {
    let steps = |cycle: &Cycle| length / cycle.period() * cycle.runs().len() as Instant;
    let steps = steps(a).min(steps(b));
    steps > 64 && a.members().checked_mul(b.members()).is_some_and(|pairs| pairs < steps)
}

/// The intersection, by the Chinese remainder theorem.
fn common_residues(a: &Cycle, b: &Cycle, period: Instant, meter: &Meter) -> Result<Fill, Halt> {
    // With the shorter period as the modulus, no product exceeds the common period.
    let (long, short) = if a.period() >= b.period() { (a, b) } else { (b, a) };
    let bezout = long.period().extended_gcd(&short.period());
    let modulus = short.period() / bezout.gcd;
    let inverse = bezout.x.rem_euclid(modulus);
    let mut members = Vec::new();
    for x in long.residues() {
        for y in short.residues() {
            meter.spend(4)?;
            if (y - x) % bezout.gcd == 0 {
                let turns = ((y - x) / bezout.gcd).rem_euclid(modulus) * inverse % modulus;
                members.push((x + turns * long.period()).rem_euclid(period));
                meter.hold(members.len())?;
            }
        }
    }
    members.sort_unstable();
    Ok(Fill::repeating(members.into_iter().map(|each| (each, each + 1)), period))
}

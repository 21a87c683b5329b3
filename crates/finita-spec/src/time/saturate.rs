//! Fires rules on whole sets until they add nothing, as long as that promises to be soon.
//!
//! A timetable settles this way whatever the periods of its lines: once a stop is reached it stays
//! reached, and later arrivals add nothing.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Gate, Part};
use crate::instants::{FUTURE, Instant, Instants, PAST, moved};
use crate::meter::{Halt, Meter};

/// How often one atom may grow.
const MOST_ROUNDS: usize = 8;

/// The least model of `part`, which has no negation, if it is found in a few rounds.
pub(super) fn solve(part: &Part, meter: &Meter) -> Result<Option<Vec<Instants>>, Halt> {
    let atoms = part.seeds.len();
    let (mut readers, mut loops) = (vec![Vec::new(); atoms], vec![Vec::new(); atoms]);
    for gate in &part.gates {
        gate.body.iter().for_each(|read| readers[read.atom].push(gate));
        loops[gate.head].extend(endless_loop(gate));
    }
    // Short steps fill a set soonest.
    loops.iter_mut().for_each(|each| each.sort_by_key(|(step, _): &(Instant, _)| step.abs()));

    let (mut sets, mut rounds) = (vec![Instants::default(); atoms], vec![0; atoms]);
    let mut offers: Vec<_> = part.seeds.iter().map(|seed| vec![seed.clone()]).collect();
    // Within a round the earliest offer goes first, as in Dijkstra's search.
    let first = |(atom, seed): (usize, &Instants)| Some(Reverse((0, seed.start()?, atom)));
    let mut queue: BinaryHeap<_> = part.seeds.iter().enumerate().filter_map(first).collect();
    while let Some(Reverse((round, _, atom))) = queue.pop() {
        if round < rounds[atom] {
            continue;
        }
        rounds[atom] = round + 1;
        if !accept(&mut sets[atom], std::mem::take(&mut offers[atom]), &loops[atom], meter)? {
            continue;
        } else if round >= MOST_ROUNDS {
            return Ok(None);
        }
        for gate in &readers[atom] {
            let offer = gate.fire(&sets, meter)?.but(&sets[gate.head], 0, meter)?;
            if let Some(start) = offer.start() {
                offers[gate.head].push(offer);
                queue.push(Reverse((round.max(rounds[gate.head]), start, gate.head)));
            }
        }
    }
    Ok(Some(sets))
}

/// For a gate that repeats its own atom for ever: the step, and the instants that it steps from.
fn endless_loop(gate: &Gate) -> Option<(Instant, Instants)> {
    let ([read], [span]) = (&gate.body[..], gate.guard.spans()) else { return None };
    let is_endless = if read.delay > 0 { span.end == FUTURE } else { span.start == PAST };
    let sources = Instants::between(moved(span.start, -read.delay), moved(span.end, -read.delay));
    (read.atom == gate.head && span.cycle.is_none() && is_endless).then_some((read.delay, sources))
}

/// Adds `offers` and what `loops` make of them to `set`, and tells whether it grew.
fn accept(
    set: &mut Instants,
    mut offers: Vec<Instants>,
    loops: &[(Instant, Instants)],
    meter: &Meter,
) -> Result<bool, Halt> {
    offers.retain(|offer| !offer.is_empty());
    // The earliest goes alone, since its closure may cover others whose union would be huge.
    offers.sort_by_key(|offer| Reverse(offer.start()));
    let earliest = Vec::from_iter(offers.pop());
    let mut has_grown = false;
    for batch in [earliest, offers] {
        let fresh = batch.iter().map(|offer| offer.but(set, 0, meter)).collect::<Result<_, _>>()?;
        let mut fresh = Instants::union(fresh, meter)?;
        if fresh.is_empty() {
            continue;
        }
        for (step, sources) in loops {
            let repeated = fresh.and(sources, 0, meter)?;
            if !repeated.is_empty() && *step != 0 {
                meter.note_infinity();
                fresh = repeated.closed_under(*step, meter)?.or(&fresh, meter)?;
            }
        }
        (*set, has_grown) = (set.or(&fresh, meter)?, true);
    }
    Ok(has_grown)
}

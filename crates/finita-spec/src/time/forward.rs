//! Runs rules that never look ahead as a circuit with delays, from one change to the next.
//!
//! The state is the value of each atom and the changes that are on their way. Guards are periodic
//! between their boundaries, so there the state must recur, and the rest of the stretch is skipped.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::record::{Print, Record};
use super::{Gate, Part, Read};
use crate::graphs::components;
use crate::instants::{FUTURE, Fill, Instant, Instants, LONG_AGO, PAST};
use crate::meter::{Halt, Meter};

/// Passes over the rules after which a part without negation is taken to go both ways.
const MOST_PASSES: usize = 64;

/// The model of `part`, unless some cycle goes back in time, or negation has no order to follow.
pub(super) fn solve(part: &Part, meter: &Meter) -> Result<Option<Vec<Instants>>, Halt> {
    let Some(lags) = lags(part, meter)? else { return Ok(None) };
    let retime = |gate: &Gate| {
        let read =
            |&read: &Read| Read { delay: read.delay + lags[read.atom] - lags[gate.head], ..read };
        let guard = gate.guard.clone().shifted(-lags[gate.head]);
        Gate { head: gate.head, guard, body: gate.body.iter().map(read).collect() }
    };
    let seed = |(head, set): (usize, &Instants)| Gate {
        head,
        guard: set.clone(),
        body: Default::default(),
    };
    let seeds = part.seeds.iter().enumerate().filter(|each| !each.1.is_empty()).map(seed);
    let gates: Vec<_> =
        seeds.map(|gate| retime(&gate)).chain(part.gates.iter().map(retime)).collect();

    let starters = gates.iter().filter(|gate| gate.body.iter().all(|read| read.is_negated));
    let Some(start) = starters.filter_map(|gate| gate.guard.start()).min() else {
        return Ok(Some(part.seeds.clone()));
    };
    let circuit =
        Circuit::new(part.seeds.len(), &gates).filter(|_| start > PAST || !part.has_negation());
    let Some(circuit) = circuit else { return Ok(None) };
    let sets = circuit.run(start.max(LONG_AGO), meter)?;
    Ok(Some(sets.into_iter().zip(lags).map(|(set, lag)| set.shifted(lag)).collect()))
}

/// How far to set back each atom's clock so that no delay is negative, by Bellman and Ford's method.
fn lags(part: &Part, meter: &Meter) -> Result<Option<Vec<Instant>>, Halt> {
    let (mut lags, atoms) = (vec![0; part.seeds.len()], part.seeds.len());
    for _ in 0..=if part.has_negation() { atoms } else { atoms.min(MOST_PASSES) } {
        meter.spend(part.gates.len())?;
        let mut is_settled = true;
        for gate in &part.gates {
            for read in &gate.body {
                is_settled &= lags[gate.head] <= lags[read.atom] + read.delay;
                lags[gate.head] = lags[gate.head].min(lags[read.atom] + read.delay);
            }
        }
        if is_settled {
            return Ok(Some(lags));
        }
    }
    Ok(None)
}

/// At `time`, a wire changes. For a guard's wire, `phase` says where in its pattern that is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Event {
    time: Instant,
    wire: usize,
    phase: Instant,
}

/// Carries a guard, or an atom after some delay. The first wires are the gates' guards.
#[derive(Default)]
struct Wire {
    is_on: bool,
    /// The gates that read it, each with whether it is negated.
    readers: Vec<(usize, bool)>,
}

/// Atoms that depend on each other within one instant, which settle together.
#[derive(Default)]
struct Knot {
    atoms: Vec<usize>,
    /// The gates that derive one of them from others.
    gates: Vec<usize>,
    is_dirty: bool,
}

struct Circuit<'a> {
    gates: &'a [Gate],
    wires: Vec<Wire>,
    /// For each atom, its wires and their delays.
    taps: Vec<Vec<(usize, Instant)>>,
    /// For each gate, how many of its wires are against it.
    missing: Vec<usize>,
    /// For each gate, how many atoms of its own knot it reads, and for each atom, which gates do.
    ties: (Vec<usize>, Vec<Vec<usize>>),
    /// For each atom, how many gates fire that have no tie.
    support: Vec<usize>,
    /// In the order in which they settle.
    knots: Vec<Knot>,
    knot_of: Vec<usize>,
    dirty: BinaryHeap<Reverse<usize>>,
    events: BinaryHeap<Reverse<Event>>,
    print: Print,
    /// For each gate, the next boundary of its guard.
    until: Vec<Instant>,
}

impl<'a> Circuit<'a> {
    /// None if an atom depends on its own negation within one instant.
    fn new(atoms: usize, gates: &'a [Gate]) -> Option<Self> {
        let instant = |gate: &'a Gate| {
            gate.body.iter().filter(|read| read.delay == 0).map(|read| (gate.head, read.atom))
        };
        let (members, knot_of) = components(atoms, gates.iter().flat_map(instant));
        let guard = |gate| Wire { is_on: false, readers: vec![(gate, false)] };
        let mut circuit = Circuit {
            gates,
            wires: (0..gates.len()).map(guard).collect(),
            taps: vec![Vec::new(); atoms],
            missing: vec![1; gates.len()],
            ties: (vec![0; gates.len()], vec![Vec::new(); atoms]),
            support: vec![0; atoms],
            knots: members.into_iter().map(|atoms| Knot { atoms, ..Knot::default() }).collect(),
            knot_of,
            dirty: BinaryHeap::new(),
            events: BinaryHeap::new(),
            print: Print::default(),
            until: vec![PAST; gates.len()],
        };
        let mut wires = FxHashMap::default();
        for (index, gate) in gates.iter().enumerate() {
            let knot = circuit.knot_of[gate.head];
            for read in &gate.body {
                if read.delay == 0 && circuit.knot_of[read.atom] == knot {
                    circuit.ties.0[index] += (!read.is_negated).then_some(1)?;
                    circuit.ties.1[read.atom].push(index);
                    continue;
                }
                let wire = *wires.entry((read.atom, read.delay)).or_insert_with(|| {
                    circuit.taps[read.atom].push((circuit.wires.len(), read.delay));
                    circuit.wires.push(Wire::default());
                    circuit.wires.len() - 1
                });
                circuit.wires[wire].readers.push((index, read.is_negated));
                circuit.missing[index] += usize::from(!read.is_negated);
            }
            circuit.knots[knot].gates.extend((circuit.ties.0[index] > 0).then_some(index));
        }
        Some(circuit)
    }

    fn run(mut self, start: Instant, meter: &Meter) -> Result<Vec<Instants>, Halt> {
        let mut boundaries: Vec<_> = (0..self.gates.len()).map(|gate| (start, gate)).collect();
        for (index, gate) in self.gates.iter().enumerate() {
            let edges = gate.guard.spans().iter().flat_map(|span| [span.start, span.end]);
            boundaries.extend(edges.filter(|&at| start < at && at < FUTURE).map(|at| (at, index)));
        }
        boundaries.sort_unstable_by(|a, b| b.cmp(a));
        boundaries.dedup();

        let (mut record, mut now) = (Record::new(self.support.len()), start);
        while now < FUTURE {
            while let Some((_, gate)) = boundaries.pop_if(|each| each.0 == now) {
                self.consult_guard(gate, now);
                record.forget();
            }
            while let Some(&Reverse(event)) = self.events.peek().filter(|each| each.0.time == now) {
                self.events.pop();
                self.print.count(-1, event.wire, now);
                meter.spend(4 + self.wires[event.wire].readers.len())?;
                if event.wire < self.gates.len() {
                    self.consult_guard(event.wire, now);
                } else {
                    self.flip(event.wire);
                }
            }
            while let Some(Reverse(knot)) = self.dirty.pop() {
                self.settle(knot, now, &mut record, meter)?;
            }
            meter.hold(self.events.len())?;

            let end = boundaries.last().map_or(FUTURE, |each| each.0);
            let print = (self.print.at(now), self.events.len());
            match record.skip((now, end), print, || self.pending(now)) {
                Some(FUTURE) => break,
                Some(length) => self.postpone(length),
                None => {}
            }
            now = self.events.peek().map_or(end, |each| end.min(each.0.time));
        }
        Ok(record.finish())
    }

    fn consult_guard(&mut self, gate: usize, now: Instant) {
        let (fill, until) = self.gates[gate].guard.fill_at(now);
        let (is_on, time) = fill.probe(now);
        self.until[gate] = until;
        if let Fill::Cycle(cycle) = fill {
            self.schedule(Event { time, wire: gate, phase: cycle.phase(time) });
        }
        if self.wires[gate].is_on != is_on {
            self.flip(gate);
        }
    }

    fn schedule(&mut self, event: Event) {
        if self.until.get(event.wire).is_none_or(|&until| event.time < until) {
            self.print.count(1, event.wire, event.time);
            self.events.push(Reverse(event));
        }
    }

    fn flip(&mut self, wire: usize) {
        let wire = &mut self.wires[wire];
        wire.is_on = !wire.is_on;
        for &(gate, is_negated) in &wire.readers {
            let (is_for, head) = (wire.is_on != is_negated, self.gates[gate].head);
            self.missing[gate] = self.missing[gate] + usize::from(!is_for) - usize::from(is_for);
            if self.missing[gate] != usize::from(!is_for) {
                continue;
            }
            if self.ties.0[gate] == 0 {
                self.support[head] =
                    self.support[head] + usize::from(is_for) - usize::from(!is_for);
            }
            if !std::mem::replace(&mut self.knots[self.knot_of[head]].is_dirty, true) {
                self.dirty.push(Reverse(self.knot_of[head]));
            }
        }
    }

    /// Gives the atoms of a knot their least values, and sends each change along its wires.
    fn settle(
        &mut self,
        index: usize,
        now: Instant,
        record: &mut Record<Vec<Event>>,
        meter: &Meter,
    ) -> Result<(), Halt> {
        self.knots[index].is_dirty = false;
        let knot = &self.knots[index];
        meter.spend(knot.atoms.len() + knot.gates.len())?;
        let tied = self.tied_atoms(knot);
        for at in 0..knot.atoms.len() {
            let atom = self.knots[index].atoms[at];
            if record.holds(atom) == (self.support[atom] > 0 || tied.contains(&atom)) {
                continue;
            }
            record.flip(atom, now, meter)?;
            for tap in 0..self.taps[atom].len() {
                match self.taps[atom][tap] {
                    (wire, 0) => self.flip(wire),
                    (wire, delay) => self.schedule(Event { time: now + delay, wire, phase: 0 }),
                }
            }
        }
        Ok(())
    }

    /// The atoms of `knot` that follow, within the instant, from those that have support.
    fn tied_atoms(&self, knot: &Knot) -> FxHashSet<usize> {
        let (mut found, mut met) = (FxHashSet::default(), FxHashMap::default());
        if knot.gates.is_empty() {
            return found;
        }
        let mut pending: Vec<_> =
            knot.atoms.iter().copied().filter(|&each| self.support[each] > 0).collect();
        while let Some(atom) = pending.pop() {
            for &gate in self.ties.1[atom].iter().filter(|&&gate| self.missing[gate] == 0) {
                let (count, head) = (met.entry(gate).or_insert(0), self.gates[gate].head);
                *count += 1;
                if *count == self.ties.0[gate] && self.support[head] == 0 && found.insert(head) {
                    pending.push(head);
                }
            }
        }
        found
    }

    /// The changes that are on their way, as seen from `now`.
    fn pending(&self, now: Instant) -> Vec<Event> {
        let mut events: Vec<_> =
            self.events.iter().map(|each| Event { time: each.0.time - now, ..each.0 }).collect();
        events.sort_unstable();
        events
    }

    fn postpone(&mut self, length: Instant) {
        self.print = Print::default();
        for Reverse(event) in std::mem::take(&mut self.events) {
            self.schedule(Event { time: event.time + length, ..event });
        }
    }
}

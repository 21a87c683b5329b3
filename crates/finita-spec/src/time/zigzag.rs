//! Solves rules under which facts flow both ways, by sweeps in turn from the past and the future.
//!
//! A sweep moves a window along time and derives all that it can inside. The window's contents are
//! its state, so it recurs as a circuit's does. All that a sweep finds is in the model, and the
//! first sets that no rule adds to are the model. They come after finitely many sweeps: a
//! derivation that strays further back than some bound, or turns more often, has a shorter one.

use std::collections::BTreeSet;

use super::record::{Print, Record};
use super::{Part, mirror_all};
use crate::instants::{FUTURE, Instant, Instants, LONG_AGO, common_period};
use crate::meter::{Halt, Meter};

/// The least model of `part`, which has no negation.
pub(super) fn solve(part: &Part, meter: &Meter) -> Result<Vec<Instants>, Halt> {
    let reach = part.gates.iter().map(|gate| {
        let delays = || gate.body.iter().map(|read| read.delay).chain([0]);
        delays().max().unwrap_or(0) - delays().min().unwrap_or(0)
    });
    let (reach, mirrored) = (reach.max().unwrap_or(0), part.mirrored());
    let mut sets = part.seeds.clone();
    for round in 1_i128.. {
        // Growth by a power gets far soon, and still leaves room for many turns.
        let width = usize::try_from((reach + 1) * (1 + round.pow(3))).map_err(|_| Halt::Limit)?;
        sets = sweep(part, &sets, width, meter)?;
        sets = mirror_all(&sweep(&mirrored, &mirror_all(&sets), width, meter)?);
        if is_closed(part, &sets, meter)? {
            break;
        }
    }
    Ok(sets)
}

fn is_closed(part: &Part, sets: &[Instants], meter: &Meter) -> Result<bool, Halt> {
    for gate in &part.gates {
        if !gate.fire(sets, meter)?.but(&sets[gate.head], 0, meter)?.is_empty() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// `known`, and what follows from it within a window of `width` instants that moves forward.
fn sweep(
    part: &Part,
    known: &[Instants],
    width: usize,
    meter: &Meter,
) -> Result<Vec<Instants>, Halt> {
    let Some(start) = known.iter().filter_map(Instants::start).min() else {
        return Ok(known.to_vec());
    };
    let start = start.max(LONG_AGO);
    let inputs = || known.iter().chain(part.gates.iter().map(|gate| &gate.guard));
    let edges = inputs().flat_map(Instants::spans).flat_map(|span| [span.start, span.end]);
    let ends: BTreeSet<_> = edges.chain([FUTURE]).filter(|&edge| edge > start).collect();

    meter.spend(width.saturating_mul(known.len()) / 4)?;
    let (mut window, mut record) = (Window::new(part, width, start - 1), Record::new(known.len()));
    let lag = width as Instant;
    for end in ends {
        let mut periods = inputs().map(|set| set.fill_at(window.now + 1).0.period());
        let period = periods.try_fold(1, common_period).unwrap_or(FUTURE);
        // Until the window has left the last boundary behind, the guards in it are not periodic.
        let mut next_look = window.now + lag;
        record.forget();
        while window.now + 1 < end {
            window.advance(known, &mut record, meter)?;
            if window.now < next_look {
                continue;
            }
            let print = (window.print.at(window.now), (lag / period) as usize);
            let stretch = (window.now - lag, if end == FUTURE { FUTURE } else { end - lag });
            match record.skip(stretch, print, || window.contents()) {
                Some(FUTURE) => return Ok(record.finish()),
                Some(length) => window.jump(length),
                None => {}
            }
            next_look = window.now + period;
        }
    }
    unreachable!("the last stretch has no end")
}

struct Window<'a> {
    part: &'a Part,
    /// For each atom, the gates that read it and the delays with which they do.
    readers: Vec<Vec<(usize, Instant)>>,
    /// The newest instant.
    now: Instant,
    /// The number of steps so far, which a jump does not change.
    steps: usize,
    width: usize,
    /// A ring with a row of atoms for each instant.
    facts: Vec<bool>,
    print: Print,
    fresh: Vec<(usize, Instant)>,
}

impl<'a> Window<'a> {
    fn new(part: &'a Part, width: usize, now: Instant) -> Self {
        let mut readers = vec![Vec::new(); part.seeds.len()];
        for (index, gate) in part.gates.iter().enumerate() {
            gate.body.iter().for_each(|read| readers[read.atom].push((index, read.delay)));
        }
        let facts = vec![false; width * part.seeds.len()];
        Window {
            part,
            readers,
            now,
            steps: width,
            width,
            facts,
            print: Print::default(),
            fresh: Vec::new(),
        }
    }

    /// Records the oldest instant, takes in a new one, and derives what that allows.
    fn advance(
        &mut self,
        known: &[Instants],
        record: &mut Record<Vec<bool>>,
        meter: &Meter,
    ) -> Result<(), Halt> {
        meter.spend(known.len() + self.part.gates.len())?;
        (self.now, self.steps) = (self.now + 1, self.steps + 1);
        let (row, oldest) =
            (self.steps % self.width * known.len(), self.now - self.width as Instant);
        for (atom, set) in known.iter().enumerate() {
            let held = std::mem::take(&mut self.facts[row + atom]);
            if held {
                self.print.count(-1, atom, oldest);
            }
            if held != record.holds(atom) {
                record.flip(atom, oldest, meter)?;
            }
            if set.contains(self.now) {
                self.add(atom, self.now);
            }
        }
        (0..self.part.gates.len()).for_each(|gate| self.try_gate(gate, self.now));
        while let Some((atom, time)) = self.fresh.pop() {
            meter.spend(self.readers[atom].len())?;
            for at in 0..self.readers[atom].len() {
                let (gate, delay) = self.readers[atom][at];
                self.try_gate(gate, time + delay);
            }
        }
        Ok(())
    }

    fn try_gate(&mut self, gate: usize, time: Instant) {
        let gate = &self.part.gates[gate];
        let value = |atom, time| self.place(atom, time).map(|at| self.facts[at]);
        if value(gate.head, time) == Some(false)
            && gate.body.iter().all(|read| value(read.atom, time - read.delay) == Some(true))
            && gate.guard.contains(time)
        {
            self.add(gate.head, time);
        }
    }

    fn add(&mut self, atom: usize, time: Instant) {
        let at = self.place(atom, time).expect("it is in the window");
        self.facts[at] = true;
        self.print.count(1, atom, time);
        self.fresh.push((atom, time));
    }

    fn place(&self, atom: usize, time: Instant) -> Option<usize> {
        let age = usize::try_from(self.now - time).ok().filter(|&age| age < self.width)?;
        Some((self.steps - age) % self.width * self.readers.len() + atom)
    }

    /// The facts, oldest first.
    fn contents(&self) -> Vec<bool> {
        let (newer, older) =
            self.facts.split_at((self.steps + 1) % self.width * self.readers.len());
        [older, newer].concat()
    }

    fn jump(&mut self, length: Instant) {
        self.now += length;
        self.print.shift(length);
    }
}

//! Splits ground rules into strongly connected parts, and chooses a method for each.

use std::borrow::Cow;

use finita_analysis::functional::{Blame, Departure};
use finita_ir::Origin;

use super::{Gate, Part, Read, apply, forward, mirror_all, saturate, zigzag};
use crate::Error;
use crate::graphs::components;
use crate::instants::Instants;
use crate::meter::{Halt, Meter};

/// Fills `sets`, which has an empty one for each atom, with the model of `gates`.
pub(super) fn solve(
    sets: &mut [Instants],
    gates: Vec<(Gate, Origin)>,
    meter: &Meter,
) -> Result<(), Error> {
    let edges =
        gates.iter().flat_map(|(gate, _)| gate.body.iter().map(|read| (gate.head, read.atom)));
    let (parts, part_of) = components(sets.len(), edges);
    let mut gates_of = vec![Vec::new(); parts.len()];
    gates.into_iter().for_each(|gate| gates_of[part_of[gate.0.head]].push(gate));

    let mut pieces = 0;
    for (atoms, gates) in parts.iter().zip(gates_of) {
        let is_recursive =
            |gate: &Gate| gate.body.iter().any(|read| part_of[read.atom] == part_of[gate.head]);
        let has_recursion = gates.iter().any(|each| is_recursive(&each.0));
        let mut origins: Vec<_> = gates
            .iter()
            .filter(|each| !has_recursion || is_recursive(&each.0))
            .map(|each| each.1)
            .collect();
        origins.dedup();
        let Some(&origin) = origins.first() else { continue };
        meter.control().enter_rule(origin);
        let negating = gates.iter().find(|each| each.0.body.iter().any(|read| read.is_negated));
        let blame = Blame {
            origin: negating.map_or(origin, |each| each.1),
            departure: Departure::Negation,
        };

        let halted = |halt| Error::halted(halt, origins.iter().copied());
        let part = gather(atoms, gates, sets, meter).map_err(halted)?;
        let model = model(part, meter).map_err(halted)?.ok_or(Error::NotFunctional(blame))?;
        if !model.iter().all(Instants::is_finite) {
            meter.note_infinity();
        }
        pieces += model.iter().map(Instants::pieces).sum::<usize>();
        atoms.iter().zip(model).for_each(|(&atom, set)| sets[atom] = set);
        meter.hold(pieces).map_err(halted)?;
    }
    Ok(())
}

/// The rules of `atoms`, which are sorted, with what they read of earlier parts in their guards.
fn gather(
    atoms: &[usize],
    gates: Vec<(Gate, Origin)>,
    sets: &[Instants],
    meter: &Meter,
) -> Result<Part, Halt> {
    let place = |atom: usize| atoms.binary_search(&atom).ok();
    let (mut seeds, mut recursive) = (vec![Vec::new(); atoms.len()], Vec::new());
    for (gate, _) in gates {
        let earlier = gate.body.iter().filter(|read| place(read.atom).is_none());
        let guard =
            apply(Cow::Owned(gate.guard), earlier.map(|read| (&sets[read.atom], *read)), meter)?;
        let own =
            gate.body.iter().filter_map(|&read| Some(Read { atom: place(read.atom)?, ..read }));
        let gate =
            Gate { head: place(gate.head).expect("it is in the part"), guard, body: own.collect() };
        if gate.body.is_empty() {
            seeds[gate.head].push(gate.guard);
        } else if !gate.guard.is_empty() {
            recursive.push(gate);
        }
    }

    // A step that a finite relation allows at many instants is still one step.
    let (mut finite, mut gates): (Vec<_>, Vec<_>) =
        recursive.into_iter().partition(|gate| gate.guard.is_finite());
    finite.sort_by(|a, b| (a.head, &a.body).cmp(&(b.head, &b.body)));
    for same in finite.chunk_by_mut(|a, b| (a.head, &a.body) == (b.head, &b.body)) {
        let guards = same.iter_mut().map(|gate| std::mem::take(&mut gate.guard)).collect();
        gates.push(Gate { guard: Instants::union(guards, meter)?, ..same[0].clone() });
    }
    let seeds =
        seeds.into_iter().map(|sets| Instants::union(sets, meter)).collect::<Result<_, _>>()?;
    Ok(Part { seeds, gates })
}

/// None if the part has negation, and no order of time in which to evaluate that.
fn model(part: Part, meter: &Meter) -> Result<Option<Vec<Instants>>, Halt> {
    if part.gates.is_empty() {
        Ok(Some(part.seeds))
    } else if part.has_negation() {
        forward::solve(&part, meter)
    } else if let Some(sets) = meter.attempt(|| saturate::solve(&part, meter))? {
        Ok(Some(sets))
    } else if let Some(sets) = forward::solve(&part, meter)? {
        Ok(Some(sets))
    } else if let Some(sets) = forward::solve(&part.mirrored(), meter)? {
        Ok(Some(mirror_all(&sets)))
    } else {
        zigzag::solve(&part, meter).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use finita_engine::Options;

    use super::*;
    use crate::instants::{FUTURE, Fill, Instant, PAST};

    const HORIZON: Instant = 700;

    fn random_set(rng: &mut Rng, is_guard: bool) -> Instants {
        let start = if rng.u8(..5) < 1 + 2 * u8::from(is_guard) { PAST } else { rng.i128(-40..40) };
        let end = if rng.u8(..5) < 1 + 2 * u8::from(is_guard) {
            FUTURE
        } else {
            start.max(-40) + rng.i128(1..90)
        };
        let period = rng.i128(1..5);
        let runs: Vec<_> = (0..period)
            .filter(|_| rng.u8(..5) < 1 + 3 * u8::from(is_guard))
            .map(|at| (at, at + 1))
            .collect();
        Instants::filled(start, end, &Fill::repeating(runs, period))
    }

    fn random_part(rng: &mut Rng) -> Part {
        let (atoms, least) = (rng.usize(1..5), rng.choice([0, -1, -4]).unwrap());
        let gate = |rng: &mut Rng| {
            let reads = 1 + usize::from(rng.u8(..4) == 0);
            let read =
                |_| Read { atom: rng.usize(..atoms), delay: rng.i128(least..6), is_negated: false };
            let body = (0..reads).map(read).collect();
            let guard = if rng.bool() { Instants::all() } else { random_set(rng, true) };
            Gate { head: rng.usize(..atoms), guard, body }
        };
        let gates = (0..rng.usize(1..7)).map(|_| gate(rng)).collect();
        Part { seeds: (0..atoms).map(|_| random_set(rng, false)).collect(), gates }
    }

    /// Plain evaluation between two horizons.
    fn plain(part: &Part) -> std::collections::HashSet<(usize, Instant)> {
        let seeds = part.seeds.iter().enumerate();
        let mut pending: Vec<_> = seeds
            .flat_map(|(atom, set)| {
                (-HORIZON..HORIZON).filter(|&t| set.contains(t)).map(move |t| (atom, t))
            })
            .collect();
        let mut facts = std::collections::HashSet::new();
        while let Some((atom, time)) = pending.pop() {
            if time.abs() > HORIZON || !facts.insert((atom, time)) {
                continue;
            }
            for gate in &part.gates {
                for t in
                    gate.body.iter().filter(|read| read.atom == atom).map(|read| time + read.delay)
                {
                    let holds =
                        gate.body.iter().all(|read| facts.contains(&(read.atom, t - read.delay)));
                    pending.extend((holds && gate.guard.contains(t)).then_some((gate.head, t)));
                }
            }
        }
        facts
    }

    #[test]
    fn each_method_that_takes_a_part_agrees_with_plain_evaluation() {
        let (options, mut taken) = (Options::default(), [0; 3]);
        for seed in finita_testkit::seeds(0..250) {
            let (part, meter) = (random_part(&mut Rng::with_seed(seed)), &Meter::new(&options, 0));
            let facts = plain(&part);
            let models = [
                saturate::solve(&part, meter),
                forward::solve(&part, meter),
                zigzag::solve(&part, meter).map(Some),
            ];
            for (method, model) in models.into_iter().enumerate() {
                let Some(model) = model.unwrap() else { continue };
                taken[method] += 1;
                for (atom, set) in model.iter().enumerate() {
                    for t in -HORIZON / 2..HORIZON / 2 {
                        assert_eq!(
                            set.contains(t),
                            facts.contains(&(atom, t)),
                            "seed {seed}, method {method}, atom {atom} at {t}"
                        );
                    }
                }
            }
        }
        assert!(taken.iter().all(|&count| count > taken[2] / 4), "{taken:?}");
    }
}

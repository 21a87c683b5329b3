//! Shows a repeated step once, with its count.

use finita_ir::RelationId;
use rustc_hash::FxHashMap;

use super::derivation::{Basis, Derivation, Step};
use super::plan::Plan;

/// Steps are folded once they are taken so many times in a row.
const FEWEST_TURNS: usize = 4;
/// A turn may take its first step up to so many times.
const MOST_RECURRENCES: usize = 8;

/// What two steps must share to count as the same: the clause, and the premises beside the recursive
/// one. Those of an infinite relation move along with the step, so only their relation counts.
/// A step that has to be shown has its own number in place of its clause.
type Likeness = (Result<usize, usize>, Vec<Result<usize, RelationId>>);

pub(super) fn fold(plan: &Plan, derivation: &mut Derivation, roots: &[usize]) {
    let (mut is_seen, mut pending) = (vec![false; derivation.steps.len()], roots.to_vec());
    while let Some(mut step) = pending.pop() {
        // Each link is a step, and the position of its one recursive premise.
        let (mut chain, mut likenesses) = (Vec::new(), Vec::new());
        while !std::mem::replace(&mut is_seen[step], true) {
            let Some((at, likeness)) = link(plan, derivation, step) else {
                pending.extend(&derivation.steps[step].premises);
                break;
            };
            chain.push((step, at));
            likenesses.push(likeness);
            step = derivation.steps[step].premises[at];
        }
        let below = |derivation: &Derivation, (step, at): (usize, usize)| {
            derivation.steps[step].premises[at]
        };
        let (next, mut start) = (recurrences(&likenesses), 0);
        while start < chain.len() {
            let (steps, turns) = longest_run(&likenesses, &next, start).unwrap_or((1, 1));
            for &(step, at) in &chain[start..start + steps] {
                let premises = derivation.steps[step].premises.iter().enumerate();
                pending.extend(premises.filter(|it| it.0 != at).map(|it| *it.1));
            }
            if turns > 1 {
                let (last, at) = chain[start + steps - 1];
                let repeated = Step {
                    basis: Basis::Repeated { steps, times: turns as u64 - 1 },
                    premises: vec![below(derivation, chain[start + steps * turns - 1])],
                    ..derivation.steps[below(derivation, (last, at))].clone()
                };
                derivation.steps[last].premises[at] = derivation.add(repeated);
                is_seen.push(true);
                // A step that is left out here may be a premise elsewhere.
                chain[start + steps..start + steps * turns]
                    .iter()
                    .for_each(|it| is_seen[it.0] = false);
            }
            start += steps * turns;
        }
    }
}

/// If `step` has one recursive premise, its position and what the step is like.
fn link(plan: &Plan, derivation: &Derivation, step: usize) -> Option<(usize, Likeness)> {
    let (clause, _) = derivation.steps[step].clause()?;
    let [at] = derivation.recursive_premises(plan, step)[..] else { return None };
    let others = derivation.steps[step].premises.iter().enumerate().filter(|it| it.0 != at);
    let other = |(_, &premise): (usize, &usize)| match derivation.steps[premise].relation {
        relation if plan.is_endless(relation) => Err(relation),
        _ => Ok(premise),
    };
    let clause = if derivation.turns.contains(&step) { Err(step) } else { Ok(clause) };
    Some((at, (clause, others.map(other).collect())))
}

/// For each position, the next that is like it.
fn recurrences(likenesses: &[Likeness]) -> Vec<Option<usize>> {
    let (mut last, mut next) = (FxHashMap::default(), vec![None; likenesses.len()]);
    for (at, likeness) in likenesses.iter().enumerate().rev() {
        next[at] = last.insert(likeness, at);
    }
    next
}

/// The steps of a turn and the number of turns, for the run from `start` that covers most.
fn longest_run(
    likenesses: &[Likeness],
    next: &[Option<usize>],
    start: usize,
) -> Option<(usize, usize)> {
    let ends = std::iter::successors(next[start], |&at| next[at]).take(MOST_RECURRENCES);
    let runs = ends.map(|end| {
        let alike = likenesses[start..].iter().zip(&likenesses[end..]).take_while(|(a, b)| a == b);
        (end - start, 1 + alike.count() / (end - start))
    });
    runs.filter(|run| run.1 >= FEWEST_TURNS).min_by_key(|(steps, turns)| usize::MAX - steps * turns)
}

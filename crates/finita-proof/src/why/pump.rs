//! Proves a far instant of a periodic relation from the proof of a near one.
//!
//! If that proof passes through the same row at two instants, the steps between them can be taken
//! again and again, and all above them moves along. So `even(8)` gives `even(1000000000000)`.

use finita_engine::{Cell, Interner};
use finita_spec::Error;
use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::Search;
use super::derivation::{Basis, Derivation, Step};
use super::far::{Target, targets};
use super::plan::Plan;
use super::shift::{Shift, shift};

/// A goal that seems to be fewer rounds away is derived in full, which gives the least height.
const NEAR: i128 = 100_000;
/// So many near rows are tried for each far one.
const ATTEMPTS: usize = 12;
/// Where other columns are left open, far rows are proved for so many of their values.
const MOST_KEYS: usize = 16;

/// How the proof of a row moves by each multiple of `modulus`, up to the distance asked for.
struct Pump {
    /// The steps that move, each a premise of the one before.
    links: Vec<Link>,
    /// Unless the last link has no recursive premise that moves.
    cycle: Option<Cycle>,
    modulus: i128,
}

struct Link {
    step: usize,
    column: usize,
    shift: Shift,
    /// The position of the premise that the next link is about.
    next: Option<usize>,
    /// How each other premise moves.
    sides: Vec<(usize, Pump)>,
}

/// The last `steps` links lead to their own first row, `length` earlier.
struct Cycle {
    steps: usize,
    length: i128,
    /// How many more turns the proof takes below them, and the step under those.
    turns: u64,
    bottom: usize,
}

struct Mover<'a> {
    plan: &'a Plan,
    interner: &'a Interner,
    distance: i128,
}

impl Search<'_, '_> {
    /// Proves the far rows that the first `rounds` show the way to, and says whether there are any.
    pub(super) fn pump(&mut self, rounds: u32) -> Result<bool, Error> {
        let (plan, known) = (self.plan, self.far.len());
        for target in plan.clauses.iter().flat_map(|clause| targets(plan, &clause.rule)) {
            for near in self.near(&target, rounds) {
                self.reach_from(near, &target)?;
            }
        }
        Ok(self.far.len() > known)
    }

    /// The ranked rows that differ from `target` only in their instant, each after its distance. They
    /// are grouped by their other values, and left out where one is near enough.
    fn near(&self, target: &Target, rounds: u32) -> Vec<Vec<(i128, Vec<Cell>)>> {
        let (interner, column) = (self.model().interner(), target.column);
        let cells =
            Vec::from_iter(target.values.iter().map(|it| Some(interner.encode(it.as_ref()?))));
        let is_alike = |row: &Vec<Cell>| {
            (0..cells.len()).all(|at| at == column || cells[at].is_none_or(|it| it == row[1 + at]))
        };
        let (mut groups, mut numbers) = (Vec::new(), FxHashMap::default());
        for row in self
            .ranked
            .get(&target.relation)
            .into_iter()
            .flat_map(|&it| self.rows(it))
            .filter(is_alike)
        {
            let number = *numbers.entry(without(&row[1..], column)).or_insert(groups.len());
            groups.resize(numbers.len(), Vec::new());
            groups[number].push((
                i128::from(target.instant) - i128::from(interner.number_of(row[1 + column])),
                row,
            ));
        }
        groups.retain(|rows| {
            let distances =
                || rows.iter().map(|it| if target.is_bound { it.0.max(0) } else { it.0.abs() });
            let ends = distances().min().zip(distances().max());
            ends.is_some_and(|(least, most)| {
                least < most && least * i128::from(rounds) > NEAR * (most - least)
            })
        });
        groups.truncate(MOST_KEYS);
        groups
    }

    fn reach_from(
        &mut self,
        mut near: Vec<(i128, Vec<Cell>)>,
        target: &Target,
    ) -> Result<(), Error> {
        let mut modulus = 1;
        for _ in 0..ATTEMPTS {
            let fitting = near.iter().rposition(|(distance, _)| distance % modulus == 0);
            let Some(at) = fitting.or(near.len().checked_sub(1)) else { break };
            let (distance, row) = near.remove(at);
            let (mut derivation, roots) = self.descend(&[(target.relation, row)])?;
            let mut mover = Mover { plan: self.plan, interner: self.model().interner(), distance };
            let Some(mut pump) = mover.find(&derivation, roots[0], target.column) else { continue };
            modulus = pump.modulus;
            if target.is_bound {
                mover.distance = Integer::next_multiple_of(&distance, &modulus);
                let Some(farther) = mover.find(&derivation, roots[0], target.column) else {
                    continue;
                };
                pump = farther;
            }
            if mover.distance % pump.modulus == 0
                && let Some(root) = mover.apply(&pump, &mut derivation)
            {
                let root = self.adopt(derivation) + root;
                self.far.insert((target.relation, self.derivation.steps[root].row.clone()), root);
                break;
            }
        }
        Ok(())
    }
}

impl Mover<'_> {
    fn find(&self, derivation: &Derivation, step: usize, column: usize) -> Option<Pump> {
        let (mut links, mut places) = (Vec::new(), vec![(step, column)]);
        while let Some(&(step, column)) = places.get(links.len())
            && let Some(link) = self.link(derivation, step, column)
        {
            let moved = link.shift.premises.iter().find(|it| Some(it.0) == link.next);
            places.extend(moved.map(|&(at, column)| (derivation.steps[step].premises[at], column)));
            links.push(link);
        }
        let key = |at: usize| {
            let (Step { relation, row, .. }, column) =
                (&derivation.steps[places[at].0], places[at].1);
            (*relation, column, without(row, column))
        };
        let instant = |at: usize| self.number(derivation.steps[places[at].0].row[places[at].1]);
        // The turn that gets farthest for its steps is the one that a low proof repeats.
        let (mut last, mut best) = (FxHashMap::default(), None);
        for end in 0..places.len() {
            let Some(start) = last.insert(key(end), end) else { continue };
            let (gain, steps) =
                ((instant(start) - instant(end)) * self.distance.signum(), end - start);
            if best.map_or(gain > 0, |(_, most, of)| gain * of as i128 > most * steps as i128) {
                best = Some((start, gain, steps));
            }
        }
        let (mut modulus, mut within) = (1, 1);
        for at in 0..links.len() {
            let own = self.add_sides(derivation, &mut links[at])?;
            modulus = lcm(modulus, own)?;
            let Some((start, ..)) = best.filter(|best| best.0 <= at && at + 1 < places.len())
            else {
                continue;
            };
            within = lcm(within, own)?;
            let (steps, length) = (at + 1 - start, instant(start) - instant(at + 1));
            if key(start) == key(at + 1)
                && length.signum() == self.distance.signum()
                && length % within == 0
            {
                let clause = |at: usize| derivation.steps[links[at].step].clause().map(|it| it.0);
                let is_alike = |&at: &usize| {
                    clause(at) == clause(at - steps)
                        && key(at + 1) == key(at + 1 - steps)
                        && instant(at + 1 - steps) - instant(at + 1) == length
                };
                let turns = (at + 1..places.len() - 1).take_while(is_alike).count() / steps;
                let bottom = places[at + 1 + turns * steps].0;
                let cycle = Some(Cycle { steps, length, turns: turns as u64, bottom });
                links.truncate(at + 1);
                return Some(Pump { links, cycle, modulus: lcm(modulus, length)? });
            }
        }
        (links.len() == places.len()).then_some(Pump { links, cycle: None, modulus })
    }

    fn link(&self, derivation: &Derivation, step: usize, column: usize) -> Option<Link> {
        let (clause, cells) = derivation.steps[step].clause()?;
        let rule = &self.plan.clauses[clause].rule;
        (!self.plan.relations[rule.head.relation.index()].selects).then_some(())?;
        let may_move = |atom: &finita_ir::Atom| self.plan.is_endless(atom.relation);
        let shift = shift((rule, cells), column, self.distance, self.interner, &may_move)?;
        let mut recursive = derivation.recursive_premises(self.plan, step);
        recursive.retain(|&at| shift.premises.iter().any(|moved| moved.0 == at));
        let next = recursive.pop();
        recursive.is_empty().then_some(Link { step, column, shift, next, sides: Vec::new() })
    }

    /// Finds how the premises of lower strata move, and gives the modulus of the whole link.
    fn add_sides(&self, derivation: &Derivation, link: &mut Link) -> Option<i128> {
        let mut modulus = link.shift.modulus;
        for &(at, column) in link.shift.premises.iter().filter(|it| Some(it.0) != link.next) {
            let side = self.find(derivation, derivation.steps[link.step].premises[at], column)?;
            modulus = lcm(modulus, side.modulus)?;
            link.sides.push((at, side));
        }
        Some(modulus)
    }

    /// Adds the moved steps, and gives the first. There is none if a number would overflow.
    fn apply(&self, pump: &Pump, derivation: &mut Derivation) -> Option<usize> {
        let mut below = None;
        for (depth, link) in pump.links.iter().enumerate().rev() {
            if let Some(cycle) = pump.cycle.as_ref().filter(|_| depth + 1 == pump.links.len()) {
                let first = &pump.links[pump.links.len() - cycle.steps];
                let mut step = derivation.steps[first.step].clone();
                step.row[first.column] =
                    self.moved(step.row[first.column], self.distance - cycle.length)?;
                let times =
                    u64::try_from(self.distance / cycle.length).ok()?.checked_add(cycle.turns)?;
                (step.basis, step.premises) =
                    (Basis::Repeated { steps: cycle.steps, times }, vec![cycle.bottom]);
                below = Some(derivation.add(step));
            }
            let mut step = derivation.steps[link.step].clone();
            step.row[link.column] = self.moved(step.row[link.column], self.distance)?;
            if let Basis::Clause(_, cells) = &mut step.basis {
                for variable in &link.shift.variables {
                    cells[variable.index()] = self.moved(cells[variable.index()], self.distance)?;
                }
            }
            for (at, side) in &link.sides {
                step.premises[*at] = self.apply(side, derivation)?;
            }
            link.next.zip(below).inspect(|&(at, below)| step.premises[at] = below);
            below = Some(derivation.add(step));
            let is_in_turn =
                pump.cycle.as_ref().is_some_and(|it| depth + it.steps >= pump.links.len());
            derivation.turns.extend(below.filter(|_| is_in_turn));
        }
        below
    }

    fn number(&self, cell: Cell) -> i128 {
        self.interner.number_of(cell).into()
    }

    fn moved(&self, cell: Cell, distance: i128) -> Option<Cell> {
        Some(self.interner.number(i64::try_from(self.number(cell) + distance).ok()?))
    }
}

fn lcm(one: i128, other: i128) -> Option<i128> {
    Some(one.lcm(&other)).filter(|&it| it <= i64::MAX.into())
}

fn without(row: &[Cell], column: usize) -> Vec<Cell> {
    [&row[..column], &row[column + 1..]].concat()
}

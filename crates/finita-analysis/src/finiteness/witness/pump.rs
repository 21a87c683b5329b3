//! Proves that a cycle of rules repeats for ever, and follows its rows to other relations.
//!
//! A row of the sample is made general: its columns that a cycle changed become unknowns that are
//! at least, or at most, what they were. If the cycle is sure to lead from any such row to another,
//! and moves one measure strictly, the relation is infinite.

use std::collections::{BTreeMap, VecDeque};

use finita_ir::{Comparator, Kind, RelationId, Value};

use super::super::linear::{Fuel, Linear};
use super::sample::{Sample, readers};
use super::solver::Solver;
use super::symbolic::{Symbolic, known, lift};
use super::{Input, Row, Search};
use crate::{ColumnRef, Witness};

/// How many heads are followed from one row, and how many cycles are tried from one.
const BREADTH: usize = 8;

/// A rule's index, and the position of the atom that takes the row so far.
type Step = (usize, usize);

/// Infinitely many rows of the model, in which `growing` takes ever greater values.
#[derive(Clone)]
struct Family<'a> {
    row: Vec<Symbolic>,
    growing: Linear,
    solver: Solver<'a>,
    witness: Witness,
}

/// What is supposed of a column at every turn, against the first row.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Fixed,
    AtLeast,
    AtMost,
    Free,
}

struct Pump<'a> {
    search: &'a Search<'a>,
    sample: &'a Sample,
    input: &'a Input,
    fuel: &'a Fuel,
}

pub(super) fn witnesses(
    search: &Search,
    sample: &Sample,
    input: &Input,
    fuel: &Fuel,
) -> BTreeMap<RelationId, Witness> {
    let (pump, mut found) = (Pump { search, sample, input, fuel }, BTreeMap::new());
    let relations =
        search.strata.iter().flat_map(|&stratum| &search.survey.strata[stratum].relations);
    for &relation in relations.filter(|each| search.open[each.index()]) {
        if found
            .get(&relation)
            .is_some_and(|witness: &Witness| witness.deepens || !pump.has_terms(relation))
        {
            continue;
        }
        let mut pending = VecDeque::from_iter(pump.family(relation));
        while let Some(family) = pending.pop_front() {
            let (relation, deepens) = (family.witness.column.relation, family.witness.deepens);
            if found.get(&relation).is_none_or(|old| deepens && !old.deepens) {
                pending.extend(pump.onward(&family));
                found.insert(relation, family.witness);
            }
        }
    }
    found
}

impl<'a> Pump<'a> {
    fn has_terms(&self, relation: RelationId) -> bool {
        self.search.survey.program.schema.kinds(relation).contains(&Kind::Term)
    }

    /// A family that starts at `relation`.
    fn family(&self, relation: RelationId) -> Option<Family<'a>> {
        let (survey, rows) = (self.search.survey, self.sample.rows(relation));
        // Late rows are past the guards that hold only at first.
        let seeds = || rows.iter().take(3).chain(rows.iter().skip(3).rev().take(2));
        let from_cycle = || {
            seeds().find_map(|seed| {
                self.cycles(relation, seed).into_iter().find_map(|(cycle, next)| {
                    let changed = seed.iter().zip(&next).map(|(old, new)| Mode::between(old, new));
                    self.repeat(seed, &cycle, changed.collect())
                })
            })
        };
        let from_endless = || {
            survey.program.infinite.first()?;
            let direct = survey[relation].rules.iter().find_map(|&rule| self.read_endless(rule));
            direct.or_else(|| {
                seeds().find_map(|seed| {
                    self.cycles(relation, seed)
                        .iter()
                        .find_map(|(cycle, _)| self.chain(seed, cycle))
                })
            })
        };
        from_cycle().or_else(from_endless)
    }

    /// Short derivations from `seed` back to its relation, each with the row that it ends in.
    fn cycles(&self, relation: RelationId, seed: &Row) -> Vec<(Vec<Step>, Row)> {
        let stratum = [self.search.survey[relation].stratum];
        let longest = 2 * BREADTH + self.search.survey.strata[stratum[0]].relations.len();
        let mut solver = Solver::new(self.search.survey, self.fuel);
        let (mut reached, mut cycles) = (vec![(relation, seed.clone(), Vec::new())], Vec::new());
        let mut next = 0;
        while next < reached.len() && cycles.len() < BREADTH && self.fuel.spend(reached.len()) {
            let (from, row, path) = reached[next].clone();
            next += 1;
            for (index, rule, position) in readers(self.search, &stratum, from, self.fuel) {
                let heads =
                    solver.derive(self.sample, rule, Some((position, &lift(&row))), BREADTH);
                for head in heads.iter().filter_map(|head| known(head)) {
                    let (to, path) =
                        (rule.head.relation, [&path[..], &[(index, position)]].concat());
                    if to == relation {
                        cycles.push((path.clone(), head.clone()));
                    }
                    if path.len() < longest
                        && !reached.iter().any(|each| each.0 == to && each.1 == head)
                    {
                        reached.push((to, head, path));
                    }
                }
            }
        }
        cycles
    }

    /// The rows that `cycle` is sure to derive from `start`.
    fn turn(&self, solver: &mut Solver, start: &[Symbolic], cycle: &[Step]) -> Vec<Vec<Symbolic>> {
        cycle.iter().fold(vec![start.to_vec()], |rows, &(rule, position)| {
            let rule = &self.search.survey.program.rules[rule];
            let heads = rows
                .iter()
                .flat_map(|row| solver.derive(self.sample, rule, Some((position, row)), BREADTH));
            heads.take(BREADTH).collect()
        })
    }

    /// Supposes less and less of the columns, until `cycle` keeps what is supposed.
    fn repeat(&self, seed: &Row, cycle: &[Step], mut modes: Vec<Mode>) -> Option<Family<'a>> {
        while modes.iter().any(|&mode| mode != Mode::Fixed) {
            let mut solver = Solver::new(self.search.survey, self.fuel);
            let start: Vec<_> = seed
                .iter()
                .zip(&modes)
                .map(|(value, mode)| mode.general(value, &mut solver))
                .collect();
            let mut weaker = None;
            for end in self.turn(&mut solver, &start, cycle) {
                let kept = modes.iter().zip(seed.iter().zip(&end));
                let kept: Vec<_> =
                    kept.map(|(mode, (first, end))| mode.kept(first, end, &solver)).collect();
                if kept != modes {
                    weaker.get_or_insert(kept);
                    continue;
                }
                let moves = |&(index, sign): &(usize, i128)| {
                    let (old, new) =
                        (start[index].measure().times(sign), end[index].measure().times(sign));
                    start[index].kind() != Kind::Float && solver.facts.proves_less(&old, &new)
                };
                let moving =
                    (0..start.len()).flat_map(|index| [(index, 1), (index, -1)]).filter(moves);
                if let Some((index, sign)) =
                    moving.min_by_key(|&(index, _)| start[index].kind() != Kind::Term)
                {
                    let growing = start[index].measure().times(sign);
                    let mut family =
                        self.start(cycle[cycle.len() - 1].0, cycle, start, growing, solver)?;
                    self.illustrate(&mut family.witness, seed, cycle);
                    return Some(family);
                }
            }
            modes = weaker?;
        }
        None
    }

    /// A family in which each turn of `cycle` takes new values from `.infinite` relations.
    fn chain(&self, seed: &Row, cycle: &[Step]) -> Option<Family<'a>> {
        let can_move = |index: &usize| matches!(seed[*index].kind(), Kind::Number | Kind::Symbol);
        let all: Vec<_> = (0..seed.len()).filter(can_move).collect();
        all.chunks(1).chain([&all[..]]).find_map(|moving| {
            let (mut solver, mut start) = (Solver::new(self.search.survey, self.fuel), lift(seed));
            moving.iter().for_each(|&index| start[index] = solver.make_fresh(seed[index].kind()));
            let end = self.turn(&mut solver, &start, cycle).into_iter().find(|end| {
                let is_new = |index: usize| {
                    solver.freshness(&end[index]).is_some_and(|age| age >= moving.len())
                };
                (0..seed.len()).all(|index| {
                    if moving.contains(&index) { is_new(index) } else { end[index] == start[index] }
                })
            })?;
            let growing = end[*moving.first()?].measure();
            self.start(cycle[cycle.len() - 1].0, cycle, end, growing, solver)
        })
    }

    /// A family that `rule` makes from `.infinite` relations in one step.
    fn read_endless(&self, rule: usize) -> Option<Family<'a>> {
        let mut solver = Solver::new(self.search.survey, self.fuel);
        solver.fresh = Some(Vec::new());
        let heads =
            solver.derive(self.sample, &self.search.survey.program.rules[rule], None, BREADTH);
        let mut family = heads.iter().find_map(|head| {
            let mut fresh = solver.fresh.iter().flatten();
            fresh.find_map(|growing| {
                self.start(rule, &[], head.clone(), growing.clone(), solver.clone())
            })
        })?;
        family.witness.onward.push(rule);
        Some(family)
    }

    /// The family of `row`, which is in the head of `rule`, if it moves with `growing`.
    fn start(
        &self,
        rule: usize,
        cycle: &[Step],
        row: Vec<Symbolic>,
        growing: Linear,
        mut solver: Solver<'a>,
    ) -> Option<Family<'a>> {
        let relation = self.search.survey.program.rules[rule].head.relation;
        let (index, deepens) = moving_column(&row, &growing, &solver)?;
        // Any tail of the family is infinite too, and a late one passes more guards.
        solver.facts.assume(&(1 << 40).into(), &growing);
        let column = ColumnRef { relation, index };
        let witness = Witness {
            input: self.input.clone(),
            endless: solver.endless.iter().copied().collect(),
            cycle: cycle.iter().map(|step| step.0).collect(),
            onward: Vec::new(),
            source: column,
            rows: Vec::new(),
            column,
            deepens,
            overflows: false,
        };
        Some(Family { row, growing, solver, witness })
    }

    /// Runs the first turns on values, to show them and to see whether they overflow.
    fn illustrate(&self, witness: &mut Witness, seed: &Row, cycle: &[Step]) {
        let (mut solver, mut row) =
            (Solver::new(self.search.survey, &Fuel::new(50_000)), seed.clone());
        for _ in 0..100 {
            witness.rows.extend((witness.rows.len() < 3).then(|| row.clone()));
            let ends = self.turn(&mut solver, &lift(&row), cycle);
            let index = witness.source.index;
            let mut ends = ends.iter().filter_map(|end| known(end));
            let Some(next) = ends.find(|end| end[index] != row[index]) else { break };
            row = next;
        }
        witness.overflows = solver.has_overflowed;
    }

    /// The families that one more rule makes of `family`.
    fn onward(&self, family: &Family<'a>) -> Vec<Family<'a>> {
        let rules =
            readers(self.search, &self.search.strata, family.witness.column.relation, self.fuel);
        let follow = |(at, rule, position): (usize, &finita_ir::Rule, usize)| {
            let mut next = family.clone();
            let heads =
                next.solver.derive(self.sample, rule, Some((position, &family.row)), BREADTH);
            let moving =
                |head: Vec<_>| Some((moving_column(&head, &next.growing, &next.solver)?, head));
            let ((index, deepens), row) = heads.into_iter().find_map(moving)?;
            next.row = row;
            next.witness.onward.push(at);
            next.witness.endless = next.solver.endless.iter().copied().collect();
            (next.witness.column, next.witness.deepens) =
                (ColumnRef { relation: rule.head.relation, index }, deepens);
            Some(next)
        };
        rules.into_iter().filter_map(follow).collect()
    }
}

/// A column that takes infinitely many values as `growing` does, and whether those are ever deeper.
fn moving_column(row: &[Symbolic], growing: &Linear, solver: &Solver) -> Option<(usize, bool)> {
    let moving = row
        .iter()
        .enumerate()
        .filter_map(|(index, value)| Some((index, moves(value, growing, solver)?)));
    moving.min_by_key(|&(_, deepens)| !deepens)
}

fn moves(value: &Symbolic, growing: &Linear, solver: &Solver) -> Option<bool> {
    match value {
        Symbolic::Known(_) | Symbolic::Open(Kind::Float | Kind::Unsigned, _) => None,
        Symbolic::Built(_, fields) => {
            fields.iter().filter_map(|field| moves(field, growing, solver)).max()
        }
        Symbolic::Open(kind, measure) => {
            let mut late = solver.facts.clone();
            late.assume(&0.into(), growing);
            let cone = late.cone([]);
            let keeps_pace = |factor| cone.bounds(&growing.minus(&measure.times(factor)));
            let is_same = measure == growing;
            (is_same || keeps_pace(1 << 20) || keeps_pace(-1 << 20)).then_some(*kind == Kind::Term)
        }
    }
}

impl Mode {
    fn between(old: &Value, new: &Value) -> Mode {
        match (old, new) {
            _ if old == new => Mode::Fixed,
            (Value::Number(old), Value::Number(new)) if new < old => Mode::AtMost,
            (Value::Time(..), _) if new < old => Mode::AtMost,
            (Value::Float(_) | Value::Unsigned(_), _) => Mode::Free,
            _ => Mode::AtLeast,
        }
    }

    /// Any value that stands to `first` as the mode says.
    fn general(self, first: &Value, solver: &mut Solver) -> Symbolic {
        let first = Symbolic::Known(first.clone());
        if self == Mode::Fixed {
            return first;
        }
        let unknown = solver.facts.unknown(first.kind());
        match self {
            Mode::AtLeast => solver.facts.assume(&first.measure(), &unknown),
            Mode::AtMost => solver.facts.assume(&unknown, &first.measure()),
            Mode::Fixed | Mode::Free => {}
        }
        Symbolic::Open(first.kind(), unknown)
    }

    /// The mode if `end` is sure to meet it, or else a weaker one.
    fn kept(self, first: &Value, end: &Symbolic, solver: &Solver) -> Mode {
        let first = Symbolic::Known(first.clone());
        let is_kept = match self {
            Mode::Fixed => end.is(Comparator::Equal, &first, &solver.facts),
            Mode::AtLeast => solver.facts.proves(&first.measure(), &end.measure()),
            Mode::AtMost => solver.facts.proves(&end.measure(), &first.measure()),
            Mode::Free => true,
        };
        match self {
            _ if is_kept => self,
            Mode::Fixed if first.kind() != Kind::Float => Mode::AtLeast,
            Mode::Fixed | Mode::AtLeast | Mode::AtMost | Mode::Free => Mode::Free,
        }
    }
}

//! Turns instances into gates over numbered atoms, and their model back into relations.

use finita_engine::Cell;
use finita_ir::Origin;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::calendar::Times;
use super::comparison::Comparison;
use super::{Gate, Read, Scale, Timeline, parts};
use crate::description::Description;
use crate::instances::{Head, Instances, Slot, Solution, Template, cells};
use crate::instants::{Instant, Instants};
use crate::meter::{Halt, Meter};
use crate::{Error, Key};

/// The least model of `instances`, whose open variables are numbers or else times of one type.
pub(crate) fn solve(instances: &Instances, meter: &Meter) -> Result<Solution, Error> {
    let mut atoms = Atoms::default();
    let scale = Scale::of(instances.rules[0].0.kind, instances.interner);
    let times = Times::new(instances, &scale);
    let (mut gates, mut solution) = (Vec::<(Gate, Origin)>::new(), Solution::default());
    // A rule with a finite head holds if it does at some instant, which may not be known yet.
    let mut conditions = Vec::new();
    for (template, rows) in &instances.rules {
        let origin = template.origin;
        meter.control().enter_rule(origin);
        for row in rows.iter() {
            let found = gate(instances, (&scale, times.as_ref()), template, row, &mut atoms, meter);
            let Some(mut gate) = found.map_err(|halt| Error::halted(halt, [origin]))? else {
                continue;
            };
            match &template.head {
                Head::Finite(relation, row_slots) => {
                    conditions.push((gate, origin, (*relation, cells(row_slots, row))));
                }
                Head::Functional(head) => {
                    let member = instances.member(head.column.relation).expect("it is derived");
                    gate.head = atoms.insert_full((member, cells(&head.key, row))).0;
                    gates.push((gate, origin));
                }
            }
        }
    }
    for (member, &(relation, seeds)) in instances.members.iter().enumerate() {
        let own =
            instances.rules.iter().map(|rule| rule.0.origin).find(|each| each.relation == relation);
        let origin = own.unwrap_or(instances.rules[0].0.origin);
        for (key, set) in &timeline(seeds).sets {
            let head = atoms.insert_full((member, key.clone())).0;
            gates.push((Gate { head, guard: set.clone(), body: Default::default() }, origin));
        }
    }

    let mut sets = vec![Instants::default(); atoms.len()];
    parts::solve(&mut sets, gates, meter)?;
    for (gate, origin, row) in conditions {
        let when = gate.fire(&sets, meter).map_err(|halt| Error::halted(halt, [origin]))?;
        solution.rows.extend((!when.is_empty()).then_some(row));
    }
    let mut timelines: Vec<_> = instances
        .members
        .iter()
        .map(|each| Timeline::new(each.1.column(), scale.clone()))
        .collect();
    for ((member, key), set) in atoms.into_iter().zip(sets).filter(|each| !each.1.is_empty()) {
        timelines[member].sets.insert(key, set);
    }
    let relations = instances.members.iter().map(|member| member.0);
    solution.described = relations.zip(timelines.into_iter().map(Description::Time)).collect();
    Ok(solution)
}

/// Each is a member, by position, and one of its keys.
type Atoms = IndexSet<(usize, Key), FxBuildHasher>;

/// The body of one instance, in the time of its head, unless it is known never to hold.
fn gate(
    instances: &Instances,
    (scale, times): (&Scale, Option<&Times>),
    template: &Template,
    row: &[Cell],
    atoms: &mut Atoms,
    meter: &Meter,
) -> Result<Option<Gate>, Halt> {
    let number =
        |slot: Slot| Instant::from(instances.interner.number_of(slot.get(row))) * scale.stride();
    let ahead = if let Head::Functional(head) = &template.head { number(head.offset) } else { 0 };
    let mut gate = Gate { head: 0, guard: Instants::all(), body: Default::default() };
    meter.spend(16)?;
    for test in template.tests.iter().filter(|_| times.is_none()) {
        let comparison = Comparison::of(test, row, instances.interner);
        gate.guard = gate.guard.and(&comparison.instants()?, ahead, meter)?;
    }
    for read in &template.reads {
        let (key, delay) = (cells(&read.key, row), ahead - number(read.offset));
        if let Some(member) = instances.member(read.column.relation) {
            let atom = atoms.insert_full((member, key)).0;
            gate.body.push(Read { atom, delay, is_negated: read.is_negated });
            continue;
        }
        gate.guard = match timeline(instances.finished[&read.column]).sets.get(&key) {
            Some(set) if read.is_negated => gate.guard.but(set, delay, meter)?,
            Some(set) => gate.guard.and(set, delay, meter)?,
            None if read.is_negated => continue,
            None => return Ok(None),
        };
    }
    if let Some(times) = times {
        gate.guard = times.filter(gate.guard, ahead, (&template.tests, row), meter)?;
    }
    Ok(Some(gate).filter(|gate| !gate.guard.is_empty()))
}

fn timeline(description: &Description) -> &Timeline {
    let Description::Time(timeline) = description else {
        unreachable!("the column holds no terms")
    };
    timeline
}

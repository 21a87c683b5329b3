//! Turns instances into rules that each stay at one term or take one step, and their model back
//! into relations.

use finita_analysis::ColumnRef;
use finita_analysis::functional::{Blame, Departure};
use finita_engine::{Cell, Interner};
use finita_ir::{Comparator, RelationId};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::summarise::{Atom, Local, Rules, summarise};
use super::{Alphabet, Letter, LetterId, Machine, State};
use crate::description::Description;
use crate::instances::{Head, Instances, Place, Solution, Template, Test, cells};
use crate::meter::Meter;
use crate::{Error, Key};

/// The least model of `instances`, whose open variables are terms.
pub(crate) fn solve(
    instances: &Instances,
    alphabet: &mut Alphabet,
    meter: &Meter,
) -> Result<Solution, Error> {
    let origins = || instances.rules.iter().map(|rule| rule.0.origin);
    let halted = |halt| Error::halted(halt, origins());
    let terms = instances.rules.iter().flat_map(|(template, rows)| {
        template.tests.iter().flat_map(|test| {
            rows.iter().filter_map(|row| compared(test, row, alphabet, instances.interner))
        })
    });
    let points: Vec<_> = terms.map(|term| ([term][..].into(), term)).collect();
    let constants = Machine::of_points(0, points.into_iter(), alphabet, instances.interner);
    let seeds = instances.members.iter().map(|member| machine(member.1));
    let mut builder = Builder {
        instances,
        alphabet,
        machines: seeds.chain([&constants]).collect(),
        finished: IndexMap::new(),
        atoms: IndexSet::default(),
        rules: Rules::default(),
    };
    builder.add_seeds();
    for (template, rows) in &instances.rules {
        meter.spend(16 * rows.len()).map_err(halted)?;
        rows.iter().for_each(|row| _ = builder.add(template, row));
    }

    let Builder { machines, atoms, mut rules, .. } = builder;
    let negates = |template: &&Template| {
        template
            .reads
            .iter()
            .any(|read| read.is_negated && instances.member(read.column.relation).is_some())
    };
    if let Some(negating) = instances.rules.iter().map(|rule| rule.0).find(negates)
        && !rules.stratify(atoms.len())
    {
        return Err(Blame { origin: negating.origin, departure: Departure::Negation }.into());
    }
    origins().take(1).for_each(|origin| meter.control().enter_rule(origin));
    let (states, outcome) = summarise(&rules, atoms.len(), &machines, meter);

    let mut solution = Solution::default();
    for (index, &(relation, seeds)) in instances.members.iter().enumerate() {
        let key = |atom: u32| match &atoms[atom as usize] {
            Meaning::Member(member, key) if *member == index => Some(key),
            _ => None,
        };
        let own = |state: &State| State {
            facts: state.facts.iter().copied().filter(|&atom| key(atom).is_some()).collect(),
            edges: state.edges.clone(),
        };
        let key = |atom| key(atom).expect("the others were dropped").clone();
        let machine = Machine::minimal(seeds.column(), key, states.iter().map(own).collect());
        if machine.sizes().contains(&None) {
            meter.note_infinity();
        }
        solution.described.push((relation, Description::Terms(machine)));
    }
    outcome.map_err(halted)?;
    // A state that is no longer reached knows only part of what its successor does.
    for &atom in states.iter().flat_map(|state| &state.facts) {
        if let Meaning::Row(relation, row) = &atoms[atom as usize] {
            solution.rows.push((*relation, row.clone()));
        }
    }
    Ok(solution)
}

/// What an atom says of a term.
#[derive(PartialEq, Eq, Hash)]
enum Meaning {
    /// This member has this key there.
    Member(usize, Key),
    /// This machine has the key of this number there, or under one more letter.
    Known(usize, Option<LetterId>, u32),
    /// A rule with this finite head fires there.
    Row(RelationId, Key),
    /// This atom holds under this letter.
    Pulled(LetterId, Atom),
    /// The rule that has this number fires there, or did at what the term wraps.
    Fired(usize, bool),
}

struct Builder<'a> {
    instances: &'a Instances<'a>,
    alphabet: &'a mut Alphabet,
    /// The members' seeds, the constants in comparisons, and then the `finished` columns.
    machines: Vec<&'a Machine>,
    finished: IndexMap<ColumnRef, usize>,
    atoms: IndexSet<Meaning, FxBuildHasher>,
    rules: Rules,
}

impl Builder<'_> {
    fn add_seeds(&mut self) {
        for member in 0..self.instances.members.len() {
            for key in self.machines[member].keys.iter() {
                let positive = self.known(member, None, key).into_iter().collect();
                let head = self.atom(Meaning::Member(member, key.clone()));
                self.rules.add(Local { head, positive, negative: Default::default() });
            }
        }
    }

    /// Adds one instance, unless it is known never to fire.
    ///
    /// What it reads of its own stratum under the head's letter is read after the step, so that a
    /// rule which only goes outwards pulls nothing inwards.
    fn add(&mut self, template: &Template, row: &[Cell]) -> Option<()> {
        let (head, step) = match &template.head {
            Head::Finite(relation, slots) => {
                (self.atom(Meaning::Row(*relation, cells(slots, row))), None)
            }
            Head::Functional(place) => {
                (self.member(place, row).expect("it is derived"), self.letter(place, row))
            }
        };
        let (mut before, mut after) = (Local::new(head), Local::new(head));
        for test in &template.tests {
            let is_negated = test.comparator != Comparator::Equal;
            match compared(test, row, self.alphabet, self.instances.interner) {
                Some(term) => before
                    .read(self.known(self.instances.members.len(), None, &[term])?, is_negated),
                None if is_negated => {}
                None => return None,
            }
        }
        for read in &template.reads {
            let letter = self.letter(read, row);
            match (self.member(read, row), letter) {
                (Some(atom), None) => before.read(atom, read.is_negated),
                (Some(atom), _) if letter == step => after.read(atom, read.is_negated),
                (Some(atom), Some(letter)) => {
                    before.read(self.pulled(letter, atom), read.is_negated)
                }
                (None, _) => {
                    let machine = self.machine(read.column);
                    match self.known(machine, letter, &cells(&read.key, row)) {
                        Some(atom) => before.read(atom, read.is_negated),
                        None if read.is_negated => {}
                        None => return None,
                    }
                }
            }
        }
        let Some(step) = step else {
            self.rules.add(before);
            return Some(());
        };
        if before.positive.is_empty() {
            let atom = after.positive.pop().expect("a positive atom binds the open variable");
            before.read(self.pulled(step, atom), false);
        }
        let number = self.atoms.len();
        let source = if let ([only], []) = (&before.positive[..], &before.negative[..]) {
            *only
        } else {
            let fired = self.atom(Meaning::Fired(number, false));
            self.rules.add(Local { head: fired, ..before });
            fired
        };
        let mut target = head;
        if !(after.positive.is_empty() && after.negative.is_empty()) {
            target = self.atom(Meaning::Fired(number, true));
            after.read(target, false);
            self.rules.add(after);
        }
        self.rules.pushes.entry(source).or_default().push((step, target));
        Some(())
    }

    fn member(&mut self, place: &Place, row: &[Cell]) -> Option<Atom> {
        let member = self.instances.member(place.column.relation)?;
        Some(self.atom(Meaning::Member(member, cells(&place.key, row))))
    }

    fn letter(&mut self, place: &Place, row: &[Cell]) -> Option<LetterId> {
        let (constructor, slots) = place.letter.as_ref()?;
        Some(
            self.alphabet
                .intern(Letter { constructor: Some(*constructor), arguments: cells(slots, row) }),
        )
    }

    fn machine(&mut self, column: ColumnRef) -> usize {
        *self.finished.entry(column).or_insert_with(|| {
            self.machines.push(machine(self.instances.finished[&column]));
            self.machines.len() - 1
        })
    }

    /// None if the machine has the key nowhere.
    fn known(&mut self, machine: usize, letter: Option<LetterId>, key: &[Cell]) -> Option<Atom> {
        let key = self.machines[machine].keys.get_index_of(key)? as u32;
        let atom = self.atom(Meaning::Known(machine, letter, key));
        self.rules.look_up((machine, letter, key), atom);
        Some(atom)
    }

    fn pulled(&mut self, letter: LetterId, atom: Atom) -> Atom {
        let pulled = self.atom(Meaning::Pulled(letter, atom));
        self.rules.pulls.insert((letter, atom), pulled);
        pulled
    }

    fn atom(&mut self, meaning: Meaning) -> Atom {
        self.atoms.insert_full(meaning).0 as Atom
    }
}

/// The one value of the open variable that makes the two sides of `test` equal, if there is one.
fn compared(test: &Test, row: &[Cell], alphabet: &Alphabet, interner: &Interner) -> Option<Cell> {
    test.word.iter().rev().try_fold(test.value.get(row), |term, (constructor, slots)| {
        let (letter, inner) = alphabet.peel(term, interner);
        inner.filter(|_| {
            letter == Letter { constructor: Some(*constructor), arguments: cells(slots, row) }
        })
    })
}

fn machine(description: &Description) -> &Machine {
    let Description::Terms(machine) = description else { unreachable!("the column holds terms") };
    machine
}

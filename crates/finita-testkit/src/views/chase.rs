//! The standard chase: fires one violated statement at a time, and renames nulls everywhere.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use super::{Atom, Body, Scenario, Statement, Term, Test};

/// The chase is given up once it has tried this many rows against atoms.
const MOST_TRIES: usize = 60_000;

/// How a chase ends.
#[derive(Debug, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "a chase succeeds or fails")]
pub enum Chased {
    /// The rows without nulls of each output, by its name.
    Answers(BTreeMap<String, BTreeSet<Vec<i64>>>),
    /// Two different numbers were equated.
    Contradiction,
}

/// Numbers order before nulls, and older nulls before newer ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Value {
    Number(i64),
    Null(usize),
}

type Assignment = BTreeMap<usize, Value>;

struct Instance {
    relations: Vec<BTreeSet<Vec<Value>>>,
    nulls: usize,
    tries: Cell<usize>,
}

impl Scenario {
    /// The certain answers, unless the chase takes too long.
    pub fn chase(&self) -> Option<Chased> {
        let mut instance = Instance {
            relations: vec![BTreeSet::new(); self.relations.len()],
            nulls: 0,
            tries: Cell::new(0),
        };
        for (relation, row) in &self.facts {
            instance.relations[*relation].insert(row.iter().copied().map(Value::Number).collect());
        }
        loop {
            while let Some([one, other]) =
                self.statements.iter().find_map(|each| instance.unequal(each))
            {
                if matches!(one.max(other), Value::Number(_)) {
                    return Some(Chased::Contradiction);
                }
                instance.rename(one.max(other), one.min(other));
            }
            let before = instance.size();
            self.statements.iter().for_each(|statement| instance.fire(statement));
            (instance.tries.get() <= MOST_TRIES).then_some(())?;
            if instance.size() == before {
                break;
            }
        }
        let number =
            |value: &Value| if let Value::Number(number) = value { Some(*number) } else { None };
        let answers = |&output: &usize| {
            let rows = instance.relations[output]
                .iter()
                .filter_map(|row| row.iter().map(number).collect());
            (self.relations[output].0.clone(), rows.collect())
        };
        Some(Chased::Answers(self.outputs.iter().map(answers).collect()))
    }
}

impl Instance {
    fn size(&self) -> usize {
        self.relations.iter().map(BTreeSet::len).sum()
    }

    /// Adds the rows that `statement` lacks.
    fn fire(&mut self, statement: &Statement) {
        let (matches, conclusion) = match statement {
            Statement::View(source, atoms) => {
                (self.extensions(std::slice::from_ref(source), Assignment::new()), &atoms[..])
            }
            Statement::Tgd(body, atoms) => (self.matches(body), &atoms[..]),
            Statement::Rule(head, body) => (self.matches(body), std::slice::from_ref(head)),
            Statement::Egd(..) | Statement::Fd(..) => return,
        };
        for mut assignment in matches {
            if self.tries.get() > MOST_TRIES
                || !self.extensions(conclusion, assignment.clone()).is_empty()
            {
                continue;
            }
            for atom in conclusion {
                let mut value = |term: &Term| match *term {
                    Term::Number(number) => Value::Number(number),
                    Term::Variable(variable) => *assignment.entry(variable).or_insert_with(|| {
                        self.nulls += 1;
                        Value::Null(self.nulls)
                    }),
                };
                let row = atom.arguments.iter().map(&mut value).collect();
                self.relations[atom.relation].insert(row);
            }
        }
    }

    /// Two different values that `statement` equates.
    fn unequal(&self, statement: &Statement) -> Option<[Value; 2]> {
        let pairs: Vec<_> = match statement {
            Statement::Egd(body, sides) => {
                self.matches(body).iter().map(|each| sides.map(|side| value(side, each))).collect()
            }
            Statement::Fd(relation, key, right) => {
                let rows = &self.relations[*relation];
                let pairs = rows.iter().flat_map(|one| rows.iter().map(move |other| (one, other)));
                let agreeing =
                    pairs.filter(|(one, other)| key.iter().all(|&at| one[at] == other[at]));
                agreeing.map(|(one, other)| [one[*right], other[*right]]).collect()
            }
            Statement::View(..) | Statement::Tgd(..) | Statement::Rule(..) => Vec::new(),
        };
        pairs.into_iter().find(|[one, other]| one != other)
    }

    fn rename(&mut self, old: Value, new: Value) {
        let renamed = |row: &Vec<Value>| {
            row.iter().map(|&each| if each == old { new } else { each }).collect()
        };
        self.relations.iter_mut().for_each(|rows| *rows = rows.iter().map(renamed).collect());
    }

    fn matches(&self, body: &Body) -> Vec<Assignment> {
        let mut matches = self.extensions(&body.atoms, Assignment::new());
        matches.retain(|assignment| {
            let values =
                |terms: &[Term]| Vec::from_iter(terms.iter().map(|&each| value(each, assignment)));
            let known = |terms| {
                Some(values(terms))
                    .filter(|all| all.iter().all(|each| matches!(each, Value::Number(_))))
            };
            match &body.test {
                Some(Test::Equal([one, other])) => {
                    value(*one, assignment) == value(*other, assignment)
                }
                Some(Test::Differ(sides)) => known(sides).is_some_and(|all| all[0] != all[1]),
                Some(Test::Less(sides)) => known(sides).is_some_and(|all| all[0] < all[1]),
                Some(Test::Absent(atom)) => known(&atom.arguments)
                    .is_some_and(|row| !self.relations[atom.relation].contains(&row)),
                None => true,
            }
        });
        matches
    }

    /// The ways to extend `assignment` so that all of `atoms` hold.
    fn extensions(&self, atoms: &[Atom], assignment: Assignment) -> Vec<Assignment> {
        let Some((atom, rest)) = atoms.split_first() else { return vec![assignment] };
        self.tries.set(self.tries.get() + self.relations[atom.relation].len());
        if self.tries.get() > MOST_TRIES {
            return vec![];
        }
        let extend = |row: &Vec<Value>| {
            let mut extended = assignment.clone();
            let fits = atom.arguments.iter().zip(row).all(|(term, &value)| match *term {
                Term::Number(number) => value == Value::Number(number),
                Term::Variable(variable) => *extended.entry(variable).or_insert(value) == value,
            });
            fits.then_some(extended)
        };
        let extended = self.relations[atom.relation].iter().filter_map(extend);
        extended.flat_map(|each| self.extensions(rest, each)).collect()
    }
}

fn value(term: Term, assignment: &Assignment) -> Value {
    match term {
        Term::Number(number) => Value::Number(number),
        Term::Variable(variable) => assignment[&variable],
    }
}

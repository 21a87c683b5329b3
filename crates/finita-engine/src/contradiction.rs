//! Reads the relations that check dependencies.

use std::cmp::Ordering;
use std::fmt;

use finita_ir::{
    Atom, Check, FunctionalDependency, Kind, Origin, Period, Program, RelationId, Schema, Shape,
    Sink, Term, Value, Violation, unknown_variant,
};

use crate::{Cell, Interner, Model};

/// How many of the values that a formula fails for are spelled out.
const MOST_FAILURES: usize = 5;

/// Rows that cannot hold together with a dependency.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Contradiction {
    /// The dependency.
    pub origin: Origin,
    /// The rows. A value that is not known is missing.
    pub rows: Vec<(RelationId, Vec<Option<Value>>)>,
    /// For each row the clause that gave it, or none if it was loaded. Empty if that is not known.
    pub sources: Vec<Option<Origin>>,
    /// What is wrong with them, for a `.constraint`, a `.key` or a `.valid`.
    pub message: Option<String>,
}

impl Model {
    /// The least rows that contradict a dependency, for the first [`Sink::Check`] of `program` that
    /// has any. If there are some, the model's other relations mean nothing.
    pub fn contradiction(&self, program: &Program) -> Option<Contradiction> {
        program.outputs.iter().find_map(|output| {
            let Sink::Check(check) = &output.sink else { return None };
            let reader = Reader { model: self, schema: &program.schema, relation: output.relation };
            (self.len(output.relation) > 0).then(|| reader.read(check))
        })
    }
}

impl Contradiction {
    /// That `row`, of these `kinds`, ends before it starts.
    pub fn backward(period: Period, kinds: &[Kind], row: &[Cell], interner: &Interner) -> Self {
        let values = kinds.iter().zip(row).map(|(&kind, &cell)| Some(interner.decode(kind, cell)));
        Contradiction {
            origin: period.origin,
            rows: vec![(period.origin.relation, values.collect())],
            sources: Vec::new(),
            message: Some("a row ends before it starts".into()),
        }
    }

    /// `` `f(1)` has two values: 2 and 3 ``, if the rows are those of a function of `program`.
    pub fn two_values(&self, program: &Program) -> Option<String> {
        let function = program.functions.iter().find(|function| function.origin == self.origin)?;
        let [(_, one), (_, other)] = &self.rows[..] else { return None };
        let [mut one, mut other] = [one, other].map(|row| words(&program.schema, row));
        let (first, second, name) =
            (one.pop()?, other.pop()?, &program.schema[function.relation].name);
        Some(format!("`{name}({})` has two values: {first} and {second}", one.join(", ")))
    }

    /// Its [`message`](Self::message), if it has one, and then its rows.
    pub fn violation(&self, schema: &Schema) -> Option<String> {
        let message = self.message.as_ref()?;
        Some(match self.rows.is_empty() {
            true => message.clone(),
            false => format!("{message}: {}", self.display(schema)),
        })
    }

    /// `` the theory of `q` has no solution: this formula fails for x = 1 ``, if the rows are those
    /// of a coherence condition of `program`.
    pub fn incoherence(&self, program: &Program) -> Option<String> {
        let mut checks = program.outputs.iter().filter_map(|output| output.sink.check());
        checks
            .find(|check| check.origin == self.origin && check.violation == Violation::Formula)?;
        let failure = |(relation, row): &(RelationId, Vec<Option<Value>>)| {
            let columns = program.schema[*relation].columns.iter().zip(words(&program.schema, row));
            Vec::from_iter(columns.map(|(column, value)| format!("{} = {value}", column.name)))
                .join(", ")
        };
        let mut failures: Vec<_> =
            self.rows.iter().map(failure).filter(|it| !it.is_empty()).collect();
        failures.iter_mut().skip(MOST_FAILURES).for_each(|last| *last = "and more".into());
        let (name, word) = (
            &program.schema[self.origin.relation].name,
            if failures.is_empty() { "" } else { " for " },
        );
        Some(format!(
            "the theory of `{name}` has no solution: this formula fails{word}{}",
            failures.join("; ")
        ))
    }

    /// `book(1, "Logic", _) and book(1, "Time", _)`
    pub fn display<'a>(&'a self, schema: &'a Schema) -> impl fmt::Display + 'a {
        let row = move |(relation, values): &(RelationId, Vec<Option<Value>>)| {
            format!("{}({})", schema[*relation].written_name(), words(schema, values).join(", "))
        };
        fmt::from_fn(move |f| {
            f.write_str(&self.rows.iter().map(row).collect::<Vec<_>>().join(" and "))
        })
    }
}

fn words(schema: &Schema, row: &[Option<Value>]) -> Vec<String> {
    let word = |value: &Value| schema.types.display_value(value).to_string();
    row.iter().map(|value| value.as_ref().map_or("_".to_owned(), word)).collect()
}

struct Reader<'a> {
    model: &'a Model,
    schema: &'a Schema,
    relation: RelationId,
}

impl Reader<'_> {
    fn read(&self, check: &Check) -> Contradiction {
        let rows = match &check.violation {
            Violation::Key(key) | Violation::StoredKey(key) => self.read_key(key),
            Violation::Match(atoms) => self.read_match(atoms),
            Violation::Formula => self.read_least(),
            other => unknown_variant(other),
        };
        Contradiction {
            origin: check.origin,
            rows,
            sources: Vec::new(),
            message: check.message.clone(),
        }
    }

    fn read_key(&self, key: &FunctionalDependency) -> Vec<(RelationId, Vec<Option<Value>>)> {
        let (rows, kinds) = (self.model.rows(self.relation), self.schema.kinds(key.relation));
        let known = |row: &[Cell], at: usize| self.known(row[at], at, key.relation, at);
        let order =
            |a: &&[Cell], b: &&[Cell]| self.order(&kinds, |at| [known(a, at), known(b, at)]);
        let rows = || rows.iter().filter(|row| known(row, key.right).is_some());
        let first = rows().min_by(order).expect("an ambiguous key has known values");
        let clashes = |row: &&[Cell]| {
            key.left.iter().all(|&at| row[at] == first[at]) && row[key.right] != first[key.right]
        };
        let decode = |row: &[Cell]| {
            let value = |(at, &kind)| Some(self.model.interner.decode(kind, known(row, at)?));
            (key.relation, kinds.iter().enumerate().map(value).collect())
        };
        [first].into_iter().chain(rows().filter(clashes).min_by(order)).map(decode).collect()
    }

    /// The least few rows of the check's own relation.
    fn read_least(&self) -> Vec<(RelationId, Vec<Option<Value>>)> {
        let (kinds, sorted) = (self.schema.kinds(self.relation), self.model.sorted(self.relation));
        let decode = |row: &[Cell]| {
            let value = |(&kind, &cell)| Some(self.model.interner.decode(kind, cell));
            (self.relation, kinds.iter().zip(row).map(value).collect::<Vec<_>>())
        };
        let chunks = (0..sorted.chunks()).map(|index| sorted.chunk(index));
        chunks
            .flat_map(|rows| Vec::from_iter(rows.iter().map(decode)))
            .take(MOST_FAILURES + 1)
            .collect()
    }

    fn read_match(&self, atoms: &[Atom]) -> Vec<(RelationId, Vec<Option<Value>>)> {
        let known = |row: &[Cell], atom: &Atom, index: usize| {
            let at = atom.arguments[index].variable()?.index();
            self.known(row[at], at, atom.relation, index)
        };
        let kinds: Vec<_> = atoms.iter().map(|atom| self.schema.kinds(atom.relation)).collect();
        let order = |a: &&[Cell], b: &&[Cell]| {
            let each = |(atom, kinds): (_, &Vec<_>)| {
                self.order(kinds, |at| [known(a, atom, at), known(b, atom, at)])
            };
            atoms
                .iter()
                .zip(&kinds)
                .map(each)
                .find(|order| order.is_ne())
                .unwrap_or(Ordering::Equal)
        };
        let rows = self.model.rows(self.relation);
        let least = rows.iter().min_by(order).expect("the relation is not empty");
        let decode = |(atom, kinds): (&Atom, &Vec<Kind>)| {
            let value = |(index, term): (usize, &Term)| {
                if let Term::Constant(value) = term {
                    return Some(value.clone());
                }
                Some(self.model.interner.decode(kinds[index], known(least, atom, index)?))
            };
            (atom.relation, atom.arguments.iter().enumerate().map(value).collect())
        };
        atoms.iter().zip(&kinds).map(decode).collect()
    }

    /// The value in `cell`, of the check's column `at`, for column `index` of `reported`.
    fn known(&self, cell: Cell, at: usize, reported: RelationId, index: usize) -> Option<Cell> {
        let types = &self.schema.types;
        let [own, plain] = [(self.relation, at), (reported, index)]
            .map(|(relation, column)| types.root(self.schema[relation].columns[column].ty));
        let (Shape::Algebraic(branches), true) = (&types[own].shape, own != plain) else {
            return Some(cell);
        };
        let (constructor, fields) = self.model.interner.term_of(cell)?;
        (constructor == branches[0]).then(|| fields[0])
    }

    /// Orders two rows by the `cells` of each column, with unknown values last.
    fn order(&self, kinds: &[Kind], cells: impl Fn(usize) -> [Option<Cell>; 2]) -> Ordering {
        let column = |(at, &kind)| match cells(at) {
            [Some(a), Some(b)] => self.model.interner.compare(kind, a, b),
            [a, b] => a.is_none().cmp(&b.is_none()),
        };
        kinds.iter().enumerate().map(column).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }
}

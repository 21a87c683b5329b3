//! Seeded random programs that are well typed, safe and stratified, and that end.
//!
//! Relations come in groups. A group's rules negate and aggregate only earlier groups, and its
//! recursive rules put only values from a finite set in their heads.

mod clause;
mod expression;
mod pool;

use std::fmt::{self, Write};

use fastrand::Rng;

use crate::Row;
use clause::Clause;
use pool::{Pool, Type, literal};

/// A program and its input. It displays as one program, with the input as facts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Case {
    /// The program. It has `.output` directives but no `.input`.
    pub text: String,
    /// The rows to insert, by relation name.
    pub inputs: Vec<(String, Vec<Row>)>,
    /// Whether to run it with `number` wrapping.
    pub wrap: bool,
}

/// The case that belongs to `seed`. About one in eight derives thousands of rows.
pub fn generate(seed: u64) -> Case {
    let mut rng = Rng::with_seed(seed);
    let pool = Pool::new(&mut rng);
    let mut text = pool.declarations().to_owned();
    let mut relations = Vec::new();

    let mut inputs = Vec::new();
    for index in 0..rng.usize(2..=4) {
        // The first is always a graph, so that recursion has something to walk.
        let columns = if index == 0 { vec![pool.main; 2] } else { columns(&mut rng, &pool, true) };
        let relation = Relation { name: format!("e{index}"), columns, passed: None };
        relation.declare(&mut text);
        let rows = pool.rows(&mut rng, &relation.columns);
        if !pool.large && rng.u8(..4) == 0 {
            text += &facts(&relation.name, &rows);
        } else {
            inputs.push((relation.name.clone(), rows));
        }
        relations.push(relation);
    }

    for remaining in (0..rng.usize(1..=if pool.large { 3 } else { 4 })).rev() {
        let group = group(&mut rng, &pool, relations.len());
        group.iter().for_each(|relation| relation.declare(&mut text));
        let recursive = rng.u8(..5) < 3;
        for head in &group {
            for _ in 0..rng.usize(1..=2) {
                text += &Clause::new(&mut rng, &pool, &relations).write(head, &group, false);
            }
            for _ in 0..if recursive { rng.usize(1..=2) } else { 0 } {
                text += &Clause::new(&mut rng, &pool, &relations).write(head, &group, true);
            }
            if !pool.large && head.columns.iter().all(|ty| ty.is_primitive()) && rng.u8(..8) == 0 {
                inputs.push((head.name.clone(), pool.rows(&mut rng, &head.columns)));
            }
            if remaining == 0 || rng.u8(..5) > 0 {
                _ = writeln!(text, ".output {}", head.name);
            }
        }
        relations.extend(group);
    }
    Case { text, inputs, wrap: pool.wrap }
}

impl Case {
    /// Drops half of the input, for a case that is too much work.
    pub fn thin(&mut self) {
        for (_, rows) in &mut self.inputs {
            rows.truncate(rows.len() / 2);
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.wrap {
            writeln!(f, "// Run with --wrap.")?;
        }
        f.write_str(&self.text)?;
        self.inputs.iter().try_for_each(|(name, rows)| f.write_str(&facts(name, rows)))
    }
}

struct Relation {
    name: String,
    columns: Vec<Type>,
    /// The column that its group's recursive rules tend to leave unchanged.
    passed: Option<usize>,
}

impl Relation {
    fn declare(&self, text: &mut String) {
        let columns = self.columns.iter().enumerate().map(|(at, ty)| format!("c{at}: {ty}"));
        _ = writeln!(text, ".decl {}({})", self.name, commas(columns));
    }
}

/// Relations that may depend on each other, numbered from `first`.
fn group(rng: &mut Rng, pool: &Pool, first: usize) -> Vec<Relation> {
    let passes = rng.bool();
    let size = pick(rng, &[1, 1, 1, 2, 2, 3]);
    let relation = |index| {
        let mut columns = columns(rng, pool, false);
        let passed = (passes && !columns.is_empty()).then(|| rng.usize(..columns.len()));
        passed.inspect(|&column| columns[column] = pool.main);
        Relation { name: format!("r{index}"), columns, passed }
    };
    (first..first + size).map(relation).collect()
}

fn columns(rng: &mut Rng, pool: &Pool, primitive: bool) -> Vec<Type> {
    let small = [0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 4, 5];
    let arity = pick(rng, if pool.large { &[1, 2, 2, 2, 2, 2, 3, 3, 4] } else { &small });
    let column = |_| Some(pool.any_type(rng)).filter(|ty| !primitive || ty.is_primitive());
    (0..arity).map(column).map(|ty| ty.unwrap_or(pool.main)).collect()
}

fn facts(name: &str, rows: &[Row]) -> String {
    let fact = |row: &Row| format!("{name}({}).", commas(row.iter().map(literal)));
    rows.chunks(8).map(|line| line.iter().map(fact).collect::<Vec<_>>().join(" ") + "\n").collect()
}

fn commas(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

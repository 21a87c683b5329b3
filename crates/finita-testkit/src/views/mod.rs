//! Random views, dependencies, data and queries, with a plain chase that answers them.
//!
//! A scenario is kept in a form of its own, so that the chase shares nothing with the compiler.

mod chase;

use std::fmt::{self, Display, Formatter};

use fastrand::Rng;

pub use self::chase::Chased;

/// Values are from 0 to below this.
const VALUES: i64 = 5;

/// A program over views. It displays as its text, in which every relation holds numbers.
pub struct Scenario {
    /// The name and arity of each relation.
    relations: Vec<(String, usize)>,
    facts: Vec<(usize, Vec<i64>)>,
    statements: Vec<Statement>,
    outputs: Vec<usize>,
}

enum Statement {
    View(Atom, Vec<Atom>),
    Tgd(Body, Vec<Atom>),
    Egd(Body, [Term; 2]),
    /// A relation, its key and the column that the key determines.
    Fd(usize, Vec<usize>, usize),
    Rule(Atom, Body),
}

#[derive(Clone)]
struct Atom {
    relation: usize,
    arguments: Vec<Term>,
}

#[derive(Clone, Copy, PartialEq)]
enum Term {
    Variable(usize),
    Number(i64),
}

#[derive(Clone)]
struct Body {
    atoms: Vec<Atom>,
    test: Option<Test>,
}

#[derive(Clone)]
enum Test {
    Equal([Term; 2]),
    /// It holds only of known values, and so do the next two.
    Differ([Term; 2]),
    Less([Term; 2]),
    /// Of a source.
    Absent(Atom),
}

impl Scenario {
    /// Every third seed has only views, every third adds keys, and the rest have all dependencies.
    pub fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let (relations, facts, statements, outputs) = Default::default();
        let mut scenario = Scenario { relations, facts, statements, outputs };
        let global: Vec<_> = (0..rng.usize(1..=3))
            .map(|at| scenario.relation(format!("g{at}"), [1, 2, 2, 2, 3][rng.usize(..5)]))
            .collect();
        let sources: Vec<_> =
            (0..rng.usize(1..=4)).map(|at| scenario.add_view(at, &global, rng)).collect();
        if rng.u8(..4) == 0 {
            scenario.add_facts(global[0], rng.usize(1..3), rng);
        }
        for _ in 0..if seed.is_multiple_of(3) { 0 } else { rng.usize(1..=2) } {
            let relation = pick(&global, rng);
            let (arity, mut key) = (scenario.relations[relation].1, Vec::new());
            let right = rng.usize(..arity);
            key.extend((0..arity).filter(|&column| column != right && rng.u8(..5) > 0));
            let is_wanted = (seed % 3 == 1 || rng.bool()) && (!key.is_empty() || rng.u8(..4) == 0);
            scenario.statements.extend(is_wanted.then_some(Statement::Fd(relation, key, right)));
        }
        if seed % 3 == 2 {
            scenario.add_dependencies(&global, &sources, rng);
        }
        scenario.add_queries(&global, &sources, rng);
        scenario
    }

    /// Whether it has only views and rules.
    pub fn has_only_views(&self) -> bool {
        self.statements.iter().all(|each| matches!(each, Statement::View(..) | Statement::Rule(..)))
    }

    fn add_view(&mut self, number: usize, global: &[usize], rng: &mut Rng) -> usize {
        let body = self.atoms(global, rng.usize(1..=3), 0..4, rng);
        let mut shown = variables(&body);
        rng.shuffle(&mut shown);
        shown.truncate(rng.usize(1..=3));
        let relation = self.relation(format!("v{number}"), shown.len());
        self.statements.push(Statement::View(Atom { relation, arguments: shown }, body));
        self.add_facts(relation, rng.usize(1..5), rng);
        relation
    }

    fn add_dependencies(&mut self, global: &[usize], sources: &[usize], rng: &mut Rng) {
        for _ in 0..rng.usize(1..=3) {
            let premise = self.body(global, sources, rng.usize(1..=2), rng);
            let conclusion = self.atoms(global, rng.usize(1..=2), 0..5, rng);
            self.statements.push(Statement::Tgd(premise, conclusion));
        }
        if rng.bool() {
            let premise = self.body(global, sources, 2, rng);
            let sides = [(); 2].map(|()| value(&premise.atoms, rng));
            self.statements.push(Statement::Egd(premise, sides));
        }
    }

    fn add_queries(&mut self, global: &[usize], sources: &[usize], rng: &mut Rng) {
        let mut readable = global.to_vec();
        for number in 0..rng.usize(1..=2) {
            let relation = self.relation(format!("q{number}"), [0, 1, 2, 2][rng.usize(..4)]);
            for rank in 0..rng.usize(1..=3) {
                let body = self.body(&readable, sources, rng.usize(1..=2 + rank.min(1)), rng);
                let arguments = (0..self.relations[relation].1).map(|_| value(&body.atoms, rng));
                self.statements
                    .push(Statement::Rule(Atom { relation, arguments: arguments.collect() }, body));
                readable.push(relation);
            }
            self.outputs.push(relation);
        }
        self.outputs.extend(rng.bool().then(|| pick(global, rng)));
    }

    fn add_facts(&mut self, relation: usize, count: usize, rng: &mut Rng) {
        let arity = self.relations[relation].1;
        let fact = |_| (relation, (0..arity).map(|_| rng.i64(0..VALUES)).collect());
        self.facts.extend((0..count).map(fact));
    }

    fn relation(&mut self, name: String, arity: usize) -> usize {
        self.relations.push((name, arity));
        self.relations.len() - 1
    }

    fn body(&self, relations: &[usize], sources: &[usize], length: usize, rng: &mut Rng) -> Body {
        let mut atoms = self.atoms(relations, length, 0..length + 2, rng);
        if rng.u8(..8) == 0 {
            atoms.extend(self.atoms(sources, 1, 0..3, rng));
        }
        let (sides, relation) = ([(); 2].map(|()| value(&atoms, rng)), pick(sources, rng));
        let arguments = (0..self.relations[relation].1).map(|_| value(&atoms, rng)).collect();
        let tests = [
            Test::Equal(sides),
            Test::Differ(sides),
            Test::Less(sides),
            Test::Absent(Atom { relation, arguments }),
        ];
        Body { atoms, test: tests.into_iter().nth(rng.usize(..20)) }
    }

    fn atoms(
        &self,
        relations: &[usize],
        count: usize,
        names: std::ops::Range<usize>,
        rng: &mut Rng,
    ) -> Vec<Atom> {
        let atom = |_| {
            let (relation, mut order) = (pick(relations, rng), Vec::from_iter(names.clone()));
            rng.shuffle(&mut order);
            let term = |column: usize| match rng.u8(..24) {
                0 => Term::Number(rng.i64(0..VALUES)),
                1 => Term::Variable(order[0]),
                _ => Term::Variable(order[column]),
            };
            Atom { relation, arguments: (0..self.relations[relation].1).map(term).collect() }
        };
        (0..count).map(atom).collect()
    }

    fn conjunction(&self, atoms: &[Atom]) -> String {
        let atom = |Atom { relation, arguments }: &Atom| {
            format!("{}({})", self.relations[*relation].0, list(arguments))
        };
        list(atoms.iter().map(atom))
    }

    fn premise(&self, Body { atoms, test }: &Body) -> String {
        self.conjunction(atoms)
            + &match test {
                Some(Test::Equal([a, b])) => format!(", {a} = {b}"),
                Some(Test::Differ([a, b])) => format!(", {a} != {b}"),
                Some(Test::Less([a, b])) => format!(", {a} < {b}"),
                Some(Test::Absent(atom)) => {
                    format!(", !{}", self.conjunction(std::slice::from_ref(atom)))
                }
                None => String::new(),
            }
    }
}

impl Display for Scenario {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let one = |atom: &Atom| self.conjunction(std::slice::from_ref(atom));
        for (name, arity) in &self.relations {
            writeln!(f, ".decl {name}({})", list((0..*arity).map(|at| format!("c{at}: number"))))?;
        }
        for statement in &self.statements {
            match statement {
                Statement::View(source, body) => {
                    writeln!(f, ".view {} :- {}.", one(source), self.conjunction(body))
                }
                Statement::Tgd(body, atoms) => {
                    writeln!(f, ".tgd {} -> {}.", self.premise(body), self.conjunction(atoms))
                }
                Statement::Egd(body, [a, b]) => {
                    writeln!(f, ".egd {} -> {a} = {b}.", self.premise(body))
                }
                Statement::Fd(relation, key, right) => {
                    let key = list(key.iter().map(|column| column + 1));
                    writeln!(f, ".fd {}: {key} -> {}", self.relations[*relation].0, right + 1)
                }
                Statement::Rule(head, body) => {
                    writeln!(f, "{} :- {}.", one(head), self.premise(body))
                }
            }?;
        }
        for (relation, row) in &self.facts {
            writeln!(f, "{}({}).", self.relations[*relation].0, list(row))?;
        }
        writeln!(f, ".output {}", list(self.outputs.iter().map(|&each| &self.relations[each].0)))
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Term::Variable(number) => write!(f, "x{number}"),
            Term::Number(number) => write!(f, "{number}"),
        }
    }
}

/// The distinct variables of `atoms`.
fn variables(atoms: &[Atom]) -> Vec<Term> {
    let mut found = Vec::new();
    for term in atoms.iter().flat_map(|atom| &atom.arguments) {
        found.extend((matches!(term, Term::Variable(_)) && !found.contains(term)).then_some(*term));
    }
    found
}

/// Mostly a variable of `atoms`, and now and then a number.
fn value(atoms: &[Atom], rng: &mut Rng) -> Term {
    let variable = rng.choice(variables(atoms)).filter(|_| rng.u8(..12) > 0);
    variable.unwrap_or_else(|| Term::Number(rng.i64(0..VALUES)))
}

fn pick(relations: &[usize], rng: &mut Rng) -> usize {
    relations[rng.usize(..relations.len())]
}

fn list(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

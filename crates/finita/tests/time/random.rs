//! Joins and recursions on random rows. `FINITA_SEEDS=1000..5000` picks other seeds.

use std::collections::BTreeSet;

use fastrand::Rng;
use finita::{Options, Program, Value};
use finita_ir::Kind;
use finita_testkit::{Row, Settings, evaluate, seeds};
use finita_time::{Calendar, Certainty, Interval, Test};

use crate::compiler;

const CERTAINTIES: [(&str, Certainty); 2] =
    [("surely", Certainty::Surely), ("possibly", Certainty::Possibly)];

/// The answers to each query of `text`, when `a` and `b` have these `rows`.
fn answers(text: &str, rows: &[Vec<Row>; 2]) -> Vec<BTreeSet<Row>> {
    let program = Program::compile(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let mut run = program.start(Options::default());
    run.insert("a", rows[0].clone()).and_then(|()| run.insert("b", rows[1].clone())).unwrap();
    let answers = run.finish().unwrap_or_else(|error| panic!("{text}\n{error}"));
    (0..text.matches("?-").count()).map(|at| answers.query(at).unwrap().collect()).collect()
}

/// The first columns of each pair of rows that `matches`.
fn pairs(rows: &[Vec<Row>; 2], matches: impl Fn(&Row, &Row) -> bool) -> BTreeSet<Row> {
    let all = rows[0].iter().flat_map(|one| rows[1].iter().map(move |other| (one, other)));
    all.filter(|(one, other)| matches(one, other))
        .map(|(a, b)| vec![a[0].clone(), b[0].clone()])
        .collect()
}

/// Rows of a number, a key below 3, and an interval of the type in column 2 of `a` in `text`.
fn intervals(text: &str, rng: &mut Rng, count: usize) -> (Calendar, [Vec<Row>; 2]) {
    let program = compiler(text).program().unwrap();
    let Kind::Time(ty) = program.schema.kinds(program.schema.find("a").unwrap())[2] else {
        panic!("it is a column of times")
    };
    let calendar = Calendar::clone(program.schema.types.calendar(ty));
    let (width, unit) = if calendar.fields().len() == 3 { (3, 1) } else { (6, 2) };
    let mut row = |id| {
        let from = rng.i64(-60 * unit..60 * unit);
        let ends = [from, from + rng.i64(0..40 * unit)].map(|tick| {
            let (exact, known) = (calendar.at_tick(tick).unwrap(), width - rng.usize(..4) / 3);
            let fields = Vec::from_iter((0..known).map(|at| calendar.field(exact, at).ok()));
            Value::Time(ty, calendar.time(&fields).unwrap())
        });
        [[Value::Number(id as i64), rng.i64(0..3).into()], ends].concat()
    };
    let rows = [(); 2].map(|()| (0..count).map(&mut row).collect());
    (calendar, rows)
}

#[test]
fn a_join_on_each_test_finds_the_pairs_that_pass_it() {
    for seed in seeds(0..2) {
        let ty = ["date", "datetime"][seed as usize % 2];
        let mut text = format!(".decl a, b(id: number, key: number, from: {ty}, to: {ty})\n");
        let mut cases = Vec::new();
        for (test, (word, certainty)) in
            Test::ALL.into_iter().flat_map(|it| CERTAINTIES.map(|c| (it, c)))
        {
            for (key, not) in [("_", ""), ("k", ""), ("k", "!")] {
                let (name, index) = (test.name(), cases.len());
                text += &format!(
                    ".decl p{index}(x: number, y: number) ?- p{index}(x, y).
                    p{index}(x, y) :- a(x, {key}, f, t), b(y, {key}, g, u), {not}(f..t {word} {name} g..u).\n"
                );
                cases.push((test, certainty, key == "k", not == "!"));
            }
        }
        let (calendar, rows) = intervals(&text, &mut Rng::with_seed(seed), 90);
        let interval = |row: &Row| match row[2..] {
            [Value::Time(_, from), Value::Time(_, to)] => Interval::new(from, to),
            _ => panic!("it ends in an interval"),
        };
        for (found, case) in answers(&text, &rows).into_iter().zip(cases) {
            let (test, certainty, is_keyed, is_negated) = case;
            let expected = pairs(&rows, |one, other| {
                (!is_keyed || one[1] == other[1])
                    && calendar.holds(interval(one), certainty, test, interval(other)) != is_negated
            });
            assert!(found == expected, "seed {seed}: {case:?}");
        }
    }
}

#[test]
fn a_join_on_inequalities_of_any_numbers_finds_the_pairs_that_pass_them() {
    type Holds = fn(&i64, &i64) -> bool;
    const COMPARATORS: [(&str, Holds); 4] =
        [("<", i64::lt), ("<=", i64::le), (">", i64::gt), (">=", i64::ge)];
    for seed in seeds(0..30) {
        let mut rng = Rng::with_seed(seed);
        let base = rng.choice([0, -(1 << 31), 1 << 31, i64::MIN + 100, i64::MAX - 100]).unwrap();
        let mut row =
            |id| [id, base + rng.i64(-50..50), base + rng.i64(-50..50)].map(Value::from).into();
        let rows = [(); 2].map(|()| (0..150).map(&mut row).collect());
        let test = |_| {
            (
                rng.usize(1..3),
                rng.choice(COMPARATORS).unwrap(),
                rng.usize(1..3),
                rng.choice([0, 0, -9, 9]).unwrap(),
            )
        };
        let tests = Vec::from_iter((0..1 + seed % 3).map(test));
        let mut text = ".decl a, b(id: number, x: number, y: number) .decl p(a: number, b: number)
            ?- p(i, j). p(i, j) :- a(i, a1, a2), b(j, b1, b2)"
            .to_owned();
        for (left, (sign, _), right, gap) in &tests {
            let gap = if *gap == 0 { String::new() } else { format!(" + {gap}") };
            text += &format!(", a{left} {sign} b{right}{gap}");
        }
        let number = |value: &Value| if let Value::Number(it) = value { *it } else { panic!() };
        let expected = pairs(&rows, |one, other| {
            tests.iter().all(|&(left, (_, holds), right, gap)| {
                holds(&number(&one[left]), &(number(&other[right]) + gap))
            })
        });
        assert!(answers(&format!("{text}."), &rows)[0] == expected, "seed {seed}\n{text}");
    }
}

#[test]
fn recursions_over_intervals_are_those_of_the_reference_in_any_order() {
    for seed in seeds(0..60) {
        let mut rng = Rng::with_seed(seed);
        let mut text = ".decl a, b, p, q(x: number, y: number, from: date, to: date)
            .valid a: from, to .valid p: from, to ?- p(x, y, f, t). ?- q(x, y, f, t).
            p(x % 3, y, f, t) :- a(x, y, f, t). q(x % 3, y, f, t) :- b(x, y, f, t).\n"
            .to_owned();
        text += ["", ".valid q: from, to\n"][rng.usize(..2)];
        for _ in 0..rng.usize(1..3) {
            let [head, one, other] = [(); 3].map(|()| rng.choice(["p", "p", "q"]).unwrap());
            let (word, name) =
                (rng.choice(CERTAINTIES).unwrap().0, rng.choice(Test::ALL).unwrap().name());
            let ends = ["g..u intersection h..v", "g..u union h..v", "g..v", "u..h"];
            text += &format!(
                "{head}(x, z, f, t) :- {one}(x, y, g, u), {other}(y, z, h, v),
                    g..u {word} {name} h..v, f..t = {}.\n",
                rng.choice(ends).unwrap()
            );
        }
        let (program, (_, mut rows)) =
            (compiler(&text).program().unwrap(), intervals(&text, &mut rng, 7));
        let inputs = ["a", "b"].into_iter().zip(rows.clone()).flat_map(|(name, rows)| {
            let relation = program.schema.find(name).unwrap();
            rows.into_iter().map(move |row| (relation, row))
        });
        let settings = Settings { wrap: false, budget: 300_000 };
        let Ok(reference) = evaluate(&program, inputs, settings) else { continue };
        let expected = program.outputs.iter().map(|it| reference.relations[&it.relation].clone());
        rows.iter_mut().for_each(|rows| rng.shuffle(rows));
        assert_eq!(answers(&text, &rows), Vec::from_iter(expected), "seed {seed}\n{text}");
    }
}

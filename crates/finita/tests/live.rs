//! Seeded random programs and changes: after every commit, a live run has the answers of a fresh
//! native one.
//!
//! `FINITA_SEEDS=1000..5000` or `FINITA_SEEDS=17` chooses other seeds.

use std::collections::BTreeSet;
use std::mem::discriminant;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;
use finita::{Error, Options, Program, Value};
use finita_testkit::{Row, Scenario, generate, seeds};
use rayon::ThreadPoolBuilder;

/// The rows that each relation may be given.
type Pool = Vec<(String, Vec<Row>)>;

#[derive(Debug, Default)]
struct Tally {
    added: usize,
    removed: usize,
    rejected: usize,
    refused: usize,
}

#[test]
fn plain_programs() {
    let mut tally = Tally::default();
    for seed in seeds(0..50) {
        let mut case = generate(seed);
        while case.inputs.iter().any(|(_, rows)| rows.len() > 40) {
            case.thin();
        }
        follow(seed, (&case.text, case.wrap), &case.inputs, &mut tally);
    }
    tally.is_at_least(Tally { added: 1200, removed: 500, rejected: 1, refused: 0 });
}

#[test]
fn views_and_dependencies() {
    let mut tally = Tally::default();
    for seed in seeds(0..24) {
        let scenario = Scenario::random(seed);
        let (text, mut pool) = (scenario.to_string(), Pool::new());
        let mut compiler = finita_db::Compiler::new();
        compiler.set_source("views.dl", &text);
        let verdicts = compiler.verdicts(&[finita_db::Property::Finite]);
        if verdicts.iter().any(|verdict| verdict.answer != finita_db::Answer::Yes) {
            continue;
        }
        let (written, mut rng) = (compiler.written_program().unwrap(), Rng::with_seed(seed));
        for (_, relation) in written.schema.relations().filter(|it| !it.1.name.contains(' ')) {
            pool.push((relation.name.clone(), numbers(&mut rng, [relation.columns.len(), 2], 5)));
        }
        follow(seed, (&text, false), &pool, &mut tally);
    }
    tally.is_at_least(Tally { added: 30, removed: 10, rejected: 2, refused: 0 });
}

/// Each reads `e` and `f`, and fills `p` and `q`.
const GRAPHS: [&str; 14] = [
    "p(x, y) :- e(x, y). p(x, z) :- p(x, y), e(y, z). q(x, y) :- f(x, y), !p(x, y).",
    "p(x, y) :- e(x, y). p(x, y) :- e(a, x), p(a, b), f(b, y). q(x, n) :- p(x, _), n = count : p(x, _).",
    "p(x, y) :- e(x, y). q(y, x) :- p(x, y), !f(y, x). p(x, z) :- q(y, x), p(y, z).",
    "p(x, 0) :- e(x, _). p(y, n + 1) :- p(x, n), f(x, y), n < 6. q(x, m) :- e(x, _), m = max n : p(x, n).",
    "p(x, y) :- e(x, y). p(x, z) :- p(x, y), e(y, z), 1 < sum w : { f(z, w), w != x }.",
    ".decl s(a: number, b: number) eqrel s(x, y) :- e(x, y). p(x, y) :- s(x, y). q(x, y) :- f(x, y), !s(x, y).",
    ".function g(x: number): number g(x) = y :- e(x, y), f(y, x). p(x, g(g(x))) :- e(x, _).",
    ".function s(x: number): {number} y in s(x) :- e(x, y). p(x, card(s(x) union s(y))) :- f(x, y).
     q(x, y) :- f(x, y), s(x) subset s(y).",
    ".theory minimal won(x: number), lost(x: number) {
       forall x: (exists y: e(x, y) & lost(y)) -> won(x). forall x: (forall y: e(x, y) -> won(y)) -> lost(x). }
     p(x, y) :- won(x), f(x, y). q(x, x) :- lost(x).",
    ".theory maximal loops(x: number) { forall x: loops(x) -> exists y: e(x, y) & loops(y). } p(x, x) :- loops(x).",
    "p(x, 6 / y) :- e(x, y), f(y, x). q(x, z) :- e(x, y), f(x, 6 / (y - 1)), z = 6 / (y - 2), f(y, z), x > 5.",
    "p(x, s) :- e(x, 7), s = sum 6 / y : f(x, y). q(x, y) :- e(x, y), 9 / (x - 3) > 9 / (y - 3), f(x, y).",
    ".constraint \"loop\" :- p(x, x), x < 2. p(x, y) :- e(x, y). p(x, z) :- p(x, y), f(y, z), e(z, _).",
    ".type list = [head: number, tail: list] .decl l(list: list, length: number)
     l([x, nil], 1) :- e(x, _). l([y, [x, t]], n + 1) :- l([x, t], n), f(x, y), n < 3.
     p(x, y) :- l([x, [y, _]], _). q(x, y) :- e(x, y), !l([x, [_, [y, _]]], _).",
];

#[test]
fn recursions_functions_theories_and_faults() {
    let mut tally = Tally::default();
    for seed in seeds(0..3 * GRAPHS.len() as u64) {
        let (rules, mut rng) = (GRAPHS[seed as usize % GRAPHS.len()], Rng::with_seed(seed));
        let text = format!(".decl e, f, p, q(a: number, b: number) .output p, q\n{rules}");
        let pool = ["e", "f"].map(|name| (name.to_owned(), numbers(&mut rng, [2, 20], 8)));
        follow(seed, (&text, false), &pool.into(), &mut tally);
    }
    assert_eq!(tally.refused, 0);
    tally.is_at_least(Tally { added: 800, removed: 350, rejected: 10, refused: 0 });
}

#[test]
fn intervals_in_and_out_of_recursions() {
    let mut tally = Tally::default();
    for seed in seeds(0..30) {
        let mut rng = Rng::with_seed(seed);
        let (test, ends) = (
            rng.choice(["surely concurrent", "possibly concurrent", "possibly precedes"]).unwrap(),
            rng.choice(["g..u intersection h..v", "g..u union h..v", "g..v", "u..h"]).unwrap(),
        );
        let text = format!(
            ".decl a, p, q(x: number, y: number, from: date, to: date) .output p, q
             .valid a: from, to .valid p: from, to
             p(x, y, f, t) :- a(x, y, f, t). q(x, x, d, d) :- p(x, _, f, t), d in f..t, d < f + 2.
             p(x, z, f, t) :- p(x, y, g, u), a(y, z, h, v), g..u {test} h..v, f..t = {ends}."
        );
        let row = |_| {
            let (year, month) = (rng.i64(1990..1994), ["", "-06"][rng.usize(..2)]);
            let end = if rng.u8(..25) == 0 { year - 1 } else { year + rng.i64(0..3) };
            let ends = [format!("{year}{month}"), format!("{end}-12")].map(|it| Value::from(&*it));
            [rng.i64(0..3).into(), rng.i64(0..3).into()].into_iter().chain(ends).collect()
        };
        follow(seed, (&text, false), &vec![("a".into(), (0..12).map(row).collect())], &mut tally);
    }
    assert_eq!(tally.refused, 0);
    tally.is_at_least(Tally { added: 500, removed: 200, rejected: 3, refused: 0 });
}

#[test]
fn what_cannot_follow_changes_is_refused_by_name() {
    for (text, name) in [
        (".decl p(x: number, y: number) choice-domain x p(1, 2).", "`choice-domain`"),
        (".decl p(x: number) p(1). p(x) <= p(y) :- x < y.", "subsumption"),
        (".decl p(x: number) .limitsize p(n=3) p(1).", "`.limitsize`"),
        (".decl p(x: number) p(autoinc()) :- true.", "`autoinc()`"),
        (".decl p(x: number) p(0). p(t + 2) :- p(t).", "may be infinite"),
        (".decl p(x: number) p(0). p(t + 1) :- t = range(0, 9), !p(t).", "may be infinite"),
    ] {
        let program = Program::compile(&format!("{text} .output p")).unwrap();
        let error = program.live(Options::default()).err().unwrap().to_string();
        assert!(error.starts_with("<program>:1:") && error.contains(name), "{error}");
    }
}

#[test]
fn a_limit_ends_a_commit_that_would_not_end() {
    let text = ".decl p(x: symbol) .output p p(cat(x, \"a\")) :- p(x), strlen(x) > 2.";
    let mut options = Options::default();
    options.max_tuples = Some(200);
    let mut live = Program::compile(text).unwrap().live(options).unwrap();
    live.insert("p", [["a"]]).unwrap();
    assert_eq!(live.commit().unwrap().added("p").unwrap().count(), 1);
    live.insert("p", [["abc"]]).unwrap();
    for _ in 0..2 {
        let error = live.commit().err().unwrap().to_string();
        assert!(error.ends_with("the limit on derived tuples was reached"), "{error}");
    }
}

fn numbers(rng: &mut Rng, [arity, rows]: [usize; 2], below: i64) -> Vec<Row> {
    (0..rows).map(|_| (0..arity).map(|_| rng.i64(0..below).into()).collect()).collect()
}

fn follow(seed: u64, (text, wrap): (&str, bool), pool: &Pool, tally: &mut Tally) {
    let threads = ThreadPoolBuilder::new().num_threads([1, 3][seed as usize % 2]).build().unwrap();
    let mut options = Options::default();
    options.wrap = wrap;
    let checked = catch_unwind(AssertUnwindSafe(|| {
        threads.install(|| commit_and_compare(Rng::with_seed(seed), text, &options, pool, tally))
    }));
    assert!(checked.is_ok(), "seed {seed} failed on this program:\n{text}");
}

fn commit_and_compare(mut rng: Rng, text: &str, options: &Options, pool: &Pool, tally: &mut Tally) {
    let (program, outputs) = (Program::compile(text).unwrap(), outputs(text));
    let mut live = match program.live(options.clone()) {
        Err(Error::Live { .. }) => return tally.refused += 1,
        live => live.unwrap(),
    };
    let (mut given, mut held) = (BTreeSet::new(), vec![BTreeSet::new(); outputs.len()]);
    for commit in 0..8 {
        let (mut next, share) = (given.clone(), if commit == 0 { 0.8 } else { rng.f64() / 2.0 });
        // Twice, so that a batch also changes a row that it has changed.
        for (name, rows) in pool.iter().chain(pool) {
            for row in rows {
                if rng.f64() > share {
                } else if rng.u8(..5) < 3 {
                    live.insert(name, [row.clone()]).unwrap();
                    next.insert((name, row));
                } else {
                    live.remove(name, [row.clone()]).unwrap();
                    next.remove(&(name, row));
                }
            }
        }
        let mut run = program.start(options.clone());
        next.iter().for_each(|(name, row)| run.insert(name, [row.to_vec()]).unwrap());
        let (answers, changes) = match (run.finish(), live.commit()) {
            (Ok(answers), Ok(changes)) => (answers, changes),
            (Err(native), Err(own)) => {
                assert_eq!(discriminant(&native), discriminant(&own), "{native} but {own}");
                tally.rejected += 1;
                continue;
            }
            (native, own) => panic!("commit {commit}: {:?} but {:?}", native.err(), own.err()),
        };
        given = next;
        for (name, held) in outputs.iter().zip(&mut held) {
            let [added, removed]: [Vec<_>; 2] =
                [changes.added(name).unwrap().collect(), changes.removed(name).unwrap().collect()];
            assert!(added.is_sorted() && removed.is_sorted());
            (tally.added, tally.removed) =
                (tally.added + added.len(), tally.removed + removed.len());
            assert!(
                added.into_iter().all(|row| held.insert(row)),
                "{name} had a row that is added"
            );
            assert!(
                removed.iter().all(|row| held.remove(row)),
                "{name} lacked a row that is removed"
            );
            assert_eq!(*held, answers.rows(name).unwrap().collect(), "{name} at commit {commit}");
        }
    }
}

fn outputs(text: &str) -> Vec<String> {
    let mut compiler = finita_db::Compiler::new();
    compiler.set_source("random.dl", text);
    let program = compiler.written_program().unwrap();
    program.outputs.iter().map(|output| program.schema[output.relation].name.clone()).collect()
}

impl Tally {
    /// Agreement on nothing would prove nothing.
    fn is_at_least(&self, least: Tally) {
        let is_varied = self.added >= least.added
            && self.removed >= least.removed
            && self.rejected >= least.rejected
            && self.refused < 20;
        assert!(is_varied || std::env::var_os("FINITA_SEEDS").is_some(), "{self:?}");
    }
}

/// An interner unwinds like this at its limit, which is too large for a test to reach.
#[test]
fn a_limit_that_unwinds_is_the_error_of_either_engine() {
    let program = Program::compile(
        ".functor full(n: number): number
         .decl given, made(n: number) .output made
         made(@full(n)) :- given(n).",
    )
    .unwrap();
    let mut options = Options::default();
    options.functors.register("full", |_| {
        let origin = finita_ir::Origin { relation: finita_ir::RelationId::new(0), rank: 0 };
        std::panic::resume_unwind(Box::new(finita::RunError::TupleLimit { origin }))
    });
    let mut run = program.start(options.clone());
    run.insert("given", [[1]]).unwrap();
    let native = run.finish().err().unwrap();
    assert!(native.to_string().contains("the limit on derived tuples"), "{native}");
    for _ in 0..20 {
        let mut live = program.live(options.clone()).unwrap();
        live.insert("given", [[1]]).unwrap();
        assert_eq!(live.commit().err().as_ref(), Some(&native));
    }
}

//! Seeded random programs, on the engine and on the reference evaluator.
//!
//! `FINITA_SEEDS=1000..5000` or `FINITA_SEEDS=17` chooses other seeds.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use finita::{Error, Options};
use finita_db::Compiler;
use finita_ir::Program;
use finita_testkit::{Case, Mixed, Reference, Row, Settings, evaluate, generate, mixed_program};
use rayon::ThreadPoolBuilder;

const SEEDS: Range<u64> = 0..400;
const MIXED_SEEDS: Range<u64> = 0..120;

/// Enough for the reference to derive tens of thousands of rows.
const BUDGET: u64 = 1_000_000;

#[test]
fn the_engine_agrees_with_the_reference() {
    let pools =
        [1, 4].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    let (seeds, mut sizes, mut undefined) = (finita_testkit::seeds(SEEDS), Vec::new(), 0);
    for seed in seeds.clone() {
        let mut case = generate(seed);
        let checked = catch_unwind(AssertUnwindSafe(|| {
            let program = compile(&case.text);
            let reference = reference(&program, &mut case, BUDGET)?;
            let compiled = finita::Program::compile(&case.text).unwrap();
            for pool in &pools {
                pool.install(|| compare(&case, &compiled, &program, &reference));
            }
            let outputs =
                program.outputs.iter().map(|each| reference.relations[&each.relation].len());
            sizes.extend(outputs);
            undefined += usize::from(!reference.undefined.is_empty());
            Some(())
        }));
        assert!(checked.is_ok(), "seed {seed} failed on this program:\n{case}");
    }

    // Agreement on nothing would prove nothing.
    if seeds == SEEDS {
        let at_least = |rows| sizes.iter().filter(|&&size| size >= rows).count();
        assert!(
            sizes.len() > 1000 && at_least(1) > sizes.len() * 2 / 3,
            "{} have rows",
            at_least(1)
        );
        assert!(at_least(1000) > 20, "{} are large", at_least(1000));
        assert!((10..100).contains(&undefined), "{undefined} have undefined results");
    }
}

#[test]
fn mixed_features_agree_with_the_reference() {
    let pools =
        [1, 4].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    let (seeds, mut answered, mut restricted) = (finita_testkit::seeds(MIXED_SEEDS), 0, 0);
    for seed in seeds.clone() {
        let Mixed { text, plain } = mixed_program(seed);
        let checked = catch_unwind(AssertUnwindSafe(|| {
            let Some(expected) = answers_by_reference(&compile(&plain)) else { return };
            let program = compile(&text);
            let magic = finita_transform::magic_sets(&program).map(finita_transform::trimmed);
            answered += usize::from(expected.iter().any(|rows| !rows.is_empty()));
            restricted += usize::from(magic.is_some());
            for pool in &pools {
                assert_eq!(pool.install(|| answers_by_engine(&text, expected.len())), expected);
            }
            let shown = magic.unwrap_or(program).to_string();
            assert_eq!(answers_by_engine(&shown, expected.len()), expected, "as shown:\n{shown}");
        }));
        assert!(checked.is_ok(), "seed {seed} failed on this program:\n{text}");
    }
    if seeds == MIXED_SEEDS {
        assert!(answered > 45 && restricted > 25, "{answered} answered, {restricted} restricted");
    }
}

fn answers_by_reference(program: &Program) -> Option<Vec<Vec<Row>>> {
    let reference = evaluate(program, [], Settings { wrap: false, budget: BUDGET }).ok()?;
    let rows = |output: &finita_ir::Output| {
        reference.relations[&output.relation].iter().cloned().collect()
    };
    Some(program.outputs.iter().map(rows).collect())
}

fn answers_by_engine(text: &str, queries: usize) -> Vec<Vec<Row>> {
    let (program, mut options) = (finita::Program::compile(text).unwrap(), Options::default());
    for (index, name) in ["join", "meet"].into_iter().enumerate() {
        options.functors.register(name, move |values| Ok(finita_testkit::functor(index, values)));
    }
    let answers = program.start(options).finish().unwrap();
    (0..queries).map(|index| answers.query(index).unwrap().collect()).collect()
}

/// Recursions that remove many rows, from tables that are indexed, transposed and sharded.
const PRUNED: [&str; 5] = [
    "p(x, y) <= p(x, z) :- z < y. p(x, z) :- p(y, z), e(y, x).",
    "w(x, y, 9) :- e(x, y). w(x, z, n - 1) :- w(x, y, n), f(y, z), n > 0. w(x, z, n - 3) :- w(y, z, n), e(x, y), n > 2.
     w(x, y, n) <= w(x, y, m) :- m < n.",
    "w(x, y, z) :- t(x, y, z). w(z, y, a) :- w(x, y, _), e(x, z), w(_, a, z). w(x, y, _) <= w(x, z, _) :- y < z.",
    "q(y, x) :- p(x, y). p(z, y) :- q(x, y), e(x, z). p(x, y) <= p(z, y) :- x < z, q(y, _). q(x, y) <= q(x, z) :- y < z.",
    ".decl s(a: number, b: number) eqrel s(x, y) :- f(x, y). s(a, b) :- s(x, y), t(x, _, a), e(y, b), x < y.
     q(x, y) :- e(x, y), !s(x, y). w(x, x, n) :- s(x, _), n = count : { s(x, _) }.",
];

/// Rules that reach the engine's special paths: searches, blocks of keys with and without other
/// rules between them, images through wide keys, new layouts and growing indexes, sparse
/// numbers beside constants or arithmetic, inequalities that need only an extreme, closures that
/// join with themselves, and bodies with several heads.
const SHAPES: [&str; 24] = [
    "p(x, z) :- p(x, y), e(y, z).",
    "p(x, z) :- e(x, y), p(y, z).",
    "p(x, z) :- p(x, y), e(z, y).",
    "p(x, z) :- p(x, y), t(y, x, z).",
    "p(x, z) :- p(x, y), e(y, z), z != x, !f(z, y).",
    "p(x, z) :- p(x, y), p(y, z), f(y, _).",
    "p(x, y) :- e(a, x), p(a, b), f(b, y).",
    "q(x, z) :- p(x, y), f(y, z). p(x, z) :- q(x, y), e(y, z).",
    "q(y, x) :- p(x, y). p(x, z) :- q(y, x), e(y, z). p(x, z) :- p(x, a), t(a, b, z), p(x, b).",
    "p(x, z) :- p(x, y), e(y, z). q(x, y) :- p(x, y), f(y, _). p(x, x) :- q(_, x).",
    "w(x, y, 0) :- e(x, y). w(x, z, n + 1) :- w(x, y, n), f(y, z), n < 5. q(x, y) :- w(x, y, n), w(x, y, m), m < n.",
    "w(x, y, z) :- t(x, y, z). w(x, y, z) :- w(x, a, z), e(a, y). w(x, y, z) :- w(a, y, z), f(a, x), f(x, y).",
    "w(a, b, c) :- e(a, b), f(b, c), !e(a, c). q(a, n) :- e(a, _), n = count : { w(a, _, _) }.",
    "q(a, d) :- e(a, b), f(b, c), t(c, _, d), a < d. w(a, d, m) :- q(a, d), m = max y : { q(d, y) }.",
    "p(x, z) :- p(x, y), e(y, z), !f(0, y). p(x, 7) :- p(x, 0). p(7, 1000003) :- f(_, _). q(x, y) :- p(x, y), p(7, y).",
    "p(x, z) :- p(x, y), e(y, z). q(x, y + 1) :- p(x, y), f(y, _). w(x, y, 0) :- p(x, y), y > 5000.",
    "p(x, z) :- p(x, y), e(y, z). q(x, y) :- p(x, y), p(x, z), z < y. w(x, y, y) :- p(x, y), !q(x, y).",
    "p(x, z) :- p(x, y), f(y, z), e(y, a), a >= z. q(x, y) :- e(x, y), t(x, a, b), y <= a, b > x.",
    "p(x, z) :- p(x, y), p(y, z).",
    "f(x, z) :- f(y, z), f(x, y). q(x, y) :- f(x, y), !p(x, y).",
    "w(x, k, y) :- t(x, k, y). w(z, k, x) :- w(z, k, y), w(y, k, x).",
    "p(x, z) :- p(x, y), p(z, y). q(x, y) :- f(x, y). q(z, x) :- q(x, y), q(y, z).",
    "w(x, y, z), q(z, x), p(x, z) :- p(x, y), e(y, z), f(z, _).",
    "q(x, x), q(y, 7), w(z, z, x) :- e(x, y), f(y, z), t(z, _, _), !e(x, z).",
];

#[test]
fn recursions_over_graphs_agree_with_the_reference() {
    let pools =
        [1, 4].map(|threads| ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    let shapes = [&SHAPES[..], &PRUNED].concat();
    for seed in finita_testkit::seeds(0..3 * shapes.len() as u64) {
        let (mut case, shape) = (graph_case(seed), shapes[seed as usize % shapes.len()]);
        case.text += shape;
        let program = compile(&case.text);
        let reference = reference(&program, &mut case, 8 * BUDGET).unwrap();
        let checked = catch_unwind(AssertUnwindSafe(|| {
            let compiled = finita::Program::compile(&case.text).unwrap();
            pools
                .iter()
                .for_each(|pool| pool.install(|| compare(&case, &compiled, &program, &reference)));
        }));
        assert!(checked.is_ok(), "seed {seed} failed on {shape}");
    }
}

/// Random graphs in small clusters, so that there are many keys and the reference still ends.
fn graph_case(seed: u64) -> Case {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (size, clusters) = [(8, 120), (24, 16), (40, 2)][rng.usize(..3)];
    let scale = [1, 1, -3, 1_000_003, 1 << 40][rng.usize(..5)];
    let mut rows = |arity: usize, per_node: f64| {
        let row = |_| {
            let cluster = rng.i64(0..clusters);
            (0..arity).map(|_| ((cluster * size + rng.i64(0..size)) * scale).into()).collect()
        };
        (0..((size * clusters) as f64 * per_node) as usize).map(row).collect()
    };
    let inputs =
        vec![("e".into(), rows(2, 1.4)), ("f".into(), rows(2, 1.0)), ("t".into(), rows(3, 2.0))];
    let text = ".decl e, f, p, q(a: number, b: number) .decl t, w(a: number, b: number, c: number)
        .output p, q, w
        p(x, y) :- e(x, y). ";
    Case { text: text.to_owned(), inputs, wrap: false }
}

fn compile(text: &str) -> Program {
    let mut compiler = Compiler::new();
    compiler.set_source("random.dl", text);
    compiler
        .program()
        .unwrap_or_else(|| panic!("{}", compiler.render(&compiler.diagnostics()[0], false)))
}

/// Thins the case's input until the reference can evaluate it; none if its own facts are too much.
fn reference(program: &Program, case: &mut Case, budget: u64) -> Option<Reference> {
    (0..8).find_map(|_| {
        let inputs = case.inputs.iter().flat_map(|(name, rows)| {
            let relation = program.schema.find(name).unwrap();
            rows.iter().map(move |row| (relation, row.clone()))
        });
        let settings = Settings { wrap: case.wrap, budget };
        evaluate(program, inputs, settings).inspect_err(|_| case.thin()).ok()
    })
}

fn compare(case: &Case, compiled: &finita::Program, program: &Program, reference: &Reference) {
    let threads = rayon::current_num_threads();
    let mut options = Options::default();
    options.wrap = case.wrap;
    let mut run = compiled.start(options);
    for (name, rows) in &case.inputs {
        let (first, second) = rows.split_at(rows.len() / 2);
        run.insert(name, first.to_vec()).and(run.insert(name, second.to_vec())).unwrap();
    }

    let answers = match run.finish() {
        Ok(answers) => answers,
        Err(Error::Run { cause: finita_engine::Error::Undefined { origin, .. }, .. })
            if reference.undefined.contains(&origin) =>
        {
            return;
        }
        Err(other) => panic!("on {threads} threads, the reference does not have {other}"),
    };
    if let Some(origin) = reference.undefined.first() {
        let (rank, name) = (origin.rank, &program.schema[origin.relation].name);
        panic!("on {threads} threads, nothing was undefined in clause {rank} (from 0) of {name}");
    }
    for output in &program.outputs {
        let (name, expected) =
            (&program.schema[output.relation].name, &reference.relations[&output.relation]);
        let rows: Vec<_> = answers.rows(name).unwrap().collect();
        let surplus = rows.iter().find(|row| !expected.contains(*row));
        assert!(surplus.is_none(), "on {threads} threads, {name} should not have {surplus:?}");
        assert!(rows.is_sorted_by(|a, b| a < b), "on {threads} threads, {name} is out of order");
        let missing = expected.iter().find(|row| rows.binary_search(row).is_err());
        assert!(missing.is_none(), "on {threads} threads, {name} lacks {missing:?}");
    }
}

//! Further runs on a finished model.

use std::collections::BTreeSet;

use finita_db::Compiler;
use finita_engine::{Engine, Error, Model, Options, Rows};
use finita_ir::Program;

fn compile(rules: &str) -> Program {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", format!(".decl e, p, q(x: number, y: number) {rules}"));
    compiler.program().unwrap()
}

fn rows(model: &Model, program: &Program, name: &str) -> Vec<Vec<u32>> {
    let rows = model.rows(program.schema.find(name).unwrap());
    let mut rows: Vec<_> = rows.iter().map(<[u32]>::to_vec).collect();
    rows.sort();
    rows
}

#[test]
fn a_further_run_reads_and_adds_to_the_rows_of_an_earlier_one() {
    let first = compile("e(1, 2). e(2, 3). p(0, 1). .output e, p");
    let mut model = Engine::new(&first, Options::default()).run().unwrap();
    let second = compile("p(x, z) :- p(x, y), e(y, z). q(y, x) :- p(x, y), y > 2. .output p, q");
    model.extend(&second, &Options::default()).unwrap();
    assert_eq!(rows(&model, &second, "e"), [[1, 2], [2, 3]]);
    assert_eq!(rows(&model, &second, "p"), [[0, 1], [0, 2], [0, 3]]);
    assert_eq!(rows(&model, &second, "q"), [[3, 0]]);
    assert_eq!(model.derived(), 3);
}

#[test]
fn a_failed_run_leaves_the_relations_as_they_were() {
    let first = compile("p(0, 1). .output p");
    let mut model = Engine::new(&first, Options::default()).run().unwrap();
    let mut options = Options::default();
    options.max_tuples = Some(10);
    let failure = model.extend(&compile("p(x, y + 1) :- p(x, y). .output p"), &options);
    assert!(matches!(failure, Err(Error::TupleLimit { .. })));
    assert_eq!(rows(&model, &first, "p"), [[0, 1]]);
}

#[test]
fn a_further_run_sees_the_values_of_sparse_numbers() {
    let first = compile("e(7, 9000000). e(9000000, 50000). e(x, z) :- e(x, y), e(y, z). .output e");
    let mut model = Engine::new(&first, Options::default()).run().unwrap();
    assert_eq!(rows(&model, &first, "e"), [[7, 50000], [7, 9000000], [9000000, 50000]]);
    let second = compile("q(x, x + y) :- e(x, y), y < 60000. .output q");
    model.extend(&second, &Options::default()).unwrap();
    assert_eq!(rows(&model, &second, "q"), [[7, 50007], [9000000, 9050000]]);
}

#[test]
fn rows_that_come_in_batches_of_any_size_are_stored_once() {
    let program = compile(".output e");
    let relation = program.schema.find("e").unwrap();
    for seed in 0..8 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (mut engine, mut plain) = (Engine::new(&program, Options::default()), BTreeSet::new());
        let (keys, values) = ([700, 30_000][rng.usize(..2)], [3, 200, 1 << 30][rng.usize(..3)]);
        for _ in 0..6 {
            let mut batch = Rows::new(2);
            for _ in 0..[10, 3000, 12_000][rng.usize(..3)] {
                let row = vec![rng.u32(..keys), rng.u32(..values)];
                batch.push(&row);
                plain.insert(row);
            }
            engine.insert(relation, &[batch]);
        }
        let model = engine.run().unwrap();
        assert_eq!(model.len(relation), plain.len(), "seed {seed}");
        assert!(rows(&model, &program, "e").into_iter().eq(plain), "seed {seed}");
    }
}

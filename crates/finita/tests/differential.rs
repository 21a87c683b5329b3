//! Seeded random programs, on the engine and on the reference evaluator.
//!
//! `FINITA_SEEDS=1000..5000` or `FINITA_SEEDS=17` chooses other seeds.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use finita::{Error, Options};
use finita_db::Compiler;
use finita_ir::Program;
use finita_testkit::{Case, Reference, Settings, evaluate, generate};
use rayon::ThreadPoolBuilder;

const SEEDS: Range<u64> = 0..400;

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
            let reference = reference(&program, &mut case)?;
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

fn compile(text: &str) -> Program {
    let mut compiler = Compiler::new();
    compiler.set_source("random.dl", text);
    compiler
        .program()
        .unwrap_or_else(|| panic!("{}", compiler.render(&compiler.diagnostics()[0], false)))
}

/// Thins the case's input until the reference can evaluate it; none if its own facts are too much.
fn reference(program: &Program, case: &mut Case) -> Option<Reference> {
    (0..8).find_map(|_| {
        let inputs = case.inputs.iter().flat_map(|(name, rows)| {
            let relation = program.schema.find(name).unwrap();
            rows.iter().map(move |row| (relation, row.clone()))
        });
        let settings = Settings { wrap: case.wrap, budget: BUDGET };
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

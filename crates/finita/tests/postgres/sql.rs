//! The scripts of `show sql` print what `run` does.

use finita_db::Compiler;
use finita_ir::Value;
use finita_testkit::{Settings, evaluate, generate, seeds};

use crate::sandbox::Sandbox;
use crate::{Database, Test};

pub(crate) const TESTS: &[Test] =
    &[("scripts_print_what_a_run_does", written), ("random_scripts_give_the_same_rows", random)];

const PROGRAMS: [&str; 6] = [
    "p(x, y) :- e(x, y). p(x, z) :- p(x, y), e(y, z), !bad(z). p(y, x) :- p(x, y), x = 1. .printsize p ?- p(x, y).",
    "even(1, \"start\"). odd(y) :- even(x, _), e(x, y). even(y, \"on\") :- odd(x), e(x, y). ?- even(x, w).",
    ".theory maximal safe(x: number) { forall x: safe(x) -> !bad(x) & forall y: e(x, y) -> safe(y). } ?- safe(x).",
    "?- e(x, _), n = count : e(x, _), s = sum y * 3000000000 : e(x, y), m = max y : e(_, y), q = 12 / x, r = -x % 3.",
    r#"select("it's", "'); DROP TABLE e; --\\"). Select(cat(y, x)) :- select(x, y), contains("'", x). ?- Select(x)."#,
    ".view e(x, y) :- p(x, z), q(z, y). r(x, y) :- p(x, z), q(z, y). ?- r(x, y).",
];

fn written(mut db: Database) {
    for program in PROGRAMS {
        let sandbox = Sandbox::new(&format!(
            "e(1, 2). e(2, 3). e(3, 1). e(3, 4). e(5, 6). e(6, 5). bad(4). {program}"
        ));
        let printed =
            db.run(&format!("BEGIN; {} ROLLBACK", sandbox.run("finita show sql p.dl 2> log")));
        assert!(!printed.is_empty());
        assert_eq!(printed, sandbox.run("finita p.dl -w"), "{program}");
    }
}

fn random(mut db: Database) {
    let mut compared = 0;
    for seed in seeds(0..100) {
        let mut compiler = Compiler::new();
        compiler.set_source("p.dl", generate(seed).to_string());
        let mut program = compiler.program().unwrap();
        let Ok(reference) = evaluate(&program, [], Settings { wrap: false, budget: 200_000 })
        else {
            continue;
        };
        program.outputs.clear();
        for (&relation, rows) in
            reference.relations.iter().filter(|_| reference.undefined.is_empty())
        {
            let Ok(script) = finita_transform::sql(&program, &[relation]) else { continue };
            let name = &program.schema[relation].name;
            db.run(&format!("BEGIN; {script}"));
            let found = db.run(&format!("SELECT DISTINCT * FROM \"{name}\"; ROLLBACK"));
            let is_same = |(text, value): (&str, &Value)| match value {
                Value::Number(number) => text.parse() == Ok(*number),
                Value::Unsigned(number) => text.parse() == Ok(*number),
                Value::Float(float) => text.parse() == Ok(float.get()),
                other => *other == Value::Symbol(text.into()),
            };
            let is_found =
                |row: &Vec<Value>| found.lines().any(|line| line.split('\t').zip(row).all(is_same));
            assert!(
                found.lines().count() == rows.len() && rows.iter().all(is_found),
                "seed {seed}\n{script}\n{found}"
            );
            compared += usize::from(script.contains("VIEW") && !rows.is_empty());
        }
    }
    assert!(compared >= 10, "{compared}");
}

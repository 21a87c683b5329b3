//! Scripts that are run in SQLite itself.

use std::collections::BTreeSet;

use expect_test::expect;
use finita::{Options, Program};
use finita_ir::Value;
use finita_testkit::{Row, seeds};
use rusqlite::Connection;
use rusqlite::types::Value as Stored;

use crate::compiler;

pub(crate) fn script(text: &str) -> Result<String, String> {
    finita_transform::sql(&compiler(text).program().unwrap(), &[]).map_err(|refusal| refusal.what)
}

/// Rows as the database has them: `unsigned` is a plain integer, and a row without columns is a 1.
pub(crate) fn shown(rows: impl Iterator<Item = Row>) -> BTreeSet<String> {
    let stored = |value| match value {
        Value::Number(number) => Stored::Integer(number),
        Value::Unsigned(number) => Stored::Integer(number as i64),
        Value::Float(float) => Stored::Real(float.get()),
        Value::Symbol(text) => Stored::Text(text.to_string()),
        other => panic!("{other:?}"),
    };
    let filled = rows.map(|row| if row.is_empty() { vec![1.into()] } else { row });
    filled.map(|row| format!("{:?}", Vec::from_iter(row.into_iter().map(stored)))).collect()
}

/// The rows of each of `names` once `script` has run.
pub(crate) fn tables(script: &str, names: &[&str]) -> rusqlite::Result<Vec<BTreeSet<String>>> {
    let database = Connection::open_in_memory()?;
    let mut batch = rusqlite::Batch::new(&database, script);
    while let Some(mut statement) = rusqlite::fallible_iterator::FallibleIterator::next(&mut batch)
        .unwrap_or_else(|it| panic!("{it}\n{script}"))
    {
        statement.raw_query().next()?;
    }
    let table = |name| {
        let mut query = database.prepare(&format!("SELECT * FROM \"{name}\""))?;
        let width = query.column_count();
        let row = |row: &rusqlite::Row| {
            (0..width).map(|at| row.get(at)).collect::<Result<Vec<Stored>, _>>()
        };
        query.query_map([], row)?.map(|row| Ok(format!("{:?}", row?))).collect()
    };
    names.iter().map(table).collect()
}

/// The engine and SQLite agree on `names`, none of which is empty.
#[track_caller]
fn check(text: &str, names: &[&str]) {
    let text = format!("{text}\n.output {}", names.join(", "));
    let program = Program::compile(&text).unwrap();
    let answers = program.start(Options::default()).finish().unwrap();
    let expected = Vec::from_iter(names.iter().map(|name| shown(answers.rows(name).unwrap())));
    assert!(expected.iter().all(|rows| !rows.is_empty()));
    let script = script(&text).unwrap();
    assert_eq!(tables(&script, names).unwrap(), expected, "{script}");
}

#[test]
fn a_theory_is_a_view_and_a_check() {
    let text = ".decl rich, smart(who: symbol) .input rich, smart
        .theory maximal chosen(x: symbol) { forall x: chosen(x) -> smart(x). forall x: rich(x) -> chosen(x). }
        ?- chosen(x).";
    expect![[r#"
        CREATE TABLE IF NOT EXISTS "smart" ("who" TEXT NOT NULL);
        CREATE TABLE IF NOT EXISTS "rich" ("who" TEXT NOT NULL);
        CREATE VIEW "chosen" ("x") AS
          SELECT DISTINCT t1."who" FROM "smart" AS t1;
        CREATE VIEW "query 1" ("x") AS
          SELECT DISTINCT t1."x" FROM "chosen" AS t1;
        CREATE VIEW "chosen incoherent" ("x") AS
          SELECT DISTINCT t1."who" FROM "rich" AS t1 WHERE NOT EXISTS (SELECT 1 FROM "chosen" AS t2 WHERE t2."x" = t1."who");
        CREATE TEMPORARY TABLE "failures" (n BIGINT CONSTRAINT "chosen is incoherent" CHECK (n = 0));
        INSERT INTO "failures" SELECT COUNT(*) FROM "chosen incoherent";
        DROP TABLE "failures";
        SELECT DISTINCT "x" FROM "query 1" ORDER BY "x";
    "#]].assert_eq(&script(text).unwrap());
}

#[test]
fn recursion_may_have_several_rules_and_relations() {
    let edges = "e(1, 2). e(2, 3). e(3, 1). e(3, 4). f(4, 5). f(5, 6). ban(6).";
    check(&format!("{edges} p(x, y) :- e(x, y). p(x, z) :- p(x, y), e(y, z)."), &["p"]);
    let several = "p(x, y) :- e(x, y). p(x, z) :- p(x, y), e(y, z).
        p(x, z) :- f(y, z), p(x, y), !ban(z). p(y, x) :- p(x, y), x = 1. p(x, z) :- p(x, y), f(y, w), f(w, z).";
    check(&format!("{edges} {several}"), &["p"]);
    let mutual = "even(1, \"start\"). odd(y) :- even(x, _), e(x, y).
        even(y, \"on\") :- odd(x), (e(x, y); f(x, y)). done() :- odd(4). odd(9) :- done().";
    check(&format!("{edges} {mutual}"), &["even", "odd", "done"]);
    check("n(0). n(x + 1) :- n(x), x < 20.", &["n"]);
}

#[test]
fn a_greatest_fixpoint_that_needs_no_counting_is_linear() {
    let text = "e(1, 2). e(2, 3). e(4, 5). e(5, 4). bad(3).
        .theory maximal safe(x: number) { forall x: safe(x) -> !bad(x) & forall y: e(x, y) -> safe(y). }";
    check(text, &["safe"]);
}

#[test]
fn aggregates_and_arithmetic() {
    let text = "s(\"a\", 1). s(\"a\", -7). s(\"b\", 0). s(\"b\", 3000000000). g(\"a\"). g(\"b\"). g(\"c\").
        total(k, n, t) :- g(k), n = count : s(k, _), t = sum v : s(k, v).
        range_of(k, l, h, m) :- g(k), l = min v : s(k, v), h = max v : s(k, v), m = mean to_float(v) : s(k, v).
        ratio(v, 12 / v, v % 4, v - -1, 2000000000 + 2000000000) :- s(_, v), v != 0.
        word(cat(k, to_string(v)), max(v, 2)) :- s(k, v), contains(\"a\", k).";
    check(text, &["total", "range_of", "ratio", "word"]);
}

#[test]
fn names_and_symbols_stay_text() {
    let text = r#".decl select, Select, sqlite_x(order: symbol, Order: symbol)
        select("it's", "'); DROP TABLE \"select\"; --\n\\"). Select(y, x) :- select(x, y). sqlite_x(x, x) :- Select(x, _).
        .decl out(x: symbol) out(x) :- sqlite_x(x, _)."#;
    check(text, &["select", "out"]);
}

#[test]
fn what_sql_lacks_is_refused_by_name() {
    let refusal = |text: &str| script(&format!("e(1, 2). {text} ?- p(x).")).unwrap_err() + "\n";
    let programs = [
        "t(x, y) :- e(x, y). t(x, z) :- t(x, y), t(y, z). p(x) :- t(x, x).",
        ".theory minimal p(x: number) { forall x: (forall y: e(x, y) -> p(y)) -> p(x). }",
        "p([x, y]) :- e(x, y).",
        "p(x) :- x = range(1, 3).",
        "p(x ^ y) :- e(x, y).",
        "p(x) :- e(x, _), match(\"1.*\", to_string(x)).",
        "p(1.0 / to_float(x)) :- e(x, _).",
        "tick(0). tick(t + 1) :- tick(t). p(t + 1) :- tick(t), !p(t).",
    ];
    expect![[r#"
        recursion that is not linear, which `t` needs
        recursion through `forall`, which `p` needs
        the type `Record1` of a column of `p`
        `range`
        `x ^ y`
        `match`
        this division by what may be zero
        recursion through negation, which `p` needs
    "#]]
    .assert_eq(&programs.map(refusal).concat());
}

/// Most random programs have something that is refused, so each of their outputs is tried alone.
#[test]
fn random_programs_give_the_same_rows() {
    let mut compared = 0;
    for seed in seeds(0..60) {
        let text = finita_testkit::generate(seed).to_string();
        let mut program = compiler(&text).program().unwrap();
        let settings = finita_testkit::Settings { wrap: false, budget: 200_000 };
        let Ok(reference) = finita_testkit::evaluate(&program, [], settings) else { continue };
        program.outputs.clear();
        for (&relation, rows) in
            reference.relations.iter().filter(|_| reference.undefined.is_empty())
        {
            let Ok(script) = finita_transform::sql(&program, &[relation]) else { continue };
            let found = tables(&script, &[&program.schema[relation].name]);
            assert_eq!(
                found.unwrap(),
                [shown(rows.iter().cloned())],
                "seed {seed}\n{text}\n{script}"
            );
            compared += usize::from(script.contains("VIEW") && !rows.is_empty());
        }
    }
    assert!(compared >= 10, "{compared}");
}

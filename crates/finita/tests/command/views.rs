//! Views and dependencies from the command line, and `finita import`.

use expect_test::expect;

use super::{Sandbox, assert_mentions};

#[test]
fn a_contradiction_is_exit_3_whatever_is_asked_and_writes_nothing() {
    let program = ".decl ref(isbn: number, title: symbol)
.decl book(isbn: number, title: symbol, company: symbol)
.view ref(i, t) :- book(i, t, _).
.fd book: isbn -> title
.input ref
.output book";
    let sandbox = Sandbox::new(program).with("ref.facts", "2\tSets\n1\tTime\n1\tLogic\n1\tWords\n");
    let said = sandbox.run("finita -w p.dl");
    expect![[r#"
        ! error[E0703]: this dependency is contradicted by book(1, "Logic", _) and book(1, "Time", _)
        !   ┌─ p.dl:4:1
        !   │
        ! 4 │ .fd book: isbn -> title
        !   │ ^^^^^^^^^^^^^^^^^^^^^^^
        !   │
        !   = `_` is a value that no source gives
        !
        exit 3
    "#]].assert_eq(&said);
    assert_eq!(sandbox.run("finita p.dl -q 'x = 1'"), said);
    assert_eq!(sandbox.files().len(), 1);
    assert_mentions(
        &sandbox.run("finita show rewritten p.dl | finita -"),
        &["Logic", "Time", "exit 3"],
    );
}

#[test]
fn an_unknown_value_cannot_be_two_constants() {
    let program = r#".tgd unit(d) -> head(d, _).
.egd head(d, a), signs(d, b) -> a = b.
unit("sales"). signs("sales", "Bo"). signs("sales", "Al")."#;
    let rows = r#"head("sales", "Al") and signs("sales", "Bo")"#;
    assert_mentions(&Sandbox::new(program).run("finita p.dl"), &[rows, "p.dl:2:1", "exit 3"]);
}

#[test]
fn a_key_is_checked_on_base_and_derived_relations_too() {
    let run = |key: &str| {
        let program =
            format!("e(1, 2). e(2, 3).\np(x, y) :- e(x, y) ; e(x, z), e(z, y).\n.fd {key}");
        Sandbox::new(&program).run("finita p.dl -q 'p(2, y)'")
    };
    assert_eq!(run("e: 1 -> 2"), "3\n");
    assert_mentions(&run("e: -> 2"), &["e(1, 2) and e(2, 3)", "exit 3"]);
    assert_mentions(&run("p: 1 -> 2"), &["p(1, 2) and p(1, 3)", "exit 3"]);
}

#[test]
fn a_flat_program_without_end_is_exit_4() {
    let program = ".tgd person(x) -> parent(x, y), person(y).\nperson(1).
above(x, z) :- parent(x, z) ; above(x, y), parent(y, z).";
    let said = Sandbox::new(program).run("finita show rewritten p.dl");
    assert_mentions(&said, &["too large, or endless", "exit 4"]);
}

fn scenario() -> Sandbox {
    Sandbox::new("")
        .with("s/schema/s.s-schema.txt", "staff {\n name : STRING,\n count : INTEGER\n}\n")
        .with("s/schema/s.t-schema.txt", "range { who : SYMBOL, unit : STRING, pay : DOUBLE }")
        .with(
            "s/dependencies/s.st-tgds.txt",
            "staff(?n,?c) ->\n range (?n,?U,?P), range(Big-Boss,?U,1).",
        )
        .with(
            "s/dependencies/s.t-egds.txt",
            "range(?n,?a,?p), range(?n,?b,?q) -> ?a = ?b, ?p = ?q .",
        )
        .with("s/queries/big/q10.txt", "q10(?x) <- range(?x,?u,?p), range(\"Al, Jr\",?u,?q) .")
        .with("s/queries/big/q2.txt", "q2(?x,?p) <- range(?x,?u,?p) .")
        .with("s/data/big/staff.csv", "\"Al, Jr\",1\nBo,2\n")
        .with("s/data/small/staff.csv", "Bo,2\n")
}

#[test]
fn a_chasebench_scenario_becomes_a_program_that_runs_anywhere() {
    let sandbox = scenario();
    let printed =
        sandbox.run("finita import chasebench s --size big | tee p.dl | sed 's|\"/.*/s/|\"s/|'");
    expect![[r#"
        .decl staff(name: symbol, count_: number)
        .input staff(filename="s/data/big/staff.csv", rfc4180=true)
        .decl range_(who: symbol, unit: symbol, pay: float)

        .tgd staff(n, _) -> range_(n, U, _), range_("Big-Boss", U, 1.0).

        .egd range_(n, a, p), range_(n, b, q) -> a = b, p = q.

        .decl q2(x1: symbol, x2: float)
        .printsize q2
        q2(x, p) :- range_(x, _, p).

        .decl q10(x1: symbol)
        .printsize q10
        q10(x) :- range_(x, u, _), range_("Al, Jr", u, _).
    "#]]
    .assert_eq(&printed);
    assert_eq!(sandbox.run("cd s/schema && finita ../../p.dl"), "q2\t1\nq10\t3\n");
}

#[test]
fn mistakes_in_a_scenario_name_their_file_and_line() {
    let said = |sandbox: Sandbox, arguments: &str| {
        sandbox.run(&format!("finita import chasebench {arguments}"))
    };
    assert_mentions(&said(scenario(), "s"), &["`--size` must be", "big, small", "exit 1"]);
    assert_mentions(&said(scenario(), "s/data"), &["no ChaseBench scenario", "exit 1"]);
    for (query, cause) in [
        ("q(?x) <-\n staff(?x ?y) .", "q2.txt:2: expected `,` or `)`, found `?`"),
        ("q(?x) <- staf(?x,?y) .", "q2.txt:1: no schema declares `staf`"),
        ("q(?x) <- staff(?x) .", "declared with 2 columns, not 1"),
        ("q(?x) <- staff(?x,many) .", "`many` is not a number"),
        ("q(?x) <- staff(?x,?x) .", "`?x` is both a symbol and a number"),
        ("q(?z) <- staff(?x,?y) .", "`?z` is in no atom"),
        ("q(?x) <- staff(\"x,?y) .", "does not end on its line"),
    ] {
        let sandbox = scenario().with("s/queries/big/q2.txt", query);
        assert_mentions(&said(sandbox, "s --size big"), &[cause, "exit 1"]);
    }
}

#[test]
fn a_saved_model_refuses_a_query_that_needs_its_unknown_values() {
    let sandbox = Sandbox::new(r#".view v(x) :- p(x, _). v("a"). p("b", "c"). q(x) :- p(x, _)."#);
    assert_eq!(sandbox.run("finita spec p.dl -o saved"), "");
    let ask = |query| sandbox.run(&format!("finita ask saved -q '{query}'"));
    for query in ["p(x, y)", "p(_, y)", "q(x), !v(x)", "q(_)", "n = count : v(_)"] {
        assert_eq!(ask(query), sandbox.run(&format!("finita p.dl -q '{query}'")), "{query}");
    }
    for query in ["p(x, _)", "v(x), !q(x)", "n = count : p(_, \"c\")"] {
        assert_mentions(&ask(query), &["E0702", "only partly known", "<query>:1:", "exit 1"]);
    }
    assert_mentions(&sandbox.run("finita spec p.dl --form equations"), &["warning: the equations"]);
}

#[test]
fn a_relation_is_not_called_representable_if_a_run_cannot_describe_it() {
    let program = ".view v(t) :- ev(t, _). v(0). v(t + 5) :- v(t). ?- ev(10, _).";
    let deny = "finita check p.dl --deny representable >/dev/null 2>&1";
    assert_eq!(Sandbox::new(program).run(&format!("{deny} && finita p.dl")), "true\n");
    let keyed = Sandbox::new(&format!("{program} .fd ev: 1 -> 2"));
    assert_mentions(&keyed.run("finita p.dl"), &["E0603"]);
    assert_mentions(&keyed.run(deny), &["exit 3"]);
}

#[test]
fn sql_joins_sources_by_a_key_of_the_global_schema() {
    let program = r#".view ref(i, t) :- book(i, t, _). .view publish(i, c) :- book(i, _, c).
        .fd book: 1 -> 2, 3
        ref(1, "Logic"). ref(2, "Time"). publish(1, "North"). ?- book(i, t, c)."#;
    let script = Sandbox::new(program).run("finita show sql p.dl");
    assert_mentions(&script, &["book breaks a dependency"]);
    let database = rusqlite::Connection::open_in_memory().unwrap();
    database.execute_batch(&script).unwrap();
    let mut query = database.prepare(r#"SELECT * FROM "query 1""#).unwrap();
    let rows = query.query_map([], |row| <(i64, String, String)>::try_from(row)).unwrap();
    assert_eq!(Vec::from_iter(rows.map(Result::unwrap)), [(1, "Logic".into(), "North".into())]);
}

//! SQLite databases and folders as sources. PostgreSQL has a test binary of its own.

use std::io::Write;

use expect_test::expect;
use rusqlite::Connection;

use crate::{Sandbox, assert_mentions};

fn with_database(program: &str, sql: &str) -> (Sandbox, Connection) {
    let sandbox = Sandbox::new(&format!(".source db \"sqlite:a.db\" {program}"));
    let database = Connection::open(sandbox.path("a.db")).unwrap();
    database.execute_batch(sql).unwrap();
    (sandbox, database)
}

fn value(database: &Connection, sql: &str) -> String {
    database.query_row(sql, [], |row| row.get(0)).unwrap()
}

#[test]
fn each_value_is_converted_exactly_or_refused() {
    let run = |ty: &str, value: &str| {
        let program = format!(".decl t(v: {ty}) .input t(IO=source, source=db) ?- t(v).");
        with_database(&program, &format!("CREATE TABLE T (V); INSERT INTO t VALUES ({value})"))
            .0
            .run("finita p.dl")
    };
    let cases = [
        ("number", "3.0"),
        ("number", "' 42'"),
        ("number", "3.5"),
        ("number", "NULL"),
        ("unsigned", "-1"),
        ("symbol", "1.5"),
        ("symbol", "x'41'"),
        ("float", "9007199254740993"),
        ("date", "'2020-02-29 00:00:00'"),
        ("date", "'2020-02-29 08:00:00'"),
        ("datetime", "'2020-02-29 08:00:00.5'"),
    ];
    expect![[r#"
        3
        42
        ! error: source `db`, table `T`, row 1 `3.5`: `3.5` in column `v` of `t` is not of type `number`
        exit 1
        ! error: source `db`, table `T`, row 1 `NULL`: NULL in column `v` of `t` gives no `number`
        !   = `null="…"` in the directive gives a value for that, and `skipnull=true` leaves such rows out
        exit 1
        ! error: source `db`, table `T`, row 1 `-1`: `-1` in column `v` of `t` is not of type `unsigned`
        exit 1
        1.5
        A
        9007199254740992
        ! warning: source `db`, table `T`: `9007199254740993` in column `v` of `t` has more digits than a `float` keeps
        2020-02-29
        ! error: source `db`, table `T`, row 1 `2020-02-29 08:00:00`: `2020-02-29 08:00:00` in column `v` of `t` is not of type `date`: the type has no field after `day`
        exit 1
        2020-02-29T08:00:00
        ! warning: source `db`, table `T`: `2020-02-29 08:00:00.5` in column `v` of `t` has more digits than a `datetime` keeps
    "#]].assert_eq(&cases.map(|(ty, value)| run(ty, value)).concat());
}

#[test]
fn only_the_columns_and_rows_that_matter_are_fetched() {
    let program = ".decl emp(name: symbol, dept: symbol, age: number, pay: number) .input emp(IO=source, source=db)
        .decl age(name: symbol, years: number) age(n, a) :- emp(n, _, a, _).";
    let sql = "CREATE TABLE emp (pay, age, dept TEXT, name TEXT);
        INSERT INTO emp VALUES (NULL, 61, 'it''s', 'ann'), (NULL, '70', 'it''s', 'bo'), (1, 30, 'it''s', NULL), (1, NULL, 'x', 'cy')";
    let (sandbox, _) = with_database(program, sql);
    assert_eq!(
        sandbox.run("finita p.dl -q \"emp(n, \\\"it's\\\", a, _), a > 60\""),
        "ann\t61\nbo\t70\n"
    );
    assert_eq!(sandbox.run("finita p.dl -q 'age(\"bo\", a)'"), "70\n");
    assert_mentions(
        &sandbox.run("finita p.dl -q 'emp(n, _, _, _)'"),
        &["NULL in column `name`", "exit 1"],
    );
}

#[test]
fn a_source_is_read_at_one_moment() {
    let program =
        ".decl a, gate, b(n: number) .input a(IO=source, source=db, table=\"t\") .input gate
        .input b(IO=source, source=db, table=\"t\") ?- a(x), gate(_), b(y).";
    let (sandbox, database) = with_database(
        program,
        "PRAGMA journal_mode = WAL; CREATE TABLE t (n); INSERT INTO t VALUES (1)",
    );
    sandbox.run("mkfifo gate.facts");
    let run = sandbox.shell("finita p.dl").spawn().unwrap();
    let mut gate = std::fs::File::create(sandbox.path("gate.facts")).unwrap();
    database.execute_batch("UPDATE t SET n = 2").unwrap();
    gate.write_all(b"0\n").unwrap();
    drop(gate);
    assert_eq!(run.wait_with_output().unwrap().stdout, b"1\t1\n");
}

#[test]
fn a_folder_that_changes_while_it_is_read_is_refused() {
    let program = ".source d \"data\" .decl a, gate(n: number) .input a(IO=source, source=d) .input gate ?- a(x), gate(_).";
    let script =
        "mkfifo gate.facts; (exec > gate.facts; echo 2 >> data/a.csv; echo 0) & finita p.dl";
    assert_mentions(
        &Sandbox::new(program).with("data/a.csv", "1\n").run(script),
        &["a.csv changed", "exit 1"],
    );
}

#[test]
fn a_table_keeps_its_definition_only_if_that_keeps_the_values() {
    let program =
        ".decl a, b(code: symbol) a(\"007\"). b(x) :- a(x). .output a, b(IO=source, source=db)";
    let sql = "CREATE TABLE a (Code TEXT PRIMARY KEY); CREATE TABLE b (code INTEGER); INSERT INTO a VALUES ('old')";
    let (sandbox, database) = with_database(program, sql);
    assert_eq!(
        sandbox.run("finita p.dl"),
        "! note: source `db`: table `b` had other columns or types, so it is made anew\n"
    );
    assert_eq!(value(&database, "SELECT group_concat(a.code || b.code) FROM a, b"), "007007");
    assert!(
        value(&database, "SELECT sql FROM sqlite_schema WHERE name = 'a'").contains("PRIMARY KEY")
    );
}

const THREE_OUTPUTS: &str =
    ".decl a, b, file(n: number) a(1). file(1). b(n) :- n = range(0, 200000).
    .output file .output a, b(IO=source, source=db)";
const EARLIER: &str = "CREATE TABLE a (n INTEGER); INSERT INTO a VALUES (7);";

#[track_caller]
fn assert_whole(sandbox: &Sandbox, database: &Connection) {
    assert_eq!(value(database, "SELECT group_concat(n) FROM a"), "7");
    assert_eq!(value(database, "PRAGMA integrity_check"), "ok");
    assert_eq!(sandbox.run("cat file.csv"), "earlier\n");
}

#[test]
fn a_bad_row_leaves_every_earlier_table_and_file() {
    let (sandbox, database) = with_database(
        THREE_OUTPUTS,
        &format!("{EARLIER} CREATE TABLE b (n INTEGER CHECK (n < 1000))"),
    );
    let sandbox = sandbox.with("file.csv", "earlier\n");
    assert_mentions(
        &sandbox.run("finita p.dl"),
        &["table `b`", "CHECK", "the row `1000`", "exit 1"],
    );
    assert_whole(&sandbox, &database);
}

#[test]
fn a_full_disk_leaves_every_earlier_table_and_file() {
    let (sandbox, database) = with_database(THREE_OUTPUTS, EARLIER);
    let sandbox = sandbox.with("file.csv", "earlier\n");
    assert_mentions(
        &sandbox.run("ulimit -f 200; finita p.dl"),
        &["source `db`", "cannot write", "exit 1"],
    );
    assert_whole(&sandbox, &database);
}

#[test]
fn a_kill_during_output_leaves_every_earlier_table_and_file() {
    let (sandbox, database) =
        with_database(&format!("{THREE_OUTPUTS} .output b(filename=\"pipe\")"), EARLIER);
    let sandbox = sandbox.with("file.csv", "earlier\n");
    // Pipes are written last, and this one is too small for its rows.
    sandbox.run("mkfifo pipe; finita p.dl & exec 3< pipe; kill -9 $!; wait");
    assert_eq!(sandbox.run("ls a.db-journal; finita p.dl -q 'file(n)'"), "a.db-journal\n1\n");
    let reader =
        ".source db \"sqlite:a.db\" .decl a(n: number) .input a(IO=source, source=db) ?- a(n).";
    let sandbox = sandbox.with("q.dl", reader);
    assert_eq!(sandbox.run("finita q.dl"), "7\n");
    assert_whole(&sandbox, &database);
}

#[test]
fn sources_whose_schemas_disagree_are_joined_through_their_cells() {
    let program = ".source files \"data\" .decl wide, split(table: symbol, row: symbol, column: symbol, value: symbol)
        .input wide(IO=cells, source=db) .input split(IO=cells, source=files)
        .decl pay(dept: symbol, rank: symbol, salary: symbol)
        pay(d, k, s) :- wide(\"pay\", r, \"rank\", k), wide(\"pay\", r, d, s), d != \"rank\".
        pay(d, k, s) :- split(d, r, \"rank\", k), split(d, r, \"salary\", s).
        ?- pay(d, k, s).";
    let sql = "CREATE TABLE pay (rank, cs, art); INSERT INTO pay VALUES ('prof', 80.5, NULL); CREATE VIEW broken AS SELECT * FROM gone";
    let sandbox = with_database(program, sql)
        .0
        .with("data/law.csv", "Pay in law\n\nsalary;rank\n60;prof\n;aide\n")
        .with("data/math.jsonl", "{\"rank\": \"aide\"}\n{\"rank\": \"prof\", \"salary\": 65}\n")
        .with("data/README.md", "no table");
    assert_eq!(sandbox.run("finita p.dl"), "cs\tprof\t80.5\nlaw\tprof\t60\nmath\tprof\t65\n");
}

#[test]
fn a_table_is_the_data_of_a_view() {
    let program = ".decl v, p1, p2, q(x: symbol, y: symbol) .input v(IO=source, source=db)
        .view v(x, y) :- p1(x, z), p2(z, y). q(x, y) :- p1(x, z), p2(z, y). ?- q(x, y).";
    let (sandbox, _) =
        with_database(program, "CREATE TABLE v (y, x); INSERT INTO v VALUES ('b', 'a')");
    assert_eq!(sandbox.run("finita p.dl"), "a\tb\n");
}

#[test]
fn a_mistake_about_a_source_says_what_there_is() {
    let run = |source: &str, options: &str| {
        let program =
            format!("\n.source s \"{source}\"\n.decl t(id: number)\n.input t({options}) ?- t(x).");
        with_database(&program, "CREATE TABLE t (key, name)").0.run("finita p.dl")
    };
    let plain = "IO=source, source=s";
    let outcomes = [
        run("sqlite:a.db", plain),
        run("sqlite:a.db", "IO=source, source=s, table=\"u\""),
        run("sqlite:b.db", plain),
        run("sqlite:p.dl", plain),
        run("a.db", plain),
        run("${FINITA_UNSET}", plain),
        run("mysql://ann:secret@db/hr", plain),
        run("postgres://ann:secret@db/hr\" \"oops", plain),
        run("sqlite:a.db", "IO=source, source=z"),
        run("sqlite:a.db", "IO=source"),
        run("sqlite:a.db", "IO=cells, source=s"),
    ];
    assert!(!outcomes.concat().contains("secret"));
    expect![[r#"
        ! error: source `s`, table `t`: no column is called `id`; they are `key`, `name`
        !   = to choose them, add `columns="First:Second"` by name, or `columns="0:1"` by position
        exit 1
        ! error: source `s`: there is no table `u`, only `t`
        exit 1
        ! error: source `s`: cannot open b.db: No such file or directory (os error 2)
        exit 1
        ! error: source `s`: cannot open p.dl: file is not a database
        exit 1
        ! error: source `s`: cannot list the folder a.db: Not a directory (os error 20)
        !   = the address of an SQLite database starts with `sqlite:`
        exit 1
        ! error: source `s`: the environment has no variable `FINITA_UNSET`
        exit 1
        ! error: source `s`: an address must be `postgres://…`, `sqlite:FILE` or a folder
        exit 1
        ! error[E0101]: expected a fact, rule, query or directive, found `"oops"`
        !   ┌─ p.dl:2:41
        !   │
        ! 2 │ .source s "postgres://ann:******@db/hr" "oops"
        !   │                                         ^^^^^^
        !
        exit 1
        ! error[E0201]: unknown source `z`
        !   ┌─ p.dl:4:21
        !   │
        ! 4 │ .input t(IO=source, source=z) ?- t(x).
        !   │                     ^^^^^^^^
        !   │
        !   = declare it as in `.source hr "sqlite:hr.db"`
        !
        exit 1
        ! error[E0204]: `source` must be given, as the name of a `.source`
        !   ┌─ p.dl:4:1
        !   │
        ! 4 │ .input t(IO=source) ?- t(x).
        !   │ ^^^^^^^^^^^^^^^^^^^
        !
        exit 1
        ! error[E0204]: `IO=cells` must be read into four symbols: the table, the row, the column and the value
        !   ┌─ p.dl:4:8
        !   │
        ! 4 │ .input t(IO=cells, source=s) ?- t(x).
        !   │        ^
        !
        exit 1
    "#]].assert_eq(&outcomes.concat());
}

#[test]
fn the_header_of_cells_is_found_or_doubted() {
    let program = ".source d \"data\" .decl c(t: symbol, r: symbol, c: symbol, v: symbol) .input c(IO=cells, source=d) ?- c(_, _, c, v).";
    let files = [
        ",cs\nprof,80\n",
        "a,b,c\n1,2\n3,4\n",
        "name\nSmith, J\n",
        "name\nSmith, J\nDoe, K\n",
        "Pay,2020,\na,b,c\n1,2,3\n",
        "a;b\n1,5;2,5\n",
        "Last, First;Pay\nSmith, J;3\n",
    ];
    let run = |text| {
        Sandbox::new(program).with("data/t.csv", text).run("finita p.dl 2>&1 | sed \"s|$PWD/||\"")
    };
    expect![[r#"
        	prof
        cs	80

        error: data/t.csv:2: `t` needs 3 fields, but `1,2` has 2

        name	Smith, J

        warning: data/t.csv:1: this line is taken for a title, and left out
        J	K
        Smith	Doe

        warning: data/t.csv:1: this line is taken for a title, and left out
        a	1
        b	2
        c	3

        a	1,5
        b	2,5

        error: data/t.csv:1: either `,` or `;` may separate the fields
          = add `delimiter=","` or `delimiter=";"` to the directive
    "#]]
    .assert_eq(&files.map(run).join("\n"));
}

#[test]
fn writing_touches_no_other_table_and_keeps_columns_that_fill_themselves() {
    let program = ".decl a(name: symbol) a(\"name\"). .output a(IO=source, source=db)";
    let table = "CREATE TABLE A (id INTEGER PRIMARY KEY, name TEXT, since DEFAULT 7); INSERT INTO a VALUES (1, 'old', 0);";
    let (sandbox, database) = with_database(program, table);
    assert_eq!(sandbox.run("finita p.dl"), "");
    assert_eq!(value(&database, "SELECT id || name || since FROM a"), "1name7");
    database
        .execute_batch(
            "CREATE TABLE b (id REFERENCES a ON DELETE CASCADE); INSERT INTO b VALUES (1)",
        )
        .unwrap();
    assert_mentions(&sandbox.run("finita p.dl"), &["would change table `b`", "exit 1"]);
    assert_eq!(value(&database, "SELECT group_concat(id) FROM b"), "1");
    let folder = Sandbox::new(&format!(".source db \"data\" {program}")).with("data/A.tsv", "");
    assert_eq!(folder.run("finita p.dl; ls data; cat data/*"), "A.tsv\nname\n\"name\"\n");
}

//! Reading and replacing tables.

use std::io::Write;

use expect_test::expect;

use crate::sandbox::{Sandbox, assert_mentions};
use crate::server::PASSWORD;
use crate::{Database, Test};

pub(crate) const TESTS: &[Test] = &[
    ("each_type_is_converted_exactly_or_refused", types),
    ("what_is_written_reads_back_the_same", round_trip),
    ("an_old_table_changes_no_value_and_no_other_table", old_tables),
    ("only_the_columns_and_rows_that_matter_are_fetched", pushdown),
    ("a_source_is_read_at_one_moment", snapshot),
    ("three_kinds_of_source_are_joined", federation),
    ("a_failure_leaves_every_earlier_table_and_file", failures),
    ("tls_checks_what_its_mode_asks_for", tls),
    ("no_message_has_the_password", passwords),
];

fn types(mut db: Database) {
    db.run(&format!(
        "ALTER DATABASE {0} SET DateStyle = German; ALTER DATABASE {0} SET TimeZone = 'Asia/Tokyo'",
        db.name
    ));
    let cases = [
        ("number", "70.00"),
        ("number", "70.5"),
        ("number", "true"),
        ("number", "NULL::int"),
        ("number", "1e19"),
        ("float", "0.1::real"),
        ("float", "0.1::float8 + 0.2"),
        ("float", "'-Infinity'::float8"),
        ("float", "1 / 3.0"),
        ("symbol", "1.50"),
        ("symbol", "false"),
        ("symbol", "'ab'::char(4)"),
        ("symbol", "'\\x41'::bytea"),
        ("symbol", "ARRAY[1, 2]"),
        ("date", "date '2020-03-04'"),
        ("date", "date 'infinity'"),
        ("date", "date '0044-03-15 BC'"),
        ("datetime", "timestamptz '2020-03-04 08:00+02'"),
        ("datetime", "timestamp '2020-03-04 08:00:00.25'"),
        ("number", "2::float8 ^ 60"),
        ("number", "(2 ^ 30)::real"),
        ("symbol", "1e22::float8"),
        ("symbol", "timestamptz '2020-03-04 08:00+02'"),
        ("symbol", "inet '10.0.0.1'"),
        ("{number}", "'[2, 1]'::jsonb"),
    ];
    let outcomes = cases.map(|(ty, value)| {
        db.run(&format!("DROP VIEW IF EXISTS t; CREATE VIEW t AS SELECT {value} AS v"));
        db.sandbox(&format!(".decl t(v: {ty}) .input t(IO=source, source=db) ?- t(v)."))
            .run("finita p.dl")
    });
    expect![[r#"
        70
        ! error: source `db`, table `t`, row 1 `70.5`: `70.5` in column `v` of `t` is not of type `number`
        exit 1
        1
        ! error: source `db`, table `t`, row 1 `NULL`: NULL in column `v` of `t` gives no `number`
        !   = `null="…"` in the directive gives a value for that, and `skipnull=true` leaves such rows out
        exit 1
        ! error: source `db`, table `t`, row 1 `10000000000000000000`: `10000000000000000000` in column `v` of `t` is not of type `number`
        exit 1
        0.1
        0.30000000000000004
        -inf
        0.3333333333333333
        ! warning: source `db`, table `t`: `0.33333333333333333333` in column `v` of `t` has more digits than a `float` keeps
        1.50
        false
        ab
        A
        {1,2}
        2020-03-04
        ! error: source `db`, table `t`, row 1 `infinity`: `infinity` in column `v` of `t` is not of type `date`: expected a form such as `1992-10-15`
        exit 1
        ! error: source `db`, table `t`, row 1 `0044-03-15 BC`: `0044-03-15 BC` in column `v` of `t` is not of type `date`: expected a form such as `1992-10-15`
        exit 1
        2020-03-04T06:00:00
        2020-03-04T08:00:00
        ! warning: source `db`, table `t`: `2020-03-04T08:00:00.25` in column `v` of `t` has more digits than a `datetime` keeps
        1152921504606846976
        1073741824
        1e22
        2020-03-04T06:00:00
        10.0.0.1
        {1, 2}
    "#]].assert_eq(&outcomes.concat());
}

fn round_trip(mut db: Database) {
    let options = r#"IO=source, source=db, table="hr.x\"; DROP TABLE keep; --""#;
    let sandbox = db.sandbox(&format!(
        r#".decl a, b(select: symbol, n: number, u: unsigned, x: float, day: date, at: datetime, vague: date)
        a("\\N\t'é\n\\.", -1, 18446744073709551615, 0.1, "2020-02-29", "1969-12-31T23:59:59", "1992-10").
        a("", 2, 0, 1.0 / 0.0, "0001-01-01", "2000-01-01T00:00:00", "1992-10-15").
        .output a({options}) .input b({options})"#
    ));
    db.run("CREATE SCHEMA hr; CREATE TABLE keep ()");
    let script = "finita p.dl && finita p.dl && finita p.dl --count -q 'a(s, n, u, x, d, t, v), b(s, n, u, x, d, t, v)'";
    assert_eq!(sandbox.run(script), "2\n");
    let types = "SELECT * FROM keep; SELECT string_agg(udt_name, ' ' ORDER BY ordinal_position) FROM information_schema.columns WHERE table_schema = 'hr'";
    assert_eq!(db.run(types), "text int8 numeric float8 date timestamp text\n");
}

fn old_tables(mut db: Database) {
    let sandbox = db.sandbox(
        ".decl Rep(n: number, s: symbol) Rep(123, \"abc  \"). .output Rep(IO=source, source=db)",
    );
    let outcomes = [
        "rep (id serial, s varchar(5), n numeric(5, 1))",
        "rep (n numeric(5, -2), s text)",
        "rep (n int, s varchar(3))",
        "rep (n int PRIMARY KEY, s text); CREATE TABLE child (n int REFERENCES rep ON DELETE CASCADE)",
    ]
    .map(|table| {
        db.run(&format!("DROP TABLE IF EXISTS rep; CREATE TABLE {table}"));
        sandbox.run("finita p.dl") + &db.run("SELECT rep::text FROM rep")
    });
    expect![[r#"
        (1,"abc  ",123.0)
        ! note: source `db`: table `Rep` had other columns or types, so it is made anew
        (123,"abc  ")
        ! error: source `db`: cannot write table `Rep`: `s` is too short for the row `123, abc  `
        exit 1
        ! error: source `db`: cannot write table `Rep`: deleting its rows would change table `child`, through a foreign key
        exit 1
    "#]].assert_eq(&outcomes.concat());
}

fn pushdown(mut db: Database) {
    db.run("CREATE TABLE raw AS SELECT n, 'it''s \\' || n % 2 AS kind FROM generate_series(0, 119999) n; ANALYZE raw;
            CREATE VIEW t AS SELECT n, kind, 1 / (n - n) AS broken, 7 / n AS risky FROM raw");
    let sandbox = db.sandbox(".decl t(n: number, kind: symbol, broken: number, risky: number) .input t(IO=source, source=db)");
    assert_eq!(sandbox.run(r#"finita p.dl -q 't(n, _, _, r), n > 0, 3 > n'"#), "1\t7\n2\t3\n");
    assert_eq!(sandbox.run(r#"finita p.dl --count -q "t(n, \"it's \\\\1\", _, r)""#), "60000\n");
    assert_mentions(&sandbox.run("finita p.dl --cost -q 't(n, _, _, _)'"), &["t\t120000\t"]);
    assert_mentions(
        &sandbox.run("finita p.dl -q 't(n, _, _, r)'"),
        &["division by zero", "exit 1"],
    );
}

fn snapshot(mut db: Database) {
    db.run("CREATE TABLE a AS SELECT 1 AS n; CREATE TABLE b AS SELECT 1 AS n");
    let sandbox = db.sandbox(".decl a, gate, b(n: number) .input a(IO=source, source=db) .input gate .input b(IO=source, source=db) ?- a(x), gate(_), b(y).");
    sandbox.run("mkfifo gate.facts");
    let run = sandbox.shell("finita p.dl").spawn().unwrap();
    let mut gate = std::fs::File::create(sandbox.path("gate.facts")).unwrap();
    db.run("UPDATE a SET n = 2; UPDATE b SET n = 2");
    gate.write_all(b"0\n").unwrap();
    drop(gate);
    assert_eq!(run.wait_with_output().unwrap().stdout, b"1\t1\n");
}

fn federation(mut db: Database) {
    db.run("CREATE TABLE \"Staff\" (\"Full Name\" text, dept_id int); INSERT INTO \"Staff\" VALUES ('ann', 1), ('bo', NULL)");
    let sandbox = db.sandbox(
        r#".source local "sqlite:a.db" .source files "data"
        .decl staff(table: symbol, row: symbol, column: symbol, value: symbol) .input staff(IO=cells, source=db)
        .decl dept(id: symbol, name: symbol) .input dept(IO=source, source=local)
        .decl room(dept: symbol, room: number) .input room(IO=source, source=files)
        .decl report(who: symbol, room: number) .output report(IO=source, source=db)
        report(w, r) :- staff("Staff", i, "Full Name", w), staff("Staff", i, "dept_id", d), dept(d, n), room(n, r)."#,
    ).with("data/room.csv", "Room;Dept\n12;cs\n");
    let local = rusqlite::Connection::open(sandbox.path("a.db")).unwrap();
    local.execute_batch("CREATE TABLE dept (id, name); INSERT INTO dept VALUES (1, 'cs')").unwrap();
    assert_eq!(sandbox.run("finita p.dl") + &db.run("SELECT * FROM report"), "ann\t12\n");
}

fn failures(mut db: Database) {
    db.run("CREATE TABLE a AS SELECT 7 AS n; CREATE TABLE b AS SELECT 8 AS n;
        CREATE FUNCTION cut(n int) RETURNS bool LANGUAGE sql AS 'SELECT CASE n WHEN 60000 THEN pg_terminate_backend(pg_backend_pid()) ELSE true END';
        CREATE VIEW lost AS SELECT n FROM generate_series(0, 99999) n WHERE cut(n)");
    let outputs = ".decl a, b, file(n: number) a(1). file(1). .output file .output a, b(IO=source, source=db)";
    let counting = format!("{outputs} b(n) :- n = range(0, 100000).");
    let check = |db: &mut Database, sandbox: Sandbox, script: &str, parts: &[&str]| {
        let sandbox = sandbox.with("file.csv", "earlier\n");
        assert_mentions(&sandbox.run(script), parts);
        assert_eq!(db.run("SELECT * FROM a, b") + &sandbox.run("cat file.csv"), "7\t8\nearlier\n");
    };
    let sandbox = db.sandbox(&format!("{outputs} .input b(IO=source, source=db, table=\"lost\")"));
    check(&mut db, sandbox, "finita p.dl", &["table `lost`", "connection", "exit 1"]);
    let sandbox = db.sandbox(&format!("{counting} .output b(filename=\"pipe\")"));
    check(
        &mut db,
        sandbox,
        "mkfifo pipe; finita p.dl & exec 3< pipe; kill -9 $!; wait $!",
        &["exit 137"],
    );
    for (rule, cause) in [("cut(n)", "connection"), ("n != 500", "Failing row contains (500)")] {
        db.run(&format!(
            "ALTER TABLE b DROP CONSTRAINT IF EXISTS rule, ADD CONSTRAINT rule CHECK ({rule})"
        ));
        let sandbox = db.sandbox(&counting);
        check(&mut db, sandbox, "finita p.dl", &["cannot write table `b`", cause, "exit 1"]);
    }
}

fn tls(mut db: Database) {
    db.run("CREATE VIEW t AS SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
    let run = |host: &str, parameters: &str| {
        let program = format!(
            ".source db \"{}?{parameters}\" .decl t(ssl: symbol) .input t(IO=source, source=db) ?- t(x).",
            db.address(host, PASSWORD)
        );
        Sandbox::new(&program).run("finita p.dl")
    };
    let with =
        |mode: &str, root: &str| format!("sslmode={mode}&sslrootcert={}", db.server.file(root));
    assert_eq!(run("127.0.0.1", "sslmode=disable"), "false\n");
    for (host, parameters) in [
        ("127.0.0.1", ""),
        ("127.0.0.1", "sslmode=require"),
        ("127.0.0.1", &with("verify-ca", "own.crt")),
        ("localhost", &with("verify-full", "own.crt")),
    ] {
        assert_eq!(run(host, parameters), "true\n", "{parameters}");
    }
    for (host, parameters) in [
        ("localhost", "sslmode=verify-full"),
        ("localhost", &with("require", "other.crt")),
        ("127.0.0.1", &with("verify-full", "own.crt")),
    ] {
        assert_mentions(&run(host, parameters), &["certificate", "exit 1"]);
    }
}

fn passwords(mut db: Database) {
    db.run("CREATE TABLE t AS SELECT 1 AS n");
    let sandbox = |address: &str| {
        Sandbox::new(&format!(
            ".source db \"{address}\" .decl t(n: number) .input t(IO=source, source=db) ?- t(n)."
        ))
    };
    assert_eq!(
        sandbox(&db.address("127.0.0.1", "${PW}")).run(&format!("PW='{PASSWORD}' finita p.dl")),
        "1\n"
    );
    assert_eq!(
        sandbox(&db.address("127.0.0.1", "")).run(&format!("PGPASSWORD='{PASSWORD}' finita p.dl")),
        "1\n"
    );
    let wrong = db.address("127.0.0.1", "hunter2");
    for address in [
        wrong.clone(),
        format!("{wrong}?hunter2=x"),
        wrong.replace("0.1:", "0.1:x"),
        wrong.replace("postgres", "pg"),
    ] {
        let direct =
            sandbox(&address).run("finita p.dl; finita p.dl --cost; finita check --json p.dl");
        let indirect = sandbox("${URL}").run(&format!("URL='{address}' finita p.dl"));
        assert_mentions(&indirect, &["source `db`", "exit 1"]);
        assert!(!(direct.clone() + &indirect).contains("hunter2"), "{direct}{indirect}");
    }
    assert!(
        !sandbox(&wrong)
            .run("finita show ir p.dl; finita p.dl -q 'u(' ; finita show plan p.dl")
            .contains("hunter2")
    );
}

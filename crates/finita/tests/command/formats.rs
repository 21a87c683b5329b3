//! JSON Lines, Parquet and tables, in and out; programs in any encoding; the limits on input.

use expect_test::expect;

use crate::{Sandbox, assert_mentions};

const AWKWARD: &str = r#"
.type List = [head: symbol, tail: List]
.decl a, b(text: symbol, n: number, u: unsigned, x: float, day: date, at: datetime, list: List)
a("=1+1", -9223372036854775807, 18446744073709551615, 0.1, "2020-02-29", "1969-12-31T23:59:59", ["a,\"b]", nil]).
a("'=x", 0, 0, 1234.567, "1992-10", "2038-01-19T03:14:08", nil).
a(" é\t\"q\",;\n\\ ", 1, 1, -0.000001, "0001-01-01", "2000-01-01T00:00:00", nil).
a("", 2, 2, 100000000000000000000000.0, "/", "2000-01-01T00:00:00", nil).
"#;

#[test]
fn what_is_written_reads_back_the_same() {
    let all = "s, n, u, x, d, t, l";
    for options in [
        "IO=table, filename=\"f.csv\"",
        "IO=table, filename=\"f.tsv.gz\"",
        "IO=table, filename=\"f.csv\", delimiter=\";\"",
        "IO=jsonl, filename=\"f.jsonl.gz\"",
        "IO=parquet, filename=\"f\"",
        "IO=source, source=here, table=\"t\"",
        "IO=source, source=here, table=\"t.parquet\"",
    ] {
        let sandbox = Sandbox::new(&format!(
            "{AWKWARD} .source here \".\" .output a({options}) .input b({options})"
        ));
        let script =
            format!("finita p.dl && finita p.dl --count -q 'a({all}), b({all})' -q 'b({all})'");
        assert_eq!(sandbox.run(&script), "4\n4\n", "{options}");
    }
}

#[test]
fn a_formula_stays_text_unless_souffle_binds_the_format() {
    let sandbox = Sandbox::new(
        r#".decl r(cell: symbol, n: number) r("=1+1", -1). r("@x,y", 2). r("a-b", 3).
        .output r(IO=table, filename="table") .output r(filename="souffle")
        .output r(filename="asked", spreadsheet=true, rfc4180=true)
        .output r(IO=table, filename="live", spreadsheet=false, bom=true, columns="A:B")"#,
    );
    assert_eq!(sandbox.run("finita p.dl"), "");
    expect![[r#"
        asked: "'=1+1",-1
        "'@x,y",2
        "a-b",3

        live: <BOM>A,B
        =1+1,-1
        "@x,y",2
        a-b,3

        souffle: =1+1	-1
        @x,y	2
        a-b	3

        table: cell,n
        '=1+1,-1
        "'@x,y",2
        a-b,3
    "#]]
    .assert_eq(&sandbox.files().join("\n").replace('\u{feff}', "<BOM>"));
}

#[test]
fn json_lines_are_matched_by_key() {
    let run = |options: &str, text: &str| {
        let program = format!(
            ".decl r(first_name: symbol, id: number, score: float) .input r(IO=jsonl{options}) ?- r(a, b, c)."
        );
        Sandbox::new(&program).with("r.jsonl", text).run("finita p.dl")
    };
    let mixed = "\u{feff}{\"ID\": 9007199254740993, \"firstName\": \"\\u00e9\", \"score\": 1, \"more\": [{}]}\r\n\r\n[1.50, \"7\", 2.5e0]\r\n";
    let gaps =
        "{\"first_name\": \"a\", \"id\": 1, \"score\": 1}\n{\"first_name\": \"b\", \"id\": null}\n";
    let outcomes = [
        run("", mixed),
        run("", r#"{"first_name": "\"NaN", "id": 1, "score": -Infinity}"#),
        run("", gaps),
        run(", null=\"0\"", gaps),
        run(", skipnull=true", gaps),
        run(", null=\"0\"", "{\"first_name\": \"a\", \"ident\": 1, \"score\": 1}"),
        run("", "{\"first_name\": \"a\", \"id\": 1.5, \"score\": 1}"),
        run("", "{\"first_name\": \"a\", \"id\": 1, \"score\": 9007199254740993}"),
        run("", "{\"first_name\": \"a\", \"id\": 1, \"id\": 2, \"score\": 1}"),
        run("", "[\n{\"id\": 1}\n]"),
    ];
    expect![[r#"
        1.50	7	2.5
        é	9007199254740993	1
        "NaN	1	-inf
        ! error: r.jsonl:2: NULL in column `id` of `r` gives no `number`
        !   = `null="…"` in the directive gives a value for that, and `skipnull=true` leaves such rows out
        exit 1
        a	1	1
        b	0	0
        a	1	1
        ! note: r.jsonl: 1 row with a missing value is left out
        ! error: r.jsonl: no column is called `id`; they are `first_name`, `ident`, `score`
        !   = to choose them, add `columns="First:Second"` by name, or `columns="0:1"` by position
        exit 1
        ! error: r.jsonl:1: `1.5` in column `id` of `r` is not of type `number`
        exit 1
        a	1	9007199254740992
        ! warning: r.jsonl: `9007199254740993` in column `score` of `r` has more digits than a `float` keeps
        ! error: r.jsonl:1: no single column is called `id`; they are `first_name`, `id`, `id`, `score`
        !   = to choose them, add `columns="First:Second"` by name, or `columns="0:1"` by position
        exit 1
        ! error: r.jsonl:1: `[` is no JSON object: EOF while parsing a list at byte 1
        !   = each row must be whole and alone on its line; for one array of rows, use `IO=jsonfile`
        exit 1
    "#]].assert_eq(&outcomes.concat());
}

#[test]
fn a_damaged_parquet_or_gzip_file_is_refused() {
    let program = "a(i) :- i = range(0, 9000). .output a(IO=parquet) .output a(compress=true)";
    let reading = |options: &str| format!(".decl b(x1: number) .input b({options}) .printsize b");
    let sandbox =
        Sandbox::new(program).with("q.dl", reading("IO=parquet")).with("z.dl", reading("IO=table"));
    let script = "finita p.dl; head -c 900 a.parquet > b.parquet; head -c 900 a.csv.gz > b.csv";
    assert_mentions(
        &sandbox.run(&format!("{script}; finita q.dl")),
        &["b.parquet: this is no Parquet file", "exit 1"],
    );
    assert_mentions(&sandbox.run("finita z.dl"), &["cannot read b.csv", "exit 1"]);
}

#[test]
fn a_program_may_be_saved_in_any_way() {
    let text = "#define TOWN \"Köln\"\n// one\np(TOWN).\n?- p(x).\n";
    let wide = Vec::from_iter(
        format!("\u{feff}{text}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes),
    );
    for bytes in [wide, text.replace('\n', "\r").into()] {
        assert_eq!(
            Sandbox::new("#include \"q.dl\"").with("q.dl", bytes).run("finita p.dl; finita q.dl"),
            "Köln\nKöln\n"
        );
    }
    let latin = Sandbox::new("").with("p.dl", Vec::from_iter(text.chars().map(|it| it as u8)));
    assert_eq!(
        latin.run("finita p.dl"),
        "Köln\n! note: p.dl is not UTF-8, and is read as windows-1252\n"
    );
}

#[test]
fn each_limit_on_input_is_named() {
    let doubling = String::from_iter((0..40).map(|n| format!("#define M{} M{n} M{n}\n", n + 1)));
    for (program, limit) in [
        (format!("p({}1{}).", "(".repeat(5000), ")".repeat(5000)), "400"),
        (format!("p(1) :- {}q(1).", "(q(1); q(2)), ".repeat(30)), "4096"),
        (format!("{doubling}M40"), "10000000"),
        ("#include \"p.dl\"".into(), "200"),
        (".decl r(x: symbol) .input r(filename=\"/dev/zero\") .printsize r".into(), "64 MiB"),
        (
            ".decl r(x: symbol) .input r(IO=jsonl, filename=\"/dev/zero\") .printsize r".into(),
            "64 MiB",
        ),
    ] {
        assert_mentions(
            &Sandbox::new(&program).run("finita p.dl --timeout 100"),
            &[limit, "exit 1"],
        );
    }
    assert_mentions(&Sandbox::new("").run("finita /dev/zero"), &["256 MiB", "exit 1"]);
}

#[test]
fn a_cost_is_estimated_without_running() {
    let edges = String::from_iter(
        (0..200_000).map(|at| format!("{:05}\t{:05}\n", at % 20_000, at * 7919 % 19_997)),
    );
    let program = ".decl e, two, unused(a: number, b: number) .decl n(x: number) .input e, unused .output two, n
        two(x, z) :- e(x, y), e(y, z). n(0). n(x + 1) :- n(x).";
    let sandbox = Sandbox::new(program).with("e.facts", edges);
    expect![[r#"
        relation	rows	work
        e	200000	200000
        two	2000000	2200000
        n	32	32
        total	2200032	2400032
        2000000
        e.facts
        p.dl
    "#]]
    .assert_eq(&sandbox.run("finita p.dl --cost -w; finita p.dl --count -q 'two(x, y)'; ls"));
}

#[test]
fn a_column_that_no_rule_reads_is_still_counted_proved_and_saved() {
    for options in ["", "(IO=table, filename=\"e.facts\", headers=false)"] {
        let program = format!(
            ".decl e(a: symbol, b: symbol) .input e{options} .decl p(a: symbol) p(a) :- e(a, _)."
        );
        let sandbox = Sandbox::new(&program).with("e.facts", "x\tone\nx\ttwo\ny\tsix\n");
        assert_eq!(sandbox.run("finita p.dl -q 'p(a)'"), "x\ny\n");
        assert_eq!(sandbox.run("finita p.dl -q 'n = count : e(\"x\", _)'"), "2\n");
        assert_eq!(sandbox.run("finita p.dl -q 'p(a), n = sum 1 : e(a, _)'"), "x\t2\ny\t1\n");
        assert_mentions(&sandbox.run("finita why p.dl 'p(\"y\")'"), &["e(\"y\", \"six\")"]);
        let script = "finita spec p.dl -o saved && finita ask saved -q 'e(\"y\", b)'";
        assert_eq!(sandbox.run(script), "six\n");
        let script = "printf '?- p(a).\\n?- e(\"y\", b).\\n' | finita repl p.dl";
        assert_mentions(&sandbox.run(script), &["six"]);
    }
}

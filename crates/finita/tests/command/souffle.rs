//! What programs and scripts that were written for Soufflé need.

use expect_test::expect;

use crate::{Sandbox, assert_mentions};

fn library() -> Sandbox {
    let program = "#include \"parts/graph.dl\"\n.include \"limits.dl\"\n.init g = Graph\n\
                   g.edge(i, i + 1) :- i = range(0, LONGEST).\n.printsize g.path\n";
    let graph = "#pragma once\n#include \"closure.dl\"\n\
                 .comp Graph { .decl edge, path(a: number, b: number) CLOSURE(path, edge) }\n";
    Sandbox::new(program)
        .with("parts/graph.dl", graph)
        .with("parts/closure.dl", "#define CLOSURE(p, e) p(x, y) :- e(x, y) ; p(x, z), e(z, y).\n")
        .with("lib/limits.dl", "#ifndef LONGEST\n#define LONGEST 3\n#endif\n")
}

#[test]
fn files_are_found_beside_their_includer_and_in_folders() {
    assert_eq!(library().run("finita -I lib p.dl"), "g.path\t6\n");
    assert_eq!(library().run("cd lib && finita -I. -M 'A LONGEST=4' ../p.dl"), "g.path\t10\n");
    expect![[r#"
        ! error[E1002]: cannot find "limits.dl"
        !   ┌─ p.dl:2:10
        !   │
        ! 2 │ .include "limits.dl"
        !   │          ^^^^^^^^^^^
        !   │
        !   = it is not in `.`; `-I` names further folders
        !
        exit 1
    "#]]
    .assert_eq(&library().run("finita p.dl"));
}

#[test]
fn a_failure_at_run_time_names_the_included_file() {
    let sandbox = Sandbox::new("#include \"half.dl\"\nn(0).\n?- share(x).\n")
        .with("half.dl", "#define SPLIT(k) 12 / k\n\nshare(SPLIT(k)) :- n(k).\n");
    expect![[r#"
        ! error[E0601]: division by zero in 12 / 0, while deriving `share`
        !   ┌─ half.dl:3:1
        !   │
        ! 3 │ share(SPLIT(k)) :- n(k).
        !   │ ^^^^^^^^^^^^^^^^^^^^^^^^
        !
        exit 1
    "#]]
    .assert_eq(&sandbox.run("finita p.dl"));
}

#[test]
fn an_executable_needs_no_source_and_takes_the_flags_of_a_run() {
    let sandbox = library().with("data/more.facts", "7\t0\n").with(
        "main.dl",
        "#include \"p.dl\"\n.input g.edge(filename=\"more.facts\")\n.output g.edge\n",
    );
    let script = "finita -I lib -M LONGEST=1 -o tool main.dl && rm -r *.dl parts lib && mkdir out \
                  && ./tool --facts=data -D out -j 2 && cat out/*";
    assert_eq!(sandbox.run(script), "g.path\t3\n0\t1\n7\t0\n");
    assert_eq!(Sandbox::new("p(x).").run("finita -o tool p.dl 2>/dev/null; ls"), "p.dl\n");
}

#[test]
fn pragmas_set_what_the_command_line_does_not() {
    let program = ".pragma \"fact-dir\" \"in\" .pragma \"output-dir\" \"out\" .pragma \"legacy\"\n\
                   .number_type N .decl p(x: N) input output\n";
    let sandbox = Sandbox::new(program).with("in/p.facts", "1\n").with("p.facts", "2\n");
    assert_eq!(sandbox.run("mkdir out && finita p.dl && cat out/p.csv"), "1\n");
    assert_eq!(sandbox.run("finita -F . -D in p.dl && cat in/p.csv"), "2\n");
}

#[test]
fn a_run_with_warnings_never_says_error() {
    let program = ".pragma \"provenance\" \"explain\"\n#warning mind\n.type T\n\
                   .decl p(x: T) .input p .decl q(x: T) .output q\nq(x) :- p(x), p(y).\n";
    let sandbox = Sandbox::new(program).with("p.facts", "a\tb\n");
    let said = sandbox.run("finita -c -p log p.dl; finita -w -F none p.dl");
    assert!(said.contains("warning") && !said.to_lowercase().contains("error"), "{said}");
}

const ROWS: &str = r#"
.type Pair = [name: symbol, rest: Pair]
.type Shape = Dot {} | Box { side: float }
.decl p(n: number, u: unsigned, f: float, s: symbol, r: Pair, a: Shape)
#ifdef WRITE
p(-9223372036854775807, 18446744073709551615, 0.1, "say \"é\\", ["a", ["b", nil]], $Box(2.5)).
p(1, 2, -3.0, "", nil, $Dot()).
.output p(OPTIONS)
#else
.input p(OPTIONS)
.output p(IO=stdout)
#endif
"#;

#[test]
fn every_format_reads_back_what_it_wrote() {
    let sandbox = Sandbox::new(ROWS);
    let wanted = sandbox.run("finita -M 'WRITE OPTIONS=IO=stdout' p.dl");
    let mut formats =
        vec!["IO=jsonfile", "IO=jsonfile,format=object", r#"compress=true,filename="p.gz""#];
    formats.extend(cfg!(feature = "sqlite").then_some("IO=sqlite"));
    for options in formats {
        let run = format!("finita -M 'OPTIONS={options}' p.dl");
        assert_eq!(sandbox.run(&format!("{run} -M WRITE && {run} -M WRITE && {run}")), wanted);
    }
    let piped = "finita -M 'WRITE OPTIONS=IO=json' p.dl | finita -M OPTIONS=IO=json p.dl";
    assert_eq!(sandbox.run(piped), wanted);
    expect![[r#"
        [{"n": -9223372036854775807, "u": 18446744073709551615, "f": 0.1, "s": "say \"é\\", "r": {"name": "a", "rest": {"name": "b", "rest": null}}, "a": "$Box(2.5)"},
        {"n": 1, "u": 2, "f": -3, "s": "", "r": null, "a": "$Dot"}]
    "#]].assert_eq(&sandbox.run("gzip -t p.gz && cat p.json"));
}

#[test]
fn damaged_inputs_are_named() {
    let said = |options: &str, prepare: &str| {
        let program = format!(".decl p(n: number, s: symbol) .input p({options}) .printsize p");
        Sandbox::new(&program).run(&format!("{prepare}; finita p.dl"))
    };
    let all = [
        said("", r"printf '1\ta\n' | gzip | head -c 15 > p.facts"),
        said("", r"printf '1\ta\nb\t2\n' | gzip > p.facts"),
        said("IO=jsonfile", r#"printf '[[1, "a"],\n[2 "b"]]' > p.json"#),
        said("IO=jsonfile", r#"printf '[[1, "a"],\n["b", "b"]]' > p.json"#),
        said("IO=jsonfile", r#"printf '[{"n": 1}]' > p.json"#),
    ];
    expect![[r#"
        ! error: cannot read p.facts for `.input p`: incomplete deflate stream
        exit 1
        ! error: p.facts:2: `b` in column `n` of `p` is not a number
        exit 1
        ! error: p.json:2: this is no JSON array of rows: expected `,` or `]` at line 2 column 4
        exit 1
        ! error: p.json:2: in a row of `p`, `"b"` is not of type `number`
        exit 1
        ! error: p.json:1: in a row of `p`, the key "s" is missing
        exit 1
    "#]]
    .assert_eq(&all.concat());
}

#[test]
#[cfg(feature = "sqlite")]
fn a_database_keeps_its_other_tables_and_outlives_a_failed_run() {
    let sandbox = Sandbox::new(
        r#".decl p, q(s: symbol, n: number)
           .input p(IO=sqlite, dbname="all.db") .output q(IO=sqlite, dbname="all.db")
           q(s, 6 / n) :- p(s, n)."#,
    );
    assert_mentions(&sandbox.run("finita p.dl"), &["all.db", "exit 1"]);
    let open = || rusqlite::Connection::open(sandbox.path("all.db")).unwrap();
    let total = |table: &str| -> String {
        let query = format!("SELECT group_concat(s || n) FROM {table}");
        open().query_row(&query, [], |row| row.get(0)).unwrap()
    };
    open().execute_batch("CREATE TABLE p(s, n); INSERT INTO p VALUES ('a', 2), ('b', 3)").unwrap();
    assert_eq!(sandbox.run("finita p.dl"), "");
    assert_eq!([total("p"), total("q")], ["a2,b3", "a3,b2"]);
    open().execute_batch("INSERT INTO p VALUES ('c', 0)").unwrap();
    assert_mentions(&sandbox.run("finita p.dl"), &["division by zero", "exit 1"]);
    assert_eq!(total("q"), "a3,b2");
}

const FUNCTORS: &str = r#"
#include <stdio.h>
const char *label(INT n, REAL f, const char *s, unsigned INT u, REAL g) {
    static char text[99];
    sprintf(text, "%ld %g %s %lu %g", (long)n, f, s, (unsigned long)u, g);
    return text;
}
INT negated(INT n) { return -n; }
REAL half(INT n) { return n / 2.0; }
const char *nothing(void) { return 0; }
"#;

#[test]
fn functors_come_from_c_libraries_of_either_width() {
    let program = "
        .functor label(n: number, f: float, s: symbol, u: unsigned, g: float): symbol
        .functor negated(n: number): number
        .functor half(n: number): float
        .functor nothing(): symbol
        .functor absent(): number
        .functor kept(n: number): number stateful
        .decl p(s: symbol)
        p(@label(@negated(n), @half(n), \"of\", 7, 0.25)) :- n = range(1, 3).
        ?- p(s).";
    let sandbox = Sandbox::new(program).with("lib/f.c", FUNCTORS);
    let build = "cd lib && cc -shared -fPIC -DINT=long -DREAL=double f.c -o libfunctors.so \
                 && cc -shared -fPIC -DINT=int -DREAL=float f.c -o libnarrow.so";
    assert_eq!(sandbox.run(build), "");
    for flags in ["-L lib", "-Llib -lnarrow --functor-bits 32"] {
        let rows = "-1 0.5 of 7 0.25\n-2 1 of 7 0.25\n";
        assert_eq!(sandbox.run(&format!("finita {flags} p.dl")), rows);
    }
    let failures = ["@nothing()", "@absent()", "@kept(1)"]
        .map(|call| sandbox.run(&format!("finita -L lib p.dl -q 'x = {call}'")));
    expect![[r#"
        ! error[E0601]: no result for @nothing(): it gave a null pointer, while answering a query
        !   ┌─ <query>:1:1
        !   │
        ! 1 │ x = @nothing()
        !   │ ^^^^^^^^^^^^^^
        !
        exit 1
        ! error[E1007]: `@absent` is in no library
        !   ┌─ <query>:1:1
        !   │
        ! 1 │ x = @absent()
        !   │ ^^^^^^^^^^^^^
        !   │
        !   = lib/libfunctors.so has no such function; in C++ it must be `extern "C"`
        !   = `-l NAME` names a library, and `-L DIR` its folder
        !
        exit 1
        ! error[E1007]: `@kept` is `stateful`, so it needs Soufflé's C++ tables of symbols and records
        !   ┌─ <query>:1:1
        !   │
        ! 1 │ x = @kept(1)
        !   │ ^^^^^^^^^^^^
        !   │
        !   = a Rust program can give it code through `Options::functors`
        !
        exit 1
    "#]].assert_eq(&failures.concat());
    assert!(!sandbox.run("finita check p.dl").contains("exit"));
}

#[test]
fn a_bound_query_derives_only_what_it_needs() {
    for recursion in ["path(x, y), edge(y, z)", "edge(x, y), path(y, z)", "path(x, y), path(y, z)"]
    {
        let sandbox = Sandbox::new(&format!(
            "edge(i, i + 1) :- i = range(0, 1000). path(x, y) :- edge(x, y). path(x, z) :- {recursion}."
        ));
        let count =
            |flags: &str| sandbox.run(&format!("finita p.dl --count --max-tuples 9000 {flags}"));
        assert_eq!(count("-q 'path(1, y)'"), "999\n", "{recursion}");
        assert_eq!(count("-q 'path(x, 999)'"), "999\n", "{recursion}");
        assert_mentions(&count("-q 'path(1, y)' --magic-transform-exclude path"), &["exit 4"]);
    }
}

#[test]
fn show_magic_prints_the_restricted_rules() {
    let sandbox = Sandbox::new(
        ".decl up, peer(a: number, b: number) .input up
         peer(x, y) :- up(x, p), up(y, p).
         peer(x, y) :- up(x, p), peer(p, q), up(y, q).
         ?- peer(7, y).",
    );
    expect![[r#"
        .decl up(a: number, b: number)
        .decl peer_bf_magic(a: number)
        .decl peer_bf(a: number, b: number)
        .input up
        peer_bf_magic(7).
        peer_bf(x, y) :- peer_bf_magic(x), up(x, p), up(y, p).
        peer_bf_magic(p) :- peer_bf_magic(x), up(x, p).
        peer_bf(x, y) :- peer_bf_magic(x), up(x, p), peer_bf(p, q), up(y, q).
        ?- peer_bf(7, y).
    "#]]
    .assert_eq(&sandbox.run("finita show magic p.dl"));
}

#[test]
fn an_equivalence_is_not_stored_as_pairs() {
    let sandbox = Sandbox::new(
        ".decl same(a: number, b: number) eqrel .decl far(a: number)
         same(i, i + 1) :- i = range(1, 20000).
         far(y) :- same(1, y), y > 19998, !same(y, 0).
         .printsize same, far",
    );
    assert_eq!(sandbox.run("finita p.dl --max-tuples 100000"), "same\t400000000\nfar\t2\n");
}

#[test]
fn verdicts_allow_for_the_rows_that_a_relation_drops() {
    let sandbox = Sandbox::new(
        ".decl e(a: number, b: number) .input e
         .decl plain, least, limited(a: number, n: number)
         .decl chosen(a: number, n: number) choice-domain a
         .decl grown(a: number, b: number) eqrel
         .functor next(n: number): number
         .decl called(n: number)
         #define COUNT(p) p(0, 0). p(y, n + 1) :- p(x, n), e(x, y).
         COUNT(plain) COUNT(least) COUNT(limited) COUNT(chosen)
         least(x, n) <= least(x, m) :- m < n.
         .limitsize limited(n=9)
         grown(0, 0). grown(x, x + 1) :- grown(_, x).
         called(0). called(@next(n)) :- called(n).",
    );
    let report = sandbox.shell("finita check --json p.dl").output().unwrap().stdout;
    let report: serde_json::Value = serde_json::from_slice(&report).unwrap();
    let verdicts = report["verdicts"].as_array().unwrap().iter();
    let lines = verdicts
        .filter(|it| it["property"] == "finite")
        .map(|it| format!("{} {} {}\n", it["subject"], it["verdict"], it["method"]));
    expect![[r#"
        "grown" "no" "witness"
        "plain" "no" "witness"
        "least" "unknown" "growth"
        "limited" "yes" "size-limit"
        "chosen" "yes" "bounds"
        "called" "unknown" "growth"
    "#]]
    .assert_eq(&lines.collect::<String>());
}

//! Commands, flags and their mistakes.

use expect_test::expect;
use serde_json::{Value, json};

use crate::{Sandbox, assert_mentions, support};

const PATHS: &str = "\
.decl edge, path(from: number, to: number)
.input edge
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
.output path
";

fn paths() -> Sandbox {
    Sandbox::new(PATHS).with("in/edge.facts", "1\t2\n2\t3\n")
}

#[test]
fn the_example_runs_from_the_top_of_the_checkout() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut command = support::command(support::FINITA, &root);
    let output = command.args(["run", "docs/examples/flights.dl"]).output().unwrap();
    expect![[r#"
        Athens	155
        Helsinki	205
        Madrid	40
        Paris	95
        Rome	110
        Tokyo	710
    "#]]
    .assert_eq(&support::transcript(&output));
}

#[test]
fn flags_stand_anywhere_and_in_any_of_souffles_spellings() {
    for script in [
        "finita run p.dl -F in",
        "finita -Fin -j2 -w -c p.dl",
        "finita --fact-dir=nowhere p.dl --fact-dir in --jobs auto -D.",
        "finita run -F in - < p.dl",
    ] {
        let sandbox = paths();
        assert_eq!(sandbox.run(script), "", "{script}");
        assert_eq!(sandbox.files(), ["path.csv: 1\t2\n1\t3\n2\t3\n"], "{script}");
    }
}

#[test]
fn queries_and_counts_replace_the_outputs() {
    let sandbox = paths();
    assert_eq!(sandbox.run("finita p.dl -Fin -q 'path(1, y)' -q 'path(3, _)'"), "2\n3\nfalse\n");
    assert_eq!(sandbox.run("finita p.dl -Fin -q 'path(x, y)' --count"), "3\n");
    assert_eq!(sandbox.run("finita p.dl -Fin --count"), "path\t3\n");
    expect![[r#"
        ---------------
        path
        from	to
        ===============
        1	2
        1	3
        2	3
        ===============
    "#]]
    .assert_eq(&sandbox.run("finita p.dl -Fin -D-"));
    assert!(sandbox.files().is_empty());
}

#[test]
fn wrong_usage_is_exit_2() {
    for (script, mention) in [
        ("finita", "Usage"),
        ("finita rnu p.dl", "unknown command `rnu`; the commands are run, check"),
        ("finita p.dl q.dl", "`q.dl`: a run takes one program"),
        ("finita p.dl check", "`check` must come first"),
        ("finita -j2", "<PROGRAM>"),
        ("finita p.dl --frobnicate", "--frobnicate"),
        ("finita p.dl -j many", "`auto` or a number"),
        ("finita p.dl --timeout soon", "such as 30"),
        ("finita run p.dl --max-memory 0", "such as 512M"),
        ("finita show bytecode p.dl", "cst, ir"),
        ("finita --show=scc-graph p.dl", "`--show` is not supported"),
        ("finita run -g p.cpp p.dl", "(`-g`) is not supported"),
    ] {
        assert_mentions(&paths().run(script), &[mention, "exit 2"]);
    }
}

#[test]
fn a_missing_file_is_named() {
    let sandbox = paths();
    assert_mentions(&sandbox.run("finita q.dl"), &["cannot read q.dl", "exit 1"]);
    assert_mentions(&sandbox.run("finita p.dl -F f"), &["f/edge.facts", ".input edge", "exit 1"]);
    expect![[r#"
        path	0
        ! note: edge.facts does not exist, and under -w counts as empty
    "#]]
    .assert_eq(&sandbox.run("finita p.dl -w --count"));
}

#[test]
fn warnings_can_be_silenced() {
    let sandbox = paths().with("edge.facts", "1\t2\tsurplus\n");
    expect![[r#"
        path	1
        ! warning: edge.facts:1: `surplus` is dropped, since `edge` has no column left for it
        !   = later rows are treated alike; to choose fields, use `columns="0:2"`
    "#]]
    .assert_eq(&sandbox.run("finita p.dl --count"));
    assert_eq!(sandbox.run("finita p.dl --count -w"), "path\t1\n");
}

#[test]
fn a_program_may_start_with_a_byte_order_mark_but_has_one_encoding() {
    let sandbox = Sandbox::new("\u{feff}p(1).\r\n?- p(x).\r\n");
    assert_eq!(sandbox.run("finita p.dl"), "1\n");
    expect![[r#"
        ! error: <stdin>:2: this line is not UTF-8, though other lines of the file are
        exit 1
    "#]]
    .assert_eq(&sandbox.run(r#"printf 'p("é").\np("\366").' | finita -"#));
}

#[test]
fn check_reports_as_json() {
    let report = |sandbox: Sandbox| {
        let output = sandbox.shell("finita check --json p.dl").output().unwrap();
        (output.status.code(), serde_json::from_slice::<Value>(&output.stdout).unwrap())
    };
    let verdict = json!({
        "property": "finite", "subject": "path", "verdict": "yes", "method": "no-growth",
        "file": "p.dl", "line": 3,
        "evidence": ["it reads finite relations, and no recursion makes new values for it"],
    });
    assert_eq!(report(paths()), (Some(0), json!({"diagnostics": [], "verdicts": [verdict]})));
    let (code, report) = report(Sandbox::new(&PATHS.replace("edge(y", "egde(y")));
    assert_eq!(code, Some(1));
    expect![[r#"
        {
          "diagnostics": [
            {
              "severity": "error",
              "code": "E0201",
              "message": "unknown relation `egde`; did you mean `edge`?",
              "file": "p.dl",
              "line": 4,
              "column": 27,
              "notes": []
            }
          ],
          "verdicts": []
        }"#]]
    .assert_eq(&format!("{report:#}"));
}

#[test]
fn show_prints_each_stage() {
    let sandbox = paths();
    for stage in ["cst", "ir", "plan"] {
        let shown = sandbox.run(&format!("finita show {stage} p.dl"));
        assert!(shown.contains("path") && !shown.contains("exit"), "{shown}");
    }
    let broken = Sandbox::new("unfinished(1");
    assert_mentions(&broken.run("finita show cst p.dl"), &["\"unfinished\"", "p.dl:1", "exit 1"]);
}

#[test]
fn the_profile_lists_rules_by_place() {
    let output = paths().shell("finita p.dl -Fin --profile --count").output().unwrap();
    assert_eq!(output.stdout, b"path\t3\n");
    assert_mentions(&support::transcript(&output), &["tuples", "p.dl:3", "p.dl:4"]);
}

#[test]
fn help_leaves_out_the_flags_that_a_command_refuses() {
    let sandbox = Sandbox::new("");
    for (command, flag) in [("watch", "--cost"), ("watch", "--changes <"), ("ask", "--as-of")] {
        assert!(sandbox.run("finita run --help").contains(flag));
        assert!(!sandbox.run(&format!("finita {command} --help")).contains(flag), "{command}");
    }
}

#[test]
fn a_theory_of_a_component_is_shown_as_a_program_that_runs() {
    let program = ".comp C { .theory minimal q(x: number) { q(1). } } .init a = C ?- a.q(x).";
    assert_eq!(Sandbox::new(program).run("finita show flat p.dl | finita run -"), "1\n");
}

#[test]
fn a_field_without_names_is_told_from_a_missing_one() {
    let run =
        |at| Sandbox::new(&format!("?- m = time_name(date(1992, 10), {at}).")).run("finita p.dl");
    assert_mentions(&run(2), &["has numbers, and no names"]);
    assert_mentions(&run(4), &["has no such field"]);
}

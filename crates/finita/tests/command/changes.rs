//! `--changes`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use expect_test::expect;

use crate::{Sandbox, assert_mentions};

const PATHS: &str = ".decl edge, path(from: symbol, to: symbol) .input edge .output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
";

fn follow(program: &str, changes: &str, flags: &str) -> String {
    let sandbox = Sandbox::new(program).with("edge.facts", "a\tb\n").with("changes", changes);
    sandbox.run(&format!("finita p.dl --changes changes {flags}"))
}

#[test]
fn the_given_rows_are_a_set() {
    let changes = "+edge\ta\tb\n-edge\tx\ty\ncommit\n+edge\tb\tc\n+edge\tb\tc\ncommit\n\
        -edge\tb\tc\n+edge\tq\tr\n-edge\tq\tr\ncommit\n+edge\tx\ty\n-edge\ta\tb\ncommit\n";
    expect![[r#"
        +path	a	b
        commit
        commit
        +path	a	c
        +path	b	c
        commit
        -path	a	c
        -path	b	c
        commit
        -path	a	b
        +path	x	y
        commit
    "#]]
    .assert_eq(&follow(PATHS, changes, ""));
}

#[test]
fn a_bad_line_rejects_its_whole_batch() {
    let program = format!("{PATHS}.decl cost(node: symbol, cents: number)");
    let bad =
        ["+edge\tb", "+cost\tb\t1.5", "+path\ta\tz", "+egde\tb\tc", "+edge b c", "edge\tb\tc"];
    let batches = bad.map(|line| format!("-edge\ta\tb\n{line}\ncommit\n")).concat();
    expect![[r#"
        +path	a	b
        commit
        commit
        commit
        commit
        commit
        commit
        commit
        +path	a	c
        +path	b	c
        commit
        ! error: changes:2: `edge` has 2 columns, but this line has 1 field
        ! note: changes:3: the batch that ends here is rejected
        ! error: changes:5: `1.5` in column `cents` of `cost` is not of type `number`
        ! note: changes:6: the batch that ends here is rejected
        ! error: changes:8: `path` is derived and has no `.input`, so it cannot be changed
        ! note: changes:9: the batch that ends here is rejected
        ! error: changes:11: the program has no relation `egde`
        ! note: changes:12: the batch that ends here is rejected
        ! error: changes:14: `edge b c` is no relation; a tab must come before each field
        ! note: changes:15: the batch that ends here is rejected
        ! error: changes:17: `edge\tb\tc` does not start with `+` or `-`, and is not `commit`
        ! note: changes:18: the batch that ends here is rejected
        exit 1
    "#]]
    .assert_eq(&follow(&program, &(batches + "+edge\tb\tc\ncommit\n"), ""));
}

#[test]
fn a_batch_that_a_fresh_run_would_fail_on_is_undone() {
    let program = format!("{PATHS}.constraint \"a cycle\" :- path(x, x).");
    let printed = follow(&program, "+edge\tb\ta\n+edge\ta\tb\ncommit\n+edge\tb\tc\ncommit\n", "");
    expect![[r#"
        +path	a	b
        commit
        commit
        +path	a	c
        +path	b	c
        commit
        ! error[E0905]: a cycle: path("a", "a")
        !   ┌─ p.dl:4:1
        !   │
        ! 4 │ .constraint "a cycle" :- path(x, x).
        !   │ ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
        !
        ! note: changes:3: the batch that ends here is rejected
        exit 3
    "#]]
    .assert_eq(&printed);

    let program = ".decl n, half(x: number) .output half half(6 / x) :- n(x).";
    let printed = follow(program, "+n\t0\n+n\t1\ncommit\n+n\t2\ncommit\n", "-w");
    assert_mentions(&printed, &["commit\ncommit\n+half\t3\ncommit\n", "zero in 6 / 0", "exit 1"]);
}

#[test]
fn lines_may_come_as_windows_saves_them() {
    let printed = follow(PATHS, "\u{feff}+edge\tb\tc\r\n\r\ncommit\r\n-edge\ta\tb\r\ncommit", "");
    assert_eq!(printed, follow(PATHS, "+edge\tb\tc\ncommit\n-edge\ta\tb\ncommit\n", ""));
    assert_mentions(&printed, &["+path\tb\tc\ncommit\n-path\ta\tb\n"]);
}

#[test]
fn changes_that_cannot_take_effect_are_reported() {
    let program = format!("{PATHS}edge(\"a\", \"b\").");
    expect![[r#"
        +path	a	b
        commit
        commit
        ! warning: changes:1: the program states this row, so it still holds
        ! warning: changes:3: no `commit` follows, so these changes are dropped
    "#]]
    .assert_eq(&follow(&program, "-edge\ta\tb\ncommit\n+edge\tb\tc\n", ""));
}

#[test]
fn queries_sizes_and_values_of_every_kind_are_printed() {
    let changes = "+edge\tb\tc\ncommit\ncommit\n";
    expect![[r#"
        +?1	b
        commit
        +?1	c
        +?2	()
        commit
        commit
    "#]]
    .assert_eq(&follow(PATHS, changes, "-q 'path(\"a\", y)' -q 'path(_, \"c\")'"));
    assert_eq!(follow(PATHS, changes, "--count"), "path\t1\ncommit\npath\t3\ncommit\ncommit\n");

    let program = ".type pair = [n: number, s: symbol]
        .decl given, same(p: pair, f: float, d: date, s: {number}) .output same
        same(p, f, d, s) :- given(p, f, d, s).";
    let row = "[1, x]\t0.5\t1992-10\t{1, 2}";
    let printed = follow(program, &format!("+given\t{row}\ncommit\n"), "-w");
    assert_eq!(printed, format!("commit\n+same\t{row}\ncommit\n"));
}

#[test]
fn each_batch_is_answered_before_the_next_is_read() {
    let sandbox = Sandbox::new(PATHS).with("edge.facts", "");
    let mut shell = sandbox.shell("exec finita p.dl --changes - --timeout 60");
    let mut child = shell.stdin(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "commit");
    for sign in ["+", "-", "+"] {
        writeln!(child.stdin.as_mut().unwrap(), "{sign}edge\ta\tb\ncommit").unwrap();
        assert_eq!(
            Vec::from_iter(lines.by_ref().take(2)),
            [&format!("{sign}path\ta\tb"), "commit"]
        );
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn wrong_requests_are_refused_before_any_work() {
    let sandbox = Sandbox::new(PATHS);
    assert_mentions(&sandbox.run("finita p.dl --changes none"), &["cannot read none", "exit 1"]);
    assert_mentions(&sandbox.run("finita p.dl --changes - --engine native"), &["needs", "exit 2"]);
    let sandbox = Sandbox::new(&format!("{PATHS}path(x, y) <= path(x, z) :- y < z."));
    expect![[r#"
        ! error[E0604]: the dataflow engine cannot evaluate subsumption
        !   ┌─ p.dl:4:1
        !   │
        ! 4 │ path(x, y) <= path(x, z) :- y < z.
        !   │ ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
        !   │
        !   = the native engine can, but it does not follow `--changes` or use `--hosts`
        !
        exit 1
    "#]]
    .assert_eq(&sandbox.run("finita p.dl --changes -"));
}

#[test]
fn a_limit_stops_the_wait_for_changes() {
    let sandbox = Sandbox::new(PATHS).with("edge.facts", "");
    let printed = sandbox.run("sleep 3 | finita p.dl --changes - --timeout 1");
    assert_mentions(&printed, &["time limit", "exit 4"]);
}

#[test]
fn a_batch_that_gives_a_recursive_function_ever_more_values_is_rejected() {
    let program = r#".function depth(x: symbol): number .decl edge(x: symbol, y: symbol) .input edge
        depth("a") = 0. depth(y) = depth(x) + 1 :- edge(x, y). .output depth"#;
    let changes = "+edge\tb\ta\ncommit\n+edge\tb\tc\ncommit\n-edge\ta\tb\n+edge\tc\tb\ncommit\n";
    let rows = "+depth\ta\t0\n+depth\tb\t1\ncommit\ncommit\n+depth\tc\t2\ncommit\n\
        -depth\tb\t1\n-depth\tc\t2\ncommit\n";
    assert_mentions(&follow(program, changes, "--timeout 60"), &[rows, "E0703", "exit 3"]);
}

#[test]
fn a_range_is_listed_only_for_rows_that_hold() {
    let program = ".decl from, to, banned, listed(x: number) .output listed
        listed(x) :- from(a), to(b), !banned(b), x = range(a, b).";
    let changes = "+from\t0\n+to\t1\n+to\t9000000000000\n+banned\t9000000000000\ncommit\n\
        -from\t0\n-to\t1\n+from\t1000000000000\n+to\t1000000000001\ncommit\n";
    assert_eq!(
        follow(program, changes, "--max-memory 500M"),
        "commit\n+listed\t0\ncommit\n-listed\t0\n+listed\t1000000000000\ncommit\n"
    );
}

#[test]
fn a_set_valued_function_is_changed_as_it_is_printed() {
    for input in ["", ".input s"] {
        let program = format!(".function s(x: symbol): {{number}} {input} .output s");
        let sandbox =
            Sandbox::new(&program).with("s.facts", "").with("c", "+s\tb\t{2, 3}\ncommit\n");
        assert_eq!(sandbox.run("finita p.dl --changes c"), "commit\n+s\tb\t{2, 3}\ncommit\n");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn every_thread_sleeps_while_no_change_comes() {
    let sandbox = Sandbox::new(PATHS).with("edge.facts", "");
    let mut command = sandbox.shell("exec finita p.dl -j 3 --changes -");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap());
    output.read_line(&mut String::new()).unwrap();
    let is_asleep = || {
        std::thread::sleep(std::time::Duration::from_millis(10));
        let mut threads = std::fs::read_dir(format!("/proc/{}/task", child.id())).unwrap();
        threads.all(|it| {
            let state = std::fs::read_to_string(it.unwrap().path().join("stat"));
            state.is_ok_and(|it| it.contains(") S "))
        })
    };
    let sleeps = std::iter::repeat_with(is_asleep).take(3000).any(|it| it);
    drop(child.stdin.take());
    assert!(child.wait().unwrap().success() && sleeps);
}

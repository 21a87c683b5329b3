//! Runs that are stopped.

use std::io::{Read, Write};
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::transcript;
use crate::{Sandbox, assert_mentions};

const EARLIER: [&str; 1] = ["n.csv: earlier\n"];

/// A program whose third line never stops deriving symbols of up to `length` bytes.
fn runaway(length: u64) -> Sandbox {
    let program = format!(
        ".decl n(i: number, text: symbol)
         n(0, \"start\").
         n(i + 1, substr(cat(to_string(i), text, text), 0, {length})) :- n(i, text).
         .output n"
    );
    Sandbox::new(&program).with("n.csv", "earlier\n")
}

fn send(signal: Signal, child: &Child) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

#[test]
fn each_limit_names_itself_and_the_growing_rule() {
    for (limit, length) in
        [("--max-tuples 1000", 1), ("--timeout 1s", 1), ("--max-memory 60M", 50_000)]
    {
        let sandbox = runaway(length);
        let flag = limit.split(' ').next().unwrap();
        assert_mentions(&sandbox.run(&format!("finita p.dl {limit}")), &[flag, "p.dl:3", "exit 4"]);
        assert_eq!(sandbox.files(), EARLIER);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_the_address_space_is_no_crash() {
    // Memory is asked for a little at a time, and then in requests that double.
    for length in [50_000, 1 << 40] {
        let sandbox = runaway(length);
        let stopped = sandbox.run("ulimit -v 400000; finita p.dl -j2");
        assert_mentions(&stopped, &["memory", "p.dl:3", "exit 4"]);
        assert_eq!(sandbox.files(), EARLIER);
    }
}

#[test]
fn a_run_within_its_limits_is_unaffected() {
    let sandbox = Sandbox::new("n(0). n(i + 1) :- n(i), i < 9. ?- n(i).");
    assert_eq!(
        sandbox.run("finita p.dl --count --max-tuples 99 --timeout 1h --max-memory 4G"),
        "10\n"
    );
}

#[test]
fn an_interrupt_ends_a_run_even_if_it_waits_for_input() {
    for (signal, code) in [(Signal::INT, "exit 130"), (Signal::TERM, "exit 143")] {
        let sandbox = Sandbox::new(".decl n(i: number) .input n(IO=stdin) .output n");
        let sandbox = sandbox.with("n.csv", "earlier\n");
        let mut child = sandbox.shell("exec finita p.dl").stdin(Stdio::piped()).spawn().unwrap();
        // More than a pipe holds, so this returns only once the run has begun.
        let mut still_open = child.stdin.take().unwrap();
        still_open.write_all("1\n".repeat(1 << 20).as_bytes()).unwrap();
        send(signal, &child);
        assert_mentions(&transcript(&child.wait_with_output().unwrap()), &["interrupted", code]);
        assert_eq!(sandbox.files(), EARLIER);
    }
}

#[test]
fn an_interrupt_while_writing_leaves_no_trace() {
    let sandbox = Sandbox::new("n(i) :- i = range(0, 200000). .output n ?- n(i).");
    let sandbox = sandbox.with("n.csv", "earlier\n");
    let mut child = sandbox.shell("exec finita p.dl").spawn().unwrap();
    // The file has been written aside by the time that anything is printed.
    let mut never_drained = child.stdout.take().unwrap();
    never_drained.read_exact(&mut [0]).unwrap();
    assert_eq!(sandbox.files().len(), 2);
    send(Signal::INT, &child);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(sandbox.files(), EARLIER);
}

#[test]
fn a_constraint_that_every_pair_breaks_is_reported_without_listing_them() {
    let program = r#"n(x) :- x = range(0, 100000).
        .constraint "two differ" :- n(x), n(y), x != y.  .printsize n"#;
    assert_mentions(&Sandbox::new(program).run("finita p.dl"), &["two differ", "exit 3"]);
}

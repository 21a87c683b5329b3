//! `finita watch` gives what a fresh run gives, and runs only what has changed.

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStderr};

use rustix::process::{Pid, Signal, kill_process};

use crate::{Sandbox, assert_mentions};

struct Watcher {
    sandbox: Sandbox,
    child: Child,
    lines: Lines<BufReader<ChildStderr>>,
}

impl Watcher {
    fn new(sandbox: Sandbox) -> Self {
        let mut child = sandbox
            .shell("mkdir out fresh; exec timeout 60 finita watch p.dl -D out")
            .spawn()
            .unwrap();
        Watcher { lines: BufReader::new(child.stderr.take().unwrap()).lines(), child, sandbox }
    }

    /// What the next run after `script` says. It must leave the files of a fresh one.
    fn after(&mut self, script: &str) -> String {
        assert_eq!(self.sandbox.run(script), "");
        let mut said = String::new();
        while !said.contains("waiting") {
            said += &self.lines.next().unwrap().unwrap();
        }
        if !said.contains("no result") {
            assert_eq!(
                self.sandbox.run("finita -w p.dl -D fresh; diff -r out fresh"),
                "",
                "after {script}"
            );
        }
        said
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        kill_process(Pid::from_child(&self.child), Signal::TERM).unwrap();
        self.child.wait().unwrap();
    }
}

#[test]
fn only_the_strata_that_a_change_reaches_are_run() {
    let program = "#include \"paths.dl\"\n.input edge, shut\nopen(x, y) :- path(x, y), !shut(y).\n.output open\n";
    let paths = "path(x, y) :- edge(x, y).\npath(x, z) :- path(x, y), edge(y, z).\n";
    let sandbox = Sandbox::new(program).with("paths.dl", paths).with("edge.facts", "a\tb\nb\tc\n");
    let mut watcher = Watcher::new(sandbox.with("shut.facts", ""));
    for (script, said) in [
        ("", "ran 4 of 4"),
        ("echo c >> shut.facts", "ran 2 of 4"),
        ("printf 'c\\td\\n' >> edge.facts", "ran 3 of 4"),
        ("echo '// a comment' >> paths.dl", "ran 0 of 4"),
        ("echo 'path(x, x) :- edge(x, _)' >> paths.dl", "E0102"),
        ("echo . >> paths.dl", "ran 2 of 4"),
        ("echo '#include \"more.dl\"' >> p.dl", "E1002"),
        ("echo 'size(n) :- n = count : open(_, _). .output size' > more.dl", "ran 1 of 5"),
        ("mv shut.facts gone", "no result"),
        ("echo d > shut.facts", "ran 3 of 5"),
    ] {
        assert_mentions(&watcher.after(script), &[said]);
    }
}

#[test]
fn every_kind_of_relation_is_kept_or_run_again() {
    let program = r#".type List = [head: symbol, tail: List]
        .decl edge, same(a: symbol, b: symbol) .input edge
        .decl class(a: symbol, b: symbol) eqrel class(a, b) :- edge(a, b). same(a, b) :- class(a, b).
        .decl next(a: symbol, b: symbol) choice-domain a next(a, b) :- edge(a, b).
        .decl list(n: number, l: List) list(0, nil). list(n + 1, ["x", l]) :- list(n, l), n < 3.
        .function after(a: symbol): {symbol} b in after(a) :- edge(a, b).
        .decl big(s: {symbol}, f: float, d: date) big(after(a), 0.5, "2020-02") :- edge(a, _).
        .decl even(t: number) even(0). even(t + 2) :- even(t).
        .decl source, leg(a: symbol) source("v"). .view source(a) :- leg(a).
        .decl limit(n: number) .input limit
        .decl all(a: symbol, b: symbol, l: List, s: {symbol}, f: float, d: date, t: number, v: symbol) .output all
        all(a, b, l, s, f, d, t, v) :- limit(n), same(a, _), next(_, b), list(n, l), big(s, f, d), even(t), t = n * 2, leg(v)."#;
    let sandbox =
        Sandbox::new(program).with("edge.facts", "a\tb\na\tc\n").with("limit.facts", "1\n");
    let mut watcher = Watcher::new(sandbox);
    for script in
        ["", "echo 3 >> limit.facts", "printf 'c\\td\\n' >> edge.facts", "echo 2 >> limit.facts"]
    {
        assert_mentions(&watcher.after(script), &["ran"]);
    }
}

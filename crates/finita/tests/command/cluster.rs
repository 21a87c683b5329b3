//! Real processes on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::transcript;
use crate::{Sandbox, assert_mentions};

/// Symbols, terms and sets are made on every process, joined on, and counted.
const PROGRAM: &str = r#"
.type Route = Start { at: symbol } | Then { route: Route, at: symbol }
.decl edge, path(from: symbol, to: symbol) .input edge
.decl route(route: Route, end: symbol, length: number)
.decl reach(node: symbol, size: number, width: float) .decl shared(label: symbol, nodes: {symbol})
.function next(node: symbol): {symbol}
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
route($Start(x), x, 0) :- edge(x, _), !edge(_, x).
route($Then(r, y), y, n + 1) :- route(r, x, n), edge(x, y), n < 3.
reach(x, count : path(x, _), mean strlen(y) : path(x, y)) :- edge(x, _).
y in next(x) :- edge(x, y).
shared(cat(x, "/", y), next(x)) :- edge(x, z), edge(y, z), x < y, card(next(y)) < 3.
.output route, reach, shared .printsize path
"#;

/// It takes far longer than any test.
const ENDLESS: &str = ".decl n(x: number) .output n
n(0). n((x * x + 1) % 1000000007) :- n(x). n(x bxor 1) :- n(x). n(x bxor 2) :- n(x).";

/// A sandbox with `edge.facts`, and `hosts` for so many processes.
fn cluster(program: &str, processes: usize) -> Sandbox {
    let ports = Vec::from_iter((0..processes).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()));
    let hosts = String::from_iter(ports.iter().map(|it| format!("{}\n", it.local_addr().unwrap())));
    let mut rng = fastrand::Rng::with_seed(1);
    let edges =
        String::from_iter((0..150).map(|_| format!("n{}\tn{}\n", rng.u8(..120), rng.u8(..120))));
    Sandbox::new(program).with("hosts", hosts).with("edge.facts", edges)
}

fn start(sandbox: &Sandbox, process: usize, arguments: &str) -> Child {
    let flags = format!("--engine dataflow --hosts hosts --process {process} --timeout 100");
    let mut shell = sandbox.shell(&format!("exec finita run {arguments} {flags}"));
    shell.stdin(Stdio::piped()).spawn().unwrap()
}

fn finish(child: Child) -> String {
    transcript(&child.wait_with_output().unwrap())
}

/// What each process prints, if it is given its own `arguments`.
fn run<const N: usize>(sandbox: &Sandbox, arguments: [&str; N]) -> [String; N] {
    std::array::from_fn(|process| start(sandbox, process, arguments[process])).map(finish)
}

#[test]
fn three_processes_give_the_native_answer() {
    let (native, shared) = (cluster(PROGRAM, 3), cluster(PROGRAM, 3));
    let expected = native.run("finita p.dl && rm hosts");
    assert_eq!(run(&shared, ["p.dl -j2", "p.dl -j3", "p.dl -j2"]), [&expected, "", ""]);
    std::fs::remove_file(shared.path("hosts")).unwrap();
    assert_eq!(shared.files(), native.files());
    assert!(native.files().iter().all(|file| file.lines().count() > 3), "{:?}", native.files());
}

#[test]
fn they_follow_the_changes_that_the_first_reads() {
    let changes = "+edge\tn1\tnew\n+edge\tnew\tn2\ncommit\n-edge\tn1\tnew\ncommit\n";
    let sandbox = cluster(PROGRAM, 3).with("changes", changes);
    let expected = sandbox.run("finita p.dl --changes changes");
    let arguments = ["p.dl -j1 --changes changes", "p.dl --changes changes", "p.dl"];
    assert_eq!(run(&sandbox, arguments), [&expected, "", ""]);
    assert_mentions(&expected, &["+reach\tnew\t", "-reach\tn1\t"]);
}

/// Three processes that are at work on [`ENDLESS`].
fn at_work(sandbox: &Sandbox, flags: &str) -> [Child; 3] {
    let mut children =
        [0, 1, 2].map(|it| start(sandbox, it, &format!("p.dl -w -j1 --changes - {flags}")));
    let mut line = String::new();
    BufReader::new(children[0].stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    assert_eq!(line, "commit\n");
    children[0].stdin.as_mut().unwrap().write_all(b"+go\ncommit\n").unwrap();
    std::thread::sleep(std::time::Duration::from_millis(300));
    children
}

fn endless_after_go() -> Sandbox {
    cluster(&ENDLESS.replace("n(0).", ".decl go() n(0) :- go()."), 3)
}

#[test]
fn a_killed_process_ends_the_others_and_no_part_of_a_commit_is_printed() {
    let sandbox = endless_after_go();
    let [first, mut second, third] = at_work(&sandbox, "");
    second.kill().unwrap();
    second.wait().unwrap();
    for printed in [first, third].map(finish) {
        assert!(
            printed.starts_with("! error: the connection to process 1 (127.0.0.1:"),
            "{printed}"
        );
        assert!(printed.ends_with(") was lost\nexit 1\n"), "{printed}");
    }
}

#[test]
fn a_killed_process_leaves_an_earlier_output_whole() {
    let sandbox = cluster(ENDLESS, 3).with("n.csv", "earlier\n");
    let [first, second, mut third] =
        [0, 1, 2].map(|it| start(&sandbox, it, "p.dl -w -j1 --peer-timeout 5"));
    std::thread::sleep(std::time::Duration::from_secs(1));
    third.kill().unwrap();
    third.wait().unwrap();
    [first, second].map(finish).iter().for_each(|it| assert_mentions(it, &["process 2", "exit 1"]));
    assert_eq!(sandbox.run("cat n.csv; ls -A | wc -l").replace(' ', ""), "earlier\n4\n");
}

#[test]
fn a_frozen_process_ends_the_others() {
    let sandbox = endless_after_go();
    let [first, second, mut third] = at_work(&sandbox, "--peer-timeout 4");
    kill_process(Pid::from_child(&third), Signal::STOP).unwrap();
    let printed = [first, second].map(finish);
    third.kill().unwrap();
    third.wait().unwrap();
    printed.iter().for_each(|it| assert_mentions(it, &["process 2 (", "silent for 4s", "exit 1"]));
}

#[test]
fn a_missing_process_is_named() {
    let sandbox = cluster(PROGRAM, 3);
    let children = [0, 2].map(|process| start(&sandbox, process, "p.dl --peer-timeout 2"));
    for printed in children.map(finish) {
        assert_mentions(&printed, &["process 1 (127.0.0.1:", "did not join within 2s", "exit 1"]);
    }
}

#[test]
fn all_must_have_one_program_and_one_input() {
    let sandbox = cluster(PROGRAM, 3).with("q.dl", PROGRAM.replace("n < 3", "n < 4"));
    let sandbox = sandbox.with("other/edge.facts", "a\tb\n");
    for (last, words) in [
        ("q.dl", "has another program"),
        ("p.dl --wrap", "has another program"),
        ("p.dl -F other", "has other rows for `edge`"),
        ("p.dl -F nowhere", "error"),
    ] {
        run(&sandbox, ["p.dl", "p.dl", last])
            .iter()
            .for_each(|it| assert_mentions(it, &[words, "exit 1"]));
    }
    assert_eq!(sandbox.files().len(), 3);
}

#[test]
fn another_version_is_named_and_a_stranger_ignored() {
    let sandbox = cluster(PROGRAM, 2);
    let hosts = std::fs::read_to_string(sandbox.path("hosts")).unwrap();
    let first = start(&sandbox, 0, "p.dl");
    let call = |greeting: &str| {
        let attempts = (0..1000).map(|_| {
            std::thread::sleep(std::time::Duration::from_millis(20));
            TcpStream::connect(hosts.lines().next().unwrap())
        });
        let mut stream = attempts.flatten().next().unwrap();
        stream.write_all(greeting.as_bytes()).unwrap();
        stream
    };
    let _held = ["GET / HTTP/1.1\r\n", "finita 1 99.0.0 new\n", "finita 1 99.0.0 new\n"].map(call);
    assert_mentions(&finish(first), &["process 1 (", "is Finita 99.0.0", "exit 1"]);
}

#[test]
fn a_fault_on_any_process_is_reported_by_the_first() {
    let sandbox = cluster(".decl p(x: number) .output p p(60 / (x - 7)) :- x = range(0, 20).", 2);
    let [first, second] = run(&sandbox, ["p.dl"; 2]);
    assert_mentions(&first, &["division by zero in 60 / 0", "p.dl:1:", "exit 1"]);
    assert_mentions(&second, &["process 0 (", "division by zero", "exit 1"]);
}

#[test]
fn a_wrong_list_of_hosts_is_explained() {
    let run = |hosts: &str, process| {
        Sandbox::new("p(1).")
            .with("hosts", hosts)
            .run(&format!("finita p.dl --hosts hosts --process {process}"))
    };
    assert_mentions(
        &run("# two\r\n\r\nlocalhost:1\r\nlocalhost\r\n", 0),
        &["hosts:4:", "`host:port`"],
    );
    assert_mentions(&run("localhost:1\nlocalhost:1\n", 0), &["hosts:2:", "twice", "exit 1"]);
    assert_mentions(&run("localhost:1\nlocalhost:2\n", 2), &["no process 2", "exit 2"]);
}

#[test]
fn an_equality_of_nested_unknowns_is_refused_at_its_dependency() {
    let program = r#".view same(a, b) :- works(a, d), works(b, d).
        .tgd works(e, d) -> head(d, m), boss(e, m).
        .egd head(d, a), head(d, b) -> a = b.
        same("a", "b"). c(a, b) :- boss(a, m), boss(b, m). ?- c(a, b)."#;
    let printed = finish(start(&cluster(program, 2), 0, "p.dl"));
    assert_mentions(&printed, &["E0604", "invented from unknown ones", "p.dl:3:", "exit 1"]);
}

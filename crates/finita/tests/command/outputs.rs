//! Where results go, and what is left when that fails.

use crate::{Sandbox, assert_mentions};

fn two_outputs(second: &str) -> Sandbox {
    let program = format!("a(1). b(i) :- i = range(0, 50000). .output a .output b({second})");
    Sandbox::new(&program).with("a.csv", "earlier\n")
}

#[test]
fn a_closed_pipe_is_quiet_and_files_are_still_written() {
    let sandbox = two_outputs("IO=stdout");
    let printed = sandbox.run("(finita p.dl; echo $? > code) | head -n 2");
    assert_eq!(printed, "---------------\nb\n");
    assert_eq!(sandbox.files(), ["a.csv: 1\n", "code: 0\n"]);
}

#[test]
fn a_failed_write_leaves_every_earlier_file() {
    let sandbox = two_outputs("filename=\"b.csv\"");
    assert_mentions(&sandbox.run("ulimit -f 8; finita p.dl"), &["cannot write b.csv", "exit 1"]);
    assert_eq!(sandbox.files(), ["a.csv: earlier\n"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_a_failure() {
    for (second, script) in [
        ("IO=stdout", "finita p.dl > /dev/full"),
        ("IO=stdout", "finita show ir p.dl > /dev/full"),
        ("filename=\"/dev/full\"", "finita p.dl"),
    ] {
        let sandbox = two_outputs(second);
        assert_mentions(&sandbox.run(script), &["No space left", "exit 1"]);
        assert_eq!(sandbox.files(), ["a.csv: earlier\n"]);
    }
}

#[test]
fn a_missing_folder_is_found_before_evaluation() {
    let sandbox = Sandbox::new("n(0). n(i + 1) :- n(i). .output n");
    let failed = sandbox.run("finita p.dl -D nowhere --max-tuples 10");
    assert_mentions(&failed, &["nowhere/n.csv", "folder does not exist", "exit 1"]);
    assert_mentions(&sandbox.run("mkdir n.csv; finita p.dl --max-tuples 10"), &["n.csv", "exit 1"]);
}

#[test]
fn links_and_permissions_survive() {
    let sandbox = Sandbox::new("a(1). b(2). .output a, b").with("real/a", "earlier\n");
    let script = "chmod 640 real/a; ln -s real/a a.csv; ln -s real/new b.csv; umask 022
        finita p.dl; cat real/a real/new; ls -l a.csv b.csv | cut -c1; ls -l real/* | cut -c1-10";
    assert_eq!(sandbox.run(script), "1\n2\nl\nl\n-rw-r-----\n-rw-r--r--\n");
}

#[test]
fn pipes_and_descriptors_are_written_in_place() {
    let sandbox = Sandbox::new("a(1). b(2). .output a .output b(filename=\"/dev/stdout\")");
    let script =
        "mkfifo a.csv; (echo first; finita p.dl; echo last) > log & cat a.csv; wait; cat log";
    assert_eq!(sandbox.run(script), "1\nfirst\n2\nlast\n");
}

#[test]
fn two_relations_in_one_file_get_a_warning() {
    let sandbox = Sandbox::new("a(1). b(2). .output a, b(filename=\"both\")");
    assert_mentions(&sandbox.run("finita p.dl"), &["warning", "both"]);
    assert_eq!(sandbox.files(), ["both: 2\n"]);
}

#[test]
fn a_very_long_list_is_written_and_read_back() {
    let program = "\
.type List = [head: number, tail: List]
.decl grown(length: number, list: List)
grown(0, nil).
grown(n + 1, [n % 2, list]) :- grown(n, list), n < 100000.
.decl long, copy(list: List)
long(list) :- grown(100000, list).
.output long
.input copy(filename=\"long.csv\")
";
    let script = "finita p.dl && wc -c < long.csv && finita p.dl -q 'long(_l), copy(_l)' --count";
    assert_eq!(Sandbox::new(program).run(script).trim_start(), "500004\n1\n");
}

//! The commands in the manual print what it says that they do.

use crate::Sandbox;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

fn check(page: &str) {
    let manual = std::fs::read_to_string(format!("{ROOT}/docs/{page}.md")).unwrap();
    let sessions: Vec<_> = manual.split("```console\n$ ").skip(1).collect();
    assert!(!sessions.is_empty());
    for session in sessions {
        let (command, printed) = session.split("```").next().unwrap().split_once('\n').unwrap();
        assert_eq!(
            Sandbox::new("").run(&format!("cd '{ROOT}' && {command}")),
            printed,
            "{command}"
        );
    }
}

#[test]
fn infinite_answers() {
    check("infinite-answers");
    check("specification-files");
}

#[test]
fn views() {
    check("views");
}

#[test]
fn time() {
    check("time");
}

#[test]
fn functions() {
    check("functions");
}

#[test]
fn theories() {
    check("theories");
    check("elimination");
    check("sql");
}

#[test]
fn explanations() {
    check("explanations");
}

#[test]
fn sources() {
    check("sources");
}

//! What only a terminal gets.

use std::fs::File;
use std::io::{Read, Write};

use expect_test::expect;
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty;

use crate::{Sandbox, assert_mentions};

/// Starts `finita` with these `arguments` on a new terminal, and gives the side that shows what it prints.
fn start(sandbox: &Sandbox, arguments: &str) -> (File, std::process::Child) {
    let screen = pty::openpt(pty::OpenptFlags::RDWR | pty::OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&screen).and_then(|()| pty::unlockpt(&screen)).unwrap();
    let name = pty::ptsname(&screen, Vec::new()).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let terminal = rustix::fs::open(name, flags, Mode::empty()).unwrap();
    let mut shell = sandbox.shell(&format!("exec finita {arguments}"));
    shell.env("XDG_STATE_HOME", sandbox.path("state")).stdin(terminal.try_clone().unwrap());
    shell.env("TERM", "xterm").stdout(terminal.try_clone().unwrap()).stderr(terminal);
    (screen.into(), shell.spawn().unwrap())
}

/// Reads until `wanted` has appeared, or nothing holds the terminal any more.
fn read_until(screen: &mut File, wanted: &str) -> String {
    let (mut seen, mut buffer) = (Vec::new(), [0; 1024]);
    while !String::from_utf8_lossy(&seen).contains(wanted)
        && let Ok(count @ 1..) = screen.read(&mut buffer)
    {
        seen.extend(&buffer[..count]);
    }
    String::from_utf8_lossy(&seen).replace("\r\n", "\n")
}

#[test]
fn answers_are_an_aligned_table() {
    let program = r#"city("東京", 13960000). city("Köln", 1084831). city("a\tb", 7).
        ?- city(name, people). ?- city("Köln", _)."#;
    let sandbox = Sandbox::new(program);
    let (mut screen, mut child) = start(&sandbox, "p.dl");
    let shown = read_until(&mut screen, "true\r\n");
    assert!(child.wait().unwrap().success());
    // A slow machine may have drawn and wiped the progress line first.
    expect![[r#"
        name    people
        ────  ────────
        Köln   1084831
        a\tb         7
        東京  13960000

        true
    "#]]
    .assert_eq(&shown[shown.find("name").unwrap()..]);
}

#[test]
fn a_long_run_shows_progress_and_an_interrupt_names_the_rule() {
    let sandbox = Sandbox::new("n(0, 0).\nn(i + 1, i) :- n(i, _).\n?- n(i, _).");
    let (mut screen, mut child) = start(&sandbox, "p.dl");
    assert_mentions(&read_until(&mut screen, "tuples"), &["n (stratum", "round"]);
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_mentions(&read_until(&mut screen, "n(i + 1, i)"), &["interrupted", "p.dl:2"]);
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn a_prompt_completes_continues_and_remembers() {
    let sandbox = Sandbox::new("neighbour(1, 2).");
    let converse = |steps: &[(&str, &str)]| {
        let (mut screen, mut child) = start(&sandbox, "repl p.dl");
        read_until(&mut screen, "finita> ");
        for (keys, wanted) in steps {
            screen.write_all(keys.as_bytes()).unwrap();
            // The prompt is drawn once more for each line, and keys before that would be lost.
            let mut shown = read_until(&mut screen, "\n");
            while !shown.split_once('\n').unwrap().1.contains("> ") {
                shown += &read_until(&mut screen, "> ");
            }
            assert_mentions(&shown, &[wanted]);
        }
        screen.write_all(b"\x04").unwrap();
        assert!(child.wait().unwrap().success());
    };
    converse(&[
        ("far(x + 40) :-\r", "...> "),
        ("nei\t(_, x).\r", "finita> "),
        ("half(\x03", "finita> "),
        ("?- far(x).\r", "42"),
        ("?- neighbour(x, 2), y = x + 76.\r", "77"),
    ]);
    converse(&[("\x1b[A\r", "77")]);
}

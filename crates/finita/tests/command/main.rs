//! The `finita` command as scripts and people use it.

#![cfg(unix)]

mod graphs;
mod infinite;
mod limits;
mod manual;
mod outputs;
mod souffle;
#[path = "../support/mod.rs"]
mod support;
mod terminal;
mod usage;
mod verdicts;
mod views;

use std::path::PathBuf;
use std::process::Command;

use support::{FINITA, transcript};

/// A folder that holds a program, `p.dl`.
struct Sandbox(tempfile::TempDir);

impl Sandbox {
    fn new(program: &str) -> Self {
        Sandbox(tempfile::tempdir().unwrap()).with("p.dl", program)
    }

    fn with(self, name: &str, text: &str) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
        self
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// A shell that runs `script` here, with the binary under test first on its path.
    fn shell(&self, script: &str) -> Command {
        let mut shell = support::command("sh", self.0.path());
        let binaries = std::path::Path::new(FINITA).parent().unwrap().display();
        let path = std::env::var("PATH").unwrap_or_default();
        shell.args(["-c", script]).env("PATH", format!("{binaries}:{path}"));
        shell
    }

    fn run(&self, script: &str) -> String {
        transcript(&self.shell(script).output().unwrap())
    }

    /// Every file but the program, as `name: text`.
    fn files(&self) -> Vec<String> {
        let files = support::files(self.0.path()).into_iter().filter(|(name, _)| name != "p.dl");
        files.map(|(name, text)| format!("{name}: {text}")).collect()
    }
}

#[track_caller]
fn assert_mentions(transcript: &str, parts: &[&str]) {
    for part in parts {
        assert!(transcript.contains(part), "{part:?} is not in:\n{transcript}");
    }
}

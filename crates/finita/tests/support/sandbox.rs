//! A folder in which shell scripts run the command.

use std::path::PathBuf;
use std::process::Command;

use crate::support::{self, FINITA, transcript};

/// A folder that holds a program, `p.dl`.
pub(crate) struct Sandbox(pub(crate) tempfile::TempDir);

impl Sandbox {
    pub(crate) fn new(program: &str) -> Self {
        Sandbox(tempfile::tempdir().unwrap()).with("p.dl", program)
    }

    pub(crate) fn with(self, name: &str, text: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
        self
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// A shell that runs `script` here, with the binary under test first on its path.
    pub(crate) fn shell(&self, script: &str) -> Command {
        let mut shell = support::command("sh", self.0.path());
        let binaries = std::path::Path::new(FINITA).parent().unwrap().display();
        let path = std::env::var("PATH").unwrap_or_default();
        shell.args(["-c", script]).env("PATH", format!("{binaries}:{path}"));
        shell
    }

    pub(crate) fn run(&self, script: &str) -> String {
        transcript(&self.shell(script).output().unwrap())
    }

    /// Every file but the program, as `name: text`.
    pub(crate) fn files(&self) -> Vec<String> {
        let files = support::files(self.0.path()).into_iter().filter(|(name, _)| name != "p.dl");
        files.map(|(name, text)| format!("{name}: {text}")).collect()
    }
}

#[track_caller]
pub(crate) fn assert_mentions(transcript: &str, parts: &[&str]) {
    for part in parts {
        assert!(transcript.contains(part), "{part:?} is not in:\n{transcript}");
    }
}

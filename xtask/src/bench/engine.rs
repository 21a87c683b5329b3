//! The engines that are measured, and how each is built and started.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use clap::ValueEnum;

use super::{Bench, prepare};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Engine {
    #[value(skip)]
    Finita,
    /// Soufflé's compiled program; compiling is not timed
    Souffle,
    /// Soufflé's interpreter
    SouffleInterpreted,
    /// Ascent's parallel macro, or its serial one with `--threads 1`
    Ascent,
    /// Ascent's serial macro
    AscentSerial,
}

impl Engine {
    pub(super) fn is_available(self) -> bool {
        !matches!(self, Engine::Souffle | Engine::SouffleInterpreted) || souffle_version().is_ok()
    }

    /// Builds what is needed, and gives the command line that runs `program` on `facts`.
    pub(super) fn command(self, bench: &Bench, program: &Path, facts: &Path) -> Result<Command> {
        let mut command = Command::new(match self {
            Engine::Finita => build("Cargo.toml", "finita", &bench.target)?,
            Engine::Souffle => compile_with_souffle(bench, program)?,
            Engine::SouffleInterpreted => "souffle".into(),
            Engine::Ascent | Engine::AscentSerial => {
                build("benches/ascent/Cargo.toml", "ascent-peer", &bench.scratch().join("ascent"))?
            }
        });
        let threads = if self == Engine::AscentSerial { 1 } else { bench.options.threads };
        if self != Engine::Souffle {
            command.arg(program);
        }
        command.arg("-F").arg(facts).arg("-j").arg(threads.to_string());
        Ok(command)
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Engine::Finita => "Finita",
            Engine::Souffle => "Soufflé compiled",
            Engine::SouffleInterpreted => "Soufflé interpreted",
            Engine::Ascent => "Ascent",
            Engine::AscentSerial => "Ascent serial",
        })
    }
}

fn build(manifest: &str, package: &str, target: &Path) -> Result<PathBuf> {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo.args(["build", "--quiet", "--release", "--package", package]);
    cargo.arg("--manifest-path").arg(crate::root().join(manifest)).arg("--target-dir").arg(target);
    prepare(&mut cargo)?;
    Ok(target.join("release").join(package))
}

/// Compiles `program`, unless this Soufflé has already compiled the same text.
fn compile_with_souffle(bench: &Bench, program: &Path) -> Result<PathBuf> {
    // Soufflé leaves parallel loops out of a program that it compiles for one thread.
    let threads = bench.options.threads.min(2);
    let mut hasher = DefaultHasher::new();
    (std::fs::read(program)?, souffle_version()?, threads).hash(&mut hasher);
    let binary = bench.scratch().join(format!("souffle_{:016x}", hasher.finish()));
    if !binary.exists() {
        eprintln!("Compiling {} with Soufflé.", program.display());
        let mut souffle = Command::new("souffle");
        prepare(souffle.arg(format!("-j{threads}")).arg("-o").arg(&binary).arg(program))?;
    }
    Ok(binary)
}

fn souffle_version() -> Result<Vec<u8>> {
    Ok(Command::new("souffle").arg("--version").output().context("cannot start souffle")?.stdout)
}

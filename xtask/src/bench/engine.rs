//! The engines that are measured, and how each is built and started.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use clap::ValueEnum;

use super::workload::Workload;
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
    /// Recursive SQL, for the programs that it can express
    Duckdb,
    /// Loops over bit matrices, for the two Gnutella workloads
    BitMatrix,
}

impl Engine {
    /// Says why, if it is not.
    pub(super) fn is_available(self, bench: &Bench) -> bool {
        match self {
            Engine::Souffle | Engine::SouffleInterpreted => souffle_version()
                .inspect_err(|_| eprintln!("Leaving out {self}, which is not on PATH."))
                .is_ok(),
            Engine::Duckdb => bench.python_with("duckdb").is_some(),
            Engine::Finita | Engine::Ascent | Engine::AscentSerial | Engine::BitMatrix => true,
        }
    }

    /// Whether `workload` is one that it has been given a program for.
    pub(super) fn runs(self, workload: &Workload) -> bool {
        let (program, facts) = workload.name.split_once('/').unwrap_or_default();
        match self {
            // SQL's recursion is linear and of one table, which leaves out the other two.
            Engine::Duckdb => {
                ["closure", "same_generation", "cliques", "distances"].contains(&program)
            }
            Engine::BitMatrix => facts.starts_with("gnutella"),
            _ => true,
        }
    }

    /// Builds what is needed, and gives the command line that runs `program` on `facts`.
    pub(super) fn command(self, bench: &Bench, program: &Path, facts: &Path) -> Result<Command> {
        self.command_for(bench, &Workload::new(String::new(), program.into(), facts.into()))
    }

    pub(super) fn command_for(self, bench: &Bench, workload: &Workload) -> Result<Command> {
        let threads = if self == Engine::AscentSerial { 1 } else { bench.options.threads };
        self.command_on(bench, workload, threads)
    }

    pub(super) fn command_on(
        self,
        bench: &Bench,
        workload: &Workload,
        threads: u32,
    ) -> Result<Command> {
        let mut command = Command::new(match self {
            Engine::Finita => build("Cargo.toml", "finita", &bench.target)?,
            Engine::Souffle => compile_with_souffle(bench, workload)?,
            Engine::SouffleInterpreted => "souffle".into(),
            Engine::Ascent | Engine::AscentSerial => {
                build("benches/ascent/Cargo.toml", "ascent-peer", &bench.scratch().join("ascent"))?
            }
            Engine::Duckdb => bench.options.python.clone(),
            Engine::BitMatrix => build("Cargo.toml", "bit-matrix", &bench.target)?,
        });
        if self == Engine::Duckdb {
            command.arg(crate::root().join("benches/duckdb/programs.py"));
        }
        if self != Engine::Souffle {
            command.arg(&workload.program).args(workload.flags);
        }
        command.arg("-F").arg(&workload.facts).arg("-j").arg(threads.to_string());
        if let Some(outputs) = &workload.outputs {
            let folder = outputs.join(self.to_string());
            std::fs::create_dir_all(&folder)?;
            command.arg("-D").arg(folder);
        }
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
            Engine::Duckdb => "DuckDB",
            Engine::BitMatrix => "Bit matrices",
        })
    }
}

fn build(manifest: &str, package: &str, target: &Path) -> Result<PathBuf> {
    let mut cargo = crate::cargo();
    cargo.args(["build", "--quiet", "--release", "--package", package]);
    cargo.arg("--manifest-path").arg(crate::root().join(manifest)).arg("--target-dir").arg(target);
    prepare(&mut cargo)?;
    Ok(target.join("release").join(package))
}

/// Compiles the program, unless this Soufflé has already compiled the same text.
fn compile_with_souffle(bench: &Bench, workload: &Workload) -> Result<PathBuf> {
    let program = &workload.program;
    // Soufflé leaves parallel loops out of a program that it compiles for one thread.
    let threads = bench.options.threads.min(2);
    let mut hasher = DefaultHasher::new();
    (std::fs::read(program)?, souffle_version()?, threads).hash(&mut hasher);
    let binary = bench.scratch().join(format!("souffle_{:016x}", hasher.finish()));
    if !binary.exists() {
        eprintln!("Compiling {} with Soufflé.", program.display());
        let mut souffle = Command::new("souffle");
        souffle.args(workload.flags);
        prepare(souffle.arg(format!("-j{threads}")).arg("-o").arg(&binary).arg(program))?;
    }
    Ok(binary)
}

fn souffle_version() -> Result<Vec<u8>> {
    Ok(Command::new("souffle").arg("--version").output().context("cannot start souffle")?.stdout)
}

//! `cargo xtask bench`. A suite is one file with a `run` function, listed in [`SUITES`].

mod analyses;
mod bound_query;
mod chart;
mod comparison;
mod dataflow;
mod editor;
mod engine;
mod front_end;
mod functions;
mod generated;
mod intervals;
mod kind_inputs;
mod loading;
mod measure;
mod pair;
mod programs;
mod proofs;
mod report;
mod startup;
mod steadiness;
mod theories;
mod timetable;
mod views;
mod workbench;
mod workload;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::Args;

use engine::Engine;
use measure::Limits;

type Suite = fn(&Bench) -> Result<()>;

const SUITES: &[Suite] = &[
    programs::run,
    programs::doop,
    programs::kinds,
    steadiness::run,
    loading::run,
    startup::run,
    analyses::run,
    timetable::run,
    views::run,
    functions::run,
    theories::run,
    intervals::run,
    front_end::run,
    bound_query::run,
    editor::run,
    proofs::run,
    workbench::run,
    dataflow::run,
];

#[derive(Args)]
pub(crate) struct Options {
    /// Run only what has one of these in its name, such as `closure`, `alias/nab` or `startup`
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    only: Vec<String>,
    /// The engines to compare with; with no value, none
    #[arg(long, value_delimiter = ',', num_args = 0.., value_name = "ENGINES")]
    #[arg(default_value = "souffle,souffle-interpreted,ascent,duckdb,bit-matrix")]
    peers: Vec<Engine>,
    /// Threads for every engine
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..))]
    threads: u32,
    /// Runs of each workload, of which the median counts
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// A folder with `expected.tsv`, `programs/` and `facts/` [default: ../shared/workloads, or
    /// generated inputs if that is absent]
    #[arg(long, value_name = "DIR")]
    workloads: Option<PathBuf>,
    /// Use generated inputs even if real ones are at hand
    #[arg(long, conflicts_with = "workloads")]
    generated: bool,
    /// Seconds after which a run is stopped
    #[arg(long, default_value_t = 150)]
    timeout: u64,
    /// Gigabytes of address space that a run may use
    #[arg(long, default_value_t = 12)]
    memory: u64,
    /// A Python that has the peers' packages
    #[arg(long, value_name = "PATH", default_value = "python3")]
    python: PathBuf,
    #[command(flatten)]
    views: views::Options,
    /// A folder with checkouts named ddlog, doop, ddisasm and gigahorse [default: ..]
    #[arg(long, value_name = "DIR")]
    checkouts: Option<PathBuf>,
}

/// What the suites share.
struct Bench {
    options: Options,
    /// Finita, and then the peers that are at hand.
    engines: Vec<Engine>,
    limits: Limits,
    /// Cargo's target folder.
    target: PathBuf,
}

pub(crate) fn run(options: Options) -> Result<()> {
    let target = crate::target()?;
    let time = Duration::from_secs(options.timeout);
    let limits = Limits { time, address_space: Some(options.memory << 30) };
    let mut bench = Bench { options, engines: vec![Engine::Finita], limits, target };
    let peers =
        Vec::from_iter(bench.options.peers.iter().filter(|it| it.is_available(&bench)).copied());
    bench.engines.extend(peers);
    std::fs::create_dir_all(bench.scratch())?;
    SUITES.iter().try_for_each(|suite| suite(&bench))
}

impl Bench {
    /// Whether `--only` lets the benchmark called `name` run.
    fn wants(&self, name: &str) -> bool {
        let only = &self.options.only;
        only.is_empty() || only.iter().any(|part| name.contains(part))
    }

    /// The Python of `--python`, if it has `package`.
    fn python_with(&self, package: &str) -> Option<&Path> {
        let python = self.options.python.as_path();
        let mut probe = Command::new(python);
        probe.args(["-c", &format!("import {package}")]).stderr(Stdio::null());
        let has_it = probe.status().is_ok_and(|status| status.success());
        if !has_it {
            eprintln!(
                "Leaving out {package}, which {} cannot import; see `--python`.",
                python.display()
            );
        }
        has_it.then_some(python)
    }

    /// The checkout called `name`, if it is there.
    fn checkout(&self, name: &str) -> Option<PathBuf> {
        let folder = self.options.checkouts.clone().unwrap_or(crate::root().join(".."));
        let checkout = Some(folder.join(name)).filter(|checkout| checkout.is_dir());
        if checkout.is_none() {
            eprintln!(
                "Leaving out {name}, which is not in {}; see `--checkouts`.",
                folder.display()
            );
        }
        checkout
    }

    /// Where generated inputs and compiled peers are kept between runs.
    fn scratch(&self) -> PathBuf {
        self.target.join("bench")
    }
}

/// Runs a step of preparation, which is neither timed nor limited.
fn prepare(command: &mut Command) -> Result<()> {
    ensure!(command.status()?.success(), "{command:?} failed");
    Ok(())
}

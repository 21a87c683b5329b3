//! The flags that choose an engine, and those that only the dataflow engine has.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};

use crate::failure::Failure;
use crate::units;

#[derive(Args)]
pub(crate) struct Engines {
    /// What evaluates the program [default: dataflow with --changes or --hosts, and else native]
    #[arg(long)]
    engine: Option<Engine>,
    /// Keep the outputs up to date with the changes in this file; `-` is standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["cost", "limit"])]
    pub(crate) changes: Option<PathBuf>,
    /// Share the work among the processes in this file, a `host:port` on each line
    #[arg(long, value_name = "FILE", requires = "process", conflicts_with = "cost")]
    pub(crate) hosts: Option<PathBuf>,
    /// Which of those processes this is, from 0
    #[arg(long, value_name = "N", requires = "hosts")]
    pub(crate) process: Option<usize>,
    /// How long to wait for a process that has not come, or has fallen silent [default: 15s]
    #[arg(long, value_name = "TIME", requires = "hosts", value_parser = units::duration)]
    pub(crate) peer_timeout: Option<Duration>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Engine {
    /// The fastest for one run on one machine
    Native,
    /// For changing facts and several machines
    Dataflow,
}

impl Engines {
    pub(crate) fn is_dataflow(&self) -> Result<bool, Failure> {
        let flags = [("--changes", &self.changes), ("--hosts", &self.hosts)];
        match (self.engine, flags.into_iter().find(|flag| flag.1.is_some())) {
            (Some(Engine::Native), Some((flag, _))) => {
                Err(Failure::usage(format!("`{flag}` needs `--engine dataflow`")))
            }
            (engine, flag) => Ok(engine == Some(Engine::Dataflow) || flag.is_some()),
        }
    }
}

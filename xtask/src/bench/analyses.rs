//! The analyses. No command runs one alone, so bench targets of `finita-db` time them.

use std::process::Command;

use anyhow::Result;

use super::{Bench, prepare};

/// Each target, and the name by which `--only` knows it.
const TARGETS: [(&str, &str); 2] =
    [("superfiniteness", "superfiniteness"), ("check", "check/finite")];

pub(super) fn run(bench: &Bench) -> Result<()> {
    for (target, _) in TARGETS.into_iter().filter(|(_, name)| bench.wants(name)) {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["bench", "--quiet", "--package", "finita-db", "--bench", target]);
        prepare(cargo.current_dir(crate::root()))?;
    }
    Ok(())
}

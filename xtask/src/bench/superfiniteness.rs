//! The methods for `.fc` side by side. No command runs one alone, so a bench target times them.

use std::process::Command;

use anyhow::Result;

use super::{Bench, prepare};

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("superfiniteness") {
        return Ok(());
    }
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["bench", "--quiet", "--package", "finita-db", "--bench", "superfiniteness"]);
    prepare(cargo.current_dir(crate::root()))
}

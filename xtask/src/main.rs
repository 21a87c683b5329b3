//! Chores for Finita's developers. They drive the built binary, and do not link the engine.

#![expect(clippy::print_stdout, clippy::print_stderr, reason = "this is a command")]

mod bench;

use std::path::Path;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Time Finita beside other engines, and check that all give the same answers
    Bench(bench::Options),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Bench(options) => bench::run(options),
    }
}

/// The top of the checkout.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the checkout")
}

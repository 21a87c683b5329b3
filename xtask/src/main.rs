//! Chores for Finita's developers. They drive the built binary, and do not link the engine.

#![expect(clippy::print_stdout, clippy::print_stderr, reason = "this is a command")]

mod api;
mod bench;
mod dist;
mod fuzz;
mod layers;
mod packages;

use std::path::{Path, PathBuf};

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Compare the crates' public items with the listings in xtask/api
    Api(api::Options),
    /// Time Finita beside other engines, and check that all give the same answers
    Bench(Box<bench::Options>),
    /// Make an archive of the binary, the manual page and the completions
    Dist,
    /// Feed made-up bytes to all that reads programs, files and saved specifications
    Fuzz(fuzz::Options),
    /// Check that each crate depends only on earlier layers, and that the front end stays light
    Layers,
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Api(options) => api::run(&options),
        Task::Bench(options) => bench::run(*options),
        Task::Dist => dist::run(),
        Task::Fuzz(options) => fuzz::run(&options),
        Task::Layers => layers::run(),
    }
}

/// The top of the checkout.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the checkout")
}

/// Cargo's target folder.
fn target() -> std::io::Result<PathBuf> {
    std::path::absolute(
        std::env::var_os("CARGO_TARGET_DIR").unwrap_or(root().join("target").into()),
    )
}

/// Cargo, without the variables that describe this package. Some build scripts watch those, and
/// would make it build everything again.
fn cargo() -> std::process::Command {
    let mut cargo = std::process::Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            cargo.env_remove(&name);
        }
    }
    cargo.current_dir(root());
    cargo
}

//! `cargo xtask fuzz`: the targets of `finita-fuzz` under cargo-fuzz, one after another.

use anyhow::{Result, ensure};
use clap::Args;

use crate::cargo;

const TARGETS: [&str; 4] = ["preprocessor", "parser", "files", "specification"];

#[derive(Args)]
pub(crate) struct Options {
    /// The targets to run [default: all]
    #[arg(value_parser = TARGETS)]
    targets: Vec<String>,
    /// Seconds for each
    #[arg(long, default_value_t = 600)]
    seconds: u64,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let has_tool = cargo().args(["fuzz", "--version"]).output()?.status.success();
    ensure!(has_tool, "this needs cargo-fuzz: `cargo install cargo-fuzz`");
    let (folder, mut failed) = (crate::target()?.join("fuzz"), Vec::new());
    let is_wanted =
        |name: &&str| options.targets.is_empty() || options.targets.iter().any(|it| it == name);
    for target in TARGETS.into_iter().filter(is_wanted) {
        let (corpus, faults) =
            (folder.join("corpus").join(target), folder.join("faults").join(target));
        std::fs::create_dir_all(&faults)?;
        let mut samples = cargo();
        samples
            .args(["run", "--quiet", "--package", "finita-fuzz", "--bin", "finita-fuzz", target])
            .arg(&corpus);
        ensure!(samples.status()?.success(), "the samples could not be written");

        // The readers have no unsafe code for a sanitiser to watch, and without one stable Rust will do.
        let mut fuzz = cargo();
        fuzz.args([
            "fuzz",
            "run",
            "--sanitizer=none",
            "--fuzz-dir=crates/finita-fuzz",
            "--features=libfuzzer",
        ]);
        fuzz.args(["--codegen-units=16", "--target-dir"]).arg(&folder);
        fuzz.arg(target).arg(&corpus).args([
            "--",
            "-max_len=8192",
            "-timeout=20",
            "-rss_limit_mb=4096",
        ]);
        fuzz.arg(format!("-max_total_time={}", options.seconds))
            .arg(format!("-artifact_prefix={}/", faults.display()));
        failed.extend((!fuzz.env("RAYON_NUM_THREADS", "1").status()?.success()).then_some(target));
    }
    ensure!(
        failed.is_empty(),
        "{failed:?} failed; their inputs are in {}",
        folder.join("faults").display()
    );
    Ok(())
}

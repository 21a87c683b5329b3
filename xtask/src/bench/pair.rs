//! Times two programs that say the same in different ways, on a million rows.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Result, ensure};

use super::engine::Engine;
use super::measure::{self, Run};
use super::{Bench, report};

pub(super) const ROWS: usize = 1_000_000;
/// These runs are short, so each is repeated at least this often.
const FEWEST_RUNS: u32 = 31;

pub(super) fn write_rows(
    folder: &Path,
    name: &str,
    row: impl FnMut(usize) -> (usize, usize),
) -> Result<()> {
    let mut text = String::new();
    (0..ROWS).map(row).try_for_each(|(x, y)| writeln!(text, "{x}\t{y}"))?;
    Ok(std::fs::write(folder.join(format!("{name}.facts")), text)?)
}

/// Reports two programs that must agree on the size of `out`, and gives the first's time and memory
/// as multiples of the second's.
pub(super) fn compare(
    bench: &Bench,
    folder: &Path,
    name: &str,
    programs: [&str; 2],
) -> Result<[f64; 2]> {
    let mut commands = Vec::new();
    for (text, file) in programs.into_iter().zip(["own.dl", "plain.dl"]) {
        std::fs::write(folder.join(file), format!("{text}\n.printsize out\n"))?;
        commands.push(Engine::Finita.command(bench, &folder.join(file), folder)?);
    }
    let runs = measure::in_turns(&commands, bench.limits, bench.options.runs.max(FEWEST_RUNS))?;
    let (own, plain) = (&runs[0], &runs[1]);
    ensure!(own.end == plain.end, "{name}: {:?} differs from {:?}", own.end, plain.end);
    let ratios = [own.seconds / plain.seconds, own.megabytes / plain.megabytes];
    let figures = |run: &Run| format!("{:.0} ms, {:.0} MB", run.seconds * 1e3, run.megabytes);
    let ratio = format!("{:.2}×, {:.2}×", ratios[0], ratios[1]);
    report::row(&[name.into(), figures(own), figures(plain), ratio]);
    Ok(ratios)
}

//! Runs workloads on several engines, checks their answers, and prints a table.

use std::fs::{DirEntry, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use super::engine::Engine;
use super::measure::{self, End, Run};
use super::workload::{Sizes, Workload, parse_sizes};
use super::{Bench, report};

/// An engine that takes less than this many seconds is run at least [`SHORT_RUNS`] times.
const SHORT: f64 = 4.0;
const SHORT_RUNS: u32 = 5;

/// The runs of one workload, on each engine that has its program. Finita's is the first.
pub(super) struct Measured {
    pub(super) name: String,
    runs: Vec<(Engine, Run)>,
}

/// Measures `workloads` on Finita and on those of `peers` that are at hand.
pub(super) fn compare(
    bench: &Bench,
    title: &str,
    workloads: &[Workload],
    peers: &[Engine],
) -> Result<Vec<Measured>> {
    let mut engines = bench.engines.clone();
    engines.retain(|engine| *engine == Engine::Finita || peers.contains(engine));
    // Build everything first, so that nothing interrupts the table.
    let commands = |workload: &Workload| -> Result<Vec<_>> {
        let able = engines.iter().filter(|engine| engine.runs(workload));
        able.map(|&engine| Ok((engine, engine.command_for(bench, workload)?))).collect()
    };
    let commands = workloads.iter().map(commands).collect::<Result<Vec<_>>>()?;

    let title = format!("{title}, -j{}", bench.options.threads);
    let cells = |first: &str, cell: &dyn Fn(Engine) -> String| {
        Vec::from_iter([first.to_owned()].into_iter().chain(engines.iter().map(|&it| cell(it))))
    };
    report::header(&title, &cells("Workload", &|engine| engine.to_string()));
    let (mut results, mut wrong) = (Vec::new(), Vec::new());
    for (workload, commands) in workloads.iter().zip(commands) {
        let measured = Measured { name: workload.name.clone(), runs: in_turns(bench, commands)? };
        report::row(&cells(&measured.name, &|engine| measured.cell(engine)));
        wrong.extend(measured.check(workload).err());
        results.push(measured);
    }
    wrong.iter().for_each(|problem| eprintln!("{problem}"));
    ensure!(wrong.is_empty(), "not every answer is right, so the figures mean nothing");
    if results.len() > 1 {
        report::row(&cells("Geometric mean", &|engine| mean_cell(&results, engine)));
    }
    println!();
    Ok(results)
}

/// Each workload's name and the time of `engine` over Finita's, where that engine ran it.
pub(super) fn ratios(results: &[Measured], engine: Engine) -> Vec<(&str, f64)> {
    results.iter().filter_map(|each| Some((&*each.name, each.ratio(engine)?))).collect()
}

/// The run of median time for each engine, or its first that does not finish.
fn in_turns(bench: &Bench, commands: Vec<(Engine, Command)>) -> Result<Vec<(Engine, Run)>> {
    let mut all = Vec::from_iter(commands.iter().map(|_| Vec::<Run>::new()));
    for turn in 0..bench.options.runs.max(SHORT_RUNS) {
        for ((engine, command), own) in commands.iter().zip(&mut all) {
            let goes_on = |last: &Run| {
                matches!(last.end, End::Finished(_))
                    && (turn < bench.options.runs || own[0].seconds < SHORT)
            };
            if own.last().is_none_or(goes_on) {
                let run = measure::median(command, bench.limits, 1)?;
                own.push(if *engine == Engine::Duckdb { by_own_clock(run)? } else { run });
            }
        }
    }
    let typical = |mut runs: Vec<Run>| {
        runs.pop_if(|last| !matches!(last.end, End::Finished(_)))
            .unwrap_or_else(|| measure::middle(runs))
    };
    Ok(commands.iter().map(|command| command.0).zip(all.into_iter().map(typical)).collect())
}

/// Takes the time from the last line of the output.
pub(super) fn by_own_clock(mut run: Run) -> Result<Run> {
    if let End::Finished(output) = &mut run.end {
        let (sizes, seconds) = output.trim().rsplit_once('\n').context("the peer gave no time")?;
        run.seconds = seconds.parse()?;
        output.truncate(sizes.len());
    }
    Ok(run)
}

impl Measured {
    pub(super) fn own(&self) -> &Run {
        &self.runs[0].1
    }

    /// The run of `engine`, unless there was none or it failed.
    pub(super) fn run(&self, engine: Engine) -> Option<&Run> {
        let (_, run) = self.runs.iter().find(|run| run.0 == engine)?;
        (!matches!(run.end, End::Failed(_))).then_some(run)
    }

    /// The time of `engine` over Finita's. A timeout counts as its limit.
    pub(super) fn ratio(&self, engine: Engine) -> Option<f64> {
        Some(self.run(engine)?.seconds / self.own().seconds)
    }

    fn cell(&self, engine: Engine) -> String {
        let (Some(run), Some(ratio)) = (self.run(engine), self.ratio(engine)) else {
            return if self.runs.iter().any(|run| run.0 == engine) { "failed" } else { "–" }.into();
        };
        let over = if run.end == End::TimedOut { ">" } else { "" };
        let cost = format!("{over}{:.2} s, {:.0} MB", run.seconds, run.megabytes);
        if engine == Engine::Finita { cost } else { format!("{cost}, {over}{ratio:.1}×") }
    }

    /// Finita must finish, and all that finish must give the known sizes or, failing those, Finita's.
    fn check(&self, workload: &Workload) -> Result<()> {
        let (name, mut expected) = (&self.name, workload.sizes.clone());
        for (engine, run) in &self.runs {
            match &run.end {
                End::Finished(output) => {
                    let sizes = match &workload.outputs {
                        Some(folder) => count_lines(&folder.join(engine.to_string()))?,
                        None => parse_sizes(output.lines())?,
                    };
                    let expected = expected.get_or_insert_with(|| sizes.clone());
                    ensure!(
                        sizes == *expected,
                        "{name}: {engine} gave {sizes:?}, not {expected:?}"
                    );
                }
                end if *engine == Engine::Finita => bail!("{name}: Finita did not finish: {end:?}"),
                End::Failed(why) => eprintln!("{name}: {engine} failed with {why}"),
                End::TimedOut => {}
            }
        }
        Ok(())
    }
}

/// The rows of each file in `folder`.
fn count_lines(folder: &Path) -> Result<Sizes> {
    let count = |entry: std::io::Result<DirEntry>| {
        let path = entry?.path();
        let lines = BufReader::new(File::open(&path)?).split(b'\n');
        Ok((path.file_stem().unwrap_or_default().to_string_lossy().into(), lines.count() as u64))
    };
    std::fs::read_dir(folder)?.map(count).collect()
}

fn mean_cell(results: &[Measured], engine: Engine) -> String {
    let ratios = Vec::from_iter(ratios(results, engine).into_iter().map(|each| each.1));
    if engine == Engine::Finita || ratios.is_empty() {
        return String::new();
    }
    format!("{:.1}× over {}", report::geometric_mean(&ratios), ratios.len())
}

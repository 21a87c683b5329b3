//! Whole programs on every engine: time, peak memory, and how many times faster Finita is.

use anyhow::{Result, bail, ensure};

use super::engine::Engine;
use super::measure::{self, End, Run};
use super::workload::{self, Workload, parse_sizes};
use super::{Bench, report};

/// The runs of one workload, in the order of [`Bench::engines`].
struct Measured {
    name: String,
    runs: Vec<Run>,
}

pub(super) fn run(bench: &Bench) -> Result<()> {
    let all = workload::all(bench)?;
    let chosen: Vec<_> = all.iter().filter(|workload| bench.wants(&workload.name)).collect();
    if chosen.is_empty() {
        return Ok(());
    }
    // Build everything first, so that nothing interrupts the table.
    let commands = |workload: &&Workload| -> Result<Vec<_>> {
        let command = |engine: &Engine| engine.command(bench, &workload.program, &workload.facts);
        bench.engines.iter().map(command).collect()
    };
    let commands = chosen.iter().map(commands).collect::<Result<Vec<_>>>()?;

    let title = format!("{} of {} workloads, -j{}", chosen.len(), all.len(), bench.options.threads);
    report::header(&title, &cells("Workload", bench.engines.iter().map(Engine::to_string)));
    let (mut results, mut wrong) = (Vec::new(), Vec::new());
    for (workload, commands) in chosen.into_iter().zip(commands) {
        let run = |command| measure::median(command, bench.limits, bench.options.runs);
        let runs = commands.iter().map(run).collect::<Result<_>>()?;
        let measured = Measured { name: workload.name.clone(), runs };
        report::row(&cells(&measured.name, (0..commands.len()).map(|at| measured.cell(at))));
        wrong.extend(check(bench, workload, &measured.runs).err());
        results.push(measured);
    }
    wrong.iter().for_each(|problem| eprintln!("{problem}"));
    ensure!(wrong.is_empty(), "not every answer is right, so the figures mean nothing");

    let means = (0..bench.engines.len()).map(|engine| mean_cell(&results, engine));
    report::row(&cells("Geometric mean", means));
    println!("\nA ratio is that engine's time over Finita's; a timeout counts as its limit.\n");
    if let Some(souffle) = bench.engines.iter().position(|&engine| engine == Engine::Souffle) {
        targets(&results, souffle);
    }
    Ok(())
}

/// Finita must finish, and all that finish must print the known sizes or, failing those, Finita's.
fn check(bench: &Bench, workload: &Workload, runs: &[Run]) -> Result<()> {
    let name = &workload.name;
    let mut expected = workload.sizes.clone();
    for (&engine, run) in bench.engines.iter().zip(runs) {
        match &run.end {
            End::Finished(output) => {
                let sizes = parse_sizes(output.lines())?;
                let expected = expected.get_or_insert_with(|| sizes.clone());
                ensure!(sizes == *expected, "{name}: {engine} gave {sizes:?}, not {expected:?}");
            }
            end if engine == Engine::Finita => bail!("{name}: Finita did not finish: {end:?}"),
            End::Failed(why) => eprintln!("{name}: {engine} failed with {why}"),
            End::TimedOut => {}
        }
    }
    Ok(())
}

fn targets(results: &[Measured], souffle: usize) {
    let ratios = ratios(results, souffle);
    if ratios.len() < results.len() {
        return println!("- No target is judged, since compiled Soufflé failed.");
    }
    let mean = report::geometric_mean(&ratios);
    let wanted = "at least 5× compiled Soufflé by geometric mean";
    report::target(mean >= 5.0, wanted, &format!("{mean:.1}×"));
    let named = || results.iter().map(|each| &each.name).zip(ratios.iter().copied());
    for (name, ratio) in named().filter(|(name, _)| name.contains("gnutella")) {
        report::target(ratio >= 15.0, &format!("at least 15× on {name}"), &format!("{ratio:.1}×"));
    }
    if let Some((name, least)) = named().min_by(|a, b| a.1.total_cmp(&b.1)) {
        report::target(least >= 1.0, "slower on none", &format!("{least:.1}× on {name}"));
    }
    let excess = |each: &Measured| each.runs[0].megabytes - each.runs[souffle].megabytes;
    if let Some(worst) = results.iter().max_by(|a, b| excess(a).total_cmp(&excess(b))) {
        let measured = format!("{:+.0} MB on {}", excess(worst), worst.name);
        report::target(excess(worst) <= 30.0, "never above its memory plus 30 MB", &measured);
    }
}

impl Measured {
    fn ratio(&self, engine: usize) -> Option<f64> {
        let run = &self.runs[engine];
        (!matches!(run.end, End::Failed(_))).then(|| run.seconds / self.runs[0].seconds)
    }

    fn cell(&self, engine: usize) -> String {
        let Some(ratio) = self.ratio(engine) else { return "failed".to_owned() };
        let Run { seconds, megabytes, end } = &self.runs[engine];
        let over = if *end == End::TimedOut { ">" } else { "" };
        let ratio = if engine == 0 { String::new() } else { format!(", {over}{ratio:.1}×") };
        format!("{over}{seconds:.2} s, {megabytes:.0} MB{ratio}")
    }
}

fn ratios(results: &[Measured], engine: usize) -> Vec<f64> {
    results.iter().filter_map(|each| each.ratio(engine)).collect()
}

fn mean_cell(results: &[Measured], engine: usize) -> String {
    let ratios = ratios(results, engine);
    match ratios.len() {
        _ if engine == 0 => String::new(),
        0 => "failed".to_owned(),
        count => format!("{:.1}× over {count}", report::geometric_mean(&ratios)),
    }
}

fn cells(first: &str, rest: impl Iterator<Item = String>) -> Vec<String> {
    std::iter::once(first.to_owned()).chain(rest).collect()
}

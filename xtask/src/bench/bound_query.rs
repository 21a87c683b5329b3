//! What a query with a constant costs, beside the whole closure that it asks about.

use anyhow::{Context, Result};

use super::engine::Engine;
use super::measure;
use super::{Bench, report, workload};

const QUERIES: [&str; 3] = ["path(x, y)", "path(0, y)", "path(x, 0)"];

/// The bound queries take milliseconds, so each is repeated at least this often.
const FEWEST_RUNS: u32 = 11;

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("bound_query") {
        return Ok(());
    }
    let workloads = workload::all(bench)?;
    let closure = workloads.iter().find(|it| it.name.starts_with("closure/"));
    let closure = closure.context("no workload is a closure")?;
    let title = format!("Bound queries on {}", closure.name);
    report::header(&title, &["Query", "Answers", "Time"].map(String::from));
    let mut times = Vec::new();
    for query in QUERIES {
        let mut command = Engine::Finita.command(bench, &closure.program, &closure.facts)?;
        // The whole closure is the program's own `.printsize`, since a query would copy it.
        if !times.is_empty() {
            command.args(["--count", "-q", query]);
        }
        let limits = measure::Limits { address_space: None, ..bench.limits };
        let run = measure::finished(&command, limits, bench.options.runs.max(FEWEST_RUNS))?;
        let answers = run.output().split_whitespace().last().unwrap_or_default();
        report::row(&[query.into(), answers.into(), format!("{:.1} ms", run.seconds * 1e3)]);
        times.push(run.seconds);
    }
    let share = times[1] / times[0];
    println!();
    let wanted = format!("`{}` costs under a tenth of the whole closure", QUERIES[1]);
    report::target(share < 0.1, &wanted, &format!("{:.1}%", share * 100.0));
    Ok(())
}

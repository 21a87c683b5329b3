//! Whole programs on every engine: time, peak memory, and how many times faster Finita is.

use anyhow::Result;

use super::comparison::{Measured, compare, ratios};
use super::engine::Engine;
use super::{Bench, chart, kind_inputs, report, workload};

const PEERS: [Engine; 5] = [
    Engine::Souffle,
    Engine::SouffleInterpreted,
    Engine::Ascent,
    Engine::AscentSerial,
    Engine::Duckdb,
];

pub(super) fn run(bench: &Bench) -> Result<()> {
    let mut workloads = workload::all(bench)?;
    let total = workloads.len();
    workloads.retain(|workload| bench.wants(&workload.name));
    if workloads.is_empty() {
        return Ok(());
    }
    let title = format!("{} of {total} workloads", workloads.len());
    let results = compare(bench, &title, &workloads, &PEERS)?;
    let souffle = ratios(&results, Engine::Souffle);
    if souffle.len() == results.len() {
        let mean = report::geometric_mean(&Vec::from_iter(souffle.iter().map(|each| each.1)));
        let wanted = "at least 15× compiled Soufflé by geometric mean";
        report::target(mean >= 15.0, wanted, &format!("{mean:.1}×"));
        memory(&results);
    }
    at_least(3.0, &results, Engine::Souffle);
    PEERS[2..].iter().for_each(|&peer| at_least(1.0, &results, peer));
    let path = bench.scratch().join("performance.svg");
    std::fs::write(
        &path,
        chart::draw(&results, &[Engine::Souffle, Engine::Ascent, Engine::Duckdb]),
    )?;
    println!("\nThe chart is in {}.", path.display());

    workloads.retain(|workload| Engine::BitMatrix.runs(workload));
    if !workloads.is_empty() && bench.engines.contains(&Engine::BitMatrix) {
        let results = compare(bench, "The limit", &workloads, &[Engine::BitMatrix])?;
        at_least(0.5, &results, Engine::BitMatrix);
    }
    Ok(())
}

/// Generated workloads, each for one kind of work.
pub(super) fn kinds(bench: &Bench) -> Result<()> {
    let workloads = kind_inputs::write(&bench.scratch(), |name| bench.wants(name))?;
    if !workloads.is_empty() {
        let results = compare(bench, "Kinds of work", &workloads, &[Engine::Souffle])?;
        at_least(1.0, &results, Engine::Souffle);
    }
    Ok(())
}

/// Doop's points-to analysis, which reads and writes hundreds of megabytes.
pub(super) fn doop(bench: &Bench) -> Result<()> {
    let Some(workload) = bench.wants("doop").then(|| workload::doop(bench)).transpose()?.flatten()
    else {
        return Ok(());
    };
    let results = compare(bench, "Doop, from start to written files", &[workload], &PEERS[..2])?;
    at_least(3.0, &results, Engine::Souffle);
    excess(&results);
    Ok(())
}

fn at_least(wanted: f64, results: &[Measured], engine: Engine) {
    let least = ratios(results, engine).into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
    if let Some((name, ratio)) = least {
        let target = format!("each at least {wanted}× the speed of {engine}");
        report::target(ratio >= wanted, &target, &format!("{ratio:.2}× on {name}"));
    }
}

fn memory(results: &[Measured]) {
    let share = |each: &Measured| Some(each.own().megabytes / each.run(Engine::Souffle)?.megabytes);
    let mean = report::geometric_mean(&Vec::from_iter(results.iter().filter_map(share)));
    report::target(mean <= 0.5, "at most half its memory by geometric mean", &format!("{mean:.2}"));
    excess(results);
}

fn excess(results: &[Measured]) {
    let excess = |each: &Measured| {
        Some((each.own().megabytes - each.run(Engine::Souffle)?.megabytes, each.name.clone()))
    };
    if let Some((most, name)) = results.iter().filter_map(excess).max_by(|a, b| a.0.total_cmp(&b.0))
    {
        let measured = format!("{most:+.0} MB on {name}");
        report::target(most <= 30.0, "never above Soufflé's memory plus 30 MB", &measured);
    }
}

//! What `finita why` costs, beside a plain run of the ontology.

use std::process::Command;

use anyhow::{Context, Result};

use super::engine::Engine;
use super::{Bench, measure, report, workload};

/// So many facts are taken, evenly from the sorted answer.
const FACTS: usize = 8;
const FEWEST_RUNS: u32 = 5;
const MOST_RATIO: f64 = 3.0;

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("proofs") {
        return Ok(());
    }
    let workloads = workload::all(bench)?;
    let ontology = workloads.iter().find(|it| it.name.starts_with("ontology/"));
    let ontology = ontology.context("no workload is an ontology")?;
    let plain = || Engine::Finita.command_for(bench, ontology);
    let answer =
        measure::finished(plain()?.args(["-q", "subclass(c, d), c != d"]), bench.limits, 1)?;
    let (step, mut commands) = (answer.output().lines().count().div_ceil(FACTS), vec![plain()?]);
    let facts = answer.output().lines().step_by(step.max(1)).filter_map(|row| row.split_once('\t'));
    let facts =
        Vec::from_iter(facts.map(|(narrow, broad)| format!("subclass({narrow:?}, {broad:?})")));
    drop(answer);
    for fact in &facts {
        let mut why = Command::new(commands[0].get_program());
        why.arg("why").args(commands[0].get_args()).arg(fact);
        commands.push(why);
    }
    let runs = measure::in_turns(&commands, bench.limits, bench.options.runs.max(FEWEST_RUNS))?;

    let title = format!("Proofs on {}", ontology.name);
    report::header(&title, &["Run", "Lines", "Time", "Ratio"].map(String::from));
    let names =
        ["Plain".to_owned()].into_iter().chain((1..).map(|number| format!("Fact {number}")));
    for (name, run) in names.zip(&runs) {
        let (lines, time) = (
            run.output().lines().count(),
            format!("{:.2} s, {:.0} MB", run.seconds, run.megabytes),
        );
        report::row(&[
            name,
            lines.to_string(),
            time,
            format!("{:.2}×", run.seconds / runs[0].seconds),
        ]);
    }
    let worst = runs[1..].iter().map(|run| run.seconds / runs[0].seconds).fold(0.0, f64::max);
    println!();
    let wanted = format!("each proof takes at most {MOST_RATIO}× the plain run");
    report::target(worst <= MOST_RATIO, &wanted, &format!("at most {worst:.2}×"));
    Ok(())
}

//! How long a three-line program takes, beside Soufflé's interpreter.

use anyhow::{Result, ensure};

use super::engine::Engine;
use super::measure::{self, End, Limits};
use super::{Bench, report};

const PROGRAM: &str = ".decl edge(from: number, to: number)\nedge(1, 2).\n.printsize edge\n";
const RUNS: u32 = 51;

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("startup") {
        return Ok(());
    }
    let program = bench.scratch().join("startup.dl");
    std::fs::write(&program, PROGRAM)?;
    report::header("Start-up", &["Engine".to_owned(), format!("Median of {RUNS} runs")]);
    let milliseconds = |engine: Engine| {
        let command = engine.command(bench, &program, &bench.scratch())?;
        let run = measure::median(&command, Limits { address_space: None, ..bench.limits }, RUNS)?;
        ensure!(run.end == End::Finished("edge\t1\n".into()), "{engine} gave {:?}", run.end);
        report::row(&[engine.to_string(), format!("{:.1} ms", run.seconds * 1e3)]);
        Ok(run.seconds * 1e3)
    };
    let finita = milliseconds(Engine::Finita)?;
    if bench.engines.contains(&Engine::SouffleInterpreted) {
        let souffle = milliseconds(Engine::SouffleInterpreted)?;
        let measured = format!("{finita:.1} ms against {souffle:.1} ms");
        println!();
        report::target(finita <= souffle, "starts no slower than Soufflé's interpreter", &measured);
    }
    Ok(())
}

//! Loads a gigabyte of delimited text beside Soufflé and DuckDB, and a tenth of it.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use super::comparison::by_own_clock;
use super::engine::Engine;
use super::measure::{self, Run};
use super::{Bench, report};

/// So many rows make a gigabyte.
const ROWS: u64 = 16_000_000;
const FEWEST_RUNS: u32 = 3;

const DECLARATION: &str = ".decl sale(id: number, customer: symbol, product: symbol, city: symbol, amount: number, cents: number)
.printsize sale";

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("loading") {
        return Ok(());
    }
    let (large, small) = (facts(bench, ROWS)?, facts(bench, ROWS / 10)?);
    let (plain, table) = (large.join("plain.dl"), large.join("table.dl"));
    std::fs::write(&plain, format!("{DECLARATION} .input sale"))?;
    std::fs::write(&table, format!("{DECLARATION} .input sale(IO=table)"))?;
    let own = |program, facts| Engine::Finita.command(bench, program, facts);
    let mut commands = vec![own(&plain, &large)?, own(&table, &large)?, own(&plain, &small)?];
    commands.extend(bench.engines.contains(&Engine::Duckdb).then(|| duckdb(bench, &large)));
    let mut runs = measure::in_turns(&commands, bench.limits, bench.options.runs.max(FEWEST_RUNS))?;
    let duckdb = runs.drain(3..).next().map(by_own_clock).transpose()?;
    let souffle = bench.engines.contains(&Engine::Souffle).then(|| {
        measure::finished(
            &Engine::Souffle.command(bench, &plain, &large)?,
            bench.limits,
            bench.options.runs,
        )
    });
    let souffle = souffle.transpose()?;

    let size = large.join("sale.facts").metadata()?.len() as f64 / 1e9;
    report::header(
        &format!("Loading {size:.2} GB"),
        &["Run", "Time", "Peak memory"].map(String::from),
    );
    let show = |name: &str, run: &Run, rows: u64| {
        report::row(&[
            name.into(),
            format!("{:.2} s", run.seconds),
            format!("{:.0} MB", run.megabytes),
        ]);
        ensure!(run.output().trim() == format!("sale\t{rows}"), "{name} gave {:?}", run.end);
        Ok(())
    };
    show("Finita", &runs[0], ROWS)?;
    show("Finita, `IO=table`", &runs[1], ROWS)?;
    show("Finita, a tenth of the rows", &runs[2], ROWS / 10)?;
    souffle.iter().try_for_each(|run| show("Soufflé compiled", run, ROWS))?;
    duckdb.iter().try_for_each(|run| show("DuckDB", run, ROWS))?;
    println!();
    if let Some(ratio) = souffle.map(|run| run.seconds / runs[0].seconds) {
        report::target(ratio >= 3.0, "at least 3× as fast as Soufflé", &format!("{ratio:.1}×"));
    }
    if let Some(ratio) = duckdb.map(|run| runs[0].seconds / run.seconds) {
        report::target(ratio <= 1.5, "within 1.5× of DuckDB", &format!("{ratio:.2}×"));
    }
    let (time, memory) = (runs[0].seconds / runs[2].seconds, runs[0].megabytes / runs[2].megabytes);
    let measured = format!("{time:.1}× in time, {memory:.1}× in memory");
    report::target(time.max(memory) <= 11.0, "ten times the rows cost at most 11×", &measured);
    Ok(())
}

/// A folder with `rows` sales: to a customer for every twenty, of 20,000 products, in 500 cities.
fn facts(bench: &Bench, rows: u64) -> Result<PathBuf> {
    let folder = bench.scratch().join(format!("loading/{rows}"));
    let (path, partial) = (folder.join("sale.facts"), folder.join("partial"));
    if !path.exists() {
        std::fs::create_dir_all(&folder)?;
        let (mut file, mut rng) =
            (BufWriter::new(File::create(&partial)?), fastrand::Rng::with_seed(1));
        for id in 0..rows {
            let [customer, product, city, amount, cents] =
                [rows / 20, 20_000, 500, 100, 100_000].map(|most| rng.u64(..most));
            writeln!(
                file,
                "{id}\tcustomer-{customer:07}\tproduct number {product}\tCity {city}\t{amount}\t{cents}"
            )?;
        }
        file.flush()?;
        std::fs::rename(partial, path)?;
    }
    Ok(folder)
}

fn duckdb(bench: &Bench, facts: &Path) -> Command {
    let mut command = Command::new(&bench.options.python);
    command.arg(crate::root().join("benches/duckdb/loading.py")).arg(facts.join("sale.facts"));
    command.arg(bench.options.threads.to_string());
    command
}

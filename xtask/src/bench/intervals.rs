//! Joins and coalesces two tables of intervals beside DuckDB, and at a tenth of the size.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use finita_time::Calendar;

use super::engine::Engine;
use super::measure::{self, Run};
use super::{Bench, report, workload};

const ROWS: usize = 1_000_000;
/// These runs are short, so each is repeated at least this often.
const FEWEST_RUNS: u32 = 7;

/// A type, its first tick, and the mean of the ticks between two starts.
const TYPES: [(&str, i64, i64); 2] = [("date", -300_000, 3), ("datetime", 1_500_000_000, 300)];

/// A title, the peer's name for the task, and its program for the type `T`.
const TASKS: [[&str; 3]; 3] = [
    [
        "Overlap join",
        "overlap",
        r#".decl a, b(id: number, from: T, to: T)
           .input a, b(columns="0:2:3")
           .decl pair(a: number, b: number)
           pair(x, y) :- a(x, f, t), b(y, g, u), f..t concurrent g..u.
           .printsize pair"#,
    ],
    [
        "Join by key",
        "keyed",
        ".decl a, b(id: number, key: number, from: T, to: T)
         .input a, b
         .decl pair(a: number, b: number)
         pair(x, y) :- a(x, k, f, t), b(y, k, g, u), f..t concurrent g..u.
         .printsize pair",
    ],
    [
        "Coalescing",
        "coalesce",
        r#".decl a, b(key: number, from: T, to: T)
           .valid a: from, to
           .valid b: from, to
           .input a, b(columns="1:2:3")
           .printsize a, b"#,
    ],
];

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("intervals") {
        return Ok(());
    }
    let has_duckdb = bench.python_with("duckdb").is_some();
    let columns = ["Task", "Rows out", "Finita", "DuckDB", "Cost of 10× the rows"];
    report::header("Two tables of a million intervals", &columns.map(String::from));
    let (mut worst_ratio, mut worst_growth) = (0.0_f64, 0.0_f64);
    for ty in TYPES {
        let (small, large) = (tables(bench, ty, ROWS / 10)?, tables(bench, ty, ROWS)?);
        for [title, task, text] in TASKS {
            let program = large.join(format!("{task}.dl"));
            std::fs::write(&program, text.replace(": T", &format!(": {}", ty.0)))?;
            let own = |facts| Engine::Finita.command(bench, &program, facts);
            let mut commands = vec![own(&large)?, own(&small)?];
            commands.extend(has_duckdb.then(|| duckdb(bench, [task, ty.0], &large)));
            let runs = in_turns(bench, &commands)?;
            let (own, growth) = (&runs[0], runs[0].seconds / runs[1].seconds);
            let rows: u64 = workload::parse_sizes(own.output().lines())?.values().sum();
            worst_growth = worst_growth.max(growth);
            let mut peer = "not run".to_owned();
            if let Some(run) = runs.get(2) {
                // The peer has its own clock, which leaves out the start of Python.
                let printed = run.output().trim().split_once(' ');
                let (seconds, found) = printed.context("the peer printed no result")?;
                ensure!(found == rows.to_string(), "{title}: {rows} rows, but DuckDB has {found}");
                let seconds: f64 = seconds.parse()?;
                worst_ratio = worst_ratio.max(own.seconds / seconds);
                peer = format!("{seconds:.2} s, {:.0} MB", run.megabytes);
            }
            let name = format!("{title}, `{}`", ty.0);
            report::row(&[name, rows.to_string(), cost(own), peer, format!("{growth:.1}×")]);
        }
    }
    println!();
    if has_duckdb {
        let measured = format!("at most {worst_ratio:.2}× its time");
        report::target(worst_ratio <= 1.0, "no slower than DuckDB", &measured);
    }
    let measured = format!("at most {worst_growth:.1}×");
    report::target(worst_growth <= 13.0, "ten times the rows cost at most 13×", &measured);
    if let Some(terms) = workload::listed_as(bench, "terms")? {
        let command = Engine::Finita.command(bench, &terms.program, &terms.facts)?;
        let run = in_turns(bench, &[command])?.remove(0);
        let sizes = workload::parse_sizes(run.output().lines())?;
        report::target(Some(sizes) == terms.sizes, "`terms` has its sizes", &cost(&run));
    }
    Ok(())
}

/// Writes `a` and `b` in no order, and gives their folder. Time and keys grow with the `rows`, so
/// that what a row overlaps does not: about four others, and less than one of its own key.
fn tables(bench: &Bench, (ty, first, gap): (&str, i64, i64), rows: usize) -> Result<PathBuf> {
    const BURST: i64 = 100;
    let folder = bench.scratch().join(format!("intervals/{ty}-{rows}"));
    std::fs::create_dir_all(&folder)?;
    let calendar = if ty == "date" { Calendar::date() } else { Calendar::datetime() };
    let show = |tick| calendar.display(calendar.at_tick(first + tick).expect("it is before 9999"));
    let mut rng = fastrand::Rng::with_seed(1);
    for name in ["a", "b"] {
        let mut text = String::new();
        for id in 0..rows {
            // Four keys are in use at a time, each for about a hundred rows.
            let from = rng.i64(0..gap * rows as i64);
            let (to, key) = (from + rng.i64(0..4 * gap), from / (4 * BURST * gap) * 4);
            writeln!(text, "{id}\t{}\t{}\t{}", key + rng.i64(0..4), show(from), show(to))?;
        }
        std::fs::write(folder.join(format!("{name}.facts")), text)?;
    }
    Ok(folder)
}

fn duckdb(bench: &Bench, task: [&str; 2], facts: &Path) -> Command {
    let mut command = Command::new(&bench.options.python);
    command.arg(crate::root().join("benches/duckdb/intervals.py")).args(task).arg(facts);
    command.arg(bench.options.threads.to_string());
    command
}

fn in_turns(bench: &Bench, commands: &[Command]) -> Result<Vec<Run>> {
    measure::in_turns(commands, bench.limits, bench.options.runs.max(FEWEST_RUNS))
}

fn cost(run: &Run) -> String {
    format!("{:.2} s, {:.0} MB", run.seconds, run.megabytes)
}

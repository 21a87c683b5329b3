//! What data functions and sets cost, beside the same work with plain relations.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::engine::Engine;
use super::measure::{self, End, Run};
use super::{Bench, report};

const ROWS: usize = 1_000_000;
/// These runs are short, so each is repeated at least this often.
const FEWEST_RUNS: u32 = 9;

/// A name, a program with functions, and the same one with plain relations.
const FUNCTIONS: [[&str; 3]; 3] = [
    [
        "Composition, proved",
        ".function next(x: number): number
         .function label(x: number): number
         .function out(x: number): number
         .input next, label
         out(x) = label(next(next(x))).",
        ".decl next, label, out(x: number, y: number)
         .input next, label
         out(x, v) :- next(x, y), next(y, z), label(z, v).",
    ],
    [
        "Join, checked",
        ".decl next(x: number, y: number)
         .function label(x: number): number
         .function out(x: number): number
         .input next, label
         out(x) = label(y) :- next(x, y).",
        ".decl next, label, out(x: number, y: number)
         .input next, label
         out(x, v) :- next(x, y), label(y, v).",
    ],
    [
        "Recursion, proved",
        ".function next(x: number): number
         .function out(x: number): number
         .input next
         out(x) = x :- next(x) = x.
         out(x) = out(next(x)) :- next(x) != x.",
        ".decl next, out(x: number, y: number)
         .input next
         out(x, x) :- next(x, x).
         out(x, r) :- next(x, y), y != x, out(y, r).",
    ],
];

/// The type of the members, and the number of groups.
const GROUPINGS: [(&str, usize); 4] =
    [("number", 100_000), ("number", 1_000), ("symbol", 100_000), ("symbol", 1_000)];

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("functions") {
        return Ok(());
    }
    let folder = bench.scratch().join("functions");
    std::fs::create_dir_all(&folder)?;
    let mut rng = fastrand::Rng::with_seed(1);
    // A forest, in which each root is its own parent.
    write_rows(&folder, "next", |row| (row, if row % 1000 == 0 { row } else { rng.usize(..row) }))?;
    write_rows(&folder, "label", |row| (row, rng.usize(..ROWS)))?;

    let columns = ["Program", "With functions", "With relations", "Ratio of time, memory"];
    report::header("Functions on a million rows", &columns.map(String::from));
    let mut worst = [0.0_f64; 2];
    for [name, functions, relations] in FUNCTIONS {
        let ratios = compare(bench, &folder, name, [functions, relations])?;
        worst = [0, 1].map(|at| worst[at].max(ratios[at]));
    }
    println!();
    let measured = format!("at most {:.2}× the time and {:.2}× the memory", worst[0], worst[1]);
    report::target(
        worst.iter().all(|&ratio| ratio <= 1.1),
        "within 1.1× of plain relations",
        &measured,
    );

    let columns = ["Members", "Into sets", "Counted", "Ratio of time, memory"];
    report::header("Grouping a million rows", &columns.map(String::from));
    let mut worst = 0.0_f64;
    for (ty, groups) in GROUPINGS {
        write_rows(&folder, "class", |_| (rng.usize(..groups), rng.usize(..ROWS)))?;
        let input = format!(".decl class(x: number, y: {ty})\n.input class\n");
        let sets = format!(
            "{input}.function members(x: number): {{{ty}}}
             .decl out(x: number, all: {{{ty}}})
             y in members(x) :- class(x, y).
             out(x, members(x)) :- class(x, _)."
        );
        let counts = format!(
            "{input}.decl out(x: number, n: number)
             out(x, n) :- class(x, _), n = count : class(x, _)."
        );
        let name = format!("{ty}s in {groups} groups");
        worst = worst.max(compare(bench, &folder, &name, [&sets, &counts])?[0]);
    }
    println!();
    report::target(worst <= 3.0, "within 3× of counting", &format!("at most {worst:.2}× the time"));
    Ok(())
}

fn write_rows(folder: &Path, name: &str, row: impl FnMut(usize) -> (usize, usize)) -> Result<()> {
    let mut text = String::new();
    (0..ROWS).map(row).try_for_each(|(x, y)| writeln!(text, "{x}\t{y}"))?;
    Ok(std::fs::write(folder.join(format!("{name}.facts")), text)?)
}

/// Reports two programs that must agree on the size of `out`, and gives the first's time and memory
/// as multiples of the second's. They take turns, so that a busy machine slows both alike.
fn compare(bench: &Bench, folder: &Path, name: &str, programs: [&str; 2]) -> Result<[f64; 2]> {
    let mut commands = Vec::new();
    for (text, file) in programs.into_iter().zip(["own.dl", "plain.dl"]) {
        std::fs::write(folder.join(file), format!("{text}\n.printsize out\n"))?;
        commands.push(Engine::Finita.command(bench, &folder.join(file), folder)?);
    }
    let mut runs = [Vec::new(), Vec::new()];
    for side in (0..2 * bench.options.runs.max(FEWEST_RUNS) as usize).map(|turn| turn % 2) {
        match measure::median(&commands[side], bench.limits, 1)? {
            run @ Run { end: End::Finished(_), .. } => runs[side].push(run),
            run => bail!("{name}: a run did not finish: {:?}", run.end),
        }
    }
    let [own, plain] = runs.map(|mut runs| {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs.swap_remove(runs.len() / 2)
    });
    ensure!(own.end == plain.end, "{name}: {:?} differs from {:?}", own.end, plain.end);
    let ratios = [own.seconds / plain.seconds, own.megabytes / plain.megabytes];
    let figures = |run: &Run| format!("{:.0} ms, {:.0} MB", run.seconds * 1e3, run.megabytes);
    let ratio = format!("{:.2}×, {:.2}×", ratios[0], ratios[1]);
    report::row(&[name.into(), figures(&own), figures(&plain), ratio]);
    Ok(ratios)
}

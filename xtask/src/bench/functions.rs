//! What data functions and sets cost, beside the same work with plain relations.

use anyhow::Result;

use super::pair::{ROWS, compare, write_rows};
use super::{Bench, report};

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

//! Theories: beside the rules that they are equivalent to, and beside clingo where no rules are.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use fastrand::Rng;

use super::engine::Engine;
use super::measure::{self, End, Run};
use super::pair::{ROWS, compare, write_rows};
use super::{Bench, report};

/// A name, the declarations, a theory, and the same as rules.
const EQUIVALENTS: [[&str; 4]; 3] = [
    [
        "Closure",
        "x: number, y: number",
        "minimal out(x: number, y: number) {
           forall x, y: parent(x, y) -> out(x, y).
           forall x, y, z: out(x, y) & parent(y, z) -> out(x, z).
         }",
        "out(x, y) :- parent(x, y).  out(x, z) :- out(x, y), parent(y, z).",
    ],
    [
        "Join and negation",
        "x: number, y: number",
        "maximal out(x: number, y: number) {
           forall x, y: out(x, y) -> exists z: link(x, z) & parent(z, y).
           forall x, y: parent(x, y) -> !out(x, y).
         }",
        "out(x, y) :- link(x, z), parent(z, y), !parent(x, y).",
    ],
    [
        "For all",
        "x: number",
        "maximal out(x: number) {
           forall x: out(x) -> parent(x, _) & forall y: link(x, y) -> link(y, _).
         }",
        ".decl spoilt(x: number)
         spoilt(x) :- link(x, y), !link(y, _).  out(x) :- parent(x, _), !spoilt(x).",
    ],
];

type Graph = fn(usize) -> Vec<(usize, usize)>;

const GRAPHS: [(&str, Graph); 2] = [("Packages", packages), ("One chain", chain)];

pub(super) fn run(bench: &Bench) -> Result<()> {
    let folder = bench.scratch().join("theories");
    if bench.wants("theories/rules") {
        std::fs::create_dir_all(&folder)?;
        beside_rules(bench, &folder)?;
    }
    if bench.wants("theories/fixpoints") {
        std::fs::create_dir_all(&folder)?;
        fixpoints(bench, &folder)?;
    }
    Ok(())
}

fn beside_rules(bench: &Bench, folder: &Path) -> Result<()> {
    let mut rng = Rng::with_seed(1);
    write_rows(folder, "parent", |row| (row + 1, rng.usize(..=row / 8)))?;
    write_rows(folder, "link", |_| (rng.usize(..ROWS), rng.usize(..ROWS)))?;
    let columns = ["Program", "As a theory", "As rules", "Ratio of time, memory"];
    report::header("Theories on a million rows", &columns.map(String::from));
    let mut worst = 0.0_f64;
    for [name, columns, theory, rules] in EQUIVALENTS {
        let inputs = ".decl parent, link(x: number, y: number)\n.input parent, link";
        let programs = [
            format!("{inputs}\n.theory {theory}"),
            format!("{inputs}\n.decl out({columns})\n{rules}"),
        ];
        worst = worst.max(compare(bench, folder, name, [&programs[0], &programs[1]])?[0]);
    }
    println!();
    report::target(
        worst <= 1.2,
        "within 1.2× of plain rules",
        &format!("at most {worst:.2}× the time"),
    );
    Ok(())
}

fn fixpoints(bench: &Bench, folder: &Path) -> Result<()> {
    let (source, python) = (crate::root().join("benches/theories"), bench.python_with("clingo"));
    let columns = ["Graph", "A million edges", "clingo", "Ten million edges"];
    report::header(
        "Recursion through `forall`, and a greatest fixpoint",
        &columns.map(String::from),
    );
    let (mut leads, mut growth) = (Vec::new(), [0.0_f64; 2]);
    for (name, graph) in GRAPHS {
        let own = |edges: &[(usize, usize)]| {
            let (pkg, needs) = (
                lines(edges, |x| format!("p{x}\n"), |_| "".into()),
                lines(edges, |_| "".into(), |(x, y)| format!("p{x}\tp{y}\n")),
            );
            std::fs::write(folder.join("pkg.facts"), pkg)?;
            std::fs::write(folder.join("needs.facts"), needs)?;
            let command = Engine::Finita.command(bench, &source.join("dependencies.dl"), folder)?;
            measure::finished(&command, bench.limits, bench.options.runs.max(5))
        };
        let edges = graph(ROWS);
        let (small, mut cell) = (own(&edges)?, "–".to_owned());
        if let Some(python) = python {
            let rules = std::fs::read_to_string(source.join("dependencies.lp"))?;
            let facts =
                lines(&edges, |x| format!("pkg(p{x}).\n"), |(x, y)| format!("needs(p{x},p{y}).\n"));
            std::fs::write(folder.join("whole.lp"), format!("%builds loops\n{rules}{facts}"))?;
            let mut command = Command::new(python);
            command
                .arg(crate::root().join("benches/clingo/peer.py"))
                .arg("count")
                .arg(folder.join("whole.lp"));
            let peer = measure::median(&command, bench.limits, bench.options.runs)?;
            let over = if peer.end == End::TimedOut { ">" } else { "" };
            ensure!(
                !over.is_empty() || peer.end == small.end,
                "{name}: clingo gave {:?}",
                peer.end
            );
            leads.push(peer.seconds / small.seconds);
            cell = format!("{over}{}, {over}{:.1}×", figures(&peer), peer.seconds / small.seconds);
        }
        let large = own(&graph(10 * ROWS))?;
        let ratios = [large.seconds / small.seconds, large.megabytes / small.megabytes];
        growth = [0, 1].map(|at| growth[at].max(ratios[at]));
        let larger = format!("{}, {:.1}×, {:.1}×", figures(&large), ratios[0], ratios[1]);
        report::row(&[name.into(), figures(&small), cell, larger]);
    }
    println!();
    if let Some(least) = leads.into_iter().reduce(f64::min) {
        report::target(least >= 10.0, "at least 10× clingo", &format!("at least {least:.1}×"));
    }
    let measured = format!("at most {:.1}× the time and {:.1}× the memory", growth[0], growth[1]);
    report::target(
        growth.iter().all(|&it| it <= 12.0),
        "ten times the edges cost at most 12×",
        &measured,
    );
    Ok(())
}

/// Each package needs ten earlier ones, but for one in a hundred, which needs a later one too.
fn packages(edges: usize) -> Vec<(usize, usize)> {
    let (mut rng, count) = (Rng::with_seed(1), edges / 10);
    let edge = |edge: usize| {
        let from = 1 + edge / 10;
        (
            from,
            if from > count / 2 && edge.is_multiple_of(1000) {
                rng.usize(from..=count)
            } else {
                rng.usize(..from)
            },
        )
    };
    (0..edges).map(edge).collect()
}

/// Half of it leads to an end, and half to a loop, so each answer is found a step at a time.
fn chain(edges: usize) -> Vec<(usize, usize)> {
    (1..=edges).map(|from| (from, if from == edges / 2 { from } else { from - 1 })).collect()
}

/// A line for each node, and then one for each edge.
fn lines(
    edges: &[(usize, usize)],
    node: fn(usize) -> String,
    edge: fn((usize, usize)) -> String,
) -> String {
    let last = edges.last().map_or(0, |edge| edge.0);
    (0..=last).map(node).chain(edges.iter().copied().map(edge)).collect()
}

fn figures(run: &Run) -> String {
    format!("{:.2} s, {:.0} MB", run.seconds, run.megabytes)
}

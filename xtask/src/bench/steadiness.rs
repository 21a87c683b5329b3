//! How Finita's time answers to the order of bodies, a second thread, and ten times the input.

use std::fmt::Write;
use std::process::Command;

use anyhow::{Result, ensure};
use fastrand::Rng;
use finita_syntax::{SyntaxKind, SyntaxNode};

use super::engine::Engine;
use super::workload::{self, Sizes, Workload, parse_sizes};
use super::{Bench, kind_inputs, measure, report};

const SHUFFLES: u64 = 3;
const COPIES: u64 = 10;
const FEWEST_RUNS: u32 = 3;

pub(super) fn run(bench: &Bench) -> Result<()> {
    if !bench.wants("steadiness") {
        return Ok(());
    }
    let mut workloads = workload::all(bench)?;
    // Only in these is every value a name, so that copies of the input do not meet.
    let copied = workloads.len();
    workloads.extend(workload::doop(bench)?);
    workloads.extend(kind_inputs::write(&bench.scratch(), |_| true)?);
    let columns = ["Workload", "Shuffled bodies", "One thread", "Two threads", "10× the input"];
    report::header("Steadiness", &columns.map(String::from));
    let mut figures = [const { Vec::new() }; 3];
    for (at, workload) in workloads.iter().enumerate() {
        let command =
            |workload: &Workload, threads| Engine::Finita.command_on(bench, workload, threads);
        let mut commands = vec![command(workload, 2)?, command(workload, 1)?];
        for seed in 0..SHUFFLES {
            commands.push(command(&shuffled(bench, workload, seed)?, 2)?);
        }
        let same = commands.len();
        if at < copied {
            commands.push(command(&multiplied(bench, workload)?, 2)?);
        }
        let seconds = time(bench, &commands, same)?;
        let change = |time: &f64| (time / seconds[0]).max(seconds[0] / time);
        let shuffling = seconds[2..same].iter().map(change).fold(1.0, f64::max);
        let (gain, growth) = (seconds[1] / seconds[0], seconds.get(same).map(|it| it / seconds[0]));
        report::row(&[
            workload.name.clone(),
            format!("{shuffling:.2}×"),
            format!("{:.2} s", seconds[1]),
            format!("{:.2} s, {gain:.2}×", seconds[0]),
            growth.map_or("–".into(), |growth| format!("{growth:.1}×")),
        ]);
        let own = [Some(shuffling), (seconds[1] > 1.0).then_some(gain), growth];
        for (all, figure) in figures.iter_mut().zip(own) {
            all.extend(figure.map(|figure| (figure, &workload.name)));
        }
    }
    println!();
    figures.iter_mut().for_each(|all| all.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let judge = |worst: Option<&(f64, &String)>, is_met: fn(f64) -> bool, wanted| {
        if let Some((figure, name)) = worst {
            report::target(is_met(*figure), wanted, &format!("{figure:.2}× on {name}"));
        }
    };
    judge(figures[0].last(), |it| it <= 1.5, "shuffling changes no time by more than 1.5×");
    judge(figures[1].first(), |it| it >= 1.6, "two threads give 1.6× on runs over a second");
    judge(figures[2].last(), |it| it <= 12.0, "ten times the input costs at most 12×");
    Ok(())
}

/// The seconds of each command. The first `same` must print the same sizes, and the rest
/// [`COPIES`] times those.
fn time(bench: &Bench, commands: &[Command], same: usize) -> Result<Vec<f64>> {
    let runs = measure::in_turns(commands, bench.limits, bench.options.runs.max(FEWEST_RUNS))?;
    let first = parse_sizes(runs[0].output().lines())?;
    for (at, (run, command)) in runs.iter().zip(commands).enumerate() {
        let factor = if at < same { 1 } else { COPIES };
        let expected: Sizes =
            first.iter().map(|(name, size)| (name.clone(), size * factor)).collect();
        let sizes = parse_sizes(run.output().lines())?;
        ensure!(sizes == expected, "{command:?} gave {sizes:?}, not {expected:?}");
    }
    Ok(runs.iter().map(|run| run.seconds).collect())
}

fn shuffled(bench: &Bench, workload: &Workload, seed: u64) -> Result<Workload> {
    let root = finita_syntax::parse(&std::fs::read_to_string(&workload.program)?).root();
    let program = bench.scratch().join(format!("shuffled-{seed}.dl"));
    std::fs::write(&program, shuffle(&root, &mut Rng::with_seed(seed)))?;
    Ok(Workload { program, ..workload.clone() })
}

/// The text of `node`, with the literals of each conjunction in a random order.
fn shuffle(node: &SyntaxNode, rng: &mut Rng) -> String {
    let mut children = Vec::from_iter(node.children().map(|child| shuffle(&child, rng)));
    if node.kind() == SyntaxKind::Conjunction {
        rng.shuffle(&mut children);
    }
    let mut children = children.into_iter();
    let parts = node.children_with_tokens().map(|part| part.into_token());
    parts.filter_map(|token| token.map(|it| it.to_string()).or_else(|| children.next())).collect()
}

/// The workload on [`COPIES`] copies of its input that have no value in common.
fn multiplied(bench: &Bench, workload: &Workload) -> Result<Workload> {
    let facts = bench.scratch().join("facts/copies").join(&workload.name);
    std::fs::create_dir_all(&facts)?;
    let mut files = Vec::new();
    for entry in std::fs::read_dir(&workload.facts)? {
        let entry = entry?;
        files.push((facts.join(entry.file_name()), std::fs::read_to_string(entry.path())?));
    }
    let fields = files.iter().flat_map(|(_, text)| text.split(['\t', '\n']));
    let stride = 1 + fields.filter_map(|field| field.parse::<u64>().ok()).max().unwrap_or(0);
    for (path, text) in files {
        let mut copies = String::new();
        for copy in 0..COPIES {
            for field in text.split_inclusive(['\t', '\n']) {
                let (value, end) = field.split_at(field.trim_end_matches(['\t', '\n']).len());
                match value.parse::<u64>() {
                    Ok(number) => write!(copies, "{}{end}", number + copy * stride)?,
                    Err(_) => write!(copies, "{value}/{copy}{end}")?,
                }
            }
        }
        std::fs::write(path, copies)?;
    }
    Ok(Workload { facts, ..workload.clone() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffling_moves_whole_literals_within_their_conjunctions() {
        let root = finita_syntax::parse("p(n) :- q(1, 2), n = count : { a(x), b(x) }.").root();
        let texts = (0..40).map(|seed| shuffle(&root, &mut Rng::with_seed(seed)));
        assert_eq!(
            Vec::from_iter(std::collections::BTreeSet::from_iter(texts)),
            [
                "p(n) :- n = count : { a(x), b(x) }, q(1, 2).",
                "p(n) :- n = count : { b(x), a(x) }, q(1, 2).",
                "p(n) :- q(1, 2), n = count : { a(x), b(x) }.",
                "p(n) :- q(1, 2), n = count : { b(x), a(x) }.",
            ]
        );
    }
}

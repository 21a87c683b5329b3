//! What `finite` adds to `check`, and the warning about it to `run`, on generated programs.

#![expect(clippy::print_stdout, reason = "the table is the result")]

use std::hint::black_box;
use std::time::Instant;

use finita_db::{Compiler, Property};

const RULES: usize = 10_000;
const RUNS: usize = 9;

fn main() {
    println!("\n## Finiteness of {RULES} rules, median of {RUNS} runs\n");
    println!("| Program | `check` without it | `finite` | Share | The warning of `run` |");
    println!("|---|---|---|---|---|");
    let share = row("no arithmetic", &program(usize::MAX));
    row("a counter in 1 of 20 relations", &program(20));
    let outcome = if share < 20.0 { "pass" } else { "MISS" };
    println!("\n- {outcome}: `finite` adds under 20% to `check` without arithmetic ({share:.1}%)");
}

/// Prints the times for `text`, and gives the share of `finite` in percent.
fn row(name: &str, text: &str) -> f64 {
    let runs: Vec<_> = (0..RUNS).map(|_| times(text)).collect();
    let [check, finite, warning] = [0, 1, 2].map(|part| {
        let mut times: Vec<_> = runs.iter().map(|run| run[part]).collect();
        times.sort_by(f64::total_cmp);
        times[RUNS / 2]
    });
    let share = 100.0 * finite / check;
    println!("| {name} | {check:.1} ms | {finite:.1} ms | {share:.1}% | {warning:.1} ms |");
    share
}

fn times(text: &str) -> [f64; 3] {
    let mut compiler = Compiler::new();
    compiler.set_source("generated.dl", text);
    let time = |work: &dyn Fn()| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64() * 1e3
    };
    [
        time(&|| assert!(compiler.diagnostics().is_empty() && compiler.shared_program().is_some())),
        time(&|| _ = black_box(compiler.verdicts(&[Property::Finite, Property::TermBounded]))),
        time(&|| assert!(compiler.runaway_warning().is_none())),
    ]
}

/// Relations of four rules each, which join earlier ones, recur and negate. The last rule of one
/// relation in every `spacing` counts.
fn program(spacing: usize) -> String {
    let mut random = fastrand::Rng::with_seed(0);
    let mut text = ".decl r0(a: number, b: number, c: symbol)\n.input r0\n".to_owned();
    for own in 1..=RULES / 4 {
        let [p, q, r, s] = [(); 4].map(|()| random.usize(own.saturating_sub(50)..own));
        let (last, guard) = if own % spacing == 0 { ("y + 1", ", y < 100") } else { ("y", "") };
        text += &format!(
            ".decl r{own}(a: number, b: number, c: symbol)
             r{own}(x, y, s) :- r{p}(x, y, s).
             r{own}(x, z, s) :- r{q}(x, y, s), r{r}(y, z, _), x != z.
             r{own}(x, z, s) :- r{own}(x, y, s), r{p}(y, z, s), !r{s}(x, z, s).
             r{own}(x, {last}, s) :- r{own}(x, y, _), r{s}(x, _, s){guard}.\n"
        );
    }
    text + &format!(".output r{}\n", RULES / 4)
}

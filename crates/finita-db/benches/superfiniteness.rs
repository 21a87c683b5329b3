//! The time of the polynomial methods beside that of normal-form deduction, as a Markdown table.

#![expect(clippy::print_stdout, reason = "the table is the result")]

use std::time::Instant;

use finita_analysis::superfiniteness::{Budget, Decision, Methods, Prover};
use finita_db::Compiler;
use finita_testkit::{Family, wide_program};

const SIZES: [(usize, usize); 7] =
    [(4, 4), (8, 16), (16, 16), (24, 64), (32, 250), (64, 1000), (128, 1000)];

/// What the polynomial methods have to decide.
const TARGET: (usize, usize) = (64, 1000);

fn main() {
    // `cargo test --all-targets` runs this too, unoptimised and without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    println!("\n## Superfiniteness\n");
    println!("| Family | Arity | Rules | Compositional | Question | Fast methods | Deduction |");
    println!("|---|---|---|---|---|---|---|");
    let mut is_met = true;
    for family in [Family::Tracks, Family::Shuffle, Family::Sirup] {
        for (arity, rules) in SIZES {
            is_met &= rows(family, arity, rules) || (arity, rules) != TARGET;
        }
    }
    let (outcome, (arity, rules)) = (if is_met { "pass" } else { "MISS" }, TARGET);
    println!("\n- {outcome}: the fast methods decide arity {arity} with {rules} rules");
}

/// Prints a row for each question. True if the fast methods decide them all.
fn rows(family: Family, arity: usize, rules: usize) -> bool {
    let mut compiler = Compiler::new();
    compiler.set_source("wide.dl", wide_program(family, arity, rules));
    let program = compiler.program().expect("a generated program compiles");
    let relation = program.schema.find("p").expect("it defines `p`");
    let prover = || Prover::new(&program, Budget::default());
    let compositional = timed(|| {
        let graph = prover().avf_graph(relation).expect("it is linear");
        if graph.alternating_path().is_none() { "yes" } else { "no" }.into()
    });
    let mut is_decided = true;
    for question in program.constraints.iter().filter(|each| each.relation == relation) {
        let [fast, deduction] = [Methods::Fast, Methods::Deduction].map(|methods| {
            timed(|| match prover().restrict(methods).decide(question) {
                Decision::Yes(method) => format!("yes by {}", method.name()),
                Decision::No(method, _) => format!("no by {}", method.name()),
                Decision::Unknown(_) => {
                    is_decided &= methods != Methods::Fast;
                    "unknown".into()
                }
            })
        });
        let question = program.schema.display_constraint(question);
        println!(
            "| {family:?} | {arity} | {rules} | {compositional} | `{question}` | {fast} | {deduction} |"
        );
    }
    is_decided
}

fn timed(work: impl FnOnce() -> String) -> String {
    let started = Instant::now();
    let result = work();
    format!("{result}, {:.2} ms", started.elapsed().as_secs_f64() * 1e3)
}

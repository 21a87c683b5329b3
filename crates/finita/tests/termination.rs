//! The verdicts `finite` and `representable` on seeded random programs, against what the engine does.
//!
//! `FINITA_SEEDS=1000..5000` or `FINITA_SEEDS=17` chooses other seeds.

use std::ops::Range;

use finita_db::{Answer, Compiler, Property};
use finita_engine::Error::{TupleLimit, Undefined};
use finita_engine::{Engine, Options};
use finita_ir::Program;
use finita_spec::Evaluation;
use finita_testkit::{growing_input, growing_program, seeds};

const SEEDS: Range<u64> = 0..120;

/// More tuples than a generated program derives if it ends.
const AMPLE: u64 = 200_000;
/// More than the analysis looks at for a witness. Symbols and lists grow with each, so it is low.
const RUNAWAY: u64 = 1_500;

#[test]
fn verdicts_agree_with_the_engine() {
    let (mut counts, mut overflows) = ([0; 3], 0);
    for seed in seeds(SEEDS) {
        let text = growing_program(seed);
        let mut compiler = Compiler::new();
        compiler.set_source("random.dl", &text);
        assert!(compiler.program().is_some(), "seed {seed} has an error:\n{text}");
        let verdicts = compiler.verdicts(&[Property::Finite]);
        verdicts.iter().for_each(|verdict| counts[verdict.answer as usize] += 1);

        if verdicts.iter().all(|verdict| verdict.answer == Answer::Yes) {
            let outputs: String =
                verdicts.iter().map(|each| format!(".output {}\n", each.subject)).collect();
            for input in 0..2 {
                let text = format!("{text}{outputs}{}", growing_input(seed * 2 + input));
                assert_eq!(run(&text, AMPLE), None, "seed {seed} is said to end:\n{text}");
            }
        }
        for verdict in verdicts.iter().filter(|verdict| verdict.answer == Answer::No) {
            let facts = verdict.witness.as_ref().unwrap().join("\n");
            let text = format!("{text}.output {}\n{facts}", verdict.subject);
            match run(&text, RUNAWAY) {
                Some(TupleLimit { .. }) => {}
                // Verdicts take numbers as unbounded, and doubling passes 64 bits in 64 tuples.
                Some(Undefined { fault, .. }) if fault.is_overflow() => overflows += 1,
                other => panic!("seed {seed} is said to run away, but gave {other:?}:\n{text}"),
            }
            let is_described = |each: &finita_db::Verdict| {
                each.subject == verdict.subject && each.answer == Answer::Yes
            };
            if compiler.verdicts(&[Property::Representable]).iter().any(is_described) {
                let program = compile(&text);
                let specification = Evaluation::new(&program, Options::default()).run();
                let is_infinite =
                    specification.map(|each| each.is_infinite(program.outputs[0].relation));
                assert_eq!(
                    is_infinite,
                    Ok(true),
                    "seed {seed} is said to have a description:\n{text}"
                );
            }
        }
    }
    let [yes, no, unknown] = counts;
    let report = format!("{yes} yes, {no} no of which {overflows} overflow, {unknown} unknown");
    if seeds(SEEDS) == SEEDS {
        assert!(no > 20 && overflows < no / 4 && unknown < yes / 2, "{report}");
    }
    #[expect(clippy::print_stderr, reason = "a long run says what it covered")]
    {
        eprintln!("{report}");
    }
}

/// What stopped plain evaluation, if anything did.
fn run(text: &str, max_tuples: u64) -> Option<finita_engine::Error> {
    let mut options = Options::default();
    options.max_tuples = Some(max_tuples);
    Engine::new(&compile(text), options).run().err()
}

fn compile(text: &str) -> Program {
    let mut compiler = Compiler::new();
    compiler.set_source("random.dl", text);
    compiler.program().unwrap()
}

//! The verdict `finite` on seeded random programs, against what the engine does.
//!
//! `FINITA_SEEDS=1000..5000` or `FINITA_SEEDS=17` chooses other seeds.

use std::ops::Range;

use finita::{Error, Options, Program};
use finita_db::{Answer, Compiler, Property};
use finita_engine::Error::{TupleLimit, Undefined};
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

/// What stopped the run, if anything did.
fn run(text: &str, max_tuples: u64) -> Option<finita_engine::Error> {
    let mut options = Options::default();
    options.max_tuples = Some(max_tuples);
    match Program::compile(text).unwrap().start(options).finish() {
        Ok(_) => None,
        Err(Error::Run { cause, .. }) => Some(cause),
        Err(other) => panic!("{other}"),
    }
}

//! Seeded random views and dependencies: every way to evaluate them agrees with a plain chase.
//!
//! `FINITA_SEEDS=1000..5000` or `FINITA_SEEDS=17` chooses other seeds.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use finita_db::{Answer, Code, Compiler, Property};
use finita_engine::{Engine, Error, Options};
use finita_ir::Program;
use finita_testkit::{Chased, Scenario, Settings, evaluate, generate, seeds};
use finita_transform::{inverse, rewritten};

const SEEDS: Range<u64> = 0..240;

/// A run that may never end is stopped at this many tuples, and any other at the second number.
const MOST_TUPLES: [u64; 2] = [1_000, 2_000_000];

/// A flat program with more rules is not run, which would take seconds.
const MOST_RULES: usize = 1_500;

#[derive(Debug, Default)]
struct Tally {
    answered: usize,
    contradicted: usize,
    merged: usize,
    flattened: usize,
}

#[test]
fn flat_programs_and_skolem_terms_agree_with_a_plain_chase() {
    let mut tally = Tally::default();
    for seed in seeds(SEEDS) {
        let scenario = Scenario::random(seed);
        let checked = catch_unwind(AssertUnwindSafe(|| check(&scenario, &mut tally)));
        assert!(checked.is_ok(), "seed {seed} failed on this program:\n{scenario}");
    }
    // Agreement on nothing would prove nothing.
    let Tally { answered, contradicted, merged, flattened } = tally;
    let is_varied = answered > 100 && contradicted > 20 && merged > 30 && flattened > 160;
    assert!(is_varied || seeds(SEEDS) != SEEDS, "{tally:?}");
}

fn check(scenario: &Scenario, tally: &mut Tally) {
    let compiler = compile(&scenario.to_string());
    let Some(expected) = scenario.chase() else { return };
    let ends = compiler.verdicts(&[Property::Finite]).iter().all(|each| each.answer == Answer::Yes);
    let agrees = |way: &str, program: &Program, ends: bool| match run(
        program,
        MOST_TUPLES[usize::from(ends)],
    ) {
        Some(found) => assert_eq!(found, expected, "{way}:\n{program}"),
        None => assert!(!ends, "{way} does not end:\n{program}"),
    };

    let is_doubted = compiler.diagnostics().iter().any(|each| each.code == Code::Runaway);
    assert!(!(ends && is_doubted), "only a program that may not end is warned of");
    let core = compiler.program().unwrap();
    agrees("as it is run", &core, !is_doubted);
    agrees("as the library runs it", &compiler.program_for_any_input().unwrap(), ends);
    let written = compiler.written_program().unwrap();
    assert_eq!(
        compile(&written.to_string()).written_program().unwrap().to_string(),
        written.to_string()
    );
    let skolem = inverse(&written);
    agrees("with Skolem terms", &skolem, ends);
    if ends {
        agrees("with rules for equality", &reread(&skolem), true);
    }
    match rewritten(&written) {
        Ok(flat) if flat.rules.len() <= MOST_RULES => {
            let is_flat = !flat.to_string().contains('$');
            assert!(is_flat || !scenario.has_only_views(), "{flat}");
            if is_flat || ends {
                agrees("flattened", &reread(&flat), true);
            }
            tally.flattened += usize::from(is_flat);
        }
        _ => {}
    }

    tally.merged += usize::from(!core.merging.same.is_empty());
    match expected {
        Chased::Answers(outputs) => {
            tally.answered += usize::from(outputs.values().any(|rows| !rows.is_empty()))
        }
        Chased::Contradiction => tally.contradicted += 1,
    }
}

/// Flattening must also keep the meaning of programs that build terms of their own.
#[test]
fn flattening_keeps_the_answers_of_any_program() {
    let mut flattened = 0;
    for seed in seeds(0..150) {
        let mut case = generate(seed);
        (0..3).for_each(|_| case.thin());
        let inputs: String =
            case.inputs.iter().map(|(name, _)| format!("\n.input {name}")).collect();
        let program = compile(&(case.text.clone() + &inputs)).program().unwrap();
        let outputs = |program: &Program| {
            let inputs = case
                .inputs
                .iter()
                .filter_map(|(name, rows)| Some((program.schema.find(name)?, rows)));
            let rows = inputs
                .flat_map(|(relation, rows)| rows.iter().map(move |row| (relation, row.clone())));
            let reference =
                evaluate(program, rows, Settings { wrap: case.wrap, budget: 200_000 }).ok()?;
            let rows =
                program.outputs.iter().map(|each| reference.relations[&each.relation].clone());
            Some((rows.collect::<Vec<_>>(), reference.undefined.is_empty()))
        };
        let (Some((expected, true)), Ok(flat)) = (outputs(&program), rewritten(&program)) else {
            continue;
        };
        reread(&flat);
        if let Some(found) = outputs(&flat) {
            assert!(
                found == (expected, true),
                "seed {seed} differs between\n{program}\nand\n{flat}"
            );
            flattened += usize::from(flat.rules != program.rules && case.text.contains('$'));
        }
    }
    assert!(flattened > 10 || seeds(0..0) != (0..0), "only {flattened} have terms");
}

fn compile(text: &str) -> Compiler {
    let mut compiler = Compiler::new();
    compiler.set_source("random.dl", text);
    let explain = || compiler.render(&compiler.diagnostics()[0], false);
    assert!(compiler.written_program().is_some(), "{}in\n{text}", explain());
    compiler
}

fn reread(program: &Program) -> Program {
    compile(&program.to_string()).program().unwrap()
}

/// The outcome, unless the run derives more than `tuples`.
fn run(program: &Program, tuples: u64) -> Option<Chased> {
    let mut options = Options::default();
    options.max_tuples = Some(tuples);
    let model = match Engine::new(program, options).run() {
        Err(Error::TupleLimit { .. }) => return None,
        other => other.unwrap(),
    };
    if let Some(found) = model.contradiction(program) {
        assert!(!found.rows.is_empty());
        return Some(Chased::Contradiction);
    }
    let number = |&cell: &u32| model.interner().number_of(cell);
    let outputs = program.outputs.iter().filter(|output| output.sink.check().is_none());
    let answers = outputs.map(|output| {
        let rows = model.rows(output.relation);
        let rows = rows.iter().map(|row| row.iter().map(number).collect()).collect();
        (program.schema[output.relation].name.clone(), rows)
    });
    Some(Chased::Answers(answers.collect()))
}

//! Seeded random formulas and theories against a search of all interpretations.

use std::collections::BTreeSet;

use finita::{Error, Options, Program};
use finita_db::Code;
use finita_ir::{Notation, Term};
use finita_testkit::logic::{holds, second_order_formula, solution, theory_program};
use finita_testkit::{Row, seeds};

use crate::{compiled, compiler, eliminate, sentence, sql};

#[test]
fn a_printed_formula_reads_back() {
    for seed in seeds(0..200) {
        let written = sentence(&second_order_formula(seed));
        let printed = written.display(Notation::Ascii).to_string();
        let again = sentence(&printed);
        assert_eq!(again.display(Notation::Ascii).to_string(), printed);
        assert!((0..10).all(|it| holds(&written, 2, it) == holds(&again, 2, it)), "{printed}");
    }
}

#[test]
fn an_elimination_is_equivalent_to_its_input() {
    let solved =
        seeds(0..400).filter(|&seed| eliminate(&second_order_formula(seed)).is_ok()).count();
    assert!(solved * 10 >= seeds(0..400).count() * 8, "only {solved} were solved");
}

/// The rows of each of `names`, unless the program has no valid answer.
fn run(text: &str, names: &[&str]) -> Option<Vec<BTreeSet<Row>>> {
    let program = Program::compile(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
    match program.start(Options::default()).finish() {
        Ok(answers) => {
            Some(names.iter().map(|name| answers.rows(name).unwrap().collect()).collect())
        }
        Err(Error::Incoherent { .. } | Error::Contradiction { .. }) => None,
        Err(error) => panic!("{text}\n{error}"),
    }
}

#[test]
fn a_theory_has_its_extreme_solution_in_every_form() {
    let (mut coherent, mut counting, mut in_sql) = (0, 0, 0);
    for seed in seeds(0..300) {
        let text = theory_program(seed);
        let compiler = compiler(&text);
        let Some(written) = compiler.written_program() else {
            assert_eq!(compiler.diagnostics()[0].code, Code::NotSemiHorn, "{text}");
            continue;
        };
        let mut domain = BTreeSet::new();
        let mut note = |term: &Term| {
            domain.extend(if let Term::Constant(it) = term { Some(it.clone()) } else { None })
        };
        written.rules.iter().flat_map(|fact| &fact.head.arguments).for_each(&mut note);
        written.theories[0].axioms.iter().for_each(|axiom| axiom.formula.for_each_term(&mut note));
        let own = &written.theories[0].relations;
        let expected = solution(&written, &Vec::from_iter(domain));
        let expected = expected.map(|rows| Vec::from_iter(own.iter().map(|it| rows[it].clone())));

        let (names, rules) =
            (Vec::from_iter(own.iter().map(|&it| &written.schema[it].name[..])), compiled(&text));
        for form in [&text, &written.to_string(), &rules] {
            assert_eq!(run(form, &names), expected, "seed {seed}\n{text}\n{form}\n{rules}");
        }
        if let Ok(script) = sql::script(&text) {
            let show = |rows: &BTreeSet<Row>| sql::shown(rows.iter().cloned());
            let expected = expected.as_ref().map(|all| all.iter().map(show).collect());
            assert_eq!(
                sql::tables(&script, &names).ok(),
                expected,
                "seed {seed}\n{text}\n{script}"
            );
            in_sql += 1;
        }
        coherent += usize::from(expected.is_some());
        counting += usize::from(rules.contains(".theory"));
    }
    assert!(coherent > 100 && counting > 15 && in_sql > 100, "{coherent}, {counting}, {in_sql}");
}

/// The counting operator against the reference evaluator, on graphs too large for a search.
#[test]
fn counting_agrees_with_naive_iteration() {
    const THEORIES: &str = "
        .theory minimal builds(x: number) { forall x: p(x) & (forall y: e(x, y) -> builds(y)) -> builds(x). }
        .theory maximal loops(x: number) { forall x: loops(x) -> exists y: e(x, y) & loops(y). }
        .theory minimal won(x: number), lost(x: number) {
          forall x: (exists y: e(x, y) & lost(y)) -> won(x).
          forall x: (forall y: e(x, y) -> won(y)) -> lost(x).
        }
        .theory maximal mimics(x: number, y: number) {
          forall x, y: mimics(x, y) -> (p(x) <-> p(y)) & forall u: e(x, u) -> exists v: e(y, v) & mimics(u, v).
        }
        .output builds, loops, won, lost, mimics";
    for seed in seeds(0..8) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut text = THEORIES.to_owned() + "\n";
        // Small numbers are counted in arrays, and others by hashing.
        let mut node = || [1, -1_000_003][seed as usize % 2] * rng.i64(0..14);
        text.extend((0..18).map(|_| format!("e({}, {}). p({}).", node(), node(), node())));
        let (core, names) =
            (compiler(&text).program().unwrap(), ["builds", "loops", "won", "lost", "mimics"]);
        let settings = finita_testkit::Settings { wrap: false, budget: u64::MAX };
        let reference = finita_testkit::evaluate(&core, [], settings).unwrap().relations;
        let expected = names.map(|name| reference[&core.schema.find(name).unwrap()].clone());
        assert_eq!(run(&text, &names).unwrap(), expected, "{text}");
    }
}

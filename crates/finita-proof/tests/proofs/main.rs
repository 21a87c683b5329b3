//! Proofs and failed derivations on seeded random programs.

mod checker;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use checker::{Checker, Fact, height};
use fastrand::Rng;
use finita_db::Compiler;
use finita_engine::Options;
use finita_ir::{Program, Value};
use finita_proof::{Explanation, Ground, Why, WhyNot};
use finita_spec::Evaluation;
use finita_testkit::logic::theory_program;
use finita_testkit::{Chased, Scenario, generate, mixed_program, seeds};

struct Subject {
    compiler: Compiler,
    options: Options,
}

impl Subject {
    fn new(text: &str, wrap: bool) -> Self {
        let (mut compiler, mut options) = (Compiler::new(), Options::default());
        compiler.set_source("p.dl", text);
        options.wrap = wrap;
        for (index, name) in ["join", "meet"].into_iter().enumerate() {
            options
                .functors
                .register(name, move |values| Ok(finita_testkit::functor(index, values)));
        }
        Subject { compiler, options }
    }

    fn asked(&mut self, fact: &str) -> std::sync::Arc<Program> {
        self.compiler.set_queries(&[fact.to_owned()]);
        self.compiler
            .written_program()
            .unwrap_or_else(|| panic!("{:?}", self.compiler.diagnostics()))
    }

    /// The answer of an ordinary run, unless the data contradict the program.
    fn holds(&mut self, fact: &str) -> Option<bool> {
        self.asked(fact);
        let program = self.compiler.program().unwrap();
        let result = Evaluation::new(&program, self.options.clone()).run().ok()?;
        let holds = result.len(program.outputs[0].relation) != Ok(0);
        result.model().contradiction(&program).is_none().then_some(holds)
    }

    fn why(&mut self, fact: &str, folds: bool) -> Option<Explanation> {
        let why = Why::new(&self.asked(fact));
        let why = if folds { why } else { why.unfolded() };
        let why = if fact.len().is_multiple_of(2) { why } else { why.narrowed_after(0) };
        let mut settled = Evaluation::new(why.program(), self.options.clone()).run().unwrap();
        why.prove(&mut settled, &self.options).unwrap()
    }

    /// Whether it finds that the fact does not hold. Then each rule that it tried must end in a failure.
    fn refutes(&mut self, fact: &str) -> bool {
        let why_not = WhyNot::new(&self.asked(fact));
        let restricted = self.compiler.restricted(why_not.program());
        let program = restricted.as_ref().unwrap_or(why_not.program());
        let result = Evaluation::new(program, self.options.clone()).run().unwrap();
        let Some(attempts) = why_not.explain(&result).unwrap() else { return false };
        for line in &attempts.lines {
            let last = line.children.last().map(|&it| attempts.lines[it].ground);
            match line.ground {
                Ground::Tried(_) => {
                    assert!(matches!(last, Some(Ground::Fails { .. })), "{attempts:#?}")
                }
                Ground::Dropped(_) => {
                    assert!(program.schema.has_selective(), "{fact}: {attempts:#?}")
                }
                _ => {}
            }
        }
        true
    }
}

fn for_each_seed(usual: u64, text: impl Fn(u64) -> String, mut test: impl FnMut(u64, &str)) {
    for seed in seeds(0..usual) {
        let text = text(seed);
        let outcome = catch_unwind(AssertUnwindSafe(|| test(seed, &text)));
        assert!(outcome.is_ok(), "seed {seed} failed on this program:\n{text}");
    }
}

/// A fact with one column taken from another, if a query can say it and it does not hold.
fn near_miss(facts: &[&Fact], checker: &Checker, random: &mut Rng) -> Option<Fact> {
    let mut fact = (*random.choice(facts)?).clone();
    let other = random.choice(Vec::from_iter(facts.iter().filter(|it| it.0 == fact.0)))?;
    let column = random.choice(0..fact.1.len())?;
    fact.1[column] = other.1[column].clone();
    Some(fact).filter(|fact| !checker.model.contains(fact))
}

fn written_facts<'a>(program: &Program, checker: &'a Checker) -> Vec<&'a Fact> {
    let is_written = |it: &&Fact| {
        !program.schema[it.0].name.contains(' ') && !program.schema[it.0].hints.is_inline
    };
    checker.model.iter().filter(is_written).collect()
}

#[test]
fn proofs_are_valid_and_of_least_height() {
    let (mut tall, mut refuted) = (0, 0);
    for_each_seed(
        150,
        |seed| generate(seed).to_string(),
        |seed, text| {
            let (wrap, random) = (generate(seed).wrap, &mut Rng::with_seed(seed));
            let mut subject = Subject::new(text, wrap);
            let program = subject.compiler.program().unwrap();
            let Some(checker) = Checker::new(&program, wrap).filter(|it| it.model.len() < 1500)
            else {
                return;
            };
            let (heights, mut facts) = (checker.heights(), written_facts(&program, &checker));
            facts.sort_by_key(|fact| heights[*fact]);
            let derived = &facts[facts.partition_point(|fact| heights[*fact] == 0)..];
            for &fact in derived
                .last()
                .into_iter()
                .chain([(); 2].iter().filter_map(|()| random.choice(derived)))
            {
                let text = program.display_row(fact.0, &fact.1).to_string();
                let proof =
                    subject.why(&text, false).unwrap_or_else(|| panic!("{text} has no proof"));
                checker.check(&proof);
                assert_eq!(proof.lines[proof.roots[0]].row.as_ref(), Some(fact));
                assert_eq!(
                    height(&proof, proof.roots[0], &mut BTreeMap::new()),
                    heights[fact],
                    "{proof:#?}"
                );
                tall += usize::from(heights[fact] >= 3);
            }
            if let Some((relation, row)) = (0..9).find_map(|_| near_miss(derived, &checker, random))
            {
                let text = program.display_row(relation, &row).to_string();
                assert!(subject.why(&text, false).is_none() && subject.refutes(&text), "{text}");
                refuted += 1;
            }
        },
    );
    assert!(tall > 40 && refuted > 20, "{tall} are tall, {refuted} refuted");
}

#[test]
fn proofs_are_valid_under_choice_subsumption_lattices_and_equivalences() {
    let (mut proved, mut kept) = (0, 0);
    for_each_seed(
        100,
        |seed| mixed_program(seed).plain,
        |seed, text| {
            let (mut subject, random) = (Subject::new(text, false), &mut Rng::with_seed(seed));
            let program = subject.compiler.program().unwrap();
            let Some(checker) = Checker::new(&program, false) else { return };
            let mut facts = written_facts(&program, &checker);
            facts.retain(|fact| fact.0.index() >= 4);
            for &fact in [(); 3].iter().filter_map(|()| random.choice(&facts)) {
                let text = program.display_row(fact.0, &fact.1).to_string();
                let proof =
                    subject.why(&text, false).unwrap_or_else(|| panic!("{text} has no proof"));
                checker.check(&proof);
                proved += usize::from(height(&proof, proof.roots[0], &mut BTreeMap::new()) > 0);
                kept += usize::from(proof.lines.iter().any(|line| line.ground == Ground::Kept));
            }
            if let Some((relation, row)) = (0..9).find_map(|_| near_miss(&facts, &checker, random))
            {
                let text = program.display_row(relation, &row).to_string();
                assert_eq!(subject.holds(&text), Some(!subject.refutes(&text)), "{text}");
            }
        },
    );
    assert!(proved > 100 && kept > 0, "{proved} were derived, {kept} kept");
}

#[test]
fn the_source_rows_of_a_proof_make_its_answer_certain() {
    let mut proved = 0;
    for_each_seed(
        150,
        |seed| Scenario::random(seed).to_string(),
        |seed, text| {
            let Some(Chased::Answers(answers)) = Scenario::random(seed).chase() else { return };
            let mut subject = Subject::new(text, false);
            for (name, row) in answers.iter().filter_map(|(name, rows)| Some((name, rows.last()?)))
            {
                let fact = format!(
                    "{name}({})",
                    Vec::from_iter(row.iter().map(i64::to_string)).join(", ")
                );
                let proof =
                    subject.why(&fact, false).unwrap_or_else(|| panic!("{fact} has no proof"));
                let stated =
                    proof.lines.iter().filter(|line| matches!(line.ground, Ground::Stated(_)));
                let rules =
                    text.lines().filter(|line| line.starts_with('.') || line.contains(":-"));
                let lines =
                    rules.map(str::to_owned).chain(stated.map(|line| format!("{}.", line.text)));
                let narrow = Vec::from_iter(lines).join("\n");
                // Skolem terms may grow for ever where the standard chase ends.
                let mut alone = Subject::new(&narrow, false);
                alone.options.max_tuples = Some(2000);
                let holds = alone.holds(&fact);
                assert_ne!(
                    holds,
                    Some(false),
                    "{fact} in
{narrow}"
                );
                proved += usize::from(holds.is_some());
            }
        },
    );
    assert!(proved > 50, "{proved} were proved");
}

#[test]
fn each_row_of_a_theory_is_proved_or_refuted() {
    let mut proved = 0;
    for_each_seed(150, theory_program, |_, text| {
        let mut subject = Subject::new(text, false);
        let Some(program) = subject.compiler.written_program() else { return };
        let name = if program.schema.find("q").is_some() { "q(" } else { "t(\"k\", " };
        for fact in ["k", "m"].map(|symbol| format!("{name}{symbol:?})")) {
            let Some(holds) = subject.holds(&fact) else { return };
            let proof = subject.why(&fact, false);
            assert_eq!((proof.is_some(), !subject.refutes(&fact)), (holds, holds), "{fact}");
            for line in proof.iter().flat_map(|proof| &proof.lines).filter(|it| it.row.is_some()) {
                assert_eq!(subject.holds(&line.text), Some(true), "{}", line.text);
                assert_ne!(line.ground, Ground::Kept);
            }
            proved += usize::from(holds);
        }
    });
    assert!(proved > 20, "{proved} were proved");
}

fn periodic_program(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let mut text =
        ".decl p0, p1, p2(t: number, k: number) .decl next(a: number, b: number)\n".to_owned();
    text += "next(0, 1). next(1, 2). next(2, 0). p0(0, 0).\n";
    for own in 0..3 {
        text += &format!("p{own}({}, {}).\n", random.u8(..9), random.u8(..3));
        for _ in 0..random.u8(1..=2) {
            let (step, lower) = (random.u8(1..7), random.usize(..own.max(1)));
            text += &match random.u8(..if own == 0 { 3 } else { 6 }) {
                0 => format!("p{own}(t + {step}, k) :- p{own}(t, k), t >= 0.\n"),
                1 => format!("p{own}(t + {step}, b) :- p{own}(t, a), next(a, b).\n"),
                2 => format!("p{own}(t, k) :- p{own}(t - {step}, k).\n"),
                3 => format!("p{own}(t + {step}, k) :- p{own}(t, k), p{lower}(t, _).\n"),
                4 => format!("p{own}(t, k) :- p{lower}(t, k), t % {step} = 0.\n"),
                _ => format!("p{own}(t + {step}, k) :- p{lower}(t, k), p0(t, _).\n"),
            };
        }
    }
    text
}

/// The instant of the one premise of `line` that is of its own relation, `steps` steps down.
fn instant_below(proof: &Explanation, line: usize, steps: usize) -> Option<(usize, i64)> {
    let (relation, row) = proof.lines[line].row.as_ref()?;
    let Value::Number(instant) = row[0] else { return None };
    let is_own =
        |child: &&usize| proof.lines[**child].row.as_ref().is_some_and(|it| it.0 == *relation);
    match steps {
        0 => Some((line, instant)),
        _ => instant_below(proof, *proof.lines[line].children.iter().find(is_own)?, steps - 1),
    }
}

#[test]
fn a_repeated_step_adds_up_to_a_far_instant() {
    let mut far = 0;
    for_each_seed(24, periodic_program, |seed, text| {
        let (mut subject, random) = (Subject::new(text, false), &mut Rng::with_seed(seed));
        subject.options.max_tuples = Some(2_000_000);
        let program = subject.compiler.program().unwrap();
        for start in [500, 1_000_000_000_000_i64] {
            let mut facts =
                (0..9).map(|_| format!("p2({}, {})", start + random.i64(0..99), random.u8(..3)));
            let Some(fact) = facts.find(|fact| subject.holds(fact) == Some(true)) else { continue };
            let proof = subject.why(&fact, true).unwrap();
            assert_eq!(proof.lines[proof.roots[0]].text, fact);
            Checker::positive(&program, false).check(&proof);
            for (at, line) in proof.lines.iter().enumerate() {
                let Ground::Repeated { steps, times } = line.ground else { continue };
                let reaches =
                    |top: &usize| instant_below(&proof, *top, steps).is_some_and(|it| it.0 == at);
                let top = (0..proof.lines.len()).find(reaches).unwrap();
                let [top, own, bottom] =
                    [top, at, line.children[0]].map(|it| instant_below(&proof, it, 0).unwrap().1);
                assert_eq!((top - own) * times as i64, own - bottom, "{fact}: {proof:#?}");
                assert_eq!(subject.holds(&line.text), Some(true), "{}", line.text);
            }
            far += usize::from(start > 500);
        }
    });
    assert!(far > 12, "{far} were far");
}

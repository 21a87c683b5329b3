//! Large programs, and budgets that run out.

use finita_analysis::superfiniteness::{Budget, Decision, Doubt, Methods, Prover};
use finita_testkit::{Family, wide_program};

use crate::compile;

fn decide(text: &str, methods: Methods, budget: Budget) -> String {
    let program = compile(text);
    let mut prover = Prover::new(&program, budget).restrict(methods);
    let questions =
        program.constraints.iter().filter(|each| program.schema[each.relation].name == "p");
    let answers = questions.map(|question| match prover.decide(question) {
        Decision::Yes(method) => format!("yes by {}", method.name()),
        Decision::No(method, _) => format!("no by {}", method.name()),
        Decision::Unknown(doubt) => format!("{doubt:?}"),
    });
    answers.collect::<Vec<_>>().join(", ")
}

#[test]
fn the_fast_methods_decide_arity_64_with_1000_rules() {
    let answers = decide(&wide_program(Family::Tracks, 64, 1000), Methods::Fast, Budget::default());
    assert_eq!(answers, "yes by pebbling, yes by automaton, no by automaton");
}

#[test]
fn arity_and_rules_may_be_more_than_a_word_has_bits() {
    let answers = |family, arity, rules| {
        decide(&wide_program(family, arity, rules), Methods::Fast, Budget::default())
    };
    assert_eq!(
        answers(Family::Tracks, 70, 65),
        "yes by pebbling, yes by automaton, no by automaton"
    );
    assert_eq!(answers(Family::Shuffle, 65, 3), "no by automaton");
    assert_eq!(answers(Family::Sirup, 65, 3), "yes by sirup, no by sirup");
    assert_eq!(
        decide(&wide_program(Family::Tracks, 70, 1), Methods::Deduction, Budget::default()),
        "yes by deduction, yes by deduction, no by deduction"
    );
}

#[test]
fn deduction_agrees_on_small_members_of_each_family() {
    let answers =
        |family| decide(&wide_program(family, 6, 4), Methods::Deduction, Budget::default());
    assert_eq!(answers(Family::Tracks), "yes by deduction, yes by deduction, no by deduction");
    assert_eq!(answers(Family::Shuffle), "no by deduction");
    assert_eq!(answers(Family::Sirup), "yes by deduction, no by deduction");
}

#[test]
fn a_spent_budget_gives_unknown() {
    let (text, budget) = (wide_program(Family::Tracks, 64, 2), Budget::new(200_000));
    assert_eq!(decide(&text, Methods::Deduction, budget), "Budget, Budget, Budget");
    assert_eq!(
        decide(&text, Methods::All, budget),
        "yes by pebbling, yes by automaton, no by automaton"
    );
    assert_eq!(decide(&text, Methods::All, Budget::new(0)), "Budget, Budget, Budget");
}

/// The rule has 2^40 choices of components, and the column 2^20 least sets to follow from.
#[test]
fn the_budget_bounds_the_work_on_a_single_rule() {
    let list = |count: usize, item: &dyn Fn(usize) -> String| {
        Vec::from_iter((1..=count).map(item)).join(", ")
    };
    let choices = format!(
        "q(x, y) :- c(x), b(y). q(x, y) :- b(x), c(y). p(z) :- b(z), {}. .infinite b .fc p: -> 1",
        list(40, &|index| format!("q(x{index}, y{index})"))
    );
    let sets = format!(
        "p(z, {}) :- {}, all(z, {}). .infinite b, all .fc b: 1 -> 2 .fc all: {} -> 1 .fc p: -> 1",
        list(20, &|index| format!("x{index}, y{index}")),
        list(20, &|index| format!("b(x{index}, u{index}), b(y{index}, u{index})")),
        list(20, &|index| format!("u{index}")),
        list(20, &|index| (index + 1).to_string()),
    );
    for program in [compile(&choices), compile(&sets)] {
        let mut prover = Prover::new(&program, Budget::new(200_000));
        assert_eq!(
            prover.decide(program.constraints.last().unwrap()),
            Decision::Unknown(Doubt::Budget)
        );
    }
}

#[test]
fn a_long_chain_of_relations_needs_no_recursion() {
    let links = (0..2000).map(|index| format!("q{index}(x) :- q{}(x).\n", index + 1));
    let text = format!("p(x) :- q0(x). .infinite q2000 .fc p: -> 1\n{}", links.collect::<String>());
    assert_eq!(decide(&text, Methods::Fast, Budget::default()), "no by automaton");
    assert_eq!(decide(&text, Methods::Deduction, Budget::default()), "no by deduction");
}

//! Verdicts at the edges of each method, and keys as constraints on finiteness.

use finita::{Error, Options, Program};
use finita_db::{Answer, Property};

use crate::{check, check_error, check_verdicts, compiler};

fn with_f(rules: &str) -> String {
    format!(".function f(x: number): number\n{rules}")
}

#[test]
fn bodies_that_contradict_each_other_never_clash() {
    for [one, other] in [
        ["p(x)", "!p(x)"],
        ["x = 3", "x != 3"],
        ["x < 3", "x >= 3"],
        ["x < 3", "x > 5"],
        ["x in {1, 2}", "!(x in {1, 2})"],
        ["q(x, _)", "!q(x, _)"],
    ] {
        check_verdicts(
            &with_f(&format!("f(x) = 0 :- n(x), {one}. f(x) = 1 :- n(x), {other}.")),
            "f yes yes",
        );
    }
    check_verdicts(&with_f("f(x) = 0 :- n(x), x <= 3. f(x) = 1 :- n(x), x >= 3."), "f no no");
    check_verdicts(&with_f("f(x) = 0 :- n(x), x < 7. f(x) = 1 :- n(x), x > 5, !p(x)."), "f no no");
}

#[test]
fn built_ins_and_aggregates_are_functions_of_their_operands() {
    check_verdicts(&with_f("f(x) = x * x + 1 :- n(x)."), "f yes yes");
    check_verdicts(&with_f("f(x) = count : e(x, _) :- n(x)."), "f yes yes");
    check_verdicts(&with_f("f(x) = x + y :- e(x, y)."), "f no no");
    check_verdicts(&with_f("f(x + 1) = x :- n(x)."), "f yes yes");
    check_verdicts(&with_f("f(2 * x) = x :- n(x)."), "f unknown unknown");
    check_verdicts(&with_f("f(0) = 1. f(t + 1) = 2 * f(t)."), "f no yes");
    check_verdicts(&with_f("f(0) = 1. f(2) = 3. f(t + 1) = 2 * f(t)."), "f no no");
}

#[test]
fn recursion_without_base_dependencies_is_decided() {
    let same = "same(x, x) :- n(x). same(x, z) :- same(x, y), same(z, y). f(x) = y :- same(x, y).";
    check_verdicts(&with_f(same), "f no yes");
    let steps: String =
        (0..40).map(|at| format!("at(x, {}) :- at(x, {at}), e{at}(x).\n", at + 1)).collect();
    let late = format!("at(x, 0) :- n(x).\n{steps} f(x) = 0 :- n(x). f(x) = 1 :- at(x, 40).");
    check_verdicts(&with_f(&late), "f no no");
}

#[test]
fn total_dependencies_count_as_rules() {
    let text = ".tgd r(x, y) -> r(y, x).\nt(x, x) :- r(x, _).\nu(x, y) :- r(x, y).\n.fd t: 1 -> 2\n.fd u: 1 -> 2";
    check_verdicts(text, "t:1->2 yes, u:1->2 no");
}

#[test]
fn a_function_that_reads_an_inconsistent_one_is_not_excused() {
    let text = with_f(".function g(x: number): number\ng(x) = y :- e(x, y). f(x) = g(x).");
    check_verdicts(&text, "f yes no, g no no");
}

#[test]
fn only_what_is_not_proved_is_checked() {
    let checked = |rules: &str| {
        let program = compiler(&with_f(&format!(".function g(x: number): number\n{rules}")))
            .program()
            .unwrap();
        let names = program.checked_keys().map(|key| program.schema[key.relation].name.clone());
        names.collect::<Vec<_>>().join(" ")
    };
    assert_eq!(checked("f(x) = g(g(x))."), "g");
    assert_eq!(checked("f(x) = g(g(x)).\n.input f"), "f g");
    assert_eq!(checked("f(g(x)) = x."), "f g");
}

#[test]
fn the_library_checks_rows_that_are_added_to_a_proved_function() {
    let program = Program::compile(&with_f("f(x) = x :- x = range(0, 3).\n.output f")).unwrap();
    let mut run = program.start(Options::default());
    run.insert("f", [[1, 5]]).unwrap();
    let Err(Error::TwoValues { message, rules, .. }) = run.finish() else { panic!("f(1) clashes") };
    assert_eq!((message.as_str(), rules[0].line), ("`f(1)` has two values: 1 and 5", 2));
}

#[test]
fn a_second_value_stops_a_recursion_that_would_not_end() {
    check_error(&with_f("f(0) = 0. f(x) = f(x) + 1."), "true", "`f(0)` has two values: 0 and 1");
    check_error(
        "p(0, 0, 0). p(x, y * 1 + 1, y) :- p(x, y, _).\n.fd p: 1 -> 2",
        "true",
        "contradicted",
    );
}

#[test]
fn an_infinite_function_is_checked_too() {
    let late =
        with_f("f(0) = 0. f(1000001) = 0. f(t + 1) = y :- next(f(t), y). next(0, 1). next(1, 0).");
    check_error(&late, "true", "`f(1000001)` has two values: 0 and 1");
    check_error(
        &with_f("tick(0). tick(t + 1) :- tick(t). f(0) = t :- tick(t)."),
        "true",
        "contradicted by f(0, 0)",
    );
}

#[test]
fn keys_are_finiteness_constraints() {
    let is_finite = |text: &str| {
        compiler(text)
            .verdicts(&[Property::Finite])
            .iter()
            .all(|verdict| verdict.answer == Answer::Yes)
    };
    assert!(is_finite(&with_f(".infinite f\np(f(x)) :- n(x).")));
    assert!(!is_finite(&with_f(".infinite f\np(x) :- n(f(x)).")));
    assert!(is_finite(".infinite e\n.fd e: 1 -> 2\np(y) :- n(x), e(x, y)."));
    assert!(is_finite(&with_f("f(0) = 0. f(y) = f(x) + 1 :- parent(x, y).")));
}

#[test]
fn a_run_looks_each_value_up_once() {
    let text = with_f("f(1) = 2. f(2) = 2. p(f(x)) :- f(x) != x, f(f(x)) = f(x).");
    let core = compiler(&format!("{text} .output p")).program().unwrap();
    let rule = core.rules.iter().find(|rule| core.schema[rule.head.relation].name == "p").unwrap();
    assert_eq!(rule.body.iter().filter_map(finita_ir::Literal::positive).count(), 2);
    check(&text, "p(x)", "2");
}

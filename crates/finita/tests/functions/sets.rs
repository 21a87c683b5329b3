//! Sets as values, and set-valued functions.

use std::collections::BTreeSet;

use finita::{Error, Options, Program, Value};

use crate::{check, check_error};

const GRAPH: &str = "
    .function reach(x: number): {number}
    edge(1, 2).  edge(2, 3).  edge(3, 2).  node(x) :- x = range(1, 5).
    y in reach(x) :- edge(x, y).
    z in reach(x) :- y in reach(x), z in reach(y).
";

#[test]
fn members_may_be_recursive_but_a_whole_set_may_not() {
    check(GRAPH, "node(x), s = reach(x)", "1, {2, 3}; 2, {2, 3}; 3, {2, 3}; 4, {}");
    check(GRAPH, "node(x), !(x in reach(x))", "1; 4");
    check_error(
        &format!("{GRAPH} card(reach(x)) in reach(x) :- node(x)."),
        "true",
        "aggregate of itself",
    );
    check_error(
        &format!("{GRAPH} x in reach(x) :- node(x), !(1 in reach(x))."),
        "true",
        "own negation",
    );
}

#[test]
fn an_argument_that_nothing_binds_ranges_over_the_sets_that_have_members() {
    check(GRAPH, "card(reach(x)) = n", "1, 2; 2, 2; 3, 2");
    check(&format!("{GRAPH} large() :- card(reach(x)) > 2, x = x + 0."), "large()", "");
    check(GRAPH, "n = sum card(reach(x)) : { node(x) }", "6");
}

#[test]
fn functions_take_and_give_sets() {
    let text = format!(
        "{GRAPH}
        .type Nodes = {{number}}
        .function least(s: {{number}}): number
        .function around(x: number): Nodes
        .function family(): {{{{number}}}}
        least(reach(x)) = m :- node(x), m = min y : {{ y in reach(x) }}.
        around(x) = reach(x) union {{x}} :- node(x).
        around(x) in family()."
    );
    check(&text, "least(s) = m", "{2, 3}, 2");
    check(&text, "s = family()", "{{1, 2, 3}, {2, 3}, {4}}");
    check_error(&format!("{text} around(4) = {{}}."), "true", "two values: {} and {4}");
}

#[test]
fn an_undefined_argument_or_member_fails_its_literal() {
    let text = format!("{GRAPH} .function f(x: number): number\n f(1) = 4.");
    check(&text, "node(x), s = reach(f(x))", "1, {}");
    check(&text, "node(x), !(f(x) in reach(1))", "1");
    check(&text, "node(x), s = {x, f(x)}", "1, {1, 4}");
}

#[test]
fn records_and_patterns_mix_with_sets() {
    let text = "p(1, 2).  p(1, 3).  p(2, 2).";
    check(text, "[x, 2] in set [a, b] : p(a, b)", "1; 2");
    check(text, "p(_, x), !([x, _] in {[2, 0]})", "3");
    check(text, "p(x, y), y + 1 in {x, 4}", "1, 3");
    check(text, "s = {-0.0, 0.0, -1.5}", "{-1.5, 0.0}");
    check(
        text,
        "s = {5000000000, -5000000000, -1, 1}, x in s, x < 0",
        "{-5000000000, -1, 1, 5000000000}, -5000000000; {-5000000000, -1, 1, 5000000000}, -1",
    );
}

#[test]
fn the_new_words_are_still_names() {
    let text = "in(1). card(2). union(3). subset(set, in) :- in(set), card(in), union(_).";
    check(text, "subset(union, set), union in {set - 1}", "1, 2");
}

#[test]
fn unions_of_finitely_many_members_are_finite() {
    let text = "e(1). e(2). p({}). p(s union {x}) :- p(s), e(x).";
    check(text, "p(s)", "{}; {1}; {1, 2}; {2}");
    assert_eq!(crate::compiler(&format!("{text} ?- p(s).")).runaway_warning(), None);
}

#[test]
fn operations_agree_with_ordered_sets() {
    let words = ["", "a", "ab", "b", "a long word 1", "a long word 2", "a long word 10", "é"];
    let program = Program::compile(
        ".decl pair(a: {symbol}, b: {symbol})
         ?- pair(a, b), u = a union b, i = intersection(a, b), n = card(u), k = count : { a subset b }.",
    )
    .unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut pick = || words.into_iter().filter(|_| rng.u8(..3) == 0).collect::<BTreeSet<_>>();
    let pairs: BTreeSet<_> = (0..300).map(|_| [pick(), pick()]).collect();
    let value = |set: &BTreeSet<&str>| Value::set(set.iter().copied());
    let mut run = program.start(Options::default());
    run.insert("pair", pairs.iter().map(|pair| pair.each_ref().map(value))).unwrap();
    assert!(matches!(
        run.insert("pair", [[Value::set([1]), Value::set([2])]]),
        Err(Error::Row { .. })
    ));
    let expected = pairs.iter().map(|[a, b]| {
        let numbers = [(a | b).len() as i64, a.is_subset(b).into()].map(Value::from);
        [a, b, &(a | b), &(a & b)].map(value).into_iter().chain(numbers).collect::<Vec<_>>()
    });
    assert!(run.finish().unwrap().query(0).unwrap().eq(expected));
}

#[test]
fn an_unbound_argument_ranges_over_all_the_sets_that_it_is_given_to() {
    let text = ".function s(x: number): {number}  .function t(x: number): {number}
        .function both(x: number): {number}
        1 in s(1). 2 in s(2). 3 in t(2). 4 in t(3).  both(x) = s(x) union t(x).";
    check(text, "v = both(x)", "{1}, 1; {2, 3}, 2; {4}, 3");
    check(text, "card(s(x)) < card(t(x)), card(t(y)) < card(s(y))", "3, 1");
    check_error(text, "n = count : { card(s(x) union t(x)) > 0 }", "`x`");
}

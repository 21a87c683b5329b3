//! What may be asked of infinite relations, and what may not.

use expect_test::expect;

const CLOCK: &str = "tick(0). tick(t + 1) :- tick(t). due(10). due(t + 7) :- due(t).\n";
const WORDS: &str = r#"letter("a"). letter("b"). word($e()). word($c(s, x)) :- word(s), letter(x).
    has($c(s, x), x) :- word(s), letter(x). has($c(s, y), x) :- has(s, x), letter(y)."#;

fn check(prelude: &str, source: &str, expected: expect_test::Expect) {
    crate::check(&format!("{prelude} {source}"), expected);
}

#[test]
fn comparisons_with_finite_values() {
    check(
        CLOCK,
        "?- due(t), t < 30. ?- due(t), 2 * t >= 100. ?- due(t), t != 17. ?- due(t), 40 - t > 20.",
        expect![[r#"
            [10; 17; 24]
            [52 + 7k]
            [10; 24 + 7k]
            [10; 17]
        "#]],
    );
    check(
        CLOCK,
        "limit(20). limit(1000000000000). ?- limit(n), due(t), n - t < 7, t <= n.",
        expect![[r#"
            [20 | 17; 1000000000000 | 999999999995]
        "#]],
    );
    check(
        CLOCK,
        "?- due(t), t = range(0, 25). ?- due(1000000000004). ?- due(1000000000002).",
        expect![[r#"
            [10; 17; 24]
            []
            [true]
        "#]],
    );
}

#[test]
fn remainders_and_quotients() {
    check(
        CLOCK,
        "?- tick(t), t % 7 >= 5. ?- due(t), t / 10 = 3. ?- due(t), r = t % 2.",
        expect![[r#"
            [5 + 7k; 6 + 7k]
            [31; 38]
            [10 + 14k | 0; 17 + 14k | 1]
        "#]],
    );
    check(
        CLOCK,
        "day(d) :- due(t), t % 1440 = 600, d = t / 1440 % 3. ?- day(d).",
        expect![[r#"
        [0; 1; 2]
    "#]],
    );
    check(
        CLOCK,
        "m(0). ?- m(n), due(t), t % n = 1.",
        expect!["division by zero in 0 % 0 in query 1#0"],
    );
}

#[test]
fn a_sum_in_a_body_binds_a_natural_number() {
    check(
        "",
        "p(3). p(t) :- p(t + 1). ?- p(t).",
        expect![[r#"
        [0; 1; 2; 3]
    "#]],
    );
    check(
        "",
        "q(1, 5). q(9, 2). ?- q(t + d, d). ?- n = count : { q(t + 2, _) }.",
        expect![[r#"
        [7 | 2]
        [1]
    "#]],
    );
    check(
        CLOCK,
        "?- due(t + 12).",
        expect![[r#"
        [5 + 7k]
    "#]],
    );
}

#[test]
fn time_may_run_backwards_for_ever() {
    check(
        "",
        "p(5). p(t - 3) :- p(t). ?- p(t). ?- p(-1000000000000).",
        expect![[r#"
        [5 - 3k]
        [true]
    "#]],
    );
    check(
        "",
        "p(1). p(t - 2) :- p(t). p(t + 2) :- p(t). ?- p(t).",
        expect![[r#"
        [-1 - 2k; 1 + 2k]
    "#]],
    );
}

#[test]
fn the_functional_column_may_be_any() {
    check(
        "",
        r#"p("b", 0, "x"). p("a", 1, "y"). p("a", 0, "z"). p(a, t + 2, b) :- p(a, t, b). ?- p(a, t, b)."#,
        expect![[r#"
            [a | 0 + 2k | z; a | 1 + 2k | y; b | 0 + 2k | x]
        "#]],
    );
    check(
        "",
        ".type L = [head: number, tail: L] .decl l(n: number, l: L) l(0, nil). l(1 - n, [n, s]) :- l(n, s). ?- l(1, s).",
        expect![[r#"
            [nil ([0, _] [1, _])* [0, _]]
        "#]],
    );
}

#[test]
fn a_rule_that_is_not_functional_works_if_its_result_is_finite() {
    check(
        CLOCK,
        "?- due(t), t < 20, u = t * t. ?- due(t), due(u), t < u, u < 30.",
        expect![[r#"
        [10 | 100; 17 | 289]
        [10 | 17; 10 | 24; 17 | 24]
    "#]],
    );
    check(
        CLOCK,
        "pair(t, t) :- due(t), t < 12. pair(t + 1, u) :- pair(t, u). ?- pair(t, u).",
        expect![[r#"
            [10 + 1k | 10]
        "#]],
    );
    check(
        CLOCK,
        "?- due(t), t < 20, s = to_string(t).",
        expect![[r#"
        [10 | 10; 17 | 17]
    "#]],
    );
}

#[test]
fn the_rest_is_refused_with_its_rule() {
    check(
        CLOCK,
        "square(1). square(t * t) :- due(t). ?- square(100).",
        expect!["Operation in square#1"],
    );
    check(
        CLOCK,
        "pair(t, u) :- due(t), tick(u). ?- pair(10, 1).",
        expect!["SecondColumn in pair#0"],
    );
    check(
        CLOCK,
        "late(t) :- due(t), due(u), u < t. ?- late(t).",
        expect!["TwoVariables in late#0"],
    );
    check(CLOCK, "n(c) :- c = count : { due(_) }. ?- n(c).", expect!["Aggregate in n#0"]);
    check(CLOCK, "n(c) :- c = max t : { due(t) }. ?- n(c).", expect!["Aggregate in n#0"]);
}

#[test]
fn aggregates_with_a_finite_result() {
    check(
        CLOCK,
        "now(0). now(100). ?- now(n), next = min t : { due(t), t > n }.",
        expect![[r#"
        [0 | 10; 100 | 101]
    "#]],
    );
    check(
        CLOCK,
        "?- n = count : { due(t), t < 7000000000000 }. ?- n = sum t : { due(t), t < 20 }.",
        expect![[r#"
            [999999999999]
            [27]
        "#]],
    );
    check(
        CLOCK,
        "?- n = max 5 - t : { due(t) }. ?- n = min t : { due(t), t < 0 }.",
        expect![[r#"
        [-5]
        []
    "#]],
    );
    check(
        WORDS,
        r#"?- x = max strlen(y) : { has(_, y) }."#,
        expect![[r#"
        [1]
    "#]],
    );
}

#[test]
fn aggregates_at_each_instant() {
    let lights =
        r#"on(0, "a"). on(0, "b"). on(t + 2, "a") :- on(t, "a"). on(t + 4, "b") :- on(t, "b")."#;
    check(
        CLOCK,
        &format!("{lights} ?- tick(t), n = count : {{ on(t, _) }}."),
        expect![[r#"
        [0 + 4k | 2; 1 + 2k | 0; 2 + 4k | 1]
    "#]],
    );
    check(
        CLOCK,
        "paid(2, 10). paid(4, 5). ?- tick(t), total = sum x : { paid(u, x), u <= t }.",
        expect![[r#"
            [0 | 0; 1 | 0; 2 | 10; 3 | 10; 4 + 1k | 15]
        "#]],
    );
    check(
        WORDS,
        "?- word(s), 1 = count : { has(s, _) }.",
        expect![[r#"
        [$e ($c(_, b)+ | $c(_, a)+)]
    "#]],
    );
}

#[test]
fn an_undefined_operation_counts_only_where_its_rule_fires() {
    let source = "a(0, 0). a(1, 5). a(t + 2, x) :- a(t, x). b(1). b(t + 2) :- b(t).";
    check(
        source,
        "?- a(t, x), b(t), y = 10 / x.",
        expect![[r#"
        [1 + 2k | 5 | 2]
    "#]],
    );
    check(
        source,
        "?- a(t, x), b(t + 1), y = 10 / x.",
        expect!["division by zero in 10 / 0 in query 1#0"],
    );
}

#[test]
fn patterns_take_infinitely_many_terms_apart() {
    check(
        WORDS,
        r#"last(x) :- has($c(_, x), "a"). ?- last(x). ?- word(s), !has(s, _)."#,
        expect![[r#"
            [a; b]
            [$e]
        "#]],
    );
    check(
        WORDS,
        r#"?- word(s), !has(s, "a"), s != $e(). ?- has($c($c($e(), x), y), "b"), x != y."#,
        expect![[r#"
            [$e $c(_, b)+]
            [a | b; b | a]
        "#]],
    );
    check(
        "",
        "p($start(1)). p($start(2)). p($f(s)) :- p(s). ?- p($f($start(x))), !p($start(x + 1)).",
        expect![[r#"
            [2]
        "#]],
    );
}

#[test]
fn a_finite_relation_may_take_part_in_the_recursion() {
    check(
        "",
        "p(0). p(t + 6) :- p(t). open() :- p(600). p(t + 4) :- p(t), open(). ?- p(t).",
        expect![[r#"
            [0; 4 + 2k]
        "#]],
    );
    check(
        "",
        "jump(9, 1000000000001). p(0). p(t + 3) :- p(t). p(b) :- p(a), jump(a, b). ?- p(t).",
        expect![[r#"
            [0 + 3k; 1000000000001 + 3k]
        "#]],
    );
}

#[test]
fn a_description_that_passes_the_limits_names_its_rules() {
    let source = "n(x) :- x = range(0, 12). m($c($e(), x), x) :- n(x).
        m($c(s, y), y) :- n(y), m(s, _). m($c(s, y), x) :- n(y), m(s, x). .output m";
    let (program, mut options) = (crate::compile(source), finita_engine::Options::default());
    options.max_tuples = Some(5000);
    let Err(finita_spec::Error::TooLarge { origins }) =
        finita_spec::Evaluation::new(&program, options).run()
    else {
        panic!()
    };
    assert_eq!(origins.iter().map(|origin| origin.rank).collect::<Vec<_>>(), [1, 2]);
}

#[test]
fn a_wrapped_term_may_differ_from_a_finite_one() {
    check(
        WORDS,
        r#"?- word(s), !has(s, "b"), letter(x), $c(s, x) != $c($e(), "a")."#,
        expect!["[$e $c(_, a)+ | a; $e $c(_, a)* | b]\n"],
    );
    check(
        "",
        "p($z()). p(u) :- p(s), u = $f(s), u != $g($z()). ?- p(s).",
        expect!["[$z $f(_)*]\n"],
    );
}

#[test]
fn an_aggregate_may_look_at_an_instant_that_only_the_recursion_has() {
    check(
        CLOCK,
        "p(0). p(t + 1) :- p(t), count : { due(t + 1) } = 0. ?- p(t), t > 7.",
        expect!["[8; 9]\n"],
    );
    check(
        "",
        "h(3). p(0). p(t + 2) :- p(t), count : { h(x), x < t } < 5. ?- p(t).",
        expect!["[0 + 2k]\n"],
    );
}

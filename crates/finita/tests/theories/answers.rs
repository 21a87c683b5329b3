//! Domains, mistakes, and theories beside the other parts of the language.

use expect_test::expect;
use finita_db::Property;

use crate::{ask, check, check_error, compiled, compiler};

#[test]
fn a_variable_ranges_over_what_occurs() {
    let all = ".theory maximal all(x: symbol) { true. }";
    check(&format!(r#"a("fact"). b(x) :- a(x), x != "rule". n(1). {all}"#), "all(x)", "fact; rule");
    check(&format!(r#"a([1, $Name("deep")]). s({{"member"}}). {all}"#), "all(x)", "deep; member");
    check(&format!(r#"a("fact"). {all}"#), r#"all(x), x != "query""#, "fact");
    let computed = "n(0). n(x + 10) :- n(x), x < 10.
        .theory minimal even(x: number) { forall x: n(x) | x > 5 -> even(x). }";
    check(computed, "even(x)", "0; 10");
    let beyond =
        "n(1). .theory minimal next(x: number) { forall x: n(x) | next(x) -> next(x + 1). }";
    check(beyond, "next(x)", "2");
}

#[test]
fn a_domain_may_be_empty() {
    check(".theory minimal q() { (forall x: a(x)) -> q(). }", "q(), x = 1", "1");
    check_error(".theory minimal q(x: number) { exists x: !q(x). }", "has no solution");
}

#[test]
fn a_subtype_has_its_own_domain() {
    let text = r#".type Cat <: symbol .type Dog <: symbol .type Pet = Cat | Dog .type Town <: symbol
        .decl purrs(x: Cat) .decl dog, barks(x: Dog) .decl town(x: Town)
        purrs("tom"). dog("rex"). dog("fido"). barks("rex"). town("rome").
        .theory maximal quiet(x: Pet) { forall x: quiet(x) -> !barks(x). }
        .theory minimal pet(x: Pet) { forall x: purrs(x) | dog(x) -> pet(x). }"#;
    check(text, "quiet(x)", "fido; tom");
    check(text, "pet(x)", "fido; rex; tom");
}

#[test]
fn guards_leave_no_product_of_domains() {
    let text = ".decl p, r, s(x: number, y: number) .input p, r, s
        .theory minimal q(x: number, y: number) { forall x, y: p(x, y) & (forall z: r(x, z) -> s(y, z)) -> q(x, y). }
        .theory minimal t(x: number, y: number) { forall x, y, z: p(x, y) & t(y, z) | p(x, z) -> t(x, z). }
        .theory minimal builds(x: number) { forall x: p(x, _) & (forall y: r(x, y) -> builds(y)) -> builds(x). }
        .theory maximal loops(x: number) { forall x: loops(x) -> exists y: r(x, y) & loops(y). }";
    expect![[r#"
        .decl p(x: number, y: number)
        .decl r(x: number, y: number)
        .decl s(x: number, y: number)
        .decl q(x: number, y: number)
        .decl t(x: number, y: number)
        .decl loops(x: number)
        .decl builds_scope(x: number)
        .decl loops_candidate(x: number)
        .decl loops_instance(x: number, y: number)
        .input p
        .input r
        .input s
        q(x, y) :- p(x, y), v_1 = count : { r(x, z), !s(y, z) }, v_1 = 0.
        t(x, z) :- p(x, y), t(y, z).
        t(x, z) :- p(x, z).
        builds_scope(x) :- p(x, v_1).
        loops_candidate(x) :- r(x, y).
        loops_instance(x, y) :- loops_candidate(x), r(x, y), loops_candidate(y).
        loops(x) :- loops_candidate(x), !loops_deleted(x).
        .theory minimal loops_deleted(x: number) {
          forall x: loops_candidate(x) & (forall y: loops_instance(x, y) -> loops_deleted(y)) -> loops_deleted(x).
        }
        .theory minimal builds(x: number) {
          forall x: builds_scope(x) & (forall y: r(x, y) -> builds(y)) -> builds(x).
        }
    "#]].assert_eq(&compiled(text));
}

#[test]
fn many_disjunctions_make_few_rules() {
    let choices =
        Vec::from_iter((0..30).map(|at| format!("(a{at}(x) | q(x) | !b(x))"))).join(" & ");
    let facts: String = (0..30).map(|at| format!("a{at}(1). ")).collect();
    let text = format!(
        "{facts} b(1). b(2). n(1). n(2). n(3). .theory minimal q(x: number) {{ forall x: n(x) & {choices} -> q(x). }}"
    );
    check(&text, "q(x)", "1; 3");
    assert!(compiled(&text).matches(":-").count() < 150);
}

#[test]
fn quantifiers_may_alternate_deeply() {
    let step = |at: usize| {
        format!(
            "{} x{}: e(x{at}, x{}) {} ",
            ["exists", "forall"][at % 2],
            at + 1,
            at + 1,
            ["&", "->"][at % 2]
        )
    };
    for last in ["n", "q"] {
        let nest: String = (0..30).map(step).collect();
        let text = format!(
            "n(1). n(2). e(1, 2). e(2, 1). e(3, 4). e(4, 5).
             .theory maximal q(x: number) {{ forall x0: q(x0) -> {nest}{last}(x30). }}"
        );
        check(&text, "q(x)", "1; 2; 4");
        assert!(crate::summary(&text).len() < 2000);
    }
}

#[test]
fn fixed_unknown_rows_decide_nothing() {
    let rows = "e(1, 2). e(3, 4). e(5, 6). ok(2). ok(8). .unknown ok(4). .unknown ok(8). need(3).";
    let some = "forall x: (exists y: e(x, y) & ok(y)) -> q(x).";
    let none = "forall x, y: e(x, y) & !ok(y) -> q(x).";
    check(&format!("{rows} .theory minimal q(x: number) {{ {some} }}"), "q(x)", "1");
    check(&format!("{rows} .theory minimal q(x: number) {{ {none} }}"), "q(x)", "5");
    let maximal = ".theory maximal q(x: number) { forall x: q(x) -> exists y: e(x, y) & ok(y). forall x: need(x) -> q(x). }";
    check(&format!("{rows} {maximal}"), "q(x)", "1");
    check_error(&format!("{rows} need(5). {maximal}"), "fails for x = 5");
    check(
        &format!("{rows} .theory maximal q(x: number) {{ forall x: q(x) -> ok(x). }}"),
        "q(x)",
        "2; 8",
    );
}

#[test]
fn theories_and_rules_feed_each_other() {
    let text = "e(1, 2). e(2, 3). e(3, 2). e(4, 5).
        .theory maximal loops(x: number) { forall x: loops(x) -> exists y: e(x, y) & loops(y). }
        ends(x) :- e(x, _), !loops(x).
        .theory minimal after(x: number) { forall x, y: (ends(x) | after(x)) & e(x, y) -> after(y). }";
    check(text, "after(x)", "5");
}

#[test]
fn a_function_may_stand_in_a_formula() {
    let text = r#".function boss(x: symbol): symbol
        boss("ann") = "bo". boss("bo") = "cy". boss("cy") = "cy". boss("di") = "cy". start("ann").
        .theory minimal above(x: symbol) { forall x: start(x) | above(x) -> above(boss(x)). }"#;
    check(text, "above(x)", "bo; cy");
    check_error(&format!(r#"{text} start("ed")."#), r#"fails for x = "ed""#);
}

#[test]
fn a_view_feeds_a_theory_that_drives_a_periodic_rule() {
    let text = r#".view v(x, y) :- leg(x, z), leg(z, y).
        v("a", "b"). v("b", "c"). v("c", "d"). shut("d"). needs("b", "a"). needs("c", "b"). needs("x", "x").
        .theory minimal far(x: symbol) { forall x, y, z: leg(x, y) & leg(y, z) & !shut(z) -> far(z). }
        .theory minimal ready(x: symbol) { forall x: (forall y: needs(x, y) -> ready(y)) -> ready(x). }
        runs(0, x) :- far(x), ready(x). runs(t + 7, x) :- runs(t, x)."#;
    check(text, "runs(7000000000, x)", "b; c");
    let negated =
        format!("{text} .theory maximal lone(x: symbol) {{ forall x: lone(x) -> !leg(x, _). }}");
    check_error(&negated, "`leg` cannot be negated");
}

#[test]
fn a_theory_may_read_an_infinite_relation() {
    let text = "tick(0). tick(t + 2) :- tick(t). due(4). due(5). due(6). after(6, 4). after(4, 5).
        .theory maximal met(x: number) { forall x: met(x) -> due(x) & tick(x). }
        .theory minimal ready(x: number) { forall x: met(x) & (forall y: after(x, y) & tick(y) -> ready(y)) -> ready(x). }";
    check(text, "met(x)", "4; 6");
    check(text, "ready(x)", "4; 6");
}

#[test]
fn a_theory_may_compare_times() {
    let text = r#".decl term(who: symbol, from: date, to: date)
        term("ann", "1990", "1995"). term("bo", "1994-03", "1999"). term("cy", "2001", "2002").
        .theory maximal alone(x: symbol) {
          forall x: alone(x) -> term(x, _, _).
          forall x, y, f, t, g, u: alone(x) & term(x, f, t) & term(y, g, u) & x != y -> !(f..t possibly concurrent g..u).
        }"#;
    check(text, "alone(x)", "cy");
    check_error(
        ".theory minimal q(f: date, t: date) { true. } .valid q: f, t",
        "defined by a theory",
    );
}

#[test]
fn a_theory_works_with_components_classes_and_bound_queries() {
    let text = ".decl same(x: number, y: number) eqrel .decl near(x: number) inline .decl base(x: number)
        same(1, 2). same(3, 4). same(5, 5). base(1). base(3). near(x) :- base(x).
        .comp Classes {
          .theory minimal done(x: number) {
            forall x: near(x) | same(x, _) & (forall y: same(x, y) & y < x -> done(y)) & x != 5 -> done(x).
          }
          .theory minimal all(x: number) { forall x: same(x, _) & (forall y: same(x, y) -> all(y)) | x = 5 -> all(x). }
        }
        .init c = Classes";
    assert_eq!(ask(text, "c.done(x)").as_deref(), Ok("1; 2; 3; 4"));
    assert_eq!(ask(text, "c.done(4), c.all(x)").as_deref(), Ok("5"));
    let unsafe_inline = ".decl big(x: number) inline big(x) :- x > 5.
        .theory maximal q(x: number) { forall x: q(x) -> big(x). }";
    check_error(unsafe_inline, "`big`");
}

#[test]
fn mistakes_point_at_their_cause() {
    let programs = [
        ".theory minimal q(x: number) { forall x: a(x) -> q(x) | q(1). }",
        ".theory maximal q(x: number) { q(1). forall x, y: e(x, y) -> !(q(x) & q(y)). }",
        ".theory minimal q(x: number) { forall x: q(x) -> exists y: e(x, y) & q(y). }",
        ".unknown a(1). .theory minimal q(x: number) varying a { forall x: a(x) -> q(x) & a(x + 1). }",
        ".theory minimal q(x: number) { a(x) -> q(x). }",
        ".theory minimal q(x: number) { forall x: q(x). } q(1).",
        ".theory minimal q(x: number) { forall x: a(x) -> q(x). } a(x) :- q(x).",
        ".theory minimal q(x: number) { forall x: a(x) -> q(x). } .unknown a(x) :- q(x).",
        ".theory minimal q(x: number) { forall x: q(x, x). }",
        ".theory minimal q(x: number) { q(\"one\"). }",
        ".theory minimal q(x: number) { exists P: P(1). }",
        ".theory minimal q(x: number) { q(count : a(_)). }",
        ".theory minimal q(x: number) varying b { q(1). }",
        ".theory least q(x: number) { forall x: a(x) -> q(x). }",
        ".theory minimal q(x: number) { forall x: a(x), b(x) -> q(x). q(1) }",
        ".theory minimal q(x: number) { q(1).",
    ];
    let mistakes = |text| {
        let all = compiler(text).diagnostics().into_iter();
        Vec::from_iter(
            all.map(|it| format!("{} {}: {}", it.code.as_str(), it.location.column, it.message)),
        )
        .join(" / ")
            + "\n"
    };
    expect![[r#"
        E0802 57: this theory is not semi-Horn
        E0802 71: this theory is not semi-Horn
        E0802 70: this theory is not semi-Horn
        E0802 67: `a` cannot vary, since it stands both negated and not
        E0401 34: no quantifier binds `x`
        E0801 50: `q` is defined by a theory, so nothing else can add or drop its rows
        E0501 42: `q` depends on itself through its theory
        E0501 75: `q` depends on itself through its theory
        E0203 42: `q` has 1 column, but is given 2 arguments
        E0302 34: mismatched types: `symbol` and `number`
        E0801 42: `P` is quantified, so it cannot be a relation here
        E0801 34: a formula cannot have an aggregate, a range or a function's whole set
        E0201 38: unknown relation `b`
        E0101 9: expected `minimal` or `maximal`, found `least`
        E0101 46: expected `&`, `|`, `->`, `<->` or `.`, found `,` / E0102 66: missing `.` at the end of this clause
        E0101 37: expected `}` after this
    "#]].assert_eq(&programs.map(mistakes).concat());
}

#[test]
fn verdicts_are_given_even_for_a_refused_theory() {
    let chain = Vec::from_iter((0..40).map(|at| format!("a{at}()"))).join(" <-> ");
    let text = format!(
        ".theory minimal p(x: number), p2(x: number) {{ forall x: a(x) -> p(x). forall x: p(x) -> p2(x) & p(x). }}
         .theory maximal q(x: number) {{ forall x: q(x) -> q(x + 1). }}
         .theory minimal r(x: number) {{ r(1) | r(2). }}
         .theory minimal s() {{ s() <-> {chain}. }}"
    );
    let verdicts = compiler(&text).verdicts(Property::ALL);
    let shown = verdicts
        .iter()
        .map(|it| format!("{} {} {}", it.property.as_str(), it.subject, it.answer.as_str()));
    let expected = "semi-horn p yes, semi-horn q yes, semi-horn r no, semi-horn s unknown, \
        first-order p yes, first-order q no, first-order r no, first-order s unknown";
    assert_eq!(Vec::from_iter(shown).join(", "), expected);
    assert!(ask(&text, "true").is_err());
}

#[test]
fn an_undefined_term_differs_from_nothing() {
    let text = r#".function f(x: symbol): symbol  f("x") = "a". f("y") = "b".  n("x"). n("y"). n("z").
        .theory minimal q(x: symbol) { forall x: n(x) & f(x) != "b" -> q(x). }"#;
    check(text, "q(x)", "x");
}

#[test]
fn a_premise_guards_a_division() {
    let text = "n(0). n(2). n(20).
        .theory maximal q(x: number) { forall x: q(x) -> n(x) & (x != 0 -> 10 / x > 1). }";
    check(text, "q(x)", "0; 2");
}

#[test]
fn a_condition_fails_for_a_value_that_a_view_leaves_unknown() {
    let text = r#".view v(x) :- e(x, _).  v("a").
        .theory minimal q(x: symbol) { forall x, y: !e(x, y). }"#;
    check_error(text, "has no solution");
}

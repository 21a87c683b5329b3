//! The examples of Chomicki and Imieliński, "Relational Specifications of Infinite Query Answers".

use expect_test::{Expect, expect};
use finita_db::{Code, Compiler};
use finita_ir::Value;
use finita_transform::functional::{make_pure, normalise};

use crate::{check, compile, run, show};

const MEETINGS: &str = r#"meets(0, "tony"). next("tony", "jan"). next("jan", "tony").
    meets(t + 1, y) :- meets(t, x), next(x, y)."#;
const ROBOT: &str = r#"connected("p0", "p1"). connected("p1", "p0"). connected("p1", "p2").
    at($zero(), "p0"). at($move(s, a, b), b) :- at(s, a), connected(a, b)."#;
const LISTS: &str = r#"p("a"). p("b"). member($ext($zero(), x), x) :- p(x).
    member($ext(s, y), y) :- p(y), member(s, _). member($ext(s, y), x) :- p(y), member(s, x)."#;
const EVEN: &str = "even(0). even(t + 2) :- even(t).";

/// The graph specification of the one output of `source`.
fn check_graph(source: &str, expected: Expect) {
    let program = compile(source);
    let specification = run(&program).unwrap();
    let show = |kind, cell| show(&program, &specification, kind, cell);
    let graph = specification.clusters(program.outputs[0].relation, &show).unwrap();
    let mut text = String::new();
    for (index, cluster) in graph.clusters.iter().enumerate() {
        text += &format!("{}: {{{}}}\n", cluster.representative, cluster.slice.join(", "));
        for (_, to, letter) in graph.successors.iter().filter(|edge| edge.0 == index) {
            text += &format!("  {letter} -> {}\n", graph.clusters[*to].representative);
        }
    }
    expected.assert_eq(&text);
}

/// The rules of a printed program.
fn rules(program: &finita_ir::Program) -> String {
    program
        .to_string()
        .lines()
        .filter(|line| !line.starts_with('.'))
        .map(|line| format!("{line}\n"))
        .collect()
}

fn check_canonical(source: &str, expected: Expect) {
    let program = compile(source);
    let canonical = run(&program).unwrap().canonical(&[program.outputs[0].relation]).unwrap();
    expected.assert_eq(&rules(&canonical));
}

#[test]
fn section_1_meetings() {
    check(
        &format!("{MEETINGS} ?- meets(t, x). ?- meets(4, x)."),
        expect![[r#"
        [0 + 2k | tony; 1 + 2k | jan]
        [tony]
    "#]],
    );
    check_graph(
        &format!("{MEETINGS} .output meets"),
        expect![[r#"
        0: {meets(_, tony)}
          + 1 -> 1
        1: {meets(_, jan)}
          + 1 -> 0
    "#]],
    );
    check_canonical(
        &format!("{MEETINGS} .output meets"),
        expect![[r#"
        meets(1, "jan").
        meets(0, "tony").
        meets_equation(0, 2, "jan").
        meets_equation(0, 2, "tony").
        meets(t + (to - from), x1) :- meets(t, x1), meets_equation(from, to, x1), t >= from.
    "#]],
    );
}

#[test]
fn section_1_planning() {
    check(
        &format!(r#"{ROBOT} ?- at(s, "p2"). ?- at(_, p)."#),
        expect![[r#"
        [$zero ($move(_, p0, p1) $move(_, p1, p0))* $move(_, p0, p1) $move(_, p1, p2)]
        [p0; p1; p2]
    "#]],
    );
    check_graph(
        &format!("{ROBOT} .output at"),
        expect![[r#"
        $zero: {at(_, p0)}
          $move(_, p0, p1) -> $move($zero, p0, p1)
        $move($zero, p0, p1): {at(_, p1)}
          $move(_, p1, p0) -> $zero
          $move(_, p1, p2) -> $move($move($zero, p0, p1), p1, p2)
        $move($move($zero, p0, p1), p1, p2): {at(_, p2)}
    "#]],
    );
}

#[test]
fn section_2_3_domain_independence_is_range_restriction() {
    let errors = |rule: &str| {
        let mut compiler = Compiler::new();
        compiler.set_source("p.dl", format!("p($zero()). r(1). {rule}"));
        compiler.diagnostics().iter().any(|each| each.code == Code::Unbound)
    };
    assert!(!errors("p($f(s)) :- p(s)."));
    assert!(!errors("p($g(s, x)) :- p(s), r(x)."));
    assert!(errors("r(x)."));
    assert!(errors("p($g(s, x)) :- p(s)."));
}

#[test]
fn section_3_4_lists_have_four_clusters() {
    check_graph(
        &format!("{LISTS} .output member"),
        expect![[r#"
        $zero: {}
          $ext(_, a) -> $ext($zero, a)
          $ext(_, b) -> $ext($zero, b)
        $ext($zero, a): {member(_, a)}
          $ext(_, a) -> $ext($zero, a)
          $ext(_, b) -> $ext($ext($zero, a), b)
        $ext($zero, b): {member(_, b)}
          $ext(_, b) -> $ext($zero, b)
          $ext(_, a) -> $ext($ext($zero, a), b)
        $ext($ext($zero, a), b): {member(_, a), member(_, b)}
          $ext(_, a) -> $ext($ext($zero, a), b)
          $ext(_, b) -> $ext($ext($zero, a), b)
    "#]],
    );
}

#[test]
fn section_3_4_mixed_symbols_become_pure() {
    let program = compile(&format!("{LISTS} .output member"));
    expect![[r#"
        p("a").
        p("b").
        member($ext_a($zero()), "a") :- p("a").
        member($ext_b($zero()), "b") :- p("b").
        member($ext_a(s), "a") :- p("a"), member(s, _).
        member($ext_b(s), "b") :- p("b"), member(s, _).
        member($ext_a(s), x) :- p("a"), member(s, x).
        member($ext_b(s), x) :- p("b"), member(s, x).
    "#]]
    .assert_eq(&rules(&make_pure(&program, &run(&program).unwrap().letters())));
}

#[test]
fn section_3_5_one_equation_describes_the_even_numbers() {
    let program = compile(&format!("{EVEN} .output even"));
    let specification = run(&program).unwrap();
    let equations = specification.equations(program.outputs[0].relation).unwrap().unwrap();
    let holds = |number: i64| {
        equations.holds(&[specification.model().interner().encode(&Value::Number(number))])
    };
    assert_eq!([4, 3, -2, 1_000_000_000_000].map(holds), [true, false, false, true]);
    check_canonical(
        &format!("{EVEN} .output even"),
        expect![[r#"
        even(0).
        even_equation(0, 2).
        even(t + (to - from)) :- even(t), even_equation(from, to), t >= from.
    "#]],
    );
}

#[test]
fn section_3_6_canonical_rules() {
    check_canonical(
        &format!("{LISTS} .output member"),
        expect![[r#"
        member_primary($ext($zero(), "a"), "a").
        member_primary($ext($zero(), "b"), "b").
        member_primary($ext($ext($zero(), "a"), "b"), "a").
        member_primary($ext($ext($zero(), "a"), "b"), "b").
        member_equation($zero(), $zero()).
        member_equation($ext($zero(), "a"), $ext($zero(), "a")).
        member_equation($ext($zero(), "b"), $ext($zero(), "b")).
        member_equation($ext($ext($zero(), "a"), "a"), $ext($zero(), "a")).
        member_equation($ext($ext($zero(), "a"), "b"), $ext($ext($zero(), "a"), "b")).
        member_equation($ext($ext($zero(), "b"), "a"), $ext($ext($zero(), "a"), "b")).
        member_equation($ext($ext($zero(), "b"), "b"), $ext($zero(), "b")).
        member_equation($ext($ext($ext($zero(), "a"), "b"), "a"), $ext($ext($zero(), "a"), "b")).
        member_equation($ext($ext($ext($zero(), "a"), "b"), "b"), $ext($ext($zero(), "a"), "b")).
        member_congruent(t, r) :- member_equation(t, r).
        member_congruent($ext(t, a1), r) :- member_congruent(t, u), member_equation($ext(u, a1), r).
        member(t, x1) :- member_congruent(t, r), member_primary(r, x1).
    "#]],
    );
}

#[test]
fn section_5_a_uniform_query() {
    check_graph(
        &format!(r#"{LISTS} query(s) :- member(s, "a"). .output query"#),
        expect![[r#"
        $zero: {}
          $ext(_, b) -> $zero
          $ext(_, a) -> $ext($zero, a)
        $ext($zero, a): {query(_)}
          $ext(_, a) -> $ext($zero, a)
          $ext(_, b) -> $ext($zero, a)
    "#]],
    );
    check(
        &format!(r#"{LISTS} ?- member(s, "a")."#),
        expect![[r#"
        [$zero $ext(_, b)* $ext(_, a) ($ext(_, a) | $ext(_, b))*]
    "#]],
    );
}

#[test]
fn appendix_normalisation() {
    let source = r#"p($zero()). w($zero(), "a"). w($f(t), x) :- w(t, x). p($g($f(s), x)) :- p(s), w(t, x), t != $zero()."#;
    expect![[r#"
        w($zero(), "a").
        w($f(t), x) :- w(t, x).
        p($zero()).
        p_2(x) :- w(t, x), t != $zero().
        p($g(v_1, x)) :- p_3(v_1, x).
        p_3($f(s), x) :- p(s), p_2(x).
    "#]]
    .assert_eq(&rules(&normalise(&compile(source))));
}

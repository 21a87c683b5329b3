//! The rewrites that only save work.

use expect_test::{Expect, expect};
use finita_db::Compiler;

fn check(source: &str, expected: Expect) {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", source);
    let program = compiler.optimised_program().unwrap().to_string();
    let kept = program.lines().filter(|line| line.contains(":-") || line.starts_with(".input"));
    expected.assert_eq(&kept.map(|line| format!("{line}\n")).collect::<String>());
}

#[test]
fn a_closure_that_joins_with_itself_follows_single_steps() {
    check(
        "p(x, y) :- e(x, y). p(x, z) :- p(y, z), p(x, y). .input e, p .output p",
        expect![[r#"
        .input e
        .input p_steps
        p_steps(x, y) :- e(x, y).
        p(x, z) :- p_steps(y, z), p(x, y).
        p(x, z) :- p_steps(x, z).
    "#]],
    );
}

#[test]
fn a_closure_stays_if_its_steps_depend_on_it() {
    check(
        "p(x, y) :- p(y, x). p(x, z) :- p(x, y), p(y, z). .input p .output p",
        expect![[r#"
        .input p
        p(x, y) :- p(y, x).
        p(x, z) :- p(x, y), p(y, z).
    "#]],
    );
}

#[test]
fn a_long_body_is_joined_once_for_its_heads() {
    check(
        "called(m), calls(s, m), typed(t) :- site(s, v), points(v, t), method(t, m).
         .input site, points, method .output called, calls, typed",
        expect![[r#"
            .input site
            .input points
            .input method
            called(m) :- calls_matches_1(s, m).
            calls(s, m) :- calls_matches_1(s, m).
            typed(t) :- site(s, v), points(v, t), method(t, m).
            calls_matches_1(s, m) :- site(s, v), points(v, t), method(t, m).
        "#]],
    );
}

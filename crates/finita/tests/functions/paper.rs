//! The examples of Abiteboul and Hull, "Data functions, Datalog and negation".

use expect_test::expect;

use crate::{check, check_error, check_verdicts, flat};

#[test]
fn example_iii_1_1_composition_replaces_joins() {
    let text = r#"
        .function teaches(course: symbol): symbol
        .function works_for(teacher: symbol): symbol
        teaches("db") = "hull".  teaches("algebra") = "noether".  works_for("noether") = "math".
        enrolled("mary", "db").  enrolled("mary", "art").  enrolled("joe", "algebra").
        teacher(teaches(c)) :- enrolled("mary", c).
        in_math(s) :- enrolled(s, c), "math" = works_for(teaches(c))."#;
    check(text, "teacher(t)", "hull");
    check(text, "in_math(s)", "joe");
}

const SIBLINGS: &str = r#"
    .function youngest_sibling(p: symbol): symbol
    s("eve", "me", 1).  s("eve", "tom", 2).  s("ida", "sue", 1).
    not_youngest(w, p) :- s(w, p, z), s(w, _, later), z < later.
    youngest_sibling(p) = q :- s(w, p, _), s(w, q, _), !not_youngest(w, q).
"#;

#[test]
fn example_iii_1_2_a_function_under_negation() {
    check(SIBLINGS, "youngest_sibling(p) = q", "me, tom; sue, sue; tom, tom");
    check_verdicts(SIBLINGS, "youngest_sibling no unknown");
    let twins = format!(r#"{SIBLINGS} s("eve", "tim", 2)."#);
    check_error(&twins, "true", r#"`youngest_sibling("me")` has two values: "tim" and "tom""#);
}

#[test]
fn example_iii_1_3_a_head_without_a_body() {
    let text = format!(
        r#"{SIBLINGS}
        .function wife(p: symbol): symbol
        .function father_of(p: symbol): symbol
        sex("sue", "f").  sex("ida", "f").  spouse("tom", "sue").  spouse("max", "ida").
        wife(p) = w :- spouse(p, w), sex(w, "f").
        father_of(p) = f :- s(m, p, _), wife(f) = m.
        answer(father_of(wife(youngest_sibling("me"))))."#
    );
    check(&text, "answer(x)", "max");
    check(&text, r#"x = father_of(wife(youngest_sibling("me")))"#, "max");
}

const THREE: &str = "
    .function f(x: number): number
    .function g(x: number): number
    .function h(x: number): number
";

#[test]
fn example_iii_1_4_the_first_fixed_point() {
    let text = format!(
        "{THREE} g(1) = 2.  g(2) = 3.  g(4) = 4.  h(1) = 0.  h(2) = 0.  h(3) = 3.  h(4) = 0.
        f(x) = x :- h(x) = x.
        f(x) = f(g(x)) :- h(x) != x."
    );
    check(&text, "f(x) = y", "1, 3; 2, 3; 3, 3");
    check_verdicts(&text, "f yes yes");
}

#[test]
fn example_iii_1_5_arithmetic_from_a_successor() {
    let rules = "
        .function succ(x: number): number
        .function plus(x: number, y: number): number
        .function times(x: number, y: number): number
        .function divides(x: number, y: number): number
        plus(x, 0) = x :- n(x).
        plus(x, succ(y)) = succ(plus(x, y)).
        times(x, 0) = 0 :- n(x).
        times(x, succ(y)) = plus(times(x, y), x).
        divides(x, y) = z :- x = times(y, z), y != 0.";
    let text = format!("{rules} n(x) :- x = range(0, 7). succ(x) = x + 1 :- n(x), x < 6.");
    check(&text, "plus(x, y) = 2", "0, 2; 1, 1; 2, 0");
    check(&text, "times(2, 3) = x", "6");
    check(&text, "times(3, 3) = x", "");
    check(&text, "divides(6, y) = z", "1, 6; 2, 3; 3, 2; 6, 1");
    check_verdicts(rules, "divides no no, plus no no, times no unknown");
}

const CHAIN: &str = r#"
    .function f(x: symbol): symbol
    f("a") = "b".  f("b") = "c".  r("b").  thing("a").  thing("b").  thing("c").
"#;

#[test]
fn example_iii_2_1_an_undefined_term_fails_a_literal_and_its_negation() {
    check(CHAIN, "thing(x), r(f(x))", "a");
    check(CHAIN, "thing(x), !r(f(x))", "b");
    check(CHAIN, r#"thing(x), !(f(x) = "b")"#, "b");
}

#[test]
fn example_iii_2_2_an_undefined_term_differs_from_nothing() {
    check(CHAIN, "f(x) = y", "a, b; b, c");
    check(CHAIN, "f(x) != y, thing(y)", "a, a; a, c; b, a; b, b");
}

#[test]
fn example_iii_2_3_only_a_negated_predicate_is_a_total_determinant() {
    let mut text = ".function g(x: number): number\n".to_owned();
    for name in ["f", "h", "k", "l"] {
        text += &format!(".function {name}(x: number, y: number): number\n");
    }
    text += "f(x, g(y)) = h(y, f(y, x)) :- r(f(x, x)), !s(k(y, z)), y != l(z, x).\n";
    let partial =
        "r(f(1, 1)). g(1) = f(1, 1). h(1, 1) = f(1, 1). k(1, 1) = f(1, 1). l(1, 1) = f(1, 1).";
    check(&format!("{text}{partial}"), "f(x, y) = z", "");
    check_error(&format!("{text}s(f(1, 1))."), "true", "depends on its own negation");
}

#[test]
fn examples_iii_3_1_and_iii_3_2_the_flat_form_and_its_datalog() {
    let text = "
        .function f(x: number): number
        .function g(x: number): number
        .function h(x: number, y: number): number
        f(x) = f(g(x)) :- r(h(y, x)), h(x, y) != g(y).
        f(0) = 1.";
    expect![[r#"
        .decl f(x: number, value: number)
        .decl g(x: number, value: number)
        .decl h(x: number, y: number, value: number)
        .decl r(x1: number)
        .fd f: 1 -> 2
        .fd g: 1 -> 2
        .fd h: 1, 2 -> 3
        f(x1, v1_1) :- g(x1, v2_1), f(v2_1, v1_1), h(y_1, x1, v3_1), r(v3_1), h(x1, y_1, v4_1), g(y_1, v5_1), v4_1 != v5_1.
        f(x1, 1) :- x1 = 0.
    "#]].assert_eq(&flat(text));
}

#[test]
fn example_iv_1_dependencies_compose() {
    let text =
        ".fd r: 1 -> 2\n.fd s: 1 -> 2\nt(x, z) :- r(x, y), s(y, z).\n.fd t: 1 -> 2\n.fd t: 2 -> 1";
    check_verdicts(text, "t:1->2 yes, t:2->1 no");
}

#[test]
fn theorem_v_1_has_no_converse() {
    check_verdicts(&format!("{THREE} copy(x, y) :- g(x) = y. f(x) = y :- copy(x, y)."), "f no yes");
}

#[test]
fn section_vi_a_complex_object() {
    let text = r#"group(["math", {["maude", 2], ["jeremie", 2], ["charlotte", 3]}])."#;
    check(text, "group(g)", "[math, {[charlotte, 3], [jeremie, 2], [maude, 2]}]");
    check(
        text,
        "group([_, children]), [name, 3] in children, card(children) = 3",
        "{[charlotte, 3], [jeremie, 2], [maude, 2]}, charlotte",
    );
}

#[test]
fn example_vi_1_grouping() {
    let text = r#"
        .function father_of(child: symbol): symbol
        .function f(class: symbol): {symbol}
        .function g(class: symbol): {symbol}
        class("math", "eve").  class("math", "ike").  class("math", "joy").  class("art", "eve").
        father_of("eve") = "al".  father_of("ike") = "al".  father_of("joy") = "ben".
        y in f(x) :- class(x, y).
        s(x, f(x)) :- class(x, _).
        father_of(y) in g(x) :- class(x, y).
        t(x, g(x), card(g(x))) :- class(x, _)."#;
    check(text, "s(x, y)", "art, {eve}; math, {eve, ike, joy}");
    check(text, "t(x, y, n)", "art, {al}, 1; math, {al, ben}, 2");
}

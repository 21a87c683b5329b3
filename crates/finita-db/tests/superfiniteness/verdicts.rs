//! Programs beyond the thesis's examples.

use expect_test::expect;
use finita_analysis::superfiniteness::{Budget, Decision, Method, Prover};
use finita_db::Property;

use crate::{check, check_evidence, compile, compiler};

#[test]
fn several_columns_may_stand_on_the_left() {
    check(
        ".decl add, p(a: number, b: number, total: number)
         .infinite add .fc add: a, b -> total .fc add: total, 1 -> b
         p(x, y, z) :- add(x, y, z).
         p(x, y, z) :- p(y, x, z), add(x, y, z).
         .fc p: b, a -> total .fc p: a -> total .fc p: 2, 3 -> 1, 2",
        expect![[r#"
            compositional p no (avf-graph)
            fc p:1,2->3 yes (deduction)
            fc p:1->3 no (deduction)
            fc p:2,3->1 no (deduction)
            fc p:2,3->2 yes (axioms)
        "#]],
    );
}

#[test]
fn rules_may_read_several_derived_atoms() {
    check_evidence(
        ".infinite b .fc b: 1 -> 2
         p(x, y) :- b(x, y).
         p(x, y) :- q(x, z), p(z, y), c(z).
         q(x, y) :- p(x, y), p(y, _).
         .fc q: 1 -> 2",
        expect![[r#"
            fc q:1->2 no (deduction)
              some fixpoint model has infinitely many values in column 2 for a given value in column 1
              no constraints lead to that column in this rule/goal tree:
              goal 1: `q` by line 4 from goal 2 and goal 2
              goal 2: `p` by line 3 from goal 1 again and goal 2 again
        "#]],
    );
}

#[test]
fn linear_relations_may_read_each_other() {
    check(
        ".infinite b .fc b: 1 -> 2
         p(x, y) :- q(z, x), b(z, y).
         q(x, y) :- p(y, _), c(x).
         .fc p: -> 1, 2",
        expect![[r#"
            compositional p yes (avf-graph)
            fc p:->1 no (automaton)
            fc p:->2 yes (pebbling)
        "#]],
    );
}

#[test]
fn built_ins_give_constraints() {
    check(
        ".infinite n
         .decl n(x: number) .decl total(x: number, y: number, z: number)
         total(x, y, x + y) :- n(x), n(y).
         .fc total: 1, 2 -> 3 .fc total: 1, 3 -> 2",
        expect![[r#"
            fc total:1,2->3 yes (deduction)
            fc total:1,3->2 yes (deduction)
        "#]],
    );
}

/// Each of these is empty or finite for a reason that the chase does not see.
#[test]
fn a_no_never_rests_on_what_the_chase_leaves_out() {
    check(
        ".infinite any
         q(2, x) :- any(x).
         constants(x) :- q(1, x).
         clash(x) :- any(x), y = 1, y = 2, any(y).
         unequal(x) :- any(x), y = x, x != y.
         negated(x) :- any(x), !any(x).
         squares(x) :- any(x), x * x = 4.
         .fc constants: -> 1 .fc clash: -> 1 .fc unequal: -> 1 .fc negated: -> 1 .fc squares: -> 1",
        expect![[r#"
            fc constants:->1 unknown (inexact)
            fc clash:->1 unknown (inexact)
            fc unequal:->1 unknown (inexact)
            fc negated:->1 unknown (inexact)
            fc squares:->1 unknown (inexact)
        "#]],
    );
}

#[test]
fn a_no_may_rest_on_the_other_rules() {
    check_evidence(
        ".infinite any
         p(x, 7) :- any(x), x * x = 4.
         p(x, y) :- any(x), y = 7, tagged(\"a\", y), !blocked(x).
         .fc p: -> 1",
        expect![[r#"
            fc p:->1 no (automaton)
              some fixpoint model has infinitely many values in column 1
              no constraints lead to that column in this rule/goal tree:
              goal 1: `p` by line 3
        "#]],
    );
}

#[test]
fn an_infinite_column_refutes_nothing_if_the_left_grows_with_it() {
    check(
        "p(0, 0). p(x + 1, y + 1) :- p(x, y). .fc p: 1 -> 2 .fc p: 2 -> 1",
        expect![[r#"
        compositional p no (avf-graph)
        fc p:1->2 unknown (inexact)
        fc p:2->1 unknown (inexact)
    "#]],
    );
}

#[test]
fn the_manuals_example_holds() {
    let manual = include_str!("../../../../docs/superfiniteness.md");
    let example = manual.split("```datalog\n").nth(1).unwrap().split("```").next().unwrap();
    check(
        example,
        expect![[r#"
        compositional mates yes (avf-graph)
        fc mates:->1 yes (pebbling)
        fc mates:->2 yes (pebbling)
    "#]],
    );
}

#[test]
fn a_type_may_have_finitely_many_values() {
    check(
        ".type Side = Left {} | Right {} .type Pair = [a: Side, b: Side] .type List = [a: Side, b: List]
         .decl p(side: Side, pair: Pair, list: List)
         p(x, y, z) :- p(x, y, z).
         .fc p: -> side, pair, list",
        expect![[r#"
            compositional p yes (avf-graph)
            fc p:->1 yes (axioms)
            fc p:->2 yes (axioms)
            fc p:->3 no (sirup)
        "#]],
    );
}

#[test]
fn a_verdict_is_at_its_column() {
    let compiler = compiler("p(x, y) :- q(x, y).\n.fc q: -> 1\n.fc p:->1,\n  2, 1");
    let verdicts = compiler.verdicts(&[Property::Fc]);
    let places: Vec<_> = verdicts.iter().map(|each| each.location.to_string()).collect();
    assert_eq!(places, ["p.dl:3:9", "p.dl:4:3"]);
}

#[test]
fn a_caller_may_know_that_a_relation_is_finite() {
    let program = compile("q(x) :- q(x). p(x) :- q(x). .fc p: -> 1");
    let mut prover = Prover::new(&program, Budget::default());
    assert!(matches!(prover.decide(&program.constraints[0]), Decision::No(..)));
    prover.assume_finite(program.schema.find("q").unwrap());
    assert_eq!(prover.decide(&program.constraints[0]), Decision::Yes(Method::Pebbling));
}

#[test]
fn the_directives_are_printed() {
    let program = compile(".infinite b .fc b: 2, 1, 2 -> 3 p(x) :- b(x, _, _). .fc p: -> 1, 1");
    expect![[r#"
        .decl b(x1: symbol, x2: symbol, x3: symbol)
        .decl p(x1: symbol)
        .infinite b
        .fc b: 1, 2 -> 3
        .fc p: -> 1
        p(x) :- b(x, _, _).
    "#]]
    .assert_eq(&program.to_string());
    assert_eq!(compile(&program.to_string()).to_string(), program.to_string());
}

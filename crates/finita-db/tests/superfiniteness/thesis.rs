//! The examples of Nonen's chapter 3.

use std::fmt::Write;

use expect_test::{Expect, expect};
use finita_analysis::superfiniteness::{Budget, Ending, Prover, State};
use finita_testkit::{OverBudget, Settings, evaluate};

use crate::{check, check_evidence, compile};

/// Examples 3.8, 3.9, 3.12 and 3.13.
const TWO_RULES: &str = "\
p(x1, x2, x3) :- p(u, x1, x2), b(x2, x3), c(u).
p(x1, x2, x3) :- p(x2, v, x1), d(x1, x3), c(v).
.infinite b, d .fc b: 1 -> 2 .fc d: 1 -> 2
";

/// The second rule of Example 3.10, and Examples 3.11 and 3.14.
const SIRUP: &str = "\
p(x1, x2, x3, x4) :- p(x3, x1, x2, u), b(x3, x4), c(u, x1).
.infinite b, c .fc b: 1 -> 2 .fc c: 1 -> 2
";

#[test]
fn section_3_1_has_finitely_many_mates() {
    check_evidence(
        ".infinite father, mother, male, female .fc father: 1 -> 2 .fc mother: 1 -> 2
         mates(x, y) :- founding_father(x), founding_mother(y).
         mates(x, y) :- founding_father(x), father(u, y), mother(v, y), female(y), mates(u, v).
         mates(x, y) :- founding_mother(y), father(u, x), mother(v, x), male(x), mates(u, v).
         .fc mates: -> 1, 2",
        expect![[r#"
            compositional mates yes (avf-graph)
              no path in its AVF graph alternates twice
            fc mates:->1 yes (pebbling)
              in every fixpoint model there are finitely many values in column 1
              the start of the automaton gets the pebble of every rule
            fc mates:->2 yes (pebbling)
              in every fixpoint model there are finitely many values in column 2
              the start of the automaton gets the pebble of every rule
        "#]],
    );
}

#[test]
fn section_3_2_closes_columns_over_a_body() {
    check(
        "body(a1, x1, p1, x2) :- a(a1, x1), b(x1, p1), p(p1, x2).
         .infinite a, b, p .fc a: 1 -> 2 .fc b: 1 -> 2 .fc body: 1 -> 2, 3, 4",
        expect![[r#"
            fc body:1->2 yes (pebbling)
            fc body:1->3 yes (pebbling)
            fc body:1->4 no (automaton)
        "#]],
    );
}

/// The flight from Knowlton to itself supports rows that the least model lacks, whatever their
/// destination.
#[test]
fn example_3_6_has_fixpoint_models_beyond_the_least() {
    check_evidence(
        "can_fly(from, to) :- flight(_, from, to).
         can_fly(from, to) :- flight(_, from, stop), can_fly(stop, to).
         .fc can_fly: -> 1, 2",
        expect![[r#"
            compositional can_fly yes (avf-graph)
              no path in its AVF graph alternates twice
            fc can_fly:->1 yes (sirup)
              in every fixpoint model there are finitely many values in column 1
              the one recursive rule shows it, repeated for ever or ended by any exit
            fc can_fly:->2 no (sirup)
              some fixpoint model has infinitely many values in column 2
              no constraints lead to that column in this rule/goal tree:
              goal 1: `can_fly` by line 2 from goal 1 again
        "#]],
    );
}

/// The thesis calls this finite, but one flight makes even the least model infinite.
#[test]
fn example_3_7_is_not_finite_at_all() {
    let text = "daily(\"knowlton\", \"knowlton\", 0).
         can_fly(from, to, day) :- daily(from, to, day).
         can_fly(from, to, day + 1) :- can_fly(from, to, day), daily(from, to, _).
         .fc can_fly: -> 1, 2, 3 .fc can_fly: 1, 2 -> 3";
    check(
        text,
        expect![[r#"
            compositional can_fly no (avf-graph)
            fc can_fly:->1 yes (sirup)
            fc can_fly:->2 yes (sirup)
            fc can_fly:->3 no (witness)
            fc can_fly:1,2->3 no (witness)
        "#]],
    );
    let program = compile(&format!("{text} .output can_fly"));
    assert_eq!(evaluate(&program, [], Settings { wrap: false, budget: 10_000 }), Err(OverBudget));
}

#[test]
fn examples_3_8_and_3_9_have_a_tree_that_witnesses_column_3() {
    check_tree(
        &format!("{TWO_RULES}.fc p: -> 3"),
        expect![[r#"
        r1 r2 witnesses
        r2 r1 witnesses
        r1 r1 r1 witnesses
        r1 r1 r2 witnesses
        r2 r2 r1 witnesses
        r2 r2 r2 witnesses
    "#]],
    );
}

#[test]
fn example_3_10_needs_the_rule_twice() {
    let text = "p(x1, x2, x3) :- p(x2, v, x1), b(x1, x3), c(x2).
         .infinite b .fc b: 1 -> 2 .fc p: -> 3";
    check(
        text,
        expect![[r#"
        compositional p yes (avf-graph)
        fc p:->3 yes (sirup)
    "#]],
    );
    check_tree(
        text,
        expect![[r#"
        r1 r1 witnesses
    "#]],
    );
}

#[test]
fn example_3_10_is_witnessed_sooner_than_the_automaton_accepts() {
    let text = format!("{SIRUP}.fc p: 2 -> 4");
    check_tree(
        &text,
        expect![[r#"
        r1 r1 r1 witnesses
    "#]],
    );
    check_automaton(
        &text,
        expect![[r#"
        (2, 4)* r1 (3, 1)*
        (3, 1)* r1 (1, 2)*
        (3, 1)* r1 (1, 4)*
        (1, 2)* r1 (2, 3)*
        (1, 4)* r1 (2, 1)*
        (2, 3)* r1 (3, 1)*
        (2, 1)* r1 (3, 2)*
        (2, 1)* r1 (3, 4)*
        (3, 2)* r1 (1, 3)*
        (3, 4)* r1 accept
        (1, 3)* r1 (2, 1)*
    "#]],
    );
}

#[test]
fn examples_3_11_and_3_14_are_a_sirup_that_is_not_compositional() {
    check_evidence(
        &format!("{SIRUP}.fc p: 2 -> 4 .fc p: 4 -> 1"),
        expect![[r#"
        compositional p no (avf-graph)
          a path in its AVF graph alternates twice
          p.3 => X3 - b.1 -> fc -> b.2 - X4 <= p.4 - u - c.1 -> fc -> c.2 - X1 - p.2 => X2
        fc p:2->4 yes (sirup)
          in every fixpoint model there are finitely many values in column 4 for a given value in column 2
          the one recursive rule shows it, repeated for ever or ended by any exit
        fc p:4->1 no (sirup)
          some fixpoint model has infinitely many values in column 1 for a given value in column 4
          no constraints lead to that column in this rule/goal tree:
          goal 1: `p` by line 1 from goal 1 again
    "#]],
    );
}

#[test]
fn examples_3_12_and_3_13_are_compositional_with_one_finite_column() {
    check_evidence(
        &format!("{TWO_RULES}.fc p: -> 1, 2, 3"),
        expect![[r#"
        compositional p yes (avf-graph)
          no path in its AVF graph alternates twice
        fc p:->1 no (automaton)
          some fixpoint model has infinitely many values in column 1
          no constraints lead to that column in this rule/goal tree:
          goal 1: `p` by line 1 from goal 2
          goal 2: `p` by line 2 from goal 3
          goal 3: `p` by line 1 from goal 4
          goal 4: `p` by line 2 from goal 3 again
        fc p:->2 no (automaton)
          some fixpoint model has infinitely many values in column 2
          no constraints lead to that column in this rule/goal tree:
          goal 1: `p` by line 2 from goal 2
          goal 2: `p` by line 1 from goal 3
          goal 3: `p` by line 2 from goal 4
          goal 4: `p` by line 1 from goal 3 again
        fc p:->3 yes (pebbling)
          in every fixpoint model there are finitely many values in column 3
          the start of the automaton gets the pebble of every rule
    "#]],
    );
    check_automaton(
        &format!("{TWO_RULES}.fc p: -> 3"),
        expect![[r#"
        (-, 3)* r1 (1, 3)*
        (-, 3)* r2 (2, 3)*
        (1, 3)* r1 (1, 3)*
        (1, 3)* r1 (2, 3)*
        (1, 3)* r2 accept
        (2, 3)* r1 accept
        (2, 3)* r2 (1, 3)*
        (2, 3)* r2 (2, 3)*
    "#]],
    );
}

#[test]
fn algorithm_3_1_gives_the_partial_constraint_of_example_3_8() {
    let program = compile(TWO_RULES);
    let relation = program.schema.find("p").unwrap();
    let found = Prover::new(&program, Budget::default()).partial_constraint(relation).unwrap();
    expect!["[[([], 0), ([], 2)], [([], 1), ([], 2)]]"]
        .assert_eq(&format!("{:?}", found.components));
}

#[test]
fn section_3_5_has_a_rule_that_is_finite_and_not_superfinite() {
    check_evidence(
        "p(x) :- p(x). .fc p: -> 1",
        expect![[r#"
        compositional p yes (avf-graph)
          no path in its AVF graph alternates twice
        fc p:->1 no (sirup)
          some fixpoint model has infinitely many values in column 1
          no constraints lead to that column in this rule/goal tree:
          goal 1: `p` by line 1 from goal 1 again
    "#]],
    );
}

/// Theorem 3.4 holds one way only: this automaton is permissive, and its start is not pebbled.
#[test]
fn pebbling_misses_what_deduction_proves() {
    let text = "\
p(x, y, z) :- p(y, v, z), b(v, z), c(x).
p(x, y, z) :- p(v, y, z), c(y), c(z), anything(x).
.infinite b, anything .fc b: 1 -> 2 .fc p: -> 3";
    check(
        text,
        expect![[r#"
        compositional p yes (avf-graph)
        fc p:->3 yes (deduction)
    "#]],
    );
    check_automaton(
        text,
        expect![[r#"
        (-, 3) r1 (-, 2)
        (-, 3) r1 (-, 3)
        (-, 3) r2 accept
        (-, 2) r1 (-, 1)
        (-, 2) r2 accept
        (-, 1) r1 accept
    "#]],
    );
}

/// The branches of the tree of the last `.fc`, with rules numbered from 1.
#[track_caller]
fn check_tree(text: &str, expected: Expect) {
    let program = compile(text);
    let prover = Prover::new(&program, Budget::default());
    let tree = prover.rule_goal_tree(program.constraints.last().unwrap(), 100);
    assert!(tree.rules.len() < 90, "every branch ends");
    let mut shown = String::new();
    for leaf in tree.rules.iter().filter(|node| node.ending.is_some()) {
        let upwards =
            std::iter::successors(Some(leaf), |node| Some(&tree.rules[tree.goals[node.goal].1?]));
        let rules: Vec<_> = upwards.map(|node| node.rule + 1).collect();
        rules.iter().rev().for_each(|rule| write!(shown, "r{rule} ").unwrap());
        shown += if leaf.ending == Some(Ending::Witness) { "witnesses\n" } else { "fails\n" };
    }
    expected.assert_eq(&shown);
}

/// The transitions of the automaton of the last `.fc`. A star marks a pebbled state.
#[track_caller]
fn check_automaton(text: &str, expected: Expect) {
    let program = compile(text);
    let prover = Prover::new(&program, Budget::default());
    let automaton = prover.automaton(program.constraints.last().unwrap(), 100).unwrap();
    let name = |index: usize| {
        let State { known, wanted, is_pebbled, .. } = automaton.states[index];
        let known = known.map_or("-".into(), |column| (column + 1).to_string());
        format!("({known}, {}){}", wanted + 1, if is_pebbled { "*" } else { "" })
    };
    let lines = automaton.transitions.iter().map(|each| {
        format!(
            "{} r{} {}\n",
            name(each.from),
            each.rule + 1,
            each.to.map_or("accept".into(), name)
        )
    });
    expected.assert_eq(&lines.collect::<String>());
}

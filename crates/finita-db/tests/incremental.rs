//! Which queries run again after an edit.

use std::collections::BTreeMap;

use expect_test::{Expect, expect};
use finita_db::{Compiler, Property};

const RULES: &str = "
edge(1, 2). edge(2, 3).
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
far(x) :- path(x, _), !edge(x, 3), x > 0. // remark
?- far(x).
";
const DECLARATIONS: &str = ".decl edge, path(a: number, b: number) .decl far(a: number)";

#[test]
fn comments_and_layout_rerun_no_analysis() {
    for start in ["", DECLARATIONS] {
        check(
            start,
            "remark",
            "a longer remark",
            expect!["{directives: 1, items: 1, outline: 1, parse: 1}"],
        );
        check(
            start,
            "\nedge(1, 2)",
            "/* first */\n\nedge( 1,2 )",
            expect!["{directives: 1, items: 1, outline: 1, parse: 1}"],
        );
    }
}

#[test]
fn a_comment_moves_verdicts_without_a_new_analysis() {
    let (mut compiler, take_log) = Compiler::with_log();
    let mut lines = |text: &str| {
        compiler.set_source("p.dl", format!("{text}p($z()). p($s(x, x)) :- p(x). .output p"));
        let verdicts = compiler.verdicts(Property::ALL).into_iter().map(|each| each.location);
        let places = verdicts.chain(compiler.runaway_warning().map(|each| each.location));
        let lines: Vec<_> = places.map(|place| place.line).collect();
        let mut log = take_log(&compiler);
        log.sort();
        format!("{lines:?} {}", log.join(" "))
    };
    assert!(lines("").contains(" finiteness "));
    expect!["[2, 2, 2, 2] directives head_clauses items line_starts outline parse"]
        .assert_eq(&lines("// remark\n"));
}

#[test]
fn macros_and_components_keep_the_reuse() {
    let start =
        "#define LEAST 0\n.comp C { .decl n(a: number) n(LEAST). } .init a = C .init b = C\n";
    let start = format!("{start}{DECLARATIONS}");
    check(
        &start,
        "remark",
        "a longer remark",
        expect!["{directives: 1, items: 1, outline: 1, parse: 1}"],
    );
    check(
        &start,
        "LEAST 0",
        "LEAST 1",
        expect![
            "{dependencies: 1, directives: 1, items: 1, lowered: 1, outline: 1, parse: 1, safety: 1, written: 1}"
        ],
    );
}

#[test]
fn editing_a_rule_reruns_only_that_rule() {
    check(
        DECLARATIONS,
        "x > 0",
        "x > 1",
        expect![
            "{dependencies: 1, directives: 1, items: 1, lowered: 1, outline: 1, parse: 1, safety: 1, written: 1}"
        ],
    );
}

#[test]
fn a_script_infers_again_but_keeps_its_other_rules() {
    check(
        "",
        "x > 0",
        "x > 1",
        expect![
            "{dependencies: 1, directives: 1, inferred: 1, items: 1, lowered: 1, outline: 1, parse: 1, safety: 1, written: 1}"
        ],
    );
}

#[test]
fn strata_run_again_only_if_a_dependency_changes() {
    check(
        DECLARATIONS,
        "!edge(x, 3)",
        "!path(x, 3)",
        expect![
            "{dependencies: 1, dependency_graph: 1, directives: 1, items: 1, lowered: 1, outline: 1, parse: 1, safety: 1, strata: 1, written: 1}"
        ],
    );
}

#[test]
fn a_new_rule_leaves_those_of_other_relations_alone() {
    check(
        DECLARATIONS,
        "path(x, y) :-",
        "edge(y, x) :- edge(x, y). path(x, y) :-",
        expect![
            "{dependencies: 1, dependency_graph: 1, directives: 1, inferred: 1, items: 1, lowered: 1, outline: 1, parse: 1, safety: 1, scope: 1, strata: 1, vicious_cycles: 1, written: 1}"
        ],
    );
}

#[test]
fn a_changed_schema_reruns_every_rule() {
    check(
        "",
        "x > 0",
        "x > 0.5",
        expect![
            "{dependencies: 5, dependency_graph: 1, directives: 1, inferred: 1, items: 1, lowered: 5, outline: 1, parse: 1, safety: 5, scope: 1, written: 1}"
        ],
    );
}

#[test]
fn random_edits_give_what_a_fresh_compiler_does() {
    const LINES: [&str; 14] = [
        ".decl p, q(x: number)",
        ".decl r(x: symbol)",
        ".function f(x: number): number",
        ".time T = (n)",
        "p(1).",
        "p(x), q(x), p(x + 1) :- q(x), x < 3.",
        "q(x) :- p(x), !r(\"a\").",
        "q(y) :- p(x).",
        "p(autoinc()) :- r(_).",
        "p(f(x)) :- q(x).",
        "q(x) :- p(x) // broken",
        "q(year(as(\"2020\", date))).",
        "?- q(x).",
        "// remark",
    ];
    for seed in 0..150 {
        let (mut random, mut compiler) = (fastrand::Rng::with_seed(seed), Compiler::new());
        let mut lines = vec![LINES[0], LINES[1], LINES[4], LINES[5], LINES[6], LINES[5], LINES[12]];
        for _ in 0..10 {
            let (at, line) = (random.usize(..lines.len()), LINES[random.usize(..LINES.len())]);
            if random.bool() {
                lines[at] = line
            } else {
                lines.insert(at, line)
            }
            let mut fresh = Compiler::new();
            fresh.set_clock(compiler.clock().clone());
            let [edited, fresh] = [&mut compiler, &mut fresh].map(|compiler| {
                compiler.set_source("p.dl", lines.join("\n"));
                (compiler.diagnostics(), compiler.program())
            });
            assert_eq!(edited, fresh, "seed {seed}:\n{}", lines.join("\n"));
            if edited.1.is_none() && random.u8(..4) > 0 {
                lines[at] = LINES[4];
            }
        }
    }
}

/// Compiles `start` and the rules, replaces `old` by `new`, and counts the queries that then run.
fn check(start: &str, old: &str, new: &str, expected: Expect) {
    let (mut compiler, take_log) = Compiler::with_log();
    let before = format!("{start}{RULES}");
    let after = before.replacen(old, new, 1);
    assert_ne!(before, after);
    compiler.set_source("p.dl", before);
    compiler.program().unwrap();
    take_log(&compiler);

    compiler.set_source("p.dl", &after);
    let program = compiler.program();
    let mut counts = BTreeMap::new();
    take_log(&compiler).into_iter().for_each(|query| *counts.entry(query).or_insert(0) += 1);
    expected.assert_eq(&format!("{counts:?}").replace('"', ""));

    let mut fresh = Compiler::new();
    fresh.set_source("p.dl", after);
    assert_eq!(program, fresh.program());
}

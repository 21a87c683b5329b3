//! `finita graph`

use expect_test::expect;

use crate::{Sandbox, assert_mentions};

const KINDS: [&str; 4] = ["dependencies", "avf", "nfa", "rule-goal"];

const TWO_RULES: &str = "\
p(x1, x2, x3) :- p(u, x1, x2), b(x2, x3), c(u).
p(x1, x2, x3) :- p(x2, v, x1), d(x1, x3), c(v).
.infinite b, d .fc b: 1 -> 2 .fc d: 1 -> 2 .fc p: -> 1, 3";

fn draw(program: &str, arguments: &str) -> String {
    let output =
        Sandbox::new(program).shell(&format!("finita graph {arguments} p.dl")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn dependencies_show_recursion_negation_and_aggregates() {
    let program = "p(x) :- e(x), !f(x). p(x) :- p(x), e(x). n(c) :- c = count : p(_). .infinite f";
    expect![[r##"
        digraph {
          node [fontname=monospace, shape=box]
          edge [fontname=monospace]
          n0 [label="f\n(infinite)", style=filled, color="#57606a", fillcolor="#f6f8fa"]
          n1 [label="e", style=filled, color="#57606a", fillcolor="#f6f8fa"]
          n2 [label="p", style="filled,rounded", color="#0969da", fillcolor="#ddf4ff"]
          n3 [label="n", style="filled,rounded", color="#57606a", fillcolor="#f6f8fa"]
          n1 -> n2 [color="#57606a"]
          n0 -> n2 [color="#57606a", label="not", style=dashed]
          n2 -> n3 [color="#57606a", label="aggregate", style=dashed]
          n2 -> n2 [color="#57606a"]
        }
    "##]]
    .assert_eq(&draw(program, "dependencies"));
}

#[test]
fn both_formats_hold_each_analysis() {
    for format in ["dot", "svg"] {
        let draw = |kind| draw(TWO_RULES, &format!("{kind} --format {format}"));
        assert_mentions(&draw("avf"), &["p: compositional", "X3", "d.2", "line 2"]);
        assert_mentions(&draw("nfa"), &["(∅, p.3)", "(p.2, p.3)", "accept"]);
        assert_mentions(&draw("rule-goal"), &["1 fails", "again", "3 holds", "line 1: witness"]);
    }
}

#[test]
fn any_program_has_every_graph() {
    let programs = ["", "p() :- p().", "p(x) :- e(x).", "p(x, z) :- p(x, y), p(y, z)."];
    for (program, kind) in programs.into_iter().flat_map(|each| KINDS.map(|kind| (each, kind))) {
        let picture = draw(program, &format!("{kind} --format svg"));
        assert!(picture.contains("</text>") && !picture.contains("NaN"), "{program} {kind}");
    }
}

#[test]
fn a_programs_text_stays_text() {
    let program = "p(x) :- p(x), e(\"<b>&amp;\\\"\\\\N\u{1}\").";
    assert_mentions(&draw(program, "rule-goal"), &[r#"e(\"<b>&amp;amp;\\\"\\\\N�\")"#]);
    assert_mentions(&draw(program, "avf --format svg"), &[r#">"&lt;b&gt;&amp;amp;\"\\N�"<"#]);
}

/// Its 2^200 paths must not be walked.
#[test]
fn a_ladder_of_diamonds_is_laid_out() {
    let step = |at: usize| format!("a{0}(x), b{0}(x) :- a{at}(x), b{at}(x).\n", at + 1);
    let picture = draw(&(0..200).map(step).collect::<String>(), "dependencies --format svg");
    assert_eq!(picture.matches("</text>").count(), 402);
}

#[test]
fn a_wrong_program_has_no_graph() {
    let output =
        Sandbox::new("p(x) :- e(x). .fc p: -> 2").shell("finita graph nfa p.dl").output().unwrap();
    assert_eq!((output.status.code(), &output.stdout[..]), (Some(1), &b""[..]));
}

//! What `check`, `run` and `graph` say about programs that may not end.

use expect_test::expect;

use crate::{Sandbox, assert_mentions};

const ROUTES: &str = "\
.decl flight(from: symbol, to: symbol, price: number)
.decl fare(to: symbol, price: number)
.decl served(to: symbol)
flight(\"YUL\", \"OSL\", 400).
fare(\"YUL\", 0).
fare(y, c + p) :- fare(x, c), flight(x, y, p).
served(y) :- fare(y, _).
.printsize fare
";

#[test]
fn check_explains_a_runaway_rule_and_still_succeeds() {
    expect![[r#"
        ! warning[W0501]: `fare` is infinite on some input
        !   ┌─ p.dl:6:1
        !   │
        ! 6 │ fare(y, c + p) :- fare(x, c), flight(x, y, p).
        !   │ ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ column `price` of `fare` gets infinitely many values
        !   │
        !   = an input that shows it: flight("YUL", "YUL", 1).
        !   = the rule on line 6 repeats for ever: fare("YUL", 0), fare("YUL", 1), fare("YUL", 2), …
        !   = to bound it, add a guard such as `c + p >= 0, c + p <= 1000` or join it with a finite relation
        !
        ! finite: 1 yes, 1 no
        !   no       fare  line 6: column `price` of `fare` gets infinitely many values
        ! representable: 1 yes
    "#]].assert_eq(&Sandbox::new(ROUTES).run("finita check p.dl"));
}

#[test]
fn deny_fails_on_any_verdict_but_yes() {
    expect![[r#"
        ! finite: 1 yes, 1 no
        !   no       fare  line 6: column `price` of `fare` gets infinitely many values
        ! representable: 1 yes
        ! error: p.dl:6:1: `fare` fails `--deny finite`: the verdict is no
        exit 3
    "#]]
    .assert_eq(&Sandbox::new(ROUTES).run("finita check p.dl -w --deny finite"));
    let bounded = Sandbox::new(&ROUTES.replace("y, p).", "y, p), p > 0, c < 900."));
    assert_eq!(bounded.run("finita check p.dl --deny finite,term-bounded"), "! finite: 2 yes\n");
    assert_mentions(&bounded.run("finita check p.dl --deny finit"), &["finite", "exit 2"]);
}

#[test]
fn json_holds_the_witness_as_facts() {
    let output = Sandbox::new(ROUTES).shell("finita check p.dl --json").output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let facts = report["verdicts"][0]["witness"].as_array().unwrap().iter();
    let facts: String = facts.map(|fact| fact.as_str().unwrap()).collect();
    let run = Sandbox::new(&format!("{ROUTES}{facts}")).run("finita p.dl -w --max-tuples 1000");
    assert_mentions(&run, &["p.dl:6", "exit 4"]);
}

#[test]
fn run_warns_once_of_growth_that_it_cannot_describe_and_goes_on() {
    assert_eq!(Sandbox::new(ROUTES).run("finita p.dl"), "fare\t2\n");
    let sandbox = Sandbox::new(&ROUTES.replace("c + p", "2 * c + p"));
    expect![[r#"
        fare	2
        ! warning[W0501]: `fare` may be infinite
        !   ┌─ p.dl:6:1
        !   │
        ! 6 │ fare(y, 2 * c + p) :- fare(x, c), flight(x, y, p).
        !   │ ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^^ column `price` of `fare` may take new values without end
        !   │
        !   = to bound it, add a guard such as `(2 * c) + p >= 0, (2 * c) + p <= 1000` or join it with a finite relation
        !   = `finita check` looks for an input that shows it
        !
    "#]].assert_eq(&sandbox.run("finita p.dl"));
    assert_eq!(sandbox.run("finita p.dl -w"), "fare\t2\n");
}

#[test]
fn the_growth_graph_marks_the_cycle() {
    expect![[r##"
        digraph {
          node [fontname=monospace, shape=box]
          edge [fontname=monospace]
          n0 [label="flight.to", style=filled, color="#57606a", fillcolor="#f6f8fa"]
          n1 [label="fare.to", style="filled,rounded", color="#57606a", fillcolor="#f6f8fa"]
          n2 [label="flight.price", style=filled, color="#57606a", fillcolor="#f6f8fa"]
          n3 [label="fare.price\n(infinite)", style="filled,rounded", color="#cf222e", fillcolor="#ffebe9"]
          n4 [label="served.to", style="filled,rounded", color="#57606a", fillcolor="#f6f8fa"]
          n0 -> n1 [color="#57606a", style=dashed]
          n2 -> n3 [color="#cf222e", label="c + p\nline 6"]
          n3 -> n3 [color="#cf222e", label="c + p\nline 6"]
          n1 -> n4 [color="#57606a", style=dashed]
        }
    "##]].assert_eq(&Sandbox::new(ROUTES).run("finita graph growth p.dl --format dot"));
}

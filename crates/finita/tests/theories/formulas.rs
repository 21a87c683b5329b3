//! `eliminate`, and the notations.

use expect_test::expect;
use finita_ir::Notation;
use finita_transform::Resistance;

use crate::{compiler, eliminate, sentence};

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(eliminate(text).as_deref(), Ok(expected), "{text}");
}

#[test]
fn modal_axioms_give_their_frame_conditions() {
    let [necessary, possible] = ["forall y: r(x, y) ->", "exists y: r(x, y) &"];
    let axioms = [
        (format!("({necessary} P(y)) -> P(x)"), "r(x, x)"),
        (format!("P(x) -> {necessary} exists z: r(y, z) & P(z)"), "forall y: r(x, y) -> r(y, x)"),
        (format!("({necessary} P(y)) -> {possible} P(y)"), "exists y: r(x, y)"),
        (
            format!("({necessary} P(y)) -> {necessary} forall z: r(y, z) -> P(z)"),
            "forall y, z: r(x, y) & r(y, z) -> r(x, z)",
        ),
        (
            format!("({possible} P(y)) -> forall z: r(x, z) -> exists u: r(z, u) & P(u)"),
            "forall y, z: r(x, y) & r(x, z) -> r(z, y)",
        ),
    ];
    for (axiom, condition) in axioms {
        check(&format!("forall P: {axiom}"), condition);
        let closed = format!("forall x: {condition}").replace("x: forall", "x,");
        check(&format!("forall P, x: {axiom}"), &closed);
    }
}

#[test]
fn results_are_short() {
    let formulas = [
        "exists P: (forall x: a(x) -> P(x)) & (forall x: P(x) -> b(x))",
        "exists P: (forall x: P(x) <-> a(x)) & (forall x: P(x) <-> b(x))",
        "exists P: (forall x: a(x) -> P(x)) & (forall x: P(x) -> b(x)) & (forall x: P(x) -> c(x))",
        "forall P: P(a) <-> P(b)",
        "exists P: (P(a) | P(b)) & !P(c)",
        "exists P: (p -> P) & (P -> q)",
        "exists P: P(a) & forall x: P(x) -> b(f(x))",
        "exists P, Q: (forall x: a(x) -> P(x)) & (forall x: P(x) -> Q(x)) & forall x: Q(x) -> b(x)",
        "exists R: R(a, b) & (forall x, y: R(x, y) -> R(y, x)) & !R(c, c)",
        "exists P: (forall x: exists y: r(x, y) & P(y)) & forall y: P(y) -> b(y)",
        "p(a) & forall P: (forall x: p(x) -> P(x)) & (forall x: P(x) -> p(x)) -> P(b)",
        "forall P: (exists y: r(x, y) & forall z: r(y, z) -> P(z)) -> forall y: r(x, y) -> exists z: r(y, z) & P(z)",
        "∃P: P(a) ∧ ¬P(b) ∧ ∀x∀y: P(x) ∧ r(x, y) → P(y)",
        "forall P: (forall y: r(x, y) -> (forall z: r(y, z) -> P(z)) -> P(y)) -> forall y: r(x, y) -> P(y)",
        "exists P: P(a) & [lfp Q(x): x = a | exists y: Q(y) & r(y, x) & !P(y)](b)",
        "P(a) & exists P: P(a) & !P(b) & forall x: P(x) -> P(f(x))",
    ];
    let results: String = formulas.map(|text| eliminate(text).unwrap() + "\n").concat();
    expect![[r#"
        forall x: a(x) -> b(x)
        forall x: a(x) <-> b(x)
        forall x: a(x) -> b(x) & c(x)
        a = b
        c != a | c != b
        p() -> q()
        b(f(a))
        forall x: a(x) -> b(x)
        c != a | c != b
        forall x: exists y: r(x, y) & b(y)
        p(a) & p(b)
        forall y, z: r(x, y) & r(x, z) -> exists u: r(z, u) & r(y, u)
        ![lfp P(x): x = a | (exists y: P(y) & r(y, x))](b)
        forall y: r(x, y) -> [lfp P(z): r(x, z) & (forall u: r(z, u) -> P(u))](y)
        [lfp Q(x): x = a | (exists y: Q(y) & r(y, x) & y != a)](b)
        P(a) & [gfp P1(x): x != b & P1(f(x))](a)
    "#]]
    .assert_eq(&results);
}

#[test]
fn an_implied_clause_is_no_obstacle() {
    let choice = "(forall x: P(x) | P(f(x))) & (forall x: P(f(x)))";
    check(&format!("exists P: {choice} & forall x: !(P(x) & P(f(x)))"), "false");
    let closed = "(forall x: a(x) -> P(x)) & (forall x, y: P(x) & r(x, y) -> P(y))";
    let result = eliminate(&format!("exists P: {closed} & !P(c) & forall x, y: !r(x, y)"));
    assert_eq!(result.unwrap(), "(forall x, y: !r(x, y)) & !a(c)");
}

#[test]
fn what_resists_is_shown() {
    let stuck = |text| match eliminate(text) {
        Err(Resistance::Stuck(part)) => format!("{}\n", part.display(Notation::Ascii)),
        other => panic!("{other:?}"),
    };
    let mckinsey = "forall P: (forall y: r(x, y) -> exists z: r(y, z) & P(z)) -> exists y: r(x, y) & forall z: r(y, z) -> P(z)";
    let two_colours = "a(c) & exists P: forall x, y: e(x, y) -> (P(x) <-> !P(y))";
    expect![[r#"
        exists P: forall y: r(x, y) -> (exists z: r(y, z) & P(z)) & (exists z: r(y, z) & !P(z))
        exists P: forall x, y: e(x, y) -> (P(x) <-> !P(y))
    "#]]
    .assert_eq(&[mckinsey, two_colours].map(stuck).concat());
}

#[test]
fn many_uses_share_one_copy_of_the_definition() {
    let clauses =
        (0..300).map(|at| format!("(forall x: a{at}(x) -> P(x)) & (forall x: P(x) -> b{at}(x))"));
    let input = sentence(&format!("exists P: {}", Vec::from_iter(clauses).join(" & ")));
    let result = finita_transform::eliminate(&input).unwrap().display(Notation::Ascii).to_string();
    assert_eq!(result.matches("(x)").count(), 600);
}

#[test]
fn an_explosion_is_given_up() {
    let chain = Vec::from_iter((0..40).map(|at| format!("P(c{at})"))).join(" <-> ");
    let result = finita_transform::eliminate(&sentence(&format!("exists P: {chain}")));
    assert_eq!(result, Err(Resistance::TooLarge));
    // Without the predicate, the same chain needs no normal form.
    let result = finita_transform::eliminate(&sentence(&format!("exists Q: Q(a) & ({chain})")));
    assert_eq!(result.unwrap().display(Notation::Ascii).to_string().matches("<->").count(), 39);
}

#[test]
fn notations() {
    let formulas = [
        "forall x, X: Big(x, f(X), c) & x != \"50% \\\"a\\\\\" -> !(exists is_a: x + 1 <= is_a | p) <-> true",
        "![gfp P(x): a(x) & forall y: r(x, y) -> P(y)](c) | [lfp Q(): Q() | p](  )",
    ];
    let notations = [Notation::Ascii, Notation::Tptp, Notation::Latex];
    let all = formulas
        .map(|text| notations.map(|it| format!("{}\n", sentence(text).display(it))).concat());
    expect![[r#"
        forall x, X: (Big(x, f(X), c) & x != "50% \"a\\" -> !(exists is_a: x + 1 <= is_a | p())) <-> true
        fof(formula, axiom, (! [X, X1] : ((('Big'(X, f(X1), c) & (X != "\"50% \\\"a\\\\\"")) => ~ (? [Is_a] : ('<='('+'(X, "1"), Is_a) | p))) <=> $true))).
        \forall x, X.\; (\mathit{Big}(x, f(X), c) \land x \neq \texttt{"50\% \symbol{92}"a\symbol{92}\symbol{92}"} \rightarrow \neg (\exists \mathit{is\_a}.\; x + 1 \leq \mathit{is\_a} \lor p())) \leftrightarrow \top
        ![gfp P(x): a(x) & (forall y: r(x, y) -> P(y))](c) | [lfp Q(): Q() | p()]()
        thf(type1, type, a: $i > $o).
        thf(type2, type, c: $i).
        thf(type3, type, p: $o).
        thf(type4, type, r: $i > $i > $o).
        thf(formula, axiom, ((~ (? [P: $i > $o] : ((! [X: $i] : ((P @ X) => ((a @ X) & (! [Y: $i] : ((r @ X @ Y) => (P @ Y)))))) & (P @ c)))) | (! [Q: $o] : (((Q | p) => Q) => Q)))).
        \neg [\mathrm{gfp}\, P(x).\; a(x) \land (\forall y.\; r(x, y) \rightarrow P(y))](c) \lor [\mathrm{lfp}\, Q().\; Q() \lor p()]()
    "#]].assert_eq(&all.concat());
}

#[test]
fn mistakes_have_a_place() {
    let formulas = [
        "exists P: P(a) &",
        "exists P: P(a), P(b)",
        "exists P: P(a) & r(P, a)",
        "exists f: p(f(a))",
        "p(a) & p(a, b)",
        "[lfp P(x): P(x) -> a(x)](c)",
        "p(_)",
        "",
    ];
    let mistake = |text| {
        let mistake = compiler(text).sentence().unwrap_err();
        format!("{}: {}\n", mistake.location.column, mistake.message)
    };
    expect![[r#"
        17: expected a formula after this
        15: expected `&`, `|`, `->` or `<->`, found `,`
        20: `P` is used both as a predicate and as a value
        13: `f` is quantified, so it cannot be a function
        8: `p` has 1 argument elsewhere, but is given 2
        6: the body of this fixpoint negates `P`
        3: `_` has no meaning outside a program
        1: expected a formula after this
    "#]]
    .assert_eq(&formulas.map(mistake).concat());
}

//! What programs lower to.

use expect_test::{Expect, expect};
use finita_ir::Program;
use finita_lower::{FileId, declare, infer, link, lower, outline};
use finita_syntax::{parse, parse_query};

#[test]
fn heads_and_alternatives_multiply_out() {
    check(
        "a(x), b(x) :- e(x, y), (x < y ; !(e(y, x), x != 1)).",
        expect![[r#"
        .decl a(x1: number)
        .decl b(x1: number)
        .decl e(x1: number, x2: number)
        a(x) :- e(x, y), x < y.
        a(x) :- e(x, y), !e(y, x).
        a(x) :- e(x, y), x = 1.
        b(x) :- e(x, y), x < y.
        b(x) :- e(x, y), !e(y, x).
        b(x) :- e(x, y), x = 1.
    "#]],
    );
    check(
        "a(1) :- true, !false. a(2) :- !true. a(3) :- !(!e(3) ; match(\"a\", \"b\")).",
        expect![[r#"
            .decl a(x1: number)
            .decl e(x1: number)
            a(1).
            a(2) :- false.
            a(3) :- e(3), !match("a", "b").
        "#]],
    );
}

#[test]
fn aggregates_and_ranges_leave_their_terms() {
    check(
        "a(1 + count : e(_), range(0, max x : e(x), 2)).",
        expect![[r#"
        .decl a(x1: number, x2: number)
        .decl e(x1: number)
        a(1 + v_1, v_2) :- v_1 = count : { e(_) }, v_3 = max x : { e(x) }, v_2 = range(0, v_3, 2).
    "#]],
    );
    check(
        "a(n) :- n = sum x : { e(x), x > min y : { e(y), y != x } }.",
        expect![[r#"
        .decl a(x1: number)
        .decl e(x1: number)
        a(n) :- n = sum x : { e(x), v_1 = min y : { e(y), y != x }, x > v_1 }.
    "#]],
    );
}

#[test]
fn an_aggregate_shares_only_what_is_bound_outside() {
    check(
        "a(k, n, m) :- e(k, _), n = count : e(k, x), m = count : e(x, k).",
        expect![[r#"
        .decl a(x1: symbol, x2: number, x3: number)
        .decl e(x1: symbol, x2: symbol)
        a(k, n, m) :- e(k, _), n = count : { e(k, x) }, m = count : { e(x_1, k) }.
    "#]],
    );
    check(
        "a(x, m) :- e(x, _), m = max x : e(_, x).",
        expect![[r#"
        .decl a(x1: symbol, x2: number)
        .decl e(x1: symbol, x2: number)
        a(x, m) :- e(x, _), m = max x_1 : { e(_, x_1) }.
    "#]],
    );
    check(
        "a(n) :- n = count : e(n, _).",
        expect![[r#"
        .decl a(x1: number)
        .decl e(x1: symbol, x2: symbol)
        a(n) :- n = count : { e(n_1, _) }.
    "#]],
    );
    check(
        "a(s) :- e(k, _), s = sum x * k : e(x, _).",
        expect![[r#"
        .decl a(x1: number)
        .decl e(x1: number, x2: symbol)
        a(s) :- e(k, _), s = sum v_1_s : { e(x, _), v_1_s = x * k }.
    "#]],
    );
}

#[test]
fn a_witness_comes_from_a_second_copy_of_the_rows() {
    check(
        "a(w, m) :- m = min x : { e(w, x, y), y > 0 }.",
        expect![[r#"
        .decl a(x1: symbol, x2: number)
        .decl e(x1: symbol, x2: number, x3: number)
        a(w, m) :- m = min x : { e(w_1, x, y), y > 0 }, e(w, x_2, y_3), y_3 > 0, x_2 = m.
    "#]],
    );
}

#[test]
fn a_wildcard_tells_rows_apart_only_in_a_lone_atom() {
    let variables = |text| lowered(text, &[]).rules[0].variables.len();
    assert_eq!(variables("a(n) :- n = count : { e(_, [_]), !f(_) }."), 3);
    assert_eq!(variables("a(n) :- n = count : { e(_, [_]), f(_) }."), 1);
    assert_eq!(variables("a(n) :- n = min x : e(x, _)."), 2);
}

#[test]
fn literals_take_the_type_of_their_place() {
    check(
        ".decl a(n: number, u: unsigned, f: float)
        a(-9223372036854775808, 18446744073709551615, 3).
        a(0x10 + 0b11, 7 / 2, 7 / 2). a(10.0.0.1, 1u, -0.0). a(RAM_DOMAIN_SIZE, 0, -2 ^ 2).",
        expect![[r#"
            .decl a(n: number, u: unsigned, f: float)
            a(-9223372036854775808, 18446744073709551615u, 3.0).
            a(16 + 3, 7u / 2u, 7.0 / 2.0).
            a(167772161, 1u, 0.0).
            a(64, 0u, -(2.0 ^ 2.0)).
        "#]],
    );
}

#[test]
fn casts_and_subtypes_leave_no_trace() {
    check(
        ".type A <: symbol .type B <: symbol .type C = A | B .decl a(x: A) .decl c(x: C, n: unsigned)
        a(as(x, A)) :- c(x, _). c(x + \"s\", as(strlen(x), unsigned)) :- a(x). c(x, 0) :- a(x).",
        expect![[r#"
            .type A = symbol
            .type B = symbol
            .type C = symbol
            .decl a(x: A)
            .decl c(x: C, n: unsigned)
            a(x) :- c(x, _).
            c(cat(x, "s"), to_unsigned(strlen(x))) :- a(x).
            c(x, 0u) :- a(x).
        "#]],
    );
}

#[test]
fn records_of_no_type_are_taken_apart() {
    check(
        ".decl e(x: number) e(a) :- e(b), r = [b, [1, \"s\"]], r = [a, _], [a, 1] != [2, b].",
        expect![[r#"
            .decl e(x: number)
            e(a) :- e(b), r = b, r_1 = 1, r_2 = "s", r = a, [r_1] = [_], [r_2] = [_], v_3 = count : { a = 2, 1 = b }, v_3 = 0.
        "#]],
    );
}

#[test]
fn a_script_infers_its_columns() {
    check(
        "f(1). f(2.5). g(x) :- f(x). h(x) :- none(x). i(x + y) :- j(x, y). m(mean x : i(x)).",
        expect![[r#"
            .decl f(x1: float)
            .decl g(x1: float)
            .decl h(x1: symbol)
            .decl i(x1: number)
            .decl j(x1: number, x2: number)
            .decl m(x1: float)
            .decl none(x1: symbol)
            f(1.0).
            f(2.5).
            g(x) :- f(x).
            h(x) :- none(x).
            i(x + y) :- j(x, y).
            m(v_1) :- v_1 = mean x : { i(x) }.
        "#]],
    );
}

#[test]
fn a_script_infers_recursive_records_and_constructors() {
    check(
        "l(nil). l([x, r]) :- l(r), n(x). n(1). t($Leaf()). t($Node(a, \"k\", a)) :- t(a).",
        expect![[r#"
            .type Record1 = [x1: number, x2: Record1]
            .type Term2 = Leaf {} | Node {x1: Term2, x2: symbol, x3: Term2}
            .decl l(x1: Record1)
            .decl n(x1: number)
            .decl t(x1: Term2)
            l(nil).
            l([x, r]) :- l(r), n(x).
            n(1).
            t($Leaf()).
            t($Node(a, "k", a)) :- t(a).
        "#]],
    );
    check(
        ".type P = [x: float] .type T = Wrap { p: P } t($Wrap(p)) :- q(p). q([1]).",
        expect![[r#"
        .type P = [x: float]
        .type T = Wrap {p: P}
        .decl q(x1: P)
        .decl t(x1: T)
        t($Wrap(p)) :- q(p).
        q([1.0]).
    "#]],
    );
}

#[test]
fn a_query_has_a_column_for_each_variable_of_its_own() {
    check(
        ".decl e(a: number, b: symbol) ?- e(y, x), n = count : e(z, x). ?- e(1, _).",
        expect![[r#"
            .decl e(a: number, b: symbol)
            ?- e(y, x), n = count : { e(z, x) }.
            ?- e(1, _).
        "#]],
    );
    check(
        "e(1). ?- 1 + count : e(x) = n, e(x) ; e(n), x = 2.",
        expect![[r#"
        .decl e(x1: number)
        .decl query_1(x: number, n: number)
        e(1).
        query_1(x, n) :- v_1 = count : { e(x) }, 1 + v_1 = n, e(x).
        query_1(x, n) :- e(n), x = 2.
        ?- query_1(x, n).
    "#]],
    );
}

#[test]
fn given_queries_replace_the_outputs() {
    let program =
        lowered(".input e .output e .printsize e ?- e(x, 1).", &["e(a, b)", "e(\"k\", _)."]);
    expect![[r#"
        .decl e(x1: symbol, x2: number)
        .input e
        ?- e(a, b).
        ?- e("k", _).
    "#]]
    .assert_eq(&program.to_string());
}

#[test]
fn options_become_a_format() {
    check(
        r#".decl a, b(x: number, y: number) printsize
        .input a(filename="a.csv", rfc4180=true, headers="true", columns="2:0") .input b(IO=stdin)
        .output a, b(delimiter="\\t", IO="stdout") .output a(name=other) .output b .output b"#,
        expect![[r#"
            .decl a(x: number, y: number)
            .decl b(x: number, y: number)
            .input a(filename="a.csv", headers=true, rfc4180=true, columns="2:0")
            .input b(IO=stdin)
            .printsize a
            .printsize b
            .output a(IO=stdout, delimiter="\t")
            .output b(IO=stdout, delimiter="\t")
            .output a(filename="other.csv")
            .output b
        "#]],
    );
}

fn check(text: &str, expected: Expect) {
    expected.assert_eq(&lowered(text, &[]).to_string());
}

fn lowered(text: &str, queries: &[&str]) -> Program {
    let (tree, queries) =
        (parse(text), Vec::from_iter(queries.iter().map(|text| parse_query(text))));
    assert_eq!(tree.findings(), []);
    let outline = outline(
        (FileId(0), &tree),
        &Vec::from_iter((1..).map(FileId).zip(&queries)),
        &Default::default(),
    );
    let declared = infer(&declare(&outline.declarations), &outline.undeclared_clauses());
    let (mut program, mut findings) = (Program::default(), declared.findings.clone());
    for clause in &outline.clauses {
        let lowered = lower(clause, &declared.scope);
        program.rules.extend(lowered.rules);
        findings.extend(lowered.findings);
    }
    assert!(findings.iter().all(|finding| finding.problem.is_warning()), "{findings:?}");
    let linked = link(&outline, &declared);
    program.schema = declared.scope.schema().clone();
    (program.inputs, program.outputs) = (linked.inputs, linked.outputs);
    program
}

#[test]
fn an_edited_outline_is_a_fresh_one() {
    const LINES: [&str; 16] = [
        "p(1).",
        "p(x), q(x), p(x + 1) :- q(x), x < 3.",
        "q(x) :- p(x), !r(\"a\").",
        "r(x) :- r(x).",
        "// remark",
        "",
        "q(x) :- p(x",
        "p(f(x)) :- q(x).",
        "p(autoinc()) :- r(_).",
        "q(year(as(\"2020\", date))).",
        ".output p, f",
        ".fd q: -> 1 .fc p: -> 1 .infinite r",
        "?- q(x).",
        ".comp C { p(2). } .init c = C",
        ".valid r: x",
        ".theory minimal t(x: number) { forall x: p(x) -> t(x). }",
    ];
    let (pragmas, mut patched) = (Default::default(), 0);
    for seed in 0..400 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut lines = Vec::from_iter((0..14).map(|_| LINES[random.usize(..LINES.len())]));
        lines.insert(random.usize(..14), ".decl p, q(x: number) .decl r(x: symbol)");
        lines.push(".function f(x: number): number");
        let mut text = lines.join("\n");
        let mut tree = finita_syntax::parse(&text);
        let mut last = outline((FileId(0), &tree), &[], &pragmas);
        for _ in 0..8 {
            let (at, line) = (random.usize(..lines.len() - 1), LINES[random.usize(..10)]);
            if random.bool() {
                lines[at] = line
            } else {
                lines.insert(at, line)
            }
            let new = lines.join("\n");
            (tree, text) = (tree.edited(&text, &new), new);
            let (edited, fresh) = (last.edited(&tree), outline((FileId(0), &tree), &[], &pragmas));
            assert!(edited.as_ref().is_none_or(|edited| *edited == fresh), "seed {seed}:\n{text}");
            patched += usize::from(edited.is_some());
            last = edited.unwrap_or(fresh);
        }
    }
    assert!(patched > 150, "only {patched} were patched");
}

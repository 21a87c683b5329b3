//! The examples of Huyn's paper, and the forms that views are rewritten to.

use expect_test::{Expect, expect};
use finita::{Error, Options, Value};
use finita_db::{Compiler, Property};
use finita_ir::Program;
use finita_transform::{inverse, rewritten};

const PATHS: &str = ".view v(x, y) :- p1(x, z), p2(z, y).\n";
const BOOKS: &str = "\
.view ref(i, t) :- bookworld(i, t, p).
.view publish(i, c) :- bookworld(i, t, c).
.fd bookworld: 1 -> 2, 3
.output bookworld
";

#[test]
fn example_1_1_finds_nodes_between_two_paths() {
    check_rewritten(
        &format!("{PATHS}q(x) :- p1(x, _), p2(_, x)."),
        expect![[r#"
        q(x) :- v(x, _), v(_, x).
    "#]],
    );
}

#[test]
fn example_1_3_discovers_a_join() {
    check_rewritten(
        BOOKS,
        expect![[r#"
        bookworld(x1, x2, x3) :- publish(x1, x3), ref(x1, x2).
        bookworld_clash(x1, x2, other) :- ref(x1, x2), ref(x1, other), x2 != other.
        bookworld_clash_2(x1, x3, other) :- publish(x1, x3), publish(x1, other), x3 != other.
        .egd bookworld_clash(_, _, _) -> 0 = 1.
        .egd bookworld_clash_2(_, _, _) -> 0 = 1.
    "#]],
    );
}

#[test]
fn example_1_4_reads_rows_of_a_view_beside_stored_ones() {
    check_rewritten(
        &format!("{PATHS}.input p1, p2\nq(x, y) :- p1(x, z), p2(z, y)."),
        expect![[r#"
            q(x, y) :- v(x, y).
            q(x, y) :- p1(x, z), p2(z, y).
        "#]],
    );
}

#[test]
fn example_1_5_drops_dead_and_subsumed_rules() {
    check_rewritten(
        include_str!("../../../docs/examples/simplification.dl"),
        expect![[r#"
        q(x, y) :- v(x, y).
    "#]],
    );
}

#[test]
fn example_3_1_inverts_a_view() {
    expect![[r#"
        p1_open(x, $v_z(x, y)) :- v(x, y).
        p2_open($v_z(x, y), y) :- v(x, y).
        p1(x1, x2) :- p1_open(x1, $known_symbol(x2)).
        p2(x1, x2) :- p2_open($known_symbol(x1), x2).
    "#]]
    .assert_eq(&statements(&inverse(&written(PATHS))));
}

#[test]
fn example_3_2_is_a_union_of_conjunctive_queries() {
    check_rewritten(
        &format!("{PATHS}q(x) :- p1(x, _).\nq(y) :- p2(_, y)."),
        expect![[r#"
        q(x) :- v(x, _).
        q(y) :- v(_, y).
    "#]],
    );
}

#[test]
fn example_4_1_is_term_bounded() {
    check_verdicts(
        Property::TermBounded,
        &format!("{PATHS}q(x, y) :- p1(x, y) ; q(x, z), p2(z, y)."),
        expect![[r#"
            p1: yes by weak-acyclicity
            p2: yes by weak-acyclicity
            q: yes by weak-acyclicity
        "#]],
    );
}

/// The paper prints only `q(x, y) :- v(x, y).` and the closure of `q`, which give the same rows.
#[test]
fn example_4_2_stays_recursive() {
    let query = "q(x, y) :- p1(x, y).\nq(x, y) :- p2(x, y).\nq(x, y) :- q(x, z), q(z, y).";
    check_rewritten(
        &format!("{PATHS}{query}"),
        expect![[r#"
        q(x, y) :- q_open_2(x, x_1, y_2), q_open_3(x_1, y_2, y).
        q(x, y) :- q(x, z), q(z, y).
        q_open_2(x, x, y) :- v(x, y).
        q_open_2(x, x_1, y) :- q(x, z), q_open_2(z, x_1, y).
        q_open_2(x, x_1, y) :- q_open_2(x, x_2, y_3), q_open_4(x_2, y_3, x_1, y).
        q_open_3(x, y, y) :- v(x, y).
        q_open_3(x, y, y_1) :- q_open_3(x, y, z), q(z, y_1).
        q_open_3(x, y, y_1) :- q_open_4(x, y, x_2, y_3), q_open_3(x_2, y_3, y_1).
        q_open_4(x, y, x_1, y_2) :- q_open_3(x, y, z), q_open_2(z, x_1, y_2).
        q_open_4(x, y, x_1, y_2) :- q_open_4(x, y, x_3, y_4), q_open_4(x_3, y_4, x_1, y_2).
    "#]],
    );
}

#[test]
fn section_6_shares_values_between_the_rows_of_a_key() {
    expect![[r#"
        bookworld_open(i, $known_symbol(t), $ref_p(i, t)) :- ref(i, t).
        bookworld_open(i, $publish_t(i, c), $known_symbol(c)) :- publish(i, c).
        bookworld(x1, x2, x3) :- bookworld_open(x1, $known_symbol(x2), $known_symbol(x3)).
        bookworld_open(x1, x2, x3) :- bookworld_open(x1, _, x3), bookworld_open(x1, x2, _).
        bookworld_clash(x1, x2, other) :- bookworld_open(x1, $known_symbol(x2), _), bookworld_open(x1, $known_symbol(other), _), x2 != other.
        bookworld_open(x1, x2, x3) :- bookworld_open(x1, x2, _), bookworld_open(x1, _, x3).
        bookworld_clash_2(x1, x3, other) :- bookworld_open(x1, _, $known_symbol(x3)), bookworld_open(x1, _, $known_symbol(other)), x3 != other.
        .egd bookworld_clash(_, _, _) -> 0 = 1.
        .egd bookworld_clash_2(_, _, _) -> 0 = 1.
    "#]].assert_eq(&statements(&inverse(&written(BOOKS))));
}

#[test]
fn a_program_without_views_loses_its_terms_too() {
    let text = "p($f(x, y)) :- e(x, y).\np($g(x)) :- e(x, _).\nw([t, 1]) :- p(t).
        q(x) :- w([t, _]), t = $f(x, _), !p($g(x + 5)).
        r() :- p(a), p(b), a != b.
        .output q, r";
    check_rewritten(
        text,
        expect![[r#"
        q(x) :- e(x, _), !p_1(x + 5).
        r() :- e(_, _).
        p_1(x) :- e(x, _).
    "#]],
    );
}

#[test]
fn comparisons_of_records_keep_their_type() {
    let text = ".type Pair = [a: float, b: float]
        .decl e, q(x: float)
        .decl p(pair: Pair)
        p([x, x]) :- e(x).
        q(x) :- p([x, _]), p(a), p(b), a != b, a != nil.
        .output q";
    let flat = rewritten(&written(text)).unwrap();
    expect![[r#"
        q(x) :- e(x), e(a), e(a_1), as([a, a], Pair) != as([a_1, a_1], Pair).
    "#]]
    .assert_eq(&statements(&written(&flat.to_string())));
}

#[test]
fn an_endless_chase_is_flattened_if_the_query_sees_only_its_start() {
    let text = ".tgd person(x) -> parent(x, y), person(y).\n.input person
        q(x) :- parent(x, y), parent(y, z), parent(z, _).";
    check_rewritten(
        text,
        expect![[r#"
        q(x) :- person(x).
    "#]],
    );
}

#[test]
fn many_views_share_one_tagged_function() {
    let views: String =
        (0..200).map(|at| format!(".view v{at}(x, y) :- p(x, z), p(z, y).\n")).collect();
    let flat = rewritten(&written(&(views + "q(x, y) :- p(x, y) ; q(x, z), q(z, y)."))).unwrap();
    assert!(flat.rules.len() < 450 && !flat.to_string().contains('$'), "{flat}");

    let program = finita::Program::compile(&format!("{flat}.output q")).unwrap();
    let mut run = program.start(Options::default());
    run.insert("v7", [["a", "b"]]).and(run.insert("v8", [["b", "c"], ["d", "e"]])).unwrap();
    let rows: Vec<_> = run.finish().unwrap().rows("q").unwrap().collect();
    let expected = [["a", "b"], ["a", "c"], ["b", "c"], ["d", "e"]];
    assert_eq!(rows, expected.map(|row| row.map(Value::from)));
}

#[test]
fn termination_is_judged_by_weak_and_then_joint_acyclicity() {
    let joint = ".tgd t(x) -> c(z), r(x, z).\n.tgd r(_, y), c(y) -> r(y, z).\n";
    check_verdicts(
        Property::Finite,
        joint,
        expect![[r#"
        c: yes by weak-acyclicity
        r: yes by joint-acyclicity
    "#]],
    );
    // The key could make a new value of `r` equal to one in `c`.
    check_verdicts(
        Property::Finite,
        &format!("{joint}.fd r: 1 -> 2"),
        expect![[r#"
        c: yes by weak-acyclicity
        r: unknown by acyclicity
    "#]],
    );
    check_verdicts(
        Property::Finite,
        ".tgd emp(_, d) -> dept(d, m).\n.tgd dept(d, m) -> emp(m, d).",
        expect![[r#"
            dept: yes by weak-acyclicity
            emp: yes by weak-acyclicity
        "#]],
    );
    let counter = "n(0). n(x + 1) :- n(x).\n.tgd n(x) -> p(x, y).\nq(y) :- p(_, y).";
    check_verdicts(
        Property::Finite,
        counter,
        expect![[r#"
        p: unknown by growth
        n: no by witness
        q: unknown by acyclicity
    "#]],
    );
}

#[test]
fn the_library_takes_rows_for_sources_and_for_global_relations() {
    let program = finita::Program::compile(BOOKS).unwrap();
    let mut run = program.start(Options::default());
    run.insert("ref", [["1", "Logic"], ["2", "Time"]])
        .and(run.insert("publish", [["1", "North"]]))
        .unwrap();
    run.insert("bookworld", [["3", "Sets", "South"]]).unwrap();
    let rows: Vec<_> = run.finish().unwrap().rows("bookworld").unwrap().collect();
    assert_eq!(
        rows,
        [["1", "Logic", "North"], ["3", "Sets", "South"]].map(|row| row.map(Value::from))
    );

    let mut run = program.start(Options::default());
    run.insert("ref", [["1", "Logic"]])
        .and(run.insert("bookworld", [["1", "Sets", "South"]]))
        .unwrap();
    let failure = run.finish().err().unwrap();
    assert!(matches!(failure, Error::Contradiction { .. }));
    expect![[r#"<program>:3:1: this dependency is contradicted by bookworld("1", "Logic", "South") and bookworld("1", "Sets", "South")"#]].assert_eq(&failure.to_string());
}

/// Each merge is the cause of the next, and the last one makes the whole of one list known.
#[test]
fn equalities_cascade_through_a_union_find() {
    let text = ".decl step, next(a: number, b: number)
        .decl item(list: number, at: number, node: number)
        .tgd step(list, at) -> item(list, at, _).
        .tgd item(list, at, a), item(list, at + 1, b) -> next(a, b).
        .egd item(_, 0, a), item(_, 0, b) -> a = b.
        .fd next: a -> b
        ?- item(1, at, node).";
    let program = finita::Program::compile(text).unwrap();
    let mut run = program.start(Options::default());
    run.insert("step", (0..500).map(|at| [1, at])).unwrap();
    run.insert("item", (0..500).map(|at| [2, at, -at])).unwrap();
    let rows: Vec<_> = run.finish().unwrap().query(0).unwrap().collect();
    assert_eq!(rows, Vec::from_iter((0..500).map(|at| [Value::from(at), Value::from(-at)])));
}

fn compiler(text: &str) -> Compiler {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", text);
    compiler
}

fn written(text: &str) -> Program {
    Program::clone(&compiler(text).written_program().unwrap())
}

/// The program without its declarations.
fn statements(program: &Program) -> String {
    let text = program.to_string();
    let is_declaration = |line: &str| {
        [".decl", ".type", ".input", ".output"].iter().any(|word| line.starts_with(word))
    };
    text.split_inclusive('\n').filter(|line| !is_declaration(line)).collect()
}

#[track_caller]
fn check_rewritten(text: &str, expected: Expect) {
    expected.assert_eq(&statements(&rewritten(&written(text)).unwrap()));
}

#[track_caller]
fn check_verdicts(property: Property, text: &str, expected: Expect) {
    let verdicts = compiler(text).verdicts(&[property]).into_iter();
    let lines = verdicts
        .map(|each| format!("{}: {} by {}\n", each.subject, each.answer.as_str(), each.method));
    expected.assert_eq(&lines.collect::<String>());
}

//! The pipelines that the planner chooses, as `explain` prints them.

use expect_test::{Expect, expect};
use finita_db::Compiler;

fn check(source: &str, expected: Expect) {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", source);
    let program = compiler.program().unwrap_or_else(|| panic!("{:?}", compiler.diagnostics()));
    expected.assert_eq(&finita_engine::explain(&program));
}

#[test]
fn a_passed_column_gets_a_fixpoint_for_each_key() {
    check(
        "p(x, y) :- e(x, y). p(x, z) :- p(x, y), e(y, z). .printsize p",
        expect![[r#"
            stratum p(key x1, {x2})
              once: p(x, y) :- e(x, y).
                scan e(x, {y})
                emit p(x, {y})
              for each key: p(x, z) :- p(x, y), e(y, z).
                scan Δp(x, {y})
                close {y} under e(y, {z})
                emit p(x, {z})
        "#]],
    );
}

#[test]
fn the_passed_column_may_be_the_last() {
    check(
        "p(x, y) :- e(x, y). p(x, z) :- e(x, y), p(y, z). .printsize p",
        expect![[r#"
            stratum p({x1}, key x2)
              once: p(x, y) :- e(x, y).
                scan e(x, {y})
                expand {y}
                emit p(x, y)
              for each key: p(x, z) :- e(x, y), p(y, z).
                scan Δp({y}, z)
                close {y} under e({x}, y)
                emit p({x}, z)
        "#]],
    );
}

#[test]
fn whole_sets_flow_through_rules_that_pass_no_column() {
    check(
        "s(x, y) :- e(p, x), e(p, y), x != y. s(x, y) :- e(a, x), s(a, b), e(b, y). .printsize s",
        expect![[r#"
            stratum s(x1, {x2})
              once: s(x, y) :- e(p, x), e(p, y), x != y.
                scan e({p}, x)
                union over {p} of e(p, {y})
                restrict {y} != x
                emit s(x, {y})
              each round: s(x, y) :- e(a, x), s(a, b), e(b, y).
                scan Δs(a, {b})
                probe e(a, {x})
                union over {b} of e(b, {y})
                expand {x}
                emit s(x, {y})
        "#]],
    );
}

#[test]
fn a_cycle_is_an_intersection_and_a_negation_a_difference() {
    check(
        "t(a, b, c) :- e(a, b), e(b, c), e(a, c), !f(a, c). .printsize t",
        expect![[r#"
        stratum t(x1, x2, {x3})
          once: t(a, b, c) :- e(a, b), e(b, c), e(a, c), !f(a, c).
            scan e(a, {b})
            probe e(a, {c})
            fetch f(a, {%3})
            subtract {%3} from {c}
            expand {b}
            probe e(b, {%4})
            intersect {c} with {%4}
            emit t(a, b, {c})
    "#]],
    );
}

#[test]
fn a_computed_column_is_part_of_the_key() {
    check(
        "w(x, y, 1) :- e(x, y). w(x, z, n + 1) :- w(x, y, n), e(y, z), n < 9. .printsize w",
        expect![[r#"
            stratum w(key x1, {x2}, x3)
              once: w(x, y, 1) :- e(x, y).
                scan e(x, {y})
                emit w(x, {y}, 1)
              for each key: w(x, z, n + 1) :- w(x, y, n), e(y, z), n < 9.
                scan Δw(x, {y}, n)
                test n < 9
                union over {y} of e(y, {z})
                let %4 = (n + 1)
                emit w(x, {z}, %4)
        "#]],
    );
}

#[test]
fn a_set_meets_its_partners_before_it_is_followed() {
    check(
        "p(c, d) :- p(c, a), both(a, b, d), p(c, b). p(c, c) :- n(c). .printsize p",
        expect![[r#"
            stratum p(key x1, {x2})
              for each key: p(c, d) :- p(c, a), both(a, b, d), p(c, b).
                scan Δp(c, {a})
                probe p(c, {b})
                expand {a}
                union over {b} of both(a, b, {d})
                emit p(c, {d})
              for each key: p(c, d) :- p(c, a), both(a, b, d), p(c, b).
                scan Δp(c, {b})
                probe p(c, {a})
                expand {b}
                union over {a} of both(a, b, {d})
                emit p(c, {d})
              once: p(c, c) :- n(c).
                probe n({c})
                expand {c}
                emit p(c, c)
        "#]],
    );
}

#[test]
fn the_bounds_on_a_variable_cut_one_slice() {
    check(
        "near(x, y) :- n(x), n(y), x < y, y <= x + 3. .printsize near",
        expect![[r#"
        stratum near(x1, {x2})
          once: near(x, y) :- n(x), n(y), x < y, y <= x + 3.
            probe n({x})
            probe n({y})
            expand {x}
            restrict {y} > x, <= (x + 3)
            emit near(x, {y})
    "#]],
    );
}

#[test]
fn counting_expands_no_set() {
    check(
        "d(x, n) :- v(x), n = count : { e(x, _) }. .printsize d",
        expect![[r#"
        stratum d({x1}, x2)
          once: d(x, n) :- v(x), n = count : { e(x, _) }.
            probe v({x})
            expand {x}
            let n = for each (x)
              probe e(x, {%2})
              count times |{%2}|
            emit d(x, n)
    "#]],
    );
}

#[test]
fn a_constant_offset_is_solved_for_either_side() {
    check(
        "f(0, 0). f(1, 1). f(n + 1, a + b) :- f(n, a), f(n - 1, b), n < 50. .printsize f",
        expect![[r#"
            stratum f(x1, {x2})
              each round: f(n + 1, a + b) :- f(n, a), f(n - 1, b), n < 50.
                scan Δf(n, {a})
                test n < 50
                let %3 = (n - 1)
                probe f(%3, {b})
                let %4 = (n + 1)
                expand {a}
                expand {b}
                let %5 = (a + b)
                regroup (%4, {%5})
                emit f(%4, {%5})
              each round: f(n + 1, a + b) :- f(n, a), f(n - 1, b), n < 50.
                scan Δf(%3, {b})
                let n = (%3 + 1u)
                test n < 50
                regroup (n, {b})
                probe f(n, {a})
                let %4 = (n + 1)
                expand {a}
                expand {b}
                let %5 = (a + b)
                regroup (%4, {%5})
                emit f(%4, {%5})
        "#]],
    );
}

#[test]
fn only_what_an_output_needs_is_planned() {
    check(
        "a(x) :- e(x). b(x) :- e(x). .printsize a",
        expect![[r#"
        stratum a({x1})
          once: a(x) :- e(x).
            probe e({x})
            emit a({x})
    "#]],
    );
}

#[test]
fn an_interval_join_searches_an_index() {
    check(
        ".decl a, b(id: number, from: date, to: date) .input a, b .decl p(x: number, y: number)
        p(x, y) :- a(x, f, t), b(y, g, u), f..t concurrent g..u. .printsize p",
        expect![[r#"
            stratum p(x, {y})
              once: p(x, y) :- a(x, f, t), b(y, g, u), ticks(latest(f)) <= ticks(u), ticks(latest(g)) <= ticks(t), ticks(latest(f)) <= ticks(t), ticks(latest(g)) <= ticks(u).
                scan b({y}, g, u)
                test ticks(latest(g)) <= ticks(u)
                search a(x, _, _) where ticks(latest(.from)) <= ticks(u), ticks(.to) >= ticks(latest(g)), ticks(latest(.from)) <= ticks(.to)
                emit p(x, {y})
        "#]],
    );
}

#[test]
fn a_window_orders_the_index_before_a_lone_inequality() {
    check(
        ".decl a(id: number, from: number, to: number) .input a .decl p(x: number, y: number)
        p(i, j) :- a(i, f, t), a(j, g, u), i < j, f <= u, g <= t. .printsize p",
        expect![[r#"
            stratum p(x, {y})
              once: p(i, j) :- a(i, f, t), a(j, g, u), i < j, f <= u, g <= t.
                scan a(i, f, {t})
                take the greatest of {t}
                search a(j, _, _) where .from <= t, .id > i, .to >= f
                emit p(i, j)
        "#]],
    );
}

#[test]
fn an_inequality_alone_needs_only_the_extreme_of_a_set() {
    check(
        "beaten(k, x) :- p(k, x), p(k, y), y < x. .printsize beaten",
        expect![[r#"
        stratum beaten({x1}, x2)
          once: beaten(k, x) :- p(k, x), p(k, y), y < x.
            scan p(k, {y})
            take the least of {y}
            probe p(k, {x})
            restrict {x} > y
            expand {x}
            emit beaten(k, x)
    "#]],
    );
}

//! `why` and `why-not`.

use expect_test::expect;

use crate::{Sandbox, assert_mentions};

#[test]
fn negations_aggregates_components_and_inputs() {
    let program = r#".comp Graph {
        .decl edge, path(a: symbol, b: symbol)
        path(x, y) :- edge(x, y).
        path(x, z) :- path(x, y), path(y, z).
    }
    .init g = Graph
    .input g.edge(filename="edges.tsv")
    .input g.path(filename="more.tsv")
    .decl hub(a: symbol, n: number, least: number)
    hub(x, n, m) :- g.path(x, "d"), !g.edge(_, x),
        n = count : { g.path(x, _) }, n > 1, m = min strlen(y) : { g.edge(x, y) }."#;
    let script = r#"finita why p.dl 'hub("a", n, _)'; finita why-not p.dl 'hub("b", _, _)'; finita why-not p.dl 'hub("a", 2, _)' "#;
    expect![[r#"
        hub("a", 3, 1)                             by p.dl:10: hub(x, n, m) :- g.path(x, "d"), !g.edge(_, x), n = count : { g.path(x, _) }, n > 1, m = min strlen(y) : { g.edge(x, y) }.
        ├─ g.path("a", "d")                        by p.dl:4: path(x, z) :- path(x, y), path(y, z).
        │  ├─ g.path("a", "b")                     by p.dl:3: path(x, y) :- edge(x, y).
        │  │  └─ g.edge("a", "b")                  from edges.tsv
        │  └─ g.path("b", "d")                     by p.dl:4
        │     ├─ g.path("b", "c")                  by p.dl:3
        │     │  └─ g.edge("b", "c")               from edges.tsv
        │     └─ g.path("c", "d")                  from more.tsv
        ├─ !g.edge(_, "a")                         no such row
        ├─ 3 = count : { g.path("a", _) }          holds
        │  ├─ g.path("a", "b")                     [1] by p.dl:3
        │  │  └─ g.edge("a", "b")                  from edges.tsv
        │  ├─ g.path("a", "c")                     by p.dl:4
        │  │  ├─ g.path("a", "b")                  see [1]
        │  │  └─ g.path("b", "c")                  [2] by p.dl:3
        │  │     └─ g.edge("b", "c")               from edges.tsv
        │  └─ g.path("a", "d")                     by p.dl:4
        │     ├─ g.path("a", "b")                  see [1]
        │     └─ g.path("b", "d")                  by p.dl:4
        │        ├─ g.path("b", "c")               see [2]
        │        └─ g.path("c", "d")               from more.tsv
        ├─ 3 > 1                                   holds
        └─ 1 = min strlen(y) : { g.edge("a", y) }  holds
           └─ g.edge("a", "b")                     from edges.tsv
        hub("b", _, _)          does not hold
        └─ not by p.dl:10: hub(x, n, m) :- g.path(x, "d"), !g.edge(_, x), n = count : { g.path(x, _) }, n > 1, m = min strlen(y) : { g.edge(x, y) }.
           ├─ g.path("b", "d")  holds
           └─ !g.edge(_, "b")   fails
        hub("a", 2, _)                        does not hold
        └─ not by p.dl:10: hub(x, n, m) :- g.path(x, "d"), !g.edge(_, x), n = count : { g.path(x, _) }, n > 1, m = min strlen(y) : { g.edge(x, y) }.
           ├─ g.path("a", "d")                holds
           ├─ !g.edge(_, "a")                 holds
           ├─ 3 = count : { g.path("a", _) }  holds
           └─ 3 = 2                           fails
    "#]].assert_eq(
        &Sandbox::new(program)
            .with("edges.tsv", "a\tb\nb\tc\n")
            .with("more.tsv", "c\td\n")
            .run(script),
    );
}

#[test]
fn a_fact_that_is_the_other_way_is_refused() {
    let program = r#"p(1). even(0). even(n + 2) :- even(n)."#;
    let script = r#"finita why p.dl 'p(2)'; finita why p.dl 'even(3)'; finita why p.dl 'q(1)'; finita why p.dl true; finita why-not p.dl 'p(1)' "#;
    expect![[r#"
        true  holds
        ! error: `p(2)` does not hold
        !   = `finita why-not` shows how far each rule gets
        ! error: `even(3)` does not hold
        !   = `finita why-not` shows how far each rule gets
        ! warning[W0201]: `q` has no facts or rules, so it is empty
        !   ┌─ <query>:1:1
        !   │
        ! 1 │ q(1)
        !   │ ^
        !   │
        !   = `.input q` would load it from `q.facts`
        !
        ! error: `q(1)` does not hold
        !   = `finita why-not` shows how far each rule gets
        ! error: `p(1)` holds
        !   = `finita why` proves it
        exit 1
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn a_repeated_step_is_shown_once() {
    let program = r#"meets(0, "ann"). next("ann", "bob"). next("bob", "ann").
    meets(t + 1, y) :- meets(t, x), next(x, y).
    third(0). third(t) :- third(t - 3).
    both(t) :- meets(t, "ann"), third(t)."#;
    let script = r#"finita why p.dl 'meets(21, "bob")'; finita why p.dl 'both(6000000000000)'
        finita why-not p.dl 'meets(1000000000000, "bob")'; finita why --full p.dl 'third(60)' | tail -9"#;
    expect![[r#"
        meets(21, "bob")                by p.dl:2: meets(t + 1, y) :- meets(t, x), next(x, y).
        ├─ meets(20, "ann")             by p.dl:2
        │  ├─ meets(19, "bob")          by the same 2 steps, 9 more times
        │  │  └─ meets(1, "bob")        by p.dl:2
        │  │     ├─ meets(0, "ann")     stated at p.dl:1
        │  │     └─ next("ann", "bob")  stated at p.dl:1
        │  └─ next("bob", "ann")        stated at p.dl:1
        └─ next("ann", "bob")           stated at p.dl:1
        both(6000000000000)                   by p.dl:4: both(t) :- meets(t, "ann"), third(t).
        ├─ meets(6000000000000, "ann")        by p.dl:2: meets(t + 1, y) :- meets(t, x), next(x, y).
        │  ├─ meets(5999999999999, "bob")     by p.dl:2
        │  │  ├─ meets(5999999999998, "ann")  by the same 2 steps, 2999999999999 more times
        │  │  │  └─ meets(0, "ann")           stated at p.dl:1
        │  │  └─ next("ann", "bob")           stated at p.dl:1
        │  └─ next("bob", "ann")              stated at p.dl:1
        └─ third(6000000000000)               by p.dl:3: third(t) :- third(t - 3).
           ├─ third(5999999999997)            by the same step, 1999999999999 more times
           │  └─ third(0)                     stated at p.dl:3
           └─ 6000000000000 >= 0              holds
        meets(1000000000000, "bob")       does not hold
        ├─ no fact or input has it
        └─ not by p.dl:2: meets(t + 1, y) :- meets(t, x), next(x, y).
           ├─ meets(999999999999, "bob")  holds
           └─ next("bob", "bob")          fails
        third(12)                                                  [1] by p.dl:3
        ├─ third(9)                                                by p.dl:3
        │  ├─ third(6)                                             by p.dl:3
        │  │  ├─ third(3)                                          by p.dl:3
        │  │  │  ├─ third(0)                                       stated at p.dl:3
        │  │  │  └─ 3 >= 0                                         holds
        │  │  └─ 6 >= 0                                            holds
        │  └─ 9 >= 0                                               holds
        └─ 12 >= 0                                                 holds
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn an_infinite_relation_may_be_negated() {
    let program = r#"rest(6). rest(t + 7) :- rest(t). day(0). day(t + 1) :- day(t).
    work(t) :- day(t), !rest(t).
    on(0). on(t + 1) :- day(t), !on(t)."#;
    let script =
        r#"finita why p.dl 'work(3000)'; finita why p.dl 'on(2)'; finita why-not p.dl 'work(13)' "#;
    expect![[r#"
        work(3000)       by p.dl:2: work(t) :- day(t), !rest(t).
        ├─ day(3000)     by p.dl:1: day(t + 1) :- day(t).
        │  └─ day(2999)  by the same step, 2999 more times
        │     └─ day(0)  stated at p.dl:1
        └─ !rest(3000)   no such row
        on(2)         by p.dl:3: on(t + 1) :- day(t), !on(t).
        ├─ day(1)     by p.dl:1: day(t + 1) :- day(t).
        │  └─ day(0)  stated at p.dl:1
        └─ !on(1)     no such row
        work(13)         does not hold
        └─ not by p.dl:2: work(t) :- day(t), !rest(t).
           ├─ day(13)    holds
           └─ !rest(13)  fails
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn terms_without_end() {
    let program = r#"nat($z()). nat($s(x)) :- nat(x)."#;
    let script = r#"finita why p.dl 'nat($s($s($s($s($s($z()))))))' "#;
    expect![[r#"
        nat($s($s($s($s($s($z()))))))  by p.dl:1: nat($s(x)) :- nat(x).
        └─ nat($s($s($s($s($z())))))   by the same step, 4 more times
           └─ nat($z())                stated at p.dl:1
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn views_lead_to_source_rows() {
    let program = r#".decl teaches, room, by_course, by_room(a: symbol, b: symbol) .decl taught_in(who: symbol, room: symbol)
    .view by_course(p, r) :- teaches(p, c), room(c, r).
    .view by_room(p, c) :- teaches(p, c).
    .fd teaches: 1 -> 2
    by_course("ann", "r1"). by_room("ann", "logic").
    taught_in(p, r) :- teaches(p, c), room(c, r)."#;
    let script = r#"finita why p.dl 'taught_in("ann", "r1")'; finita why p.dl 'room("logic", "r1")'; finita why-not p.dl 'taught_in("ann", "r2")' "#;
    expect![[r#"
        taught_in("ann", "r1")                        by p.dl:6: taught_in(p, r) :- teaches(p, c), room(c, r).
        ├─ teaches("ann", $by_course_c("ann", "r1"))  by p.dl:2: .view by_course(p, r) :- teaches(p, c), room(c, r).
        │  └─ by_course("ann", "r1")                  stated at p.dl:5
        └─ room($by_course_c("ann", "r1"), "r1")      by p.dl:2
           └─ by_course("ann", "r1")                  stated at p.dl:5
        room("logic", "r1")                              by equality
        ├─ room($by_course_c("ann", "r1"), "r1")         by p.dl:2: .view by_course(p, r) :- teaches(p, c), room(c, r).
        │  └─ by_course("ann", "r1")                     stated at p.dl:5
        └─ $by_course_c("ann", "r1") = "logic"           by p.dl:4: .fd teaches: 1 -> 2
           ├─ teaches("ann", $by_course_c("ann", "r1"))  by p.dl:2
           │  └─ by_course("ann", "r1")                  stated at p.dl:5
           └─ teaches("ann", "logic")                    by p.dl:3: .view by_room(p, c) :- teaches(p, c).
              └─ by_room("ann", "logic")                 stated at p.dl:5
        taught_in("ann", "r2")         does not hold
        └─ not by p.dl:6: taught_in(p, r) :- teaches(p, c), room(c, r).
           ├─ teaches("ann", "logic")  holds
           └─ room("logic", "r2")      fails
    "#]].assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn functions_keep_their_notation() {
    let program = r#".function boss(x: symbol): symbol
    .function team(x: symbol): {symbol}
    .decl peer(a: symbol, b: symbol)
    boss("ann") = "cy". boss("bob") = "cy".
    x in team(y) :- boss(x) = y.
    peer(a, b) :- b in team(boss(a)), a != b."#;
    let script =
        r#"finita why p.dl 'peer("ann", "bob")'; finita why-not p.dl 'peer("cy", "bob")' "#;
    expect![[r#"
        peer("ann", "bob")        by p.dl:6: peer(a, b) :- b in team(boss(a)), a != b.
        ├─ boss("ann") = "cy"     stated at p.dl:4
        ├─ "bob" in team("cy")    by p.dl:5: x in team(y) :- boss(x) = y.
        │  └─ boss("bob") = "cy"  stated at p.dl:4
        └─ "ann" != "bob"         holds
        peer("cy", "bob")     does not hold
        └─ not by p.dl:6: peer(a, b) :- b in team(boss(a)), a != b.
           └─ boss("cy") = _  fails
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn theories_name_their_formulas() {
    let program = r#".decl needs(a: symbol, b: symbol) .decl package(a: symbol)
    package("app"). package("lib"). package("libc"). package("loop"). needs("app", "lib"). needs("app", "libc"). needs("loop", "loop").
    .theory minimal builds(x: symbol) {
        forall x: package(x) & (forall y: needs(x, y) -> builds(y)) -> builds(x).
    }
    .theory maximal spins(x: symbol) { forall x: spins(x) -> exists y: needs(x, y) & spins(y). }"#;
    let script = r#"finita why p.dl 'builds("app")'; finita why-not p.dl 'builds("loop")'; finita why p.dl 'spins("loop")' "#;
    expect![[r#"
        builds("app")          by p.dl:4: forall x: package(x) & (forall y: needs(x, y) -> builds(y)) -> builds(x).
        ├─ package("app")      stated at p.dl:2
        ├─ builds("lib")       by p.dl:4
        │  └─ package("lib")   stated at p.dl:2
        └─ builds("libc")      by p.dl:4
           └─ package("libc")  stated at p.dl:2
        builds("loop")                                      does not hold
        └─ not by p.dl:4: forall x: package(x) & (forall y: needs(x, y) -> builds(y)) -> builds(x).
           ├─ package("loop")                               holds
           ├─ 1 = count : { needs("loop", y), !builds(y) }  holds
           └─ 1 = 0                                         fails
              └─ needs("loop", "loop"), !builds("loop")     a match
        spins("loop")                      by p.dl:6: .theory maximal spins(x: symbol)
        ├─ needs("loop", "loop")           stated at p.dl:2
        └─ spins("loop") is not ruled out  no such row
    "#]].assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn dropped_and_coalesced_rows() {
    let program = r#".decl best(n: number) .decl job(who: symbol, from: date, to: date) .decl same(a: number, b: number) eqrel
    .valid job: from, to
    best(9). best(n - 4) :- best(n), n > 4. best(a) <= best(b) :- b < a.
    job("ann", "2020-01-01", "2020-06-01"). job("ann", "2020-03-01", "2020-09-01").
    same(1, 2). same(3, 2)."#;
    let script = r#"finita why p.dl 'best(1)'; finita why-not p.dl 'best(9)'; finita why p.dl 'job("ann", _, _)'; finita why p.dl 'same(1, 3)' "#;
    expect![[r#"
        best(1)  as its relation merged or kept it
        best(9)         does not hold
        ├─ given, but its relation keeps another row
        └─ not by p.dl:3: best(n - 4) :- best(n), n > 4.
           └─ best(13)  fails
        job("ann", "2020-01-01", "2020-09-01")     by p.dl:2: .valid job: from, to
        ├─ job("ann", "2020-01-01", "2020-06-01")  stated at p.dl:4
        └─ job("ann", "2020-03-01", "2020-09-01")  stated at p.dl:4
        same(1, 3)        by p.dl:1: .decl same(a: number, b: number) eqrel
        ├─ same(1, 2)     stated at p.dl:5
        └─ same(2, 3)     by p.dl:1
           └─ same(3, 2)  stated at p.dl:5
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn a_guard_comes_before_its_division() {
    let program = r#"n(0). n(2). q(x, y) :- n(x), y = 10 / x, x != 0. q(7, 7) :- n(7)."#;
    let script = r#"finita why-not p.dl 'q(x, 3)'; finita why-not p.dl 'n(x), x > 5' "#;
    expect![[r#"
        q(x, 3)           does not hold
        ├─ not by p.dl:1: q(x, y) :- n(x), y = 10 / x, x != 0.
        │  ├─ n(2)        holds
        │  ├─ 2 != 0      holds
        │  └─ 3 = 10 / 2  fails
        └─ no match for the head of p.dl:1: q(7, 7) :- n(7).
        n(0)   holds
        0 > 5  fails, for each of the 2 ways to get here
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn json_is_a_flat_list() {
    let program = r#"p(1). q(x + 1) :- p(x), !r(x). r(5)."#;
    let script = r#"finita why p.dl 'q(2)' --json | tr -s ' \n' ' ' "#;
    expect![[r#"{ "roots": [ 0 ], "lines": [ { "text": "q(2)", "kind": "derived", "note": "by p.dl:1", "file": "p.dl", "line": 1, "clause": "q(x + 1) :- p(x), !r(x).", "children": [ 2, 1 ] }, { "text": "!r(1)", "kind": "absent", "note": "no such row", "children": [] }, { "text": "p(1)", "kind": "stated", "note": "stated at p.dl:1", "file": "p.dl", "line": 1, "clause": "p(1).", "children": [] } ] } "#]].assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn a_picture_and_a_terminal_get_data_as_text() {
    let sandbox = Sandbox::new(".decl p, q(x: symbol) .input p q(x) :- p(x).")
        .with("p.facts", "<b>\x1b[2J\n");
    let picture = sandbox.run("finita why p.dl 'q(x)' --format svg");
    assert_mentions(&picture, &["<svg", "&lt;b&gt;", "from p.facts"]);
    assert!(!sandbox.run("finita why p.dl 'q(x)'").contains('\x1b'));
}

#[test]
fn a_long_proof_and_a_deep_term_need_no_stack() {
    let program = "e(n, n + 1) :- n = range(0, 5000). p(0, $z()). p(y, $s(t)) :- p(x, t), e(x, y).";
    let lines = Sandbox::new(program).run("finita why p.dl 'p(5000, _)' | grep -c '─ e('");
    assert_eq!(lines.trim(), "5000");
}

#[test]
fn far_instants_are_passed_down_and_bounded() {
    let program = r#"a(0, "x"). a(t + 7, n) :- a(t, n). b(0). b(t + 14) :- b(t). closed(14).
    d(t) :- a(t, _), !closed(t), !b(t).
    hit() :- a(7000000007, _)."#;
    let script = r#"for fact in 'd(7000000007)' 'hit()' 'a(t, _), t = 7000000007' 'a(t, n), t > 1000000000, !b(t)'; do
        finita why p.dl "$fact" --max-tuples 100000; done"#;
    expect![[r#"
        d(7000000007)             by p.dl:2: d(t) :- a(t, _), !closed(t), !b(t).
        ├─ a(7000000007, "x")     by p.dl:1: a(t + 7, n) :- a(t, n).
        │  └─ a(7000000000, "x")  by the same step, 1000000000 more times
        │     └─ a(0, "x")        stated at p.dl:1
        ├─ !closed(7000000007)    no such row
        └─ !b(7000000007)         no such row
        hit()                     by p.dl:3: hit() :- a(7000000007, _).
        └─ a(7000000007, "x")     by p.dl:1: a(t + 7, n) :- a(t, n).
           └─ a(7000000000, "x")  by the same step, 1000000000 more times
              └─ a(0, "x")        stated at p.dl:1
        a(7000000007, "x")     by p.dl:1: a(t + 7, n) :- a(t, n).
        └─ a(7000000000, "x")  by the same step, 1000000000 more times
           └─ a(0, "x")        stated at p.dl:1
        a(1000000001, "x")       by p.dl:1: a(t + 7, n) :- a(t, n).
        └─ a(999999994, "x")     by the same step, 142857142 more times
           └─ a(0, "x")          stated at p.dl:1
        1000000001 > 1000000000  holds
        !b(1000000001)           no such row
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn a_given_row_may_not_be_kept() {
    let program = r#".decl d(a: number, w: number)
    d(1, 5). d(1, 2). d(a, x) <= d(a, y) :- y < x."#;
    let script = r#"finita why-not p.dl 'd(1, 5)'; finita why-not p.dl 'd(1, 6)' "#;
    expect![[r#"
        d(1, 5)  does not hold
        └─ given, but its relation keeps another row
        d(1, 6)  does not hold
        └─ no fact or input has it
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn arithmetic_on_the_goal_alone_waits() {
    let program = r#"e(2). w(x) :- y = x * x, z = 10 / x, e(x), y > z."#;
    let script = r#"finita why-not p.dl 'w(9999999999)'; finita why-not p.dl 'w(0)' "#;
    expect![[r#"
        w(9999999999)        does not hold
        └─ not by p.dl:1: w(x) :- y = x * x, z = 10 / x, e(x), y > z.
           └─ e(9999999999)  fails
        w(0)        does not hold
        └─ not by p.dl:1: w(x) :- y = x * x, z = 10 / x, e(x), y > z.
           └─ e(0)  fails
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn times_are_shown_as_times() {
    let program = r#".decl f(d: date) .decl job(who: symbol, a: date, b: date) .decl then, both(who: symbol)
    f("2024-01-01"). f(d + 7) :- f(d).
    job("ann", "2001", "2001-06-01").
    then(w) :- job(w, a, b), "2001-05-01" possibly within a..b.
    both(w) :- job(w, a, b), a..b meets "2001-06-09".."2002"."#;
    let script = r#"finita why-not p.dl 'f("2424-01-02")'; finita why p.dl 'then(_)'; finita why-not p.dl 'both("ann")' "#;
    expect![[r#"
        f("2424-01-02")                           does not hold
        ├─ no fact or input has it
        └─ not by p.dl:2: f(d + 7) :- f(d).
           ├─ "2423-12-26" = "2424-01-02" + (-7)  holds
           ├─ "2423-12-26" + 7 = "2424-01-02"     holds
           └─ f("2423-12-26")                     fails
        then("ann")                          by p.dl:4: then(w) :- job(w, a, b), "2001-05-01" possibly within a..b.
        ├─ job("ann", "2001", "2001-06-01")  stated at p.dl:3
        ├─ "2001-01-01" <= "2001-05-01"      holds
        └─ "2001-05-01" <= "2001-06-01"      holds
        both("ann")                                  does not hold
        └─ not by p.dl:5: both(w) :- job(w, a, b), a..b meets "2001-06-09".."2002".
           ├─ job("ann", "2001", "2001-06-01")       holds
           └─ the test of intervals on "2001-06-01"  fails
    "#]].assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn unknown_values_and_sets_have_words() {
    let program = r#".decl v, p, q(a: symbol, b: symbol) .function s(x: symbol): {symbol}
    .view v(x, y) :- p(x, z), p(z, y).
    v("a", "c"). q(x, z) :- p(x, z). 
    x in s(y) :- v(x, y)."#;
    let script = r#"finita why-not p.dl 'q("a", z)'; finita why-not p.dl 'p("a", "b")'; finita why p.dl 'm = s("c")' "#;
    expect![[r#"
        q("a", z)                      does not hold
        └─ not by p.dl:3: q(x, z) :- p(x, z).
           ├─ p("a", $v_z("a", "c"))   holds
           └─ $v_z("a", "c") is known  fails
        p("a", "b")  does not hold
        └─ only with an unknown value by p.dl:2: .view v(x, y) :- p(x, z), p(z, y).
        s("c") = {"a"}     holds
        └─ "a" in s("c")   by p.dl:4: x in s(y) :- v(x, y).
           └─ v("a", "c")  stated at p.dl:3
        ! warning[W0701]: no source can contribute to this query
        !   ┌─ <query>:1:1
        !   │
        ! 1 │ q("a", z)
        !   │ ^^^^^^^^^ each way to derive it lacks a source, or needs a value that is unknown
        !   │
        !   = a value that a view leaves out is unknown: it can be joined, but not shown
        !
        ! warning[W0701]: no source can contribute to this query
        !   ┌─ <query>:1:1
        !   │
        ! 1 │ p("a", "b")
        !   │ ^^^^^^^^^^^ each way to derive it lacks a source, or needs a value that is unknown
        !   │
        !   = a value that a view leaves out is unknown: it can be joined, but not shown
        !
    "#]]
    .assert_eq(&Sandbox::new(program).run(script));
}

#[test]
fn a_bound_goal_needs_only_its_part_of_a_huge_model() {
    let program = "up(n, n / 2) :- n = range(2, 65536). peer(1, 1). peer(x, y) :- up(x, a), peer(a, b), up(y, b).";
    let proof =
        Sandbox::new(program).run("finita why p.dl 'peer(32768, 65535)' --max-tuples 9000000");
    assert_mentions(&proof, &["up(65535, 32767)", "peer(1, 1)"]);
}

#[test]
fn a_variable_of_the_question_may_stand_for_infinitely_many_values() {
    let sandbox =
        Sandbox::new("p(0, 1). ok(2). p(t + 2, 1) :- p(t, 1). p(t + 1, 3) :- p(t, x), ok(x).");
    assert_mentions(&sandbox.run("finita why-not p.dl 'p(t, 1)'"), &["holds", "exit 1"]);
    let printed = sandbox.run("finita why-not p.dl 'p(t, 3)'");
    assert!(printed.contains("ok(1)") && !printed.contains("exit"), "{printed}");
}

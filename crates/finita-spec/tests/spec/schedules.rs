//! Programs whose descriptions are small, although their horizons or whole periods are not.

use expect_test::expect;

use crate::check;

#[test]
fn each_part_has_its_own_period() {
    let cycles = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53];
    let facts: String = cycles.iter().map(|n| format!("cycle({n}). ")).collect();
    let all: Vec<_> = cycles.iter().map(|n| format!("phase(t, {n}, 1)")).collect();
    check(
        &format!(
            "{facts} phase(0, n, 0) :- cycle(n). phase(t + 1, n, (i + 1) % n) :- phase(t, n, i).
             ?- phase(t, 53, 7). ?- phase(1000000000000, n, 0). ?- {}.",
            all.join(", ")
        ),
        expect![[r#"
            [7 + 53k]
            [2; 5]
            [1 + 32589158477190044730k]
        "#]],
    );
}

#[test]
fn long_steps_stay_steps() {
    check(
        "backup(3600). backup(t + 604800) :- backup(t). rotate(3600). rotate(t + 2592000) :- rotate(t).
         up(0). up(t + 1) :- up(t), !backup(t). up(t + 60) :- backup(t).
         ?- backup(t), rotate(t). ?- rotate(t), !backup(t), t < 10000000. ?- up(1000000000000).
         ?- n = count : { up(t), t < 6048000000 }.",
        expect![[r#"
            [3600 + 18144000k]
            [2595600; 5187600; 7779600]
            [true]
            [6047410000]
        "#]],
    );
}

#[test]
fn lines_with_coprime_headways_do_not_multiply() {
    let headways = [7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47];
    let line = |(stop, headway)| {
        format!("line({stop}, {}, {headway}). line({stop}, 0, {headway}). ", stop + 1)
    };
    check(
        &format!(
            "{} leaves(0, a, b, h) :- line(a, b, h). leaves(t + h, a, b, h) :- leaves(t, a, b, h).
             at(1, 0). at(t + 1, s) :- at(t, s). at(t + 5, b) :- at(t, a), leaves(t, a, b, _). ?- at(t, 12).",
            headways.into_iter().enumerate().map(line).collect::<String>()
        ),
        expect![[r#"
            [146 + 1k]
        "#]],
    );
}

#[test]
fn a_long_wait_between_events_is_skipped() {
    check(
        "stop(1000000000000). blink(0). blink(t + 3) :- dark(t). dark(t + 2) :- blink(t), !stop(t).
         ?- n = count : { blink(_) }. ?- dark(t), t > 999999999990.",
        expect![[r#"
            [200000000001]
            [999999999992; 999999999997]
        "#]],
    );
}

#[test]
fn facts_may_bounce_between_distant_walls() {
    check(
        "wall(-1). wall(1000000000). right(0). right(t + 2) :- right(t), !wall(t).
         left(t - 1) :- right(t), wall(t). left(t - 2) :- left(t), !wall(t). right(t + 2) :- left(t), wall(t).
         ?- right(t), t < 4. ?- right(t), t > 1000000000. ?- left(500000000). ?- left(500000001).",
        expect![[r#"
            [0; 1; 2; 3]
            [1000000001 + 2k]
            []
            [true]
        "#]],
    );
}

#[test]
fn a_thermostat_finds_its_own_range() {
    check(
        "temperature(0, 15). heating(t) :- temperature(t, x), x < 18.
         temperature(t + 1, x + 2) :- temperature(t, x), heating(t).
         temperature(t + 1, x - 1) :- temperature(t, x), !heating(t). ?- temperature(t, x).",
        expect![[r#"
            [0 | 15; 1 + 3k | 17; 2 + 3k | 19; 3 + 3k | 18]
        "#]],
    );
}

#[test]
fn a_step_past_a_negation_may_come_from_the_data() {
    let rules = "request(0). request(t + 2) :- request(t). start(t) :- request(t), !busy(t).
        busy(t + k) :- start(t), holds(k). ?- start(t).";
    check(
        &format!("{rules} holds(k) :- k = range(1, 5)."),
        expect![[r#"
        [0 + 6k]
    "#]],
    );
    check(&format!("{rules} holds(k) :- k = range(0, 5)."), expect!["Negation in start#0"]);
}

#[test]
fn negation_through_recursion_may_stop_with_its_input() {
    check(
        "step(t) :- t = range(0, 6). on(t + 1) :- step(t), !on(t). ?- on(t).",
        expect![[r#"
        [1; 3; 5]
    "#]],
    );
    check(
        "step(t) :- t = range(0, 6). on(u) :- step(t), u = t + 2, !on(t). ?- on(t).",
        expect![[r#"
            [2; 3; 6; 7]
        "#]],
    );
}

#[test]
fn frame_axioms_carry_state_from_one_situation_to_the_next() {
    check(
        r#"needs("open", "key"). adds("take", "key"). adds("open", "door"). removes("drop", "key").
           action(a) :- adds(a, _); removes(a, _). state($start()).
           blocked(s, a) :- state(s), needs(a, f), !holds(s, f).
           state($do(s, a)) :- state(s), action(a), !blocked(s, a).
           holds($do(s, a), f) :- state(s), adds(a, f), !blocked(s, a).
           holds($do(s, a), f) :- holds(s, f), action(a), !blocked(s, a), !removes(a, f).
           ?- holds($do($do($do($start(), a), b), c), "door"), !holds($do($do($do($start(), a), b), c), "key")."#,
        expect![[r#"
            [take | open | drop]
        "#]],
    );
}

#[test]
fn a_program_that_ends_plainly_is_not_described() {
    let source = "e(x, x + 1, 2) :- x = range(0, 5000). e(-1, -1, 1). d(0, 0). d(y, n + w) :- d(x, n), e(x, y, w). .output d";
    let program = crate::compile(source);
    let plain = finita_engine::Engine::new(&program, Default::default()).run().unwrap();
    assert_eq!(crate::run(&program).unwrap().model().derived(), plain.derived());
}

#[test]
fn a_union_that_is_too_large_is_still_known_where_it_is_asked() {
    let lights = "light(101). light(103). light(107). light(109). light(113). on(0, n) :- light(n).
        on(t + n, n) :- on(t, n). lit(7). lit(t) :- on(t, _). dark(t) :- t = range(99, 105), !lit(t).";
    let answer = |queries: &str| {
        let (program, mut options) =
            (crate::compile(&format!("{lights} {queries}")), finita_engine::Options::default());
        options.max_tuples = Some(5000);
        let specification = finita_spec::Evaluation::new(&program, options).run()?;
        crate::outputs(&program, &specification)
    };
    let answers = answer("?- lit(101000000000000). ?- lit(t), t < 105. ?- dark(t).").unwrap();
    assert_eq!(answers, [&["true"][..], &["0", "7", "101", "103"], &["99", "100", "102", "104"]]);
    assert!(matches!(answer("?- lit(t)."), Err(finita_spec::Error::TooLarge { .. })));
}

#[test]
fn a_view_may_feed_a_periodic_rule() {
    check(
        r#".view twice(x, y) :- next(x, z), next(z, y). .view once(x, y) :- next(x, y).
           twice("a", "b"). once("b", "a"). on(0, "a"). on(t + 1, y) :- on(t, x), next(x, y). ?- on(t, x)."#,
        expect!["[0 + 3k | a; 2 + 3k | b]\n"],
    );
}

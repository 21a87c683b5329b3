//! The tests and coalescing, against definitions that list the ticks that each time may stand for.

use std::collections::BTreeSet;

use fastrand::Rng;
use finita_time::Certainty::{Possibly, Surely};
use finita_time::{Calendar, Coalesced, Domain, Field, Interval, Test, Time};

/// Few enough ticks that every relation between intervals comes up.
fn small() -> Calendar {
    let field = |name: &str, last| Field { name: name.into(), domain: Domain::Range(0, last) };
    Calendar::new(vec![field("a", 2), field("b", 1), field("c", 1)], None, None).unwrap()
}

fn time(calendar: &Calendar, rng: &mut Rng, is_exact: bool) -> Time {
    let mut fields = vec![Some(rng.i64(0..3)), Some(rng.i64(0..2)), Some(rng.i64(0..2))];
    match rng.u8(..8) {
        _ if is_exact => {}
        0..3 => fields.truncate(rng.usize(1..3)),
        3 => fields[rng.usize(..3)] = None,
        _ => {}
    }
    calendar.time(&fields).unwrap()
}

fn interval(calendar: &Calendar, rng: &mut Rng, is_exact: bool) -> Interval {
    let any = || Interval::new(time(calendar, rng, is_exact), time(calendar, rng, is_exact));
    std::iter::repeat_with(any).find(|&each| !calendar.is_backward(each)).unwrap()
}

fn pairs(calendar: &Calendar, is_exact: bool) -> Vec<[Interval; 2]> {
    let mut rng = Rng::with_seed(1);
    (0..3000).map(|_| [(); 2].map(|()| interval(calendar, &mut rng, is_exact))).collect()
}

/// Allen's relations, on closed intervals of ticks.
fn exactly(test: Test, [f, t, g, u]: [i64; 4]) -> bool {
    match test {
        Test::Congruent | Test::Equivalent => (f, t) == (g, u),
        Test::Precedes => t < g,
        Test::Follows => u < f,
        Test::Within => g <= f && t <= u,
        Test::OverlapsBefore => f < g && g <= t && t < u,
        Test::OverlapsAfter => g < f && f <= u && u < t,
        Test::Overlaps => {
            [Test::OverlapsBefore, Test::OverlapsAfter].iter().any(|&it| exactly(it, [f, t, g, u]))
        }
        Test::Meets => t + 1 == g,
        Test::MetBy => u + 1 == f,
        Test::Concurrent => f.max(g) <= t.min(u),
        other => panic!("{other:?} has no definition here"),
    }
}

/// Every choice of a tick for each of the four ends, from the first ticks to the last.
fn worlds(calendar: &Calendar, [one, other]: [Interval; 2]) -> Vec<[i64; 4]> {
    let mut found = vec![[0; 4]];
    for (at, end) in [one.from, one.to, other.from, other.to].into_iter().enumerate() {
        let choices = |mut world: [i64; 4]| {
            (end.first_tick()..=calendar.last_tick(end)).map(move |tick| {
                world[at] = tick;
                world
            })
        };
        found = found.into_iter().flat_map(choices).collect();
    }
    found
}

/// Whether `test` holds surely, and whether possibly.
fn defined(test: Test, worlds: &[[i64; 4]]) -> [bool; 2] {
    let (first, last) = (worlds[0], worlds[worlds.len() - 1]);
    let always = worlds.iter().all(|&world| exactly(test, world));
    let ever = worlds.iter().any(|&world| exactly(test, world));
    let may_be_less = |a: usize, b: usize, gap| worlds.iter().any(|it| it[a] + gap <= it[b]);
    match test {
        Test::Congruent => [exactly(test, first) && exactly(test, last); 2],
        // The narrow intervals are the same.
        Test::Equivalent => [exactly(test, [last[0], first[1], last[2], first[3]]), ever],
        Test::Meets | Test::MetBy => [exactly(test, first) && exactly(test, last), ever],
        // The thesis asks of each of the three inequalities by itself whether it may hold.
        Test::OverlapsBefore => {
            [always, may_be_less(0, 2, 1) && may_be_less(2, 1, 0) && may_be_less(1, 3, 1)]
        }
        Test::OverlapsAfter => {
            [always, may_be_less(2, 0, 1) && may_be_less(0, 3, 0) && may_be_less(3, 1, 1)]
        }
        Test::Overlaps => {
            let [a, b] = [Test::OverlapsBefore, Test::OverlapsAfter].map(|it| defined(it, worlds));
            [a[0] || b[0], a[1] || b[1]]
        }
        _ => [always, ever],
    }
}

fn found(calendar: &Calendar, test: Test, [one, other]: [Interval; 2]) -> [bool; 2] {
    [Surely, Possibly].map(|certainty| calendar.holds(one, certainty, test, other))
}

#[test]
fn each_test_is_its_definition() {
    let (calendar, mut seen) = (small(), BTreeSet::new());
    for pair in pairs(&calendar, false) {
        let worlds = worlds(&calendar, pair);
        for test in Test::ALL {
            let outcome = found(&calendar, test, pair);
            assert_eq!(outcome, defined(test, &worlds), "{test:?} {:?}", worlds[0]);
            seen.insert((test.name(), outcome));
        }
    }
    // Each holds surely, only possibly, and not at all, but for `congruent`.
    assert_eq!(seen.len(), 3 * Test::ALL.len() - 1);
}

#[test]
fn surely_implies_possibly() {
    let calendar = small();
    for pair in pairs(&calendar, false) {
        for test in Test::ALL {
            assert_ne!(found(&calendar, test, pair), [true, false], "{test:?} {pair:?}");
        }
    }
}

#[test]
fn on_exact_times_both_are_allens_relations() {
    let calendar = small();
    for pair in pairs(&calendar, true) {
        let [world] = worlds(&calendar, pair)[..] else { panic!("exact times have one reading") };
        for test in Test::ALL {
            assert_eq!(found(&calendar, test, pair), [exactly(test, world); 2], "{test:?}");
        }
    }
}

#[test]
fn intersection_and_union_commute_and_act_so_on_what_is_sure() {
    let calendar = small();
    let sure = |each: Interval| -> BTreeSet<_> {
        (calendar.last_tick(each.from)..=each.to.first_tick()).collect()
    };
    for [one, other] in pairs(&calendar, false) {
        let (shared, joined) = (calendar.intersection(one, other), calendar.union(one, other));
        assert_eq!(shared, calendar.intersection(other, one));
        assert_eq!(joined, calendar.union(other, one));
        let [surely, possibly] = found(&calendar, Test::Concurrent, [one, other]);
        assert_eq!([shared.is_some(), joined.is_some()], [possibly; 2]);
        assert!(shared.is_none_or(|shared| sure(shared) == &sure(one) & &sure(other)));
        assert!(!surely || sure(joined.unwrap()) == &sure(one) | &sure(other));
    }
}

/// Section 4.4.2: merges any two that are concurrent until there are none.
fn merged_in_pairs(calendar: &Calendar, mut rest: Vec<Interval>) -> BTreeSet<Interval> {
    let mut done = BTreeSet::new();
    while let Some(one) = rest.pop() {
        match rest.iter_mut().find(|other| calendar.holds(one, Surely, Test::Concurrent, **other)) {
            Some(other) => *other = calendar.union(one, *other).unwrap(),
            None => _ = done.insert(one),
        }
    }
    done
}

#[test]
fn coalescing_does_not_depend_on_the_order() {
    let (calendar, mut rng) = (small(), Rng::with_seed(2));
    for _ in 0..1000 {
        let mut rows: Vec<_> =
            (0..rng.usize(..8)).map(|_| interval(&calendar, &mut rng, false)).collect();
        let expected = Vec::from_iter(merged_in_pairs(&calendar, rows.clone()));
        for _ in 0..4 {
            rng.shuffle(&mut rows);
            let (mut whole, mut growing) = (rows.clone(), Coalesced::default());
            calendar.coalesce(&mut whole);
            rows.iter().for_each(|&row| _ = growing.insert(&calendar, row));
            let by_pairs = Vec::from_iter(merged_in_pairs(&calendar, rows.clone()));
            for mut found in [whole, growing.iter().collect(), by_pairs] {
                found.sort();
                assert_eq!(found, expected);
            }
        }
    }
}

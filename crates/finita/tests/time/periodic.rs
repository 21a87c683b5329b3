//! Rules that run for ever over times.

use fastrand::Rng;
use finita_db::{Answer, Property};

use crate::{ask, check, compiler};

const FRIDAYS: &str = r#".decl friday(at: date) friday("2024-01-05"). friday(d + 7) :- friday(d)."#;

#[test]
fn fields_and_extremes_are_read_from_a_description() {
    let unlucky = r#"friday(d), d = date(_, _, 13), d possibly within "2424""#;
    check(FRIDAYS, unlucky, "2424-09-13; 2424-12-13");
    check(FRIDAYS, r#"x = min d : { friday(d), d follows "2030" }"#, "2031-01-03");
    check(FRIDAYS, r#"n = count : { friday(d), d possibly within "2030" }"#, "52");
}

#[test]
fn the_verdicts_know_times() {
    let verdict = |rule: &str| {
        let text = format!(
            ".decl p, q(from: date, to: date) .input q .output p p(f, t) :- q(f, t). {rule}"
        );
        compiler(&text).verdicts(&[Property::Finite])[0].answer
    };
    assert_eq!(verdict("p(f, t + 1) :- p(f, t)."), Answer::No);
    assert_eq!(verdict(r#"p(f, t + 1) :- p(f, t), t precedes "2000"."#), Answer::Yes);
    assert_eq!(verdict("p(f, t) :- p(a, b), p(c, d), f..t = a..b union c..d."), Answer::Yes);
    assert_ne!(verdict(r#"p(f, t - 1) :- p(f, t), t precedes "2000"."#), Answer::Yes);
    assert_ne!(verdict(".valid p: from, to p(t, t + 1) :- p(_, t)."), Answer::Yes);
}

/// No rule reads a later time than it derives, so a horizon changes nothing before it.
#[test]
fn a_description_agrees_with_evaluation_up_to_a_horizon() {
    const STARTS: [&str; 6] =
        ["1999", "1999-11", "2000-02-/", "1999-12-30", "2000-01-31", "2000-02-29"];
    const TESTS: [&str; 8] = [
        "true",
        "q(d)",
        "!q(d)",
        "d = date(_, 2, _)",
        r#"d follows "2000-06""#,
        r#"d possibly within "2000-03".."2001""#,
        r#"d >= "2000-03""#,
        "ticks(d) >= 11000",
    ];
    for seed in finita_testkit::seeds(0..25) {
        let mut rng = Rng::with_seed(seed);
        let mut text = ".decl p, q, r(at: date)\n".to_owned();
        for name in ["p", "p", "q", "q"] {
            text += &format!("{name}(\"{}\").\n", rng.choice(STARTS).unwrap());
        }
        let [a, b, c] = [(); 3].map(|()| rng.u8(1..9));
        let (one, other) = (rng.choice(&TESTS[..3]).unwrap(), rng.choice(TESTS).unwrap());
        text += &format!(
            "q(d + {a}) :- q(d), GUARD. p(d + {b}) :- p(d), {one}, GUARD. r(d + {c}) :- p(d), {other}."
        );
        let [endless, bounded] = ["true", r#"d precedes "2004""#]
            .map(|guard| ask(&text.replace("GUARD", guard), r#"r(d), d precedes "2003""#));
        assert_eq!(endless, bounded, "seed {seed}\n{text}");
        assert!(bounded.is_ok());
    }
}

#[test]
fn fields_are_matched_where_their_period_is_too_long_to_try() {
    let text = "e(datetime(2024, 1, 1, 0, 0)). e(d + 15) :- e(d).";
    check(text, "e(datetime(2024, 3, 1, 8, m))", "0; 15; 30; 45");
}

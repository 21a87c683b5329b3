//! Each operation against its definition, on a window that shows several periods of any set here.

use fastrand::Rng;
use finita_engine::Options;

use super::progressions::Progression;
use super::*;
use crate::meter::Meter;

const WINDOW: std::ops::Range<Instant> = -400..400;

fn random(rng: &mut Rng) -> Instants {
    let mut cuts: Vec<_> = (0..rng.usize(..4)).map(|_| rng.i128(-60..60)).collect();
    cuts.extend([PAST, FUTURE]);
    cuts.sort_unstable();
    let mut builder = Builder::default();
    for pair in cuts.windows(2) {
        let period = rng.i128(1..8);
        let runs: Vec<_> =
            (0..period).filter(|_| rng.u8(..3) == 0).map(|at| (at, at + 1)).collect();
        builder.fill(pair[0], pair[1], &Fill::repeating(runs, period));
    }
    builder.finish()
}

fn assert_is(set: &Instants, definition: impl Fn(Instant) -> bool) {
    for instant in WINDOW {
        assert_eq!(set.contains(instant), definition(instant), "{instant} in {set:?}");
    }
    for span in set.spans() {
        assert!(span.start == PAST || set.contains(span.start), "{set:?}");
        assert!(span.end == FUTURE || set.contains(span.end - 1), "{set:?}");
    }
}

#[test]
fn operations_agree_with_their_definitions() {
    let options = Options::default();
    for seed in 0..400 {
        let (rng, meter) = (&mut Rng::with_seed(seed), &Meter::new(&options, 0));
        let (a, b, c, by) = (random(rng), random(rng), random(rng), rng.i128(-9..10));
        assert_is(&a.and(&b, by, meter).unwrap(), |t| a.contains(t) && b.contains(t - by));
        assert_is(&a.but(&b, by, meter).unwrap(), |t| a.contains(t) && !b.contains(t - by));
        let union = Instants::union(vec![a.clone(), b.clone(), c.clone()], meter).unwrap();
        assert_is(&union, |t| a.contains(t) || b.contains(t) || c.contains(t));
        assert_is(&a.mirrored(), |t| a.contains(-t));
        assert_is(&a.clone().shifted(by), |t| a.contains(t - by));
        let closed = a.closed_under(by, meter).unwrap();
        assert_is(&closed, |t| {
            (0..=(t.abs() + 130) / by.abs().max(1)).any(|k| a.contains(t - k * by))
        });

        let window = a.and(&Instants::between(WINDOW.start, WINDOW.end), 0, meter).unwrap();
        let members: Vec<_> = WINDOW.filter(|&t| a.contains(t)).collect();
        assert_eq!(window.iter().collect::<Vec<_>>(), members);
        assert_eq!(window.len(), Some(members.len() as u128));
    }
}

#[test]
fn progressions_partition_a_set_with_the_least_period_and_starts() {
    let options = Options::default();
    for seed in 0..400 {
        let (set, meter) = (random(&mut Rng::with_seed(seed)), &Meter::new(&options, 0));
        let rows = set.progressions(meter).unwrap();
        let has = |row: &&Progression, t: Instant| match row.step {
            0 => t == row.start,
            step => (t - row.start) % step == 0 && (t - row.start) / step >= 0,
        };
        for t in WINDOW {
            assert_eq!(rows.iter().filter(|row| has(row, t)).count(), usize::from(set.contains(t)));
        }
        for row in rows.iter().filter(|row| row.step > 0 && set.start() != Some(PAST)) {
            let is_period =
                |&p: &Instant| (100..200).all(|t| set.contains(t) == set.contains(t + p));
            assert_eq!((1..).find(is_period), Some(row.step));
            assert!(!set.contains(row.start - row.step));
        }
    }
}

#[test]
fn long_sparse_periods_intersect_without_a_walk() {
    let options = Options::default();
    let meter = &Meter::new(&options, 0);
    let every =
        |start, step| Instants::between(start, start + 1).closed_under(step, meter).unwrap();
    let both = every(5, 1_000_000_007).and(&every(9, 999_999_937), 0, meter).unwrap();
    let [Progression { start, step }] = both.progressions(meter).unwrap()[..] else { panic!() };
    assert_eq!((start % 1_000_000_007, start % 999_999_937), (5, 9));
    assert_eq!(step, 1_000_000_007 * 999_999_937);
    assert!(start < step);
}

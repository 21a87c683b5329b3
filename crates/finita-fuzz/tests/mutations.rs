//! Each fuzz target on seeded mutations of its samples, and on what once broke it.

use fastrand::Rng;

fn check(name: &str, target: fn(&[u8]) -> bool, runs: u64) {
    let samples = finita_fuzz::samples(name);
    assert!(samples.iter().any(|sample| target(sample)), "no sample is valid");
    let mut accepted = [0; 2];
    for seed in finita_testkit::seeds(0..runs) {
        let rng = &mut Rng::with_seed(seed);
        let mut bytes = rng.choice(&samples).unwrap().clone();
        for _ in 0..rng.usize(1..4) {
            let (at, other) = (rng.usize(..=bytes.len()), rng.choice(&samples).unwrap());
            let (end, from) = ((at + rng.usize(..4)).min(bytes.len()), rng.usize(..=other.len()));
            let piece = match rng.u8(..4) {
                0 => Vec::new(),
                1 => Vec::from_iter((at..end).map(|_| rng.u8(..))),
                2 => Vec::from_iter((at..end).map(|_| rng.digit(10) as u8)),
                _ => other[from..other.len().min(from + rng.usize(..30))].to_vec(),
            };
            bytes.splice(at..end, piece);
        }
        let outcome = std::panic::catch_unwind(|| target(&bytes));
        accepted[usize::from(
            outcome.unwrap_or_else(|_| panic!("seed {seed}: {}", bytes.escape_ascii())),
        )] += 1;
    }
    assert!(accepted.iter().all(|&count| count > 0), "refused and accepted: {accepted:?}");
}

#[test]
fn the_preprocessor_survives() {
    check("preprocessor", finita_fuzz::preprocessor, 300);
}

#[test]
fn the_parser_survives() {
    check("parser", finita_fuzz::parser, 300);
}

#[test]
fn the_readers_survive() {
    check("files", finita_fuzz::files, 3000);
}

#[test]
fn saved_specifications_survive() {
    check("specification", finita_fuzz::specification, 300);
}

#[test]
fn programs_that_once_panicked_are_refused() {
    let misplaced =
        "?- born(_, d), born(_, e), x = d + e. ?- born(w, d), d precedes 1992. roster().";
    for text in [
        misplaced,
        ".type A <: B ?- born(), w within d.",
        ".type A <: B .decl p(x: number) p(1) :- w within d.",
    ] {
        assert!(!finita_fuzz::parser(text.as_bytes()), "{text}");
    }
}

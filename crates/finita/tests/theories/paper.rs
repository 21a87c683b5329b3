//! The examples of Doherty, Łukaszewicz and Szałas.

use expect_test::expect;

use crate::{check, check_error, eliminate, summary};

#[test]
fn example_1_candidates() {
    let theory = r#"
        person("ann"). person("bo"). person("cy"). person("di"). person("ed"). person("flo").
        senior("ann"). ordinary("bo"). ordinary("cy").
        nominated("bo", "ed"). nominated("cy", "ed"). nominated("bo", "flo").
        .theory maximal candidate(x: symbol) {
          forall x: candidate(x) -> person(x).
          forall x: candidate(x) -> !senior(x) & !ordinary(x).
          forall x: candidate(x) -> (exists y: senior(y) & nominated(y, x))
            | (exists y, z: ordinary(y) & ordinary(z) & y != z & nominated(y, x) & nominated(z, x)).
          exists u, v: senior(u) & nominated(u, v) & candidate(v).
        }"#;
    expect![[r#"
        candidate(x) <-> person(x) & !senior(x) & !ordinary(x) & (exists y: nominated(y, x) & (senior(y) | (exists z: ordinary(z) & z != y & nominated(z, x)) & ordinary(y)))
        exists u, v: senior(u) & nominated(u, v) & candidate(v)
    "#]].assert_eq(&summary(theory));
    check(&format!(r#"{theory} nominated("ann", "di")."#), "candidate(x)", "di; ed");
    check_error(theory, "<program>:10:11: the theory of `candidate` has no solution");
}

#[test]
fn example_14_rich_and_able() {
    let theory = r#"rich("ann"). smart("ann"). experienced("bo").
        .theory maximal q(x: symbol) {
          forall x: rich(x) -> q(x).
          forall x: q(x) -> smart(x) | experienced(x).
        }"#;
    assert_eq!(summary(theory), "q(x) <-> smart(x) | experienced(x)\nforall x: rich(x) -> q(x)\n");
    check(theory, "q(x)", "ann; bo");
    check_error(&format!(r#"{theory} rich("cy"). rich("di")."#), r#"fails for x = "cy"; x = "di""#);
}

#[test]
fn example_15_a_complement() {
    let theory = r#"rich("ann"). smart("cy"). experienced("bo"). experienced("cy").
        .theory maximal q(x: symbol) {
          (forall x: rich(x) -> q(x)) & (forall x: smart(x) -> !q(x)) & exists y: experienced(y) & q(y).
        }"#;
    let lines = "q(x) <-> !smart(x)\nforall x: rich(x) -> q(x)\nexists y: experienced(y) & q(y)\n";
    assert_eq!(summary(theory), lines);
    check(theory, "q(x)", "ann; bo");
}

#[test]
fn example_16_transitive_closure() {
    let theory = "r(1, 2). r(2, 3).
        .theory minimal s(x: number, z: number) {
          forall x, y: r(x, y) -> s(x, y).
          forall x, y, z: s(x, y) & s(y, z) -> s(x, z).
        }";
    assert_eq!(summary(theory), "s(x, z) <-> r(x, z) | (exists y: s(x, y) & s(y, z))\n");
    check(theory, "s(x, y)", "1, 2; 1, 3; 2, 3");
}

#[test]
fn example_17_birds() {
    let birds = r#"
        animal("swallow", "yes", "yes"). animal("tweety", "yes", "*").
        animal("clyde", "*", "*"). animal("leo", "*", "no").
        bird(x) :- animal(x, "yes", _). .unknown bird(x) :- animal(x, "*", _).
        flies(x) :- animal(x, _, "yes"). .unknown flies(x) :- animal(x, _, "*")."#;
    let table = [
        ("varying bird, flies", "clyde; leo; swallow; tweety"),
        ("varying bird", "leo; swallow"),
        ("varying flies", "swallow; tweety"),
        ("", "swallow"),
    ];
    for (varying, normal) in table {
        let theories = format!(
            "{birds} .theory maximal n(x: symbol) {varying} {{ forall x: bird(x) & n(x) -> flies(x). }}
             .theory minimal ab(x: symbol) {varying} {{ forall x: bird(x) & !ab(x) -> flies(x). }}"
        );
        check(&theories, "n(x), animal(x, _, _)", normal);
        check(&theories, "ab(x)", "");
    }
}

const EXAMPLE_18: &str = "exists F: (forall x: exists y: p(y) | exists t: F(t) | p(x) | r(x, t))
    & (exists z: F(z)) & exists u: !F(u)";

#[test]
fn examples_19_and_20_the_two_cases() {
    assert_eq!(eliminate("exists F: p(y) & F(z) & !F(u)").unwrap(), "p(y) & u != z");
    let skolemised = "exists F: (forall x: exists t: F(t) | p(x) | r(x, t)) & F(z) & !F(u)";
    expect!["u != z"].assert_eq(&eliminate(skolemised).unwrap());
}

#[test]
fn examples_18_and_21_the_whole() {
    let ours = eliminate(EXAMPLE_18).unwrap();
    expect!["exists u, z: u != z"].assert_eq(&ours);
    let theirs =
        "exists z, u, y: p(y) & z != u | (forall x: exists t: u != t | p(x) | r(x, t)) & z != u";
    let both = crate::sentence(&format!("({ours}) <-> ({theirs})"));
    assert!((0..300).all(|seed| finita_testkit::logic::holds(&both, 1 + seed as usize % 3, seed)));
}

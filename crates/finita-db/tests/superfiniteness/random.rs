//! Every method against the others and the oracles, on random programs.
//!
//! `FINITA_SEEDS=0..20000` runs more of them.

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;
use finita_analysis::superfiniteness::{Budget, Decision, Methods, Prover};
use finita_ir::{FinitenessConstraint, Program};

use crate::compile;
use crate::oracles::Oracle;

const SEEDS: Range<u64> = 0..300;

#[test]
fn the_methods_agree_with_each_other_and_the_oracles() {
    let mut tally = BTreeMap::<_, usize>::new();
    for seed in finita_testkit::seeds(SEEDS) {
        let text = generate(&mut Rng::with_seed(seed), seed % 4);
        let program = compile(&text);
        let oracle = Oracle::new(&program);
        let prover = |methods| Prover::new(&program, Budget::default()).restrict(methods);
        let (mut fast, mut deduction) = (prover(Methods::Fast), prover(Methods::Deduction));
        let relation = program.schema.find("p").unwrap();
        let compositional =
            fast.avf_graph(relation).map(|graph| graph.alternating_path().is_none());
        if seed % 4 < 2 {
            assert_eq!(compositional, Some(oracle.is_compositional()), "seed {seed}:\n{text}");
        }

        for question in questions(&program) {
            let context = || format!("seed {seed}, {question:?}:\n{text}");
            let holds = oracle.holds_in_two_valued_models(&question);
            assert_eq!(oracle.has_witness_tree(&question).unwrap_or(holds), holds, "{}", context());
            let (quick, deduced) = (fast.decide(&question), deduction.decide(&question));
            assert!(!matches!(deduced, Decision::Unknown(_)), "{}", context());
            if matches!(quick, Decision::Unknown(_)) {
                let is_theirs = seed % 4 == 0 || seed % 4 == 1 && compositional == Some(true);
                assert!(!is_theirs, "{}", context());
            }
            for decision in [quick, deduced] {
                let method = match &decision {
                    Decision::Unknown(_) => continue,
                    Decision::Yes(method) => method,
                    Decision::No(method, tree) => {
                        assert!(
                            oracle.is_counterexample(&question, tree),
                            "{tree:?} {}",
                            context()
                        );
                        method
                    }
                };
                assert_eq!(
                    matches!(decision, Decision::Yes(_)),
                    holds,
                    "{decision:?} {}",
                    context()
                );
                *tally.entry((method.name(), holds)).or_default() += 1;
            }
        }
    }
    // Agreement on a few would prove little. Pebbling has no no, and the automaton's yes is rare.
    let common = tally.values().filter(|&&count| count >= 100).count();
    assert!(common >= 6 || finita_testkit::seeds(SEEDS) != SEEDS, "{tally:?}");
}

/// Those on `p` with at most two columns on the left, none of them the right one.
fn questions(program: &Program) -> Vec<FinitenessConstraint> {
    let relation = program.schema.find("p").unwrap();
    let arity = program.schema[relation].columns.len();
    let mut questions = Vec::new();
    for set in (0..1_u32 << arity).filter(|set| set.count_ones() <= 2) {
        let (left, rest): (Vec<_>, Vec<_>) = (0..arity).partition(|column| set >> column & 1 == 1);
        let question = |right| FinitenessConstraint { relation, left: left.clone(), right };
        questions.extend(rest.into_iter().map(question));
    }
    questions
}

/// Kind 0 is a sirup, 1 has more recursive rules, 2 adds a second relation and constraints with two
/// columns on the left, and 3 is not linear.
fn generate(random: &mut Rng, kind: u64) -> String {
    let derived = [("p", random.usize(2..=4)), ("q", random.usize(1..=3))];
    let derived = &derived[..if kind < 2 { 1 } else { 2 }];
    let bases = [("b", 2), ("b", 2), ("b", 2), ("c", 1), ("c", 1), ("both", 2), ("add", 3)];
    let bases = &bases[..if kind < 2 { 6 } else { 7 }];
    let mut text = String::new();
    for &(name, arity) in
        derived.iter().chain(&bases[2..4]).chain(&[("both", 2), ("add", 3), ("any", 1)])
    {
        let columns: Vec<_> = (0..arity).map(|column| format!("c{column}: number")).collect();
        text += &format!(".decl {name}({})\n", columns.join(", "));
    }
    text += ".infinite b, both, add, any .fc b: 1 -> 2 .fc both: 1 -> 2 .fc both: 2 -> 1\n";
    text += ".fc add: 1, 2 -> 3 .fc add: 1, 3 -> 2\n";

    for &(name, arity) in derived {
        let recursive = if kind == 0 { 1 } else { random.usize(1..=3) };
        for rule in 0..recursive + random.usize(..3) / 2 {
            let count = arity + random.usize(1..=2);
            let atom = |random: &mut Rng, (name, arity): (&str, usize)| {
                let mut variables: Vec<_> = (0..count).cycle().take(count.max(arity)).collect();
                random.shuffle(&mut variables);
                if random.u8(..10) == 0 {
                    variables[0] = variables[1];
                }
                let arguments: Vec<_> =
                    variables[..arity].iter().map(|each| format!("x{each}")).collect();
                format!("{name}({})", arguments.join(", "))
            };
            let subgoals = if rule >= recursive {
                0
            } else if kind == 3 {
                random.usize(1..=2)
            } else {
                1
            };
            let mut body = Vec::new();
            for index in 0..subgoals + random.usize(1..=4) {
                let choices = if index < subgoals { derived } else { bases };
                let relation = choices[random.usize(..choices.len())];
                body.push(atom(random, relation));
            }
            body.extend((0..count).map(|variable| format!("any(x{variable})")));
            let mut head: Vec<_> = (0..arity).map(|column| format!("x{column}")).collect();
            if kind >= 2 && random.u8(..8) == 0 {
                head[random.usize(..arity)] = "x0".into();
            }
            text += &format!("{name}({}) :- {}.\n", head.join(", "), body.join(", "));
        }
    }
    text
}

//! Seeded random programs against plain evaluation up to a distant horizon, in every form that a
//! description can take.

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;
use finita_engine::{Engine, Options};
use finita_ir::{Program, RelationId};
use finita_spec::{Error, Evaluation, Saved};
use finita_testkit::seeds;
use finita_transform::functional::{make_pure, normalise};

use crate::{compile, outputs, run};

/// Three strata of two functional relations and a finite one. Keys are 0, 1 and 2.
const DECLARATIONS: &str = ".decl p0, q0, p1, q1, p2, q2(t: T, x: number)
    .decl f0, f1, f2(x: number) .decl e(x: number, y: number) .decl near(t: T)\n";
const FUNCTIONAL: [&str; 6] = ["p0", "q0", "p1", "q1", "p2", "q2"];

struct Case {
    types: &'static str,
    rules: String,
    /// The same rules, cut off at horizons that come nearer with each stratum.
    bounded: String,
    /// Rules for the values on which the two are compared.
    near: &'static str,
}

impl Case {
    fn queries() -> String {
        let functional = FUNCTIONAL.map(|name| format!("?- near(t), {name}(t, x).\n")).concat();
        functional + "?- f0(x). ?- f1(x). ?- f2(x).\n"
    }

    fn text(&self, rules: &str) -> String {
        format!("{}\n{DECLARATIONS}{rules}{}\n{}", self.types, self.near, Case::queries())
    }
}

fn pick<'a>(rng: &mut Rng, items: &[&'a str]) -> &'a str {
    items[rng.usize(..items.len())]
}

/// `position` gives a term over `t`, `ground` a value, `test` a condition on `t` in a stratum, and
/// `horizon` a bound on a term in a stratum.
fn rules(
    rng: &mut Rng,
    strata: usize,
    position: impl Fn(&mut Rng, bool) -> String,
    ground: impl Fn(&mut Rng) -> String,
    test: impl Fn(&mut Rng) -> String,
    horizon: impl Fn(usize, &str) -> String,
) -> (String, String) {
    let mut both = (String::new(), String::new());
    let mut add = |head: String, body: Vec<String>, bound: Option<String>| {
        let clause = |body: &[String]| {
            if body.is_empty() {
                format!("{head}.")
            } else {
                format!("{head} :- {}.", body.join(", "))
            }
        };
        _ = writeln!(both.0, "{}", clause(&body));
        _ = writeln!(both.1, "{}", clause(&[body, Vec::from_iter(bound)].concat()));
    };
    (0..4).for_each(|_| add(format!("e({}, {})", rng.u8(..3), rng.u8(..3)), vec![], None));
    for stratum in 0..strata {
        let own = &FUNCTIONAL[2 * stratum..2 * stratum + 2];
        let (earlier, visible) = (&FUNCTIONAL[..2 * stratum], &FUNCTIONAL[..2 * stratum + 2]);
        for _ in 0..rng.usize(1..3) {
            add(format!("{}({}, {})", pick(rng, own), ground(rng), rng.u8(..3)), vec![], None);
        }
        for _ in 0..rng.usize(3..7) {
            let first = if rng.u8(..4) == 0 { visible } else { own };
            let mut body = vec![format!("{}({}, x)", pick(rng, first), position(rng, true))];
            body.push(pick(rng, &["e(x, y)", "y = x", "y = x", "e(y, x)"]).into());
            for _ in 0..rng.choice([0, 0, 1, 1, 2]).unwrap() {
                let key = pick(rng, &["x", "y", "_", "1"]);
                body.push(match rng.u8(..9) {
                    0 | 1 => format!("{}({}, {key})", pick(rng, visible), position(rng, false)),
                    2 | 3 if stratum > 0 => {
                        format!("!{}({}, {key})", pick(rng, earlier), position(rng, false))
                    }
                    4 => format!("f{}({key})", rng.usize(..=stratum)),
                    5 => format!("{}({}, {key})", pick(rng, visible), ground(rng)),
                    6 => format!("{}(_, {key})", pick(rng, visible)),
                    7 if stratum > 0 => {
                        let aggregate = pick(rng, &["count", "sum z", "max z"]);
                        format!(
                            "{} = {aggregate} : {{ {}(t, z) }}",
                            rng.u8(..3),
                            pick(rng, earlier)
                        )
                    }
                    _ => test(rng),
                });
            }
            let (place, is_finite) = (position(rng, false), rng.u8(..8) == 0);
            let head = if is_finite {
                format!("f{stratum}(y)")
            } else {
                format!("{}({place}, y)", pick(rng, own))
            };
            add(head, body, Some([horizon(stratum, "t"), horizon(stratum, &place)].join(", ")));
        }
    }
    both
}

fn over_time(rng: &mut Rng) -> Case {
    let least = rng.choice([0, -1, -3]).unwrap();
    let position = |rng: &mut Rng, is_first: bool| match rng.u8(..8) {
        _ if is_first => "t".into(),
        0 => "t + x".into(),
        _ => format!("t + {}", rng.i8(least..5)),
    };
    let test = |rng: &mut Rng| {
        let left = pick(rng, &["t", "t", "t + x", "t % 3", "t / 2 % 3", "2 * t"]);
        let right = if left.contains('%') { rng.i8(..3).max(0) } else { rng.i8(-9..30) };
        format!("{left} {} {right}", pick(rng, &["<", ">=", "!=", "=", ">"]))
    };
    let horizon =
        |stratum: usize, term: &str| format!("{term} > -{0}, {term} < {0}", 1500 - 450 * stratum);
    let (rules, bounded) = rules(rng, 3, position, |rng| rng.i8(-4..20).to_string(), test, horizon);
    Case { types: ".type T = number", rules, bounded, near: "near(t) :- t = range(-60, 120)." }
}

fn over_terms(rng: &mut Rng) -> Case {
    let position = |rng: &mut Rng, is_first: bool| {
        let usual = ["t", "t", "$f(t)", "$g(t, x % 2)", "$g(t, 1)", "$f($g(t, 0))"];
        let first = ["t", "t", "t", "t", "$f(t)", "$g(t, x)", "$g(t, _)", "$g($f(t), _)"];
        pick(rng, if is_first { &first } else { &usual }).into()
    };
    let ground =
        |rng: &mut Rng| pick(rng, &["$a()", "$a()", "$f($a())", "$g($f($a()), 1)"]).to_owned();
    let test = |rng: &mut Rng| {
        format!(
            "{} {}",
            pick(rng, &["t !=", "t !=", "t =", "$f(t) !=", "$g(t, x) !="]),
            ground(rng)
        )
    };
    let horizon = |stratum: usize, term: &str| format!("within{stratum}({term})");
    let (rules, mut bounded) = rules(rng, 2, position, ground, test, horizon);
    bounded += ".decl depth(t: T, n: number) .decl within0, within1(t: T)
        depth($a(), 0). depth($f(t), n + 1), depth($g(t, 0), n + 1), depth($g(t, 1), n + 1) :- depth(t, n), n < 8.
        within0(t) :- depth(t, _). within1(t) :- depth(t, n), n <= 6.\n";
    let near = ".decl level(t: T, n: number) near(t) :- level(t, _). level($a(), 0).
        level($f(t), n + 1), level($g(t, 0), n + 1), level($g(t, 1), n + 1) :- level(t, n), n < 2.";
    Case { types: ".type T = a {} | f {t: T} | g {t: T, x: number}", rules, bounded, near }
}

fn plainly(program: &Program) -> Vec<Vec<String>> {
    let model = Engine::new(program, Options::default()).run().unwrap();
    let rows = |relation: RelationId| {
        let (kinds, rows) = (program.schema.kinds(relation), model.rows(relation));
        let values = |row: &[u32]| {
            kinds
                .iter()
                .zip(row)
                .map(|(&kind, &cell)| model.interner().decode(kind, cell))
                .collect()
        };
        let sorted: BTreeSet<Vec<_>> = rows.iter().map(values).collect();
        let text = |value| program.schema.types.display_value(value).to_string().replace("()", "");
        sorted.iter().map(|row| row.iter().map(text).collect::<Vec<_>>().join(" | ")).collect()
    };
    program.outputs.iter().map(|output| rows(output.relation)).collect()
}

fn answers(text: &str) -> Vec<Vec<String>> {
    let program = compile(text);
    let specification = run(&program).unwrap_or_else(|error| panic!("{error:?}\n{text}"));
    outputs(&program, &specification).unwrap()
}

/// Checks every form of one case, and gives the number of its infinite relations.
fn check_case(case: &Case, seed: u64) -> usize {
    let text = case.text(&case.rules);
    let (expected, context) =
        (plainly(&compile(&case.text(&case.bounded))), format!("seed {seed}\n{text}"));
    assert_eq!(answers(&text), expected, "{context}");
    assert_eq!(
        answers(&normalise(&compile(&text)).to_string()),
        expected,
        "normal form, {context}"
    );

    let names = [&FUNCTIONAL[..], &["f0", "f1", "f2", "near"]].concat();
    let whole = compile(&format!("{text} .output {}", names.join(", ")));
    let relations: Vec<_> = names.iter().map(|name| whole.schema.find(name).unwrap()).collect();
    let specification = run(&whole).unwrap();
    let mut file = Vec::new();
    specification.save(&relations).write(&mut file).unwrap();
    let saved = Saved::parse(&file).unwrap();
    let asked = compile(&format!("{}{}", saved.declarations(), Case::queries()));
    let loaded = Evaluation::of_saved(&asked, &saved, Options::default()).unwrap().run().unwrap();
    assert_eq!(outputs(&asked, &loaded).unwrap(), expected, "saved, {context}");

    let (near, interner) =
        (specification.model().rows(relations[9]), specification.model().interner());
    for (&relation, query) in relations[..6].iter().zip(&whole.outputs) {
        let equations = match specification.equations(relation) {
            Err(Error::NoBeginning { .. }) | Ok(None) => continue,
            other => other.unwrap().unwrap(),
        };
        let found = specification.model().rows(query.relation);
        let found: BTreeSet<_> = found.iter().collect();
        for row in near.iter().flat_map(|t| (0..3).map(|x| [t[0], interner.number(x)])) {
            assert_eq!(equations.holds(&row), found.contains(&row[..]), "equations, {context}");
        }
    }
    match specification.canonical(&relations) {
        Err(Error::NoBeginning { .. }) => {}
        canonical => assert_eq!(
            answers(&format!("{}{}", canonical.unwrap(), Case::queries())),
            expected,
            "canonical, {context}"
        ),
    }

    let pure = make_pure(&compile(&text), &specification.letters()).to_string();
    let mixed = |row: &String| {
        let mut row = row.clone();
        while let Some(at) = row.rfind("$g_") {
            let (argument, close) = (row[at + 3..at + 4].to_owned(), row[at..].find(')').unwrap());
            let depth = row[at..].matches('(').count() - 1;
            let end = at + row[at..].match_indices(')').nth(depth).map_or(close, |each| each.0);
            row = format!("{}$g{}, {argument}{}", &row[..at], &row[at + 4..end], &row[end..]);
        }
        row
    };
    for (rows, expected) in answers(&pure).iter().zip(&expected) {
        assert_eq!(
            BTreeSet::from_iter(rows.iter().map(mixed)),
            BTreeSet::from_iter(expected.clone()),
            "pure, {context}"
        );
    }
    relations.iter().filter(|&&relation| specification.is_infinite(relation)).count()
}

#[test]
fn programs_over_time_agree_with_plain_evaluation() {
    let infinite = seeds(0..12).map(|seed| check_case(&over_time(&mut Rng::with_seed(seed)), seed));
    assert!(infinite.sum::<usize>() >= seeds(0..12).count() / 2);
}

#[test]
fn programs_over_terms_agree_with_plain_evaluation() {
    let infinite =
        seeds(0..12).map(|seed| check_case(&over_terms(&mut Rng::with_seed(seed)), seed));
    assert!(infinite.sum::<usize>() >= seeds(0..12).count() / 2);
}

/// Rules for `p0` to `p3` that read any atom at an earlier instant and lower ones at the same, each
/// perhaps negated. A rule is its head, and the atom, delay and sign of each literal.
type Circuit = Vec<(usize, Vec<(usize, usize, bool)>)>;

fn circuit(rng: &mut Rng, longest: usize) -> Circuit {
    let rule = |rng: &mut Rng| {
        let (head, length) = (rng.usize(..4), rng.usize(1..4));
        let literal = |_| {
            let atom = rng.usize(..4);
            (atom, rng.usize(usize::from(atom >= head)..=longest), rng.bool())
        };
        (head, (0..length).map(literal).collect())
    };
    (0..rng.usize(3..8)).map(|_| rule(rng)).collect()
}

#[test]
fn negation_through_recursion_agrees_with_stepping_through_time() {
    for seed in seeds(0..24) {
        let (rng, is_term) = (&mut Rng::with_seed(seed), seed % 2 == 0);
        let (longest, horizon) = if is_term { (1, 40) } else { (4, 400) };
        let place = |base: &str, steps: usize| match is_term {
            true => format!("{}{base}{}", "$s(".repeat(steps), ")".repeat(steps)),
            false => format!("{base} + {steps}"),
        };
        let (rules, zero) = (circuit(rng, longest), if is_term { "$z()" } else { "0" });
        let mut text = format!(
            "tick({zero}). tick({}) :- tick(t). n({zero}, 0). n({}, i + 1) :- n(t, i), i < {}.\n",
            place("t", 1),
            place("t", 1),
            horizon - 1
        );
        for (head, body) in &rules {
            let literal = |&(atom, delay, is_negated): &(usize, usize, bool)| {
                format!(
                    ", {}p{atom}({})",
                    if is_negated { "!" } else { "" },
                    place("t", longest - delay)
                )
            };
            _ = writeln!(
                text,
                "p{head}({}) :- tick(t){}.",
                place("t", longest),
                body.iter().map(literal).collect::<String>()
            );
        }
        (0..4).for_each(|atom| {
            _ = writeln!(
                text,
                "p{atom}({zero}) :- false. w{atom}(i) :- n(t, i), p{atom}(t). ?- w{atom}(i)."
            )
        });

        let mut holds = vec![[false; 4]; horizon];
        for (t, atom) in (longest..horizon).flat_map(|t| (0..4).map(move |atom| (t, atom))) {
            let fires = |body: &Vec<(usize, usize, bool)>| {
                body.iter().all(|&(read, delay, is_negated)| holds[t - delay][read] != is_negated)
            };
            holds[t][atom] = rules.iter().any(|(head, body)| *head == atom && fires(body));
        }
        let instants =
            |atom: usize| (0..horizon).filter(|&t| holds[t][atom]).map(|t| t.to_string()).collect();
        assert_eq!(
            answers(&text),
            (0..4).map(instants).collect::<Vec<Vec<_>>>(),
            "seed {seed}\n{text}"
        );
    }
}

#[test]
fn expressions_and_least_rows_agree_with_the_terms_that_hold() {
    for seed in seeds(0..20) {
        let rng = &mut Rng::with_seed(seed);
        let edges: Vec<_> = (0..rng.usize(3..9))
            .map(|_| (rng.usize(..4), pick(rng, &["f", "g"]), rng.usize(..4)))
            .collect();
        let rules = edges
            .iter()
            .map(|(from, letter, to)| format!("p(${letter}(s), {to}) :- p(s, {from}).\n"));
        let text = format!(
            ".type T = a {{}} | f {{t: T}} | g {{t: T}} .decl p(t: T, x: number) p($a(), 0). {} ?- p(s, 1).",
            rules.collect::<String>()
        );
        // Each word comes with the states that it reaches, and is spelled outermost letter first.
        let mut words = vec![("a".to_owned(), BTreeSet::from([0]))];
        for at in 0..255 {
            for letter in ["f", "g"] {
                let next =
                    edges.iter().filter(|edge| edge.1 == letter && words[at].1.contains(&edge.0));
                words.push((format!("{letter}{}", words[at].0), next.map(|edge| edge.2).collect()));
            }
        }
        let letters = |text: &str| text.replace(['$', '(', ')', '_', ' '], "");
        let mut members: Vec<_> =
            words.iter().filter(|each| each.1.contains(&1)).map(|each| each.0.clone()).collect();
        members.sort_by_key(|word| (word.len(), word.clone()));

        let program = compile(&text);
        let (specification, query) = (run(&program).unwrap(), program.outputs[0].relation);
        let least = specification.least(query, members.len().min(20)).unwrap();
        let least = least.iter().map(|row| {
            letters(&crate::show(&program, &specification, finita_ir::Kind::Term, row[0]))
        });
        assert_eq!(least.collect::<Vec<_>>(), members[..members.len().min(20)], "seed {seed}");
        if specification.is_infinite(query) {
            let pattern = outputs(&program, &specification).unwrap()[0][0]
                .replace("(_)", "")
                .replace(['$', ' '], "");
            let pattern = regex::Regex::new(&format!("^({pattern})$")).unwrap();
            for (word, states) in &words {
                assert_eq!(
                    pattern.is_match(&word.chars().rev().collect::<String>()),
                    states.contains(&1),
                    "seed {seed}: {word} against {pattern}"
                );
            }
        }
    }
}

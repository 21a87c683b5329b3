//! Random programs against the [paper's semantics](crate::semantics). `FINITA_SEEDS=1000..5000`
//! picks other seeds.

use std::collections::BTreeSet;

use fastrand::Rng;
use finita_db::{Answer, Property};
use finita_engine::{Engine, Error, Options, Rows};
use finita_ir::Program;

use crate::semantics::{
    Atom, DOMAIN, Interpretation, Name, Rule, Term, VARIABLES, clashing, consequences, model,
};
use crate::{compiler, flat, verdicts};

/// Each symbol with the width of its table. `f` starts a function, and `s` a set-valued one.
const BASE: [(Name, usize); 4] = [("a", 1), ("b", 2), ("fg", 2), ("fh", 3)];
const DERIVED: [(Name, usize); 5] = [("p", 1), ("q", 2), ("f1", 2), ("f2", 2), ("s", 2)];

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Any,
    NoRecursion,
    NoBaseFunction,
}

fn seeds() -> std::ops::Range<u64> {
    let given = std::env::var("FINITA_SEEDS").unwrap_or("0..120".into());
    let (start, end) = given.split_once("..").expect("FINITA_SEEDS is a range");
    start.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn results_are_those_of_the_papers_semantics() {
    let mut outcomes = [0; 2];
    for seed in seeds() {
        let mut rng = Rng::with_seed(seed);
        let strata = generate(&mut rng, Class::Any);
        let text = text(&strata);
        let programs = [&text, &flat(&text)].map(|text| compiler(text).program().unwrap());
        for _ in 0..4 {
            let input = interpretation(&mut rng, &BASE);
            let expected = model(&strata, &input).ok();
            outcomes[usize::from(expected.is_some())] += 1;
            for program in &programs {
                assert_eq!(run(program, &input), expected, "seed {seed}\n{program}\n{input:?}");
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > seeds().count() / 5), "{outcomes:?}");
}

#[test]
fn no_yes_is_refuted_and_every_witness_fails_its_run() {
    let mut answers = BTreeSet::new();
    for seed in seeds() {
        let mut rng = Rng::with_seed(seed);
        let class = [Class::Any, Class::NoRecursion, Class::NoBaseFunction][seed as usize % 3];
        let strata = generate(&mut rng, class);
        let text = text(&strata);
        let (mut by_input, mut by_interpretation) = (BTreeSet::new(), BTreeSet::new());
        for _ in 0..20 {
            by_input.extend(
                model(&strata, &interpretation(&mut rng, &BASE)).err().into_iter().flatten(),
            );
            let any = interpretation(&mut rng, &[&BASE[..], &DERIVED].concat());
            let clashes =
                |rules: &Vec<Rule>| clashing(&consequences(rules, &any, Interpretation::new()));
            by_interpretation.extend(strata.iter().flat_map(clashes));
        }
        for verdict in verdicts(&text) {
            let refuted = if verdict.property == Property::Consistent {
                &by_input
            } else {
                &by_interpretation
            };
            let is_right = match verdict.answer {
                Answer::Yes => !refuted.contains(verdict.subject.as_str()),
                Answer::No => true,
                Answer::Unknown => class == Class::Any,
            };
            assert!(is_right, "seed {seed}\n{text}\n{verdict:#?}");
            answers.insert((verdict.answer, verdict.method));
        }
    }
    for method in ["pairwise-chase", "unfolding", "product-instance"] {
        assert!(
            answers.contains(&(Answer::Yes, method)) && answers.contains(&(Answer::No, method)),
            "{answers:?}"
        );
    }
}

/// The model, unless the run finds two values.
fn run(program: &Program, input: &Interpretation) -> Option<Interpretation> {
    let mut engine = Engine::new(program, Options::default());
    for (name, width) in BASE {
        let mut rows = Rows::new(width);
        for row in input.get(name).into_iter().flatten() {
            rows.push(
                &row.iter().map(|&value| engine.interner().number(value)).collect::<Vec<_>>(),
            );
        }
        engine.insert(program.schema.find(name).unwrap(), &[rows]);
    }
    let model = match engine.run() {
        Err(Error::Contradiction(_)) => return None,
        outcome => outcome.unwrap(),
    };
    let mut atoms = input.clone();
    for ((name, _), output) in DERIVED.into_iter().zip(&program.outputs) {
        for row in model.rows(output.relation).iter() {
            atoms
                .entry(name)
                .or_default()
                .insert(row.iter().map(|&it| model.interner().number_of(it)).collect());
        }
    }
    Some(atoms)
}

fn text(strata: &[Vec<Rule>]) -> String {
    let mut text = String::new();
    for (name, width) in BASE.into_iter().chain(DERIVED) {
        let columns = |count| VARIABLES[..count].join(": number, ") + ": number";
        text += &match &name[..1] {
            "f" => format!(".function {name}({}): number\n", columns(width - 1)),
            "s" => format!(".function {name}({}): {{number}}\n", columns(width - 1)),
            _ => format!(".decl {name}({})\n", columns(width)),
        };
    }
    strata.iter().flatten().for_each(|rule| text += &format!("{rule}\n"));
    text + "?- p(x). ?- q(x, y). ?- f1(x) = y. ?- f2(x) = y. ?- s(x, y).\n"
}

/// Random atoms of `symbols`, such that no function has two values.
fn interpretation(rng: &mut Rng, symbols: &[(Name, usize)]) -> Interpretation {
    let mut atoms = Interpretation::new();
    for &(name, width) in symbols {
        for _ in 0..rng.usize(..4 * width) {
            let row: Vec<_> = (0..width).map(|_| rng.i64(0..DOMAIN)).collect();
            let rows = atoms.entry(name).or_default();
            if !name.starts_with('f')
                || rows.iter().all(|other| other[..width - 1] != row[..width - 1])
            {
                rows.insert(row);
            }
        }
    }
    atoms
}

/// Rules for the derived symbols, in strata. Only [`Class::Any`] has negation and sets.
fn generate(rng: &mut Rng, class: Class) -> Vec<Vec<Rule>> {
    let mut symbols = DERIVED[..if class == Class::Any { 5 } else { 4 }].to_vec();
    rng.shuffle(&mut symbols);
    let mut complete = BASE[..if class == Class::NoBaseFunction { 2 } else { 4 }].to_vec();
    let mut strata = Vec::new();
    while !symbols.is_empty() {
        let own =
            symbols.split_off(rng.usize(..symbols.len()).max(symbols.len().saturating_sub(3)));
        let readable =
            [&complete[..], if class == Class::NoRecursion { &[] } else { &own }].concat();
        let mut writer =
            Writer { rng, class, complete: &complete, readable: &readable, bound: [None; 3] };
        let heads: Vec<_> =
            own.iter().flat_map(|&head| vec![head; writer.rng.usize(1..3)]).collect();
        strata.push(heads.into_iter().map(|head| writer.rule(head)).collect());
        complete.extend(own);
    }
    strata
}

struct Writer<'a> {
    rng: &'a mut Rng,
    class: Class,
    complete: &'a [(Name, usize)],
    readable: &'a [(Name, usize)],
    /// For each variable that the rule uses, whether it is bound.
    bound: [Option<bool>; 3],
}

impl Writer<'_> {
    fn rule(&mut self, head: (Name, usize)) -> Rule {
        self.bound = [None; 3];
        let head = self.atom(head, false);
        let mut body: Vec<_> = (0..self.rng.usize(1..3)).map(|_| self.literal()).collect();
        let unbound = (0..3).filter(|&index| self.bound[index] == Some(false));
        body.extend(unbound.map(|index| (true, Atom::Predicate("a", vec![Term::Variable(index)]))));
        Rule { head, body }
    }

    fn literal(&mut self) -> (bool, Atom) {
        let (any, complete) = (self.rng.choice(self.readable), self.rng.choice(self.complete));
        let is_free = self.class == Class::Any;
        match self.rng.u8(..8) {
            0 | 1 => (self.rng.bool(), Atom::Equal(self.term(false, 2), self.term(false, 2))),
            2 if is_free => (false, self.atom(*complete.unwrap(), false)),
            3 if is_free && self.complete.contains(&DERIVED[4]) => {
                (self.rng.bool(), Atom::Subset("s", self.term(false, 1), self.term(false, 1)))
            }
            _ => (true, self.atom(*any.unwrap(), true)),
        }
    }

    fn atom(&mut self, (name, width): (Name, usize), binds: bool) -> Atom {
        let mut terms: Vec<_> = (0..width).map(|_| self.term(binds, 2)).collect();
        let Some(last) = terms.pop_if(|_| name.starts_with(['f', 's'])) else {
            return Atom::Predicate(name, terms);
        };
        match name {
            "s" => Atom::Member(last, name, terms.remove(0)),
            _ => Atom::Equal(Term::Apply(name, terms), last),
        }
    }

    fn term(&mut self, binds: bool, depth: usize) -> Term {
        match (self.rng.u8(..8), self.rng.choice(self.readable)) {
            (0..4, Some(&(name, width))) if depth > 0 && name.starts_with('f') => {
                Term::Apply(name, (1..width).map(|_| self.term(true, depth - 1)).collect())
            }
            (4, _) => Term::Constant(self.rng.i64(0..DOMAIN)),
            _ => {
                let index = self.rng.usize(..5) / 2;
                self.bound[index] = self.bound[index].max(Some(binds));
                Term::Variable(index)
            }
        }
    }
}

//! The paper's semantics as it is written (section III.2): valuations, and the powers of T.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display, Formatter};

/// The constants are the numbers below this.
pub(crate) const DOMAIN: i64 = 3;
pub(crate) const VARIABLES: [&str; 3] = ["x", "y", "z"];

pub(crate) type Name = &'static str;
/// The closed atoms of each symbol. A function's has its value, or one member, last.
pub(crate) type Interpretation = BTreeMap<Name, BTreeSet<Vec<i64>>>;

#[derive(Clone)]
pub(crate) enum Term {
    Variable(usize),
    Constant(i64),
    Apply(Name, Vec<Term>),
}

/// A literal without its sign.
#[derive(Clone)]
pub(crate) enum Atom {
    Predicate(Name, Vec<Term>),
    Equal(Term, Term),
    /// `member in function(argument)`
    Member(Term, Name, Term),
    /// `function(one) subset function(other)`
    Subset(Name, Term, Term),
}

pub(crate) struct Rule {
    pub(crate) head: Atom,
    pub(crate) body: Vec<(bool, Atom)>,
}

/// The model of `strata` that holds `input`, or else the functions that first get two values.
pub(crate) fn model(
    strata: &[Vec<Rule>],
    input: &Interpretation,
) -> Result<Interpretation, BTreeSet<Name>> {
    let mut known = input.clone();
    for rules in strata {
        loop {
            let next = consequences(rules, &known, known.clone());
            if !clashing(&next).is_empty() {
                return Err(clashing(&next));
            } else if next == known {
                break;
            }
            known = next;
        }
    }
    Ok(known)
}

/// `results` with those of applying each rule to `known`, under each ground substitution.
pub(crate) fn consequences(
    rules: &[Rule],
    known: &Interpretation,
    mut results: Interpretation,
) -> Interpretation {
    for (rule, number) in rules.iter().flat_map(|rule| (0..DOMAIN.pow(3)).map(move |it| (rule, it)))
    {
        let valuation =
            Valuation { known, ground: [0, 1, 2].map(|at| number / DOMAIN.pow(at) % DOMAIN) };
        if rule.body.iter().all(|(sign, atom)| valuation.holds(atom) == Some(*sign))
            && let Some((name, row)) = valuation.close(&rule.head)
        {
            results.entry(name).or_default().insert(row);
        }
    }
    results
}

/// The single-valued functions, whose names start with `f`, that have two values.
pub(crate) fn clashing(atoms: &Interpretation) -> BTreeSet<Name> {
    let clashes = |rows: &BTreeSet<Vec<i64>>| {
        rows.iter().map(|row| &row[..row.len() - 1]).collect::<BTreeSet<_>>().len() < rows.len()
    };
    atoms
        .iter()
        .filter(|(name, rows)| name.starts_with('f') && clashes(rows))
        .map(|it| *it.0)
        .collect()
}

struct Valuation<'a> {
    known: &'a Interpretation,
    ground: [i64; 3],
}

impl Valuation<'_> {
    /// Neither true nor false if a term is undefined.
    fn holds(&self, atom: &Atom) -> Option<bool> {
        Some(match atom {
            Atom::Equal(one, other) => self.value(one)? == self.value(other)?,
            Atom::Subset(name, one, other) => {
                let set = |argument| Some(self.image(name, &[self.value(argument)?]));
                set(one)?.is_subset(&set(other)?)
            }
            _ => self
                .close(atom)
                .map(|(name, row)| self.known.get(name).is_some_and(|it| it.contains(&row)))?,
        })
    }

    fn close(&self, atom: &Atom) -> Option<(Name, Vec<i64>)> {
        match atom {
            Atom::Predicate(name, terms) => Some((name, self.values(terms)?)),
            Atom::Equal(Term::Apply(name, terms), value) => {
                Some((name, self.values(terms.iter().chain([value]))?))
            }
            Atom::Member(member, name, argument) => Some((name, self.values([argument, member])?)),
            _ => panic!("{atom} is no head"),
        }
    }

    fn value(&self, term: &Term) -> Option<i64> {
        match term {
            Term::Variable(index) => Some(self.ground[*index]),
            Term::Constant(constant) => Some(*constant),
            Term::Apply(name, terms) => self.image(name, &self.values(terms)?).pop_first(),
        }
    }

    fn values<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Option<Vec<i64>> {
        terms.into_iter().map(|term| self.value(term)).collect()
    }

    fn image(&self, name: Name, arguments: &[i64]) -> BTreeSet<i64> {
        let rows = self.known.get(name).into_iter().flatten();
        rows.filter(|row| row.starts_with(arguments)).map(|row| row[arguments.len()]).collect()
    }
}

fn call(f: &mut Formatter, name: Name, terms: &[Term]) -> fmt::Result {
    write!(f, "{name}({})", terms.iter().map(Term::to_string).collect::<Vec<_>>().join(", "))
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Term::Variable(index) => f.write_str(VARIABLES[*index]),
            Term::Constant(constant) => constant.fmt(f),
            Term::Apply(name, terms) => call(f, name, terms),
        }
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Atom::Predicate(name, terms) => call(f, name, terms),
            Atom::Equal(one, other) => write!(f, "{one} = {other}"),
            Atom::Member(member, name, argument) => write!(f, "{member} in {name}({argument})"),
            Atom::Subset(name, one, other) => write!(f, "{name}({one}) subset {name}({other})"),
        }
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{} :- true", self.head)?;
        for (sign, atom) in &self.body {
            if *sign { write!(f, ", {atom}") } else { write!(f, ", !({atom})") }?;
        }
        f.write_str(".")
    }
}

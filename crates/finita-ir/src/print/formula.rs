//! Prints formulas in the language's own notation, which parses back, and in LaTeX.

use std::collections::HashSet;
use std::fmt::{self, Display, Formatter, Write, from_fn};

use super::rule::RulePrinter;
use super::{commas, joined, tptp};
use crate::{
    Atom, Comparator, Extreme, Formula, Junction, Literal, Origin, Quantifier, RelationId, Rule,
    Schema, Sentence, Term, Types, Variable, VariableId,
};

/// A way to write a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// As a program writes it.
    Ascii,
    /// For theorem provers: `fof`, or `thf` if it has a fixpoint or a quantified predicate.
    Tptp,
    /// For LaTeX's mathematics mode.
    Latex,
}

/// The names that people try first for a variable.
const LETTERS: [&str; 6] = ["x", "y", "z", "u", "v", "w"];

impl Sentence {
    /// The formula in `notation`.
    pub fn display(&self, notation: Notation) -> impl Display + '_ {
        from_fn(move |f| {
            let (types, relation) = (&self.schema.types, |id| self.schema[id].name.as_str());
            let names = names(types, &relation, &self.variables, &self.formula);
            if notation == Notation::Tptp {
                return tptp::print(f, self, &names);
            }
            let is_latex = notation == Notation::Latex;
            Printer { types, relation: &relation, names, is_latex, sigil: "" }.all(f, &self.formula)
        })
    }
}

impl Schema {
    /// `formula`, which has these `variables`, as a theory writes it.
    pub fn display_formula<'a>(
        &'a self,
        variables: &'a [Variable],
        formula: &'a Formula,
    ) -> impl Display + 'a {
        from_fn(move |f| print(f, &self.types, &|id| &self[id].name, variables, formula))
    }
}

pub(super) fn print<'n>(
    f: &mut Formatter,
    types: &Types,
    relation: &dyn Fn(RelationId) -> &'n str,
    variables: &[Variable],
    formula: &Formula,
) -> fmt::Result {
    let names = names(types, relation, variables, formula);
    Printer { types, relation, names, is_latex: false, sigil: "$" }.all(f, formula)
}

/// A name for each variable that hides no other, and that would not be read as a predicate.
fn names<'n>(
    types: &Types,
    relation: &dyn Fn(RelationId) -> &'n str,
    variables: &[Variable],
    formula: &Formula,
) -> Vec<String> {
    let mut taken: HashSet<_> = types.constructors().filter_map(|it| it.1.name.clone()).collect();
    formula.walk(&mut |part| {
        let read = if let Formula::Atom(atom) = part { Some(atom.relation) } else { None };
        taken.extend(read.or(part.bound_relation()).map(|id| relation(id).to_owned()));
    });
    let mut namer = Namer { variables, names: vec![String::new(); variables.len()], taken };
    // A free name is part of what the formula says, so it stays even beside a predicate's.
    for free in formula.free_variables() {
        match &variables[free.index()].name {
            Some(name) if !namer.names.contains(name) => namer.give(free, name.clone()),
            _ => namer.choose(free),
        }
    }
    namer.scope(formula);
    namer.names
}

struct Namer<'a> {
    variables: &'a [Variable],
    names: Vec<String>,
    taken: HashSet<String>,
}

impl Namer<'_> {
    fn scope(&mut self, formula: &Formula) {
        formula.binders().iter().for_each(|&binder| self.choose(binder));
        formula.parts().iter().for_each(|part| self.scope(part));
        for binder in formula.binders() {
            self.taken.remove(&self.names[binder.index()]);
        }
    }

    fn choose(&mut self, variable: VariableId) {
        let own = self.variables[variable.index()].name.as_deref();
        let letters = LETTERS.into_iter().filter(|_| own.is_none_or(|own| own.len() == 1));
        let numbered = (1..).map(|number| format!("{}{number}", own.unwrap_or("x")));
        let mut choices = own.into_iter().chain(letters).map(str::to_owned).chain(numbered);
        let name = choices.find(|name| !self.taken.contains(name));
        self.give(variable, name.expect("there is no last number"));
    }

    fn give(&mut self, variable: VariableId, name: String) {
        self.taken.insert(name.clone());
        self.names[variable.index()] = name;
    }
}

struct Printer<'a, 'n> {
    types: &'a Types,
    relation: &'a dyn Fn(RelationId) -> &'n str,
    names: Vec<String>,
    is_latex: bool,
    /// What stands before the name of a constructor.
    sigil: &'static str,
}

impl Printer<'_, '_> {
    fn all(&self, f: &mut Formatter, formula: &Formula) -> fmt::Result {
        let relation = RelationId::new(0);
        let head = Atom { relation, arguments: Vec::new() };
        let none = Rule::new(head, Vec::new(), Vec::new(), Origin { relation, rank: 0 });
        let mut leaves = RulePrinter::new(self.types, self.relation, &none);
        (leaves.names, leaves.sigil) = (self.names.clone(), self.sigil);
        self.formula(f, &leaves, formula)
    }

    fn formula(&self, f: &mut Formatter, leaves: &RulePrinter, formula: &Formula) -> fmt::Result {
        let whole = |part| from_fn(move |f| self.formula(f, leaves, part));
        let operand = |part: &'_ Formula, f: &mut Formatter, loosest: u8| {
            let (open, close) = if tightness(part) < loosest { ("(", ")") } else { ("", "") };
            write!(f, "{open}{}{close}", from_fn(|f| self.formula(f, leaves, part)))
        };
        let terms = |terms| commas(terms, |f, term| self.term(f, leaves, term));
        let variables = |ids| commas(ids, |f, &id| self.term(f, leaves, &Term::Variable(id)));
        let colon = self.either(": ", r".\; ");
        match formula {
            Formula::Atom(Atom { relation, arguments }) => {
                write!(f, "{}({})", self.predicate(*relation), terms(arguments))
            }
            Formula::Test(test) => self.test(f, leaves, test),
            Formula::Not(part) => match &**part {
                Formula::Test(Literal::Compare {
                    comparator: Comparator::Equal,
                    kind,
                    left,
                    right,
                }) => {
                    let (comparator, left, right) =
                        (Comparator::NotEqual, left.clone(), right.clone());
                    self.test(f, leaves, &Literal::Compare { comparator, kind: *kind, left, right })
                }
                Formula::Test(_) => write!(f, "{}({})", self.either("!", r"\neg "), whole(part)),
                _ => f.write_str(self.either("!", r"\neg ")).and_then(|()| operand(part, f, 5)),
            },
            Formula::Junction(junction, parts) => {
                let (word, unit, loosest) = match junction {
                    Junction::And => {
                        (self.either(" & ", r" \land "), self.either("true", r"\top"), 4)
                    }
                    Junction::Or => {
                        (self.either(" | ", r" \lor "), self.either("false", r"\bot"), 3)
                    }
                };
                f.write_str(if parts.is_empty() { unit } else { "" })?;
                joined(parts, word, |f, part| operand(part, f, loosest)).fmt(f)
            }
            Formula::Implies(sides) => {
                operand(&sides[0], f, 3)?;
                f.write_str(self.either(" -> ", r" \rightarrow "))?;
                operand(&sides[1], f, 2 * u8::from(matches!(sides[1], Formula::Iff(_))))
            }
            Formula::Iff(sides) => {
                let word = self.either(" <-> ", r" \leftrightarrow ");
                joined(&sides[..], word, |f, side| operand(side, f, 3)).fmt(f)
            }
            Formula::Quantified(quantifier, bound, body) => {
                write!(f, "{} {}{colon}{}", self.word(*quantifier), variables(bound), whole(body))
            }
            Formula::SecondOrder(quantifier, relation, body) => {
                let (word, name) = (self.word(*quantifier), self.predicate(*relation));
                write!(f, "{word} {name}{colon}{}", whole(body))
            }
            Formula::Fixpoint(fixpoint) => {
                let word = match fixpoint.extreme {
                    Extreme::Least => self.either("lfp", r"\mathrm{lfp}\,"),
                    Extreme::Greatest => self.either("gfp", r"\mathrm{gfp}\,"),
                };
                let (name, body) = (self.predicate(fixpoint.relation), whole(&fixpoint.body));
                let (bound, row) = (variables(&fixpoint.parameters), terms(&fixpoint.arguments));
                write!(f, "[{word} {name}({bound}){colon}{body}]({row})")
            }
        }
    }

    fn test(&self, f: &mut Formatter, leaves: &RulePrinter, test: &Literal) -> fmt::Result {
        let (Literal::Compare { comparator, left, right, .. }, true) = (test, self.is_latex) else {
            return leaves.literal(f, test);
        };
        let word = match comparator {
            Comparator::NotEqual => r"\neq",
            Comparator::LessOrEqual => r"\leq",
            Comparator::GreaterOrEqual => r"\geq",
            Comparator::Equal | Comparator::Less | Comparator::Greater => comparator.name(),
        };
        self.term(f, leaves, left)?;
        write!(f, " {word} ")?;
        self.term(f, leaves, right)
    }

    fn term(&self, f: &mut Formatter, leaves: &RulePrinter, term: &Term) -> fmt::Result {
        if !self.is_latex {
            return leaves.term(f, term);
        }
        let operand = |f: &mut Formatter, term: &Term| match term {
            Term::Call(..) => write!(f, "({})", from_fn(|f| self.term(f, leaves, term))),
            _ => self.term(f, leaves, term),
        };
        match term {
            Term::Variable(variable) => self.name(&self.names[variable.index()]).fmt(f),
            Term::Construct(id, arguments) => {
                let name = self.name(self.types[*id].name.as_deref().unwrap_or_default());
                write!(f, "{name}({})", commas(arguments, |f, each| self.term(f, leaves, each)))
            }
            Term::Call(function, _, arguments) => {
                let word = match function.name() {
                    "*" => r"\cdot".to_owned(),
                    sign @ ("+" | "-" | "/") => sign.to_owned(),
                    other => format!(r"\mathbin{{\texttt{{{}}}}}", escaped(other)),
                };
                match &arguments[..] {
                    [only] => f.write_str(&word).and_then(|()| operand(f, only)),
                    _ => joined(arguments, &format!(" {word} "), operand).fmt(f),
                }
            }
            Term::Constant(_) | Term::Wildcard => {
                let text = from_fn(|f| leaves.term(f, term)).to_string();
                let is_numeral = text.bytes().all(|byte| b"-.0123456789".contains(&byte));
                if is_numeral { text.fmt(f) } else { write!(f, r"\texttt{{{}}}", escaped(&text)) }
            }
        }
    }

    fn predicate(&self, relation: RelationId) -> String {
        self.name((self.relation)(relation))
    }

    fn name(&self, name: &str) -> String {
        if self.is_latex && name.len() > 1 {
            format!(r"\mathit{{{}}}", escaped(name))
        } else {
            name.to_owned()
        }
    }

    fn word(&self, quantifier: Quantifier) -> &'static str {
        match quantifier {
            Quantifier::Forall => self.either("forall", r"\forall"),
            Quantifier::Exists => self.either("exists", r"\exists"),
        }
    }

    fn either(&self, ascii: &'static str, latex: &'static str) -> &'static str {
        if self.is_latex { latex } else { ascii }
    }
}

/// How tightly the outermost operator binds.
fn tightness(formula: &Formula) -> u8 {
    match formula {
        Formula::Quantified(..) | Formula::SecondOrder(..) => 0,
        Formula::Iff(_) => 1,
        Formula::Implies(_) => 2,
        Formula::Junction(_, parts) if parts.is_empty() => 5,
        Formula::Junction(Junction::Or, _) => 3,
        Formula::Junction(Junction::And, _) => 4,
        Formula::Not(part) if part.equation().is_some() => 4,
        Formula::Atom(_) | Formula::Test(_) | Formula::Not(_) | Formula::Fixpoint(_) => 5,
    }
}

/// `text` with no character that LaTeX would act on.
fn escaped(text: &str) -> impl Display {
    from_fn(move |f| {
        text.chars().try_for_each(|character| match character {
            '_' | '$' | '%' | '&' | '#' | '{' | '}' => write!(f, r"\{character}"),
            '\\' | '^' | '~' => write!(f, r"\symbol{{{}}}", character as u32),
            _ => f.write_char(character),
        })
    })
}

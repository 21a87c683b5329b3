//! Prints a formula in the syntax of the TPTP library, which theorem provers read.
//!
//! Free names become constants, literals distinct objects, and built-ins uninterpreted symbols.
//! First-order logic has no fixpoints, so a formula with one is stated in higher-order logic.

use std::collections::{BTreeSet, HashMap};
use std::fmt::{self, Formatter};

use crate::{
    Comparator, Extreme, Formula, Junction, Literal, Quantifier, RelationId, Sentence, Term,
    VariableId,
};

/// `names` has the name of each variable.
pub(super) fn print(f: &mut Formatter, sentence: &Sentence, names: &[String]) -> fmt::Result {
    let mut is_higher = false;
    sentence.formula.walk(&mut |part| is_higher |= part.bound_relation().is_some());
    let mut printer = Printer {
        sentence,
        names,
        is_higher,
        variables: HashMap::new(),
        predicates: Vec::new(),
        scope: Vec::new(),
        symbols: HashMap::new(),
    };
    let text = printer.formula(&sentence.formula);
    if !is_higher {
        return write!(f, "fof(formula, axiom, {text}).");
    }
    let declared: BTreeSet<_> = printer.symbols.iter().map(|((_, ty), word)| (word, ty)).collect();
    for ((word, ty), number) in declared.into_iter().zip(1..) {
        writeln!(f, "thf(type{number}, type, {word}: {ty}).")?;
    }
    write!(f, "thf(formula, axiom, {text}).")
}

struct Printer<'a> {
    sentence: &'a Sentence,
    names: &'a [String],
    is_higher: bool,
    /// The words for bound variables, and for the bound predicates that are in scope.
    variables: HashMap<VariableId, String>,
    predicates: Vec<(RelationId, String)>,
    /// All such words that are in scope.
    scope: Vec<String>,
    /// The word for each free name at each type.
    symbols: HashMap<(String, String), String>,
}

impl Printer<'_> {
    /// The text is an operand of anything, without further parentheses.
    fn formula(&mut self, formula: &Formula) -> String {
        let outer = (self.scope.len(), self.predicates.len());
        let text = match formula {
            Formula::Atom(atom) => self.atom(atom.relation, &atom.arguments),
            Formula::Test(Literal::Compare { comparator, left, right, .. }) => match comparator {
                Comparator::Equal | Comparator::NotEqual => {
                    format!("({} {} {})", self.term(left), comparator.name(), self.term(right))
                }
                order => self.symbol(order.name(), &[left.clone(), right.clone()], "$o"),
            },
            Formula::Test(other) => unreachable!("a sentence has no {other:?}"),
            Formula::Not(part) => match part.equation() {
                Some([left, right]) => format!("({} != {})", self.term(left), self.term(right)),
                None if self.is_higher => format!("(~ {})", self.formula(part)),
                None => format!("~ {}", self.formula(part)),
            },
            Formula::Junction(Junction::And, parts) if parts.is_empty() => "$true".into(),
            Formula::Junction(Junction::Or, parts) if parts.is_empty() => "$false".into(),
            Formula::Junction(Junction::And, parts) => self.infix(parts, " & "),
            Formula::Junction(Junction::Or, parts) => self.infix(parts, " | "),
            Formula::Implies(sides) => self.infix(&sides[..], " => "),
            Formula::Iff(sides) => self.infix(&sides[..], " <=> "),
            Formula::Quantified(quantifier, variables, body) => {
                quantified(*quantifier, &self.bind(variables), &self.formula(body))
            }
            Formula::SecondOrder(quantifier, relation, body) => {
                quantified(*quantifier, &self.bind_predicate(*relation), &self.formula(body))
            }
            // The least fixpoint lies in every closed relation, and the greatest is the union of
            // the supported ones.
            Formula::Fixpoint(fixpoint) => {
                let predicate = self.bind_predicate(fixpoint.relation);
                let asked = self.atom(fixpoint.relation, &fixpoint.arguments);
                let bound = self.bind(&fixpoint.parameters);
                let row: Vec<_> =
                    fixpoint.parameters.iter().map(|&it| Term::Variable(it)).collect();
                let (own, body) =
                    (self.atom(fixpoint.relation, &row), self.formula(&fixpoint.body));
                let (quantifier, step, join) = match fixpoint.extreme {
                    Extreme::Least => (Quantifier::Forall, format!("({body} => {own})"), "=>"),
                    Extreme::Greatest => (Quantifier::Exists, format!("({own} => {body})"), "&"),
                };
                let step = quantified(Quantifier::Forall, &bound, &step);
                quantified(quantifier, &predicate, &format!("({step} {join} {asked})"))
            }
        };
        self.scope.truncate(outer.0);
        self.predicates.truncate(outer.1);
        text
    }

    fn infix(&mut self, parts: &[Formula], word: &str) -> String {
        let parts: Vec<_> = parts.iter().map(|part| self.formula(part)).collect();
        format!("({})", parts.join(word))
    }

    fn atom(&mut self, relation: RelationId, arguments: &[Term]) -> String {
        match self.predicates.iter().rfind(|(bound, _)| *bound == relation) {
            Some((_, word)) => self.apply(word.clone(), arguments),
            None => self.symbol(&self.sentence.schema[relation].name, arguments, "$o"),
        }
    }

    fn term(&mut self, term: &Term) -> String {
        let types = &self.sentence.schema.types;
        match term {
            Term::Variable(variable) => match self.variables.get(variable) {
                Some(word) => word.clone(),
                None => self.symbol(&self.names[variable.index()], &[], "$i"),
            },
            Term::Constant(value) => quoted(&types.display_value(value).to_string(), '"'),
            Term::Construct(id, arguments) => {
                self.symbol(types[*id].name.as_deref().unwrap_or_default(), arguments, "$i")
            }
            Term::Call(function, _, arguments) => self.symbol(function.name(), arguments, "$i"),
            Term::Wildcard => unreachable!("a formula has no wildcard"),
        }
    }

    /// Applies a free name. Provers let a word have only one type, so a second gets its own word.
    fn symbol(&mut self, name: &str, arguments: &[Term], result: &str) -> String {
        let key = (name.to_owned(), signature(arguments.len(), result));
        if !self.symbols.contains_key(&key) {
            let spell = |name: &str| {
                let is_plain = name.starts_with(|c: char| c.is_ascii_lowercase())
                    && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
                if is_plain { name.to_owned() } else { quoted(name, '\'') }
            };
            let word = unused(name, spell, |word| self.symbols.values().any(|it| it == word));
            self.symbols.insert(key.clone(), word);
        }
        self.apply(self.symbols[&key].clone(), arguments)
    }

    fn apply(&mut self, word: String, arguments: &[Term]) -> String {
        let arguments: Vec<_> = arguments.iter().map(|each| self.term(each)).collect();
        match (arguments.is_empty(), self.is_higher) {
            (true, _) => word,
            (false, true) => format!("({word} @ {})", arguments.join(" @ ")),
            (false, false) => format!("{word}({})", arguments.join(", ")),
        }
    }

    fn bind(&mut self, variables: &[VariableId]) -> String {
        let ty = if self.is_higher { ": $i" } else { "" };
        let bind = |&variable: &VariableId| {
            let word = self.capital(&self.names[variable.index()]);
            self.variables.insert(variable, word.clone());
            word + ty
        };
        variables.iter().map(bind).collect::<Vec<_>>().join(", ")
    }

    fn bind_predicate(&mut self, id: RelationId) -> String {
        let relation = &self.sentence.schema[id];
        let word = self.capital(&relation.name);
        self.predicates.push((id, word.clone()));
        format!("{word}: {}", signature(relation.columns.len(), "$o"))
    }

    /// A word for a bound name, which is in scope from now on.
    fn capital(&mut self, name: &str) -> String {
        let spell = |name: &str| {
            let start = if name.starts_with(|c: char| c.is_ascii_alphabetic()) { "" } else { "X" };
            let mut word = start.to_owned() + &name.replace(['?', '.'], "_");
            word[..1].make_ascii_uppercase();
            word
        };
        let word = unused(name, spell, |word| self.scope.contains(word));
        self.scope.push(word.clone());
        word
    }
}

/// The spelling of `name`, with a number after it if need be.
fn unused(name: &str, spell: fn(&str) -> String, is_taken: impl Fn(&String) -> bool) -> String {
    let numbered = (1..).map(|number| spell(&format!("{name}{number}")));
    let mut words = std::iter::once(spell(name)).chain(numbered);
    words.find(|word| !is_taken(word)).expect("there is no last number")
}

fn quantified(quantifier: Quantifier, bound: &str, body: &str) -> String {
    let sign = if quantifier == Quantifier::Forall { '!' } else { '?' };
    if bound.is_empty() { body.to_owned() } else { format!("({sign} [{bound}] : {body})") }
}

fn signature(arity: usize, result: &str) -> String {
    "$i > ".repeat(arity) + result
}

/// Quotes hold only printable ASCII, so other characters are spelled by their numbers.
fn quoted(text: &str, quote: char) -> String {
    let spell = |character: char| match character {
        _ if character == quote || character == '\\' => format!("\\{character}"),
        ' '..='~' => character.to_string(),
        _ => format!("\\{}", character.escape_unicode()),
    };
    format!("{quote}{}{quote}", text.chars().map(spell).collect::<String>())
}

//! Sorts the literals of a rule by how they use its open variables.

use finita_ir::{Atom, Comparator, Function, Kind, Literal, Rule, Schema, Term, VariableId};

use super::affine::{Affine, ZERO};
use super::{
    Blame, Departure, FunctionalAtom, FunctionalRule, OpenRule, Signature, Test, mentions,
    variables, views,
};

enum Part {
    Positive(FunctionalAtom),
    Negative(FunctionalAtom),
    Test(Test),
    Aggregate(finita_ir::Aggregate),
    Finite,
}

impl Signature {
    /// `rule`, [isolated](Self::isolate), [anchored](Self::anchor) and [read](Self::read).
    pub fn dissect(&self, schema: &Schema, rule: &Rule) -> Result<FunctionalRule, Blame> {
        self.read(&self.anchor(self.isolate(schema, rule)))
    }

    /// The parts of a rule, if it is functional.
    pub fn read(&self, open: &OpenRule) -> Result<FunctionalRule, Blame> {
        let rule = &open.rule;
        let blame = |departure| Blame { origin: rule.origin, departure };
        let head = self.atom(open, &rule.head).map_err(blame)?;
        if head.is_some() && self.column(rule.head.relation).is_none() {
            return Err(blame(Departure::SecondColumn));
        }
        let mut read = FunctionalRule {
            rule: rule.clone(),
            head,
            positive: Vec::new(),
            negative: Vec::new(),
            tests: Vec::new(),
            aggregates: Vec::new(),
            finite: Vec::new(),
        };
        for literal in &rule.body {
            match self.part(open, literal).map_err(blame)? {
                Part::Positive(atom) => read.positive.push(atom),
                Part::Negative(atom) => read.negative.push(atom),
                Part::Test(test) => read.tests.push(test),
                Part::Aggregate(aggregate) => read.aggregates.push(aggregate),
                Part::Finite => read.finite.push(literal.clone()),
            }
        }
        Ok(read)
    }

    /// Whether `literal` is functional, and is no aggregate that has to do with an infinite column.
    pub fn is_functional(&self, open: &OpenRule, literal: &Literal) -> bool {
        self.part(open, literal).is_ok_and(|part| !matches!(part, Part::Aggregate(_)))
    }

    fn part(&self, open: &OpenRule, literal: &Literal) -> Result<Part, Departure> {
        let found = open.variables_of(literal);
        if let Literal::Aggregate(aggregate) = literal {
            let is_finite = found.is_empty() && !self.is_read_by(literal);
            return Ok(if is_finite { Part::Finite } else { Part::Aggregate(aggregate.clone()) });
        }
        match (literal, &found[..]) {
            (_, []) => Ok(Part::Finite),
            (_, [_, _, ..]) => Err(Departure::TwoVariables),
            (Literal::Positive(atom) | Literal::Negative(atom), _) => {
                let atom = self.atom(open, atom).map_err(|_| Departure::Operation)?;
                let atom = atom.expect("it has an open variable");
                let is_positive = matches!(literal, Literal::Positive(_));
                Ok(if is_positive { Part::Positive(atom) } else { Part::Negative(atom) })
            }
            (Literal::Compare { comparator, kind, left, right }, &[variable]) => {
                let is_time = matches!(open.rule.variables[variable.index()].kind, Kind::Time(_));
                let read = |comparator, left, right| match is_time {
                    true => views::test(variable, (comparator, *kind), left, right),
                    false => test(self, variable, (comparator, *kind), left, right),
                };
                let test = read(*comparator, left, right)
                    .or_else(|| read(comparator.flipped(), right, left));
                test.map(Part::Test).ok_or(Departure::Operation)
            }
            _ => Err(Departure::Operation),
        }
    }

    /// None if `atom` has no open variable.
    fn atom(&self, open: &OpenRule, atom: &Atom) -> Result<Option<FunctionalAtom>, Departure> {
        let column = match (&open.columns_of(atom)[..], self.column(atom.relation)) {
            ([], _) => return Ok(None),
            (&[column], known) if known.is_none_or(|known| known == column) => column,
            _ => return Err(Departure::SecondColumn),
        };
        let mut key = atom.arguments.clone();
        let position = key.remove(column);
        let mut found = variables([&position]);
        found.retain(|each| open.open.contains(each));
        let [variable] = found[..] else { return Err(Departure::TwoVariables) };

        let (word, start) = self.word(&position);
        let is_flat =
            word.iter().flat_map(|each| &each.arguments).all(|each| !mentions(each, &found));
        let kind = open.rule.variables[variable.index()].kind;
        let offset = if kind == Kind::Term && is_flat && *start == Term::Variable(variable) {
            ZERO
        } else if matches!(kind, Kind::Number | Kind::Time(_)) && word.is_empty() {
            let is_alike = start.kind(&open.rule.variables) == Some(kind);
            let shift =
                Affine::exactly(start, &found).filter(|_| is_alike).and_then(Affine::into_shift);
            shift.ok_or(Departure::Operation)?.1
        } else {
            return Err(Departure::Operation);
        };
        Ok(Some(FunctionalAtom { relation: atom.relation, column, key, variable, offset, word }))
    }
}

impl OpenRule {
    /// The open variables of `literal`, each once.
    pub fn variables_of(&self, literal: &Literal) -> Vec<VariableId> {
        let mut found = Vec::new();
        literal.for_each_variable(&mut |each| found.push(each));
        self.open.iter().copied().filter(|each| found.contains(each)).collect()
    }

    /// The columns in which `atom` has an open variable.
    pub(super) fn columns_of(&self, atom: &Atom) -> Vec<usize> {
        (0..atom.arguments.len()).filter(|&at| mentions(&atom.arguments[at], &self.open)).collect()
    }
}

fn test(
    signature: &Signature,
    variable: VariableId,
    (comparator, kind): (Comparator, Kind),
    left: &Term,
    right: &Term,
) -> Option<Test> {
    let (open, value) = (&[variable], right.clone());
    let plain = Test {
        variable,
        factor: 1,
        offset: ZERO,
        unit: None,
        modulus: None,
        word: Vec::new(),
        views: Vec::new(),
        comparator,
        value,
    };
    if kind == Kind::Term {
        let (word, start) = signature.word(left);
        let others = word.iter().flat_map(|letter| &letter.arguments);
        let is_finite = others.chain([right]).all(|each| !mentions(each, open));
        (*start == Term::Variable(variable) && is_finite).then_some(Test { word, ..plain })
    } else if let Some(Clock { offset, unit, modulus }) = Clock::of(left, open) {
        (!mentions(right, open)).then_some(Test { offset, unit, modulus, ..plain })
    } else {
        let (left, right) = (Affine::exactly(left, open)?, Affine::exactly(right, open)?);
        let factor = left.factor(variable).checked_sub(right.factor(variable))?;
        (kind == Kind::Number && factor != 0).then_some(Test {
            factor,
            offset: left.rest,
            value: right.rest,
            ..plain
        })
    }
}

/// `(variable + offset) / unit % modulus`, with at least one of the two operations.
pub(super) struct Clock {
    pub(super) offset: Term,
    pub(super) unit: Option<Term>,
    pub(super) modulus: Option<Term>,
}

impl Clock {
    pub(super) fn of(term: &Term, open: &[VariableId]) -> Option<Clock> {
        fn operands(term: &Term, wanted: Function) -> (&Term, Option<Term>) {
            match (term, term.arguments()) {
                (Term::Call(function, Kind::Number, _), [left, right]) if *function == wanted => {
                    (left, Some(right.clone()))
                }
                _ => (term, None),
            }
        }
        let (quotient, modulus) = operands(term, Function::Remainder);
        let (shifted, unit) = operands(quotient, Function::Divide);
        let mut divisors = unit.iter().chain(&modulus).peekable();
        let is_clock = divisors.peek().is_some() && divisors.all(|each| !mentions(each, open));
        let (_, offset) = Affine::exactly(shifted, open).filter(|_| is_clock)?.into_shift()?;
        Some(Clock { offset, unit, modulus })
    }
}

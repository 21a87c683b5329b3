//! Tests of intervals as comparisons of ticks, which is all that the core has of them.

use finita_time::{Certainty, Condition, End, Point, Test};

use crate::{Comparator, Function, Kind, Literal, Term, TimeFunction, TypeId, Types, Value};

/// Two intervals whose ends are terms.
pub struct Intervals<'a> {
    /// The types of the program.
    pub types: &'a Types,
    /// The type of their times.
    pub ty: TypeId,
    /// The start and the end of the first, and then those of the second.
    pub ends: [Term; 4],
}

impl Intervals<'_> {
    /// Literals that all hold just if the test does.
    ///
    /// `a..b precedes c..d` becomes `ticks(latest(b)) < ticks(c)`.
    pub fn satisfy(&self, certainty: Certainty, test: Test) -> Vec<Literal> {
        let mut literals = Vec::new();
        let alternatives = test.alternatives(certainty);
        if let [conditions] = &alternatives[..] {
            literals.extend(conditions.iter().map(|each| self.comparison(each, false)));
        } else {
            // No index can follow alternatives, so it is also said that the two are not apart.
            let (one, other) = ([End::From1, End::To1], [End::From2, End::To2]);
            literals.extend([(one, other), (other, one)].map(|(one, other)| {
                let first = extreme(Function::Min, one.map(|end| self.tick(Point::First(end))));
                let last = extreme(Function::Max, other.map(|end| self.tick(Point::Last(end))));
                compare(first, Comparator::LessOrEqual, last)
            }));
            literals.push(compare(self.excess(&alternatives), Comparator::LessOrEqual, number(0)));
        }
        distinct(literals)
    }

    /// A literal that holds just if the test does not.
    pub fn refute(&self, certainty: Certainty, test: Test) -> Literal {
        match &test.alternatives(certainty)[..] {
            [only] if only.len() == 1 => self.comparison(&only[0], true),
            alternatives => compare(self.excess(alternatives), Comparator::Greater, number(0)),
        }
    }

    fn comparison(&self, condition: &Condition, is_negated: bool) -> Literal {
        let (comparator, gap) = match (condition.is_equation, condition.gap) {
            (true, gap) => (Comparator::Equal, gap),
            (false, 1) => (Comparator::Less, 0),
            (false, gap) => (Comparator::LessOrEqual, gap),
        };
        let comparator = if is_negated { comparator.negated() } else { comparator };
        compare(plus(self.tick(condition.left), gap), comparator, self.tick(condition.right))
    }

    /// By how many ticks the nearest alternative fails; not positive if one holds.
    fn excess(&self, alternatives: &[Vec<Condition>]) -> Term {
        let excesses = |each: &Condition| {
            let (left, right) = (plus(self.tick(each.left), each.gap), self.tick(each.right));
            let minus = |a: &Term, b: &Term| {
                Term::Call(Function::Subtract, Kind::Number, vec![a.clone(), b.clone()])
            };
            [minus(&left, &right)].into_iter().chain(each.is_equation.then(|| minus(&right, &left)))
        };
        let worst = |all: &Vec<Condition>| extreme(Function::Max, all.iter().flat_map(excesses));
        extreme(Function::Min, alternatives.iter().map(worst))
    }

    fn tick(&self, point: Point) -> Term {
        let apply = |function: TimeFunction, time| {
            function.folded(self.types, self.ty, vec![time]).expect("it is total")
        };
        match point {
            Point::First(end) => apply(TimeFunction::Ticks, self.ends[end as usize].clone()),
            Point::Last(end) => apply(
                TimeFunction::Ticks,
                apply(TimeFunction::Latest, self.ends[end as usize].clone()),
            ),
        }
    }
}

fn extreme(function: Function, terms: impl IntoIterator<Item = Term>) -> Term {
    let mut terms = distinct(terms);
    if terms.len() == 1 { terms.remove(0) } else { Term::Call(function, Kind::Number, terms) }
}

fn plus(term: Term, gap: i64) -> Term {
    let function = if gap < 0 { Function::Subtract } else { Function::Add };
    match term {
        Term::Constant(Value::Number(tick)) => number(tick + gap),
        _ if gap == 0 => term,
        _ => Term::Call(function, Kind::Number, vec![term, number(gap.abs())]),
    }
}

fn compare(left: Term, comparator: Comparator, right: Term) -> Literal {
    Literal::Compare { comparator, kind: Kind::Number, left, right }
}

fn number(number: i64) -> Term {
    Term::Constant(Value::Number(number))
}

/// An event is both ends of its interval, so much is said twice.
fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    items.into_iter().for_each(|item| kept.extend((!kept.contains(&item)).then_some(item)));
    kept
}

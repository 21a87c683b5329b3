//! Decides whether a step stays valid when a number in its head is moved.

use finita_engine::{Cell, Interner};
use finita_ir::{Atom, Comparator, Function, Kind, Literal, Rule, Term, Value, VariableId};
use num_integer::Integer;

use crate::rules::outer_variables;

/// Every subset of a clause's numeric variables is tried, so there may be only so many.
const MOST_VARIABLES: usize = 12;

/// A way to move a step. It is valid for each multiple of `modulus` up to the distance asked for.
pub(super) struct Shift {
    pub(super) variables: Vec<VariableId>,
    /// The premises that move too, each by its position and with the column that moves.
    pub(super) premises: Vec<(usize, usize)>,
    pub(super) modulus: i128,
}

/// An instance of a rule, some of whose variables are to move by `distance`.
struct Trial<'a> {
    cells: &'a [Cell],
    interner: &'a Interner,
    distance: i128,
    shift: Shift,
}

/// A shift that moves just `column` of the head of `rule`, whose variables have these `cells`.
pub(super) fn shift(
    (rule, cells): (&Rule, &[Cell]),
    column: usize,
    distance: i128,
    interner: &Interner,
    may_move: &dyn Fn(&Atom) -> bool,
) -> Option<Shift> {
    let mut numeric = outer_variables(rule, &rule.body);
    numeric.retain(|variable| rule.variables[variable.index()].kind == Kind::Number);
    (numeric.len() <= MOST_VARIABLES).then_some(())?;
    (1..1_u32 << numeric.len()).find_map(|subset| {
        let chosen = numeric.iter().enumerate().filter(|(at, _)| subset >> at & 1 == 1);
        let shift =
            Shift { variables: chosen.map(|it| *it.1).collect(), premises: Vec::new(), modulus: 1 };
        let mut trial = Trial { cells, interner, distance, shift };
        (trial.column(&rule.head)? == Some(column)).then_some(())?;
        for (at, atom) in rule.body.iter().filter_map(Literal::positive).enumerate() {
            if let Some(column) = trial.column(atom)? {
                may_move(atom).then(|| trial.shift.premises.push((at, column)))?;
            }
        }
        let mut tests = rule.body.iter().filter(|literal| literal.positive().is_none());
        tests.all(|literal| trial.still_holds(literal).is_some()).then_some(trial.shift)
    })
}

impl Trial<'_> {
    /// The one column of `atom` that moves by the distance, if any. All others must stay.
    fn column(&mut self, atom: &Atom) -> Option<Option<usize>> {
        let mut moved = None;
        for (at, term) in atom.arguments.iter().enumerate() {
            match self.slope(term)? {
                0 => {}
                1 if moved.is_none() => moved = Some(at),
                _ => return None,
            }
        }
        Some(moved)
    }

    /// A linear test that holds at both ends holds in between.
    fn still_holds(&mut self, literal: &Literal) -> Option<()> {
        let Literal::Compare { comparator, left, right, .. } = literal else {
            let mut stays = true;
            literal.for_each_variable(&mut |it| stays &= !self.shift.variables.contains(&it));
            return stays.then_some(());
        };
        let slope = self.slope(left)? - self.slope(right)?;
        if slope == 0 {
            return Some(());
        }
        let before = self.value(left)? - self.value(right)?;
        let after = before + slope * self.distance;
        let holds = match comparator {
            Comparator::NotEqual => before.signum() == after.signum(),
            Comparator::Less => after < 0,
            Comparator::LessOrEqual => after <= 0,
            Comparator::Greater => after > 0,
            Comparator::GreaterOrEqual => after >= 0,
            _ => false,
        };
        holds.then_some(())
    }

    /// By how many times the distance `term` moves, if that is known.
    fn slope(&mut self, term: &Term) -> Option<i128> {
        if !term.has_variable(&|it| self.shift.variables.contains(&it)) {
            return Some(0);
        }
        match (term, term.arguments()) {
            (Term::Variable(_), _) => Some(1),
            (Term::Call(Function::Add, ..), [a, b]) => Some(self.slope(a)? + self.slope(b)?),
            (Term::Call(Function::Subtract, ..), [a, b]) => Some(self.slope(a)? - self.slope(b)?),
            (Term::Call(Function::Remainder, ..), [a, b]) if self.slope(b)? == 0 => {
                // A remainder has the sign of its dividend, so that must not change.
                let (before, divisor) = (self.value(a)?, self.value(b)?);
                let after = before + self.slope(a)? * self.distance;
                self.shift.modulus = self.shift.modulus.lcm(&divisor);
                let is_small = (1..=i64::MAX.into()).contains(&self.shift.modulus);
                (is_small && before.signum() * after.signum() >= 0).then_some(0)
            }
            _ => None,
        }
    }

    fn value(&self, term: &Term) -> Option<i128> {
        match (term, term.arguments()) {
            (Term::Variable(it), _) => Some(self.interner.number_of(self.cells[it.index()]).into()),
            (Term::Constant(Value::Number(number)), _) => Some((*number).into()),
            (Term::Call(Function::Add, ..), [a, b]) => Some(self.value(a)? + self.value(b)?),
            (Term::Call(Function::Subtract, ..), [a, b]) => Some(self.value(a)? - self.value(b)?),
            (Term::Call(Function::Remainder, ..), [a, b]) => {
                self.value(a)?.checked_rem(self.value(b)?)
            }
            _ => None,
        }
    }
}

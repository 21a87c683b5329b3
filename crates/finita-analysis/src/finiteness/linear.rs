//! Linear inequalities over the integers, and a prover for them by Fourier–Motzkin elimination.
//!
//! The prover is sound and incomplete: it says `false` when it runs out of fuel or of bits.

use std::borrow::Cow;
use std::cell::Cell;
use std::rc::Rc;

use finita_ir::Kind;

/// Elimination can square the number of rows at each step, so it gives up beyond this many.
const MOST_ROWS: usize = 300;

/// A count of steps that may still be taken. Its clones share it.
#[derive(Clone, Debug)]
pub(super) struct Fuel(Rc<Cell<usize>>);

impl Fuel {
    pub(super) fn new(steps: usize) -> Self {
        Fuel(Rc::new(Cell::new(steps)))
    }

    /// Whether any is left after `steps`.
    pub(super) fn spend(&self, steps: usize) -> bool {
        self.0.set(self.left().saturating_sub(steps));
        self.left() > 0
    }

    pub(super) fn left(&self) -> usize {
        self.0.get()
    }
}

/// `constant + Σ coefficient · unknown`
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Linear {
    /// By ascending unknown, with no zero coefficient.
    terms: Vec<(usize, i128)>,
    constant: i128,
    /// Whether 128 bits were too few, so that nothing is known of it.
    is_lost: bool,
}

impl From<i128> for Linear {
    fn from(constant: i128) -> Self {
        Linear { constant, ..Linear::default() }
    }
}

impl Linear {
    pub(super) fn as_constant(&self) -> Option<i128> {
        (self.terms.is_empty() && !self.is_lost).then_some(self.constant)
    }

    pub(super) fn plus(&self, other: &Linear) -> Linear {
        self.combine(1, other, 1)
    }

    pub(super) fn minus(&self, other: &Linear) -> Linear {
        self.combine(1, other, -1)
    }

    pub(super) fn times(&self, factor: i128) -> Linear {
        self.combine(factor, &Linear::default(), 0)
    }

    pub(super) fn offset(&self, amount: i128) -> Linear {
        self.plus(&amount.into())
    }

    fn combine(&self, mine: i128, other: &Linear, theirs: i128) -> Linear {
        let mut is_lost = self.is_lost || other.is_lost;
        let mut sum = |a: i128, b: i128| {
            let parts = a.checked_mul(mine).zip(b.checked_mul(theirs));
            let sum = parts.and_then(|(a, b)| a.checked_add(b)).filter(|&sum| sum != i128::MIN);
            is_lost |= sum.is_none();
            sum.unwrap_or(0)
        };
        let mut terms: Vec<_> = self.terms.iter().chain(&other.terms).copied().collect();
        terms.sort_unstable();
        terms.dedup_by_key(|term| term.0);
        terms.retain_mut(|(unknown, coefficient)| {
            *coefficient = sum(self.coefficient(*unknown), other.coefficient(*unknown));
            *coefficient != 0
        });
        let constant = sum(self.constant, other.constant);
        Linear { terms, constant, is_lost }
    }

    fn coefficient(&self, unknown: usize) -> i128 {
        self.terms.iter().find(|term| term.0 == unknown).map_or(0, |term| term.1)
    }

    fn homogeneous(&self) -> Linear {
        Linear { constant: 0, ..self.clone() }
    }
}

/// What is known of some unknown integers.
#[derive(Clone, Debug)]
pub(super) struct Facts {
    /// Each is at least zero.
    rows: Vec<Linear>,
    /// The `unsigned` unknowns. That they fit 64 bits rules out wrapping, but is no bound worth
    /// the name, so only [`fits_unsigned`](Self::fits_unsigned) uses it.
    unsigned: Vec<Linear>,
    unknowns: usize,
    fuel: Fuel,
}

impl Facts {
    pub(super) fn new(fuel: &Fuel) -> Self {
        Facts { rows: Vec::new(), unsigned: Vec::new(), unknowns: 0, fuel: fuel.clone() }
    }

    /// A new unknown: an integer, the length of a symbol or the size of a term.
    pub(super) fn unknown(&mut self, kind: Kind) -> Linear {
        let unknown = Linear { terms: vec![(self.unknowns, 1)], ..Linear::default() };
        self.unknowns += 1;
        if matches!(kind, Kind::Unsigned | Kind::Symbol | Kind::Term) {
            self.rows.push(unknown.clone());
        }
        if kind == Kind::Unsigned {
            self.unsigned.push(unknown.clone());
        }
        unknown
    }

    /// Takes `low <= high` as true.
    pub(super) fn assume(&mut self, low: &Linear, high: &Linear) {
        self.rows.push(high.minus(low));
    }

    pub(super) fn assume_equal(&mut self, one: &Linear, other: &Linear) {
        self.assume(one, other);
        self.assume(other, one);
    }

    /// Whether `low <= high` follows.
    pub(super) fn proves(&self, low: &Linear, high: &Linear) -> bool {
        let gap = high.minus(low);
        match gap.as_constant() {
            Some(gap) => gap >= 0,
            None => self.refutes(gap.times(-1).offset(-1), self.rows.iter().collect()),
        }
    }

    /// Whether `low < high` follows.
    pub(super) fn proves_less(&self, low: &Linear, high: &Linear) -> bool {
        self.proves(&low.offset(1), high)
    }

    pub(super) fn fits_unsigned(&self, value: &Linear) -> bool {
        let (mut capped, most) = (self.clone(), Linear::from(i128::from(u64::MAX)));
        self.unsigned.iter().for_each(|unknown| capped.assume(unknown, &most));
        self.proves(&0.into(), value) && capped.proves(value, &most)
    }

    pub(super) fn is_contradictory(&self) -> bool {
        self.eliminate(self.rows.iter().map(Cow::Borrowed).collect())
    }

    /// The directions in which a solution can move without end, given that each of `bounded` has
    /// some upper bound.
    pub(super) fn cone(&self, bounded: impl IntoIterator<Item = Linear>) -> Cone {
        let limits = bounded.into_iter().map(|each| each.times(-1).homogeneous());
        let rows = self.rows.iter().map(Linear::homogeneous).chain(limits).collect();
        Cone(Facts { rows, ..Facts::new(&self.fuel) })
    }

    /// Whether `claim >= 0` contradicts those of `rows` that are linked to it by their unknowns.
    fn refutes(&self, claim: Linear, mut rows: Vec<&Linear>) -> bool {
        let mut linked = Vec::with_capacity(rows.len() + 1);
        linked.push(Cow::Owned(claim));
        let (mut is_linked, mut next) = (Vec::new(), 0);
        while next < linked.len() && self.fuel.spend(1 + rows.len() / 8) {
            for &(unknown, _) in linked[next..].iter().flat_map(|row: &Cow<Linear>| &row.terms) {
                is_linked.resize(is_linked.len().max(unknown + 1), false);
                is_linked[unknown] = true;
            }
            next = linked.len();
            let shares = |row: &mut &Linear| {
                row.terms.iter().any(|term| is_linked.get(term.0) == Some(&true))
            };
            linked.extend(rows.extract_if(.., shares).map(Cow::Borrowed));
        }
        self.eliminate(linked)
    }

    /// Whether no integers make all of `rows` at least zero.
    fn eliminate(&self, mut rows: Vec<Cow<Linear>>) -> bool {
        let mut signs = Vec::new();
        rows.retain(|row| !row.is_lost);
        rows.iter_mut().for_each(tighten);
        while self.fuel.spend(rows.len()) {
            if rows.iter().any(|row| row.terms.is_empty() && row.constant < 0) {
                return true;
            }
            signs.clear();
            for &(unknown, coefficient) in rows.iter().flat_map(|row| &row.terms) {
                signs.resize(signs.len().max(unknown + 1), [0, 0]);
                signs[unknown][usize::from(coefficient > 0)] += 1;
            }
            // An unknown of one sign can be moved until every row that has it holds.
            let before = rows.len();
            rows.retain(|row| row.terms.iter().all(|term| !signs[term.0].contains(&0)));
            if rows.len() < before {
                continue;
            }
            rows.sort_unstable_by(|a, b| (&a.terms, a.constant).cmp(&(&b.terms, b.constant)));
            rows.dedup_by(|later, tightest| later.terms == tightest.terms);
            if rows.len() < before {
                continue;
            }
            let products = signs.iter().map(|[down, up]| down * up).zip(0..);
            let least = products.filter(|(product, _)| (1..=MOST_ROWS).contains(product)).min();
            let Some((_, unknown)) = least else { return false };
            let ups: Vec<_> = rows.extract_if(.., |row| row.coefficient(unknown) > 0).collect();
            let downs: Vec<_> = rows.extract_if(.., |row| row.coefficient(unknown) < 0).collect();
            for (up, down) in ups.iter().flat_map(|up| downs.iter().map(move |down| (up, down))) {
                let sum = up.combine(-down.coefficient(unknown), down, up.coefficient(unknown));
                let mut row = Cow::Owned(sum);
                tighten(&mut row);
                rows.extend((!row.is_lost).then_some(row));
            }
        }
        false
    }
}

/// The recession cone of some [`Facts`].
pub(super) struct Cone(Facts);

impl Cone {
    /// Whether `value` has some upper bound.
    pub(super) fn bounds(&self, value: &Linear) -> bool {
        self.0.proves(&value.homogeneous(), &0.into())
    }
}

/// Divides `row` by its coefficients' common factor, which keeps the integers that satisfy it.
fn tighten(row: &mut Cow<Linear>) {
    if row.terms.iter().all(|term| term.1.abs() != 1) && !row.terms.is_empty() {
        let row = row.to_mut();
        let divisor = row.terms.iter().fold(0, |all, term| gcd(all, term.1.abs()));
        row.terms.iter_mut().for_each(|term| term.1 /= divisor);
        row.constant = row.constant.div_euclid(divisor);
    }
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_proved_holds_at_every_point() {
        let points = || (0..9 * 9 * 9).map(|n| [n % 9 - 4, n / 9 % 9 - 4, n / 81 - 4]);
        let at = |row: &Linear, point: [i128; 3]| {
            row.constant + row.terms.iter().map(|term| term.1 * point[term.0]).sum::<i128>()
        };
        let mut proved = 0;
        for seed in 0..500 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut facts = Facts::new(&Fuel::new(usize::MAX));
            let unknowns = [(); 3].map(|()| facts.unknown(Kind::Number));
            let mut row = || {
                let start = Linear::from(random.i128(-3..6));
                unknowns.iter().fold(start, |sum, each| sum.plus(&each.times(random.i128(-2..3))))
            };
            (0..5).for_each(|_| facts.assume(&0.into(), &row()));
            let goal = row();
            if facts.proves(&0.into(), &goal) {
                proved += 1;
                let mut models = points().filter(|&p| facts.rows.iter().all(|row| at(row, p) >= 0));
                assert!(models.all(|point| at(&goal, point) >= 0), "seed {seed}");
            }
        }
        assert!(proved > 100, "only {proved} were proved");
    }
}

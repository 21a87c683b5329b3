//! The order of values, which is not the order of their cells.

use std::cmp::Ordering;

use finita_ir::{Comparator, Float, Kind, unknown_variant};

use super::{Cell, Interner, Word, word_float};

impl Interner {
    /// Orders two cells of `kind` as [`finita_ir::Value`] orders their values.
    #[inline]
    pub fn compare(&self, kind: Kind, left: Cell, right: Cell) -> Ordering {
        self.order(kind, self.number_of(left), self.number_of(right))
    }

    /// Orders two rows of these `kinds` by their first difference.
    #[inline]
    pub fn compare_rows(&self, kinds: &[Kind], left: &[Cell], right: &[Cell]) -> Ordering {
        let first = kinds.iter().zip(left.iter().zip(right)).find(|(_, (a, b))| a != b);
        first.map_or(Ordering::Equal, |(&kind, (&a, &b))| self.compare(kind, a, b))
    }

    /// Orders two words of `kind` as [`finita_ir::Value`] orders their values.
    #[inline]
    pub(crate) fn order(&self, kind: Kind, left: Word, right: Word) -> Ordering {
        match kind {
            Kind::Number | Kind::Time(_) => left.cmp(&right),
            Kind::Unsigned => (left as u64).cmp(&(right as u64)),
            Kind::Float => Float::new(word_float(left)).cmp(&Float::new(word_float(right))),
            Kind::Symbol if left == right => Ordering::Equal,
            Kind::Symbol => self.symbol_of(left as Cell).cmp(self.symbol_of(right as Cell)),
            Kind::Term => self.order_terms(left as Cell, right as Cell),
            other => unknown_variant(&other),
        }
    }

    /// Whether `left comparator right` holds.
    #[inline]
    pub(crate) fn holds(
        &self,
        comparator: Comparator,
        kind: Kind,
        left: Word,
        right: Word,
    ) -> bool {
        let order = || self.order(kind, left, right);
        let has_nan = || word_float(left).is_nan() || word_float(right).is_nan();
        if kind == Kind::Float && comparator != Comparator::Equal && has_nan() {
            return comparator == Comparator::NotEqual;
        }
        match comparator {
            Comparator::Equal if kind != Kind::Float => left == right,
            Comparator::NotEqual if kind != Kind::Float => left != right,
            Comparator::Equal => order().is_eq(),
            Comparator::NotEqual => order().is_ne(),
            Comparator::Less => order().is_lt(),
            Comparator::LessOrEqual => order().is_le(),
            Comparator::Greater => order().is_gt(),
            Comparator::GreaterOrEqual => order().is_ge(),
            other => unknown_variant(&other),
        }
    }

    /// Equal subterms share a cell, so the first field that differs decides, with no recursion.
    fn order_terms(&self, mut left: Cell, mut right: Cell) -> Ordering {
        loop {
            if let (Some((kind, a)), Some((_, b))) = (self.set_of(left), self.set_of(right)) {
                let Some((&a, &b)) = a.iter().zip(b).find(|(a, b)| a != b) else {
                    return a.len().cmp(&b.len());
                };
                if kind != Kind::Term {
                    return self.compare(kind, a, b);
                }
                (left, right) = (a, b);
                continue;
            }
            let (a, b) = (self.term_of(left), self.term_of(right));
            let (Some((constructor, a)), Some((other, b))) = (a, b) else {
                return a.is_some().cmp(&b.is_some());
            };
            if constructor != other {
                return constructor.cmp(&other);
            }
            let Some(field) = (0..a.len()).find(|&field| a[field] != b[field]) else {
                return Ordering::Equal;
            };
            (left, right) = (a[field], b[field]);
            let kind = self.fields(constructor)[field];
            if kind != Kind::Term {
                return self.order(kind, self.number_of(left), self.number_of(right));
            }
        }
    }
}

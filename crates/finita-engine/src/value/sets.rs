//! Sets as values. Each is interned with its members in order, so equal sets share a cell.

use std::cmp::Ordering;

use finita_ir::{Kind, TypeId};
use smallvec::SmallVec;

use super::{Cell, Interner};

/// A set's tag is the first plus the position of its members' kind here. The kinds of time follow,
/// by the ids of their types.
const KINDS: [Kind; 5] = [Kind::Term, Kind::Number, Kind::Unsigned, Kind::Float, Kind::Symbol];

/// No constructor has this number or a greater one.
pub(super) const FIRST_TAG: Cell = 1 << 31;

impl Interner {
    /// The cell of the set of `members`, which are of `kind` and may repeat. They are reordered.
    pub fn set(&self, kind: Kind, members: &mut [Cell]) -> Cell {
        if kind == Kind::Symbol {
            self.sort_symbols(members);
        } else {
            members.sort_unstable_by(|&a, &b| self.compare(kind, a, b));
        }
        self.ordered_set(kind, members.chunk_by(Cell::eq).map(|equal| equal[0]))
    }

    /// The kind of the members of the set in `cell`, and those members in ascending order. There is
    /// none for any other term, and the kind of the empty set means nothing.
    #[inline]
    pub fn set_of(&self, cell: Cell) -> Option<(Kind, &[Cell])> {
        let (tag, members) = self.terms.get(cell).split_first()?;
        let position = tag.checked_sub(FIRST_TAG)? as usize;
        let time = || Kind::Time(TypeId::new(position - KINDS.len()));
        Some((KINDS.get(position).copied().unwrap_or_else(time), members))
    }

    pub(crate) fn members(&self, set: Cell) -> (Kind, &[Cell]) {
        self.set_of(set).expect("a well-typed rule gives a set here")
    }

    pub(crate) fn has_member(&self, set: Cell, cell: Cell) -> bool {
        let (kind, members) = self.members(set);
        members.binary_search_by(|&member| self.compare(kind, member, cell)).is_ok()
    }

    pub(crate) fn union(&self, left: Cell, right: Cell) -> Cell {
        let ((kind, mut a), (_, mut b)) = (self.members(left), self.members(right));
        if a.is_empty() {
            return right;
        }
        let merged = std::iter::from_fn(|| {
            let order = match (a.first(), b.first()) {
                (Some(&a), Some(&b)) => self.compare(kind, a, b),
                (a, _) if a.is_some() => Ordering::Less,
                _ => Ordering::Greater,
            };
            let least = order.is_le().then(|| a.split_off_first()).flatten();
            least.or(order.is_ge().then(|| b.split_off_first()).flatten()).copied()
        });
        self.ordered_set(kind, merged)
    }

    pub(crate) fn intersection(&self, left: Cell, right: Cell) -> Cell {
        let mut sets = [left, right];
        sets.sort_by_key(|&set| self.members(set).1.len());
        let (kind, few) = self.members(sets[0]);
        self.ordered_set(kind, few.iter().copied().filter(|&each| self.has_member(sets[1], each)))
    }

    fn ordered_set(&self, kind: Kind, members: impl Iterator<Item = Cell>) -> Cell {
        let mut spelled: SmallVec<[Cell; 32]> = [FIRST_TAG].into_iter().chain(members).collect();
        if let (Kind::Time(ty), 2..) = (kind, spelled.len()) {
            spelled[0] += (KINDS.len() + ty.index()) as Cell;
        } else if spelled.len() > 1 {
            spelled[0] +=
                KINDS.iter().position(|&each| each == kind).expect("it is listed") as Cell;
        }
        self.terms.intern(&spelled[..], SmallVec::from_slice)
    }

    /// Fetches each text once, and compares most pairs by their first bytes alone.
    fn sort_symbols(&self, symbols: &mut [Cell]) {
        let keyed = symbols.iter().map(|&symbol| {
            let (text, mut start) = (self.symbol_of(symbol), [0; 12]);
            let length = text.len().min(start.len());
            start[..length].copy_from_slice(&text[..length]);
            start.iter().fold(0, |key, &byte| key << 8 | u128::from(byte)) << 32
                | u128::from(symbol)
        });
        let mut keyed: SmallVec<[u128; 32]> = keyed.collect();
        keyed.sort_unstable();
        for tied in keyed.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
            tied.sort_unstable_by_key(|&key| self.symbol_of(key as Cell));
        }
        symbols.iter_mut().zip(keyed).for_each(|(symbol, key)| *symbol = key as Cell);
    }
}

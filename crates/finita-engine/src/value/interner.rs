//! Values to cells and back.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use finita_ir::{ConstructorId, Kind, Types, Value, unknown_variant};
use smallvec::SmallVec;

use super::capacity::Capacity;
use super::pages::Pages;
use super::pool::Pool;
use super::sets::FIRST_TAG;
use super::symbols::Symbols;
use super::times::{Calendars, calendars};
use super::{Cell, FIRST_NEGATIVE, FIRST_PAGED, FIRST_WIDE, Word, float_word, word_float};

/// Turns values into [`Cell`]s and back, from any number of threads.
///
/// A cell does not record its kind, so decode it as what it was encoded as. Symbols are bytes.
pub struct Interner {
    words: Pool<Word>,
    /// Only a program that has times has any.
    pages: Option<Pages>,
    symbols: Symbols,
    /// A constructor and its arguments, or a set's tag and its members. The empty list is `nil`.
    pub(super) terms: Pool<SmallVec<[Cell; 4]>>,
    fields: Vec<Vec<Kind>>,
    pub(super) calendars: Calendars,
    has_extreme: AtomicBool,
}

impl Interner {
    /// The cell of `nil`.
    pub const NIL: Cell = 0;

    /// No word that [`has_extreme`](Self::has_extreme) overlooks is this far from zero.
    pub(crate) const EXTREME: u64 = 1 << 62;

    /// An interner for values of `types`.
    pub fn new(types: &Types) -> Self {
        let kinds =
            |fields: &[finita_ir::Column]| fields.iter().map(|f| types[f.ty].kind).collect();
        let calendars = calendars(types);
        let interner = Interner {
            words: Pool::new(Capacity::WORDS),
            pages: calendars.iter().any(Option::is_some).then(Pages::new),
            symbols: Symbols::new(),
            terms: Pool::new(Capacity::TERMS),
            fields: types.constructors().map(|(_, each)| kinds(&each.fields)).collect(),
            calendars,
            has_extreme: AtomicBool::new(false),
        };
        interner.terms.intern(&[][..], SmallVec::from_slice);
        interner
    }

    /// The cell of a `number`.
    #[inline]
    pub fn number(&self, number: i64) -> Cell {
        if (Word::from(FIRST_NEGATIVE as i32)..Word::from(FIRST_WIDE)).contains(&number) {
            number as Cell
        } else {
            self.wide(number)
        }
    }

    /// The cell of an `unsigned`.
    #[inline]
    pub fn unsigned(&self, number: u64) -> Cell {
        self.number(number as Word)
    }

    /// The cell of a `float`.
    pub fn float(&self, float: f64) -> Cell {
        self.number(float_word(float))
    }

    /// The cell of a symbol.
    pub fn symbol(&self, text: &[u8]) -> Cell {
        self.symbols.intern(text)
    }

    /// The cells that [`symbol`](Self::symbol) would give for each of `lists` in turn. They are
    /// found on all threads, and stored more compactly.
    pub fn symbols<T: AsRef<[u8]> + Sync>(&mut self, lists: &[&[T]]) -> Vec<Vec<Cell>> {
        self.symbols.intern_lists(lists)
    }

    /// The cell of a record or of a value of an algebraic type.
    pub fn term(&self, constructor: ConstructorId, arguments: &[Cell]) -> Cell {
        self.terms.intern(&spell(constructor, arguments)[..], SmallVec::from_slice)
    }

    /// The `number` in `cell`.
    #[inline]
    pub fn number_of(&self, cell: Cell) -> i64 {
        if cell as i32 >= FIRST_NEGATIVE as i32 {
            Word::from(cell as i32)
        } else if let Some(pages) = self.pages.as_ref().filter(|_| cell >= FIRST_PAGED) {
            pages.word(cell)
        } else {
            *self.words.get(cell - FIRST_WIDE)
        }
    }

    /// The `unsigned` in `cell`.
    #[inline]
    pub fn unsigned_of(&self, cell: Cell) -> u64 {
        self.number_of(cell) as u64
    }

    /// The `float` in `cell`.
    #[inline]
    pub fn float_of(&self, cell: Cell) -> f64 {
        word_float(self.number_of(cell))
    }

    /// The symbol in `cell`.
    #[inline]
    pub fn symbol_of(&self, cell: Cell) -> &[u8] {
        self.symbols.get(cell)
    }

    /// The constructor and arguments of the term in `cell`, or none for `nil` or a set.
    #[inline]
    pub fn term_of(&self, cell: Cell) -> Option<(ConstructorId, &[Cell])> {
        let (constructor, arguments) = self.terms.get(cell).split_first()?;
        (*constructor < FIRST_TAG).then(|| (ConstructorId::new(*constructor as usize), arguments))
    }

    /// The cell of any value.
    pub fn encode(&self, value: &Value) -> Cell {
        match value {
            Value::Number(number) => self.number(*number),
            Value::Unsigned(number) => self.unsigned(*number),
            Value::Float(float) => self.float(float.get()),
            Value::Symbol(text) => self.symbol(text.as_bytes()),
            Value::Time(_, time) => self.time(*time),
            Value::Nil => Self::NIL,
            Value::Term(constructor, arguments) => {
                let cells: Vec<_> = arguments.iter().map(|each| self.encode(each)).collect();
                self.term(*constructor, &cells)
            }
            Value::Set(members) => {
                let mut cells: Vec<_> = members.iter().map(|each| self.encode(each)).collect();
                self.set(members.first().map_or(Kind::Term, Value::kind), &mut cells)
            }
            other => unknown_variant(other),
        }
    }

    /// The value of `kind` in `cell`. Bytes that are not UTF-8 become replacement characters.
    ///
    /// This recurses into a term; walk a very deep one with [`term_of`](Self::term_of).
    pub fn decode(&self, kind: Kind, cell: Cell) -> Value {
        match kind {
            Kind::Number | Kind::Unsigned | Kind::Float | Kind::Symbol | Kind::Time(_) => {
                self.decode_scalar(kind, self.number_of(cell))
            }
            Kind::Term if let Some((kind, members)) = self.set_of(cell) => {
                Value::Set(members.iter().map(|&member| self.decode(kind, member)).collect())
            }
            Kind::Term => self.term_of(cell).map_or(Value::Nil, |(constructor, arguments)| {
                let fields = self.fields(constructor).iter().zip(arguments);
                Value::Term(constructor, fields.map(|(&k, &cell)| self.decode(k, cell)).collect())
            }),
            other => unknown_variant(&other),
        }
    }

    pub(crate) fn decode_scalar(&self, kind: Kind, word: Word) -> Value {
        match kind {
            Kind::Number => Value::Number(word),
            Kind::Unsigned => Value::Unsigned(word as u64),
            Kind::Float => word_float(word).into(),
            Kind::Symbol => {
                Value::Symbol(String::from_utf8_lossy(self.symbol_of(word as Cell)).into())
            }
            Kind::Term => self.decode(kind, word as Cell),
            Kind::Time(ty) => Value::Time(ty, finita_time::Time::from_bits(word)),
            other => unknown_variant(&other),
        }
    }

    /// The cells of `texts`. New ones get theirs in no particular order.
    pub(crate) fn symbols_of_batch(&self, texts: &[&[u8]]) -> Vec<Cell> {
        self.symbols.intern_all(texts)
    }

    /// The same for terms, each spelled as the index of its constructor and then its arguments.
    pub(crate) fn terms_of_batch(&self, spellings: &[&[Cell]]) -> Vec<Cell> {
        self.terms.intern_all(spellings, SmallVec::from_slice)
    }

    /// The cell of a term, if that was ever built. No relation holds one that was not.
    pub(crate) fn find_term(&self, constructor: ConstructorId, arguments: &[Cell]) -> Option<Cell> {
        self.terms.find(&spell(constructor, arguments)[..])
    }

    pub(crate) fn fields(&self, constructor: ConstructorId) -> &[Kind] {
        &self.fields[constructor.index()]
    }

    pub(crate) fn symbol_count(&self) -> usize {
        self.symbols.len()
    }

    /// Whether any cell may hold a word so large that adding a modest constant overflows.
    pub(crate) fn has_extreme(&self) -> bool {
        self.has_extreme.load(Relaxed)
    }

    #[inline(never)]
    fn wide(&self, word: Word) -> Cell {
        if word.unsigned_abs() >= Self::EXTREME && !self.has_extreme() {
            self.has_extreme.store(true, Relaxed);
        }
        let paged = self.pages.as_ref().and_then(|pages| pages.cell(word));
        paged.unwrap_or_else(|| FIRST_WIDE + self.words.intern(&word, |word| *word))
    }
}

fn spell(constructor: ConstructorId, arguments: &[Cell]) -> SmallVec<[Cell; 16]> {
    std::iter::once(constructor.index() as Cell).chain(arguments.iter().copied()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_round_trip_at_every_boundary_and_avoid_the_reserved_cells() {
        let interner = Interner::new(&Types::default());
        for edge in [0, 1 << 31, -(1 << 28), -(1 << 31), 1 << 32, i64::MAX - 2, i64::MIN + 2] {
            for number in edge - 2..=edge + 2 {
                let cell = interner.number(number);
                assert_eq!(interner.number_of(cell), number);
                assert_eq!(interner.number(number), cell);
                assert!(!(crate::value::FIRST_RESERVED..FIRST_NEGATIVE).contains(&cell));
            }
        }
    }

    #[test]
    fn floats_have_one_zero_and_one_nan() {
        let interner = Interner::new(&Types::default());
        assert_eq!(interner.float(-0.0), interner.float(0.0));
        assert_eq!(interner.float(-f64::NAN), interner.float(f64::NAN));
        assert_ne!(interner.float(1.5), interner.float(-1.5));
    }
}

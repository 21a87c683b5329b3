//! A time as one integer: its first tick, and which of its fields are known.

/// The most fields that a calendar can have.
pub const MOST_FIELDS: usize = 7;

/// A time of some [`Calendar`](crate::Calendar), which stands for a range of ticks.
///
/// Times order by their first tick, and then the less precise first, as their ISO forms do. Two are
/// equal only if they are written alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

/// How many fields a time is written with, and which of those are known.
///
/// From the top bit down, it has a bit for each field that is written, and then a one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Form(u8);

impl Time {
    /// [`to_bits`](Self::to_bits) is the first tick times this, plus less than this.
    pub const BITS_PER_TICK: i64 = 1 << u8::BITS;

    #[inline]
    pub(crate) fn new(first_tick: i64, form: Form) -> Self {
        Time(first_tick << u8::BITS | i64::from(form.0))
    }

    /// An integer that orders as the time does.
    #[inline]
    pub fn to_bits(self) -> i64 {
        self.0
    }

    /// The time whose [`to_bits`](Self::to_bits) gave `bits`.
    #[inline]
    pub fn from_bits(bits: i64) -> Self {
        Time(bits)
    }

    /// The first tick that it may stand for, counted from its calendar's start.
    #[inline]
    pub fn first_tick(self) -> i64 {
        self.0 >> u8::BITS
    }

    /// Which of its fields are known.
    #[inline]
    pub fn form(self) -> Form {
        Form(self.0 as u8)
    }
}

impl Form {
    /// The form that has `count` fields, all known.
    #[inline]
    pub(crate) fn known(count: usize) -> Self {
        Form(!(0x7f >> count))
    }

    /// The form that is written with these `fields`, each known or not, unless they are too many.
    pub fn new(fields: impl ExactSizeIterator<Item = bool>) -> Option<Self> {
        let unused = MOST_FIELDS.checked_sub(fields.len())?;
        let bits = fields.fold(0, |bits, is_known| bits << 1 | u8::from(is_known));
        Some(Form((bits << 1 | 1) << unused))
    }

    /// Whether each field that is written is known.
    pub fn fields(self) -> impl ExactSizeIterator<Item = bool> {
        (0..self.written()).map(move |field| self.knows(field))
    }

    /// A byte that tells it from the other forms.
    pub fn to_bits(self) -> u8 {
        self.0
    }

    /// The form whose [`to_bits`](Self::to_bits) gave `bits`.
    pub fn from_bits(bits: u8) -> Self {
        Form(bits)
    }

    /// How many fields are written, known or not.
    #[inline]
    pub fn written(self) -> usize {
        MOST_FIELDS.saturating_sub(self.0.trailing_zeros() as usize)
    }

    /// Whether the field with this index is written and known.
    #[inline]
    pub fn knows(self, field: usize) -> bool {
        field < self.written() && self.0 & 0x80 >> field != 0
    }

    /// How many fields are known before the first that is not.
    #[inline]
    pub fn precision(self) -> usize {
        (self.0.leading_ones() as usize).min(self.written())
    }

    /// Whether such times follow each other in units of their last known field. They do unless the
    /// first field is unknown, as in `/-10`, or one between known ones is, as in `1992-/-15`.
    #[inline]
    pub fn is_countable(self) -> bool {
        self.precision() > 0 && self.0.count_ones() as usize == self.precision() + 1
    }
}

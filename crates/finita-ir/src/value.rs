//! Ground values.

use std::cmp::Ordering;
use std::sync::Arc;

use finita_time::Time;

use crate::{ConstructorId, Kind, TypeId};

/// A ground value. Values of one kind order as rows are printed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Value {
    /// A signed integer.
    Number(i64),
    /// An unsigned integer.
    Unsigned(u64),
    /// A floating-point number.
    Float(Float),
    /// A string.
    Symbol(Arc<str>),
    /// The empty value of every record type.
    Nil,
    /// A record or a value of an algebraic type.
    Term(ConstructorId, Arc<[Value]>),
    /// A set: its members, ascending and each once. [`Value::set`] puts them so.
    Set(Arc<[Value]>),
    /// A time, after the type that has its [calendar](crate::Types::calendar).
    Time(TypeId, Time),
}

impl Value {
    /// The set of `members`, which may repeat.
    pub fn set(members: impl IntoIterator<Item: Into<Value>>) -> Self {
        let mut members: Vec<Value> = members.into_iter().map(Into::into).collect();
        members.sort_unstable();
        members.dedup();
        Value::Set(members.into())
    }

    /// How the value is represented.
    pub fn kind(&self) -> Kind {
        match self {
            Value::Number(_) => Kind::Number,
            Value::Unsigned(_) => Kind::Unsigned,
            Value::Float(_) => Kind::Float,
            Value::Symbol(_) => Kind::Symbol,
            Value::Nil | Value::Term(..) | Value::Set(_) => Kind::Term,
            Value::Time(ty, _) => Kind::Time(*ty),
        }
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Value::Number(number)
    }
}

impl From<f64> for Value {
    fn from(float: f64) -> Self {
        Value::Float(Float::new(float))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Value::Symbol(text.into())
    }
}

/// A float as a relation stores it: there is one zero and one NaN, which sorts last.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Float(u64);

impl Float {
    /// The stored form of `value`.
    pub fn new(value: f64) -> Self {
        const QUIET_NAN: u64 = 0x7ff8 << 48;
        // Adding zero turns -0.0 into 0.0 and changes nothing else.
        Float(if value.is_nan() { QUIET_NAN } else { (value + 0.0).to_bits() })
    }

    /// The value, for arithmetic.
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl Ord for Float {
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().total_cmp(&other.get())
    }
}

impl PartialOrd for Float {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl std::fmt::Debug for Float {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.get().fmt(f)
    }
}

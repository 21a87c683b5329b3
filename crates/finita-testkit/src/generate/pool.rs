//! The types and values of one case. Few values are drawn often, so that joins find partners.

use std::fmt;

use fastrand::Rng;
use finita_ir::Value;

use super::pick;
use crate::Row;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    Number,
    Unsigned,
    Float,
    Symbol,
    List,
    Tree,
}

/// The choices that hold for a whole case.
pub(super) struct Pool {
    /// The type of most columns.
    pub(super) main: Type,
    /// Whether it has hundreds or thousands of values, not a handful.
    pub(super) large: bool,
    /// Whether its rules may divide by zero and overflow.
    pub(super) reckless: bool,
    pub(super) wrap: bool,
    others: Vec<Type>,
    numbers: Vec<i64>,
}

const FLOATS: [f64; 8] = [0.0, 1.5, -2.25, 3.0, 0.1, -1.0, 1e15, 0.5];
const WORDS: [&str; 8] = ["a", "", "ab", "12", "b", "-3x", "Ba", "0x1f"];

impl Pool {
    pub(super) fn new(rng: &mut Rng) -> Self {
        use Type::*;
        let large = rng.u8(..8) == 0;
        let size = if large { pick(rng, &[40, 70, 150, 300, 1500, 6000]) } else { rng.i64(3..9) };
        let spread = rng.u8(..10);
        let number = |index: i64| match spread {
            0 => index - size / 2,
            1 => index * 7919,
            2 => index * 1_000_000_007 - 3_000_000_021,
            3 => pick_by(index, &[i64::MAX - index / 3, i64::MIN + index / 3, index / 3]),
            4 => (1 << pick_by(index, &[16, 30, 31, 32])) - 1 + index / 4,
            _ => index,
        };
        let others = [Number, Unsigned, Float, Symbol, List, Tree];
        Pool {
            main: pick(rng, &[Number, Number, Number, Number, Number, Symbol, Symbol, Unsigned]),
            large,
            reckless: rng.u8(..5) == 0,
            wrap: rng.u8(..8) == 0,
            others: others.into_iter().filter(|_| rng.u8(..3) == 0).collect(),
            numbers: (0..size).map(number).collect(),
        }
    }

    pub(super) fn declarations(&self) -> &'static str {
        if self.others.iter().all(|ty| ty.is_primitive()) {
            return "";
        }
        ".type List = [head: number, tail: List]\n\
         .type Tree = Leaf {} | Tag { name: symbol } | Node { left: Tree, weight: number }\n"
    }

    pub(super) fn any_type(&self, rng: &mut Rng) -> Type {
        let odds = if self.large { 6 } else { 3 };
        rng.choice(&self.others).copied().filter(|_| rng.u8(..odds) == 0).unwrap_or(self.main)
    }

    /// Input for a relation whose columns are all primitive.
    pub(super) fn rows(&self, rng: &mut Rng, columns: &[Type]) -> Vec<Row> {
        let size = self.numbers.len();
        let count = match columns.len() {
            _ if rng.u8(..40) == 0 => 0,
            0 => 1,
            1 => size,
            _ if size > 1000 => rng.usize(size / 2..size),
            arity => rng.usize(size..size * (arity + 1)),
        };
        // A hub gives some keys sets that are far larger than the rest.
        let hubs = self.large && rng.u8(..3) == 0;
        let mut value = |ty: &Type| {
            let bound = if hubs && rng.u8(..6) == 0 { 2 } else { size };
            self.nth(*ty, rng.usize(..bound))
        };
        (0..count).map(|_| columns.iter().map(&mut value).collect()).collect()
    }

    /// A constant of a primitive type.
    pub(super) fn constant(&self, rng: &mut Rng, ty: Type) -> String {
        literal(&self.nth(ty, rng.usize(..self.numbers.len())))
    }

    fn nth(&self, ty: Type, index: usize) -> Value {
        match ty {
            Type::Number => Value::Number(self.numbers[index]),
            Type::Unsigned => Value::Unsigned(self.numbers[index] as u64),
            Type::Float => FLOATS.get(index).copied().unwrap_or(index as f64 / 4.0).into(),
            Type::Symbol if index < WORDS.len() => WORDS[index].into(),
            Type::Symbol => format!("s{index}").as_str().into(),
            Type::List | Type::Tree => unreachable!("terms are built by rules"),
        }
    }
}

impl Type {
    pub(super) fn is_primitive(self) -> bool {
        !matches!(self, Type::List | Type::Tree)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = format!("{self:?}");
        f.write_str(&if self.is_primitive() { name.to_lowercase() } else { name })
    }
}

/// A primitive value as a program writes it.
#[expect(clippy::wildcard_enum_match_arm, reason = "only primitive values are generated")]
pub(super) fn literal(value: &Value) -> String {
    match value {
        Value::Number(number) => number.to_string(),
        Value::Unsigned(unsigned) => format!("{unsigned}u"),
        Value::Float(float) => format!("{:.2}", float.get()),
        Value::Symbol(text) => format!("\"{text}\""),
        other => unreachable!("{other:?} is not primitive"),
    }
}

fn pick_by(index: i64, items: &[i64]) -> i64 {
    items[index as usize % items.len()]
}

//! The built-in operations and what each means.
//!
//! An operation is *undefined* where its doc says so. That is an error of the run, but only if
//! some row satisfies every literal of the rule that can be evaluated without an undefined result.

use crate::{FunctorId, Kind, TimeFunction};

/// A built-in functor. A call also records the [`Kind`] of its first argument.
///
/// On `number`, arithmetic that overflows is undefined unless the run wraps. On `unsigned` it
/// wraps, and on `float` it follows IEEE 754.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Function {
    /// `-x`
    Negate,
    /// `x + y`
    Add,
    /// `x - y`
    Subtract,
    /// `x * y`
    Multiply,
    /// `x / y`. Integers round towards zero, and a zero divisor is undefined.
    Divide,
    /// `x % y`, on integers. It has the sign of `x`, and a zero divisor is undefined.
    Remainder,
    /// `x ^ y`. A negative integer power is `1 / x ^ -y`, rounded as division is.
    Power,
    /// `bnot x`
    BitNot,
    /// `x band y`
    BitAnd,
    /// `x bor y`
    BitOr,
    /// `x bxor y`
    BitXor,
    /// `x bshl y`. All shifts use the low six bits of `y`.
    ShiftLeft,
    /// `x bshr y`, which keeps the sign of a `number`.
    ShiftRight,
    /// `x bshru y`, which shifts zeros in.
    ShiftRightUnsigned,
    /// `lnot x`. The logical operations take zero as false and give 0 or 1.
    Not,
    /// `x land y`. Both sides are evaluated.
    And,
    /// `x lor y`. Both sides are evaluated.
    Or,
    /// `x lxor y`
    Xor,
    /// `min(x, y, ...)`, on numbers, symbols or times. NaN counts as the greatest float.
    Min,
    /// `max(x, y, ...)`
    Max,
    /// `cat(s, ...)`, and `+` on symbols.
    Concatenate,
    /// `strlen(s)`, in bytes.
    Length,
    /// `substr(s, start, length)`, in bytes. It is empty if `start` is outside `s`, and runs to
    /// the end if `length` is negative or too great.
    Substring,
    /// `ord(x)`: an integer's own bits, or a number that identifies any other value in one run.
    Ordinal,
    /// `to_number(x)`. An `unsigned` keeps its bits, a float is rounded towards zero, and a symbol
    /// gives the number that it starts with (decimal, `0x` or `0b`). Undefined if there is none or
    /// it is out of range.
    ToNumber,
    /// `to_unsigned(x)`, as `to_number` is.
    ToUnsigned,
    /// `to_float(x)`. Undefined for a symbol that does not start with a number.
    ToFloat,
    /// `to_string(x)`. A float gets six decimal places, and a time its standard form.
    ToString,
    /// `{x, y, ...}`: the set of its arguments, of which there is at least one.
    Set,
    /// `s union t`
    Union,
    /// `s intersection t`
    Intersection,
    /// `card(s)`: the number of members.
    Cardinality,
    /// An operation on times.
    Time(TimeFunction),
    /// How many of the other arguments stand before the first one's equal. With all the values
    /// of an enumeration there, it is `as(x, number)`.
    Position,
    /// `as(x, float)` or `as(x, symbol)` of a `number`, which undoes `ord`. It is undefined if no
    /// symbol has that ordinal.
    Reinterpret(Kind),
    /// `@functor(x, ...)`, and the kind of its result. It is undefined where the functor fails. One
    /// without parameters is given a zero.
    User(FunctorId, Kind),
    /// `autoinc()`: a number that no other match of any rule gets. In a program that is ready to
    /// run it stands only in [counted columns](crate::Policy::counters). Its arguments tell the
    /// matches apart, so that it is a function of them.
    Counter,
    /// `recursive_iteration_cnt()`: the [round](crate::Policy) in which the match is found. Its
    /// arguments are as a counter's.
    Round,
}

impl Function {
    /// The operator or name that a program writes.
    pub fn name(self) -> &'static str {
        match self {
            Function::Negate | Function::Subtract => "-",
            Function::Add => "+",
            Function::Multiply => "*",
            Function::Divide => "/",
            Function::Remainder => "%",
            Function::Power => "^",
            Function::BitNot => "bnot",
            Function::BitAnd => "band",
            Function::BitOr => "bor",
            Function::BitXor => "bxor",
            Function::ShiftLeft => "bshl",
            Function::ShiftRight => "bshr",
            Function::ShiftRightUnsigned => "bshru",
            Function::Not => "lnot",
            Function::And => "land",
            Function::Or => "lor",
            Function::Xor => "lxor",
            Function::Min => "min",
            Function::Max => "max",
            Function::Concatenate => "cat",
            Function::Length => "strlen",
            Function::Substring => "substr",
            Function::Ordinal => "ord",
            Function::ToNumber => "to_number",
            Function::ToUnsigned => "to_unsigned",
            Function::ToFloat => "to_float",
            Function::ToString => "to_string",
            Function::Set => "{}",
            Function::Union => "union",
            Function::Intersection => "intersection",
            Function::Cardinality => "card",
            Function::Time(function) => function.name(),
            Function::Position | Function::Reinterpret(_) => "as",
            Function::User(..) => "@",
            Function::Counter => "autoinc",
            Function::Round => "recursive_iteration_cnt",
        }
    }

    /// Whether it is written between its two arguments.
    pub fn is_infix(self) -> bool {
        use Function::*;
        matches!(self, Add | Subtract | Multiply | Divide | Remainder | Power | And | Or | Xor)
            || matches!(self, BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight | ShiftRightUnsigned)
            || matches!(
                self,
                Union | Intersection | Time(TimeFunction::Shift | TimeFunction::Distance)
            )
    }

    /// Whether it is undefined on some operands, of which the first is of this kind.
    pub fn is_partial(self, operand: Kind, wraps: bool) -> bool {
        use Function::*;
        let is_integer = matches!(operand, Kind::Number | Kind::Unsigned);
        match self {
            Negate | Add | Subtract | Multiply => operand == Kind::Number && !wraps,
            Power => operand == Kind::Number,
            Divide | Remainder => is_integer,
            ToNumber | ToUnsigned => !is_integer,
            ToFloat => operand == Kind::Symbol,
            Time(function) => function.is_partial(),
            Reinterpret(kind) => kind == Kind::Symbol,
            User(..) => true,
            BitNot | BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight | ShiftRightUnsigned
            | Not | And | Or | Xor | Min | Max | Concatenate | Length | Substring | Ordinal
            | ToString | Set | Union | Intersection | Cardinality | Position | Counter | Round => {
                false
            }
        }
    }

    /// The kind of its result, given the kind of its first argument.
    pub fn result(self, operand: Kind) -> Kind {
        match self {
            Function::Length | Function::Ordinal | Function::ToNumber => Kind::Number,
            Function::ToUnsigned => Kind::Unsigned,
            Function::ToFloat => Kind::Float,
            Function::ToString => Kind::Symbol,
            Function::Set => Kind::Term,
            Function::Cardinality | Function::Position | Function::Counter => Kind::Number,
            Function::Round => Kind::Unsigned,
            Function::User(_, result) | Function::Reinterpret(result) => result,
            Function::Time(function) => function.result(operand),
            _ => operand,
        }
    }
}

/// A comparison of two values of one kind. Symbols order by their bytes, and times as
/// [`Time`](finita_time::Time) does; terms have no order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Comparator {
    /// `=`: both sides are the same stored value, as in a join. It binds either side, if that is
    /// a variable or a pattern, once the other is known.
    Equal,
    /// `!=`. This and the orderings follow IEEE 754 on floats, so NaN differs from itself.
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}

impl Comparator {
    /// The operator that a program writes.
    pub fn name(self) -> &'static str {
        match self {
            Comparator::Equal => "=",
            Comparator::NotEqual => "!=",
            Comparator::Less => "<",
            Comparator::LessOrEqual => "<=",
            Comparator::Greater => ">",
            Comparator::GreaterOrEqual => ">=",
        }
    }

    /// What `!(x op y)` stands for.
    pub fn negated(self) -> Comparator {
        match self {
            Comparator::Equal => Comparator::NotEqual,
            Comparator::NotEqual => Comparator::Equal,
            Comparator::Less => Comparator::GreaterOrEqual,
            Comparator::LessOrEqual => Comparator::Greater,
            Comparator::Greater => Comparator::LessOrEqual,
            Comparator::GreaterOrEqual => Comparator::Less,
        }
    }

    /// The same comparison with its sides exchanged.
    pub fn flipped(self) -> Comparator {
        match self {
            Comparator::Equal | Comparator::NotEqual => self,
            Comparator::Less => Comparator::Greater,
            Comparator::LessOrEqual => Comparator::GreaterOrEqual,
            Comparator::Greater => Comparator::Less,
            Comparator::GreaterOrEqual => Comparator::LessOrEqual,
        }
    }
}

/// A test of a symbol against a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum TextTest {
    /// `match(pattern, text)`: the whole text matches the ECMAScript regular expression. If the
    /// pattern is not one, both the test and its negation fail, and the run warns.
    Match,
    /// `contains(part, text)`
    Contains,
}

impl TextTest {
    /// The name that a program writes.
    pub fn name(self) -> &'static str {
        match self {
            TextTest::Match => "match",
            TextTest::Contains => "contains",
        }
    }
}

/// What an aggregate computes. Its result never depends on the order of the rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Aggregator {
    /// The number of rows.
    Count,
    /// The total, zero for no rows. A `number` total that does not fit is undefined unless the run
    /// wraps. Floats are added in ascending order.
    Sum,
    /// The least value. With no rows the literal fails.
    Min,
    /// The greatest value. With no rows the literal fails.
    Max,
    /// The values as floats, added as by `sum` and divided by their number. With no rows the
    /// literal fails.
    Mean,
    /// The set of the values, which is empty for no rows.
    Set,
    /// Zero if there are no rows, and otherwise the literal fails. This is recursion through
    /// `forall`, which only a theory can write. Its rule is
    /// `head(x) :- scope(x), _ = every : { instance(x, y), !member(z) }.`
    ///
    /// Only `member` may be of the head's stratum, since its further rows can only derive more.
    /// The atoms of the body have distinct variables. `instance` has all those of the other two,
    /// and the head has constants and variables of `scope`.
    Every,
}

impl Aggregator {
    /// The name that a program writes.
    pub fn name(self) -> &'static str {
        match self {
            Aggregator::Count => "count",
            Aggregator::Sum => "sum",
            Aggregator::Min => "min",
            Aggregator::Max => "max",
            Aggregator::Mean => "mean",
            Aggregator::Set => "set",
            Aggregator::Every => "every",
        }
    }

    /// Whether its result depends on how many rows give a value.
    pub fn counts_rows(self) -> bool {
        matches!(self, Aggregator::Count | Aggregator::Sum | Aggregator::Mean)
    }
}

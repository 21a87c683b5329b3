//! Operations on times, and what a program says about the times of its rows.

use finita_time::{Calendar, Error, MOST_FIELDS, Time};

use crate::{Function, Kind, Origin, RelationId, Term, TypeId, Types, Value};

/// An operation on the times of one [`Calendar`], whose methods define it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum TimeFunction {
    /// `date(y, m, d)`: the time with these first fields, each a number or a name. Undefined if
    /// there is none. The call records the kind of that time, and not of its first argument.
    Build,
    /// `t + n`. Undefined where [`Calendar::add`] fails.
    Shift,
    /// `t - u`. Undefined where [`Calendar::distance`] fails.
    Distance,
    /// `ticks(t)`: the first tick.
    Ticks,
    /// `earliest(t)`
    Earliest,
    /// `latest(t)`
    Latest,
    /// `earlier_start(t, u)`, which is one of the two, as are the next three.
    EarlierStart,
    /// `later_start(t, u)`
    LaterStart,
    /// `earlier_end(t, u)`
    EarlierEnd,
    /// `later_end(t, u)`
    LaterEnd,
    /// `time_field(t, n)`: the number in the field with this index, which is `n - 1`. Undefined
    /// unless it is known.
    Field(u8),
    /// `time_name(t, n)`: likewise its name, in a field that has names.
    Name(u8),
    /// `time_knows(t, n)`: 1 if that field is known, 0 if it is `/`, and -1 if it is left out.
    Knows(u8),
}

/// `.valid relation: from, to`: the columns that say when a row holds. For events they are one.
///
/// A relation of intervals has no row that ends before it starts: one that is stated or loaded is a
/// contradiction, and one that is derived is dropped. Its rows are [coalesced](Calendar::coalesce)
/// among those that agree on all other columns. In a recursion that happens to what each round
/// derives, before any rule reads it. A row that is widened later is removed when the recursion ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Period {
    /// The column of the start, from 0.
    pub from: usize,
    /// That of the end.
    pub to: usize,
    /// The directive.
    pub origin: Origin,
}

/// `.recorded relation: since, until`: rules see only the rows that were on record at one time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Recorded {
    /// The relation.
    pub relation: RelationId,
    /// The columns that say when a row was on record.
    pub period: Period,
    /// The time at which they are seen.
    pub as_of: Time,
}

impl TimeFunction {
    /// The operator or name that a program writes. A time is built under the name of its type.
    pub fn name(self) -> &'static str {
        match self {
            TimeFunction::Build => "time",
            TimeFunction::Shift => "+",
            TimeFunction::Distance => "-",
            TimeFunction::Ticks => "ticks",
            TimeFunction::Earliest => "earliest",
            TimeFunction::Latest => "latest",
            TimeFunction::EarlierStart => "earlier_start",
            TimeFunction::LaterStart => "later_start",
            TimeFunction::EarlierEnd => "earlier_end",
            TimeFunction::LaterEnd => "later_end",
            TimeFunction::Field(_) => "time_field",
            TimeFunction::Name(_) => "time_name",
            TimeFunction::Knows(_) => "time_knows",
        }
    }

    /// The index of the field that it reads, if it reads one.
    pub fn field(self) -> Option<usize> {
        let (Self::Field(index) | Self::Name(index) | Self::Knows(index)) = self else {
            return None;
        };
        Some(index.into())
    }

    /// Whether its result is always one of its two operands.
    pub fn selects(self) -> bool {
        matches!(self, Self::EarlierStart | Self::LaterStart | Self::EarlierEnd | Self::LaterEnd)
    }

    /// Whether it is ever undefined.
    pub fn is_partial(self) -> bool {
        matches!(self, Self::Build | Self::Shift | Self::Distance | Self::Field(_) | Self::Name(_))
    }

    pub(crate) fn result(self, time: Kind) -> Kind {
        match self {
            Self::Distance | Self::Ticks | Self::Field(_) | Self::Knows(_) => Kind::Number,
            Self::Name(_) => Kind::Symbol,
            _ => time,
        }
    }

    /// The kind of its operand with this `index`, on times of the type `ty`.
    pub fn operand(self, index: usize, ty: TypeId, calendar: &Calendar) -> Kind {
        match self {
            Self::Build if calendar.name(index, 1).is_some() => Kind::Symbol,
            Self::Build => Kind::Number,
            Self::Shift if index == 1 => Kind::Number,
            _ => Kind::Time(ty),
        }
    }

    /// Its result, with each time as its [bits](Time::to_bits) and each name as its position.
    #[inline]
    pub fn apply(self, calendar: &Calendar, operands: &[i64]) -> Result<i64, Error> {
        let time = |index: usize| Time::from_bits(operands[index]);
        let made = match self {
            Self::Ticks => return Ok(time(0).first_tick()),
            Self::Distance => return calendar.distance(time(1), time(0)),
            Self::Field(index) | Self::Name(index) => return calendar.field(time(0), index.into()),
            Self::Knows(index) if time(0).form().written() <= index.into() => return Ok(-1),
            Self::Knows(index) => return Ok(time(0).form().knows(index.into()).into()),
            Self::Build => {
                let fields: [_; MOST_FIELDS] = std::array::from_fn(|at| operands.get(at).copied());
                calendar.time(&fields[..operands.len()])?
            }
            Self::Shift => calendar.add(time(0), operands[1])?,
            Self::Earliest => calendar.earliest(time(0)),
            Self::Latest => calendar.latest(time(0)),
            Self::EarlierStart => calendar.earlier_start(time(0), time(1)),
            Self::LaterStart => calendar.later_start(time(0), time(1)),
            Self::EarlierEnd => calendar.earlier_end(time(0), time(1)),
            Self::LaterEnd => calendar.later_end(time(0), time(1)),
        };
        Ok(made.to_bits())
    }

    /// The same on values.
    ///
    /// # Panics
    /// If they are not of its [`operand`](Self::operand) kinds.
    pub fn evaluate(
        self,
        ty: TypeId,
        calendar: &Calendar,
        operands: &[Value],
    ) -> Result<Value, Error> {
        let word = |(index, operand): (usize, &Value)| match operand {
            Value::Number(number) => Ok(*number),
            Value::Time(_, time) => Ok(time.to_bits()),
            Value::Symbol(name) => calendar.value(index, name),
            other => panic!("{other:?} is no operand of {self:?}"),
        };
        let words: Vec<_> = operands.iter().enumerate().map(word).collect::<Result<_, _>>()?;
        let result = self.apply(calendar, &words)?;
        Ok(match (self.result(Kind::Time(ty)), self.field()) {
            (Kind::Symbol, Some(index)) => {
                calendar.name(index, result).expect("it has names").into()
            }
            (Kind::Number, _) => Value::Number(result),
            _ => Value::Time(ty, Time::from_bits(result)),
        })
    }

    /// Its call on times of the type `ty`.
    pub fn call(self, ty: TypeId, operands: impl Into<Vec<Term>>) -> Term {
        Term::Call(Function::Time(self), Kind::Time(ty), operands.into())
    }

    /// The same, or its value if the operands are constants.
    pub fn folded(self, types: &Types, ty: TypeId, operands: Vec<Term>) -> Result<Term, Error> {
        let constant =
            |term: &Term| if let Term::Constant(value) = term { Some(value.clone()) } else { None };
        match operands.iter().map(constant).collect::<Option<Vec<_>>>() {
            Some(values) => self.evaluate(ty, types.calendar(ty), &values).map(Term::Constant),
            None => Ok(self.call(ty, operands)),
        }
    }
}

impl Period {
    /// Whether it has two columns, and so is coalesced.
    pub fn is_interval(self) -> bool {
        self.from != self.to
    }
}

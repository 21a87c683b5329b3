//! What the values of a Parquet column mean: see "Parquet Logical Type Definitions".

use std::io::Write;
use std::ops::Range;

use finita_time::Calendar;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

use crate::filler::Datum;

const DAY: i128 = 86_400;

/// A column, and its values in the current rows.
pub(super) struct Values {
    reader: ColumnReader,
    is_optional: bool,
    batch: Batch,
}

struct Batch {
    meaning: Meaning,
    values: Vec<Value>,
    bytes: Vec<u8>,
    calendars: [Calendar; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Plain,
    Unsigned,
    /// With so many digits after the point.
    Decimal(usize),
    Date,
    /// With so many digits for parts of a second.
    Time(u32),
    Timestamp(u32),
    Uuid,
}

/// A [`Datum`], with its text among the batch's bytes.
enum Value {
    Plain(Datum<'static>),
    Decimal(Range<usize>),
    Text(Range<usize>),
}

impl Values {
    pub(super) fn new(column: &ColumnDescriptor, reader: ColumnReader) -> Option<Self> {
        let digits = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 3,
            TimeUnit::MICROS => 6,
            TimeUnit::NANOS => 9,
        };
        use ConvertedType as Old;
        let meaning = match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Float16), _) | (_, Old::INTERVAL) => return None,
            (Some(LogicalType::Timestamp(it)), _) => Meaning::Timestamp(digits(&it.unit)),
            (Some(LogicalType::Time(it)), _) => Meaning::Time(digits(&it.unit)),
            (Some(LogicalType::Uuid), _) => Meaning::Uuid,
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Meaning::Unsigned,
            (_, Old::DECIMAL) => {
                Meaning::Decimal(column.type_scale().try_into().ok().filter(|&it| it < 1000)?)
            }
            (_, Old::DATE) => Meaning::Date,
            (_, Old::TIME_MILLIS) => Meaning::Time(3),
            (_, Old::TIME_MICROS) => Meaning::Time(6),
            (_, Old::TIMESTAMP_MILLIS) => Meaning::Timestamp(3),
            (_, Old::TIMESTAMP_MICROS) => Meaning::Timestamp(6),
            _ if matches!(reader, ColumnReader::Int96ColumnReader(_)) => Meaning::Timestamp(9),
            _ => Meaning::Plain,
        };
        let calendars = [Calendar::date(), Calendar::datetime()];
        let batch = Batch { meaning, values: Vec::new(), bytes: Vec::new(), calendars };
        Some(Values { reader, is_optional: column.max_def_level() > 0, batch })
    }

    /// Moves on to the next `count` rows.
    pub(super) fn advance(&mut self, count: usize) -> Result<(), ParquetError> {
        let (batch, rows) = (&mut self.batch, (count, self.is_optional));
        let is_unsigned = batch.meaning == Meaning::Unsigned;
        match &mut self.reader {
            ColumnReader::BoolColumnReader(it) => {
                batch.fill(it, rows, |_, &truth| Some(Value::Plain(Datum::Truth(truth))))
            }
            ColumnReader::Int32ColumnReader(it) => batch.fill(it, rows, |batch, &it| {
                batch.integer(if is_unsigned { (it as u32).into() } else { it.into() })
            }),
            ColumnReader::Int64ColumnReader(it) => batch.fill(it, rows, |batch, &it| {
                batch.integer(if is_unsigned { (it as u64).into() } else { it.into() })
            }),
            ColumnReader::Int96ColumnReader(it) => batch.fill(it, rows, |batch, value| {
                const JULIAN_1970: i128 = 2_440_588;
                let &[low, high, day] = value.data() else { return None };
                let nanoseconds = i128::from(high) << 32 | i128::from(low);
                batch.integer(
                    (i128::from(day as i32) - JULIAN_1970) * DAY * 1_000_000_000 + nanoseconds,
                )
            }),
            ColumnReader::FloatColumnReader(it) => {
                batch.fill(it, rows, |_, &it| Some(Value::Plain(Datum::Single(it))))
            }
            ColumnReader::DoubleColumnReader(it) => {
                batch.fill(it, rows, |_, &it| Some(Value::Plain(Datum::Float(it))))
            }
            ColumnReader::ByteArrayColumnReader(it) => {
                batch.fill(it, rows, |batch, it| batch.bytes(it.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                batch.fill(it, rows, |batch, it| batch.bytes(it.data()))
            }
        }
    }

    pub(super) fn get(&self, row: usize) -> Datum<'_> {
        let bytes = |range: &Range<usize>| &self.batch.bytes[range.clone()];
        match &self.batch.values[row] {
            Value::Plain(datum) => *datum,
            Value::Decimal(range) => {
                Datum::Decimal(str::from_utf8(bytes(range)).expect("it is digits"))
            }
            Value::Text(range) => Datum::Text(bytes(range)),
        }
    }
}

impl Batch {
    fn fill<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        (count, is_optional): (usize, bool),
        convert: impl Fn(&mut Self, &T::T) -> Option<Value>,
    ) -> Result<(), ParquetError> {
        let (mut levels, mut present) = (Vec::new(), Vec::new());
        let (rows, ..) =
            reader.read_records(count, is_optional.then_some(&mut levels), None, &mut present)?;
        let (mut present, fault) =
            (present.iter(), |what: &str| ParquetError::General(what.into()));
        self.values.clear();
        self.bytes.clear();
        for row in 0..rows {
            let value = match levels.get(row) {
                Some(0) => Value::Plain(Datum::Null),
                _ => present
                    .next()
                    .and_then(|it| convert(self, it))
                    .ok_or_else(|| fault("a value is out of range"))?,
            };
            self.values.push(value);
        }
        if rows == count { Ok(()) } else { Err(fault("a column has fewer rows than its group")) }
    }

    fn integer(&mut self, number: i128) -> Option<Value> {
        let split = |digits: u32| {
            let (unit, width) = (10_i128.pow(digits), digits as usize);
            let fraction = format!(".{:0width$}", number.rem_euclid(unit));
            (
                number.div_euclid(unit),
                fraction.trim_end_matches('0').trim_end_matches('.').to_owned(),
            )
        };
        let text = match self.meaning {
            Meaning::Plain | Meaning::Unsigned | Meaning::Uuid => {
                return Some(Value::Plain(Datum::Integer(number)));
            }
            Meaning::Decimal(scale) => {
                let digits = format!("{:0width$}", number.unsigned_abs(), width = scale + 1);
                let (whole, fraction) = digits.split_at(digits.len() - scale);
                let (sign, point) =
                    (if number < 0 { "-" } else { "" }, if scale > 0 { "." } else { "" });
                return Some(Value::Decimal(
                    self.add(format!("{sign}{whole}{point}{fraction}").as_bytes()),
                ));
            }
            Meaning::Date => since_1970(&self.calendars[0], number)?,
            Meaning::Timestamp(digits) => {
                since_1970(&self.calendars[1], split(digits).0)? + &split(digits).1
            }
            Meaning::Time(digits) => {
                let (seconds, fraction) = split(digits);
                format!(
                    "{:02}:{:02}:{:02}{fraction}",
                    seconds / 3600,
                    seconds / 60 % 60,
                    seconds % 60
                )
            }
        };
        Some(Value::Text(self.add(text.as_bytes())))
    }

    fn bytes(&mut self, bytes: &[u8]) -> Option<Value> {
        if let Meaning::Decimal(_) = self.meaning {
            let sign = -i128::from(bytes.first().is_some_and(|first| first >> 7 == 1));
            return self.integer(
                bytes
                    .iter()
                    .try_fold(sign, |high, &low| high.checked_mul(256)?.checked_add(low.into()))?,
            );
        } else if self.meaning != Meaning::Uuid {
            return Some(Value::Text(self.add(bytes)));
        }
        let start = self.bytes.len();
        for (at, byte) in bytes.iter().enumerate() {
            write!(self.bytes, "{}{byte:02x}", if [4, 6, 8, 10].contains(&at) { "-" } else { "" })
                .ok()?;
        }
        Some(Value::Text(start..self.bytes.len()))
    }

    fn add(&mut self, bytes: &[u8]) -> Range<usize> {
        self.bytes.extend(bytes);
        self.bytes.len() - bytes.len()..self.bytes.len()
    }
}

/// The tick of `calendar` from which Parquet counts.
pub(super) fn epoch(calendar: &Calendar) -> i64 {
    calendar.time(&[Some(1970)]).expect("both calendars have that year").first_tick()
}

fn since_1970(calendar: &Calendar, ticks: i128) -> Option<String> {
    let time = calendar.at_tick(i64::try_from(ticks).ok()?.checked_add(epoch(calendar))?)?;
    Some(calendar.display(time).to_string())
}

//! Evaluates the condition of an `#if`, once its macros are expanded.

use super::tokens::is_in_word;
use super::{DEPTH_LIMIT, Problem};

/// C's infix operators with their levels, from loosest. None comes after one that it starts with.
const OPERATORS: &[(&str, u8)] = &[
    ("||", 1),
    ("&&", 2),
    ("|", 3),
    ("^", 4),
    ("&", 5),
    ("==", 6),
    ("!=", 6),
    ("<<", 8),
    (">>", 8),
    ("<=", 7),
    (">=", 7),
    ("<", 7),
    (">", 7),
    ("+", 9),
    ("-", 9),
    ("*", 10),
    ("/", 10),
    ("%", 10),
];

/// None after a division by zero, which matters only if the value is used.
type Value = Option<i128>;

pub(super) fn evaluate(text: &str) -> Result<i128, Problem> {
    let mut reader = Reader { rest: text, depth: 0 };
    let value = reader.choice()?;
    if !reader.rest.trim().is_empty() {
        return Err(Problem::Expected("an operator or the end of the condition"));
    }
    value.ok_or(Problem::DivisionByZero)
}

struct Reader<'t> {
    rest: &'t str,
    depth: usize,
}

impl Reader<'_> {
    /// `test ? this : that`, or just its test.
    fn choice(&mut self) -> Result<Value, Problem> {
        let test = self.operators(1)?;
        if !self.eat("?") {
            return Ok(test);
        }
        let this = self.nested(Self::choice)?;
        self.eat(":").then_some(()).ok_or(Problem::Expected("`:`"))?;
        let that = self.nested(Self::choice)?;
        Ok(test.and_then(|test| if test != 0 { this } else { that }))
    }

    fn operators(&mut self, loosest: u8) -> Result<Value, Problem> {
        let mut left = self.operand()?;
        while let Some(&(operator, level)) =
            OPERATORS.iter().find(|(operator, _)| self.rest.trim_start().starts_with(operator))
            && level >= loosest
        {
            self.eat(operator);
            let right = self.operators(level + 1)?;
            left = left.and_then(|left| apply(operator, left, right));
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Value, Problem> {
        const OPERAND: Problem = Problem::Expected("an integer, a macro or `defined`");
        if let Some(sign) = ["!", "~", "-", "+"].into_iter().find(|sign| self.eat(sign)) {
            return Ok(self.nested(Self::operand)?.map(|value| match sign {
                "!" => (value == 0).into(),
                "~" => !value,
                "-" => value.wrapping_neg(),
                _ => value,
            }));
        } else if self.eat("(") {
            let value = self.nested(Self::choice)?;
            return self.eat(")").then_some(value).ok_or(Problem::Expected("`)`"));
        }
        let word;
        (word, self.rest) =
            self.rest.split_at(self.rest.bytes().take_while(|&it| is_in_word(it)).count());
        let digits = word.trim_end_matches(['u', 'U', 'l', 'L']);
        let parsed = match word.as_bytes() {
            [] => return Err(OPERAND),
            [b'0', b'x' | b'X', ..] => i128::from_str_radix(&digits[2..], 16),
            [b'0', b'b' | b'B', ..] => i128::from_str_radix(&digits[2..], 2),
            [b'0', ..] => i128::from_str_radix(digits, 8),
            [b'1'..=b'9', ..] => digits.parse(),
            // A name that is no macro counts as zero.
            _ => Ok(0),
        };
        parsed.map(Some).map_err(|_| OPERAND)
    }

    fn nested(&mut self, read: fn(&mut Self) -> Result<Value, Problem>) -> Result<Value, Problem> {
        if self.depth == DEPTH_LIMIT {
            return Err(Problem::TooDeep);
        }
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }
}

fn apply(operator: &str, left: i128, right: Value) -> Value {
    Some(match operator {
        "||" => (left != 0 || right? != 0).into(),
        "&&" => (left != 0 && right? != 0).into(),
        "|" => left | right?,
        "^" => left ^ right?,
        "&" => left & right?,
        "==" => (left == right?).into(),
        "!=" => (left != right?).into(),
        "<=" => (left <= right?).into(),
        ">=" => (left >= right?).into(),
        "<" => (left < right?).into(),
        ">" => (left > right?).into(),
        "<<" => left << (right? & 63),
        ">>" => left >> (right? & 63),
        "+" => left.wrapping_add(right?),
        "-" => left.wrapping_sub(right?),
        "*" => left.wrapping_mul(right?),
        "/" => left.checked_div(right?)?,
        _ => left.checked_rem(right?)?,
    })
}

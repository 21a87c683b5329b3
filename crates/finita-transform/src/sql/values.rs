//! Types, constants and functors in SQL.

use finita_ir::{Function, Kind, Value};

/// The type of a column, if both databases have one.
pub(super) fn column_type(kind: Kind) -> Option<&'static str> {
    let types = [
        (Kind::Number, "BIGINT"),
        (Kind::Unsigned, "BIGINT"),
        (Kind::Float, "DOUBLE PRECISION"),
        (Kind::Symbol, "TEXT"),
    ];
    types.into_iter().find(|each| each.0 == kind).map(|each| each.1)
}

pub(super) fn cast(value: &str, kind: Kind) -> String {
    format!("CAST({value} AS {})", column_type(kind).expect("an expression has a plain type"))
}

/// The literal for `value`, or else what it is. It needs no parentheses as an operand.
pub(super) fn constant(value: &Value) -> Result<String, &'static str> {
    let signed = |text: String| if text.starts_with('-') { format!("({text})") } else { text };
    if let Value::Number(number) = value {
        Ok(signed(number.to_string()))
    } else if let Value::Unsigned(number) = value {
        i64::try_from(*number).map(|it| it.to_string()).or(Err("an `unsigned` of 64 bits"))
    } else if let Value::Float(float) = value {
        let literal =
            float.get().is_finite().then(|| cast(&format!("{:?}", float.get()), Kind::Float));
        literal.ok_or("a float that is not finite")
    } else if let Value::Symbol(symbol) = value {
        text(symbol).ok_or("a symbol with a zero byte")
    } else {
        Err("a record, a constructor term or a set")
    }
}

pub(super) fn text(text: &str) -> Option<String> {
    (!text.contains('\0')).then(|| format!("'{}'", text.replace('\'', "''")))
}

/// The expression for a call whose first operand is of this `kind`, if it means the same there.
/// An integer divided by zero is `NULL`.
pub(super) fn call(function: Function, kind: Kind, operands: &[String]) -> Option<String> {
    use Function::*;
    let (first, is_signed) = (&operands[0], matches!(kind, Kind::Number | Kind::Float));
    let infix = |word: &str| format!("({})", operands.join(&format!(" {word} ")));
    let truth = |test: String| cast(&format!("CASE WHEN {test} THEN 1 ELSE 0 END"), Kind::Number);
    let best = |order| {
        operands[1..].iter().fold(first.clone(), |best, next| {
            format!("CASE WHEN {next} {order} {best} THEN {next} ELSE {best} END")
        })
    };
    #[expect(clippy::wildcard_enum_match_arm, reason = "whatever is not listed is refused")]
    Some(match function {
        Negate if is_signed => format!("(-{first})"),
        Add | Subtract | Multiply if is_signed => infix(function.name()),
        Divide | Remainder => format!("({first} {} NULLIF({}, 0))", function.name(), operands[1]),
        BitAnd => infix("&"),
        BitOr => infix("|"),
        BitXor => format!("({} - {})", infix("|"), infix("&")),
        BitNot if is_signed => format!("(~{first})"),
        Not => truth(format!("{first} = 0")),
        And => truth(format!("{first} <> 0 AND {} <> 0", operands[1])),
        Or => truth(format!("{first} <> 0 OR {} <> 0", operands[1])),
        Xor => truth(format!("({first} = 0) <> ({} = 0)", operands[1])),
        Min => best("<"),
        Max => best(">"),
        Concatenate => infix("||"),
        ToNumber | Ordinal if matches!(kind, Kind::Number | Kind::Unsigned) => first.clone(),
        ToFloat if kind != Kind::Symbol => cast(first, Kind::Float),
        ToString if kind != Kind::Float => cast(first, Kind::Symbol),
        _ => return None,
    })
}

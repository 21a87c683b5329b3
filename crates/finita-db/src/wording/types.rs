//! Words for type errors, which show where each of the two types comes from.

use finita_ir::{Kind, TypeId, unknown_variant};
use finita_lower::{Cause, Demand, Evidence};

use super::{Wording, counted, either};
use crate::Code;
use crate::diagnostic::Draft;

impl Wording<'_> {
    pub(super) fn mismatch(&self, sides: &[Evidence; 2]) -> Draft {
        let [first, second] = sides.each_ref().map(|side| self.demand(side));
        let draft = self.both_sides(
            Code::TypeMismatch,
            format!("mismatched types: {first} and {second}"),
            sides,
        );
        let types = &self.declared.scope.schema().types;
        match sides.map(|side| side.demand) {
            [Demand::Type(one), Demand::Type(other)] if types.root(one) == types.root(other) => {
                draft.note(format!(
                    "these have no value in common; `as(x, {})` overrides that",
                    types[other].name
                ))
            }
            _ => draft,
        }
    }

    pub(super) fn not_subtype(&self, sides: &[Evidence; 2]) -> Draft {
        let [value, column] = sides.each_ref().map(|side| self.demand(side));
        let message = format!("{value} is not a subtype of {column}");
        let cast = format!("as(x, {})", column.trim_matches('`'));
        self.both_sides(Code::NotSubtype, message, sides)
            .note(format!("`{cast}` asserts that this value fits"))
    }

    pub(super) fn out_of_range(&self, kind: Kind) -> Draft {
        let range = match kind {
            Kind::Number => format!("from {} to {}", i64::MIN, i64::MAX),
            Kind::Unsigned => format!("from 0 to {}", u64::MAX),
            _ => format!("up to {:e}", f64::MAX),
        };
        let message =
            format!("{} is out of range for `{}`", self.quote(self.span), kind_name(kind));
        Draft::new(Code::BadLiteral, self.span, message).note(format!("its values go {range}"))
    }

    fn both_sides(&self, code: Code, message: String, [first, second]: &[Evidence; 2]) -> Draft {
        let (one, other) = (self.reason(first), self.reason(second));
        let mut draft = Draft::new(code, self.span, message);
        draft = if first.site == second.site {
            draft.here(format!("{one}, but {other}"))
        } else {
            draft.here(other).there(self.site(first.site), one)
        };
        for side in [first, second] {
            if let Cause::Slot(slot) = side.cause
                && let (Some(origin), how) = self.origin(slot)
                && draft.labels.iter().all(|(shown, _)| *shown != origin)
            {
                draft = draft.there(origin, format!("{} is {how} here", self.entity(slot)));
            }
        }
        draft
    }

    fn reason(&self, side: &Evidence) -> String {
        let demand = self.demand(side);
        match side.cause {
            Cause::Form => format!("this is {demand}"),
            Cause::Slot(slot) => format!("{} holds {demand}", self.entity(slot)),
            Cause::Operand(name) => format!("`{name}` needs {demand}"),
            Cause::TimeField(ty, index) => {
                let types = &self.declared.scope.schema().types;
                format!(
                    "field `{}` of `{}` holds {demand}",
                    types.calendar(ty).fields()[index].name,
                    types[ty].name
                )
            }
            other => unknown_variant(&other),
        }
    }

    fn demand(&self, side: &Evidence) -> String {
        let scope = &self.declared.scope;
        let named = |ty: TypeId| format!("`{}`", scope.schema().types[ty].name);
        match (side.demand, side.cause) {
            (_, Cause::Slot(slot)) if let Some(ty) = scope.slot_type(slot) => named(ty),
            (Demand::Type(ty), _) => named(ty),
            (Demand::Record(fields), _) => format!("a record of {}", counted(fields, "field")),
            (Demand::Sorts(sorts), Cause::Form) if sorts.names().count() > 1 => "an integer".into(),
            (Demand::Sorts(sorts), _) => either(sorts.names().map(|name| match name {
                "record" | "constructor term" | "set" | "time" => format!("a {name}"),
                _ => format!("`{name}`"),
            })),
            (other, _) => unknown_variant(&other),
        }
    }
}

pub(super) fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Number => "number",
        Kind::Unsigned => "unsigned",
        Kind::Float => "float",
        Kind::Symbol => "symbol",
        Kind::Term => "term",
        Kind::Time(_) => "time",
        other => unknown_variant(&other),
    }
}

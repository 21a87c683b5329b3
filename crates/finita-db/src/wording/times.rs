//! Words for the mistakes that have to do with time.

use finita_ir::{TypeId, unknown_variant};
use finita_lower::{Entity, TimeProblem};
use finita_time::Error;

use super::{Wording, counted};
use crate::Code;
use crate::diagnostic::Draft;

impl Wording<'_> {
    pub(super) fn time(&self, problem: &TimeProblem) -> Draft {
        let new = |code, message: String| Draft::new(code, self.span, message);
        let (scope, types) = (&self.declared.scope, &self.declared.scope.schema().types);
        let (quoted, name) = (self.quote(self.span), |ty: TypeId| &types[ty].name);
        let fields = |ty| {
            let names =
                Vec::from_iter(types.calendar(ty).fields().iter().map(|field| field.name.as_str()));
            format!("the fields of `{}` are {}", name(ty), names.join(", "))
        };
        match problem {
            TimeProblem::NoSuchTime(ty, cause) => {
                let draft = new(Code::NoSuchTime, format!("{quoted} gives no `{}`: {cause}", name(*ty)));
                match cause {
                    Error::Ambiguous(..) => draft.note("write the year first, or the month by its name"),
                    Error::NoNow => draft.note("`--now` says so"),
                    Error::TooPrecise(_) => draft.note(fields(*ty)),
                    _ => draft,
                }
            }
            TimeProblem::Flaw(flaw) => new(Code::BadCalendar, flaw.to_string()),
            TimeProblem::Fields(ty, given) => {
                let most = counted(types.calendar(*ty).fields().len(), "field");
                new(Code::Arity, format!("`{}` takes from 1 to {most}, but is given {given}", name(*ty))).note(fields(*ty))
            }
            TimeProblem::NoField(ty) => new(Code::NoSuchTime, format!("`{}` has no such field", name(*ty))).note(fields(*ty)),
            TimeProblem::NoNames(ty) => new(Code::NoSuchTime, format!("that field of `{}` has numbers, and no names", name(*ty))).note("`time_field` gives its number"),
            TimeProblem::FieldPosition => new(Code::NoSuchTime, "a field is given by its position, as a numeral from 1".into()),
            TimeProblem::MisplacedInterval => new(Code::MisplacedInterval, "an interval is not a value".into())
                .note("it can be tested, equated with another, or listed by `in`; a relation holds its two ends"),
            TimeProblem::NoInterval => new(Code::MisplacedInterval, format!("{quoted} is equated with an interval, but is one value"))
                .note("name both ends, as in `f..t = a..b intersection c..d`"),
            TimeProblem::ColumnCount { is_valid: true } => {
                new(Code::BadPeriod, "`.valid` names two columns for intervals, or one for events".into())
            }
            TimeProblem::ColumnCount { is_valid: false } => {
                new(Code::BadPeriod, "`.recorded` names two columns: since when, and until when".into())
            }
            TimeProblem::NoTimeColumn { relation, column, first } => {
                let [slot, first] = [column, first].map(|index| Entity::Column(*relation, *index));
                let holds = |slot| format!("{} holds `{}`", self.entity(slot), name(scope.slot_type(slot).expect("it is a column")));
                let (place, how) = self.origin(slot);
                let message = if slot == first {
                    format!("{}, which is no type of time", holds(slot))
                } else {
                    format!("{}, but {}", holds(slot), holds(first))
                };
                new(Code::BadPeriod, message).there(place, format!("{how} here"))
            }
            TimeProblem::TakenColumn(relation, column) => {
                new(Code::BadPeriod, format!("{} is named already", self.entity(Entity::Column(*relation, *column))))
                    .note("a column is part of a key, or of one period")
            }
            TimeProblem::AsOf(ty, cause) => {
                new(Code::NoSuchTime, format!("there is no `{}` as of which to see {quoted}: {cause}", name(*ty)))
                    .note("`--as-of` gives it, or else `--now`")
            }
            TimeProblem::Qualified => new(Code::BadPeriod, format!("{quoted} does not keep the rows that its rules give"))
                .note("copy an `inline`, an `eqrel` or a relation that chooses its rows to a plain one, and name that"),
            TimeProblem::IdleConstraint => new(Code::BadDependency, "this constraint reads no relation".into()),
            other => unknown_variant(other),
        }
    }
}

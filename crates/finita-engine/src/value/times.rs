//! Times as words: the [bits](Time::to_bits) of a time, which order as it does.

use std::sync::Arc;

use finita_ir::{Kind, Shape, TypeId, Types};
use finita_time::{Calendar, Time};

use super::{Cell, Interner};

/// The name and the calendar of each type that has one, by its id.
pub(super) type Calendars = Vec<Option<(String, Arc<Calendar>)>>;

pub(super) fn calendars(types: &Types) -> Calendars {
    let own = |(_, ty): (_, &finita_ir::Type)| {
        let Shape::Time(calendar) = &ty.shape else { return None };
        Some((ty.name.clone(), Arc::clone(calendar)))
    };
    types.iter().map(own).collect()
}

impl Interner {
    /// The cell of a time.
    #[inline]
    pub fn time(&self, time: Time) -> Cell {
        self.number(time.to_bits())
    }

    /// The time in `cell`.
    #[inline]
    pub fn time_of(&self, cell: Cell) -> Time {
        Time::from_bits(self.number_of(cell))
    }

    /// The calendar of `kind`, if that is one of times.
    #[inline]
    pub fn calendar(&self, kind: Kind) -> Option<&Arc<Calendar>> {
        let Kind::Time(ty) = kind else { return None };
        Some(&self.time_type(ty).1)
    }

    #[inline]
    pub(crate) fn time_type(&self, ty: TypeId) -> &(String, Arc<Calendar>) {
        self.calendars[ty.index()]
            .as_ref()
            .expect("a kind of time names the type with its calendar")
    }
}

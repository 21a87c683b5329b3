//! Numbers and times as instants.
//!
//! `t + 1` keeps the form of a time, and adds one to its position among the times of that form. So
//! the instant of a time is its position times the number of forms, plus its form, and a step of a
//! rule is a fixed distance whatever the form is. The forms interleave and never meet.

use std::collections::BTreeSet;
use std::sync::Arc;

use finita_engine::{Cell, Interner};
use finita_ir::Kind;
use finita_time::{Calendar, Form, Time};
use num_integer::Integer;

use crate::instants::{Builder, FUTURE, Fill, Instant, Instants, LONGEST_PERIOD, PAST, Run};
use crate::meter::{Halt, Meter};

const FORMS: Instant = Time::BITS_PER_TICK as Instant;

/// What the instants of a column stand for: the times of a calendar, or else themselves.
#[derive(Clone, Default)]
pub(crate) struct Scale(pub(crate) Option<Arc<Calendar>>);

/// The members of a set that have one form, by their positions. Numbers all have the form 0.
pub(crate) type Track = (u8, Instants);

impl Scale {
    pub(crate) fn of(kind: Kind, interner: &Interner) -> Self {
        Scale(interner.calendar(kind).cloned())
    }

    /// The distance that `+ 1` is.
    pub(crate) fn stride(&self) -> Instant {
        if self.0.is_some() { FORMS } else { 1 }
    }

    /// The instant of the value in `cell`. A time that has no position takes its first tick for one.
    pub(crate) fn instant(&self, cell: Cell, interner: &Interner) -> Instant {
        let time = interner.time_of(cell);
        match self.0.as_ref().map(|calendar| calendar.position(time)) {
            Some(Ok(position)) => self.at(time.form().to_bits(), position.into()),
            Some(Err(_)) | None => time.to_bits().into(),
        }
    }

    pub(crate) fn at(&self, form: u8, position: Instant) -> Instant {
        position * self.stride() + Instant::from(form)
    }

    /// The form and the position of `instant`.
    pub(crate) fn parts(&self, instant: Instant) -> (u8, Instant) {
        (instant.rem_euclid(self.stride()) as u8, instant.div_euclid(self.stride()))
    }

    /// The number, or the bits of the time, that `instant` stands for, unless that is out of range.
    pub(crate) fn word(&self, instant: Instant) -> Option<i64> {
        let Some(calendar) = &self.0 else { return instant.try_into().ok() };
        let (form, position) = self.parts(instant);
        let time = match Form::from_bits(form) {
            form if form.is_countable() => calendar.nth(form, position.try_into().ok()?).ok(),
            _ => Some(Time::from_bits(instant.try_into().ok()?)).filter(|&time| calendar.has(time)),
        };
        time.map(Time::to_bits)
    }

    pub(crate) fn cell(&self, instant: Instant, interner: &Interner) -> Option<Cell> {
        self.word(instant).map(|word| interner.number(word))
    }

    /// Orders instants as their values are ordered.
    pub(crate) fn rank(&self, instant: Instant) -> Instant {
        let beyond = || instant + instant.signum() * (1 << 64);
        if self.0.is_none() {
            instant
        } else {
            self.word(instant).map_or_else(beyond, Instant::from)
        }
    }

    /// `instant` as an answer prints it. A time that is out of range has no text.
    pub(crate) fn text(&self, instant: Instant) -> Result<String, Halt> {
        let Some(calendar) = &self.0 else { return Ok(instant.to_string()) };
        Ok(calendar.display(Time::from_bits(self.word(instant).ok_or(Halt::Limit)?)).to_string())
    }

    /// The members of `set` by their forms, in order.
    pub(crate) fn tracks(&self, set: &Instants) -> Vec<Track> {
        if self.0.is_none() {
            return vec![(0, set.clone())];
        }
        let mut forms = BTreeSet::new();
        add_forms(set, &mut forms);
        forms
            .into_iter()
            .map(|form| (form, track(set, form.into())))
            .filter(|each| !each.1.is_empty())
            .collect()
    }

    /// The instants of a track.
    pub(crate) fn spread(
        &self,
        (form, positions): &Track,
        meter: &Meter,
    ) -> Result<Instants, Halt> {
        if self.0.is_none() {
            return Ok(positions.clone());
        }
        let mut builder = Builder::default();
        let bound =
            |position| if [PAST, FUTURE].contains(&position) { position } else { position * FORMS };
        let single = |position| (self.at(*form, position), self.at(*form, position) + 1);
        for span in positions.spans() {
            let period = span.cycle.as_ref().map_or(1, |cycle| cycle.period());
            let runs =
                span.cycle.as_ref().map_or(vec![(0, 1)], |cycle| cycle.within(0, period).collect());
            let count: Instant = runs.iter().map(|run| run.1 - run.0).sum();
            meter.hold(
                count.try_into().ok().filter(|_| period < LONGEST_PERIOD).ok_or(Halt::Limit)?,
            )?;
            let fill = Fill::repeating(
                runs.into_iter().flat_map(|run| run.0..run.1).map(single),
                period * FORMS,
            );
            builder.fill(bound(span.start), bound(span.end), &fill);
        }
        Ok(builder.finish())
    }
}

/// Adds the forms of the times in `set`.
pub(super) fn add_forms(set: &Instants, forms: &mut BTreeSet<u8>) {
    for span in set.spans() {
        let runs: Vec<Run> = match &span.cycle {
            Some(cycle) => cycle.within(0, cycle.period().lcm(&FORMS)).collect(),
            None => vec![(span.start, span.end)],
        };
        let instants = runs.into_iter().flat_map(|run| (run.0..run.1).take(FORMS as usize));
        forms.extend(instants.map(|instant| instant.rem_euclid(FORMS) as u8));
    }
}

/// The positions of the times in `set` that have this `form`.
fn track(set: &Instants, form: Instant) -> Instants {
    let next = |instant| {
        if [PAST, FUTURE].contains(&instant) {
            instant
        } else {
            Integer::div_ceil(&(instant - form), &FORMS)
        }
    };
    let mut builder = Builder::default();
    for span in set.spans() {
        let fill = span.cycle.as_ref().map_or(Fill::Constant(true), |cycle| {
            let period = cycle.period().lcm(&FORMS);
            let runs = cycle.within(0, period).map(|run| (next(run.0), next(run.1)));
            Fill::repeating(runs, period / FORMS)
        });
        builder.fill(next(span.start), next(span.end), &fill);
    }
    builder.finish()
}

//! The times that pass a test of their ticks or their fields.
//!
//! Each form of time is taken alone. Along its positions a view either rises, so that a search
//! finds where each run of allowed values starts, or repeats, so that one period can be tried.

use std::cell::RefCell;
use std::collections::BTreeSet;

use finita_engine::{Cell, Interner};
use finita_ir::{Comparator, TimeFunction};
use finita_time::{Calendar, Form, Time};
use rustc_hash::FxHashMap;

use super::comparison::Comparison;
use super::scale::{Scale, add_forms};
use crate::description::Description;
use crate::instances::{Instances, Test, View};
use crate::instants::{Builder, FUTURE, Fill, Instant, Instants, PAST};
use crate::meter::{Halt, Meter};

/// A set of up to so many times is tested member by member, rather than by a whole period.
const FEW_TIMES: u128 = 1 << 12;

/// No longer period is tried.
const LONGEST_TRIED: i64 = 1 << 22;

/// Applies the tests of the instances of some rules whose open variable is a time.
pub(super) struct Times<'a> {
    scale: &'a Scale,
    calendar: &'a Calendar,
    interner: &'a Interner,
    /// The forms that the open variable can have.
    forms: BTreeSet<u8>,
    /// The times that it can be and that no step moves.
    strays: Vec<Instant>,
    /// What passes each test that repeats, by the test's address and the cells that it reads.
    known: RefCell<FxHashMap<(usize, Vec<Cell>), Instants>>,
}

/// A test in one instance.
struct Trial<'a> {
    test: &'a Test,
    /// The values of its views that pass.
    allowed: Instants,
    /// The shift of each view.
    shifts: Vec<i64>,
}

impl<'a> Times<'a> {
    /// None if the open variables are numbers.
    pub(super) fn new(instances: &'a Instances, scale: &'a Scale) -> Option<Self> {
        let (calendar, interner, mut forms) =
            (scale.0.as_deref()?, instances.interner, BTreeSet::new());
        let known =
            instances.members.iter().map(|each| each.1).chain(instances.finished.values().copied());
        let timelines = known.filter_map(|each| {
            if let Description::Time(timeline) = each { Some(timeline) } else { None }
        });
        let mut sets: Vec<_> =
            timelines.flat_map(|timeline| timeline.sets.values().cloned()).collect();
        for (template, rows) in &instances.rules {
            for test in template
                .tests
                .iter()
                .filter(|test| is_plain(test) && test.comparator == Comparator::Equal)
            {
                let instants = rows.iter().map(|row| scale.instant(test.value.get(row), interner));
                sets.push(Instants::from_runs(instants.map(|each| (each, each + 1)).collect()));
            }
        }
        sets.iter().for_each(|set| add_forms(set, &mut forms));
        let is_countable = |form: &u8| Form::from_bits(*form).is_countable();
        let tracks = sets
            .iter()
            .filter(|_| !forms.iter().all(is_countable))
            .flat_map(|set| scale.tracks(set));
        let strays = tracks.filter(|track| !is_countable(&track.0) && track.1.is_finite());
        let strays = strays.flat_map(|(form, positions)| {
            Vec::from_iter(positions.iter().map(|each| scale.at(form, each)))
        });
        let strays = strays.collect();
        forms.retain(is_countable);
        Some(Times { scale, calendar, interner, forms, strays, known: RefCell::default() })
    }

    /// The members of `guard` whose times, `ahead` instants earlier, pass `tests` in this `row`.
    pub(super) fn filter(
        &self,
        mut guard: Instants,
        ahead: Instant,
        (tests, row): (&[Test], &[Cell]),
        meter: &Meter,
    ) -> Result<Instants, Halt> {
        let (first, last): (Vec<_>, Vec<_>) = tests.iter().partition(|test| rises(test));
        for test in first.into_iter().chain(last) {
            let shift = |view: &View| self.interner.number_of(view.shift.get(row));
            let allowed = Comparison::of(test, row, self.interner).instants()?;
            let trial = Trial { test, allowed, shifts: test.views.iter().map(shift).collect() };
            guard = if is_plain(test)
                && matches!(test.comparator, Comparator::Equal | Comparator::NotEqual)
            {
                let instant = self.scale.instant(test.value.get(row), self.interner);
                let operation = if test.comparator == Comparator::Equal {
                    Instants::and
                } else {
                    Instants::but
                };
                let delay = ahead - Instant::from(trial.shifts[0]) * self.scale.stride();
                operation(&guard, &Instants::between(instant, instant + 1), delay, meter)?
            } else if !rises(test) && guard.len().is_some_and(|count| self.are_few(count, test)) {
                let kept = guard.iter().filter(|&instant| self.passes(&trial, instant - ahead));
                Instants::from_runs(kept.map(|each| (each, each + 1)).collect())
            } else if rises(test) {
                guard.and(&self.passing(&trial, meter)?, ahead, meter)?
            } else {
                let slots =
                    test.views.iter().map(|view| view.shift).chain([test.offset, test.value]);
                let name =
                    (std::ptr::from_ref(test).addr(), slots.map(|slot| slot.get(row)).collect());
                let mut known = self.known.borrow_mut();
                if !known.contains_key(&name) {
                    known.insert(name.clone(), self.passing(&trial, meter)?);
                }
                guard.and(&known[&name], ahead, meter)?
            };
        }
        Ok(guard)
    }

    fn passing(&self, trial: &Trial, meter: &Meter) -> Result<Instants, Halt> {
        let strays = self.strays.iter().filter(|&&instant| self.passes(trial, instant));
        let mut parts = vec![Instants::from_runs(strays.map(|&each| (each, each + 1)).collect())];
        for &form in &self.forms {
            let positions = if rises(trial.test) {
                self.rising(trial, form)?
            } else {
                self.repeating(trial, form, meter)?
            };
            parts.push(self.scale.spread(&(form, positions), meter)?);
        }
        Instants::union(parts, meter)
    }

    /// The positions that pass. What holds at an end of the calendar is taken to go on beyond it.
    fn rising(&self, trial: &Trial, form: u8) -> Result<Instants, Halt> {
        let (view, back) = (&trial.test.views[0], -Instant::from(trial.shifts[0]));
        let (first, last) = self.calendar.positions(Form::from_bits(form)).into_inner();
        let value = |position: i64| {
            let time = self.calendar.nth(Form::from_bits(form), position).expect("it is in range");
            Instant::from(
                self.view(view, time).expect("a view that rises is total on countable times"),
            )
        };
        if trial.allowed.spans().iter().any(|span| span.cycle.is_some()) {
            // A pattern of ticks is one of positions where those are the same.
            let is_exact = self
                .calendar
                .nth(Form::from_bits(form), first)
                .is_ok_and(|each| self.calendar.is_exact(each));
            let gap = Instant::from(first) - value(first);
            return is_exact.then(|| trial.allowed.clone().shifted(gap + back)).ok_or(Halt::Limit);
        }
        let least_reaching = |floor: Instant| {
            let (mut below, mut above) = (first, last);
            if value(first) >= floor || value(last) < floor {
                return if value(first) >= floor { PAST } else { FUTURE };
            }
            while above - below > 1 {
                let middle = below.midpoint(above);
                *(if value(middle) < floor { &mut below } else { &mut above }) = middle;
            }
            above.into()
        };
        let runs = trial
            .allowed
            .spans()
            .iter()
            .map(|span| (least_reaching(span.start), least_reaching(span.end)));
        Ok(Instants::from_runs(runs.collect()).shifted(back))
    }

    /// Whether trying `count` times is better than trying a period of `test`.
    fn are_few(&self, count: u128, test: &Test) -> bool {
        let is_too_long = |&form: &u8| self.period(test, form) > LONGEST_TRIED;
        count <= FEW_TIMES || count <= LONGEST_TRIED as u128 && self.forms.iter().any(is_too_long)
    }

    /// After how many positions of `form` the outcome of `test` repeats.
    fn period(&self, test: &Test, form: u8) -> i64 {
        let (calendar, shape) = (self.calendar, Form::from_bits(form));
        match test.views[0].functions[..] {
            [TimeFunction::Field(index) | TimeFunction::Name(index)]
                if !shape.knows(index.into()) =>
            {
                1
            }
            [.., TimeFunction::Knows(_)] => 1,
            [.., last] if let Some(index) = last.field() => {
                calendar.period(shape, Some(index).filter(|&each| shape.knows(each)))
            }
            _ => calendar.period(shape, None),
        }
    }

    fn repeating(&self, trial: &Trial, form: u8, meter: &Meter) -> Result<Instants, Halt> {
        let (calendar, shape) = (self.calendar, Form::from_bits(form));
        let period = self.period(trial.test, form);
        meter.spend(
            Some(period).filter(|&each| each <= LONGEST_TRIED).ok_or(Halt::Limit)? as usize
        )?;
        // In the middle of the calendar a shift is least likely to leave it.
        let (first, last) = calendar.positions(shape).into_inner();
        let start = Instant::from(first.midpoint(last - period).max(first));
        let passing = (start..start + Instant::from(period))
            .filter(|&each| self.passes(trial, self.scale.at(form, each)));
        let mut builder = Builder::default();
        builder.fill(
            PAST,
            FUTURE,
            &Fill::repeating(passing.map(|each| (each, each + 1)), period.into()),
        );
        Ok(builder.finish())
    }

    fn passes(&self, trial: &Trial, instant: Instant) -> bool {
        let value = |(view, &shift): (&View, &i64)| {
            let word = self.scale.word(instant + Instant::from(shift) * self.scale.stride())?;
            self.view(view, Time::from_bits(word)).map(Instant::from)
        };
        let values = trial.test.views.iter().zip(&trial.shifts).map(value);
        let difference = values.reduce(|first, second| Some(first? - second?)).flatten();
        difference.is_some_and(|value| trial.allowed.contains(value))
    }

    /// What the functions of `view` make of `time`, with a name as its cell.
    fn view(&self, view: &View, time: Time) -> Option<i64> {
        let apply = |word, function: &TimeFunction| function.apply(self.calendar, &[word]).ok();
        let word = view.functions.iter().try_fold(time.to_bits(), apply)?;
        let Some(&TimeFunction::Name(index)) = view.functions.last() else { return Some(word) };
        Some(self.interner.symbol(self.calendar.name(index.into(), word)?.as_bytes()).into())
    }
}

fn rises(test: &Test) -> bool {
    matches!(&test.views[..], [view] if view.rises)
}

/// Whether `test` compares the time itself.
fn is_plain(test: &Test) -> bool {
    matches!(&test.views[..], [view] if view.functions.is_empty())
}

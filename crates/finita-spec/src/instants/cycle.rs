//! Sets that repeat for ever in both directions.

use std::sync::Arc;

use num_integer::Integer;

use super::{Instant, LONGEST_PERIOD, Run};

/// What a set is like over some stretch.
#[derive(Clone, Debug)]
pub(crate) enum Fill {
    /// Every instant is a member, or none is.
    Constant(bool),
    Cycle(Cycle),
}

/// A periodic set that is neither empty nor full.
#[derive(Clone, Debug)]
pub(crate) struct Cycle {
    /// An instant at which the pattern begins.
    anchor: Instant,
    pattern: Arc<Pattern>,
}

#[derive(Debug, PartialEq, Eq)]
struct Pattern {
    /// The least one.
    period: Instant,
    /// In order, with gaps between them. The first starts at 0, and a gap follows the last.
    runs: Vec<Run>,
}

impl Fill {
    /// The set that repeats `runs`, which are in order and lie within one `period`.
    pub(crate) fn repeating(runs: impl IntoIterator<Item = Run>, period: Instant) -> Fill {
        let mut merged: Vec<Run> = Vec::new();
        for (start, end) in runs.into_iter().filter(|run| run.0 < run.1) {
            match merged.last_mut() {
                Some(last) if last.1 == start => last.1 = end,
                _ => merged.push((start, end)),
            }
        }
        match merged[..] {
            [] => return Fill::Constant(false),
            [(start, end)] if end - start == period => return Fill::Constant(true),
            [first, .., (start, end)] if end - first.0 == period => {
                merged.pop();
                merged[0].0 = start - period;
            }
            _ => {}
        }
        let (anchor, count) = (merged[0].0, merged.len());
        merged.iter_mut().for_each(|run| *run = (run.0 - anchor, run.1 - anchor));
        let repeats_after = |&length: &usize| {
            let step = merged[length].0;
            let mut pairs = merged.iter().zip(&merged[length..]);
            count % length == 0
                && step * (count / length) as Instant == period
                && pairs.all(|(a, b)| (a.0 + step, a.1 + step) == *b)
        };
        let shorter = (1..=count / 2).find(repeats_after);
        let period = shorter.map_or(period, |length| merged[length].0);
        merged.truncate(shorter.unwrap_or(count));
        merged.shrink_to_fit();
        Fill::Cycle(Cycle { anchor, pattern: Arc::new(Pattern { period, runs: merged }) })
    }

    pub(crate) fn period(&self) -> Instant {
        if let Fill::Cycle(cycle) = self { cycle.period() } else { 1 }
    }

    /// Whether `instant` is a member, and the next instant of which the opposite is true.
    pub(crate) fn probe(&self, instant: Instant) -> (bool, Instant) {
        match self {
            Fill::Constant(value) => (*value, super::FUTURE),
            Fill::Cycle(cycle) => cycle.probe(instant),
        }
    }
}

impl Cycle {
    pub(crate) fn period(&self) -> Instant {
        self.pattern.period
    }

    /// How far into the pattern `instant` is.
    pub(crate) fn phase(&self, instant: Instant) -> Instant {
        (instant - self.anchor).rem_euclid(self.period())
    }

    /// The runs of one period, measured from its start.
    pub(super) fn runs(&self) -> &[Run] {
        &self.pattern.runs
    }

    /// See [`Fill::probe`].
    pub(crate) fn probe(&self, instant: Instant) -> (bool, Instant) {
        let phase = self.phase(instant);
        let at = self.runs().partition_point(|run| run.0 <= phase);
        let (end, next) = (self.runs()[at - 1].1, self.runs().get(at));
        let change = if phase < end { end } else { next.map_or(self.period(), |run| run.0) };
        (phase < end, instant - phase + change)
    }

    /// The last run that starts before `instant`, cut off there.
    pub(super) fn run_before(&self, instant: Instant) -> Run {
        let phase = self.phase(instant - 1);
        let (start, end) = self.runs()[self.runs().partition_point(|run| run.0 <= phase) - 1];
        let base = instant - 1 - phase;
        (base + start, instant.min(base + end))
    }

    /// The runs between two instants, cut off at both.
    pub(crate) fn within(&self, start: Instant, end: Instant) -> impl Iterator<Item = Run> {
        let phase = self.phase(start);
        let (mut base, mut at) = (start - phase, self.runs().partition_point(|run| run.1 <= phase));
        let next = move || {
            if at == self.runs().len() {
                (base, at) = (base + self.period(), 0);
            }
            let run = self.runs()[at];
            at += 1;
            (start.max(base + run.0), end.min(base + run.1))
        };
        std::iter::repeat_with(next).take_while(|run| run.0 < run.1)
    }

    /// The number of members in one period.
    pub(super) fn members(&self) -> Instant {
        self.runs().iter().map(|run| run.1 - run.0).sum()
    }

    /// The members of one period.
    pub(super) fn residues(&self) -> impl Iterator<Item = Instant> {
        self.runs().iter().flat_map(|run| run.0..run.1).map(|each| each + self.anchor)
    }

    /// The number of members before `instant`, counted from a fixed one.
    pub(super) fn rank(&self, instant: Instant) -> Instant {
        let (turns, phase) = (instant - self.anchor).div_mod_floor(&self.period());
        let within = self.runs().iter().map(|run| run.1.min(phase) - run.0.min(phase));
        turns * self.members() + within.sum::<Instant>()
    }

    pub(super) fn shift(&mut self, distance: Instant) {
        self.anchor += distance;
    }

    pub(super) fn mirrored(&self) -> Cycle {
        let last = self.runs()[self.runs().len() - 1].1;
        let runs = self.runs().iter().rev().map(|run| (last - run.1, last - run.0)).collect();
        let pattern = Arc::new(Pattern { period: self.period(), runs });
        Cycle { anchor: 1 - self.anchor - last, pattern }
    }

    /// True only if the two are the same set.
    pub(super) fn is_same(&self, other: &Cycle) -> bool {
        self.pattern == other.pattern && self.phase(other.anchor) == 0
    }
}

/// The least common multiple, unless it is too long.
pub(crate) fn common_period(one: Instant, other: Instant) -> Option<Instant> {
    (one / one.gcd(&other)).checked_mul(other).filter(|&period| period <= LONGEST_PERIOD)
}

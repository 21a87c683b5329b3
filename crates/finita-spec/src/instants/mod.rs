//! Sets of integers that are periodic piece by piece.
//!
//! A set is a list of *spans*, each either a plain run or a stretch of a repeating pattern of runs.
//! So "every 604,800th second", "all but those" and "every minute before 10¹²" each take one span.

mod builder;
mod closure;
mod combine;
mod cycle;
mod progressions;
#[cfg(test)]
mod tests;

pub(crate) use builder::Builder;
pub(crate) use cycle::{Cycle, Fill, common_period};

/// Wider than a `number`, since periods multiply.
pub(crate) type Instant = i128;

/// The start of a span that has none.
pub(crate) const PAST: Instant = -(1 << 125);
/// The end of a span that has none.
pub(crate) const FUTURE: Instant = 1 << 125;
/// No period is longer, and so no real boundary is much further from zero.
pub(crate) const LONGEST_PERIOD: Instant = 1 << 100;
/// Work that has to start somewhere starts here, if its input reaches back for ever.
pub(crate) const LONG_AGO: Instant = -(1 << 122);
/// By then, whatever started [`LONG_AGO`] has become periodic.
const HORIZON: Instant = -(1 << 121);

/// The instants from the first up to, but not including, the second.
pub(crate) type Run = (Instant, Instant);

/// A set of instants.
#[derive(Clone, Debug, Default)]
pub(crate) struct Instants {
    /// In order, and disjoint. The first and the last instant of each are members.
    spans: Vec<Span>,
}

#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub(crate) start: Instant,
    pub(crate) end: Instant,
    /// Which instants of the span are members; with none, all are.
    pub(crate) cycle: Option<Cycle>,
}

impl Instants {
    pub(crate) fn all() -> Self {
        Instants::between(PAST, FUTURE)
    }

    pub(crate) fn between(start: Instant, end: Instant) -> Self {
        Instants::from_runs(vec![(start, end)])
    }

    /// The union of `runs`, in any order.
    pub(crate) fn from_runs(mut runs: Vec<Run>) -> Self {
        runs.sort_unstable();
        let mut builder = Builder::default();
        runs.into_iter().for_each(|(start, end)| builder.run(start, end));
        builder.finish()
    }

    pub(crate) fn spans(&self) -> &[Span] {
        &self.spans
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// The least member, which may be [`PAST`].
    pub(crate) fn start(&self) -> Option<Instant> {
        self.spans.first().map(|span| span.start)
    }

    /// One more than the greatest member, or [`FUTURE`].
    pub(crate) fn end(&self) -> Option<Instant> {
        self.spans.last().map(|span| span.end)
    }

    /// A member of a set that has one: the least, if there is a least.
    pub(crate) fn sample(&self) -> Instant {
        match &self.spans[0] {
            Span { start: PAST, end, cycle } => {
                let end = 1.min(*end);
                cycle.as_ref().map_or(end, |cycle| cycle.run_before(end).1) - 1
            }
            first => first.start,
        }
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.start() != Some(PAST) && self.end() != Some(FUTURE)
    }

    /// The number of members, if there is one.
    pub(crate) fn len(&self) -> Option<u128> {
        let count = |span: &Span| {
            let whole = span.end - span.start;
            span.cycle.as_ref().map_or(whole, |each| each.rank(span.end) - each.rank(span.start))
        };
        self.is_finite().then(|| self.spans.iter().map(count).sum::<Instant>().unsigned_abs())
    }

    /// How much it takes to write the set down.
    pub(crate) fn pieces(&self) -> usize {
        self.spans.iter().map(|span| span.cycle.as_ref().map_or(1, |each| each.runs().len())).sum()
    }

    pub(crate) fn contains(&self, instant: Instant) -> bool {
        let at = self.spans.partition_point(|span| span.end <= instant);
        self.spans.get(at).is_some_and(|span| {
            span.start <= instant && span.cycle.as_ref().is_none_or(|each| each.probe(instant).0)
        })
    }

    /// What the set is like from `instant` on, and up to when.
    pub(crate) fn fill_at(&self, instant: Instant) -> (Fill, Instant) {
        match self.spans.get(self.spans.partition_point(|span| span.end <= instant)) {
            None => (Fill::Constant(false), FUTURE),
            Some(span) if instant < span.start => (Fill::Constant(false), span.start),
            Some(span) => (span.cycle.clone().map_or(Fill::Constant(true), Fill::Cycle), span.end),
        }
    }

    /// The runs in order, though two may touch. The set must have a least member.
    pub(crate) fn runs(&self) -> impl Iterator<Item = Run> {
        self.spans.iter().flat_map(|span| {
            let plain = span.cycle.is_none().then_some((span.start, span.end));
            let repeated = span.cycle.iter().flat_map(|each| each.within(span.start, span.end));
            plain.into_iter().chain(repeated)
        })
    }

    /// The members in order. The set must have a least one.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Instant> {
        self.runs().flat_map(|(start, end)| start..end)
    }

    /// Each member plus `distance`.
    pub(crate) fn shifted(mut self, distance: Instant) -> Self {
        for span in &mut self.spans {
            (span.start, span.end) = (moved(span.start, distance), moved(span.end, distance));
            span.cycle.iter_mut().for_each(|cycle| cycle.shift(distance));
        }
        self
    }

    /// The negative of each member.
    pub(crate) fn mirrored(&self) -> Self {
        let mirror = |span: &Span| Span {
            start: moved(-span.end, 1),
            end: moved(-span.start, 1),
            cycle: span.cycle.as_ref().map(Cycle::mirrored),
        };
        Instants { spans: self.spans.iter().rev().map(mirror).collect() }
    }

    /// For a set that was worked out from [`LONG_AGO`] on, the one that goes back for ever.
    pub(crate) fn without_beginning(mut self) -> Self {
        self.spans.retain(|span| span.end > HORIZON);
        if let Some(first) = self.spans.first_mut().filter(|span| span.start < HORIZON) {
            first.start = PAST;
        }
        self
    }
}

/// `instant + distance`, where that leaves the two ends of time in place.
pub(crate) fn moved(instant: Instant, distance: Instant) -> Instant {
    if instant == PAST || instant == FUTURE { instant } else { instant + distance }
}

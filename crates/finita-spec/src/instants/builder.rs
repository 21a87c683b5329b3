//! Writes a set from left to right, in as few spans as it can see how to.

use super::{Cycle, FUTURE, Fill, Instant, Instants, PAST, Span};

#[derive(Default)]
pub(crate) struct Builder {
    spans: Vec<Span>,
}

impl Builder {
    /// Adds a run that starts no earlier than the last span, and overlaps it only if that is a run.
    pub(crate) fn run(&mut self, start: Instant, end: Instant) {
        match self.spans.last_mut() {
            _ if start >= end => {}
            Some(last) if last.cycle.is_none() && last.end >= start => last.end = last.end.max(end),
            _ => self.spans.push(Span { start, end, cycle: None }),
        }
    }

    /// Adds the members of `fill` between two instants, which come after all so far.
    pub(crate) fn fill(&mut self, start: Instant, end: Instant, fill: &Fill) {
        match fill {
            Fill::Constant(false) => {}
            Fill::Constant(true) => self.run(start, end),
            Fill::Cycle(cycle) => self.cycle(start, end, cycle),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    pub(crate) fn finish(self) -> Instants {
        Instants { spans: self.spans }
    }

    fn cycle(&mut self, mut start: Instant, mut end: Instant, cycle: &Cycle) {
        if let (false, next) = cycle.probe(start)
            && start != PAST
        {
            start = next;
        }
        if end != FUTURE {
            end = cycle.run_before(end).1;
        }
        let is_same = |span: &Span| span.cycle.as_ref().is_some_and(|each| each.is_same(cycle));
        let goes_on = |last: &Span| last.end == cycle.run_before(start).1 && is_same(last);
        if start >= end {
            return;
        } else if end - start < 2 * cycle.period() && !self.spans.last().is_some_and(goes_on) {
            // Many short stretches of growing patterns would take quadratic room.
            return cycle.within(start, end).for_each(|(start, end)| self.run(start, end));
        }
        // The pattern may have begun before it was noticed.
        while let Some(last) = self.spans.last() {
            let run = cycle.run_before(start);
            if last.end != run.1 || !(last.cycle.is_none() && last.start >= run.0 || is_same(last))
            {
                break;
            }
            start = last.start;
            self.spans.pop();
        }
        self.spans.push(Span { start, end, cycle: Some(cycle.clone()) });
    }
}

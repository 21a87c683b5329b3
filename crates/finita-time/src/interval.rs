//! Closed intervals, and the tests of Nonen's section 4.3.3 as tables of inequalities between ticks.

use std::cmp::{Reverse, max_by_key, min_by_key};

use crate::{Calendar, Time};

/// The ticks from some tick of `from` to some tick of `to`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Interval {
    /// Its start.
    pub from: Time,
    /// Its end.
    pub to: Time,
}

/// How imprecise times are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "these are the two modalities")]
pub enum Certainty {
    /// The narrow reading.
    Surely,
    /// The broad reading.
    Possibly,
}

/// A relation between two intervals, here as it is on exact times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Test {
    /// Their starts stand for the same ticks, and so do their ends. Certainty plays no part.
    Congruent,
    /// They start together and end together.
    Equivalent,
    /// The first ends before the second starts.
    Precedes,
    /// The converse of that.
    Follows,
    /// The first starts no earlier than the second, and ends no later.
    Within,
    /// The first starts earlier, ends earlier, and shares a tick with the second.
    OverlapsBefore,
    /// The converse of that.
    OverlapsAfter,
    /// Either of those two.
    Overlaps,
    /// The second starts one tick after the first ends.
    Meets,
    /// The converse of that.
    MetBy,
    /// They share a tick.
    Concurrent,
}

/// One of the four times that a test reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "two intervals have four ends")]
pub enum End {
    /// The start of the first interval.
    From1,
    /// Its end.
    To1,
    /// The start of the second.
    From2,
    /// Its end.
    To2,
}

/// A tick of one of those times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "a range has two bounds")]
pub enum Point {
    /// The first that it may stand for.
    First(End),
    /// The last.
    Last(End),
}

/// `left + gap <= right`, or the same with `=`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Condition {
    /// The lesser tick.
    pub left: Point,
    /// From -1 to 1.
    pub gap: i64,
    /// The greater tick.
    pub right: Point,
    /// Whether the two sides must be equal.
    pub is_equation: bool,
}

impl Interval {
    /// The interval between two times.
    pub fn new(from: Time, to: Time) -> Self {
        Interval { from, to }
    }

    /// The interval that starts and ends `at` one time.
    pub fn event(at: Time) -> Self {
        Interval { from: at, to: at }
    }
}

impl Test {
    /// Every test.
    pub const ALL: [Test; 11] = {
        use Test::*;
        [
            Congruent,
            Equivalent,
            Precedes,
            Follows,
            Within,
            OverlapsBefore,
            OverlapsAfter,
            Overlaps,
            Meets,
            MetBy,
            Concurrent,
        ]
    };

    /// Its name, such as `met_by`.
    pub fn name(self) -> &'static str {
        match self {
            Test::Congruent => "congruent",
            Test::Equivalent => "equivalent",
            Test::Precedes => "precedes",
            Test::Follows => "follows",
            Test::Within => "within",
            Test::OverlapsBefore => "overlaps_before",
            Test::OverlapsAfter => "overlaps_after",
            Test::Overlaps => "overlaps",
            Test::Meets => "meets",
            Test::MetBy => "met_by",
            Test::Concurrent => "concurrent",
        }
    }

    /// Its definition: it holds if all the conditions of some alternative do.
    ///
    /// Two differ from the thesis, whose `possibly meets` is off by one, and whose `concurrent`
    /// denies that an imprecise interval surely shares a tick with itself.
    pub fn alternatives(self, certainty: Certainty) -> Vec<Vec<Condition>> {
        use Certainty::*;
        use End::*;
        use Point::*;
        let at_most = |left, gap, right| Condition { left, gap, right, is_equation: false };
        let equal = |left, gap, right| Condition { left, gap, right, is_equation: true };
        let converse = |test: Test| {
            let mut found = test.alternatives(certainty);
            for each in found.iter_mut().flatten() {
                (each.left, each.right) = (each.left.exchanged(), each.right.exchanged());
            }
            found
        };
        // That one end is `gap` ticks or more before another, with this certainty.
        let before = |one, gap, other| match certainty {
            Surely => at_most(Last(one), gap, First(other)),
            Possibly => at_most(First(one), gap, Last(other)),
        };
        vec![match (self, certainty) {
            (Test::Congruent, _) => vec![
                equal(First(From1), 0, First(From2)),
                equal(First(To1), 0, First(To2)),
                equal(Last(From1), 0, Last(From2)),
                equal(Last(To1), 0, Last(To2)),
            ],
            (Test::Equivalent, Surely) => {
                vec![equal(Last(From1), 0, Last(From2)), equal(First(To1), 0, First(To2))]
            }
            (Test::Equivalent, Possibly) => {
                let pairs = [(From1, From2), (From2, From1), (To1, To2), (To2, To1)];
                pairs.map(|(one, other)| before(one, 0, other)).into()
            }
            (Test::Precedes, _) => vec![before(To1, 1, From2)],
            (Test::Within, _) => vec![before(From2, 0, From1), before(To1, 0, To2)],
            (Test::OverlapsBefore, _) => {
                vec![before(From1, 1, From2), before(From2, 0, To1), before(To1, 1, To2)]
            }
            (Test::Meets, Surely) => {
                vec![equal(First(To1), 1, First(From2)), equal(Last(To1), 1, Last(From2))]
            }
            (Test::Meets, Possibly) => vec![before(To1, 1, From2), before(From2, -1, To1)],
            (Test::Concurrent, Surely) => {
                let pairs = [(From1, To2), (From2, To1), (From1, To1), (From2, To2)];
                pairs.map(|(one, other)| before(one, 0, other)).into()
            }
            (Test::Concurrent, Possibly) => vec![before(From1, 0, To2), before(From2, 0, To1)],
            (Test::Follows, _) => return converse(Test::Precedes),
            (Test::OverlapsAfter, _) => return converse(Test::OverlapsBefore),
            (Test::MetBy, _) => return converse(Test::Meets),
            (Test::Overlaps, _) => {
                let before = Test::OverlapsBefore;
                return [before.alternatives(certainty), converse(before)].concat();
            }
        }]
    }
}

impl Point {
    /// The same point of the other interval.
    fn exchanged(self) -> Point {
        let other = |end| [End::From2, End::To2, End::From1, End::To1][end as usize];
        match self {
            Point::First(end) => Point::First(other(end)),
            Point::Last(end) => Point::Last(other(end)),
        }
    }
}

impl Calendar {
    /// Whether `one` stands in this relation to `other`.
    pub fn holds(&self, one: Interval, certainty: Certainty, test: Test, other: Interval) -> bool {
        let ends = [one.from, one.to, other.from, other.to];
        let tick = |point| match point {
            Point::First(end) => ends[end as usize].first_tick(),
            Point::Last(end) => self.last_tick(ends[end as usize]),
        };
        let is_met = |each: &Condition| {
            let (left, right) = (tick(each.left) + each.gap, tick(each.right));
            left == right || left < right && !each.is_equation
        };
        test.alternatives(certainty).iter().any(|conditions| conditions.iter().all(is_met))
    }

    /// Whether `interval` surely ends before it starts, and so has no tick.
    #[inline]
    pub fn is_backward(&self, interval: Interval) -> bool {
        interval.from.first_tick() > self.last_tick(interval.to)
    }

    /// What two intervals share, if they are possibly concurrent.
    pub fn intersection(&self, one: Interval, other: Interval) -> Option<Interval> {
        let (from, to) =
            (self.later_start(one.from, other.from), self.earlier_end(one.to, other.to));
        self.holds(one, Certainty::Possibly, Test::Concurrent, other)
            .then_some(Interval { from, to })
    }

    /// What two intervals cover, if they are possibly concurrent.
    pub fn union(&self, one: Interval, other: Interval) -> Option<Interval> {
        self.holds(one, Certainty::Possibly, Test::Concurrent, other).then(|| self.hull(one, other))
    }

    #[inline]
    pub(crate) fn hull(&self, one: Interval, other: Interval) -> Interval {
        Interval::new(self.earlier_start(one.from, other.from), self.later_end(one.to, other.to))
    }

    /// The start of a union. Starts compare by their last tick, and on a tie the wider wins.
    #[inline]
    pub fn earlier_start(&self, one: Time, other: Time) -> Time {
        min_by_key(one, other, |&each| (self.last_tick(each), each))
    }

    /// The start of an intersection, likewise.
    #[inline]
    pub fn later_start(&self, one: Time, other: Time) -> Time {
        max_by_key(one, other, |&each| (self.last_tick(each), Reverse(each)))
    }

    /// The end of an intersection. Ends compare by their first tick, and on a tie the wider wins.
    #[inline]
    pub fn earlier_end(&self, one: Time, other: Time) -> Time {
        min_by_key(one, other, |&each| (each.first_tick(), Reverse(self.last_tick(each)), each))
    }

    /// The end of a union, likewise.
    #[inline]
    pub fn later_end(&self, one: Time, other: Time) -> Time {
        max_by_key(one, other, |&each| (each.first_tick(), self.last_tick(each), Reverse(each)))
    }
}

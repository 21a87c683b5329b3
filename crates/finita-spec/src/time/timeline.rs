//! A relation over time.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use finita_engine::{Cell, Interner};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Scale;
use crate::Key;
use crate::instants::{FUTURE, Instant, Instants, PAST};
use crate::meter::{Halt, Meter};

/// The instants at which each key of a relation holds.
pub(crate) struct Timeline {
    pub(crate) column: usize,
    pub(crate) scale: Scale,
    /// None of the sets is empty.
    pub(crate) sets: IndexMap<Key, Instants, FxBuildHasher>,
}

/// Keys that settle into one period. Instant `t + period` is like `t` from `threshold` on, and no
/// earlier threshold or shorter period would do.
pub(crate) struct Lasso {
    /// By position in the timeline.
    pub(crate) keys: Vec<usize>,
    /// The first instant at which one of them holds.
    pub(crate) start: Instant,
    pub(crate) threshold: Instant,
    pub(crate) period: Instant,
}

impl Timeline {
    pub(crate) fn new(column: usize, scale: Scale) -> Self {
        Timeline { column, scale, sets: IndexMap::default() }
    }

    pub(crate) fn of_points(
        (column, scale): (usize, Scale),
        points: impl Iterator<Item = (Key, Cell)>,
        interner: &Interner,
    ) -> Self {
        let mut runs: IndexMap<_, Vec<_>, FxBuildHasher> = IndexMap::default();
        for (key, cell) in points {
            let instant = scale.instant(cell, interner);
            runs.entry(key).or_default().push((instant, instant + 1));
        }
        let sets = runs.into_iter().map(|(key, runs)| (key, Instants::from_runs(runs)));
        Timeline { column, scale, sets: sets.collect() }
    }

    /// For each form of its times, the positions at which each key holds with that form.
    pub(crate) fn by_form(&self) -> BTreeMap<u8, Timeline> {
        let mut forms = BTreeMap::new();
        for (key, set) in &self.sets {
            for (form, positions) in self.scale.tracks(set) {
                let own = forms
                    .entry(form)
                    .or_insert_with(|| Timeline::new(self.column, Scale::default()));
                own.sets.insert(key.clone(), positions);
            }
        }
        forms
    }

    /// The instant of the least value in `set`, or else of the greatest, if it has one.
    pub(crate) fn extreme(&self, set: &Instants, is_least: bool) -> Option<Instant> {
        let end = |(form, positions): (u8, Instants)| {
            let position = match is_least {
                true => positions.start().filter(|&start| start > PAST),
                false => positions.end().filter(|&end| end < FUTURE).map(|end| end - 1),
            };
            Some(self.scale.at(form, position?))
        };
        let ends: Vec<_> = self.scale.tracks(set).into_iter().map(end).collect::<Option<_>>()?;
        ends.into_iter()
            .min_by_key(|&end| if is_least { self.scale.rank(end) } else { -self.scale.rank(end) })
    }

    /// The `count` least rows, if the keys are sorted and those rows have a least instant.
    pub(crate) fn least(&self, count: usize) -> Option<Vec<(&Key, Instant)>> {
        let (entries, mut found) = (Vec::from_iter(&self.sets), Vec::new());
        for group in entries.chunk_by(|a, b| a.0[..self.column] == b.0[..self.column]) {
            if found.len() == count {
                break;
            } else if group.iter().any(|(_, set)| set.start() == Some(PAST)) {
                return None;
            }
            let tracks = group.iter().flat_map(|&(key, set)| {
                self.scale.tracks(set).into_iter().map(move |track| (key, track))
            });
            let tracks = Vec::from_iter(tracks);
            let mut sources: Vec<_> =
                tracks.iter().map(|(_, (_, positions))| positions.iter()).collect();
            let mut next = |at: usize| {
                let instant = self.scale.at(tracks[at].1.0, sources[at].next()?);
                Some(Reverse((self.scale.rank(instant), at, instant)))
            };
            let mut heap: BinaryHeap<_> = (0..tracks.len()).filter_map(&mut next).collect();
            while let Some(Reverse((_, at, instant))) = heap.pop().filter(|_| found.len() < count) {
                found.push((tracks[at].0, instant));
                heap.extend(next(at));
            }
        }
        Some(found)
    }

    /// The keys by their periods, unless one holds ever earlier.
    pub(crate) fn lassos(&self, meter: &Meter) -> Result<Option<Vec<Lasso>>, Halt> {
        let mut lassos = BTreeMap::new();
        for (key, set) in self.sets.values().enumerate() {
            let Some(start) = set.start().filter(|&start| start > PAST) else { return Ok(None) };
            let period = set.fill_at(FUTURE - 1).0.period();
            let ahead = set.clone().shifted(-period);
            let differences = set.but(&ahead, 0, meter)?.or(&ahead.but(set, 0, meter)?, meter)?;
            let threshold = differences.end().expect("the set has a first member");
            let lasso = lassos.entry(period).or_insert(Lasso {
                keys: Vec::new(),
                start,
                threshold,
                period,
            });
            lasso.keys.push(key);
            lasso.start = lasso.start.min(start);
            lasso.threshold = lasso.threshold.max(threshold);
        }
        lassos.values_mut().for_each(|lasso| lasso.threshold = lasso.threshold.max(lasso.start));
        Ok(Some(lassos.into_values().collect()))
    }

    /// Cuts time, for each group of keys that agree on their first `group` cells, into the sets of
    /// instants at which the same keys hold. Each comes with those keys, of which it has some.
    pub(crate) fn slices(
        &self,
        group: usize,
        meter: &Meter,
    ) -> Result<Vec<(Instants, Vec<usize>)>, Halt> {
        let mut groups: IndexMap<_, Vec<(Instants, Vec<usize>)>, FxBuildHasher> =
            IndexMap::default();
        for (index, (key, set)) in self.sets.iter().enumerate() {
            let (slices, mut rest) = (groups.entry(&key[..group]).or_default(), set.clone());
            for at in 0..slices.len() {
                let shared = slices[at].0.and(set, 0, meter)?;
                if shared.is_empty() {
                    continue;
                }
                let alone = slices[at].0.but(set, 0, meter)?;
                if !alone.is_empty() {
                    meter.spend(slices[at].1.len())?;
                    slices.push((alone, slices[at].1.clone()));
                }
                rest = rest.but(&shared, 0, meter)?;
                slices[at].0 = shared;
                slices[at].1.push(index);
            }
            slices.extend((!rest.is_empty()).then_some((rest, vec![index])));
        }
        Ok(groups.into_values().flatten().collect())
    }
}

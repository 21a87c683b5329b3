//! Proves that values grow only finitely often, by the size-change principle of Lee, Jones and
//! Ben-Amram.
//!
//! Some columns are already finite. If a derivation could take growing steps without end, it would
//! come back to the same values in those columns with such a step in between. That is ruled out if
//! around every cycle with a growing step, the measure of one of them strictly rises or falls.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use finita_ir::RelationId;

use super::body::Body;
use super::bounds::Columns;
use super::linear::Fuel;
use crate::ColumnRef;

/// How the finite columns of an atom compare with those of a head that is derived from it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Change {
    from: RelationId,
    to: RelationId,
    /// Whether the columns in question may grow on the way.
    grows: bool,
    /// By the atom's column, the head's and one of four orders: whether it rises strictly in that.
    /// The orders are by measure and by rank, each up and down.
    arcs: BTreeMap<(usize, usize, usize), bool>,
}

/// A column that moves on a growing cycle, if all have one. Otherwise the position in `steps` of
/// a growing step that may repeat without end.
pub(super) fn descend(steps: &[Change], fuel: &Fuel) -> Result<Option<ColumnRef>, usize> {
    let mut onward = BTreeMap::<RelationId, Vec<&Change>>::new();
    steps.iter().for_each(|step| onward.entry(step.from).or_default().push(step));
    let (mut seen, mut moving) = (BTreeSet::new(), None);
    // Any cycle with a growing step can be taken to start there.
    let mut pending: VecDeque<_> =
        steps.iter().cloned().enumerate().filter(|step| step.1.grows).collect();
    while let Some((first, change)) = pending.pop_front() {
        let next = onward.get(&change.to).map_or(&[][..], Vec::as_slice);
        if !fuel.spend((1 + next.len()) * (1 + change.arcs.len())) {
            return Err(first);
        } else if !seen.insert(change.clone()) {
            continue;
        }
        if change.from == change.to && change.then(&change) == change {
            let strict = change.arcs.iter().find(|&(&(from, to, _), &strict)| from == to && strict);
            let index = strict.ok_or(first)?.0.0;
            moving.get_or_insert(ColumnRef { relation: change.to, index });
        }
        pending.extend(next.iter().map(|step| (first, change.then(step))));
    }
    Ok(moving)
}

impl Change {
    pub(super) fn new(body: &Body, atom: usize, grows: bool, columns: &Columns) -> Self {
        let (kinds, mut arcs) = (&body.flat.kinds, BTreeMap::new());
        let olds = body.reads().filter(|read| read.0 == atom && columns.is_finite(read.1));
        for (_, from, old) in olds {
            let is_alike =
                |&(to, new): &(_, usize)| columns.is_finite(to) && kinds[new] == kinds[old];
            for (to, new) in body.writes().filter(is_alike) {
                let measures = (&body.measures[old], &body.measures[new]);
                let ranks = body.ranks[old].as_ref().zip(body.ranks[new].as_ref());
                let orders =
                    [measures].into_iter().chain(ranks).flat_map(|(a, b)| [(a, b), (b, a)]);
                for (order, (low, high)) in orders.enumerate() {
                    if body.facts.proves(low, high) {
                        arcs.insert(
                            (from.index, to.index, order),
                            body.facts.proves_less(low, high),
                        );
                    }
                }
            }
        }
        Change { from: body.flat.atoms[atom].relation, to: body.head, grows, arcs }
    }

    fn then(&self, next: &Change) -> Change {
        let mut arcs = BTreeMap::new();
        for (&(from, middle, order), &strict) in &self.arcs {
            let onward = next.arcs.range((middle, 0, 0)..(middle + 1, 0, 0));
            for (&(_, to, _), &also) in onward.filter(|(arc, _)| arc.2 == order) {
                *arcs.entry((from, to, order)).or_default() |= strict || also;
            }
        }
        Change { from: self.from, to: next.to, grows: self.grows || next.grows, arcs }
    }
}

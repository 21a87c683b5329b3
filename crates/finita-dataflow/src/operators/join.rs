//! Keeps an index, and does its half of every join that reads it.
//!
//! An update meets all that the other side has stored, and is stored itself before the thread does
//! anything else. So each pair meets just once, when the later of the two arrives. With only one
//! commit in flight a hash table is enough for that. Differential's join would seal a sorted batch
//! in each round and merge it again and again, which is a quarter of the cost of a deep recursion.

use std::cell::RefCell;
use std::hint::black_box;
use std::rc::Rc;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::Stream;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::generic::OutputBuilder;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::dataflow::operators::{CapabilitySet, InputCapability};
use timely::progress::operate::FrontierInterest;

use super::agenda::{Agenda, CHUNK};
use super::steps::Mapper;
use super::store::Store;
use super::{Collection, Spread};
use crate::row::{Diff, Round, Row, Time};

/// After so many matches the operator lets those downstream combine them.
const MATCHES_PER_TURN: usize = 1 << 16;

type Updates<T> = Vec<(Row, T, Diff)>;
/// The matches of half a join, which carry times `U`, in a scope with times `T`.
pub(super) type Matches<'s, T, U> = Stream<'s, T, Updates<U>>;
/// The matches of each of an index's [halves](Index::halves).
type Outputs<'s, T> = (Vec<Matches<'s, T, T>>, Vec<Matches<'s, T, Round>>);

/// What the operator for an index is made from.
pub(super) struct Index {
    pub(super) store: Rc<RefCell<Store>>,
    /// The columns of its key, and all its columns.
    pub(super) arities: [usize; 2],
    /// Whether it handles an update without waiting for the others of its round, which saves the
    /// threads a meeting. That pays where those would not cancel it.
    pub(super) is_eager: bool,
    /// The joins in its own scope, and those in a recursion inside that.
    pub(super) halves: [Vec<Half>; 2],
}

/// A join, as one of its two indexes sees it.
pub(super) struct Half {
    pub(super) is_left: bool,
    pub(super) other: Rc<RefCell<Store>>,
    /// The columns of the other index after its key.
    pub(super) other_arity: usize,
    pub(super) mapper: Mapper,
}

/// A half with its output.
struct Outlet<T: Time, U: Time> {
    half: Half,
    port: usize,
    output: OutputBuilder<T, CapacityContainerBuilder<Updates<U>>>,
    held: CapabilitySet<T>,
    matches: Updates<U>,
}

/// An update, cut after its key.
struct Update<'a, T> {
    key: Row,
    parts: [&'a [finita_engine::Cell]; 2],
    time: T,
    diff: Diff,
}

impl Index {
    /// Gives the matches of each half, in order. The `rows` must be where `spread` wants them.
    pub(super) fn keep<'s, T: Time>(
        self,
        rows: Collection<'s, T>,
        spread: Spread,
    ) -> Outputs<'s, T> {
        let Index { store, arities: [keys, arity], is_eager, halves: [own, nested] } = self;
        let scope = rows.scope();
        let mut builder = OperatorBuilder::new("Index".into(), scope);
        let activator = scope.activator_for(builder.operator_info().address);
        let owner = move |update: &(Row, T, Diff)| spread.thread(&update.0.cells(arity)[..keys]);
        let mut input = builder.new_input(rows.inner, Exchange::new(owner));
        builder.set_notify_for(0, FrontierInterest::IfCapability);
        let (mut own, own_matches): (Vec<Outlet<T, T>>, _) =
            own.into_iter().map(|half| Outlet::new(half, &mut builder)).unzip();
        let (mut nested, nested_matches): (Vec<Outlet<T, Round>>, _) =
            nested.into_iter().map(|half| Outlet::new(half, &mut builder)).unzip();
        macro_rules! each {
            ($outlet:ident => $work:expr) => {{
                own.iter_mut().for_each(|$outlet| $work);
                nested.iter_mut().for_each(|$outlet| $work);
            }};
        }

        let mut agenda = Agenda::<T>::default();
        builder.build(move |_| {
            move |frontiers| {
                input.for_each(|stamp, updates| {
                    each!(outlet => outlet.hold(&stamp));
                    agenda.add(updates);
                    updates.clear();
                });
                let (is_ready, mut made) = (|it: &T| is_eager || !frontiers[0].less_equal(it), 0);
                while let Some((time, updates)) = agenda.due(is_ready) {
                    if made >= MATCHES_PER_TURN {
                        activator.activate();
                        break;
                    }
                    let start = updates.len().saturating_sub(CHUNK);
                    warm(&store.borrow(), &updates[start..], [keys, arity]);
                    each!(it => warm(&it.half.other.borrow(), &updates[start..], [keys, arity]));
                    while updates.len() > start && made < MATCHES_PER_TURN {
                        let Some((row, diff)) = updates.pop().filter(|it| it.1 != 0) else {
                            continue;
                        };
                        let (key, rest) = row.cells(arity).split_at(keys);
                        let update = Update { key: Row::of(key), parts: [key, rest], time, diff };
                        // If an index is joined with itself, the update meets itself on one side.
                        each!(outlet => made += outlet.meet(&update, true));
                        store.borrow_mut().update(
                            &update.key,
                            &Row::of(rest),
                            time.parts().1,
                            diff,
                        );
                        each!(outlet => made += outlet.meet(&update, false));
                    }
                    each!(outlet => outlet.send(time));
                }
                each!(outlet => outlet.held.downgrade(agenda.frontier()));
            }
        });
        (own_matches, nested_matches)
    }
}

impl<T: Time, U: Time> Outlet<T, U> {
    fn new<'s>(half: Half, builder: &mut OperatorBuilder<'s, T>) -> (Self, Matches<'s, T, U>) {
        let port = builder.shape().outputs();
        let (output, stream) = builder.new_output();
        let (output, held) = (OutputBuilder::from(output), CapabilitySet::new());
        (Outlet { half, port, output, held, matches: Vec::new() }, stream)
    }

    fn hold(&mut self, stamp: &InputCapability<T>) {
        stamp.retain_stamp(self.port).iter().for_each(|it| self.held.insert(it.clone()));
    }

    /// Joins `update` with the other index, if this half is on that side, and counts the matches.
    #[inline]
    fn meet(&mut self, update: &Update<T>, is_left: bool) -> usize {
        if self.half.is_left != is_left {
            return 0;
        }
        let (other, [key, own]) = (self.half.other.borrow(), update.parts);
        let ((epoch, round), entries) = (update.time.parts(), other.get(&update.key));
        for entry in entries {
            let theirs = entry.rest.cells(self.half.other_arity);
            let parts = if is_left { [key, own, theirs] } else { [key, theirs, own] };
            let time = U::at(epoch, round.max(entry.round));
            let diff = update.diff * Diff::from(entry.diff);
            self.half.mapper.apply(&parts, |row| self.matches.push((row, time, diff)));
        }
        entries.len()
    }

    fn send(&mut self, time: T) {
        if !self.matches.is_empty() {
            let (capability, mut output) = (self.held.delayed(&time), self.output.activate());
            output.session(&capability).give_container(&mut std::mem::take(&mut self.matches));
        }
    }
}

/// Brings into the cache what `store` has for the keys of `updates`.
fn warm(store: &Store, updates: &[(Row, Diff)], [keys, arity]: [usize; 2]) {
    let last = |(row, _): &(Row, Diff)| store.get(&Row::of(&row.cells(arity)[..keys])).last();
    black_box(updates.iter().filter_map(last).fold(0, |all, entry| all ^ entry.round));
}

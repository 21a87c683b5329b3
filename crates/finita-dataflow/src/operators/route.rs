//! Sends each row to the thread that owns its key.
//!
//! Within a process rows move as cells. Each process numbers its symbols and terms in its own way,
//! so in a cluster the owner follows from the key's values, and rows cross as values too.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use differential_dataflow::AsCollection;
use finita_engine::Cell;
use finita_ir::Kind;
use serde::{Deserialize, Serialize};
use timely::dataflow::channels::pact::{Exchange, Pipeline};
use timely::dataflow::operators::Operator;

use super::Collection;
use crate::row::{Diff, Row, Time};
use crate::shared::Shared;
use crate::wire::{self, Digests};

/// How the threads of all processes are numbered.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// The threads of each process.
    pub(crate) threads: usize,
    pub(crate) processes: usize,
}

/// How the next operator finds the thread for a key.
#[derive(Clone, Copy)]
pub(super) enum Spread {
    ByCells,
    To(usize),
}

#[derive(Clone, Serialize, Deserialize)]
enum Parcel<T> {
    Values(Vec<u8>),
    /// Between the threads of one process nothing is serialised.
    Cells(Vec<(Row, T, Diff)>),
}

impl Spread {
    #[inline]
    pub(super) fn thread(self, key: &[Cell]) -> u64 {
        let mix = |hash: u64, &cell: &Cell| {
            (hash.rotate_left(29) ^ u64::from(cell)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        match self {
            Spread::ByCells => key.iter().fold(0, mix) >> 40,
            Spread::To(thread) => thread as u64,
        }
    }
}

impl Layout {
    /// The thread that owns the key with this digest. Its process is `digest % processes`.
    fn owner(self, digest: u64) -> usize {
        let process = (digest % self.processes as u64) as usize;
        process * self.threads + (digest >> 32) as usize % self.threads
    }

    /// Prepares `rows`, of these `kinds`, for an operator that groups them by so many leading
    /// columns. With no `key` they all go to the very first thread.
    pub(super) fn route<'s, T: Time>(
        self,
        rows: Collection<'s, T>,
        kinds: &[Kind],
        key: Option<usize>,
        shared: &Arc<Shared>,
    ) -> (Collection<'s, T>, Spread) {
        if self.processes == 1 {
            return (rows, key.map_or(Spread::To(0), |_| Spread::ByCells));
        }
        let own = rows.scope().index();
        let (sender, columns, mut digests) = (shared.clone(), kinds.to_vec(), Digests::default());
        let mut piles = vec![Vec::new(); self.threads * self.processes];
        let parcels = rows.inner.unary(Pipeline, "Pack", |_, _| {
            move |input, output| {
                input.for_each_stamp(|stamp, batches| {
                    let mut session = output.session(&stamp);
                    let mut send = |to: usize, pile: Vec<(Row, T, Diff)>| {
                        let parcel = if to / self.threads == own / self.threads {
                            Parcel::Cells(pile)
                        } else {
                            sender.rows_sent.fetch_add(pile.len() as u64, Relaxed);
                            Parcel::Values(wire::pack(&pile, &columns, &sender))
                        };
                        session.give((to, parcel));
                    };
                    for update in batches.flat_map(|batch| batch.drain(..)) {
                        let to = key.map_or(0, |key| {
                            let cells = &update.0.cells(columns.len())[..key];
                            self.owner(digests.row(&columns, cells, &sender.interner))
                        });
                        piles[to].push(update);
                        if piles[to].len() == PARCEL_ROWS {
                            send(to, std::mem::take(&mut piles[to]));
                        }
                    }
                    for (to, pile) in piles.iter_mut().enumerate().filter(|it| !it.1.is_empty()) {
                        send(to, std::mem::take(pile));
                    }
                });
            }
        });
        let (receiver, columns) = (shared.clone(), kinds.to_vec());
        let pact = Exchange::new(|parcel: &(usize, Parcel<T>)| parcel.0 as u64);
        let rows = parcels.unary(pact, "Unpack", |_, _| {
            move |input, output| {
                input.for_each(|stamp, parcels: &mut Vec<(usize, Parcel<T>)>| {
                    for (_, parcel) in parcels.drain(..) {
                        output.session(&stamp).give_container(&mut match parcel {
                            Parcel::Cells(updates) => updates,
                            Parcel::Values(bytes) => wire::unpack(&bytes, &columns, &receiver),
                        });
                    }
                });
            }
        });
        (rows.as_collection(), Spread::To(own))
    }
}

/// A parcel spells each of its symbols once, so a larger one takes fewer bytes for each row.
const PARCEL_ROWS: usize = 4096;

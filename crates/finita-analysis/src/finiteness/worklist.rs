//! The rules that must be looked at again, because something that they read has changed.

use std::collections::VecDeque;

use finita_ir::RelationId;
use rustc_hash::FxHashMap;

use crate::FlatRule;

pub(super) struct Worklist {
    queue: VecDeque<usize>,
    is_queued: Vec<bool>,
    readers: FxHashMap<RelationId, Vec<usize>>,
}

impl Worklist {
    /// Starts with all of `rules`, which it knows by position.
    pub(super) fn new<'f>(rules: impl Iterator<Item = &'f FlatRule>) -> Self {
        let (mut readers, mut queue) = (FxHashMap::<_, Vec<_>>::default(), VecDeque::new());
        for (position, flat) in rules.enumerate() {
            flat.atoms
                .iter()
                .for_each(|atom| readers.entry(atom.relation).or_default().push(position));
            queue.push_back(position);
        }
        Worklist { is_queued: vec![true; queue.len()], queue, readers }
    }

    pub(super) fn pop(&mut self) -> Option<usize> {
        self.queue.pop_front().inspect(|&position| self.is_queued[position] = false)
    }

    pub(super) fn wake(&mut self, changed: RelationId) {
        for &position in self.readers.get(&changed).into_iter().flatten() {
            if !std::mem::replace(&mut self.is_queued[position], true) {
                self.queue.push_back(position);
            }
        }
    }
}

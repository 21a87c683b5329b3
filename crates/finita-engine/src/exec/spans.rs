//! The operator that joins a relation by inequalities.

use super::batch::{Batch, Fan};
use super::scalar::Undefined;
use super::{At, Flow, Machine};
use crate::plan::SpanJoin;
use crate::storage::{Mode, Tree, hash_step};
use crate::value::Word;

/// So many searches start together. What they fetch then stays in the nearest cache.
const IN_STEP: usize = 64;

impl Machine<'_> {
    pub(super) fn span_join(&mut self, at: At<'_>, batch: &Batch, join: &SpanJoin) -> Flow {
        let ((all_floors, is_hopeless), width) = (self.floors(batch, join), join.limits.len());
        let relation = self.context.catalog.relation(join.source);
        let mut found = self.scratch.cells();
        let trees = relation.span_trees(&join.index, self.context.interner, Mode::Serial);
        let flow = trees.filter(|tree| !tree.is_empty()).try_for_each(|tree| {
            let group = |row: usize| match is_hopeless[row] {
                true => 0..0,
                false => tree.group(
                    join.key.iter().fold(0, |hash, &arg| hash_step(hash, batch.get(arg, row))),
                ),
            };
            let mut groups: Vec<_> = (0..batch.len).map(group).collect();
            self.with_fan(|machine, fan| {
                for (row, floors) in all_floors.chunks_exact(width).enumerate() {
                    if row % IN_STEP == 0 {
                        let end = batch.len.min(row + IN_STEP);
                        tree.narrow(&mut groups[row..end], &all_floors[row * width..end * width]);
                    }
                    found.clear();
                    tree.search(groups[row].clone(), floors, &mut |position| {
                        let has_key = |(at, &column): (usize, &usize)| {
                            tree.tuple(position)[column] == batch.get(join.key[at], row)
                        };
                        if join.index.columns.iter().enumerate().all(has_key) {
                            found.push(position);
                        }
                        found.is_empty() || !join.binds.is_empty()
                    });
                    let mut positions = &found[..];
                    while !positions.is_empty() {
                        positions = fan.extend(row, positions);
                        if fan.is_full() {
                            machine.flush_tuples(at, batch, fan, tree, join)?;
                        }
                    }
                }
                machine.flush_tuples(at, batch, fan, tree, join)
            })
        });
        self.scratch.cells.push(found);
        self.scratch.words.push(all_floors);
        flow
    }

    /// The floors of each row, one row after another, and whether one of them is beyond every word.
    fn floors(&mut self, batch: &Batch, join: &SpanJoin) -> (Vec<Word>, Vec<bool>) {
        let (mut floors, mut is_hopeless) = (self.scratch.words(), vec![false; batch.len]);
        floors.resize(batch.len * join.limits.len(), Word::MIN);
        for (at, (limit, &(_, is_ceiling))) in
            join.limits.iter().zip(&join.index.measures).enumerate()
        {
            // A row without a limit finds everything, so that the test itself sees it and says so.
            let mut undefined = Undefined { goal: None, rows: Vec::new() };
            let words = self.evaluate(&limit.value, batch, &mut undefined);
            for (row, &word) in
                words.iter().enumerate().filter(|each| undefined.rows.get(each.0) != Some(&true))
            {
                let (floor, overflows) =
                    if is_ceiling { !word } else { word }.overflowing_add(limit.is_strict.into());
                floors[row * join.limits.len() + at] = if overflows { Word::MAX } else { floor };
                is_hopeless[row] |= overflows && limit.is_decided;
            }
            self.scratch.words.push(words);
        }
        (floors, is_hopeless)
    }

    fn flush_tuples(
        &mut self,
        at: At<'_>,
        source: &Batch,
        fan: &mut Fan,
        tree: &Tree,
        join: &SpanJoin,
    ) -> Flow {
        for &(column, var) in &join.binds {
            fan.batch
                .fill(var)
                .extend(fan.cells.iter().map(|&position| tree.tuple(position)[column]));
        }
        fan.gather(source, self.carry(at), None);
        self.next(at, &mut fan.batch, None)
    }
}

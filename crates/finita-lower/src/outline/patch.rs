//! Brings an outline up to date by reading only the clauses that an edit has replaced.

use std::sync::Arc;

use finita_syntax::ast::{Item, Node};
use finita_syntax::{Parse, TextRange, TextSize};
use rustc_hash::FxHashMap;

use super::{Outline, Reader, Setting, Summary};
use crate::surface::Clause;
use crate::{FileId, Span};

/// What an outline was read from, unless it has queries from elsewhere. That has no part in what it
/// means, so all are equal.
#[derive(Clone, Default)]
pub(super) struct Memory(pub(super) Option<(FileId, Parse, Arc<Setting>)>);

impl Outline {
    /// The [`outline`](super::outline) of `program` with the same pragmas and no queries, if it is
    /// [an edit](Parse::edited) of this one's that changes only plain clauses outside components.
    pub fn edited(&self, program: &Parse) -> Option<Outline> {
        let (file, earlier, setting) =
            self.memory.0.as_ref().filter(|_| self.findings.is_empty())?;
        let [old, new] =
            earlier.difference(program).filter(|_| program.preprocessor_lines().is_empty())?;
        let (gone, added) =
            (read(*file, setting, earlier, old)?, read(*file, setting, program, new)?);
        let first = self.summaries.partition_point(|it| it.statement < old.start());
        let (replaced, own) =
            (first..first + gone.clauses.len(), first..first + added.clauses.len());
        let names = |outline: &Outline| {
            let heads = outline.clauses.iter().flat_map(|clause| clause.heads());
            Vec::from_iter(heads.map(|(name, _)| name.to_owned()))
        };
        let (old_names, new_names) = (names(&gone), names(&added));

        let mut outline = Outline {
            memory: Memory(Some((*file, program.clone(), Arc::clone(setting)))),
            ..self.clone()
        };
        outline.shift(old.end(), new.end());
        outline.map.replace(replaced.clone(), added.map);
        outline.summaries.splice(replaced.clone(), added.summaries);
        outline.clauses.splice(replaced.clone(), added.clauses);
        if old_names == new_names {
            let mut ranks =
                self.clauses[replaced].iter().flat_map(|it| it.heads()).map(|head| head.1);
            own.for_each(|index| {
                outline.set_ranks(index, |_, _| ranks.next().expect("the heads are as many"))
            });
        } else {
            outline.rank_anew(old_names, new_names)?;
        }
        Some(outline)
    }

    /// Moves all that stood at or after `from` to stand likewise after `to`.
    fn shift(&mut self, from: TextSize, to: TextSize) {
        let Outline {
            map,
            transfers,
            infinite,
            constraints,
            keys,
            time_columns,
            theories,
            summaries,
            ..
        } = self;
        let constraints = constraints.iter_mut().chain(keys.iter_mut().map(|key| &mut key.0));
        let words = (infinite.iter_mut())
            .chain(
                constraints.flat_map(|it| {
                    it.left.iter_mut().chain(&mut it.right).chain([&mut it.relation])
                }),
            )
            .chain(
                time_columns
                    .iter_mut()
                    .flat_map(|it| it.columns.iter_mut().chain([&mut it.relation])),
            )
            .chain(
                theories.iter_mut().flat_map(|it| it.relations.iter_mut().chain(&mut it.varying)),
            );
        let spans = map.spans_mut().chain(transfers.iter_mut().map(|it| &mut it.span));
        let moved = |span: &mut Span| span.range = span.range - from + to;
        spans
            .chain(words.map(|it| &mut it.span))
            .filter(|it| it.range.start() >= from)
            .for_each(moved);
        let later = summaries.iter_mut().filter(|it| it.statement >= from);
        later.for_each(|it| it.statement = it.statement - from + to);
    }

    /// Numbers the origins of the relations whose heads are `gone` or `added`, if they are all heads.
    fn rank_anew(&mut self, gone: Vec<String>, added: Vec<String>) -> Option<()> {
        let mut counts = FxHashMap::from_iter(gone.iter().chain(&added).map(|name| (&**name, 0)));
        for index in 0..self.clauses.len() {
            let clause = &self.clauses[index];
            if clause.heads().any(|(name, _)| counts.contains_key(name)) {
                (clause.dependency.is_none() && clause.theory.is_none()).then_some(())?;
                self.set_ranks(index, |name, rank| {
                    counts.get_mut(name).map_or(rank, |next| std::mem::replace(next, *next + 1))
                });
            }
        }
        for (name, count) in counts {
            let [gone, added] =
                [&gone, &added].map(|names| names.iter().filter(|it| *it == name).count() as u32);
            let before = self.ranks.insert(name.to_owned(), count).unwrap_or(0);
            // With no head left, only reading everything tells whether something else fills it.
            (count > 0 && count + gone == before + added).then_some(())?;
            self.filled.insert(name.to_owned());
        }
        Some(())
    }

    /// Gives each head of a clause the `rank` that follows from its relation and its present one.
    fn set_ranks(&mut self, index: usize, mut rank: impl FnMut(&str, u32) -> u32) {
        let mut clause = Clause::clone(&self.clauses[index]);
        clause
            .heads
            .iter_mut()
            .for_each(|head| head.rank = rank(&head.atom.relation.text, head.rank));
        if clause != *self.clauses[index] {
            self.summaries[index] = Summary::new(&clause, self.summaries[index].statement);
            self.clauses[index] = Arc::new(clause);
        }
    }
}

/// The statements in `range`, unless they do anything but add clauses.
fn read(file: FileId, setting: &Setting, program: &Parse, range: TextRange) -> Option<Outline> {
    let mut reader = Reader::new(file, setting.clone());
    for node in program.statements_in(range) {
        let item = Item::cast(node).filter(|item| matches!(item, Item::Clause(_)))?;
        reader.statement = item.range().start();
        if reader.item(&item).is_none() {
            reader.doubt(&item);
        }
    }
    let is_plain = reader.outline.findings.is_empty()
        && reader.first_time.is_none()
        && reader.declarations == Default::default();
    is_plain.then_some(reader.outline)
}

impl PartialEq for Memory {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Memory {}

impl std::fmt::Debug for Memory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Memory").finish_non_exhaustive()
    }
}

//! Decides which of a round's candidates enter a relation, and in what form.
//!
//! Where their order could matter they are taken in the order of their values, so that neither
//! plans nor threads show in the result.

use std::collections::hash_map::Entry;
use std::sync::atomic::Ordering::Relaxed;

use finita_ir::{Kind, Lattice, Policy};
use rayon::slice::ParallelSliceMut;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Run;
use super::keys::order;
use crate::storage::{Mode, Relation};
use crate::{Cell, Fault, Rows};

type Key = SmallVec<[Cell; 4]>;

/// The way into one relation.
pub(super) struct Gate<'a> {
    kinds: &'a [Kind],
    run: &'a Run<'a>,
    rule: Rule<'a>,
}

enum Rule<'a> {
    Open,
    /// The columns of each key, and its values that are taken.
    Choose(Vec<(&'a [usize], FxHashSet<Key>)>),
    /// So many last columns are numbered.
    Number(usize),
    /// The values in the lattices, by those of the other columns.
    Join(&'a [Lattice], FxHashMap<Key, Key>),
    Unite(Partition),
}

/// The rows that enter, and the earlier ones that they replace.
pub(super) struct Passage {
    pub(super) entering: Rows,
    pub(super) leaving: Rows,
}

/// A union-find that relabels the smaller class, so a member changes class at most log n times.
#[derive(Default)]
struct Partition {
    /// Each member's place in the lists.
    places: FxHashMap<Cell, u32>,
    members: Vec<Cell>,
    /// The member that stands for each one's class.
    classes: Vec<u32>,
    /// Links the members of a class into a ring.
    next: Vec<u32>,
    /// For a member that stands for a class, how many it has.
    sizes: Vec<u32>,
}

impl<'a> Gate<'a> {
    pub(super) fn new(policy: &'a Policy, kinds: &'a [Kind], run: &'a Run<'a>) -> Self {
        let rule = if policy.links_classes {
            Rule::Unite(Partition::default())
        } else if policy.counters > 0 {
            Rule::Number(policy.counters)
        } else if !policy.lattices.is_empty() {
            Rule::Join(&policy.lattices, FxHashMap::default())
        } else if !policy.choices.is_empty() {
            Rule::Choose(
                policy.choices.iter().map(|key| (&key[..], FxHashSet::default())).collect(),
            )
        } else {
            Rule::Open
        };
        Gate { kinds, run, rule }
    }

    /// None if the candidates enter as they are.
    pub(super) fn admit(&mut self, candidates: &Relation) -> Result<Option<Passage>, Fault> {
        let Gate { kinds, run, .. } = *self;
        let (mut entering, mut leaving) =
            (Rows::new(candidates.arity()), Rows::new(candidates.arity()));
        match &mut self.rule {
            Rule::Open => return Ok(None),
            Rule::Unite(partition) => partition.unite_all(candidates, &mut entering),
            Rule::Choose(keys) => {
                let is_free = |keys: &[(&[usize], FxHashSet<Key>)], row: &[Cell]| {
                    keys.iter().all(|(columns, taken)| !taken.contains(&key(row, columns)))
                };
                for row in ascending(candidates, kinds, run, |row| is_free(keys, row)).iter() {
                    if is_free(keys, row) {
                        keys.iter_mut()
                            .for_each(|(columns, taken)| _ = taken.insert(key(row, columns)));
                        entering.push(row);
                    }
                }
            }
            Rule::Number(counters) => {
                entering = ascending(candidates, kinds, run, |_| true);
                for row in entering.cells_mut().chunks_mut(kinds.len()) {
                    let next = || run.interner.number(run.counter.fetch_add(1, Relaxed) as i64);
                    row[kinds.len() - *counters..].fill_with(next);
                }
            }
            Rule::Join(lattices, values) => {
                let (rows, width) =
                    (ascending(candidates, kinds, run, |_| true), kinds.len() - lattices.len());
                for group in Vec::from_iter(rows.iter()).chunk_by(|a, b| a[..width] == b[..width]) {
                    let (key, first) = group[0].split_at(width);
                    let old = values.get(key).cloned();
                    let mut new = old.clone().unwrap_or_else(|| first.into());
                    for row in &group[usize::from(old.is_none())..] {
                        join(&mut new, &row[width..], lattices, run)?;
                    }
                    if old.as_ref() != Some(&new) {
                        old.inspect(|old| leaving.push(&[key, old].concat()));
                        entering.push(&[key, &new].concat());
                        values.insert(key.into(), new);
                    }
                }
            }
        }
        Ok(Some(Passage { entering, leaving }))
    }

    /// Notes that `rows` have been subsumed, so that their keys can be chosen again.
    pub(super) fn release(&mut self, rows: &Relation) {
        if let Rule::Choose(keys) = &mut self.rule {
            rows.for_each_row(|row| {
                keys.iter_mut().for_each(|(columns, taken)| _ = taken.remove(&key(row, columns)))
            });
        }
    }

    /// The rows of the finished relation, unless they are those that it has.
    pub(super) fn finish(self) -> Option<Rows> {
        let Rule::Unite(partition) = self.rule else { return None };
        let mut links = Rows::new(2);
        (0..partition.members.len()).for_each(|member| links.push(&partition.link(member)));
        Some(links)
    }
}

impl Partition {
    /// Unites the classes of each pair, and adds the `links` that are new.
    fn unite_all(&mut self, pairs: &Relation, links: &mut Rows) {
        let (known, mut moved) = (self.members.len(), Vec::new());
        pairs.for_each_row(|pair| {
            let mut classes = [pair[0], pair[1]].map(|member| self.class(member));
            classes.sort_by_key(|&class| self.sizes[class]);
            let [smaller, larger] = classes;
            let mut member = smaller;
            if smaller == larger {
                return;
            }
            for _ in 0..self.sizes[smaller] {
                self.classes[member] = larger as u32;
                moved.extend((member < known).then_some(member));
                member = self.next[member] as usize;
            }
            self.sizes[larger] += self.sizes[smaller];
            self.next.swap(smaller, larger);
        });
        moved
            .into_iter()
            .chain(known..self.members.len())
            .for_each(|member| links.push(&self.link(member)));
    }

    fn class(&mut self, member: Cell) -> usize {
        match self.places.entry(member) {
            Entry::Occupied(place) => self.classes[*place.get() as usize] as usize,
            Entry::Vacant(vacant) => {
                let place = *vacant.insert(self.members.len() as u32);
                self.members.push(member);
                self.classes.push(place);
                self.next.push(place);
                self.sizes.push(1);
                place as usize
            }
        }
    }

    fn link(&self, member: usize) -> [Cell; 2] {
        [self.members[member], self.members[self.classes[member] as usize]]
    }
}

fn key(row: &[Cell], columns: &[usize]) -> Key {
    columns.iter().map(|&column| row[column]).collect()
}

/// The rows of `relation` that are `wanted`, in the order of their values.
fn ascending(
    relation: &Relation,
    kinds: &[Kind],
    run: &Run,
    wanted: impl Fn(&[Cell]) -> bool,
) -> Rows {
    let (mut found, mut sorted) = (Rows::new(relation.arity()), Rows::new(relation.arity()));
    relation.for_each_row(|row| {
        if wanted(row) {
            found.push(row);
        }
    });
    let mut rows: Vec<_> = found.iter().collect();
    let by_value = |a: &&[Cell], b: &&[Cell]| order(run, kinds.iter().copied(), a, b);
    match run.mode {
        Mode::Parallel => rows.par_sort_unstable_by(by_value),
        Mode::Serial => rows.sort_unstable_by(by_value),
    }
    rows.into_iter().for_each(|row| sorted.push(row));
    sorted
}

/// Raises each of `values` to its least upper bound with the one of `others`.
fn join(
    values: &mut [Cell],
    others: &[Cell],
    lattices: &[Lattice],
    run: &Run,
) -> Result<(), Fault> {
    for ((value, &other), lattice) in values.iter_mut().zip(others).zip(lattices) {
        if *value != other {
            let operands = [other, *value].map(|cell| run.interner.number_of(cell));
            *value = run.interner.number(run.library.call(
                lattice.join,
                operands.into_iter(),
                run.interner,
            )?);
        }
    }
    Ok(())
}

//! Rows by their values, which all processes agree on, and not by their cells.

use std::hash::BuildHasher;

use finita_engine::{Cell, Interner};
use finita_ir::{ConstructorId, Kind, TypeId};
use rustc_hash::{FxBuildHasher, FxHashMap};
use serde::{Deserialize, Serialize};

use crate::Error;
use crate::row::{Diff, Row, Time};
use crate::shared::Shared;

/// Hashes values. It remembers terms, so it serves one interner.
#[derive(Default)]
pub(crate) struct Digests(FxHashMap<Cell, u64>);

/// Some updates. A symbol or a term is the position of its entry, and any other value its bits.
#[derive(Default, Serialize, Deserialize)]
struct Packed {
    /// A term's parts come before it.
    entries: Vec<Entry>,
    words: Vec<i64>,
    /// Runs of rows that have one commit, round and diff, each after its length.
    runs: Vec<(usize, (u32, u32, Diff))>,
}

#[derive(Serialize, Deserialize)]
enum Entry {
    Symbol(Vec<u8>),
    Nil,
    Term(usize, Vec<i64>),
    /// A type of the members' kind, and the members.
    Set(usize, Vec<i64>),
}

struct Packer<'a> {
    shared: &'a Shared,
    packed: Packed,
    symbols: FxHashMap<Cell, i64>,
    terms: FxHashMap<Cell, i64>,
}

impl Digests {
    pub(crate) fn row(&mut self, kinds: &[Kind], cells: &[Cell], interner: &Interner) -> u64 {
        combine(0, kinds.iter().zip(cells).map(|(&kind, &cell)| self.value(kind, cell, interner)))
    }

    pub(crate) fn value(&mut self, kind: Kind, cell: Cell, interner: &Interner) -> u64 {
        if kind == Kind::Symbol {
            return mix(FxBuildHasher.hash_one(interner.symbol_of(cell)));
        } else if kind != Kind::Term {
            return mix(interner.number_of(cell) as u64);
        }
        for term in interner.subterms(cell, |term| self.0.contains_key(&term)) {
            let head = interner.term_of(term).map_or(0, |it| it.0.index() as u64 + 1);
            let parts = interner.parts(term).map(|(kind, part)| self.value(kind, part, interner));
            let digest = combine(head, parts);
            self.0.insert(term, digest);
        }
        self.0[&cell]
    }
}

fn combine(start: u64, parts: impl Iterator<Item = u64>) -> u64 {
    parts.fold(mix(start), |digest, part| mix(digest ^ part))
}

/// The last step of SplitMix64, after which each bit depends on all.
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}

/// `updates`, whose rows are of these `kinds`, as bytes.
pub(crate) fn pack<T: Time>(
    updates: &[(Row, T, Diff)],
    kinds: &[Kind],
    shared: &Shared,
) -> Vec<u8> {
    let (packed, symbols, terms) = Default::default();
    let mut packer = Packer { shared, packed, symbols, terms };
    for run in updates.chunk_by(|a, b| (a.1, a.2) == (b.1, b.2)) {
        let (epoch, round) = run[0].1.parts();
        packer.packed.runs.push((run.len(), (epoch, round, run[0].2)));
        for (&kind, &cell) in run.iter().flat_map(|it| kinds.iter().zip(it.0.cells(kinds.len()))) {
            let word = packer.word(kind, cell);
            packer.packed.words.push(word);
        }
    }
    postcard::to_allocvec(&packer.packed).expect("memory takes any bytes")
}

/// The updates that [`pack`] made `bytes` of. If it did not, the dataflow ends.
pub(crate) fn unpack<T: Time>(
    bytes: &[u8],
    kinds: &[Kind],
    shared: &Shared,
) -> Vec<(Row, T, Diff)> {
    decode(bytes, kinds, shared).unwrap_or_else(|| {
        shared.end(Err(Error::Cluster("another process has sent damaged rows".into())));
        Vec::new()
    })
}

fn decode<T: Time>(bytes: &[u8], kinds: &[Kind], shared: &Shared) -> Option<Vec<(Row, T, Diff)>> {
    let Packed { entries, words, runs } = postcard::from_bytes(bytes).ok()?;
    let (interner, types, mut known) = (&*shared.interner, &*shared.types, Vec::new());
    let cells = |kinds: &mut dyn Iterator<Item = Kind>, words: &[i64], known: &[Cell]| {
        let cell = |(kind, &word): (Kind, &i64)| match kind {
            Kind::Symbol | Kind::Term => known.get(word as usize).copied(),
            Kind::Number | Kind::Unsigned | Kind::Float | Kind::Time(_) | _ => {
                Some(interner.number(word))
            }
        };
        kinds.zip(words).map(cell).collect::<Option<smallvec::SmallVec<[Cell; 8]>>>()
    };
    for entry in entries {
        known.push(match entry {
            Entry::Symbol(text) => interner.symbol(&text),
            Entry::Nil => Interner::NIL,
            Entry::Term(index, words) => {
                let id = ConstructorId::new(index);
                let mut kinds = types[id].fields.iter().map(|field| types[field.ty].kind);
                interner.term(id, &cells(&mut kinds, &words, &known)?)
            }
            Entry::Set(ty, words) => {
                let kind = types[TypeId::new(ty)].kind;
                interner.set(kind, &mut cells(&mut std::iter::repeat(kind), &words, &known)?)
            }
        });
    }
    let (mut updates, mut rest) = (Vec::new(), &words[..]);
    for (length, (epoch, round, diff)) in runs {
        for _ in 0..length {
            let row = cells(&mut kinds.iter().copied(), rest.split_off(..kinds.len())?, &known)?;
            updates.push((Row::of(&row), T::at(epoch, round), diff));
        }
    }
    Some(updates)
}

impl Packer<'_> {
    fn word(&mut self, kind: Kind, cell: Cell) -> i64 {
        let (interner, entries) = (&*self.shared.interner, &mut self.packed.entries);
        if kind == Kind::Symbol {
            return *self.symbols.entry(cell).or_insert_with(|| {
                entries.push(Entry::Symbol(interner.symbol_of(cell).to_vec()));
                entries.len() as i64 - 1
            });
        } else if kind != Kind::Term {
            return interner.number_of(cell);
        }
        for term in interner.subterms(cell, |term| self.terms.contains_key(&term)) {
            let words = interner.parts(term).map(|(kind, part)| self.word(kind, part)).collect();
            let entry = match (interner.term_of(term), interner.set_of(term)) {
                (Some((constructor, _)), _) => Entry::Term(constructor.index(), words),
                (_, Some((kind, _))) => {
                    let ty = self.shared.types.iter().position(|(_, ty)| ty.kind == kind);
                    Entry::Set(ty.unwrap_or_default(), words)
                }
                (None, None) => Entry::Nil,
            };
            self.terms.insert(term, self.packed.entries.len() as i64);
            self.packed.entries.push(entry);
        }
        self.terms[&cell]
    }
}

#[cfg(test)]
mod tests {
    use finita_ir::{Column, Shape, Types, Value};

    use super::*;
    use crate::row::Round;

    #[test]
    fn rows_mean_the_same_in_a_process_that_numbers_values_otherwise() {
        let mut types = Types::default();
        let list = types.add("list", Kind::Term, Shape::Record(ConstructorId::new(0)));
        let fields = Column::numbered([TypeId::SYMBOL, list]);
        let pair = types.add_constructor(None, list, fields);
        let [here, there] = [0, 1].map(|_| Shared::new(&types, Default::default()));
        there.interner.encode(&Value::set(["z", "y", "b"]));

        let cons = |tail, name: &str| Value::Term(pair, [name.into(), tail].into());
        let short = ["a", "b", "a"].into_iter().fold(Value::Nil, cons);
        let values = [short, Value::set(["b", "a"]), "a".into(), (-1_i64 << 40).into(), 0.5.into()];
        let kinds = values.each_ref().map(Value::kind);
        let row = |side: &Shared| values.each_ref().map(|it| side.interner.encode(it));
        let updates = |side| [1, 1, -2].map(|diff| (Row::of(&row(side)), Round::at(3, 4), diff));
        let arrived = unpack::<Round>(&pack(&updates(&here), &kinds, &here), &kinds, &there);
        assert_eq!(arrived, updates(&there));
        assert_ne!(row(&here), row(&there));
        let digest = |side: &Shared| Digests::default().row(&kinds, &row(side), &side.interner);
        assert_eq!(digest(&here), digest(&there));

        let a = here.interner.symbol(b"a");
        let deep = (0..100_000).fold(Interner::NIL, |tail, _| here.interner.term(pair, &[a, tail]));
        let bytes = pack(&[(Row::of(&[deep]), 0_u32, 1)], &[Kind::Term], &here);
        let arrived = unpack::<u32>(&bytes, &[Kind::Term], &there)[0].0.cells(1)[0];
        let digest =
            |side: &Shared, cell| Digests::default().value(Kind::Term, cell, &side.interner);
        assert_eq!(digest(&here, deep), digest(&there, arrived));
    }
}

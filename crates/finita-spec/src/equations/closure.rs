//! Congruence closure, after Downey, Sethi and Tarjan, "Variations on the Common Subexpression
//! Problem", for letters of one argument.

use finita_engine::{Cell, Interner};
use indexmap::IndexSet;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::terms::{Alphabet, Letter};

/// The terms in `equations`, and `term` itself, that they make equal to `term`.
pub(super) fn congruent(
    term: Cell,
    equations: &[(Cell, Cell)],
    alphabet: &Alphabet,
    interner: &Interner,
) -> Vec<Cell> {
    let mut terms = IndexSet::from([term]);
    let mut node = |term| terms.insert_full(term).0;
    let mut pending: Vec<_> =
        equations.iter().map(|&(left, right)| (node(left), node(right))).collect();
    // For each class, a term that wraps one of its members in each letter.
    let mut wrappers: Vec<FxHashMap<Letter, usize>> = Vec::new();
    let mut outer = 0;
    while let Some(&next) = terms.get_index(outer) {
        if let (letter, Some(inner)) = alphabet.peel(next, interner) {
            let inner = terms.insert_full(inner).0;
            wrappers.resize_with(terms.len(), FxHashMap::default);
            wrappers[inner].insert(letter, outer);
        }
        outer += 1;
    }
    wrappers.resize_with(terms.len(), FxHashMap::default);

    let mut classes = UnionFind::<usize>::new(terms.len());
    while let Some((left, right)) = pending.pop() {
        let (left, right) = (classes.find_mut(left), classes.find_mut(right));
        if !classes.union(left, right) {
            continue;
        }
        let mut tables = [left, right].map(|class| std::mem::take(&mut wrappers[class]));
        tables.sort_by_key(FxHashMap::len);
        let [smaller, mut larger] = tables;
        for (letter, wrapper) in smaller {
            pending.extend(larger.insert(letter, wrapper).map(|other| (wrapper, other)));
        }
        wrappers[classes.find_mut(left)] = larger;
    }
    let members = terms.into_iter().enumerate().filter(|each| classes.equiv(each.0, 0));
    members.map(|each| each.1).collect()
}

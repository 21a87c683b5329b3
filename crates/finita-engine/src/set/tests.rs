//! Every form of set against `BTreeSet`, on seeded random cells.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::Cell;

/// Cells of a random size and density, sometimes in two clusters or at the top of the range.
fn random_cells(rng: &mut Rng) -> Vec<Cell> {
    let len = [0, 1, 5, 9, 40, 300, 6000][rng.usize(..7)];
    let spread = [8, 200, 5000, 1 << 20, 1 << 30][rng.usize(..5)];
    let bases = [0, 0, 100, 4000, Cell::MAX - spread + 1];
    let bases = [bases[rng.usize(..5)], bases[rng.usize(..5)]];
    (0..len).map(|_| bases[usize::from(rng.u8(..8) == 0)] + rng.u32(..spread)).collect()
}

/// A set and its contents, built in one of the ways that lead to different forms.
fn random_set(rng: &mut Rng) -> (Set, BTreeSet<Cell>) {
    let (mut set, mut space) = (Set::default(), Workspace::default());
    let mut expected = BTreeSet::new();
    let piled = rng.bool();
    for _ in 0..rng.usize(1..4) {
        let cells = random_cells(rng);
        for chunk in cells.chunks([1, 3, 100, 10_000][rng.usize(..4)]) {
            let mut new: Vec<_> =
                chunk.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
            new.retain(|&cell| expected.insert(cell) || piled);
            match new[..] {
                [] => {}
                [cell] if piled => set.pile_one(cell, &mut space),
                _ if piled => set.pile(Set::from(View::Sorted(&new)).view(), &mut space),
                _ => set.insert(Set::from(View::Sorted(&new)).view()),
            }
        }
    }
    set.settle(&mut space);
    (set, expected)
}

#[track_caller]
fn check(set: View<'_>, expected: impl IntoIterator<Item = Cell>) {
    let mut cells = Vec::new();
    set.append_to(&mut cells);
    let mut visited = Vec::new();
    set.for_each(|cell| visited.push(cell));
    assert_eq!(cells, visited);
    assert_eq!(set.len(), cells.len());
    visited.clear();
    set.for_each_at((0..cells.len()).step_by(7), |cell| visited.push(cell));
    assert!(visited.iter().eq(cells.iter().step_by(7)));
    if matches!(set, View::Hashed(_)) {
        cells.sort_unstable();
    } else {
        assert_eq!(set.ends(), cells.first().map(|&first| [first, cells[cells.len() - 1]]));
    }
    assert_eq!(cells, expected.into_iter().collect::<Vec<_>>());
    assert!(cells.iter().all(|&cell| set.contains(cell) && cell <= set.upper_bound()));
}

#[track_caller]
fn check_result(
    operation: impl FnOnce(&mut Arena) -> Option<u32>,
    expected: impl Iterator<Item = Cell>,
) {
    let mut arena = Arena::default();
    let set = operation(&mut arena).map(|set| arena.get(set));
    assert!(set.is_none_or(|set| !set.is_empty()));
    check(set.unwrap_or(View::EMPTY), expected);
}

#[test]
fn operations_agree_with_a_plain_set() {
    let mut forms = [0; 3];
    for seed in 0..120 {
        let rng = &mut Rng::with_seed(seed);
        let ((mut left, a), (right, b)) = (random_set(rng), random_set(rng));
        let (l, r) = (left.view(), right.view());
        forms[match l {
            View::Sorted(_) => 0,
            View::Bits(_) => 1,
            View::Hashed(_) => 2,
        }] += 1;
        check(l, a.iter().copied());
        check_result(|arena| arena.intersection(l, r), a.intersection(&b).copied());
        check_result(|arena| arena.difference(l, r), a.difference(&b).copied());
        let mut union = Union::default();
        [l, r, l].into_iter().for_each(|set| union.add(set));
        check_result(|arena| union.finish(arena), a.union(&b).copied());

        let (low, high) = (rng.u32(..5000), rng.u32(..6000));
        let within = a.iter().copied().filter(|cell| (low..=high).contains(cell));
        check_result(|arena| arena.within(l, low..=high), within);

        let (mut arena, mut pieces) = (Arena::default(), Vec::new());
        for part in 0..3 {
            if let Some(piece) = arena.piece(l, part, 3) {
                arena.get(piece).append_to(&mut pieces);
            }
        }
        pieces.sort_unstable();
        assert!(pieces.iter().eq(&a));

        let mut grown = right.clone();
        if let Some(new) = arena.difference(l, r) {
            grown.insert(arena.get(new));
        }
        check(grown.view(), a.union(&b).copied());
        left.seal();
        check(left.view(), a);
    }
    assert!(forms.iter().all(|&count| count >= 2), "each form is tried: {forms:?}");
}

#[test]
fn lanes_give_back_their_sets_by_masks_and_whole() {
    let (mut sources, mut copies) = (Lanes::default(), Lanes::default());
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let cells = [0..=70, 1000..=3000, 5..=400_000][seed as usize % 3].clone();
        let mut random = |_| {
            let len = [0, 1, 20, 300][rng.usize(..4)];
            BTreeSet::from_iter((0..len).map(|_| rng.u32(cells.clone())))
        };
        let sets = Vec::from_iter((0..[LANES, 37][seed as usize % 2]).map(&mut random));
        sources.reset(cells.clone());
        for (lane, set) in sets.iter().enumerate() {
            let sorted = Vec::from_iter(set.iter().copied());
            sources.put_set(lane, Set::from(View::Sorted(&sorted)).view());
        }
        sources.turn();

        copies.reset(cells);
        sources.for_each_mask(|cell, mask| {
            let mut expected = Mask::default();
            let lanes = (0..sets.len()).filter(|&lane| sets[lane].contains(&cell));
            lanes.for_each(|lane| unite(&mut expected, mask_of(lane)));
            assert_eq!(mask, expected, "seed {seed}, cell {cell}");
            copies.put_mask(cell, mask);
        });
        copies.turn();
        for (lane, set) in sets.into_iter().enumerate() {
            check_result(|arena| copies.set(lane, arena), set.into_iter());
        }
    }
}

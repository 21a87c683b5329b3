//! A finished binary relation as a graph with its cycles contracted, for many searches at once.

use std::ops::RangeInclusive;

use super::Table;
use crate::Cell;
use crate::set::{Lanes, Mask, View, mask_of, unite};

/// The strongly connected components, numbered so that every edge leads to an earlier one.
pub(crate) struct Condensation {
    lowest: Cell,
    /// The component of each cell from `lowest` on.
    components: Vec<u32>,
    members: Lists,
    successors: Lists,
}

/// Lists of numbers, end to end.
struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

/// One thread's buffers for [`Condensation::sweep`]. Between sweeps they hold only zeros.
#[derive(Default)]
pub(crate) struct Front {
    /// For each component, the searches that have arrived.
    masks: Vec<Mask>,
    /// A bit for each component where any has.
    reached: Vec<u64>,
}

impl Condensation {
    /// None unless the table's keys are single cells, and those and its values are dense.
    pub(super) fn new(table: &Table) -> Option<Self> {
        let tuples = Some(table.tuples()).filter(|&it| table.width() == 1 && it < 1 << 28)?;
        let ends = |group| {
            let ([low, high], key) = (table.set(group).ends()?, table.key(group)[0]);
            Some([low.min(key), high.max(key)])
        };
        let [lowest, highest] = table
            .ids()
            .map(ends)
            .reduce(|a, b| a.zip(b).map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]))??;
        let nodes = Some((highest - lowest) as usize + 1).filter(|&it| it <= 8 * tuples + 4096)?;

        let mut group_of = vec![Table::MISSING; nodes];
        table.ids().for_each(|group| group_of[(table.key(group)[0] - lowest) as usize] = group);
        let mut edges = Lists::new();
        for group in group_of {
            table.set(group).for_each(|cell| edges.items.push(cell - lowest));
            edges.close();
        }
        let (components, members) = components(&edges);
        let (mut successors, mut last_source) = (Lists::new(), vec![u32::MAX; members.len()]);
        for own in 0..members.len() as u32 {
            last_source[own as usize] = own;
            let ends = members.get(own).iter().flat_map(|&node| edges.get(node));
            let ends = ends.map(|&node| components[node as usize]);
            successors.items.extend(
                ends.filter(|&it| std::mem::replace(&mut last_source[it as usize], own) != own),
            );
            successors.close();
        }
        Some(Condensation { lowest, components, members, successors })
    }

    /// Leaves in each lane what can be reached from its set of `starts`, and those of that set
    /// that lie among the graph's cells.
    pub(crate) fn sweep<'s>(
        &self,
        starts: impl Iterator<Item = View<'s>>,
        front: &mut Front,
        lanes: &mut Lanes,
    ) {
        let count = self.members.len();
        if front.masks.len() < count {
            *front =
                Front { masks: vec![Mask::default(); count], reached: vec![0; count.div_ceil(64)] };
        }
        for (lane, start) in starts.enumerate() {
            start.for_each(|cell| {
                let component = self.components.get(cell.wrapping_sub(self.lowest) as usize);
                component.into_iter().for_each(|&it| front.arrive(it, mask_of(lane)));
            });
        }
        lanes.reset(self.cells());
        for word in (0..count.div_ceil(64)).rev() {
            while let Some(bit) = front.reached[word].checked_ilog2() {
                front.reached[word] ^= 1 << bit;
                let component = word as u32 * 64 + bit;
                let mask = std::mem::take(&mut front.masks[component as usize]);
                self.members
                    .get(component)
                    .iter()
                    .for_each(|node| lanes.put_mask(node + self.lowest, mask));
                self.successors.get(component).iter().for_each(|&next| front.arrive(next, mask));
            }
        }
        lanes.turn();
    }

    fn cells(&self) -> RangeInclusive<Cell> {
        self.lowest..=self.lowest + (self.components.len() - 1) as Cell
    }
}

impl Front {
    #[inline(always)]
    fn arrive(&mut self, component: u32, mask: Mask) {
        unite(&mut self.masks[component as usize], mask);
        self.reached[component as usize / 64] |= 1 << (component % 64);
    }
}

impl Lists {
    fn new() -> Self {
        Lists { starts: vec![0], items: Vec::new() }
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn get(&self, list: u32) -> &[u32] {
        &self.items[self.starts[list as usize] as usize..self.starts[list as usize + 1] as usize]
    }

    /// Makes a list of the items that are in none yet.
    fn close(&mut self) {
        self.starts.push(self.items.len() as u32);
    }
}

/// Each node's component and each component's nodes, by Tarjan's algorithm. It has a stack of its
/// own, since a path may be millions of edges long.
fn components(edges: &Lists) -> (Vec<u32>, Lists) {
    const NONE: u32 = u32::MAX;
    let (mut components, mut members) = (vec![NONE; edges.len()], Lists::new());
    // Nodes that are in no component yet, and for each the least place among them that it reaches.
    let (mut open, mut least) = (Vec::new(), vec![NONE; edges.len()]);
    let mut path = Vec::new();
    for root in 0..edges.len() as u32 {
        let mut entering = (least[root as usize] == NONE).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                least[node as usize] = open.len() as u32;
                path.push((node, open.len() as u32, edges.get(node)));
                open.push(node);
            }
            let Some((node, place, rest)) = path.last_mut() else { break };
            let Some(&next) = rest.first() else {
                if least[*node as usize] == *place {
                    for member in open.drain(*place as usize..) {
                        components[member as usize] = members.len() as u32;
                        members.items.push(member);
                    }
                    members.close();
                }
                path.pop();
                continue;
            };
            if least[next as usize] == NONE {
                entering = Some(next);
                continue;
            } else if components[next as usize] == NONE {
                least[*node as usize] = least[*node as usize].min(least[next as usize]);
            }
            *rest = &rest[1..];
        }
    }
    (components, members)
}

//! Places a graph in layers, after Sugiyama, in time close to its size.
//!
//! Nodes stand in the even layers. An edge has a point in each layer that it crosses, so at least
//! one, and its label stands beside the middle one. Parts that no edge joins are placed one by one
//! and then set in rows.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use petgraph::visit::DfsPostOrder;

const GAP: f64 = 18.0;
const LAYER_GAP: f64 = 18.0;
const MARGIN: f64 = 24.0;
const ROW_WIDTH: f64 = 1200.0;
const SWEEPS: usize = 12;
/// A picture with more points than this would be of no use to anyone.
const MOST_POINTS: usize = 500_000;

/// The room that something takes around its centre.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    pub(super) left: f64,
    pub(super) right: f64,
    pub(super) height: f64,
}

#[derive(Default)]
pub(super) struct Layout {
    /// The nodes, in the order given, and then the points of the edges.
    pub(super) points: Vec<Point>,
    /// For each edge, the indices of its points from the top down, its nodes included.
    pub(super) routes: Vec<Vec<usize>>,
    pub(super) width: f64,
    pub(super) height: f64,
}

#[derive(Default)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
    /// The height of its layer.
    pub(super) band: f64,
    /// Its neighbours in the layer above, and in the layer below.
    pub(super) neighbours: [Vec<usize>; 2],
    extent: Extent,
    layer: usize,
    part: usize,
}

/// An edge has two different nodes, and the extent of its label.
pub(super) fn layout(nodes: &[Extent], edges: &[(usize, usize, Extent)]) -> Option<Layout> {
    let mut parts = UnionFind::new(nodes.len());
    edges.iter().for_each(|&(from, to, _)| _ = parts.union(from, to));
    let mut layout = Layout::default();
    for ((&extent, layer), part) in
        nodes.iter().zip(layers(nodes.len(), edges)).zip(parts.into_labeling())
    {
        layout.points.push(Point { extent, layer, part, ..Point::default() });
    }
    for &(from, to, label) in edges {
        layout.add_route(from, to, label);
        (layout.points.len() <= MOST_POINTS).then_some(())?;
    }

    let mut members = vec![Vec::new(); nodes.len()];
    layout.points.iter().enumerate().for_each(|(index, point)| members[point.part].push(index));
    members.retain(|part| !part.is_empty());
    members.sort_unstable_by_key(|part| part[0]);
    let (mut left, mut top) = (MARGIN, MARGIN);
    for part in members {
        let (width, height) = layout.place(&part);
        if left > MARGIN && left + width > ROW_WIDTH {
            (left, top) = (MARGIN, layout.height + MARGIN);
        }
        for index in part {
            layout.points[index].x += left;
            layout.points[index].y += top;
        }
        left += width + 2.0 * MARGIN;
        layout.width = layout.width.max(left - MARGIN);
        layout.height = layout.height.max(top + height + MARGIN);
    }
    Some(layout)
}

/// The layer of each node. The edges that close a cycle in a depth-first search run upwards.
fn layers(count: usize, edges: &[(usize, usize, Extent)]) -> Vec<usize> {
    let mut graph = DiGraph::<(), (), usize>::default();
    (0..count).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges.iter().map(|&(from, to, _)| (from, to)));
    let (mut search, mut order) = (DfsPostOrder::empty(&graph), Vec::new());
    for root in graph.node_indices() {
        search.move_to(root);
        order.extend(std::iter::from_fn(|| search.next(&graph)).map(NodeIndex::index));
    }
    let mut finished = vec![0; count];
    order.iter().enumerate().for_each(|(time, &node)| finished[node] = time);
    let (mut below, mut above) = (vec![Vec::new(); count], vec![0; count]);
    for &(from, to, _) in edges {
        let (upper, lower) = if finished[from] > finished[to] { (from, to) } else { (to, from) };
        below[upper].push(lower);
        above[lower] += 1;
    }

    let mut layers = vec![0; count];
    for &node in order.iter().rev() {
        below[node].iter().for_each(|&lower| layers[lower] = layers[lower].max(layers[node] + 2));
    }
    // A node sinks if that shortens more edges than it lengthens.
    for &node in order.iter().filter(|&&node| below[node].len() > above[node]) {
        layers[node] = below[node].iter().map(|&lower| layers[lower] - 2).min().unwrap_or(0);
    }
    layers
}

impl Layout {
    fn add_route(&mut self, from: usize, to: usize, label: Extent) {
        let mut ends = [from, to];
        ends.sort_by_key(|&node| self.points[node].layer);
        let (crossed, part) =
            (self.points[ends[0]].layer + 1..self.points[ends[1]].layer, self.points[from].part);
        let middle = crossed.start + crossed.len() / 2;
        let mut route = vec![ends[0]];
        for layer in crossed {
            let extent = if layer == middle { label } else { Extent::default() };
            route.push(self.points.len());
            self.points.push(Point { extent, layer, part, ..Point::default() });
        }
        route.push(ends[1]);
        for &[upper, lower] in route.array_windows() {
            self.points[lower].neighbours[0].push(upper);
            self.points[upper].neighbours[1].push(lower);
        }
        self.routes.push(route);
    }

    /// Places one part with its top left corner at the origin, and gives its width and height.
    fn place(&mut self, part: &[usize]) -> (f64, f64) {
        let mut rows: Vec<Vec<usize>> = Vec::new();
        for &index in part {
            let layer = self.points[index].layer;
            rows.resize(rows.len().max(layer + 1), Vec::new());
            rows[layer].push(index);
        }
        rows.retain(|row| !row.is_empty());
        rows.iter_mut().for_each(|row| self.align(row, &[], false));
        // The first sweeps choose the order in each row, and the others only straighten the edges.
        for sweep in 0..SWEEPS {
            rows.iter_mut().for_each(|row| self.align(row, &[0], true));
            if sweep + 1 < SWEEPS {
                rows.iter_mut().rev().for_each(|row| self.align(row, &[1], true));
            }
        }
        for _ in 0..SWEEPS {
            rows.iter_mut().rev().for_each(|row| self.align(row, &[0, 1], false));
            rows.iter_mut().for_each(|row| self.align(row, &[0, 1], false));
        }

        let points = part.iter().map(|&index| &self.points[index]);
        let left = points.map(|point| point.x - point.extent.left).fold(f64::MAX, f64::min);
        let (mut width, mut top) = (0.0_f64, 0.0);
        for row in &rows {
            let band =
                row.iter().map(|&index| self.points[index].extent.height).fold(0.0, f64::max);
            let mut run = 0.0_f64;
            for &index in row {
                let (x, below) = (self.points[index].x, &self.points[index].neighbours[1]);
                run = below.iter().fold(run, |run, &each| run.max((self.points[each].x - x).abs()));
                let point = &mut self.points[index];
                (point.x, point.y, point.band) = (x - left, top + band / 2.0, band);
                width = width.max(point.x + point.extent.right);
            }
            // Edges that run far sideways need more room to stay apart.
            top += band + LAYER_GAP + (run / 4.0).min(4.0 * LAYER_GAP);
        }
        (width, top - LAYER_GAP)
    }

    /// Moves each point of `row` as near to the mean of its neighbours on `sides` as the others
    /// allow: by least squares, pooling the runs that would overlap.
    fn align(&mut self, row: &mut [usize], sides: &[usize], may_reorder: bool) {
        let wish = |&index: &usize| {
            let point = &self.points[index];
            let neighbours = sides.iter().flat_map(|&side| &point.neighbours[side]);
            let (sum, count) = neighbours
                .fold((0.0, 0.0), |(sum, count), &each| (sum + self.points[each].x, count + 1.0));
            (if count == 0.0 { point.x } else { sum / count }, index)
        };
        let mut wishes: Vec<_> = row.iter().map(wish).collect();
        if may_reorder {
            wishes.sort_by(|one, other| one.0.total_cmp(&other.0));
        }
        // Each run has the sum of the shifts that its points wish for, and their number.
        let (mut runs, mut packed) = (Vec::<(f64, usize)>::new(), 0.0);
        for (slot, (wish, index)) in row.iter_mut().zip(wishes) {
            let point = &mut self.points[index];
            (*slot, point.x) = (index, packed + point.extent.left);
            packed = point.x + point.extent.right + GAP;
            let mut run = (wish - point.x, 1);
            while let Some(last) = runs.pop_if(|last| last.0 / last.1 as f64 > run.0 / run.1 as f64)
            {
                run = (run.0 + last.0, run.1 + last.1);
            }
            runs.push(run);
        }
        let shifts = runs
            .into_iter()
            .flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count));
        row.iter().zip(shifts).for_each(|(&index, shift)| self.points[index].x += shift);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_overlaps_or_leaves_the_picture() {
        for seed in 0..100 {
            let mut random = fastrand::Rng::with_seed(seed);
            let count = random.usize(1..20);
            let extent = |random: &mut fastrand::Rng| {
                let [left, right, height] = [0; 3].map(|_| f64::from(random.u8(1..)));
                Extent { left, right, height }
            };
            let nodes: Vec<_> = (0..count).map(|_| extent(&mut random)).collect();
            let edges = (0..count)
                .map(|_| (random.usize(..count), random.usize(..count), extent(&mut random)));
            let edges: Vec<_> = edges.filter(|(from, to, _)| from != to).collect();
            let Layout { points, routes, width, height } = layout(&nodes, &edges).unwrap();

            let corners = |Point { x, y, extent, .. }: &Point| {
                [
                    x - extent.left,
                    y - extent.height / 2.0,
                    x + extent.right,
                    y + extent.height / 2.0,
                ]
            };
            for (index, one) in points.iter().map(corners).enumerate() {
                assert!(
                    one[0] > 0.0 && one[1] > 0.0 && one[2] < width && one[3] < height,
                    "{seed}"
                );
                let is_apart = |other: [f64; 4]| {
                    (0..2).any(|axis| one[axis + 2] < other[axis] || other[axis + 2] < one[axis])
                };
                assert!(points[..index].iter().map(corners).all(is_apart), "{seed}");
            }
            assert!(
                routes
                    .iter()
                    .all(|route| route.len() > 2 && route.is_sorted_by_key(|&each| points[each].y))
            );
        }
    }
}

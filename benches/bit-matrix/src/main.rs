//! `bit-matrix PROGRAM -F FACTS -j THREADS` runs loops that were written for the program of that
//! file name, on a graph with small node numbers, and prints the size as `.printsize` does.

#![expect(clippy::print_stdout, reason = "this is a command")]

mod matrix;

use std::path::Path;

use anyhow::{Context, Result, bail};
use rayon::prelude::*;

use matrix::{Matrix, or_into};

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [program, "-F", folder, "-j", threads] =
        Vec::from_iter(arguments.iter().map(String::as_str))[..]
    else {
        bail!("usage: bit-matrix PROGRAM -F FACTS -j THREADS");
    };
    rayon::ThreadPoolBuilder::new().num_threads(threads.parse()?).build_global()?;
    let text = std::fs::read_to_string(Path::new(folder).join("edge.facts"))?;
    let edge = |line: &str| {
        let (from, to) = line.split_once('\t').context("an edge has two fields")?;
        Ok([from.parse()?, to.parse()?])
    };
    let edges: Vec<[usize; 2]> = text.lines().map(edge).collect::<Result<_>>()?;
    match Path::new(program).file_stem().and_then(|stem| stem.to_str()) {
        Some("closure") => println!("path\t{}", closure(&edges)),
        Some("same_generation") => println!("peer\t{}", same_generation(&edges)),
        _ => bail!("{program} has no loops of its own"),
    }
    Ok(())
}

/// Ors the row of each edge's end into that of its start, until nothing changes. Each thread has a
/// band of the columns.
fn closure(edges: &[[usize; 2]]) -> usize {
    let nodes = nodes(edges);
    let width = nodes.div_ceil(rayon::current_num_threads()).max(1);
    let band = |first: usize| {
        let mut paths = Matrix::new(nodes, width);
        let own = edges.iter().filter(|[_, to]| (first..first + width).contains(to));
        own.for_each(|&[from, to]| paths.set(from, to - first));
        saturate(&mut paths, |paths| {
            edges.iter().rev().for_each(|&[from, to]| paths.or_row(from, to));
        })
    };
    (0..nodes).into_par_iter().step_by(width).map(band).sum()
}

/// With E for the edges, a round adds Eᵀ·P·E to the peers P. Since P is symmetric, that is two
/// products with Eᵀ and a transposition between them.
fn same_generation(edges: &[[usize; 2]]) -> usize {
    let nodes = nodes(edges);
    let (mut parents, mut children) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
    for &[from, to] in edges {
        parents[to].push(from);
        children[from].push(to);
    }
    let [mut peers, mut half, mut turned] = [(); 3].map(|()| Matrix::new(nodes, nodes));
    for siblings in &children {
        for &a in siblings {
            siblings.iter().filter(|&&b| a != b).for_each(|&b| peers.set(a, b));
        }
    }
    let add_product = |target: &mut Matrix, source: &Matrix| {
        target.par_rows_mut().zip(&parents).for_each(|(row, parents)| {
            parents.iter().for_each(|&parent| or_into(row, source.row(parent)));
        });
    };
    saturate(&mut peers, |peers| {
        add_product(&mut half, peers);
        half.transpose_into(&mut turned);
        add_product(peers, &turned);
    })
}

/// Repeats `round` until it sets no more bits, and gives their number.
fn saturate(matrix: &mut Matrix, mut round: impl FnMut(&mut Matrix)) -> usize {
    let mut size = matrix.count();
    loop {
        round(matrix);
        let before = std::mem::replace(&mut size, matrix.count());
        if size == before {
            return size;
        }
    }
}

fn nodes(edges: &[[usize; 2]]) -> usize {
    edges.as_flattened().iter().max().map_or(0, |greatest| greatest + 1)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    type Pairs = BTreeSet<[usize; 2]>;

    fn fixpoint(mut known: Pairs, step: impl Fn([usize; 2]) -> Vec<[usize; 2]>) -> usize {
        let mut open = Vec::from_iter(known.clone());
        while let Some(pair) = open.pop() {
            open.extend(step(pair).into_iter().filter(|&new| known.insert(new)));
        }
        known.len()
    }

    #[test]
    fn the_loops_agree_with_the_rules() {
        for seed in 0..20 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let nodes = rng.usize(1..150);
            let edges =
                Vec::from_iter((0..nodes * 3 / 2).map(|_| [0; 2].map(|_| rng.usize(..nodes))));
            let after = |node| edges.iter().filter(move |edge| edge[0] == node).map(|edge| edge[1]);
            let below = |[a, b]: [usize; 2]| -> Vec<_> {
                after(a).flat_map(|x| after(b).map(move |y| [x, y])).collect()
            };
            let paths = fixpoint(edges.iter().copied().collect(), |[a, b]| {
                after(b).map(|c| [a, c]).collect()
            });
            let siblings = (0..nodes).flat_map(|node| below([node, node])).filter(|[x, y]| x != y);
            let peers = fixpoint(siblings.collect(), below);
            assert_eq!([closure(&edges), same_generation(&edges)], [paths, peers], "seed {seed}");
        }
    }
}

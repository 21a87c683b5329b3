//! Seeded inputs for the programs in `benches/programs`, for a checkout with no real data beside it.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use fastrand::Rng;

use super::workload::{Workload, own_program};

type Rows = BTreeSet<Vec<u32>>;
type Facts = Vec<(&'static str, Rows)>;

/// Writes the inputs under `scratch`.
pub(super) fn all(scratch: &Path) -> Result<Vec<Workload>> {
    let rng = &mut Rng::with_seed(1);
    let inputs = [
        ("closure", "random", vec![("edge", random(rng, 12_000, &[4_000, 4_000]))]),
        ("closure", "grid", vec![("edge", grid(rng, 120))]),
        ("same_generation", "random", vec![("edge", random(rng, 6_000, &[3_000, 3_000]))]),
        ("cliques", "communities", vec![("edge", communities(rng))]),
        ("alias", "functions", assignments(rng)),
        ("ontology", "taxonomy", taxonomy(rng)),
        ("distances", "grid", vec![("edge", grid(rng, 70))]),
    ];
    let write = |(program, input, relations): (&str, &str, Facts)| {
        let name = format!("{program}/{input}");
        let facts = scratch.join("facts").join(&name);
        std::fs::create_dir_all(&facts)?;
        for (relation, rows) in relations {
            let line =
                |row: &Vec<u32>| row.iter().map(u32::to_string).collect::<Vec<_>>().join("\t");
            let text: String = rows.iter().map(|row| line(row) + "\n").collect();
            std::fs::write(facts.join(format!("{relation}.facts")), text)?;
        }
        Ok(Workload::new(name, own_program(program), facts))
    };
    inputs.into_iter().map(write).collect()
}

/// About `count` rows, each column uniform below its bound.
fn random(rng: &mut Rng, count: u32, bounds: &[u32]) -> Rows {
    (0..count).map(|_| bounds.iter().map(|&bound| rng.u32(..bound)).collect()).collect()
}

/// Streets that lead east and south, of which two in five are missing.
pub(super) fn grid(rng: &mut Rng, side: u32) -> Rows {
    let east = (0..side * side).filter(|node| (node + 1) % side != 0).map(|n| vec![n, n + 1]);
    let south = (0..side * (side - 1)).map(|node| vec![node, node + side]);
    east.chain(south).filter(|_| rng.u8(..5) < 3).collect()
}

/// Groups of a hundred in which half of all pairs are friends, each pair listed once.
fn communities(rng: &mut Rng) -> Rows {
    let pairs = (0..4_000).flat_map(|a| (a + 1..(a / 100 + 1) * 100).map(move |b| vec![a, b]));
    pairs.filter(|_| rng.bool()).collect()
}

/// Variables that are assigned to their neighbours, as inside a function, and now and then afar.
fn assignments(rng: &mut Rng) -> Facts {
    const VARIABLES: u32 = 30_000;
    let assign = (0..VARIABLES * 2 / 3).map(|_| {
        let from = rng.u32(..VARIABLES);
        let near = from / 50 * 50 + rng.u32(..50);
        vec![from, if rng.u8(..20) == 0 { rng.u32(..VARIABLES) } else { near }]
    });
    let dereference = (0..VARIABLES).step_by(4).map(|pointer| vec![pointer, pointer + 1]);
    vec![("assign", assign.collect()), ("dereference", dereference.collect())]
}

/// A tree of named classes, and unnamed ones that are defined from them.
fn taxonomy(rng: &mut Rng) -> Facts {
    const NAMED: u32 = 30_000;
    const DEFINED: u32 = 3_000;
    const ROLES: u32 = 30;
    let (both, some) = (NAMED..NAMED + DEFINED, NAMED + DEFINED..NAMED + 2 * DEFINED);
    let mut axiom: Rows = (1..NAMED).map(|class| vec![class, rng.u32(class / 3..class)]).collect();
    axiom.extend(some.clone().map(|class| vec![rng.u32(100..NAMED), class]));
    let both_rows = both.clone().map(|class| vec![class, rng.u32(..500), rng.u32(some.clone())]);
    let both_rows = both_rows.collect();
    let some_rows = some.clone().map(|class| vec![class, rng.u32(..ROLES), rng.u32(..3_000)]);
    vec![
        ("named", (0..NAMED).map(|class| vec![class]).collect()),
        ("on_left", both.chain(some.clone()).map(|class| vec![class]).collect()),
        ("axiom", axiom),
        ("both", both_rows),
        ("some", some_rows.collect()),
        (
            "sub_role",
            (0..ROLES).flat_map(|role| [vec![role, role], vec![role, role / 4]]).collect(),
        ),
    ]
}

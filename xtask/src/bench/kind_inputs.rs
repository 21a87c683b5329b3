//! Seeded inputs for the programs in `benches/kinds`.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};
use std::path::Path;

use anyhow::Result;
use fastrand::Rng;

use super::generated::grid;
use super::workload::Workload;

type Generator = fn(&mut Rng, &mut Facts);

const KINDS: [(&str, Generator); 8] = [
    ("wide_rows", orders),
    ("strings", words),
    ("records", calls),
    ("subsumption", tolls),
    ("non_linear", streets),
    ("pointers", statements),
    ("tiny_rounds", chain),
    ("skew", payments),
];

/// The text of each relation's file.
#[derive(Default)]
struct Facts(BTreeMap<&'static str, String>);

/// Writes under `scratch` the inputs of the workloads whose names are `wanted`.
pub(super) fn write(scratch: &Path, wanted: impl Fn(&str) -> bool) -> Result<Vec<Workload>> {
    let mut workloads = Vec::new();
    for (kind, generate) in KINDS {
        let name = format!("kinds/{kind}");
        if !wanted(&name) {
            continue;
        }
        let (mut texts, facts) = (Facts::default(), scratch.join("facts").join(&name));
        generate(&mut Rng::with_seed(1), &mut texts);
        std::fs::create_dir_all(&facts)?;
        for (relation, text) in texts.0 {
            std::fs::write(facts.join(format!("{relation}.facts")), text)?;
        }
        let program = crate::root().join(format!("benches/{name}.dl"));
        workloads.push(Workload::new(name, program, facts));
    }
    Ok(workloads)
}

impl Facts {
    fn add(&mut self, relation: &'static str, row: &[impl Display]) {
        let text = self.0.entry(relation).or_default();
        for (at, field) in row.iter().enumerate() {
            _ = write!(text, "{field}{}", if at + 1 == row.len() { '\n' } else { '\t' });
        }
    }
}

/// Half a million orders of one to seven lines.
fn orders(rng: &mut Rng, facts: &mut Facts) {
    const CUSTOMERS: i32 = 50_000;
    const SUPPLIERS: i32 = 5_000;
    for id in 0..CUSTOMERS {
        let (nation, segment, balance) = (rng.i32(0..25), rng.i32(0..5), rng.i32(-999..9999));
        facts.add("customer", &[format!("{id}\tCustomer {id}\t{nation}\t{segment}\t{balance}")]);
    }
    (0..SUPPLIERS).for_each(|id| facts.add("supplier", &[id, rng.i32(0..25)]));
    for id in 0..10 * CUSTOMERS {
        let [customer, day, priority, clerk, total] =
            [CUSTOMERS, 2400, 5, 1000, 500_000].map(|bound| rng.i32(0..bound));
        facts.add("order", &[id, customer, day, priority, clerk, total]);
        for _ in 0..rng.u8(1..=7) {
            let [part, supplier, quantity, price, discount, took, allowed] =
                [100_000, SUPPLIERS, 50, 100_000, 11, 60, 120].map(|bound| rng.i32(0..bound));
            let row = [id, part, supplier, quantity, price, discount, day + took, day + allowed];
            facts.add("line", &row);
        }
    }
}

/// Words of three to five syllables.
fn words(rng: &mut Rng, facts: &mut Facts) {
    for _ in 0..300_000 {
        let length = rng.usize(3..=5);
        let letters = [&b"bdfgklmnprstv"[..], b"aeiou"].into_iter().cycle().take(2 * length);
        let word: String = letters.map(|it| char::from(it[rng.usize(..it.len())])).collect();
        facts.add("word", &[word]);
    }
}

/// Methods of ten variables, in modules of fifty. Each calls up to three later ones.
fn calls(rng: &mut Rng, facts: &mut Facts) {
    const METHODS: u32 = 24_000;
    for method in 0..METHODS {
        let first = 10 * method;
        if method % 50 < 3 {
            facts.add("entry", &[method]);
        }
        facts.add("parameter", &[method, first]);
        facts.add("returned", &[method, first + 9]);
        facts.add("allocate", &[method, first + rng.u32(1..5), method]);
        for _ in 0..6 {
            let from = rng.u32(0..9);
            facts.add("move", &[first + from, first + rng.u32(from + 1..10)]);
        }
        for site in 3 * method + 1..=3 * method + 3 {
            let callee = method + rng.u32(1..12);
            if callee / 50 == method / 50 {
                facts.add("call", &[method, site, callee]);
            }
            facts.add("argument", &[site, first + rng.u32(1..5)]);
            facts.add("result", &[site, first + rng.u32(5..9)]);
        }
    }
}

/// A full grid of two-way roads.
fn tolls(rng: &mut Rng, facts: &mut Facts) {
    const SIDE: u32 = 100;
    for node in 0..SIDE * SIDE {
        let east = ((node + 1) % SIDE != 0).then_some(node + 1);
        for other in east.into_iter().chain(Some(node + SIDE).filter(|&it| it < SIDE * SIDE)) {
            let toll = rng.u32(10..30);
            facts.add("road", &[node, other, toll]);
            facts.add("road", &[other, node, toll]);
        }
    }
    (0..40).for_each(|_| facts.add("depot", &[rng.u32(..SIDE * SIDE)]));
}

fn streets(rng: &mut Rng, facts: &mut Facts) {
    grid(rng, 110).iter().for_each(|row| facts.add("edge", row));
}

/// Statements that mostly relate variables of one function.
fn statements(rng: &mut Rng, facts: &mut Facts) {
    const VARIABLES: u32 = 200_000;
    let counts = [("address", 50_000), ("assign", 110_000), ("load", 24_000), ("store", 24_000)];
    for (relation, count) in counts {
        for _ in 0..count {
            let a = rng.u32(..VARIABLES);
            let reach = if rng.u8(..10) == 0 { 2000 } else { 100 };
            facts.add(relation, &[a, a / reach * reach + rng.u32(..reach)]);
        }
    }
}

fn chain(rng: &mut Rng, facts: &mut Facts) {
    for node in 0..1_000_000 {
        facts.add("next", &[node, node + 1]);
        if rng.u8(..10) == 0 {
            facts.add("wraps", &[node]);
        }
    }
}

/// Accounts with random numbers of 31 bits. The nth takes part in about 1/n of the payments.
fn payments(rng: &mut Rng, facts: &mut Facts) {
    let accounts = Vec::from_iter((0..200_000).map(|_| rng.u32(..1 << 31)));
    let mut pick = || accounts[(accounts.len() as f64).powf(rng.f64()) as usize - 1];
    (0..300_000).for_each(|_| facts.add("pays", &[pick(), pick()]));
}

//! Finds the programs and inputs to measure.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::{Bench, generated};

/// The number of rows of each relation that a program prints.
pub(super) type Sizes = BTreeMap<String, u64>;

pub(super) struct Workload {
    /// `program/facts`
    pub(super) name: String,
    pub(super) program: PathBuf,
    pub(super) facts: PathBuf,
    /// The right answer, if it is known.
    pub(super) sizes: Option<Sizes>,
}

/// Real workloads if they are at hand, and otherwise generated ones.
pub(super) fn all(bench: &Bench) -> Result<Vec<Workload>> {
    let Some(folder) = real_folder(bench) else { return generated::all(&bench.scratch()) };
    // Every engine can run those for which `benches/programs` has a program of the same name.
    listed(&folder, |program| own_program(program).exists())
}

/// The real workload of this `program`, if it is at hand.
pub(super) fn listed_as(bench: &Bench, program: &str) -> Result<Option<Workload>> {
    real_folder(bench).map_or(Ok(None), |folder| Ok(listed(&folder, |each| each == program)?.pop()))
}

fn real_folder(bench: &Bench) -> Option<PathBuf> {
    let beside = Some(crate::root().join("../shared/workloads")).filter(|folder| folder.is_dir());
    bench.options.workloads.clone().or(beside).filter(|_| !bench.options.generated)
}

/// The copy of a program that `benches/` holds.
pub(super) fn own_program(name: &str) -> PathBuf {
    crate::root().join(format!("benches/programs/{name}.dl"))
}

/// Reads pairs such as `path=12` or `path⇥12`.
pub(super) fn parse_sizes<'a>(pairs: impl Iterator<Item = &'a str>) -> Result<Sizes> {
    let parse = |pair: &str| {
        let (name, size) = pair.split_once(['=', '\t'])?;
        Some((name.to_owned(), size.parse().ok()?))
    };
    pairs.map(|pair| parse(pair).with_context(|| format!("{pair:?} is not a size"))).collect()
}

/// The rows of `expected.tsv` whose programs are `wanted`.
fn listed(folder: &Path, wanted: impl Fn(&str) -> bool) -> Result<Vec<Workload>> {
    let path = folder.join("expected.tsv");
    let table = std::fs::read_to_string(&path).with_context(|| path.display().to_string())?;
    let mut workloads = Vec::new();
    for line in table.lines().skip(1) {
        let fields = <[&str; 3]>::try_from(line.split('\t').collect::<Vec<_>>()).ok();
        let [program, facts, sizes] =
            fields.with_context(|| format!("{}: {line:?} needs three fields", path.display()))?;
        if wanted(program) {
            workloads.push(Workload {
                name: format!("{program}/{facts}"),
                program: folder.join(format!("programs/{program}.dl")),
                facts: folder.join("facts").join(facts),
                sizes: Some(parse_sizes(sizes.split(' '))?),
            });
        }
    }
    Ok(workloads)
}

//! Finds the programs and inputs to measure.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::read::MultiGzDecoder;

use super::{Bench, generated};

/// The number of rows of each relation that a program prints.
pub(super) type Sizes = BTreeMap<String, u64>;

#[derive(Clone)]
pub(super) struct Workload {
    /// `program/facts`
    pub(super) name: String,
    pub(super) program: PathBuf,
    pub(super) facts: PathBuf,
    /// The right answer, if it is known.
    pub(super) sizes: Option<Sizes>,
    /// What Finita and Soufflé are told when they read the program.
    pub(super) flags: &'static [&'static str],
    /// If it writes files and prints no sizes, where each engine gets a folder for them.
    pub(super) outputs: Option<PathBuf>,
}

impl Workload {
    pub(super) fn new(name: String, program: PathBuf, facts: PathBuf) -> Self {
        Workload { name, program, facts, sizes: None, flags: &[], outputs: None }
    }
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

/// Doop on minijava, if it is among the checkouts. Its facts are unpacked the first time.
pub(super) fn doop(bench: &Bench) -> Result<Option<Workload>> {
    const SIZES: &str = "VarPointsTo=511397 InstanceFieldPointsTo=354511 Assign=31754 \
        CallGraphEdge=13136 ArrayIndexPointsTo=5636 Reachable=2875 StaticFieldPointsTo=705";
    let Some(checkout) = bench.checkout("ddlog") else { return Ok(None) };
    let (folder, facts) = (checkout.join("test/souffle0"), bench.scratch().join("facts/minijava"));
    if !facts.exists() {
        let unpacked = tempfile::tempdir_in(bench.scratch())?;
        for entry in std::fs::read_dir(&folder)? {
            let (path, name) = entry.map(|it| (it.path(), it.file_name()))?;
            let name = name.to_string_lossy();
            if let Some(plain) = name.strip_suffix(".gz").filter(|it| it.ends_with(".facts")) {
                let mut text = MultiGzDecoder::new(File::open(path)?);
                std::io::copy(&mut text, &mut File::create(unpacked.path().join(plain))?)?;
            } else if name.ends_with(".facts") {
                std::fs::copy(path, unpacked.path().join(&*name))?;
            }
        }
        std::fs::create_dir_all(bench.scratch().join("facts"))?;
        std::fs::rename(unpacked.keep(), &facts)?;
    }
    Ok(Some(Workload {
        sizes: Some(parse_sizes(SIZES.split(' '))?),
        flags: &["--legacy", "-w"],
        outputs: Some(bench.scratch().join("minijava")),
        ..Workload::new("doop/minijava".into(), folder.join("self-contained.dl"), facts)
    }))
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
            let (name, program) = (format!("{program}/{facts}"), format!("programs/{program}.dl"));
            let workload =
                Workload::new(name, folder.join(program), folder.join("facts").join(facts));
            workloads.push(Workload { sizes: Some(parse_sizes(sizes.split(' '))?), ..workload });
        }
    }
    Ok(workloads)
}

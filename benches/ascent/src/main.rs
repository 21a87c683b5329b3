//! `ascent-peer PROGRAM -F FACTS -j THREADS` runs Ascent's version of the program of that file name
//! and prints sizes as `.printsize` does. One thread means Ascent's serial macro.

mod programs;

use std::collections::{BTreeSet, HashMap};
use std::error::Error;
use std::path::{Path, PathBuf};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let [program, "-F", folder, "-j", threads] = arguments[..] else {
        return Err("usage: ascent-peer PROGRAM -F FACTS -j THREADS".into());
    };
    let threads = threads.parse()?;
    ascent::rayon::ThreadPoolBuilder::new().num_threads(threads).build_global()?;
    let run = match Path::new(program).file_stem().and_then(|stem| stem.to_str()) {
        Some("alias") => programs::alias::run,
        Some("cliques") => programs::cliques::run,
        Some("closure") => programs::closure::run,
        Some("distances") => programs::distances::run,
        Some("ontology") => programs::ontology::run,
        Some("same_generation") => programs::same_generation::run,
        _ => return Err(format!("{program} has not been written for Ascent").into()),
    };
    run(&mut Facts { folder: folder.into(), ids: HashMap::new() }, threads > 1)
}

/// A folder of facts. No program computes with an input value, so each is read as a dense id.
struct Facts {
    folder: PathBuf,
    ids: HashMap<String, u32>,
}

impl Facts {
    /// The distinct rows of `relation`, since Ascent takes its input for a set.
    fn read<const N: usize>(&mut self, relation: &str) -> Result<BTreeSet<[u32; N]>> {
        let text = std::fs::read_to_string(self.folder.join(format!("{relation}.facts")))?;
        let row = |line: &str| {
            let row: Vec<_> = line.split('\t').map(|field| self.id(field)).collect();
            row.try_into().map_err(|_| format!("{relation}: {line:?} needs {N} fields").into())
        };
        text.lines().map(row).collect()
    }

    fn id(&mut self, field: &str) -> u32 {
        self.ids.get(field).copied().unwrap_or_else(|| {
            let id = self.ids.len() as u32;
            self.ids.insert(field.to_owned(), id);
            id
        })
    }
}

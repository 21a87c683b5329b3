//! `finita watch`: a run, and another whenever a file that it read has changed.

use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant, SystemTime};

use finita_engine::Control;
use finita_io::Inputs;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::reuse::Store;
use super::{Outputs, Session};
use crate::arguments::Run;
use crate::console::{self, Level};
use crate::executable;
use crate::failure::{Failure, SIGNALLED};
use crate::source::Source;

/// How often the files are looked at. That works on any file system, and a program has few.
const TICK: Duration = Duration::from_millis(100);

/// A file's size and last change, unless it is missing.
type Stamp = Option<(u64, Option<SystemTime>)>;

#[derive(Default)]
struct Watched(BTreeMap<PathBuf, Stamp>);

pub(crate) fn watch(arguments: &Run) -> Result<(), Failure> {
    if arguments.program == Path::new("-")
        || arguments.cost
        || arguments.driver.executable.is_some()
        || arguments.engines.is_dataflow()?
    {
        let text = "`watch` needs a file, and takes no `--cost`, `-o` or dataflow engine";
        return Err(Failure::usage(text));
    }
    let (signal, mut kept) = (Arc::new(AtomicUsize::new(0)), Store::default());
    for number in [SIGINT, SIGTERM] {
        signal_hook::flag::register_usize(number, Arc::clone(&signal), number as usize)?;
    }
    let is_stopped = || signal.load(Relaxed) != 0;
    while !is_stopped() {
        let (started, mut watched) = (Instant::now(), Watched::default());
        watched.add([arguments.program.clone()]);
        let outcome = Source::open(&arguments.program, &arguments.queries, &arguments.dialect)
            .and_then(|source| source.at(&arguments.settings.times))
            .and_then(|source| {
                watched.add(executable::files());
                let outcome = run(arguments, &source, &mut kept, &mut watched);
                source.close();
                outcome
            });
        executable::forget_files();
        let summary = outcome.map_err(Failure::report).unwrap_or_else(|_| "no result".into());
        if !is_stopped() {
            let seconds = started.elapsed().as_secs_f64();
            console::tell(&console::message(
                Level::Note,
                format!("{summary} in {seconds:.2} s; waiting for a change"),
                None,
            ));
        }
        // A file that is still being written gets a tick to settle.
        let mut has_changed = false;
        while !is_stopped() {
            std::thread::sleep(TICK);
            match watched.update() {
                false if has_changed => break,
                is_new => has_changed |= is_new,
            }
        }
    }
    Err(Failure { text: String::new(), exit_code: SIGNALLED + signal.load(Relaxed) as u8 })
}

/// Runs what `kept` lacks, and says how much that was.
fn run(
    arguments: &Run,
    source: &Source,
    kept: &mut Store,
    watched: &mut Watched,
) -> Result<String, Failure> {
    let (settings, started) = (&arguments.settings, Instant::now());
    // The mistake may be that a file to include is not there yet.
    let home = Path::new(".").join(arguments.program.parent().unwrap_or(Path::new("")));
    let folders = || [home].into_iter().chain(arguments.dialect.include_dirs.clone());
    let lacks_file = source.diagnostics(false).iter().any(|it| it.code == finita_db::Code::Include);
    watched.add(folders().filter(|_| lacks_file));
    source.compile(!settings.no_warn)?;
    let program = &*source.compiler.optimised_program().ok_or_else(|| source.rejected())?;
    let (facts, control) =
        (source.folder(&arguments.facts.fact_dir, "fact-dir"), Control::default());
    let inputs = Inputs::new(&program.schema, facts, &control);
    watched.add(program.inputs.iter().filter_map(|input| inputs.file(input)));
    let plan = kept.plan(program, |input| {
        inputs.file(input).map(|path| (watched.0.get(&path).copied(), path))
    });

    let mut session = Session::new(source, &plan.program, settings, started)?;
    session.warn_of_runaway();
    let folder = source.folder(&arguments.output_dir, "output-dir");
    let outputs = Outputs::plan(program, [facts, folder], &arguments.answers)?;
    let written = Vec::from_iter(outputs.files().into_iter().map(Path::to_owned));
    let mut specification =
        session.evaluate_with(facts, |evaluation| kept.supply(&plan, evaluation))?;
    kept.keep(&plan, specification.model());
    let outcome = session.write(outputs, &mut specification);
    drop(ManuallyDrop::into_inner(specification));
    // A program may write a file that it also reads.
    watched
        .0
        .iter_mut()
        .filter(|it| written.contains(it.0))
        .for_each(|(path, old)| *old = stamp(path));
    outcome.map(|()| format!("ran {} of {} strata", plan.strata.0, plan.strata.1))
}

impl Watched {
    fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        paths
            .into_iter()
            .for_each(|path| _ = self.0.entry(path).or_insert_with_key(|it| stamp(it)));
    }

    /// Says whether any has changed since the last look.
    fn update(&mut self) -> bool {
        let is_new =
            |(path, old): (&PathBuf, &mut Stamp)| std::mem::replace(old, stamp(path)) != *old;
        self.0.iter_mut().map(is_new).filter(|&it| it).count() > 0
    }
}

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().map(|found| (found.len(), found.modified().ok()))
}

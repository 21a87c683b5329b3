//! `finita run`: compile, then load, evaluate and write under a watchdog.

mod load;
mod memory;
mod outputs;
mod profile;
mod progress;
mod watchdog;
mod wording;

use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use finita_engine::{Engine, Options};
use finita_io::Staging;

use crate::arguments::Run;
use crate::console::{self, Level};
use crate::failure::Failure;
use crate::source::Source;
use outputs::Outputs;
use watchdog::Watchdog;
use wording::Wording;

pub(crate) fn run(arguments: &Run) -> Result<(), Failure> {
    let started = Instant::now();
    let source = Source::open(&arguments.program, &arguments.queries)?;
    let program = &*source.compile(!arguments.no_warn)?;
    let warn = |text: String| console::tell(if arguments.no_warn { "" } else { &text });
    if let Some(warning) = (!arguments.no_warn).then(|| source.compiler.runaway_warning()).flatten()
    {
        warn(source.compiler.render(&warning, console::colour()));
    }
    let wording = Wording { source: &source, program, arguments };

    let (watchdog, staging) = (Watchdog::new(arguments, started)?, Staging::default());
    let control = &*watchdog.control;
    let outputs = Outputs::plan(program, arguments)?;
    for path in outputs.overwritten() {
        let text = format!("several outputs go to {}, and only the last is kept", path.display());
        warn(console::message(Level::Warning, text, None));
    }
    let times = vec![("compiling", started.elapsed())];
    let mut phases = Phases { watchdog: &watchdog, staging: &staging, wording, times };
    let io_failure = |error| wording.io_failure(error, watchdog.reason());

    let mut options = Options::default();
    (options.wrap, options.max_tuples) = (arguments.wrap, arguments.max_tuples);
    (options.profile, options.control) = (arguments.profile, watchdog.control.clone());
    let loading = || load::load(program, arguments, Engine::new(program, options), control);
    let loaded = phases.run(Phase::Loading, loading).map_err(io_failure)?;
    for path in &loaded.missing {
        let text = format!("{} does not exist, and under -w counts as empty", path.display());
        console::tell(&console::message(Level::Note, text, None));
    }
    for warning in &loaded.warnings {
        warn(console::message(Level::Warning, warning, warning.help.as_deref()));
    }

    let model = phases.run(Phase::Evaluating, || loaded.engine.run());
    // The process ends next, and the system frees memory far faster than destructors do.
    let model =
        &*ManuallyDrop::new(model.map_err(|error| wording.failure(&error, watchdog.reason()))?);
    model.warnings().iter().for_each(|warning| warn(wording.warning(warning)));
    model.contradiction(program).map_or(Ok(()), |found| Err(wording.contradiction(&found)))?;

    phases.run(Phase::Writing, || outputs.write(model, &staging, control)).map_err(io_failure)?;
    if arguments.profile {
        console::tell(&profile::table(model, &source, &phases.times));
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Phase {
    Loading,
    Evaluating,
    Writing,
}

/// Runs each phase on the pool, and keeps the user informed meanwhile.
struct Phases<'a> {
    watchdog: &'a Watchdog,
    staging: &'a Staging,
    wording: Wording<'a>,
    times: Vec<(&'static str, Duration)>,
}

impl Phases<'_> {
    /// The result of `work`. If that is stopped and does not end, this ends the process.
    fn run<T: Send>(&mut self, phase: Phase, work: impl FnOnce() -> T + Send) -> T {
        let Phases { watchdog, staging, wording, .. } = *self;
        let (started, mut line) = (Instant::now(), progress::Line::default());
        let name = phase.name();
        let result = watchdog.watch(work, |is_hopeless| {
            let progress = matches!(phase, Phase::Evaluating).then(|| watchdog.control.progress());
            if is_hopeless {
                line.wipe();
                staging.discard();
                let failure = wording.stopped(watchdog.reason(), progress.and_then(|now| now.rule));
                std::process::exit(failure.report().into());
            }
            // Results may be going to the same terminal, and the line would cut into them.
            if !matches!(phase, Phase::Writing) {
                let describe = |now| progress::describe(now, &wording.program.schema);
                line.update(watchdog.elapsed(), || progress.map_or(name.to_owned(), describe));
            }
        });
        self.times.push((name, started.elapsed()));
        result
    }
}

impl Phase {
    fn name(self) -> &'static str {
        match self {
            Phase::Loading => "loading",
            Phase::Evaluating => "evaluating",
            Phase::Writing => "writing",
        }
    }
}

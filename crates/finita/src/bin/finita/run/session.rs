//! The phases of any command that evaluates a program, each under the watchdog.

use std::mem::ManuallyDrop;
use std::path::Path;
use std::time::{Duration, Instant};

use finita_engine::{Cell, Functors, Options};
use finita_io::Staging;
use finita_ir::{Kind, Output, Program, RelationId, Sink};
use finita_spec::{Evaluation, Show, Specification};

use super::watchdog::Watchdog;
use super::wording::Wording;
use super::{Outputs, cost, functors, load, profile, progress};
use crate::arguments::{Answers, Settings};
use crate::console::{self, Level};
use crate::failure::Failure;
use crate::source::Source;

/// A result that is never freed: the process ends next, and the system frees memory far faster
/// than destructors do.
pub(crate) type Kept<'a> = ManuallyDrop<Specification<'a>>;

/// Runs each phase on the pool, and keeps the user informed meanwhile.
pub(crate) struct Session<'a> {
    watchdog: Watchdog,
    pub(super) wording: Wording<'a>,
    times: Vec<(Phase, Duration)>,
    functors: Functors,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Compiling,
    Loading,
    Evaluating,
    Writing,
    /// For changes, or for another process.
    Waiting,
}

impl<'a> Session<'a> {
    /// A session for `program`, which comes from `source`. The command began at `started`.
    pub(crate) fn new(
        source: &'a Source,
        program: &'a Program,
        settings: &'a Settings,
        started: Instant,
    ) -> Result<Self, Failure> {
        Ok(Session {
            watchdog: Watchdog::new(settings, started)?,
            wording: Wording { source, program, settings },
            functors: functors::load(source, program, &settings.libraries)?,
            times: vec![(Phase::Compiling, started.elapsed())],
        })
    }

    pub(crate) fn warn(&self, text: &str) {
        let Wording { source, settings, .. } = self.wording;
        let is_silent = settings.no_warn || source.compiler.pragmas().get("no-warn").is_some();
        console::tell(if is_silent { "" } else { text });
    }

    pub(crate) fn warn_of_runaway(&self) {
        let compiler = &self.wording.source.compiler;
        if !self.wording.settings.no_warn
            && let Some(warning) = compiler.runaway_warning()
        {
            self.warn(&compiler.render(&warning, console::colour()));
        }
    }

    pub(crate) fn options(&self) -> Options {
        let (mut options, settings) = (Options::default(), self.wording.settings);
        (options.wrap, options.max_tuples) = (settings.wrap, settings.max_tuples);
        (options.profile, options.control) = (settings.profile, self.watchdog.control.clone());
        options.functors = self.functors.clone();
        options
    }

    /// Loads the inputs from `folder`, and evaluates the program.
    pub(crate) fn evaluate(&mut self, folder: &Path) -> Result<Kept<'a>, Failure> {
        self.evaluate_with(folder, |_| ())
    }

    /// The same, with any rows that `supply` adds.
    pub(super) fn evaluate_with(
        &mut self,
        folder: &Path,
        supply: impl FnOnce(&mut Evaluation) + Send,
    ) -> Result<Kept<'a>, Failure> {
        let (Wording { program, settings, .. }, options) = (self.wording, self.options());
        let control = options.control.clone();
        let loading = || {
            let mut evaluation = Evaluation::new(program, options);
            supply(&mut evaluation);
            load::load(program, folder, settings, evaluation, &control)
        };
        let loaded = self.phase(Phase::Loading, loading).map_err(|error| self.io_failure(error))?;
        self.remark(&loaded.notes);
        self.finish_from(loaded.evaluation, folder)
    }

    pub(super) fn remark(&self, notes: &load::Notes) {
        for path in &notes.missing {
            let text = format!("{} does not exist, and under -w counts as empty", path.display());
            console::tell(&console::message(Level::Note, text, None));
        }
        for note in &notes.remarks.notes {
            self.warn(&console::message(Level::Note, note, None));
        }
        for (warning, help) in &notes.remarks.warnings {
            self.warn(&console::message(Level::Warning, warning, help.as_deref()));
        }
    }

    /// Fails if an output could not be written. The `folders` are those of inputs and outputs.
    pub(super) fn plan_outputs(
        &self,
        folders: [&'a Path; 2],
        answers: &Answers,
    ) -> Result<Outputs<'a>, Failure> {
        let outputs = Outputs::plan(self.wording.program, folders, answers)?;
        for path in outputs.overwritten() {
            let text =
                format!("several outputs go to {}, and only the last is kept", path.display());
            self.warn(&console::message(Level::Warning, text, None));
        }
        Ok(outputs)
    }

    /// The words for a failure of the dataflow engine, whose inputs are in `folder`.
    pub(super) fn dataflow_failure(
        &self,
        error: &finita_dataflow::Error,
        folder: &Path,
    ) -> Failure {
        self.wording.dataflow_failure(error, folder, self.watchdog.reason())
    }

    /// What a run on the inputs in `folder` is likely to cost.
    pub(crate) fn estimate(&mut self, folder: &Path) -> Result<cost::Estimates, Failure> {
        let (program, control) = (self.wording.program, self.watchdog.control.clone());
        let estimates = self.phase(Phase::Loading, || cost::estimate(program, folder, &control));
        estimates.map_err(|error| self.io_failure(error))
    }

    /// Runs `evaluation`, which has all its rows.
    pub(crate) fn finish<'e>(&mut self, evaluation: Evaluation<'e>) -> Result<Kept<'e>, Failure> {
        self.finish_from(evaluation, Path::new(""))
    }

    /// The same, for rows that were loaded from `folder`.
    fn finish_from<'e>(
        &mut self,
        evaluation: Evaluation<'e>,
        folder: &Path,
    ) -> Result<Kept<'e>, Failure> {
        let specification = match self.phase(Phase::Evaluating, || evaluation.run()) {
            Ok(specification) => ManuallyDrop::new(specification),
            Err(finita_spec::Error::Engine(finita_engine::Error::Contradiction(found))) => {
                return Err(self.wording.contradiction(&found, folder));
            }
            Err(error) => return Err(self.wording.failure(&error, self.watchdog.reason())),
        };
        let (model, wording) = (specification.model(), self.wording);
        model.warnings().iter().for_each(|warning| self.warn(&wording.warning(warning)));
        model
            .contradiction(wording.program)
            .map_or(Ok(()), |found| Err(wording.contradiction(&found, folder)))?;
        Ok(specification)
    }

    /// The result of `question`, which is told how values print.
    pub(crate) fn ask<T: Send>(
        &mut self,
        specification: &Specification,
        question: impl FnOnce(Show) -> Result<T, finita_spec::Error> + Send,
    ) -> Result<T, Failure> {
        let (types, control) = (&self.wording.program.schema.types, self.watchdog.control.clone());
        let show = |kind: Kind, cell: Cell| {
            finita_io::answer_text(types, specification.model().interner(), &control, kind, cell)
        };
        self.work(|| question(&show))
    }

    /// Works out every answer, and only then writes any.
    pub(crate) fn write(
        &mut self,
        mut outputs: Outputs,
        specification: &mut Specification,
    ) -> Result<(), Failure> {
        let control = self.watchdog.control.clone();
        self.work(|| outputs.list(specification))?;
        let specification = &*specification;
        self.ask(specification, |show| outputs.describe(specification, show))?;
        let staging = Staging::default();
        let model = specification.model();
        let written =
            self.phase_over(&staging, Phase::Writing, || outputs.write(model, &staging, &control));
        for note in written.map_err(|error| self.io_failure(error))? {
            self.warn(&console::message(Level::Note, note, None));
        }
        outputs.notes().for_each(|note| {
            console::tell(&console::message(
                Level::Note,
                note,
                Some("`finita ask` answers queries from that file"),
            ))
        });
        if self.wording.settings.profile {
            console::tell(&profile::table(model, self.wording.source, &self.times));
        }
        Ok(())
    }

    /// The result of `work`, which is a further evaluation.
    pub(crate) fn work<T: Send>(
        &mut self,
        work: impl FnOnce() -> Result<T, finita_spec::Error> + Send,
    ) -> Result<T, Failure> {
        self.phase(Phase::Evaluating, work)
            .map_err(|error| self.wording.failure(&error, self.watchdog.reason()))
    }

    pub(super) fn io_failure(&self, error: finita_io::Error) -> Failure {
        self.wording.io_failure(error, self.watchdog.reason())
    }

    pub(super) fn phase<T: Send>(&mut self, phase: Phase, work: impl FnOnce() -> T + Send) -> T {
        self.phase_over(&Staging::default(), phase, work)
    }

    /// The result of `work`. If that is stopped and does not end, this discards `staging` and ends
    /// the process.
    fn phase_over<T: Send>(
        &mut self,
        staging: &Staging,
        phase: Phase,
        work: impl FnOnce() -> T + Send,
    ) -> T {
        let (watchdog, wording) = (&self.watchdog, self.wording);
        let (started, mut line) = (Instant::now(), progress::Line::default());
        let result = watchdog.watch(work, |is_hopeless| {
            let progress = (phase == Phase::Evaluating).then(|| watchdog.control.progress());
            if is_hopeless {
                line.wipe();
                staging.discard();
                let failure = wording.stopped(watchdog.reason(), progress.and_then(|now| now.rule));
                std::process::exit(failure.report().into());
            }
            // Results may be going to the same terminal, and the line would cut into them.
            if !matches!(phase, Phase::Writing | Phase::Waiting) {
                let describe = |now| progress::describe(now, &wording.program.schema);
                line.update(watchdog.elapsed(), || {
                    progress.map_or(phase.name().to_owned(), describe)
                });
            }
        });
        match self.times.iter_mut().find(|known| known.0 == phase) {
            Some(known) => known.1 += started.elapsed(),
            None => self.times.push((phase, started.elapsed())),
        }
        result
    }
}

impl Phase {
    pub(super) fn name(self) -> &'static str {
        match self {
            Phase::Compiling => "compiling",
            Phase::Loading => "loading",
            Phase::Evaluating => "evaluating",
            Phase::Writing => "writing",
            Phase::Waiting => "waiting",
        }
    }
}

/// The program of `source` in the core language, asking for each relation that has a name as well
/// as for its own outputs, and those relations.
pub(crate) fn with_every_output(
    source: &Source,
    warn: bool,
) -> Result<(Program, Vec<RelationId>), Failure> {
    source.compile(warn)?;
    let mut program = finita_transform::with_set_files(&*source.written()?);
    let named = program.schema.relations().filter(|(_, relation)| !relation.name.contains(' '));
    let named: Vec<_> = named.map(|(relation, _)| relation).collect();
    program.outputs.extend(named.iter().map(|&relation| Output::new(relation, Sink::Answer)));
    if !program.is_core() || !program.functions.is_empty() {
        program = finita_transform::to_core(&program, &[]).program;
    }
    Ok((program, named))
}

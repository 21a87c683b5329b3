//! `finita run`: compile, then load, evaluate and write under a watchdog.

mod changes;
mod clash;
mod cost;
mod dataflow;
mod functors;
mod load;
mod memory;
mod outputs;
mod profile;
mod progress;
mod reuse;
mod session;
mod watch;
mod watchdog;
mod wording;

use std::sync::Arc;
use std::time::Instant;

use crate::arguments::Run;
use crate::console::{self, Level};
use crate::executable;
use crate::failure::Failure;
use crate::source::Source;
pub(crate) use memory::in_use as memory_in_use;
pub(crate) use outputs::Outputs;
pub(crate) use session::{Session, with_every_output};
pub(crate) use watch::watch;

pub(crate) fn run(arguments: &Run) -> Result<(), Failure> {
    let (started, settings) = (Instant::now(), &arguments.settings);
    let is_dataflow = arguments.engines.is_dataflow()? && !arguments.cost;
    let source = Source::open(&arguments.program, &arguments.queries, &arguments.dialect)?
        .at(&settings.times)?;
    let (driver, is_bundled) = (&arguments.driver, executable::home().is_some());
    // An executable's warnings were shown when it was made.
    let warn = !settings.no_warn && !is_bundled && !driver.silenced.iter().any(|it| it == "all");
    // A relation that starts empty can be filled by a change.
    source.compile_without(
        warn,
        arguments.engines.changes.as_ref().map(|_| finita_db::Code::Empty),
    )?;
    if let Some(path) = driver.executable.as_ref().filter(|_| !is_bundled) {
        executable::write(path)?;
    }
    if driver.parse_errors || driver.executable.is_some() && !is_bundled && !driver.compile {
        return Ok(());
    }
    let program = match is_dataflow {
        true => source.compiler.rules_for_changes().map(Arc::new),
        false => source.compiler.optimised_program(),
    };
    let program = &*program.ok_or_else(|| source.rejected())?;
    let mut session = Session::new(&source, program, settings, started)?;
    if warn {
        session.warn_of_runaway();
    }
    if driver.profile_log.is_some() {
        let help = Some("`--profile` reports on each rule");
        session.warn(&console::message(Level::Warning, "`-p` writes no profile log", help));
    }
    let facts = source.folder(&arguments.facts.fact_dir, "fact-dir");
    if arguments.cost {
        return console::print(&session.estimate(facts)?.table());
    }
    let folders = [facts, source.folder(&arguments.output_dir, "output-dir")];
    if is_dataflow {
        return dataflow::run(arguments, session, folders);
    }
    let outputs = session.plan_outputs(folders, &arguments.answers)?;
    let mut specification = session.evaluate(facts)?;
    session.write(outputs, &mut specification)
}

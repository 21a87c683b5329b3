//! `finita run`: compile, then load, evaluate and write under a watchdog.

mod clash;
mod load;
mod memory;
mod outputs;
mod profile;
mod progress;
mod session;
mod watchdog;
mod wording;

use std::time::Instant;

use crate::arguments::Run;
use crate::console::{self, Level};
use crate::failure::Failure;
use crate::source::Source;
pub(crate) use outputs::Outputs;
pub(crate) use session::{Session, with_every_output};

pub(crate) fn run(arguments: &Run) -> Result<(), Failure> {
    let (started, settings) = (Instant::now(), &arguments.settings);
    let source = Source::open(&arguments.program, &arguments.queries)?;
    let program = &*source.compile(!settings.no_warn)?;
    let mut session = Session::new(&source, program, settings, started)?;
    session.warn_of_runaway();
    let outputs = Outputs::plan(program, &arguments.output_dir, &arguments.answers)?;
    for path in outputs.overwritten() {
        let text = format!("several outputs go to {}, and only the last is kept", path.display());
        session.warn(&console::message(Level::Warning, text, None));
    }
    let mut specification = session.evaluate(&arguments.facts.fact_dir)?;
    session.write(outputs, &mut specification)
}

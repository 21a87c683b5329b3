//! Reads the inputs that the run needs.

use std::io::ErrorKind;
use std::path::PathBuf;

use finita_engine::{Control, Engine};
use finita_io::{Error, Reader, Warning};
use finita_ir::Program;

use crate::arguments::Run;

/// An engine that is ready to run, and what was doubtful about its inputs.
pub(super) struct Loaded {
    pub(super) engine: Engine,
    pub(super) warnings: Vec<Warning>,
    /// The files that were taken to be empty, as Soufflé takes a missing one under `-w`.
    pub(super) missing: Vec<PathBuf>,
}

pub(super) fn load(
    program: &Program,
    arguments: &Run,
    mut engine: Engine,
    control: &Control,
) -> Result<Loaded, Error> {
    let (mut warnings, mut missing) = (Vec::new(), Vec::new());
    for input in &program.inputs {
        if !engine.needs(input.relation) {
            continue;
        }
        let mut reader = match Reader::open(&program.schema, input, &arguments.fact_dir) {
            Err(Error::Read { path, source, .. })
                if arguments.no_warn && source.kind() == ErrorKind::NotFound =>
            {
                missing.push(path);
                continue;
            }
            opened => opened?,
        };
        while let Some(batch) = reader.next_batch(engine.interner(), control)? {
            engine.insert(input.relation, &batch);
        }
        warnings.extend(reader.warnings());
    }
    Ok(Loaded { engine, warnings, missing })
}

//! Reads the inputs that the run needs.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use finita_engine::Control;
use finita_io::{Error, Reader, Warning};
use finita_ir::Program;
use finita_spec::Evaluation;

use crate::arguments::Settings;

/// An evaluation that is ready to run, and what was doubtful about its inputs.
pub(super) struct Loaded<'a> {
    pub(super) evaluation: Evaluation<'a>,
    pub(super) warnings: Vec<Warning>,
    /// The files that were taken to be empty, as Soufflé takes a missing one under `-w`.
    pub(super) missing: Vec<PathBuf>,
}

pub(super) fn load<'a>(
    program: &Program,
    folder: &Path,
    settings: &Settings,
    mut evaluation: Evaluation<'a>,
    control: &Control,
) -> Result<Loaded<'a>, Error> {
    let (mut warnings, mut missing) = (Vec::new(), Vec::new());
    for input in &program.inputs {
        if !evaluation.needs(input.relation) {
            continue;
        }
        let mut reader = match Reader::open(&program.schema, input, folder) {
            Err(Error::Read { path, source, .. })
                if settings.no_warn && source.kind() == ErrorKind::NotFound =>
            {
                missing.push(path);
                continue;
            }
            opened => opened?,
        };
        while let Some(batch) = reader.next_batch(evaluation.interner(), control)? {
            evaluation.insert(input.relation, &batch);
        }
        warnings.extend(reader.warnings());
    }
    Ok(Loaded { evaluation, warnings, missing })
}

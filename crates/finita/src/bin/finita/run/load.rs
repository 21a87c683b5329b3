//! Reads the inputs that the run needs.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use finita_engine::{Control, Rows};
use finita_io::{Error, Reader, Warning, read_whole};
use finita_ir::{Input, Program};
use finita_spec::Evaluation;

use crate::arguments::Settings;

/// Rows are stored this many at a time, or a quarter of those so far, since adding to a large set
/// can cost as much as its size.
const HELD_ROWS: usize = 1 << 20;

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
        match read(program, input, folder, &mut evaluation, control) {
            Err(Error::Read { path, source, .. })
                if settings.no_warn && source.kind() == ErrorKind::NotFound =>
            {
                missing.push(path);
            }
            doubts => warnings.extend(doubts?),
        }
    }
    Ok(Loaded { evaluation, warnings, missing })
}

fn read(
    program: &Program,
    input: &Input,
    folder: &Path,
    evaluation: &mut Evaluation,
    control: &Control,
) -> Result<Vec<Warning>, Error> {
    if let Some(rows) = read_whole(&program.schema, input, folder, evaluation.interner())? {
        evaluation.insert(input.relation, &[rows]);
        return Ok(Vec::new());
    }
    let mut reader = Reader::open(&program.schema, input, folder)?;
    let (mut held, mut rows, mut stored) = (Vec::new(), 0, 0);
    while let Some(batch) = reader.next_batch(evaluation.interner_mut(), control)? {
        rows += batch.iter().map(Rows::len).sum::<usize>();
        held.extend(batch);
        if rows - stored > HELD_ROWS.max(stored / 4) {
            evaluation.insert(input.relation, &std::mem::take(&mut held));
            stored = rows;
        }
    }
    evaluation.insert(input.relation, &held);
    Ok(reader.warnings())
}

//! Reads the inputs that the run needs.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use finita_engine::{Control, Interner, Rows};
use finita_io::{Error, Inputs, Remarks, Store};
use finita_ir::{Input, Program, RelationId};
use finita_spec::Evaluation;

use crate::arguments::Settings;

/// Rows are stored this many at a time, or a quarter of those so far, since adding to a large set
/// can cost as much as its size.
const HELD_ROWS: usize = 1 << 20;

/// An evaluation that is ready to run, and what was doubtful about its inputs.
pub(super) struct Loaded<'a> {
    pub(super) evaluation: Evaluation<'a>,
    pub(super) notes: Notes,
}

#[derive(Default)]
pub(super) struct Notes {
    pub(super) remarks: Remarks,
    /// The files that were taken to be empty, as Soufflé takes a missing one under `-w`.
    pub(super) missing: Vec<PathBuf>,
}

/// The rows of one input, on their way into an evaluation.
struct Loading<'e, 'a> {
    evaluation: &'e mut Evaluation<'a>,
    relation: RelationId,
    held: Vec<Rows>,
    rows: usize,
    stored: usize,
}

pub(super) fn load<'a>(
    program: &Program,
    folder: &Path,
    settings: &Settings,
    mut evaluation: Evaluation<'a>,
    control: &Control,
) -> Result<Loaded<'a>, Error> {
    let (mut inputs, mut missing) = (Inputs::new(&program.schema, folder, control), Vec::new());
    let demands = finita_analysis::demands(program);
    for input in &program.inputs {
        let relation = input.relation;
        if !evaluation.needs(relation) {
            continue;
        }
        let mut loading =
            Loading { evaluation: &mut evaluation, relation, held: Vec::new(), rows: 0, stored: 0 };
        let outcome = inputs.read(input, &demands[relation.index()], &mut loading);
        missing.extend(excuse(outcome, input, settings)?);
        loading.store();
    }
    Ok(Loaded { evaluation, notes: Notes { remarks: inputs.finish()?, missing } })
}

/// The `outcome` of reading `input`, or its file if that may be missing and is.
pub(super) fn excuse(
    outcome: Result<(), Error>,
    input: &Input,
    settings: &Settings,
) -> Result<Option<PathBuf>, Error> {
    match outcome {
        Err(Error::Read { path, source, .. })
            if settings.no_warn
                && source.kind() == ErrorKind::NotFound
                && input.source.encoding.is_positional() =>
        {
            Ok(Some(path))
        }
        outcome => outcome.map(|()| None),
    }
}

impl Loading<'_, '_> {
    fn store(&mut self) {
        self.evaluation.insert(self.relation, &std::mem::take(&mut self.held));
        self.stored = self.rows;
    }
}

impl Store for Loading<'_, '_> {
    fn interner(&mut self) -> &mut Interner {
        self.evaluation.interner_mut()
    }

    fn add(&mut self, rows: Vec<Rows>) {
        self.rows += rows.iter().map(Rows::len).sum::<usize>();
        self.held.extend(rows);
        if self.rows - self.stored > HELD_ROWS.max(self.stored / 4) {
            self.store();
        }
    }
}

//! A run whose rows can change, and what each commit does to its answers.

use finita_dataflow::{Batch, Dataflow, Delta, Settings, Setup};
use finita_engine::{Cell, Interner, Options, Rows};
use finita_ir::{RelationId, Value};

use crate::Error;
use crate::compiled::Compiled;

/// Keeps the answers of a program up to date.
///
/// ```
/// let program = finita::Program::compile(
///     ".decl edge, path(from: number, to: number) .output path
///      path(x, y) :- edge(x, y).
///      path(x, z) :- path(x, y), edge(y, z).",
/// )?;
/// let mut live = program.live(finita::Options::default())?;
/// live.insert("edge", [[1, 2], [2, 3]])?;
/// assert_eq!(live.commit()?.added("path")?.count(), 3);
///
/// live.remove("edge", [[2, 3]])?;
/// let lost: Vec<_> = live.commit()?.removed("path")?.collect();
/// assert_eq!(lost, [[1.into(), 3.into()], [2.into(), 3.into()]]);
/// # Ok::<(), finita::Error>(())
/// ```
pub struct Live {
    program: Compiled,
    settings: Settings,
    state: State,
}

#[expect(clippy::large_enum_variant, reason = "there is one for each run")]
enum State {
    /// Before the first commit, whose rows the plan follows: each change, and whether it inserts.
    Gathering(Interner, Vec<(RelationId, Rows, bool)>),
    Running(Dataflow, Batch),
}

/// What one commit did to the outputs and to the answers of the queries. Rows come sorted.
pub struct Changes<'a> {
    program: &'a Compiled,
    interner: &'a Interner,
    deltas: finita_dataflow::Changes,
}

impl Live {
    pub(crate) fn new(program: Compiled, options: Options) -> Result<Self, Error> {
        let mut settings = Settings::default();
        (settings.options, settings.threads) = (options, rayon::current_num_threads());
        Setup::new(&program.ir, settings.clone()).map_err(|cause| failure(&program, cause))?;
        let state = State::Gathering(Interner::new(&program.ir.schema.types), Vec::new());
        Ok(Live { program, settings, state })
    }

    /// Adds rows at the next commit, as [`Run::insert`](crate::Run::insert) takes them. A row that
    /// is there already changes nothing.
    pub fn insert<Row: IntoIterator<Item: Into<Value>>>(
        &mut self,
        name: &str,
        rows: impl IntoIterator<Item = Row>,
    ) -> Result<(), Error> {
        self.change(name, rows, true)
    }

    /// Takes inserted rows out at the next commit. Any other row changes nothing, so one that the
    /// program states or derives still holds.
    pub fn remove<Row: IntoIterator<Item: Into<Value>>>(
        &mut self,
        name: &str,
        rows: impl IntoIterator<Item = Row>,
    ) -> Result<(), Error> {
        self.change(name, rows, false)
    }

    /// Makes the changes since the last commit. The first one adds all the answers.
    ///
    /// If a fresh run would fail on the new rows, this fails likewise and drops the changes. After
    /// a limit or a stop, every later commit fails too.
    pub fn commit(&mut self) -> Result<Changes<'_>, Error> {
        let Live { program, settings, state } = self;
        let outcome = match state {
            State::Running(dataflow, batch) => dataflow.commit(std::mem::take(batch)),
            State::Gathering(interner, changes) => {
                start(program, settings, interner, std::mem::take(changes)).map(
                    |(dataflow, all)| {
                        *state = State::Running(dataflow, Batch::default());
                        all
                    },
                )
            }
        };
        let mut deltas = outcome.map_err(|cause| failure(program, cause))?;
        for (&relation, delta) in &mut deltas {
            delta.sort(&program.ir.schema.kinds(relation), state.interner());
        }
        Ok(Changes { program, interner: state.interner(), deltas })
    }

    fn change<Row: IntoIterator<Item: Into<Value>>>(
        &mut self,
        name: &str,
        rows: impl IntoIterator<Item = Row>,
        inserts: bool,
    ) -> Result<(), Error> {
        let (relation, rows) = self.program.encode(name, rows, self.state.interner())?;
        match &mut self.state {
            State::Gathering(_, changes) => changes.push((relation, rows, inserts)),
            State::Running(_, batch) if inserts => {
                rows.iter().for_each(|it| batch.insert(relation, it))
            }
            State::Running(_, batch) => rows.iter().for_each(|it| batch.remove(relation, it)),
        }
        Ok(())
    }
}

impl State {
    fn interner(&self) -> &Interner {
        match self {
            State::Gathering(interner, _) => interner,
            State::Running(dataflow, _) => dataflow.interner(),
        }
    }
}

impl<'a> Changes<'a> {
    /// The new rows of the relation called `name`, which has an `.output` or a `.printsize`.
    pub fn added(&self, name: &str) -> Result<impl Iterator<Item = Vec<Value>>, Error> {
        Ok(self.rows(self.program.output(name)?, |delta| &delta.added))
    }

    /// The rows that it has lost.
    pub fn removed(&self, name: &str) -> Result<impl Iterator<Item = Vec<Value>>, Error> {
        Ok(self.rows(self.program.output(name)?, |delta| &delta.removed))
    }

    /// The new answers to the program's query of this `index`, from 0.
    pub fn added_answers(&self, index: usize) -> Result<impl Iterator<Item = Vec<Value>>, Error> {
        Ok(self.rows(self.program.query(index)?, |delta| &delta.added))
    }

    /// The answers that it has lost.
    pub fn removed_answers(&self, index: usize) -> Result<impl Iterator<Item = Vec<Value>>, Error> {
        Ok(self.rows(self.program.query(index)?, |delta| &delta.removed))
    }

    fn rows(
        &self,
        relation: RelationId,
        side: fn(&Delta) -> &Rows,
    ) -> impl Iterator<Item = Vec<Value>> + use<'a, '_> {
        let kinds = self.program.ir.schema.kinds(relation);
        let decode = move |row: &[Cell]| {
            kinds.iter().zip(row).map(|(&kind, &cell)| self.interner.decode(kind, cell)).collect()
        };
        self.deltas.get(&relation).into_iter().flat_map(move |delta| side(delta).iter()).map(decode)
    }
}

/// Starts a dataflow on the rows that are left after `changes`.
fn start(
    program: &Compiled,
    settings: &Settings,
    interner: &Interner,
    changes: Vec<(RelationId, Rows, bool)>,
) -> Result<(Dataflow, finita_dataflow::Changes), finita_dataflow::Error> {
    let mut setup = Setup::new(&program.ir, settings.clone())?;
    let mut removed = std::collections::HashSet::new();
    for &(relation, ref rows, inserts) in changes.iter().rev() {
        if inserts {
            let mut kept = Rows::new(rows.arity());
            rows.iter()
                .filter(|&it| !removed.contains(&(relation, it)))
                .for_each(|it| kept.push(it));
            setup.load(relation, &kept, interner)?;
        } else {
            removed.extend(rows.iter().map(|row| (relation, row)));
        }
    }
    setup.start()
}

fn failure(program: &Compiled, cause: finita_dataflow::Error) -> Error {
    match cause {
        finita_dataflow::Error::Engine(cause) => program.failure(cause.into()),
        finita_dataflow::Error::Unsupported { origin, .. } => {
            Error::Live { message: cause.to_string(), rule: program.place(origin) }
        }
        _ => Error::Live { message: cause.to_string(), rule: None },
    }
}

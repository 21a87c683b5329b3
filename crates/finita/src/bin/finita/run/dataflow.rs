//! `finita run` on the dataflow engine: once, on one process or as one of several.

use std::collections::HashSet;
use std::mem::ManuallyDrop;
use std::path::Path;

use finita_analysis::Demand;
use finita_dataflow::{Changes, Cluster, Dataflow, Error, Settings, Setup};
use finita_engine::{Interner, Rows};
use finita_io::{Inputs, Store};
use finita_ir::{Program, RelationId};
use finita_spec::Evaluation;

use super::changes::Feed;
use super::load::{Notes, excuse};
use super::session::Phase;
use super::{Outputs, Session};
use crate::arguments::{Engines, Run};
use crate::console::{self, Level};
use crate::failure::Failure;
use crate::{allocator, source};

/// What process 0 does with the answer.
enum Purpose<'a> {
    Write(Outputs<'a>),
    Follow(Feed),
}

/// `folders` are those of the inputs and of the outputs.
pub(super) fn run<'a>(
    arguments: &Run,
    mut session: Session<'a>,
    folders @ [facts, _]: [&'a Path; 2],
) -> Result<(), Failure> {
    let mut settings = Settings::default();
    (settings.options, settings.threads) = (session.options(), arguments.settings.jobs);
    (settings.counts_only, settings.cluster) =
        (arguments.answers.count, cluster(&arguments.engines)?);
    settings.on_thread_start = Some(allocator::supervise_this_thread);
    let purpose = match (&arguments.engines.changes, arguments.engines.process) {
        (_, Some(1..)) => None,
        (Some(path), _) => Some(Purpose::Follow(Feed::open(path, arguments, &session)?)),
        (None, _) => Some(Purpose::Write(session.plan_outputs(folders, &arguments.answers)?)),
    };

    let program = session.wording.program;
    let setup = session.phase(Phase::Waiting, || Setup::new(program, settings));
    let mut setup = setup.map_err(|error| session.dataflow_failure(&error, facts))?;
    load(&mut session, &mut setup, facts)?;
    let started = session.phase(Phase::Evaluating, || setup.start());
    let (dataflow, all) = started.map_err(|error| session.dataflow_failure(&error, facts))?;
    // The process ends next, and the system frees memory far faster than destructors do.
    let dataflow = &mut *ManuallyDrop::new(dataflow);

    let outcome = match purpose {
        Some(Purpose::Write(outputs)) => write(&mut session, outputs, dataflow, all),
        Some(Purpose::Follow(feed)) => feed.follow(&mut session, dataflow, all, facts),
        None => {
            let dataflow = &mut *dataflow;
            let served = session.phase(Phase::Waiting, move || dataflow.serve());
            served.map_err(|error| session.dataflow_failure(&error, facts))
        }
    };
    let process = arguments.engines.process.unwrap_or_default();
    let failed = |_: &_| Error::Cluster(format!("process {process} has failed"));
    dataflow.end(outcome.as_ref().map(drop).map_err(failed));
    dataflow.warnings().iter().for_each(|it| session.warn(&session.wording.warning(it)));
    if arguments.settings.profile && arguments.engines.hosts.is_some() {
        let sent = dataflow.traffic();
        let text = format!("process {process} sent {} rows in {} bytes", sent.rows, sent.bytes);
        console::tell(&console::message(Level::Note, text, None));
    }
    outcome
}

fn cluster(engines: &Engines) -> Result<Option<Cluster>, Failure> {
    let (Some(path), Some(process)) = (&engines.hosts, engines.process) else { return Ok(None) };
    let (text, mut hosts) = (source::read_program(path)?, Vec::<String>::new());
    let lines = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    for (host, number) in lines.zip(1..).filter(|line| !line.0.is_empty()) {
        let port = host.rsplit_once(':').filter(|it| !it.0.is_empty()).map(|it| it.1.parse());
        let cause = match port {
            _ if hosts.iter().any(|known| known == host) => "is listed twice",
            Some(Ok(1..=u16::MAX)) if !host.contains(char::is_whitespace) => {
                hosts.push(host.to_owned());
                continue;
            }
            _ => "is not of the form `host:port`",
        };
        return Err(Failure::new(format!("{}:{number}: {host:?} {cause}", path.display())));
    }
    if process >= hosts.len() {
        let (path, count) = (path.display(), hosts.len());
        return Err(Failure::usage(format!(
            "there is no process {process}: {path} lists {count}, and they count from 0"
        )));
    }
    let mut cluster = Cluster::new(hosts, process);
    cluster.patience = engines.peer_timeout.unwrap_or(cluster.patience);
    Ok(Some(cluster))
}

/// The rows of one input, on their way into a dataflow.
struct Loading<'s, 'p> {
    setup: &'s mut Setup<'p>,
    relation: RelationId,
    /// Has the symbols of all the input's rows, and so is dropped with it.
    interner: Interner,
    has_ended: bool,
}

/// Reads each input whole, since a change may name any row.
fn load(session: &mut Session, setup: &mut Setup, folder: &Path) -> Result<(), Failure> {
    let (wording, control) = (session.wording, session.options().control);
    let (written, Program { schema, inputs, .. }) = (wording.source.written()?, wording.program);
    let name = |input: &finita_ir::Input| written.schema[input.relation].written_name();
    let (loaded, settings) =
        (HashSet::<_>::from_iter(written.inputs.iter().map(name)), wording.settings);
    let notes = session.phase(Phase::Loading, || {
        let (mut reader, mut missing) = (Inputs::new(schema, folder, &control), Vec::new());
        for input in inputs {
            let (relation, declared) = (input.relation, &schema[input.relation]);
            if setup.needs(relation) && loaded.contains(declared.written_name()) {
                let interner = Interner::new(&schema.types);
                let mut loading = Loading { setup, relation, interner, has_ended: false };
                let outcome =
                    reader.read(input, &Demand::whole(declared.columns.len()), &mut loading);
                missing.extend(excuse(outcome, input, settings)?);
            }
        }
        Ok(Notes { remarks: reader.finish()?, missing })
    });
    session.remark(&notes.map_err(|error| session.io_failure(error))?);
    Ok(())
}

impl Store for Loading<'_, '_> {
    fn interner(&mut self) -> &mut Interner {
        &mut self.interner
    }

    fn add(&mut self, rows: Vec<Rows>) {
        for rows in &rows {
            // Starting the dataflow will say why.
            self.has_ended |= self.setup.load(self.relation, rows, &self.interner).is_err();
        }
    }

    fn is_full(&self) -> bool {
        self.has_ended
    }
}

/// Writes `all` the rows of the outputs as a native run would, from a model that has just those.
fn write(
    session: &mut Session,
    mut outputs: Outputs,
    dataflow: &Dataflow,
    all: Changes,
) -> Result<(), Failure> {
    let (whole, mut program) = (session.wording.program, Program::default());
    (program.schema, program.outputs) = (whole.schema.clone(), whole.outputs.clone());
    program.outputs.retain(|output| output.sink.check().is_none());
    let (options, interner) = (session.options(), dataflow.interner());
    let evaluation = session.phase(Phase::Writing, || {
        let mut evaluation = Evaluation::new(&program, options);
        for (relation, mut delta) in all {
            evaluation.interner().adopt(
                interner,
                &program.schema.kinds(relation),
                &mut delta.added,
            );
            evaluation.insert(relation, &[delta.added]);
        }
        evaluation
    });
    outputs.count(|relation| dataflow.len(relation));
    let mut specification = session.finish(evaluation)?;
    session.write(outputs, &mut specification)
}

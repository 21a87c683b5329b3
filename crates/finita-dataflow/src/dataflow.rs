//! A running dataflow, as the one who commits sees it.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use finita_engine::{Contradiction, Interner, Model, Rows, Warning};
use finita_ir::{Program, RelationId};
use timely::CommunicationConfig;
use timely::communication::{WorkerGuards, initialize_from};

use crate::cluster::Peers;
use crate::operators::{Layout, described};
use crate::plan::{Plan, Report};
use crate::shared::Shared;
use crate::worker::{Desk, Reports, TICK, Task, Updates};
use crate::{Batch, Changes, Delta, Error, Settings};

/// A program whose outputs follow its inputs. Dropping it [ends](Self::end) it well.
pub struct Dataflow {
    /// The program without its rules.
    outline: Program,
    task: Arc<Task>,
    commits: Sender<Updates>,
    results: Receiver<Reports>,
    sizes: BTreeMap<RelationId, u64>,
    threads: Option<WorkerGuards<()>>,
    peers: Option<Peers>,
}

/// What a process has sent to the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Rows, each as often as it was sent.
    pub rows: u64,
    /// Bytes, with those that only report progress.
    pub bytes: u64,
}

impl Dataflow {
    pub(crate) fn start(
        program: &Program,
        plan: Plan,
        share: Vec<(RelationId, Rows)>,
        settings: &Settings,
        shared: Arc<Shared>,
        peers: Option<Peers>,
    ) -> Result<(Self, Changes), Error> {
        let (threads, on_start) = (settings.threads, settings.on_thread_start);
        let (channels, network) = match &peers {
            Some(peers) => peers.channels()?,
            None if threads == 1 => {
                CommunicationConfig::Thread.try_build().map_err(Error::Cluster)?
            }
            None => CommunicationConfig::Process(threads).try_build().map_err(Error::Cluster)?,
        };
        let cluster = settings.cluster.as_ref().filter(|_| peers.is_some());
        let layout = Layout { threads, processes: cluster.map_or(1, |it| it.hosts.len()) };
        let is_first = cluster.is_none_or(|it| it.process == 0);
        let ((commits, orders), (answers, results)) = (channel(), channel());
        let desk = Mutex::new(is_first.then_some(Desk { commits: orders, results: answers }));
        let task = Arc::new(Task { plan, layout, shared, share: Mutex::new(share), desk });
        let shared_task = task.clone();
        let started = initialize_from(channels, network, move |channels| {
            on_start.inspect(|start| start());
            shared_task.work(channels);
        });
        let failed = |cause| Error::Cluster(format!("cannot start {threads} threads: {cause}"));
        let (threads, mut outline) = (Some(started.map_err(failed)?), Program::default());
        (outline.schema, outline.outputs) = (program.schema.clone(), program.outputs.clone());
        let mut dataflow =
            Dataflow { outline, task, commits, results, sizes: BTreeMap::new(), threads, peers };
        if !is_first {
            return Ok((dataflow, Changes::new()));
        }
        let reports = dataflow.receive()?;
        if let Some(error) = dataflow.objection(&reports) {
            dataflow.end(Err(error.clone()));
            return Err(error);
        }
        let changes = dataflow.accept(reports);
        Ok((dataflow, changes))
    }

    /// Gives the cells for a [`Batch`], and decodes those of [`Changes`].
    pub fn interner(&self) -> &Interner {
        &self.task.shared.interner
    }

    /// Makes all the changes of `batch` or, if the error [is recoverable](Error::is_recoverable),
    /// none. After any other error the dataflow has ended. Only process 0 can commit.
    pub fn commit(&mut self, batch: Batch) -> Result<Changes, Error> {
        let reports = self.apply(batch.into_updates())?;
        let Some(error) = self.objection(&reports) else { return Ok(self.accept(reports)) };
        let mut undoing = Vec::new();
        for ((report, _), updates) in self.task.plan.reports.iter().zip(reports) {
            if let &Report::Given(relation) = report {
                undoing.extend(updates.into_iter().map(|(row, diff)| (relation, row, -diff)));
            }
        }
        self.apply(undoing).and(Err(error))
    }

    /// The number of rows that the output `relation` has now.
    pub fn len(&self, relation: RelationId) -> u64 {
        self.sizes.get(&relation).copied().unwrap_or(0)
    }

    /// Fails if it has ended, which between commits a stop or the loss of a process can bring about.
    pub fn check(&self) -> Result<(), Error> {
        self.task.shared.check()
    }

    /// What this process has noticed so far.
    pub fn warnings(&self) -> Vec<Warning> {
        let seen =
            self.task.shared.invalid_patterns.lock().map(|it| it.clone()).unwrap_or_default();
        seen.into_iter()
            .map(|(origin, pattern)| Warning::InvalidPattern { origin, pattern })
            .collect()
    }

    /// What this process has sent so far.
    pub fn traffic(&self) -> Traffic {
        let Shared { rows_sent, bytes_sent, .. } = &*self.task.shared;
        Traffic { rows: rows_sent.load(Relaxed), bytes: bytes_sent.load(Relaxed) }
    }

    /// Waits until some process ends the dataflow, and says how.
    pub fn serve(&self) -> Result<(), Error> {
        loop {
            if let Some(outcome) = self.task.shared.outcome() {
                self.end(Ok(()));
                return outcome.clone();
            }
            std::thread::sleep(TICK);
        }
    }

    /// Ends it on every process, unless it has ended. The others [`serve`](Self::serve) to this
    /// `outcome`.
    pub fn end(&self, outcome: Result<(), Error>) {
        self.task.shared.end(outcome);
        self.threads.iter().flat_map(WorkerGuards::guards).for_each(|it| it.thread().unpark());
        self.peers.iter().for_each(Peers::part);
    }

    fn apply(&mut self, updates: Updates) -> Result<Reports, Error> {
        self.check()?;
        let refusal = |_| Error::Cluster("only process 0 can commit".into());
        self.commits.send(updates).map_err(refusal)?;
        self.receive()
    }

    fn receive(&self) -> Result<Reports, Error> {
        self.task.wait_for(&self.results).ok_or_else(|| {
            let stopped = finita_engine::Error::Stopped { origin: None };
            self.check().err().unwrap_or(stopped.into())
        })
    }

    /// Why a fresh run would fail, if it would. No report of a failure had rows before.
    fn objection(&self, reports: &Reports) -> Option<Error> {
        let (schema, interner, mut model) = (&self.outline.schema, self.interner(), None);
        let filled = self.task.plan.reports.iter().zip(reports).filter(|it| !it.1.is_empty());
        for (&(report, _), updates) in filled {
            let rows = |arity| updates.iter().map(move |update| update.0.cells(arity));
            match report {
                Report::Faults(origin) => {
                    let fault = rows(1).map(|row| described(row[0], interner)).min()?;
                    return Some(finita_engine::Error::Undefined { origin, fault }.into());
                }
                Report::Backward(relation) => {
                    let (kinds, period) = (schema.kinds(relation), schema.interval(relation)?);
                    let least =
                        rows(kinds.len()).min_by(|a, b| interner.compare_rows(&kinds, a, b))?;
                    return Some(contradicted(Contradiction::backward(
                        period, &kinds, least, interner,
                    )));
                }
                Report::Violations(relation) => {
                    let model = model.get_or_insert_with(|| Model::new(schema));
                    let kinds = schema.kinds(relation);
                    let mut rows = Delta::new(kinds.len(), updates.clone()).added;
                    model.interner().adopt(interner, &kinds, &mut rows);
                    model.insert(relation, &[rows]);
                }
                Report::Rows(_) | Report::Size(_) | Report::Given(_) => {}
            }
        }
        model?.contradiction(&self.outline).map(contradicted)
    }

    fn accept(&mut self, reports: Reports) -> Changes {
        let mut changes = Changes::new();
        for (&(report, _), updates) in self.task.plan.reports.iter().zip(reports) {
            let (Report::Rows(relation) | Report::Size(relation)) = report else { continue };
            let size = self.sizes.entry(relation).or_default();
            *size = size.saturating_add_signed(updates.iter().map(|update| update.1).sum());
            if report == Report::Rows(relation) && !updates.is_empty() {
                let arity = self.outline.schema[relation].columns.len();
                changes.insert(relation, Delta::new(arity, updates));
            }
        }
        changes
    }
}

impl Drop for Dataflow {
    fn drop(&mut self) {
        self.end(Ok(()));
        self.threads.take().map(WorkerGuards::join);
    }
}

fn contradicted(found: Contradiction) -> Error {
    finita_engine::Error::Contradiction(Box::new(found)).into()
}

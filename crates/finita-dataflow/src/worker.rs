//! The threads that evaluate. The very first also makes the commits.

use std::sync::mpsc::{Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use differential_dataflow::consolidation::consolidate;
use finita_engine::{Interner, Rows};
use finita_ir::RelationId;
use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::worker::Worker;

use crate::operators::{self, Handles, Layout};
use crate::plan::Plan;
use crate::row::{Diff, Epoch, Row};
use crate::shared::Shared;

/// How long a thread waits before it looks whether the dataflow has ended.
pub(crate) const TICK: Duration = Duration::from_millis(20);
/// Longer than most rounds of a small commit, and a hundredth of the time that an idle thread sleeps.
const SPIN: Duration = Duration::from_micros(200);

/// The changes of one commit.
pub(crate) type Updates = Vec<(RelationId, Row, Diff)>;

/// What one commit did to each report of the plan, with each row once.
pub(crate) type Reports = Vec<Vec<(Row, Diff)>>;

/// What the threads of one process are given.
pub(crate) struct Task {
    pub(crate) plan: Plan,
    pub(crate) layout: Layout,
    pub(crate) shared: Arc<Shared>,
    /// The loaded rows that no thread has taken yet.
    pub(crate) share: Mutex<Vec<(RelationId, Rows)>>,
    /// For the first thread to take, on process 0.
    pub(crate) desk: Mutex<Option<Desk>>,
}

/// The first thread's end of the conversation with whoever commits.
pub(crate) struct Desk {
    pub(crate) commits: Receiver<Updates>,
    pub(crate) results: Sender<Reports>,
}

impl Task {
    /// Works until the dataflow ends.
    pub(crate) fn work(&self, channels: Allocator) {
        // Dropping the desk wakes whoever commits, so it lasts until the outcome is known.
        let desk = (channels.index() == 0).then(|| self.desk.lock().ok()?.take()).flatten();
        let _guard = EndOnExit(&self.shared);
        if let Err(limit) = Interner::checked(|| self.serve(channels, desk.as_ref())) {
            self.shared.end(Err(limit.into()));
        }
    }

    fn serve(&self, channels: Allocator, desk: Option<&Desk>) {
        // Without a timer, timely never lets a thread sleep.
        let mut worker = Worker::new(self.config(), channels, Some(Instant::now()));
        let mut handles =
            worker.dataflow(|scope| operators::build(scope, &self.plan, self.layout, &self.shared));
        while let Some((relation, rows)) = self.share.lock().map_or(None, |mut it| it.pop()) {
            let input = handles.inputs.get_mut(&relation).expect("only an input is loaded");
            rows.iter().for_each(|row| input.update(Row::of(row), 1));
            worker.step();
        }
        if let Some(desk) = desk {
            self.lead(&mut worker, &mut handles, desk);
        } else {
            handles.inputs.clear();
            worker.step_or_park_while(Some(TICK), || self.goes_on());
        }
        worker.installed_dataflows().into_iter().for_each(|id| worker.drop_dataflow(id));
    }

    /// A thread with a core of its own waits for the others of its round without sleeping.
    fn config(&self) -> WorkerConfig {
        let (config, Layout { threads, processes }) = (WorkerConfig::default(), self.layout);
        let has_core = std::thread::available_parallelism().is_ok_and(|it| threads <= it.get());
        if has_core && processes == 1 { config.idle_spin(SPIN) } else { config }
    }

    /// Closes each commit, waits for all its consequences, and only then takes the next.
    fn lead(&self, worker: &mut Worker, handles: &mut Handles, desk: &Desk) -> Option<()> {
        for next in 1..Epoch::MAX {
            for input in handles.inputs.values_mut() {
                input.advance_to(next);
                input.flush();
            }
            worker.step_or_park_while(Some(TICK), || {
                handles.probe.less_than(&next) && self.goes_on()
            });
            self.goes_on().then_some(())?;
            let mut reports = Vec::from_iter(handles.reports.iter().map(|it| it.take()));
            reports.iter_mut().for_each(consolidate);
            desk.results.send(reports).ok()?;
            for (relation, row, diff) in self.wait_for(&desk.commits)? {
                handles.inputs.entry(relation).and_modify(|input| input.update(row, diff));
            }
        }
        None
    }

    /// The next message, unless the dataflow ends first.
    pub(crate) fn wait_for<T>(&self, messages: &Receiver<T>) -> Option<T> {
        use std::sync::mpsc::RecvTimeoutError::Timeout;
        loop {
            match messages.recv_timeout(TICK) {
                Err(Timeout) if self.goes_on() => {}
                outcome => return outcome.ok(),
            }
        }
    }

    fn goes_on(&self) -> bool {
        self.shared.outcome().is_none()
    }
}

/// Keeps the other threads from waiting for one that has panicked.
struct EndOnExit<'a>(&'a Shared);

impl Drop for EndOnExit<'_> {
    fn drop(&mut self) {
        self.0.end(Err(finita_engine::Error::Stopped { origin: None }.into()));
    }
}

//! The main thread's job while the pool works: it watches the clock, the memory and the signals.

use std::cell::{Cell, LazyCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use finita_engine::Control;
use rayon::{ThreadPool, ThreadPoolBuilder};
use signal_hook::consts::signal;

use super::memory;
use crate::allocator;
use crate::arguments::Settings;
use crate::failure::Failure;

/// Two threads fill about 20 MB of fresh memory in this time, which bounds the overshoot.
const TICK: Duration = Duration::from_millis(4);

/// How long stopped work may take to notice. It may be blocked on a pipe, and never do so.
const GRACE: Duration = Duration::from_secs(2);

const STACK_BYTES: usize = 16 << 20;

/// Why work was stopped.
#[derive(Clone, Copy, Debug)]
pub(super) enum Reason {
    Signal(u8),
    Timeout(Duration),
    /// More than this many bytes were in use.
    Memory(u64),
    /// The system refused to give more.
    Exhausted,
}

pub(super) struct Watchdog {
    pub(super) control: Arc<Control>,
    pool: ThreadPool,
    started: Instant,
    timeout: Option<Duration>,
    max_memory: Option<u64>,
    /// Found at the first tick, which a short run never reaches.
    default_memory: LazyCell<Option<u64>>,
    /// The last signal that has not been seen yet, or zero.
    signal: Arc<AtomicUsize>,
    stopped: Cell<Option<(Reason, Instant)>>,
}

impl Watchdog {
    /// Starts the pool, and takes over the signals that would end the process.
    pub(super) fn new(settings: &Settings, started: Instant) -> Result<Self, Failure> {
        let pool = ThreadPoolBuilder::new().num_threads(settings.jobs).stack_size(STACK_BYTES);
        let pool = pool.start_handler(|_| allocator::supervise_this_thread()).build();
        let failed =
            |cause| Failure::new(format!("cannot start {} threads: {cause}", settings.jobs));
        Ok(Watchdog {
            control: Arc::default(),
            pool: pool.map_err(failed)?,
            started,
            timeout: settings.timeout,
            max_memory: settings.max_memory,
            default_memory: LazyCell::new(memory::default_limit),
            signal: catch_signals(),
            stopped: Cell::new(None),
        })
    }

    /// Runs `work` on the pool, and calls `tick` every few milliseconds until it is done.
    ///
    /// `tick` is told when the work was stopped and will not end, and must then end the process.
    pub(super) fn watch<T: Send>(
        &self,
        work: impl FnOnce() -> T + Send,
        mut tick: impl FnMut(bool),
    ) -> T {
        let (sender, receiver) = channel();
        let result = self.pool.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(work()));
            loop {
                match receiver.recv_timeout(TICK) {
                    Err(RecvTimeoutError::Timeout) => tick(self.is_hopeless()),
                    done => break done,
                }
            }
        });
        result.expect("the scope passes on a panic of the work")
    }

    /// Why the work was stopped, if it was.
    pub(super) fn reason(&self) -> Option<Reason> {
        self.stopped.get().map(|(reason, _)| reason)
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Stops the work if it has to be, and says whether to give up waiting for it.
    fn is_hopeless(&self) -> bool {
        let signal = Some(self.signal.swap(0, Relaxed) as u8).filter(|&signal| signal != 0);
        if let Some((_, since)) = self.stopped.get() {
            return signal.is_some() || allocator::is_exhausted() || since.elapsed() > GRACE;
        }
        if let Some(reason) = signal.map(Reason::Signal).or_else(|| self.limit_reached()) {
            self.stopped.set(Some((reason, Instant::now())));
            self.control.stop();
        }
        false
    }

    fn limit_reached(&self) -> Option<Reason> {
        let memory = self.max_memory.or_else(|| *self.default_memory);
        (allocator::is_exhausted().then_some(Reason::Exhausted))
            .or(memory.filter(|&limit| memory::in_use() > limit).map(Reason::Memory))
            .or(self.timeout.filter(|&limit| self.elapsed() > limit).map(Reason::Timeout))
    }
}

/// Where the number of each signal to stop is stored. One that cannot be caught keeps its default.
fn catch_signals() -> Arc<AtomicUsize> {
    let caught = Arc::new(AtomicUsize::new(0));
    for signal in [signal::SIGINT, signal::SIGTERM] {
        _ = signal_hook::flag::register_usize(signal, Arc::clone(&caught), signal as usize);
    }
    // Caught, this turns a write past `ulimit -f` into an ordinary failure.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal::SIGXFSZ, Arc::default());
    caught
}

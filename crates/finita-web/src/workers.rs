//! Runs each job in a process of its own, within its limits.
//!
//! Dropping a [`Worker`] kills its process, so a request is stopped by dropping its future: on a
//! timeout, on `cancel`, or when its client hangs up.

use std::collections::{HashMap, VecDeque};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use tokio::sync::{Semaphore, watch};

use crate::{Cause, Job, Page, Refusal, Settings};

/// How many requests may wait for a worker.
const QUEUE: usize = 256;
/// How long after its limit a worker may take to say which rule reached that.
const GRACE: Duration = Duration::from_secs(1);
/// How long an answer is kept after a page of it was last asked for.
const IDLE: Duration = Duration::from_secs(300);
/// The most bytes of JSON in a response, of a worker's messages, and of a CSV file.
const REPLY_BYTES: u64 = 64 << 20;
const NOTE_BYTES: u64 = 64 << 10;
const FILE_BYTES: u64 = 4 << 30;
/// The exit code of a worker that has reached a limit.
const LIMIT: i32 = 4;

/// A user, and the id that they gave a request.
type RequestName = (Option<String>, String);

pub(crate) struct Workers {
    command: (PathBuf, Vec<OsString>),
    timeout: Duration,
    capacity: usize,
    running: Semaphore,
    admitted: Semaphore,
    /// The answers that can be paged through, the longest unused first.
    held: Mutex<VecDeque<Held>>,
    answers: AtomicU64,
    cancellable: Mutex<HashMap<RequestName, Weak<watch::Sender<bool>>>>,
}

struct Held {
    number: u64,
    /// Only the user who asked, asking the same again, is given it.
    user: Option<String>,
    job: Job,
    outline: Value,
    worker: Worker,
    used: Instant,
}

struct Worker {
    process: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    /// Its standard error.
    notes: File,
}

impl Workers {
    pub(crate) fn new(settings: &Settings) -> Self {
        Workers {
            command: settings.worker.clone(),
            timeout: settings.timeout,
            capacity: settings.workers,
            running: Semaphore::new(settings.workers),
            admitted: Semaphore::new(settings.workers + QUEUE),
            held: Mutex::default(),
            answers: AtomicU64::new(0),
            cancellable: Mutex::default(),
        }
    }

    /// The result of `work`, once it is its turn, unless that takes too long or `name` is cancelled.
    pub(crate) async fn limited<T>(
        &self,
        name: Option<RequestName>,
        work: impl Future<Output = Result<T, Refusal>>,
    ) -> Result<T, Refusal> {
        let busy = |_| Refusal::new(Cause::Busy, "too many requests are waiting");
        let _place = self.admitted.try_acquire().map_err(busy)?;
        let signal = self.signal(name);
        let in_turn = async {
            let _turn = self.running.acquire().await;
            let message = || format!("reached the time limit of {:?} (--timeout)", self.timeout);
            let outcome = tokio::time::timeout(self.timeout.saturating_add(GRACE), work).await;
            outcome.unwrap_or_else(|_| Err(Refusal::new(Cause::Limit, message())))
        };
        let mut cancelled = signal.subscribe();
        tokio::select! {
            outcome = in_turn => outcome,
            _ = cancelled.wait_for(|it| *it) => Err(Refusal::new(Cause::Cancelled, "cancelled")),
        }
    }

    /// Stops the requests called `name`, and says whether there were any.
    pub(crate) fn cancel(&self, name: &RequestName) -> bool {
        let signal = lock(&self.cancellable).remove(name).and_then(|it| it.upgrade());
        signal.map(|signal| signal.send_replace(true)).is_some()
    }

    pub(crate) async fn once(&self, job: &Job) -> Result<Value, Refusal> {
        self.start(job).await.map(|(_, reply)| reply)
    }

    /// A page of the answer to `job`. That is evaluated, unless it is still held under `number`.
    pub(crate) async fn page(
        &self,
        (user, job): (Option<String>, Job),
        number: Option<u64>,
        page: Page,
    ) -> Result<Value, Refusal> {
        let known = {
            let mut held = lock(&self.held);
            let is_it = |it: &Held| Some(it.number) == number && it.user == user && it.job == job;
            held.iter().position(is_it).and_then(|at| held.remove(at))
        };
        let mut answer = match known {
            Some(answer) => answer,
            None => {
                let (worker, outline) = self.start(&job).await?;
                let number = self.answers.fetch_add(1, Relaxed) + 1;
                Held { number, user, job, outline, worker, used: Instant::now() }
            }
        };
        let mut reply = answer.outline.clone();
        reply["answer"] = answer.number.into();
        if let Value::Object(fields) = answer.worker.ask(&page).await? {
            fields.into_iter().for_each(|(key, value)| reply[key] = value);
        }
        let mut held = lock(&self.held);
        held.push_back(Held { used: Instant::now(), ..answer });
        if held.len() > self.capacity {
            held.pop_front();
        }
        Ok(reply)
    }

    /// The file that `job` makes. It is complete before any of it is sent.
    pub(crate) async fn file(&self, job: &Job) -> Result<File, Refusal> {
        let ((mut worker, _), mut file) = (self.start(job).await?, tempfile::tempfile()?);
        while let chunk @ [_, ..] = worker.output.fill_buf().await? {
            let length = chunk.len();
            file.write_all(chunk)?;
            worker.output.consume(length);
            if file.stream_position()? > FILE_BYTES {
                return Err(too_large(FILE_BYTES));
            }
        }
        if !worker.process.wait().await?.success() {
            return Err(worker.last_words().await);
        }
        file.rewind()?;
        Ok(file)
    }

    /// Goes on for ever.
    pub(crate) async fn retire_idle(&self) {
        loop {
            tokio::time::sleep(IDLE / 10).await;
            lock(&self.held).retain(|answer| answer.used.elapsed() < IDLE);
        }
    }

    fn signal(&self, name: Option<RequestName>) -> Arc<watch::Sender<bool>> {
        let mut known = lock(&self.cancellable);
        known.retain(|_, signal| signal.strong_count() > 0);
        let shared = name.as_ref().and_then(|name| known.get(name)?.upgrade());
        let signal = shared.unwrap_or_default();
        known.extend(name.map(|name| (name, Arc::downgrade(&signal))));
        signal
    }

    async fn start(&self, job: &Job) -> Result<(Worker, Value), Refusal> {
        let (mut command, notes) = (Command::new(&self.command.0), tempfile::tempfile()?);
        command.args(&self.command.1).kill_on_drop(true);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(notes.try_clone()?);
        let mut process = command.spawn()?;
        let pipes = process.stdin.take().zip(process.stdout.take().map(BufReader::new));
        let (input, output) = pipes.expect("both are piped");
        let mut worker = Worker { process, input, output, notes };
        let mut reply = worker.ask(job).await?;
        reply["notes"] = worker.notes()?.into();
        Ok((worker, reply))
    }
}

impl Worker {
    async fn ask(&mut self, request: &impl Serialize) -> Result<Value, Refusal> {
        let line = serde_json::to_string(request).map_err(io::Error::from)? + "\n";
        // If it has stopped reading, its last words say why.
        _ = self.input.write_all(line.as_bytes()).await;
        let mut reply = Vec::new();
        (&mut self.output).take(REPLY_BYTES).read_until(b'\n', &mut reply).await?;
        match serde_json::from_slice(&reply) {
            Ok(outcome) => outcome,
            Err(_) if reply.len() as u64 == REPLY_BYTES => Err(too_large(REPLY_BYTES)),
            Err(_) => Err(self.last_words().await),
        }
    }

    async fn last_words(&mut self) -> Refusal {
        match (self.process.wait().await, self.notes()) {
            (Ok(status), Ok(notes)) if status.code() == Some(LIMIT) => {
                Refusal::new(Cause::Limit, notes)
            }
            (Ok(status), Ok(notes)) => {
                Refusal::new(Cause::Server, format!("the worker ended with {status}\n{notes}"))
            }
            (Err(cause), _) | (_, Err(cause)) => cause.into(),
        }
    }

    fn notes(&mut self) -> io::Result<String> {
        let mut bytes = Vec::new();
        self.notes.rewind()?;
        (&mut self.notes).take(NOTE_BYTES).read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).trim_end().to_owned())
    }
}

impl From<io::Error> for Refusal {
    fn from(cause: io::Error) -> Self {
        Refusal::new(Cause::Server, format!("cannot run a worker: {cause}"))
    }
}

fn too_large(limit: u64) -> Refusal {
    Refusal::new(Cause::Limit, format!("the response is larger than {} MiB", limit >> 20))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

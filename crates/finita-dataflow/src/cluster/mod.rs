//! The other processes of a cluster.
//!
//! Beside the connection for rows, every two processes have one for control. It carries lines: an
//! empty one as a sign of life, `loaded` with digests to compare, and last `done` or `failed`.

mod link;
mod meeting;

use std::any::Any;
use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::net::Shutdown;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, Once};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::{AllocatorBuilder, Hooks};

use self::link::Link;
use self::meeting::{Greeting, Pair};
use crate::shared::Shared;
use crate::worker::TICK;
use crate::{Cluster, Error};

/// How many signs of life are sent within a cluster's patience.
const BEATS: u32 = 10;

/// How long to wait for the others' last words. Closing on unread ones could lose this one's own.
const PARTING_TIME: Duration = Duration::from_secs(1);

/// Dropping it ends the dataflow on every process, as a failure unless it has ended.
pub(crate) struct Peers {
    control: Arc<Control>,
    threads: usize,
    /// What each process has said after `loaded`.
    digests: Receiver<(usize, String)>,
    listeners: Vec<JoinHandle<()>>,
}

struct Control {
    cluster: Cluster,
    shared: Arc<Shared>,
    pairs: Vec<Option<Pair>>,
    /// Held while a line is sent.
    turn: Mutex<()>,
    parting: Once,
}

impl Peers {
    /// Waits for all the others, which must have the same `identity`.
    pub(crate) fn meet(
        cluster: &Cluster,
        identity: u64,
        threads: usize,
        shared: &Arc<Shared>,
    ) -> Result<Self, Error> {
        let own = Greeting {
            process: cluster.process,
            processes: cluster.hosts.len(),
            threads,
            identity,
        };
        let (pairs, threads) = meeting::meet(cluster, own, shared)?;
        let (cluster, shared, turn) = (cluster.clone(), shared.clone(), Mutex::default());
        let control = Arc::new(Control { cluster, shared, pairs, turn, parting: Once::new() });
        let (sender, digests) = channel();
        let listen = |(process, _)| {
            let (control, sender) = (control.clone(), sender.clone());
            std::thread::spawn(move || control.listen(process, &sender))
        };
        let (listeners, beating) = (control.others().map(listen).collect(), control.clone());
        std::thread::spawn(move || beating.beat());
        Ok(Peers { control, threads, digests, listeners })
    }

    /// How many threads each process has.
    pub(crate) fn threads(&self) -> usize {
        self.threads
    }

    /// Waits until all have loaded their rows, and fails unless they have the same digests. Each
    /// comes after words for what a process with another one has.
    pub(crate) fn agree(&mut self, digests: Vec<(String, u64)>) -> Result<(), Error> {
        let Control { cluster, shared, .. } = &*self.control;
        let own = Vec::from_iter(digests.iter().map(|it| it.1.to_string()));
        self.control.tell(&format!("loaded {}", own.join(" ")));
        let mut waiting = self.listeners.len();
        while waiting > 0 {
            let Ok((process, line)) = self.digests.recv_timeout(TICK) else {
                shared.check()?;
                continue;
            };
            if let Some(at) = own.iter().zip(line.split(' ')).position(|(a, b)| a != b) {
                let [one, other] = [process, cluster.process].map(|it| cluster.name(it));
                let error = Error::Cluster(format!("{one} has {} than {other}", digests[at].0));
                shared.end(Err(error.clone()));
                return Err(error);
            }
            waiting -= 1;
        }
        Ok(())
    }

    /// Timely's channels for each thread, and a guard for its own threads.
    pub(crate) fn channels(&self) -> Result<(Vec<AllocatorBuilder>, Box<dyn Any + Send>), Error> {
        let (Control { cluster, shared, pairs, .. }, hooks) = (&*self.control, Hooks::default());
        let link = |(process, pair): (usize, &Option<Pair>)| {
            let socket = pair.as_ref().map(|pair| pair.rows.try_clone()).transpose()?;
            Ok(socket.map(|socket| Link::new(socket, cluster.name(process), shared.clone())))
        };
        let local = ProcessBuilder::new_typed_vector(self.threads, hooks.refill.clone(), None);
        let links = pairs.iter().enumerate().map(link).collect::<std::io::Result<_>>();
        let started = links.and_then(|links| {
            initialize_networking_from_sockets(local, links, cluster.process, self.threads, hooks)
        });
        let (builders, guard) =
            started.map_err(|cause| Error::Cluster(format!("cannot use the network: {cause}")))?;
        Ok((builders.into_iter().map(AllocatorBuilder::Tcp).collect(), Box::new(guard)))
    }

    /// Tells the others how the dataflow has ended, and waits a moment for them to hear it.
    pub(crate) fn part(&self) {
        self.control.part();
        let since = Instant::now();
        while since.elapsed() < PARTING_TIME && !self.listeners.iter().all(JoinHandle::is_finished)
        {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Drop for Peers {
    fn drop(&mut self) {
        self.part();
    }
}

impl Control {
    fn others(&self) -> impl Iterator<Item = (usize, &Pair)> {
        self.pairs.iter().enumerate().filter_map(|(process, pair)| Some((process, pair.as_ref()?)))
    }

    /// A process that cannot be told is noticed by its silence.
    fn tell(&self, line: &str) {
        let (_turn, line) = (self.turn.lock(), line.replace('\n', " ") + "\n");
        self.others().for_each(|(_, pair)| _ = (&pair.control).write_all(line.as_bytes()));
    }

    fn beat(&self) {
        let mut last = Instant::now();
        while self.shared.outcome().is_none() {
            if last.elapsed() > self.cluster.patience / BEATS {
                self.tell("");
                last = Instant::now();
            }
            std::thread::sleep(TICK);
        }
        self.part();
    }

    fn listen(&self, process: usize, digests: &Sender<(usize, String)>) {
        let Some(Pair { control, .. }) = &self.pairs[process] else { return };
        let (name, patience) = (self.cluster.name(process), self.cluster.patience);
        _ = control.set_read_timeout(Some(patience)).and(control.set_write_timeout(Some(patience)));
        let mut lines = BufReader::new(control).lines();
        let outcome = loop {
            let line = match lines.next() {
                Some(Ok(line)) => line,
                Some(Err(cause))
                    if matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) =>
                {
                    break Err(format!("{name} has been silent for {patience:?}"));
                }
                _ => break Err(format!("the connection to {name} was lost")),
            };
            match line.split_once(' ').unwrap_or((&line, "")) {
                ("loaded", rest) => _ = digests.send((process, rest.to_owned())),
                ("failed", cause) => break Err(cause.to_owned()),
                ("done", _) => break Ok(()),
                _ => {}
            }
        };
        self.shared.end(outcome.map_err(Error::Cluster));
        self.part();
    }

    fn part(&self) {
        self.parting.call_once(|| {
            let name = self.cluster.name(self.cluster.process);
            self.shared.end(Err(Error::Cluster(format!("{name} has failed"))));
            self.tell(&match self.shared.outcome() {
                Some(Err(Error::Cluster(message))) => format!("failed {message}"),
                Some(Err(error)) => format!("failed {name} has failed: {error}"),
                Some(Ok(())) | None => "done".to_owned(),
            });
            for (_, Pair { control, rows }) in self.others() {
                _ = (control.shutdown(Shutdown::Write), rows.shutdown(Shutdown::Both));
            }
        });
    }
}

//! Connects every two processes, and checks that they are of one run.
//!
//! A process dials those before it, twice each: once for rows and once for control. Both ends of
//! a connection first send one line, whose first two words are the same in every version.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use crate::shared::Shared;
use crate::{Cluster, Error};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// How long a caller may take to say who it is.
const GREETING_TIME: Duration = Duration::from_secs(2);
const RETRY: Duration = Duration::from_millis(20);
const LONGEST_GREETING: usize = 256;

/// The connections to one other process.
pub(super) struct Pair {
    pub(super) control: TcpStream,
    pub(super) rows: TcpStream,
}

/// What a process says of itself.
#[derive(Clone, Copy)]
pub(super) struct Greeting {
    pub(super) process: usize,
    pub(super) processes: usize,
    pub(super) threads: usize,
    /// A digest of the program and of the options that change its meaning.
    pub(super) identity: u64,
}

struct Meeting<'a> {
    cluster: &'a Cluster,
    own: Greeting,
    /// The connections so far to each process, in the order in which they were dialled.
    streams: Vec<Vec<TcpStream>>,
    threads: usize,
    /// It is told only when all have met, so that each finds it for itself.
    mismatch: Option<String>,
}

/// A pair for each process but this one, and the least number of threads.
pub(super) fn meet(
    cluster: &Cluster,
    own: Greeting,
    shared: &Shared,
) -> Result<(Vec<Option<Pair>>, usize), Error> {
    let Some(address) = cluster.hosts.get(own.process) else {
        let message = format!("there is no process {} among {} hosts", own.process, own.processes);
        return Err(Error::Cluster(message));
    };
    let listener = TcpListener::bind(address).and_then(|it| it.set_nonblocking(true).map(|()| it));
    let listener =
        listener.map_err(|cause| Error::Cluster(format!("cannot listen on {address}: {cause}")))?;
    let streams = cluster.hosts.iter().map(|_| Vec::new()).collect();
    let mut meeting = Meeting { cluster, own, streams, threads: own.threads, mismatch: None };
    let (started, mut causes) = (Instant::now(), vec![None; own.processes]);
    while let Some(first) = meeting.missing().first().copied() {
        shared.check()?;
        if started.elapsed() > cluster.patience {
            let (name, patience) = (cluster.name(first), cluster.patience);
            let cause = causes[first].as_ref().map_or(String::new(), |it| format!(": {it}"));
            let absence = format!("{name} did not join within {patience:?}{cause}");
            return Err(Error::Cluster(meeting.mismatch.unwrap_or(absence)));
        }
        for process in meeting.missing().into_iter().filter(|&it| it < own.process) {
            causes[process] = meeting.dial(process).err().map(|cause| cause.to_string());
        }
        match listener.accept() {
            // Whatever else finds the port is not worth a message.
            Ok((stream, _)) => _ = meeting.greet(stream, None),
            Err(_) => std::thread::sleep(RETRY),
        }
    }
    let pair = |streams: Vec<_>| {
        <[_; 2]>::try_from(streams).ok().map(|[control, rows]| Pair { control, rows })
    };
    match meeting.mismatch {
        Some(message) => Err(Error::Cluster(message)),
        None => Ok((meeting.streams.into_iter().map(pair).collect(), meeting.threads)),
    }
}

impl Meeting<'_> {
    fn missing(&self) -> Vec<usize> {
        let others = (0..self.own.processes).filter(|&it| it != self.own.process);
        others.filter(|&it| self.streams[it].len() < 2).collect()
    }

    fn dial(&mut self, process: usize) -> io::Result<()> {
        let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
        for address in self.cluster.hosts[process].to_socket_addrs()? {
            outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, GREETING_TIME));
        }
        self.greet(outcome?, Some(process))
    }

    /// Keeps `stream`, if a process is at its other end. That is known if it was `dialled`.
    fn greet(&mut self, mut stream: TcpStream, dialled: Option<usize>) -> io::Result<()> {
        let Greeting { process, processes, threads, identity } = self.own;
        stream.set_nonblocking(false)?;
        stream.set_nodelay(true)?;
        // The one that is dialled may itself be waiting for an earlier process.
        stream.set_read_timeout(Some(dialled.map_or(GREETING_TIME, |_| self.cluster.patience)))?;
        let line = format!("finita {process} {VERSION} {processes} {threads} {identity}\n");
        stream.write_all(line.as_bytes())?;

        let (line, stranger) = (first_line(&mut stream)?, || io::Error::other("it is not Finita"));
        let words = Vec::from_iter(line.split(' '));
        let ["finita", other, version, rest @ ..] = &words[..] else { return Err(stranger()) };
        let other: usize = other.parse().map_err(|_| stranger())?;
        let numbers = Vec::from_iter(rest.iter().map_while(|word| word.parse::<u64>().ok()));
        let is_expected = dialled.map_or(process < other && other < processes, |it| it == other);
        let difference = match numbers[..] {
            _ if *version != VERSION => {
                Some(format!("is Finita {version}, and this one {VERSION}"))
            }
            [count, ..] if !is_expected || count != processes as u64 => {
                Some("has another list of hosts".to_owned())
            }
            [_, _, theirs] if theirs != identity => Some(
                "has another program, or other queries, `--wrap`, `--count` or `--now`".to_owned(),
            ),
            [_, theirs @ 1..=u64::MAX, _] => {
                self.threads = self.threads.min(theirs as usize);
                None
            }
            _ => return Err(stranger()),
        };
        let name = if is_expected { self.cluster.name(other) } else { format!("process {other}") };
        self.mismatch = self.mismatch.take().or(difference.map(|it| format!("{name} {it}")));
        if is_expected && self.streams[other].len() < 2 {
            stream.set_read_timeout(None)?;
            self.streams[other].push(stream);
        }
        Ok(())
    }
}

/// Reads nothing beyond that line.
fn first_line(stream: &mut TcpStream) -> io::Result<String> {
    let (mut line, mut byte) = (Vec::new(), [0]);
    while line.len() < LONGEST_GREETING && stream.read_exact(&mut byte).map(|()| byte != *b"\n")? {
        line.push(byte[0]);
    }
    Ok(String::from_utf8_lossy(&line).into_owned())
}

//! The connection that timely sends its messages over.
//!
//! Timely panics when a connection fails. This one never does: it hands on whole messages only,
//! and when the other end is gone it ends the dataflow and feigns an orderly goodbye.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::networking::MessageHeader;

use crate::Error;
use crate::shared::Shared;
use crate::worker::TICK;

/// How long the control connection has to say why this one was closed.
const GRACE: Duration = Duration::from_secs(1);
const READ_BYTES: usize = 1 << 16;

pub(super) struct Link {
    socket: TcpStream,
    /// What messages call the other process.
    peer: String,
    shared: Arc<Shared>,
    /// Received bytes, of which those before `whole` are whole messages, and some are `served`.
    buffer: Vec<u8>,
    served: usize,
    whole: usize,
    has_goodbye: bool,
}

impl Link {
    pub(super) fn new(socket: TcpStream, peer: String, shared: Arc<Shared>) -> Self {
        Link { socket, peer, shared, buffer: Vec::new(), served: 0, whole: 0, has_goodbye: false }
    }

    fn receive(&mut self) -> io::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.served));
        let mut chunk = [0; READ_BYTES];
        self.whole = 0;
        match self.socket.read(&mut chunk) {
            Ok(count @ 1..) => self.buffer.extend(&chunk[..count]),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            _ => {
                self.report_loss();
                self.buffer.clear();
                let [channel, source, target_lower, target_upper, length, seqno] = [0; 6];
                MessageHeader { channel, source, target_lower, target_upper, length, seqno }
                    .write_to(&mut self.buffer)?;
            }
        }
        while let Some(header) = MessageHeader::try_read(&self.buffer[self.whole..]) {
            self.whole += header.required_bytes();
            self.has_goodbye |= header.length == 0;
        }
        Ok(())
    }

    fn report_loss(&self) {
        let since = Instant::now();
        while self.shared.outcome().is_none() && since.elapsed() < GRACE {
            std::thread::sleep(TICK);
        }
        self.shared.end(Err(Error::Cluster(format!("the connection to {} was lost", self.peer))));
    }
}

impl Read for Link {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.served == self.whole && !self.has_goodbye {
            self.receive()?;
        }
        let count = (&self.buffer[self.served..self.whole]).read(out)?;
        self.served += count;
        Ok(count)
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.socket.write_all(bytes).is_err() {
            self.report_loss();
        }
        self.shared.bytes_sent.fetch_add(bytes.len() as u64, Relaxed);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Link::new(self.socket.try_clone()?, self.peer.clone(), self.shared.clone()))
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.socket.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        _ = self.socket.shutdown(how);
        Ok(())
    }
}

//! Cuts a stream into pieces that each hold whole rows.

use std::io::{self, Read};

use finita_engine::Control;

use super::fields::Dialect;
use crate::LINE_LIMIT;

/// Small enough that a chunk and its dictionary stay in a core's cache.
const CHUNK_BYTES: usize = 256 << 10;

pub(super) struct Chunks<'a> {
    text: Box<dyn Read + 'a>,
    dialect: Dialect<'a>,
    /// The start of a row that the last chunk did not finish.
    rest: Vec<u8>,
    ended: bool,
    /// The number of chunks in a batch.
    batch: usize,
    /// Buffers whose pages the system need not clear and map again.
    spare: Vec<Vec<u8>>,
}

impl<'a> Chunks<'a> {
    pub(super) fn new(text: Box<dyn Read + 'a>, dialect: Dialect<'a>, batch: usize) -> Self {
        let (rest, spare) = Default::default();
        Chunks { text, dialect, rest, ended: false, batch, spare }
    }

    /// The next chunks, of which there are none at the end of the text.
    pub(super) fn next_batch(&mut self, control: &Control) -> io::Result<Vec<Vec<u8>>> {
        (0..self.batch).map_while(|_| self.next(control).transpose()).collect()
    }

    /// The text from `start` on, which is what was last taken from it.
    pub(super) fn rewound(&mut self, mut start: Vec<u8>) -> Box<dyn Read + 'a> {
        start.append(&mut self.rest);
        let text = std::mem::replace(&mut self.text, Box::new(io::empty()));
        Box::new(io::Cursor::new(start).chain(if self.ended {
            Box::new(io::empty())
        } else {
            text
        }))
    }

    pub(super) fn recycle(&mut self, chunks: Vec<Vec<u8>>) {
        self.spare.extend(chunks);
    }

    /// The next chunk. Where it ends depends only on the text, never on how that arrives.
    fn next(&mut self, control: &Control) -> io::Result<Option<Vec<u8>>> {
        let mut chunk = self.spare.pop().unwrap_or_default();
        chunk.clear();
        chunk.append(&mut self.rest);
        while !self.ended && !control.is_stopped() {
            // Doubling keeps the search for the end of a very long row linear.
            let wanted = CHUNK_BYTES.max(chunk.len());
            chunk.reserve_exact(wanted);
            self.ended = self.text.by_ref().take(wanted as u64).read_to_end(&mut chunk)? < wanted;
            if !self.ended
                && let Some(end) = self.dialect.last_row_end(&chunk)
            {
                self.rest.extend(chunk.drain(end..));
                break;
            }
            // The parser refuses this chunk.
            self.ended |= chunk.len() > LINE_LIMIT;
        }
        Ok(Some(chunk).filter(|chunk| !chunk.is_empty()))
    }
}

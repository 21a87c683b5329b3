//! Cuts a stream into pieces that each hold whole rows.

use std::io::{self, Read};

use finita_engine::Control;

use super::fields::Dialect;

/// Small enough that a chunk and its dictionary stay in a core's cache.
const CHUNK_BYTES: usize = 256 << 10;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub(super) struct Chunks<'a> {
    text: Box<dyn Read + 'a>,
    dialect: Dialect<'a>,
    /// The start of a row that the last chunk did not finish.
    rest: Vec<u8>,
    started: bool,
    ended: bool,
    /// The number of chunks in a batch.
    batch: usize,
    /// Buffers whose pages the system need not clear and map again.
    spare: Vec<Vec<u8>>,
}

impl<'a> Chunks<'a> {
    pub(super) fn new(text: Box<dyn Read + 'a>, dialect: Dialect<'a>, batch: usize) -> Self {
        let (rest, spare) = Default::default();
        Chunks { text, dialect, rest, started: false, ended: false, batch, spare }
    }

    /// The next chunks, of which there are none at the end of the text.
    pub(super) fn next_batch(&mut self, control: &Control) -> io::Result<Vec<Vec<u8>>> {
        (0..self.batch).map_while(|_| self.next(control).transpose()).collect()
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
            if !std::mem::replace(&mut self.started, true) && chunk.starts_with(BYTE_ORDER_MARK) {
                chunk.drain(..BYTE_ORDER_MARK.len());
            }
            if !self.ended
                && let Some(end) = self.dialect.last_row_end(&chunk)
            {
                self.rest.extend(chunk.drain(end..));
                break;
            }
        }
        Ok(Some(chunk).filter(|chunk| !chunk.is_empty()))
    }
}

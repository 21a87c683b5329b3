//! Reads delimited text: cut it into chunks of whole rows, parse those in parallel, and then give
//! their symbols ids in the order of the file.

mod chunks;
mod dates;
mod fields;
mod finding;
mod json;
mod number;
mod rows;
mod term;
mod whole;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use finita_engine::{Control, Interner, Rows};
use finita_ir::{Encoding, Input, Schema, Value};
use rayon::prelude::*;

use crate::{Error, Problem, Warning};
use chunks::Chunks;
use dates::{Alternative, Orders};
use fields::Dialect;
use finding::Finding;
use rows::{Layout, Parsed};
#[cfg(feature = "sqlite")]
pub(crate) use whole::Fields;
pub use whole::read_whole;

/// A batch has this many chunks for each thread, and so stays in the cache.
const CHUNKS_PER_THREAD: usize = 8;

/// The rows of one `.input`, a batch at a time.
pub struct Reader<'a> {
    path: PathBuf,
    layout: Layout<'a>,
    chunks: Chunks<'a>,
    /// The next batch, if it has been read.
    ahead: Option<io::Result<Vec<Vec<u8>>>>,
    /// The line on which the next chunk starts.
    line: usize,
    at_start: bool,
    findings: Vec<(usize, Finding)>,
    orders: Orders,
}

impl<'a> Reader<'a> {
    /// Opens the file or stream of `input`. A relative path starts from `folder`.
    pub fn open(schema: &'a Schema, input: &'a Input, folder: &Path) -> Result<Self, Error> {
        let (path, text) = open(schema, input, folder)?;
        Self::new(schema, input, path, text)
    }

    /// Reads `text` in the format of `input`. Messages call it `path`.
    pub fn new(
        schema: &'a Schema,
        input: &'a Input,
        path: PathBuf,
        text: impl Read + 'a,
    ) -> Result<Self, Error> {
        let format = &input.source;
        let delimiter = crate::delimiter(format, &schema[input.relation].name)?;
        let mut dialect = Dialect::new(delimiter.as_bytes(), format.rfc4180);
        let mut columns = schema[input.relation].columns.iter();
        dialect.has_sets = columns.any(|column| schema.types.member(column.ty).is_some());
        let layout = Layout::new(schema, input, dialect)?;
        // The symbols in terms get their ids first, so where a batch ends must not depend on threads.
        let threads = if layout.has_terms() { 1 } else { rayon::current_num_threads() };
        Ok(Reader {
            path,
            layout,
            chunks: Chunks::new(Box::new(text), dialect, CHUNKS_PER_THREAD * threads),
            ahead: None,
            line: 1,
            at_start: true,
            findings: Vec::new(),
            orders: Orders::default(),
        })
    }

    /// The next rows, or none at the end of the text. It reads on for as long as it takes to settle
    /// whether dates have the day or the month first.
    pub fn next_batch(
        &mut self,
        interner: &mut Interner,
        control: &Control,
    ) -> Result<Option<Vec<Rows>>, Error> {
        let mut batch = self.parse_batch(interner, control)?;
        while let Some((line, finding)) = self.orders.open() {
            let more = self.parse_batch(interner, control)?;
            if more.is_empty() {
                return Err(Error::Malformed(self.problem(line, &finding)));
            }
            batch.extend(more);
        }
        let (orders, interner) = (&self.orders, &*interner);
        batch
            .par_iter_mut()
            .for_each(|(rows, alternatives)| orders.settle(rows, alternatives, interner));
        Ok((!batch.is_empty()).then(|| batch.into_iter().map(|(rows, _)| rows).collect()))
    }

    fn parse_batch(
        &mut self,
        interner: &mut Interner,
        control: &Control,
    ) -> Result<Vec<(Rows, Vec<Alternative>)>, Error> {
        let chunks = self.ahead.take().unwrap_or_else(|| self.chunks.next_batch(control));
        let chunks = self.checked(chunks, control)?;
        let (layout, mut outcome) = (&self.layout, None);
        // The other threads parse these chunks while this one reads the next.
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| outcome = Some(parse(layout, &chunks, interner)));
            self.ahead = Some(self.chunks.next_batch(control));
        });
        let mut parsed = outcome.expect("a scope waits for its tasks");
        parsed.iter_mut().try_for_each(|chunk| self.note(chunk))?;
        let batch = parsed.into_iter().map(|chunk| (chunk.rows, chunk.alternatives)).collect();
        self.chunks.recycle(chunks);
        Ok(batch)
    }

    /// Reads on to the first line that holds `row`, and gives its file and its number.
    pub fn find(mut self, row: &[Value]) -> Result<Option<(PathBuf, usize)>, Error> {
        let (interner, control) = (Interner::new(self.layout.types), Control::default());
        let wanted: Vec<_> = row.iter().map(|value| interner.encode(value)).collect();
        loop {
            let chunks = self.chunks.next_batch(&control);
            let chunks = self.checked(chunks, &control)?;
            if chunks.is_empty() {
                return Ok(None);
            }
            for chunk in &chunks {
                let Parsed { mut rows, symbols, lines, orders, alternatives, .. } =
                    self.layout.parse(chunk, &interner);
                _ = self.orders.extend(orders, self.line);
                self.orders.settle(&mut rows, &alternatives, &interner);
                let ids: Vec<_> = symbols.iter().map(|text| interner.symbol(text)).collect();
                self.layout.resolve(&mut rows, &ids);
                if let Some(index) = rows.iter().position(|row| row == wanted) {
                    let start = self.layout.dialect.row_ends(chunk).take(index).last().unwrap_or(0);
                    let before = memchr::memchr_iter(b'\n', &chunk[..start]).count();
                    return Ok(Some((self.path, self.line + before)));
                }
                self.line += lines;
            }
        }
    }

    /// Opens the file of `input` a second time, unless it is a stream that can be read only once.
    pub fn reopen(schema: &'a Schema, input: &'a Input, folder: &Path) -> Option<Self> {
        let (name, is_text) =
            (schema[input.relation].written_name(), input.source.encoding == Encoding::Text);
        crate::locate(&input.source, folder, name, true)
            .filter(|path| is_text && path.is_file())?;
        Self::open(schema, input, folder).ok()
    }

    /// What looked doubtful so far, each kind at its first line.
    pub fn warnings(&self) -> Vec<Warning> {
        self.findings.iter().map(|(line, finding)| self.problem(*line, finding)).collect()
    }

    /// The `chunks` that were read, without the header.
    fn checked(
        &mut self,
        chunks: io::Result<Vec<Vec<u8>>>,
        control: &Control,
    ) -> Result<Vec<Vec<u8>>, Error> {
        let mut chunks = chunks.map_err(|source| {
            let relation = self.layout.relation.written_name().into();
            Error::Read { path: self.path.clone(), relation, source }
        })?;
        if control.is_stopped() {
            return Err(Error::Stopped);
        } else if let Some(first) =
            chunks.first_mut().filter(|_| std::mem::take(&mut self.at_start))
        {
            self.drop_preamble(first)?;
        }
        Ok(chunks)
    }

    /// Refuses a file that is not plain text, and takes the header off the first chunk.
    fn drop_preamble(&mut self, chunk: &mut Vec<u8>) -> Result<(), Error> {
        if let Some(finding) = Finding::in_first_bytes(chunk) {
            return Err(Error::Malformed(self.problem(1, &finding)));
        }
        if self.layout.headers {
            let end = self.layout.dialect.row_ends(chunk).next().unwrap_or(chunk.len());
            self.line += chunk.drain(..end).filter(|&byte| byte == b'\n').count();
        }
        Ok(())
    }

    /// Moves past `chunk`, keeping its doubts or failing with its fault.
    fn note(&mut self, chunk: &mut Parsed) -> Result<(), Error> {
        if let Some((line, finding)) = &chunk.fault {
            return Err(Error::Malformed(self.problem(self.line + line, finding)));
        }
        let agreed = self.orders.extend(std::mem::take(&mut chunk.orders), self.line);
        agreed.map_err(|(line, finding)| Error::Malformed(self.problem(line, &finding)))?;
        for (line, finding) in chunk.doubts.drain(..) {
            finding.add_to(&mut self.findings, self.line + line);
        }
        self.line += chunk.lines;
        Ok(())
    }

    fn problem(&self, line: usize, finding: &Finding) -> Problem {
        let (message, help) = finding.word(&self.layout);
        Problem { path: self.path.clone(), line, message, help }
    }
}

/// The rows of `chunks`, with the ids of their symbols.
fn parse<'t>(layout: &Layout, chunks: &'t [Vec<u8>], interner: &mut Interner) -> Vec<Parsed<'t>> {
    let parse = |chunk| layout.parse(Vec::as_slice(chunk), interner);
    // Terms are interned as they are parsed, so only one thread keeps their ids in order.
    let mut parsed: Vec<Parsed> = if layout.has_terms() {
        chunks.iter().map(parse).collect()
    } else {
        chunks.par_iter().with_max_len(1).map(parse).collect()
    };
    let ids = interner.symbols(&Vec::from_iter(parsed.iter().map(|it| &it.symbols[..])));
    parsed.par_iter_mut().zip(ids).for_each(|(chunk, ids)| layout.resolve(&mut chunk.rows, &ids));
    parsed
}

/// What messages call the file or stream of `input`, and its bytes, unpacked if they are gzip's.
fn open(schema: &Schema, input: &Input, folder: &Path) -> Result<(PathBuf, Box<dyn Read>), Error> {
    const GZIP: [u8; 2] = [0x1f, 0x8b];
    let relation = schema[input.relation].written_name();
    let file = crate::locate(&input.source, folder, relation, true);
    let opened = || -> io::Result<Box<dyn Read>> {
        let mut stream: Box<dyn Read> = match &file {
            Some(path) => Box::new(File::open(path)?),
            None => Box::new(io::stdin()),
        };
        let mut start = Vec::new();
        stream.by_ref().take(GZIP.len() as u64).read_to_end(&mut start)?;
        let (is_packed, whole) = (start == GZIP, io::Cursor::new(start).chain(stream));
        Ok(if is_packed {
            Box::new(flate2::read::MultiGzDecoder::new(whole))
        } else {
            Box::new(whole)
        })
    };
    let (opened, path) = (opened(), file.unwrap_or_else(|| "<stdin>".into()));
    match opened {
        Ok(stream) => Ok((path, stream)),
        Err(source) => Err(Error::Read { path, relation: relation.into(), source }),
    }
}

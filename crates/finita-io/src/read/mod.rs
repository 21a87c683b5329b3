//! Reads delimited text: cut it into chunks of whole rows, parse those in parallel, and then give
//! their symbols ids in the order of the file.

mod chunks;
mod dates;
mod detect;
mod fields;
mod finding;
mod grid;
mod grouped;
mod header;
mod json;
pub(crate) mod json_lines;
mod number;
mod opening;
mod rows;
mod sniff;
mod table;
mod term;
mod unknown;
mod whole;
#[cfg(feature = "xlsx")]
mod workbook;

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use finita_engine::{Control, Interner, Rows};
use finita_ir::{Encoding, Input, Schema, Value};
use rayon::prelude::*;

use crate::charset::Charset;
use crate::{Error, LINE_LIMIT, Problem, Warning};
use chunks::Chunks;
use dates::{Alternative, Orders};
use detect::Decoding;
use finding::Finding;
pub(crate) use finding::{MISSING_HELP, show};
use grouped::Marks;
pub(crate) use opening::{Stream, open, unpacked};
use rows::{Layout, Parsed};
pub(crate) use whole::Fields;
pub use whole::read_whole;
#[cfg(feature = "xlsx")]
use workbook::sheet_text;

/// A batch has this many chunks for each thread, and so stays in the cache.
const CHUNKS_PER_THREAD: usize = 8;

/// The rows of one `.input` of delimited text or of a workbook, a batch at a time.
pub struct Reader<'a> {
    path: PathBuf,
    layout: Layout<'a>,
    chunks: Chunks<'a>,
    /// The next batch, if it has been read.
    ahead: Option<io::Result<Vec<Vec<u8>>>>,
    /// The line on which the next chunk starts.
    line: usize,
    /// Whether the next row is a header.
    has_header: bool,
    /// What was taken off the first chunk, until any rows are handed on.
    preamble: Option<Vec<u8>>,
    decoding: Decoding,
    guessed: Option<Charset>,
    /// What was assumed about the file, in words.
    traits: Vec<String>,
    /// The delimiter and the names of the table, if those are what is asked for.
    unknown_header: Option<unknown::Header>,
    findings: Vec<(usize, Finding)>,
    orders: Orders,
    marks: Marks,
    skipped: usize,
}

/// The rows of one chunk.
struct Piece {
    rows: Rows,
    alternatives: Vec<Alternative>,
    line: usize,
    jumps: Vec<(usize, usize)>,
}

impl<'a> Reader<'a> {
    /// Opens the file or stream of `input`. A relative path starts from `folder`.
    pub fn open(schema: &'a Schema, input: &'a Input, folder: &Path) -> Result<Self, Error> {
        let (path, text) = open_input(schema, input, folder)?;
        Self::new(schema, input, path, text)
    }

    /// Gives the empty symbol in place of each one whose column is not read.
    pub(crate) fn keep_only(&mut self, is_read: &[bool]) {
        self.layout.is_read = is_read.to_vec();
    }

    /// Reads `text` in the format of `input`. Messages call it `path`.
    pub fn new(
        schema: &'a Schema,
        input: &'a Input,
        path: PathBuf,
        text: impl Read + 'a,
    ) -> Result<Self, Error> {
        let mut reader = Self::unstarted(schema, input, path)?;
        reader.start(Box::new(text))?;
        Ok(reader)
    }

    /// The delimiter and the header of `text`. `input` is a table, of a relation without columns.
    pub(crate) fn header(
        schema: &'a Schema,
        input: &'a Input,
        path: PathBuf,
        text: Stream<'a>,
    ) -> Result<unknown::Header, Error> {
        let mut reader = Self::unstarted(schema, input, path)?;
        reader.unknown_header = Some(Default::default());
        reader.start(text)?;
        Ok(reader.unknown_header.unwrap_or_default())
    }

    fn unstarted(schema: &'a Schema, input: &'a Input, path: PathBuf) -> Result<Self, Error> {
        let layout = Layout::new(schema, input)?;
        Ok(Reader {
            path,
            chunks: Chunks::new(Box::new(io::empty()), layout.dialect, 1),
            layout,
            ahead: None,
            line: 1,
            has_header: false,
            preamble: Some(Vec::new()),
            decoding: Decoding::Open,
            guessed: None,
            traits: Vec::new(),
            unknown_header: None,
            findings: Vec::new(),
            orders: Orders::default(),
            marks: Marks::default(),
            skipped: 0,
        })
    }

    /// The next rows, or none at the end of the text. It reads on for as long as it takes to settle
    /// whether dates have the day or the month first.
    pub fn next_batch(
        &mut self,
        interner: &mut Interner,
        control: &Control,
    ) -> Result<Option<Vec<Rows>>, Error> {
        let pieces = self.next_pieces(interner, control)?;
        Ok((!pieces.is_empty()).then(|| pieces.into_iter().map(|piece| piece.rows).collect()))
    }

    fn next_pieces(
        &mut self,
        interner: &mut Interner,
        control: &Control,
    ) -> Result<Vec<Piece>, Error> {
        let mut batch = self.parse_batch(interner, control)?;
        while let Some((line, finding)) = self.orders.open() {
            let more = self.parse_batch(interner, control)?;
            if more.is_empty() {
                return Err(self.malformed(line, &finding));
            }
            batch.extend(more);
        }
        let (orders, interner) = (&self.orders, &*interner);
        batch.par_iter_mut().for_each(|it| orders.settle(&mut it.rows, &it.alternatives, interner));
        Ok(batch)
    }

    fn parse_batch(
        &mut self,
        interner: &mut Interner,
        control: &Control,
    ) -> Result<Vec<Piece>, Error> {
        let chunks = self.ahead.take().unwrap_or_else(|| self.chunks.next_batch(control));
        let mut chunks = self.checked(chunks)?;
        if control.is_stopped() {
            return Err(Error::Stopped);
        } else if let Some(first) =
            chunks.first_mut().filter(|_| std::mem::take(&mut self.has_header))
        {
            let end = self.layout.dialect.row_length(first).unwrap_or(first.len());
            let header = Vec::from_iter(first.drain(..if end > LINE_LIMIT { 0 } else { end }));
            self.line += memchr::memchr_iter(b'\n', &header).count();
            self.preamble = Some(header);
        }
        let (layout, mut parsed) = (&self.layout, Vec::new());
        // The other threads parse these chunks while this one reads the next.
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| parsed = parse(layout, &chunks, interner));
            self.ahead = Some(self.chunks.next_batch(control));
        });
        let change = self.review(&chunks, &mut parsed);
        let is_early = change.is_some_and(|(at, _)| self.is_early(at));
        let preamble = self.preamble.take().filter(|_| is_early);
        let kept = change.map_or(parsed.len(), |(at, _)| if is_early { 0 } else { at });
        parsed.truncate(kept);
        let lines =
            parsed.iter_mut().map(|chunk| self.note(chunk)).collect::<Result<Vec<_>, _>>()?;

        let (ids, layout) = (
            interner.symbols(&Vec::from_iter(parsed.iter().map(|it| &it.symbols[..]))),
            &self.layout,
        );
        parsed
            .par_iter_mut()
            .zip(ids)
            .for_each(|(chunk, ids)| layout.resolve(&mut chunk.rows, &ids));
        let piece = |(Parsed { rows, alternatives, jumps, .. }, line)| Piece {
            rows,
            alternatives,
            line,
            jumps,
        };
        let pieces = Vec::from_iter(parsed.into_iter().zip(lines).map(piece));
        let Some((_, guessed)) = change else {
            self.chunks.recycle(chunks);
            return Ok(pieces);
        };
        self.go_back(preamble, &chunks[kept..], guessed)?;
        if pieces.is_empty() { self.parse_batch(interner, control) } else { Ok(pieces) }
    }

    /// Reads on to the first line that holds `row`, and gives its file and its number.
    pub fn find(mut self, row: &[Value]) -> Result<Option<(PathBuf, usize)>, Error> {
        let (mut interner, control) = (Interner::new(self.layout.types), Control::default());
        let wanted: Vec<_> = row.iter().map(|value| interner.encode(value)).collect();
        loop {
            let pieces = self.next_pieces(&mut interner, &control)?;
            let line = pieces.iter().find_map(|piece| {
                let index = piece.rows.iter().position(|row| row == wanted)?;
                let (row, line) =
                    piece.jumps.iter().rfind(|jump| jump.0 <= index).unwrap_or(&(0, 0));
                Some(piece.line + line + index - row)
            });
            if line.is_some() || pieces.is_empty() {
                return Ok(line.map(|line| (self.path, line)));
            }
        }
    }

    /// Opens the file of `input` a second time, unless it is a stream that can be read only once.
    pub fn reopen(schema: &'a Schema, input: &'a Input, folder: &Path) -> Option<Self> {
        let name = schema[input.relation].written_name();
        let is_text = matches!(input.source.encoding, Encoding::Text | Encoding::Table);
        crate::locate(&input.source, folder, name, true)
            .filter(|path| is_text && path.is_file())?;
        Self::open(schema, input, folder).ok()
    }

    /// What looked doubtful so far, each kind at its first line.
    pub fn warnings(&self) -> Vec<Warning> {
        let is_meant = |finding: &Finding| finding.is_moot(&self.layout);
        let findings = self.findings.iter().filter(|it| !is_meant(&it.1));
        findings.map(|(line, finding)| self.problem(*line, finding)).collect()
    }

    /// A sentence for each thing that was assumed or left out, though nothing seems wrong.
    pub fn notes(&self) -> Vec<String> {
        let (path, mut notes) = (self.path.display(), Vec::new());
        let other = self.guessed.map_or("", |_| "; `encoding=\"…\"` names another");
        if self.layout.table.is_some() && self.layout.format.encoding == Encoding::Text {
            notes.push(format!(
                "{path} is read as `IO=table` would, with {}{other}",
                self.traits.join(", ")
            ));
        } else if let Some(charset) = self.guessed {
            notes.push(format!("{path} is not UTF-8, and is read as {}{other}", charset.name()));
        }
        notes.extend(crate::filler::skipped(&path, self.skipped));
        notes
    }

    fn checked<T>(&self, outcome: io::Result<T>) -> Result<T, Error> {
        outcome.map_err(|source| Error::reading(&self.path, self.layout.relation, source))
    }

    /// Moves past `chunk`, keeping its doubts or failing with its fault. It gives its first line.
    fn note(&mut self, chunk: &mut Parsed) -> Result<usize, Error> {
        let start = self.line;
        for (line, finding) in chunk.doubts.drain(..) {
            finding.add_to(&mut self.findings, start + line);
        }
        if let Some((line, finding)) = &chunk.fault {
            let mut problem = self.problem(start + line, finding);
            if self.findings.iter().any(|it| it.1.suggests_table(&self.layout)) {
                problem.help = Some(finding::AS_TABLE.into());
            }
            return Err(Error::Malformed(problem));
        }
        let agreed = self.orders.extend(std::mem::take(&mut chunk.orders), start);
        let agreed = agreed.and(self.marks.extend(std::mem::take(&mut chunk.marks), start));
        agreed.map_err(|(line, finding)| self.malformed(line, &finding))?;
        self.line += chunk.lines;
        self.skipped += chunk.skipped;
        Ok(start)
    }

    fn malformed(&self, line: usize, finding: &Finding) -> Error {
        Error::Malformed(self.problem(line, finding))
    }

    fn problem(&self, line: usize, finding: &Finding) -> Problem {
        let (message, help) = finding.word(&self.layout);
        Problem { path: self.path.clone(), line, message, help }
    }
}

fn parse<'t>(layout: &Layout, chunks: &'t [Vec<u8>], interner: &Interner) -> Vec<Parsed<'t>> {
    let parse = |chunk| layout.parse(Vec::as_slice(chunk), interner);
    // Terms are interned as they are parsed, so only one thread keeps their ids in order.
    if layout.has_terms() {
        chunks.iter().map(parse).collect()
    } else {
        chunks.par_iter().with_max_len(1).map(parse).collect()
    }
}

/// What messages call the file or stream of `input`, and its bytes.
pub(crate) fn open_input(
    schema: &Schema,
    input: &Input,
    folder: &Path,
) -> Result<(PathBuf, Stream<'static>), Error> {
    let relation = &schema[input.relation];
    let file = crate::locate(&input.source, folder, relation.written_name(), true);
    let (opened, path) = (open(file.as_deref()), file.unwrap_or_else(|| "<stdin>".into()));
    Ok((path.clone(), opened.map_err(|source| Error::reading(&path, relation, source))?))
}

#[cfg(not(feature = "xlsx"))]
fn sheet_text(
    _: Stream,
    _: &Path,
    _: &finita_ir::Delimited,
    relation: &finita_ir::Relation,
    _: bool,
) -> Result<(Vec<u8>, Option<(usize, Finding)>), Error> {
    Err(Error::without(relation.written_name(), "a workbook needs the Cargo feature `xlsx`"))
}

//! Decides whether a file is read as Soufflé reads it or as a table, and changes its mind if a row
//! shows that it must.

use std::io;

use finita_ir::Encoding;

use super::chunks::Chunks;
use super::finding::Finding;
use super::opening::{Peeked, Stream};
use super::rows::Parsed;
use super::{CHUNKS_PER_THREAD, Reader, sniff, unknown};
use crate::Error;
use crate::charset::{self, Charset, UTF8};

/// What is known of a file's encoding.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Decoding {
    /// All of it so far is ASCII.
    #[default]
    Open,
    /// It is being decoded, or has shown that it is UTF-8.
    Settled,
}

impl<'a> Reader<'a> {
    pub(super) fn start(&mut self, stream: Stream<'a>) -> Result<(), Error> {
        let (format, peeked) = (self.layout.format, self.checked(Peeked::new(stream))?);
        if format.conventions.charset.as_deref().is_some_and(|it| Charset::labelled(it).is_none()) {
            let cause =
                "`encoding` must be a name such as \"windows-1250\", \"utf-16le\" or \"shift_jis\"";
            return Err(Error::Options { relation: self.layout.relation.name.clone(), cause });
        } else if peeked.is_workbook() {
            let (relation, by_name) = (self.layout.relation, self.unknown_header.is_none());
            let (text, doubt) =
                super::sheet_text(peeked.into_stream(0), &self.path, format, relation, by_name)?;
            self.traits.push("the cells of a workbook".into());
            self.decoding = Decoding::Settled;
            self.start_table(self.checked(Peeked::new(Box::new(io::Cursor::new(text))))?, true)?;
            self.findings.extend(doubt);
            return Ok(());
        }
        peeked.other_kind().map_or(Ok(()), |finding| Err(self.malformed(1, &finding)))?;
        let is_marked = Charset::of_start(&peeked.head).is_some();
        let (charset, peeked) = self.checked(peeked.decoded(format))?;
        if let Some(charset) = charset {
            self.decoding = Decoding::Settled;
            self.traits.push(format!("{} text", charset.name()));
        }
        let sample = peeked.sample();
        if self.decoding == Decoding::Open
            && str::from_utf8(sample).is_err()
            && let Some(charset) = Charset::guess(sample)
        {
            return self.restart(peeked.into_stream(0), Some(charset));
        }
        let has_only_returns = !sample.contains(&b'\n') && charset::has_lone_return(sample);
        if format.encoding != Encoding::Text
            || is_marked
            || has_only_returns
            || format.conventions.decimal.is_some()
        {
            return self.start_table(peeked, false);
        }
        self.findings.extend(sniff::suspicion(&self.layout, sample));
        self.has_header = format.headers;
        self.read_on(peeked.into_stream(0));
        Ok(())
    }

    /// Reads all of `stream` as a table, in a `guessed` encoding if it is not UTF-8.
    fn restart(&mut self, stream: Stream<'a>, guessed: Option<Charset>) -> Result<(), Error> {
        let stream = self.decoded(stream, guessed);
        self.start_table(self.checked(Peeked::new(stream))?, false)
    }

    fn start_table(&mut self, mut peeked: Peeked<'a>, is_sheet: bool) -> Result<(), Error> {
        if !is_sheet && sniff::ends_lines_with_returns(peeked.sample()) {
            peeked = self.checked(Peeked::new(charset::with_line_feeds(peeked.into_stream(0))))?;
            self.traits.push("CR for line ends".into());
        }
        if self.guessed.is_some() && peeked.head.contains(&0) {
            return Err(
                self.malformed(1, &Finding::Foreign("not text", "save it as CSV, in UTF-8"))
            );
        }
        if self.unknown_header.is_some() {
            let (mut header, title) = unknown::header(&self.layout, peeked.sample())
                .map_err(|(line, finding)| self.malformed(line, &finding))?;
            header.warning = title.map(|line| self.problem(line, &Finding::Title));
            self.unknown_header = Some(header);
            return Ok(());
        }
        let form = sniff::form(&self.layout, peeked.sample(), is_sheet);
        let form = form.map_err(|(line, finding)| self.malformed(line, &finding))?;
        (self.layout, self.findings) = (form.layout, form.doubts);
        (self.line, self.has_header) = (1 + form.skipped.1, false);
        self.traits.extend(form.traits);
        self.read_on(peeked.into_stream(form.skipped.0));
        Ok(())
    }

    fn decoded(&mut self, stream: Stream<'a>, guessed: Option<Charset>) -> Stream<'a> {
        if let Some(charset) = guessed {
            (self.decoding, self.guessed) = (Decoding::Settled, guessed);
            self.traits.push(format!("{} text", charset.name()));
        }
        guessed.unwrap_or(UTF8).decoded(stream)
    }

    fn read_on(&mut self, stream: Stream<'a>) {
        // The symbols in terms get their ids first, so where a batch ends must not depend on threads.
        let threads = if self.layout.has_terms() { 1 } else { rayon::current_num_threads() };
        self.chunks = Chunks::new(stream, self.layout.dialect, CHUNKS_PER_THREAD * threads);
    }

    /// How many of the `parsed` chunks stand. If that is not all, the rest will be read again in a
    /// new way, and the result says in what encoding.
    pub(super) fn review(
        &mut self,
        chunks: &[Vec<u8>],
        parsed: &mut [Parsed],
    ) -> Option<(usize, Option<Charset>)> {
        let is_strict = self.layout.table.is_none();
        let mut is_doubtful = self.findings.iter().any(|it| it.1.suggests_table(&self.layout));
        for (at, (chunk, parsed)) in chunks.iter().zip(parsed).enumerate() {
            // Rows that were handed on cannot be taken back, so they must mean the same in a table.
            let may_change = !is_strict || !is_doubtful || self.is_early(at);
            if let Some(line) = parsed.foreign {
                let guessed = Charset::guess(chunk).filter(|_| self.decoding == Decoding::Open);
                if guessed.is_some() && may_change {
                    return Some((at, guessed));
                } else if self.layout.format.encoding == Encoding::Text {
                    Finding::NotUtf8.add_to(&mut parsed.doubts, line);
                } else if parsed.fault.as_ref().is_none_or(|fault| fault.0 >= line) {
                    parsed.fault = Some((line, Finding::Mixed));
                }
            }
            match &parsed.fault {
                Some((_, Finding::TooLong)) => return None,
                Some(_) => return (is_strict && may_change).then_some((at, None)),
                None if !parsed.is_ascii => self.decoding = Decoding::Settled,
                None => {}
            }
            is_doubtful |= parsed.doubts.iter().any(|it| it.1.suggests_table(&self.layout));
        }
        None
    }

    /// Whether a chunk of the batch is so near the start that the whole file can be read again.
    /// That must not depend on the number of threads.
    pub(super) fn is_early(&self, chunk: usize) -> bool {
        self.layout.table.is_none() && self.preamble.is_some() && chunk < CHUNKS_PER_THREAD
    }

    /// Goes back to the start of `taken`, which is all that was read since. With a `preamble`, that
    /// is the start of the file.
    pub(super) fn go_back(
        &mut self,
        preamble: Option<Vec<u8>>,
        taken: &[Vec<u8>],
        guessed: Option<Charset>,
    ) -> Result<(), Error> {
        let ahead = self.ahead.take().transpose();
        let (is_start, ahead) = (preamble.is_some(), self.checked(ahead)?.unwrap_or_default());
        let stream = self
            .chunks
            .rewound([preamble.unwrap_or_default(), taken.concat(), ahead.concat()].concat());
        if is_start {
            return self.restart(stream, guessed);
        } else if self.layout.table.is_none() {
            self.layout = sniff::forgiving(&self.layout);
            self.traits.push("empty rows left out, and numbers as people write them".into());
        }
        let stream = self.decoded(stream, guessed);
        self.read_on(stream);
        Ok(())
    }
}

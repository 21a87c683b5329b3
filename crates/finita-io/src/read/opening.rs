//! From the bytes of a file to UTF-8 text: unpacked, decoded, and refused if it is something else.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use finita_ir::Delimited;

use super::finding::Finding;
use crate::charset::{Charset, UTF8};

/// The form of a file is judged by this many of its first bytes.
const SAMPLE_BYTES: usize = 256 << 10;

pub(crate) type Stream<'a> = Box<dyn Read + 'a>;

/// A stream of which the start has been read.
pub(super) struct Peeked<'a> {
    pub(super) head: Vec<u8>,
    rest: Stream<'a>,
    is_whole: bool,
}

/// The bytes of the file at `path` or of standard input, unpacked if they are gzip's.
pub(crate) fn open(path: Option<&Path>) -> io::Result<Stream<'static>> {
    unpacked(match path {
        Some(path) => Box::new(File::open(path)?),
        None => Box::new(io::stdin()),
    })
}

pub(crate) fn unpacked(mut stream: Stream<'_>) -> io::Result<Stream<'_>> {
    const GZIP: [u8; 2] = [0x1f, 0x8b];
    let mut start = Vec::new();
    stream.by_ref().take(GZIP.len() as u64).read_to_end(&mut start)?;
    let (is_packed, whole) = (start == GZIP, io::Cursor::new(start).chain(stream));
    Ok(if is_packed { Box::new(flate2::read::MultiGzDecoder::new(whole)) } else { Box::new(whole) })
}

impl<'a> Peeked<'a> {
    pub(super) fn new(mut rest: Stream<'a>) -> io::Result<Self> {
        let mut head = Vec::new();
        let is_whole =
            rest.by_ref().take(SAMPLE_BYTES as u64).read_to_end(&mut head)? < SAMPLE_BYTES;
        Ok(Peeked { head, rest: if is_whole { Box::new(io::empty()) } else { rest }, is_whole })
    }

    /// The whole lines of the head, or all of it if it has none.
    pub(super) fn sample(&self) -> &[u8] {
        let end = memchr::memrchr2(b'\n', b'\r', &self.head).filter(|_| !self.is_whole);
        &self.head[..end.map_or(self.head.len(), |end| end + 1)]
    }

    /// The stream after its first `skipped` bytes.
    pub(super) fn into_stream(self, skipped: usize) -> Stream<'a> {
        let mut head = io::Cursor::new(self.head);
        head.set_position(skipped as u64);
        Box::new(head.chain(self.rest))
    }

    /// The encoding that its first bytes show, or else that `format` states, and its text.
    pub(super) fn decoded(self, format: &Delimited) -> io::Result<(Option<Charset>, Self)> {
        let (shown, mark) = Charset::of_start(&self.head).unzip();
        let stated = format.conventions.charset.as_deref().and_then(Charset::labelled);
        let charset = if mark > Some(0) { shown } else { stated.or(shown) };
        if mark.is_none() && charset.is_none_or(|it| it == UTF8) {
            return Ok((charset, self));
        }
        let stream = self.into_stream(mark.unwrap_or(0));
        Ok((charset, Peeked::new(charset.unwrap_or(UTF8).decoded(stream))?))
    }

    pub(super) fn is_workbook(&self) -> bool {
        self.head.starts_with(b"PK\x03\x04")
    }

    /// What it is, if it would be read as nonsense.
    pub(super) fn other_kind(&self) -> Option<Finding> {
        const UNPACK: &str = "unpack it, or pack it with gzip";
        let (what, help) = match &self.head[..] {
            [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                ("an old or an encrypted workbook", "save it as xlsx or CSV, without a password")
            }
            [b'P', b'A', b'R', b'1', 0x15, ..] => {
                ("in Parquet", "add `IO=parquet` to the directive")
            }
            head if head.starts_with(b"SQLite format 3\0") => {
                ("an SQLite database", "declare it with `.source`")
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] => ("packed with zstd", UNPACK),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => ("packed with xz", UNPACK),
            [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] => ("packed with bzip2", UNPACK),
            [0x1f, 0x8b, ..] => ("packed with gzip twice", "unpack it once"),
            [b'P', b'K', 3, 4, ..] => ("a zip archive", UNPACK),
            _ => return None,
        };
        Some(Finding::Foreign(what, help))
    }
}

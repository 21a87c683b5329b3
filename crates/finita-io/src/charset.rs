//! Turns text in any encoding, and with any line ends, into UTF-8 with LF or CRLF.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Charset {
    Standard(&'static Encoding),
    Utf32 { is_big_endian: bool },
}

pub(crate) const UTF8: Charset = Charset::Standard(UTF_8);

/// A line that is not in the encoding of its file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Undecodable {
    /// The line, from 1.
    pub line: usize,
    /// What is wrong.
    pub message: String,
}

pub(crate) const MIXED: &str = "this line is not UTF-8, though other lines of the file are";

/// The text of a whole file with LF or CRLF line ends, and its encoding if that was only guessed.
pub fn decode(mut bytes: Vec<u8>) -> Result<(String, Option<&'static str>), Undecodable> {
    let (marked, mark) = Charset::of_start(&bytes).unzip();
    bytes.drain(..mark.unwrap_or(0));
    let fault = str::from_utf8(&bytes).err().filter(|_| marked.is_none_or(|it| it == UTF8));
    let guessed = fault.and_then(|_| Charset::guess(&bytes).filter(|_| marked.is_none()));
    let mut text = match (marked.or(guessed).filter(|it| *it != UTF8), fault) {
        (Some(charset), _) => {
            let mut text = String::new();
            let read = charset.decoded(Box::new(&bytes[..])).read_to_string(&mut text);
            read.map_err(|cause| cause.downcast::<Undecodable>().expect("memory can be read"))?;
            text
        }
        (None, Some(fault)) => {
            let line = 1 + memchr::memchr_iter(b'\n', &bytes[..fault.valid_up_to()]).count();
            return Err(Undecodable { line, message: MIXED.into() });
        }
        (None, None) => String::from_utf8(bytes).expect("it was checked"),
    };
    if has_lone_return(text.as_bytes()) {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok((text, guessed.map(Charset::name)))
}

impl Charset {
    pub(crate) fn labelled(label: &str) -> Option<Self> {
        let label = label.to_ascii_lowercase().replace('_', "-");
        let label = label.strip_suffix("-sig").unwrap_or(&label);
        Encoding::for_label_no_replacement(label.as_bytes()).map(Charset::Standard)
    }

    /// What the first bytes show, and the length of the byte-order mark among them.
    pub(crate) fn of_start(text: &[u8]) -> Option<(Self, usize)> {
        let wide = |is_big_endian| Charset::Utf32 { is_big_endian };
        match text {
            [0xff, 0xfe, 0, 0, ..] => return Some((wide(false), 4)),
            [0, 0, 0xfe, 0xff, ..] => return Some((wide(true), 4)),
            [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..] => return Some((wide(false), 0)),
            [0, 0, 0, 1..=255, 0, 0, 0, 1..=255, ..] => return Some((wide(true), 0)),
            _ => {}
        }
        if let Some((encoding, length)) = Encoding::for_bom(text) {
            return Some((Charset::Standard(encoding), length));
        }
        // In any script, the separators and line ends of UTF-16 have a zero on the same side.
        let (units, _) = text[..text.len().min(4096)].as_chunks::<2>();
        let zeros =
            |side: usize| units.iter().filter(|it| it[side] == 0 && it[1 - side] != 0).count();
        let is_on =
            |side: usize| zeros(side) > 4 * zeros(1 - side) && zeros(side) > 1 + units.len() / 16;
        [UTF_16BE, UTF_16LE]
            .into_iter()
            .zip(0..)
            .find(|it| is_on(it.1))
            .map(|it| (Charset::Standard(it.0), 0))
    }

    /// The likeliest code page of `text`, which is not UTF-8. There is none if some of it is.
    ///
    /// The pages for Latin letters cannot be told apart by a few names, so they all give the commonest.
    pub(crate) fn guess(text: &[u8]) -> Option<Self> {
        let lines = text.split(|it| b"\r\n".contains(it)).filter(|line| !line.is_ascii());
        let (valid, invalid): (Vec<_>, Vec<_>) = lines.partition(|it| str::from_utf8(it).is_ok());
        let runs = || invalid.iter().flat_map(|line| line.split(u8::is_ascii)).map(<[u8]>::len);
        let is_latin = 2 * runs().filter(|&run| run > 2).sum::<usize>() < runs().sum::<usize>();
        if is_latin || valid.len() >= invalid.len() {
            return valid.is_empty().then_some(Charset::Standard(WINDOWS_1252));
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&text[..text.len().min(1 << 20)], false);
        Some(Charset::Standard(detector.guess(None, Utf8Detection::Deny)))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Charset::Standard(encoding) => encoding.name(),
            Charset::Utf32 { .. } => "UTF-32",
        }
    }

    /// `stream` as UTF-8. It fails with [`Undecodable`], unless it is UTF-8 and so is not looked at.
    pub(crate) fn decoded<'a>(self, stream: Box<dyn Read + 'a>) -> Box<dyn Read + 'a> {
        let mut decoder = match self {
            _ if self == UTF8 => return stream,
            Charset::Standard(encoding) => Ok(encoding.new_decoder_without_bom_handling()),
            Charset::Utf32 { is_big_endian } => Err((is_big_endian, Vec::new())),
        };
        let mut line = 1;
        converted(stream, move |bytes, text| {
            let is_valid = match &mut decoder {
                Ok(decoder) => append_standard(decoder, bytes, text),
                Err((is_big_endian, partial)) => append_utf32(*is_big_endian, partial, bytes, text),
            };
            line += memchr::memchr_iter(b'\n', text).count();
            let message = || format!("this line is not {}", self.name());
            if is_valid { Ok(()) } else { Err(Undecodable { line, message: message() }) }
        })
    }
}

fn append_standard(decoder: &mut Decoder, bytes: &[u8], text: &mut Vec<u8>) -> bool {
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    text.resize(room.expect("a block is small"), 0);
    let (result, _, written) =
        decoder.decode_to_utf8_without_replacement(bytes, text, bytes.is_empty());
    text.truncate(written);
    result == DecoderResult::InputEmpty
}

fn append_utf32(
    is_big_endian: bool,
    partial: &mut Vec<u8>,
    bytes: &[u8],
    text: &mut Vec<u8>,
) -> bool {
    partial.extend(bytes);
    let (units, rest) = partial.as_chunks::<4>();
    for &unit in units {
        let code = if is_big_endian { u32::from_be_bytes(unit) } else { u32::from_le_bytes(unit) };
        let Some(character) = char::from_u32(code) else { return false };
        text.extend(character.encode_utf8(&mut [0; 4]).as_bytes());
    }
    *partial = rest.to_vec();
    partial.is_empty() || !bytes.is_empty()
}

/// Whether a CR stands before more text on its line.
pub(crate) fn has_lone_return(text: &[u8]) -> bool {
    let is_lone = |at: usize| text.get(at + 1).is_some_and(|next| !b"\r\n".contains(next));
    memchr::memchr_iter(b'\r', text).any(is_lone)
}

/// `stream` with LF for each CR and each CRLF.
pub(crate) fn with_line_feeds<'a>(stream: Box<dyn Read + 'a>) -> Box<dyn Read + 'a> {
    let mut last = 0;
    converted(stream, move |bytes, text| {
        for &byte in bytes {
            if (std::mem::replace(&mut last, byte), byte) != (b'\r', b'\n') {
                text.push(if byte == b'\r' { b'\n' } else { byte });
            }
        }
        Ok(())
    })
}

/// What `convert` makes of each block of `stream`, and at last of an empty one.
fn converted<'a>(
    stream: Box<dyn Read + 'a>,
    convert: impl FnMut(&[u8], &mut Vec<u8>) -> Result<(), Undecodable> + 'a,
) -> Box<dyn Read + 'a> {
    let stream = BufReader::with_capacity(64 << 10, stream);
    Box::new(Converted { stream, convert, ready: io::Cursor::default(), has_ended: false })
}

struct Converted<S, F> {
    stream: S,
    convert: F,
    ready: io::Cursor<Vec<u8>>,
    has_ended: bool,
}

impl<S: BufRead, F: FnMut(&[u8], &mut Vec<u8>) -> Result<(), Undecodable>> Read
    for Converted<S, F>
{
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() && !self.has_ended {
            let (block, mut text) =
                (self.stream.fill_buf()?, std::mem::take(&mut self.ready).into_inner());
            let length = block.len();
            text.clear();
            self.has_ended = true;
            (self.convert)(block, &mut text).map_err(io::Error::other)?;
            self.stream.consume(length);
            (self.ready, self.has_ended) = (io::Cursor::new(text), length == 0);
        }
        self.ready.read(buffer)
    }
}

impl fmt::Display for Undecodable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for Undecodable {}

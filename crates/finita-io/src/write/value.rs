//! One value as text.

use std::io::Write;

use finita_engine::{Cell, Control, Interner};
use finita_ir::{Column, Constructor, Kind, Types, unknown_variant};

use super::float;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Style {
    /// As Soufflé writes files.
    File,
    /// As in a file, with symbols and terms in the quotes of RFC 4180.
    Quoted,
    /// As in a file, with no more digits in a float than it needs.
    Answer,
}

pub(crate) struct Printer<'a> {
    pub(crate) types: &'a Types,
    pub(crate) interner: &'a Interner,
    pub(crate) control: &'a Control,
    pub(crate) style: Style,
}

impl Printer<'_> {
    /// Appends a whole field.
    #[inline]
    pub(crate) fn field(&self, kind: Kind, cell: Cell, text: &mut Vec<u8>) {
        if self.style == Style::Quoted
            && (matches!(kind, Kind::Symbol | Kind::Term) || self.has_names(kind))
        {
            let start = text.len();
            self.value(kind, cell, text);
            let bare = text.split_off(start);
            quote(&bare, b'"', text);
        } else {
            self.value(kind, cell, text);
        }
    }

    /// As [`field`](Self::field), with an apostrophe before a symbol that looks like a formula.
    pub(super) fn guarded_field(&self, kind: Kind, cell: Cell, text: &mut Vec<u8>) {
        let start = text.len() + usize::from(self.style == Style::Quoted);
        self.field(kind, cell, text);
        if kind == Kind::Symbol && crate::needs_guard(self.interner.symbol_of(cell)) {
            text.insert(start, b'\'');
        }
    }

    /// Appends a value for a format that has its own quotes. The symbols in a term get theirs, so
    /// that it can be read back whatever they hold.
    pub(super) fn embedded(&self, kind: Kind, cell: Cell, text: &mut Vec<u8>) {
        let style = if kind == Kind::Term { Style::Quoted } else { self.style };
        Printer { style, ..*self }.value(kind, cell, text);
    }

    #[inline]
    fn value(&self, kind: Kind, cell: Cell, text: &mut Vec<u8>) {
        let (interner, mut digits) = (self.interner, itoa::Buffer::new());
        match kind {
            Kind::Number => text.extend(digits.format(interner.number_of(cell)).as_bytes()),
            Kind::Unsigned => text.extend(digits.format(interner.unsigned_of(cell)).as_bytes()),
            Kind::Float => float::write(interner.float_of(cell), self.style == Style::Answer, text),
            Kind::Symbol => text.extend(interner.symbol_of(cell)),
            Kind::Term => self.term(cell, text),
            Kind::Time(ty) => {
                let time = self.types.calendar(ty).display(interner.time_of(cell));
                write!(text, "{time}").expect("memory takes any bytes");
            }
            other => unknown_variant(&other),
        }
    }

    /// Whether `kind` is one of times that a user has defined, whose names may be any text.
    fn has_names(&self, kind: Kind) -> bool {
        self.interner.calendar(kind).is_some_and(|calendar| !calendar.is_gregorian())
    }

    /// Appends a term, with a stack of its own so that depth is no limit.
    ///
    /// A term that shares its parts can be exponentially long, so this ends early on a stop.
    fn term(&self, cell: Cell, text: &mut Vec<u8>) {
        let mut open = Vec::from_iter(self.open(cell, false, text));
        while !self.control.is_stopped()
            && let Some(term) = open.last_mut()
        {
            let Some(&cell) = term.parts.get(term.done) else {
                text.push(term.closer);
                open.pop();
                continue;
            };
            if term.done > 0 {
                text.extend(b", ");
            }
            let kind =
                term.fields.get(term.done).map_or(term.kind, |field| self.types[field.ty].kind);
            let in_set = term.in_set;
            term.done += 1;
            if kind == Kind::Term {
                open.extend(self.open(cell, in_set, text));
            } else if kind == Kind::Symbol
                && (self.style == Style::Quoted
                    || in_set && is_unclear(self.interner.symbol_of(cell)))
            {
                quote(self.interner.symbol_of(cell), b'\\', text);
            } else {
                self.value(kind, cell, text);
            }
        }
    }

    /// Appends the start of a term, and gives what must follow if that opened a bracket.
    fn open(&self, cell: Cell, in_set: bool, text: &mut Vec<u8>) -> Option<Open<'_>> {
        if let Some((kind, parts)) = self.interner.set_of(cell) {
            text.push(b'{');
            return Some(Open { parts, done: 0, fields: &[], kind, closer: b'}', in_set: true });
        }
        let Some((constructor, parts)) = self.interner.term_of(cell) else {
            text.extend(b"nil");
            return None;
        };
        let Constructor { name, fields, .. } = &self.types[constructor];
        if let Some(name) = name {
            text.push(b'$');
            text.extend(name.as_bytes());
            if parts.is_empty() {
                return None;
            }
        }
        let [opener, closer] = *if name.is_some() { b"()" } else { b"[]" };
        text.push(opener);
        Some(Open { parts, done: 0, fields, kind: Kind::Term, closer, in_set })
    }
}

/// A term or a set of which `done` parts have been written.
struct Open<'a> {
    parts: &'a [Cell],
    done: usize,
    /// A set has no fields, and all its parts are of one `kind`.
    fields: &'a [Column],
    kind: Kind,
    closer: u8,
    /// Whether it is or stands in a set.
    in_set: bool,
}

/// Whether `symbol` would not be read back from a set if it had no quotes.
fn is_unclear(symbol: &[u8]) -> bool {
    symbol.first().is_none_or(|&first| first == b'"')
        || symbol.trim_ascii().len() < symbol.len()
        || symbol.iter().any(|byte| b",{}])".contains(byte))
}

/// Appends `bare` in double quotes, with `escape` before each quote and each `escape` inside.
pub(super) fn quote(bare: &[u8], escape: u8, text: &mut Vec<u8>) {
    text.push(b'"');
    for &byte in bare {
        if byte == b'"' || byte == escape {
            text.push(escape);
        }
        text.push(byte);
    }
    text.push(b'"');
}

//! One value as text.

use finita_engine::{Cell, Control, Interner};
use finita_ir::{Constructor, Kind, Types, unknown_variant};

use super::float;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    /// As Soufflé writes files.
    File,
    /// As in a file, with symbols and terms in the quotes of RFC 4180.
    Quoted,
    /// As in a file, with no more digits in a float than it needs.
    Answer,
}

pub(super) struct Printer<'a> {
    pub(super) types: &'a Types,
    pub(super) interner: &'a Interner,
    pub(super) control: &'a Control,
    pub(super) style: Style,
}

impl Printer<'_> {
    /// Appends a whole field.
    #[inline]
    pub(super) fn field(&self, kind: Kind, cell: Cell, text: &mut Vec<u8>) {
        if self.style == Style::Quoted && matches!(kind, Kind::Symbol | Kind::Term) {
            let start = text.len();
            self.value(kind, cell, text);
            let bare = text.split_off(start);
            quote(&bare, b'"', text);
        } else {
            self.value(kind, cell, text);
        }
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
            other => unknown_variant(&other),
        }
    }

    /// Appends a term, with a stack of its own so that depth is no limit.
    ///
    /// A term that shares its parts can be exponentially long, so this ends early on a stop.
    fn term(&self, cell: Cell, text: &mut Vec<u8>) {
        let mut open = Vec::from_iter(self.open(cell, text));
        while !self.control.is_stopped()
            && let Some((constructor, arguments)) = open.last_mut()
        {
            let done = constructor.fields.len() - arguments.len();
            let Some(&cell) = arguments.split_off_first() else {
                text.push(if constructor.name.is_some() { b')' } else { b']' });
                open.pop();
                continue;
            };
            if done > 0 {
                text.extend(b", ");
            }
            let kind = self.types[constructor.fields[done].ty].kind;
            if kind == Kind::Term {
                open.extend(self.open(cell, text));
            } else if kind == Kind::Symbol && self.style == Style::Quoted {
                quote(self.interner.symbol_of(cell), b'\\', text);
            } else {
                self.value(kind, cell, text);
            }
        }
    }

    /// Appends the start of a term, and gives what must follow if that opened a bracket.
    fn open(&self, cell: Cell, text: &mut Vec<u8>) -> Option<(&Constructor, &[Cell])> {
        let Some((constructor, arguments)) = self.interner.term_of(cell) else {
            text.extend(b"nil");
            return None;
        };
        let constructor = &self.types[constructor];
        if let Some(name) = &constructor.name {
            text.push(b'$');
            text.extend(name.as_bytes());
            if arguments.is_empty() {
                return None;
            }
        }
        text.push(if constructor.name.is_some() { b'(' } else { b'[' });
        Some((constructor, arguments))
    }
}

/// Appends `bare` in double quotes, with `escape` before each quote and each `escape` inside.
fn quote(bare: &[u8], escape: u8, text: &mut Vec<u8>) {
    text.push(b'"');
    for &byte in bare {
        if byte == b'"' || byte == escape {
            text.push(escape);
        }
        text.push(byte);
    }
    text.push(b'"');
}

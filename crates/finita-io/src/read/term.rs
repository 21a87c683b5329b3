//! Parses `[1, nil]`, `{1, 2}` and `$Node(a, "b")`, with a stack of its own so that depth is no limit.

use std::borrow::Cow;

use finita_engine::{Cell, Interner};
use finita_ir::{ConstructorId, Kind, Shape, TypeId, Types, unknown_variant};
use finita_time::DateFormat;

use super::number::{self, Mismatch};

/// The term of type `ty` that is all of `text`.
pub(super) fn parse(
    text: &[u8],
    mut ty: TypeId,
    (types, dates): (&Types, Option<&DateFormat>),
    interner: &Interner,
) -> Result<Cell, Mismatch> {
    let mut cursor = Cursor { text, at: 0, types, dates, interner };
    // The terms that are not finished, each with where its arguments start in `cells`.
    let mut open: Vec<(Open, usize)> = Vec::new();
    let mut cells = Vec::new();
    loop {
        let closer = open.last().map_or(b']', |&(term, _)| cursor.closer(term));
        match cursor.start(ty, closer)? {
            Start::Whole(cell) => cells.push(cell),
            Start::Open(term) => open.push((term, cells.len())),
        }
        ty = loop {
            let Some(&(unfinished, first)) = open.last() else {
                return if cursor.rest().is_empty() {
                    Ok(cells[0])
                } else {
                    cursor.fail("the end")
                };
            };
            let next = match unfinished {
                Open::Term(id) => types[id].fields.get(cells.len() - first).map(|field| field.ty),
                Open::Set(member) => (!cursor.is_at(b'}')).then_some(member),
            };
            if let Some(ty) = next {
                if cells.len() > first {
                    let is_cut = matches!(unfinished, Open::Set(_)) && cursor.rest().is_empty();
                    cursor.expect(if is_cut { b'}' } else { b',' })?;
                }
                break ty;
            }
            cursor.expect(cursor.closer(unfinished))?;
            let term = match unfinished {
                Open::Term(constructor) => interner.term(constructor, &cells[first..]),
                Open::Set(member) => interner.set(types[member].kind, &mut cells[first..]),
            };
            cells.truncate(first);
            cells.push(term);
            open.pop();
        };
    }
}

enum Start {
    Whole(Cell),
    /// The opening bracket has been read, and the arguments follow.
    Open(Open),
}

#[derive(Clone, Copy)]
enum Open {
    Term(ConstructorId),
    /// A set, with the type of its members.
    Set(TypeId),
}

struct Cursor<'a> {
    text: &'a [u8],
    at: usize,
    types: &'a Types,
    dates: Option<&'a DateFormat>,
    interner: &'a Interner,
}

impl<'a> Cursor<'a> {
    /// Reads the start of a value that ends, if it is bare, at a comma or at `closer`.
    fn start(&mut self, ty: TypeId, closer: u8) -> Result<Start, Mismatch> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        let (interner, ty) = (self.interner, &self.types[self.types.root(ty)]);
        let cell = match ty.kind {
            Kind::Number => interner.number(self.number(number::signed, "a number", closer)?),
            Kind::Unsigned => {
                interner.unsigned(self.number(number::unsigned, "an unsigned", closer)?)
            }
            Kind::Float => interner.float(self.number(number::float, "a float", closer)?),
            Kind::Symbol => interner.symbol(&self.symbol(closer)?),
            Kind::Time(ty) => {
                let (calendar, text) = (self.types.calendar(ty), self.symbol(closer)?);
                let time = calendar
                    .read(&String::from_utf8_lossy(&text), self.dates)
                    .and_then(|each| calendar.settle(each));
                interner.time(time.map_err(|cause| Mismatch::Time(cause.into()))?)
            }
            Kind::Term => return self.constructor(&ty.shape),
            other => unknown_variant(&other),
        };
        Ok(Start::Whole(cell))
    }

    fn constructor(&mut self, shape: &Shape) -> Result<Start, Mismatch> {
        match shape {
            Shape::Record(_) if self.eat(b"nil") => Ok(Start::Whole(Interner::NIL)),
            Shape::Record(constructor) => {
                self.expect(b'[').map(|()| Start::Open(Open::Term(*constructor)))
            }
            Shape::Set(member) => self.expect(b'{').map(|()| Start::Open(Open::Set(*member))),
            Shape::Algebraic(branches) => self.branch(branches),
            Shape::Primitive | Shape::Subtype(_) | Shape::Union(_) | Shape::Time(_) => {
                unreachable!("the root of a term's type is a record, algebraic or set type")
            }
            other => unknown_variant(other),
        }
    }

    fn branch(&mut self, branches: &[ConstructorId]) -> Result<Start, Mismatch> {
        self.expect(b'$')?;
        self.take_while(|byte| byte.is_ascii_whitespace());
        let start = self.at;
        let name = self.take_while(|byte| byte.is_ascii_alphanumeric() || b"_?.".contains(&byte));
        let name_of = |branch: &ConstructorId| self.types[*branch].name.as_deref().unwrap_or("");
        let Some(&branch) = branches.iter().find(|branch| name_of(branch).as_bytes() == name)
        else {
            let names: Vec<_> = branches.iter().map(name_of).collect();
            return Err(Mismatch::Expected(format!("one of {}", names.join(", ")).into(), start));
        };
        if self.types[branch].fields.is_empty() {
            self.eat(b"()");
            return Ok(Start::Whole(self.interner.term(branch, &[])));
        }
        self.expect(b'(').map(|()| Start::Open(Open::Term(branch)))
    }

    fn number<T>(
        &mut self,
        parse: fn(&[u8]) -> Result<T, Mismatch>,
        name: &str,
        closer: u8,
    ) -> Result<T, Mismatch> {
        let start = self.at;
        parse(self.bare(closer).trim_ascii_end())
            .map_err(|_| Mismatch::Expected(name.into(), start))
    }

    /// A bare symbol, or one in quotes with backslash escapes.
    fn symbol(&mut self, closer: u8) -> Result<Cow<'a, [u8]>, Mismatch> {
        if !self.eat(b"\"") {
            let bare = self.bare(closer);
            return match closer {
                b'}' if bare.is_empty() => self.fail("a member"),
                b'}' => Ok(bare.trim_ascii_end().into()),
                _ => Ok(bare.into()),
            };
        }
        let mut symbol = Cow::from(self.take_while(|byte| byte != b'"' && byte != b'\\'));
        while !self.eat(b"\"") {
            self.eat(b"\\");
            let Some(&byte) = self.rest().first() else { return self.fail("a closing quote") };
            symbol.to_mut().push(byte);
            self.at += 1;
        }
        Ok(symbol)
    }

    fn bare(&mut self, closer: u8) -> &'a [u8] {
        self.take_while(|byte| byte != b',' && byte != closer)
    }

    fn closer(&self, open: Open) -> u8 {
        match open {
            Open::Term(constructor) if self.types[constructor].name.is_some() => b')',
            Open::Term(_) => b']',
            Open::Set(_) => b'}',
        }
    }

    fn is_at(&mut self, byte: u8) -> bool {
        self.take_while(|byte| byte.is_ascii_whitespace());
        self.rest().first() == Some(&byte)
    }

    fn expect(&mut self, byte: u8) -> Result<(), Mismatch> {
        self.take_while(|byte| byte.is_ascii_whitespace());
        if self.eat(&[byte]) { Ok(()) } else { self.fail(&format!("`{}`", char::from(byte))) }
    }

    fn eat(&mut self, token: &[u8]) -> bool {
        let found = self.rest().starts_with(token);
        self.at += if found { token.len() } else { 0 };
        found
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    fn fail<T>(&self, expected: &str) -> Result<T, Mismatch> {
        Err(Mismatch::Expected(expected.into(), self.at))
    }
}

//! Defines macros and expands their uses.
//!
//! A use is replaced by its macro's body, which is then read again. While that lasts the macro is
//! *active*, and its name does not expand.

use std::cell::Cell;
use std::rc::Rc;

use super::tokens::{Class, Token, spelling, trimmed};
use super::{DEPTH_LIMIT, Preprocessor, Problem, Stretch};

pub(super) struct Macro {
    name: Stretch,
    /// None if it is used without parentheses.
    arity: Option<usize>,
    /// Whether its last parameter takes any number of arguments.
    is_variadic: bool,
    body: Vec<Part>,
    is_active: Cell<bool>,
}

/// A piece of a macro's body. Parameters are known by their positions.
enum Part {
    Token(Token),
    Parameter(usize),
    /// `#parameter`
    Quoted(usize),
    /// `##`
    Paste,
    /// `__VA_OPT__(parts)`
    Optional(Vec<Part>),
}

pub(super) enum Pending {
    Token(Token),
    /// The end of this macro's expansion.
    End(Rc<Macro>),
}

/// One use of a macro.
struct Use<'a> {
    definition: &'a Macro,
    arguments: Vec<Vec<Token>>,
    /// Each argument with its own macros expanded, once that is needed.
    expanded: Vec<Option<Vec<Token>>>,
    place: Stretch,
}

impl Preprocessor {
    /// Obeys `#define name rest`, or says what is missing.
    pub(super) fn define(&mut self, name: &Token, mut rest: &[Token]) -> Result<(), &'static str> {
        let (mut parameters, mut is_variadic) = (None, false);
        if rest.first().is_some_and(|next| next.text() == "(") {
            let end = rest.iter().position(|token| token.text() == ")").ok_or("`)`")?;
            parameters = Some(parameter_names(&rest[1..end], &mut is_variadic)?);
            rest = &rest[end + 1..];
        }
        let body = parts(trimmed(rest), parameters.as_deref(), true)?;
        let (arity, is_active) = (parameters.map(|names| names.len()), Cell::new(false));
        let definition = Macro { name: name.place, arity, is_variadic, body, is_active };
        self.macros.insert(name.text().into(), Rc::new(definition));
        Ok(())
    }

    /// The next token that is no use of a macro.
    pub(super) fn expanded(&mut self) -> Option<Token> {
        loop {
            let mut token = self.unexpanded()?;
            if token.class != Class::Word {
                return Some(token);
            }
            let Some(definition) = self.macros.get(token.text()).cloned() else {
                return Some(self.built_in(&token).unwrap_or(token));
            };
            if definition.is_active.get() {
                token.class = Class::Inert;
                return Some(token);
            } else if definition.arity.is_some() && !self.opens_arguments() {
                return Some(token);
            }
            self.expand(&token, definition);
        }
    }

    /// `tokens` with their macros expanded, as if nothing followed them.
    pub(super) fn expand_all(&mut self, tokens: &[Token]) -> Option<Vec<Token>> {
        let Some(first) = tokens.first() else { return Some(Vec::new()) };
        self.spend(tokens.len(), first.written())?;
        if self.depth == DEPTH_LIMIT {
            return self.give_up(first.written(), Problem::TooDeep);
        }
        let own = tokens.iter().rev().cloned().map(Pending::Token).collect();
        let outer = std::mem::replace(&mut self.pending, own);
        self.depth += 1;
        let expanded = std::iter::from_fn(|| self.expanded()).collect();
        self.depth -= 1;
        self.pending = outer;
        Some(expanded)
    }

    fn unexpanded(&mut self) -> Option<Token> {
        loop {
            match self.pending.pop() {
                Some(Pending::Token(token)) => return Some(token),
                Some(Pending::End(definition)) => definition.is_active.set(false),
                None if self.depth > 0 => return None,
                None => return self.read(),
            }
        }
    }

    /// Takes the `(` that comes next, if one does.
    fn opens_arguments(&mut self) -> bool {
        let mut passed = Vec::new();
        while let Some(token) = self.unexpanded() {
            if token.text() == "(" {
                return true;
            }
            let is_blank = token.is_blank();
            passed.push(Pending::Token(token));
            if !is_blank {
                break;
            }
        }
        self.pending.extend(passed.into_iter().rev());
        false
    }

    fn expand(&mut self, name: &Token, definition: Rc<Macro>) -> Option<()> {
        let (arguments, place) = match definition.arity {
            Some(arity) => self.arguments(name, &definition, arity)?,
            None => (Vec::new(), name.written()),
        };
        let expanded = vec![None; arguments.len()];
        let mut used = Use { definition: &definition, arguments, expanded, place };
        let tokens = self.substitute(&definition.body, &mut used)?;
        self.spend(tokens.len() + 1, place)?;
        definition.is_active.set(true);
        self.pending.push(Pending::End(definition));
        self.pending.extend(tokens.into_iter().rev().map(Pending::Token));
        Some(())
    }

    /// The arguments up to the `)`, and the place of the whole use.
    fn arguments(
        &mut self,
        name: &Token,
        definition: &Macro,
        arity: usize,
    ) -> Option<(Vec<Vec<Token>>, Stretch)> {
        let (mut arguments, mut current, mut open) = (Vec::new(), Vec::new(), 0_usize);
        let place = loop {
            let Some(token) = self.unexpanded() else {
                self.report(name.written(), Problem::OpenArguments);
                return None;
            };
            let takes_rest = definition.is_variadic && arguments.len() + 1 == arity;
            match token.text() {
                ")" if open == 0 => break name.written().to(token.written()),
                "," if open == 0 && !takes_rest => {
                    arguments.push(trimmed(&std::mem::take(&mut current)).to_vec());
                    continue;
                }
                "(" => open += 1,
                ")" => open -= 1,
                _ => {}
            }
            current.push(on_one_line(token));
        };
        if arity > 0 || !arguments.is_empty() || !trimmed(&current).is_empty() {
            arguments.push(trimmed(&current).to_vec());
        }
        let (needed, given) = (arity - usize::from(definition.is_variadic), arguments.len());
        if given < needed || given > arity {
            self.report(place, Problem::Arity { needed, given, definition: definition.name });
            return None;
        }
        arguments.resize(arity, Vec::new());
        Some((arguments, place))
    }

    fn substitute(&mut self, parts: &[Part], used: &mut Use) -> Option<Vec<Token>> {
        let mut tokens: Vec<Token> = Vec::new();
        // Where the operands that are being pasted together start.
        let mut start = 0;
        for (at, part) in parts.iter().enumerate() {
            let is_paste =
                |at: Option<usize>| matches!(at.and_then(|at| parts.get(at)), Some(Part::Paste));
            let (follows_paste, leads_paste) =
                (is_paste(at.checked_sub(1)), is_paste(Some(at + 1)));
            let operand = match *part {
                Part::Paste => continue,
                Part::Token(ref token) => {
                    let mut token = token.clone();
                    token.call = Some(used.place);
                    vec![token]
                }
                Part::Quoted(index) => vec![string(&spelling(&used.arguments[index]), used.place)],
                Part::Parameter(index) if follows_paste || leads_paste => {
                    used.arguments[index].clone()
                }
                Part::Parameter(index) => self.argument(used, index)?,
                Part::Optional(_) if used.arguments.last().is_none_or(Vec::is_empty) => Vec::new(),
                Part::Optional(ref inner) => self.substitute(inner, used)?,
            };
            self.spend(operand.len(), used.place)?;
            start = if follows_paste { start } else { tokens.len() };
            let is_rest = used.definition.is_variadic
                && matches!(*part, Part::Parameter(index) if index + 1 == used.arguments.len());
            let mut operand = operand.into_iter().peekable();
            match tokens[start..].last_mut() {
                // As in GCC, `, ## __VA_ARGS__` drops the comma before no arguments.
                Some(left) if is_rest && left.text() == "," => {
                    tokens.pop_if(|_| operand.peek().is_none());
                }
                Some(left) if let Some(right) = operand.next() => {
                    *left = left.pasted(&right, used.place);
                }
                _ => {}
            }
            tokens.extend(operand);
        }
        Some(tokens)
    }

    fn argument(&mut self, used: &mut Use, index: usize) -> Option<Vec<Token>> {
        if used.expanded[index].is_none() {
            used.expanded[index] = Some(self.expand_all(&used.arguments[index])?);
        }
        used.expanded[index].clone()
    }

    fn built_in(&mut self, name: &Token) -> Option<Token> {
        let place = name.written();
        let file = |file: u32| &self.output.files()[file as usize];
        let line = |index, offset| file(index).text[..offset].matches('\n').count() + 1;
        let number = |number: usize| Token::made(Class::Number, &number.to_string(), place);
        Some(match name.text() {
            "__FILE__" => string(&file(place.file).name, place),
            "__LINE__" => number(line(place.file, place.range.start().into())),
            "__COUNTER__" => {
                self.counter += 1;
                number(self.counter - 1)
            }
            "__INCL__" => {
                let including = self.open.split_last()?.1.iter();
                let places = including.map(|at| {
                    format!("{}:{}", file(at.file).name, line(at.file, at.offset.saturating_sub(1)))
                });
                string(&places.collect::<Vec<_>>().join(";"), place)
            }
            _ => return None,
        })
    }
}

fn parameter_names<'t>(
    list: &'t [Token],
    is_variadic: &mut bool,
) -> Result<Vec<&'t str>, &'static str> {
    let mut names = Vec::new();
    for tokens in list.split(|token| token.text() == ",").filter(|_| !trimmed(list).is_empty()) {
        let tokens: Vec<_> = tokens.iter().filter(|token| !token.is_blank()).collect();
        let name = match tokens[..] {
            _ if *is_variadic => return Err("`)` after `...`"),
            [dots] if dots.text() == "..." => "__VA_ARGS__",
            [name] if name.class == Class::Word => name.text(),
            [name, dots] if name.class == Class::Word && dots.text() == "..." => name.text(),
            _ => return Err("the name of a parameter"),
        };
        if names.contains(&name) {
            return Err("parameters with different names");
        }
        *is_variadic = tokens.last().is_some_and(|last| last.text() == "...");
        names.push(name);
    }
    Ok(names)
}

fn parts(
    mut rest: &[Token],
    parameters: Option<&[&str]>,
    is_whole: bool,
) -> Result<Vec<Part>, &'static str> {
    const OPERAND: &str = "a token on each side of `##`";
    let position = |token: &Token| parameters?.iter().position(|name| *name == token.text());
    let mut found = Vec::new();
    while let Some((token, after)) = rest.split_first() {
        rest = after;
        let part = match token.text() {
            "##" => {
                while found
                    .pop_if(|last| matches!(last, Part::Token(it) if it.is_blank()))
                    .is_some()
                {}
                rest = trimmed(rest);
                (!found.is_empty() && !rest.is_empty()).then_some(Part::Paste).ok_or(OPERAND)?
            }
            "#" if parameters.is_some() => {
                let operand = trimmed(rest).first().and_then(position);
                rest = trimmed(rest).get(1..).unwrap_or_default();
                Part::Quoted(operand.ok_or("a parameter after `#`")?)
            }
            "__VA_OPT__" if is_whole && parameters.is_some() => {
                let inner;
                (inner, rest) =
                    parenthesised(trimmed(rest)).ok_or("parentheses after `__VA_OPT__`")?;
                Part::Optional(parts(trimmed(inner), parameters, false)?)
            }
            _ => position(token)
                .map_or_else(|| Part::Token(on_one_line(token.clone())), Part::Parameter),
        };
        found.push(part);
    }
    Ok(found)
}

/// What the parentheses that `tokens` start with hold, and what follows them.
fn parenthesised(tokens: &[Token]) -> Option<(&[Token], &[Token])> {
    let mut open = 0;
    let end = tokens.iter().position(|token| {
        open += isize::from(token.text() == "(") - isize::from(token.text() == ")");
        open <= 0
    })?;
    Some((tokens.get(1..end)?, &tokens[end + 1..]))
}

/// A space in place of a line end or a comment, which would reach beyond the macro's text.
fn on_one_line(token: Token) -> Token {
    let is_plain = token.class == Class::Splice || !token.is_blank() || token.text() == " ";
    if is_plain { token } else { Token::made(Class::Space, " ", token.written()) }
}

fn string(text: &str, place: Stretch) -> Token {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
    Token::made(Class::String, &format!("\"{escaped}\""), place)
}

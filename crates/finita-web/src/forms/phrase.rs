//! What is typed in a field or a condition, as terms and literals of the language.
//!
//! As in TKL, a word that starts with a capital or `_` is a variable, and any other is text. The
//! result is put together from whole tokens, so nothing that is typed can end its rule.

use super::catalog::{Column, Holds};
use super::quoted;

/// Words that keep their meaning in the language.
const KEYWORDS: &[&str] = &["nil", "true", "false", "bnot", "lnot"];
/// These do only after an operand, as the tests of intervals do. Elsewhere they are text.
const INFIXES: &[&str] = &[
    "in", "subset", "surely", "possibly", "band", "bor", "bxor", "bshl", "bshr", "bshru", "land",
    "lor", "lxor",
];

/// Each operator, and how the language writes it. One comes before those that it starts with.
const OPERATORS: &[(&str, &str)] = &[
    ("..", ".."),
    ("<=", "<="),
    (">=", ">="),
    ("!=", "!="),
    ("<>", "!="),
    ("==", "="),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
    ("∩", "intersection"),
    ("∪", "union"),
    (";", ","),
];
const SIGNS: &str = "<>=+-*/%^()[]{},$@!";

/// Some text of the language.
#[derive(Clone, Default)]
pub(super) struct Phrase {
    pub(super) text: String,
    pub(super) variables: Vec<String>,
    /// If it is an equation, how many of those are on its left.
    left: Option<usize>,
}

/// The forms that a condition can name.
pub(super) trait Forms {
    /// The interval of the form `id` or the term in one `column` of it, if there is such a form.
    fn find(&mut self, id: &str, column: Option<&str>) -> Option<Result<Phrase, String>>;
}

/// A field can name none.
impl Forms for () {
    fn find(&mut self, _: &str, _: Option<&str>) -> Option<Result<Phrase, String>> {
        None
    }
}

impl Phrase {
    pub(super) fn variable(name: &str) -> Self {
        Phrase { text: name.into(), variables: vec![name.into()], left: None }
    }

    /// The variables of each side, if it is an equation.
    pub(super) fn sides(&self) -> Option<[Vec<String>; 2]> {
        let (left, right) = self.variables.split_at(self.left?);
        Some([left, right].map(<[String]>::to_vec))
    }

    fn constant(text: String) -> Self {
        Phrase { text, variables: Vec::new(), left: None }
    }

    /// Appends a token. Two never touch in a way that would make them a third.
    fn push(&mut self, token: &str, follows_name: bool) {
        let is_tight = self.text.is_empty()
            || self.text.ends_with(['(', '[', '{', '$', '@'])
            || self.text.ends_with("..") && token != ".."
            || matches!(token, ")" | "]" | "}" | ",")
            || token == ".." && !self.text.ends_with('.')
            || follows_name;
        self.text.extend([if is_tight { "" } else { " " }, token]);
    }
}

/// The term in a field of `column`, which is not empty and has no `P.`.
pub(super) fn field(text: &str, column: &Column) -> Result<Phrase, String> {
    let is_bare = !text.contains(['"', '“', '(']) && !starts_variable(text);
    match column.holds {
        Holds::Times if text.eq_ignore_ascii_case("now") => Ok(Phrase::constant(quoted("now"))),
        Holds::Times if text.contains(':') && text.split(':').any(is_variable) => {
            Ok(pattern(text, column))
        }
        Holds::Times if is_bare => Ok(Phrase::constant(quoted(text))),
        Holds::Text if is_bare && text.starts_with(char::is_alphabetic) => {
            Ok(Phrase::constant(quoted(text)))
        }
        Holds::Text if !is_variable(text) && !text.contains(['"', '“', '(', '+']) => {
            Err(format!("`{}` holds text, so write {} with its quotes", column.name, quoted(text)))
        }
        _ => match translate(text, &mut (), "surely")? {
            (_, true) => {
                Err("a field holds one value; put alternatives in rules of their own".into())
            }
            (phrase, false) => Ok(phrase),
        },
    }
}

/// Each of the conditions in `text`, which semicolons or commas separate. A test of intervals holds
/// with this `certainty` unless it says otherwise.
pub(super) fn conditions(
    text: &str,
    forms: &mut dyn Forms,
    certainty: &str,
) -> Result<Vec<Phrase>, String> {
    let one = |text: &str| {
        let starts = text.split_at_checked(3).filter(|it| it.0.eq_ignore_ascii_case("not"));
        let negated = starts.map(|it| it.1).filter(|rest| rest.starts_with([' ', '(']));
        let (mut phrase, _) = translate(negated.unwrap_or(text), forms, certainty)?;
        if negated.is_some() {
            (phrase.text, phrase.left) = (format!("!({})", phrase.text), None);
        }
        Ok(phrase)
    };
    split_list(text)?.into_iter().map(str::trim).filter(|it| !it.is_empty()).map(one).collect()
}

/// The parts of `text` between the separators that are outside all brackets and quotes.
fn split_list(text: &str) -> Result<Vec<&str>, String> {
    let (mut parts, mut start, mut rest, mut depth) = (Vec::new(), 0, text.trim_start(), 0);
    while let Some(first) = rest.chars().next() {
        let (token, after) = split_token(rest, first)?;
        match token {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth -= 1,
            "," | ";" if depth == 0 => {
                parts.push(&text[start..text.len() - rest.len()]);
                start = text.len() - after.len();
            }
            _ => {}
        }
        rest = after.trim_start();
    }
    parts.push(&text[start..]);
    Ok(parts)
}

/// `92:Term:mon` is `School(92, Term, "mon")`.
fn pattern(text: &str, column: &Column) -> Phrase {
    let parts = Vec::from_iter(text.split(':').map(str::trim));
    let term = |part: &&str| match (*part, part.parse::<i64>()) {
        (_, Ok(number)) => number.to_string(),
        ("/" | "", _) => "_".into(),
        _ if is_variable(part) => (*part).into(),
        _ => quoted(part),
    };
    let variables = parts.iter().filter(|it| is_variable(it) && **it != "_").map(|&it| it.into());
    let text = format!("{}({})", column.root, Vec::from_iter(parts.iter().map(term)).join(", "));
    Phrase { text, variables: variables.collect(), left: None }
}

/// The phrase, and whether it has a comma outside all brackets.
fn translate(
    mut text: &str,
    forms: &mut dyn Forms,
    certainty: &str,
) -> Result<(Phrase, bool), String> {
    let (mut phrase, mut depth, mut is_list, mut is_call) =
        (Phrase::default(), 0_usize, false, false);
    while let Some(first) = {
        text = text.trim_start();
        text.chars().next()
    } {
        let (token, rest) = split_token(text, first)?;
        let (follows_name, last) = (std::mem::take(&mut is_call), phrase.text.clone());
        text = rest;
        let word = token.to_lowercase();
        let follows_operand = last.ends_with(|it: char| is_word(it) || "\")]}".contains(it));
        let is_test = finita_time::Test::ALL.iter().any(|test| test.name() == token);
        let spelled = if first == '"' || first == '“' {
            let inner = &token
                [first.len_utf8()..token.len() - if first == '"' { 1 } else { '”'.len_utf8() }];
            if first == '"' { token.to_owned() } else { quoted(inner) }
        } else if first.is_ascii_digit() {
            if token.contains([':', '-']) { quoted(token) } else { token.to_owned() }
        } else if token == "~" || is_test && follows_operand {
            let is_qualified = last.ends_with("surely") || last.ends_with("possibly");
            let name = if token == "~" { "concurrent" } else { token };
            if is_qualified { name.to_owned() } else { format!("{certainty} {name}") }
        } else if !is_word(first) {
            match token {
                "(" | "[" | "{" => depth += 1,
                ")" | "]" | "}" => {
                    depth = depth.checked_sub(1).ok_or("a bracket is closed twice")?
                }
                "," | ";" => is_list |= depth == 0,
                _ => {}
            }
            OPERATORS.iter().find(|it| it.0 == token).map_or(token, |it| it.1).to_owned()
        } else if matches!(&*word, "intersection" | "union") && follows_operand {
            word
        } else if token == "NOW" || token == "now" {
            quoted("now")
        } else if KEYWORDS.contains(&token) || INFIXES.contains(&token) && follows_operand {
            token.to_owned()
        } else if text.starts_with('(') || last.ends_with(['$', '@']) {
            is_call = text.starts_with('(');
            token.to_owned()
        } else {
            let named = name(token, forms)?;
            phrase.variables.extend(named.variables);
            named.text
        };
        if spelled == "=" && !phrase.text.starts_with('!') {
            phrase.left.get_or_insert(phrase.variables.len());
        }
        phrase.push(&spelled, follows_name);
    }
    if depth > 0 { Err("a bracket is not closed".into()) } else { Ok((phrase, is_list)) }
}

/// A form, a field of one, a variable or else text.
fn name(word: &str, forms: &mut dyn Forms) -> Result<Phrase, String> {
    let (id, column) = word.split_once('.').map_or((word, None), |(id, column)| (id, Some(column)));
    forms.find(id, column).unwrap_or_else(|| match word {
        _ if column.is_some() => Err(format!("no form here is called `{id}`")),
        "_" => Ok(Phrase::constant("_".into())),
        _ if is_variable(word) => Ok(Phrase::variable(word)),
        _ => Ok(Phrase::constant(quoted(word))),
    })
}

/// The token that `text` starts with, and the rest.
fn split_token(text: &str, first: char) -> Result<(&str, &str), String> {
    let run = |accepts: &dyn Fn(char, &str) -> bool| {
        let mut ends = text.char_indices().skip(1);
        ends.find(|&(at, it)| !accepts(it, &text[at + it.len_utf8()..]))
            .map_or(text.len(), |it| it.0)
    };
    let is_date = text.split_at_checked(4).is_some_and(|(year, rest)| {
        year.bytes().all(|it| it.is_ascii_digit())
            && rest.starts_with('-')
            && rest[1..].starts_with(|it: char| it.is_ascii_digit() || it == '/')
            && rest[1..].bytes().take_while(u8::is_ascii_digit).count() <= 2
    });
    let end = match first {
        '"' => {
            let mut is_escaped = false;
            let closes = |it: char| {
                !std::mem::replace(&mut is_escaped, false) && {
                    is_escaped = it == '\\';
                    it == '"'
                }
            };
            let length = text[1..].find(closes).filter(|&end| !text[..=end].contains(['\n', '\r']));
            length.ok_or("a quote is not closed")? + 2
        }
        '“' => text.find('”').ok_or("a quote is not closed")? + '”'.len_utf8(),
        _ if first.is_ascii_digit() => {
            let is_time =
                is_date || text.trim_start_matches(|it: char| it.is_ascii_digit()).starts_with(':');
            run(&|it, rest| {
                is_word(it)
                    || it == '.' && rest.starts_with(|it: char| it.is_ascii_digit())
                    || is_time && ":/".contains(it)
                    || is_date && it == '-'
            })
        }
        _ if is_word(first) => {
            run(&|it, rest| is_word(it) || it == '.' && rest.starts_with(is_word))
        }
        _ => match OPERATORS.iter().find(|it| text.starts_with(it.0)) {
            Some((operator, _)) => operator.len(),
            None if first == '~' || SIGNS.contains(first) => 1,
            None => return Err(format!("`{first}` has no meaning here; text needs quotes")),
        },
    };
    Ok(text.split_at(end))
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_' || character == '?'
}

fn starts_variable(text: &str) -> bool {
    text.starts_with(|it: char| it.is_uppercase() || it == '_')
}

fn is_variable(text: &str) -> bool {
    starts_variable(text) && (text == "_" || finita_syntax::is_identifier(text))
}

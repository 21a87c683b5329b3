//! Lays out a tree. A node stays on one line if it was written on one and fits, and otherwise ends a
//! line at each of its [gaps](super::gaps) that allows that. So a second pass decides as the first did.

use rowan::{NodeOrToken, TextRange};

use super::gaps::Gaps;
use crate::SyntaxKind::{
    self, Annotation, Clause, Component, Conjunction, Disjunction, Error, File,
};
use crate::SyntaxKind::{
    LeftBrace, PreprocessorLine, RightBrace, Theory, UnknownDirective, Whitespace,
};
use crate::{Finding, Parse, SyntaxNode, SyntaxToken};

const WIDTH: usize = 100;
const STEP: usize = 4;

struct Printer<'a> {
    text: &'a str,
    findings: &'a [Finding],
    line_end: &'static str,
    out: String,
    /// The indentation of the last line.
    indent: usize,
    /// What has been passed since the last token that was printed.
    trivia: Vec<SyntaxToken>,
}

#[derive(Clone, Copy)]
enum Space {
    None,
    One,
    /// A new line, with this indentation.
    Line(usize),
}

pub(super) fn print(parse: &Parse, text: &str) -> String {
    let has_returns = text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
    let mut printer = Printer {
        text,
        findings: parse.findings(),
        line_end: if has_returns { "\r\n" } else { "\n" },
        out: String::with_capacity(text.len()),
        indent: 0,
        trivia: Vec::new(),
    };
    printer.block(&parse.root());
    printer.space(Space::None, 0);
    let (mark, body) =
        (if text.starts_with('\u{feff}') { "\u{feff}" } else { "" }, printer.out.trim_end());
    [mark, body, if body.is_empty() { "" } else { printer.line_end }].concat()
}

impl Printer<'_> {
    /// A file, a component or a theory: any header, and then each statement on a line of its own.
    fn block(&mut self, node: &SyntaxNode) {
        let (outer, mut gaps) = (self.indent, Gaps::of(node));
        let (mut is_inside, mut left) =
            (node.kind() == File, None::<(SyntaxKind, Option<SyntaxNode>)>);
        let inner = if is_inside { 0 } else { outer + STEP };
        for child in node.children_with_tokens() {
            let kind = child.kind();
            if kind.is_trivia() {
                self.trivia.extend(child.into_token());
                continue;
            }
            let space = match (&left, child.as_node()) {
                (Some((LeftBrace, _)), None) => Space::None,
                (_, None) if kind == RightBrace => Space::Line(outer),
                (Some((_, Some(last))), Some(next)) if is_inside => self.between(last, next, inner),
                _ if is_inside => Space::Line(inner),
                (Some((left, _)), _) if gaps.between(*left, kind).is_wide => Space::One,
                _ => Space::None,
            };
            self.space(space, inner);
            match &child {
                NodeOrToken::Token(token) => self.out += token.text(),
                NodeOrToken::Node(child) if self.is_copied(child) => self.copy(child),
                NodeOrToken::Node(child) if matches!(kind, Component | Theory) => self.block(child),
                NodeOrToken::Node(child) => self.group(child),
            }
            is_inside |= kind == LeftBrace;
            left = Some((kind, child.into_node()));
        }
    }

    /// Facts may share a line, and so may what only a macro makes sense of.
    fn between(&mut self, last: &SyntaxNode, next: &SyntaxNode, indent: usize) -> Space {
        if self.trivia.iter().any(|token| has_break(token.text())) {
            return Space::Line(indent);
        } else if self.is_copied(last) || self.is_copied(next) {
            return if self.trivia.is_empty() { Space::None } else { Space::One };
        }
        let is_fact = |it: &SyntaxNode| it.kind() == Clause && it.children().count() == 1;
        if !is_fact(last) || !is_fact(next) || self.trivia.len() > 1 {
            return Space::Line(indent);
        }
        let (start, trivia) = (self.out.len(), std::mem::take(&mut self.trivia));
        self.out.push(' ');
        let fits = self.fits(next);
        self.out.truncate(start);
        self.trivia = trivia;
        if fits { Space::One } else { Space::Line(indent) }
    }

    fn is_copied(&self, node: &SyntaxNode) -> bool {
        let range = node.text_range();
        let first = self.findings.partition_point(|it| it.range.end() <= range.start());
        let has_mistake = match node.kind() {
            Component => node.last_token().is_none_or(|it| it.kind() != RightBrace),
            _ => self.findings.get(first).is_some_and(|it| is_about(it.range, range)),
        };
        has_mistake
            || [node.kind()]
                .into_iter()
                .chain(node.last_child().map(|it| it.kind()))
                .any(|it| matches!(it, Error | UnknownDirective))
    }

    fn copy(&mut self, node: &SyntaxNode) {
        let tokens = node.descendants_with_tokens().filter_map(NodeOrToken::into_token);
        for token in tokens {
            if token.kind().is_trivia() {
                self.trivia.push(token);
            } else {
                self.out.extend(self.trivia.drain(..).map(|it| it.text().to_owned()));
                self.out += token.text();
            }
        }
    }

    fn group(&mut self, node: &SyntaxNode) {
        let start = self.out.len();
        if node.kind() == Annotation {
            self.copy(node);
        } else if !self.fits(node) {
            self.out.truncate(start);
            self.trivia.clear();
            self.children(node, true);
        }
    }

    /// Prints `node` on one line if it was written on one, and says whether that will do.
    fn fits(&mut self, node: &SyntaxNode) -> bool {
        let is_whole = !has_break(self.text[node.text_range()].trim_end());
        if is_whole {
            self.children(node, false);
        }
        is_whole
            && self.out.chars().rev().take(WIDTH + 1).take_while(|&it| it != '\n').count() <= WIDTH
    }

    fn children(&mut self, node: &SyntaxNode, is_broken: bool) {
        let (indent, mut gaps, mut left) = (self.indent, Gaps::of(node), None);
        for child in node.children_with_tokens().filter(|it| !it.text_range().is_empty()) {
            let kind = child.kind();
            if kind.is_trivia() {
                self.trivia.extend(child.into_token());
                continue;
            }
            if let Some(left) = left.replace(kind) {
                let gap = gaps.between(left, kind);
                let ends_line =
                    left == Annotation && self.trivia.iter().any(|it| has_break(it.text()));
                let space = match gap.depth.filter(|_| is_broken) {
                    Some(depth) => Space::Line(indent + depth * STEP),
                    None if ends_line => Space::Line(self.indent),
                    None if gap.is_wide => Space::One,
                    None => Space::None,
                };
                let comments = match space {
                    Space::Line(next) if kind.nesting() >= 0 => next,
                    _ => indent + STEP,
                };
                self.space(space, comments);
            }
            match child {
                NodeOrToken::Token(token) => self.out += token.text(),
                NodeOrToken::Node(child) if kind == Annotation => self.copy(&child),
                NodeOrToken::Node(child) if !is_broken || follows_parent(&child) => {
                    self.children(&child, is_broken);
                }
                NodeOrToken::Node(child) => self.group(&child),
            }
        }
    }

    /// Prints the comments and `#` lines that have been passed, and then `space`.
    fn space(&mut self, space: Space, indent: usize) {
        let (mut breaks, mut starts_line) = (0, None);
        for token in std::mem::take(&mut self.trivia) {
            let text = token.text();
            if token.kind() == Whitespace {
                breaks += text.matches('\n').count().max(text.matches('\r').count());
                continue;
            } else if breaks > 0 || self.out.is_empty() {
                self.line(breaks, if token.kind() == PreprocessorLine { 0 } else { indent });
                starts_line = Some(true);
            } else if !self.out.ends_with(['(', '[']) || !text.starts_with("/*") {
                self.out.push(' ');
            }
            // A backslash at the very end would continue the line.
            self.out += Some(text.trim_end()).filter(|it| !it.ends_with('\\')).unwrap_or(text);
            (breaks, starts_line) = (0, starts_line.or(Some(false)));
        }
        match (space, starts_line) {
            (Space::Line(_), Some(true)) if breaks == 0 => self.out.push(' '),
            (Space::Line(indent), _) => self.line(breaks, indent),
            (_, Some(_)) if breaks > 0 => self.line(1, indent),
            (Space::One, _) => self.out.push(' '),
            (Space::None, Some(_)) if !self.out.ends_with("*/") => self.line(1, indent),
            (Space::None, _) => {}
        }
    }

    /// Starts a line, after an empty one if there were several `breaks`.
    fn line(&mut self, breaks: usize, indent: usize) {
        if !self.out.is_empty() {
            self.out += &self.line_end.repeat(breaks.clamp(1, 2));
        }
        self.out.extend(std::iter::repeat_n(' ', indent));
        self.indent = indent;
    }
}

/// A body has a line for each literal whenever what it belongs to spans lines.
fn follows_parent(node: &SyntaxNode) -> bool {
    match node.kind() {
        Disjunction => node.first_token().and_then(|it| it.parent()).as_ref() != Some(node),
        Conjunction => node.prev_sibling().is_none() && node.next_sibling().is_none(),
        _ => false,
    }
}

/// An empty range marks something missing after the text before it.
fn is_about(finding: TextRange, statement: TextRange) -> bool {
    finding.start() < statement.end() || finding.is_empty() && finding.start() == statement.end()
}

fn has_break(text: &str) -> bool {
    text.contains(['\n', '\r'])
}

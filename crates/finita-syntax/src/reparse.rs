//! Parses only the statements around an edit.
//!
//! A *window* of whole lines holds the edit, between two *margins* of sound statements. The parser
//! never looks past such a margin. So if the window parses with the same margins as before, the rest of
//! the tree is as it was too.

use std::ops::Range;

use rowan::{GreenNodeData, GreenTokenData, Language, NodeOrToken, TextRange, TextSize};

use crate::{Datalog, Finding, Parse, SyntaxKind, SyntaxNode, grammar, parser};

/// How many statements a margin has at least.
const MARGIN: usize = 2;

type Child<'a> = NodeOrToken<&'a GreenNodeData, &'a GreenTokenData>;

impl Parse {
    /// The same as [`parse`](crate::parse) of `new`, given that this is the program `old`. It shares
    /// the statements that an edit has not changed.
    pub fn edited(&self, old: &str, new: &str) -> Parse {
        self.spliced(old, new).unwrap_or_else(|| crate::parse(new))
    }

    /// The bytes of this tree, and of an [edited](Self::edited) one, outside which they share everything.
    /// There are none if they share no end.
    pub fn difference(&self, edited: &Parse) -> Option<[TextRange; 2]> {
        let is_shared = |(one, other): &(Child, Child)| match (one, other) {
            (NodeOrToken::Node(one), NodeOrToken::Node(other)) => std::ptr::eq(*one, *other),
            (NodeOrToken::Token(one), NodeOrToken::Token(other)) => std::ptr::eq(*one, *other),
            _ => false,
        };
        let (old, new) = (self.green.children(), edited.green.children());
        let before = old.clone().zip(new.clone()).take_while(is_shared).count();
        let after = old
            .clone()
            .skip(before)
            .rev()
            .zip(new.clone().skip(before).rev())
            .take_while(is_shared)
            .count();
        let start: TextSize = old.clone().take(before).map(|child| child.text_len()).sum();
        (before + after > 0).then(|| {
            [old, new].map(|children| {
                let changed = children.len() - before - after;
                TextRange::at(
                    start,
                    children.skip(before).take(changed).map(|it| it.text_len()).sum(),
                )
            })
        })
    }

    /// The nodes under the root that lie in `range`, which starts where one of its children does.
    pub fn statements_in(&self, range: TextRange) -> impl Iterator<Item = SyntaxNode> + use<> {
        let first = self.root().child_or_token_at_range(TextRange::at(range.start(), 1.into()));
        let later = std::iter::successors(first, |child| child.next_sibling_or_token());
        later
            .take_while(move |it| it.text_range().start() < range.end())
            .filter_map(|it| it.into_node())
    }

    fn spliced(&self, old: &str, new: &str) -> Option<Parse> {
        let fits =
            usize::from(self.green.text_len()) == old.len() && u32::try_from(new.len()).is_ok();
        (fits && self.preprocessor_lines.is_empty()).then_some(())?;
        let (children, mut starts) = (Vec::from_iter(self.green.children()), vec![0]);
        children
            .iter()
            .for_each(|it| starts.push(starts[starts.len() - 1] + usize::from(it.text_len())));
        // The children that the edit lies in or touches.
        let changed = changed(old.as_bytes(), new.as_bytes());
        let first = starts[1..].partition_point(|&end| end < changed.start);
        let last = starts[..children.len()].partition_point(|&start| start <= changed.end);
        let before = margin(children[..first].iter().rev()).map_or(first, |count| count + 1);
        let after = margin(children[last..].iter()).unwrap_or(children.len() - last);
        let (from, to) = (first - before, last + after);

        let (start, end) = (starts[from], starts[to]);
        let window = &new[start..end + new.len() - old.len()];
        let may_be_in_comment =
            old[..start].rfind("/*").is_some_and(|at| !old[at + 2..start].contains("*/"));
        let has_function = window.contains(".function") || old[start..end].contains(".function");
        (!may_be_in_comment && !has_function).then_some(())?;
        let part = parser::run_on_part(window, grammar::program, self.has_functions);
        let fresh = Vec::from_iter(part.green.children());
        let same_before = children[from..to].iter().zip(&fresh).take_while(|(a, b)| a == b).count();
        let rest =
            children[from + same_before..to].iter().rev().zip(fresh[same_before..].iter().rev());
        let same_after = rest.take_while(|(a, b)| a == b).count();
        let is_whole = to == children.len();
        let is_kept = (from == 0 || same_before >= before) && (is_whole || same_after >= after);
        (is_kept && part.preprocessor_lines.is_empty()).then_some(())?;

        let at = |finding: &Finding| usize::from(finding.range.start());
        let moved = |finding: &Finding, from: usize, to: usize| Finding {
            range: finding.range - TextSize::new(from as u32) + TextSize::new(to as u32),
            ..finding.clone()
        };
        let own = part.findings.iter().map(|it| moved(it, 0, start));
        let is_in_margin =
            |finding: &Finding| !is_whole && (starts[last]..=end).contains(&at(finding));
        let is_doubtful = self.findings.iter().any(is_in_margin)
            || !is_whole
                && part.findings.iter().any(|it| at(it) + end >= window.len() + starts[last]);
        (!is_doubtful).then_some(())?;
        let earlier = self.findings.iter().filter(|it| from > 0 && at(it) <= start).cloned();
        let later = self.findings.iter().filter(|it| at(it) > end);
        let findings =
            earlier.chain(own).chain(later.map(|it| moved(it, end, start + window.len())));
        let added = fresh[same_before..fresh.len() - same_after].iter().map(|child| match *child {
            NodeOrToken::Node(node) => node.to_owned().into(),
            NodeOrToken::Token(token) => token.to_owned().into(),
        });
        let green = self.green.splice_children(from + same_before..to - same_after, added);
        Some(Parse { green, findings: findings.collect(), preprocessor_lines: Vec::new(), ..*self })
    }
}

/// The bytes of `old` outside which `new` is the same.
fn changed(old: &[u8], new: &[u8]) -> Range<usize> {
    const BLOCK: usize = 256;
    let is_same = |(a, b): &(&[u8], &[u8])| a == b && a.len() == BLOCK;
    let skipped = BLOCK * old.chunks(BLOCK).zip(new.chunks(BLOCK)).take_while(is_same).count();
    let start =
        skipped + old[skipped..].iter().zip(&new[skipped..]).take_while(|(a, b)| a == b).count();
    let (old, new) = (&old[start..], &new[start..]);
    let skipped = BLOCK * old.rchunks(BLOCK).zip(new.rchunks(BLOCK)).take_while(is_same).count();
    let rest = old.iter().rev().zip(new.iter().rev()).skip(skipped);
    start..start + old.len() - skipped - rest.take_while(|(a, b)| a == b).count()
}

/// How many `children` stand before the first line break that follows enough sound statements. Those on
/// the line of the edit do not count.
fn margin<'a>(mut children: impl Iterator<Item = &'a Child<'a>>) -> Option<usize> {
    let (mut sound, mut is_apart) = (0, false);
    children.position(|child| match child {
        NodeOrToken::Token(token) => {
            let is_blank = Datalog::kind_from_raw(token.kind()) == SyntaxKind::Whitespace;
            let is_break = is_blank && token.text().contains('\n');
            is_apart |= is_break;
            sound >= MARGIN && is_break
        }
        NodeOrToken::Node(node) => {
            let kinds =
                [node.kind()].into_iter().chain(node.children().next_back().map(|it| it.kind()));
            let mut kinds = kinds.map(Datalog::kind_from_raw);
            let is_broken =
                kinds.any(|it| matches!(it, SyntaxKind::Error | SyntaxKind::UnknownDirective));
            sound = if is_broken || !is_apart { 0 } else { sound + 1 };
            false
        }
    })
}

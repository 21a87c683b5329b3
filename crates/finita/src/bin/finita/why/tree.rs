//! An explanation as an indented tree.

use std::collections::{HashSet, VecDeque};

use finita_proof::Explanation;
use unicode_width::UnicodeWidthStr;

use super::captions::Caption;

/// What lies deeper goes on as a tree of its own, so that a long chain does not run off the screen.
const DEEPEST: usize = 16;
/// Notes are aligned up to this column.
const MARGIN: usize = 60;

/// A line with children that is met again, or too deep, gets a number by which it is referred to.
pub(super) fn print(explanation: &Explanation, captions: &[Caption]) -> String {
    let rows = rows(explanation);
    let referred = HashSet::<usize>::from_iter(
        rows.iter().flatten().filter(|it| !it.is_open).map(|it| it.line),
    );
    let (mut numbers, mut count) = (vec![0; captions.len()], 0);
    let left =
        |row: &Row| format!("{}{}", row.indent, printable(&explanation.lines[row.line].text));
    let widths = rows.iter().flatten().map(|row| left(row).width());
    let margin = widths.filter(|&width| width <= MARGIN).max().unwrap_or(0);
    let (mut text, mut quoted) = (String::new(), HashSet::new());
    for row in &rows {
        let Some(row) = row else {
            text.push('\n');
            continue;
        };
        let (Caption { note, clause, .. }, number) = (&captions[row.line], &mut numbers[row.line]);
        if *number == 0 && referred.contains(&row.line) {
            count += 1;
            *number = count;
        }
        let label = if *number > 0 { format!("[{number}] ") } else { String::new() };
        let note = match clause.as_ref().filter(|it| row.is_open && quoted.insert(*it)) {
            _ if !row.is_open => format!("see [{number}]"),
            Some(clause) => format!("{label}{note}: {clause}"),
            None => format!("{label}{note}"),
        };
        let (left, is_bare) = (left(row), explanation.lines[row.line].text.is_empty());
        let gap = if is_bare { 0 } else { margin.saturating_sub(left.width()) + 2 };
        text += &format!("{left}{:gap$}{}\n", "", printable(&note));
    }
    text
}

struct Row {
    indent: String,
    line: usize,
    /// Whether its children, if it has any, follow here.
    is_open: bool,
}

/// None stands for an empty row.
fn rows(explanation: &Explanation) -> Vec<Option<Row>> {
    let (mut rows, mut is_shown) = (Vec::new(), vec![false; explanation.lines.len()]);
    let mut trees = VecDeque::from([explanation.roots.clone()]);
    while let Some(roots) = trees.pop_front() {
        let roots = roots.into_iter().rev().filter(|&root| !is_shown[root]);
        let mut pending = Vec::from_iter(roots.map(|root| (root, 0, String::new(), String::new())));
        rows.extend((!rows.is_empty() && !pending.is_empty()).then_some(None));
        while let Some((line, depth, indent, below)) = pending.pop() {
            let children = &explanation.lines[line].children;
            let is_open = children.is_empty() || !is_shown[line] && depth < DEEPEST;
            rows.push(Some(Row { indent, line, is_open }));
            if !is_open {
                trees.push_back(vec![line]);
                continue;
            }
            is_shown[line] = true;
            for (at, &child) in children.iter().rev().enumerate() {
                let (branch, stem) =
                    if at == 0 { ("└─ ", "   ") } else { ("├─ ", "│  ") };
                pending.push((
                    child,
                    depth + 1,
                    format!("{below}{branch}"),
                    format!("{below}{stem}"),
                ));
            }
        }
    }
    rows
}

/// A symbol may hold anything, and a terminal would obey some of it.
fn printable(text: &str) -> String {
    let escaped =
        |it: char| if it.is_control() { it.escape_default().to_string() } else { it.into() };
    text.chars().map(escaped).collect()
}

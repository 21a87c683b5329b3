//! A graph as it is to look, before any format or layout.

/// Lines of a label are broken at a space after this many characters, or cut at twice as many.
const LINE: usize = 44;
/// A label's lines after these are left out.
const MOST_LINES: usize = 8;

/// Edges tend to run downwards, from the nodes that were added first.
#[derive(Default)]
pub(crate) struct Drawing {
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
}

pub(super) struct Node {
    pub(super) label: Label,
    pub(super) shape: Shape,
    pub(super) tone: Tone,
}

pub(crate) struct Edge {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) label: Label,
    pub(crate) arrow: Arrow,
    pub(super) line: Line,
    pub(super) tone: Tone,
}

/// Short lines that are free of control characters. A format still has to escape them.
pub(super) struct Label(Vec<String>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Box,
    Round,
    /// No outline.
    Text,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Line {
    Solid,
    Dashed,
    /// It counts for the layout only.
    Hidden,
}

/// Which end of an edge has the arrowhead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Arrow {
    Forward,
    Back,
    None,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tone {
    Plain,
    Accent,
    Good,
    Bad,
}

impl Drawing {
    /// Adds a node, and gives its index.
    pub(crate) fn node(&mut self, label: &str, shape: Shape, tone: Tone) -> usize {
        self.nodes.push(Node { label: Label::new(label), shape, tone });
        self.nodes.len() - 1
    }

    /// Adds a plain arrow, which the caller may then change.
    pub(crate) fn edge(&mut self, from: usize, to: usize, label: &str) -> &mut Edge {
        let (label, arrow, tone) = (Label::new(label), Arrow::Forward, Tone::Plain);
        self.edges.push_mut(Edge { from, to, label, arrow, line: Line::Solid, tone })
    }

    /// Keeps the node `title` just above `node`.
    pub(super) fn anchor(&mut self, title: usize, node: usize) {
        self.edge(title, node, "").line = Line::Hidden;
    }
}

impl Label {
    fn new(text: &str) -> Self {
        let mut lines = Vec::new();
        for written in text.lines() {
            let (mut line, mut length) = (String::new(), 0);
            for character in written.chars() {
                if length >= LINE && character == ' ' || length == 2 * LINE {
                    lines.push(std::mem::take(&mut line));
                    length = 0;
                }
                if character != ' ' || length > 0 {
                    // XML has no way to write these.
                    let is_barred =
                        character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
                    line.push(if is_barred { '\u{fffd}' } else { character });
                    length += 1;
                }
            }
            lines.push(line);
        }
        if lines.len() > MOST_LINES {
            lines.splice(MOST_LINES - 1.., ["…".into()]);
        }
        Label(lines)
    }

    pub(super) fn lines(&self) -> &[String] {
        &self.0
    }
}

impl Edge {
    pub(super) fn dash_if(&mut self, is_dashed: bool) {
        self.line = if is_dashed { Line::Dashed } else { Line::Solid };
    }
}

impl Tone {
    pub(super) fn stroke(self) -> &'static str {
        match self {
            Tone::Plain => "#57606a",
            Tone::Accent => "#0969da",
            Tone::Good => "#1a7f37",
            Tone::Bad => "#cf222e",
        }
    }

    pub(super) fn fill(self) -> &'static str {
        match self {
            Tone::Plain => "#f6f8fa",
            Tone::Accent => "#ddf4ff",
            Tone::Good => "#dafbe1",
            Tone::Bad => "#ffebe9",
        }
    }
}

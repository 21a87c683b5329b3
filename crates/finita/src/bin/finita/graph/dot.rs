//! Prints a drawing in Graphviz's language.

use std::fmt::Write;

use super::drawing::{Arrow, Drawing, Label, Line, Shape};

pub(super) fn print(drawing: &Drawing) -> String {
    let mut text = String::from("digraph {\n");
    text += "  node [fontname=monospace, shape=box]\n  edge [fontname=monospace]\n";
    for (index, node) in drawing.nodes.iter().enumerate() {
        let look = match node.shape {
            Shape::Box => "style=filled",
            Shape::Round => "style=\"filled,rounded\"",
            Shape::Text => "shape=plaintext",
        };
        let (label, stroke, fill) = (quote(&node.label), node.tone.stroke(), node.tone.fill());
        _ = writeln!(
            text,
            "  n{index} [label={label}, {look}, color=\"{stroke}\", fillcolor=\"{fill}\"]"
        );
    }
    for edge in &drawing.edges {
        _ = write!(text, "  n{} -> n{} [color=\"{}\"", edge.from, edge.to, edge.tone.stroke());
        if !edge.label.lines().is_empty() {
            _ = write!(text, ", label={}", quote(&edge.label));
        }
        text += match edge.arrow {
            Arrow::Forward => "",
            Arrow::Back => ", dir=back",
            Arrow::None => ", dir=none",
        };
        text += match edge.line {
            Line::Solid => "]\n",
            Line::Dashed => ", style=dashed]\n",
            Line::Hidden => ", style=invis]\n",
        };
    }
    text + "}\n"
}

/// Graphviz reads both backslash escapes and HTML entities in a label.
fn quote(label: &Label) -> String {
    let escape =
        |line: &String| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", label.lines().iter().map(escape).collect::<Vec<_>>().join("\\n"))
}

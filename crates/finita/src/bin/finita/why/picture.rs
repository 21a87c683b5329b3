//! An explanation as a drawing, with the goal on top.

use finita_proof::{Explanation, Ground};

use super::captions::Caption;
use crate::graph::{Arrow, Drawing, Shape, Tone};

pub(super) fn draw(explanation: &Explanation, captions: &[Caption]) -> Drawing {
    let mut drawing = Drawing::default();
    for (line, Caption { note, clause, .. }) in explanation.lines.iter().zip(captions) {
        let (shape, tone) = match line.ground {
            Ground::Stated(_) | Ground::Input(_) | Ground::Kept => (Shape::Box, Tone::Good),
            Ground::Derived(_) | Ground::Equated | Ground::Repeated { .. } => {
                (Shape::Round, Tone::Accent)
            }
            Ground::Missing | Ground::Fails { .. } => (Shape::Box, Tone::Bad),
            _ => (Shape::Box, Tone::Plain),
        };
        let label = match clause {
            Some(clause) if line.text.is_empty() => format!("{note}\n{clause}"),
            _ => format!("{}\n{note}", line.text),
        };
        drawing.node(label.trim_start(), shape, tone);
    }
    for (parent, line) in explanation.lines.iter().enumerate() {
        line.children.iter().for_each(|&child| drawing.edge(parent, child, "").arrow = Arrow::Back);
    }
    drawing
}

//! Which relations feed which.

use std::collections::BTreeSet;

use finita_analysis::{Polarity, dependencies, strata};
use finita_ir::{Program, unknown_variant};

use super::drawing::{Drawing, Shape, Tone};

/// Base relations are boxes, and recursive ones are coloured.
pub(super) fn draw(program: &Program) -> Drawing {
    let count = program.schema.relations().len();
    let reads: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let (mut shapes, mut notes) = (vec![Shape::Box; count], vec![""; count]);
    for rule in program.rules.iter().filter(|rule| !rule.body.is_empty()) {
        shapes[rule.head.relation.index()] = Shape::Round;
    }
    program.infinite.iter().for_each(|relation| notes[relation.index()] = "\n(infinite)");

    let (mut drawing, mut nodes) = (Drawing::default(), vec![0; count]);
    for stratum in strata(count, &reads).strata {
        let tone = if stratum.recursive { Tone::Accent } else { Tone::Plain };
        for relation in stratum.relations {
            let (index, name) = (relation.index(), &program.schema[relation].name);
            nodes[index] = drawing.node(&format!("{name}{}", notes[index]), shapes[index], tone);
        }
    }
    let edges: BTreeSet<_> =
        reads.iter().map(|each| (each.body, each.head, each.polarity)).collect();
    for (body, head, polarity) in edges {
        let label = match polarity {
            Polarity::Positive => "",
            Polarity::Negated => "not",
            Polarity::Aggregated => "aggregate",
            Polarity::Counted => "forall",
            Polarity::Constrained => "theory",
            other => unknown_variant(&other),
        };
        drawing.edge(nodes[body.index()], nodes[head.index()], label).dash_if(!label.is_empty());
    }
    drawing
}

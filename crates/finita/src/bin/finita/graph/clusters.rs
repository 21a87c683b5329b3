//! The finite graph that describes each infinite relation.

use std::path::Path;
use std::time::Instant;

use super::drawing::{Drawing, Shape, Tone};
use crate::arguments::Settings;
use crate::failure::Failure;
use crate::run::{Session, with_every_output};
use crate::source::Source;

/// Draws the answers to the queries of the command line or, with none, every relation.
pub(super) fn draw(source: &Source, folder: &Path, has_queries: bool) -> Result<Drawing, Failure> {
    let (program, relations) = if !has_queries {
        with_every_output(source, false)?
    } else {
        let program = finita_ir::Program::clone(&*source.compile(false)?);
        let queries = program.outputs.iter().map(|output| output.relation).collect();
        (program, queries)
    };
    let (settings, mut drawing) = (Settings::default(), Drawing::default());
    let mut session = Session::new(source, &program, &settings, Instant::now())?;
    let specification = session.evaluate(folder)?;
    for relation in relations.into_iter().filter(|&each| specification.is_infinite(each)) {
        let graph = session.ask(&specification, |show| specification.clusters(relation, show))?;
        let title = drawing.node(&program.schema[relation].name, Shape::Text, Tone::Plain);
        for cluster in &graph.clusters {
            let label = [std::slice::from_ref(&cluster.representative), &cluster.slice].concat();
            let tone = if cluster.slice.is_empty() { Tone::Plain } else { Tone::Accent };
            drawing.node(&label.join("\n"), Shape::Box, tone);
        }
        drawing.anchor(title, title + 1);
        for parallel in graph.successors.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let letters: Vec<_> = parallel.iter().map(|edge| edge.2.as_str()).collect();
            drawing.edge(title + 1 + parallel[0].0, title + 1 + parallel[0].1, &letters.join("\n"));
        }
    }
    Ok(drawing)
}

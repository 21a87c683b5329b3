//! `finita graph`: each kind makes a [`Drawing`], and each format prints one.

mod clusters;
mod dependencies;
mod dot;
mod drawing;
mod growth;
mod layout;
mod superfiniteness;
mod svg;

use std::path::Path;

use crate::arguments::{Graph, GraphFormat, GraphKind};
use crate::console::{self, Level};
use crate::failure::{Failure, LIMIT};
use crate::source::Source;
pub(crate) use drawing::{Arrow, Drawing, Shape, Tone};
use superfiniteness::Pictures;

pub(crate) fn graph(arguments: &Graph) -> Result<(), Failure> {
    let source = Source::open(&arguments.program, &arguments.queries, &arguments.dialect)?
        .at(&arguments.times)?;
    let folder = source.folder(&arguments.facts.fact_dir, "fact-dir");
    let drawing = draw(arguments.kind, &source, folder, !arguments.queries.is_empty())?;
    console::print(&render(&drawing, arguments.format)?)
}

/// The inputs of `source` are in `folder`. If it `has_queries`, those replace its own outputs.
pub(crate) fn draw(
    kind: GraphKind,
    source: &Source,
    folder: &Path,
    has_queries: bool,
) -> Result<Drawing, Failure> {
    let program = source.compiler.analysed_program().map_or_else(|| source.compile(false), Ok)?;
    let pictures = || Pictures::new(&source.compiler, &program);
    let mut drawing = match kind {
        GraphKind::Dependencies => dependencies::draw(&program),
        GraphKind::Growth => growth::draw(&source.compiler, &program),
        GraphKind::Avf => pictures().avf_graphs(),
        GraphKind::Nfa => pictures().automata(),
        GraphKind::RuleGoal => pictures().rule_goal_trees(),
        GraphKind::Clusters => clusters::draw(source, folder, has_queries)?,
    };
    if drawing.nodes.is_empty() {
        drawing.node("this program has nothing to show in such a graph", Shape::Text, Tone::Plain);
    }
    Ok(drawing)
}

pub(crate) fn render(drawing: &Drawing, format: GraphFormat) -> Result<String, Failure> {
    match format {
        GraphFormat::Dot => Ok(dot::print(drawing)),
        GraphFormat::Svg => svg::print(drawing).ok_or_else(|| {
            let (text, help) = ("the graph is too large to lay out", "`--format dot` has no limit");
            Failure { text: console::message(Level::Error, text, Some(help)), exit_code: LIMIT }
        }),
    }
}

//! How values flow between columns, and where they may grow.

use std::collections::BTreeMap;

use finita_analysis::{ColumnRef, Finiteness, finiteness, flows};
use finita_db::Compiler;
use finita_ir::Program;

use super::drawing::{Drawing, Shape, Tone};

/// A column that is infinite on some input is red, as is the rule to blame; one that may be, blue.
pub(super) fn draw(compiler: &Compiler, program: &Program) -> Drawing {
    let (schema, verdicts) = (&program.schema, finiteness(program));
    let suspect = |column: ColumnRef| match &verdicts[column.relation.index()] {
        Some(Finiteness::Infinite(witness, doubt)) if witness.column == column => {
            Some((Tone::Bad, "infinite", doubt.rule))
        }
        Some(Finiteness::Unknown(doubt)) if doubt.column == column => {
            Some((Tone::Accent, "may be infinite", doubt.rule))
        }
        _ => None,
    };
    let (mut drawing, mut nodes) = (Drawing::default(), BTreeMap::new());
    let mut flows = flows(program);
    // One arrow stands for all the rules that only copy between two columns.
    flows.sort_by_key(|flow| (flow.from, flow.to, flow.grows));
    flows.dedup_by_key(|flow| (flow.from, flow.to, flow.grows.then_some(flow.rule)));
    flows.sort_by_key(|flow| flow.rule);
    for flow in flows.into_iter().filter(|flow| flow.grows || flow.from != flow.to) {
        let [from, to] = [flow.from, flow.to].map(|column| {
            *nodes.entry(column).or_insert_with(|| {
                let (relation, index) = (&schema[column.relation], column.index);
                let name = format!("{}.{}", relation.name, relation.columns[index].name);
                let is_base = verdicts[column.relation.index()].is_none();
                let shape = if is_base { Shape::Box } else { Shape::Round };
                match suspect(column) {
                    Some((tone, note, _)) => {
                        drawing.node(&format!("{name}\n({note})"), shape, tone)
                    }
                    None => drawing.node(&name, shape, Tone::Plain),
                }
            })
        });
        let rule = &program.rules[flow.rule];
        let label = compiler.locate(rule.origin).filter(|_| flow.grows).map(|(place, _)| {
            format!(
                "{}\nline {}",
                schema.display_term(rule, &rule.head.arguments[flow.to.index]),
                place.line
            )
        });
        let edge = drawing.edge(from, to, &label.unwrap_or_default());
        edge.dash_if(!flow.grows);
        let blamed = suspect(flow.to).filter(|suspect| flow.grows && suspect.2 == flow.rule);
        edge.tone = blamed.map_or(Tone::Plain, |suspect| suspect.0);
    }
    drawing
}

//! The plans that a program would start with, as text.

use std::fmt::Write;

use finita_ir::{Program, RelationId};

use crate::Interner;
use crate::plan::{Catalog, Experience, Request, Source, expected_runs, plan, print};
use crate::schedule::Schedule;
use crate::storage::Relation;

/// Describes each stratum that an output needs: how it is stored, and each rule's pipelines.
///
/// No rows are read, so every relation is taken to have one nominal size. A run plans from the
/// real sizes, and may choose otherwise.
pub fn explain(program: &Program) -> String {
    let interner = Interner::new(&program.schema.types);
    let (schedule, _) = Schedule::new(program, &interner);
    let relations = schedule.empty_relations(program);
    let mut out = String::new();
    for stage in schedule.stages.iter().filter(|stage| !stage.clauses.is_empty()) {
        let members = stage.members.iter().zip(&stage.pivots);
        let layouts: Vec<_> =
            members.map(|(&member, &pivot)| layout(program, &schedule, member, pivot)).collect();
        let gap = if out.is_empty() { "" } else { "\n" };
        _ = writeln!(out, "{gap}stratum {}", layouts.join(", "));
        let catalog = Nominal { relations: &relations, members: &stage.members };
        for counting in &stage.countings {
            let rule = &program.rules[stage.rules[counting.clause]];
            _ = writeln!(out, "  by counting down: {}", program.schema.display_rule(rule));
        }
        for version in &stage.versions {
            let (clause, rule) =
                (&stage.clauses[version.clause], &program.rules[stage.rules[version.clause]]);
            let set_column = schedule.set_columns[clause.head.relation.index()];
            let delta = version.delta.map(|delta| delta.0);
            let runs = expected_runs(delta.is_some().into());
            let request = Request {
                clause,
                delta,
                set_column: Some(set_column),
                runs,
                experience: &Experience::default(),
                catalog: &catalog,
                interner: &interner,
            };
            let closure = stage.closure.as_deref().filter(|_| delta.is_some());
            let when = match delta {
                _ if stage.subsuming.contains(&version.clause) => "to remove",
                None => "once",
                Some(_) if version.is_local => "for each key",
                Some(_) => "each round",
            };
            _ = writeln!(out, "  {when}: {}", program.schema.display_rule(rule));
            out += &print(
                &closure.cloned().unwrap_or_else(|| plan(&request)),
                rule,
                set_column,
                program,
                &interner,
            );
        }
    }
    out
}

/// `path(key from, {to})`
fn layout(program: &Program, schedule: &Schedule, id: RelationId, pivot: Option<usize>) -> String {
    let relation = &program.schema[id];
    let column = |(at, column): (usize, &finita_ir::Column)| match &column.name {
        name if at == schedule.set_columns[id.index()] => format!("{{{name}}}"),
        name if Some(at) == pivot => format!("key {name}"),
        name => name.clone(),
    };
    format!(
        "{}({})",
        relation.name,
        relation.columns.iter().enumerate().map(column).collect::<Vec<_>>().join(", ")
    )
}

/// Empty relations, for which the planner assumes a size.
struct Nominal<'a> {
    relations: &'a [Relation],
    members: &'a [RelationId],
}

impl Catalog for Nominal<'_> {
    fn relation(&self, source: Source) -> &Relation {
        &self.relations[source.relation.index()]
    }

    fn growth(&self, relation: RelationId) -> Option<usize> {
        self.members.contains(&relation).then_some(0)
    }
}

//! Relations that views and dependencies leave partly known.
//!
//! A file has only their certain rows with no unknown value. That gives the certain answers of a
//! query which shows all that it reads from them, so the file says which other queries to refuse.

use finita_analysis::{ColumnRef, Polarity, Unknowns, dependencies};
use finita_ir::{Literal, Origin, Program, RelationId, Term};
use finita_transform::{compile_theories, reduce_recorded};

use super::Saved;

/// The version that added such relations.
const VERSION: u64 = 3;

impl Saved {
    /// Notes which of its relations are open in `written`, the program as its user wrote it.
    pub fn note_open_relations(&mut self, written: &Program) {
        if written.dependencies.is_empty() {
            return;
        }
        let program = compile_theories(&reduce_recorded(written)).program;
        let unknowns = Unknowns::new(&program);
        for saved in &mut self.relations {
            let found = program.schema.find(&saved.name).filter(|&it| unknowns.is_open(it));
            let Some(relation) = found else { continue };
            let columns = 0..program.schema[relation].columns.len();
            let may_hold = |&index: &usize| unknowns.may_hold(ColumnRef { relation, index });
            (saved.open, self.version) = (Some(columns.filter(may_hold).collect()), VERSION);
        }
    }

    /// A rule of `queries` whose answer may depend on rows that the file lacks, and their relation.
    pub fn unanswerable(&self, queries: &Program) -> Option<(Origin, RelationId)> {
        let open = |relation: RelationId| {
            let name = &queries.schema[relation].name;
            self.relations.iter().find(|it| it.name == *name)?.open.as_ref()
        };
        queries.rules.iter().find_map(|rule| {
            let closed =
                dependencies(rule).into_iter().filter(|it| it.polarity != Polarity::Positive);
            let mut closed = closed.map(|it| it.body).filter(|&it| open(it).is_some());
            let is_hidden = |term: &Term| {
                matches!(term, Term::Wildcard | Term::Variable(_))
                    && !rule.head.arguments.contains(term)
            };
            let hiding = rule.body.iter().filter_map(Literal::positive).find(|atom| {
                let mut unknown = open(atom.relation).into_iter().flatten();
                unknown.any(|&at| atom.arguments.get(at).is_some_and(is_hidden))
            });
            Some((rule.origin, closed.next().or(hiding.map(|atom| atom.relation))?))
        })
    }
}

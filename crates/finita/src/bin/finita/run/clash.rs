//! Words for data that contradict a function or a dependency, with where each row came from.

use std::path::Path;

use finita_db::Code;
use finita_engine::Contradiction;
use finita_io::Reader;
use finita_ir::{Origin, RelationId, Term, Value};

use super::wording::Wording;
use crate::failure::{Failure, NO_ANSWER};

impl Wording<'_> {
    /// `folder` is where the inputs were read from.
    pub(super) fn contradiction(self, found: &Contradiction, folder: &Path) -> Failure {
        if let Some(text) = found.incoherence(self.program) {
            let help = "`finita show compiled` prints what the theory defines, and what it asks of the data";
            let text = self.source.message(Some(found.origin), Code::Incoherent, &text, Some(help));
            return Failure { text, exit_code: NO_ANSWER };
        }
        let two_values = found.two_values(self.program);
        let rule = found.sources.iter().flatten().last().filter(|_| two_values.is_some());
        let mut notes = Vec::new();
        for (index, (relation, row)) in found.rows.iter().enumerate() {
            let Some(row) = row.iter().cloned().collect::<Option<Vec<_>>>() else { continue };
            let stated = found.sources.get(index).copied().flatten().and_then(|it| self.place(it));
            let place = self
                .line(*relation, &row, folder)
                .or(stated)
                .or_else(|| self.fact(*relation, &row));
            let row = self.program.display_row(*relation, &row);
            notes.extend(place.map(|place| format!("{row} comes from {place}")));
        }
        if two_values.is_some() && notes.len() < 2 {
            notes.extend(self.suspects(found.origin.relation));
        }
        if found.rows.iter().any(|(_, row)| row.contains(&None)) {
            notes.push("`_` is a value that no source gives".into());
        }
        let rows = found.display(&self.program.schema);
        let (code, text) = match found.violation(&self.program.schema) {
            Some(message) => (Code::Violation, message),
            None => (
                Code::Contradiction,
                two_values.unwrap_or_else(|| format!("this dependency is contradicted by {rows}")),
            ),
        };
        let (origin, notes) = (*rule.unwrap_or(&found.origin), notes.join("\n"));
        let text = self.source.message(Some(origin), code, &text, Some(&notes));
        Failure { text, exit_code: NO_ANSWER }
    }

    /// The first line of an input that holds `row`. Loading keeps no lines, so this reads it again.
    fn line(self, relation: RelationId, row: &[Value], folder: &Path) -> Option<String> {
        let name = |relation: RelationId| self.program.schema[relation].written_name();
        self.program.inputs.iter().filter(|input| name(input.relation) == name(relation)).find_map(
            |input| {
                let (path, line) =
                    Reader::reopen(&self.program.schema, input, folder)?.find(row).ok()??;
                Some(format!("{}:{line}", path.display()))
            },
        )
    }

    /// The first fact that states `row`.
    fn fact(self, relation: RelationId, row: &[Value]) -> Option<String> {
        let (written, terms) = (
            self.source.compiler.written_program()?,
            Vec::from_iter(row.iter().cloned().map(Term::Constant)),
        );
        let mut facts = written
            .rules
            .iter()
            .filter(|rule| rule.body.is_empty() && rule.head.relation == relation);
        self.place(facts.find(|fact| fact.head.arguments == terms)?.origin)
    }

    /// The clauses that give `function` values, for where it is not known which of them clashed.
    fn suspects(self, function: RelationId) -> Option<String> {
        const MOST_SHOWN: usize = 10;
        let written = self.source.compiler.written_program()?;
        let rules = written.rules.iter().filter(|rule| rule.head.relation == function);
        let concludes =
            |it: &&finita_ir::Dependency| it.atoms().any(|atom| atom.relation == function);
        let others = written.dependencies.iter().filter(concludes).map(|each| each.origin);
        let origins = rules.map(|rule| rule.origin).chain(others);
        let mut places: Vec<_> = origins.take(MOST_SHOWN).filter_map(|it| self.place(it)).collect();
        places.dedup();
        (!places.is_empty()).then(|| format!("its values come from {}", places.join(", ")))
    }

    fn place(self, origin: Origin) -> Option<String> {
        let (place, _) = self.source.compiler.locate(origin)?;
        Some(format!("{}:{}", place.file, place.line))
    }
}

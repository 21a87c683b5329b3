//! Words for the helpers that a theory compiles to.

use finita_ir::{Literal, Program, RelationId};
use rustc_hash::FxHashMap;

/// What a helper's row says, of the row of a user's relation that has the same values.
pub(super) enum Phrase {
    Candidate(RelationId),
    Deleted(RelationId),
    Unknown(RelationId),
    Domain,
}

pub(super) fn phrases(core: &Program) -> FxHashMap<RelationId, Phrase> {
    let word = |relation: RelationId| core.schema[relation].name.split(' ').nth(1);
    let mut phrases = FxHashMap::default();
    for (id, relation) in core.schema.relations() {
        match word(id) {
            Some("any") => _ = phrases.insert(id, Phrase::Domain),
            Some("unknown") => phrases.extend(
                core.schema.find(relation.written_name()).map(|it| (id, Phrase::Unknown(it))),
            ),
            _ => {}
        }
    }
    // The helpers of a greatest solution are named after the theory, and `q :- candidate, !deleted.` pairs them.
    for rule in core.rules.iter().filter(|rule| word(rule.head.relation).is_none()) {
        for literal in &rule.body {
            let (Literal::Positive(atom) | Literal::Negative(atom)) = literal else { continue };
            let phrase = match word(atom.relation).filter(|_| atom.arguments == rule.head.arguments)
            {
                Some("candidate") => Phrase::Candidate,
                Some("deleted") => Phrase::Deleted,
                _ => continue,
            };
            phrases.insert(atom.relation, phrase(rule.head.relation));
        }
    }
    phrases
}

impl Phrase {
    /// `subject` gives the atom of a relation with these `arguments`.
    pub(super) fn text(
        &self,
        holds: bool,
        subject: &dyn Fn(RelationId) -> String,
        arguments: &[String],
    ) -> String {
        let is = if holds { "is" } else { "is not" };
        match *self {
            Phrase::Candidate(relation) => {
                format!("{} {is} allowed by the other relations", subject(relation))
            }
            Phrase::Deleted(relation) => format!("{} {is} ruled out", subject(relation)),
            Phrase::Unknown(relation) => format!("{} {is} unknown", subject(relation)),
            Phrase::Domain => format!("{} {is} in the domain", arguments.join(", ")),
        }
    }
}

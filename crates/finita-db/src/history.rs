//! Keeps the analyses from refuting anything by rows that coalescing or `--as-of` may take away.

use finita_analysis::dependencies;
use finita_ir::Program;

use crate::{Answer, Compiler, Verdict};

impl Compiler {
    /// The `verdicts` on constraints, without the refutations that [may not hold](loses_rows).
    pub(crate) fn without_lost_rows(&self, mut verdicts: Vec<Verdict>) -> Vec<Verdict> {
        const REASON: &str =
            "its refutation may need rows that are coalesced, or are not on record";
        let Some(program) = self.analysed_program() else { return verdicts };
        let loses_rows = loses_rows(&program);
        for verdict in verdicts.iter_mut().filter(|verdict| verdict.answer == Answer::No) {
            let relation =
                verdict.subject.rsplit_once(':').and_then(|(name, _)| program.schema.find(name));
            if relation.is_some_and(|relation| loses_rows[relation.index()]) {
                let Verdict { property, subject, location, .. } = verdict.clone();
                *verdict = Verdict::new(
                    property,
                    subject,
                    (Answer::Unknown, "inexact"),
                    location,
                    vec![REASON.into()],
                );
            }
        }
        verdicts
    }
}

/// For each relation, whether it is or rests on one that does not keep all the rows that it is given.
/// The analyses read it as if it did, and more, so they can prove but not refute.
pub(crate) fn loses_rows(program: &Program) -> Vec<bool> {
    let schema = &program.schema;
    let coalesced =
        schema.relations().map(|(id, _)| id).filter(|&id| schema.interval(id).is_some());
    let mut pending: Vec<_> =
        coalesced.chain(program.recorded.iter().map(|each| each.relation)).collect();
    let (mut found, mut readers) =
        (vec![false; schema.relations().len()], vec![Vec::new(); schema.relations().len()]);
    for edge in program.rules.iter().filter(|_| !pending.is_empty()).flat_map(dependencies) {
        readers[edge.body.index()].push(edge.head);
    }
    while let Some(relation) = pending.pop() {
        found[relation.index()] = true;
        pending.append(&mut readers[relation.index()]);
    }
    found
}

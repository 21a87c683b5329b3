//! Resolves the headers of theories.

use finita_ir::{Origin, Theory};
use rustc_hash::FxHashMap;

use crate::outline::{Direction, Word};
use crate::{FormulaProblem, Linked, Namespace, Outline, Place, Problem, Scope, Site};

pub(super) fn link(outline: &Outline, scope: &Scope, linked: &mut Linked) {
    let mut defined = FxHashMap::default();
    for header in &outline.theories {
        let mut resolve = |words: &[Word]| {
            let found = words.iter().filter_map(|Word { text, span }| {
                let is_missing = scope.relation(text).is_none() && !outline.filled.contains(text);
                let problem = scope.undefined(Namespace::Relation, text).filter(|_| is_missing);
                linked.findings.extend(problem.map(|problem| problem.at(*span)));
                scope.relation(text)
            });
            found.collect::<Vec<_>>()
        };
        let (relations, varying) = (resolve(&header.relations), resolve(&header.varying));
        defined.extend(header.relations.iter().map(|word| (word.text.as_str(), word.span)));
        if let Some(&relation) = relations.first() {
            let origin = Origin { relation, rank: header.rank };
            linked.theories.push(Theory::new(
                header.extreme,
                relations,
                varying,
                Vec::new(),
                origin,
            ));
        }
    }
    if defined.is_empty() {
        return;
    }

    let clauses = outline.clauses.iter().enumerate().flat_map(|(index, clause)| {
        clause.fills().map(move |name| (name, outline.map.span(Place::Clause(index, Site::WHOLE))))
    });
    let inputs = outline.transfers.iter().filter(|it| matches!(it.direction, Direction::In(_)));
    let inputs = inputs.map(|input| (input.relation.as_str(), input.span));
    let infinite = outline.infinite.iter().map(|word| (word.text.as_str(), word.span));
    // These would change which rows it has.
    let periods = linked.periods.iter().chain(linked.recorded.iter().map(|each| &each.period));
    let limited = scope.schema.relations().filter(|(_, each)| each.policy != Default::default());
    let changed = periods.map(|period| period.origin.relation).chain(limited.map(|(id, _)| id));
    let changed = changed.filter_map(|id| defined.get_key_value(scope.schema[id].name.as_str()));
    let changed: Vec<_> = changed.map(|(&name, &span)| (name, span)).collect();
    for (name, span) in clauses.chain(inputs).chain(infinite).chain(changed) {
        if let Some(header) = defined.remove(name) {
            let problem = FormulaProblem::Defined(name.to_owned(), header);
            linked.findings.push(Problem::Formula(problem).at(span));
        }
    }
}

//! The passes for theories, as queries.

use std::sync::Arc;

use finita_analysis::{Dependency, Polarity};
use finita_ir::{Extreme, Origin, Program, RelationId, Theory};
use finita_lower::{Linked, Lowered, Place, Site, Span};
use finita_transform::{Occurrence, Rejection, Summary, compile_theories};
use salsa::Database as Db;

use crate::queries::{self, Sources};

fn clauses(db: &dyn Db, sources: Sources) -> impl Iterator<Item = &Lowered> + Clone {
    queries::items(db, sources).units(db).iter().flat_map(move |unit| queries::lowered(db, *unit))
}

/// Gives the theories of `program` their axioms, and it its `.unknown`.
pub(crate) fn complete(db: &dyn Db, sources: Sources, program: &mut Program) {
    program.unknown_rows = clauses(db, sources).flat_map(|it| &it.unknown_rows).cloned().collect();
    for theory in &mut program.theories {
        let axioms = clauses(db, sources).filter_map(|each| Some(&each.axiom.as_ref()?.axiom));
        theory.axioms =
            axioms.filter(|it| it.origin.relation == theory.origin.relation).cloned().collect();
    }
}

/// `edges`, with each theory also reading what the `unknown` rows of its relations rest on. Those of
/// theories come first, so that a cycle through one is reported as that.
pub(crate) fn all_edges(
    edges: impl Iterator<Item = Dependency>,
    unknown: impl Iterator<Item = Dependency>,
) -> Vec<Dependency> {
    let (mut read, others): (Vec<_>, Vec<_>) =
        edges.partition(|it| it.polarity == Polarity::Constrained);
    let own = read.len();
    for mut edge in unknown {
        let readers =
            Vec::from_iter(read[..own].iter().filter(|it| it.body == edge.head).map(|it| it.head));
        for reader in readers {
            (edge.head, edge.polarity) = (reader, Polarity::Constrained);
            read.push(edge);
        }
    }
    [read, others].concat()
}

/// A program whose theories have no more of their headers than it takes to hold their axioms.
pub(crate) fn stand_ins(db: &dyn Db, sources: Sources) -> Program {
    let mut program = Program::default();
    for lowered in clauses(db, sources).filter_map(|each| each.axiom.as_deref()) {
        if program.theories.last().is_none_or(|last| last.relations != lowered.defines) {
            let (relations, origin) = (lowered.defines.clone(), lowered.axiom.origin);
            program.theories.push(Theory::new(
                Extreme::Least,
                relations,
                Vec::new(),
                Vec::new(),
                origin,
            ));
        }
    }
    program
}

/// The directives that theories need, from those that are `linked`.
pub(crate) fn outline(linked: &Linked) -> Program {
    let mut program = Program::default();
    program.theories.clone_from(&linked.theories);
    program.functions.clone_from(&linked.functions);
    program.functional_dependencies.clone_from(&linked.functional_dependencies);
    program
}

/// What becomes of each theory, in a program that has no other error. No rule has a part in that.
pub(crate) fn outcomes(
    db: &dyn Db,
    sources: Sources,
    linked: &Linked,
) -> Vec<(Theory, Result<Summary, Rejection>)> {
    if linked.theories.is_empty() {
        return Vec::new();
    }
    let mut program = outline(linked);
    program.schema = queries::scope(db, sources).schema().clone();
    complete(db, sources, &mut program);
    let outcomes = compile_theories(&program).outcomes;
    program.theories.into_iter().zip(outcomes).collect()
}

/// `program` with rules in place of any theories.
pub(crate) fn compiled(program: Arc<Program>) -> Arc<Program> {
    if program.theories.is_empty() { program } else { Arc::new(compile_theories(&program).program) }
}

/// Where the clause of `origin` is, or its atom with this index.
pub(crate) fn span(db: &dyn Db, sources: Sources, origin: Origin, atom: Option<usize>) -> Span {
    let clause = queries::head_clauses(db, sources)[origin.relation.index()][origin.rank as usize];
    let sites =
        clauses(db, sources).nth(clause).and_then(|lowered| Some(&lowered.axiom.as_ref()?.atoms));
    let site = sites.zip(atom).and_then(|(sites, atom)| sites.get(atom).copied());
    queries::outline(db, sources).map.span(Place::Clause(clause, site.unwrap_or(Site::WHOLE)))
}

/// The text that a rejection is about, and any other that it names.
pub(crate) fn spans(db: &dyn Db, sources: Sources, rejection: Rejection) -> (Span, Option<Span>) {
    let at = |Occurrence { origin, atom, .. }| span(db, sources, origin, Some(atom));
    match rejection {
        Rejection::Alternatives([first, second]) | Rejection::BothWays([first, second]) => {
            (at(second), Some(at(first)))
        }
        Rejection::Existential(occurrence) => (at(occurrence), None),
        Rejection::TooLarge(origin) => (span(db, sources, origin, None), None),
        other => finita_ir::unknown_variant(&other),
    }
}

/// A relation that the formula at `origin` reads and that is `wanted`, or else one of its theory.
pub(crate) fn read_by(
    theories: &[Theory],
    origin: Origin,
    wanted: impl Fn(RelationId) -> bool,
) -> Option<(Origin, RelationId)> {
    let theory = theories.iter().find(|theory| theory.origin.relation == origin.relation)?;
    let mut found = Vec::new();
    for axiom in &theory.axioms {
        axiom.formula.for_each_atom(&mut |atom, _| found.push((axiom.origin, atom.relation)));
    }
    found.retain(|&(_, relation)| wanted(relation));
    found
        .into_iter()
        .min_by_key(|&(at, relation)| (theory.relations.contains(&relation), at != origin))
}

//! Resolves the relations that a program reads and writes.

mod constraints;
mod history;
mod theories;

use finita_ir::{
    DataFunction, Delimited, Dependency, Encoding, FinitenessConstraint, FunctionalDependency,
    Input, Kind, Output, Period, Recorded, RelationId, Sink,
};
use rustc_hash::FxHashSet;

use crate::outline::{Direction, Transfer};
use crate::{Declared, Entity, Finding, Misuse, Namespace, Outline, Problem, Span};

/// A program's inputs and outputs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Linked {
    /// The inputs, in the order written and each once.
    pub inputs: Vec<Input>,
    /// The outputs and queries, likewise.
    pub outputs: Vec<Output>,
    /// The relations of `.infinite`, likewise.
    pub infinite: Vec<RelationId>,
    /// The constraints of `.fc`, likewise, each with the place of its right-hand column.
    pub constraints: Vec<(FinitenessConstraint, Span)>,
    /// The dependencies of `.fd`, one for each right-hand column.
    pub functional_dependencies: Vec<FunctionalDependency>,
    /// The functions of `.function`.
    pub functions: Vec<DataFunction>,
    /// The periods of `.valid`, each of the relation of its origin.
    pub periods: Vec<Period>,
    /// The relations of `.recorded`.
    pub recorded: Vec<Recorded>,
    /// The constraints that each `.key` stands for.
    pub keys: Vec<Dependency>,
    /// The theories, without their axioms.
    pub theories: Vec<finita_ir::Theory>,
    /// What is wrong with those, and the relations that nothing fills.
    pub findings: Vec<Finding<Span>>,
}

/// Resolves `.input`, `.output`, `.printsize`, `.infinite`, `.fc`, `.fd` and queries in the scope that
/// [`infer`](crate::infer) has completed.
pub fn link(outline: &Outline, declared: &Declared) -> Linked {
    let scope = &declared.scope;
    let (mut linked, mut seen) = (Linked::default(), FxHashSet::default());
    for Transfer { relation: name, span, direction } in &outline.transfers {
        let Some(&relation) = scope.relations.get(name) else {
            let problem = match direction {
                Direction::In(_) if scope.is_script => Some(Problem::UnusedInput(name.clone())),
                // Its clauses have their own errors.
                _ if outline.filled.contains(name) => None,
                _ => scope.undefined(Namespace::Relation, name),
            };
            linked.findings.extend(problem.map(|problem| problem.at(*span)));
            continue;
        };
        if scope.schema[relation].hints.is_inline {
            let declaration = outline.map.span(declared.places[&Entity::Relation(relation)]);
            linked.findings.push(Problem::Misuse(Misuse::InlineTransfer(*span)).at(declaration));
        }
        if let Direction::In(format) | Direction::Out(Sink::Rows(format)) = direction {
            let misfit = misfit(format, &scope.schema.kinds(relation));
            linked.findings.extend(misfit.map(|problem| problem.at(*span)));
        }
        let is_repeated = !seen.insert((relation, direction));
        match direction {
            Direction::Out(Sink::Size) if is_repeated => {
                linked.findings.push(Problem::Repeated(format!(".printsize {name}")).at(*span));
            }
            _ if is_repeated => {}
            Direction::Out(sink) => linked.outputs.push(Output::new(relation, sink.clone())),
            Direction::In(source) => {
                linked.inputs.push(Input::new(relation, source.clone()));
            }
        }
    }

    constraints::link(outline, scope, &mut linked);
    theories::link(outline, scope, &mut linked);

    let mut inputs: FxHashSet<_> = linked.inputs.iter().map(|input| input.relation).collect();
    inputs.extend(&linked.infinite);
    for (id, relation) in scope.schema.relations() {
        let is_filled = inputs.contains(&id) || outline.filled.contains(&relation.name);
        if !is_filled && !outline.pragmas.lists("suppress-warnings", &relation.name) {
            let span = outline.map.span(declared.places[&Entity::Relation(id)]);
            linked.findings.push(Problem::Empty(id).at(span));
        }
    }
    linked
}

/// What keeps `format` from describing a relation with columns of these `kinds`.
fn misfit(format: &Delimited, kinds: &[Kind]) -> Option<Problem> {
    let is_cells = matches!(format.encoding, Encoding::Cells { .. });
    if format.columns.as_ref().is_some_and(|columns| columns.len() != kinds.len()) {
        Some(Problem::OptionValue("columns", "one field number for each column"))
    } else if format.conventions.names.as_ref().is_some_and(|names| names.len() != kinds.len()) {
        Some(Problem::OptionValue("columns", "one name for each column, as in \"Name:Age\""))
    } else if is_cells && kinds != [Kind::Symbol; 4] {
        let allowed = "read into four symbols: the table, the row, the column and the value";
        Some(Problem::OptionValue("IO=cells", allowed))
    } else {
        None
    }
}

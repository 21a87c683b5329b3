//! Brings a dependency's conclusion into the form that the IR promises.

use finita_ir::{Dependency, DependencyKind, Literal, Schema, Term, Variable, VariableId};

use crate::{Finding, Problem, Site};

/// Leaves existential variables only as whole arguments of atoms, or says why that cannot be done.
///
/// `.view v(x) :- p(x, y, z, _), y = 3, z < 5.` becomes `.view v(x) :- p(x, 3, z, u).`, with a
/// warning. `sites` has the first occurrence of each variable.
pub(crate) fn settle(
    dependency: &mut Dependency,
    schema: &Schema,
    sites: &mut Vec<Site>,
    warnings: &mut Vec<Finding>,
) -> Result<(), Finding> {
    // An `.egd` has no variables of its own, and the check of safety says so.
    if dependency.kind == DependencyKind::Equality {
        return Ok(());
    }
    let existential = dependency.existentials();
    let is_existential = |variable: VariableId| existential[variable.index()];
    let conclusion = &mut dependency.conclusion;
    while let Some((index, (variable, value))) = (conclusion.iter().enumerate())
        .find_map(|(index, literal)| Some((index, definition(literal, is_existential)?)))
    {
        conclusion.remove(index);
        let mut value = |each| (each == variable).then(|| value.clone());
        conclusion.iter_mut().for_each(|literal| literal.substitute(&mut value));
    }

    let unknown_in = |term: &Term| {
        let mut site = term.has_wildcard().then_some(Site::WHOLE);
        term.for_each_variable(&mut |each| {
            site = is_existential(each).then(|| sites[each.index()]).or(site);
        });
        site
    };
    conclusion.retain(|literal| {
        let Literal::Compare { left, right, .. } = literal else { return true };
        let hidden = unknown_in(left).or(unknown_in(right));
        warnings.extend(hidden.map(|site| Problem::HiddenComparison.at(site)));
        hidden.is_none()
    });
    let arguments = dependency.atoms().flat_map(|atom| &atom.arguments);
    if let Some(site) = arguments.flat_map(Term::arguments).find_map(unknown_in) {
        return Err(Problem::MadeFromUnknown.at(site));
    }

    for literal in &mut dependency.conclusion {
        let Literal::Positive(atom) = literal else { continue };
        for (argument, column) in atom.arguments.iter_mut().zip(&schema[atom.relation].columns) {
            if *argument == Term::Wildcard {
                *argument = Term::Variable(VariableId::new(dependency.variables.len()));
                dependency.variables.push(Variable::anonymous(schema.types[column.ty].kind));
                sites.push(Site::WHOLE);
            }
        }
    }
    Ok(())
}

/// The existential variable that `literal` gives a value, and that value.
fn definition(
    literal: &Literal,
    is_existential: impl Fn(VariableId) -> bool,
) -> Option<(VariableId, Term)> {
    let [left, right] = literal.equation()?;
    [(left, right), (right, left)].into_iter().find_map(|(side, value)| {
        let variable = side.variable().filter(|&variable| is_existential(variable))?;
        let is_open = value.has_wildcard() || value.has_variable(&|each| each == variable);
        (!is_open).then(|| (variable, value.clone()))
    })
}

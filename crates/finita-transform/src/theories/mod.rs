//! Compiles theories to rules (Doherty, Łukaszewicz and Szałas, sections 5 and 7).
//!
//! Each variable is first guarded by the domain of its type, so that the laws of logic hold although
//! a domain may be empty. The formulas are split into clauses that force rows in or out, which give
//! the definitions, and a rest, which is the coherence condition. Both then become rules, in which a
//! guard remains only where no atom does its work.

mod domains;
mod every;
mod fixpoints;
mod guards;
mod printable;
mod rules;
mod semi_horn;
mod unknown;

use finita_ir::{
    Atom, Check, Dependency, DependencyKind, Extreme, Formula, Origin, Output, Program, Quantifier,
    RelationId, Sink, Term, Theory, TypeId, Variable, VariableId, Violation,
};

pub use self::printable::with_theories;
use self::rules::Writer;
use self::semi_horn::{Form, semi_horn};
use self::unknown::Uncertain;
use crate::logic::{Exploded, Logic, negated, open, present, size};

/// A program whose theories have become rules.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compiled {
    /// It keeps the ids of the relations, and after its outputs has a check for each coherence
    /// condition. It means nothing if a theory was refused.
    pub program: Program,
    /// What became of each theory.
    pub outcomes: Vec<Result<Summary, Rejection>>,
}

/// What a theory compiles to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Summary {
    recursive: Vec<RelationId>,
    variables: Vec<(Variable, TypeId)>,
    definitions: Vec<(Atom, Formula)>,
    conditions: Vec<Formula>,
}

/// The same as people would write it. Its variables range over the domains.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Readable {
    /// The variables of the formulas.
    pub variables: Vec<Variable>,
    /// `q(x) <-> formula` for each relation, of which the least or greatest solution is meant.
    pub definitions: Vec<Formula>,
    /// What must hold besides.
    pub conditions: Vec<Formula>,
}

impl Summary {
    /// The relations whose definitions need a fixpoint.
    pub fn recursive(&self) -> &[RelationId] {
        &self.recursive
    }

    /// Its definitions and its coherence conditions.
    pub fn readable(&self) -> Readable {
        let mut logic = Logic::new(0, 0);
        logic.budget = usize::MAX;
        (logic.variables, logic.types) = self.variables.iter().cloned().unzip();
        let mut equivalence = |(head, body): &(Atom, Formula)| {
            Formula::Iff(Box::new([Formula::Atom(head.clone()), readable(&mut logic, body)]))
        };
        let definitions = self.definitions.iter().map(&mut equivalence).collect();
        let conditions = self.conditions.iter().map(|it| readable(&mut logic, it)).collect();
        Readable { variables: logic.variables, definitions, conditions }
    }
}

/// Why a theory does not compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rejection {
    /// A formula can be met by either of these atoms, so there need be no extreme solution.
    Alternatives([Occurrence; 2]),
    /// A formula can be met by any instance of this atom.
    Existential(Occurrence),
    /// A varying relation stands both positively and negatively.
    BothWays([Occurrence; 2]),
    /// A normal form of this formula or theory would be huge.
    TooLarge(Origin),
}

/// An atom of a theory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Occurrence {
    /// Its axiom.
    pub origin: Origin,
    /// How many atoms of that stand before it.
    pub atom: usize,
}

/// `program` with rules in place of its theories and its `.unknown`.
///
/// `.theory maximal c(x: symbol) { forall x: c(x) -> p(x) & !m(x). exists x: s(x) & c(x). }`
/// becomes `c(x) :- p(x), !m(x).` and a check of `0 = count : { s(x), c(x) }`.
pub fn compile_theories(program: &Program) -> Compiled {
    let mut result = program.clone();
    result.theories.clear();
    let uncertain = Uncertain::add_to(&mut result);
    let (mut outcomes, mut requests) = (Vec::new(), Vec::new());
    for theory in &program.theories {
        let whole = theory.axioms.iter().map(|axiom| size(&axiom.formula)).sum();
        let mut logic = Logic::new(whole, program.schema.types.constructors().len());
        let form = semi_horn(&mut logic, program, theory, &uncertain);
        let mut writer = Writer::new(logic, &mut result, theory.origin);
        outcomes.push(form.and_then(|form| {
            write(&mut writer, theory, form).map_err(|Exploded| Rejection::TooLarge(writer.origin))
        }));
        requests.push(domains::Request::new(theory, &uncertain, writer.domains));
    }
    domains::fill(&mut result, program, requests);
    Compiled { program: result, outcomes }
}

fn write(writer: &mut Writer, theory: &Theory, mut form: Form) -> Result<Summary, Exploded> {
    let recursive = match theory.extreme {
        Extreme::Least => writer.least(&form.definitions)?,
        Extreme::Greatest => writer.greatest(&form.definitions)?,
    };
    let definitions = form.definitions.iter().map(|it| (it.head(), it.body.clone())).collect();
    let conditions = form.conditions.iter().map(|(condition, _)| condition.clone()).collect();
    form.doubt(writer)?;
    for (condition, origin) in form.conditions {
        writer.origin = origin;
        check(writer, condition)?;
    }
    writer.logic.within_budget()?;
    let variables =
        std::mem::take(&mut writer.logic.variables).into_iter().zip(writer.logic.types.drain(..));
    Ok(Summary { recursive, variables: variables.collect(), definitions, conditions })
}

/// Adds a relation for the values that `condition` fails for.
fn check(writer: &mut Writer, condition: Formula) -> Result<(), Exploded> {
    let (mut shown, parts) = open(Quantifier::Exists, negated(condition));
    let failure = crate::logic::and(parts);
    let free = failure.free_variables();
    shown.retain(|it| free.contains(it) && writer.logic.variables[it.index()].name.is_some());
    // A view can make it certain that there are such values, and leave them unknown.
    let is_hidden = !shown.is_empty() && writer.program.dependencies.iter().any(invents);
    let bare = is_hidden.then(|| failure.clone());
    add_check(writer, &shown, failure)?;
    bare.map_or(Ok(()), |failure| add_check(writer, &[], failure))
}

fn invents(dependency: &Dependency) -> bool {
    dependency.kind != DependencyKind::Equality
}

fn add_check(writer: &mut Writer, shown: &[VariableId], failure: Formula) -> Result<(), Exploded> {
    let head = writer.relation("incoherent", shown);
    writer.define(&head, failure)?;
    let check = Check { origin: writer.origin, violation: Violation::Formula, message: None };
    writer.program.outputs.push(Output::new(head.relation, Sink::Check(Box::new(check))));
    Ok(())
}

/// `formula` without its guards, as people would write it.
fn readable(logic: &mut Logic, formula: &Formula) -> Formula {
    let formula = logic.copy(formula);
    let formula = logic.replace(formula, &mut |logic, atom, _| {
        let (ty, value) = (guards::guarded_type(atom.relation)?, &atom.arguments[0]);
        if matches!(value, Term::Variable(_) | Term::Constant(_)) {
            return Some(Formula::truth(true));
        }
        // That a computed value occurs is said by a variable that has it.
        let kind = value.kind(&logic.variables)?;
        let variable = logic.add(Variable::anonymous(kind), ty);
        Some(Quantifier::Exists.over(vec![variable], logic.equal(variable, value)))
    });
    present(logic.factor(formula))
}

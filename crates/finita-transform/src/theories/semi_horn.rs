//! Brings a theory to the form (6) or (7) of the paper, or finds the atom that forbids it.

use finita_ir::{
    Atom, Axiom, Extreme, Formula, Junction, Origin, Program, RelationId, Term, Theory, Variable,
    VariableId,
};

use super::guards::{self, guard, relativised};
use super::unknown::{Fixed, Uncertain};
use super::{Occurrence, Rejection};
use crate::logic::{Clause, Exploded, Heads, Logic, Obstacle, Split, and, normal, operands, terms};

/// A theory as definitions and conditions.
pub(super) struct Form {
    /// One for each relation, in order.
    pub(super) definitions: Vec<Definition>,
    pub(super) conditions: Vec<(Formula, Origin)>,
    pub(super) fixed: Fixed,
    /// For a maximal theory over fixed relations, what may hold if their unknown rows suit it.
    pub(super) possible: Vec<Definition>,
}

/// What the clauses of a theory say of one relation.
pub(super) struct Definition {
    pub(super) relation: RelationId,
    pub(super) parameters: Vec<VariableId>,
    /// The rows that it must hold, or that it may. Every relation of the theory is positive here.
    pub(super) body: Formula,
    /// For a minimal theory the same, as clauses.
    pub(super) clauses: Vec<(Clause, Origin)>,
}

impl Definition {
    pub(super) fn head(&self) -> Atom {
        Atom { relation: self.relation, arguments: terms(&self.parameters) }
    }
}

pub(super) fn semi_horn(
    logic: &mut Logic,
    program: &Program,
    theory: &Theory,
    uncertain: &Uncertain,
) -> Result<Form, Rejection> {
    uncertain.check_signs(theory)?;
    let (keys, types) = (Vec::from_iter(program.keys()), &program.schema.types);
    let positive = theory.extreme == Extreme::Least;
    let heads = Heads { relations: &theory.relations, positive, keys: &keys, skolemise: false };
    let (mut clauses, mut conditions) = (Vec::new(), Vec::new());
    for axiom in &theory.axioms {
        let split = prepare(logic, axiom).map_err(Obstacle::from).and_then(|formula| {
            let formula = uncertain.vary(logic, theory, formula);
            let formula = relativised(logic, formula);
            let formula = guards::simplify(logic, types, formula);
            logic.split(formula, heads)
        });
        let Split { clauses: own, rest, .. } =
            split.map_err(|it| rejection(logic, axiom, positive, it))?;
        clauses.extend(own.into_iter().map(|clause| (clause, axiom.origin)));
        for condition in rest {
            let parts = operands(Junction::And, guards::simplify(logic, types, condition));
            conditions.extend(parts.into_iter().map(|part| (part, axiom.origin)));
        }
    }

    let (fixed, mut definitions, mut possible) = (uncertain.fixed(theory), Vec::new(), Vec::new());
    for &relation in &theory.relations {
        let columns = program.schema[relation].columns.iter();
        let named =
            columns.map(|it| logic.add(Variable::named(&it.name, types[it.ty].kind), it.ty));
        let parameters: Vec<_> = named.collect();
        let mut clauses: Vec<_> =
            clauses.extract_if(.., |it| it.0.head.relation == relation).collect();
        let undefined = fixed.undefined(logic, clauses.iter().map(|it| &it.0), &parameters);
        let define = |logic: &mut Logic, body| {
            let guards = parameters.iter().map(|&parameter| guard(logic, parameter));
            let body = and(Vec::from_iter(guards.filter(|_| !positive)).into_iter().chain([body]));
            let (parameters, body) = (parameters.clone(), guards::simplify(logic, types, body));
            Definition { relation, parameters, body, clauses: Vec::new() }
        };
        let body = logic.definition(clauses.iter().map(|it| &it.0), &parameters, positive);
        if !positive && !fixed.is_empty() {
            let body = logic.copy(&body);
            let body = fixed.possibly(logic, body, &undefined);
            possible.push(define(logic, body));
        }
        let body = fixed.surely(logic, body, &undefined);
        let mut definition = define(logic, body);
        if positive {
            clauses
                .iter_mut()
                .for_each(|it| fixed.weaken(logic, &mut it.0, &parameters, &undefined));
            definition.clauses = clauses;
        }
        definitions.push(definition);
    }
    logic.within_budget().map_err(|Exploded| Rejection::TooLarge(theory.origin))?;
    Ok(Form { definitions, conditions, fixed, possible })
}

/// The axiom over variables of `logic`, in negation normal form without `<->`.
fn prepare(logic: &mut Logic, axiom: &Axiom) -> Result<Formula, Exploded> {
    let own = axiom.variables.iter().zip(&axiom.types);
    let ids: Vec<_> = own.map(|(variable, &ty)| logic.add(variable.clone(), ty)).collect();
    let mut formula = axiom.formula.clone();
    formula.rename(&mut |variable| ids[variable.index()]);
    logic.expand(normal(formula), &|_| true)
}

/// Rewriting keeps the names of variables, so an atom is found again by how it reads.
fn rejection(logic: &Logic, axiom: &Axiom, positive: bool, obstacle: Obstacle) -> Rejection {
    let find = |wanted: &Atom, taken: Option<Occurrence>| {
        let mut written = Vec::new();
        axiom.formula.for_each_atom(&mut |atom, sign| written.push((atom, sign)));
        let heads = written.iter().enumerate().filter(|(_, (atom, sign))| {
            atom.relation == wanted.relation && *sign != Some(!positive)
        });
        let best = heads.min_by_key(|&(at, (atom, _))| {
            let pairs = atom.arguments.iter().zip(&wanted.arguments);
            let differ =
                pairs.filter(|(a, b)| !reads_alike([a, b], [&axiom.variables, &logic.variables]));
            (taken.is_some_and(|taken| taken.atom == at), differ.count())
        });
        Occurrence { origin: axiom.origin, atom: best.map_or(0, |each| each.0) }
    };
    match obstacle {
        Obstacle::Alternatives([one, other]) => {
            let first = find(&one, None);
            let mut both = [first, find(&other, Some(first))];
            both.sort_by_key(|each| each.atom);
            Rejection::Alternatives(both)
        }
        Obstacle::Existential(atom) => Rejection::Existential(find(&atom, None)),
        Obstacle::Exploded => Rejection::TooLarge(axiom.origin),
    }
}

fn reads_alike([left, right]: [&Term; 2], variables: [&[Variable]; 2]) -> bool {
    match (left.variable(), right.variable()) {
        (Some(left), Some(right)) => variables[0][left.index()] == variables[1][right.index()],
        _ if left.arguments().is_empty() => left == right,
        _ => {
            let mut pairs = left.arguments().iter().zip(right.arguments());
            !right.arguments().is_empty() && pairs.all(|(a, b)| reads_alike([a, b], variables))
        }
    }
}

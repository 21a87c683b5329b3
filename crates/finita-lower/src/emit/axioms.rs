//! Writes a typed formula of a theory as IR, and finds the type that each variable ranges over.

use finita_ir::{
    Axiom, Comparator, Formula, Junction, Literal, Origin, Quantifier, RelationId, Shape, TypeId,
};

use super::{Emitted, Emitter};
use crate::flatten::{Flat, Goal, Node, NodeId};
use crate::surface::Sketch;
use crate::typing::{self, TypeVar, Typer};
use crate::{Problem, Site};

/// The axiom of a theory that `defines` these relations, and the site of each of its atoms.
pub(crate) fn emit_axiom(
    flat: &Flat,
    sketch: &Sketch,
    (defines, rank): (&[RelationId], u32),
    typer: &Typer,
) -> Emitted<(Axiom, Vec<Site>)> {
    let mut walk = Walk {
        emitter: Emitter::new(flat, typer),
        goals: &flat.body,
        leaves: flat.leaves.iter(),
        binders: flat.binders.iter(),
    };
    let formula = walk.formula(sketch)?;
    let Walk { emitter, .. } = walk;
    let mut types = vec![TypeId::SYMBOL; emitter.variables.len()];
    for (index, (node, site)) in flat.nodes.iter().enumerate() {
        match node {
            Node::Wildcard => return Err(Problem::MisplacedWildcard.at(*site)),
            Node::Variable(local) if let Some(variable) = emitter.ids[local.0] => {
                let root = root_type(typer, typer.nodes[index]);
                types[variable.index()] = root.ok_or(Problem::AmbiguousRecord.at(*site))?;
            }
            _ => {}
        }
    }
    narrow(&mut types, &formula, defines, typer);

    let site = |goal: &Goal| match goal {
        Goal::Atom { atom, .. } => Some(atom.relation.site),
        _ => None,
    };
    let origin = Origin { relation: defines[0], rank };
    let axiom = Axiom::new(formula, emitter.variables, types, origin);
    Ok((axiom, flat.body.iter().filter_map(site).collect()))
}

/// What is left of a flat formula, in the order that flattening went through its sketch.
struct Walk<'a> {
    emitter: Emitter<'a>,
    goals: &'a [Goal<'a>],
    leaves: std::slice::Iter<'a, usize>,
    binders: std::slice::Iter<'a, NodeId>,
}

impl Walk<'_> {
    fn formula(&mut self, sketch: &Sketch) -> Emitted<Formula> {
        let mut pair = |[left, right]: &[Sketch; 2]| -> Emitted<_> {
            Ok(Box::new([self.formula(left)?, self.formula(right)?]))
        };
        Ok(match sketch {
            Sketch::Implies(sides) => Formula::Implies(pair(sides)?),
            Sketch::Iff(sides) => Formula::Iff(pair(sides)?),
            Sketch::Leaf => self.leaf()?,
            Sketch::Not(part) => Formula::Not(Box::new(self.formula(part)?)),
            Sketch::Junction(junction, parts) => {
                let parts = parts.iter().map(|part| self.formula(part));
                Formula::Junction(*junction, parts.collect::<Emitted<_>>()?)
            }
            Sketch::Quantified(quantifier, names, body) => {
                let binders = self.binders.by_ref().take(names.len());
                let variables = binders.map(|&node| self.emitter.result(node));
                quantifier.over(variables.collect::<Emitted<_>>()?, self.formula(body)?)
            }
        })
    }

    /// A `_`, and the value of a data function, is a variable that exists just for its literal.
    fn leaf(&mut self) -> Emitted<Formula> {
        let count = *self.leaves.next().expect("each leaf has its goals");
        let goals = self.goals.split_off(..count).expect("each leaf has its goals");
        let known = self.emitter.variables.len();
        let parts = self.emitter.body(goals)?.into_iter().map(|literal| match literal {
            Literal::Positive(atom) => Formula::Atom(atom),
            Literal::False => Formula::truth(false),
            Literal::Compare { comparator: Comparator::NotEqual, kind, left, right } => {
                let equation =
                    Literal::Compare { comparator: Comparator::Equal, kind, left, right };
                Formula::Not(Box::new(Formula::Test(equation)))
            }
            test => Formula::Test(test),
        });
        let own = (known..self.emitter.variables.len()).map(finita_ir::VariableId::new);
        Ok(Quantifier::Exists.over(own.collect(), Junction::And.of(parts)))
    }
}

fn root_type(typer: &Typer, var: TypeVar) -> Option<TypeId> {
    let (class, types) = (typer.unifier.class(var), &typer.scope.schema.types);
    match class.shape {
        typing::Shape::Named(ty) => Some(ty),
        typing::Shape::Set(member) => {
            // A set that holds itself has no type, and would be followed for ever.
            let inner = |var: &TypeVar| match typer.unifier.class(*var).shape {
                typing::Shape::Set(member) => Some(member),
                _ => None,
            };
            let depth =
                std::iter::successors(Some(var), inner).take(types.iter().len() + 1).count();
            let member = (depth <= types.iter().len()).then(|| root_type(typer, member))??;
            let holds =
                |shape: &Shape| matches!(shape, Shape::Set(own) if types.root(*own) == member);
            types.iter().find(|(_, ty)| holds(&ty.shape)).map(|(id, _)| id)
        }
        typing::Shape::Open | typing::Shape::Record(_) => class.primitive(),
    }
}

/// Gives a variable the widest type among the columns that it stands in, if one holds the others.
/// Those of the theory's own relations decide, if it stands in any.
fn narrow(types: &mut [TypeId], formula: &Formula, defines: &[RelationId], typer: &Typer) {
    let schema = &typer.scope.schema;
    let mut columns = vec![[Vec::new(), Vec::new()]; types.len()];
    formula.for_each_atom(&mut |atom, _| {
        for (term, column) in atom.arguments.iter().zip(&schema[atom.relation].columns) {
            if let Some(variable) = term.variable() {
                let side = usize::from(!defines.contains(&atom.relation));
                columns[variable.index()][side].push(column.ty);
            }
        }
    });
    for (ty, [own, others]) in types.iter_mut().zip(columns) {
        let columns = if own.is_empty() { others } else { own };
        let holds_all =
            |wide: &&TypeId| columns.iter().all(|&it| schema.types.is_within(it, **wide));
        *ty = *columns.iter().find(holds_all).unwrap_or(ty);
    }
}

//! Checks subtypes and unions as Soufflé does, in a rule whose primitive types agree.
//!
//! Terms that are compared share a type, which is the meet of the types of the positive atoms'
//! columns, the fields and the casts that hold them. That must not be empty, and must lie within
//! the head's column. Literals and the results of functors fit any subtype.

use finita_ir::{Aggregator, Kind, TypeId};
use petgraph::unionfind::UnionFind;

use super::Typer;
use crate::flatten::{Atom, Flat, Goal, Node, NodeId};
use crate::surface::Operator;
use crate::{Cause, Demand, Entity, Evidence, Finding, Problem, Scope};

pub(crate) fn check(rule: &Flat, typer: &Typer) -> Result<(), Finding> {
    let scope = typer.scope;
    let goals = rule.goals();
    let mut bounds = Bounds { scope, rule, sets: equal_terms(rule, &goals), meets: Vec::new() };
    bounds.meets.resize(rule.nodes.len(), None);
    let relation = |atom: &Atom| Entity::Relation(scope.relations[&atom.relation.text]);
    for goal in goals {
        if let Goal::Atom { negated: false, atom } = goal {
            bounds.each_slot(relation(atom), &atom.arguments, Bounds::narrow)?;
        }
    }
    for (index, (node, _)) in rule.nodes.iter().enumerate() {
        let Node::Apply(operator, arguments) = node else { continue };
        if let Operator::Cast(ty) = operator {
            bounds.narrow(NodeId(index), scope.types[&ty.text], Cause::Form)?;
        } else if let Some(constructor) = typer.constructor(operator, NodeId(index)) {
            bounds.each_slot(Entity::Constructor(constructor), arguments, Bounds::narrow)?;
        }
    }
    // Older versions of Soufflé let a head's column be narrower than its value.
    rule.head
        .iter()
        .filter(|_| !scope.is_legacy)
        .try_for_each(|head| bounds.each_slot(relation(head), &head.arguments, Bounds::fit))
}

fn equal_terms(rule: &Flat, goals: &[&Goal]) -> UnionFind<usize> {
    let mut sets = UnionFind::new(rule.nodes.len());
    let mut first = vec![None; rule.variables.len()];
    for (index, (node, _)) in rule.nodes.iter().enumerate() {
        if let Node::Variable(variable) = node {
            sets.union(*first[variable.0].get_or_insert(index), index);
        }
    }
    for goal in goals {
        match goal {
            Goal::Compare(_, [one, other]) | Goal::Text { sides: [one, other], .. } => {
                sets.union(one.0, other.0);
            }
            Goal::Aggregate { aggregator: Aggregator::Mean | Aggregator::Set, .. } => {}
            Goal::Aggregate { result, value: Some(value), .. } => _ = sets.union(result.0, value.0),
            _ => {}
        }
    }
    sets
}

struct Bounds<'a> {
    scope: &'a Scope,
    rule: &'a Flat<'a>,
    sets: UnionFind<usize>,
    /// For each set, the members of its type and the last demand that narrowed it.
    meets: Vec<Option<(Vec<TypeId>, Evidence)>>,
}

type Step<'a> = fn(&mut Bounds<'a>, NodeId, TypeId, Cause) -> Result<(), Finding>;

impl<'a> Bounds<'a> {
    fn each_slot(
        &mut self,
        owner: Entity,
        arguments: &[NodeId],
        step: Step<'a>,
    ) -> Result<(), Finding> {
        let mut slots = self.scope.slots(owner).iter().zip(arguments).enumerate();
        slots.try_for_each(|(index, (slot, node))| {
            step(self, *node, slot.ty, Cause::Slot(owner.slot(index)))
        })
    }

    fn narrow(&mut self, node: NodeId, ty: TypeId, cause: Cause) -> Result<(), Finding> {
        if self.scope.schema.types[ty].kind == Kind::Term {
            return Ok(());
        }
        let (set, new) = (self.sets.find(node.0), self.evidence(node, ty, cause));
        let mut meet = self.scope.members[ty.index()].clone();
        if let Some((members, old)) = &self.meets[set] {
            let kept = self.within(members, &meet);
            if kept.len() == members.len() {
                return Ok(());
            }
            meet = [kept, self.within(&meet, members)].concat();
            meet.sort_unstable();
            meet.dedup();
            if meet.is_empty() {
                return Err(Problem::Mismatch(Box::new([*old, new])).at(new.site));
            }
        }
        self.meets[set] = Some((meet, new));
        Ok(())
    }

    fn fit(&mut self, node: NodeId, ty: TypeId, cause: Cause) -> Result<(), Finding> {
        if let Some((members, value)) = &self.meets[self.sets.find(node.0)]
            && self.within(members, &self.scope.members[ty.index()]).len() < members.len()
        {
            let column = self.evidence(node, ty, cause);
            return Err(Problem::NotSubtype(Box::new([*value, column])).at(column.site));
        }
        Ok(())
    }

    /// Those of `members` that lie below one of `bounds`.
    fn within(&self, members: &[TypeId], bounds: &[TypeId]) -> Vec<TypeId> {
        let is_within =
            |member: &TypeId| bounds.iter().any(|bound| self.scope.is_below(*member, *bound));
        members.iter().copied().filter(is_within).collect()
    }

    fn evidence(&self, node: NodeId, ty: TypeId, cause: Cause) -> Evidence {
        Evidence { demand: Demand::Type(ty), cause, site: self.rule.site(node) }
    }
}

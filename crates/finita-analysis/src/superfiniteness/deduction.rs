//! Normal-form deduction, Nonen's Algorithm 3.1, for any rules.
//!
//! Each goal starts with the partial constraint that says nothing. A goal is then revised: every
//! choice of a clause, and of a component for each of its subgoals, gives one component of the
//! head. Only the weakest are kept, since a part that meets a stronger one meets those too. A
//! revision implies the one before, so the paper's pairwise union of the two is the new one.

use std::collections::VecDeque;

use indexmap::IndexSet;

use super::PartialConstraint;
use super::budget::{Meter, Metered};
use super::partial::Component;
use super::system::{Choice, System, Tree, set_of};

/// A deduction that goes only as far as the questions so far have needed.
pub(super) struct Deduction {
    /// For each goal, the components of its partial constraint, sorted.
    known: Vec<Vec<Derived>>,
    /// For each goal, those that have it as a subgoal.
    readers: Vec<Vec<usize>>,
    /// The goals that may change if revised.
    stale: VecDeque<usize>,
    is_stale: Vec<bool>,
    meter: Meter,
}

struct Derived {
    component: Component,
    /// The clause that gave it, and the index of the component used for each subgoal. They are
    /// right once no goal is stale.
    clause: usize,
    parts: Vec<usize>,
}

impl Deduction {
    pub(super) fn new(system: &System, meter: Meter) -> Self {
        let count = system.goals.len();
        let (mut known, mut readers) = (Vec::new(), vec![Vec::new(); count]);
        for (index, goal) in system.goals.iter().enumerate() {
            let component = Component::trivial(goal.arity);
            known.push(vec![Derived { component, clause: 0, parts: Vec::new() }]);
            for subgoal in goal.clauses.iter().flat_map(|clause| &clause.subgoals) {
                readers[subgoal.goal].push(index);
            }
        }
        readers.iter_mut().for_each(Vec::dedup);
        Deduction {
            known,
            readers,
            stale: (0..count).rev().collect(),
            is_stale: vec![true; count],
            meter,
        }
    }

    /// A tree that does not witness `left -> right`, if there is one.
    pub(super) fn refute(
        &mut self,
        system: &System,
        left: &[usize],
        right: usize,
    ) -> Metered<Option<Tree>> {
        let left = set_of(system.goals[0].arity, left.iter().copied());
        while let Some(weak) =
            self.known[0].iter().position(|each| !each.component.implies(&left, right))
        {
            if !self.advance(system)? {
                return Ok(Some(self.tree(system, weak)));
            }
        }
        Ok(None)
    }

    pub(super) fn partial_constraint(&mut self, system: &System) -> Metered<PartialConstraint> {
        while self.advance(system)? {}
        let components = self.known[0].iter().map(|each| each.component.constraints().collect());
        Ok(PartialConstraint { components: components.collect() })
    }

    /// Revises a stale goal, if there is one.
    fn advance(&mut self, system: &System) -> Metered<bool> {
        let Some(&goal) = self.stale.front() else { return Ok(false) };
        let revised = self.revise(system, goal)?;
        self.stale.pop_front();
        self.is_stale[goal] = false;
        let before = std::mem::replace(&mut self.known[goal], revised);
        let after = self.known[goal].iter().map(|each| &each.component);
        if !after.eq(before.iter().map(|each| &each.component)) {
            for &reader in &self.readers[goal] {
                if !std::mem::replace(&mut self.is_stale[reader], true) {
                    self.stale.push_back(reader);
                }
            }
        }
        Ok(true)
    }

    fn revise(&mut self, system: &System, goal: usize) -> Metered<Vec<Derived>> {
        let mut weakest = Vec::new();
        for (index, clause) in system.goals[goal].clauses.iter().enumerate() {
            let options: Vec<_> =
                clause.subgoals.iter().map(|each| &self.known[each.goal]).collect();
            let mut parts = vec![0; options.len()];
            let mut has_next = options.iter().all(|each| !each.is_empty());
            while has_next {
                let chosen = options.iter().zip(&parts).map(|(each, &part)| &each[part].component);
                let component =
                    Component::project(clause, &Vec::from_iter(chosen), &mut self.meter)?;
                let derived = Derived { component, clause: index, parts: parts.clone() };
                keep_weakest(&mut weakest, derived, &mut self.meter)?;
                has_next = parts.iter_mut().zip(&options).any(|(part, each)| {
                    *part = (*part + 1) % each.len();
                    *part != 0
                });
            }
        }
        weakest.sort_by(|one, other| one.component.cmp(&other.component));
        Ok(weakest)
    }

    /// Each component is what its clause makes of its parts, so no chase in this tree gives more.
    fn tree(&self, system: &System, root: usize) -> Tree {
        let mut reached = IndexSet::<(usize, usize)>::from_iter([(0, root)]);
        let mut nodes = Vec::new();
        while let Some(&(goal, component)) = reached.get_index(nodes.len()) {
            let Derived { clause, parts, .. } = &self.known[goal][component];
            let choice = Choice { goal, clause: *clause };
            let subgoals = system.clause(choice).subgoals.iter().zip(parts);
            let children = subgoals.map(|(each, &part)| reached.insert_full((each.goal, part)).0);
            nodes.push((choice, children.collect()));
        }
        Tree { nodes }
    }
}

fn keep_weakest(weakest: &mut Vec<Derived>, new: Derived, meter: &mut Meter) -> Metered {
    for index in (0..weakest.len()).rev() {
        if new.component.covers(&weakest[index].component, meter)? {
            return Ok(());
        }
        if weakest[index].component.covers(&new.component, meter)? {
            weakest.swap_remove(index);
        }
    }
    weakest.push(new);
    Ok(())
}

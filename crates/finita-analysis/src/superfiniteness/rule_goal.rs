//! The top of a rule/goal tree, for people to look at (Nonen, Definitions 3.1 and 3.2).

use std::collections::VecDeque;

use finita_ir::{FinitenessConstraint, RelationId};

use super::Budget;
use super::budget::{Meter, Metered};
use super::partial::Component;
use super::system::{Choice, System, set_of};

/// A goal has a child for each of its rules, and a rule one for each of its derived atoms.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleGoalTree {
    /// The goals, the root first: each one's relation, and the index of the rule node above it.
    pub goals: Vec<(RelationId, Option<usize>)>,
    /// The rule nodes. A goal has none if the limit cut the tree off there.
    pub rules: Vec<RuleNode>,
}

/// One use of a rule in a [`RuleGoalTree`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleNode {
    /// The index of the goal that it derives.
    pub goal: usize,
    /// The rule.
    pub rule: usize,
    /// Why its branch ends here, if it does.
    pub ending: Option<Ending>,
}

/// Why a branch of a [`RuleGoalTree`] ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The rules from the root to here witness the constraint.
    Witness,
    /// They do not, and the rule has no derived atom.
    Exit,
}

/// A clause on the way down from the root, and which of its subgoals the way goes through.
type Descent = Vec<(Choice, usize)>;

impl RuleGoalTree {
    pub(super) fn new(
        system: &System,
        constraint: &FinitenessConstraint,
        limit: usize,
        budget: Budget,
    ) -> Self {
        let meter = &mut budget.meter();
        let left = set_of(system.goals[0].arity, constraint.left.iter().copied());
        let mut tree = RuleGoalTree { goals: vec![(constraint.relation, None)], rules: Vec::new() };
        let mut open = VecDeque::from([(0, 0, Descent::new())]);
        while let Some((node, goal, above)) = open.pop_front() {
            let clauses = &system.goals[goal].clauses;
            if node > 0 && tree.rules.len() + clauses.len() > limit {
                break;
            }
            for (index, clause) in clauses.iter().enumerate() {
                let choice = Choice { goal, clause: index };
                let through = |subgoal| [&above[..], &[(choice, subgoal)]].concat();
                let Ok(chased) = chase(system, &through(0), meter) else { return tree };
                let ending = if chased.implies(&left, constraint.right) {
                    Some(Ending::Witness)
                } else {
                    clause.subgoals.is_empty().then_some(Ending::Exit)
                };
                for (index, subgoal) in
                    clause.subgoals.iter().enumerate().filter(|_| ending.is_none())
                {
                    open.push_back((tree.goals.len(), subgoal.goal, through(index)));
                    tree.goals.push((system.goals[subgoal.goal].relation, Some(tree.rules.len())));
                }
                tree.rules.push(RuleNode { goal: node, rule: clause.rule, ending });
            }
        }
        tree
    }
}

/// What the clauses of `descent` say of the root when no other goal is unfolded.
fn chase(system: &System, descent: &Descent, meter: &mut Meter) -> Metered<Component> {
    let mut below = None;
    for &(choice, through) in descent.iter().rev() {
        let clause = system.clause(choice);
        let arities = clause.subgoals.iter().map(|subgoal| subgoal.slots.len());
        let mut parts: Vec<_> = arities.map(Component::trivial).collect();
        if let Some(below) = below {
            parts[through] = below;
        }
        below = Some(Component::project(clause, &Vec::from_iter(&parts), meter)?);
    }
    Ok(below.expect("a descent has a clause"))
}

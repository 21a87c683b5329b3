//! Searches the automaton for a branch that it never accepts, where pebbling has not ruled one out.
//!
//! The search runs on the paper's pairs (F, G) of sets, so a lead is a word that ends in an exit
//! rule or comes back to a pair. The full chase then checks it, which only a program that is not
//! compositional can fail. Letters that are pebbled are never tried, so leads come early.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::Budget;
use super::automaton::Letter;
use super::branch::Summary;
use super::budget::{Meter, Metered};
use super::pebbling::Pebbling;
use super::system::{Choice, System, Tree, set_of};

/// After this many leads have failed, the question is left to deduction.
const MOST_FALSE_LEADS: usize = 32;

/// How many rules are first tried alone, repeated for ever.
const MOST_LOOPS: usize = 4;

pub(super) enum Found {
    /// A branch whose unary constraints do not witness the question.
    Branch(Tree),
    /// Only branches that the automaton misses and the chase does not.
    FalseLeads,
    /// Every branch is accepted.
    Nothing,
}

pub(super) fn search(
    system: &System,
    pebbling: &Pebbling,
    left: &[usize],
    right: usize,
    budget: Budget,
) -> Metered<Found> {
    let (meter, chase_meter) = (&mut budget.meter(), &mut budget.polynomial_meter());
    let arity = system.goals[0].arity;
    let known = set_of(arity + 1, left.iter().copied().chain([arity]));
    let root = Node { goal: 0, known, wanted: set_of(arity, [right]) };
    // A rule that permutes columns may take very long to bring a pair back, and the chase need not
    // wait for that.
    let mut loops = root.open_letters(pebbling, meter)?;
    loops.retain(|&clause| pebbling.letters(0)[clause].subgoal == Some(0));
    for clause in loops.into_iter().take(MOST_LOOPS) {
        let lead = [Choice { goal: 0, clause }];
        if !Summary::of_branch(system, &lead, Some(0), chase_meter)?.witnesses(left, right) {
            return Ok(Found::Branch(Tree::branch(&lead, Some(0))));
        }
    }

    let mut next = Some(root);
    // A node's depth while it is on the path, and none once it is left.
    let mut depths: FxHashMap<Node, Option<usize>> = FxHashMap::default();
    let mut stack: Vec<(Node, Vec<usize>)> = Vec::new();
    let (mut path, mut false_leads) = (Vec::new(), 0);
    loop {
        if let Some(node) = next.take() {
            depths.insert(node.clone(), Some(stack.len()));
            let mut untried = Vec::new();
            for clause in node.open_letters(pebbling, meter)? {
                let cycle = match node.after(system, &pebbling.letters(node.goal)[clause], meter)? {
                    None => None,
                    Some(below) => match depths.get(&below) {
                        Some(&Some(depth)) => Some(depth),
                        Some(None) | None => {
                            untried.push(clause);
                            continue;
                        }
                    },
                };
                let lead = [&path[..], &[Choice { goal: node.goal, clause }]].concat();
                if !Summary::of_branch(system, &lead, cycle, chase_meter)?.witnesses(left, right) {
                    return Ok(Found::Branch(Tree::branch(&lead, cycle)));
                }
                false_leads += 1;
                if false_leads == MOST_FALSE_LEADS {
                    return Ok(Found::FalseLeads);
                }
            }
            untried.reverse();
            stack.push((node, untried));
        }
        let depth = stack.len().saturating_sub(1);
        let Some((node, untried)) = stack.last_mut() else {
            return Ok(if false_leads == 0 { Found::Nothing } else { Found::FalseLeads });
        };
        path.truncate(depth);
        if let Some(clause) = untried.pop() {
            path.push(Choice { goal: node.goal, clause });
            next = node.after(system, &pebbling.letters(node.goal)[clause], meter)?;
            next.take_if(|below| depths.contains_key(below));
        } else if let Some((node, _)) = stack.pop() {
            depths.insert(node, None);
        }
    }
}

/// The states `known` × `wanted` of a goal. `known` always has the one that stands for no column.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Node {
    goal: usize,
    known: FixedBitSet,
    wanted: FixedBitSet,
}

impl Node {
    /// The letters that neither accept here nor are sure to lead to one that does.
    fn open_letters(&self, pebbling: &Pebbling, meter: &mut Meter) -> Metered<Vec<usize>> {
        let (known, wanted) =
            (Vec::from_iter(self.known.ones()), Vec::from_iter(self.wanted.ones()));
        let letters = pebbling.letters(self.goal);
        meter.spend(
            64 + letters.len() + known.len() * wanted.len() * letters.len().div_ceil(64) / 4,
        )?;
        let mut open = pebbling.lacking(self.goal, &known, &wanted);
        meter.spend(open.len() * known.len())?;
        open.retain(|&each| {
            known.iter().all(|&row| letters[each].accepts[row].is_disjoint(&self.wanted))
        });
        Ok(open)
    }

    /// The node of the letter's subgoal, if it has one.
    fn after(&self, system: &System, letter: &Letter, meter: &mut Meter) -> Metered<Option<Node>> {
        let Some(goal) = letter.subgoal else { return Ok(None) };
        let (arity, mut steps) = (system.goals[goal].arity, 16);
        let mut image = |capacity, from: &FixedBitSet, by: &[Vec<usize>]| {
            let members = from.ones().flat_map(|column| &by[column]).inspect(|_| steps += 1);
            set_of(capacity, members.copied())
        };
        let wanted = image(arity, &self.wanted, &letter.wanted);
        let mut known = image(arity + 1, &self.known, &letter.known);
        // With nothing left to want, what is known is no matter, and a cycle closes sooner without.
        if wanted.is_clear() {
            known.clear();
        }
        known.insert(arity);
        meter.spend(steps)?;
        Ok(Some(Node { goal, known, wanted }))
    }
}

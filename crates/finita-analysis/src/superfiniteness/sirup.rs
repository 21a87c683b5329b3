//! The polynomial test for one linear recursive rule, with any number of exit rules.
//!
//! The branches are the rule for ever, and the rule some number of times and then an exit. The
//! paper's derived transitions stand for the chases that go down such a branch and come back. A
//! [`Summary`] holds them all for one depth, and can grow at most once for each pair of columns.

use rustc_hash::FxHashSet;

use super::branch::Summary;
use super::budget::{Meter, Metered};
use super::system::{Choice, System, Tree};

/// Whether a linear system is a sirup.
pub(super) fn applies(system: &System) -> bool {
    let recursive = system.goals[0].clauses.iter().filter(|clause| !clause.subgoals.is_empty());
    system.goals.len() == 1 && recursive.count() == 1
}

/// A branch whose unary constraints do not witness `left -> right`, if there is one.
pub(super) fn refute(
    system: &System,
    left: &[usize],
    right: usize,
    meter: &mut Meter,
) -> Metered<Option<Tree>> {
    let choice = |clause| Choice { goal: 0, clause };
    let (mut exits, mut recursive) = (Vec::new(), choice(0));
    for (index, clause) in system.goals[0].clauses.iter().enumerate() {
        if clause.subgoals.is_empty() {
            exits.push((choice(index), Summary::of(clause, None, meter)?));
        } else {
            recursive = choice(index);
        }
    }

    let rule = system.clause(recursive);
    let mut endless = Summary::trivial(system.goals[0].arity);
    let (mut above, mut seen) = (Vec::new(), FxHashSet::default());
    // From the depth at which the rule alone witnesses the constraint, what follows is no matter.
    while !endless.witnesses(left, right) {
        exits.retain(|(_, summary)| seen.insert(summary.clone()));
        if let Some((exit, _)) = exits.iter().find(|(_, each)| !each.witnesses(left, right)) {
            above.push(*exit);
            return Ok(Some(Tree::branch(&above, None)));
        }
        let longer = Summary::of(rule, Some(&endless), meter)?;
        if longer == endless {
            return Ok(Some(Tree::branch(&[recursive], Some(0))));
        }
        endless = longer;
        for (_, summary) in &mut exits {
            *summary = Summary::of(rule, Some(summary), meter)?;
        }
        above.push(recursive);
    }
    Ok(None)
}

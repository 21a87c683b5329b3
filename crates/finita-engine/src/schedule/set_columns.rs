//! Chooses the column of a derived relation that is stored as sets.

use finita_ir::RelationId;

use crate::clause::{Arg, Clause};

/// The column, other than `pivot`, that `clauses` can most often fill with whole sets.
///
/// `finished` gives the set column of each relation from an earlier stratum.
pub(super) fn choose<'a>(
    arity: usize,
    pivot: Option<usize>,
    clauses: impl Iterator<Item = &'a Clause> + Clone,
    finished: &dyn Fn(RelationId) -> Option<usize>,
) -> usize {
    let total = |&column: &usize| {
        clauses.clone().map(|clause| score(clause, column, finished)).sum::<i64>()
    };
    // Of equally good columns the last wins, which is where people put what a key maps to.
    (0..arity).filter(|&column| Some(column) != pivot).max_by_key(total).unwrap_or(0)
}

/// The column in which the two rows of a `clause` that subsumes differ, if there is just one. With
/// that as the set column, a row's rivals are its own set.
pub(super) fn compared(clause: &Clause) -> Option<usize> {
    let head = &clause.head;
    let (_, rival) =
        clause.atoms().find(|(_, it)| it.relation == head.relation && it.args != head.args)?;
    let mut columns = (0..head.args.len()).filter(|&at| rival.args[at] != head.args[at]);
    columns.next().filter(|_| columns.next().is_none())
}

fn score(clause: &Clause, column: usize, finished: &dyn Fn(RelationId) -> Option<usize>) -> i64 {
    let arg = clause.head.args[column];
    let atoms = || clause.atoms().map(|(_, atom)| atom).filter(|atom| atom.args.contains(&arg));
    let Arg::Var(var) = arg else { return -4 };
    if atoms().next().is_none() {
        return -4;
    }
    let needs_cells =
        clause.goals.iter().any(|goal| !goal.is_atom() && goal.variables().contains(&var));
    if needs_cells || clause.head.args.iter().filter(|&&other| other == arg).count() > 1 {
        return -1;
    }
    let is_a_set_already =
        atoms().all(|atom| finished(atom.relation).is_none_or(|set| atom.args[set] == arg));
    let is_recursive = clause.atoms().any(|(_, atom)| finished(atom.relation).is_none());
    i64::from(is_a_set_already && !is_recursive)
}

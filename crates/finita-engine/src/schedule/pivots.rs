//! Finds a column that recursion passes on unchanged: `x` in `path(x, z) :- path(x, y), edge(y, z).`
//!
//! A rule is *local* if its head and its recursive atoms all have one variable in their *pivot*
//! columns. Local rules never mix tuples that differ there, so each value can be finished alone.

use finita_ir::RelationId;

use crate::clause::{Atom, Clause};

/// For each member of a stratum, its pivot column if it has one.
type Pivots = Vec<Option<usize>>;

/// The recursive clauses of a stratum.
pub(super) struct Recursion<'a> {
    clauses: Vec<&'a Clause>,
    member: &'a dyn Fn(RelationId) -> Option<usize>,
}

impl<'a> Recursion<'a> {
    pub(super) fn new(
        clauses: &'a [Clause],
        member: &'a dyn Fn(RelationId) -> Option<usize>,
    ) -> Self {
        let is_recursive =
            |clause: &&Clause| clause.atoms().any(|(_, atom)| member(atom.relation).is_some());
        Recursion { clauses: clauses.iter().filter(is_recursive).collect(), member }
    }

    /// The `allowed` pivots that make the most clauses local, if that is more than half of them.
    pub(super) fn pivots(
        &self,
        arities: &[usize],
        allowed: &dyn Fn(usize, usize) -> bool,
    ) -> Option<Pivots> {
        // A pivot is part of the key, so another column has to hold the set.
        let allowed = |member: usize, column: usize| arities[member] > 1 && allowed(member, column);
        let mut heads = vec![0; arities.len()];
        self.clauses
            .iter()
            .flat_map(|clause| self.atoms(clause).next())
            .for_each(|head| heads[head.0] += 1);
        let seed = (0..arities.len()).max_by_key(|&member| heads[member])?;
        let columns = (0..arities[seed]).rev().filter(|&column| allowed(seed, column));
        let candidates = columns.map(|column| self.spread(arities.len(), seed, column, &allowed));
        let best = candidates.max_by_key(|pivots| self.local_clauses(pivots))?;
        (2 * self.local_clauses(&best) > self.clauses.len()).then_some(best)
    }

    pub(super) fn is_complete(&self, pivots: &Pivots) -> bool {
        self.local_clauses(pivots) == self.clauses.len()
    }

    pub(super) fn is_local(&self, clause: &Clause, pivots: &Pivots) -> bool {
        let mut vars = self.atoms(clause).map(|(member, atom)| atom.args[pivots[member]?].var());
        let head = vars.next().flatten();
        head.is_some() && vars.all(|var| var == head)
    }

    fn local_clauses(&self, pivots: &Pivots) -> usize {
        self.clauses.iter().filter(|clause| self.is_local(clause, pivots)).count()
    }

    /// Follows one member's pivot to the others, through each clause that it could make local.
    fn spread(
        &self,
        members: usize,
        seed: usize,
        column: usize,
        allowed: &dyn Fn(usize, usize) -> bool,
    ) -> Pivots {
        let mut pivots = vec![None; members];
        pivots[seed] = Some(column);
        let choices = |clause: &Clause, pivots: &Pivots| {
            let shared =
                self.atoms(clause).find_map(|(member, atom)| Some(atom.args[pivots[member]?]))?;
            let choice = |(member, atom): (usize, &Atom)| {
                let fits = |&column: &usize| {
                    pivots[member].is_none_or(|pivot| pivot == column) && allowed(member, column)
                };
                Some((
                    member,
                    (0..atom.args.len())
                        .filter(fits)
                        .find(|&column| atom.args[column] == shared)?,
                ))
            };
            self.atoms(clause).map(choice).collect::<Option<Vec<_>>>()
        };
        let mut is_spreading = true;
        while std::mem::take(&mut is_spreading) {
            for clause in &self.clauses {
                for (member, column) in choices(clause, &pivots).into_iter().flatten() {
                    is_spreading |= pivots[member].is_none();
                    pivots[member].get_or_insert(column);
                }
            }
        }
        pivots
    }

    /// The head and then the recursive atoms, each with its member.
    fn atoms<'c>(&self, clause: &'c Clause) -> impl Iterator<Item = (usize, &'c Atom)> {
        let atoms = std::iter::once(&clause.head).chain(clause.atoms().map(|(_, atom)| atom));
        atoms.filter_map(|atom| Some(((self.member)(atom.relation)?, atom)))
    }
}

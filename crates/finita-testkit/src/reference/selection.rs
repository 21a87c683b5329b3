//! A stratum that chooses among its rows, a round at a time as [`finita_ir::Policy`] defines it.

use std::collections::{BTreeMap, BTreeSet};

use finita_analysis::functional::replace_in_rule;
use finita_ir::{Function, Literal, Origin, Program, RelationId, Role, Rule, Term, Value};

use super::builtin::functor;
use super::goal::Clause;
use super::search::Search;
use super::{OverBudget, Settings};
use crate::Row;

type Relations = BTreeMap<RelationId, BTreeSet<Row>>;

pub(super) struct Rounds<'a> {
    pub(super) program: &'a Program,
    pub(super) members: &'a [RelationId],
    /// Also holds each member's newest rows, under [`Rounds::new_of`].
    pub(super) relations: &'a mut Relations,
    pub(super) undefined: &'a mut BTreeSet<Origin>,
    pub(super) counter: &'a mut i64,
    pub(super) settings: Settings,
}

impl Rounds<'_> {
    /// Evaluates the stratum, and gives what is left of the budget.
    pub(super) fn run(mut self) -> Result<u64, OverBudget> {
        let (program, members) = (self.program, self.members);
        let rules: Vec<_> =
            program.rules.iter().filter(|it| members.contains(&it.head.relation)).collect();
        for round in 0.. {
            let mut candidates = Relations::new();
            for &member in members {
                let given =
                    self.relations.get_mut(&member).filter(|_| round == 0).map(std::mem::take);
                candidates.insert(member, given.unwrap_or_default());
            }
            for rule in rules.iter().filter(|rule| rule.role != Role::Subsumes) {
                let is_joined = !program.schema[rule.head.relation].policy.lattices.is_empty();
                let mut versions: Vec<_> =
                    self.recursive_atoms(rule).into_iter().map(Some).collect();
                versions.extend(versions.is_empty().then_some(None));
                versions.retain(|at| {
                    at.is_some() == (round > 0) && !(is_joined && rule.role == Role::Closes)
                });
                for version in versions {
                    let rows = self.derive(rule, version, round)?;
                    candidates.entry(rule.head.relation).or_default().extend(rows);
                }
            }
            candidates.into_iter().for_each(|(member, rows)| self.admit(member, rows));
            self.subsume(&rules, true)?;
            self.subsume(&rules, false)?;
            let is_full = |&it: &RelationId| {
                program.schema[it]
                    .policy
                    .size_limit
                    .is_some_and(|most| self.relations[&it].len() as u64 >= most)
            };
            if members.iter().any(is_full)
                || members.iter().all(|&it| self.relations[&self.new_of(it)].is_empty())
            {
                break;
            }
        }
        self.relations.retain(|id, _| id.index() < program.schema.relations().len());
        Ok(self.settings.budget)
    }

    fn new_of(&self, member: RelationId) -> RelationId {
        RelationId::new(member.index() + self.program.schema.relations().len())
    }

    fn recursive_atoms(&self, rule: &Rule) -> Vec<usize> {
        let is_own = |&at: &usize| {
            rule.body[at].positive().is_some_and(|it| self.members.contains(&it.relation))
        };
        (0..rule.body.len()).filter(is_own).collect()
    }

    /// What `rule` derives if the atom at `version` reads only the newest rows.
    fn derive(
        &mut self,
        rule: &Rule,
        version: Option<usize>,
        round: u64,
    ) -> Result<Vec<Row>, OverBudget> {
        let mut rule = rule.clone();
        if let Some(Literal::Positive(atom)) = version.map(|at| &mut rule.body[at]) {
            atom.relation = self.new_of(atom.relation);
        }
        replace_in_rule(&mut rule, &mut |term| {
            matches!(term, Term::Call(Function::Round, ..))
                .then_some(Term::Constant(Value::Unsigned(round)))
        });
        let search = Search::new(
            self.relations,
            &self.program.schema.types,
            self.settings.wrap,
            self.settings.budget,
        );
        let derived = search.derive(&Clause::new(&rule))?;
        self.settings.budget = search.budget();
        self.undefined.extend(derived.undefined.then_some(rule.origin));
        Ok(derived.rows.into_iter().collect())
    }

    fn admit(&mut self, member: RelationId, candidates: BTreeSet<Row>) {
        let (policy, old) = (&self.program.schema[member].policy, self.relations[&member].clone());
        let mut rows = old.clone();
        for mut row in candidates {
            let (numbered, keys) = (row.len() - policy.counters, row.len() - policy.lattices.len());
            for value in &mut row[numbered..] {
                *value = Value::Number(*self.counter);
                *self.counter += 1;
            }
            let rival =
                rows.iter().filter(|_| keys < row.len()).find(|it| it[..keys] == row[..keys]);
            if let Some(rival) = rival.cloned() {
                for (column, lattice) in (keys..).zip(&policy.lattices) {
                    row[column] = functor(
                        lattice.join.index(),
                        &[row[column].clone(), rival[column].clone()],
                    );
                }
                rows.remove(&rival);
            }
            let is_taken =
                |key: &Vec<usize>| rows.iter().any(|it| key.iter().all(|&at| it[at] == row[at]));
            if !policy.choices.iter().any(is_taken) {
                rows.insert(row);
            }
        }
        self.relations.insert(self.new_of(member), &rows - &old);
        self.relations.insert(member, rows);
    }

    /// Removes the newest rows that are subsumed, or else those that a newest row subsumes.
    fn subsume(&mut self, rules: &[&Rule], tests_new: bool) -> Result<(), OverBudget> {
        let mut removed = Vec::new();
        for rule in rules {
            let Some([lesser, greater]) = rule.subsumption() else { continue };
            let mut pairs = (*rule).clone();
            pairs.head.arguments.extend(
                rule.body[greater].positive().into_iter().flat_map(|it| it.arguments.clone()),
            );
            for at in
                self.recursive_atoms(rule).into_iter().filter(|&at| (at == lesser) == tests_new)
            {
                for pair in self.derive(&pairs, Some(at), 0)? {
                    let (lesser, greater) = pair.split_at(pair.len() / 2);
                    removed
                        .extend((lesser != greater).then(|| (rule.head.relation, lesser.to_vec())));
                }
            }
        }
        for (member, row) in removed {
            for relation in [member, self.new_of(member)] {
                self.relations.entry(relation).or_default().remove(&row);
            }
        }
        Ok(())
    }
}

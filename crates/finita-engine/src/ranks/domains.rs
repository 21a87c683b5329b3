//! Finds the columns that share their values, and whether any rule depends on more than their order.

use finita_ir::{Aggregator, Kind, Policy, RelationId};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::Cell;
use crate::clause::{Arg, Atom, Clause, Expr, Form, Goal, Test, Var};
use crate::schedule::{Schedule, Stage};

pub(super) struct Domain {
    pub(super) kind: Kind,
    pub(super) columns: Vec<(RelationId, usize)>,
    pub(super) constants: Vec<Cell>,
}

/// Classes of nodes: first one for each column, and then one for each variable of each clause.
pub(super) struct Domains<'a> {
    kinds: &'a [Vec<Kind>],
    classes: UnionFind<usize>,
    /// The node of each relation's first column, and of the present clause's first variable.
    columns: Vec<usize>,
    variables: usize,
    /// The kind that a node is read as, or none if something depends on its very values.
    readings: Vec<(usize, Option<Kind>)>,
    constants: Vec<(usize, Cell)>,
    /// The columns whose sets may grow far beyond the input, which repays the ranking.
    growing: Vec<usize>,
}

impl<'a> Domains<'a> {
    pub(super) fn of(schedule: &Schedule, kinds: &'a [Vec<Kind>]) -> Self {
        let mut classes = UnionFind::new_empty();
        let first = |columns: &Vec<Kind>| {
            let first = classes.len();
            columns.iter().for_each(|_| _ = classes.new_set());
            first
        };
        let columns = kinds.iter().map(first).collect();
        let (readings, constants, growing) = Default::default();
        let mut domains =
            Domains { kinds, classes, columns, variables: 0, readings, constants, growing };
        // The rules that equate terms are not among the clauses, so their links are not known.
        if schedule.stages.iter().all(|stage| !stage.merges) {
            schedule.stages.iter().for_each(|stage| domains.stage(stage));
        }
        domains
    }

    /// The domains that can be ranked, and are worth it if they are sparse.
    pub(super) fn free(self) -> impl Iterator<Item = Domain> {
        let class = |node: usize| self.classes.find(node);
        let mut found = FxHashMap::default();
        for &(node, kind) in &self.readings {
            let domain = |kind| Domain { kind, columns: Vec::new(), constants: Vec::new() };
            let own = kind.filter(|kind| matches!(kind, Kind::Number | Kind::Unsigned));
            let entry = found.entry(class(node)).or_insert_with(|| own.map(domain));
            entry.take_if(|domain| Some(domain.kind) != kind);
        }
        let mut free: FxHashMap<_, _> = (self.growing.iter().map(|&node| class(node)))
            .filter_map(|class| Some((class, found.remove(&class)??)))
            .collect();
        for (relation, (&first, kinds)) in self.columns.iter().zip(self.kinds).enumerate() {
            for column in 0..kinds.len() {
                let domain = free.get_mut(&class(first + column));
                domain
                    .into_iter()
                    .for_each(|it| it.columns.push((RelationId::new(relation), column)));
            }
        }
        for &(node, cell) in &self.constants {
            free.get_mut(&class(node)).into_iter().for_each(|it| it.constants.push(cell));
        }
        free.into_values()
    }

    fn stage(&mut self, stage: &Stage) {
        let makes_values = |policy: &Policy| policy.counters > 0 || !policy.lattices.is_empty();
        // Keys and periods put values in messages, and a counting has its constants elsewhere.
        let is_plain = stage.keys.is_empty()
            && stage.periods.is_empty()
            && stage.countings.is_empty()
            && !stage.policies.iter().any(makes_values);
        let is_recursive = stage.is_recursive();
        for member in &stage.members {
            let kinds = &self.kinds[member.index()];
            for (node, &kind) in (self.columns[member.index()]..).zip(kinds) {
                self.readings.push((node, is_plain.then_some(kind)));
                self.growing.extend((is_recursive && kinds.len() > 1).then_some(node));
            }
        }
        stage.clauses.iter().for_each(|clause| self.clause(clause));
    }

    fn clause(&mut self, clause: &Clause) {
        self.variables = self.classes.len();
        (0..clause.variables).for_each(|_| _ = self.classes.new_set());
        self.atom(&clause.head);
        clause.goals.iter().for_each(|goal| goal.walk(&mut |goal| self.goal(goal)));
    }

    fn goal(&mut self, goal: &Goal) {
        match &goal.form {
            Form::Positive(atom) | Form::Negative(atom) => self.atom(atom),
            &Form::Test(Test::Compare {
                kind, left: Expr::Var(a), right: Expr::Var(b), ..
            }) => {
                self.compare(kind, a, b);
            }
            Form::Aggregate { target, aggregate } => match (*target, aggregate.value) {
                (Arg::Var(result), Some((Arg::Var(value), kind)))
                    if matches!(aggregate.aggregator, Aggregator::Min | Aggregator::Max) =>
                {
                    self.compare(kind, result, value);
                }
                (target, value) => {
                    self.pin(target.var().into_iter().chain(value.and_then(|it| it.0.var())));
                }
            },
            Form::Test(_) | Form::Define { .. } | Form::Term { .. } | Form::Range { .. } => {
                self.pin(goal.variables());
            }
        }
    }

    fn atom(&mut self, atom: &Atom) {
        let (first, arity) =
            (self.columns[atom.relation.index()], self.kinds[atom.relation.index()].len());
        for (node, &arg) in (first..first + arity).zip(&atom.args) {
            match arg {
                Arg::Var(var) => _ = self.classes.union(node, self.variables + var.0),
                Arg::Const(cell) => self.constants.push((node, cell)),
                Arg::Any => {}
            }
        }
    }

    fn compare(&mut self, kind: Kind, one: Var, other: Var) {
        self.classes.union(self.variables + one.0, self.variables + other.0);
        self.readings.push((self.variables + one.0, Some(kind)));
    }

    fn pin(&mut self, vars: impl IntoIterator<Item = Var>) {
        self.readings.extend(vars.into_iter().map(|var| (self.variables + var.0, None)));
    }
}

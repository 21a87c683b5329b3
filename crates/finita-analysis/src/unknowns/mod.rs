//! Where the values that views and dependencies leave unknown can get to.
//!
//! An existential variable *invents* an unknown value. A variable *carries* one from a body to a
//! head if it is only ever joined: any other use needs a known value, and so stops unknown ones.

mod acyclicity;
mod flows;

use finita_ir::{Dependency, Literal, Origin, Program, RelationId, Term};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

pub use self::acyclicity::Acyclicity;
use self::flows::Flows;
pub use self::flows::frontiers;
use crate::{ColumnRef, Polarity, dependencies};

/// Which relations may have further rows, and which columns may hold unknown values.
pub struct Unknowns {
    flows: Flows,
    /// By the number of a column.
    is_unknown: Vec<bool>,
    /// For each open relation, a dependency that makes it so.
    openers: Vec<Option<Origin>>,
}

/// A negation or an aggregate of an open relation, or a [selection](finita_ir::Rule::selects) among its rows.
/// None of these has a certain answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClosedUse {
    /// The atom.
    pub reading: crate::Dependency,
    /// A dependency that may add rows to its relation.
    pub opener: Origin,
}

impl Unknowns {
    /// Analyses a safe program.
    pub fn new(program: &Program) -> Self {
        let flows = Flows::new(program);
        let mut is_unknown = vec![false; flows.columns()];
        let invented = flows.inventions.iter().flat_map(|invention| &invention.to);
        flows.spread(invented.copied()).0.into_iter().for_each(|at| is_unknown[at] = true);
        Unknowns { flows, is_unknown, openers: openers(program) }
    }

    /// Whether `relation` is global or is derived from one that is.
    pub fn is_open(&self, relation: RelationId) -> bool {
        self.openers[relation.index()].is_some()
    }

    /// Whether `column` may hold an unknown value.
    pub fn may_hold(&self, column: ColumnRef) -> bool {
        self.is_unknown[self.flows.number(column)]
    }

    /// For each of `count` variables, the columns of `body` that it joins if it may be unknown, and
    /// otherwise none. A variable inside one of the `results` must be known, unless it is all of it.
    pub fn carried<'a>(
        &self,
        body: &[Literal],
        results: impl Iterator<Item = &'a Term>,
        count: usize,
    ) -> Vec<Vec<ColumnRef>> {
        let mut joined = flows::joined(body, results, count);
        let stopped = |columns: &&mut Vec<_>| !columns.iter().all(|&each| self.may_hold(each));
        joined.iter_mut().filter(stopped).for_each(Vec::clear);
        joined
    }

    /// The columns, ascending, that may share an unknown value with one of `seeds`.
    pub fn sharing(&self, seeds: &[ColumnRef]) -> Vec<ColumnRef> {
        let mut classes = UnionFind::new(self.is_unknown.len() + 1);
        let carriers = self.flows.carriers.iter().filter(|each| self.carries(each));
        for carrier in carriers {
            carrier.to.iter().for_each(|&to| _ = classes.union(carrier.from[0], to));
        }
        for invention in &self.flows.inventions {
            invention.to.iter().for_each(|&to| _ = classes.union(invention.to[0], to));
        }
        let root = self.is_unknown.len();
        seeds.iter().for_each(|&seed| _ = classes.union(root, self.flows.number(seed)));
        (0..root).filter(|&at| classes.equiv(at, root)).map(|at| self.flows.column(at)).collect()
    }

    /// The columns, ascending, whose unknown values are each invented there and nowhere else.
    pub fn confined(&self) -> Vec<ColumnRef> {
        let mut is_confined = self.is_unknown.clone();
        let carried =
            self.flows.carriers.iter().filter(|each| self.carries(each)).map(|each| &each.to);
        let shared = self.flows.inventions.iter().map(|each| &each.to).filter(|to| to.len() > 1);
        carried.chain(shared).flatten().for_each(|&column| is_confined[column] = false);
        (0..is_confined.len())
            .filter(|&at| is_confined[at])
            .map(|at| self.flows.column(at))
            .collect()
    }

    /// The atoms of `program` that negate, aggregate or select from an open relation.
    pub fn closed_uses(&self, program: &Program) -> Vec<ClosedUse> {
        let premises: Vec<_> = (program.dependencies.iter())
            .filter(|each| each.premise.iter().any(|literal| literal.positive().is_none()))
            .map(Dependency::as_premise)
            .collect();
        let readings = program.rules.iter().chain(&premises).flat_map(dependencies);
        let closed = readings.filter(|reading| reading.polarity != Polarity::Positive);
        let selecting = program.rules.iter().filter(|rule| rule.selects(&program.schema));
        let selected =
            selecting.flat_map(dependencies).filter(|it| it.polarity == Polarity::Positive);
        let concluded = program.dependencies.iter().flat_map(|each| {
            let heads = each.atoms().map(|atom| atom.relation);
            heads.filter(|&head| program.schema[head].policy.is_selective()).map(|head| {
                crate::Dependency {
                    head,
                    body: head,
                    polarity: Polarity::Positive,
                    origin: each.origin,
                }
            })
        });
        let mut selections: Vec<_> = concluded.chain(selected).collect();
        let mut heads = FxHashSet::default();
        selections.retain(|it| self.is_open(it.body) && heads.insert(it.head));
        let found = |reading: crate::Dependency| {
            Some(ClosedUse { reading, opener: self.openers[reading.body.index()]? })
        };
        closed.chain(selections).filter_map(found).collect()
    }

    fn carries(&self, carrier: &flows::Carrier) -> bool {
        carrier.from.iter().all(|&from| self.is_unknown[from])
    }
}

fn openers(program: &Program) -> Vec<Option<Origin>> {
    let mut readers = vec![Vec::new(); program.schema.relations().len()];
    for reading in program.rules.iter().flat_map(dependencies) {
        readers[reading.body.index()].push(reading.head);
    }
    let concluded = program
        .dependencies
        .iter()
        .flat_map(|dependency| dependency.atoms().map(|atom| (atom.relation, dependency.origin)));
    let mut pending: std::collections::VecDeque<_> = concluded.collect();
    let mut openers = vec![None; readers.len()];
    while let Some((relation, origin)) = pending.pop_front() {
        openers[relation.index()].get_or_insert(origin);
        pending.extend(readers[relation.index()].drain(..).map(|reader| (reader, origin)));
    }
    openers
}

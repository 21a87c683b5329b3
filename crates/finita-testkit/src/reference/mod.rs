//! Naive evaluation: apply every rule of a stratum to everything until nothing is new.

mod builtin;
mod goal;
mod periods;
mod search;
mod selection;

use std::collections::{BTreeMap, BTreeSet};

use finita_analysis::{Dependency, dependencies, strata};
use finita_ir::{Origin, Program, RelationId};

use crate::Row;
pub use builtin::functor;
use goal::Clause;
use search::Search;

/// How [`evaluate`] runs.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Whether `number` wraps on overflow.
    pub wrap: bool,
    /// How many partial assignments it may try before it gives up.
    pub budget: u64,
}

/// What a program means on one input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    /// The rows of each relation that an output depends on.
    pub relations: BTreeMap<RelationId, BTreeSet<Row>>,
    /// The clauses that met an undefined result. If there is one, a run must fail at one of them.
    pub undefined: BTreeSet<Origin>,
}

/// The evaluation needed more work than [`Settings::budget`] allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OverBudget;

/// Evaluates a safe, stratified `program` on the given rows.
pub fn evaluate(
    program: &Program,
    inputs: impl IntoIterator<Item = (RelationId, Row)>,
    settings: Settings,
) -> Result<Reference, OverBudget> {
    let dependencies: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let mut relations: BTreeMap<_, _> =
        needed(program, &dependencies).into_iter().map(|id| (id, BTreeSet::new())).collect();
    for (relation, row) in inputs {
        relations.get_mut(&relation).map(|rows| rows.insert(row));
    }

    let mut undefined = BTreeSet::new();
    let (mut budget, mut counter) = (settings.budget, 0);
    for stratum in strata(program.schema.relations().len(), &dependencies).strata {
        let members = &stratum.relations;
        if members
            .iter()
            .any(|it| program.schema[*it].policy.is_selective() && relations.contains_key(it))
        {
            let (relations, undefined, counter) = (&mut relations, &mut undefined, &mut counter);
            let settings = Settings { budget, ..settings };
            budget =
                selection::Rounds { program, members, relations, undefined, counter, settings }
                    .run()?;
            continue;
        }
        let clauses: Vec<_> = (program.rules.iter())
            .filter(|rule| stratum.relations.contains(&rule.head.relation))
            .filter(|rule| relations.contains_key(&rule.head.relation))
            .map(Clause::new)
            .collect();
        if stratum
            .relations
            .iter()
            .any(|&each| relations.contains_key(&each) && program.schema.interval(each).is_some())
        {
            let mut rounds = Rounds {
                program,
                members: &stratum.relations,
                relations: &mut relations,
                undefined: &mut undefined,
            };
            rounds.run(&clauses, settings.wrap, &mut budget)?;
            continue;
        }
        let mut changed = true;
        while changed {
            changed = false;
            for clause in &clauses {
                let search = Search::new(&relations, &program.schema.types, settings.wrap, budget);
                let derived = search.derive(clause)?;
                budget = search.budget();
                if derived.undefined {
                    undefined.insert(clause.origin);
                }
                let rows = relations.entry(clause.head.relation).or_default();
                for row in derived.rows {
                    changed |= rows.insert(row) && stratum.recursive;
                }
            }
        }
    }
    Ok(Reference { relations, undefined })
}

/// A stratum that has intervals, for which it matters in which round a row appears.
struct Rounds<'a> {
    program: &'a Program,
    members: &'a [RelationId],
    relations: &'a mut BTreeMap<RelationId, BTreeSet<Row>>,
    undefined: &'a mut BTreeSet<Origin>,
}

impl Rounds<'_> {
    /// The first round has the clauses that read no member, and each later one has them all.
    fn run(&mut self, clauses: &[Clause], wrap: bool, budget: &mut u64) -> Result<(), OverBudget> {
        let schema = &self.program.schema;
        let is_first = |clause: &Clause| {
            let mut atoms = clause.goals.iter().filter_map(|goal| goal.literal.positive());
            atoms.all(|atom| !self.members.contains(&atom.relation))
        };
        let mut current: BTreeMap<_, _> =
            self.members.iter().map(|&each| (each, self.relations[&each].clone())).collect();
        for round in 0.. {
            let before = current.clone();
            for clause in clauses.iter().filter(|clause| round > 0 || is_first(clause)) {
                let search = Search::new(self.relations, &schema.types, wrap, *budget);
                let derived = search.derive(clause)?;
                *budget = search.budget();
                self.undefined.extend(derived.undefined.then_some(clause.origin));
                current.entry(clause.head.relation).or_default().extend(derived.rows);
            }
            for (&relation, rows) in &mut current {
                if let Some(period) = schema.interval(relation) {
                    *rows = periods::coalesce(schema, period, std::mem::take(rows));
                }
                let visible = self.relations.entry(relation).or_default();
                visible.retain(|_| round > 0);
                visible.extend(rows.iter().cloned());
            }
            if round > 0 && current == before {
                break;
            }
        }
        self.relations.extend(current);
        Ok(())
    }
}

/// The outputs and everything that they read.
fn needed(program: &Program, dependencies: &[Dependency]) -> BTreeSet<RelationId> {
    let mut needed = BTreeSet::new();
    let mut pending: Vec<_> = program.outputs.iter().map(|output| output.relation).collect();
    while let Some(relation) = pending.pop() {
        if needed.insert(relation) {
            let reads = dependencies.iter().filter(|each| each.head == relation);
            pending.extend(reads.map(|each| each.body));
        }
    }
    needed
}

//! Finds the rows that the aggregates of a proof range over, and proves those too.

use finita_analysis::functional::equal;
use finita_engine::Cell;
use finita_ir::{Aggregate, Aggregator, Literal, RelationId, Term};
use finita_spec::Error;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Search;
use super::derivation::Step;
use super::fold::fold;
use crate::rules::{add_atom, like, name_wildcards, outer_variables, terms};

/// An aggregate shows so many of its matches.
const MOST_MATCHES: usize = 10;
/// Each list of matches takes a query, so only the first so many aggregates of a proof get one.
const MOST_AGGREGATES: usize = 200;

type Fact = (RelationId, Vec<Cell>);

/// The first matches of an aggregate, each with a `T` for each of its atoms.
pub(super) struct Matches<T = usize> {
    pub(super) first: Vec<Vec<T>>,
    pub(super) more: usize,
}

/// By the step, and the position of the aggregate in its clause.
pub(super) type AllMatches = FxHashMap<(usize, usize), Matches>;

impl Search<'_, '_> {
    /// The matches in the proof of `root`, and in theirs. If it `folds`, it does so first.
    pub(super) fn all_matches(&mut self, root: usize, folds: bool) -> Result<AllMatches, Error> {
        let (plan, mut all, mut roots) = (self.plan, AllMatches::default(), vec![root]);
        while !roots.is_empty() {
            if folds {
                fold(plan, &mut self.derivation, &roots);
            }
            let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
            while let Some(step) = roots.pop() {
                if !seen.insert(step) {
                    continue;
                }
                roots.extend(self.derivation.steps[step].premises.iter().rev());
                let Some((clause, _)) = self.derivation.steps[step].clause() else { continue };
                let rule = &plan.clauses[clause].rule;
                for (at, literal) in rule.body.iter().enumerate() {
                    if let Some(aggregate) = plan
                        .listed(rule, literal)
                        .filter(|_| all.len() + found.len() < MOST_AGGREGATES)
                    {
                        found.push(((step, at), self.matches(step, aggregate)?));
                    }
                }
            }
            let steps = self.prove_all(found.iter().flat_map(|it| it.1.first.iter().flatten()))?;
            for (place, Matches { first, more }) in found {
                let first = Vec::from_iter(
                    first.iter().map(|facts| Vec::from_iter(facts.iter().map(|it| steps[it]))),
                );
                roots.extend(first.iter().flatten());
                all.insert(place, Matches { first, more });
            }
        }
        Ok(all)
    }

    /// For an extreme, only those that attain it.
    fn matches(&mut self, step: usize, aggregate: &Aggregate) -> Result<Matches<Fact>, Error> {
        let (clause, cells) = self.derivation.steps[step].clause().expect("it has an aggregate");
        let (mut rule, schema) = (self.plan.clauses[clause].rule.clone(), &mut self.scratch.schema);
        let known = outer_variables(&rule, &rule.body);
        let cells = Vec::from_iter(known.iter().map(|variable| cells[variable.index()]));
        rule.body.clone_from(&aggregate.body);
        name_wildcards(&mut rule, schema);
        let atoms = || rule.body.iter().filter_map(Literal::positive);
        let columns = atoms().flat_map(|atom| &atom.arguments).cloned().collect();
        let head = add_atom(schema, "match", columns, &rule.variables);
        let seed = add_atom(schema, "seed", terms(known), &rule.variables);
        let (seeded, found, mut body) = (seed.relation, head.relation, rule.body.clone());
        if let (Aggregator::Min | Aggregator::Max, Some(value)) =
            (aggregate.aggregator, &aggregate.value)
        {
            let kind = rule.variables[aggregate.result.index()].kind;
            body.push(equal(kind, value.clone(), Term::Variable(aggregate.result)));
        }
        body.push(Literal::Positive(seed));
        self.evaluate(vec![like(&rule, head, body)], [(seeded, &cells[..])], [found].into_iter())?;

        let split = |mut row: Vec<Cell>| {
            Vec::from_iter(
                atoms().map(|it| (it.relation, row.drain(..it.arguments.len()).collect())),
            )
        };
        let first = Vec::from_iter(self.rows(found).take(MOST_MATCHES).map(split));
        Ok(Matches { more: self.model().len(found) - first.len(), first })
    }

    /// A step for each of `facts`, which hold and are of finite relations.
    fn prove_all<'f>(
        &mut self,
        facts: impl Iterator<Item = &'f Fact>,
    ) -> Result<FxHashMap<Fact, usize>, Error> {
        let (mut steps, mut rows) = (FxHashMap::default(), Vec::new());
        for fact in facts {
            steps
                .entry(fact.clone())
                .or_insert_with(|| self.derivation.add(Step::leaf(fact.0, &fact.1)));
        }
        let derived = FxHashSet::from_iter(
            steps.keys().map(|it| it.0).filter(|&it| self.plan.is_derived(it)),
        );
        if derived.is_empty() {
            return Ok(steps);
        }
        self.explore(&Vec::from_iter(derived.iter().copied()))?;
        for relation in derived {
            let own = FxHashSet::from_iter(
                steps.keys().filter(|it| it.0 == relation).map(|it| &it.1[..]),
            );
            let ranked = self.model().rows(self.ranked[&relation]);
            rows.extend(
                ranked
                    .iter()
                    .filter(|row| own.contains(&row[1..]))
                    .map(|row| (relation, row.to_vec())),
            );
        }
        let (derivation, roots) = self.descend(&rows)?;
        let offset = self.adopt(derivation);
        steps.extend(
            rows.into_iter()
                .zip(roots)
                .map(|((id, row), root)| ((id, row[1..].to_vec()), offset + root)),
        );
        Ok(steps)
    }
}

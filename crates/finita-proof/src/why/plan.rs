//! Divides a program into what is settled beforehand, and the clauses that proofs are made of.

use finita_analysis::functional::growing_functionally;
use finita_analysis::{Finiteness, dependencies, prove_finite, strata};
use finita_ir::{Aggregate, Atom, Literal, Origin, Output, Program, RelationId, Rule, Sink};

use super::steps::steps;
use super::{far, pieces};
use crate::rules::{
    add_atom, add_relation, closed_reads, copy, is_fact, like, name_wildcards, outer_variables,
    set_given_rows_apart, terms,
};

pub(super) struct Plan {
    pub(super) settling: Program,
    pub(super) goal: RelationId,
    pub(super) clauses: Vec<Clause>,
    /// For each relation of the core.
    pub(super) relations: Vec<Relation>,
    /// The rules without a body.
    pub(super) facts: Vec<Rule>,
    /// The settled relations that may be infinite, so that only their first rows are at hand.
    pub(super) windows: Vec<RelationId>,
    pub(super) is_finite: bool,
}

/// A rule that a step of a proof can apply.
pub(super) struct Clause {
    /// Its positive atoms have no wildcard.
    pub(super) rule: Rule,
    /// Its body, with an atom of a window for each literal that would negate or aggregate an
    /// infinite relation.
    pub(super) body: Vec<Literal>,
}

#[derive(Clone, Default)]
pub(super) struct Relation {
    /// Whether some clause derives it. The rows of any other are settled, and have height 0.
    pub(super) is_derived: bool,
    /// Where the given rows of a derived relation are settled.
    pub(super) given: Option<RelationId>,
    pub(super) has_input: bool,
    /// Whether its rows are not just those that its rules give, so that only settled ones count.
    pub(super) selects: bool,
    /// Whether it may be infinite, and have a description.
    pub(super) is_endless: bool,
    pub(super) is_recursive: bool,
    pub(super) stratum: usize,
}

impl Plan {
    pub(super) fn new(mut core: Program, goal: RelationId) -> Self {
        core.infinite.clear();
        let candidates = pieces::split(&mut core);
        let verdicts = prove_finite(&core);
        let mut plan = Plan {
            goal,
            clauses: Vec::new(),
            relations: survey(&core, &verdicts),
            facts: Vec::from_iter(core.rules.iter().filter(|rule| is_fact(rule)).cloned()),
            windows: Vec::new(),
            is_finite: verdicts.iter().flatten().all(|it| matches!(it, Finiteness::Finite(_))),
            settling: core,
        };
        let mut rules = steps(&plan, candidates);
        far::add_instances(&plan, &mut rules);
        rules.iter().for_each(|rule| plan.relations[rule.head.relation.index()].is_derived = true);
        plan.settling.outputs.clear();
        plan.settle_given_rows();
        rules.into_iter().for_each(|rule| plan.add_clauses(rule));
        plan.settling.outputs.sort_by_key(|output| output.relation);
        plan.settling.outputs.dedup();
        plan
    }

    pub(super) fn is_derived(&self, relation: RelationId) -> bool {
        self.relations.get(relation.index()).is_some_and(|each| each.is_derived)
    }

    pub(super) fn is_endless(&self, relation: RelationId) -> bool {
        self.relations.get(relation.index()).is_some_and(|each| each.is_endless)
    }

    /// The aggregate that `literal` of `rule` is, if a proof can list its matches.
    pub(super) fn listed<'r>(&self, rule: &Rule, literal: &'r Literal) -> Option<&'r Aggregate> {
        let Literal::Aggregate(aggregate) = literal else { return None };
        let is_finite = !closed_reads(literal).into_iter().any(|read| self.is_endless(read));
        let has_atom = aggregate.body.iter().any(|it| it.positive().is_some());
        (is_finite && has_atom && rule.as_every().is_none()).then_some(aggregate)
    }

    fn settle(&mut self, relation: RelationId) {
        self.settling.outputs.push(Output::new(relation, Sink::Answer));
        if self.is_endless(relation) && !self.windows.contains(&relation) {
            self.windows.push(relation);
        }
    }

    /// Settles the rows that derived relations start with, and those that selective ones end with.
    fn settle_given_rows(&mut self) {
        let relations = &self.relations;
        for (id, mut given) in
            set_given_rows_apart(&mut self.settling, |it| relations[it.index()].is_derived)
        {
            if self.relations[id.index()].selects {
                let Program { schema, rules, .. } = &mut self.settling;
                let kept = add_relation(schema, "kept", schema.kinds(id));
                rules.push(copy(schema, kept, &[given, id], Origin { relation: id, rank: 0 }));
                given = kept;
            }
            self.relations[id.index()].given = Some(given);
            self.settle(given);
        }
        for id in (0..self.relations.len()).map(RelationId::new) {
            if self.is_derived(id) && self.relations[id.index()].selects {
                self.settle(id);
            }
        }
    }

    /// The counting of a `forall` gets a clause of its own, so that the scope is an ordinary premise.
    fn add_clauses(&mut self, mut rule: Rule) {
        if let Some([scope, instance, member]) = rule.as_every().map(|it| it.map(Atom::clone)) {
            let schema = &mut self.settling.schema;
            let all = add_atom(schema, "every", scope.arguments.clone(), &rule.variables);
            self.relations.resize(schema.relations().len(), Relation::default());
            let stratum = self.relations[rule.head.relation.index()].stratum;
            self.relations[all.relation.index()] =
                Relation { is_derived: true, stratum, ..Relation::default() };
            let member = Some(member.relation).filter(|&it| !self.is_derived(it));
            [scope.relation, instance.relation]
                .into_iter()
                .chain(member)
                .for_each(|it| self.settle(it));
            let counting = like(&rule, all.clone(), rule.body.clone());
            self.clauses.push(Clause { body: counting.body.clone(), rule: counting });
            rule = like(&rule, rule.head.clone(), [scope, all].map(Literal::Positive).into());
        }
        name_wildcards(&mut rule, &self.settling.schema);
        let mut body = rule.body.clone();
        for literal in &mut body {
            let reads = closed_reads(literal);
            if reads.iter().any(|&read| self.is_endless(read)) {
                *literal = Literal::Positive(self.add_window(&rule, literal));
            } else {
                let given =
                    literal.positive().map(|it| it.relation).filter(|&it| !self.is_derived(it));
                reads.into_iter().chain(given).for_each(|read| self.settle(read));
            }
        }
        self.clauses.push(Clause { rule, body });
    }

    /// An atom that has the values with which `literal` holds in some instance of `rule`.
    fn add_window(&mut self, rule: &Rule, literal: &Literal) -> Atom {
        let arguments = terms(outer_variables(rule, [literal]));
        let atom = add_atom(&mut self.settling.schema, "window", arguments, &rule.variables);
        self.settling.rules.push(like(rule, atom.clone(), rule.body.clone()));
        self.settle(atom.relation);
        self.windows.push(atom.relation);
        atom
    }
}

fn survey(core: &Program, verdicts: &[Option<Finiteness>]) -> Vec<Relation> {
    let (count, edges) = (verdicts.len(), Vec::from_iter(core.rules.iter().flat_map(dependencies)));
    let (growing, mut reads) = (growing_functionally(core, verdicts), vec![Vec::new(); count]);
    edges.iter().for_each(|edge| reads[edge.head.index()].push(edge.body));
    let mut relations = vec![Relation::default(); count];
    for (stratum, each) in strata(count, &edges).strata.into_iter().enumerate() {
        let is_endless = each.relations.iter().any(|member| {
            growing[member.index()].is_some()
                || reads[member.index()].iter().any(|read| relations[read.index()].is_endless)
        });
        for id in each.relations {
            let selects =
                core.schema[id].policy.is_selective() || core.schema.interval(id).is_some();
            relations[id.index()] = Relation {
                selects,
                is_endless,
                is_recursive: each.recursive,
                stratum,
                ..Relation::default()
            };
        }
    }
    core.inputs.iter().for_each(|input| relations[input.relation.index()].has_input = true);
    relations
}

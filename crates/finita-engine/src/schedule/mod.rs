//! What is decided before any tuple is seen: the order of strata and how each is stored.

mod counting;
mod pivots;
mod set_columns;

use std::sync::Arc;

use finita_analysis::{dependencies, strata};
use finita_ir::{
    Aggregator, Function, FunctionalDependency, Kind, Literal, Merging, Period, Policy, Program,
    RelationId, Role, Rule, Sink, Term, Types, Violation,
};
use rustc_hash::FxHashSet;

pub(crate) use self::counting::Counting;
use crate::clause::{Atom, Clause, GoalId, flatten};
use crate::plan::{self, Plan};
use crate::storage::{Mode, Relation};
use crate::{Interner, Rows};

/// The part of a program that its outputs depend on, ready to run.
pub(crate) struct Schedule {
    pub(crate) stages: Vec<Stage>,
    /// For each relation that is needed, its stage and its place among that stage's members.
    pub(crate) places: Vec<Option<(usize, usize)>>,
    /// The set column of each relation's primary layout.
    pub(crate) set_columns: Vec<usize>,
    /// Whether `ord` could show the order in which threads created symbols or terms.
    pub(crate) exposes_ids: bool,
    pub(crate) merging: Merging,
    /// For the functors, if there are any.
    pub(crate) types: Types,
}

/// A stratum.
#[derive(Default)]
pub(crate) struct Stage {
    pub(crate) members: Vec<RelationId>,
    pub(crate) clauses: Vec<Clause>,
    /// For each clause, its position among the program's rules.
    pub(crate) rules: Vec<usize>,
    pub(crate) versions: Vec<Version>,
    /// The clauses that recurse through `forall`. They have no versions.
    pub(crate) countings: Vec<Counting>,
    /// For each member, the column that the local versions pass on unchanged.
    pub(crate) pivots: Vec<Option<usize>>,
    /// If the recursion is one rule that closes each set under a finished relation, its pipeline.
    pub(crate) closure: Option<Arc<Plan>>,
    /// Whether it equates terms, or replaces them by equal ones.
    pub(crate) merges: bool,
    /// The policy of each member if any is selective, and else none.
    pub(crate) policies: Vec<Policy>,
    /// The clauses that subsume, ascending.
    pub(crate) subsuming: Vec<usize>,
    /// The dependencies that its members are tested against as they grow.
    pub(crate) keys: Vec<FunctionalDependency>,
    /// The members that are coalesced, by their position.
    pub(crate) periods: Vec<(usize, Period)>,
    /// Whether it only finds rows that break a dependency, of which a sample will do.
    pub(crate) only_refutes: bool,
    /// Whether each of its rounds must apply every rule just once.
    is_layered: bool,
    /// The relations that nothing reads after this stage.
    pub(crate) spent: Vec<RelationId>,
}

/// One way to run a clause: once at the start, or each round with one atom on the delta.
pub(crate) struct Version {
    pub(crate) clause: usize,
    /// The member that it derives.
    pub(crate) head: usize,
    /// The atom that reads a delta, and that delta's member.
    pub(crate) delta: Option<(GoalId, usize)>,
    /// The members that its other atoms read.
    pub(crate) reads: Vec<usize>,
    /// Whether it reads and derives tuples for one value of the pivot at a time.
    pub(crate) is_local: bool,
}

impl Schedule {
    /// The schedule for `program`, and the facts that it states for each relation.
    pub(crate) fn new(program: &Program, interner: &Interner) -> (Self, Vec<Rows>) {
        Schedule::of_strata(program, interner, needed_strata(program))
    }

    /// The same, with all derived relations in the last stage.
    pub(crate) fn in_one_stage(program: &Program, interner: &Interner) -> (Self, Vec<Rows>) {
        let ((mut stages, mut places), mut members) = (needed_strata(program), Vec::new());
        let heads = FxHashSet::from_iter(program.rules.iter().map(|rule| rule.head.relation));
        let derived = stages.extract_if(.., |stage| heads.contains(&stage.members[0]));
        derived.for_each(|stage| members.extend(stage.members));
        stages.push(Stage { members, is_layered: true, ..Stage::default() });
        for (number, stage) in stages.iter().enumerate() {
            let members = stage.members.iter().enumerate();
            members.for_each(|(at, member)| places[member.index()] = Some((number, at)));
        }
        Schedule::of_strata(program, interner, (stages, places))
    }

    fn of_strata(
        program: &Program,
        interner: &Interner,
        (mut stages, places): Strata,
    ) -> (Self, Vec<Rows>) {
        let arities: Vec<_> =
            program.schema.relations().map(|(_, each)| each.columns.len()).collect();
        let mut facts: Vec<_> = arities.iter().map(|&arity| Rows::new(arity)).collect();
        let mut merging = program.merging.clone();
        for stage in &mut stages {
            let policies = stage.members.iter().map(|&member| &program.schema[member].policy);
            if policies.clone().any(Policy::is_selective) {
                stage.policies = policies.cloned().collect();
                // A stratum has one kind of fixpoint, so the rules that spell out equality must do.
                if merging.relations().any(|relation| stage.members.contains(&relation)) {
                    merging = Merging::default();
                }
            }
        }
        for (stage, _) in merging.relations().filter_map(|relation| places[relation.index()]) {
            stages[stage].merges = true;
        }
        for (index, rule) in program.rules.iter().enumerate().filter(|each| !merging.covers(each.1))
        {
            let relation = rule.head.relation.index();
            let Some((stage, _)) = places[relation] else { continue };
            if rule.role == Role::Subsumes {
                let stage = &mut stages[stage];
                for case in rule.strict_cases() {
                    stage.subsuming.push(stage.clauses.len());
                    stage.clauses.push(flatten(&case, interner));
                    stage.rules.push(index);
                }
                continue;
            } else if rule.role == Role::Closes
                && !program.schema[rule.head.relation].policy.lattices.is_empty()
            {
                continue;
            }
            let clause = flatten(rule, interner);
            match clause.as_fact() {
                Some(row) => facts[relation].push(&row[..arities[relation]]),
                None => {
                    let counting = Counting::of(rule, stages[stage].clauses.len(), interner);
                    stages[stage].countings.extend(counting);
                    stages[stage].clauses.push(clause);
                    stages[stage].rules.push(index);
                }
            }
        }

        // A table that is stored by its key shows a second value at once.
        let mut fixed = vec![None; arities.len()];
        for key in program.checked_keys() {
            let (stage, _) = places[key.relation.index()].expect("a checked relation is needed");
            stages[stage].keys.push(key.clone());
            if key.left.len() + 1 == arities[key.relation.index()] {
                fixed[key.relation.index()] = Some(key.right);
            }
        }
        let mut set_columns: Vec<_> = arities.iter().map(|arity| arity.saturating_sub(1)).collect();
        let mut last_use: Vec<_> = places.iter().map(|place| place.map(|place| place.0)).collect();
        for (number, stage) in stages.iter_mut().enumerate() {
            let member = |relation: RelationId| {
                places[relation.index()].filter(|p| p.0 == number).map(|p| p.1)
            };
            let arities: Vec<_> =
                stage.members.iter().map(|member| arities[member.index()]).collect();
            stage.arrange(&member, &arities, &fixed, &mut set_columns);
            for &rule in &stage.rules {
                dependencies(&program.rules[rule])
                    .iter()
                    .for_each(|each| last_use[each.body.index()] = Some(number));
            }
        }
        for output in &program.outputs {
            if let Some(Violation::Match(_) | Violation::Formula) =
                output.sink.check().map(|check| &check.violation)
                && let Some((stage, _)) = places[output.relation.index()]
            {
                stages[stage].only_refutes = !stages[stage].is_recursive();
            }
        }
        for output in program.outputs.iter().filter(|output| output.sink != Sink::Size) {
            last_use[output.relation.index()] = None;
        }
        // Freeing takes time, and after the last stage no rule could use the memory.
        let last = stages.len().saturating_sub(1);
        for (relation, stage) in last_use.into_iter().enumerate() {
            if let Some(stage) = stage.filter(|&stage| stage < last) {
                stages[stage].spent.push(RelationId::new(relation));
            }
        }

        let rules =
            || stages.iter().flat_map(|stage| &stage.rules).map(|&rule| &program.rules[rule]);
        let exposes_ids = rules().any(|rule| has_term(rule, reads_id))
            && rules().any(|rule| has_term(rule, makes_id) || gathers_set(rule));
        let types = &program.schema.types;
        let types = if types.functors().len() > 0 { types.clone() } else { Types::default() };
        (Schedule { stages, places, set_columns, exposes_ids, merging, types }, facts)
    }

    pub(crate) fn mode(&self) -> Mode {
        if self.exposes_ids { Mode::Serial } else { Mode::Parallel }
    }

    /// Lets `rewrite` change the constants of every atom.
    pub(crate) fn rewrite_atoms(&mut self, rewrite: &mut impl FnMut(&mut Atom)) {
        for stage in &mut self.stages {
            for clause in &mut stage.clauses {
                rewrite(&mut clause.head);
                clause.goals.iter_mut().for_each(|goal| goal.rewrite_atoms(rewrite));
            }
            if stage.closure.is_some() {
                stage.closure = stage.find_closure(&self.set_columns);
            }
        }
    }

    /// Each relation of `program`, empty and in its primary layout.
    pub(crate) fn empty_relations(&self, program: &Program) -> Vec<Relation> {
        let relations = program.schema.relations().zip(&self.set_columns);
        relations
            .map(|((_, each), &set_column)| Relation::empty(each.columns.len().max(1), set_column))
            .collect()
    }
}

impl Stage {
    pub(crate) fn is_recursive(&self) -> bool {
        self.versions.iter().any(|version| version.delta.is_some())
    }

    /// Whether each value of the pivot has a fixpoint of its own.
    pub(crate) fn is_wholly_local(&self) -> bool {
        self.versions.iter().all(|version| version.delta.is_none() || version.is_local)
    }

    /// Chooses the pivots and the set columns that are not `fixed`, and lists the versions.
    fn arrange(
        &mut self,
        member: &dyn Fn(RelationId) -> Option<usize>,
        arities: &[usize],
        fixed: &[Option<usize>],
        set_columns: &mut [usize],
    ) {
        let recursion = pivots::Recursion::new(&self.clauses, member);
        // Where every rule passes a column on, that decides. Otherwise a column that some rules
        // pass on may do more good as the set column, so that is chosen first.
        // Keys are tested, rows chosen, intervals coalesced and counts lowered between rounds, which
        // a fixpoint for each pivot would not have.
        let needs_rounds = self.is_layered
            || !(self.keys.is_empty()
                && self.policies.is_empty()
                && self.periods.is_empty()
                && self.countings.is_empty());
        let is_free = |at: usize, column: usize| {
            !needs_rounds && fixed[self.members[at].index()] != Some(column)
        };
        let complete =
            recursion.pivots(arities, &is_free).filter(|pivots| recursion.is_complete(pivots));
        for (at, &relation) in self.members.iter().enumerate() {
            let pivot = complete.as_ref().and_then(|pivots| pivots[at]);
            let clauses = self.clauses.iter().filter(|clause| clause.head.relation == relation);
            let finished = |relation: RelationId| {
                member(relation).is_none().then(|| set_columns[relation.index()])
            };
            let subsuming = self.subsuming.iter().map(|&clause| &self.clauses[clause]);
            let compared =
                subsuming.filter(|it| it.head.relation == relation).find_map(set_columns::compared);
            set_columns[relation.index()] = fixed[relation.index()]
                .or(compared)
                .unwrap_or_else(|| set_columns::choose(arities[at], pivot, clauses, &finished));
        }
        let is_key = |at: usize, column: usize| {
            is_free(at, column) && set_columns[self.members[at].index()] != column
        };
        let pivots = complete.or_else(|| recursion.pivots(arities, &is_key));
        self.pivots = pivots.unwrap_or_else(|| vec![None; self.members.len()]);

        for (index, clause) in self.clauses.iter().enumerate() {
            if self.countings.iter().any(|counting| counting.clause == index) {
                continue;
            }
            let head = member(clause.head.relation).expect("a clause is in its head's stage");
            let is_local = recursion.is_local(clause, &self.pivots);
            let recursive: Vec<_> = clause
                .atoms()
                .filter_map(|(id, atom)| Some((id, member(atom.relation)?)))
                .collect();
            let deltas =
                recursive.iter().copied().map(Some).chain(recursive.is_empty().then_some(None));
            self.versions.extend(deltas.map(|delta| {
                let reads = recursive
                    .iter()
                    .filter(|&&atom| Some(atom) != delta)
                    .map(|atom| atom.1)
                    .collect();
                Version { clause: index, head, delta, reads, is_local }
            }));
        }

        if !self.merges && !needs_rounds {
            self.closure = self.find_closure(set_columns);
        }
    }

    fn find_closure(&self, set_columns: &[usize]) -> Option<Arc<Plan>> {
        let mut recursive = self.versions.iter().filter(|version| version.delta.is_some());
        let only = recursive.next().filter(|_| recursive.next().is_none())?;
        let clause = &self.clauses[only.clause];
        plan::closure(clause, set_columns[clause.head.relation.index()]).map(Arc::new)
    }
}

/// Stages with only their members filled in, and each relation's place.
type Strata = (Vec<Stage>, Vec<Option<(usize, usize)>>);

/// The strata that outputs depend on.
fn needed_strata(program: &Program) -> Strata {
    let relations = program.schema.relations().len();
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let strata = strata(relations, &edges);
    assert!(strata.cycles.is_empty(), "the engine takes stratified programs only");

    let mut reads = vec![Vec::new(); relations];
    edges.iter().for_each(|edge| reads[edge.head.index()].push(edge.body));
    let mut needed = vec![false; relations];
    let tested = |output: &finita_ir::Output| Some(output.sink.check()?.stored_key()?.relation);
    let mut pending: Vec<_> =
        program.outputs.iter().map(|output| tested(output).unwrap_or(output.relation)).collect();
    // Given intervals are checked whether or not anything reads them.
    let facts =
        program.rules.iter().filter(|rule| rule.body.is_empty()).map(|rule| rule.head.relation);
    let given = program.inputs.iter().map(|input| input.relation).chain(facts);
    pending.extend(
        given.filter(|&each| {
            reads[each.index()].is_empty() && program.schema.interval(each).is_some()
        }),
    );
    while let Some(relation) = pending.pop() {
        needed[relation.index()] = true;
        pending.append(&mut reads[relation.index()]);
    }

    let (mut stages, mut places) = (Vec::new(), vec![None; relations]);
    for stratum in strata.strata.into_iter().filter(|stratum| needed[stratum.relations[0].index()])
    {
        for (member, relation) in stratum.relations.iter().enumerate() {
            places[relation.index()] = Some((stages.len(), member));
        }
        let members = stratum.relations.iter().enumerate();
        let periods = members
            .filter_map(|(at, &member)| Some((at, program.schema.interval(member)?)))
            .collect();
        stages.push(Stage { members: stratum.relations, periods, ..Stage::default() });
    }
    (stages, places)
}

fn has_term(rule: &Rule, wanted: fn(&Term) -> bool) -> bool {
    let mut found = false;
    let mut visit = |term: &Term| term.walk(&mut |term| found |= wanted(term));
    rule.head.arguments.iter().for_each(&mut visit);
    rule.for_each_literal(&mut |literal| literal.for_each_term(&mut visit));
    found
}

fn reads_id(term: &Term) -> bool {
    matches!(term, Term::Call(Function::Ordinal, Kind::Symbol | Kind::Term, _))
}

fn makes_id(term: &Term) -> bool {
    matches!(term, Term::Construct(..))
        || matches!(term, Term::Call(function, kind, _) if matches!(function.result(*kind), Kind::Symbol | Kind::Term))
}

fn gathers_set(rule: &Rule) -> bool {
    let mut found = false;
    rule.for_each_literal(&mut |literal| {
        found |= matches!(literal, Literal::Aggregate(each) if each.aggregator == Aggregator::Set);
    });
    found
}

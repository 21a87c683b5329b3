//! The passes, in order, as queries.
//!
//! `parse`, `outline` and `items` hold offsets or read them, so they run after any edit, though
//! the first two take most of their result from their last. What
//! `items` hands on has none, and salsa stops wherever that equals what it was. The other narrow
//! points are `scope`, between a script's rules and their lowering, `dependency_graph`, and
//! `directives`, which also runs after any edit.

use std::sync::{Arc, Mutex, PoisonError};

use finita_analysis::functional::{Blame, Signature, advance};
use finita_analysis::{Dependency, Doubt, Finiteness, Flow, Polarity, SafetyFinding, Strata};
use finita_ir::{Program, Rule};
use finita_lower::{Clause, Declarations, Declared, FileId, Finding, Lowered, Outline, Scope};
use finita_lower::{Clock, Pragmas};
use finita_syntax::Parse;
use finita_syntax::preprocess::Expansion;
use finita_transform::Refusal;
use salsa::Database as Db;

use crate::report::Report;

#[salsa::input]
pub(crate) struct File {
    #[returns(deref)]
    pub(crate) name: String,
    #[returns(deref)]
    pub(crate) text: String,
    /// Whether the text is one query's body rather than a program.
    #[returns(copy)]
    is_query: bool,
    /// Where the text comes from, if it is the preprocessor's.
    #[default]
    pub(crate) expansion: Option<Arc<Expansion>>,
    /// The text that was parsed last, and its tree.
    #[default]
    last_parse: Last<(String, Parse)>,
}

/// The last result of a query, which makes its next run quicker and never changes what that gives.
type Last<T> = Arc<Mutex<Option<T>>>;

#[salsa::input]
pub(crate) struct Sources {
    /// By [`FileId`]: the program, and then the queries that replace its own.
    #[returns(deref)]
    pub(crate) files: Vec<File>,
    pub(crate) clock: Clock,
    /// Those that override the program's own.
    #[default]
    pub(crate) pragmas: Pragmas,
    /// The only sources whose inputs count, unless all do.
    #[default]
    pub(crate) readable: Option<Vec<String>>,
    #[default]
    last_outline: Last<(Pragmas, Arc<Outline>)>,
}

#[salsa::tracked]
pub(crate) struct Items<'db> {
    #[tracked]
    declarations: Arc<Declarations>,
    #[tracked]
    #[returns(deref)]
    undeclared_clauses: Vec<(usize, Arc<Clause>)>,
    /// All the outline's clauses, in order.
    #[tracked]
    #[returns(deref)]
    pub(crate) units: Vec<Unit<'db>>,
}

/// What is lowered and analysed in one piece: one of the outline's [runs](Outline::runs).
/// It is known by its first head's relation and rank.
#[salsa::tracked]
pub(crate) struct Unit<'db> {
    #[returns(copy)]
    sources: Sources,
    first_head: Option<(String, u32)>,
    #[tracked]
    #[returns(deref)]
    pub(crate) clauses: Vec<Arc<Clause>>,
}

#[salsa::tracked(no_eq)]
pub(crate) fn parse(db: &dyn Db, file: File) -> Parse {
    let text = file.text(db);
    if file.is_query(db) {
        return finita_syntax::parse_query(text);
    }
    let mut last = file.last_parse(db).lock().unwrap_or_else(PoisonError::into_inner);
    let parse =
        last.take().map_or_else(|| finita_syntax::parse(text), |(old, it)| it.edited(&old, text));
    last.insert((text.to_owned(), parse)).1.clone()
}

#[salsa::tracked(no_eq, returns(deref))]
pub(crate) fn outline(db: &dyn Db, sources: Sources) -> Arc<Outline> {
    let files = sources.files(db).iter().zip(0..);
    let parses: Vec<_> = files.map(|(file, id)| (FileId(id), parse(db, *file))).collect();
    let (pragmas, last) = (sources.pragmas(db), sources.last_outline(db));
    let mut last = last.lock().unwrap_or_else(PoisonError::into_inner);
    let earlier = last.take().filter(|earlier| earlier.0 == *pragmas && parses.len() == 1);
    let edited = earlier.and_then(|earlier| earlier.1.edited(parses[0].1));
    let outline = edited.unwrap_or_else(|| finita_lower::outline(parses[0], &parses[1..], pragmas));
    Arc::clone(&last.insert((pragmas.clone(), Arc::new(outline))).1)
}

#[salsa::tracked(returns(copy))]
pub(crate) fn items(db: &dyn Db, sources: Sources) -> Items<'_> {
    let outline = outline(db, sources);
    let units = outline.runs().map(|run| {
        let first_head = run[0].heads().next().map(|(name, rank)| (name.to_owned(), rank));
        Unit::new(db, sources, first_head, run.to_vec())
    });
    Items::new(db, outline.declarations.clone(), outline.undeclared_clauses(), units.collect())
}

#[salsa::tracked]
pub(crate) fn declared(db: &dyn Db, sources: Sources) -> Declared {
    let mut declared = finita_lower::declare(items(db, sources).declarations(db));
    declared.set_clock(sources.clock(db));
    declared
}

#[salsa::tracked]
pub(crate) fn inferred(db: &dyn Db, sources: Sources) -> Declared {
    finita_lower::infer(declared(db, sources), items(db, sources).undeclared_clauses(db))
}

#[salsa::tracked]
pub(crate) fn scope(db: &dyn Db, sources: Sources) -> Scope {
    inferred(db, sources).scope.clone()
}

#[salsa::tracked(returns(deref))]
pub(crate) fn lowered<'db>(db: &'db dyn Db, unit: Unit<'db>) -> Vec<Lowered> {
    let scope = scope(db, unit.sources(db));
    let lower = |clause: &Arc<Clause>| {
        let mut lowered = finita_lower::lower(clause, scope);
        for rule in lowered.rules.iter_mut().chain(&mut lowered.unknown_rows) {
            finita_transform::solve_time_patterns(&scope.schema().types, rule);
        }
        for dependency in &mut lowered.dependencies {
            let mut rule = dependency.as_premise();
            finita_transform::solve_time_patterns(&scope.schema().types, &mut rule);
            (dependency.premise, dependency.variables) = (rule.body, rule.variables);
        }
        let stored = lowered.rules.iter_mut().filter(|rule| !is_inline(scope, rule));
        stored.chain(&mut lowered.unknown_rows).for_each(finita_transform::solve_offsets);
        lowered
    };
    unit.clauses(db).iter().map(lower).collect()
}

/// Such a rule gets its variables' values from the rules that it is put into.
fn is_inline(scope: &Scope, rule: &Rule) -> bool {
    scope.schema()[rule.head.relation].hints.is_inline
}

/// Each finding, after the indices of its clause in the unit and of its rule in the clause.
#[salsa::tracked(returns(deref))]
pub(crate) fn safety<'db>(db: &'db dyn Db, unit: Unit<'db>) -> Vec<(usize, usize, SafetyFinding)> {
    let (scope, mut findings) = (scope(db, unit.sources(db)), Vec::new());
    for (clause, lowered) in lowered(db, unit).iter().enumerate() {
        let premises: Vec<_> = lowered.dependencies.iter().map(|each| each.as_premise()).collect();
        let rules = lowered.rules.iter().chain(&lowered.unknown_rows).chain(&premises).enumerate();
        for (index, rule) in
            rules.filter(|(_, rule)| lowered.rules.is_empty() || !is_inline(scope, rule))
        {
            let found = finita_analysis::check_safety(rule).into_iter();
            findings.extend(found.map(|finding| (clause, index, finding)));
        }
    }
    findings
}

/// What the unit's rules and formulas read, and apart from that what its `.unknown` do.
#[salsa::tracked]
fn dependencies<'db>(db: &'db dyn Db, unit: Unit<'db>) -> [Vec<Dependency>; 2] {
    let clauses = || lowered(db, unit).iter();
    let rules = clauses().flat_map(|it| &it.rules).flat_map(finita_analysis::dependencies);
    let axioms = clauses().filter_map(|lowered| lowered.axiom.as_deref());
    let axioms = axioms.flat_map(|it| finita_analysis::axiom_dependencies(&it.defines, &it.axiom));
    let unknown = clauses().flat_map(|it| &it.unknown_rows).flat_map(finita_analysis::dependencies);
    [rules.chain(axioms).collect(), unknown.collect()]
}

#[salsa::tracked]
pub(crate) fn dependency_graph(db: &dyn Db, sources: Sources) -> (usize, Vec<Dependency>) {
    let units = items(db, sources).units(db);
    let [edges, unknown] =
        [0, 1].map(|at| units.iter().flat_map(move |it| &dependencies(db, *it)[at]).copied());
    (scope(db, sources).schema().relations().len(), crate::theories::all_edges(edges, unknown))
}

#[salsa::tracked]
pub(crate) fn strata(db: &dyn Db, sources: Sources) -> Strata {
    let (relations, dependencies) = dependency_graph(db, sources);
    finita_analysis::strata(*relations, dependencies)
}

/// The cycles through a negation or an aggregate on which time does not advance.
#[salsa::tracked(returns(deref))]
pub(crate) fn vicious_cycles(db: &dyn Db, sources: Sources) -> Vec<Vec<Dependency>> {
    let mut cycles = strata(db, sources).cycles.clone();
    if !cycles.is_empty() {
        let (program, stratum) =
            (assemble(db, sources, Program::default()), stratum_of_relations(db, sources));
        let signature = Signature::new(&program);
        cycles.retain(|cycle| {
            let is_own = |rule: &&Rule| {
                stratum[rule.head.relation.index()] == stratum[cycle[0].head.index()]
            };
            let rules: Vec<_> = program.rules.iter().filter(is_own).collect();
            cycle[0].polarity == Polarity::Constrained
                || advance(&program.schema, &signature, &rules).is_none()
        });
    }
    cycles
}

#[salsa::tracked(returns(deref))]
fn stratum_of_relations(db: &dyn Db, sources: Sources) -> Vec<usize> {
    let mut indices = vec![0; dependency_graph(db, sources).0];
    for (index, stratum) in strata(db, sources).strata.iter().enumerate() {
        stratum.relations.iter().for_each(|relation| indices[relation.index()] = index);
    }
    indices
}

/// Asked only of a unit whose one rule has a `.plan`.
#[salsa::tracked]
pub(crate) fn plan_misfit<'db>(db: &'db dyn Db, unit: Unit<'db>) -> Option<Finding> {
    let (rules, schema) = (&lowered(db, unit)[0].rules, scope(db, unit.sources(db)).schema());
    // Soufflé counts the atoms after inlining, by which it may also drop the plan.
    let mut named = dependencies(db, unit)[0].iter().flat_map(|read| [read.head, read.body]);
    named.all(|relation| !schema[relation].hints.is_inline).then_some(())?;
    let stratum = stratum_of_relations(db, unit.sources(db));
    finita_lower::check_plan(&unit.clauses(db)[0], rules, |one, other| {
        stratum[one.index()] == stratum[other.index()]
    })
}

/// The directives, unless the program has an error.
#[salsa::tracked]
fn directives(db: &dyn Db, sources: Sources) -> Option<Program> {
    let linked = Report::new(db, sources).into_linked()?;
    let mut program = Program::default();
    (program.inputs, program.outputs) = (linked.inputs, linked.outputs);
    program.infinite = linked.infinite;
    program.constraints = linked.constraints.into_iter().map(|(each, _)| each).collect();
    program.functional_dependencies = linked.functional_dependencies;
    program.functions = linked.functions;
    (program.recorded, program.dependencies) = (linked.recorded, linked.keys);
    program.schema = scope(db, sources).schema().clone();
    if let Some(readable) = sources.readable(db) {
        program.inputs.retain(|input| readable.contains(&program.schema.source_of(input)));
    }
    for period in linked.periods {
        program.schema.set_period(period.origin.relation, Some(period));
    }
    program.theories = linked.theories;
    Some(program)
}

/// `program` with the rules, their dependencies and, unless it has one, the schema.
pub(crate) fn assemble(db: &dyn Db, sources: Sources, mut program: Program) -> Program {
    let lowered = || items(db, sources).units(db).iter().flat_map(|unit| lowered(db, *unit));
    if program.schema.relations().len() == 0 {
        program.schema = scope(db, sources).schema().clone();
    }
    program.rules = lowered().flat_map(|lowered| &lowered.rules).cloned().collect();
    program.dependencies.extend(lowered().flat_map(|lowered| &lowered.dependencies).cloned());
    crate::theories::complete(db, sources, &mut program);
    program
}

#[salsa::tracked]
pub(crate) fn written(db: &dyn Db, sources: Sources) -> Option<Arc<Program>> {
    let mut program = directives(db, sources).clone()?;
    if !scope(db, sources).has_shorthand() {
        return Some(Arc::new(assemble(db, sources, program)));
    }
    let Program { schema, rules, dependencies, .. } = spelled_out(db, sources).clone().ok()?;
    let declared = std::mem::replace(&mut program.schema, schema);
    declared.relations().for_each(|(id, relation)| program.schema.set_period(id, relation.period));
    program.rules = rules;
    program.dependencies.extend(dependencies);
    crate::theories::complete(db, sources, &mut program);
    Some(Arc::new(program))
}

/// Asked only of a program that has shorthand, and no other error.
#[salsa::tracked]
pub(crate) fn spelled_out(db: &dyn Db, sources: Sources) -> Result<Program, Vec<Refusal>> {
    finita_transform::expand_shorthand(assemble(
        db,
        sources,
        crate::theories::stand_ins(db, sources),
    ))
}

/// What the analyses of the whole program read.
#[salsa::tracked]
pub(crate) fn program(db: &dyn Db, sources: Sources) -> Option<Arc<Program>> {
    let written = &crate::theories::compiled(written(db, sources).clone()?);
    let approximate = || Arc::new(crate::consistency::analysed(written));
    Some(if crate::views::is_plain(written) { Arc::clone(written) } else { approximate() })
}

#[salsa::tracked(returns(deref))]
pub(crate) fn finiteness(db: &dyn Db, sources: Sources) -> Vec<Option<Finiteness>> {
    let Some(program) = program(db, sources) else { return Vec::new() };
    let verdicts =
        finita_analysis::finiteness(program).into_iter().zip(crate::history::loses_rows(program));
    let checked = verdicts.map(|verdict| match verdict {
        (Some(Finiteness::Infinite(_, doubt)), true) => Some(Finiteness::Unknown(doubt)),
        (verdict, _) => verdict,
    });
    checked.collect()
}

#[salsa::tracked(returns(deref))]
pub(crate) fn unbounded_terms(db: &dyn Db, sources: Sources) -> Vec<Option<Flow>> {
    program(db, sources).as_deref().map(finita_analysis::unbounded_terms).unwrap_or_default()
}

#[salsa::tracked(returns(deref))]
pub(crate) fn representable(
    db: &dyn Db,
    sources: Sources,
) -> Vec<Option<Result<Option<usize>, Blame>>> {
    let judge = |program| finita_analysis::representable(program, finiteness(db, sources));
    program(db, sources).as_deref().map(judge).unwrap_or_default()
}

#[salsa::tracked]
pub(crate) fn runaway(db: &dyn Db, sources: Sources) -> Option<Doubt> {
    finita_analysis::runaway(program(db, sources).as_ref()?)
}

/// The offset of each line, and of the end of the text, of `file` or else of the file with this
/// index among those that it was expanded from. A byte-order mark is in no line.
#[salsa::tracked(returns(deref))]
pub(crate) fn line_starts(db: &dyn Db, file: File, source: Option<u32>) -> Vec<usize> {
    let text = file.source(db, source).1;
    let first = text.len() - text.strip_prefix('\u{feff}').unwrap_or(text).len();
    let later = text.match_indices('\n').map(|(newline, _)| newline + 1);
    std::iter::once(first).chain(later).chain([text.len()]).collect()
}

impl File {
    /// The name and the text of this file, or of the one with this index that it was expanded from.
    pub(crate) fn source(self, db: &dyn Db, index: Option<u32>) -> (&str, &str) {
        match self.expansion(db).as_ref().zip(index) {
            Some((expansion, index)) => {
                let source = &expansion.files()[index as usize];
                (&source.name, &source.text)
            }
            None => (self.name(db), self.text(db)),
        }
    }
}

/// The index of the clause that holds each head, by the head's relation and then its rank.
#[salsa::tracked(returns(deref))]
pub(crate) fn head_clauses(db: &dyn Db, sources: Sources) -> Vec<Vec<usize>> {
    let scope = scope(db, sources);
    let mut clauses = vec![Vec::new(); scope.schema().relations().len()];
    for (index, clause) in outline(db, sources).clauses.iter().enumerate() {
        let relations = clause.heads().filter_map(|(name, _)| scope.relation(name));
        relations.for_each(|relation| clauses[relation.index()].push(index));
    }
    clauses
}

//! A run of a program: plain as far as that is known to end, and then a stratum at a time.

mod aggregates;
mod descent;
mod fixpoint;
mod guards;
mod narrow;
mod selection;
mod strata;
mod unfold;

use finita_analysis::functional::{Signature, growing_functionally};
use finita_analysis::{dependencies, prove_finite, selective_strata};
use finita_engine::{Engine, Interner, Model, Options, Rows};
use finita_ir::{Output, Program, RelationId, Rule, Sink};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::description::Description;
use crate::terms::Alphabet;
use crate::{Damage, Error, Saved, Specification};

/// A program that takes rows and then runs, once.
pub struct Evaluation<'a> {
    program: &'a Program,
    options: Options,
    /// Runs all that comes before the first relation that may need a description.
    engine: Engine,
    /// The other rules.
    later: Vec<Rule>,
    growing: FxHashSet<RelationId>,
    signature: Signature,
    alphabet: Alphabet,
    descriptions: FxHashMap<RelationId, Description>,
}

/// The state of a run after the engine's first part.
struct Evaluator {
    /// Its schema gains the helper relations, and its rules are whatever the engine is to run.
    scratch: Program,
    options: Options,
    model: Model,
    /// The relations whose own recursion may never end, or negates itself.
    growing: FxHashSet<RelationId>,
    /// A finished relation has a functional column here just if it has a description.
    signature: Signature,
    alphabet: Alphabet,
    descriptions: FxHashMap<RelationId, Description>,
    /// Whether the present stratum could still be evaluated plainly, and end.
    may_be_finite: bool,
    /// The program's checks, of which the engine tests the stored keys as it derives their rows.
    checks: Vec<Output>,
}

impl<'a> Evaluation<'a> {
    /// Prepares the rules that the outputs of `program` depend on.
    ///
    /// # Panics
    /// This or [`run`](Self::run) may, if the program is ill typed or unsafe.
    pub fn new(program: &'a Program, options: Options) -> Self {
        let verdicts = if program.infinite.is_empty() {
            prove_finite(program)
        } else {
            let mut finite = program.clone();
            finite.infinite.clear();
            prove_finite(&finite)
        };
        let growing = growing_functionally(program, &verdicts).into_iter().enumerate();
        let mut growing: FxHashSet<_> =
            growing.filter(|each| each.1.is_some()).map(|each| RelationId::new(each.0)).collect();
        // Only the engine merges equal terms.
        program.merging.relations().for_each(|relation| _ = growing.remove(&relation));
        // Nor can a description choose among rows.
        if !growing.is_empty() {
            let is_selective = selective_strata(program);
            growing.retain(|relation| !is_selective[relation.index()]);
        }
        Evaluation::after(program, options, Signature::new(program), growing, &[])
    }

    /// The same for queries on a saved model. `program` is its [declarations](Saved::declarations)
    /// and those queries.
    pub fn of_saved(program: &'a Program, saved: &Saved, options: Options) -> Result<Self, Damage> {
        let (signature, relations) = saved.outline(program)?;
        let mut evaluation =
            Evaluation::after(program, options, signature, FxHashSet::default(), &relations);
        let Evaluation { engine, alphabet, signature, descriptions, .. } = &mut evaluation;
        let (tables, described) = saved.load(program, alphabet, engine.interner())?;
        tables.into_iter().for_each(|(relation, rows)| engine.insert(relation, &[rows]));
        for (relation, description) in described {
            signature.set_column(relation, Some(description.column()));
            descriptions.insert(relation, description);
        }
        Ok(evaluation)
    }

    /// Leaves for later the rules that rest on a `growing` or `given` relation.
    fn after(
        program: &'a Program,
        options: Options,
        signature: Signature,
        growing: FxHashSet<RelationId>,
        given: &[RelationId],
    ) -> Self {
        let alphabet = Alphabet::new(&program.schema.types, &signature);
        let (engine, later) = if growing.is_empty() && given.is_empty() {
            (Engine::new(program, options.clone()), Vec::new())
        } else {
            let (first, later) = divide(program, growing.iter().chain(given).copied().collect());
            (Engine::new(&first, options.clone()), later)
        };
        let descriptions = FxHashMap::default();
        Evaluation { program, options, engine, later, growing, signature, alphabet, descriptions }
    }

    /// Whether any output depends on `relation`. Rows for another are ignored.
    pub fn needs(&self, relation: RelationId) -> bool {
        self.engine.needs(relation)
    }

    /// Gives the cells for [`insert`](Self::insert).
    pub fn interner(&self) -> &Interner {
        self.engine.interner()
    }

    /// The same, for [many symbols at once](Interner::symbols).
    pub fn interner_mut(&mut self) -> &mut Interner {
        self.engine.interner_mut()
    }

    /// Adds rows to `relation`. They may repeat.
    ///
    /// # Panics
    /// If their arity is not the relation's.
    pub fn insert(&mut self, relation: RelationId, rows: &[Rows]) {
        self.engine.insert(relation, rows);
    }

    /// Evaluates the program.
    pub fn run(self) -> Result<Specification<'a>, Error> {
        let Evaluation {
            program,
            options,
            engine,
            later,
            growing,
            signature,
            alphabet,
            descriptions,
        } = self;
        let (scratch, model) = (Program::default(), engine.run()?);
        let mut evaluator = Evaluator {
            scratch,
            options,
            model,
            growing,
            signature,
            alphabet,
            descriptions,
            may_be_finite: false,
            checks: program
                .outputs
                .iter()
                .filter(|it| it.sink.check().is_some())
                .cloned()
                .collect(),
        };
        let wanted: FxHashSet<_> = program.outputs.iter().map(|output| output.relation).collect();
        if !later.is_empty() {
            evaluator.scratch.schema = program.schema.clone();
            evaluator.evaluate(later, &wanted)?;
        }
        let Evaluator { options, model, alphabet, mut descriptions, .. } = evaluator;
        descriptions.retain(|relation, _| wanted.contains(relation));
        let mut specification = Specification::new(program, options, model, alphabet, descriptions);
        let checks = program.outputs.iter().filter(|output| output.sink.check().is_some());
        checks.into_iter().try_for_each(|check| specification.list_one_slice(check.relation))?;
        Ok(specification)
    }
}

/// A program for all that does not rest on `sources`, and the needed rules that do. The facts and
/// inputs of every needed relation go to the first.
fn divide(program: &Program, sources: Vec<RelationId>) -> (Program, Vec<Rule>) {
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let reach = |mut pending: Vec<RelationId>,
                 ends: fn(&finita_analysis::Dependency) -> [RelationId; 2]| {
        let mut next = vec![Vec::new(); program.schema.relations().len()];
        edges.iter().map(ends).for_each(|[from, to]| next[from.index()].push(to));
        let mut is_reached = vec![false; next.len()];
        while let Some(relation) = pending.pop() {
            is_reached[relation.index()] = true;
            pending.append(&mut next[relation.index()]);
        }
        is_reached
    };
    let outputs = program.outputs.iter().map(|output| output.relation).collect();
    let is_needed = reach(outputs, |edge| [edge.head, edge.body]);
    let is_later = reach(sources, |edge| [edge.body, edge.head]);

    let mut first = program.clone();
    first.rules.retain(|rule| is_needed[rule.head.relation.index()]);
    let moves = |rule: &mut Rule| is_later[rule.head.relation.index()] && !rule.body.is_empty();
    let later: Vec<_> = first.rules.extract_if(.., moves).collect();
    if program.merging.relations().any(|relation| is_later[relation.index()]) {
        // Classes of equal terms last for one run, so the rules that spell them out must do.
        first.merging = Default::default();
    }
    let kept = later.iter().flat_map(dependencies).flat_map(|edge| [edge.head, edge.body]);
    first.outputs.extend(kept.map(|relation| Output::new(relation, Sink::Answer)));
    (first, later)
}

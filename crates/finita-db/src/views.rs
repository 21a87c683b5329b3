//! The passes for views and dependencies, as queries.
//!
//! A program that has any exists in three forms: as written, translated into the core language for
//! evaluation, and over-approximated by plain rules for the analyses. Any other is all three at once.

use std::sync::Arc;

use finita_analysis::{ClosedUse, Polarity, Unknowns};
use finita_ir::{Input, Origin, Program, RelationId, Sink};
use finita_lower::Linked;
use salsa::Database as Db;

use crate::queries::{self, Sources};
use crate::{Compiler, theories};

impl Compiler {
    /// The program with its views and dependencies as they are written, unless it has an error.
    pub fn written_program(&self) -> Option<Arc<Program>> {
        queries::written(&self.db, self.sources).clone()
    }

    /// The rules that the verdicts are about, in which plain rules stand in for dependencies.
    pub fn analysed_program(&self) -> Option<Arc<Program>> {
        queries::program(&self.db, self.sources).clone()
    }

    /// As [`program`](Self::program), for a run that may add rows to any relation. That one leaves
    /// out what could only follow from rows of a relation that has no `.input`, and
    /// the checks that only such rows could fail. It is [optimised](Self::optimised_program), and
    /// its inputs say which relation takes the rows for each name.
    pub fn program_for_any_input(&self) -> Option<Program> {
        let mut program = self.open_to_any_rows()?;
        if !is_plain(&program) {
            program = finita_transform::to_core(&program, &[]).program;
        }
        Some(self.optimised(&program).unwrap_or(program))
    }

    /// The same for a back end that only applies rules, and so gets an `eqrel` spelled out.
    pub fn rules_for_any_input(&self) -> Option<Program> {
        Some(self.as_rules(self.open_to_any_rows()?))
    }

    /// As [`rules_for_any_input`](Self::rules_for_any_input), for a run that loads the program's
    /// inputs. Of the other relations, only those that no rule derives get an input.
    pub fn rules_for_changes(&self) -> Option<Program> {
        let mut program = Arc::unwrap_or_clone(self.written_program()?);
        let mut is_closed = vec![false; program.schema.relations().len()];
        let derived = program.rules.iter().filter(|rule| !rule.body.is_empty());
        let concluded = program.dependencies.iter().flat_map(|each| each.atoms());
        (derived.map(|rule| &rule.head).chain(concluded).map(|atom| atom.relation))
            .chain(program.theories.iter().flat_map(|theory| theory.relations.iter().copied()))
            .chain(program.inputs.iter().map(|input| input.relation))
            .for_each(|relation| is_closed[relation.index()] = true);
        let mut open = named_inputs(&program);
        open.retain(|it| !is_closed[it.relation.index()]);
        program.inputs.extend(open);
        Some(self.as_rules(finita_transform::with_set_files(&program)))
    }

    fn open_to_any_rows(&self) -> Option<Program> {
        let mut program = Arc::unwrap_or_clone(self.written_program()?);
        // A caller may ask for the rows of a relation whose size the program prints.
        let sizes = program.outputs.iter_mut().filter(|output| output.sink == Sink::Size);
        sizes.for_each(|output| output.sink = Sink::Rows(Default::default()));
        program.inputs = named_inputs(&program);
        Some(program)
    }

    fn as_rules(&self, mut program: Program) -> Program {
        if !is_plain(&program) {
            program = finita_transform::to_core(&program, &[]).program;
        }
        self.with_less_work(&program).unwrap_or(program)
    }

    /// As [`shared_program`](Self::shared_program), in the form that is cheapest to evaluate.
    pub fn optimised_program(&self) -> Option<Arc<Program>> {
        let program = self.shared_program()?;
        Some(self.optimised(&program).map_or(program, Arc::new))
    }

    /// `program` under magic sets, as the pragmas steer them, unless they restrict nothing.
    pub fn restricted(&self, program: &Program) -> Option<Program> {
        finita_transform::magic_sets(self.pragmas().with_hints(program).as_ref().unwrap_or(program))
    }

    /// The transforms that only save work, in order. There is no result if none applies.
    fn optimised(&self, program: &Program) -> Option<Program> {
        let lighter = self.with_less_work(program);
        finita_transform::link_equivalences(lighter.as_ref().unwrap_or(program)).or(lighter)
    }

    /// Those of them that give plain rules.
    fn with_less_work(&self, program: &Program) -> Option<Program> {
        let passes: [Pass; 3] = [
            &finita_transform::linearise_closures,
            &|program| self.restricted(program),
            &finita_transform::share_bodies,
        ];
        passes.iter().fold(None, |last, pass| pass(last.as_ref().unwrap_or(program)).or(last))
    }
}

/// An input for each relation that the user has named.
fn named_inputs(program: &Program) -> Vec<Input> {
    let named = program.schema.relations().filter(|(_, each)| !each.name.contains(' '));
    named.map(|(relation, _)| Input::new(relation, Default::default())).collect()
}

type Pass<'a> = &'a dyn Fn(&Program) -> Option<Program>;

/// What a run evaluates, and what is doubtful about it.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Core {
    pub(crate) program: Arc<Program>,
    pub(crate) unanswerable: Vec<RelationId>,
    pub(crate) runaway: Option<Origin>,
}

#[salsa::tracked]
fn translation(db: &dyn Db, sources: Sources) -> Option<Core> {
    let program = finita_transform::with_set_files(queries::written(db, sources).as_ref()?);
    let translation = finita_transform::to_core(&program, &crate::consistency::proved(db, sources));
    let (unanswerable, runaway) = (translation.unanswerable, translation.runaway);
    Some(Core { program: Arc::new(translation.program), unanswerable, runaway })
}

pub(crate) fn core(db: &dyn Db, sources: Sources) -> Option<Core> {
    let written = queries::written(db, sources).as_ref()?;
    if is_plain(written) {
        return Some(Core {
            program: Arc::clone(written),
            unanswerable: Vec::new(),
            runaway: None,
        });
    }
    translation(db, sources).clone()
}

/// Whether `program` is the same in all three forms.
pub(crate) fn is_plain(program: &Program) -> bool {
    let mut relations = program.schema.relations();
    program.is_core()
        && program.functions.is_empty()
        && relations.all(|(id, _)| program.schema.interval(id).is_none())
}

/// The negations, aggregates and selections of open relations, in a program with no other error.
pub(crate) fn closed_uses(db: &dyn Db, sources: Sources, linked: &Linked) -> Vec<ClosedUse> {
    let units = queries::items(db, sources).units(db);
    let lowered = || units.iter().flat_map(|unit| queries::lowered(db, *unit));
    let mut premises =
        lowered().flat_map(|each| &each.dependencies).flat_map(|each| &each.premise).peekable();
    let mut readings = queries::dependency_graph(db, sources).1.iter();
    let selects = || {
        let schema = queries::scope(db, sources).schema();
        schema.has_selective()
            || lowered().flat_map(|each| &each.rules).any(|rule| rule.selects(schema))
    };
    if premises.peek().is_none()
        || premises.all(|literal| literal.positive().is_some())
            && readings.all(|reading| reading.polarity == Polarity::Positive)
            && !selects()
    {
        return Vec::new();
    }
    let written = Arc::new(queries::assemble(db, sources, theories::outline(linked)));
    let program = theories::compiled(Arc::clone(&written));
    let unknowns = Unknowns::new(&program);
    let mut found = unknowns.closed_uses(&program);
    // A theory's rules may negate a helper, where the user can only be shown what a formula reads.
    for ClosedUse { reading, .. } in &mut found {
        let is_written = reading.body.index() < written.schema.relations().len();
        let is_cause =
            |each| if is_written { each == reading.body } else { unknowns.is_open(each) };
        let read = theories::read_by(&written.theories, reading.origin, is_cause);
        if let Some(read) =
            read.or((!is_written).then_some((reading.origin, reading.origin.relation)))
        {
            ((reading.origin, reading.body), reading.polarity) = (read, Polarity::Negated);
        }
    }
    found
}

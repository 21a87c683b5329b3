//! Translates views and dependencies into rules that give the certain answers (Huyn, section 3).
//!
//! A translation keeps the ids of the program's relations and types, and its inputs and outputs.
//! Each of those relations holds only rows that are certain and have no unknown value.

mod approximation;
mod checks;
mod equality;
mod inverter;
mod lift;
mod rewritten;
mod tags;

use finita_analysis::{Acyclicity, Unknowns, dependencies, strata};
use finita_ir::{Literal, Origin, Program, RelationId, Rule, Term};

pub use self::approximation::over_approximation;
use self::inverter::{Inverse, invert};
pub use self::rewritten::rewritten;
use crate::flatten::{Budget, Request, flatten};
use crate::prune::needed;
use crate::shelter::Shelter;
use crate::simplify::{Purpose, simplify};

/// Enough for a flat program that is a few times the size of the inverse.
const FEW_STEPS: Budget = Budget { steps: 10_000, per_rule: 8 };
/// About a second's work, for where nothing cheaper will do.
const MANY_STEPS: Budget = Budget { steps: 1_000_000, per_rule: 50 };
/// Every round of a fixpoint visits every rule, so a run takes a flat program only if it has at
/// most so many recursive rules, and so many more for each that the inverse has.
const RECURSIVE_RULES: (usize, usize) = (200, 8);

/// A program in the core language that gives another's certain answers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Translation {
    /// The program. After the original outputs it has a [check](finita_ir::Sink::Check) for each dependency that
    /// data can contradict.
    pub program: Program,
    /// The outputs that are empty whatever the sources hold.
    pub unanswerable: Vec<RelationId>,
    /// A dependency that may keep a run of it from ending.
    pub runaway: Option<Origin>,
}

/// The translation that is cheapest to evaluate: the flat program, unless that would be huge.
///
/// `program` must not negate or aggregate an [open](Unknowns::is_open) relation.
pub fn translate(program: &Program) -> Translation {
    if let Some((plain, shelter)) = Shelter::of(program) {
        let mut translation = translate(&plain);
        translation.unanswerable.retain(|&each| outputs(program).any(|output| output == each));
        shelter.restore(&mut translation.program);
        return translation;
    }
    let unknowns = Unknowns::new(program);
    let asked: Vec<_> = program.outputs.iter().map(|output| output.relation).collect();
    let inverse = invert(program, &unknowns, &asked, Purpose::Run);
    if program.dependencies.is_empty() {
        return Translation { program: inverse.program, unanswerable: Vec::new(), runaway: None };
    }
    let acyclicity = if inverse.nests { unknowns.acyclicity() } else { Vec::new() };
    let endless = runaway(&inverse.program, &inverse, &acyclicity);

    let (mut whole, stored) = (vec![false; inverse.relations()], sources(program, &unknowns));
    inverse.program.merging.relations().for_each(|relation| whole[relation.index()] = true);
    coalesced(&inverse.program).for_each(|relation| whole[relation.index()] = true);
    let splits =
        inverse.program.schema.types.iter().map(|(ty, _)| inverse.is_wrapper(ty)).collect();
    let request = Request { wanted: outputs(&inverse.program).collect(), stored, whole, splits };
    // Skolem terms are as many as the sources' rows, unless they nest: then they can be any number.
    let budget = if inverse.nests { MANY_STEPS } else { FEW_STEPS };
    let Ok(mut flat) = flatten(&inverse.program, &request, budget) else {
        return Translation {
            program: inverse.program,
            unanswerable: Vec::new(),
            runaway: endless,
        };
    };

    let mut unanswerable = flat.empty;
    unanswerable.retain(|relation| relation.index() < program.schema.relations().len());
    unanswerable.sort_unstable();
    unanswerable.dedup();
    simplify(&mut flat.program, &request, program.schema.relations().len(), Purpose::Run);
    let (base, each) = RECURSIVE_RULES;
    let is_unwieldy =
        |rules| rules > base && rules > base + each * recursive_rules(&inverse.program);
    if endless.is_none() && is_unwieldy(recursive_rules(&flat.program)) {
        return Translation { program: inverse.program, unanswerable, runaway: None };
    }
    let runaway = endless.and_then(|_| runaway(&flat.program, &inverse, &acyclicity));
    Translation { program: flat.program, unanswerable, runaway }
}

/// A cyclic dependency whose values the outputs of `core` need built.
fn runaway(core: &Program, inverse: &Inverse, acyclicity: &[Acyclicity]) -> Option<Origin> {
    acyclicity.iter().find_map(|each| each.cycle())?;
    let (is_needed, mut found) = (needed(core, outputs(core)), None);
    let rules = core.rules.iter().filter(|rule| is_needed[rule.head.relation.index()]);
    for term in rules.flat_map(|rule| &rule.head.arguments) {
        term.walk(&mut |term| {
            if let (Term::Construct(id, _), None) = (term, found) {
                found = inverse.homes.get(id).and_then(|home| acyclicity[home.index()].cycle());
            }
        });
    }
    found
}

/// The inverse rules: each view and `.tgd` as rules that name unknown values by Skolem terms.
///
/// `.view v(x, y) :- p1(x, z), p2(z, y).` becomes `p1_open(x, $v_z(x, y)) :- v(x, y).` and
/// `p2_open($v_z(x, y), y) :- v(x, y).` It has the same condition as [`translate`].
pub fn inverse(program: &Program) -> Program {
    if let Some((plain, shelter)) = Shelter::of(program) {
        let mut inverse = inverse(&plain);
        shelter.restore(&mut inverse);
        return inverse;
    }
    let all: Vec<_> = program.schema.relations().map(|(relation, _)| relation).collect();
    invert(program, &Unknowns::new(program), &all, Purpose::Display).program
}

/// For each relation, whether it may hold rows that no rule or fact of the program gives it.
///
/// Those are the inputs, and the relations that nothing fills: all of them in a program without
/// dependencies, and otherwise those that a premise reads. The rest are global, with no source.
fn sources(program: &Program, unknowns: &Unknowns) -> Vec<bool> {
    let mut stored = vec![program.dependencies.is_empty(); program.schema.relations().len()];
    for literal in program.dependencies.iter().flat_map(|dependency| &dependency.premise) {
        literal.walk(&mut |literal| {
            if let Some(atom) = literal.positive() {
                stored[atom.relation.index()] = !unknowns.is_open(atom.relation);
            }
        });
    }
    for rule in &program.rules {
        let is_plain_fact = rule.body.is_empty()
            && rule.head.arguments.iter().all(|term| matches!(term, Term::Constant(_)));
        stored[rule.head.relation.index()] &= is_plain_fact;
    }
    program.inputs.iter().for_each(|input| stored[input.relation.index()] = true);
    program.infinite.iter().for_each(|relation| stored[relation.index()] = true);
    stored
}

/// The relations whose rows are coalesced, and so are not just those that their rules give.
pub(crate) fn coalesced(program: &Program) -> impl Iterator<Item = RelationId> {
    let relations = program.schema.relations().map(|(relation, _)| relation);
    relations.filter(|&relation| program.schema.interval(relation).is_some())
}

fn outputs(program: &Program) -> impl Iterator<Item = RelationId> {
    program.outputs.iter().map(|output| output.relation)
}

/// How many rules read a relation of their own stratum.
fn recursive_rules(program: &Program) -> usize {
    let count = program.schema.relations().len();
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let mut stratum_of = vec![0; count];
    for (index, stratum) in strata(count, &edges).strata.iter().enumerate() {
        stratum.relations.iter().for_each(|relation| stratum_of[relation.index()] = index);
    }
    let is_recursive = |rule: &&Rule| {
        let mut atoms = rule.body.iter().filter_map(Literal::positive);
        let own = stratum_of[rule.head.relation.index()];
        atoms.any(|atom| stratum_of[atom.relation.index()] == own)
    };
    program.rules.iter().filter(is_recursive).count()
}

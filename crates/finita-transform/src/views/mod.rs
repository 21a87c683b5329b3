//! Translates views and dependencies into rules that give the certain answers (Huyn, section 3).
//!
//! A translation keeps the ids of the program's relations and types, and its inputs and outputs.
//! Each of those relations holds only rows that are certain and have no unknown value.

mod approximation;
mod checks;
mod equality;
mod inverter;
mod lift;

use finita_analysis::{Unknowns, dependencies, strata, unbounded_terms};
use finita_ir::{Program, RelationId, Sink};

pub use self::approximation::over_approximation;
use self::checks::Detail;
use self::inverter::invert;
use crate::flatten::{Request, TooLarge, flatten};
use crate::prune::{needed, without_unused};
use crate::simplify::{Effort, simplify};

/// The steps that flattening may take for a run: so many, and so many more for each rule. A step
/// costs about as much as deriving ten tuples, and a rule that it makes as a few hundred.
const STEPS_FOR_RUN: (usize, usize) = (100_000, 100);
/// The same where flattening was asked for, or where evaluation with terms may never end.
const STEPS_AT_MOST: (usize, usize) = (2_000_000, 200);
/// Every round of a fixpoint visits every rule, so a run takes a flat program only if it has at
/// most so many recursive rules, and so many more for each that the inverse has.
const RECURSIVE_RULES: (usize, usize) = (200, 8);

/// A program in the core language that gives another's certain answers.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Translation {
    /// The program. After the original outputs it has a [`Sink::Check`] for each dependency that
    /// data can contradict.
    pub program: Program,
    /// The outputs that are empty whatever the sources hold.
    pub unanswerable: Vec<RelationId>,
    /// A dependency that may keep a run of it from ending.
    pub runaway: Option<finita_ir::Origin>,
}

/// The translation that is cheapest to evaluate: the flat program, unless that would be huge.
///
/// `program` must not negate or aggregate an [open](Unknowns::is_open) relation.
pub fn translate(program: &Program) -> Translation {
    let unknowns = Unknowns::new(program);
    let asked: Vec<_> = program.outputs.iter().map(|output| output.relation).collect();
    let inverse = invert(program, &unknowns, &asked, Detail::Rows);
    if program.dependencies.is_empty() {
        return Translation { program: inverse.program, unanswerable: Vec::new(), runaway: None };
    }
    let acyclicity = unknowns.acyclicity();
    let cycle = |core: &Program| {
        let is_needed = needed(core, outputs(core));
        let mut rules = core.rules.iter().filter(|rule| is_needed[rule.head.relation.index()]);
        rules.find_map(|rule| {
            acyclicity[rule.origin.relation.index()].cycle().filter(|_| inverse.invents(rule))
        })
    };
    let is_cyclic = acyclicity.iter().any(|each| each.cycle().is_some());
    let endless = is_cyclic.then(|| cycle(&inverse.program)).flatten();

    let (mut whole, stored) = (vec![false; inverse.relations()], sources(program, &unknowns));
    inverse.program.merging.relations().for_each(|relation| whole[relation.index()] = true);
    let types = inverse.program.schema.types.iter().map(|(ty, _)| inverse.is_wrapper(ty));
    let (base, each) = if endless.is_some() { STEPS_AT_MOST } else { STEPS_FOR_RUN };
    let request = Request {
        wanted: outputs(&inverse.program).collect(),
        stored,
        whole,
        splits: types.collect(),
        steps: base + each * inverse.program.rules.len(),
    };
    let Ok(mut flat) = flatten(&inverse.program, &request) else {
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
    simplify(&mut flat.program, &request, program.schema.relations().len(), Effort::Run);
    let (recursive, (base, each)) = (recursive_rules(&flat.program), RECURSIVE_RULES);
    if endless.is_none()
        && recursive > base
        && recursive > base + each * recursive_rules(&inverse.program)
    {
        return Translation { program: inverse.program, unanswerable, runaway: None };
    }
    let runaway = endless.and_then(|_| cycle(&flat.program));
    Translation { program: flat.program, unanswerable, runaway }
}

/// The inverse rules: each view and `.tgd` as rules that name unknown values by Skolem terms.
///
/// `.view v(x, y) :- p1(x, z), p2(z, y).` becomes `p1_open(x, $v_z(x, y)) :- v(x, y).` and
/// `p2_open($v_z(x, y), y) :- v(x, y).` It has the same condition as [`translate`].
pub fn inverse(program: &Program) -> Program {
    let all: Vec<_> = program.schema.relations().map(|(relation, _)| relation).collect();
    invert(program, &Unknowns::new(program), &all, Detail::Values).program
}

/// The program as plain Datalog, for people and other engines: Algorithm 4.1 on its [`inverse`],
/// simplified, and without the relations that are left unused, so its ids are new.
///
/// It answers the outputs or, if there are none, every relation that has rules; if there are none
/// of those either, every global one. Terms remain in the columns of inputs and outputs, under
/// aggregates and `!=`, and in relations whose terms have no bound on their depth.
pub fn rewritten(program: &Program) -> Result<Program, TooLarge> {
    let unknowns = Unknowns::new(program);
    let rules = program.rules.iter().filter(|rule| !rule.body.is_empty());
    let global = program.dependencies.iter().flat_map(|each| each.atoms());
    let choices: [Vec<_>; 3] = [
        outputs(program).collect(),
        rules.map(|rule| rule.head.relation).collect(),
        global.map(|atom| atom.relation).collect(),
    ];
    let mut wanted = choices.into_iter().find(|each| !each.is_empty()).unwrap_or_default();
    let inverse = invert(program, &unknowns, &wanted, Detail::Values);
    let is_check = |output: &&finita_ir::Output| matches!(output.sink, Sink::Check(_));
    wanted.extend(inverse.program.outputs.iter().filter(is_check).map(|each| each.relation));

    // Unknown values are never asked for as such, so their depth need not have a bound.
    let mut whole: Vec<_> = unbounded_terms(program).iter().map(Option::is_some).collect();
    whole.resize(inverse.relations(), false);
    (0..program.schema.relations().len())
        .for_each(|at| whole[inverse.twins[at].index()] = whole[at]);
    if inverse.orders_terms {
        inverse.program.merging.relations().for_each(|relation| whole[relation.index()] = true);
    }
    let stored = sources(program, &unknowns);
    let mut has_rule = vec![false; stored.len()];
    let rules = program.rules.iter().filter(|rule| !rule.body.is_empty());
    rules.for_each(|rule| has_rule[rule.head.relation.index()] = true);
    let base = program.schema.relations().map(|(relation, _)| relation).filter(|relation| {
        stored[relation.index()] && !has_rule[relation.index()] && !unknowns.is_open(*relation)
    });
    let is_flat =
        |&relation: &RelationId| !program.schema.kinds(relation).contains(&finita_ir::Kind::Term);
    wanted.extend(base.filter(is_flat));
    let types = inverse.program.schema.types.iter();
    let request = Request {
        wanted,
        stored,
        whole,
        splits: types.map(|(_, ty)| ty.kind == finita_ir::Kind::Term).collect(),
        steps: STEPS_AT_MOST.0 + STEPS_AT_MOST.1 * inverse.program.rules.len(),
    };
    let mut flat = flatten(&inverse.program, &request)?.program;
    flat.merging = Default::default();
    simplify(&mut flat, &request, program.schema.relations().len(), Effort::Display);
    Ok(without_unused(flat, &request.wanted, &program.schema.types))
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
            && rule.head.arguments.iter().all(|term| matches!(term, finita_ir::Term::Constant(_)));
        stored[rule.head.relation.index()] &= is_plain_fact;
    }
    program.inputs.iter().for_each(|input| stored[input.relation.index()] = true);
    program.infinite.iter().for_each(|relation| stored[relation.index()] = true);
    stored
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
    let is_recursive = |rule: &&finita_ir::Rule| {
        let mut atoms = rule.body.iter().filter_map(finita_ir::Literal::positive);
        let own = stratum_of[rule.head.relation.index()];
        atoms.any(|atom| stratum_of[atom.relation.index()] == own)
    };
    program.rules.iter().filter(is_recursive).count()
}

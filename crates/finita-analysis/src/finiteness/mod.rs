//! Whether each derived relation is finite on every input, with `number` taken as unbounded.
//!
//! A relation is finite if each of its columns is. Columns are settled a stratum at a time:
//!
//! 1. Recursion that only copies values makes nothing new ([`proofs`]).
//! 2. [`intervals`] finds signs, from which [`body`] draws the linear facts of each rule.
//! 3. [`bounds`] proves that columns stay within some bound.
//! 4. [`growth`] finds the cycles that feed the rest, and [`descent`] proves that they stop.
//! 5. Superfiniteness is asked about what is left.
//! 6. [`witness`] looks for an input on which the relation provably grows for ever.
//!
//! Every step has a budget, which is counted in steps so that verdicts never vary.

mod arithmetic;
mod body;
mod bounds;
mod descent;
mod floats;
mod growth;
mod intervals;
mod linear;
mod proofs;
mod survey;
mod witness;
mod worklist;

use finita_ir::{Program, RelationId, Value};

use crate::ColumnRef;
use crate::functional::growing_functionally;
use crate::superfiniteness::Method;
use linear::Fuel;
use survey::Survey;
pub(crate) use witness::compute;

/// What is known of a derived relation's size.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "there is no fourth answer")]
pub enum Finiteness {
    /// It is finite on every input that meets the program's constraints.
    Finite(Proof),
    /// Some such input makes it infinite. The doubt says where a bound may help.
    Infinite(Box<Witness>, Doubt),
    /// Neither could be proved.
    Unknown(Doubt),
}

/// Why a relation is finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proof {
    /// It reads only finite relations, and no recursion makes new values for it.
    NoGrowth,
    /// None of its rules can ever fire.
    Empty,
    /// Each column stays within bounds.
    Bounds,
    /// It grows only while a finite column, such as this one, moves in one direction.
    Descent(ColumnRef),
    /// It is finite in every fixpoint model.
    Superfinite(Method),
    /// Each round adds to it finitely many rows, and its `.limitsize` ends the rounds.
    SizeLimit,
}

/// Why a relation could not be proved finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Doubt {
    /// Its column that may have infinitely many values.
    pub column: ColumnRef,
    /// Whether all its other columns are finite.
    pub is_alone: bool,
    /// The column where they start, which may be the same.
    pub source: ColumnRef,
    /// The index in [`Program::rules`] of the rule that makes them, or reads an infinite `source`.
    pub rule: usize,
    /// What happens to `source`.
    pub trend: Trend,
}

/// How a column may come to have infinitely many values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trend {
    /// A number has no upper bound.
    Rises,
    /// A number has no lower bound.
    Falls,
    /// A number has neither.
    Drifts,
    /// A symbol gets longer.
    Lengthens,
    /// A term is built from earlier ones.
    Deepens,
    /// It belongs to an `.infinite` relation, and no constraint limits it.
    Unconstrained,
    /// The search for a bound was cut short.
    OverBudget,
}

/// Shows that a relation is infinite on some input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Witness {
    /// The rows to add to the program's own facts.
    pub input: Vec<(RelationId, Vec<Value>)>,
    /// The `.infinite` relations that must also hold endless rows, each with new values.
    pub endless: Vec<RelationId>,
    /// The rules, by index in [`Program::rules`], that can fire in turn for ever. There are none
    /// if an `.infinite` relation is enough.
    pub cycle: Vec<usize>,
    /// The rules that then carry the rows to the relation.
    pub onward: Vec<usize>,
    /// The column that the cycle or the `.infinite` relation first fills.
    pub source: ColumnRef,
    /// The first rows of the relation of `source` that the cycle passes through.
    pub rows: Vec<Vec<Value>>,
    /// The relation's own column that gets infinitely many values.
    pub column: ColumnRef,
    /// Whether those are ever deeper terms.
    pub deepens: bool,
    /// Whether a number on the cycle outgrows 64 bits within a hundred turns.
    pub overflows: bool,
}

/// The verdict on each relation of a safe, stratified program, by id. A base relation has none.
pub fn finiteness(program: &Program) -> Vec<Option<Finiteness>> {
    let mut verdicts = prove_finite(program);
    if verdicts.iter().any(|verdict| matches!(verdict, Some(Finiteness::Unknown(_)))) {
        witness::refute(&Survey::new(program), &crate::approximated(program), &mut verdicts);
    }
    verdicts
}

/// The first half of [`finiteness`]: what it cannot prove finite stays unknown.
pub fn prove_finite(program: &Program) -> Vec<Option<Finiteness>> {
    if !proofs::is_plain(program) {
        return proofs::prove(&Survey::new(program));
    }
    let mut verdicts = vec![None; program.schema.relations().len()];
    for rule in program.rules.iter().filter(|rule| !rule.body.is_empty()) {
        verdicts[rule.head.relation.index()] = Some(Finiteness::Finite(Proof::NoGrowth));
    }
    verdicts
}

/// Why a run may not end: the first doubt about anything that the program's outputs rest on.
///
/// A run reads finitely many rows, so `.infinite` plays no part. Nor does growth that gets a
/// [finite description](crate::functional).
pub fn runaway(program: &Program) -> Option<Doubt> {
    if !program.infinite.is_empty() {
        let mut program = program.clone();
        program.infinite.clear();
        return runaway(&program);
    } else if proofs::is_plain(program) {
        return None;
    }
    let survey = Survey::new(program);
    let mut is_needed = vec![false; survey.strata.len()];
    for output in &program.outputs {
        survey.support(survey[output.relation].stratum, |each| {
            !std::mem::replace(&mut is_needed[each], true)
        });
    }
    let verdicts = proofs::prove(&survey);
    let needed = survey.strata.iter().zip(is_needed).filter(|each| each.1);
    let doubts = needed.flat_map(|each| &each.0.relations).filter_map(|relation| {
        match verdicts[relation.index()] {
            Some(Finiteness::Unknown(doubt)) => Some(Doubt { column: doubt.source, ..doubt }),
            _ => None,
        }
    });
    let is_described = std::cell::LazyCell::new(|| growing_functionally(program, &verdicts));
    let is_selective = crate::selective_strata(program);
    doubts.into_iter().find(|doubt| {
        let source = doubt.source.relation;
        let members = &survey.strata[survey[source].stratum].relations;
        let policies = || members.iter().map(|&member| &program.schema[member].policy);
        // The author has given such a recursion a way to end that the rules do not show.
        let is_pruned =
            policies().any(|it| it.removes_rows() || it.size_limit.is_some() || it.counts_rounds);
        !is_pruned && (is_selective[source.index()] || is_described[source.index()] != Some(true))
    })
}

/// The least value of each integer column of `relation`, where that is plain.
pub(crate) fn floors(program: &Program, relation: RelationId) -> Vec<Option<i128>> {
    let survey = Survey::new(program);
    let mut intervals = intervals::Intervals::new(&survey);
    intervals.extend(&survey, survey[relation].stratum);
    survey.columns(relation).map(|column| intervals.of(column)[0]).collect()
}

/// The budget of one pass over a stratum.
fn fuel_for(rules: usize) -> Fuel {
    Fuel::new(200_000 + 20_000 * rules)
}

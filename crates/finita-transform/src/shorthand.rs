//! Spells out what a program says by `inline`, by counters and by lattice columns.

mod counters;
mod inline;
mod lattices;

use finita_analysis::functional::{add_variable, equal};
use finita_ir::{
    Aggregate, Aggregator, Kind, Literal, Origin, Program, RelationId, Rule, Term, Types,
    VariableId,
};

/// Why a clause cannot be spelled out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refusal {
    /// The clause.
    pub origin: Origin,
    /// The relation that is the trouble.
    pub relation: RelationId,
    /// What the trouble is.
    pub obstacle: Obstacle,
}

/// What stands in the way of an inline relation, or of a counter.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// It is defined by itself, through these inline relations alone.
    Cycle(Vec<RelationId>),
    /// Its rule or its atom has `autoinc()`.
    Counter,
    /// It is negated, and this rule of it has this variable only in its body.
    NegatedLocal(Origin, String),
    /// It is negated with a wildcard.
    NegatedWildcard,
    /// It is aggregated.
    Aggregated,
    /// Its rules are not safe by themselves, and it is read where they cannot be put.
    NeedsRows,
    /// With its rules in place, nothing binds the variable of this name.
    Unbound(Option<String>),
    /// There would be too many rules.
    TooLarge,
    /// It is not inline, but has `autoinc()` in a recursive rule.
    RecursiveCounter,
}

/// `program` with rules that are safe and mean what they say.
///
/// Rules of inline relations need not be safe, and have not had [`solve_offsets`](crate::solve_offsets).
pub fn expand_shorthand(mut program: Program) -> Result<Program, Vec<Refusal>> {
    lattices::spell_out(&mut program);
    inline::inline_relations(&mut program)?;
    counters::identify_matches(&mut program)?;
    Ok(program)
}

/// Adds to `rule` that nothing satisfies `body`, as `n = count : { body }, n = 0`.
pub(crate) fn forbid(rule: &mut Rule, body: Vec<Literal>) {
    let result = add_variable(rule, Kind::Number);
    rule.body.push(Literal::Aggregate(Aggregate {
        result,
        aggregator: Aggregator::Count,
        value: None,
        body,
    }));
    rule.body.push(equal(Kind::Number, Term::Variable(result), Term::Constant(0.into())));
}

/// Makes each wildcard of `term`, which is of `kind`, a new variable of `rule`.
fn name_wildcards(term: &mut Term, kind: Kind, types: &Types, rule: &mut Rule) {
    if *term == Term::Wildcard {
        *term = Term::Variable(add_variable(rule, kind));
    } else if let Term::Construct(constructor, arguments) = term {
        for (argument, field) in arguments.iter_mut().zip(&types[*constructor].fields) {
            name_wildcards(argument, types[field.ty].kind, types, rule);
        }
    }
}

fn all_variables(rule: &Rule) -> impl Iterator<Item = VariableId> + use<> {
    (0..rule.variables.len()).map(VariableId::new)
}

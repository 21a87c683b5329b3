//! Lets a coalesced row follow from the rows that were merged into it.

use finita_analysis::functional::add_variable;
use finita_analysis::{dependencies, strata};
use finita_ir::{
    Aggregate, Aggregator, Atom, Intervals, Kind, Literal, Period, Program, RelationId, Rule, Term,
};
use finita_time::{Certainty, Test};

use crate::rules::{add_atom, copy, like};

/// Gives the rules and inputs of each coalesced relation `p` to a new one, unless `p` is recursive.
/// The result has the rules that proofs may apply, in which `p` needs all its pieces:
///
/// `p(k, f, t) :- whole(k, f, t), _ = every : { part(k, f, t, g, u), !pieces(k, g, u) }.`
pub(super) fn split(core: &mut Program) -> Vec<Rule> {
    let edges = Vec::from_iter(core.rules.iter().flat_map(dependencies));
    let plain =
        strata(core.schema.relations().len(), &edges).strata.into_iter().filter(|it| !it.recursive);
    let (mut settling, mut proving) = (Vec::new(), Vec::new());
    for id in plain.flat_map(|stratum| stratum.relations) {
        let Some(period) =
            core.schema.interval(id).filter(|_| !core.schema[id].policy.is_selective())
        else {
            continue;
        };
        let (name, columns) =
            (format!("{} pieces", core.schema[id].name), core.schema[id].columns.clone());
        let pieces = core.schema.add_relation(name, columns);
        let heads = core.rules.iter_mut().map(|rule| &mut rule.head.relation);
        let filled = heads.chain(core.inputs.iter_mut().map(|input| &mut input.relation));
        filled.filter(|it| **it == id).for_each(|it| *it = pieces);
        proving.push(merging(core, [id, pieces], period, &mut settling));
    }
    proving.splice(..0, core.rules.iter().cloned());
    core.rules.extend(settling);
    proving
}

/// The rule for `p`. Those that fill it, `whole` and `part` go to `settling`.
fn merging(
    core: &mut Program,
    [id, pieces]: [RelationId; 2],
    period: Period,
    settling: &mut Vec<Rule>,
) -> Rule {
    let schema = &mut core.schema;
    let mut rule = copy(schema, id, &[pieces], period.origin);
    settling.push(rule.clone());
    let (row, ty) = (rule.head.clone(), schema.types.root(schema[id].columns[period.from].ty));
    let mut piece = Atom { relation: pieces, ..row.clone() };
    let own = [period.from, period.to].map(|column| {
        piece.arguments[column] = Term::Variable(add_variable(&mut rule, schema.types[ty].kind));
        piece.arguments[column].clone()
    });
    let whole = add_atom(schema, "whole", row.arguments.clone(), &rule.variables);
    let part = add_atom(schema, "part", [&row.arguments[..], &own].concat(), &rule.variables);
    settling.push(like(&rule, whole.clone(), vec![Literal::Positive(row.clone())]));

    let [from, to] = own;
    let ends = [row.arguments[period.from].clone(), row.arguments[period.to].clone(), from, to];
    let overlap =
        Intervals { types: &schema.types, ty, ends }.satisfy(Certainty::Possibly, Test::Concurrent);
    let atoms = [row.clone(), piece.clone()].map(Literal::Positive);
    settling.push(like(&rule, part.clone(), atoms.into_iter().chain(overlap).collect()));

    let (result, body) = (
        add_variable(&mut rule, Kind::Number),
        vec![Literal::Positive(part), Literal::Negative(piece)],
    );
    let every = Aggregate { result, aggregator: Aggregator::Every, value: None, body };
    like(&rule, row, vec![Literal::Positive(whole), Literal::Aggregate(every)])
}

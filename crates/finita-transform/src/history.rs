//! Rules that stand for `.recorded`, and for coalescing.

use finita_analysis::functional::equal;
use finita_ir::{
    Atom, Intervals, Literal, Period, Program, Recorded, RelationId, Rule, Term, Value, Variable,
    VariableId,
};
use finita_time::{Certainty, Test};

/// `program` with the rows of each `.recorded` relation going to a new one, of which it keeps those
/// that were possibly on record. A row that is on record until now stays so in the future.
///
/// `price(x, s, u) :- price_recorded(x, s, u), s..u possibly concurrent "2020-03-01".`
pub fn reduce_recorded(program: &Program) -> Program {
    let mut reduced = program.clone();
    for Recorded { relation, period, as_of } in std::mem::take(&mut reduced.recorded) {
        let schema = &mut reduced.schema;
        let (name, columns) =
            (format!("{} recorded", schema[relation].name), schema[relation].columns.clone());
        let ty = schema.types.root(columns[period.from].ty);
        let all = schema.add_relation(name, columns);
        // Rows are coalesced apart from those that were recorded at other times, so it can be done
        // before they are chosen, where a stated row is still known to be one.
        schema.set_period(all, schema[relation].period);
        let concluded = reduced.dependencies.iter_mut().flat_map(|each| &mut each.conclusion);
        let atoms = concluded
            .filter_map(|each| if let Literal::Positive(atom) = each { Some(atom) } else { None });
        let heads = reduced.rules.iter_mut().map(|rule| &mut rule.head).chain(atoms);
        let filled = heads
            .map(|atom| &mut atom.relation)
            .chain(reduced.inputs.iter_mut().map(|input| &mut input.relation));
        filled.filter(|each| **each == relation).for_each(|each| *each = all);

        let (types, seen) = (&reduced.schema.types, Term::Constant(Value::Time(ty, as_of)));
        let ends = [variable(period.from), variable(period.to), seen.clone(), seen];
        let during = Intervals { types, ty, ends }.satisfy(Certainty::Possibly, Test::Concurrent);
        let now = types.calendar(ty).now().filter(|now| now.first_tick() < as_of.first_tick());
        let ever_since = now.map(|now| {
            let is_open =
                equal(types[ty].kind, variable(period.to), Term::Constant(Value::Time(ty, now)));
            vec![during[0].clone(), is_open]
        });
        let (head, variables) = general(program, relation);
        for tests in [during].into_iter().chain(ever_since) {
            let mut body = vec![Literal::Positive(Atom { relation: all, ..head.clone() })];
            body.extend(tests);
            reduced.rules.push(Rule::new(head.clone(), body, variables.clone(), period.origin));
        }
    }
    reduced
}

/// For each derived relation of intervals, a rule that gives all the rows that coalescing can, and
/// more: `p(x, f, t) :- p(x, f, _), p(x, _, t).`
pub(crate) fn coalescing_rules(program: &Program) -> impl Iterator<Item = Rule> {
    let is_derived = |relation| {
        program.rules.iter().any(|rule| rule.head.relation == relation && !rule.body.is_empty())
    };
    program.schema.relations().filter_map(move |(relation, _)| {
        let Period { from, to, origin } =
            program.schema.interval(relation).filter(|_| is_derived(relation))?;
        let (head, variables) = general(program, relation);
        let without = |column: usize| {
            let mut atom = head.clone();
            atom.arguments[column] = Term::Wildcard;
            Literal::Positive(atom)
        };
        Some(Rule::new(head.clone(), vec![without(to), without(from)], variables, origin))
    })
}

/// An atom of `relation` that has a variable for each column, and those variables.
fn general(program: &Program, relation: RelationId) -> (Atom, Vec<Variable>) {
    let columns = program.schema[relation].columns.iter().zip(program.schema.kinds(relation));
    let variables: Vec<_> =
        columns.map(|(column, kind)| Variable::named(&column.name, kind)).collect();
    (Atom { relation, arguments: (0..variables.len()).map(variable).collect() }, variables)
}

fn variable(index: usize) -> Term {
    Term::Variable(VariableId::new(index))
}

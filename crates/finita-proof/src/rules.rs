//! Small parts for the rules that this crate writes.

use std::collections::BTreeMap;

use finita_analysis::functional::add_variable;
use finita_ir::{
    Atom, Column, Function, Kind, Literal, Origin, Program, RelationId, Rule, Schema, Term, Types,
    Variable, VariableId,
};

/// Adds a relation whose name no user can write.
pub(crate) fn add_relation(
    schema: &mut Schema,
    word: &str,
    kinds: impl IntoIterator<Item = Kind>,
) -> RelationId {
    let type_of = |kind| match kind {
        Kind::Time(ty) => ty,
        _ => schema.types.iter().find(|it| it.1.kind == kind).expect("each value has a type").0,
    };
    let columns = Column::numbered(kinds.into_iter().map(type_of));
    schema.add_relation(format!("{word} {}", schema.relations().len()), columns)
}

/// An atom of a new relation, whose `arguments` have no wildcard and are over these `variables`.
pub(crate) fn add_atom(
    schema: &mut Schema,
    word: &str,
    arguments: Vec<Term>,
    variables: &[Variable],
) -> Atom {
    let kinds = arguments.iter().map(|term| term.kind(variables).expect("it is no wildcard"));
    Atom { relation: add_relation(schema, word, kinds), arguments }
}

/// `head :- body.` with the origin of `model`, and those of its variables that it uses.
pub(crate) fn like(model: &Rule, head: Atom, body: Vec<Literal>) -> Rule {
    let mut rule = Rule::new(head, body, Vec::new(), model.origin);
    rule.renumber_from(&model.variables);
    rule
}

/// `head(x, y) :- read(x, y).` for each of the relations that are `read` at once.
pub(crate) fn copy(schema: &Schema, head: RelationId, read: &[RelationId], origin: Origin) -> Rule {
    let variables = Vec::from_iter(schema.kinds(head).into_iter().map(Variable::anonymous));
    let atom =
        |relation| Atom { relation, arguments: terms((0..variables.len()).map(VariableId::new)) };
    let body = read.iter().map(|&relation| Literal::Positive(atom(relation))).collect();
    Rule::new(atom(head), body, variables.clone(), origin)
}

/// Whether `rule` numbers rows or rounds, and so gives other rows each time that it is applied.
pub(crate) fn counts(rule: &Rule) -> bool {
    rule.calls(|function| matches!(function, Function::Counter | Function::Round))
}

pub(crate) fn is_fact(rule: &Rule) -> bool {
    rule.body.is_empty() && !counts(rule)
}

/// Makes `p(1).` into `p_given(1).` and `p(x) :- p_given(x).` for each `wanted` relation, and
/// likewise its inputs. The result pairs the old relations with the new.
pub(crate) fn set_given_rows_apart(
    program: &mut Program,
    wanted: impl Fn(RelationId) -> bool,
) -> Vec<(RelationId, RelationId)> {
    let (Program { schema, rules, inputs, .. }, mut pairs) = (program, BTreeMap::new());
    let facts = rules.iter_mut().filter(|rule| is_fact(rule)).map(|it| &mut it.head.relation);
    for filled in
        facts.chain(inputs.iter_mut().map(|it| &mut it.relation)).filter(|it| wanted(**it))
    {
        let id = *filled;
        // An input's file goes by the first word of its relation's name.
        let add = || {
            schema.add_relation(format!("{} given", schema[id].name), schema[id].columns.clone())
        };
        *filled = *pairs.entry(id).or_insert_with(add);
    }
    rules.extend(
        pairs.iter().map(|(&relation, &given)| {
            copy(schema, relation, &[given], Origin { relation, rank: 0 })
        }),
    );
    pairs.into_iter().collect()
}

/// Gives the wildcards in the positive atoms of `rule` variables, since a premise is a whole row.
pub(crate) fn name_wildcards(rule: &mut Rule, schema: &Schema) {
    fn name(term: &mut Term, kind: Kind, types: &Types, rule: &mut Rule) {
        if *term == Term::Wildcard {
            *term = Term::Variable(add_variable(rule, kind));
        } else if let Term::Construct(id, arguments) = term {
            let fields = arguments.iter_mut().zip(&types[*id].fields);
            fields.for_each(|(term, field)| name(term, types[field.ty].kind, types, rule));
        }
    }
    let mut body = std::mem::take(&mut rule.body);
    for literal in &mut body {
        if let Literal::Positive(atom) = literal {
            let columns = atom.arguments.iter_mut().zip(schema.kinds(atom.relation));
            columns.for_each(|(term, kind)| name(term, kind, &schema.types, rule));
        }
    }
    rule.body = body;
}

pub(crate) fn terms(variables: impl IntoIterator<Item = VariableId>) -> Vec<Term> {
    variables.into_iter().map(Term::Variable).collect()
}

/// The variables of some `literals` of `rule`, ascending, without those local to an aggregate.
pub(crate) fn outer_variables<'a>(
    rule: &Rule,
    literals: impl IntoIterator<Item = &'a Literal>,
) -> Vec<VariableId> {
    let mut found = Vec::new();
    for literal in literals {
        if let Literal::Aggregate(aggregate) = literal {
            found.extend(rule.parameters(aggregate).into_iter().chain([aggregate.result]));
        } else {
            literal.for_each_variable(&mut |variable| found.push(variable));
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// The relations that `literal` negates or aggregates.
pub(crate) fn closed_reads(literal: &Literal) -> Vec<RelationId> {
    let mut found = Vec::new();
    if literal.positive().is_none() {
        literal.walk(&mut |each| {
            if let Literal::Positive(atom) | Literal::Negative(atom) = each {
                found.push(atom.relation);
            }
        });
    }
    found
}

/// Whether `literal` is an equation that tells a reader of `rule` nothing. It only passes a value on,
/// or is how the compiler solves an argument such as `t - 1` for its variable, or matches a time.
pub(crate) fn is_trivial(rule: &Rule, literal: &Literal) -> bool {
    let is_plain = |term: &Term| match (term, term.arguments()) {
        (
            Term::Call(Function::Add | Function::Subtract, ..),
            [Term::Variable(it), Term::Constant(_)],
        ) => rule.variables[it.index()].name.is_none(),
        _ => !term.has_call(),
    };
    let is_field =
        |term: &Term| matches!(term, Term::Call(Function::Time(it), ..) if it.field().is_some());
    literal
        .equation()
        .is_some_and(|sides| sides.into_iter().all(is_plain) || sides.into_iter().any(is_field))
}

/// Whether the compiler made the rule at `origin` for no clause.
pub(crate) fn is_unwritten(origin: Origin) -> bool {
    origin.rank == u32::MAX
}

//! Reduces data functions to relations with dependencies (Abiteboul and Hull, sections III.3 and V).
//!
//! Lowering has already put the rules in flat normal form, over the functions' tables.

use finita_analysis::functional::{add_variable, equal};
use finita_analysis::{Unknowns, selective_strata};
use finita_ir::{
    Aggregate, Aggregator, Atom, Channel, DataFunction, Delimited, FunctionalDependency, Kind,
    Literal, Output, Program, RelationId, Rule, Sink, Term, Variable, VariableId, Violation,
};
use rustc_hash::FxHashSet;

use crate::{Translation, compile_theories, reduce_recorded, translate};

/// The program that a run evaluates. It checks each dependency that is not `proved`, and
/// the coherence of each theory, of which none may be [refused](crate::Rejection).
///
/// That of a relation with unknown values is kept even so, since it equates them.
pub fn to_core(program: &Program, proved: &[FunctionalDependency]) -> Translation {
    if !program.recorded.is_empty() {
        return to_core(&reduce_recorded(program), proved);
    }
    let compiled = (!program.theories.is_empty()).then(|| compile_theories(program).program);
    let (outputs, program) = (&program.outputs, compiled.as_ref().unwrap_or(program));
    let unknowns = Unknowns::new(program);
    let is_closed = |key: &FunctionalDependency| !unknowns.is_open(key.relation);
    let mut reduced = reduce_functions(program);
    reduced.functional_dependencies.retain(|key| !is_closed(key) || !proved.contains(key));
    let stored: Vec<_> =
        reduced.functional_dependencies.iter().filter(|it| is_closed(it)).cloned().collect();
    // Where rows are dropped or coalesced, a key may have two values on the way to having one.
    let is_selective = selective_strata(program);
    let always_holds = |key: &FunctionalDependency| {
        !is_selective[key.relation.index()] && program.schema.interval(key.relation).is_none()
    };
    let keys: Vec<_> = program.keys().filter(is_closed).filter(always_holds).collect();
    for rule in reduced.rules.iter_mut().filter(|_| !keys.is_empty()) {
        share_lookups(rule, &keys);
    }
    // A relation that is asked for is kept whole, and not unfolded into its readers.
    let asked = reduced.outputs.len();
    reduced.outputs.extend(stored.iter().map(|key| Output::new(key.relation, Sink::Answer)));

    let mut translation = translate(&reduced);
    translation.program.outputs.drain(asked..asked + stored.len());
    translation.unanswerable.retain(|&each| outputs.iter().any(|it| it.relation == each));
    for output in &mut translation.program.outputs {
        if let Sink::Check(check) = &mut output.sink
            && let Violation::Key(key) = &check.violation
            && stored.contains(key)
        {
            check.violation = Violation::StoredKey(key.clone());
        }
    }
    translation.program.functions.clone_from(&program.functions);
    translation
}

/// Looks each value up once: `f(x, a), f(x, b), b != x` becomes `f(x, a), a != x`.
///
/// The two differ only once a key has two values, and so both find the first such key.
fn share_lookups(rule: &mut Rule, keys: &[FunctionalDependency]) {
    let repeats = |first: &Literal, second: &Literal| {
        let (first, second) = (first.positive()?, second.positive()?);
        let mut keys =
            keys.iter().filter(|key| [first.relation, second.relation] == [key.relation; 2]);
        keys.find_map(|key| {
            let agree = |&at: &usize| {
                first.arguments[at] == second.arguments[at] && !first.arguments[at].has_wildcard()
            };
            let is_whole =
                key.left.len() + 1 == first.arguments.len() && !key.left.contains(&key.right);
            let values = [first, second].map(|atom| atom.arguments[key.right].variable());
            values[0].zip(values[1]).filter(|_| is_whole && key.left.iter().all(agree))
        })
    };
    let length = rule.body.len();
    while let Some((at, (kept, dropped))) = (1..rule.body.len()).find_map(|at| {
        Some((at, rule.body[..at].iter().find_map(|first| repeats(first, &rule.body[at]))?))
    }) {
        rule.body.remove(at);
        rule.substitute(&mut |variable| (variable == dropped).then_some(Term::Variable(kept)));
    }
    if rule.body.len() < length {
        rule.renumber();
    }
}

/// `program` with a relation for each function, and an `.fd` for each that is single-valued.
pub fn reduce_functions(program: &Program) -> Program {
    let (mut reduced, mut seen) = (program.clone(), FxHashSet::default());
    let is_new =
        |key: &FunctionalDependency| seen.insert((key.relation, key.left.clone(), key.right));
    reduced.functional_dependencies = program.keys().filter(is_new).collect();
    reduced.functions.clear();
    reduced
}

/// The uniform normal form: all rules of a derived function have the same variables as arguments,
/// and share no other.
///
/// `f(0) = y :- p(y).` and `f(x) = y :- q(x, y).` become `f(x1) = y_1 :- p(y_1), x1 = 0.` and
/// `f(x1) = y_2 :- q(x1, y_2).`
pub fn uniform(program: &Program) -> Program {
    let mut uniform = program.clone();
    for function in program.functions.iter().filter(|function| !function.is_set_valued) {
        let is_own = |rule: &Rule| rule.head.relation == function.relation;
        if !program.rules.iter().any(|rule| is_own(rule) && !rule.body.is_empty()) {
            continue;
        }
        let kinds = program.schema.kinds(function.relation);
        for (rule, number) in uniform.rules.iter_mut().filter(|rule| is_own(rule)).zip(1..) {
            let mut rank = 0;
            for variable in &mut rule.variables {
                rank += usize::from(variable.name.is_none());
                let stem = variable.name.take().unwrap_or_else(|| format!("v{rank}"));
                variable.name = Some(format!("{stem}_{number}"));
            }
            (0..kinds.len() - 1).for_each(|column| name_argument(rule, column, kinds[column]));
        }
    }
    uniform
}

/// Makes the head's argument in `column` a variable of its own, named after the column.
fn name_argument(rule: &mut Rule, column: usize, kind: Kind) {
    let (earlier, term) = (&rule.head.arguments[..column], rule.head.arguments[column].clone());
    let variable = term.variable().filter(|_| !earlier.contains(&term)).unwrap_or_else(|| {
        let variable = add_variable(rule, kind);
        rule.body.push(equal(kind, Term::Variable(variable), term));
        variable
    });
    rule.head.arguments[column] = Term::Variable(variable);
    rule.variables[variable.index()].name = Some(format!("x{}", column + 1));
}

/// `program` with the files of each set-valued function holding a whole set in each row.
///
/// `.output s` becomes an output of `s_sets(x, v) :- s(x, _), v = set m : { s(x, m) }.`, and
/// `.input s` an input of `s_file`, with `s(x, m) :- s_file(x, v), m in v.`
pub fn with_set_files(program: &Program) -> Program {
    let mut result = program.clone();
    for function in program.functions.iter().filter(|function| function.is_set_valued) {
        let (table, name) = (function.relation, &program.schema[function.relation].name);
        if program.inputs.iter().any(|input| input.relation == table) {
            let file = add_nested(&mut result, function, true);
            for input in result.inputs.iter_mut().filter(|input| input.relation == table) {
                input.relation = file;
                name_file(&mut input.source, name, true);
            }
        }
        let is_written =
            |output: &Output| output.relation == table && matches!(output.sink, Sink::Rows(_));
        if program.outputs.iter().any(is_written) {
            let sets = add_nested(&mut result, function, false);
            for output in result.outputs.iter_mut().filter(|output| is_written(output)) {
                output.relation = sets;
                if let Sink::Rows(format) = &mut output.sink {
                    name_file(format, name, false);
                }
            }
        }
    }
    result
}

pub(crate) fn name_file(format: &mut Delimited, name: &str, is_input: bool) {
    if format.channel == Channel::DefaultFile && format.encoding.source().is_none() {
        format.channel = Channel::File(format!("{name}.{}", format.extension(is_input)));
    }
}

/// Adds a relation with a set in each row, and the rule that reads it or else the one that fills it.
fn add_nested(program: &mut Program, function: &DataFunction, is_read: bool) -> RelationId {
    let (table, schema) = (function.relation, &mut program.schema);
    let (kinds, mut columns) = (schema.kinds(table), schema[table].columns.clone());
    let last = columns.len() - 1;
    let named =
        columns.iter().zip(&kinds).map(|(column, &kind)| Variable::named(&column.name, kind));
    let variables = named.chain([Variable::anonymous(Kind::Term)]).collect();
    columns[last].ty = schema.types.set_of(columns[last].ty);
    let name = format!("{} {}", schema[table].name, if is_read { "file" } else { "sets" });
    let nested = schema.add_relation(name, columns);

    let [member, set] = [last, last + 1].map(|index| Term::Variable(VariableId::new(index)));
    let atom = |relation, value: &Term| {
        let arguments = (0..last).map(VariableId::new).map(Term::Variable).chain([value.clone()]);
        Atom { relation, arguments: arguments.collect() }
    };
    let (members, whole) = (atom(table, &member), atom(nested, &set));
    let (head, body) = if is_read {
        let each = Literal::Member { negated: false, kind: kinds[last], member, set };
        (members, vec![Literal::Positive(whole), each])
    } else {
        let (result, body) = (VariableId::new(last + 1), vec![Literal::Positive(members)]);
        let all = Aggregate { result, aggregator: Aggregator::Set, value: Some(member), body };
        (whole, vec![Literal::Positive(atom(table, &Term::Wildcard)), Literal::Aggregate(all)])
    };
    program.rules.push(Rule::new(head, body, variables, function.origin));
    nested
}

//! Rules for the values that a theory's variables range over.
//!
//! They are those that the program's text and its input have, and those of the relations that the
//! theory reads, inside terms too. A query adds none, so that it cannot change its own answer.

use finita_analysis::Unknowns;
use finita_ir::{
    Atom, Column, Formula, Kind, Literal, Origin, Program, RelationId, Rule, Schema, Shape, Sink,
    Term, Theory, TypeId, Types, Variable, VariableId,
};
use indexmap::IndexSet;

use super::guards::is_ground;
use super::unknown::Uncertain;
use crate::functions::name_file;

/// The domains that the rules of one theory read.
pub(super) struct Request {
    origin: Origin,
    /// The other relations that its formulas read.
    read: IndexSet<RelationId>,
    domains: Vec<(TypeId, RelationId)>,
}

impl Request {
    pub(super) fn new(
        theory: &Theory,
        uncertain: &Uncertain,
        domains: Vec<(TypeId, RelationId)>,
    ) -> Self {
        let mut read = IndexSet::new();
        for axiom in &theory.axioms {
            axiom.formula.for_each_atom(&mut |atom, _| {
                read.extend([atom.relation].iter().chain(uncertain.0.get(&atom.relation)));
            });
        }
        read.retain(|relation| !theory.relations.contains(relation));
        Request { origin: theory.origin, read, domains }
    }
}

/// The relation for the domain of `ty`, which is added to `domains` if it is new.
pub(super) fn relation(
    schema: &mut Schema,
    domains: &mut Vec<(TypeId, RelationId)>,
    origin: Origin,
    ty: TypeId,
) -> RelationId {
    domains.iter().find(|domain| domain.0 == ty).map(|domain| domain.1).unwrap_or_else(|| {
        let word = schema.types[ty].name.replace('{', "set ").replace('}', "");
        let name = format!("{} any {word}", schema[origin.relation].name);
        domains.push((ty, schema.add_relation(name, vec![Column::new("x", ty)])));
        domains[domains.len() - 1].1
    })
}

/// Adds the rules for the domains to `program`, which was `written` before its theories compiled.
pub(super) fn fill(program: &mut Program, written: &Program, mut requests: Vec<Request>) {
    requests.retain(|request| !request.domains.is_empty());
    let Some(first) = requests.first() else { return };
    let is_derived = derived(written);
    let constants = constants(written, &is_derived);
    let mut stored: IndexSet<_> = written.schema.relations().map(|(id, _)| id).collect();
    stored.retain(|relation| !is_derived[relation.index()]);
    stored.extend(set_inputs_apart(program, written, &is_derived, first.origin));
    // What views make of a relation has no values but its sources', and ones that are not known.
    let unknowns = (!program.dependencies.is_empty()).then(|| Unknowns::new(program));
    let is_closed =
        |relation: &&RelationId| unknowns.as_ref().is_none_or(|it| !it.is_open(**relation));

    for Request { origin, read, mut domains } in requests {
        for holder in holders(&program.schema.types, &domains) {
            relation(&mut program.schema, &mut domains, origin, holder);
        }
        let mut feeder =
            Feeder { schema: &program.schema, domains: &domains, origin, rules: Vec::new() };
        let sources: IndexSet<_> = stored.iter().chain(read.iter().filter(is_closed)).collect();
        sources.into_iter().for_each(|&relation| feeder.columns(relation));
        domains.iter().for_each(|&(ty, relation)| feeder.insides(ty, relation));
        constants.iter().for_each(|(ty, term)| feeder.feed(*ty, term, &[], &[]));
        let Feeder { mut rules, .. } = feeder;
        program.rules.append(&mut rules);
    }
}

fn derived(program: &Program) -> Vec<bool> {
    let mut is_derived = vec![false; program.schema.relations().len()];
    let heads = program.rules.iter().filter(|rule| !rule.body.is_empty()).map(|rule| &rule.head);
    let atoms = heads.chain(program.dependencies.iter().flat_map(|each| each.atoms()));
    let defined = program.theories.iter().flat_map(|theory| theory.relations.iter().copied());
    let asked = program.outputs.iter().filter(|it| it.sink == Sink::Answer).map(|it| it.relation);
    let queries = asked.filter(|&relation| program.schema[relation].name.contains(' '));
    let all = atoms.map(|atom| atom.relation).chain(defined).chain(queries);
    all.for_each(|relation| is_derived[relation.index()] = true);
    is_derived
}

/// Loads the input of each derived relation into one of its own, which depends on no theory.
fn set_inputs_apart(
    program: &mut Program,
    written: &Program,
    is_derived: &[bool],
    origin: Origin,
) -> Vec<RelationId> {
    let mut apart = indexmap::IndexMap::new();
    let is_defined = |relation| written.theories.iter().any(|it| it.relations.contains(&relation));
    let Program { inputs, schema, rules, .. } = program;
    for input in
        inputs.iter_mut().filter(|it| is_derived[it.relation.index()] && !is_defined(it.relation))
    {
        let (relation, own) = (input.relation, schema[input.relation].clone());
        name_file(&mut input.source, &own.name, true);
        input.relation = *apart.entry(relation).or_insert_with(|| {
            let variables =
                own.columns.iter().map(|it| Variable::named(&it.name, schema.types[it.ty].kind));
            let variables: Vec<_> = variables.collect();
            let arguments: Vec<_> =
                (0..variables.len()).map(VariableId::new).map(Term::Variable).collect();
            let loaded = schema.add_relation(format!("{} input", own.name), own.columns);
            let body =
                vec![Literal::Positive(Atom { relation: loaded, arguments: arguments.clone() })];
            rules.push(Rule::new(Atom { relation, arguments }, body, variables, origin));
            loaded
        });
    }
    apart.into_values().collect()
}

/// The types of the terms and sets that can hold a value of one of the `domains`.
fn holders(types: &Types, domains: &[(TypeId, RelationId)]) -> Vec<TypeId> {
    let mut wanted: IndexSet<_> = domains.iter().map(|domain| domain.0).collect();
    let fields = types
        .constructors()
        .flat_map(|(_, it)| it.fields.iter().map(|field| (it.result, field.ty)));
    let members = types.iter().filter_map(|(id, _)| Some((types.root(id), types.member(id)?)));
    let insides: Vec<_> = fields.chain(members).collect();
    while let Some(&(holder, _)) = insides.iter().find(|(holder, inner)| {
        !wanted.contains(holder) && wanted.iter().any(|&ty| types.is_within(*inner, ty))
    }) {
        wanted.insert(holder);
    }
    wanted.into_iter().collect()
}

struct Feeder<'a> {
    schema: &'a Schema,
    domains: &'a [(TypeId, RelationId)],
    origin: Origin,
    rules: Vec<Rule>,
}

const VALUE: Term = Term::Variable(VariableId::new(0));

impl Feeder<'_> {
    /// `any(x) :- relation(_, x).`
    fn columns(&mut self, relation: RelationId) {
        let columns = &self.schema[relation].columns;
        for (at, column) in columns.iter().enumerate() {
            let row = Literal::Positive(Atom { relation, arguments: only(at, columns) });
            self.feed(column.ty, &VALUE, &[row], &[column.ty]);
        }
    }

    /// `any(x) :- holders($Branch(_, x)).` and `any(x) :- holders(s), x in s.`
    fn insides(&mut self, ty: TypeId, relation: RelationId) {
        let (types, holds) = (&self.schema.types, |term| {
            Literal::Positive(Atom { relation, arguments: vec![term] })
        });
        for (id, constructor) in types.constructors().filter(|(_, each)| each.result == ty) {
            for (at, field) in constructor.fields.iter().enumerate() {
                let term = Term::Construct(id, only(at, &constructor.fields));
                self.feed(field.ty, &VALUE, &[holds(term)], &[field.ty]);
            }
        }
        if let Shape::Set(member) = types[ty].shape {
            let (set, kind) = (Term::Variable(VariableId::new(1)), types[member].kind);
            let each = Literal::Member { negated: false, kind, member: VALUE, set: set.clone() };
            self.feed(member, &VALUE, &[holds(set), each], &[member, ty]);
        }
    }

    /// Puts `value`, which is of type `ty`, in each domain that it belongs to.
    fn feed(&mut self, ty: TypeId, value: &Term, body: &[Literal], variables: &[TypeId]) {
        let types = &self.schema.types;
        let named = || {
            variables
                .iter()
                .zip(["x", "s"])
                .map(|(&it, name)| Variable::named(name, types[it].kind))
        };
        for &(_, relation) in self.domains.iter().filter(|domain| types.is_within(ty, domain.0)) {
            let head = Atom { relation, arguments: vec![value.clone()] };
            self.rules.push(Rule::new(head, body.to_vec(), named().collect(), self.origin));
        }
    }
}

fn only(at: usize, columns: &[Column]) -> Vec<Term> {
    (0..columns.len()).map(|each| if each == at { VALUE } else { Term::Wildcard }).collect()
}

/// The constants outside the facts of base relations, each with the type of its place.
fn constants(program: &Program, is_derived: &[bool]) -> IndexSet<(TypeId, Term)> {
    let mut finder = Finder { schema: &program.schema, found: IndexSet::new() };
    let mut is_query = vec![false; is_derived.len()];
    for output in program.outputs.iter().filter(|output| output.sink == Sink::Answer) {
        is_query[output.relation.index()] = program.schema[output.relation].name.contains(' ');
    }
    let is_listed =
        |it: &&Rule| is_derived[it.head.relation.index()] && !is_query[it.head.relation.index()];
    for rule in program.rules.iter().filter(is_listed).chain(&program.unknown_rows) {
        finder.atom(&rule.head);
        rule.for_each_literal(&mut |literal| finder.literal(literal));
    }
    let literals =
        program.dependencies.iter().flat_map(|it| it.premise.iter().chain(&it.conclusion));
    literals.for_each(|literal| literal.walk(&mut |literal| finder.literal(literal)));
    for axiom in program.theories.iter().flat_map(|theory| &theory.axioms) {
        axiom.formula.for_each_atom(&mut |atom, _| finder.atom(atom));
        axiom.formula.walk(&mut |part| {
            let Formula::Test(test) = part else { return };
            finder.literal(test);
            for [side, other] in test.equation().into_iter().flat_map(|[a, b]| [[a, b], [b, a]]) {
                side.variable().inspect(|it| finder.term(other, Some(axiom.types[it.index()])));
            }
        });
    }
    finder.found
}

struct Finder<'a> {
    schema: &'a Schema,
    found: IndexSet<(TypeId, Term)>,
}

impl Finder<'_> {
    fn literal(&mut self, literal: &Literal) {
        if let Literal::Positive(atom) | Literal::Negative(atom) = literal {
            self.atom(atom);
        } else {
            literal.for_each_term(&mut |term| self.term(term, None));
        }
    }

    fn atom(&mut self, atom: &Atom) {
        let columns = atom.arguments.iter().zip(&self.schema[atom.relation].columns);
        columns.for_each(|(term, column)| self.term(term, Some(column.ty)));
    }

    fn term(&mut self, term: &Term, place: Option<TypeId>) {
        let types = &self.schema.types;
        let constructor = if let Term::Construct(id, _) = term { Some(&types[*id]) } else { None };
        if !is_ground(term) {
            let field = |at: usize| Some(constructor?.fields[at].ty);
            return term
                .arguments()
                .iter()
                .enumerate()
                .for_each(|(at, it)| self.term(it, field(at)));
        }
        let kind = term.kind(&[]).filter(|&kind| kind != Kind::Term);
        let primitive = || types.iter().find(|(_, ty)| Some(ty.kind) == kind).map(|(id, _)| id);
        match (place.or(constructor.map(|it| it.result)).or_else(primitive), term) {
            (Some(ty), _) => _ = self.found.insert((ty, term.clone())),
            (None, Term::Constant(finita_ir::Value::Set(members))) => {
                members.iter().for_each(|member| self.term(&Term::Constant(member.clone()), None));
            }
            (None, _) => {}
        }
    }
}

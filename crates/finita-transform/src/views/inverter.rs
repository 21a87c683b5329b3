//! Inverts views and tuple-generating dependencies.
//!
//! A column that may hold an unknown value needs a wider type: a *wrapper*, whose first branch holds
//! a known value and whose others are Skolem functions. A relation with such a column gets a *twin*
//! that has the wider columns. The rules run on the twins, and the relation itself keeps the rows
//! that are stored in it and receives those of its twin that are wholly known.

use finita_analysis::{ColumnRef, Unknowns, frontiers};
use finita_ir::{
    Atom, Column, ConstructorId, Dependency, Kind, Literal, Origin, Program, RelationId, Rule,
    Shape, Term, TypeId, Variable, VariableId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::simplify::Purpose;

/// The inverse of a program, and what it was made from.
pub(super) struct Inverse<'a> {
    pub(super) source: &'a Program,
    pub(super) unknowns: &'a Unknowns,
    pub(super) program: Program,
    /// For each relation of the source, its twin or else itself.
    pub(super) twins: Vec<RelationId>,
    /// By the root of the type that each widens.
    wrappers: FxHashMap<TypeId, Wrapper>,
    /// For each Skolem function, a relation of the source that gets its values.
    pub(super) homes: FxHashMap<ConstructorId, RelationId>,
    /// Whether some Skolem function is applied to values that may be unknown.
    pub(super) nests: bool,
    /// Whether the rules for equality compare terms by `ord`.
    pub(super) orders_terms: bool,
    /// The names of all types, constructors and relations.
    names: FxHashSet<String>,
    /// For each stem of a name, the last number that was put after it.
    numbers: FxHashMap<String, usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Wrapper {
    pub(super) ty: TypeId,
    pub(super) known: ConstructorId,
}

/// The inverse of `source`, in which the `wanted` relations get their certain rows.
pub(super) fn invert<'a>(
    source: &'a Program,
    unknowns: &'a Unknowns,
    wanted: &[RelationId],
    purpose: Purpose,
) -> Inverse<'a> {
    let mut inverse = Inverse::new(source, unknowns);
    inverse.add_twins();
    source.dependencies.iter().for_each(|dependency| inverse.invert(dependency));
    for rule in &source.rules {
        let lifted = if rule.body.is_empty() { rule.clone() } else { inverse.lift_rule(rule) };
        inverse.program.rules.push(lifted);
    }
    inverse.add_bridges(wanted);
    inverse.add_equalities(purpose);
    inverse
}

impl<'a> Inverse<'a> {
    fn new(source: &'a Program, unknowns: &'a Unknowns) -> Self {
        let (mut program, schema) = (Program::default(), &source.schema);
        program.schema = schema.clone();
        (program.inputs, program.outputs) = (source.inputs.clone(), source.outputs.clone());
        program.infinite = source.infinite.clone();
        program.constraints = source.constraints.clone();
        let types = schema.types.iter().map(|(_, ty)| &ty.name);
        let branches = schema.types.constructors().filter_map(|(_, each)| each.name.as_ref());
        let relations = schema.relations().map(|(_, relation)| &relation.name);
        Inverse {
            source,
            unknowns,
            program,
            twins: schema.relations().map(|(id, _)| id).collect(),
            wrappers: FxHashMap::default(),
            homes: FxHashMap::default(),
            nests: false,
            orders_terms: false,
            names: types.chain(branches).chain(relations).cloned().collect(),
            numbers: FxHashMap::default(),
        }
    }

    pub(super) fn relations(&self) -> usize {
        self.program.schema.relations().len()
    }

    pub(super) fn is_wrapper(&self, ty: TypeId) -> bool {
        ty.index() >= self.source.schema.types.iter().len()
    }

    /// The wrapper that the twin has for a column of the source, unless the two have the same type.
    pub(super) fn wrapper(&self, column: ColumnRef) -> Option<Wrapper> {
        let schema = &self.source.schema;
        let is_wide = self.twins[column.relation.index()] != column.relation
            && self.unknowns.may_hold(column);
        let ty = schema[column.relation].columns[column.index].ty;
        is_wide.then(|| self.wrappers[&schema.types.root(ty)])
    }

    /// The type that the twin has for a column of the source.
    pub(super) fn wide_type(&self, ColumnRef { relation, index }: ColumnRef) -> TypeId {
        self.program.schema[self.twins[relation.index()]].columns[index].ty
    }

    pub(super) fn add_relation(&mut self, stem: String, types: Vec<TypeId>) -> RelationId {
        let name = self.fresh(stem);
        self.program.schema.add_relation(name, Column::numbered(types))
    }

    /// A variable for each column of `relation`, and an atom that has them.
    pub(super) fn general_atom(&self, relation: RelationId) -> (Atom, Vec<Variable>) {
        let schema = &self.program.schema;
        let named = |column: &Column| Variable::named(&column.name, schema.types[column.ty].kind);
        let variables: Vec<_> = schema[relation].columns.iter().map(named).collect();
        (Atom { relation, arguments: (0..variables.len()).map(variable).collect() }, variables)
    }

    /// A relation that nothing reads needs no twin: its rules can ask for known values at once.
    fn add_twins(&mut self) {
        let source = self.source;
        let mut is_read = vec![false; self.twins.len()];
        let dependencies = source.dependencies.iter();
        let literals = dependencies.flat_map(|each| each.premise.iter().chain(&each.conclusion));
        for literal in literals.chain(source.rules.iter().flat_map(|rule| &rule.body)) {
            literal.positive().iter().for_each(|atom| is_read[atom.relation.index()] = true);
        }
        source.functional_dependencies.iter().for_each(|key| is_read[key.relation.index()] = true);

        for (relation, plain) in source.schema.relations().filter(|(id, _)| is_read[id.index()]) {
            let mut columns = plain.columns.clone();
            for (index, column) in columns.iter_mut().enumerate() {
                if self.unknowns.may_hold(ColumnRef { relation, index }) {
                    column.ty = self.widen(source.schema.types.root(column.ty)).ty;
                }
            }
            if columns != plain.columns {
                let name = self.fresh(format!("{} open", plain.name));
                let is_known = |column: usize| columns[column] == plain.columns[column];
                let period = plain.period.filter(|each| is_known(each.from) && is_known(each.to));
                self.twins[relation.index()] = self.program.schema.add_relation(name, columns);
                self.program.schema.set_period(self.twins[relation.index()], period);
            }
        }
    }

    fn widen(&mut self, root: TypeId) -> Wrapper {
        if let Some(&wrapper) = self.wrappers.get(&root) {
            return wrapper;
        }
        let stem = &self.source.schema.types[root].name;
        let [name, known] = ["Maybe", "known"].map(|word| self.fresh(format!("{word}_{stem}")));
        let types = &mut self.program.schema.types;
        let ty = types.add(name, Kind::Term, Shape::Algebraic(Vec::new()));
        let known = types.add_branch(known, ty, vec![Column::new("value", root)]);
        *self.wrappers.entry(root).or_insert(Wrapper { ty, known })
    }

    /// Adds a rule for each atom of the conclusion.
    fn invert(&mut self, dependency: &Dependency) {
        if dependency.atoms().next().is_none() {
            return;
        }
        let results = dependency.atoms().flat_map(|atom| &atom.arguments);
        let mut lifted = self.lift(&dependency.premise, results, &dependency.variables);
        let subject = match dependency.premise.iter().find_map(Literal::positive) {
            Some(atom) => atom.relation,
            None => dependency.origin.relation,
        };
        let mut skolems = vec![None; dependency.variables.len()];
        for (existential, frontier) in frontiers(dependency) {
            let field = |&(term, column): &(&Term, ColumnRef)| {
                let plain = self.source.schema[column.relation].columns[column.index].ty;
                if lifted.is_unknown(term) { self.wide_type(column) } else { plain }
            };
            let mut fields = Column::numbered(frontier.iter().map(field));
            let name = |(term, _): &(&Term, _)| {
                dependency.variables[term.variable()?.index()].name.clone()
            };
            if let Some(names) = frontier.iter().map(name).collect::<Option<Vec<_>>>() {
                fields.iter_mut().zip(names).for_each(|(field, name)| field.name = name);
            }
            self.nests |= frontier.iter().any(|(term, _)| lifted.is_unknown(term));
            let mut places = dependency.atoms().filter_map(|atom| {
                let index =
                    atom.arguments.iter().position(|each| each.variable() == Some(existential));
                Some(ColumnRef { relation: atom.relation, index: index? })
            });
            let place = places.next().expect("an existential variable is in some atom");
            let own = &self.source.schema[place.relation].columns[place.index].name;
            let own = dependency.variables[existential.index()].name.as_ref().unwrap_or(own);
            let name = self.fresh(format!("{}_{own}", self.source.schema[subject].name));
            let result = self.wide_type(place);
            let function = self.program.schema.types.add_branch(name, result, fields);
            self.homes.insert(function, place.relation);
            let arguments = frontier.iter().map(|(term, _)| (*term).clone()).collect();
            skolems[existential.index()] = Some(Term::Construct(function, arguments));
            lifted.carried[existential.index()] = vec![place];
        }
        for atom in dependency.atoms() {
            let mut head = self.lift_atom(atom, &lifted);
            let mut skolem = |variable: VariableId| skolems[variable.index()].clone();
            head.arguments.iter_mut().for_each(|term| term.substitute(&mut skolem));
            self.program.rules.push(lifted.rule(head, dependency.origin));
        }
    }

    /// `p_open($known(x)) :- p(x).` for stored rows, and the converse for a `wanted` relation.
    fn add_bridges(&mut self, wanted: &[RelationId]) {
        let source = self.source;
        let facts = source.rules.iter().filter(|rule| rule.body.is_empty());
        let stored = facts.map(|fact| fact.head.relation);
        let stored = stored.chain(source.inputs.iter().map(|input| input.relation));
        let bridges =
            stored.map(|each| (each, true)).chain(wanted.iter().map(|&each| (each, false)));
        let mut seen = FxHashSet::default();
        for (relation, is_stored) in bridges {
            if self.twins[relation.index()] == relation || !seen.insert((relation, is_stored)) {
                continue;
            }
            let (plain, variables) = self.general_atom(relation);
            let wide = self.lift_atom(&plain, &self.lift(&[], [].iter(), &variables));
            let (head, body) = if is_stored { (wide, plain) } else { (plain, wide) };
            let body = vec![Literal::Positive(body)];
            self.program.rules.push(Rule::new(head, body, variables, unwritten(relation)));
        }
    }

    /// `stem`, with a number after it if that is taken.
    fn fresh(&mut self, stem: String) -> String {
        let mut name = stem.clone();
        while !self.names.insert(name.clone()) {
            let number = self.numbers.entry(stem.clone()).or_insert(1);
            *number += 1;
            name = format!("{stem}_{number}");
        }
        name
    }
}

pub(super) fn variable(index: usize) -> Term {
    Term::Variable(VariableId::new(index))
}

/// The origin of a rule for `relation` that stands for no clause.
pub(super) fn unwritten(relation: RelationId) -> Origin {
    Origin { relation, rank: u32::MAX }
}

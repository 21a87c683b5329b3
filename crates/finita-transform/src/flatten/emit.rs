//! Writes the rules of the flat relations that the wanted ones read.

use finita_ir::{
    Atom, Column, Literal, Program, RelationId, Rule, Schema, Term, TypeId, Variable, VariableId,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::differences::take_apart;
use super::search::{FlatId, Instance, Search, aggregated_relations, is_whole};
use super::shape::{Shape, Shapes};

pub(super) fn emit(search: &Search, wanted: Vec<FlatId>) -> Program {
    let source = search.program;
    let mut program = Program::default();
    (program.inputs, program.outputs) = (source.inputs.clone(), source.outputs.clone());
    (program.infinite, program.constraints) = (source.infinite.clone(), source.constraints.clone());
    program.merging = source.merging.clone();
    let mut emitter = Emitter {
        search,
        schema: source.schema.clone(),
        ids: vec![None; search.flats.len()],
        numbers: FxHashMap::default(),
        order: Vec::new(),
    };
    wanted.into_iter().for_each(|flat| _ = emitter.relation(flat));
    let (mut next, mut seen) = (0, FxHashSet::default());
    while let Some(&flat) = emitter.order.get(next) {
        next += 1;
        let ((relation, _), instances) = search.flats.get_index(flat).expect("it is an index");
        program
            .rules
            .extend(search.facts[relation.index()].iter().map(|&at| source.rules[at].clone()));
        let mut instances = Vec::from_iter(instances);
        // Several goals may have led to the same instance.
        seen.clear();
        instances.retain(|instance| seen.insert(*instance));
        instances.sort_by_key(|instance| instance.rule);
        let rules = instances.into_iter().map(|instance| emitter.rule(instance, flat));
        program.rules.extend(rules.flat_map(|rule| take_apart(rule, &search.shapes)));
    }
    program.schema = emitter.schema;
    program
}

struct Emitter<'a> {
    search: &'a Search<'a>,
    schema: Schema,
    /// The relation that each flat one has become.
    ids: Vec<Option<RelationId>>,
    /// How many flat relations have been made of each original.
    numbers: FxHashMap<RelationId, usize>,
    /// The flat relations that are read, in the order found.
    order: Vec<FlatId>,
}

impl Emitter<'_> {
    fn relation(&mut self, flat: FlatId) -> RelationId {
        if let Some(id) = self.ids[flat] {
            return id;
        }
        let ((relation, pattern), _) = self.search.flats.get_index(flat).expect("it is an index");
        let mut id = *relation;
        if !is_whole(pattern) {
            let (original, mut types) = (&self.search.program.schema[id], Vec::new());
            for (&shape, column) in pattern.iter().zip(&original.columns) {
                leaf_types(&self.search.shapes, shape, column.ty, &mut types);
            }
            let number = self.numbers.entry(id).or_default();
            *number += 1;
            id = self
                .schema
                .add_relation(format!("{} {number}", original.name), Column::numbered(types));
        }
        self.order.push(flat);
        *self.ids[flat].insert(id)
    }

    fn rule(&mut self, instance: &Instance, head: FlatId) -> Rule {
        let search = self.search;
        let mut rule = search.rules[instance.rule].rule.clone().into_owned();
        let values: Vec<_> = (instance.variables.iter().enumerate())
            .map(|(index, &shape)| {
                let name =
                    search.shapes.parts(shape).map(|_| rule.variables[index].name.clone())?;
                Some(spell(&search.shapes, shape, &name, &mut rule.variables))
            })
            .collect();
        rule.substitute(&mut |variable| values[variable.index()].clone());
        self.split(&mut rule.head, head);
        let mut reads = instance.reads.iter();
        rule.body.retain_mut(|literal| {
            for relation in aggregated_relations(literal) {
                self.relation(search.itself(relation));
            }
            let flat = reads.next().copied().flatten().map(|flat| flat as FlatId);
            let (Literal::Positive(atom) | Literal::Negative(atom), Some(flat)) =
                (&mut *literal, flat)
            else {
                return true;
            };
            // Only a negated atom can read an empty relation, and then it holds.
            let is_needed = search.has_rows(flat)
                || is_whole(&search.flats.get_index(flat).expect("it is an index").0.1);
            if is_needed {
                self.split(atom, flat);
            }
            is_needed
        });
        rule.renumber();
        rule
    }

    /// Makes `atom` an atom of `flat`, whose pattern it has.
    fn split(&mut self, atom: &mut Atom, flat: FlatId) {
        let ((_, pattern), _) = self.search.flats.get_index(flat).expect("it is an index");
        atom.relation = self.relation(flat);
        for (term, &shape) in std::mem::take(&mut atom.arguments).into_iter().zip(pattern) {
            leaves(&self.search.shapes, term, shape, &mut atom.arguments);
        }
    }
}

/// A term of `shape`, with a new variable for each leaf. An only child keeps its parent's `name`.
fn spell(
    shapes: &Shapes,
    shape: Shape,
    name: &Option<String>,
    variables: &mut Vec<Variable>,
) -> Term {
    let (id, fields) = shapes.parts(shape).expect("a leaf is spelled by its parent");
    let argument = |(&shape, field): (&Shape, &Column)| match shape {
        Shape::IGNORED => Term::Wildcard,
        Shape::LEAF => {
            let mut variable = Variable::anonymous(shapes.types[field.ty].kind);
            variable.name = if fields.len() == 1 { name.clone() } else { Some(field.name.clone()) };
            variables.push(variable);
            Term::Variable(VariableId::new(variables.len() - 1))
        }
        _ => spell(shapes, shape, name, variables),
    };
    Term::Construct(*id, fields.iter().zip(&shapes.types[*id].fields).map(argument).collect())
}

/// Adds the parts of `term` that stand at the leaves of `shape`.
fn leaves(shapes: &Shapes, term: Term, shape: Shape, found: &mut Vec<Term>) {
    if let Some((_, fields)) = shapes.parts(shape) {
        let Term::Construct(_, arguments) = term else {
            unreachable!("a term is spelled out to its shape")
        };
        arguments
            .into_iter()
            .zip(fields)
            .for_each(|(term, &shape)| leaves(shapes, term, shape, found));
    } else if shape != Shape::IGNORED {
        found.push(term);
    }
}

fn leaf_types(shapes: &Shapes, shape: Shape, ty: TypeId, found: &mut Vec<TypeId>) {
    if let Some((id, fields)) = shapes.parts(shape) {
        for (&shape, field) in fields.iter().zip(&shapes.types[*id].fields) {
            leaf_types(shapes, shape, field.ty, found);
        }
    } else if shape != Shape::IGNORED {
        found.push(ty);
    }
}

//! Infers what a program does not declare: its queries' columns and, in a script, everything.

use std::sync::Arc;

use finita_ir::{self as ir, Column, ConstructorId, Kind, TypeId};
use finita_syntax::NESTING_LIMIT;
use rustc_hash::FxHashMap;

use crate::flatten::flatten;
use crate::surface::Form;
use crate::typing::{Shape, TypeVar, Typer, Undeclared, Unifier, Usage};
use crate::{Clause, Declared, Entity, Place, Scope, Sorts};

/// Extends `declared` by what the [undeclared clauses](crate::Outline::undeclared_clauses) use.
///
/// It finds no mistakes: where uses conflict the first wins, and [`lower`](crate::lower) then
/// refuses the others. The scope depends on the names and types only, not on the clauses' order.
pub fn infer(declared: &Declared, clauses: &[(usize, Arc<Clause>)]) -> Declared {
    let mut typer = Typer::new(&declared.scope, Some(Undeclared::default()));
    let mut column_names = FxHashMap::default();
    for (index, clause) in clauses {
        typer.unifier.clause = *index;
        flatten(clause, &mut Vec::new()).iter().flatten().for_each(|rule| typer.constrain(rule));
        for head in clause.heads.iter().filter(|_| clause.is_query) {
            column_names.insert(head.atom.relation.text.as_str(), &head.atom.arguments);
        }
    }
    typer.settle();
    let undeclared = typer.undeclared.take().expect("the typer was made to infer");

    let mut namer = Namer {
        declared: declared.clone(),
        unifier: &typer.unifier,
        undeclared: &undeclared,
        ids: FxHashMap::default(),
        pending: Vec::new(),
    };
    for (name, usage) in &undeclared.relations {
        let mut columns = namer.columns(&usage.arguments);
        let variables = column_names.get(name.as_str()).into_iter().copied().flatten();
        for (column, variable) in columns.iter_mut().zip(variables) {
            if let Form::Variable(name) = &variable.form {
                column.name.clone_from(name);
            }
        }
        let id = namer.declared.scope.schema.add_relation(name, columns);
        namer.declared.scope.relations.insert(name.clone(), id);
        namer.place(Entity::Relation(id), Some(usage), &usage.arguments);
    }
    typer.unifier.unnamed_members().into_iter().for_each(|member| _ = namer.type_of(member));
    namer.define_types();
    namer.declared.add_awaited_qualities();
    namer.declared
}

/// Turns the classes of records, constructor terms and sets into types of the schema.
struct Namer<'a> {
    declared: Declared,
    unifier: &'a Unifier<'a>,
    undeclared: &'a Undeclared,
    ids: FxHashMap<TypeVar, TypeId>,
    /// The classes that have an id but no definition, with the last id last.
    pending: Vec<TypeVar>,
}

impl Namer<'_> {
    fn columns(&mut self, vars: &[TypeVar]) -> Vec<Column> {
        Column::numbered(vars.iter().map(|var| self.type_of(*var)))
    }

    fn type_of(&mut self, var: TypeVar) -> TypeId {
        let (root, class) = (self.unifier.root(var), self.unifier.class(var));
        if let Shape::Named(ty) = class.shape {
            return ty;
        }
        class.primitive().unwrap_or_else(|| {
            *self.ids.entry(root).or_insert_with(|| {
                self.pending.push(root);
                TypeId::new(self.declared.scope.schema.types.iter().len() + self.pending.len() - 1)
            })
        })
    }

    fn define_types(&mut self) {
        let mut branches: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (name, usage) in &self.undeclared.branches {
            // A declared type is closed, so a branch that would have to join one stays undefined.
            if matches!(self.unifier.class(usage.result).shape, Shape::Open) {
                self.type_of(usage.result);
                branches.entry(self.unifier.root(usage.result)).or_default().push((name, usage));
            }
        }
        let mut shapes = Vec::new();
        while let Some(&root) = self.pending.get(shapes.len()) {
            let class = self.unifier.class(root);
            shapes.push(if class.sorts == Sorts::SET {
                let Shape::Set(member) = class.shape else {
                    shapes.push(ir::Shape::Set(TypeId::SYMBOL));
                    continue;
                };
                let is_endless = self.holds_itself(root);
                ir::Shape::Set(if is_endless { TypeId::SYMBOL } else { self.type_of(member) })
            } else if class.sorts == Sorts::RECORD {
                let fields =
                    if let Shape::Record(fields) = &class.shape { &fields[..] } else { &[] };
                ir::Shape::Record(self.constructor(root, None, fields))
            } else {
                let own = branches[&root].iter();
                let ids =
                    own.map(|&branch| self.constructor(root, Some(branch), &branch.1.arguments));
                ir::Shape::Algebraic(ids.collect())
            });
        }
        let scope = &mut self.declared.scope;
        let names: Vec<_> = (0..shapes.len()).map(|index| name(scope, &shapes, index)).collect();
        for (shape, name) in shapes.into_iter().zip(names) {
            let id = scope.schema.types.add(name, Kind::Term, shape);
            scope.members.push(vec![id]);
        }
    }

    /// Whether `set` would be a set of sets without end, as in `x in x`. No type is.
    fn holds_itself(&self, set: TypeVar) -> bool {
        let member = |var: &TypeVar| match self.unifier.class(*var).shape {
            Shape::Set(member) => Some(member),
            _ => None,
        };
        std::iter::successors(Some(set), member).nth(NESTING_LIMIT).is_some()
    }

    fn constructor(
        &mut self,
        root: TypeVar,
        branch: Option<(&String, &Usage)>,
        fields: &[TypeVar],
    ) -> ConstructorId {
        let (name, columns) = (branch.map(|(name, _)| name.clone()), self.columns(fields));
        let scope = &mut self.declared.scope;
        let id = scope.schema.types.add_constructor(name.clone(), self.ids[&root], columns);
        scope.branches.extend(name.map(|name| (name, id)));
        self.place(Entity::Constructor(id), branch.map(|(_, usage)| usage), fields);
        id
    }

    fn place(&mut self, entity: Entity, usage: Option<&Usage>, slots: &[TypeVar]) {
        let places = &mut self.declared.places;
        places.extend(usage.map(|usage| (entity, Place::Clause(usage.clause, usage.site))));
        for (index, var) in slots.iter().enumerate() {
            let class = self.unifier.class(*var);
            places.insert(entity.slot(index), Place::Clause(class.clause, class.site));
        }
    }
}

/// The name of the type with this `index` among the `shapes` that are added to `scope`.
fn name(scope: &Scope, shapes: &[ir::Shape], index: usize) -> String {
    let types = &scope.schema.types;
    if let ir::Shape::Set(member) = shapes[index] {
        let added = member.index().checked_sub(types.iter().len());
        let member = added.map_or_else(|| types[member].name.clone(), |at| name(scope, shapes, at));
        return format!("{{{member}}}");
    }
    let stem = if matches!(shapes[index], ir::Shape::Record(_)) { "Record" } else { "Term" };
    let mut name = format!("{stem}{}", index + 1);
    while scope.types.contains_key(&name) || scope.relations.contains_key(&name) {
        name.push('_');
    }
    name
}

//! Resolves and checks `.type` and `.decl`.

mod qualities;

use finita_ir::{Column, Kind, Shape, TypeId, Types};
use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::surface::{Definition, Field, Name, Quality, Signature, TypeDecl};
use crate::{Declarations, Entity, Finding, Namespace, Place, Problem, Scope, Site};

/// A scope, and where its contents come from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Declared {
    /// What names mean.
    pub scope: Scope,
    /// Where each entity is declared or, if it is inferred, the text that settled it.
    pub places: FxHashMap<Entity, Place>,
    /// What is wrong, at sites of the declarations.
    pub findings: Vec<Finding>,
    /// What a script says of relations that are still to be inferred.
    awaited: Vec<(Name, Quality)>,
}

/// Resolves declarations. What has a mistake, or rests on one, is left out of the scope.
pub fn declare(declarations: &Declarations) -> Declared {
    let mut declared = Declared::default();
    declared.scope.doubtful.clone_from(&declarations.doubtful);
    declared.scope.is_script = !declarations.has_decl;
    declared.scope.functions.clone_from(&declarations.functions);
    declared.scope.timed.clone_from(&declarations.timed);
    declared.reset_types();
    let mut taken = FxHashMap::default();
    if declared.add_types(&declarations.types, &mut taken).is_none() {
        declared.reset_types();
        // Whatever is a time needs some type, even while the program's own are wrong.
        let built_in =
            Vec::from_iter(declarations.types.iter().filter(|ty| is_built_in(ty)).cloned());
        _ = declared.add_types(&built_in, &mut Taken::default());
        for ty in &declarations.types {
            declared.scope.doubtful.insert(ty.name.text.clone());
            let branches = ty.definition.branches().iter();
            declared.scope.doubtful.extend(branches.map(|branch| branch.name.text.clone()));
        }
    }
    for relation in &declarations.relations {
        if declared.add_relation(relation, &mut taken).is_none() {
            declared.scope.doubtful.insert(relation.name.text.clone());
        }
    }
    declared.add_qualities(declarations);
    declared
}

/// The names in use in one namespace. As in Soufflé, relations and types share theirs.
type Taken<'d> = FxHashMap<&'d str, Site>;

const PRIMITIVES: usize = 4;

fn is_built_in(ty: &TypeDecl) -> bool {
    matches!(&ty.definition, Definition::Time(calendar) if calendar.is_gregorian())
}

impl Declared {
    fn reset_types(&mut self) {
        self.places.clear();
        let scope = &mut self.scope;
        scope.schema.types = Types::default();
        scope.types = scope.schema.types.iter().map(|(id, ty)| (ty.name.clone(), id)).collect();
        scope.members = scope.schema.types.iter().map(|(id, _)| vec![id]).collect();
        scope.branches.clear();
        scope.has_subtypes = false;
        scope.calendars.clear();
    }

    fn add_relation<'d>(&mut self, relation: &'d Signature, taken: &mut Taken<'d>) -> Option<()> {
        self.claim(&relation.name, taken)?;
        let columns = self.columns(&relation.fields)?;
        let id = self.scope.schema.add_relation(&relation.name.text, columns);
        self.scope.relations.insert(relation.name.text.clone(), id);
        self.place(Entity::Relation(id), &relation.name, &relation.fields);
        Some(())
    }

    /// Types refer to each other freely, so they are added all or none.
    fn add_types<'d>(&mut self, types: &'d [TypeDecl], taken: &mut Taken<'d>) -> Option<()> {
        every(types.iter().enumerate().map(|(index, ty @ TypeDecl { name, .. })| {
            if self.scope.types.get(&name.text).is_some_and(|id| id.index() < PRIMITIVES) {
                return self.fail(name.site, Problem::Redefined(name.text.clone(), None));
            }
            self.scope.types.insert(name.text.clone(), TypeId::new(PRIMITIVES + index));
            // A relation may be called `date`.
            if is_built_in(ty) { Some(()) } else { self.claim(name, taken) }
        }))?;
        let mut branches = Taken::default();
        let shapes = every(types.iter().map(|ty| self.shape(ty, &mut branches)))?;

        let mut kinds: Vec<_> = self.scope.schema.types.iter().map(|(_, ty)| ty.kind).collect();
        kinds.resize(PRIMITIVES + types.len(), Kind::Term);
        self.scope.members.resize(kinds.len(), Vec::new());
        for index in self.bases_first(types, &shapes)? {
            let id = TypeId::new(PRIMITIVES + index);
            let bases = bases(&shapes[index]);
            self.check_bases(&types[index].definition, bases, &kinds)?;
            let base = bases.first().filter(|_| !matches!(shapes[index], Shape::Set(_)));
            let is_time = matches!(shapes[index], Shape::Time(_));
            self.scope.calendars.extend(is_time.then_some(id));
            let own = if is_time { Kind::Time(id) } else { Kind::Term };
            kinds[id.index()] = base.map_or(own, |base| kinds[base.index()]);
            let mut members = vec![id];
            if matches!(shapes[index], Shape::Union(_)) {
                members = bases
                    .iter()
                    .flat_map(|base| &self.scope.members[base.index()])
                    .copied()
                    .collect();
                members.sort_unstable();
                members.dedup();
            }
            self.scope.members[id.index()] = members;
        }
        for ((ty, shape), kind) in types.iter().zip(shapes).zip(&kinds[PRIMITIVES..]) {
            self.scope.has_subtypes |= matches!(shape, Shape::Subtype(_));
            self.scope.schema.types.add(&ty.name.text, *kind, shape);
        }
        let types = &self.scope.schema.types;
        self.scope.calendars.sort_by_key(|&ty| (!types.calendar(ty).is_gregorian(), ty));
        Some(())
    }

    fn shape<'d>(&mut self, ty: &'d TypeDecl, taken: &mut Taken<'d>) -> Option<Shape> {
        let result = self.scope.types[&ty.name.text];
        let constructor = |this: &mut Self, branch: Option<&Name>, fields| {
            let (name, columns) = (branch.map(|name| name.text.clone()), this.columns(fields)?);
            let id = this.scope.schema.types.add_constructor(name.clone(), result, columns);
            this.scope.branches.extend(name.map(|name| (name, id)));
            this.place(Entity::Constructor(id), branch.unwrap_or(&ty.name), fields);
            Some(id)
        };
        Some(match &ty.definition {
            Definition::Subtype(base) => Shape::Subtype(self.resolve(base)?),
            Definition::Union(members) => {
                Shape::Union(every(members.iter().map(|member| self.resolve(member)))?)
            }
            Definition::Set(member) => Shape::Set(self.resolve(member)?),
            Definition::Time(calendar) => Shape::Time(calendar.clone()),
            Definition::Record(fields) => Shape::Record(constructor(self, None, fields)?),
            Definition::Algebraic(branches) => {
                Shape::Algebraic(every(branches.iter().map(|branch| {
                    self.claim(&branch.name, taken)?;
                    constructor(self, Some(&branch.name), &branch.fields)
                }))?)
            }
        })
    }

    /// The indices of `types`, each after those that it narrows, unites or holds.
    fn bases_first(&mut self, types: &[TypeDecl], shapes: &[Shape]) -> Option<Vec<usize>> {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<_> = shapes.iter().map(|_| graph.add_node(())).collect();
        for (node, shape) in nodes.into_iter().zip(shapes) {
            for base in bases(shape).iter().filter_map(|base| base.index().checked_sub(PRIMITIVES))
            {
                graph.add_edge(NodeIndex::new(base), node, ());
            }
        }
        match toposort(&graph, None) {
            Ok(order) => Some(order.into_iter().map(NodeIndex::index).collect()),
            Err(cycle) => {
                let name = &types[cycle.node_id().index()].name;
                self.fail(name.site, Problem::CyclicType(name.text.clone()))
            }
        }
    }

    fn check_bases(
        &mut self,
        definition: &Definition,
        bases: &[TypeId],
        kinds: &[Kind],
    ) -> Option<()> {
        let kind = |base: &TypeId| kinds[base.index()];
        match definition {
            Definition::Subtype(name)
                if kind(&bases[0]) == Kind::Term
                    || self.scope.members[bases[0].index()].len() > 1 =>
            {
                self.fail(name.site, Problem::SubtypeBase(name.text.clone()))
            }
            Definition::Union(names) if names.len() > 1 => {
                names.iter().zip(bases).try_for_each(|(name, base)| match kind(base) {
                    Kind::Term => self.fail(name.site, Problem::UnionMember(name.text.clone())),
                    same if same == kind(&bases[0]) => Some(()),
                    _ => self.fail(name.site, Problem::MixedUnion(names[0].site)),
                })
            }
            _ => Some(()),
        }
    }

    fn columns(&mut self, fields: &[Field]) -> Option<Vec<Column>> {
        let mut taken = Taken::default();
        every(fields.iter().map(|field| {
            self.claim(&field.name, &mut taken)?;
            Some(Column::new(&field.name.text, self.resolve(&field.ty)?))
        }))
    }

    fn resolve(&mut self, ty: &Name) -> Option<TypeId> {
        match self.scope.types.get(&ty.text) {
            Some(id) => Some(*id),
            None => self.fail(ty.site, self.scope.undefined(Namespace::Type, &ty.text)?),
        }
    }

    fn claim<'d>(&mut self, name: &'d Name, taken: &mut Taken<'d>) -> Option<()> {
        let first = *taken.entry(&name.text).or_insert(name.site);
        if first != name.site {
            return self.fail(name.site, Problem::Redefined(name.text.clone(), Some(first)));
        }
        Some(())
    }

    fn place(&mut self, entity: Entity, name: &Name, fields: &[Field]) {
        self.places.insert(entity, Place::Declaration(name.site));
        for (index, field) in fields.iter().enumerate() {
            self.places.insert(entity.slot(index), Place::Declaration(field.ty.site));
        }
    }

    fn fail<T>(&mut self, site: Site, problem: Problem) -> Option<T> {
        self.findings.push(problem.at(site));
        None
    }
}

impl Definition {
    fn branches(&self) -> &[Signature] {
        if let Definition::Algebraic(branches) = self { branches } else { &[] }
    }
}

fn bases(shape: &Shape) -> &[TypeId] {
    match shape {
        Shape::Subtype(base) | Shape::Set(base) => std::slice::from_ref(base),
        Shape::Union(members) => members,
        Shape::Primitive | Shape::Record(_) | Shape::Algebraic(_) | Shape::Time(_) => &[],
        other => finita_ir::unknown_variant(other),
    }
}

/// Collects results without stopping at the first failure, so that each is reported.
fn every<T>(results: impl Iterator<Item = Option<T>>) -> Option<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}

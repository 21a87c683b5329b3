//! Resolves `.functor`, `.lattice`, and what qualifiers and directives say of relations.

use finita_ir::{Functor, FunctorId, Lattice, RelationId, TypeId};
use rustc_hash::FxHashMap;

use super::{Declared, Taken, every};
use crate::surface::{self, Name, Quality};
use crate::{Declarations, Entity, Misuse, Namespace, Problem};

/// The lattice of each type that has one; none if its declaration has a mistake.
type Lattices<'d> = FxHashMap<&'d str, Option<Lattice>>;

impl Declared {
    pub(super) fn add_qualities(&mut self, declarations: &Declarations) {
        self.scope.is_legacy = declarations.is_legacy;
        self.scope.has_shorthand = declarations.has_counter;
        let mut taken = Taken::default();
        for functor in &declarations.functors {
            if self.add_functor(functor, &mut taken).is_none() {
                self.scope.doubtful.insert(functor.signature.name.text.clone());
            }
        }
        let (mut lattices, mut taken) = (Lattices::default(), Taken::default());
        for lattice in &declarations.lattices {
            let resolved = self.claim(&lattice.ty, &mut taken).and_then(|()| self.lattice(lattice));
            lattices.entry(&lattice.ty.text).or_insert(resolved);
        }
        let awaits = |it: &(Name, Quality)| {
            self.scope.is_script && self.scope.relation(&it.0.text).is_none()
        };
        let (later, known) = declarations.qualities.iter().cloned().partition(awaits);
        self.awaited = later;
        self.qualify(known, &lattices);
    }

    /// Does the same for the relations of a script, once they are inferred.
    pub(crate) fn add_awaited_qualities(&mut self) {
        let awaited = std::mem::take(&mut self.awaited);
        self.qualify(awaited, &Lattices::default());
    }

    fn qualify(&mut self, qualities: Vec<(Name, Quality)>, lattices: &Lattices) {
        for (name, quality) in &qualities {
            match self.scope.relation(&name.text) {
                Some(relation) => _ = self.add_quality(relation, name, quality, lattices),
                None if matches!(quality, Quality::SizeLimit(_)) => {
                    let problem = self.scope.undefined(Namespace::Relation, &name.text);
                    self.findings.extend(problem.map(|problem| problem.at(name.site)));
                }
                // Its declaration or its clause has an error of its own.
                None => {}
            }
        }
        // A relation that chooses among its rows must be held whole.
        for relation in self.scope.relations.values() {
            let relation = &mut self.scope.schema[*relation];
            relation.hints.is_inline &= relation.policy == Default::default();
            self.scope.has_shorthand |=
                relation.hints.is_inline || !relation.policy.lattices.is_empty();
        }
    }

    fn add_functor<'d>(
        &mut self,
        functor: &'d surface::Functor,
        taken: &mut Taken<'d>,
    ) -> Option<()> {
        let surface::Signature { name, fields } = &functor.signature;
        self.claim(name, taken)?;
        let (parameters, result) = (self.columns(fields), self.resolve(&functor.result));
        let id = self.scope.schema.types.add_functor(Functor {
            name: name.text.clone(),
            parameters: parameters?,
            result: result?,
            is_stateful: functor.is_stateful,
        });
        self.scope.functors.insert(name.text.clone(), id);
        self.place(Entity::Functor(id), name, fields);
        Some(())
    }

    fn lattice(&mut self, lattice: &surface::Lattice) -> Option<Lattice> {
        let ty = self.resolve(&lattice.ty)?;
        let join = self.operator(&lattice.join, ty)?;
        let Some((meet, bottom)) = &lattice.meet else { return Some(Lattice::new(join, None)) };
        Some(Lattice::new(join, Some((self.operator(meet, ty)?, self.scope.relation(bottom)?))))
    }

    /// The functor `name`, which must take two values of `ty` and give one.
    fn operator(&mut self, name: &Name, ty: TypeId) -> Option<FunctorId> {
        let Some(&id) = self.scope.functors.get(&name.text) else {
            return self.fail(name.site, self.scope.undefined(Namespace::UserFunctor, &name.text)?);
        };
        let types = &self.scope.schema.types;
        let slots = types[id].parameters.iter().map(|each| each.ty).chain([types[id].result]);
        if slots.map(|slot| types.root(slot)).ne([types.root(ty); 3]) {
            return self.fail(name.site, Problem::Misuse(Misuse::LatticeSignature));
        }
        Some(id)
    }

    fn add_quality(
        &mut self,
        id: RelationId,
        name: &Name,
        quality: &Quality,
        lattices: &Lattices,
    ) -> Option<()> {
        let mut policy = self.scope.schema[id].policy.clone();
        match quality {
            Quality::Inline => self.scope.schema[id].hints.is_inline = true,
            Quality::Magic(is_wanted) => self.scope.schema[id].hints.magic = Some(*is_wanted),
            Quality::Equivalence => policy.is_equivalence = true,
            Quality::Subsumed => policy.is_subsumed = true,
            Quality::Choice(columns) => {
                let mut key = every(columns.iter().map(|column| self.column(id, column)))?;
                key.sort_unstable();
                key.dedup();
                policy.choices.extend((!policy.choices.contains(&key)).then_some(key));
            }
            Quality::Lattices(types) => {
                policy.lattices =
                    every(types.iter().map(|ty| match lattices.get(ty.text.as_str()) {
                        None if !self.scope.doubtful.contains(&ty.text) => {
                            self.fail(ty.site, Problem::Misuse(Misuse::NoLattice))
                        }
                        found => *found?,
                    }))?;
            }
            Quality::SizeLimit(_) if policy.size_limit.is_some() => {
                return self
                    .fail(name.site, Problem::Repeated(format!(".limitsize {}", name.text)));
            }
            Quality::SizeLimit(limit) => policy.size_limit = Some(*limit),
        }
        let (chooses, joins) = (!policy.choices.is_empty(), !policy.lattices.is_empty());
        if policy.is_equivalence && (chooses || policy.removes_rows())
            || joins && (chooses || policy.is_subsumed)
        {
            return self.fail(name.site, Problem::Misuse(Misuse::TwoPolicies));
        }
        self.scope.schema[id].policy = policy;
        Some(())
    }

    fn column(&mut self, relation: RelationId, name: &Name) -> Option<usize> {
        let found = self.scope.schema[relation].columns.iter().position(|it| it.name == name.text);
        found.or_else(|| self.fail(name.site, Problem::NoColumn(relation, name.text.clone())))
    }
}

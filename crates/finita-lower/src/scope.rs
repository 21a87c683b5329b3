//! What names mean, in a summary that has no rules and no positions.

use finita_ir::{Column, ConstructorId, FunctorId, RelationId, Schema, Shape, TypeId};
use finita_syntax::ast::DIRECTIVES;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::outline::{CHANNELS, FUNCTORS, TIME_FUNCTORS};
use crate::{Clock, Namespace, Problem};

/// A schema, and its relations, types and constructors by name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scope {
    pub(crate) schema: Schema,
    pub(crate) relations: FxHashMap<String, RelationId>,
    pub(crate) types: FxHashMap<String, TypeId>,
    pub(crate) branches: FxHashMap<String, ConstructorId>,
    /// For each declared type, those that are no union or alias and together make it up.
    pub(crate) members: Vec<Vec<TypeId>>,
    /// Names whose declaration has a mistake. That has been reported, so their uses are not.
    pub(crate) doubtful: FxHashSet<String>,
    pub(crate) is_script: bool,
    /// The names of the data functions.
    pub(crate) functions: FxHashSet<String>,
    /// Whether any type is a subtype.
    pub(crate) has_subtypes: bool,
    pub(crate) functors: FxHashMap<String, FunctorId>,
    pub(crate) is_legacy: bool,
    pub(crate) has_shorthand: bool,
    /// The types of time, the built-in ones first. A program that has no use for any has none.
    pub(crate) calendars: Vec<TypeId>,
    /// As in the [declarations](crate::Declarations).
    pub(crate) timed: Vec<(String, Vec<usize>)>,
    pub(crate) clock: Clock,
}

/// Something that is declared or inferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Entity {
    /// A relation.
    Relation(RelationId),
    /// A column, by its index.
    Column(RelationId, usize),
    /// A constructor.
    Constructor(ConstructorId),
    /// A constructor's field, by its index.
    Field(ConstructorId, usize),
    /// A user's functor.
    Functor(FunctorId),
    /// Its parameter, by its index.
    Parameter(FunctorId, usize),
}

impl Entity {
    /// The column or field with this index, of a relation or constructor.
    pub(crate) fn slot(self, index: usize) -> Entity {
        match self {
            Entity::Relation(id) | Entity::Column(id, _) => Entity::Column(id, index),
            Entity::Constructor(id) | Entity::Field(id, _) => Entity::Field(id, index),
            Entity::Functor(id) | Entity::Parameter(id, _) => Entity::Parameter(id, index),
        }
    }
}

impl Scope {
    /// The types and relations.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Whether the program has no `.decl`.
    pub fn is_script(&self) -> bool {
        self.is_script
    }

    /// Whether the program has an inline relation, a counter or a lattice, so that its rules must
    /// be rewritten before they mean what they say.
    pub fn has_shorthand(&self) -> bool {
        self.has_shorthand
    }

    /// Whether `relation` is the table of a data function.
    pub fn is_function(&self, relation: RelationId) -> bool {
        self.functions.contains(&self.schema[relation].name)
    }

    /// The columns or fields of a relation or constructor, or those beside one of its own.
    pub fn slots(&self, entity: Entity) -> &[Column] {
        match entity {
            Entity::Relation(id) | Entity::Column(id, _) => &self.schema[id].columns,
            Entity::Constructor(id) | Entity::Field(id, _) => &self.schema.types[id].fields,
            Entity::Functor(id) | Entity::Parameter(id, _) => &self.schema.types[id].parameters,
        }
    }

    /// The type of a column or field.
    pub fn slot_type(&self, slot: Entity) -> Option<TypeId> {
        let (Entity::Column(_, index) | Entity::Field(_, index) | Entity::Parameter(_, index)) =
            slot
        else {
            return None;
        };
        Some(self.slots(slot)[index].ty)
    }

    /// The relation called `name`.
    pub fn relation(&self, name: &str) -> Option<RelationId> {
        self.relations.get(name).copied()
    }

    /// Another name in `namespace` that `name` may be a slip for.
    pub fn suggest(&self, namespace: Namespace, name: &str) -> Option<&str> {
        match namespace {
            Namespace::Relation => {
                let written = self.relations.keys().filter(|each| !each.contains(' '));
                suggest(name, written.map(String::as_str))
            }
            Namespace::Type => {
                suggest(name, self.types.keys().map(String::as_str)).or_else(|| foreign_type(name))
            }
            Namespace::Constructor => suggest(name, self.branches.keys().map(String::as_str)),
            Namespace::Functor => {
                let built_in = FUNCTORS.iter().map(|(function, _)| function.name());
                let built_in = built_in.chain(TIME_FUNCTORS.iter().map(|each| each.0.name()));
                let times = self.calendars.iter().map(|&ty| self.schema.types[ty].name.as_str());
                let declared = self.functions.iter().map(String::as_str).chain(times);
                suggest(name, declared).or_else(|| suggest(name, built_in.chain(["range"])))
            }
            Namespace::UserFunctor => suggest(name, self.functors.keys().map(String::as_str)),
            Namespace::Directive => suggest(name, DIRECTIVES.iter().copied()),
            Namespace::Channel => suggest(name, CHANNELS.iter().copied()),
            Namespace::Source => None,
        }
    }

    /// What to report of a name that is not found.
    pub(crate) fn undefined(&self, namespace: Namespace, name: &str) -> Option<Problem> {
        (!self.doubtful.contains(name)).then(|| Problem::Undefined(namespace, name.to_owned()))
    }

    /// Whether `narrow` is `wide` or lies below it. Neither is a union or an alias.
    pub(crate) fn is_below(&self, mut narrow: TypeId, wide: TypeId) -> bool {
        while narrow != wide {
            let Shape::Subtype(base) = self.schema.types[narrow].shape else { return false };
            narrow = self.members[base.index()][0];
        }
        true
    }
}

/// The candidate that is closest to `name` without being it, if that is close enough to be meant.
pub fn suggest<'c>(name: &str, candidates: impl Iterator<Item = &'c str>) -> Option<&'c str> {
    let (lowercase, allowed) = (name.to_lowercase(), name.len() / 3);
    let near =
        candidates.filter(|each| *each != name && each.len().abs_diff(name.len()) <= allowed);
    let scored = near.map(|each| (strsim::osa_distance(&lowercase, &each.to_lowercase()), each));
    scored.min().filter(|(distance, _)| *distance <= allowed).map(|(_, each)| each)
}

/// What other languages' primitive types are called here.
fn foreign_type(name: &str) -> Option<&'static str> {
    match name.to_lowercase().as_str() {
        "int" | "integer" | "long" | "i32" | "i64" => Some("number"),
        "uint" | "u32" | "u64" => Some("unsigned"),
        "double" | "real" | "f32" | "f64" => Some("float"),
        "string" | "str" | "text" => Some("symbol"),
        "date" | "day" => Some("date"),
        "datetime" | "time" | "timestamp" => Some("datetime"),
        _ => None,
    }
}

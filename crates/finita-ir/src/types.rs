//! Types, and the representations that they come down to.

use std::ops::Index;
use std::sync::Arc;

use finita_time::Calendar;

use crate::{Column, ConstructorId, Function, FunctorId, Term, TypeId, Value};

/// How the values of a type are represented, which is all that evaluation needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A signed 64-bit integer.
    Number,
    /// An unsigned 64-bit integer.
    Unsigned,
    /// A 64-bit IEEE float.
    Float,
    /// A string.
    Symbol,
    /// A record, `nil`, a value of an algebraic type or a set.
    Term,
    /// A time of the type that has this [calendar](Shape::Time).
    Time(TypeId),
}

/// A named type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Type {
    /// The name that it was declared or inferred under.
    pub name: String,
    /// The representation of its values.
    pub kind: Kind,
    /// Its definition.
    pub shape: Shape,
}

/// The right-hand side of a type's definition. Subtypes, unions and sets never form a cycle.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// `number`, `unsigned`, `float` or `symbol`.
    Primitive,
    /// `.type T <: Base`
    Subtype(TypeId),
    /// `.type T = A | B`; with one member, an alias.
    Union(Vec<TypeId>),
    /// `.type T = [a: A, b: B]`
    Record(ConstructorId),
    /// `.type T = Leaf {} | Node { left: T, right: T }`
    Algebraic(Vec<ConstructorId>),
    /// `{T}`, which is also its name.
    Set(TypeId),
    /// `date`, `datetime` or `.time T { ... }`
    Time(Arc<Calendar>),
}

/// A way to build a term: a record type's brackets, or a branch of an algebraic type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Constructor {
    /// The branch's name without its `$`; a record has none.
    pub name: Option<String>,
    /// The type of the terms that it builds.
    pub result: TypeId,
    /// Its arguments.
    pub fields: Vec<Column>,
}

/// `.functor name(parameters): result`, whose code is given to a run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Functor {
    /// Its name, without the `@`.
    pub name: String,
    /// Its parameters.
    pub parameters: Vec<Column>,
    /// The type of its result.
    pub result: TypeId,
    /// Whether it is declared `stateful`, which in Soufflé gives it the tables of symbols and records.
    pub is_stateful: bool,
}

/// The types, constructors and functors of a program. The four primitive types are always there.
///
/// Ids are handed out in order, so recursive definitions can name what is added later.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Types {
    types: Vec<Type>,
    constructors: Vec<Constructor>,
    functors: Vec<Functor>,
}

impl TypeId {
    /// The type `number`.
    pub const NUMBER: TypeId = TypeId::new(0);
    /// The type `unsigned`.
    pub const UNSIGNED: TypeId = TypeId::new(1);
    /// The type `float`.
    pub const FLOAT: TypeId = TypeId::new(2);
    /// The type `symbol`.
    pub const SYMBOL: TypeId = TypeId::new(3);
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Types { types: Vec::new(), constructors: Vec::new(), functors: Vec::new() };
        types.add("number", Kind::Number, Shape::Primitive);
        types.add("unsigned", Kind::Unsigned, Shape::Primitive);
        types.add("float", Kind::Float, Shape::Primitive);
        types.add("symbol", Kind::Symbol, Shape::Primitive);
        types
    }
}

impl Types {
    /// Adds a type.
    pub fn add(&mut self, name: impl Into<String>, kind: Kind, shape: Shape) -> TypeId {
        self.types.push(Type { name: name.into(), kind, shape });
        TypeId::new(self.types.len() - 1)
    }

    /// Gives `ty` another definition, whose values are of the same kind.
    pub fn redefine(&mut self, ty: TypeId, shape: Shape) {
        self.types[ty.index()].shape = shape;
    }

    /// Adds a constructor of `result`.
    pub fn add_constructor(
        &mut self,
        name: Option<String>,
        result: TypeId,
        fields: Vec<Column>,
    ) -> ConstructorId {
        self.constructors.push(Constructor { name, result, fields });
        ConstructorId::new(self.constructors.len() - 1)
    }

    /// Adds a branch to the algebraic type `result`.
    ///
    /// # Panics
    /// If `result` is of another shape.
    pub fn add_branch(
        &mut self,
        name: String,
        result: TypeId,
        fields: Vec<Column>,
    ) -> ConstructorId {
        let id = self.add_constructor(Some(name), result, fields);
        let Shape::Algebraic(branches) = &mut self.types[result.index()].shape else {
            panic!("only an algebraic type has branches")
        };
        branches.push(id);
        id
    }

    /// Adds a functor.
    pub fn add_functor(&mut self, functor: Functor) -> FunctorId {
        self.functors.push(functor);
        FunctorId::new(self.functors.len() - 1)
    }

    /// Every functor.
    pub fn functors(&self) -> impl ExactSizeIterator<Item = (FunctorId, &Functor)> {
        self.functors.iter().enumerate().map(|(index, each)| (FunctorId::new(index), each))
    }

    /// `@functor(arguments)`
    pub fn call(&self, functor: FunctorId, mut arguments: Vec<Term>) -> Term {
        let Functor { parameters, result, .. } = &self[functor];
        arguments.extend(parameters.is_empty().then(|| Term::Constant(0.into())));
        let first = parameters.first().map_or(Kind::Number, |first| self[first.ty].kind);
        Term::Call(Function::User(functor, self[*result].kind), first, arguments)
    }

    /// Every type, the primitive ones first.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (TypeId, &Type)> {
        self.types.iter().enumerate().map(|(index, ty)| (TypeId::new(index), ty))
    }

    /// Every constructor.
    pub fn constructors(&self) -> impl ExactSizeIterator<Item = (ConstructorId, &Constructor)> {
        self.constructors.iter().enumerate().map(|(index, each)| (ConstructorId::new(index), each))
    }

    /// The primitive, record, algebraic, set or time type that `ty` narrows or renames.
    pub fn root(&self, mut ty: TypeId) -> TypeId {
        loop {
            ty = match &self[ty].shape {
                Shape::Subtype(base) => *base,
                Shape::Union(members) => members[0],
                Shape::Primitive
                | Shape::Record(_)
                | Shape::Algebraic(_)
                | Shape::Set(_)
                | Shape::Time(_) => {
                    return ty;
                }
            }
        }
    }

    /// Whether each value of `narrow` is one of `wide`, by their definitions.
    pub fn is_within(&self, narrow: TypeId, wide: TypeId) -> bool {
        match (&self[narrow].shape, &self[wide].shape) {
            _ if narrow == wide => true,
            (Shape::Union(members), _) => members.iter().all(|&each| self.is_within(each, wide)),
            (_, Shape::Union(members)) => members.iter().any(|&each| self.is_within(narrow, each)),
            (Shape::Subtype(base), _) => self.is_within(*base, wide),
            (Shape::Set(narrow), Shape::Set(wide)) => self.is_within(*narrow, *wide),
            _ => false,
        }
    }

    /// The type of the members of `ty`, if its values are sets.
    pub fn member(&self, ty: TypeId) -> Option<TypeId> {
        if let Shape::Set(member) = self[self.root(ty)].shape { Some(member) } else { None }
    }

    /// The calendar of a type of times.
    ///
    /// # Panics
    /// If `ty` is of another kind.
    pub fn calendar(&self, ty: TypeId) -> &Arc<Calendar> {
        let Shape::Time(calendar) = &self[self.root(ty)].shape else {
            panic!("only times have a calendar")
        };
        calendar
    }

    /// Whether there is a value of the right type for each column, and no more.
    pub fn fit(&self, values: &[Value], columns: &[Column]) -> bool {
        values.len() == columns.len()
            && values.iter().zip(columns).all(|(value, column)| self.has(column.ty, value))
    }

    /// Whether `value` is one of the root of `ty`.
    pub fn has(&self, ty: TypeId, value: &Value) -> bool {
        let root = self.root(ty);
        match value {
            Value::Set(members) => self
                .member(root)
                .is_some_and(|ty| members.iter().all(|member| self.has(ty, member))),
            Value::Nil => matches!(self[root].shape, Shape::Record(_)),
            Value::Term(id, fields) => self
                .constructors
                .get(id.index())
                .is_some_and(|made| made.result == root && self.fit(fields, &made.fields)),
            Value::Time(own, time) => {
                *own == root && self[root].kind == value.kind() && self.calendar(root).has(*time)
            }
            scalar => scalar.kind() == self[root].kind,
        }
    }

    /// The type `{member}`, which is added if it is new.
    pub fn set_of(&mut self, member: TypeId) -> TypeId {
        let known = self.iter().find(|(_, ty)| ty.shape == Shape::Set(member)).map(|(id, _)| id);
        let name = format!("{{{}}}", self[member].name);
        known.unwrap_or_else(|| self.add(name, Kind::Term, Shape::Set(member)))
    }
}

impl Index<TypeId> for Types {
    type Output = Type;

    fn index(&self, id: TypeId) -> &Type {
        &self.types[id.index()]
    }
}

impl Index<ConstructorId> for Types {
    type Output = Constructor;

    fn index(&self, id: ConstructorId) -> &Constructor {
        &self.constructors[id.index()]
    }
}

impl Index<FunctorId> for Types {
    type Output = Functor;

    fn index(&self, id: FunctorId) -> &Functor {
        &self.functors[id.index()]
    }
}

//! A whole program: its relations, rules, inputs and outputs.

use std::ops::{Index, IndexMut};

use crate::{
    Check, DataFunction, Delimited, Dependency, FunctionalDependency, Hints, Kind, Merging, Period,
    Policy, Recorded, RelationId, Rule, TypeId, Types,
};

/// A program in the core language.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Program {
    /// What its names mean.
    pub schema: Schema,
    /// Its rules and facts, in the order written.
    pub rules: Vec<Rule>,
    /// Where facts come from.
    pub inputs: Vec<Input>,
    /// What it asks for, in the order written.
    pub outputs: Vec<Output>,
    /// The base relations that may be infinite, each once.
    pub infinite: Vec<RelationId>,
    /// Its finiteness constraints, in the order written and each once.
    pub constraints: Vec<FinitenessConstraint>,
    /// Its `.view`, `.tgd` and `.egd`, in the order written. They and
    /// [`functional_dependencies`](Self::functional_dependencies) are translated into rules before
    /// a program is evaluated, and the engine reads neither.
    pub dependencies: Vec<Dependency>,
    /// Its `.fd`, one for each right-hand column.
    pub functional_dependencies: Vec<FunctionalDependency>,
    /// Its `.function`. The [checks](Sink::Check) of a program that is ready to be evaluated cover
    /// those that may get two values.
    pub functions: Vec<DataFunction>,
    /// Which of its rules only spell out an equality between terms.
    pub merging: Merging,
    /// Its `.recorded`, which are translated into rules too.
    pub recorded: Vec<Recorded>,
    /// Its `.theory`, in the order written. They too are translated into rules.
    pub theories: Vec<crate::Theory>,
    /// Its `.unknown`: rules for the rows that may or may not hold. Only theories read those.
    pub unknown_rows: Vec<Rule>,
}

impl Program {
    /// Whether it has no dependency, `.recorded` or theory, so that it can be evaluated as it is.
    pub fn is_core(&self) -> bool {
        self.dependencies.is_empty()
            && self.functional_dependencies.is_empty()
            && self.recorded.is_empty()
            && self.theories.is_empty()
    }
}

/// `.fc relation: left -> right`: rows that agree on `left` have finitely many values in `right`.
///
/// It is assumed of a base relation, and asked of a derived one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FinitenessConstraint {
    /// The relation.
    pub relation: RelationId,
    /// Columns from 0, ascending. With none, all the rows agree.
    pub left: Vec<usize>,
    /// A column from 0.
    pub right: usize,
}

/// The types and relations of a program, without its rules.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Schema {
    /// The types.
    pub types: Types,
    relations: Vec<Relation>,
}

/// A relation's name and columns.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Relation {
    /// Its name, unique in the schema.
    pub name: String,
    /// Its columns.
    pub columns: Vec<Column>,
    /// Its `.valid`.
    pub period: Option<Period>,
    /// Which of its rules' rows it keeps.
    pub policy: Policy,
    /// How it is best evaluated.
    pub hints: Hints,
}

/// A column of a relation, or a field of a constructor.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Column {
    /// Its name.
    pub name: String,
    /// Its type.
    pub ty: TypeId,
}

/// An `.input` directive for one relation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Input {
    /// The relation that gets the rows.
    pub relation: RelationId,
    /// Where they are and how they are written.
    pub source: Delimited,
}

/// A relation that the program asks for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Output {
    /// The relation.
    pub relation: RelationId,
    /// What is done with it.
    pub sink: Sink,
}

/// What is done with a finished relation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "a program has few outputs")]
pub enum Sink {
    /// `.output`: its rows are written.
    Rows(Delimited),
    /// `.printsize`: its size is printed.
    Size,
    /// `?-` or `-q`: the relation was made for a query, with a column for each named variable.
    Answer,
    /// The relation holds the rows that contradict a dependency, so with any there is no answer.
    Check(Box<Check>),
}

impl Sink {
    /// Its check, if it is one.
    pub fn check(&self) -> Option<&Check> {
        if let Sink::Check(check) = self { Some(check) } else { None }
    }
}

impl Schema {
    /// Adds a relation.
    pub fn add_relation(&mut self, name: impl Into<String>, columns: Vec<Column>) -> RelationId {
        let (policy, hints) = Default::default();
        self.relations.push(Relation { name: name.into(), columns, policy, hints, period: None });
        RelationId::new(self.relations.len() - 1)
    }

    /// Says when the rows of `relation` hold.
    pub fn set_period(&mut self, relation: RelationId, period: Option<Period>) {
        self.relations[relation.index()].period = period;
    }

    /// The period of `relation`, if its rows are intervals and so are coalesced.
    pub fn interval(&self, relation: RelationId) -> Option<Period> {
        self[relation].period.filter(|period| period.is_interval())
    }

    /// Every relation, in the order added.
    pub fn relations(&self) -> impl ExactSizeIterator<Item = (RelationId, &Relation)> {
        self.relations.iter().enumerate().map(|(index, each)| (RelationId::new(index), each))
    }

    /// The relation called `name`, by a linear search.
    pub fn find(&self, name: &str) -> Option<RelationId> {
        self.relations().find(|(_, relation)| relation.name == name).map(|(id, _)| id)
    }

    /// The same relations under the names that `name` gives.
    pub(crate) fn renamed(&self, name: impl Fn(RelationId) -> String) -> Schema {
        let relations =
            self.relations().map(|(id, each)| Relation { name: name(id), ..each.clone() });
        Schema { types: self.types.clone(), relations: relations.collect() }
    }

    /// The name of the `.source` that `input` reads or, for one that reads a file of its own,
    /// `file:` and the name of its relation.
    pub fn source_of(&self, input: &Input) -> String {
        let file = || format!("file:{}", self[input.relation].written_name());
        input.source.encoding.source().map_or_else(file, |source| source.name.clone())
    }

    /// The kind of each column of `relation`.
    pub fn kinds(&self, relation: RelationId) -> Vec<Kind> {
        self[relation].columns.iter().map(|column| self.types[column.ty].kind).collect()
    }
}

impl Index<RelationId> for Schema {
    type Output = Relation;

    fn index(&self, id: RelationId) -> &Relation {
        &self.relations[id.index()]
    }
}

impl IndexMut<RelationId> for Schema {
    fn index_mut(&mut self, id: RelationId) -> &mut Relation {
        &mut self.relations[id.index()]
    }
}

impl Relation {
    /// The name of the relation that the user wrote, which the compiler's own go on from with a space.
    pub fn written_name(&self) -> &str {
        self.name.split_once(' ').map_or(&self.name, |(written, _)| written)
    }
}

impl Column {
    /// Columns of these types, called `x1`, `x2` and so on.
    pub fn numbered(types: impl IntoIterator<Item = TypeId>) -> Vec<Self> {
        types
            .into_iter()
            .zip(1..)
            .map(|(ty, number)| Column::new(format!("x{number}"), ty))
            .collect()
    }

    /// A column from its parts.
    pub fn new(name: impl Into<String>, ty: TypeId) -> Self {
        Column { name: name.into(), ty }
    }
}

impl Input {
    /// An input from its parts.
    pub fn new(relation: RelationId, source: Delimited) -> Self {
        Input { relation, source }
    }
}

impl Output {
    /// An output from its parts.
    pub fn new(relation: RelationId, sink: Sink) -> Self {
        Output { relation, sink }
    }
}

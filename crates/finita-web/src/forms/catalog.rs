//! The relations that a form can be made for.

use finita_ir::{Kind, Program, Relation, RelationId, Shape};
use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Catalog {
    pub(super) relations: Vec<Table>,
    /// The names of the types that a column can have.
    types: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Table {
    pub(super) name: String,
    pub(super) columns: Vec<Column>,
    /// The columns of its interval, which for an event are one.
    pub(super) period: Option<[usize; 2]>,
    pub(super) role: Role,
    is_derived: bool,
}

#[derive(Serialize)]
pub(super) struct Column {
    pub(super) name: String,
    #[serde(rename = "type")]
    pub(super) ty: String,
    pub(super) holds: Holds,
    /// For times, the type whose name builds one from its fields.
    #[serde(skip)]
    pub(super) root: String,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Holds {
    Numbers,
    Text,
    Times,
    Terms,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Role {
    Relation,
    Function,
    SetFunction,
}

impl Catalog {
    pub(super) fn new(program: &Program) -> Self {
        let schema = &program.schema;
        let mut is_derived = vec![false; schema.relations().len()];
        let rules = program.rules.iter().filter(|rule| !rule.body.is_empty());
        let heads = rules.map(|rule| rule.head.relation);
        let defined = program.theories.iter().flat_map(|theory| theory.relations.iter().copied());
        heads.chain(defined).for_each(|relation| is_derived[relation.index()] = true);
        let named = schema.relations().filter(|(_, relation)| !relation.name.contains(' '));
        let relations = named.map(|(id, it)| Table::new(program, id, it, is_derived[id.index()]));
        let mut types = Vec::from(
            ["symbol", "number", "float", "unsigned", "date", "datetime"].map(String::from),
        );
        for (_, ty) in schema.types.iter().filter(|it| !matches!(it.1.shape, Shape::Set(_))) {
            types.extend(Some(ty.name.clone()).filter(|name| !types.contains(name)));
        }
        Catalog { relations: relations.collect(), types }
    }

    pub(super) fn find(&self, name: &str) -> Option<&Table> {
        self.relations.iter().find(|table| table.name == name)
    }
}

impl Table {
    fn new(program: &Program, id: RelationId, relation: &Relation, is_derived: bool) -> Self {
        let types = &program.schema.types;
        let column = |column: &finita_ir::Column| Column {
            name: column.name.clone(),
            ty: types[column.ty].name.clone(),
            root: types[types.root(column.ty)].name.clone(),
            holds: holds(types[column.ty].kind),
        };
        let columns = Vec::from_iter(relation.columns.iter().map(column));
        let times =
            Vec::from_iter((0..columns.len()).filter(|&at| columns[at].holds == Holds::Times));
        let period = match (relation.period, &times[..]) {
            (Some(period), _) => Some([period.from, period.to]),
            (None, &[at]) => Some([at, at]),
            (None, &[from, to]) => Some([from, to]),
            (None, _) => None,
        };
        let role = match program.function(id) {
            Some(function) if function.is_set_valued => Role::SetFunction,
            Some(_) => Role::Function,
            None => Role::Relation,
        };
        Table { name: relation.name.clone(), columns, period, role, is_derived }
    }
}

fn holds(kind: Kind) -> Holds {
    match kind {
        Kind::Number | Kind::Unsigned | Kind::Float => Holds::Numbers,
        Kind::Symbol => Holds::Text,
        Kind::Time(_) => Holds::Times,
        _ => Holds::Terms,
    }
}

//! All that a user has made in the page. Its JSON is a stored format, so a field keeps its meaning.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Forms, definitions and text, to be added to the program that is served.
///
/// Any field may be half filled in. That is found only when it becomes a [`Draft`](crate::Draft).
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Workbook {
    /// Statements of the language.
    pub(crate) text: String,
    pub(crate) times: Vec<TimeType>,
    pub(crate) relations: Vec<Relation>,
    pub(crate) statements: Vec<Statement>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TimeType {
    pub(crate) name: String,
    pub(crate) fields: Vec<TimeField>,
    pub(crate) start: String,
    pub(crate) direction: Direction,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TimeField {
    pub(crate) name: String,
    /// `number`, a range such as `1..8`, or names between commas.
    pub(crate) values: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Direction {
    #[default]
    Both,
    Forward,
    Backward,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Relation {
    pub(crate) name: String,
    pub(crate) columns: Vec<Column>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Column {
    pub(crate) name: String,
    #[serde(rename = "type")]
    pub(crate) ty: String,
    pub(crate) key: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Statement {
    pub(crate) kind: Purpose,
    /// What the list calls it, and a constraint's message.
    pub(crate) title: String,
    /// How a test of intervals is read, unless its condition says.
    pub(crate) certainty: Certainty,
    /// Only a rule has one.
    pub(crate) head: Option<Form>,
    pub(crate) forms: Vec<Form>,
    pub(crate) conditions: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Purpose {
    #[default]
    Query,
    Rule,
    Constraint,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Certainty {
    #[default]
    Surely,
    Possibly,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Form {
    /// What conditions call it, such as `emp1`.
    pub(crate) id: String,
    pub(crate) relation: String,
    pub(crate) negated: bool,
    /// Whether every field counts as marked `P.`.
    pub(crate) prints: bool,
    /// By the names of the columns, so that a new column moves no field.
    pub(crate) fields: BTreeMap<String, String>,
}

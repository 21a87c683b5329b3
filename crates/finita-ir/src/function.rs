//! Data functions (Abiteboul and Hull). Rules read and write a function through its table.

use crate::{FunctionalDependency, Origin, Program, RelationId, Schema, Violation};

/// `.function name(arguments): result`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DataFunction {
    /// Its table: a column for each argument, and then one for the value.
    pub relation: RelationId,
    /// Whether its values are sets. Then the table has a row for each member, and no key.
    pub is_set_valued: bool,
    /// The directive.
    pub origin: Origin,
}

impl DataFunction {
    /// That the arguments determine the value, unless it is set-valued.
    pub fn key(&self, schema: &Schema) -> Option<FunctionalDependency> {
        let DataFunction { relation, is_set_valued, origin } = *self;
        let right = schema[relation].columns.len() - 1;
        (!is_set_valued).then(|| FunctionalDependency {
            relation,
            left: (0..right).collect(),
            right,
            origin,
        })
    }
}

impl Program {
    /// The function whose table is `relation`.
    pub fn function(&self, relation: RelationId) -> Option<&DataFunction> {
        self.functions.iter().find(|function| function.relation == relation)
    }

    /// The dependencies that hold wherever it has an answer: those of its functions, its `.fd`, and
    /// those that it [checks](Self::checked_keys). One may come twice.
    pub fn keys(&self) -> impl Iterator<Item = FunctionalDependency> {
        let stated = self.functional_dependencies.iter().chain(self.checked_keys()).cloned();
        self.functions.iter().filter_map(|function| function.key(&self.schema)).chain(stated)
    }

    /// The dependencies of its [`Violation::StoredKey`] checks.
    pub fn checked_keys(&self) -> impl Iterator<Item = &FunctionalDependency> {
        self.outputs.iter().filter_map(|output| output.sink.check()?.stored_key())
    }
}

impl crate::Check {
    /// Its dependency, if it is a [`Violation::StoredKey`].
    pub fn stored_key(&self) -> Option<&FunctionalDependency> {
        if let Violation::StoredKey(key) = &self.violation { Some(key) } else { None }
    }
}

//! Reads `.pragma`, by which a program sets the options of its own run.

use finita_ir::Program;
use finita_syntax::ast::{Item, Node};

use super::Reader;
use crate::Problem;

/// Pragmas that ask for a product which Finita does not make.
const IGNORED: &[&str] = &[
    "debug-report",
    "dl-program",
    "generate",
    "generate-many",
    "live-profile",
    "profile",
    "provenance",
    "swig",
];

/// Options under the long names of their flags, each with its values in the order given.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pragmas(Vec<(String, String)>);

impl Pragmas {
    /// Gives `key` one more value, which is empty for a mere switch.
    pub fn add(&mut self, key: impl Into<String>, value: impl Into<String>) {
        self.0.push((key.into(), value.into()));
    }

    /// All the values of `key`.
    pub fn all<'a>(&'a self, key: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(each, _)| each == key).map(|(_, value)| value.as_str())
    }

    /// The last value of `key`.
    pub fn get<'a>(&'a self, key: &'a str) -> Option<&'a str> {
        self.all(key).last()
    }

    /// A copy of `program` with the hints about magic sets that these give, if they give any.
    pub fn with_hints(&self, program: &Program) -> Option<Program> {
        const KEYS: [&str; 2] = ["magic-transform", "magic-transform-exclude"];
        KEYS.iter().find_map(|key| self.get(key))?;
        let mut hinted = program.clone();
        for (id, relation) in program.schema.relations() {
            let [is_wanted, is_excluded] = KEYS.map(|key| self.lists(key, &relation.name));
            let magic = &mut hinted.schema[id].hints.magic;
            *magic = if is_excluded { Some(false) } else { magic.or(is_wanted.then_some(true)) };
        }
        Some(hinted)
    }

    /// Whether the value of `key`, a list with commas, has `relation` or `*`.
    pub(crate) fn lists(&self, key: &str, relation: &str) -> bool {
        self.get(key)
            .is_some_and(|list| list.split(',').any(|it| [relation, "*"].contains(&it.trim())))
    }
}

impl Reader {
    /// As in Soufflé, any key is allowed, since a program that embeds it may have its own.
    pub(super) fn read_pragmas(&mut self, items: &[Item], given: &Pragmas) {
        self.outline.pragmas = given.clone();
        for item in items {
            let Item::Pragma(pragma) = item else { continue };
            match pragma.key() {
                Some(key) if IGNORED.contains(&key.as_str()) => {
                    self.report(item.range(), Problem::IgnoredPragma(key));
                }
                Some(key) if given.get(&key).is_none() => {
                    self.outline.pragmas.add(key, pragma.value().unwrap_or_default());
                }
                _ => {}
            }
        }
        self.declarations.is_legacy = self.outline.pragmas.get("legacy").is_some();
    }

    /// Warns of a form that Soufflé has deprecated, unless the program is known to be old.
    pub(super) fn deprecate(&mut self, range: finita_syntax::TextRange, instead: String) {
        if !self.declarations.is_legacy {
            self.report(range, Problem::LegacyForm(instead));
        }
    }
}

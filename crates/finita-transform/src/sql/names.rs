//! The names of tables, views and columns.
//!
//! SQLite ignores case even in quotes and reserves a prefix, and PostgreSQL keeps only 63 bytes. A
//! name that would clash for one of those reasons gets a number.

use std::ops::Index;

use finita_ir::{Program, RelationId};
use rustc_hash::FxHashSet;

const LONGEST: usize = 63;

/// What a relation is called. All of it is quoted.
pub(super) struct Naming {
    /// The table or view with all its rows.
    pub(super) whole: String,
    pub(super) is_view: bool,
    /// The table that the user fills, which the script never changes.
    pub(super) input: Option<String>,
    /// The table of the program's facts.
    pub(super) facts: Option<String>,
    pub(super) columns: Vec<String>,
}

pub(super) struct Names {
    relations: Vec<Naming>,
    /// A name for a table that lasts a moment.
    pub(super) scratch: String,
    taken: Taken,
}

impl Names {
    pub(super) fn new(program: &Program) -> Self {
        // For each relation, whether it has an input, facts and rules.
        let mut has = vec![[false; 3]; program.schema.relations().len()];
        program.inputs.iter().for_each(|input| has[input.relation.index()][0] = true);
        for rule in &program.rules {
            has[rule.head.relation.index()][1 + usize::from(!rule.body.is_empty())] = true;
        }
        let mut taken = Taken::default();
        let own: Vec<_> = program.schema.relations().map(|(_, it)| taken.add(&it.name)).collect();
        let name = |(((_, relation), own), [is_input, has_facts, has_rules]): (
            ((_, &finita_ir::Relation), String),
            [bool; 3],
        )| {
            let is_input = is_input || !has_facts && !has_rules;
            let is_view = has_rules || is_input && has_facts;
            let mut also = |word: &str, is_other: bool| {
                if is_other { taken.add(&format!("{} {word}", relation.name)) } else { own.clone() }
            };
            let (whole, facts) =
                (also("all", is_view && is_input), has_facts.then(|| also("facts", is_view)));
            let (mut seen, names) =
                (Taken::default(), relation.columns.iter().map(|it| it.name.as_str()));
            let names = names.chain(relation.columns.is_empty().then_some("holds"));
            let columns = names.map(|name| seen.add(name)).collect();
            Naming { whole, is_view, input: is_input.then_some(own), facts, columns }
        };
        let relations = program.schema.relations().zip(own).zip(has).map(name).collect();
        Names { relations, scratch: taken.add("failures"), taken }
    }

    /// A name like `wanted` that nothing else has.
    pub(super) fn fresh(&mut self, wanted: &str) -> String {
        self.taken.add(wanted)
    }
}

impl Index<RelationId> for Names {
    type Output = Naming;

    fn index(&self, id: RelationId) -> &Naming {
        &self.relations[id.index()]
    }
}

#[derive(Default)]
struct Taken(FxHashSet<String>);

impl Taken {
    fn add(&mut self, wanted: &str) -> String {
        let is_reserved = ["sqlite_", "pg_"].iter().any(|it| wanted.to_lowercase().starts_with(it));
        let stem = if is_reserved { format!("_{wanted}") } else { wanted.to_owned() };
        let suffixes =
            std::iter::once(String::new()).chain((2..).map(|number| format!("_{number}")));
        let mut names = suffixes
            .map(|it| stem[..stem.floor_char_boundary(LONGEST - it.len())].to_owned() + &it);
        quoted(
            &names
                .find(|name| self.0.insert(name.to_lowercase()))
                .expect("there is no last number"),
        )
    }
}

pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

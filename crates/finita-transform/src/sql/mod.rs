//! Writes a core program as one script that SQLite and PostgreSQL both run.
//!
//! A base relation is a table, a derived one a view, and each output a final `SELECT`. Users' names
//! and symbols appear only inside quotes, and never in a comment.

mod names;
mod recursion;
mod select;
mod values;

use std::fmt::Write;

use finita_analysis::{dependencies, strata};
use finita_ir::{Origin, Program, RelationId, Rule, Sink, Violation};

use self::names::{Names, quoted};
use self::select::Select;
use self::values::{column_type, text};
use crate::prune::needed;

/// Facts go in statements of so many rows.
const ROWS_PER_INSERT: usize = 500;

/// Something that has no counterpart which both databases run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inexpressible {
    /// What it is, as a noun phrase.
    pub what: String,
    /// A rule that has it.
    pub origin: Option<Origin>,
}

type Written<T> = Result<T, Inexpressible>;

fn refuse<T>(what: impl Into<String>, origin: impl Into<Option<Origin>>) -> Written<T> {
    Err(Inexpressible { what: what.into(), origin: origin.into() })
}

/// A script for the outputs and checks of `program`, and for the relations `besides`.
pub fn sql(program: &Program, besides: &[RelationId]) -> Written<String> {
    let asked = program.outputs.iter().map(|output| output.relation);
    let is_needed = needed(program, asked.chain(besides.iter().copied()));
    let mut rules = vec![Vec::new(); is_needed.len()];
    program.rules.iter().for_each(|rule| rules[rule.head.relation.index()].push(rule));
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let mut strata = strata(is_needed.len(), &edges).strata;
    strata.retain(|stratum| is_needed[stratum.relations[0].index()]);

    let mut script = Script { program, names: Names::new(program), rules, text: String::new() };
    for &relation in strata.iter().flat_map(|stratum| &stratum.relations) {
        script.tables(relation)?;
    }
    for stratum in &strata {
        match stratum.relations[..] {
            [only] if !stratum.recursive => script.view(only)?,
            _ => script.recursion(&stratum.relations)?,
        }
    }
    script.outputs();
    Ok(script.text)
}

struct Script<'a> {
    program: &'a Program,
    names: Names,
    /// The rules and facts of each relation.
    rules: Vec<Vec<&'a Rule>>,
    text: String,
}

impl Script<'_> {
    /// Creates the tables that hold the input and the facts of `relation`.
    fn tables(&mut self, relation: RelationId) -> Written<()> {
        let own = &self.program.schema[relation];
        if own.policy != Default::default() {
            let what = if own.policy.is_equivalence {
                "the `eqrel`"
            } else {
                "the choice among the rows of"
            };
            let origin = self.rules[relation.index()].first().map(|rule| rule.origin);
            return refuse(format!("{what} `{}`", own.written_name()), origin);
        }
        let (names, types) = (&self.names[relation], self.column_types(relation)?);
        let columns =
            names.columns.iter().zip(types).map(|(name, ty)| format!("{name} {ty} NOT NULL"));
        let columns = commas(columns);
        if let Some(table) = &names.input {
            _ = writeln!(self.text, "CREATE TABLE IF NOT EXISTS {table} ({columns});");
        }
        let Some(table) = &names.facts else { return Ok(()) };
        _ = writeln!(self.text, "CREATE TABLE {table} ({columns});");
        let facts = self.rules[relation.index()].iter().filter(|rule| rule.body.is_empty());
        let rows = facts.map(|fact| Ok(format!("({})", commas(Select::of(self, fact, None)?.row))));
        for rows in rows.collect::<Written<Vec<_>>>()?.chunks(ROWS_PER_INSERT) {
            _ = writeln!(self.text, "INSERT INTO {table} VALUES\n  {};", rows.join(",\n  "));
        }
        Ok(())
    }

    fn view(&mut self, relation: RelationId) -> Written<()> {
        if self.names[relation].is_view {
            let selects = self.starts(relation, &[])?.into_iter().map(|select| select.distinct());
            self.create_view(relation, &selects.collect::<Vec<_>>().join("\n  UNION\n  "));
        }
        Ok(())
    }

    /// The rows of `relation` that need none of the `members` of its stratum.
    fn starts(&self, relation: RelationId, members: &[RelationId]) -> Written<Vec<Select>> {
        let (names, rules) = (&self.names[relation], self.rules[relation.index()].iter());
        let tables = names.input.iter().chain(&names.facts);
        let stored = tables.map(|table| Ok(Select::all(table, &names.columns)));
        let is_start =
            |rule: &&&Rule| !rule.body.is_empty() && recursion::reads(rule, members) == 0;
        let derived = rules.filter(is_start).map(|rule| Select::of(self, rule, None));
        stored.chain(derived).collect()
    }

    fn create_view(&mut self, relation: RelationId, query: &str) {
        let (name, columns) = (&self.names[relation].whole, commas(&self.names[relation].columns));
        _ = writeln!(self.text, "CREATE VIEW {name} ({columns}) AS\n  {query};");
    }

    /// SQL has no way to raise an error that both know, but to break a constraint.
    #[expect(clippy::wildcard_enum_match_arm, reason = "any other sink takes the rows")]
    fn outputs(&mut self) {
        let (checks, results): (Vec<_>, Vec<_>) =
            self.program.outputs.iter().partition(|output| output.sink.check().is_some());
        for output in checks {
            let check = output.sink.check().expect("it is a check");
            let fault = if check.violation == Violation::Formula {
                "is incoherent"
            } else {
                "breaks a dependency"
            };
            let name = self.program.schema[check.origin.relation].written_name();
            let (rule, table) = (quoted(&format!("{name} {fault}")), &self.names.scratch);
            _ = writeln!(
                self.text,
                "CREATE TEMPORARY TABLE {table} (n BIGINT CONSTRAINT {rule} CHECK (n = 0));"
            );
            let source = &self.names[output.relation].whole;
            _ = writeln!(
                self.text,
                "INSERT INTO {table} SELECT COUNT(*) FROM {source};\nDROP TABLE {table};"
            );
        }
        for output in results {
            let (relation, names) =
                (&self.program.schema[output.relation], &self.names[output.relation]);
            let (whole, columns) = (&names.whole, commas(&names.columns));
            let rows = format!("SELECT DISTINCT {columns} FROM {whole}");
            _ = match output.sink {
                Sink::Size => {
                    let name = text(&relation.name).expect("a name has no control character");
                    writeln!(self.text, "SELECT {name}, COUNT(*) FROM ({rows}) AS t;")
                }
                Sink::Answer if relation.columns.is_empty() => {
                    writeln!(
                        self.text,
                        "SELECT CASE WHEN EXISTS ({rows}) THEN 'true' ELSE 'false' END;"
                    )
                }
                _ => writeln!(self.text, "{rows} ORDER BY {columns};"),
            };
        }
    }

    /// A table must have a column, so a relation without any gets one that is always 1.
    fn column_types(&self, relation: RelationId) -> Written<Vec<&'static str>> {
        let schema = &self.program.schema;
        let ty = |column: &finita_ir::Column| {
            let ty = &schema.types[column.ty];
            column_type(ty.kind).map_or_else(
                || {
                    let reads =
                        |rule: &&Rule| dependencies(rule).iter().any(|it| it.body == relation);
                    let rule = self.rules[relation.index()].first().copied();
                    let rule = rule.or_else(|| self.program.rules.iter().find(reads));
                    let what = format!(
                        "the type `{}` of a column of `{}`",
                        ty.name,
                        schema[relation].written_name()
                    );
                    refuse(what, rule.map(|rule| rule.origin))
                },
                Ok,
            )
        };
        let types: Vec<_> = schema[relation].columns.iter().map(ty).collect::<Written<_>>()?;
        Ok(if types.is_empty() { vec!["BIGINT"] } else { types })
    }
}

fn commas(items: impl IntoIterator<Item: AsRef<str>>) -> String {
    items.into_iter().map(|item| item.as_ref().to_owned()).collect::<Vec<_>>().join(", ")
}

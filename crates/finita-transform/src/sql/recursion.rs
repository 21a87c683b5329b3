//! Linear recursion, by `WITH RECURSIVE`.
//!
//! PostgreSQL lets the recursive part name itself only once, and SQLite not in a subquery. So
//! several rules share one `SELECT`: each row is paired with the number of every rule, and a rule's
//! tables are joined only to the pairs that have its number. Several relations share one table, in
//! which each has columns of its own.

use std::fmt::Write;

use finita_analysis::{Polarity, dependencies};
use finita_ir::{Literal, RelationId, Rule};

use super::select::Select;
use super::{Script, Written, commas, refuse};

/// How many atoms of `rule` read one of `members`.
pub(super) fn reads(rule: &Rule, members: &[RelationId]) -> usize {
    rule.body
        .iter()
        .filter_map(Literal::positive)
        .filter(|it| members.contains(&it.relation))
        .count()
}

/// Where the rows of a stratum's relations lie in its one table.
struct Layout {
    /// Its first column numbers the relation, if there are several.
    types: Vec<&'static str>,
    columns: Vec<std::ops::Range<usize>>,
}

impl Script<'_> {
    pub(super) fn recursion(&mut self, members: &[RelationId]) -> Written<()> {
        let rules: Vec<_> =
            members.iter().flat_map(|it| &self.rules[it.index()]).copied().collect();
        rules.iter().try_for_each(|rule| self.check_linear(rule, members))?;
        let mut layout =
            Layout { types: vec!["BIGINT"; usize::from(members.len() > 1)], columns: Vec::new() };
        for &member in members {
            let first = layout.types.len();
            layout.types.extend(self.column_types(member)?);
            layout.columns.push(first..layout.types.len());
        }

        let mut parts = Vec::new();
        for (at, &member) in members.iter().enumerate() {
            for mut start in self.starts(member, members)? {
                start.row = layout.cast(layout.widen(at, start.row));
                parts.push(start.distinct());
            }
        }
        if parts.is_empty() {
            parts.push(format!(
                "SELECT {} WHERE 1 = 0",
                commas(layout.cast(vec!["NULL".into(); layout.types.len()]))
            ));
        }
        let stem = &self.program.schema[members[0]].name;
        let table = self.names.fresh(&format!("{stem} so far"));
        parts.push(self.step(&table, &rules, members, &layout)?);
        let (all, parts) = (
            commas((0..layout.types.len()).map(|at| format!("c{at}"))),
            parts.join("\n    UNION\n    "),
        );
        let query = format!(
            "WITH RECURSIVE {table} ({all}) AS (\n    {parts}\n  )\n  SELECT * FROM {table}"
        );
        if let [only] = members {
            self.create_view(*only, &query);
            return Ok(());
        }
        let view = self.names.fresh(&format!("{stem} stratum"));
        _ = writeln!(self.text, "CREATE VIEW {view} ({all}) AS\n  {query};");
        for (at, (&member, columns)) in members.iter().zip(layout.columns).enumerate() {
            let columns = commas(columns.map(|at| format!("c{at}")));
            self.create_view(member, &format!("SELECT {columns} FROM {view} WHERE c0 = {at}"));
        }
        Ok(())
    }

    fn check_linear(&self, rule: &Rule, members: &[RelationId]) -> Written<()> {
        let own = dependencies(rule).into_iter().filter(|edge| members.contains(&edge.body));
        let how = match own.map(|edge| edge.polarity).max() {
            Some(Polarity::Counted) => "through `forall`",
            Some(Polarity::Positive) if reads(rule, members) > 1 => "that is not linear",
            Some(Polarity::Positive) | None => return Ok(()),
            Some(_) => "through negation",
        };
        let name = self.program.schema[rule.head.relation].written_name();
        refuse(format!("recursion {how}, which `{name}` needs"), rule.origin)
    }

    /// The one `SELECT` that does all the recursive `rules`.
    fn step(
        &self,
        table: &str,
        rules: &[&Rule],
        members: &[RelationId],
        layout: &Layout,
    ) -> Written<String> {
        let place = |relation| members.iter().position(|&member| member == relation);
        let (mut steps, mut aliases) = (Vec::new(), 0);
        for rule in rules {
            let mut atoms = rule.body.iter().filter_map(Literal::positive);
            let Some((atom, from)) = atoms.find_map(|atom| Some((atom, place(atom.relation)?)))
            else {
                continue;
            };
            let columns: Vec<_> =
                layout.columns[from].clone().map(|at| format!("r.c{at}")).collect();
            let mut step = Select::numbered(self, rule, Some((atom, &columns)), &mut aliases)?;
            step.conditions.extend((members.len() > 1).then(|| format!("r.c0 = {from}")));
            step.row = layout.widen(place(rule.head.relation).expect("it is a member"), step.row);
            steps.push(step);
        }
        if let [only] = &mut steps[..] {
            let own = Select::all(&format!("{table} AS r"), &["r.c0".into()]);
            only.sources.splice(..0, own.sources);
            return Ok(format!("SELECT {}{}", commas(layout.cast(only.row.clone())), only.rest()));
        }

        let column = |at: usize| {
            let cases = steps
                .iter()
                .enumerate()
                .map(|(rule, step)| format!(" WHEN {rule} THEN {}", step.row[at]));
            format!("CASE k.n{} END", cases.collect::<String>())
        };
        let row = commas(layout.cast((0..layout.types.len()).map(column).collect()));
        let numbers: Vec<_> = (0..steps.len()).map(|rule| format!("SELECT {rule} AS n")).collect();
        let mut text = format!(
            "SELECT {row}\n    FROM {table} AS r CROSS JOIN ({}) AS k",
            numbers.join(" UNION ALL ")
        );
        let mut cases = Vec::new();
        for (rule, step) in steps.into_iter().enumerate() {
            let mut conditions = vec![format!("k.n = {rule}")];
            for source in step.sources {
                let matches = [&conditions[conditions.len() - 1..], &source.conditions].concat();
                _ = write!(text, "\n    LEFT JOIN {} ON {}", source.table, matches.join(" AND "));
                conditions.push(format!("{} IS NOT NULL", source.column));
            }
            cases.push(format!("({})", [conditions, step.conditions].concat().join(" AND ")));
        }
        Ok(format!("{text}\n    WHERE {}", cases.join("\n      OR ")))
    }
}

impl Layout {
    /// A row of the member with this number, as a row of the table.
    fn widen(&self, member: usize, row: Vec<String>) -> Vec<String> {
        let mut wide: Vec<_> = self.types.iter().map(|ty| format!("CAST(NULL AS {ty})")).collect();
        wide[0] = member.to_string();
        wide.splice(self.columns[member].clone(), row);
        wide
    }

    /// PostgreSQL wants the same types in all parts, whatever types the user's tables have.
    fn cast(&self, row: Vec<String>) -> Vec<String> {
        let cast = |(value, ty): (String, _)| {
            if value.starts_with("CAST(") && value.ends_with(&format!(" AS {ty})")) {
                value
            } else {
                format!("CAST({value} AS {ty})")
            }
        };
        row.into_iter().zip(&self.types).map(cast).collect()
    }
}

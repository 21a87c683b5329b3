//! One query, rule or constraint, as a clause.
//!
//! A variable that only a negated form and some conditions have belongs to that negation, so "no
//! payment before the due date" is `0 = count : { paid(C, P), P surely precedes Due }`.

use super::catalog::{Catalog, Role, Table};
use super::phrase::{self, Forms, Phrase};
use super::{Draft, Problem, quoted};
use crate::workbook::{Certainty, Form, Purpose, Statement};

/// A form that is being read.
struct Sheet<'a> {
    form: &'a Form,
    table: &'a Table,
    place: String,
    fields: Vec<Field>,
}

struct Field {
    /// It has none while it is empty and nothing refers to it.
    term: Option<Phrase>,
    prints: bool,
    place: String,
}

/// The head, if there is one, and then the other forms.
struct Sheets<'a>(Vec<Sheet<'a>>);

/// A condition, and the position of the negated form that it belongs to.
struct Condition {
    phrase: Phrase,
    place: String,
    owner: Option<usize>,
}

/// Adds the statement at `index` to `draft`. For a query it gives the body that reads the answer.
pub(super) fn write(
    draft: &mut Draft,
    catalog: &Catalog,
    index: usize,
) -> Result<Option<String>, Vec<Problem>> {
    let (statement, place) = (&draft.workbook.statements[index], format!("/statements/{index}"));
    let (mut sheets, mut conditions) = read(statement, catalog, &place)?;
    if sheets.0.is_empty() && conditions.is_empty() {
        return Ok(None);
    }
    let heads = usize::from(statement.kind == Purpose::Rule);
    sheets.scope_negations(heads, &mut conditions);
    let (head, body) = sheets.0.split_at(heads);
    let mut query = None;
    draft.piece(&place, |draft| {
        match statement.kind {
            Purpose::Rule => head[0].write(draft),
            Purpose::Query => query = Some(answer_head(draft, catalog, index, body)),
            Purpose::Constraint => {
                let title = Some(statement.title.trim()).filter(|it| !it.is_empty());
                draft.write(&format!(
                    ".constraint {}",
                    quoted(title.unwrap_or("a constraint is violated"))
                ));
            }
        }
        write_body(draft, body, heads, &conditions);
    });
    Ok(query)
}

fn read<'a>(
    statement: &'a Statement,
    catalog: &'a Catalog,
    place: &str,
) -> Result<(Sheets<'a>, Vec<Condition>), Vec<Problem>> {
    let (is_rule, mut problems) = (statement.kind == Purpose::Rule, Vec::new());
    let head =
        statement.head.iter().filter(|_| is_rule).map(|form| (form, format!("{place}/head")));
    let body =
        statement.forms.iter().enumerate().map(|(at, it)| (it, format!("{place}/forms/{at}")));
    let mut sheets = Sheets(Vec::new());
    for (form, place) in head.chain(body) {
        if !finita_syntax::is_identifier(&form.id)
            || sheets.0.iter().any(|it| it.form.id == form.id)
        {
            problems.push(Problem::at(&place, "each form needs a name of its own"));
        }
        match catalog.find(&form.relation) {
            Some(table) => sheets.0.push(Sheet::read(form, table, place, &mut problems)),
            None => problems
                .push(Problem::at(place, format!("there is no relation `{}`", form.relation))),
        }
    }
    let certainty = if statement.certainty == Certainty::Surely { "surely" } else { "possibly" };
    let mut conditions = Vec::new();
    for (at, text) in statement.conditions.iter().enumerate().filter(|it| !it.1.trim().is_empty()) {
        let place = format!("{place}/conditions/{at}");
        match phrase::conditions(text, &mut sheets, certainty) {
            Ok(phrases) => conditions.extend(phrases.into_iter().map(|phrase| Condition {
                phrase,
                place: place.clone(),
                owner: None,
            })),
            Err(message) => problems.push(Problem::at(place, message)),
        }
    }
    if is_rule && statement.head.is_none() && !(statement.forms.is_empty() && conditions.is_empty())
    {
        problems.push(Problem::at(
            format!("{place}/head"),
            "choose the relation that this rule adds to",
        ));
    }
    for sheet in &mut sheets.0 {
        let is_head = sheet.place.ends_with("/head");
        for at in 0..sheet.fields.len() {
            let Field { term, prints, place } = &sheet.fields[at];
            let message = match (statement.kind, prints) {
                (Purpose::Query, true) if sheet.form.negated => {
                    "a negated form has no row to print"
                }
                (Purpose::Rule | Purpose::Constraint, true) => "only a query prints",
                _ if is_head && term.is_none() => "each field of a rule's head needs a value",
                (_, true) => {
                    sheet.term(at);
                    continue;
                }
                (_, false) => continue,
            };
            problems.push(Problem::at(place, message));
        }
    }
    if problems.is_empty() { Ok((sheets, conditions)) } else { Err(problems) }
}

/// Writes the head of a query, which has the fields that it prints, and gives an atom that reads it.
fn answer_head(draft: &mut Draft, catalog: &Catalog, index: usize, body: &[Sheet]) -> String {
    let mut name = format!("query{}", index + 1);
    while catalog.find(&name).is_some() {
        name.push('_');
    }
    let fields = body
        .iter()
        .flat_map(|sheet| sheet.table.columns.iter().zip(&sheet.fields).map(move |it| (sheet, it)));
    let printed = Vec::from_iter(fields.filter(|(_, (_, field))| field.prints));
    let names = Vec::from_iter(printed.iter().map(|(sheet, (column, _))| {
        let is_shared =
            printed.iter().filter(|(_, (other, _))| other.name == column.name).count() > 1;
        if is_shared { format!("{}_{}", sheet.form.id, column.name) } else { column.name.clone() }
    }));
    if draft.is_declared {
        let columns = names
            .iter()
            .zip(&printed)
            .map(|(name, (_, (column, _)))| format!("{name}: {}", column.ty));
        draft.write(&format!(".decl {name}({})\n", Vec::from_iter(columns).join(", ")));
    }
    draft.write(&format!("{name}("));
    for (at, (_, (_, field))) in printed.iter().enumerate() {
        draft.write(if at == 0 { "" } else { ", " });
        field.write(draft, "_");
    }
    draft.write(")");
    format!("{name}({})", names.join(", "))
}

fn write_body(draft: &mut Draft, body: &[Sheet], heads: usize, conditions: &[Condition]) {
    let mut separators = [" :-\n    "].into_iter().chain(std::iter::repeat(",\n    "));
    let owned = |owner| conditions.iter().filter(move |condition| condition.owner == owner);
    for (at, sheet) in body.iter().enumerate() {
        draft.write(separators.next().unwrap_or_default());
        let own = Vec::from_iter(owned(Some(heads + at)));
        draft.piece(&sheet.place, |draft| match sheet.form.negated {
            false => sheet.write(draft),
            true if own.is_empty()
                && sheet.table.role == Role::Relation
                && !sheet.repeats_a_variable() =>
            {
                draft.write("!");
                sheet.write(draft);
            }
            true => {
                draft.write("0 = count : { ");
                sheet.write(draft);
                for condition in own {
                    draft.write(", ");
                    draft.word(&condition.place, &condition.phrase.text);
                }
                draft.write(" }");
            }
        });
    }
    for condition in owned(None) {
        draft.write(separators.next().unwrap_or_default());
        draft.word(&condition.place, &condition.phrase.text);
    }
    draft.write(".\n");
}

impl<'a> Sheet<'a> {
    fn read(form: &'a Form, table: &'a Table, place: String, problems: &mut Vec<Problem>) -> Self {
        for (name, text) in form.fields.iter().filter(|it| !it.1.trim().is_empty()) {
            if table.columns.iter().all(|column| column.name != *name) {
                let message = format!(
                    "`{}` has no column `{name}`, for which this form has `{text}`",
                    table.name
                );
                problems.push(Problem::at(&place, message));
            }
        }
        let field = |column: &super::catalog::Column| {
            let text = form.fields.get(&column.name).map_or("", |text| text.trim());
            let (rest, place) =
                (text.strip_prefix("P."), format!("{place}/fields/{}", column.name));
            let text = Some(rest.unwrap_or(text).trim()).filter(|it| !matches!(*it, "" | "_"));
            let term = text.map(|text| {
                phrase::field(text, column).unwrap_or_else(|message| {
                    problems.push(Problem::at(&place, message));
                    Phrase::default()
                })
            });
            Field { term, prints: form.prints || rest.is_some(), place }
        };
        let fields = table.columns.iter().map(field).collect();
        Sheet { form, table, place, fields }
    }

    /// The term in a field. An empty one gets a variable, which no typed one can be called like.
    fn term(&mut self, at: usize) -> Phrase {
        let name = format!("{}_{}", self.form.id, self.table.columns[at].name);
        self.fields[at].term.get_or_insert_with(|| Phrase::variable(&name)).clone()
    }

    fn variables(&self) -> impl Iterator<Item = &String> {
        self.fields.iter().flat_map(|field| &field.term).flat_map(|term| &term.variables)
    }

    fn repeats_a_variable(&self) -> bool {
        self.variables()
            .enumerate()
            .any(|(at, one)| self.variables().take(at).any(|other| one == other))
    }

    fn write(&self, draft: &mut Draft) {
        let (role, count) = (self.table.role, self.fields.len());
        let field = |draft: &mut Draft, at: usize| {
            // A function's arguments and value cannot be `_`.
            let unused = format!("_{}_{}", self.form.id, self.table.columns[at].name);
            self.fields[at].write(draft, if role == Role::Relation { "_" } else { &unused });
        };
        draft.piece(&self.place, |draft| {
            if role == Role::SetFunction {
                field(draft, count - 1);
                draft.write(" in ");
            }
            draft.write(&format!("{}(", self.table.name));
            for at in 0..count - usize::from(role != Role::Relation) {
                draft.write(if at == 0 { "" } else { ", " });
                field(draft, at);
            }
            draft.write(")");
            if role == Role::Function {
                draft.write(" = ");
                field(draft, count - 1);
            }
        });
    }
}

impl Field {
    fn write(&self, draft: &mut Draft, otherwise: &str) {
        draft.word(&self.place, self.term.as_ref().map_or(otherwise, |term| &term.text));
    }
}

impl Sheets<'_> {
    /// Gives each negated form the conditions on its own variables, and empties a field whose
    /// variable nothing else has.
    fn scope_negations(&mut self, heads: usize, conditions: &mut [Condition]) {
        let is_negated = |at: usize, sheet: &Sheet| at >= heads && sheet.form.negated;
        let sheets = || self.0.iter().enumerate();
        let variables = |negated: bool| {
            let chosen = sheets().filter(|(at, it)| is_negated(*at, it) == negated);
            Vec::from_iter(chosen.flat_map(|it| it.1.variables()).cloned())
        };
        let outer = with_defined(variables(false), &variables(true), conditions);
        for (at, sheet) in self.0.iter_mut().enumerate().filter(|(at, it)| is_negated(*at, it)) {
            let own = Vec::from_iter(sheet.variables().filter(|it| !outer.contains(it)).cloned());
            let mut read = Vec::new();
            while let Some(condition) = conditions.iter_mut().find(|condition| {
                let is_inner = |it| own.contains(it) || read.contains(it) && !outer.contains(it);
                condition.owner.is_none() && condition.phrase.variables.iter().any(is_inner)
            }) {
                condition.owner = Some(at);
                read.extend(condition.phrase.variables.clone());
            }
            let is_idle = |name: &String| {
                !read.contains(name) && own.iter().filter(|it| *it == name).count() == 1
            };
            sheet
                .fields
                .iter_mut()
                .for_each(|field| _ = field.term.take_if(|term| is_idle(&term.text)));
        }
    }
}

/// The `known` variables, and those that equations define from them and no `negated` form has.
fn with_defined(
    mut known: Vec<String>,
    negated: &[String],
    conditions: &[Condition],
) -> Vec<String> {
    let equations = conditions.iter().filter_map(|condition| condition.phrase.sides());
    let ways = Vec::from_iter(equations.flat_map(|[a, b]| [(a.clone(), b.clone()), (b, a)]));
    while let Some((_, defined)) = ways.iter().find(|(given, defined)| {
        given.iter().all(|it| known.contains(it))
            && defined.iter().any(|it| !known.contains(it))
            && defined.iter().all(|it| known.contains(it) || !negated.contains(it))
    }) {
        known.extend(defined.clone());
    }
    known
}

impl Forms for Sheets<'_> {
    fn find(&mut self, id: &str, column: Option<&str>) -> Option<Result<Phrase, String>> {
        let sheet = self.0.iter_mut().find(|sheet| sheet.form.id == id)?;
        let Table { name, columns, period, .. } = sheet.table;
        let ends = match column {
            Some(wanted) => {
                let exact = columns.iter().position(|it| it.name == wanted);
                let found =
                    exact.or(columns.iter().position(|it| it.name.eq_ignore_ascii_case(wanted)));
                found.map(|at| [at, at]).ok_or_else(|| format!("`{name}` has no column `{wanted}`"))
            }
            None => period.ok_or_else(|| {
                let first = columns.first().map_or("column", |column| &column.name);
                format!("`{name}` has no interval; name one of its fields, as in `{id}.{first}`")
            }),
        };
        Some(ends.map(|[from, to]| {
            let [mut start, end] = [from, to].map(|at| sheet.term(at));
            if from != to {
                start.text = format!("{}..{}", start.text, end.text);
                start.variables.extend(end.variables);
            } else if start.text.contains(' ') && !start.text.starts_with('"') {
                start.text = format!("({})", start.text);
            }
            start
        }))
    }
}

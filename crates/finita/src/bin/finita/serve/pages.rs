//! An answer, a page at a time and in any column's order.

use std::cmp::Ordering;

use finita_engine::{Cell, Control, Interner, Model, Rows, Sorted};
use finita_ir::{Kind, RelationId, Schema};
use finita_spec::Specification;
use finita_web::{Cause, Chart, Page, Refusal};
use rayon::slice::ParallelSliceMut;
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::run::Session;

pub(super) struct Pages<'a> {
    pub(super) schema: &'a Schema,
    pub(super) model: &'a Model,
    pub(super) relation: RelationId,
    kinds: Vec<Kind>,
    content: Content<'a>,
    /// The rows by the last column that they were sorted by, unless that was the first.
    order: Option<(usize, Vec<usize>)>,
}

enum Content<'a> {
    /// The `rows` are those of the first so many `chunks`. The rest are listed when a page needs them.
    Listed { sorted: Sorted<'a>, rows: Rows, chunks: usize },
    /// The rows that stand for an infinite answer, as they print and with their values as constants.
    Described { column: usize, texts: Vec<Vec<String>>, constants: Vec<Vec<String>> },
}

impl<'a> Pages<'a> {
    pub(super) fn new(
        session: &mut Session,
        specification: &'a mut Specification,
        schema: &'a Schema,
        relation: RelationId,
    ) -> Result<Self, Failure> {
        let (kinds, column) = (schema.kinds(relation), specification.infinite_column(relation));
        if column.is_none() {
            session.work(|| specification.list(relation))?;
        }
        let specification = &*specification;
        let model = specification.model();
        let content = match column {
            Some(column) => Content::Described {
                column,
                texts: session.ask(specification, |show| specification.describe(relation, show))?,
                constants: session.work(|| {
                    specification.describe(relation, &|kind, cell| {
                        constant(schema, model.interner(), kind, cell)
                    })
                })?,
            },
            None => {
                let sorted = session.work(|| Ok(model.sorted(relation)))?;
                Content::Listed { sorted, rows: Rows::new(kinds.len()), chunks: 0 }
            }
        };
        Ok(Pages { schema, model, relation, kinds, content, order: None })
    }

    pub(super) fn columns(&self) -> Value {
        let column = |column: &finita_ir::Column| {
            let ty = &self.schema.types[column.ty];
            let is_numeric = matches!(ty.kind, Kind::Number | Kind::Unsigned | Kind::Float);
            json!({ "name": column.name, "type": ty.name, "numeric": is_numeric })
        };
        self.schema[self.relation].columns.iter().map(column).collect()
    }

    /// The rows of an infinite answer.
    pub(super) fn texts(&self) -> Option<&[Vec<String>]> {
        if let Content::Described { texts, .. } = &self.content { Some(texts) } else { None }
    }

    pub(super) fn get(&mut self, page: Page) -> Result<Value, Refusal> {
        if page.sort >= self.kinds.len().max(1) {
            return Err(Refusal::new(
                Cause::Request,
                format!("the answer has no column {}", page.sort),
            ));
        }
        let total = self.texts().map_or(self.model.len(self.relation), <[_]>::len);
        let wanted = page.offset.min(total)..page.offset.saturating_add(page.limit).min(total);
        self.list(if page.sort > 0 || page.descending { total } else { wanted.end });
        self.sort(page.sort, total);
        let order = self.order.as_ref().map(|(_, order)| order);
        let ranks = wanted.map(|rank| if page.descending { total - 1 - rank } else { rank });
        let rows = Vec::from_iter(ranks.map(|rank| order.map_or(rank, |order| order[rank])));
        Ok(json!({
            "total": total,
            "rows": Vec::from_iter(rows.iter().map(|&row| self.row(row))),
            "keys": Vec::from_iter(rows.iter().map(|&row| self.key(row))),
            "chart": self.chart(&rows),
        }))
    }

    fn list(&mut self, count: usize) {
        let Content::Listed { sorted, rows, chunks } = &mut self.content else { return };
        while rows.len() < count {
            sorted.chunk(*chunks).iter().for_each(|row| rows.push(row));
            *chunks += 1;
        }
    }

    fn sort(&mut self, column: usize, total: usize) {
        if column == 0 {
            self.order = None;
        } else if self.order.as_ref().is_none_or(|order| order.0 != column) {
            let mut order = Vec::from_iter(0..total);
            order.par_sort_by(|&a, &b| self.compare(column, a, b));
            self.order = Some((column, order));
        }
    }

    fn compare(&self, column: usize, a: usize, b: usize) -> Ordering {
        match &self.content {
            Content::Listed { rows, .. } => self.model.interner().compare(
                self.kinds[column],
                rows.get(a)[column],
                rows.get(b)[column],
            ),
            Content::Described { texts, .. } => {
                let [a, b] = [a, b].map(|row| &texts[row][column]);
                let is_text = self.kinds[column] == Kind::Symbol;
                let number = |text| {
                    Chart::progression(text).0.parse().ok().filter(|_| !is_text).unwrap_or(0.0)
                };
                f64::total_cmp(&number(a), &number(b)).then(a.cmp(b))
            }
        }
    }

    fn row(&self, row: usize) -> Vec<String> {
        let (types, interner, control) =
            (&self.schema.types, self.model.interner(), Control::default());
        let text = |(&kind, &cell)| finita_io::answer_text(types, interner, &control, kind, cell);
        match &self.content {
            Content::Listed { rows, .. } => {
                self.kinds.iter().zip(rows.get(row)).map(text).collect()
            }
            Content::Described { texts, .. } => texts[row].clone(),
        }
    }

    /// Conditions that narrow the query to `row` or, if that stands for many, to some of those.
    fn key(&self, row: usize) -> String {
        let value = |(at, &kind): (usize, &Kind)| match &self.content {
            Content::Listed { rows, .. } => {
                Some(constant(self.schema, self.model.interner(), kind, rows.get(row)[at]))
            }
            Content::Described { column, constants, .. } if at != *column => {
                Some(constants[row][at].clone())
            }
            Content::Described { .. } if kind == Kind::Term => None,
            Content::Described { texts, .. } => {
                let (start, _) = Chart::progression(&texts[row][at]);
                let quoted = || self.schema.types.display_value(&start.into()).to_string();
                Some(if kind == Kind::Number { start.to_owned() } else { quoted() })
            }
        };
        let columns =
            self.schema[self.relation].columns.iter().zip(self.kinds.iter().enumerate().map(value));
        Vec::from_iter(columns.filter_map(|(it, value)| Some(format!("{} = {}", it.name, value?))))
            .join(", ")
    }

    fn chart(&self, page: &[usize]) -> Option<Chart> {
        let interner = self.model.interner();
        match &self.content {
            Content::Described { column, texts, .. } => {
                let kind = Some(self.kinds[*column]).filter(|&kind| kind != Kind::Term)?;
                let texts = Vec::from_iter(page.iter().map(|&row| &*texts[row][*column]));
                Chart::strip(interner.calendar(kind).map(|it| &**it), *column, &texts)
            }
            Content::Listed { rows, .. } => {
                let kind = *self.kinds.iter().find(|kind| matches!(kind, Kind::Time(_)))?;
                let columns =
                    Vec::from_iter((0..self.kinds.len()).filter(|&at| self.kinds[at] == kind));
                let times = |&row: &usize| {
                    columns.iter().map(|&at| interner.time_of(rows.get(row)[at])).collect()
                };
                let times = Vec::from_iter(page.iter().map(times));
                Chart::timeline(interner.calendar(kind)?, columns, &times)
            }
        }
    }
}

fn constant(schema: &Schema, interner: &Interner, kind: Kind, cell: Cell) -> String {
    schema.types.display_value(&interner.decode(kind, cell)).to_string()
}

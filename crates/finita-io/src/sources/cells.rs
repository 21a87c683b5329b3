//! `IO=cells`: the names of tables and columns become data, as in SchemaLog (Lakshmanan, Sadri and
//! Subramanian), so that one rule can read sources whose schemas disagree.

use std::path::Path;

use finita_analysis::Demand;
use finita_engine::Interner;
use finita_ir::{Channel, Column, Comparator, Delimited, Encoding, Input, Schema, TypeId, Value};

use super::{Opened, Request, Table};
use crate::filler::{Datum, Filler};
use crate::read::{json_lines, open};
use crate::{Error, Reader, Remarks};

/// Numbers the rows of one table, and gives each value that is not NULL a row of its own.
struct Cells<'a, 'f> {
    filler: &'a mut Filler<'f>,
    table: &'a str,
    row: u64,
}

/// Reads the `only` table, or all that `demand` may ask for.
pub(crate) fn read(
    source: &mut Opened,
    only: Option<&str>,
    filler: &mut Filler,
    demand: &Demand,
    remarks: &mut Remarks,
) -> Result<(), Error> {
    let tables = match (only, &mut *source) {
        (Some(only), _) => vec![only.to_owned()],
        (None, Opened::Database(database)) => database.tables()?,
        (None, Opened::Folder(folder)) => folder.tables(),
    };
    for table in tables.iter().filter(|table| only.is_some() || is_wanted(demand, &[(0, table)])) {
        let mut cells = Cells { filler, table, row: 0 };
        match source {
            Opened::Database(database) => cells.of_table(&mut *database.table(table)?, demand)?,
            Opened::Folder(folder) => {
                let format = folder.format(table, cells.filler.format)?;
                cells.of_file(format, folder.place(), demand, remarks)?;
            }
        }
    }
    Ok(())
}

/// Whether a row that has these `symbols` in these columns may matter.
fn is_wanted(demand: &Demand, symbols: &[(usize, &str)]) -> bool {
    demand.rows.iter().any(|conditions| {
        conditions.iter().filter(|it| it.comparator == Comparator::Equal).all(|condition| {
            let own = symbols.iter().find(|it| it.0 == condition.column);
            own.is_none_or(|own| condition.values.contains(&Value::Symbol(own.1.into())))
        })
    })
}

impl Cells<'_, '_> {
    fn add<'d>(&mut self, data: impl Iterator<Item = (&'d str, Datum<'d>)>) -> bool {
        self.row += 1;
        let row = self.row.to_string();
        for (column, value) in data.filter(|it| !matches!(it.1, Datum::Null)) {
            let names = [self.table, &row, column].map(|name| Datum::Text(name.as_bytes()));
            let pushed = self.filler.push(names.into_iter().chain([value]).enumerate());
            pushed.expect("any value is a symbol");
        }
        self.filler.wants_more().unwrap_or(false)
    }

    fn of_table(&mut self, table: &mut dyn Table, demand: &Demand) -> Result<(), Error> {
        let names = table.names().to_vec();
        let fields = Vec::from_iter(
            (0..names.len()).filter(|&at| is_wanted(demand, &[(0, self.table), (2, &names[at])])),
        );
        let request =
            Request { fields: fields.clone(), filter: vec![Vec::new()], keeps_null: false };
        table.scan(&request, &mut |data| {
            Ok(self.add(fields.iter().map(|&at| names[at].as_str()).zip(data.iter().copied())))
        })?;
        self.filler.wants_more().map(drop)
    }

    fn of_file(
        &mut self,
        format: Delimited,
        place: &str,
        demand: &Demand,
        remarks: &mut Remarks,
    ) -> Result<(), Error> {
        let Channel::File(path) = &format.channel else {
            unreachable!("a folder's tables are files")
        };
        let (path, relation) = (Path::new(path), self.filler.relation);
        if format.encoding == Encoding::Parquet {
            self.of_table(&mut *super::parquet_file(path, relation)?, demand)
        } else if format.encoding == Encoding::JsonLines {
            let stream =
                open(Some(path)).map_err(|source| Error::reading(path, relation, source))?;
            json_lines::for_each(stream, path, &format, relation, &mut |line| {
                let keys = line
                    .keys
                    .as_ref()
                    .ok_or(("an array has no names for its values".into(), None))?;
                Ok(self.add((0..line.len()).map(|at| (&*keys[at], line.datum(at)))))
            })?;
            self.filler.wants_more().map(drop)
        } else if format.encoding == Encoding::Table {
            self.of_text(path, format.clone(), remarks)
        } else {
            remarks.notes.push(format!(
                "{place}: {} is left out, since `IO=cells` reads no such file",
                path.display()
            ));
            Ok(())
        }
    }

    /// Reads the file twice: for its header, and then into a relation that has those columns.
    fn of_text(
        &mut self,
        path: &Path,
        mut format: Delimited,
        remarks: &mut Remarks,
    ) -> Result<(), Error> {
        let (relation, mut schema) = (self.filler.relation, Schema::default());
        let stream = || open(Some(path)).map_err(|source| Error::reading(path, relation, source));
        let unknown = Input::new(schema.add_relation(self.table, Vec::new()), format.clone());
        let header = Reader::header(&schema, &unknown, path.into(), stream()?)?;
        let names = header.names;
        format.delimiter = Some(String::from_utf8_lossy(&header.delimiter).into());
        (format.headers, format.columns) = (true, Some((0..names.len()).collect()));
        let columns = names.iter().map(|name| Column::new(name, TypeId::SYMBOL)).collect();
        let input = Input::new(schema.add_relation(self.table, columns), format);
        let mut reader = Reader::new(&schema, &input, path.into(), stream()?)?;
        let mut interner = Interner::new(&schema.types);
        while let Some(batch) = reader.next_batch(&mut interner, self.filler.control)? {
            for row in batch.iter().flat_map(|rows| rows.iter()) {
                let datum = |&cell| {
                    Some(interner.symbol_of(cell))
                        .filter(|it| !it.is_empty())
                        .map_or(Datum::Null, Datum::Text)
                };
                self.add(names.iter().map(String::as_str).zip(row.iter().map(datum)));
            }
        }
        let warning = header.warning.filter(|it| !reader.warnings().contains(it));
        remarks.warnings.extend(warning.map(|it| (it.to_string(), it.help)));
        remarks.take_from(&reader);
        Ok(())
    }
}

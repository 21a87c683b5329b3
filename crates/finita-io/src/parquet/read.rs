//! Reads the top-level columns of a Parquet file, some rows at a time.

use std::path::Path;

use parquet::basic::Repetition;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};

use super::values::Values;
use crate::Error;
use crate::shield::shield;
use crate::sources::{Request, Table, Visit};

const BATCH: usize = 4096;

pub(crate) struct File {
    reader: SerializedFileReader<std::fs::File>,
    place: String,
    names: Vec<String>,
    /// For each field, its column unless it is a list, a map or a group.
    leaves: Vec<Option<usize>>,
}

impl File {
    pub(crate) fn new(file: std::fs::File, path: &Path) -> Result<Self, Error> {
        let (place, reader) =
            (path.display().to_string(), shield(|| SerializedFileReader::new(file)));
        let reader = reader
            .map_err(|cause| Error::at(&place, format!("this is no Parquet file: {cause}")))?;
        let schema = reader.metadata().file_metadata().schema_descr();
        let fields = schema.root_schema().get_fields();
        let mut leaves = vec![None; fields.len()];
        for leaf in 0..schema.num_columns() {
            let (at, root) = (schema.get_column_root_idx(leaf), schema.get_column_root(leaf));
            let is_list = root.get_basic_info().has_repetition()
                && root.get_basic_info().repetition() == Repetition::REPEATED;
            leaves[at] = (root.is_primitive() && !is_list).then_some(leaf);
        }
        let names = fields.iter().map(|field| field.name().to_owned()).collect();
        Ok(File { reader, place, names, leaves })
    }

    fn columns(&self, group: usize, fields: &[usize]) -> Result<Vec<Values>, ParquetError> {
        let (reader, schema) = (
            self.reader.get_row_group(group)?,
            self.reader.metadata().file_metadata().schema_descr(),
        );
        let open = |&field: &usize| {
            let refused = |what| {
                ParquetError::General(format!(
                    "column `{}` is {what}, which cannot be read",
                    self.names[field]
                ))
            };
            let leaf = self.leaves[field].ok_or_else(|| refused("a list, a map or a group"))?;
            Values::new(&schema.column(leaf), reader.get_column_reader(leaf)?)
                .ok_or_else(|| refused("an interval or a half float"))
        };
        fields.iter().map(open).collect()
    }
}

impl Table for File {
    fn place(&self) -> &str {
        &self.place
    }

    fn names(&self) -> &[String] {
        &self.names
    }

    fn scan(&mut self, request: &Request, visit: &mut Visit) -> Result<(), Error> {
        let failed =
            |cause: String| Error::at(&self.place, cause.trim_start_matches("Parquet error: "));
        for group in 0..self.reader.num_row_groups() {
            let mut columns = shield(|| self.columns(group, &request.fields)).map_err(failed)?;
            let rows = self.reader.metadata().row_group(group).num_rows().max(0) as usize;
            // Rows without columns are all the same.
            let rows = if columns.is_empty() { rows.min(1) } else { rows };
            for start in (0..rows).step_by(BATCH) {
                let count = BATCH.min(rows - start);
                shield(|| columns.iter_mut().try_for_each(|column| column.advance(count)))
                    .map_err(failed)?;
                let mut data = Vec::new();
                for row in 0..count {
                    data.clear();
                    data.extend(columns.iter().map(|column| column.get(row)));
                    if !visit(&data)? {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    fn count(&mut self, _: &Request) -> Result<f64, Error> {
        Ok(self.reader.metadata().file_metadata().num_rows() as f64)
    }
}

//! Where the rows of an `.input` or an `.output` are, and in what form.

use finita_time::DateFormat;

use crate::Source;

/// Where rows are and how they are written: by default, as lines of delimited text.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Delimited {
    /// Where the text is.
    pub channel: Channel,
    /// What separates fields: by default a tab, or a comma under `rfc4180`.
    pub delimiter: Option<String>,
    /// Whether the first line names the columns.
    pub headers: bool,
    /// Whether fields may be quoted, as in RFC 4180.
    pub rfc4180: bool,
    /// On input, the field (from 0) that fills each column; by default they are in order.
    pub columns: Option<Vec<usize>>,
    /// On input, how its dates are written, where the text alone may not show that.
    pub date_format: Option<DateFormat>,
    /// The form of the whole. The options for fields apply only to text.
    pub encoding: Encoding,
    /// On output, whether the file is compressed with gzip. An input's first bytes tell.
    pub compress: bool,
    /// On output, the header in place of the columns' names.
    pub header: Option<String>,
    /// What a file cannot always show about itself.
    pub conventions: Conventions,
}

/// The options that settle what would otherwise be detected, or refused.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Conventions {
    /// `headers=false`: no line names the columns.
    pub has_no_header: bool,
    /// `rfc4180=false`: quotes are ordinary characters.
    pub has_no_quotes: bool,
    /// `columns="Name:Age"`: what each column is called there.
    pub names: Option<Vec<String>>,
    /// `encoding`: a label of the Encoding Standard, such as `windows-1250`.
    pub charset: Option<String>,
    /// `decimal`: the byte before a number's fraction.
    pub decimal: Option<u8>,
    /// `sheet`: which of a workbook's to read.
    pub sheet: Option<String>,
    /// `null`: the text that is read in place of a missing value.
    pub null: Option<String>,
    /// `skipnull`: whether a row with a missing value is left out.
    pub skips_null: bool,
    /// `spreadsheet`: whether an apostrophe guards a cell that would be taken for a formula.
    pub spreadsheet: Option<bool>,
    /// `bom`: on output, whether text starts with a byte-order mark.
    pub has_mark: bool,
}

/// The form in which rows are stored.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// A line for each row.
    #[default]
    Text,
    /// A JSON array of rows.
    Json {
        /// On output, whether rows and records are objects rather than arrays.
        objects: bool,
    },
    /// A table or view of an SQLite database.
    Sqlite {
        /// Its name, unless that is the relation's.
        table: Option<String>,
    },
    /// `IO=table`: delimited text or a workbook, as people save it.
    Table,
    /// A JSON object on each line.
    JsonLines,
    /// A Parquet file.
    Parquet,
    /// A table of a `.source`, whose columns are matched by name.
    Source {
        /// The database or folder.
        source: Source,
        /// The table's name.
        table: String,
    },
    /// `IO=cells`: a row `(table, row, column, value)` for each value in a `.source`.
    Cells {
        /// The database or folder.
        source: Source,
        /// The only table to read, if not all.
        table: Option<String>,
    },
}

/// Where delimited text is read or written.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Channel {
    /// `NAME.facts` in the facts folder, or `NAME.csv` in the output folder; or else with the
    /// extension of its encoding.
    #[default]
    DefaultFile,
    /// A path, which if relative starts from that folder.
    File(String),
    /// Standard input or standard output.
    Standard,
}

impl Delimited {
    /// What follows the relation's name and a dot in the [default](Channel::DefaultFile) file's.
    pub fn extension(&self, is_input: bool) -> &'static str {
        match self.encoding {
            Encoding::Text if is_input => "facts",
            Encoding::Text | Encoding::Table if self.compress => "csv.gz",
            Encoding::Text | Encoding::Table => "csv",
            Encoding::Source { .. } | Encoding::Cells { .. } => "csv",
            Encoding::JsonLines if self.compress => "jsonl.gz",
            Encoding::JsonLines => "jsonl",
            Encoding::Parquet => "parquet",
            Encoding::Json { .. } => "json",
            Encoding::Sqlite { .. } => "sqlite",
        }
    }
}

impl Encoding {
    /// The `.source` that it names.
    pub fn source(&self) -> Option<&Source> {
        match self {
            Encoding::Source { source, .. } | Encoding::Cells { source, .. } => Some(source),
            _ => None,
        }
    }

    /// Whether it is one of Soufflé's, which know columns by their position.
    pub fn is_positional(&self) -> bool {
        matches!(self, Encoding::Text | Encoding::Json { .. } | Encoding::Sqlite { .. })
    }
}

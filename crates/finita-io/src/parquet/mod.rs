//! Parquet files, a column at a time and without Arrow.

mod read;
mod values;
mod write;

pub(crate) use read::File;
pub(crate) use write::write;

//! `finita lsp`

use std::io::{BufReader, stdin, stdout};

use crate::arguments::Lsp;
use crate::failure::Failure;
use crate::source::preprocessor;

pub(crate) fn lsp(arguments: &Lsp) -> Result<(), Failure> {
    Ok(finita_lsp::serve(BufReader::new(stdin()), stdout(), preprocessor(&arguments.dialect))?)
}

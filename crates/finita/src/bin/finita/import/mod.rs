//! `finita import`

mod chasebench;
mod common_format;

use crate::arguments::{Import, ImportFormat};
use crate::console;
use crate::failure::Failure;

pub(crate) fn import(arguments: &Import) -> Result<(), Failure> {
    let program = match arguments.format {
        ImportFormat::Chasebench => {
            chasebench::program(&arguments.folder, arguments.size.as_deref())?
        }
    };
    console::print(&program)
}

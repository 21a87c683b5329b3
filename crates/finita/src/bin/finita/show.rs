//! `finita show`

use crate::arguments::{Show, Stage};
use crate::console;
use crate::failure::Failure;
use crate::source::Source;

pub(crate) fn show(arguments: &Show) -> Result<(), Failure> {
    let source = Source::open(&arguments.program, &arguments.queries)?;
    match arguments.stage {
        Stage::Cst => {
            // Every text has a tree, and a wrong one's is the more worth seeing.
            console::print(&source.compiler.syntax_tree())?;
            source.compile(false).map(drop)
        }
        Stage::Ir => console::print(&source.compile(false)?.to_string()),
        Stage::Plan => console::print(&finita_engine::explain(&*source.compile(false)?)),
    }
}

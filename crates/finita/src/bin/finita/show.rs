//! `finita show`

use crate::arguments::{Show, Stage};
use crate::console;
use crate::failure::{Failure, LIMIT};
use crate::source::Source;

pub(crate) fn show(arguments: &Show) -> Result<(), Failure> {
    let source = Source::open(&arguments.program, &arguments.queries)?;
    match arguments.stage {
        Stage::Cst => {
            // Every text has a tree, and a wrong one's is the more worth seeing.
            console::print(&source.compiler.syntax_tree())?;
            source.compile(false).map(drop)
        }
        Stage::Ir => console::print(&source.written()?.to_string()),
        Stage::Inverse => {
            console::print(&finita_transform::inverse(&*source.written()?).to_string())
        }
        Stage::Rewritten => console::print(&rewritten(&source)?.to_string()),
        Stage::Plan => console::print(&finita_engine::explain(&*source.compile(false)?)),
    }
}

fn rewritten(source: &Source) -> Result<finita_ir::Program, Failure> {
    finita_transform::rewritten(&*source.written()?).map_err(|cause| {
        let text = "without function symbols the program would be too large, or endless";
        let help = "`finita run` evaluates it with terms, as `finita show inverse` prints it";
        let text = source.message(Some(cause.origin), finita_db::Code::Limit, text, Some(help));
        Failure { text, exit_code: LIMIT }
    })
}

//! `finita eliminate`

use std::path::Path;

use finita_ir::{Notation, unknown_variant};
use finita_transform::Resistance;

use crate::arguments::{Eliminate, FormulaFormat};
use crate::console::{self, Level};
use crate::failure::{Failure, LIMIT, MISTAKE, NO_ANSWER};
use crate::source::Source;

pub(crate) fn eliminate(arguments: &Eliminate) -> Result<(), Failure> {
    let source = match arguments.formula.as_str() {
        "-" => Source::open(Path::new("-"), &[], &Default::default())?,
        text => Source::of_text("<formula>".into(), text, &[]),
    };
    let sentence = source.compiler.sentence().map_err(|mistake| Failure {
        text: source.compiler.render(&mistake, console::colour()),
        exit_code: MISTAKE,
    })?;
    let notation = match arguments.format {
        FormulaFormat::Ascii => Notation::Ascii,
        FormulaFormat::Tptp => Notation::Tptp,
        FormulaFormat::Latex => Notation::Latex,
    };
    let (text, help, exit_code) = match finita_transform::eliminate(&sentence) {
        Ok(result) => return console::print(&format!("{}\n", result.display(notation))),
        Err(Resistance::Stuck(part)) => (
            format!(
                "cannot eliminate the first quantifier of\n  {}",
                part.display(Notation::Ascii)
            ),
            "with either sign of the predicate a choice is left, which no first-order quantifier can state",
            NO_ANSWER,
        ),
        Err(Resistance::TooLarge) => (
            "a normal form of this formula would be too large".into(),
            "each `<->` around a quantified predicate doubles it, as does each case that has both its signs",
            LIMIT,
        ),
        Err(other) => unknown_variant(&other),
    };
    Err(Failure { text: console::message(Level::Error, text, Some(help)), exit_code })
}

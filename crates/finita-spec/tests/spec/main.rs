//! Programs in, descriptions and answers out.

mod files;
mod paper;
mod queries;
mod random;
mod schedules;

use expect_test::Expect;
use finita_db::Compiler;
use finita_engine::{Cell, Options};
use finita_ir::{Kind, Program, RelationId};
use finita_spec::{Error, Evaluation, Specification};

fn compile(source: &str) -> Program {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", source);
    compiler.program().unwrap_or_else(|| panic!("{:#?}\n{source}", compiler.diagnostics()))
}

fn run(program: &Program) -> Result<Specification<'_>, Error> {
    Evaluation::new(program, Options::default()).run()
}

fn show(program: &Program, specification: &Specification, kind: Kind, cell: Cell) -> String {
    let value = specification.model().interner().decode(kind, cell);
    program.schema.types.display_value(&value).to_string().replace('"', "").replace("()", "")
}

fn describe(
    program: &Program,
    specification: &Specification,
    relation: RelationId,
) -> Result<Vec<String>, Error> {
    let rows =
        specification.describe(relation, &|kind, cell| show(program, specification, kind, cell))?;
    Ok(rows
        .into_iter()
        .map(|row| if row.is_empty() { "true".into() } else { row.join(" | ") })
        .collect())
}

/// The rows of each output of `program`.
fn outputs(program: &Program, specification: &Specification) -> Result<Vec<Vec<String>>, Error> {
    program.outputs.iter().map(|output| describe(program, specification, output.relation)).collect()
}

/// A line for each query of `source`, or why there is no answer and which rules are to blame.
fn check(source: &str, expected: Expect) {
    let program = compile(source);
    let blamed = |origins: &[finita_ir::Origin]| {
        let rule = |each: &finita_ir::Origin| {
            format!("{}#{}", program.schema[each.relation].name, each.rank)
        };
        origins.iter().map(rule).collect::<Vec<_>>().join(" ")
    };
    let text = match run(&program).and_then(|specification| outputs(&program, &specification)) {
        Ok(answers) => answers.iter().map(|rows| format!("[{}]\n", rows.join("; "))).collect(),
        Err(Error::NotFunctional(blame)) => {
            format!("{:?} in {}", blame.departure, blamed(&[blame.origin]))
        }
        Err(Error::TooLarge { origins }) => format!("too large: {}", blamed(&origins)),
        Err(error) => format!("{error} in {}", blamed(&Vec::from_iter(error.origin()))),
    };
    expected.assert_eq(&text);
}

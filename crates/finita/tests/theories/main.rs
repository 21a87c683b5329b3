//! Theories, the elimination of quantifiers, and SQL, through the libraries.

mod answers;
mod formulas;
mod paper;
mod random;
mod sql;

use finita::{Error, Options, Program};
use finita_db::Compiler;
use finita_ir::{Notation, Sentence};
use finita_transform::Resistance;

/// The answers to `query`, as `a, b; c, d`.
fn ask(text: &str, query: &str) -> Result<String, Error> {
    let text = format!("{text}\n?- {query}.");
    let program = Program::compile(&text)?;
    let answers = program.start(Options::default()).finish()?;
    let types = &compiler(&text).written_program().unwrap().schema.types;
    let show = |row: Vec<_>| {
        Vec::from_iter(row.iter().map(|value| types.display_value(value).to_string())).join(", ")
    };
    Ok(Vec::from_iter(answers.query(0)?.map(show)).join("; ").replace('"', ""))
}

/// The program gives these answers, and so do its printed forms.
#[track_caller]
fn check(text: &str, query: &str, expected: &str) {
    assert_eq!(ask(text, query).as_deref(), Ok(expected), "{query}");
    let compiled = compiled(text);
    assert_eq!(ask(&compiled, query).as_deref(), Ok(expected), "{compiled}");
}

#[track_caller]
fn check_error(text: &str, part: &str) {
    let message = ask(text, "true").unwrap_err().to_string();
    assert!(message.contains(part), "{message}");
}

fn compiler(text: &str) -> Compiler {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", text);
    compiler
}

/// The program with rules for its theories, as `finita show compiled` prints it.
fn compiled(text: &str) -> String {
    let compiled = finita_transform::compile_theories(&compiler(text).written_program().unwrap());
    finita_transform::with_theories(&compiled.program).to_string()
}

/// The definitions and then the coherence conditions of the first theory, a line each.
fn summary(text: &str) -> String {
    let compiled = finita_transform::compile_theories(&compiler(text).written_program().unwrap());
    let (summary, schema) =
        (compiled.outcomes[0].as_ref().unwrap().readable(), &compiled.program.schema);
    let formulas = summary.definitions.iter().chain(&summary.conditions);
    formulas.map(|each| format!("{}\n", schema.display_formula(&summary.variables, each))).collect()
}

fn sentence(text: &str) -> Sentence {
    compiler(text).sentence().unwrap_or_else(|mistake| panic!("{text}\n{}", mistake.message))
}

/// The result as text, once that is seen to read back and to agree with `text` on small structures.
fn eliminate(text: &str) -> Result<String, Resistance> {
    let input = sentence(text);
    let printed = finita_transform::eliminate(&input)?.display(Notation::Ascii).to_string();
    let result = sentence(&printed);
    result.formula.walk(&mut |part| assert!(!matches!(part, finita_ir::Formula::SecondOrder(..))));
    for (size, seed) in [(1, 8), (2, 60), (3, 12)]
        .into_iter()
        .flat_map(|(size, count)| (0..count).map(move |seed| (size, seed)))
    {
        let [before, after] =
            [&input, &result].map(|each| finita_testkit::logic::holds(each, size, seed));
        assert_eq!(before, after, "{text}\n{printed}\ndiffer at size {size}, seed {seed}");
    }
    Ok(printed)
}

//! Data functions and sets, through the library.

mod combinations;
mod paper;
mod random;
mod semantics;
mod sets;
mod verdicts;

use finita::{Error, Options, Program};
use finita_db::{Answer, Compiler, Property, Verdict};

/// The answers to `query`, as `a, b; c, d`.
fn ask(text: &str, query: &str) -> Result<String, Error> {
    let text = format!("{text}\n?- {query}.");
    let program = Program::compile(&text)?;
    let answers = program.start(Options::default()).finish()?;
    let types = &compiler(&text).written_program().unwrap().schema.types;
    let show = |row: Vec<_>| {
        let values: Vec<_> =
            row.iter().map(|value| types.display_value(value).to_string()).collect();
        values.join(", ").replace('"', "")
    };
    let rows: Vec<_> = answers.query(0)?.map(show).collect();
    Ok(rows.join("; "))
}

#[track_caller]
fn check(text: &str, query: &str, expected: &str) {
    assert_eq!(ask(text, query).as_deref(), Ok(expected), "{query}");
}

#[track_caller]
fn check_error(text: &str, query: &str, part: &str) {
    let message = ask(text, query).unwrap_err().to_string();
    assert!(message.contains(part), "{message}");
}

fn compiler(text: &str) -> Compiler {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", text);
    assert!(compiler.written_program().is_some(), "{text}\n{:#?}", compiler.diagnostics());
    compiler
}

/// The verdicts on functions and `.fd`. Each input that is given as a witness must fail a run.
fn verdicts(text: &str) -> Vec<Verdict> {
    let properties = [Property::PairwiseConsistent, Property::Consistent, Property::Fd];
    let verdicts = compiler(text).verdicts(&properties);
    for verdict in verdicts.iter().filter(|verdict| verdict.answer == Answer::No) {
        let facts = verdict.witness.as_ref().expect("a no has a witness").join(" ");
        if verdict.property != Property::PairwiseConsistent {
            let outcome = ask(&format!("{text}\n{facts}"), "true");
            let fails =
                matches!(outcome, Err(Error::TwoValues { .. } | Error::Contradiction { .. }));
            assert!(fails, "{text}\n{facts}\ngives {outcome:?}");
        }
    }
    verdicts
}

/// `expected` has each subject with its answers, the pairwise one first: `f no yes, p:1->2 yes`.
#[track_caller]
fn check_verdicts(text: &str, expected: &str) {
    let mut found: Vec<(String, String)> = Vec::new();
    for Verdict { subject, answer, .. } in verdicts(text) {
        match found.iter_mut().find(|each| each.0 == subject) {
            Some((_, answers)) => *answers += &format!(" {}", answer.as_str()),
            None => found.push((subject, answer.as_str().into())),
        }
    }
    found.sort();
    let found: Vec<_> =
        found.iter().map(|(subject, answers)| format!("{subject} {answers}")).collect();
    assert_eq!(found.join(", "), expected);
}

/// What `finita show flat` prints.
fn flat(text: &str) -> String {
    let uniform = finita_transform::uniform(&compiler(text).written_program().unwrap());
    finita_transform::reduce_functions(&uniform).to_string()
}

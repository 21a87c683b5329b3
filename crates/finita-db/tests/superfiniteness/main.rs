//! The `fc` and `compositional` verdicts, from program text.

mod limits;
mod oracles;
mod random;
mod thesis;
mod verdicts;

use expect_test::Expect;
use finita_db::{Compiler, Property};
use finita_ir::Program;

fn compiler(text: &str) -> Compiler {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", text);
    assert!(compiler.shared_program().is_some(), "{:#?} in\n{text}", compiler.diagnostics());
    compiler
}

fn compile(text: &str) -> Program {
    compiler(text).program().unwrap()
}

/// A line for each verdict and, `with_evidence`, for each of its sentences.
fn verdicts(text: &str, with_evidence: bool) -> String {
    let mut lines = Vec::new();
    for each in compiler(text).verdicts(&[Property::Compositional, Property::Fc]) {
        let (property, answer) = (each.property.as_str(), each.answer.as_str());
        lines.push(format!("{property} {} {answer} ({})\n", each.subject, each.method));
        lines.extend(
            each.evidence.iter().filter(|_| with_evidence).map(|each| format!("  {each}\n")),
        );
    }
    lines.concat()
}

#[track_caller]
fn check(text: &str, expected: Expect) {
    expected.assert_eq(&verdicts(text, false));
}

#[track_caller]
fn check_evidence(text: &str, expected: Expect) {
    expected.assert_eq(&verdicts(text, true));
}

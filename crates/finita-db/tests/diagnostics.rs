//! Diagnostics as they are rendered. Each `diagnostics/NAME.dl` holds programs with a line of
//! dashes between them, and `NAME.txt` what is said of them.

use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;

use expect_test::{expect, expect_file};
use finita_db::{Code, Compiler, Severity};

#[test]
fn every_code_has_a_snapshot() {
    let mut seen = HashSet::from([
        Code::Evaluation,
        Code::Limit,
        Code::NoDescription,
        Code::EvaluationWarning,
        Code::Contradiction,
        Code::TwoValues,
        Code::NoFunctor,
        Code::Violation,
        Code::Incoherent,
        Code::NoSql,
        Code::NoDataflow,
    ]);
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/diagnostics");
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    for path in paths.filter(|path| path.extension().is_some_and(|end| end == "dl")) {
        let mut shown = String::new();
        for text in std::fs::read_to_string(&path).unwrap().split("\n---\n") {
            let compiler = compile(text);
            let diagnostics = compiler.diagnostics();
            assert_eq!(compiler.program().is_none(), diagnostics[0].severity == Severity::Error);
            seen.extend(diagnostics.iter().map(|diagnostic| diagnostic.code));
            shown += &rendered(&compiler);
            shown += "---\n";
        }
        expect_file![path.with_extension("txt")].assert_eq(&shown);
    }
    assert_eq!(seen, Code::ALL.iter().copied().collect());
}

#[test]
fn the_manual_lists_every_code() {
    let mut table = "| Code | Meaning |\n|---|---|\n".to_owned();
    for code in Code::ALL {
        writeln!(table, "| {} | {} |", code.as_str(), code.summary()).unwrap();
    }
    let manual = include_str!("../../../docs/diagnostics.md");
    assert!(manual.ends_with(&table), "docs/diagnostics.md should end with:\n{table}");
}

#[test]
fn the_manuals_examples_compile_without_a_word() {
    let pages =
        [include_str!("../../../docs/language.md"), include_str!("../../../docs/souffle.md")];
    let blocks = pages.iter().flat_map(|page| page.split("```datalog\n").skip(1));
    let examples: Vec<_> = blocks.map(|block| block.split("```").next().unwrap()).collect();
    assert!(examples.len() > 3);
    examples.into_iter().for_each(|example| assert_eq!(rendered(&compile(example)), ""));
}

#[test]
fn a_column_counts_characters_after_any_byte_order_mark() {
    let compiler = compile("\u{feff}p(\"é\", x).\r\n\r\nq(y).\r\n");
    let places: Vec<_> =
        compiler.diagnostics().iter().map(|each| each.location.to_string()).collect();
    assert_eq!(places, ["p.dl:1:8", "p.dl:3:3"]);
}

#[test]
fn a_given_query_is_a_text_of_its_own() {
    let mut compiler = compile("edge(1, 2).");
    compiler.set_queries(&["edge(x)".into()]);
    expect![[r#"
        error[E0203]: `edge` has 2 columns, but is given 1 argument
          ┌─ <query>:1:1
          │
        1 │ edge(x)
          │ ^^^^
          │
          ┌─ p.dl:1:1
          │
        1 │ edge(1, 2).
          │ ---- inferred here with 2 columns

    "#]]
    .assert_eq(&rendered(&compiler));
    compiler.set_queries(&[]);
    assert_eq!(rendered(&compiler), "");
}

#[test]
fn an_origin_leads_back_to_its_clause() {
    let compiler = compile("p(1). p(2).\nq(x), p(x + 1) :-\n  p(x).");
    let origin = compiler.program().unwrap().rules[3].origin;
    let (location, text) = compiler.locate(origin).unwrap();
    assert_eq!((location.line, text), (2, "q(x), p(x + 1) :-\n  p(x)."));
    let diagnostic = compiler.diagnostic_at(origin, Code::Evaluation, "overflow").unwrap();
    expect![[r#"
        error[E0601]: overflow
          ┌─ p.dl:2:1
          │  
        2 │ ╭ q(x), p(x + 1) :-
        3 │ │   p(x).
          │ ╰───────^

    "#]]
    .assert_eq(&compiler.render(&diagnostic, false));
    assert!(compiler.render(&diagnostic, true).contains("\x1b["));
}

#[test]
fn generated_text_gets_a_bounded_report() {
    let compiler = compile(&"p(x). ".repeat(250));
    let diagnostics = compiler.diagnostics();
    assert_eq!(diagnostics.len(), 100);
    expect![[r#"
        p.dl:1:597: error[E0401]: nothing binds `x`
         = no literal has `x`; a symbol is written "x"
         = a variable needs a positive atom, or `=` with a known value, in each alternative
         = 150 more after this are not shown
    "#]]
    .assert_eq(&compiler.render(&diagnostics[99], false));
}

fn compile(text: &str) -> Compiler {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", text);
    compiler
}

fn rendered(compiler: &Compiler) -> String {
    let text: String =
        compiler.diagnostics().iter().map(|each| compiler.render(each, false)).collect();
    text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
}

//! Fuzz targets: each takes any bytes, and says whether they were accepted. A panic is a fault.
//!
//! `cargo xtask fuzz` runs them under libFuzzer, and this crate's tests on seeded mutations.

mod files;
mod samples;

use std::io;
use std::path::Path;
use std::sync::Arc;

use finita_db::Compiler;
use finita_engine::Options;
use finita_spec::{Evaluation, Saved};
use finita_syntax::preprocess::{Settings, preprocess};

pub use files::files;
pub use samples::samples;

/// Expands a program whose parts, between form feeds, can be included as `0`, `1` and so on.
pub fn preprocessor(bytes: &[u8]) -> bool {
    let Ok((text, _)) = finita_io::decode(bytes.to_vec()) else { return false };
    let (parts, mut settings) =
        (Vec::from_iter(text.split('\x0c').map(String::from)), Settings::default());
    let first = parts[0].clone();
    settings.loader = Some(Arc::new(move |path: &Path| {
        let part = path.to_str().and_then(|name| parts.get(name.parse::<usize>().ok()?));
        Ok((path.to_owned(), part.ok_or(io::ErrorKind::NotFound)?.clone()))
    }));
    let Some(expansion) = preprocess("0", &first, &settings) else { return true };
    if expansion.text().len() > 1 << 16 {
        return true;
    }
    let mut compiler = Compiler::new();
    compiler.set_preprocessor(settings);
    compiler.set_source("0", first);
    is_valid(&compiler)
}

/// Parses a program without losing a byte, and again after an edit. It then formats and checks it.
pub fn parser(bytes: &[u8]) -> bool {
    let (text, mut compiler) = (String::from_utf8_lossy(bytes), Compiler::new());
    let tree = finita_syntax::parse(&text);
    assert_eq!(tree.root().to_string(), text);
    let middle = text.floor_char_boundary(text.len() / 2);
    let shorter = [&text[..middle], &text[text.ceil_char_boundary(middle + 1)..]].concat();
    assert!(tree.edited(&text, &shorter) == finita_syntax::parse(&shorter));
    _ = finita_syntax::format("p.dl", &text, &Settings::default());
    compiler.set_source("p.dl", text);
    is_valid(&compiler)
}

/// Opens a saved specification as `finita ask` does, and asks for the least rows of each relation.
pub fn specification(bytes: &[u8]) -> bool {
    let ask = || {
        let (saved, mut compiler) = (Saved::parse(bytes).ok()?, Compiler::new());
        compiler.set_source("declarations", saved.declarations());
        let query = |(_, relation): (_, &finita_ir::Relation)| {
            let variables = Vec::from_iter((0..relation.columns.len()).map(|at| format!("x{at}")));
            format!("{}({})", relation.name, variables.join(", "))
        };
        compiler.set_queries(&Vec::from_iter(compiler.program()?.schema.relations().map(query)));
        let (program, mut options) = (compiler.program()?, Options::default());
        options.max_tuples = Some(2000);
        let answers = Evaluation::of_saved(&program, &saved, options).ok()?.run().ok()?;
        program
            .outputs
            .iter()
            .try_for_each(|output| answers.least(output.relation, 3).ok().map(drop))
    };
    ask().is_some()
}

fn is_valid(compiler: &Compiler) -> bool {
    compiler.diagnostics().iter().for_each(|diagnostic| _ = compiler.render(diagnostic, false));
    compiler.shared_program().is_some()
}

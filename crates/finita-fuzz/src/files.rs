//! The readers of files. The first byte chooses a format, and the second the columns.

use std::sync::LazyLock;

use finita_analysis::Demand;
use finita_db::Compiler;
use finita_engine::{Control, Interner, Rows};
use finita_io::{Inputs, Store};
use finita_ir::Program;

/// The options of each format. The last takes the rows of a sheet, since a zip has checksums.
pub(crate) const FORMATS: [&str; 11] = [
    "IO=file",
    "headers=true, rfc4180=true",
    "delimiter=\",\", encoding=\"shift_jis\"",
    "IO=table",
    "IO=table, skipnull=true, headers=true",
    "IO=table, null=\"1\", decimal=\",\", dateformat=\"%d/%m/%y\"",
    "IO=jsonl",
    "IO=jsonfile",
    "IO=parquet",
    "IO=cells, source=folder",
    "IO=table",
];

pub(crate) const COLUMNS: [&str; 5] = [
    "name: symbol, size: number, share: float, day: date",
    "name: symbol, kind: symbol",
    "list: List, tree: Tree, members: {symbol}",
    "big: unsigned, at: datetime",
    "name: symbol",
];

static PROGRAMS: LazyLock<Vec<Program>> = LazyLock::new(|| {
    Vec::from_iter(
        FORMATS.iter().flat_map(|format| COLUMNS.map(|columns| program(format, columns, ""))),
    )
});

struct Kept(Interner, Vec<Rows>);

/// Reads a file, and checks that every cell stands for a value.
pub fn files(bytes: &[u8]) -> bool {
    let [format, columns, text @ ..] = bytes else { return false };
    let (format, columns) =
        (usize::from(*format) % FORMATS.len(), usize::from(*columns) % COLUMNS.len());
    let Program { schema, inputs, .. } = &PROGRAMS[format * COLUMNS.len() + columns];
    let sheet = (format + 1 == FORMATS.len()).then(|| finita_testkit::workbook(&[("r", text)]));
    let (folder, control) =
        (tempfile::tempdir().expect("there is a temporary folder"), Control::default());
    std::fs::write(folder.path().join("r.csv"), sheet.as_deref().unwrap_or(text))
        .expect("it has room");

    let (kinds, mut kept) =
        (schema.kinds(inputs[0].relation), Kept(Interner::new(&schema.types), Vec::new()));
    let outcome = Inputs::new(schema, folder.path(), &control).read(
        &inputs[0],
        &Demand::whole(kinds.len()),
        &mut kept,
    );
    for (&kind, &cell) in kept.1.iter().flat_map(Rows::iter).flat_map(|row| kinds.iter().zip(row)) {
        finita_io::answer_text(&schema.types, &kept.0, &control, kind, cell);
    }
    outcome.inspect_err(|error| assert!(!error.to_string().contains('\x1b'), "{error:?}")).is_ok()
}

pub(crate) fn program(format: &str, columns: &str, rest: &str) -> Program {
    let (columns, file) = match format.contains("cells") {
        true => ("a: symbol, b: symbol, c: symbol, d: symbol", ""),
        false => (columns, ", filename=\"r.csv\""),
    };
    let mut compiler = Compiler::new();
    let types = ".type List = [head: number, tail: List] .type Tree = Leaf {} | Node {label: symbol, below: Tree}";
    compiler.set_source(
        "p.dl",
        format!("{types} .source folder \".\" .decl r({columns}) .input r({format}{file}) {rest}"),
    );
    compiler.program().expect("the program is valid")
}

impl Store for Kept {
    fn interner(&mut self) -> &mut Interner {
        &mut self.0
    }

    fn add(&mut self, rows: Vec<Rows>) {
        self.1.extend(rows);
    }

    fn is_full(&self) -> bool {
        self.1.iter().map(Rows::len).sum::<usize>() > 10_000
    }
}

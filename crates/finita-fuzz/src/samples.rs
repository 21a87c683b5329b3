//! Valid inputs for each target, from which mutations start.

use std::path::Path;

use finita_engine::{Control, Options};
use finita_io::Writer;
use finita_spec::Evaluation;

use crate::files::{COLUMNS, FORMATS, program};

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

const MACROS: &str = "#define TWICE(x, ...) x ## x(__VA_ARGS__, #x)\n#if defined(TWICE) && (1 << 2) > 3\n#include \"1\"
#elif 1 / 0\n#error no\n#else\n#endif\nTWICE(p, __LINE__).\n\x0c#pragma once\n#undef A\n.once\n.include \"1\"\nq(\\\n1).\n";

/// Facts for each choice of columns.
const FACTS: [&str; 5] = [
    r#"r("Zürich", 421878, 0.5, "2020-02-29"). r("=a,\"b\"", -1, 1234.5, "1992-10-15")."#,
    r#"r("ann", "cat"). r("", "two\nlines")."#,
    r#"r([1, [2, nil]], $Node("a", $Leaf()), {"x", "y"})."#,
    r#"r(18446744073709551615, "1992-10-15T08:30:00")."#,
    r#"r("one")."#,
];

const SAVED: [&[u8]; 3] = [
    b"\xef\xbb\xbfsep=;\r\nTowns\r\n\r\nDay;Share;Size;Name\r\n13.02.2020;1.234,5;1 000;\"a;\"\"b\"\r\n;;;\r\n",
    b"day, size, share, name\r3/14/2020, 12.0, NA, K\xf6ln\r",
    b"\xff\xfea\0\t\x001\0\t\x002\0\t\x002\x000\x002\x000\0\n\0",
];

const SHEET: &[u8] =
    br#"<row r="2"><c r="B2" t="inlineStr"><is><t>a</t></is></c><c r="C2"><v>1</v></c>
<c r="D2"><f>1/2</f><v>0.5</v></c><c r="E2" s="1"><v>43890</v></c></row>"#;

/// The samples for the target called `target`.
pub fn samples(target: &str) -> Vec<Vec<u8>> {
    match target {
        "preprocessor" => {
            let has_macros = |text: &Vec<u8>| text.contains(&b'#');
            found("tests", ".dl").into_iter().filter(has_macros).chain([MACROS.into()]).collect()
        }
        "parser" => ["tests", "docs", "crates"]
            .into_iter()
            .flat_map(|folder| found(folder, ".dl"))
            .collect(),
        "specification" => found("crates", ".spec.json"),
        "files" => files(),
        _ => Vec::new(),
    }
}

/// The small files under `folder` whose names end so.
fn found(folder: impl AsRef<Path>, ending: &str) -> Vec<Vec<u8>> {
    let entries = Path::new(ROOT).join(folder).read_dir().into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.path()));
    paths.sort();
    let contents = |path: std::path::PathBuf| match path.to_string_lossy().ends_with(ending) {
        true => Vec::from_iter(std::fs::read(path).ok().filter(|bytes| bytes.len() < 8000)),
        false => found(path, ending),
    };
    paths.into_iter().flat_map(contents).collect()
}

/// What Finita itself writes in each format, and some tables as people save them.
fn files() -> Vec<Vec<u8>> {
    let mut samples = vec![[&[FORMATS.len() as u8 - 1, 0], SHEET].concat()];
    samples.push([&[3, 0][..], &finita_testkit::workbook(&[("r", SHEET)])].concat());
    samples.extend(
        SAVED.iter().flat_map(|text| [0, 3, 4, 5, 9].map(|format| [&[format, 0], *text].concat())),
    );
    for (format, options) in FORMATS.iter().enumerate().take(9) {
        for (columns, (declared, facts)) in COLUMNS.iter().zip(FACTS).enumerate() {
            let program = program(options, declared, &format!("{facts} .output r"));
            let mut answers =
                Evaluation::new(&program, Options::default()).run().expect("facts have a model");
            let (input, control, mut bytes) =
                (&program.inputs[0], Control::default(), vec![format as u8, columns as u8]);
            answers.list(input.relation).expect("they are few");
            let mut writer =
                Writer::new(&program.schema, answers.model(), &control, &mut bytes, Path::new(""));
            writer.file(input.relation, &input.source).expect("memory takes any bytes");
            samples.push(bytes);
        }
    }
    samples
}

//! Tables as people save them give the rows of a clean file, or a message that says what to add.

use expect_test::{Expect, expect};
use fastrand::Rng;
use finita_db::Compiler;
use finita_engine::{Control, Interner};
use finita_io::{Error, Reader, answer_text};
use finita_testkit::workbook;

const TOWN: &str = "name: symbol, people: number, area: float";

/// Each row with bars between its values, and then what was remarked.
fn read(columns: &str, options: &str, bytes: &[u8]) -> Result<(Vec<String>, Vec<String>), Error> {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", format!(".decl r({columns}) .input r({options})"));
    let (program, control) = (compiler.program().unwrap(), Control::default());
    let (schema, input) = (&program.schema, &program.inputs[0]);
    let (mut reader, kinds) =
        (Reader::new(schema, input, "r".into(), bytes)?, schema.kinds(input.relation));
    let (mut interner, mut rows) = (Interner::new(&schema.types), Vec::new());
    while let Some(batch) = reader.next_batch(&mut interner, &control)? {
        for row in batch.iter().flat_map(|rows| rows.iter()) {
            let text = |(&kind, &cell)| answer_text(&schema.types, &interner, &control, kind, cell);
            rows.push(Vec::from_iter(kinds.iter().zip(row).map(text)).join("|"));
        }
    }
    let warnings = reader
        .warnings()
        .into_iter()
        .map(|it| format!("{it} = {}", it.help.as_deref().unwrap_or("")));
    Ok((rows, reader.notes().into_iter().chain(warnings).collect()))
}

fn check(cases: &[(&str, &str, &[u8])], expected: Expect) {
    let outcome =
        |&(columns, options, bytes): &(&str, &str, &[u8])| match read(columns, options, bytes) {
            Ok((rows, remarks)) => [vec![rows.join("  ")], remarks].concat().join("\n  "),
            Err(error) => format!("error: {error} = {}", error.help().unwrap_or("")),
        };
    expected.assert_eq(&cases.iter().map(|case| outcome(case) + "\n").collect::<String>());
}

/// Some towns in one of the ways in which tables are saved, and their rows.
fn saved(rng: &mut Rng) -> (Vec<u8>, Vec<String>) {
    let names = ["Zürich", "a,b;c", "say \"hi\"", "two\nlines", "tab\there", "007", "€ x|y", "[1"];
    let (delimiter, end) =
        (["\t", ",", ";", "|"][rng.usize(..4)], ["\n", "\r\n", "\r"][rng.usize(..3)]);
    let (quotes_all, has_commas, gap) =
        (rng.bool(), rng.bool(), if rng.u8(..4) == 0 { " " } else { "" });
    let mut order = Vec::from_iter(0..rng.usize(3..5));
    rng.shuffle(&mut order);
    let line = |cells: [String; 4]| {
        let field = |&at: &usize| match quotes_all
            || cells[at].contains(['"', '\n'])
            || cells[at].contains(delimiter)
        {
            true => format!("\"{}\"", cells[at].replace('"', "\"\"").replace('\n', end)),
            false => cells[at].clone(),
        };
        Vec::from_iter(order.iter().map(field)).join(&format!("{delimiter}{gap}")) + end
    };
    let mut text = ["", "Towns of Europe", "Towns, as of 2020"][rng.usize(..3)].to_owned() + end;
    text += &end.repeat(rng.usize(..2));
    text += &line(
        [["name", "people", "area", "note"], ["NAME", "People", "Area", "Note"]][rng.usize(..2)]
            .map(String::from),
    );
    let mut rows = Vec::new();
    for _ in 0..rng.usize(1..12) {
        let (name, people, area) =
            (names[rng.usize(..names.len())], rng.i32(..), f64::from(rng.u16(..)) + 0.25);
        rows.push(format!("{name}|{people}|{area}"));
        let area = if has_commas { area.to_string().replace('.', ",") } else { area.to_string() };
        text += &line([name.into(), people.to_string(), area, "x".into()]);
        text += &[String::new(), end.into(), delimiter.repeat(order.len() - 1) + end]
            [rng.usize(..9).saturating_sub(6)];
    }
    let text = if rng.bool() { text.trim_end_matches(end) } else { &text };
    let marked = format!("\u{feff}{text}");
    let bytes = match rng.u8(..7) {
        0 => marked.into_bytes(),
        1 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => marked.chars().flat_map(|it| u32::from(it).to_le_bytes()).collect(),
        4 => text.chars().map(|it| if it == '€' { 0x80 } else { it as u8 }).collect(),
        _ => text.into(),
    };
    (bytes, rows)
}

#[test]
fn every_way_of_saving_gives_the_same_rows() {
    for seed in finita_testkit::seeds(0..600) {
        let (bytes, rows) = saved(&mut Rng::with_seed(seed));
        for options in ["IO=table", "IO=file", "headers=true"] {
            let found = read(TOWN, options, &bytes).map(|it| it.0).map_err(|it| it.to_string());
            assert_eq!(
                found.as_ref(),
                Ok(&rows),
                "seed {seed}, {options}: {}",
                bytes.escape_ascii()
            );
        }
    }
}

#[test]
fn what_is_ambiguous_names_the_option_that_settles_it() {
    let pair = "a: symbol, b: symbol";
    check(
        &[
            (TOWN, "IO=table", b"x;1;1.234\n"),
            (TOWN, "IO=table, decimal=\",\"", b"x;1;1.234\n"),
            (TOWN, "IO=table", b"x;1;1.234\ny;2;0,5\n"),
            (TOWN, "IO=table", b"x;1;1.5\ny;2;0,5\n"),
            (pair, "IO=table", b"x,y;z\n"),
            (pair, "IO=table", b"a,b\nb,c\n"),
            (pair, "IO=table, headers=false", b"a,b\nb,c\n"),
            (pair, "IO=table", b"from,to\nann,bo\n"),
            (TOWN, "IO=table", b"city,size,km2\nx,1,2\n"),
            (TOWN, "IO=table", b"area,name,size\n2,x,1\n"),
            (TOWN, "IO=table, columns=\"name:Size:area\"", b"area,name,size\n2,x,1\n"),
            (TOWN, "IO=table", b"name,people,area,area\nx,1,2,3\n"),
            (TOWN, "IO=table", b"name,people,area\nx,1,2,5\n"),
            (TOWN, "IO=table", b"x,1,2,5\n"),
        ],
        expect![[r#"
            error: r:1: `1.234` in column `area` of `r` may have a fraction, or a group of thousands = add `decimal="."` or `decimal=","` to the directive
            x|1|1234
            x|1|1234  y|2|0.5
            error: r:2: `0,5` in column `area` of `r` is no number in a file whose decimal mark is `.` = add `decimal="."` or `decimal=","` to the directive
            error: r:1: either `,` or `;` may separate the fields = add `delimiter=","` or `delimiter=";"` to the directive
            error: r:1: this line may be the header of `r`, or a row = add `headers=true` or `headers=false` to the directive
            a|b  b|c
            from|to  ann|bo
              r:1: no line names the columns of `r`, so this one is read as a row = add `headers=true` or `headers=false` to the directive
            x|1|2
              r:1: the header has `city`, `size`, `km2`, which fill the columns of `r` in that order = `headers=true` confirms that, and `columns="First:Second"` chooses them by name
            error: r:1: no column is called `people`; they are `area`, `name`, `size` = to choose them, add `columns="First:Second"` by name, or `columns="0:1"` by position
            x|1|2
            error: r:1: no single column is called `area`; they are `name`, `people`, `area`, `area` = to choose them, add `columns="First:Second"` by name, or `columns="0:1"` by position
            error: r:2: `x,1,2,5` has more than 3 fields = a field that holds the delimiter must be in quotes
            error: r:1: `x,1,2,5` has more than 3 fields = to choose fields, add `columns="0:2"` to the directive
        "#]],
    );
}

#[test]
fn a_missing_value_is_never_made_up() {
    let text = b"name,people,area\nx,,1\ny,2,NA\n,3,4\n";
    let options = ["IO=table", "IO=table, null=\"0\"", "IO=table, skipnull=true"];
    check(
        &options.map(|options| (TOWN, options, &text[..])),
        expect![[r#"
        error: r:2: an empty field in column `people` of `r` gives no `number` = `null="…"` in the directive gives a value for that, and `skipnull=true` leaves such rows out
        x|0|1  y|2|0  |3|4
        |3|4
          r: 2 rows with missing values are left out
    "#]],
    );
}

#[test]
fn what_souffle_reads_means_the_same_with_a_warning() {
    let pair = "parent: symbol, child: symbol";
    check(
        &[
            (pair, "IO=file", b"\"ann\"\t bo\n\t\n"),
            (pair, "rfc4180=false", b"\"ann\"\t bo\n\t\n"),
            (pair, "headers=true", b"Child\tParent\nbo\tann\n"),
            (pair, "IO=file", b"parent\tchild\nann\tbo\n"),
            (pair, "IO=file", b"ann;bo\n\n"),
            (pair, "IO=file", b"ann\tbo\ncy\n"),
            (pair, "IO=file", b"cy\nann\tbo\n"),
            (TOWN, "IO=file", b"x\tmany\tlarge\ny\t1\t2\n"),
        ],
        expect![[r#"
            "ann"| bo  |
              r:1: the quotes of `"ann"` are read as part of the symbol = `IO=table` takes them off, and `rfc4180=false` says that they are meant
              r:2: this empty row is read as empty symbols = `IO=table` leaves it out, and `rfc4180=false` says that it is meant
            "ann"| bo  |
            bo|ann
              r:1: this header has the columns of `r` in another order, but they are read by position = `IO=table` reads them by name
            parent|child  ann|bo
              r:1: this line names the columns of `r`, but is read as a row = `IO=table` takes it for a header, and `headers=false` says that it is none
            ann|bo
              r is read as `IO=table` would, with `;` between fields, no header
            error: r:2: `r` needs 2 fields, but `cy` has 1 = 
            error: r:1: `r` needs 2 fields, but `cy` has 1 = 
            error: r:1: `many` in column `people` of `r` is not a number = 
        "#]],
    );
}

#[test]
fn an_encoding_is_found_or_asked_for() {
    let one = "name: symbol";
    check(
        &[
            (
                one,
                "IO=table",
                b"name\n\xcc\xee\xf1\xea\xe2\xe0\n\xcd\xee\xe2\xee\xf1\xe8\xe1\xe8\xf0\xf1\xea\n",
            ),
            (one, "IO=table, encoding=\"windows-1250\"", b"name\n\xa3\xf3d\x9f\n"),
            (one, "IO=table", b"name\nK\xc3\xb6ln\nK\xf6ln\n"),
            (one, "IO=table, encoding=\"klingon\"", b""),
            (one, "IO=table", b"\xff\xfea\0\n\0\x00\xd8b\0"),
            (one, "IO=table", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
            (one, "IO=table", b"\xd0\xcf\x11\xe0\xa1\xb1"),
        ],
        expect![[r#"
            Москва  Новосибирск
              r is not UTF-8, and is read as windows-1251; `encoding="…"` names another
            Łódź
            error: r:3: this line is not UTF-8, though other lines of the file are = save the whole file as UTF-8
            error: in a directive of `r`, `encoding` must be a name such as "windows-1250", "utf-16le" or "shift_jis" = 
            error: r:2: this line is not UTF-16LE = `encoding="…"` in the directive names another
            error: r:1: this file is not text = save it as CSV, in UTF-8
            error: r:1: this file is an old or an encrypted workbook = save it as xlsx or CSV, without a password
        "#]],
    );
}

#[test]
fn a_surprise_late_in_a_large_file_is_met_on_any_number_of_threads() {
    const ROWS: usize = 300_000;
    let start = String::from_iter((0..ROWS).map(|row| format!("town {row}\t{row}\t1\n")));
    let with = |first: &str, last: &[u8]| [first.as_bytes(), start.as_bytes(), last].concat();
    for threads in [1, 4] {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            for options in ["IO=file", "IO=table"] {
                let (rows, notes) = read(TOWN, options, &with("", b"\nK\xf6ln\t1\t2\n\n")).unwrap();
                assert_eq!((rows.len(), &*rows[ROWS]), (ROWS + 1, "Köln|1|2"));
                assert!(notes[0].contains("windows-1252"), "{notes:?}");
                let error = read(TOWN, options, &with("", b"\nx\ty\t1\n")).unwrap_err();
                assert!(error.to_string().starts_with("r:300002: `y`"), "{error}");
            }
            // The first row has been handed on with its quotes by then.
            let error = read(TOWN, "IO=file", &with("\"x\"\t1\t1\n", b"\n")).unwrap_err();
            assert!(error.help().unwrap().contains("IO=table"), "{error}");
        });
    }
}

#[test]
fn a_workbook_is_read_as_its_sheet_shows() {
    let text =
        |at: &str, text: &str| format!(r#"<c r="{at}" t="inlineStr"><is><t>{text}</t></is></c>"#);
    let top = format!(
        r#"<row r="1">{}</row><row r="3">{}{}{}</row>"#,
        text("B1", "Births"),
        text("B3", "Day"),
        text("C3", "Weight"),
        text("D3", "Name")
    );
    let row = |r: u32, weight: &str, name: &str| {
        format!(
            r#"<row r="{r}"><c r="B{r}" s="1"><v>43890</v></c><c r="C{r}"><f>x</f><v>{weight}</v></c>{name}</row>"#
        )
    };
    let good = top.clone() + &row(4, "3.125", &text("D4", "a, \"b\"\nc")) + &row(6, "4", "");
    let bad = good.clone() + &format!(r#"<row r="7">{}</row>"#, text("B7", "Total"));
    let (columns, both) = (
        "name: symbol, day: date, weight: float",
        workbook(&[("One", good.as_bytes()), ("Two", bad.as_bytes())]),
    );
    check(
        &[
            (columns, "IO=table", &workbook(&[("Empty", b""), ("One", good.as_bytes())])),
            (columns, "IO=table", &both),
            (columns, "IO=table, sheet=\"two\"", &both),
            (columns, "IO=table, sheet=\"Three\"", &both),
            (columns, "IO=table", &both[..200]),
        ],
        expect![[r#"
            a, "b"
            c|2020-02-29|3.125  |2020-02-29|4
            error: r: it has the sheets `One`, `Two`; choose one with `sheet="…"` = 
            error: r:7: `Total` in column `day` of `r` gives no `date`: expected a form such as `1992-10-15` = an option such as `dateformat="%d/%m/%y"` gives another form, and `/` is a time that is not known
            error: r: no sheet is called `Three`; they are `One`, `Two` = 
            error: r: this is no xlsx workbook: Zip error: invalid Zip archive: Could not find EOCD = 
        "#]],
    );
}

#[test]
fn a_sheet_keeps_what_its_cells_mean() {
    let book = |cells: &[&str]| {
        let rows = cells.iter().map(|cell| format!("<row>{cell}</row>"));
        workbook(&[("One", String::from_iter(rows).as_bytes())])
    };
    let text = |text: &str| format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#);
    let day = |days: &str| format!(r#"<c s="1"><v>{days}</v></c>"#);
    let (head, number) = (text("value"), "<c><v>3.125</v></c>");
    let days = ["1", "59", "61", "-1", "0.50001", "43890.25"].map(day);
    let mixed = book(&[&head, number, &text("1,234")]);
    check(
        &[
            ("value: float", "IO=table", &mixed),
            ("value: float", "IO=table, decimal=\",\"", &mixed),
            (
                "value: float",
                "IO=table",
                &book(&[
                    &head,
                    r#"<c t="str"><f>x</f><v></v></c>"#,
                    "<c><f>1+1</f><v/></c>",
                    number,
                ]),
            ),
            ("value: symbol", "IO=table", &book(&[&head, &days.join("</row><row>")])),
        ],
        expect![[r#"
            error: r:3: `1,234` in column `value` of `r` may have a fraction, or a group of thousands = add `decimal="."` or `decimal=","` to the directive
            3.125  1.234
            3.125
              r:3: a formula in this row was saved without its value, and is read as empty = open the workbook in a spreadsheet, and save it again
            1900-01-01  1900-02-28  1900-03-01  1899-12-29  12:00:00.864  2020-02-29T06:00:00
        "#]],
    );
}

#[test]
fn a_file_has_one_decimal_mark_however_late_it_shows() {
    let late = |first: &str, last: &str| format!("{first}\n{}{last}\n", "x\t1\t1\n".repeat(60_000));
    check(
        &[
            (TOWN, "IO=table", late("x\t1\t1.234", "x\t1\t0,5").as_bytes()),
            (TOWN, "IO=table", late("x\t1\t1", "x\t1.234.567\t1\nx\t1\t0.5").as_bytes()),
            ("q: number", "IO=table", b"id;q;price\n1;2.000;1.5\n"),
            ("q: number", "IO=table", b"id;q;price\n1;2.000;1,5\n"),
        ],
        expect![[r#"
            error: r:60002: `0,5` in column `area` of `r` is no number in a file whose decimal mark is `.` = add `decimal="."` or `decimal=","` to the directive
            error: r:60003: `0.5` in column `area` of `r` is no number in a file whose decimal mark is `,` = add `decimal="."` or `decimal=","` to the directive
            error: r:2: `2.000` in column `q` of `r` may have a fraction, or a group of thousands = add `decimal="."` or `decimal=","` to the directive
            2000
        "#]],
    );
}

#[test]
fn no_row_is_lost_or_left_whole_in_silence() {
    let pair = "parent: symbol, child: symbol";
    check(
        &[
            (pair, "IO=table, headers=true", b"from,to\nann,bo\nparent,child\ncy,di\n"),
            (pair, "IO=table", b"ann,bo\ncy,di\nparent,child\n"),
            (pair, "IO=table", b"parent,child\n\"parent\",child\n"),
            ("name: symbol", "IO=table, headers=true", b"Id,Full name\n1,Ann\n"),
        ],
        expect![[r#"
            ann|bo  parent|child  cy|di
            ann|bo  cy|di
              r:3: this line is the header, and is left out = 
            parent|child
            1,Ann
              r:1: each line is read as one field, though all have `,` = `columns="First"` chooses a field, and `delimiter="\t"` confirms it
        "#]],
    );
}

#[test]
fn a_return_inside_the_only_line_is_part_of_its_symbol() {
    assert_eq!(read("a: symbol, b: symbol", "IO=file", b"a\rb\tc\n").unwrap().0, ["a\rb|c"]);
}

#[test]
fn a_row_of_totals_is_pointed_out() {
    let table = |label: &str| format!("name,people,area\nOslo,7,1.5\n{label},7,1.5\n");
    let remarks = |label| read(TOWN, "IO=table", table(label).as_bytes()).unwrap().1.concat();
    assert!(remarks("TOTAL:").contains("r:3: `TOTAL:` looks like a row of totals"));
    assert!(!remarks("Totalia").contains("totals"));
}

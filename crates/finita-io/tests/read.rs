//! Text in, rows or a message out.

use expect_test::{Expect, expect};
use finita_engine::{Cell, Control, Interner};
use finita_io::{Error, Reader};
use finita_ir::{Column, Delimited, Input, Kind, Schema, Shape, TypeId, Value};
use finita_ir::{ConstructorId, RelationId};

const NUMBER: TypeId = TypeId::NUMBER;
const SYMBOL: TypeId = TypeId::SYMBOL;
const LIST: TypeId = TypeId::new(4);
const TREE: TypeId = TypeId::new(5);

/// A relation `r` with columns `a`, `b` and so on.
fn schema(columns: &[TypeId]) -> Schema {
    let mut schema = Schema::default();
    let named = |types: &[TypeId]| ('a'..).zip(types).map(|(n, &ty)| Column::new(n, ty)).collect();
    let types = &mut schema.types;
    let cell = types.add_constructor(None, LIST, named(&[NUMBER, LIST]));
    let leaf = types.add_constructor(Some("Leaf".into()), TREE, named(&[]));
    let node = types.add_constructor(Some("Node".into()), TREE, named(&[SYMBOL, TREE]));
    types.add("List", Kind::Term, Shape::Record(cell));
    types.add("Tree", Kind::Term, Shape::Algebraic(vec![leaf, node]));
    schema.add_relation("r", named(columns));
    schema
}

struct Loaded {
    rows: Vec<Vec<Cell>>,
    interner: Interner,
    warnings: Vec<String>,
}

fn load(schema: &Schema, options: fn(&mut Delimited), text: &[u8]) -> Result<Loaded, Error> {
    let mut input = Input::new(RelationId::new(0), Delimited::default());
    options(&mut input.source);
    let mut reader = Reader::new(schema, &input, "r.facts".into(), text)?;
    let (mut rows, mut interner) = (Vec::new(), Interner::new(&schema.types));
    while let Some(batch) = reader.next_batch(&mut interner, &Control::default())? {
        rows.extend(batch.iter().flat_map(|chunk| chunk.iter().map(<[Cell]>::to_vec)));
    }
    let warnings = reader.warnings().iter().map(ToString::to_string).collect();
    Ok(Loaded { rows, interner, warnings })
}

fn check(columns: &[TypeId], options: fn(&mut Delimited), text: &[u8], expected: Expect) {
    fn show(value: &Value) -> String {
        match value {
            Value::Number(number) => number.to_string(),
            Value::Symbol(text) => format!("{text:?}"),
            Value::Term(constructor, fields) => {
                let fields: Vec<_> = fields.iter().map(show).collect();
                format!("{}({})", ["Cell", "Leaf", "Node"][constructor.index()], fields.join(" "))
            }
            other => format!("{other:?}"),
        }
    }
    let schema = schema(columns);
    let lines = match load(&schema, options, text) {
        Ok(Loaded { rows, interner, warnings }) => {
            let kinds = schema.kinds(RelationId::new(0));
            let value = |(&kind, &cell): (&Kind, &Cell)| show(&interner.decode(kind, cell));
            let row = |row: &Vec<_>| kinds.iter().zip(row).map(value).collect::<Vec<_>>().join(" ");
            rows.iter().map(|each| format!("({})", row(each))).chain(warnings).collect()
        }
        Err(error) => vec![error.to_string(), error.help().unwrap_or_default().to_owned()],
    };
    expected.assert_eq(lines.join("\n").trim_end());
}

fn plain(_: &mut Delimited) {}

fn quoted(format: &mut Delimited) {
    format.rfc4180 = true;
}

fn commas(format: &mut Delimited) {
    format.delimiter = Some(",".into());
}

#[test]
fn line_ends_and_a_byte_order_mark_are_not_data() {
    check(
        &[SYMBOL, SYMBOL],
        plain,
        "\u{feff}a\tb\r\nc\td".as_bytes(),
        expect![[r#"
        ("a" "b")
        ("c" "d")"#]],
    );
    check(
        &[SYMBOL],
        plain,
        b"\n",
        expect![[r#"
        ("")
        r.facts:1: this empty row is read as empty symbols"#]],
    );
    check(&[SYMBOL], plain, b"", expect![[""]]);
    check(&[], plain, b"()\n", expect!["()"]);
}

#[test]
fn options_choose_the_fields() {
    let options = |format: &mut Delimited| {
        (format.delimiter, format.headers) = (Some("::".into()), true);
        format.columns = Some(vec![2, 0]);
    };
    check(&[NUMBER, SYMBOL], options, b"title\nx::skipped::1::more\n", expect![[r#"(1 "x")"#]]);
    check(
        &[NUMBER, SYMBOL],
        options,
        b"title\nx::1\n",
        expect!["r.facts:2: `r` needs 3 fields, but `x::1` has 2"],
    );
    check(
        &[NUMBER; 2],
        |format| format.columns = Some(vec![1, 1]),
        b"",
        expect!["in a directive of `r`, `columns` must name a different field for each column"],
    );
    check(
        &[NUMBER],
        |format| format.delimiter = Some(String::new()),
        b"",
        expect!["in a directive of `r`, the delimiter is empty"],
    );
}

#[test]
fn quoted_fields_hold_anything() {
    let text = b"\"a,\"\"b\"\"\",1\n\"x\r\n\ny\",\"2\"\r\n5\" [nail,3\n";
    check(
        &[SYMBOL, NUMBER],
        quoted,
        text,
        expect![[r#"
        ("a,\"b\"" 1)
        ("x\r\n\ny" 2)
        ("5\" [nail" 3)"#]],
    );
    check(
        &[SYMBOL, NUMBER],
        quoted,
        b"\"x\ny\",1\n\"z\"z,2\n",
        expect![[r#"
        r.facts:3: a delimiter must follow the closing quote in `"z"z,2`
        inside a quoted field, write each quote twice"#]],
    );
    check(
        &[SYMBOL, NUMBER],
        quoted,
        b"x,1\n\"y,2\n",
        expect![[r#"r.facts:2: the quote that opens `"y,2` is never closed"#]],
    );
}

#[test]
fn terms_are_read_by_their_type() {
    check(&[LIST, LIST], commas, b"[1, [ -2 ,nil ]],nil\n", expect!["(Cell(1 Cell(-2 Nil)) Nil)"]);
    check(
        &[TREE],
        plain,
        br#"$Node(a b, $Node("\"),", $Leaf))"#,
        expect![[r#"(Node("a b" Node("\")," Leaf())))"#]],
    );
    check(
        &[TREE],
        plain,
        b"$Node(a, $Twig)",
        expect![[r#"
        r.facts:1: `$Node(a, $Twig)` in column `a` of `r` is not of type `Tree`: expected one of Leaf, Node at byte 11"#]],
    );
    check(
        &[LIST],
        plain,
        b"[1]",
        expect![
            "r.facts:1: `[1]` in column `a` of `r` is not of type `List`: expected `,` at byte 3"
        ],
    );
    check(
        &[LIST],
        plain,
        b"[1, nil]]",
        expect![
            "r.facts:1: `[1, nil]]` in column `a` of `r` is not of type `List`: expected the end at byte 9"
        ],
    );
    check(&[SYMBOL; 2], commas, b"x]y", expect!["r.facts:1: `r` needs 2 fields, but `x]y` has 1"]);
}

#[test]
fn a_bad_row_is_explained() {
    check(
        &[SYMBOL, NUMBER],
        plain,
        b"ann\t31\nbo\tforty\n",
        expect!["r.facts:2: `forty` in column `b` of `r` is not a number"],
    );
    check(
        &[NUMBER],
        plain,
        b"9223372036854775808\n",
        expect![
            "r.facts:1: `9223372036854775808` in column `a` of `r` is out of range for `number`"
        ],
    );
    check(
        &[NUMBER; 2],
        plain,
        b"1\t2\n3;4\n",
        expect![[r#"
        r.facts:2: `r` needs 2 fields, but `3;4` has 1
        if `;` separates fields, add `delimiter=";"` to the directive"#]],
    );
    check(
        &[NUMBER],
        plain,
        b"1,000\n",
        expect![[r#"
            r.facts:1: `1,000` in column `a` of `r` may have a fraction, or a group of thousands
            add `decimal="."` or `decimal=","` to the directive"#]],
    );
}

#[test]
fn a_doubtful_row_is_kept_with_one_warning() {
    check(
        &[NUMBER],
        plain,
        b"1\n2\tx\n3\ty\n",
        expect![[r#"
        (1)
        (2)
        (3)
        r.facts:2: `x` is dropped, since `r` has no column left for it"#]],
    );
    check(
        &[SYMBOL],
        plain,
        b"K\xc3\xb6ln\nZ\xfcrich\n",
        expect![[r#"
            ("Köln")
            ("Z�rich")
            r.facts:2: this line is not UTF-8, and its bytes are kept as they are"#]],
    );
}

/// Rows that span several chunks, with a newline inside every seventh.
fn long_text(rows: usize) -> String {
    let gap = |row: usize| if row.is_multiple_of(7) { "\n" } else { " " };
    (0..rows).map(|row| format!("\"s{}{}\",{row}\n", row * 7919 % 5003, gap(row))).collect()
}

#[test]
fn ids_do_not_depend_on_the_number_of_threads() {
    let (schema, text) = (schema(&[SYMBOL, NUMBER]), long_text(70_000));
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| load(&schema, quoted, text.as_bytes())).unwrap()
    };
    let Loaded { rows, interner, .. } = on(4);
    assert_eq!(rows.len(), 70_000);
    for (index, row) in rows.iter().enumerate() {
        let symbol = interner.symbol_of(row[0]).trim_ascii();
        assert_eq!(symbol, format!("s{}", index * 7919 % 5003).as_bytes());
        assert_eq!(interner.number_of(row[1]), index as i64);
    }
    assert!(rows == on(1).rows);
}

#[test]
fn lines_are_counted_across_chunks() {
    let text = long_text(70_000) + "x,y\nx,z\n";
    check(
        &[SYMBOL, NUMBER],
        quoted,
        text.as_bytes(),
        expect!["r.facts:80001: `y` in column `b` of `r` is not a number"],
    );
}

#[test]
fn depth_is_no_limit() {
    const DEPTH: usize = 200_000;
    let text = "[7, ".repeat(DEPTH) + "nil" + &"]".repeat(DEPTH) + "\nnil\n";
    let Loaded { rows, interner, .. } = load(&schema(&[LIST]), plain, text.as_bytes()).unwrap();
    let tail = |term: &(ConstructorId, &[Cell])| interner.term_of(term.1[1]);
    assert_eq!(std::iter::successors(interner.term_of(rows[0][0]), tail).count(), DEPTH);
    assert_eq!(rows[1], [Interner::NIL]);
}

#[test]
fn any_bytes_give_rows_or_a_message() {
    let pieces =
        ["[", "]", ",", "\"", "\\", "\n", "\r", "\t", "nil", "$Node(", "$Leaf", ")", "-1", "é"];
    let mut rng = fastrand::Rng::with_seed(0);
    for _ in 0..5_000 {
        let text: String = (0..rng.usize(..12)).filter_map(|_| rng.choice(pieces)).collect();
        let types = [NUMBER, SYMBOL, TypeId::FLOAT, LIST, TREE];
        let columns: Vec<_> = (0..rng.usize(..3)).filter_map(|_| rng.choice(types)).collect();
        let options = rng.choice([plain, quoted, commas]).unwrap();
        let lines = text.split_inclusive(['\n', '\r']).count();
        match load(&schema(&columns), options, text.as_bytes()) {
            Ok(loaded) => assert!(loaded.rows.len() <= lines, "{text:?}"),
            Err(Error::Malformed(problem)) => assert!(problem.line <= lines, "{text:?}"),
            Err(other) => panic!("{text:?}: {other}"),
        }
    }
}

#[test]
fn a_stop_ends_reading() {
    let (schema, control) = (schema(&[SYMBOL]), Control::default());
    let input = Input::new(RelationId::new(0), Delimited::default());
    let mut endless = Reader::new(&schema, &input, "r".into(), std::io::repeat(b'x')).unwrap();
    control.stop();
    let batch = endless.next_batch(&mut Interner::new(&schema.types), &control);
    assert!(matches!(batch, Err(Error::Stopped)));
}

//! Saved specifications: what was released stays readable, and damage is named.

use expect_test::expect;
use finita_engine::Options;
use finita_spec::{Damage, Error, Evaluation, Saved};

use crate::{compile, outputs, run};

/// Never regenerate this file: users have others like it.
const VERSION_1: &str = include_str!("version-1.spec.json");

const VERSION_2: &str = include_str!("version-2.spec.json");

const VERSION_3: &str = include_str!("version-3.spec.json");

/// The programs that they were saved from.
const SOURCE: &str = r#".type Plan = start {} | move {before: Plan, to: symbol}
    .type List = [head: number, tail: List]
    .decl meets(day: number, who: symbol) .decl past(t: number) .decl at(plan: Plan, place: symbol)
    .decl values(n: number, u: unsigned, f: float, s: symbol, l: List) .decl ready()
    meets(-4, "jan"). meets(0, "tony"). meets(t + 2, "tony") :- meets(t, "tony").
    past(1). past(t - 1) :- past(t).
    at($start(), "hall"). at($move(s, "lab"), "lab") :- at(s, "hall"). at($move(s, "hall"), "hall") :- at(s, "lab").
    values(-9223372036854775807, 18446744073709551615, 0.1, "é\"", [1, [2, nil]]). values(0, 0, 1.0 / 0.0, "", nil).
    ready(). .output meets, past, at, values, ready"#;

const SOURCE_2: &str = r#".time Term { year: number, term: ["spring", "fall"] } start "90:fall" forward
    .decl rent(at: date) .decl exam(at: Term) .decl seen(at: datetime)
    rent("2024-01"). rent("2024-01-05"). rent(d + 3) :- rent(d). exam("92:fall"). exam(t + 2) :- exam(t).
    seen("1992-10-15T08"). seen("1992-/-15"). .output rent, exam, seen"#;

const QUERIES: &str =
    "?- meets(t, x). ?- past(t). ?- at(s, p). ?- values(n, u, f, s, l). ?- ready().";

fn ask(file: &str) -> Result<Vec<Vec<String>>, Damage> {
    let queries =
        if file.contains(".time") { "?- rent(d). ?- exam(t). ?- seen(t)." } else { QUERIES };
    let saved = Saved::parse(file.as_bytes())?;
    let mut compiler = finita_db::Compiler::new();
    compiler.set_source("file", format!("{}{queries}", saved.declarations()));
    let program = compiler.program().ok_or(Damage::Malformed("declarations".into()))?;
    // A changed digit can give a sound file whose answers pass a limit.
    let specification = Evaluation::of_saved(&program, &saved, Options::default())?.run();
    specification.and_then(|found| outputs(&program, &found)).map_err(|error| {
        assert!(matches!(error, Error::TooLarge { .. } | Error::Overflow { .. }), "{error:?}");
        Damage::Malformed("limit".into())
    })
}

#[test]
fn each_version_opens_whole() {
    for (file, program) in [(VERSION_1, compile(SOURCE)), (VERSION_2, compile(SOURCE_2))] {
        assert_eq!(ask(file).unwrap(), outputs(&program, &run(&program).unwrap()).unwrap());
    }
}

#[test]
fn what_is_written_now_is_the_earliest_version_that_can_hold_it() {
    for (sample, source) in [(VERSION_1, SOURCE), (VERSION_2, SOURCE_2)] {
        let (program, mut file) = (compile(source), Vec::new());
        let relations: Vec<_> = program.outputs.iter().map(|output| output.relation).collect();
        run(&program).unwrap().save(&relations).write(&mut file).unwrap();
        assert_eq!(String::from_utf8(file).unwrap(), sample);
    }
}

#[test]
fn version_3_keeps_its_rows_and_knows_what_it_lacks() {
    // From `.view v(x) :- p(x, _). v("a"). p("b", "c").`
    let saved = Saved::parse(VERSION_3.as_bytes()).unwrap();
    let asking = |queries| compile(&format!("{}{queries}", saved.declarations()));
    let program = asking("?- v(x), !v(\"b\"). ?- p(x, y).");
    assert_eq!(saved.unanswerable(&program), None);
    let found = Evaluation::of_saved(&program, &saved, Options::default()).unwrap().run().unwrap();
    let stated = compile(r#"v("a"). p("b", "c"). ?- v(x). ?- p(x, y)."#);
    assert_eq!(
        outputs(&program, &found).unwrap(),
        outputs(&stated, &run(&stated).unwrap()).unwrap()
    );
    assert!(saved.unanswerable(&asking("?- p(x, _).")).is_some());
}

#[test]
fn a_file_that_is_cut_off_anywhere_says_so() {
    for length in 0..VERSION_1.trim_end().len() {
        let damage = Saved::parse(&VERSION_1.as_bytes()[..length]).unwrap_err();
        assert!(matches!(damage, Damage::CutOff(_)), "{length}: {damage}");
    }
}

#[test]
fn other_damage_is_named() {
    let edits = [
        (VERSION_1, "a\tb\n"),
        (VERSION_1, r#"{"name": "package"}"#),
        ("finita-specification", "another-format"),
        (r#""version": 1"#, r#""version": 4, "more": []"#),
        (r#""period":2"#, r#""period":0"#),
        (r#""to":2"#, r#""to":9"#),
        (r#""name":"past""#, r#""name":"meets""#),
        (r#"["jan"]"#, "[7]"),
        (r#""spine":0"#, r#""spine":1"#),
        (r#""column":0"#, r#""colum":0"#),
        (".decl ready()", r".decl ready() .input ready"),
    ];
    let damage =
        edits.map(|(old, new)| format!("{}\n", ask(&VERSION_1.replacen(old, new, 1)).unwrap_err()));
    expect![[r#"
        this is not a specification that `finita spec` saved
        this is not a specification that `finita spec` saved
        this is not a specification that `finita spec` saved
        the specification has format version 4, and this Finita reads up to 3; a newer Finita wrote it
        the specification is damaged: `meets` has spans that are empty, out of order or out of range
        the specification is damaged: `at` has an edge that does not fit
        the specification is damaged: its relations are not those that it declares
        the specification is damaged: `meets` has a row that does not fit its columns
        the specification is damaged: a spine of `Plan` is no term
        the specification is damaged: unknown field `colum`, expected one of `name`, `open`, `rows`, `column`, `instants`, `states` at line 15 column 27
        the specification is damaged: its declarations hold rules or inputs
    "#]].assert_eq(&damage.concat());
}

#[test]
fn no_changed_digit_makes_a_panic() {
    for file in [VERSION_1, VERSION_2] {
        let digits = file.match_indices(|each: char| each.is_ascii_digit()).map(|each| each.0);
        let outcomes = digits.flat_map(|at| {
            ["0", "3"].map(|new| ask(&[&file[..at], new, &file[at + 1..]].concat()))
        });
        let (read, refused): (Vec<_>, Vec<_>) = outcomes.partition(Result::is_ok);
        assert!(!read.is_empty() && !refused.is_empty());
    }
}

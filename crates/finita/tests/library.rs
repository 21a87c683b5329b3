//! The library as a Rust program uses it.

use finita::{Error, Options, Program, Value};

const SHARES: &str = "\
.decl bill(name: symbol, ways: number)
.decl share(name: symbol, amount: number)
share(name, 12 / ways) :- bill(name, ways).
?- share(_, amount).
";

fn bill(name: &str, ways: i64) -> [Value; 2] {
    [name.into(), ways.into()]
}

#[test]
fn one_program_serves_many_runs_and_threads() {
    let program = Program::compile(SHARES).unwrap();
    let amounts = |ways| {
        let mut run = program.start(Options::default());
        run.insert("bill", [bill("lunch", ways), bill("tea", 1)]).unwrap();
        run.finish().unwrap().query(0).unwrap().flatten().collect::<Vec<_>>()
    };
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(amounts(2), [6.into(), 12.into()]));
        assert_eq!(amounts(3), [4.into(), 12.into()]);
    });
}

#[test]
fn mistakes_in_calls_are_errors_and_change_nothing() {
    let program = Program::compile(SHARES).unwrap();
    let mut run = program.start(Options::default());
    let misfit = |outcome| match outcome {
        Err(Error::Row { relation, index, .. }) if relation == "bill" => Some(index),
        _ => None,
    };
    assert_eq!(misfit(run.insert("bill", [bill("lunch", 1), [1.into(), 1.into()]])), Some(1));
    assert_eq!(misfit(run.insert("bill", [["lunch"]])), Some(0));
    assert_eq!(run.insert("bills", [[1]]), Err(Error::UnknownRelation("bills".into())));
    let answers = run.finish().unwrap();
    assert_eq!(answers.query(0).unwrap().count(), 0);
    assert!(matches!(answers.query(1), Err(Error::NotAnOutput(_))));
    assert!(matches!(answers.rows("share"), Err(Error::NotAnOutput(_))));
}

#[test]
fn failures_name_their_place() {
    let wrong = Program::compile("p(1).\nq(x) :- p(y).").unwrap_err();
    assert!(wrong.to_string().starts_with("<program>:2:3: "), "{wrong}");

    let program = Program::compile(SHARES).unwrap();
    let mut run = program.start(Options::default());
    run.insert("bill", [bill("nobody", 0)]).unwrap();
    let failure = run.finish().err().unwrap();
    assert_eq!(failure.to_string(), "<program>:3:1: division by zero in 12 / 0");
}

#[test]
fn an_infinite_output_gives_its_least_rows() {
    let program = finita::Program::compile(
        ".decl step, due(n: number) due(0). due(t + k) :- due(t), step(k). .output due ?- due(t), t < 12.",
    )
    .unwrap();
    let mut run = program.start(finita::Options::default());
    run.insert("step", [[5]]).unwrap();
    let answers = run.finish().unwrap();
    let expected = [0, 5, 10].map(|number| vec![finita::Value::from(number)]);
    assert_eq!(answers.least("due", 3).unwrap(), expected);
    assert_eq!(answers.query(0).unwrap().collect::<Vec<_>>(), expected);
    let refusal = answers.rows("due").err().unwrap().to_string();
    assert!(refusal.ends_with("there are infinitely many rows"), "{refusal}");
}

#[test]
fn functors_in_rust_may_be_the_operators_of_a_lattice() {
    let program = Program::compile(
        ".type Span = [low: number, high: number]
         .functor hull(a: Span, b: Span): Span stateful
         .lattice Span<> { Bottom -> nil, Lub -> @hull(_, _), Glb -> @hull(_, _) }
         .decl seen(name: symbol, n: number)
         .decl span(name: symbol, of: Span<>)
         span(name, [n, n]) :- seen(name, n).
         ?- span(name, s), s = [low, high].",
    )
    .unwrap();
    let record = program.constructor("Span").unwrap();
    let span = move |low: Value, high: Value| Value::Term(record, [low, high].into());
    let answers = |options| {
        let mut run = program.start(options);
        run.insert("seen", [bill("a", 5), bill("a", -1), bill("a", 3), bill("b", 7)]).unwrap();
        let answers = run.finish().map_err(|error| error.to_string())?;
        Ok::<_, String>(answers.query(0).unwrap().map(|row| row[1].clone()).collect())
    };
    let mut options = Options::default();
    options.functors.register("hull", move |spans| match spans {
        [Value::Term(_, a), Value::Term(_, b)] => {
            Ok(span(a[0].clone().min(b[0].clone()), a[1].clone().max(b[1].clone())))
        }
        _ => Err("a span is nil".into()),
    });
    let spans: Vec<_> = answers(options).unwrap();
    assert_eq!(spans, [span((-1).into(), 5.into()), span(7.into(), 7.into())]);
    let failure = answers(Options::default()).unwrap_err();
    assert!(failure.contains("@hull(") && failure.contains("no code"), "{failure}");
}

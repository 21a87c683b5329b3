//! Properties of whole compilations, on random, damaged and extreme programs.

use finita_db::{Code, Compiler};
use finita_ir::Program;
use finita_syntax::NESTING_LIMIT;
use finita_testkit::{Settings, evaluate, generate};

const AWKWARD: &[&str] = &[
    r#"s("tab\t \"quote\" back\\slash \a é"). f(0.1). f(-2.0). f(100000000000000000000000.0).
       f((-2) ^ 2 - -x) :- f(x), x < 0. ?- s(x). ?- f(x)."#,
    "n(1). n(2). n(3 - (2 - 1) - 1). n(2 ^ 3 ^ 0). n((2 ^ 3) ^ 0). n(bnot -1). ?- n(x), lnot x = 0.",
    "e(1, 2). e(1, 3). e(2, 3). query_1(5). ?- 1 + count : e(x, _) = n, e(x, _) ; query_1(n), x = 0.",
    "e(1, 2). e(1, 3). e(2, 3). ?- e(k, _), s = sum x * k : e(x, _), v_1 = count : { e(_, y), e(y, _) }.",
    "e(1, 2). e(2, 2). e(3, 1). w(x, m) :- m = max y : e(x, y). ?- w(x, m). ?- true. ?- false.",
    ".type A <: number .type B <: number .decl a(x: A) .decl b(x: B) a(1). a(2).
     b(as(x, B)) :- a(x), r = [x, 1], r != [2, 1], [x, 0] = [_, 0]. .output b .printsize a",
    "l(nil). l([1, nil]). t($Leaf()). t($Node($Leaf(), x)) :- l(x). ?- t($Node(_, [x, _])). ?- t(x).",
];

#[test]
fn a_printed_program_means_the_same() {
    let cases = (0..60).map(generate).map(|case| (case.text, case.inputs));
    let mut compared = 0;
    for (text, inputs) in cases.chain(AWKWARD.iter().map(|text| (text.to_string(), Vec::new()))) {
        let first = program(&text);
        let second = program(&first.to_string());
        assert_eq!(first.to_string(), second.to_string());
        let answers = |program: &Program| {
            let rows = inputs.iter().flat_map(|(name, rows)| {
                rows.iter().map(|row| (program.schema.find(name).unwrap(), row.clone()))
            });
            let model = evaluate(program, rows, Settings { wrap: true, budget: 200_000 }).ok()?;
            let outputs = program.outputs.iter();
            Some(Vec::from_iter(outputs.map(|output| model.relations[&output.relation].clone())))
        };
        if let (Some(one), Some(other)) = (answers(&first), answers(&second)) {
            assert_eq!(one, other, "{text}");
            compared += 1;
        }
    }
    assert!(compared > 40, "only {compared} programs were small enough");
}

#[test]
fn a_damaged_program_compiles_as_it_does_afresh() {
    let mut edited = Compiler::new();
    let texts: Vec<_> = (0..8)
        .map(|seed| generate(seed).text)
        .chain(AWKWARD.iter().map(|text| text.to_string()))
        .collect();
    for seed in 0..450 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut pieces: Vec<_> =
            texts[seed as usize / 30].split_inclusive([' ', '(', ',', ')']).collect();
        for _ in 0..rng.usize(1..4) {
            let (target, source) = (rng.usize(..pieces.len()), pieces[rng.usize(..pieces.len())]);
            // A piece that ends alike often keeps the syntax, and so reaches the later passes.
            if rng.u8(..8) == 0 || pieces[target].chars().last() == source.chars().last() {
                pieces[target] = source;
            }
        }
        let (text, mut fresh) = (pieces.concat(), Compiler::new());
        edited.set_source("p.dl", &text);
        fresh.set_source("p.dl", &text);
        assert_eq!(edited.diagnostics(), fresh.diagnostics(), "{text}");
        assert_eq!(edited.program(), fresh.program(), "{text}");
        for diagnostic in fresh.diagnostics() {
            assert!(fresh.render(&diagnostic, false).contains(&diagnostic.location.to_string()));
        }
        fresh.program().iter().for_each(|valid| _ = program(&valid.to_string()));
    }
}

#[test]
fn the_deepest_programs_fit_on_an_ordinary_stack() {
    let shapes = [
        ("p(", "1+", "1", "", ").", 1),
        ("p(", "[", "1", "]", ").", 1),
        ("p(", "$S(", "$Z()", ")", ").", 1),
        ("p(", "max(1,", "1", ")", ").", 1),
        ("p(1) :- ", "!(", "q(1)", ")", ".", 2),
        ("p(1) :- ", "(q(1);", "q(1)", ")", ".", 1),
        ("p(", "count : q(", "1", ")", ").", 3),
    ];
    for (start, open, middle, close, end, levels) in shapes {
        let text =
            |depth| format!("{start}{}{middle}{}{end}", open.repeat(depth), close.repeat(depth));
        assert!(program(&text((NESTING_LIMIT - 3) / levels)).to_string().contains("p("));
        let mut compiler = Compiler::new();
        compiler.set_source("p.dl", text(NESTING_LIMIT + 1));
        assert_eq!(compiler.diagnostics()[0].code, Code::TooLarge, "{open}");
    }
}

#[test]
fn long_programs_need_no_recursion() {
    let chain = (0..5000).map(|index| format!("r{}([x]) :- r{index}(x).\n", index + 1));
    assert_eq!(program(&chain.collect::<String>()).schema.types.iter().len(), 4 + 5000);
    let equations = (0..5000).map(|index| format!("x{index} = x{} + 1, ", index + 1));
    let rule = format!("p(x0) :- {}x5000 = count : q(_).", equations.collect::<String>());
    assert_eq!(program(&rule).rules[0].body.len(), 5001);
}

fn program(text: &str) -> Program {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", text);
    let errors = || compiler.render(&compiler.diagnostics()[0], false);
    compiler.program().unwrap_or_else(|| panic!("{}{text}", errors()))
}

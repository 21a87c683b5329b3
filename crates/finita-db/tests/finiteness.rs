//! The verdicts `finite` and `term-bounded`, on programs of one line each.

use expect_test::{Expect, expect};
use finita_db::{Answer, Compiler, Property, Verdict};

#[test]
fn everyday_programs_are_finite() {
    check_all(include_str!("finiteness/yes.txt"), Answer::Yes);
}

#[test]
fn runaway_programs_have_a_witness() {
    check_all(include_str!("finiteness/no.txt"), Answer::No);
}

#[test]
fn what_is_not_proved_is_unknown() {
    check_all(include_str!("finiteness/unknown.txt"), Answer::Unknown);
}

#[test]
fn a_no_shows_its_input_and_its_cycle() {
    check(
        "even(n) :- start(n), unrelated(n).
         even(n) :- start(n).
         odd(n * 2) :- even(n), n > 7.
         even(n + 1) :- odd(n).
         last(n) :- odd(n).
         seen() :- odd(_).",
        Property::Finite,
        expect![[r#"
            even: no by witness, line 3
              column 1 of `even` gets infinitely many values
              an input that shows it: start(8).
              the cycle of rules on lines 3 → 4 repeats for ever: even(8), even(17), even(35), …
              a run stops when a number overflows 64 bits
              to bound it, add a guard such as `n * 2 <= 1000` or join it with a finite relation
            odd: no by witness, line 3
              column 1 of `odd` gets infinitely many values from column 1 of `even`
              an input that shows it: start(8).
              the cycle of rules on lines 3 → 4 repeats for ever: even(8), even(17), even(35), …
              a run stops when a number overflows 64 bits
              to bound it, add a guard such as `n * 2 <= 1000` or join it with a finite relation
            last: no by witness, line 5
              column 1 of `last` gets infinitely many values from column 1 of `even`
              an input that shows it: start(8).
              the cycle of rules on lines 3 → 4 repeats for ever: even(8), even(17), even(35), …
              a run stops when a number overflows 64 bits
              to bound it, add a guard such as `n * 2 <= 1000` or join it with a finite relation
            seen: yes by bounds, line 6
              each of its columns stays within bounds
        "#]],
    );
}

#[test]
fn an_unknown_names_the_column_and_suggests_a_bound() {
    check(
        ".decl p(step: number, x: float) .decl q(n: number) .decl r(m: number) .decl s(step: number)
         p(0, 1.0). p(i, x * 2.0) :- p(i, x).
         q(0). q(n - 1) :- q(n), n % 9 != -5.
         r(n) :- q(n).
         s(i) :- p(i, _).",
        Property::Finite,
        expect![[r#"
            p: unknown by growth, line 2
              column `x` of `p` may take new values without end
              to bound it, count the steps in another column, and guard that with a test such as `steps < 100`
            q: unknown by growth, line 3
              column `n` of `q` may fall without end
              to bound it, add a guard such as `n - 1 >= 0` or join it with a finite relation
            r: unknown by growth, line 3
              column `m` of `r` is filled from column `n` of `q`, which may fall without end
              to bound it, add a guard such as `n - 1 >= 0` or join it with a finite relation
            s: yes by bounds, line 5
              each of its columns stays within bounds
        "#]],
    );
}

#[test]
fn terms_are_bounded_by_the_graph_or_by_finiteness() {
    check(
        "wrapped($s(x)) :- given(x).
         peeled(x) :- wrapped(x). peeled(x) :- peeled($s(x)).
         counted($z(), 0). counted($s(x), n + 1) :- counted(x, n), n < 9.
         timed($z(), 0). timed(x, t + 1) :- timed(x, t).
         deep($z()). deep($s(x)) :- deep(x).
         odd($z(), 0). odd($s(x), n + 1) :- odd(x, n), n % 9 != 5.",
        Property::TermBounded,
        expect![[r#"
            wrapped: yes by term-graph, line 1
              no cycle of rules deepens its terms
            peeled: yes by term-graph, line 2
              no cycle of rules deepens its terms
            counted: yes by finite, line 3
              it is finite, though the depth may depend on the input
            timed: yes by term-graph, line 4
              no cycle of rules deepens its terms
            deep: no by witness, line 5
              column 1 of `deep` gets ever deeper terms
              it needs no input beyond the program's own facts
              the rule on line 5 repeats for ever: deep($z()), deep($s($z())), deep($s($s($z()))), …
            odd: unknown by term-graph, line 6
              column 1 of `odd` may take ever deeper terms from column 1 of `odd`
        "#]],
    );
}

#[test]
fn functional_rules_are_representable() {
    let program = r#"
        meets(0, "a"). meets(t + 1, y) :- meets(t, x), next(x, y).
        has($ext($end(), x), x) :- item(x). has($ext(s, y), x) :- item(y), has(s, x).
        both(t) :- meets(t, "a"), meets(t + 7, "b").
        twice(t + t) :- meets(t, _).
        later(t + 1) :- twice(t).
        gaps(t - u) :- meets(t, _), meets(u, _).
        square(0, 0). square(n + 1, s + 2 * n + 1) :- square(n, s).
        done(x) :- meets(_, x)."#;
    let answers = verdicts(program, Property::Representable).into_iter();
    let answers: Vec<_> =
        answers.map(|each| format!("{} {}", each.subject, each.answer.as_str())).collect();
    expect!["meets yes, has yes, both yes, twice no, later no, gaps no, square no"]
        .assert_eq(&answers.join(", "));
}

#[test]
fn hidden_growth_and_time_without_a_beginning_are_not_representable_for_sure() {
    let answer =
        |program: &str| verdicts(program, Property::Representable).pop().unwrap().answer.as_str();
    assert_ne!(answer("p($at(0)). p($at(t + 1)) :- p($at(t))."), "yes");
    assert_ne!(answer("p($at(0)). p($f(s)) :- p(s). p($at(t + 1)) :- p($f($at(t)))."), "yes");
    assert_eq!(answer("c(0). c(t - 1) :- c(t). a(t + 1) :- c(t), !a(t)."), "unknown");
    assert_eq!(answer("c(0). c(t + d) :- c(t), step(d). a(t + 1) :- c(t), !a(t)."), "unknown");
    assert_eq!(answer("c(0). c(t + d) :- c(t), step(d). a(t + 1) :- c(t), t > 0, !a(t)."), "yes");
    assert_eq!(answer("c(0). c(t + 1) :- c(t). a(t + 1) :- c(t), !a(t)."), "yes");
}

#[test]
fn a_run_is_warned_only_of_what_it_needs() {
    let warning = |rest: &str| {
        let program = ".infinite f p(2). p(n * n) :- p(n). q(x) :- f(x). r(x) :- q(x), !p(x).";
        compile(&format!("{program} {rest}")).runaway_warning().map(|each| each.message)
    };
    assert_eq!(warning(".output q"), None);
    assert_eq!(warning(".output r").as_deref(), Some("`p` may be infinite"));
}

#[test]
fn a_spent_budget_is_unknown() {
    // The orders that these two rules make of twenty columns are too many to list.
    let row = |order: &mut dyn Iterator<Item = usize>| {
        order.map(|n| format!("x{n}, ")).collect::<String>()
    };
    let (plain, turned, swapped) = (
        row(&mut (0..20)),
        row(&mut (1..20).chain([0])),
        row(&mut [1, 0].into_iter().chain(2..20)),
    );
    let step = |head| format!("p({head}d + 1, c + d) :- p({plain}d, c), d < 5.");
    let program = format!("p({plain}0, 0) :- e({plain}_). {} {}", step(turned), step(swapped));
    let verdict = &verdicts(&program, Property::Finite)[0];
    assert_eq!((verdict.answer, verdict.method), (Answer::Unknown, "budget"));
}

/// In each program, `expected` is the verdict on the relation that is derived last.
fn check_all(programs: &str, expected: Answer) {
    let programs = programs.lines().filter(|line| !line.is_empty() && !line.starts_with("//"));
    let wrong = programs.filter_map(|program| {
        let last = verdicts(program, Property::Finite).pop().unwrap();
        (last.answer != expected)
            .then(|| format!("{program}\n    {:?} {:?}\n", last.answer, last.evidence))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

fn check(program: &str, property: Property, expected: Expect) {
    let show = |Verdict { subject, answer, method, location, evidence, .. }| {
        let evidence: String = evidence.iter().map(|each| format!("  {each}\n")).collect();
        format!("{subject}: {} by {method}, line {}\n{evidence}", answer.as_str(), location.line)
    };
    expected.assert_eq(&verdicts(program, property).into_iter().map(show).collect::<String>());
}

fn verdicts(program: &str, property: Property) -> Vec<Verdict> {
    compile(program).verdicts(&[property])
}

fn compile(program: &str) -> Compiler {
    let mut compiler = Compiler::new();
    compiler.set_source("p.dl", program);
    assert!(compiler.program().is_some(), "{}", compiler.render(&compiler.diagnostics()[0], false));
    compiler
}

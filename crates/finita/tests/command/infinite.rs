//! Infinite answers: what is printed, saved and refused.

use crate::{Sandbox, assert_mentions};

const MEETINGS: &str = r#"meets(0, "tony").  next("tony", "jan").  next("jan", "tony").
meets(t + 1, y) :- meets(t, x), next(x, y).
"#;

#[test]
fn an_infinite_output_is_saved_and_can_be_asked() {
    let sandbox = Sandbox::new(&format!("{MEETINGS}.output meets, next")).with("out/old", "");
    assert_mentions(
        &sandbox.run("finita p.dl -D out"),
        &["`meets` is infinite", "out/meets.spec.json"],
    );
    assert!(sandbox.path("out/next.csv").exists() && !sandbox.path("out/meets.csv").exists());
    let asked =
        sandbox.run("rm p.dl; finita ask out/meets.spec.json -q 'meets(t, x), !meets(t + 1, x)'");
    assert_eq!(asked, "0 + 2k\ttony\n1 + 2k\tjan\n");
}

#[test]
fn what_has_no_answer_is_exit_4_and_writes_nothing() {
    let refused = [
        (".printsize meets", "p.dl:2"),
        ("n(c) :- c = count : { meets(_, _) }. .output n", "p.dl:3"),
        ("pair(t, u) :- meets(t, _), meets(u, _). .output pair", "p.dl:3"),
    ];
    for (rest, place) in refused {
        let sandbox = Sandbox::new(&format!("{MEETINGS}{rest} .output next"));
        assert_mentions(&sandbox.run("finita p.dl"), &["E0603", place, "exit 4"]);
        assert!(sandbox.files().is_empty());
    }
}

#[test]
fn a_limit_and_a_count_need_no_list_of_all_rows() {
    let sandbox = Sandbox::new(MEETINGS);
    let run = |rest: &str| sandbox.run(&format!("finita p.dl -q {rest}"));
    assert_eq!(run("'meets(t, x), t < 1000000000000' --count"), "1000000000000\n");
    assert_eq!(run("'meets(t, x), t < 1000000000000' --limit 2"), "0\ttony\n1\tjan\n");
    assert_eq!(run("'next(x, y)' --limit 1"), "jan\ttony\n");
    assert_eq!(run("'meets(t, x)' --limit 3 --count"), "3\n");
    assert_eq!(run("'meets(7, _)' --limit 0"), "true\n");
    assert_mentions(&run("'meets(t, x), t < 1000000000000'"), &["--limit", "exit 4"]);
}

#[test]
fn a_description_that_passes_a_limit_names_each_rule() {
    let sandbox = Sandbox::new(
        "n(x) :- x = range(0, 20). has($c($e(), x), x) :- n(x).
         has($c(s, y), y) :- n(y), has(s, _).
         has($c(s, y), x) :- n(y), has(s, x).
         ?- has(_, x).",
    );
    let stopped = sandbox.run("finita p.dl --max-tuples 20000");
    assert_mentions(&stopped, &["p.dl:2", "p.dl:3", "--max-tuples", "exit 4"]);
}

#[test]
fn a_file_that_is_no_whole_specification_is_exit_1() {
    let sandbox = Sandbox::new(MEETINGS);
    assert_eq!(sandbox.run("finita spec p.dl -o m.json"), "");
    let ask =
        |source: &str| sandbox.run(&format!("{source} > bad; finita ask bad -q 'next(x, y)'"));
    assert_mentions(&ask("head -c 200 m.json"), &["bad: ", "cut off", "exit 1"]);
    assert_mentions(&ask("cat p.dl"), &["not a specification", "exit 1"]);
    assert_mentions(
        &ask("sed 's/\"version\": 1/\"version\": 7/' m.json"),
        &["version 7", "exit 1"],
    );
    assert_mentions(&ask("sed 's/.decl next/.dcl next/' m.json"), &["damaged", "exit 1"]);
}

#[test]
fn the_transforms_print_programs_that_give_the_same_answers() {
    let sandbox = Sandbox::new(
        r#"road("a", "b"). road("b", "a"). at($start(), "a").
           at($rest($go(s, y)), y) :- at(s, x), road(x, y), at(_, "a").
           ?- at($rest($go(_, y)), "a")."#,
    );
    for stage in ["normal", "pure"] {
        assert_eq!(sandbox.run(&format!("finita show {stage} p.dl | finita -w -")), "a\n");
    }
    assert_mentions(&sandbox.run("finita show pure p.dl"), &["$go_a(s)", "$go_b(s)"]);
}

#[test]
fn clusters_are_drawn_with_their_slices() {
    let drawn = Sandbox::new(MEETINGS).run("finita graph clusters p.dl");
    assert_mentions(&drawn, &[r"0\nmeets(_, tony)", r"1\nmeets(_, jan)", "n2 -> n1"]);
}

#[test]
fn a_key_that_infinitely_many_rows_break_is_exit_3() {
    let sandbox =
        Sandbox::new(&format!("{MEETINGS}meets(5, \"tony\"). .fd meets: 1 -> 2 ?- next(x, y)."));
    assert_mentions(
        &sandbox.run("finita p.dl"),
        &[r#"meets(5, "jan") and meets(5, "tony")"#, "exit 3"],
    );
}

#[test]
fn sql_warns_of_a_recursion_that_only_a_description_ends() {
    let sql = Sandbox::new(&format!("{MEETINGS}.output meets")).run("finita show sql p.dl");
    assert_mentions(&sql, &["in SQL this recursion may not end", "WITH RECURSIVE"]);
}

#[test]
fn the_equations_keep_a_function_a_function() {
    let sandbox = Sandbox::new(".function f(x: number): number f(0) = 2. f(t + 3) = f(t).");
    let script = "finita spec p.dl --form equations | finita run - -q 'y = f(300)'";
    assert_eq!(sandbox.run(script), "2\n");
}

#[test]
fn a_saved_model_cannot_be_asked_about_another_moment() {
    let script = "finita spec p.dl | finita ask - -q 'p(x)' --as-of 2020-01-01";
    assert_mentions(&Sandbox::new("p(1).").run(script), &["`--as-of` to `finita spec`", "exit 2"]);
}

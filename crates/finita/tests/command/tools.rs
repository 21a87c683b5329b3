//! `fmt`, `explain`, `completions`, `man`, and the prompt when it reads a script.

use expect_test::expect;
use finita_db::Code;

use crate::{Sandbox, assert_mentions};

#[test]
fn each_code_has_a_wrong_example_and_a_right_one() {
    let mut faults = String::new();
    for code in Code::ALL {
        let (it, name) = (code.explanation(), code.as_str());
        let run = |program| Sandbox::new(program).run(&format!("finita {} p.dl", it.command));
        let (wrong, right) = (run(&it.wrong), run(&it.right));
        if !wrong.contains(&format!("[{name}]"))
            || ["error", "warning"].iter().any(|it| right.contains(&format!("! {it}")))
        {
            faults += &format!("{name}\n{wrong}---\n{right}\n");
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

#[test]
fn a_code_is_explained_in_any_case() {
    expect![[r#"
        E0203: A relation, constructor, functor, component or aggregate has the wrong number of arguments.

        An atom has an argument for every column. Write `_` for one that does not matter.

        `finita check` reports it for:

            edge(1, 2).
            source(x) :- edge(x).

        It does not for:

            edge(1, 2).
            source(x) :- edge(x, _).
        60
        ! error: invalid value 'E9' for '[CODE]': there is no such code; `finita explain` lists them
        !
        ! For more information, try '--help'.
        exit 2
    "#]].assert_eq(
        &Sandbox::new("").run("finita explain e0203; finita explain | wc -l; finita explain E9"),
    );
}

#[test]
fn shells_and_man_know_every_command() {
    let sandbox = Sandbox::new("");
    let script = r#"finita completions bash > c; bash -c '. ./c; COMP_WORDS=(finita wa); COMP_CWORD=1; _finita finita wa finita; echo $COMPREPLY'"#;
    assert_eq!(sandbox.run(script), "watch\n");
    assert_mentions(&sandbox.run("finita completions zsh"), &["#compdef finita", "--max-memory"]);
    assert_mentions(
        &sandbox.run("finita man"),
        &[".TH finita 1", "FINITA FMT", "\\-\\-check", "EXIT STATUS"],
    );
}

#[test]
fn formatting_changes_only_the_files_that_it_can() {
    let sandbox =
        Sandbox::new("p( 1 ).").with("lib/bad.dl", "q( 1 ) :- .").with("lib/good.dl", "r(1).\n");
    let sandbox = sandbox.with("lib/old.dl", b"s( \"\xe9\" ).").with(".hidden/t.dl", "t( 1 ).");
    let script = "finita fmt --check p.dl lib/good.dl; echo $?; cat p.dl; echo; finita fmt .; echo $?
        cat p.dl lib/bad.dl .hidden/t.dl; echo; echo 'u( 1 ).' | finita fmt -; finita fmt --check p.dl";
    expect![[r#"
        p.dl
        1
        p( 1 ).
        1
        p(1).
        q( 1 ) :- .t( 1 ).
        u(1).
        ! error[E0101]: expected an atom or a constraint, found `.`
        !   ┌─ ./lib/bad.dl:1:11
        !   │
        ! 1 │ q( 1 ) :- .
        !   │           ^
        !
        ! error: ./lib/bad.dl is left as it is, since it has a syntax error
        ! error: ./lib/old.dl is left as it is, since it is not UTF-8
    "#]]
    .assert_eq(&sandbox.run(script));
}

#[test]
fn a_prompt_adds_and_drops_statements_and_survives_mistakes() {
    let script = r#"path(x, z) :-
            path(x, y), edge(y, z).
        edge(3, 4). ?- path(1, y).
        path(1, y).
        :drop edge( 2,3 )
        :list edge
        ?- path(1,
            y).
        :drop 9
        n(0, 0). n(i + 1, i) :- n(i, _).
        ?- n(i, _).
        :drop 6
        :save out.dl
        "#;
    let sandbox =
        Sandbox::new("edge(1, 2). edge(2, 3).\npath(x, y) :- edge(x, y).\n").with("in", script);
    expect![[r#"
        2
        3
        4
        1  edge(1, 2).
        2  path(x, y) :- edge(x, y).
        3  path(x, z) :-
                       path(x, y), edge(y, z).
        4  edge(3, 4).
        2
        1
        edge(1, 2).
        path(x, y) :- edge(x, y).
        path(x, z) :-
                    path(x, y), edge(y, z).
        edge(3, 4).
        n(0, 0).
        ! error[E0401]: nothing binds `y`
        !   ┌─ p.dl:6:9
        !   │
        ! 6 │ path(1, y).
        !   │         ^ this could be any of infinitely many values
        !   │
        !   = no literal has `y`; a symbol is written "y"
        !   = a variable needs a positive atom, or `=` with a known value, in each alternative
        !
        ! note: the program is unchanged
        !   = a query starts with `?-`
        ! error: there is no such statement; `:list` numbers them
        ! error[E0602]: reached the limit of 100 tuples (--max-tuples) while deriving `n`
        !   ┌─ p.dl:6:10
        !   │
        ! 6 │ n(0, 0). n(i + 1, i) :- n(i, _).
        !   │          ^^^^^^^^^^^^^^^^^^^^^^^
        !
    "#]]
    .assert_eq(&sandbox.run("finita repl p.dl --max-tuples 100 < in; echo $?; cat out.dl"));
}

//! The shape of trees, and recovery from mistakes.

use expect_test::{Expect, expect};
use finita_syntax::ast::Node;
use finita_syntax::{Parse, Problem, SyntaxKind, SyntaxNode, parse, parse_query};

const GRAMMAR: &str = include_str!("grammar.dl");

#[test]
fn every_construct_parses_with_any_line_ending() {
    for text in [GRAMMAR.to_owned(), format!("\u{feff}{}", GRAMMAR.replace('\n', "\r\n"))] {
        let parse = parse(&text);
        assert_eq!(parse.findings(), []);
        assert_eq!(parse.root().to_string(), text);
        assert_eq!(parse.preprocessor_lines().len(), 1);
        expect![[r#"
            Pragma Pragma Include Once TypeDecl TypeDecl TypeDecl TypeDecl
            TypeDecl TypeDecl TypeDecl TypeDecl LatticeDecl FunctorDecl RelationDecl RelationDecl
            Directive Directive Component Init Clause Clause Clause Subsumption
            Clause View Dependency Dependency FunctionalDependency Query Unknown Theory"#]]
        .assert_eq(&statements(&parse));
    }
}

#[test]
fn a_tree_keeps_trivia_outside_its_nodes() {
    expect![[r#"
        File@0..19
          Clause@0..14
            Atom@0..4
              Name@0..1
                Identifier@0..1 "p"
              LeftParen@1..2 "("
              Variable@2..3
                Identifier@2..3 "x"
              RightParen@3..4 ")"
            Whitespace@4..5 " "
            If@5..7 ":-"
            Whitespace@7..8 " "
            Disjunction@8..13
              Conjunction@8..13
                Negation@8..13
                  Bang@8..9 "!"
                  Atom@9..13
                    Name@9..10
                      Identifier@9..10 "q"
                    LeftParen@10..11 "("
                    Constant@11..12
                      Integer@11..12 "1"
                    RightParen@12..13 ")"
            Dot@13..14 "."
          Whitespace@14..15 " "
          Comment@15..19 "// c"
    "#]]
    .assert_eq(&parse("p(x) :- !q(1). // c").dump());
}

#[test]
fn operators_group_as_in_souffle() {
    fn grouped(node: &SyntaxNode) -> String {
        let parts = node
            .children_with_tokens()
            .map(|part| part.as_node().map_or(part.to_string(), grouped));
        let text: String = parts.collect();
        if matches!(node.kind(), SyntaxKind::Infix | SyntaxKind::Prefix) {
            format!("({text})")
        } else {
            text
        }
    }
    let text =
        "p(a-b-c*d, a^b^c, -a^b*c, a^-b, a lor b lxor c land d bor e bxor f band g bshl h+i).";
    expect!["p(((a-b)-(c*d)), (a^(b^c)), ((-(a^b))*c), (a^(-b)), (a lor (b lxor (c land (d bor (e bxor (f band (g bshl (h+i)))))))))."].assert_eq(&grouped(&parse(text).root()));
}

#[test]
fn a_missing_dot_spoils_neither_clause() {
    check(
        "p(x) :- q(x)\nr(x) :- q(x).",
        expect![[r#"
        Clause Clause
        1 `` MissingDot"#]],
    );
    check(
        "p(1)\np(2)\n?- p(x)\n.output p",
        expect![[r#"
        Clause Clause Query Directive
        1 `` MissingDot
        2 `` MissingDot
        3 `` MissingDot"#]],
    );
    check(
        "p(x) :- q(x), x = y\n  r(x) :- q(x).",
        expect![[r#"
        Clause Clause
        1 `` MissingDot"#]],
    );
}

#[test]
fn one_mistake_gives_one_finding() {
    check(
        "p(x) :- q(x)\n  r(x),\n  s(x).\nok(1).",
        expect![[r#"
        Clause! Clause
        2 `r` Unexpected { expected: OneOf([",", "."]), found: Identifier }"#]],
    );
    check(
        "p(x :- q(x). ok(1).",
        expect![[r#"
        Clause! Clause
        1 `:-` Unexpected { expected: OneOf([",", ")"]), found: If }"#]],
    );
    check(
        "p(\"open).\nok(1).",
        expect![[r#"
        Clause! Clause
        1 `"open).` UnclosedString"#]],
    );
    check(
        ".decl p(x: number\nok(1).",
        expect![[r#"
        RelationDecl! Clause
        1 `` Unexpected { expected: OneOf([",", ")"]), found: End }"#]],
    );
    check(
        ".decl count(x: number)\nok(1).",
        expect![[r#"
        RelationDecl! Clause
        1 `count` ReservedWord"#]],
    );
    check(
        "% a remark. Or two(3).\nok(1).",
        expect![[r#"
        Clause
        1 `%` Unexpected { expected: Statement, found: InfixOperator }"#]],
    );
    check(
        ".comp C { p(, ). ok(1). }\nok(1).",
        expect![[r#"
        Component Clause
        1 `,` Unexpected { expected: Term, found: Comma }"#]],
    );
    check(
        ".comp C { .comp D { ok(1).",
        expect![[r#"
        Component!
        1 `` Unexpected { expected: OneOf(["}"]), found: End }"#]],
    );
    check(
        "p(\"\\d\"). p(1.2.3.400). ok(1). /* open",
        expect![[r#"
        Clause! Clause! Clause
        1 `\d` UnknownEscape
        1 `1.2.3.400` AddressOutOfRange
        1 `/*` UnclosedComment"#]],
    );
}

#[test]
fn an_unknown_directive_is_skipped_whole() {
    let text = ".output p\n.maybe v(x) :-\np(x).\n.order p: 1, 2\nok(1).\n\
        .axioms t(x: symbol) {\nforall x: t(x) -> p(x).\n}\n.era T { y: number }\n  start \"1\"\nok(2).";
    check(
        text,
        expect![
            "Directive UnknownDirective UnknownDirective Clause UnknownDirective UnknownDirective Clause"
        ],
    );
}

#[test]
fn a_lone_query_needs_no_punctuation() {
    for text in ["p(x), x < 3", "?- p(x).", " p(x) ; q(x) // why"] {
        let parse = parse_query(text);
        assert_eq!((parse.findings(), statements(&parse).as_str()), (&[][..], "Query"));
    }
    for text in ["", "p(x", "p(x). q(x).", "p(x) :- q(x)"] {
        assert_eq!(parse_query(text).findings().len(), 1, "{text}");
    }
}

#[test]
fn depth_is_an_error_and_not_a_stack_overflow() {
    let shapes =
        [("p(", "(", "1"), ("p(", "1+", "1"), ("p(", "1^", "1"), ("p(", "-", "1"), ("p(", "[", "")];
    let more = [("p() :- ", "!", "q()"), ("p(", "count : q(", ""), ("@[a ", "(", "")];
    for repeated in ["!", "(", "p -> ", "p <-> ", "forall x: ", "[lfp P(): "] {
        let parse = finita_syntax::parse_formula(&repeated.repeat(5000));
        assert_eq!(parse.findings()[0].problem, Problem::TooDeep, "{repeated}");
    }
    for (start, repeated, end) in shapes.into_iter().chain(more) {
        let parse = parse(&format!("{start}{}{end}).\nok(1).", repeated.repeat(100_000)));
        let problems: Vec<_> = parse.findings().iter().map(|finding| &finding.problem).collect();
        assert_eq!(problems, [&Problem::TooDeep], "{repeated}");
        assert!(!parse.items().last().unwrap().is_broken());
    }
    assert_eq!(parse(&".comp C {".repeat(5000)).findings()[0].problem, Problem::TooDeep);
    // Chains that are each short enough still add up.
    let chains = (0..50).fold("1".to_owned(), |inner, _| format!("({inner}{})", "+1".repeat(100)));
    assert_eq!(parse(&format!("p({chains}).")).findings()[0].problem, Problem::TooDeep);
}

#[test]
fn damaged_text_is_kept_whole() {
    let characters: Vec<_> = GRAMMAR.chars().chain("é\u{feff}\r'\0".chars()).collect();
    for seed in 0..1000 {
        let (mut rng, mut damaged) = (fastrand::Rng::with_seed(seed), characters.clone());
        for _ in 0..rng.usize(1..30) {
            let at = rng.usize(..damaged.len());
            let end = damaged.len().min(at + rng.usize(..4));
            damaged.splice(at..end, rng.choice(characters.iter().copied()));
        }
        let text = String::from_iter(damaged);
        for parse in [parse(&text), parse_query(&text)] {
            assert_eq!(parse.root().to_string(), text, "seed {seed}");
            assert!(!parse.findings().is_empty() || parse.items().all(|item| !item.is_broken()));
        }
    }
}

/// Shows the statements, with `!` after the broken ones, and then each finding's line and text.
fn check(text: &str, expected: Expect) {
    let parse = parse(text);
    assert_eq!(parse.root().to_string(), text);
    let mut shown = statements(&parse);
    for finding in parse.findings() {
        let line = text[..finding.range.start().into()].matches('\n').count() + 1;
        shown += &format!("\n{line} `{}` {:?}", &text[finding.range], finding.problem);
    }
    expected.assert_eq(&shown);
}

fn statements(parse: &Parse) -> String {
    let kinds = parse.items().map(|item| {
        format!("{:?}{}", item.syntax().kind(), if item.is_broken() { "!" } else { "" })
    });
    kinds.collect::<Vec<_>>().chunks(8).map(|line| line.join(" ")).collect::<Vec<_>>().join("\n")
}

use expect_test::expect;

use super::*;

#[test]
fn macros_are_read_again_but_never_within_themselves() {
    check("#define A B + A\n#define B A\nA B", "A + A B + A");
    check("#define F(x) x * G\n#define G(x) F(x)\nF(2)(9)", "2 * 9 * G");
    check("#define ID(x) x\nID(ID)(1) ID(ID(ID(2))) ID", "ID(1) 2 ID");
    check("#define N 1\nN\n#undef N\nN \"N\" N_ 1N", "1 N \"N\" N_ 1N");
}

#[test]
fn arguments_keep_their_inner_commas_and_may_span_lines() {
    check("#define SWAP(a, b) b a\nSWAP(f(1, 2), \",\")", "\",\" f(1, 2)");
    check("#define SWAP(a, b) b a\nSWAP\n(1, // one\n#if 0\n3,\n#endif\n2) SWAP(,)", "2 1");
    check("#define NONE() 0\n#define ONE(x) [x]\nNONE( ) ONE()", "0 []");
    check("#define RULE(x) p(?x) :- \\\n  q(?x).\nRULE(y)", "p(?y) :- q(?y).");
}

#[test]
fn pasting_and_quoting_take_arguments_unexpanded() {
    let macros = "#define N 1\n#define GLUE(a, b) a ## b\n#define TEXT(a) #a\n";
    let both = format!("{macros}#define LATE(a, b) GLUE(a, b) TEXT(a)\n");
    check(&format!("{both}GLUE(N, 2) LATE(N, 2) GLUE(, N) GLUE(x y, z w)"), "N2 12 \"1\" 1 x yz w");
    check(&format!("{macros}TEXT( a  /**/ \"b\\n\" )"), r#""a \"b\\n\"""#);
    check("#define THREE(a, b, c) a##b##c\nTHREE(x,,z) THREE(,,z) THREE(?,x,)", "xz z ?x");
}

#[test]
fn a_variadic_macro_takes_the_rest() {
    check(
        "#define P(r, ...) r(__VA_ARGS__) #__VA_ARGS__\nP(p, 1, 2) P(q)",
        "p(1, 2) \"1, 2\" q() \"\"",
    );
    check("#define P(rest...) p(0, ## rest)\nP() P(1, 2)", "p(0) p(0,1, 2)");
    check("#define P(...) p(0 __VA_OPT__(, (__VA_ARGS__)))\nP() P(1)", "p(0 ) p(0 , (1))");
}

#[test]
fn neighbours_from_different_places_stay_apart() {
    check("#define ID(x) x\n#define LESS -1\nID(a)ID(b) :LESS /ID(/)", "a b : -1 / /");
}

#[test]
fn conditions_are_those_of_c() {
    for (condition, holds) in [
        ("1 + 2 * 3 == 7 && -7 / 2 == -3 && 7 % 4 << 1 == 6", true),
        ("(0x10 | 010 ^ 0b1 & 1) == 25UL", true),
        ("defined X && defined(X) && !defined Y && Y == 0", true),
        ("X > 2 ? 1 / 0 : 0 && 1 / 0", false),
        ("RAM_DOMAIN_SIZE == 64 || 1 / 0", true),
        ("~0 >= 0", false),
    ] {
        let text = format!("#define X 2\n#if {condition}\ntrue\n#else\nfalse\n#endif");
        check(&text, &holds.to_string());
    }
    check(
        "#if 0\n#if ) \n#error\n#else\na\n#endif\n#elif 1\nb\n#elif 1 / 0\nc\n#else\nd\n#endif",
        "b",
    );
    check("/* \n#if 0\n*/ a\n  /**/ # ifndef A\nb\n#endif", "/* #if 0 */ a /**/ b");
}

#[test]
fn files_are_found_beside_their_includer_and_then_in_the_folders() {
    check("#include \"lib/a.dl\"\n#include <c.dl>", "b \"lib/b.dl\" 2 \"p.dl:1\" c");
    check("#define NAME \"c.dl\"\n#include NAME\n.include NAME", "c c");
    check(
        ".include \"once.dl\" .include \"once.dl\"\n#include \"guard.dl\"\n#include \"guard.dl\"",
        "o g",
    );
    check("#\ngraph.include(1). p(1).once(2).", "graph.include(1). p(1).once(2).");
}

#[test]
fn a_text_without_directives_is_left_alone() {
    assert_eq!(preprocess("p.dl", "p(\"#a\"). // # b", &Settings::default()), None);
}

#[test]
fn endless_programs_end_in_a_finding() {
    let doubling: String = (1..40).map(|n| format!("#define M{n} M{0} M{0}\n", n - 1)).collect();
    let deep = format!("#define F(x) x\n{}{}", "F(".repeat(300), ")".repeat(300));
    for (text, problem) in [
        ("#include \"self.dl\"".to_owned(), Problem::TooDeep),
        (deep, Problem::TooDeep),
        (format!("#if {}\n#endif", "(".repeat(1000)), Problem::TooDeep),
        (format!("#define M0\n{doubling}M39"), Problem::TooLarge),
        ("#define F(x) x\nF(1".to_owned(), Problem::OpenArguments),
    ] {
        let problems: Vec<_> = expand(&text).findings.into_iter().map(|it| it.problem).collect();
        assert_eq!(problems, [problem]);
    }
}

#[test]
fn expanded_text_is_traced_to_its_file_and_its_macro() {
    let expansion = expand("#define WRAP(x) outer(x)\n#include \"c.dl\"\nfirst WRAP(inner) last");
    let shown = |at: Stretch| {
        let file = &expansion.files()[at.file as usize];
        format!("{} `{}`", file.name, &file.text[at.range])
    };
    let line = |part: &str| {
        let start = expansion.text().find(part).unwrap();
        let trace = expansion.trace(crate::lexer::text_range(start..start + part.len()));
        format!("{part}: {} {:?}\n", shown(trace.written), trace.spelled.map(shown))
    };
    expect![[r#"
        c: system/c.dl `c` None
        outer: p.dl `WRAP(inner)` Some("p.dl `outer`")
        inner: p.dl `inner` None
        first outer(inner) last: p.dl `first WRAP(inner) last` None
    "#]]
    .assert_eq(&["c", "outer", "inner", "first outer(inner) last"].map(line).concat());
}

#[test]
fn any_text_can_be_expanded_and_traced() {
    const PIECES: &[&str] = &[
        "\n#define ",
        "\n#if ",
        "\n#else",
        "\n#endif",
        "\n#undef ",
        "\n#include ",
        ".include ",
        ".once ",
        "F",
        "G",
        "F(",
        "x",
        "(",
        ")",
        ",",
        "#",
        "##",
        "...",
        "__VA_ARGS__",
        "__VA_OPT__",
        " ",
        "\n",
        "\\\n",
        "\"c.dl\"",
        "\"",
        "/*",
        "*/",
        "//",
        "é",
        "defined",
        "1",
        "\\",
        "\n#define F(x, ...) ",
        "\n#define G ",
        "__LINE__",
        "__INCL__",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let text: String =
            (0..rng.usize(..30)).map(|_| PIECES[rng.usize(..PIECES.len())]).collect();
        let expansion = expand(&format!("#\n{text}"));
        let bounds: Vec<_> = expansion.text().char_indices().map(|(at, _)| at).collect();
        for (&start, &end) in bounds.iter().zip(bounds.iter().skip(rng.usize(..4))) {
            let Trace { written, spelled } = expansion.trace(crate::lexer::text_range(start..end));
            for Stretch { file, range } in spelled.into_iter().chain([written]) {
                let source = &expansion.files()[file as usize].text;
                assert!(source.get(std::ops::Range::from(range)).is_some(), "{text:?}");
            }
        }
    }
}

#[track_caller]
fn check(text: &str, expected: &str) {
    let expansion = expand(text);
    assert_eq!(expansion.findings(), []);
    assert_eq!(expansion.text().split_whitespace().collect::<Vec<_>>().join(" "), expected);
}

fn expand(text: &str) -> Expansion {
    let load = |path: &Path| {
        let text = match path.to_str().unwrap() {
            "lib/a.dl" => "#include \"b.dl\"\n__INCL__",
            "lib/b.dl" => "b\n__FILE__ __LINE__",
            "system/c.dl" => "c",
            "once.dl" => ".once\no",
            "guard.dl" => "#pragma once\ng",
            "self.dl" => "#include \"self.dl\"\n#include \"self.dl\"",
            _ => return Err(io::ErrorKind::NotFound.into()),
        };
        Ok((path.to_owned(), text.to_owned()))
    };
    let settings = Settings {
        macros: Vec::new(),
        folders: vec!["system".into()],
        loader: Some(Arc::new(load)),
    };
    preprocess("p.dl", text, &settings).unwrap()
}

//! Parsing after an edit gives what parsing afresh does.

use finita_syntax::parse;

const PIECES: [&str; 30] = [
    "",
    "",
    " ",
    "\n",
    "\n  ",
    ".",
    ",",
    "(",
    ")",
    "{",
    "}",
    "/*",
    "*/",
    "//",
    "\"",
    "\\",
    ":-",
    "x",
    "é",
    "p(x)",
    "p(1).\n",
    ".decl ",
    ".function ",
    ".comp C {",
    ".what ",
    "?-",
    "#",
    "c.f(x)",
    ".plan ",
    "@[",
];

#[test]
fn random_edits_give_the_same_tree_and_findings() {
    let (sample, mut shared) = (include_str!("grammar.dl"), 0);
    let plain = String::from_iter(
        sample.split_inclusive('\n').filter(|it| !it.trim_start().starts_with('#')),
    );
    let without_functions = plain.replace(".function", "// ");
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut text = if seed % 2 == 0 { plain.clone() } else { without_functions.clone() };
        let (mut tree, mut at) = (parse(&text), 0);
        for _ in 0..12 {
            at = if random.bool() { random.usize(..=text.len()) } else { at + random.usize(..40) };
            let [start, end] = [at, at + [0, 0, 1, 3, 30][random.usize(..5)]]
                .map(|it| text.floor_char_boundary(it));
            let mut new = text.clone();
            new.replace_range(start..end, PIECES[random.usize(..PIECES.len())]);
            let (edited, fresh) = (tree.edited(&text, &new), parse(&new));
            assert!(
                edited == fresh,
                "seed {seed}: {:?}\n{:?}\n{new}",
                edited.findings(),
                fresh.findings()
            );
            let first = |tree: &finita_syntax::Parse| {
                tree.root().first_child().map(|it| it.green().to_owned())
            };
            shared += usize::from(
                first(&tree).zip(first(&edited)).is_some_and(|(a, b)| std::ptr::eq(&*a, &*b)),
            );
            (tree, text) = (edited, new);
        }
    }
    assert!(shared > 1000, "only {shared} edits were parsed in part");
}

#[test]
fn an_open_bracket_looks_no_further_than_its_margin() {
    for (old, new) in [
        ("p() :- (x\nu().\nu().\nu().\n-", "p() :- (\"\nu().\nu().\nu().\n-"),
        ("p() :- ( \"\nu().u().\n-", "p() :- (\"\nu().u().\n-"),
        ("p() :- (\"\nu(). u(). u(). x) y\n", "p() :- (\"\nu(). u(). u(). x) -\n"),
    ] {
        assert!(parse(old).edited(old, new) == parse(new), "{new}");
    }
}

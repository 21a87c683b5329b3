//! Random recursive programs that make new values, of which some end and some run away.
//!
//! Each step comes with the guard that would stop it, a guard that looks like that one and does
//! not, or none. All bounds are small, so a program that ends does so within a few thousand rows.

use fastrand::Rng;

const DECLARATIONS: &str = "\
.type List = Nil {} | Cons {head: number, tail: List}
.decl item, stop(n: number)
.decl edge(a: number, b: number)
.decl word(s: symbol)
.decl given(l: List)
";

/// A type's name, the terms that start a column of it, and its steps.
///
/// A step is a term for the head, a guard that stops it and one that does not. `X` is the column's
/// old value, `Y` another of its type, and `K` a variable of the step's own.
type Menu = (&'static str, &'static [(&'static str, &'static str)], &'static [[&'static str; 3]]);

const NUMBER: Menu = (
    "number",
    &[("0", ""), ("1", ""), ("-2", ""), ("K", "item(K)"), ("K", "item(K), K > 0")],
    &[
        ["X + 1", "X < 3", "X > -3"],
        ["X + 1", "item(K), X < K", "item(K), X != K"],
        ["X + 1", "item(X)", "!stop(X)"],
        ["X + 1", "X < Y", "X >= Y"],
        ["X + 1", "X != 3", "X % 5 != 4"],
        ["X + 2", "X * X < 5", "X * X > 0"],
        ["X - 1", "X > 0", "X < 3"],
        ["X - 1", "item(X - 1)", "X != 0"],
        ["X + K", "item(K), K > 0, X < 3", "item(K), X < 3"],
        ["X - K", "K = count : { item(_) }, X >= K", "K = count : { item(_) }"],
        ["X + Y", "X + Y < 4, Y >= 0", "X < 4"],
        ["X - Y", "X > Y, Y > 0", "X > Y"],
        ["X * 2", "X > 0, X < 5", "X < 5"],
        ["-X + 1", "X < 3, X > -3", "X < 3"],
        ["-X", "", ""],
        ["bnot X", "", ""],
        ["Y", "", "X < Y"],
        ["K", "edge(X, K)", "K = X + 1, !edge(X, K)"],
        ["K", "K = range(X, 3)", "K = range(X, X + 2)"],
        ["K", "K = min J : { item(J), J > X }", "K = min (J + X) : { item(J) }"],
        ["(X + 1) % 3", "", ""],
        ["X % K", "item(K), K > 0", "K = 2"],
        ["X / 2", "X > 0", "X != 0"],
        ["(X + Y) / 2 + 1", "X < Y, Y < 4", "X <= Y"],
        ["X bshr 1", "X > 0", "X < 0"],
        ["min(X + 1, K)", "K = 3", "K = X + 2"],
        ["max(X - 1, K)", "item(K)", "K = X + 1"],
        ["(X + 1) band K", "K = 3", "K = -1"],
        ["X bxor Y", "", ""],
        ["X bor K", "item(K)", "K = X + 1"],
    ],
);

const SYMBOL: Menu = (
    "symbol",
    &[("\"\"", ""), ("\"ab\"", ""), ("K", "word(K)")],
    &[
        ["cat(X, \"a\")", "strlen(X) < 3", "strlen(X) > 0"],
        ["cat(K, X)", "word(K), word(X)", "word(K), X != K"],
        ["substr(X, 1, 9)", "X != \"\"", ""],
        ["substr(X, 0, strlen(X) - 1)", "strlen(X) > 0", ""],
        ["substr(cat(X, Y), 0, K)", "K = 2", "K = strlen(X) + 1"],
    ],
);

const LIST: Menu = (
    "List",
    &[("$Nil()", ""), ("K", "given(K)")],
    &[
        ["$Cons(1, X)", "given(X)", "X != $Nil()"],
        ["$Cons(K, X)", "item(K), given($Cons(K, X))", "item(K), !given(X)"],
        ["K", "X = $Cons(_, K)", "K = $Cons(0, X)"],
        ["$Cons(J + 1, K)", "X = $Cons(J, K), J < 2", "X = $Cons(J, K)"],
    ],
);

/// The program of `seed`, with no outputs. Its derived relations are `p0`, `p1` and so on.
pub fn growing_program(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let menus = [NUMBER, NUMBER, NUMBER, NUMBER, SYMBOL, LIST];
    let columns: Vec<_> = (0..random.usize(1..=3)).map(|_| pick(&mut random, &menus)).collect();
    let (relations, care) = (random.usize(1..=3), random.u8(1..=10));
    let declared = columns.iter().enumerate().map(|(at, menu)| format!("c{at}: {}", menu.0));
    let declared = declared.collect::<Vec<_>>().join(", ");
    let mut text = DECLARATIONS.to_owned();
    for relation in 0..relations {
        text += &format!(".decl p{relation}({declared})\n");
        if relation == 0 || random.u8(..4) == 0 {
            let starts = columns.iter().map(|menu| pick(&mut random, menu.1));
            text += &rule(
                relation,
                starts.map(|(term, guard)| (term.into(), guard.into())).collect(),
                Vec::new(),
            );
        }
        for _ in 0..random.usize(1..=2) {
            let atom = |random: &mut Rng, name| {
                let variables: Vec<_> =
                    (0..columns.len()).map(|at| format!("{name}{at}")).collect();
                format!(
                    "p{}({})",
                    random.usize(..relations.min(relation + 2)),
                    variables.join(", ")
                )
            };
            let mut body = vec![atom(&mut random, 'x')];
            body.extend((random.u8(..8) == 0).then(|| atom(&mut random, 'y')));
            let step = |(at, menu): (usize, &Menu)| {
                let [term, right, wrong] =
                    if random.u8(..4) == 0 { ["X", "", ""] } else { pick(&mut random, menu.2) };
                let needs_guard = term.contains(['J', 'K']) || random.bool();
                let guard = if random.u8(..10) < care {
                    right
                } else if needs_guard {
                    wrong
                } else {
                    ""
                };
                let alike: Vec<_> =
                    (0..columns.len()).filter(|&each| columns[each].0 == menu.0).collect();
                let other = format!("{}{}", ['x', 'y'][body.len() - 1], pick(&mut random, &alike));
                let fill = |text: &str| text.replace('X', &format!("x{at}")).replace('Y', &other);
                (fill(term), fill(guard))
            };
            let steps = columns.iter().enumerate().map(step).collect();
            text += &rule(relation, steps, body);
        }
    }
    text
}

/// Facts for the base relations of any [`growing_program`].
pub fn growing_input(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut fact = |kind| {
        let (a, b) = (random.i8(-3..=3), random.i8(-3..=3));
        match kind {
            0..=2 => format!("item({a}).\n"),
            3 => format!("stop({a}).\n"),
            4..=6 => format!("edge({a}, {b}).\n"),
            7..=8 => format!("word(\"{}\").\n", pick(&mut random, &["", "a", "ab", "é"])),
            9 => format!("given($Cons({a}, $Cons({b}, $Nil()))).\n"),
            _ => "given($Nil()).\n".to_owned(),
        }
    };
    (0..11).map(&mut fact).collect()
}

/// A clause from the term and the guard of each column.
fn rule(relation: usize, columns: Vec<(String, String)>, mut body: Vec<String>) -> String {
    let mut head = Vec::new();
    for (at, (term, guard)) in columns.iter().enumerate() {
        let fill =
            |text: &str| text.replace('K', &format!("k{at}")).replace('J', &format!("j{at}"));
        head.push(fill(term));
        body.extend((!guard.is_empty()).then(|| fill(guard)));
    }
    let neck = if body.is_empty() { "" } else { " :- " };
    format!("p{relation}({}){neck}{}.\n", head.join(", "), body.join(", "))
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

//! The formatter's layout, and that no white space can change it or make it change a meaning.

use expect_test::expect;
use fastrand::Rng;
use finita_syntax::{SyntaxKind, Unformatted, parse};

const SAMPLE: &str = r#"

// Types.
#define TWO 2
.type T=[a:number,b:T]   .type S<:symbol
.type Tree=Leaf{}|Node{left:Tree,right:Tree}
.type Long = A {}
  | B { x : number }
.decl a,b(x:number,y:{symbol})btree choice-domain x,(x,y)
.decl wide(x:number, // the first
  y:number<>)
.input a(IO=table,filename="a.csv")
.function f(x:number):symbol
.functor g(number,y:symbol):number stateful
.fd a:x->y,2
.key a:
.time School{year:number,term:["winter","fall"],period: -1 .. 8}start "92"


.comp C<T>:Base<T>{.decl r(x:T)
// inside
r(1).r(2). .comp Empty{}}
.init c=C<number>
p(x,-y):-q(x,_),!c.r(y),x<y+1,(x=1;x=TWO),n=count:{q(_,/* any */_)},z=$Node(as(x,T),[1,nil]),@g(x)!=bnot 1.
p(x,y):-q(x,y),   // one
   /* two */ q(y,x);q(x,x). .plan 0:(2,1)
p(x,y)<=p(x,z):-z<y.
?-p(f,t),f..t possibly meets f ..t,s={1,2}.
.tgd p(x,y)->q(y,z).
.tgd p(x,y),p(y,x)
  ->q(y,z).
.theory maximal m(x:number)varying p{forall x:m(x)->p(x,x)&!(q(x,x)|x=1).
exists u: m(u)
 & p(u,u).}
// The end."#;

fn format(text: &str) -> Result<String, Unformatted> {
    finita_syntax::format("p.dl", text, &Default::default())
}

#[test]
fn every_statement_has_its_layout() {
    expect![[r#"
        // Types.
        #define TWO 2
        .type T = [a: number, b: T]
        .type S <: symbol
        .type Tree = Leaf {} | Node {left: Tree, right: Tree}
        .type Long = A {}
            | B {x: number}
        .decl a, b(x: number, y: {symbol}) btree choice-domain x, (x, y)
        .decl wide(
            x: number, // the first
            y: number<>
        )
        .input a(IO=table, filename="a.csv")
        .function f(x: number): symbol
        .functor g(number, y: symbol): number stateful
        .fd a: x -> y, 2
        .key a:
        .time School { year: number, term: ["winter", "fall"], period: -1..8 } start "92"

        .comp C<T> : Base<T> {
            .decl r(x: T)
            // inside
            r(1). r(2).
            .comp Empty {}
        }
        .init c = C<number>
        p(x, -y) :-
            q(x, _),
            !c.r(y),
            x < y + 1,
            (x = 1; x = TWO),
            n = count : { q(_, /* any */ _) },
            z = $Node(as(x, T), [1, nil]),
            @g(x) != bnot 1.
        p(x, y) :-
            q(x, y), // one
            /* two */ q(y, x)
            ;
            q(x, x).
            .plan 0: (2, 1)
        p(x, y) <= p(x, z) :- z < y.
        ?- p(f, t), f..t possibly meets f..t, s = {1, 2}.
        .tgd p(x, y) -> q(y, z).
        .tgd
            p(x, y),
            p(y, x)
        ->
            q(y, z).
        .theory maximal m(x: number) varying p {
            forall x: m(x) -> p(x, x) & !(q(x, x) | x = 1).
            exists u:
                m(u)
                & p(u, u).
        }
        // The end.
    "#]]
    .assert_eq(&format(SAMPLE).unwrap());
}

#[test]
fn line_ends_and_a_byte_order_mark_stay() {
    assert_eq!(
        format("\u{feff}p(1) .\r\n\r\n\r\n// x\r\n").unwrap(),
        "\u{feff}p(1).\r\n\r\n// x\r\n"
    );
    assert_eq!(format(" \n").unwrap(), "");
}

#[test]
fn what_macros_depend_on_is_left_alone() {
    let macros = "#define FACT(a) p(a).\nFACT( 1 )  FACT(2)\nq( 1 ).\n";
    assert_eq!(format(macros).unwrap(), "#define FACT(a) p(a).\nFACT( 1 )  FACT(2)\nq(1).\n");
    assert_eq!(format("#define S(a) #a\np(S(1+1)).\n"), Err(Unformatted::Fragile));
    assert_eq!(format("\n\n\np(__LINE__).\n"), Err(Unformatted::Fragile));
    assert_eq!(format("p(1) q(2).\n"), Err(Unformatted::Mistake));
}

#[test]
fn any_layout_keeps_its_tokens_and_comments_and_is_settled_by_one_pass() {
    let tokens = |text: &str| {
        let all = parse(text).root().descendants_with_tokens().filter_map(|it| it.into_token());
        Vec::from_iter(
            all.filter(|it| it.kind() != SyntaxKind::Whitespace).map(|it| it.to_string()),
        )
    };
    let sample = parse(&format(SAMPLE).unwrap()).root();
    let mut formatted = 0;
    for seed in 0..100 {
        let (mut rng, mut text) = (Rng::with_seed(seed), String::new());
        for token in sample.descendants_with_tokens().filter_map(|it| it.into_token()) {
            text += token.text();
            let long = format!(" /* {} */ ", "x".repeat(rng.usize(..90)));
            let extra =
                ["\n", "\n\n\n", "  ", " // note\n", "\n/* a\n b */ ", "\n#if 1\n#endif\n", &long];
            if matches!(token.text(), "," | "(" | ":-" | "{" | ")" | "|") && rng.u8(..8) == 0 {
                text += extra[rng.usize(..extra.len())];
            }
        }
        let Ok(once) = format(&text) else { continue };
        assert_eq!(tokens(&once), tokens(&text), "seed {seed}");
        assert_eq!(format(&once).unwrap(), once, "seed {seed}");
        formatted += 1;
    }
    assert!(formatted > 90, "{formatted}");
}

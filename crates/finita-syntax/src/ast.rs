//! Typed views of the syntax tree.
//!
//! Each is a thin wrapper of a [`SyntaxNode`]. A part is absent only if it is optional or the
//! statement [is broken](Item::is_broken).

use crate::{SyntaxKind, SyntaxNode, SyntaxToken, TextRange, lexer};

/// The words that start a directive, without their dot.
pub const DIRECTIVES: &[&str] = &[
    "comp",
    "constraint",
    "decl",
    "egd",
    "fc",
    "fd",
    "function",
    "functor",
    "include",
    "infinite",
    "init",
    "input",
    "key",
    "lattice",
    "limitsize",
    "number_type",
    "once",
    "output",
    "override",
    "plan",
    "pragma",
    "printsize",
    "recorded",
    "source",
    "symbol_type",
    "tgd",
    "theory",
    "time",
    "type",
    "unknown",
    "valid",
    "view",
];

/// A typed view of a node.
pub trait Node: Sized {
    /// The view of `node`, if it has the right kind.
    fn cast(node: SyntaxNode) -> Option<Self>;

    /// The node itself.
    fn syntax(&self) -> &SyntaxNode;

    /// Where it stands.
    fn range(&self) -> TextRange {
        self.syntax().text_range()
    }

    /// Its first token of its own: the word of a directive, an operator, a functor's name.
    fn token(&self) -> Option<SyntaxToken> {
        tokens(self.syntax()).next()
    }
}

/// Declares views. In `part: one T`, `second T` and `all T`, the part is found among the children
/// that are a `T`.
macro_rules! nodes {
    ($($(#[$doc:meta])* $name:ident { $($part:ident: $count:ident $ty:ident),* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub struct $name { node: SyntaxNode }

        impl Node for $name {
            fn cast(node: SyntaxNode) -> Option<Self> {
                (node.kind() == SyntaxKind::$name).then(|| $name { node })
            }

            fn syntax(&self) -> &SyntaxNode {
                &self.node
            }
        }

        impl $name { $(nodes!(@part $part $count $ty);)* }
    )*};
    (@part $part:ident all $ty:ident) => {
        #[doc = concat!("Its ", stringify!($part), ", in the order written.")]
        pub fn $part(&self) -> impl Iterator<Item = $ty> + use<> {
            self.node.children().filter_map($ty::cast)
        }
    };
    (@part $part:ident one $ty:ident) => { nodes!(@nth $part 0 $ty); };
    (@part $part:ident second $ty:ident) => { nodes!(@nth $part 1 $ty); };
    (@nth $part:ident $index:literal $ty:ident) => {
        #[doc = concat!("Its `", stringify!($part), "`.")]
        pub fn $part(&self) -> Option<$ty> {
            self.node.children().filter_map($ty::cast).nth($index)
        }
    };
}

/// Declares a choice among views.
macro_rules! choices {
    ($($(#[$doc:meta])* $name:ident = $($variant:ident)|*;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("See [`", stringify!($variant), "`].")] $variant($variant),)*
        }

        impl Node for $name {
            fn cast(node: SyntaxNode) -> Option<Self> {
                match node.kind() {
                    $(SyntaxKind::$variant => Some($name::$variant($variant { node })),)*
                    _ => None,
                }
            }

            fn syntax(&self) -> &SyntaxNode {
                match self { $($name::$variant(inner) => &inner.node,)* }
            }
        }
    )*};
}

choices! {
    /// A statement.
    Item = Clause | Subsumption | Query | RelationDecl | TypeDecl | Directive | FunctorDecl
        | LatticeDecl | Component | Init | Override | Pragma | Include | Once | Infinite
        | FinitenessConstraint | FunctionalDependency | View | Dependency | FunctionDecl
        | TimeDecl | TimeColumns | IntegrityConstraint | Theory | Unknown | Source
        | UnknownDirective;
    /// A formula of a theory, or a part of one.
    Formula = Connective | Not | Quantified | Fixpoint | Group | Proposition | Leaf;
    /// The right-hand side of a `.type`.
    Definition = SubtypeDef | UnionDef | RecordDef | AlgebraicDef;
    /// A part of a body.
    Literal = Disjunction | Negation | Atom | Comparison | IntervalTest | TextTest | Truth;
    /// An argument.
    Term = Constant | Variable | Wildcard | Counter | Record | Construct | Parenthesized | Cast
        | Call | UserCall | Prefix | Infix | Aggregate | UserAggregate | Set;
}

nodes! {
    /// `edge` or `graph.edge`; for a type, also `{symbol}`.
    Name {}
    /// `@[name tokens]`, or `@![name tokens]` for what encloses it.
    Annotation {}
    /// `.decl a, b(x: number) btree`
    RelationDecl {
        names: all Name, fields: all Field, qualifiers: all Qualifier,
        choice_domain: one ChoiceDomain, debug_delta: one DebugDelta
    }
    /// `.function f(x: number): symbol`
    FunctionDecl { name: one Name, fields: all Field, result: second Name }
    /// `name: type`
    Field { name: one Name, ty: second Name }
    /// `btree`, `inline` and the like.
    Qualifier {}
    /// `choice-domain x, (y, z)`
    ChoiceDomain { keys: all ChoiceKey }
    /// `x` or `(y, z)`
    ChoiceKey { columns: all Name }
    /// `debug_delta(relation)`
    DebugDelta { relation: one Name }
    /// `.type T ...`; the legacy forms `.type T`, `.number_type T` and `.symbol_type T` have no
    /// definition.
    TypeDecl { name: one Name, definition: one Definition }
    /// The `Base` of `.type T <: Base`.
    SubtypeDef { base: one Name }
    /// `A | B`
    UnionDef { members: all Name }
    /// `[a: A, b: B]`
    RecordDef { fields: all Field }
    /// `Leaf {} | Node { left: T, right: T }`
    AlgebraicDef { branches: all Branch }
    /// `Node { left: T, right: T }`
    Branch { name: one Name, fields: all Field }
    /// `.lattice T<> { ... }`
    LatticeDecl { name: one Name, operators: all LatticeOperator }
    /// `Lub -> @lub(_, _)`
    LatticeOperator { name: one Name, value: one Term }
    /// `.functor f(x: number, symbol): number`
    FunctorDecl { name: one Name }
    /// `.comp C<T> : Base { ... }`; its first type is its own, and the others are its bases.
    Component { types: all ComponentType, items: all Item }
    /// `C<T, U>`; its first name is the component's, and the others are its parameters.
    ComponentType { names: all Name }
    /// `.init name = C<T>`
    Init { name: one Name, ty: one ComponentType }
    /// `.override relation`
    Override { relation: one Name }
    /// `.pragma "key" "value"`
    Pragma {}
    /// `.include "file"`
    Include {}
    /// `.once`
    Once {}
    /// `.input`, `.output`, `.printsize` or `.limitsize`.
    Directive { relations: all Name, parameters: all Parameter }
    /// `key=value`
    Parameter { key: one Name }
    /// `.source name "location"`
    Source { name: one Name }
    /// `.infinite a, b`
    Infinite { relations: all Name }
    /// `.fc relation: 1, 2 -> 3`
    FinitenessConstraint { relation: one Name, left: one Columns, right: second Columns }
    /// `.fd relation: 1, 2 -> 3`
    FunctionalDependency { relation: one Name, left: one Columns, right: second Columns }
    /// `.view source(x) :- body.`
    View { source: one Atom, body: one Disjunction }
    /// `.tgd premise -> conclusion.` or `.egd premise -> conclusion.`
    Dependency { premise: one Disjunction, conclusion: second Disjunction }
    /// `.time T { year: number, term: 1..3 } start "92:1" forward`
    TimeDecl { name: one Name, fields: all TimeField, start: one Constant }
    /// `year: number`, `hour: 0..23` or `half: ["am", "pm"]`
    TimeField { name: one Name, bounds: all Term }
    /// `.valid relation: from, to`, and likewise `.recorded` and `.key`.
    TimeColumns { relation: one Name, columns: one Columns }
    /// `.constraint "message" :- body.`
    IntegrityConstraint { message: one Constant, body: one Disjunction }
    /// `.theory minimal a(x: number), b(y: symbol) varying c { formulas }`
    Theory { relations: all Defined, varying: one Varying, axioms: all Axiom }
    /// `a(x: number)`, in the header of a theory.
    Defined { name: one Name, fields: all Field }
    /// `varying c, d`
    Varying { relations: all Name }
    /// `formula.`
    Axiom { formula: one Formula }
    /// `.unknown atom :- body.`
    Unknown { head: one Atom, body: one Disjunction }
    /// `a & b & c`, `a | b | c`, `a -> b` or `a <-> b`
    Connective { operands: all Formula }
    /// `!formula`
    Not { operand: one Formula }
    /// `forall x, y: formula` or `exists x, y: formula`
    Quantified { names: all Name, body: one Formula }
    /// `[lfp P(x, y): formula](s, t)`; its first name is the predicate's.
    Fixpoint { names: all Name, body: one Formula, arguments: all Term }
    /// `(formula)`
    Group { inner: one Formula }
    /// A relation without columns, written without parentheses.
    Proposition { relation: one Name }
    /// An atom, a test, `true` or `false`, as a formula.
    Leaf { literal: one Literal }
    /// One side of an arrow between columns. It may be empty.
    Columns { columns: all Column }
    /// A column's name, or its position from 1.
    Column {}
    /// A dotted word that is not one of [`DIRECTIVES`], and the tokens that seem to belong to it.
    UnknownDirective {}

    /// A fact or a rule.
    Clause { parts: all Literal, body: one Disjunction, plan: one Plan }
    /// `lesser <= greater :- body.`
    Subsumption { lesser: one Atom, greater: second Atom, body: one Disjunction, plan: one Plan }
    /// `?- body.`
    Query { body: one Disjunction }
    /// `.plan 0: (2, 1), 1: (1, 2)`
    Plan { orders: all PlanOrder }
    /// `0: (2, 1)`
    PlanOrder {}
    /// A whole body, or a part of one in parentheses. It may have just one alternative.
    Disjunction { alternatives: all Conjunction }
    /// Literals with commas between them.
    Conjunction { literals: all Literal }
    /// `!literal`
    Negation { operand: one Literal }
    /// `relation(arguments)`
    Atom { relation: one Name, arguments: all Term }
    /// `left < right` and the like, `member in set` or `part subset whole`.
    Comparison { left: one Term, right: second Term }
    /// `a..b surely precedes c` and the like.
    IntervalTest { left: one Term, right: second Term }
    /// `match(pattern, text)` or `contains(pattern, text)`
    TextTest { pattern: one Term, text: second Term }
    /// `true` or `false`
    Truth {}

    /// A number, a string or `nil`.
    Constant {}
    /// An identifier as an argument.
    Variable {}
    /// `_`
    Wildcard {}
    /// `autoinc()`, its legacy form `$`, or `recursive_iteration_cnt()`.
    Counter {}
    /// `[a, b]`
    Record { arguments: all Term }
    /// `{a, b}`
    Set { members: all Term }
    /// `$Branch(a, b)`
    Construct { branch: one Name, arguments: all Term }
    /// `(term)`
    Parenthesized { inner: one Term }
    /// `as(term, type)`
    Cast { operand: one Term, ty: one Name }
    /// `functor(a, b)`, whether or not there is such a functor.
    Call { arguments: all Term }
    /// `@functor(a, b)`
    UserCall { functor: one Name, arguments: all Term }
    /// `-x`, `bnot x` or `lnot x`
    Prefix { operand: one Term }
    /// `x + y`, `from..to` and the like.
    Infix { left: one Term, right: second Term }
    /// `sum value : { rows }` or `sum value : atom`
    Aggregate { values: all Term, rows: one Literal }
    /// `@@functor value : initial, { rows }`; the initial value is the last of its terms.
    UserAggregate { functor: one Name, terms: all Term, rows: one Literal }
}

impl Item {
    /// Whether the parser gave up part of the way through it.
    pub fn is_broken(&self) -> bool {
        self.syntax().last_child().is_some_and(|child| child.kind() == SyntaxKind::Error)
    }
}

impl Clause {
    /// Its heads: atoms, and comparisons such as `f(x) = y` and `y in f(x)`.
    pub fn heads(&self) -> impl Iterator<Item = Literal> + use<> {
        self.parts().filter(|part| !matches!(part, Literal::Disjunction(_)))
    }
}

impl Theory {
    /// Whether it is `minimal`, and not `maximal`.
    pub fn is_minimal(&self) -> bool {
        tokens(&self.node).nth(1).is_some_and(|word| word.text() == "minimal")
    }
}

impl Axiom {
    /// Whether the parser gave up part of the way through it.
    pub fn is_broken(&self) -> bool {
        self.node.last_child().is_some_and(|child| child.kind() == SyntaxKind::Error)
    }
}

impl Quantified {
    /// Whether it is `forall`, and not `exists`.
    pub fn is_universal(&self) -> bool {
        self.token().is_some_and(|word| matches!(word.text(), "forall" | "∀"))
    }
}

impl Fixpoint {
    /// Whether it is `lfp`, and not `gfp`.
    pub fn is_least(&self) -> bool {
        tokens(&self.node).nth(1).is_some_and(|word| word.text() == "lfp")
    }
}

impl Name {
    /// The name, without any trivia between its parts.
    pub fn text(&self) -> String {
        tokens(&self.node).fold(Default::default(), |text, token| text + token.text())
    }
}

impl FunctorDecl {
    /// The name, if it has one, and the type of each parameter; and then the type of the result.
    pub fn slots(&self) -> impl Iterator<Item = (Option<Name>, Name)> + use<> {
        let slot = |node: SyntaxNode| match Field::cast(node.clone()) {
            Some(field) => Some((field.name(), field.ty()?)),
            None => Some((None, Name::cast(node)?)),
        };
        self.node.children().filter_map(slot).skip(1)
    }

    /// Whether it is declared `stateful`.
    pub fn is_stateful(&self) -> bool {
        tokens(&self.node).any(|token| token.kind() == SyntaxKind::StatefulWord)
    }
}

impl Field {
    /// Whether its type is followed by `<>`.
    pub fn is_lattice(&self) -> bool {
        tokens(&self.node).any(|token| token.kind() == SyntaxKind::Less)
    }
}

impl TimeDecl {
    /// `forward` or `backward`.
    pub fn direction(&self) -> Option<SyntaxToken> {
        tokens(&self.node).last().filter(|token| matches!(token.text(), "forward" | "backward"))
    }
}

impl TimeField {
    /// Whether its values are names, which are then its bounds.
    pub fn has_names(&self) -> bool {
        tokens(&self.node).any(|token| token.kind() == SyntaxKind::LeftBracket)
    }
}

impl IntervalTest {
    /// The word that names the test.
    pub fn test(&self) -> Option<SyntaxToken> {
        tokens(&self.node).last()
    }

    /// Whether `possibly` stands before that.
    pub fn is_possible(&self) -> bool {
        self.token().is_some_and(|word| word.text() == "possibly")
    }
}

impl Parameter {
    /// Its value, without quotes or escapes.
    pub fn value(&self) -> Option<String> {
        value(&tokens(&self.node).nth(1)?)
    }
}

impl Source {
    /// Its address.
    pub fn location(&self) -> Option<String> {
        value(&tokens(&self.node).nth(1)?)
    }
}

impl Pragma {
    /// Its second string.
    pub fn value(&self) -> Option<String> {
        value(&tokens(&self.node).nth(2)?)
    }

    /// Its first string.
    pub fn key(&self) -> Option<String> {
        value(&tokens(&self.node).nth(1)?)
    }
}

impl Constant {
    /// A string without quotes or escapes, an IP address as a decimal number, or else the token.
    pub fn value(&self) -> Option<String> {
        value(&self.token()?)
    }
}

impl PlanOrder {
    /// Its version, and then the positions of the atoms.
    pub fn numbers(&self) -> impl Iterator<Item = SyntaxToken> + use<> {
        tokens(&self.node).filter(|token| token.kind() == SyntaxKind::Integer)
    }
}

fn tokens(node: &SyntaxNode) -> impl Iterator<Item = SyntaxToken> + use<> {
    let tokens = node.children_with_tokens().filter_map(|element| element.into_token());
    tokens.filter(|token| !token.kind().is_trivia())
}

fn value(token: &SyntaxToken) -> Option<String> {
    match token.kind() {
        SyntaxKind::String => lexer::unescape(token.text()).ok(),
        SyntaxKind::Address => lexer::address(token.text()).map(|number| number.to_string()),
        _ => Some(token.text().to_owned()),
    }
}

//! What stands between two neighbours in a node.

use crate::SyntaxKind::{self, *};
use crate::SyntaxNode;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Gap {
    /// Whether it is a space on one line.
    pub(super) is_wide: bool,
    /// Where its node spans lines, it ends one, and the next is this many steps deeper.
    pub(super) depth: Option<usize>,
}

/// The gaps of one node, from left to right.
pub(super) struct Gaps {
    parent: SyntaxKind,
    /// Whether its brackets hold enough to be worth lines of their own.
    is_long_list: bool,
    is_in_brackets: bool,
    is_parenthesized: bool,
}

impl Gaps {
    pub(super) fn of(node: &SyntaxNode) -> Self {
        let (parent, kinds) = (node.kind(), || node.children_with_tokens().map(|it| it.kind()));
        let is_list =
            matches!(parent, Atom | Record | Set | Construct | Call | UserCall | Directive)
                || matches!(parent, RelationDecl | FunctionDecl | FunctorDecl | Defined)
                || matches!(parent, RecordDef | Branch | TimeDecl | TimeField | LatticeDecl);
        Gaps {
            parent,
            is_long_list: is_list
                && kinds().skip_while(|it| it.nesting() == 0).any(|it| it == Comma),
            is_in_brackets: false,
            is_parenthesized: kinds().next() == Some(LeftParen),
        }
    }

    pub(super) fn between(&mut self, left: SyntaxKind, right: SyntaxKind) -> Gap {
        self.is_in_brackets = left.nesting() > 0 || self.is_in_brackets && left.nesting() == 0;
        Gap { is_wide: self.is_wide(left, right), depth: self.depth(left, right) }
    }

    fn is_wide(&self, left: SyntaxKind, right: SyntaxKind) -> bool {
        let parent = self.parent;
        let is_aggregate = matches!(parent, Aggregate | UserAggregate);
        match (left, right) {
            _ if matches!(parent, Name | Parameter) => false,
            (LeftBrace, RightBrace) => false,
            (LeftBrace, _) | (_, RightBrace) => !matches!(parent, Set | Branch),
            (_, Comma | Semicolon | Dot | RightParen | RightBracket | DoubleDot) => false,
            (LeftParen | LeftBracket | Bang | Dollar | At | QuantifierSign | DoubleDot, _) => false,
            (Minus, _) => parent != Prefix,
            (_, Colon) => is_aggregate || parent == Component,
            (_, LeftParen) => parent == PlanOrder,
            (Less, _) | (_, Less | Greater) => parent == Comparison,
            _ => true,
        }
    }

    fn depth(&self, left: SyntaxKind, right: SyntaxKind) -> Option<usize> {
        let inside = usize::from(self.is_parenthesized);
        let has_block = self.is_long_list
            || matches!(self.parent, Disjunction | Group | Aggregate | UserAggregate);
        match (self.parent, left, right) {
            _ if has_block && left.nesting() > 0 => Some(1),
            _ if has_block && right.nesting() < 0 => Some(0),
            (_, Comma, _) if self.is_long_list && self.is_in_brackets => Some(1),
            (_, If | QueryMark, _) | (_, _, Plan) => Some(1),
            (Conjunction | Clause, Comma, _) => Some(0),
            (Disjunction, Semicolon, _) | (Disjunction, _, Semicolon) => Some(inside),
            (Dependency, _, Disjunction | Arrow) if left != Arrow => {
                Some(usize::from(right != Arrow))
            }
            (Dependency, Arrow, _) | (Quantified, Colon, _) => Some(1),
            (UnionDef | AlgebraicDef, _, Pipe) => Some(1),
            (Connective, _, Ampersand | Pipe | Arrow | BothWays) => Some(0),
            _ => None,
        }
    }
}

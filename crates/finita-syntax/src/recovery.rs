//! Finds where the next statement starts, so that a mistake spoils only its own.
//!
//! Directives have no terminator and a clause may have lost its own, so layout is evidence too.
//! It is consulted only once the text is known to be wrong, and never changes a valid program.

use crate::SyntaxKind::{self, *};
use crate::parser::Parser;

impl Parser<'_> {
    /// Skips the rest of a statement. In a component, it stops at the `}` that closes that.
    pub(crate) fn skip_statement(&mut self, in_component: bool) {
        let read = (self.statement..self.position()).map(|position| self.token_at(position).kind);
        let mut open_braces: isize = read.map(brace).sum();
        // A line that cannot start a statement is most often a comment in another language's style.
        let one_line = self.position() == self.statement && !self.kind(0).is_word();
        while !self.at(End) {
            if self.position() > self.statement {
                let closes_component = in_component && open_braces <= 0 && self.at(RightBrace);
                let line_ends = one_line && self.token(0).starts_line;
                if closes_component || line_ends || self.at_next_statement() {
                    return;
                }
            }
            open_braces += brace(self.kind(0));
            let ends = !one_line && self.at_final_dot();
            self.bump();
            if ends {
                return;
            }
        }
    }

    /// Skips a directive whose grammar is unknown: its line, the more indented lines after it, and
    /// whatever its brackets hold.
    pub(crate) fn skip_directive(&mut self) {
        let mut open = 0;
        self.bump();
        while !matches!(self.kind(0), End | DirectiveWord) {
            let continues = open > 0 || self.at(LeftBrace) || self.is_continued();
            let ends = open + self.kind(0).nesting() < 0 || self.is_outdented() && !continues;
            if ends {
                return;
            }
            open += self.kind(0).nesting();
            let is_last = open == 0 && self.at_final_dot();
            self.bump();
            if is_last {
                return;
            }
        }
    }

    /// Whether the next token more likely starts a statement than belongs to this one.
    pub(crate) fn at_next_statement(&self) -> bool {
        let starts_clause = self.at(Identifier) && matches!(self.kind(1), LeftParen | Dot);
        matches!(self.kind(0), End | DirectiveWord)
            || self.token(0).starts_line && self.at_query_mark()
            || starts_clause && self.is_outdented() && !self.is_continued()
    }

    /// Whether a clause that is complete here lacks its `.`, rather than a `,` before what follows.
    pub(crate) fn lacks_only_dot(&self) -> bool {
        let ahead = (0..).map(|ahead| self.kind(ahead));
        let mut delimiters = ahead.filter(|kind| matches!(kind, If | Dot | DirectiveWord | End));
        self.at_next_statement()
            || self.token(0).starts_line && self.at(Identifier) && delimiters.next() == Some(If)
    }

    /// A `.` in the middle of a line ends a broken statement only between `)` and a new clause.
    fn at_final_dot(&self) -> bool {
        let between_clauses = self.previous().kind == RightParen && self.kind(2) == LeftParen;
        self.at(Dot) && (self.token(1).starts_line || between_clauses)
    }

    fn is_outdented(&self) -> bool {
        self.token(0).starts_line && self.token(0).indent <= self.token_at(self.statement).indent
    }

    fn is_continued(&self) -> bool {
        matches!(self.previous().kind, Comma | Semicolon | If | LeftParen | LeftBrace | Arrow)
    }
}

fn brace(kind: SyntaxKind) -> isize {
    if matches!(kind, LeftBrace | RightBrace) { kind.nesting() } else { 0 }
}

//! Text in, a lossless syntax tree out, for Soufflé's dialect of Datalog and `?-` queries.
//!
//! Parsing never fails: the tree holds every byte of the input, and what is wrong with it comes
//! back as [`Finding`]s, at most one for a statement. [`ast`] gives typed views of the tree.
//! Nothing here knows what a name means, which features can be evaluated, or how to word a message.
//!
//! ```
//! let text = "path(x, y) :- edge(x, y).  // one step";
//! let parse = finita_syntax::parse(text);
//! assert!(parse.findings().is_empty());
//! assert_eq!(parse.root().to_string(), text);
//! ```

pub mod ast;
mod builder;
mod finding;
mod format;
mod grammar;
mod kind;
mod lexer;
mod parser;
pub mod preprocess;
mod recovery;
mod reparse;

use std::fmt::Write;

pub use finding::{Expected, Finding, Problem};
pub use format::{Unformatted, format};
pub use kind::{Datalog, SyntaxKind, SyntaxNode, SyntaxToken};
use rowan::{GreenNode, NodeOrToken, WalkEvent};
pub use rowan::{TextRange, TextSize};

/// How deep terms and bodies may nest; each operator of a chain is one level. It lets every later
/// pass recurse over them on an ordinary stack.
pub const NESTING_LIMIT: usize = 400;

/// Parses a program.
pub fn parse(text: &str) -> Parse {
    parser::run(text, grammar::program)
}

/// Parses the body of one query, with or without its `?-` and its final `.`.
pub fn parse_query(text: &str) -> Parse {
    parser::run(text, grammar::lone_query)
}

/// Parses one formula, with or without a final `.`. The root's one child is an [`ast::Axiom`].
pub fn parse_formula(text: &str) -> Parse {
    parser::run(text, grammar::lone_formula)
}

/// Whether `text` can name a relation, a column or a variable: it is one word, and not reserved.
pub fn is_identifier(text: &str) -> bool {
    let (tokens, trivia) = lexer::tokens(text);
    trivia.is_empty() && tokens.len() == 2 && tokens[0].kind == SyntaxKind::Identifier
}

/// A syntax tree and what is wrong with it. It can cross threads, which a [`SyntaxNode`] cannot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parse {
    green: GreenNode,
    findings: Vec<Finding>,
    preprocessor_lines: Vec<TextRange>,
    /// Whether the text has a `.function`, which changes how all of it is read.
    has_functions: bool,
}

impl Parse {
    /// The root of the tree.
    pub fn root(&self) -> SyntaxNode {
        SyntaxNode::new_root(self.green.clone())
    }

    /// The statements.
    pub fn items(&self) -> impl Iterator<Item = ast::Item> + use<> {
        self.root().children().filter_map(ast::Node::cast)
    }

    /// The mistakes, in the order of the text.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The `#` lines. They may stand between any two tokens, so the grammar passes over them.
    pub fn preprocessor_lines(&self) -> &[TextRange] {
        &self.preprocessor_lines
    }

    /// The tree as indented text, with a line for each node and token.
    pub fn dump(&self) -> String {
        let (mut text, mut indent) = (String::new(), 0);
        for event in self.root().preorder_with_tokens() {
            let WalkEvent::Enter(element) = event else {
                indent -= 2;
                continue;
            };
            let _ = write!(text, "{:indent$}{:?}@{:?}", "", element.kind(), element.text_range());
            if let NodeOrToken::Token(token) = element {
                let _ = write!(text, " {:?}", token.text());
            }
            text.push('\n');
            indent += 2;
        }
        text
    }
}

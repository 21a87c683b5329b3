//! Reads `.infinite` and `.fc`.

use finita_syntax::ast::{self, Node};

use super::Reader;
use crate::Span;

/// A relation or a column as it is written.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Word {
    pub(crate) text: String,
    pub(crate) span: Span,
}

/// An `.fc` whose relation and columns are not resolved.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Constraint {
    pub(crate) relation: Word,
    pub(crate) left: Vec<Word>,
    pub(crate) right: Vec<Word>,
}

impl Reader {
    pub(super) fn infinite(&mut self, directive: &ast::Infinite) {
        for name in directive.relations() {
            self.outline.infinite.push(self.word(name.text(), &name));
        }
    }

    pub(super) fn constraint(&mut self, directive: &ast::FinitenessConstraint) -> Option<()> {
        let name = directive.relation()?;
        let constraint = Constraint {
            relation: self.word(name.text(), &name),
            left: self.columns(&directive.left()?)?,
            right: self.columns(&directive.right()?)?,
        };
        self.outline.constraints.push(constraint);
        Some(())
    }

    fn columns(&self, side: &ast::Columns) -> Option<Vec<Word>> {
        side.columns().map(|each| Some(self.word(each.token()?.text().into(), &each))).collect()
    }

    fn word(&self, text: String, node: &impl Node) -> Word {
        Word { text, span: self.span(node.range()) }
    }
}

//! Reads `.infinite`, and the columns of `.fc` and `.fd`.

use finita_syntax::ast::{self, Node};

use super::Reader;
use crate::Span;

/// A relation or a column as it is written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Word {
    pub(crate) text: String,
    pub(crate) span: Span,
}

/// An `.fc` or `.fd` whose relation and columns are not resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Constraint {
    pub(crate) relation: Word,
    pub(crate) left: Vec<Word>,
    pub(crate) right: Vec<Word>,
}

impl Reader {
    pub(super) fn infinite(&mut self, directive: &ast::Infinite) {
        for name in directive.relations() {
            self.outline.infinite.push(self.word(self.relation_text(name.text()), &name));
        }
    }

    pub(super) fn constraint(
        &self,
        name: ast::Name,
        sides: [ast::Columns; 2],
    ) -> Option<Constraint> {
        Some(Constraint {
            relation: self.word(self.relation_text(name.text()), &name),
            left: self.columns(&sides[0])?,
            right: self.columns(&sides[1])?,
        })
    }

    pub(super) fn columns(&self, side: &ast::Columns) -> Option<Vec<Word>> {
        side.columns().map(|each| Some(self.word(each.token()?.text().into(), &each))).collect()
    }

    pub(super) fn word(&self, text: String, node: &impl Node) -> Word {
        Word { text, span: self.span(node.range()) }
    }
}

//! Builds the green tree from the bottom up.
//!
//! rowan's own builder interns every token and small node, under a hash that collides on numerals:
//! on 100,000 facts that took 45% of the whole compilation. This one shares a token only with the
//! last of its kind, which covers punctuation and most white space.

use rowan::{GreenNode, GreenToken, Language, NodeOrToken};

use crate::{Datalog, SyntaxKind};

#[derive(Default)]
pub(crate) struct Builder {
    /// The elements that have no parent so far.
    elements: Vec<NodeOrToken<GreenNode, GreenToken>>,
    /// By kind.
    last_tokens: Vec<Option<GreenToken>>,
}

/// A point at which a node may start.
#[derive(Clone, Copy)]
pub(crate) struct Checkpoint(usize);

impl Builder {
    pub(crate) fn token(&mut self, kind: SyntaxKind, text: &str) {
        self.last_tokens.resize(self.last_tokens.len().max(kind as usize + 1), None);
        let last = &mut self.last_tokens[kind as usize];
        last.take_if(|token| token.text() != text);
        let token = last.get_or_insert_with(|| GreenToken::new(Datalog::kind_to_raw(kind), text));
        self.elements.push(token.clone().into());
    }

    pub(crate) fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.elements.len())
    }

    pub(crate) fn wrap(&mut self, start: Checkpoint, kind: SyntaxKind) {
        let node = GreenNode::new(Datalog::kind_to_raw(kind), self.elements.drain(start.0..));
        self.elements.push(node.into());
    }

    pub(crate) fn finish(self) -> GreenNode {
        GreenNode::new(Datalog::kind_to_raw(SyntaxKind::File), self.elements)
    }
}

//! The declarations of one file, as a tree.

use finita_syntax::ast::{self, Node};
use finita_syntax::{SyntaxKind as Kind, SyntaxNode};
use rustc_hash::FxHashSet;
use serde_json::{Value, json};

use super::{Answer, Question};
use crate::text::Text;

pub(super) fn outline(Question { program, text, .. }: &Question) -> Answer {
    let is_script =
        program.compiler.parse().root().descendants().all(|it| it.kind() != Kind::RelationDecl);
    Ok(entries(&finita_syntax::parse(&text.text).root(), text, is_script).into())
}

/// A script's relation stands where it first is a head.
fn entries(parent: &SyntaxNode, text: &Text, is_script: bool) -> Vec<Value> {
    let (mut found, mut heads) = (Vec::new(), FxHashSet::default());
    for node in parent.children() {
        let holder =
            || node.children().find(|it| matches!(it.kind(), Kind::ComponentType | Kind::Atom));
        // The protocol's numbers for a function, a structure, a member of an enum, a class and an object.
        let (kind, holder, most) = match node.kind() {
            Kind::RelationDecl => (12, Some(node.clone()), usize::MAX),
            Kind::FunctionDecl | Kind::FunctorDecl | Kind::Defined => (12, Some(node.clone()), 1),
            Kind::Clause | Kind::View if is_script => (12, holder(), 1),
            Kind::TypeDecl | Kind::TimeDecl => (23, Some(node.clone()), 1),
            Kind::Branch => (22, Some(node.clone()), 1),
            Kind::Component => (5, holder(), 1),
            Kind::Init | Kind::Source => (19, Some(node.clone()), 1),
            Kind::Theory | Kind::AlgebraicDef => {
                found.extend(entries(&node, text, is_script));
                continue;
            }
            _ => continue,
        };
        let is_head = matches!(node.kind(), Kind::Clause | Kind::View);
        for name in
            holder.iter().flat_map(|it| it.children()).filter_map(ast::Name::cast).take(most)
        {
            if !name.text().is_empty() && (!is_head || heads.insert(name.text())) {
                found.push(json!({
                    "name": name.text(),
                    "kind": kind,
                    "range": text.span(node.text_range()),
                    "selectionRange": text.span(name.range()),
                    "children": entries(&node, text, is_script),
                }));
            }
        }
    }
    found
}

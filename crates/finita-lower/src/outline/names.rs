//! Gives the names in an instance of a component their full forms.
//!
//! A name that instance `a.b` declares becomes `a.b.name`. One that it uses means its own if it
//! has one, else that of `a`, and else the program's.

use std::rc::Rc;

use finita_syntax::ast::{self, Item, Node};
use rustc_hash::{FxHashMap, FxHashSet};

use super::components::{Context, Instance};
use super::{Reader, functions};
use crate::Feature;
use crate::surface::Name;

/// The full names of all that instances declare.
#[derive(Default)]
pub(super) struct Members {
    relations: FxHashSet<String>,
    /// Branches too.
    types: FxHashSet<String>,
    /// Whether each function, in an instance or not, is set-valued.
    functions: FxHashMap<String, bool>,
}

impl Reader {
    /// Notes what the program's own `items` and its `instances` declare.
    pub(super) fn survey(&mut self, items: &[Item], instances: &[Instance]) {
        let placed = || instances.iter().flatten();
        let mut all = items.iter().chain(placed().map(|(item, _)| item));
        let is_script = !all.any(|item| matches!(item, Item::RelationDecl(_)));
        let members = &mut self.members;
        members.functions.extend(items.iter().filter_map(functions::declared));
        for (item, context) in placed() {
            let full = |name: ast::Name| format!("{}{}", context.prefix, name.text());
            match item {
                Item::RelationDecl(relation) => {
                    members.relations.extend(relation.names().map(full))
                }
                Item::Theory(theory) => members
                    .relations
                    .extend(theory.relations().filter_map(|it| it.name()).map(full)),
                Item::TypeDecl(ty) => {
                    let branches = ty.syntax().descendants().filter_map(ast::Branch::cast);
                    let names = ty.name().into_iter().chain(branches.filter_map(|it| it.name()));
                    members.types.extend(names.map(|name| context.declared_type(&name.text())));
                }
                // A script declares nothing, so its instances own the relations that they derive.
                Item::Clause(clause) if is_script => {
                    let heads =
                        clause.heads().filter_map(|head| ast::Atom::cast(head.syntax().clone()));
                    let own = heads
                        .filter_map(|head| head.relation())
                        .filter(|it| !it.text().contains('.'));
                    members.relations.extend(own.map(full));
                }
                _ => {}
            }
            if let Some((name, is_set_valued)) = functions::declared(item) {
                let name = format!("{}{name}", context.prefix);
                members.relations.insert(name.clone());
                members.functions.insert(name, is_set_valued);
            }
        }
        self.enter(Rc::default());
    }

    /// Reads the statements of an instance.
    pub(super) fn instance(&mut self, instance: Instance) {
        for (item, context) in instance {
            if !Rc::ptr_eq(&context, &self.context) {
                self.enter(context);
            }
            if !is_allowed_in_component(&item) {
                let Some(word) = item.token() else { continue };
                self.hide_names(word.text_range(), Feature::InComponent(word.text().into()));
            } else if self.item(&item).is_none() {
                self.doubt(&item);
            }
        }
        self.enter(Rc::default());
    }

    fn enter(&mut self, context: Rc<Context>) {
        self.functions.clear();
        for prefix in context.prefixes().chain([""]) {
            for (name, &is_set_valued) in &self.members.functions {
                if let Some(short) = name.strip_prefix(prefix) {
                    self.functions.entry(short.to_owned()).or_insert(is_set_valued);
                }
            }
        }
        self.context = context;
    }

    /// The full name of the relation or function that is written as `name`.
    pub(super) fn relation_text(&self, name: String) -> String {
        self.context.resolve(name, &self.members.relations)
    }

    /// The same for a type or a branch.
    pub(super) fn type_text(&self, name: String) -> String {
        match functions::member(&name) {
            Some(member) => format!("{{{}}}", self.type_text(member.to_owned())),
            None => self.context.resolve(self.context.bound(name), &self.members.types),
        }
    }

    /// The name of a relation in a declaration, be it there declared or used.
    pub(super) fn relation_name(&mut self, written: &ast::Name) -> Name {
        self.name_at(self.relation_text(written.text()), written)
    }

    /// The name of a column or a functor, which no instance changes.
    pub(super) fn declared_name(&mut self, written: &ast::Name) -> Name {
        self.name_at(written.text(), written)
    }

    /// `text`, as a name in the declarations that stands where `node` does.
    pub(super) fn name_at(&mut self, text: String, node: &impl Node) -> Name {
        let span = self.span(node.range());
        Name { text, site: self.outline.map.declarations.add(span) }
    }
}

impl Context {
    fn resolve(&self, name: String, members: &FxHashSet<String>) -> String {
        let mut full = self.prefixes().map(|prefix| format!("{prefix}{name}"));
        full.find(|full| members.contains(full)).unwrap_or(name)
    }

    /// `a.b.` and then `a.`
    fn prefixes(&self) -> impl Iterator<Item = &str> {
        self.prefix.rmatch_indices('.').map(|(dot, _)| &self.prefix[..=dot])
    }

    fn declared_type(&self, name: &str) -> String {
        format!("{}{}", self.prefix, self.bound(name.to_owned()))
    }
}

/// A kind of statement belongs here once its reader takes every name from this module.
fn is_allowed_in_component(item: &Item) -> bool {
    use Item::*;
    matches!(item, Clause(_) | Subsumption(_) | Query(_) | Directive(_) | UnknownDirective(_))
        || matches!(item, RelationDecl(_) | TypeDecl(_) | LatticeDecl(_) | FunctionDecl(_))
        || matches!(item, Infinite(_) | FinitenessConstraint(_) | FunctionalDependency(_))
        || matches!(item, View(_) | Dependency(_) | Theory(_) | Unknown(_))
        || matches!(item, TimeColumns(_) | IntegrityConstraint(_))
}

//! What each component declares, inherits and instantiates.

use finita_syntax::ast::{self, Node};
use finita_syntax::{SyntaxKind as Kind, SyntaxNode, TextSize};
use rustc_hash::FxHashMap;

use super::{Role, Sort, Symbol, classify, words};

/// The start of a component, or none for the program.
type Scope = Option<TextSize>;

#[derive(Default)]
pub(super) struct Scopes {
    /// Each scope that declares a name, and the node that does.
    declared: FxHashMap<(Sort, String), Vec<(Scope, SyntaxNode)>>,
    components: FxHashMap<TextSize, Component>,
}

struct Component {
    outer: Scope,
    bases: Vec<TextSize>,
}

impl Scopes {
    pub(super) fn new(root: &SyntaxNode) -> Self {
        let mut scopes = Scopes::default();
        let is_script = root.descendants().all(|it| it.kind() != Kind::RelationDecl);
        for name in root.descendants().filter(|it| it.kind() == Kind::Name) {
            let (Some((sort, role)), Some(node)) = (classify(&name), name.parent()) else {
                continue;
            };
            let text = Vec::from_iter(words(&name).map(|it| it.text().to_owned())).join(".");
            // A script declares nothing, so its components own the relations that they derive.
            let is_derived = is_script && role == Role::Head && !text.contains('.');
            if role == Role::Declaration && !matches!(sort, Sort::Column | Sort::Variable)
                || is_derived
            {
                let (scope, owners) =
                    (owner(&node, sort), scopes.declared.entry((sort, text)).or_default());
                if owners.iter().all(|it| it.0 != scope) {
                    owners.push((scope, node));
                }
            }
        }
        let components = Vec::from_iter(root.descendants().filter_map(ast::Component::cast));
        for component in &components {
            let outer = component.syntax().parent().and_then(|it| component_around(&it));
            scopes
                .components
                .insert(component.range().start(), Component { outer, bases: Vec::new() });
        }
        for component in components {
            let (start, types) = (component.range().start(), component.types().skip(1));
            let outer = scopes.components[&start].outer;
            let bases = types.filter_map(|base| scopes.component(outer, &base)).collect();
            scopes.components.insert(start, Component { outer, bases });
        }
        scopes
    }

    /// The instances that `parts` start with, and then what the rest of them name.
    pub(super) fn resolve(
        &self,
        node: &SyntaxNode,
        (sort, role): (Sort, Role),
        parts: &[&str],
    ) -> Vec<Symbol> {
        let (mut scope, mut symbols) = (component_around(node), Vec::new());
        let symbol = |sort, owner, name: &str| Symbol { sort, owner, name: name.into() };
        if role == Role::Declaration && !parts.is_empty() {
            return vec![symbol(sort, owner(node, sort), &parts.join("."))];
        }
        for at in 0..parts.len() {
            let rest = parts[at..].join(".");
            // A component's name may stand for a parameter, and an argument for a component.
            let other = match sort {
                Sort::Component => Sort::Type,
                Sort::Type if node.kind() == Kind::ComponentType => Sort::Component,
                _ => sort,
            };
            let found =
                [sort, other].into_iter().find_map(|it| Some((it, self.find(scope, it, &rest)?.0)));
            let instance = self.find(scope, Sort::Instance, parts[at]);
            let (None, Some((owner, init)), true) = (found, instance, at + 1 < parts.len()) else {
                let (sort, owner) = found.unwrap_or((sort, None));
                symbols.push(symbol(sort, owner, &rest));
                break;
            };
            symbols.push(symbol(Sort::Instance, *owner, parts[at]));
            scope = self.instantiated(*owner, init);
        }
        symbols
    }

    pub(super) fn find(
        &self,
        scope: Scope,
        sort: Sort,
        name: &str,
    ) -> Option<&(Scope, SyntaxNode)> {
        let owners = self.declared.get(&(sort, name.to_owned()))?;
        let outwards =
            std::iter::successors(Some(scope), |it| Some(self.components.get(&(*it)?)?.outer));
        let mut visible = outwards.flat_map(|scope| self.with_bases(scope));
        let found = visible.find_map(|scope| owners.iter().find(|it| it.0 == scope));
        found.or(owners.first().filter(|_| owners.len() == 1 && scope.is_some()))
    }

    /// Where the declaration of `symbol` starts.
    pub(super) fn declaration(&self, symbol: &Symbol) -> Option<TextSize> {
        Some(self.find(symbol.owner, symbol.sort, &symbol.name)?.1.text_range().start())
    }

    /// The component of the instance that `path` names, with its bases. An empty one names the program.
    pub(super) fn components_of(&self, path: &[&str]) -> Vec<Scope> {
        let step = |scope: Scope, name: &&str| {
            let any = || self.declared.get(&(Sort::Instance, (*name).to_owned()))?.first();
            let (owner, init) = self.find(scope, Sort::Instance, name).or_else(any)?;
            self.instantiated(*owner, init).map(Some)
        };
        path.iter().try_fold(None, step).map_or(Vec::new(), |scope| self.with_bases(scope))
    }

    fn instantiated(&self, scope: Scope, init: &SyntaxNode) -> Scope {
        self.component(scope, &ast::Init::cast(init.clone())?.ty()?)
    }

    fn component(&self, scope: Scope, named: &ast::ComponentType) -> Scope {
        let (_, header) = self.find(scope, Sort::Component, &named.names().next()?.text())?;
        component_around(header)
    }

    fn with_bases(&self, scope: Scope) -> Vec<Scope> {
        let (mut all, mut next) = (vec![scope], 0);
        while let Some(&scope) = all.get(next) {
            let bases =
                scope.and_then(|it| self.components.get(&it)).into_iter().flat_map(|it| &it.bases);
            for &base in bases {
                if !all.contains(&Some(base)) {
                    all.push(Some(base));
                }
            }
            next += 1;
        }
        all
    }
}

/// The scope in which `node` declares a name of this `sort`.
fn owner(node: &SyntaxNode, sort: Sort) -> Scope {
    let mut components = node.ancestors().filter(|it| it.kind() == Kind::Component);
    components.nth(usize::from(sort == Sort::Component)).map(|it| it.text_range().start())
}

pub(super) fn component_around(node: &SyntaxNode) -> Scope {
    owner(node, Sort::Relation)
}

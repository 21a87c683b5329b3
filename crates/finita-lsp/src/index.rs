//! Every name in a tree, and what it means.
//!
//! The compiler resolves a name once for each instance of its component. An editor needs one
//! answer for the text, so here a name means the declaration in its component, in that one's bases,
//! or further out; and failing that, the only one that any component has.

mod scopes;

use finita_syntax::{SyntaxKind as Kind, SyntaxNode, SyntaxToken, TextRange, TextSize};

use self::scopes::{Scopes, component_around};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sort {
    /// A data function too.
    Relation,
    /// A parameter of a component too.
    Type,
    Constructor,
    Functor,
    Component,
    Instance,
    Source,
    Column,
    Variable,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Symbol {
    pub(crate) sort: Sort,
    /// The start of its component, or for a column or a variable that of its statement.
    pub(crate) owner: Option<TextSize>,
    pub(crate) name: String,
}

pub(crate) struct Occurrence {
    pub(crate) symbol: Symbol,
    pub(crate) range: TextRange,
    pub(crate) role: Role,
    /// The declaration, the atom or whatever else it is the name in.
    pub(crate) node: SyntaxNode,
}

/// The earlier are the better places to be sent to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    Declaration,
    Head,
    Use,
}

pub(crate) struct Index {
    /// In the order of the text.
    pub(crate) occurrences: Vec<Occurrence>,
    scopes: Scopes,
}

impl Index {
    pub(crate) fn new(root: &SyntaxNode) -> Self {
        let mut index = Index { occurrences: Vec::new(), scopes: Scopes::new(root) };
        for element in root.descendants_with_tokens() {
            if let Some(name) = element.as_node().filter(|it| it.kind() == Kind::Name) {
                index.add_name(name);
            } else if let Some(token) =
                element.as_token().filter(|it| it.kind() == Kind::Identifier)
            {
                index.add_word(token);
            }
        }
        index
    }

    pub(crate) fn uses<'a>(&'a self, symbol: &'a Symbol) -> impl Iterator<Item = &'a Occurrence> {
        self.occurrences.iter().filter(move |it| it.symbol == *symbol)
    }

    /// Its declaration, or else its first head. A variable goes by the first atom that binds it.
    pub(crate) fn definition<'a>(&'a self, symbol: &'a Symbol) -> Option<&'a Occurrence> {
        let best = self.uses(symbol).min_by_key(|it| it.role)?;
        (best.role != Role::Use || symbol.sort == Sort::Variable).then_some(best)
    }

    /// What the instance that `path` names has, or with no path all that is not an instance's.
    pub(crate) fn members(&self, path: &[&str]) -> impl Iterator<Item = &Occurrence> {
        let owners = self.scopes.components_of(path);
        self.occurrences
            .iter()
            .filter(move |it| it.role != Role::Use && owners.contains(&it.symbol.owner))
    }

    fn add_name(&mut self, name: &SyntaxNode) -> Option<()> {
        let (node, (sort, role)) = (name.parent()?, classify(name)?);
        let words = Vec::from_iter(words(name));
        let owner = match (sort, node.kind()) {
            (Sort::Variable, _) => Some(statement_around(name)),
            (Sort::Column, Kind::ChoiceKey) => Some(statement_around(name)),
            (Sort::Column, _) => Some(node.parent()?.text_range().start()),
            _ => {
                let parts = Vec::from_iter(words.iter().map(|it| (it.text(), it.text_range())));
                self.add_path(&parts, (sort, role), node);
                return Some(());
            }
        };
        let symbol = Symbol { sort, owner, name: words.first()?.text().into() };
        self.occurrences.push(Occurrence { symbol, range: name.text_range(), role, node });
        Some(())
    }

    /// A word that is in no `Name`.
    fn add_word(&mut self, word: &SyntaxToken) -> Option<()> {
        let (node, text, range) = (word.parent()?, word.text(), word.text_range());
        let is_called = word.next_token().is_some_and(|next| next.kind() == Kind::LeftParen);
        let (sort, owner) = match node.kind() {
            Kind::Call | Kind::Error if is_called || node.kind() == Kind::Call => {
                let scope = component_around(&node);
                let is_type = self.scopes.find(scope, Sort::Type, text).is_some();
                let mut start = range.start();
                let parts = Vec::from_iter(text.split('.').map(|part| {
                    let range = TextRange::at(start, TextSize::of(part));
                    start = range.end() + TextSize::of('.');
                    (part, range)
                }));
                let is_head =
                    node.parent().is_some_and(|it| is_head(&it)) && node.prev_sibling().is_none();
                let sort = if is_type { Sort::Type } else { Sort::Relation };
                self.add_path(&parts, (sort, if is_head { Role::Head } else { Role::Use }), node);
                return Some(());
            }
            Kind::Variable | Kind::Error => (Sort::Variable, Some(statement_around(&node))),
            Kind::Column => {
                let relation =
                    self.occurrences.iter().rfind(|it| it.symbol.sort == Sort::Relation)?;
                (Sort::Column, Some(self.scopes.declaration(&relation.symbol)?))
            }
            Kind::Parameter if node.first_child()?.text() == "source" => (Sort::Source, None),
            _ => return None,
        };
        // A variable is bound in the body, so that is where it is defined.
        let is_bound = node.parent().is_some_and(|it| it.kind() == Kind::Atom && !is_head(&it));
        let role = if is_bound { Role::Head } else { Role::Use };
        self.occurrences.push(Occurrence {
            symbol: Symbol { sort, owner, name: text.into() },
            range,
            role,
            node,
        });
        Some(())
    }

    /// `a.b.name`: any instances, and then the name itself, which may have dots of its own.
    fn add_path(
        &mut self,
        parts: &[(&str, TextRange)],
        (sort, role): (Sort, Role),
        node: SyntaxNode,
    ) {
        let names = Vec::from_iter(parts.iter().map(|part| part.0));
        let symbols = self.scopes.resolve(&node, (sort, role), &names);
        let last = symbols.len().saturating_sub(1);
        for (at, symbol) in symbols.into_iter().enumerate() {
            let (end, role) = if at == last { (parts.len() - 1, role) } else { (at, Role::Use) };
            let range = parts[at].1.cover(parts[end].1);
            self.occurrences.push(Occurrence { symbol, range, role, node: node.clone() });
        }
    }
}

/// What a `Name` names, going by where it stands.
fn classify(name: &SyntaxNode) -> Option<(Sort, Role)> {
    let parent = name.parent()?;
    let is_first = name.prev_sibling().is_none_or(|it| it.kind() == Kind::Annotation);
    let declared = |sort| (sort, Role::Declaration);
    Some(match parent.kind() {
        Kind::RelationDecl | Kind::Defined => declared(Sort::Relation),
        Kind::FunctionDecl if is_first => declared(Sort::Relation),
        Kind::FunctorDecl if is_first => declared(Sort::Functor),
        Kind::Field | Kind::TimeField if is_first => declared(Sort::Column),
        Kind::TypeDecl | Kind::TimeDecl => declared(Sort::Type),
        Kind::Branch => declared(Sort::Constructor),
        Kind::Init => declared(Sort::Instance),
        Kind::Source => declared(Sort::Source),
        Kind::Quantified => declared(Sort::Variable),
        Kind::ComponentType => {
            let is_own = parent.parent()?.kind() == Kind::Component
                && parent.prev_sibling().is_none_or(|it| it.kind() == Kind::Annotation);
            let sort = if is_first { Sort::Component } else { Sort::Type };
            (sort, if is_own { Role::Declaration } else { Role::Use })
        }
        Kind::FunctionDecl | Kind::FunctorDecl | Kind::Field | Kind::Cast => {
            (Sort::Type, Role::Use)
        }
        Kind::SubtypeDef | Kind::UnionDef | Kind::LatticeDecl => (Sort::Type, Role::Use),
        Kind::Construct => (Sort::Constructor, Role::Use),
        Kind::UserCall | Kind::UserAggregate => (Sort::Functor, Role::Use),
        Kind::ChoiceKey => (Sort::Column, Role::Use),
        Kind::Atom if is_head(&parent) => (Sort::Relation, Role::Head),
        Kind::Parameter | Kind::LatticeOperator | Kind::Fixpoint => return None,
        _ => (Sort::Relation, Role::Use),
    })
}

fn is_head(literal: &SyntaxNode) -> bool {
    literal.parent().is_some_and(|it| matches!(it.kind(), Kind::Clause | Kind::View))
}

fn words(name: &SyntaxNode) -> impl Iterator<Item = SyntaxToken> + use<> {
    let tokens = name.children_with_tokens().filter_map(|it| it.into_token());
    tokens.filter(|it| it.kind() == Kind::Identifier)
}

/// The statement or the formula that `node` is in.
pub(crate) fn statement(node: &SyntaxNode) -> SyntaxNode {
    let is_statement = |it: &SyntaxNode| {
        it.kind() == Kind::Axiom
            || it.parent().is_some_and(|it| matches!(it.kind(), Kind::File | Kind::Component))
    };
    node.ancestors().find(is_statement).unwrap_or_else(|| node.clone())
}

fn statement_around(node: &SyntaxNode) -> TextSize {
    statement(node).text_range().start()
}

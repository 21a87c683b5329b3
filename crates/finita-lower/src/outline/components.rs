//! Checks `.comp`, and works out which statements each `.init` stands for.

use std::rc::Rc;

use finita_syntax::TextRange;
use finita_syntax::ast::{self, Item, Node};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Reader;
use crate::{ComponentProblem, Problem, suggest};

/// How deep instances and their bases may nest.
const DEPTH_LIMIT: usize = 100;

/// How many statements all instances may have together.
const STATEMENT_LIMIT: usize = 1_000_000;

/// The statements of an instance, with those of its bases and of the instances inside it.
pub(super) type Instance = Vec<(Item, Rc<Context>)>;

/// What the names in the body of a component mean in one instance.
#[derive(Default)]
pub(super) struct Context {
    /// `outer.inner.`, or nothing outside all instances.
    pub(super) prefix: String,
    /// The argument for each parameter.
    arguments: FxHashMap<String, String>,
    /// The relations whose clauses here a derived component has overridden.
    pub(super) overridden: FxHashSet<String>,
}

pub(super) struct Components<'r> {
    reader: &'r mut Reader,
    definitions: Vec<Definition>,
    /// The index of each definition, by the one around it and its name.
    by_name: FxHashMap<(Option<usize>, String), usize>,
    statements: usize,
}

struct Definition {
    header: Reference,
    bases: Vec<Reference>,
    /// The component that it stands in.
    outer: Option<usize>,
    items: Rc<[Item]>,
}

/// `Name<A, B>`
#[derive(Clone)]
struct Reference {
    name: String,
    arguments: Vec<String>,
    range: TextRange,
}

impl Context {
    /// The argument for `name` if that is a parameter, and else `name`.
    pub(super) fn bound(&self, name: String) -> String {
        self.arguments.get(&name).cloned().unwrap_or(name)
    }
}

impl Components<'_> {
    /// An instance for each `.init` among `items`, or none at all if a component has a mistake.
    pub(super) fn instantiate(reader: &mut Reader, items: &[Item]) -> Vec<Instance> {
        if !items.iter().any(|item| matches!(item, Item::Component(_) | Item::Init(_))) {
            return Vec::new();
        }
        let (definitions, by_name) = Default::default();
        let mut components = Components { reader, definitions, by_name, statements: 0 };
        components.collect(items, None);
        components.check_clashes(items);
        (0..components.definitions.len()).for_each(|index| components.check(index));
        let mut instances = Vec::new();
        for init in inits(items) {
            components.check_reference(None, reference(init.ty()).as_ref(), &[]);
            let mut instance = Instance::new();
            if !components.reader.outline.hides_names {
                components.add_instance(&mut instance, init, None, &Context::default(), 0);
            }
            instances.push(instance);
        }
        if reader.outline.hides_names { Vec::new() } else { instances }
    }

    fn collect(&mut self, items: &[Item], outer: Option<usize>) {
        for item in items {
            let is_ours = matches!(item, Item::Component(_) | Item::Init(_));
            self.reader.outline.hides_names |= is_ours && item.is_broken();
            let Item::Component(component) = item else { continue };
            let mut types = component.types().filter_map(|ty| reference(Some(ty)));
            let Some(header) = types.next() else { continue };
            let (index, items) = (self.definitions.len(), component.items().collect::<Rc<[_]>>());
            self.by_name.entry((outer, header.name.clone())).or_insert(index);
            let bases = types.collect();
            self.definitions.push(Definition { header, bases, outer, items: Rc::clone(&items) });
            self.collect(&items, Some(index));
        }
    }

    /// Outside components, their names and those of instances differ from all others.
    fn check_clashes(&mut self, items: &[Item]) {
        let (mut declared, mut own) = (Vec::new(), Vec::new());
        for item in items {
            match item {
                Item::RelationDecl(relation) => declared.extend(relation.names()),
                Item::TypeDecl(ty) => declared.extend(ty.name()),
                Item::Component(it) => {
                    own.extend(it.types().next().and_then(|ty| ty.names().next()))
                }
                _ => {}
            }
        }
        let mut taken: FxHashMap<_, _> =
            declared.iter().map(|it| (it.text(), it.range())).collect();
        for name in own.into_iter().chain(inits(items).filter_map(ast::Init::name)) {
            let first = *taken.entry(name.text()).or_insert(name.range());
            if first != name.range() {
                self.report(name.range(), ComponentProblem::Clash(self.reader.span(first)));
            }
        }
    }

    fn check(&mut self, index: usize) {
        let Definition { ref header, ref bases, outer, ref items } = self.definitions[index];
        let (header, items) = (header.clone(), Rc::clone(items));
        for base in bases.clone() {
            self.check_reference(outer, Some(&base), &header.arguments);
        }
        for init in inits(&items) {
            self.check_reference(Some(index), reference(init.ty()).as_ref(), &header.arguments);
        }
        let ancestors = self.ancestors(index);
        if ancestors.contains(&index) {
            return self.report(header.range, ComponentProblem::Cycle);
        }
        for name in overrides(&items) {
            let owners = std::iter::once(index).chain(ancestors.iter().copied());
            let mut fixed = owners
                .flat_map(|owner| {
                    let relations = self.definitions[owner]
                        .items
                        .iter()
                        .filter_map(|it| ast::RelationDecl::cast(it.syntax().clone()));
                    relations.filter(move |it| {
                        owner == index
                            || !it.qualifiers().any(|word| word.syntax().text() == "overridable")
                    })
                })
                .flat_map(|relation| relation.names());
            let found = fixed.find(|declared| declared.text() == name.text());
            drop(fixed);
            if let Some(declared) = found {
                self.report(
                    header.range,
                    ComponentProblem::Override(self.reader.span(declared.range())),
                );
            }
        }
    }

    /// What a parameter stands for is checked in each instance.
    fn check_reference(
        &mut self,
        scope: Option<usize>,
        reference: Option<&Reference>,
        parameters: &[String],
    ) {
        if let Some(reference) = reference.filter(|it| !parameters.contains(&it.name)) {
            self.resolve(scope, reference, &Context::default());
        }
    }

    /// The components that the one at `index` is known to inherit from, at any remove.
    fn ancestors(&self, index: usize) -> Vec<usize> {
        let (mut found, mut pending) = (Vec::new(), vec![index]);
        while let Some(next) = pending.pop() {
            let Definition { header, bases, outer, .. } = &self.definitions[next];
            let named = bases.iter().filter(|base| !header.arguments.contains(&base.name));
            for base in named.filter_map(|base| self.find(*outer, &base.name, &mut Vec::new())) {
                if !found.contains(&base) {
                    found.push(base);
                    pending.push(base);
                }
            }
        }
        found
    }

    /// The component called `name` in `scope` or its bases, or else further out.
    fn find(
        &self,
        scope: Option<usize>,
        name: &str,
        searched: &mut Vec<(usize, String)>,
    ) -> Option<usize> {
        let own = self.by_name.get(&(scope, name.to_owned())).copied();
        let (None, Some(index)) = (own, scope) else { return own };
        let Definition { bases, outer, .. } = &self.definitions[index];
        let question = (index, name.to_owned());
        if searched.len() < DEPTH_LIMIT * 4 && !searched.contains(&question) {
            searched.push(question);
            for base in bases {
                let base = self.find(*outer, &base.name, searched);
                if let Some(found) = base.and_then(|base| self.find(Some(base), name, searched)) {
                    return Some(found);
                }
            }
        }
        self.find(*outer, name, searched)
    }

    /// The component that `reference` names, and the argument for each of its parameters.
    fn resolve(
        &mut self,
        scope: Option<usize>,
        reference: &Reference,
        context: &Context,
    ) -> Option<(usize, FxHashMap<String, String>)> {
        let name = context.bound(reference.name.clone());
        let Some(index) = self.find(scope, &name, &mut Vec::new()) else {
            let meant = suggest(&name, self.definitions.iter().map(|it| it.header.name.as_str()));
            let problem = ComponentProblem::Undefined(name, meant.map(str::to_owned));
            self.report(reference.range, problem);
            return None;
        };
        let header = &self.definitions[index].header;
        let (taken, given) = (header.arguments.len(), reference.arguments.len());
        if taken != given {
            let problem = ComponentProblem::Arity(self.reader.span(header.range), taken, given);
            self.report(reference.range, problem);
            return None;
        }
        let arguments = reference.arguments.iter().map(|name| context.bound(name.clone()));
        Some((index, header.arguments.iter().cloned().zip(arguments).collect()))
    }

    /// Adds the statements of `init`, which stands in the component `scope` under `outer`.
    fn add_instance(
        &mut self,
        instance: &mut Instance,
        init: &ast::Init,
        scope: Option<usize>,
        outer: &Context,
        depth: usize,
    ) -> Option<()> {
        let reference = reference(init.ty())?;
        let (index, arguments) = self.resolve(scope, &reference, outer)?;
        let prefix = format!("{}{}.", outer.prefix, init.name()?.text());
        let context = Context { prefix, arguments, overridden: FxHashSet::default() };
        self.add_body(instance, (index, reference.range), context, depth)
    }

    /// Adds the statements of the component at `index`, which is named at `range`, and of its bases.
    fn add_body(
        &mut self,
        instance: &mut Instance,
        (index, range): (usize, TextRange),
        context: Context,
        depth: usize,
    ) -> Option<()> {
        let Definition { ref bases, outer, ref items, .. } = self.definitions[index];
        let (bases, items, context) = (bases.clone(), Rc::clone(items), Rc::new(context));
        self.statements += items.len() + 1;
        if depth == DEPTH_LIMIT || self.statements > STATEMENT_LIMIT {
            self.report(range, ComponentProblem::TooLarge);
            return None;
        }
        for base in bases {
            let (index, arguments) = self.resolve(outer, &base, &context)?;
            let mut overridden = context.overridden.clone();
            overridden.extend(overrides(&items).map(|name| name.text()));
            let inherited = Context { prefix: context.prefix.clone(), arguments, overridden };
            self.add_body(instance, (index, base.range), inherited, depth + 1)?;
        }
        for item in items.iter() {
            match item {
                Item::Init(init) => {
                    self.add_instance(instance, init, Some(index), &context, depth + 1)?
                }
                Item::Component(_) | Item::Override(_) => {}
                _ => instance.push((item.clone(), Rc::clone(&context))),
            }
        }
        Some(())
    }

    fn report(&mut self, range: TextRange, problem: ComponentProblem) {
        self.reader.outline.hides_names = true;
        self.reader.report(range, Problem::Component(problem));
    }
}

fn reference(written: Option<ast::ComponentType>) -> Option<Reference> {
    let mut names = written?.names();
    let name = names.next()?;
    Some(Reference {
        name: name.text(),
        arguments: names.map(|it| it.text()).collect(),
        range: name.range(),
    })
}

fn inits(items: &[Item]) -> impl Iterator<Item = &ast::Init> {
    items.iter().filter_map(|item| if let Item::Init(init) = item { Some(init) } else { None })
}

fn overrides(items: &[Item]) -> impl Iterator<Item = ast::Name> {
    items.iter().filter_map(|item| if let Item::Override(it) = item { it.relation() } else { None })
}

//! Lists each crate's public items, so that no change to them goes unseen.
//!
//! It reads the source, since rustdoc's JSON needs a nightly compiler. The lint `unreachable_pub`
//! makes that enough: an item is marked `pub` only if other crates can reach it. A line names no
//! private module, so moving code changes none. What a macro declares is listed as its call.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use quote::ToTokens;
use syn::{Attribute, Fields, ImplItem, Item, TraitItem, UseTree, Visibility};

use crate::packages;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Rewrite the listings. After a release a line may be added, but none lost
    #[arg(long)]
    update: bool,
}

#[derive(Default)]
struct Listing {
    lines: BTreeSet<String>,
    types: BTreeSet<String>,
    /// Each `impl` of a trait, with the type that it is for.
    traits: Vec<(String, String)>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut changes = String::new();
    for package in packages::published()? {
        let mut listing = Listing::default();
        listing.file(&package.library, "crate")?;
        let (new, path) =
            (listing.finish(), crate::root().join(format!("xtask/api/{}.txt", package.name)));
        let old = BTreeSet::from_iter(
            fs::read_to_string(&path).unwrap_or_default().lines().map(String::from),
        );
        for (sign, from, without) in [('-', &old, &new), ('+', &new, &old)] {
            changes.extend(
                from.difference(without).map(|line| format!("{} {sign} {line}\n", package.name)),
            );
        }
        if options.update {
            fs::write(path, String::from_iter(new.iter().map(|line| format!("{line}\n"))))?;
        }
    }
    ensure!(
        options.update || changes.is_empty(),
        "the public interface has changed:\n{changes}If that is meant, run `cargo xtask api --update`."
    );
    Ok(())
}

impl Listing {
    /// `module` is the nearest public one that holds the file.
    fn file(&mut self, path: &Path, module: &str) -> Result<()> {
        let text = fs::read_to_string(path).with_context(|| path.display().to_string())?;
        let is_root = path.ends_with("lib.rs") || path.ends_with("mod.rs");
        let folder = if is_root { path.with_file_name("") } else { path.with_extension("") };
        syn::parse_file(&text)?
            .items
            .into_iter()
            .try_for_each(|item| self.item(item, &folder, module))
    }

    fn item(&mut self, item: Item, folder: &Path, module: &str) -> Result<()> {
        match item {
            Item::Mod(it) if !marks(&it.attrs).contains("cfg(test)") => {
                let name = it.ident.to_string();
                let module =
                    &if is_public(&it.vis) { format!("{module}::{name}") } else { module.into() };
                let (file, folder) = (folder.join(format!("{name}.rs")), folder.join(name));
                return match it.content {
                    Some((_, items)) => {
                        items.into_iter().try_for_each(|it| self.item(it, &folder, module))
                    }
                    None => {
                        self.file(&if file.exists() { file } else { folder.join("mod.rs") }, module)
                    }
                };
            }
            Item::Use(it) if is_public(&it.vis) => {
                self.exports(&it.tree, &format!("{module}: {}use", marks(&it.attrs)))
            }
            Item::Fn(it) if is_public(&it.vis) => self.add(module, &it.attrs, signature(it.sig)),
            Item::Const(it) if is_public(&it.vis) => {
                self.add(module, &it.attrs, format!("const {}: {}", it.ident, text(it.ty)))
            }
            Item::Static(it) if is_public(&it.vis) => {
                self.add(module, &it.attrs, format!("static {}: {}", it.ident, text(it.ty)))
            }
            Item::Type(it) if is_public(&it.vis) => self.add(
                module,
                &it.attrs,
                format!("type {}{} = {}", it.ident, text(it.generics), text(it.ty)),
            ),
            Item::Struct(it) if is_public(&it.vis) => {
                let is_open = it.fields.iter().all(|field| is_public(&field.vis));
                let rest = if is_open { "" } else { " { .. }" };
                let name =
                    self.declare(module, "struct", &it.ident, &it.attrs, text(it.generics) + rest);
                self.fields(&name, &it.fields, false);
            }
            Item::Enum(it) if is_public(&it.vis) => {
                let name = self.declare(module, "enum", &it.ident, &it.attrs, text(it.generics));
                for variant in it.variants {
                    self.add(&name, &variant.attrs, variant.ident.to_string());
                    self.fields(&format!("{name}::{}", variant.ident), &variant.fields, true);
                }
            }
            Item::Trait(it) if is_public(&it.vis) => {
                let bounds = if it.supertraits.is_empty() {
                    String::new()
                } else {
                    format!(": {}", text(it.supertraits))
                };
                let name = self.declare(
                    module,
                    "trait",
                    &it.ident,
                    &it.attrs,
                    text(it.generics) + &bounds,
                );
                for item in it.items {
                    match item {
                        TraitItem::Fn(it) => self.add(
                            &name,
                            &it.attrs,
                            signature(it.sig) + it.default.map_or("", |_| " { .. }"),
                        ),
                        other => self.add(&name, &[], text(other)),
                    }
                }
            }
            Item::Impl(it) => {
                let ty = text(&it.self_ty);
                let name = ty
                    .split('<')
                    .next()
                    .unwrap_or_default()
                    .rsplit(['&', ' ', ':'])
                    .next()
                    .unwrap_or_default();
                self.traits
                    .extend(it.trait_.map(|(_, path, _)| {
                        (name.into(), format!("impl {} for {ty}", text(path)))
                    }));
                for item in it.items {
                    match item {
                        ImplItem::Fn(it) if is_public(&it.vis) => {
                            self.add(name, &it.attrs, signature(it.sig))
                        }
                        ImplItem::Const(it) if is_public(&it.vis) => self.add(
                            name,
                            &it.attrs,
                            format!("const {}: {}", it.ident, text(it.ty)),
                        ),
                        _ => {}
                    }
                }
            }
            Item::Macro(it) if it.ident.is_none() && !it.mac.path.is_ident("thread_local") => {
                let call = format!("{}!", text(&it.mac.path));
                self.lines.extend(entries(it.mac.tokens).map(|entry| format!("{call} {entry}")));
            }
            _ => {}
        }
        Ok(())
    }

    fn declare(
        &mut self,
        module: &str,
        kind: &str,
        name: &syn::Ident,
        attributes: &[Attribute],
        rest: String,
    ) -> String {
        self.add(module, attributes, format!("{kind} {name}{rest}"));
        self.types.insert(name.to_string());
        name.to_string()
    }

    fn fields(&mut self, owner: &str, fields: &Fields, are_public: bool) {
        for (index, field) in
            fields.iter().enumerate().filter(|it| are_public || is_public(&it.1.vis))
        {
            let name = field.ident.as_ref().map_or(index.to_string(), ToString::to_string);
            self.add(owner, &field.attrs, format!("{name}: {}", text(&field.ty)));
        }
    }

    fn exports(&mut self, tree: &UseTree, prefix: &str) {
        match tree {
            UseTree::Path(path) => self.exports(&path.tree, prefix),
            UseTree::Group(group) => group.items.iter().for_each(|tree| self.exports(tree, prefix)),
            UseTree::Rename(it) => _ = self.lines.insert(format!("{prefix} {}", it.rename)),
            leaf => _ = self.lines.insert(format!("{prefix} {}", text(leaf))),
        }
    }

    fn add(&mut self, owner: &str, attributes: &[Attribute], item: String) {
        self.lines.insert(format!("{owner}: {}{item}", marks(attributes)));
    }

    fn finish(mut self) -> BTreeSet<String> {
        let public = self.traits.into_iter().filter(|(ty, _)| self.types.contains(ty));
        self.lines.extend(public.map(|(ty, line)| format!("{ty}: {line}")));
        self.lines
    }
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

/// The attributes that other crates can depend on.
fn marks(attributes: &[Attribute]) -> String {
    let matters = |it: &&Attribute| {
        ["cfg", "derive", "non_exhaustive"].iter().any(|name| it.path().is_ident(name))
    };
    attributes.iter().filter(matters).map(|it| text(it) + " ").collect()
}

/// Without the names of its parameters.
fn signature(mut signature: syn::Signature) -> String {
    for input in &mut signature.inputs {
        match input {
            syn::FnArg::Typed(typed) => *typed.pat = syn::parse_quote!(_),
            syn::FnArg::Receiver(own) if own.reference.is_none() => own.mutability = None,
            syn::FnArg::Receiver(_) => {}
        }
    }
    signature.inputs.pop_punct();
    text(signature).replace("_: ", "")
}

/// A macro's arguments without their attributes, cut after each separator or block.
fn entries(tokens: impl IntoIterator<Item: ToTokens>) -> impl Iterator<Item = String> {
    let (mut tokens, mut entries) = (tokens.into_iter().map(text), vec![Vec::new()]);
    while let Some(token) = tokens.next() {
        if token == "#" {
            tokens.next();
        } else if token == "," || token == ";" {
            entries.push(Vec::new());
        } else {
            let is_block = token.starts_with('{');
            entries.last_mut().expect("it starts with one").push(token);
            entries.extend(is_block.then(Vec::new));
        }
    }
    entries.into_iter().filter(|it| !it.is_empty()).map(|it| it.join(" "))
}

/// Tokens, spaced about as people write them.
fn text(tokens: impl ToTokens) -> String {
    let mut text = tokens.to_token_stream().to_string();
    for tight in [" :: ", " < ", " <", "& ", " (", " >", " ,", " :", "# ", " ;"] {
        text = text.replace(tight, tight.trim());
    }
    text.replace("->(", "-> (").replace(",(", ", (").replace(":(", ": (")
}

#[test]
fn the_listings_are_up_to_date() {
    run(&Options { update: false }).unwrap();
}

#[test]
fn only_what_other_crates_see_is_listed() {
    let source = "pub use inner::{Seen, hidden as shown};
        mod inner {
            /// Words.
            #[derive(Clone)] pub struct Seen { pub a: Vec<u8>, b: u8 }
            struct Unseen;
            impl Seen { pub fn get(&self, at: usize) -> u8 { 0 } pub(crate) fn put() {} }
            impl Drop for Seen {}
            impl Drop for Unseen {}
            ids! { /** Words. */ A; B; }
        }
        pub mod outer { #[non_exhaustive] pub enum Kind { One(u8) } }
        #[cfg(test)] mod tests { pub fn helper() {} }";
    let mut listing = Listing::default();
    syn::parse_file(source)
        .unwrap()
        .items
        .into_iter()
        .for_each(|it| listing.item(it, "".as_ref(), "crate").unwrap());
    let expected = [
        "Kind: One",
        "Kind::One: 0: u8",
        "Seen: a: Vec<u8>",
        "Seen: fn get(&self, usize) -> u8",
        "Seen: impl Drop for Seen",
        "crate: #[derive(Clone)] struct Seen { .. }",
        "crate: use Seen",
        "crate: use shown",
        "crate::outer: #[non_exhaustive] enum Kind",
        "ids! A",
        "ids! B",
    ];
    assert_eq!(Vec::from_iter(listing.finish()), expected);
}

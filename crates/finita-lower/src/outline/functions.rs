//! Reads `.function` and set types, and states a function's equations as atoms of its table.

use finita_ir::Comparator;
use finita_syntax::ast::{self, Item, Node};

use super::Reader;
use crate::surface::{
    Atom, Definition, Field, Form, Literal, Name, Operator, Signature, Term, TypeDecl,
};

/// The function that `item` declares, and whether it is set-valued. One whose declaration is broken
/// counts too, so that its uses bring no further errors.
pub(super) fn declared(item: &Item) -> Option<(String, bool)> {
    let Item::FunctionDecl(function) = item else { return None };
    let is_set_valued = function.result().is_some_and(|ty| member(&ty.text()).is_some());
    Some((function.name()?.text(), is_set_valued))
}

impl Reader {
    /// Declares the function's table.
    pub(super) fn function(&mut self, function: &ast::FunctionDecl) -> Option<()> {
        let name = self.relation_name(&function.name()?);
        let mut fields = self.fields(function.fields())?;
        let mut ty = self.type_name(&function.result()?);
        let is_set_valued = member(&ty.text).is_some();
        ty.text = member(&ty.text).unwrap_or(&ty.text).to_owned();
        let mut text = "value".to_owned();
        while fields.iter().any(|field| field.name.text == text) {
            text.push('_');
        }
        fields.push(Field { name: Name { text, site: ty.site }, ty });
        let rank = self.bodiless_clause(&name.text, function.range());
        self.outline.functions.push((name.text.clone(), is_set_valued, rank));
        self.declarations.functions.insert(name.text.clone());
        self.declarations.relations.push(Signature { name, fields });
        Some(())
    }

    /// The name of a type in a declaration. The first `{T}` declares that type.
    pub(super) fn type_name(&mut self, written: &ast::Name) -> Name {
        self.use_type(written);
        let name = self.name_at(self.type_text(written.text()), written);
        let mut set = name.clone();
        while let Some(text) = member(&set.text)
            && self.set_types.insert(set.text.clone())
        {
            let inner = Name { text: text.to_owned(), site: name.site };
            let (name, definition) = (set, Definition::Set(inner.clone()));
            self.declarations.types.push(TypeDecl { name, definition });
            set = inner;
        }
        name
    }
}

/// The `T` of `{T}`.
pub(super) fn member(ty: &str) -> Option<&str> {
    ty.strip_prefix('{')?.strip_suffix('}')
}

/// `y in s(x)` as `s(x, y)` and, unless it is `negated`, `f(x) = y` as `f(x, y)`. The negation of
/// that equation also needs `f(x)` to be defined, so it is not that of the atom.
pub(super) fn as_atom(literal: Literal, negated: bool) -> Literal {
    let is_lookup = |term: &Term| matches!(term.form, Form::Apply(Operator::Lookup(_), _));
    let [call, value] = match literal {
        Literal::Member(sides) if matches!(sides[1].form, Form::Apply(Operator::Collect(_), _)) => {
            let [member, set] = *sides;
            [set, member]
        }
        Literal::Compare(Comparator::Equal, mut sides)
            if !negated && sides.iter().any(is_lookup) =>
        {
            if !is_lookup(&sides[0]) {
                sides.reverse();
            }
            *sides
        }
        other => return other,
    };
    Literal::Atom(row(call, value))
}

/// The atom that a head derives, unless it defines no function. `s(x) = t` adds each member of `t`.
pub(super) fn as_head(literal: Literal) -> Option<Atom> {
    match literal {
        Literal::Atom(atom) => Some(atom),
        Literal::Member(_) => match as_atom(literal, false) {
            Literal::Atom(atom) => Some(atom),
            _ => None,
        },
        Literal::Compare(Comparator::Equal, sides) if sides[0].function().is_some() => {
            let [call, mut value] = *sides;
            if matches!(call.form, Form::Apply(Operator::Collect(_), _)) {
                value =
                    Term { site: value.site, form: Form::Apply(Operator::Members, vec![value]) };
            }
            Some(row(call, value))
        }
        _ => None,
    }
}

fn row(call: Term, value: Term) -> Atom {
    let Form::Apply(Operator::Lookup(name) | Operator::Collect(name), mut arguments) = call.form
    else {
        unreachable!("only a data function has a table")
    };
    arguments.push(value);
    Atom { relation: *name, arguments }
}

//! Reads `.decl` and `.type`.

use finita_ir::{Delimited, Sink};
use finita_syntax::ast::{self, Node};
use rustc_hash::FxHashSet;

use super::{Direction, Reader};
use crate::surface::{Definition, Field, Name, Signature, TypeDecl};
use crate::{Feature, Problem};

impl Reader {
    pub(super) fn relation(&mut self, relation: &ast::RelationDecl) -> Option<()> {
        if let Some(delta) = relation.debug_delta() {
            self.hide_names(delta.range(), Feature::Word("debug_delta".into()));
        }
        if let Some(choice) = relation.choice_domain() {
            self.refuse(choice.range(), Feature::Word("choice-domain".into()));
        }
        let fields = self.fields(relation.fields())?;
        for name in relation.names() {
            let signature = Signature { name: self.declared_name(&name), fields: fields.clone() };
            self.outline.declarations.relations.push(signature);
        }
        let mut seen = FxHashSet::default();
        for word in relation.qualifiers().filter_map(|qualifier| qualifier.token()) {
            if !seen.insert(word.text().to_owned()) {
                self.report(word.text_range(), Problem::Repeated(word.text().into()));
                return None;
            }
        }
        relation.qualifiers().try_for_each(|qualifier| self.qualifier(relation, &qualifier))
    }

    fn qualifier(
        &mut self,
        relation: &ast::RelationDecl,
        qualifier: &ast::Qualifier,
    ) -> Option<()> {
        let (token, range) = (qualifier.token()?, qualifier.range());
        let word = token.text();
        if word == "eqrel" {
            self.refuse(range, Feature::Word(word.into()));
        } else if word == "inline" {
            self.outline.inline.extend(relation.names().map(|name| name.text()));
        }
        // The others choose a data structure or an optimisation, which cannot change an answer.
        if !matches!(word, "input" | "output" | "printsize") {
            return Some(());
        }
        for name in relation.names().map(|name| name.text()) {
            self.report(range, Problem::LegacyForm(format!(".{word} {name}")));
            match word {
                "input" => self.transfer(name, range, Direction::In(Delimited::default())),
                "output" => self.output(name, range, Sink::Rows(Delimited::default())),
                _ => self.output(name, range, Sink::Size),
            }
        }
        Some(())
    }

    pub(super) fn type_definition(&mut self, ty: &ast::TypeDecl) -> Option<()> {
        let name = self.declared_name(&ty.name()?);
        let definition = match ty.definition() {
            Some(ast::Definition::SubtypeDef(subtype)) => {
                Definition::Subtype(self.type_name(&subtype.base()?))
            }
            Some(ast::Definition::UnionDef(union)) => {
                Definition::Union(union.members().map(|each| self.type_name(&each)).collect())
            }
            Some(ast::Definition::RecordDef(record)) => {
                Definition::Record(self.fields(record.fields())?)
            }
            Some(ast::Definition::AlgebraicDef(algebraic)) => {
                let branches = algebraic.branches().map(|branch| {
                    let name = self.declared_name(&branch.name()?);
                    Some(Signature { name, fields: self.fields(branch.fields())? })
                });
                Definition::Algebraic(branches.collect::<Option<_>>()?)
            }
            Some(other) => finita_ir::unknown_variant(&other),
            None => {
                let base = if ty.token()?.text() == ".number_type" { "number" } else { "symbol" };
                let instead = format!(".type {} <: {base}", name.text);
                self.report(ty.range(), Problem::LegacyForm(instead));
                Definition::Subtype(Name { text: base.into(), site: name.site })
            }
        };
        self.outline.declarations.types.push(TypeDecl { name, definition });
        Some(())
    }

    pub(super) fn fields(
        &mut self,
        fields: impl Iterator<Item = ast::Field>,
    ) -> Option<Vec<Field>> {
        let fields = fields.map(|field| {
            if field.is_lattice() {
                self.refuse(field.range(), Feature::Lattices);
            }
            let name = self.declared_name(&field.name()?);
            Some(Field { name, ty: self.type_name(&field.ty()?) })
        });
        fields.collect()
    }

    pub(super) fn declared_name(&mut self, name: &ast::Name) -> Name {
        super::name(&mut self.outline.map.declarations, self.file, name)
    }
}

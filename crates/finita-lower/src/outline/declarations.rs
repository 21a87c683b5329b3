//! Reads `.decl` and `.type`.

use finita_ir::{Delimited, Sink};
use finita_syntax::ast::{self, Node};
use rustc_hash::FxHashSet;

use super::{Direction, Reader};
use crate::surface::{Definition, Field, Name, Signature, TypeDecl};
use crate::{Misuse, Problem};

impl Reader {
    pub(super) fn relation(&mut self, relation: &ast::RelationDecl) -> Option<()> {
        let fields = self.fields(relation.fields())?;
        for name in relation.names() {
            let signature = Signature { name: self.relation_name(&name), fields: fields.clone() };
            self.qualities(relation, &signature);
            if let Some(delta) = relation.debug_delta() {
                let source = self.relation_name(&delta.relation()?);
                self.deltas.push((signature.name, source, relation.range()));
            } else {
                self.declarations.relations.push(signature);
            }
        }
        let is_structure = |it: &ast::Qualifier| {
            ["btree", "brie", "eqrel"].iter().any(|word| it.syntax().text() == *word)
        };
        let mut seen = FxHashSet::default();
        for word in relation.qualifiers().filter_map(|qualifier| qualifier.token()) {
            if !seen.insert(word.text().to_owned()) {
                self.report(word.text_range(), Problem::Repeated(word.text().into()));
                return None;
            }
        }
        if let Some(second) = relation.qualifiers().filter(is_structure).nth(1) {
            return self.misuse(second.range(), Misuse::TwoStructures);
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
        if !matches!(word, "input" | "output" | "printsize") {
            return Some(());
        }
        for name in relation.names().map(|name| name.text()) {
            self.deprecate(range, format!(".{word} {name}"));
            let name = self.relation_text(name);
            match word {
                "input" => self.transfer(name, range, Direction::In(Delimited::default())),
                "output" => self.output(name, range, Sink::Rows(Delimited::default())),
                _ => self.output(name, range, Sink::Size),
            }
        }
        Some(())
    }

    pub(super) fn type_definition(&mut self, ty: &ast::TypeDecl) -> Option<()> {
        let name = self.type_name(&ty.name()?);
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
                    let name = self.type_name(&branch.name()?);
                    Some(Signature { name, fields: self.fields(branch.fields())? })
                });
                Definition::Algebraic(branches.collect::<Option<_>>()?)
            }
            Some(other) => finita_ir::unknown_variant(&other),
            None => {
                let base = if ty.token()?.text() == ".number_type" { "number" } else { "symbol" };
                self.deprecate(ty.range(), format!(".type {} <: {base}", ty.name()?.text()));
                Definition::Subtype(Name { text: base.into(), site: name.site })
            }
        };
        self.declarations.types.push(TypeDecl { name, definition });
        Some(())
    }

    pub(super) fn fields(
        &mut self,
        fields: impl Iterator<Item = ast::Field>,
    ) -> Option<Vec<Field>> {
        let fields = fields.map(|field| {
            if field.is_lattice()
                && field.syntax().parent().and_then(ast::RelationDecl::cast).is_none()
            {
                self.misuse(field.range(), Misuse::LatticeColumn);
            }
            let name = self.declared_name(&field.name()?);
            Some(Field { name, ty: self.type_name(&field.ty()?) })
        });
        fields.collect()
    }
}

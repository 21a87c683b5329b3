//! Reads `.theory` and `.unknown`.

use finita_ir::{Extreme, Junction, Quantifier, Role, unknown_variant};
use finita_syntax::SyntaxKind;
use finita_syntax::ast::{self, Node};

use super::clauses::ClauseReader;
use super::functions::as_atom;
use super::{Reader, Word};
use crate::surface::{Atom, Clause, Formula, Literal, Signature, Sketch, TheoryRole};
use crate::{FormulaProblem, Problem};

/// The header of a theory, whose names are not resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) extreme: Extreme,
    pub(crate) relations: Vec<Word>,
    pub(crate) varying: Vec<Word>,
    /// The rank of its origin.
    pub(crate) rank: u32,
}

impl Reader {
    /// The header declares the relations, and each formula is a clause of its own.
    pub(super) fn theory(&mut self, theory: &ast::Theory) -> Option<()> {
        if theory.syntax().children().any(|child| child.kind() == SyntaxKind::Error) {
            return None;
        }
        let (mut relations, mut header) = (Vec::new(), theory.token()?.text_range());
        for defined in theory.relations() {
            let written = defined.name()?;
            let (name, fields) = (self.relation_name(&written), self.fields(defined.fields())?);
            self.fill(&name.text);
            relations.push(self.word(name.text.clone(), &written));
            self.declarations.relations.push(Signature { name, fields });
            header = header.cover(defined.range());
        }
        let defines: Vec<_> = relations.iter().map(|word| word.text.clone()).collect();
        let varying = theory.varying().into_iter().flat_map(|list| list.relations());
        let varying =
            varying.map(|name| self.word(self.relation_text(name.text()), &name)).collect();
        let extreme = if theory.is_minimal() { Extreme::Least } else { Extreme::Greatest };
        let rank = self.bodiless_clause(defines.first()?, header);
        self.outline.theories.push(Header { extreme, relations, varying, rank });
        let read = theory.axioms().map(|axiom| self.axiom(&axiom, &defines));
        read.fold(Some(()), Option::and)
    }

    fn axiom(&mut self, axiom: &ast::Axiom, defines: &[String]) -> Option<()> {
        let formula = axiom.formula().filter(|_| !axiom.is_broken())?;
        let (mut reader, mut leaves) = (ClauseReader::new(self, axiom.range()), Vec::new());
        let sketch = reader.sketch(&formula, &mut leaves)?;
        let rank = reader.outer.rank(&defines[0]);
        let theory = TheoryRole::Axiom { defines: defines.to_vec(), rank, sketch };
        reader.finish(clause(Some(Formula::And(leaves)), theory));
        Some(())
    }

    pub(super) fn unknown_rows(&mut self, unknown: &ast::Unknown) -> Option<()> {
        let mut reader = ClauseReader::new(self, unknown.range());
        let atom = reader.atom(&unknown.head()?)?;
        let body = unknown.body().map(|body| reader.disjunction(&body));
        let mut clause =
            clause(body.map_or(Some(None), |body| body.map(Some))?, TheoryRole::Unknown);
        clause.heads.push(reader.head(atom, Role::Derives));
        reader.finish(clause);
        Some(())
    }
}

fn clause(body: Option<Formula>, theory: TheoryRole) -> Clause {
    let (heads, theory) = (Vec::new(), Some(Box::new(theory)));
    Clause { heads, body, plan: Vec::new(), is_query: false, dependency: None, theory }
}

impl ClauseReader<'_> {
    /// The connectives and quantifiers of `formula`. Its literals are added to `leaves`.
    fn sketch(&mut self, formula: &ast::Formula, leaves: &mut Vec<Formula>) -> Option<Sketch> {
        let literal = match formula {
            ast::Formula::Group(group) => return self.sketch(&group.inner()?, leaves),
            ast::Formula::Not(not) => {
                return Some(Sketch::Not(Box::new(self.sketch(&not.operand()?, leaves)?)));
            }
            ast::Formula::Connective(connective) => {
                let parts = connective.operands().map(|each| self.sketch(&each, leaves));
                let parts: Vec<_> = parts.collect::<Option<_>>()?;
                return Some(match connective.token()?.kind() {
                    SyntaxKind::Ampersand => Sketch::Junction(Junction::And, parts),
                    SyntaxKind::Pipe => Sketch::Junction(Junction::Or, parts),
                    SyntaxKind::Arrow => Sketch::Implies(parts.try_into().ok()?),
                    _ => Sketch::Iff(parts.try_into().ok()?),
                });
            }
            ast::Formula::Quantified(quantified) => return self.quantified(quantified, leaves),
            ast::Formula::Fixpoint(fixpoint) => {
                self.outer.report(fixpoint.range(), Problem::Formula(FormulaProblem::Fixpoint));
                return None;
            }
            ast::Formula::Proposition(proposition) => {
                let relation = self.name(&proposition.relation()?, Reader::relation_text);
                Literal::Atom(Atom { relation, arguments: Vec::new() })
            }
            ast::Formula::Leaf(leaf) => self.literal(&leaf.literal()?)?,
            other => unknown_variant(other),
        };
        leaves.push(Formula::Literal(as_atom(literal, false)));
        Some(Sketch::Leaf)
    }

    fn quantified(
        &mut self,
        written: &ast::Quantified,
        leaves: &mut Vec<Formula>,
    ) -> Option<Sketch> {
        let names = written.names().map(|name| self.name(&name, |_, own| own)).collect();
        let quantifier =
            if written.is_universal() { Quantifier::Forall } else { Quantifier::Exists };
        Some(Sketch::Quantified(
            quantifier,
            names,
            Box::new(self.sketch(&written.body()?, leaves)?),
        ))
    }
}

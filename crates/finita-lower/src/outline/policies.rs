//! Reads what changes the rows that a relation keeps: `eqrel`, `choice-domain`, subsumption,
//! lattices, `.limitsize` and `debug_delta`. It also reads `.functor`, on which lattices rest.

use finita_ir::{Function, Role};
use finita_syntax::TextRange;
use finita_syntax::ast::{self, Node};

use super::Reader;
use super::clauses::{ClauseReader, counter};
use crate::surface::{
    Atom, Clause, Constant, Field, Form, Formula, Functor, Lattice, Literal, Name, Operator,
    Quality, Signature, Term,
};
use crate::{Misuse, Problem, Site};

impl Reader {
    /// Reads what the declaration `written` says of one of its relations, besides the columns.
    pub(super) fn qualities(&mut self, written: &ast::RelationDecl, relation: &Signature) {
        let name = &relation.name;
        let word = |word: &str| written.qualifiers().find(|it| it.syntax().text() == word);
        let pragmas = &self.outline.pragmas;
        let is_listed = |key| pragmas.lists(key, &name.text);
        let is_stored = is_listed("magic-transform-exclude")
            || is_listed("inline-exclude")
            || word("no_inline").is_some();
        let mut qualities =
            Vec::from_iter(word("inline").filter(|_| !is_stored).map(|_| Quality::Inline));
        if word("no_magic").is_some() {
            qualities.push(Quality::Magic(false));
        } else if word("magic").is_some() {
            qualities.push(Quality::Magic(true));
        }
        for key in written.choice_domain().iter().flat_map(ast::ChoiceDomain::keys) {
            qualities
                .push(Quality::Choice(key.columns().map(|it| self.declared_name(&it)).collect()));
        }
        let keys = written.fields().take_while(|field| !field.is_lattice()).count();
        if let Some(late) = written.fields().skip(keys).find(|field| !field.is_lattice()) {
            self.misuse(late.range(), Misuse::LatticeColumn);
        } else if keys < relation.fields.len() {
            let types = relation.fields[keys..].iter().map(|field| field.ty.clone());
            qualities.push(Quality::Lattices(types.collect()));
        }
        match (word("eqrel"), &relation.fields[..]) {
            (None, _) => {}
            (Some(_), [one, other]) if one.ty.text == other.ty.text => {
                qualities.push(Quality::Equivalence);
                self.close_equivalence(&name.text, written.range());
            }
            (Some(eqrel), _) => _ = self.misuse(eqrel.range(), Misuse::Equivalence),
        }
        let qualities = qualities.into_iter().map(|quality| (name.clone(), quality));
        self.declarations.qualities.extend(qualities);
    }

    /// Symmetry and transitivity, from which it follows that each member is paired with itself.
    fn close_equivalence(&mut self, relation: &str, range: TextRange) {
        let pair = |one, other| atom(relation, [variable(one), variable(other)]);
        self.add_rule(range, Role::Closes, pair("y", "x"), [pair("x", "y")].map(Literal::Atom));
        let path = [pair("x", "y"), pair("y", "z")].map(Literal::Atom);
        self.add_rule(range, Role::Closes, pair("x", "z"), path);
    }

    /// `lesser <= greater :- body.` is kept as `lesser :- lesser, greater, body.`
    pub(super) fn subsumption(&mut self, written: &ast::Subsumption) -> Option<()> {
        let (lesser, greater) = (written.lesser()?, written.greater()?);
        if self.is_overridden(&lesser) {
            return Some(());
        }
        let mut reader = ClauseReader::new(self, written.range());
        let mut atoms = [reader.atom(&lesser)?, reader.atom(&lesser)?, reader.atom(&greater)?];
        if atoms[0].relation.text != atoms[2].relation.text || atoms[0].arguments.is_empty() {
            return self.misuse(written.range(), Misuse::Subsumption);
        }
        for (atom, side) in atoms.iter_mut().zip(["lesser", "lesser", "greater"]) {
            name_wildcards(&mut atom.arguments, side, &mut 0);
        }
        let [head, rows @ ..] = atoms;
        let mut parts = Vec::from(rows.map(|row| Formula::Literal(Literal::Atom(row))));
        parts.push(reader.disjunction(&written.body()?)?);
        let plan = reader.plan(written.plan())?;
        let heads = vec![reader.head(head, Role::Subsumes)];
        reader.finish(Clause {
            heads,
            body: Some(Formula::And(parts)),
            plan,
            is_query: false,
            dependency: None,
            theory: None,
        });
        let name = self.relation_name(&lesser.relation()?);
        self.declarations.qualities.push((name, Quality::Subsumed));
        Some(())
    }

    /// Whether a derived component has replaced the clauses that have this `head`.
    pub(super) fn is_overridden(&self, head: &ast::Atom) -> bool {
        let overridden = &self.context.overridden;
        let first = || head.relation().and_then(|name| name.token());
        !overridden.is_empty() && first().is_some_and(|first| overridden.contains(first.text()))
    }

    pub(super) fn size_limit(&mut self, directive: &ast::Directive) -> Option<()> {
        let given = directive.parameters().find(|it| it.key().is_some_and(|key| key.text() == "n"));
        let Some(limit) = given.and_then(|it| it.value()?.parse().ok()) else {
            return self.misuse(directive.range(), Misuse::SizeLimit);
        };
        for name in directive.relations() {
            let name = self.relation_name(&name);
            self.declarations.qualities.push((name, Quality::SizeLimit(limit)));
        }
        Some(())
    }

    pub(super) fn functor(&mut self, written: &ast::FunctorDecl) -> Option<()> {
        let name = self.declared_name(&written.name()?);
        let mut fields: Vec<Field> = Vec::new();
        for (name, ty) in written.slots() {
            // The names only document the parameters, and may be missing or repeat.
            let mut text =
                name.map_or_else(|| format!("x{}", fields.len() + 1), |name| name.text());
            while fields.iter().any(|field| field.name.text == text) {
                text.push('_');
            }
            fields.push(Field { name: self.name_at(text, &ty), ty: self.type_name(&ty) });
        }
        let (result, is_stateful) = (fields.pop()?.ty, written.is_stateful());
        let functor = Functor { signature: Signature { name, fields }, result, is_stateful };
        self.declarations.functors.push(functor);
        Some(())
    }

    pub(super) fn lattice(&mut self, written: &ast::LatticeDecl) -> Option<()> {
        let ty = self.type_name(&written.name()?);
        let (mut join, mut meet, mut bottom) = (None, None, None);
        for operator in written.operators() {
            match (operator.name()?.text().as_str(), operator.value()?) {
                ("Lub", ast::Term::UserCall(call)) => {
                    join = Some(self.declared_name(&call.functor()?))
                }
                ("Glb", ast::Term::UserCall(call)) => {
                    meet = Some(self.declared_name(&call.functor()?))
                }
                ("Bottom", value) => bottom = Some(value),
                ("Top", _) => {}
                _ => return self.misuse(operator.range(), Misuse::LatticeOperator),
            }
        }
        let Some(join) = join else { return self.misuse(written.range(), Misuse::LatticeOperator) };
        let meet = match meet.zip(bottom) {
            Some((meet, bottom)) => Some((meet, self.declare_bottom(&ty, bottom)?)),
            None => None,
        };
        self.declarations.lattices.push(Lattice { ty, join, meet });
        Some(())
    }

    /// Declares a relation whose one row is `bottom`, and gives its name.
    fn declare_bottom(&mut self, ty: &Name, bottom: ast::Term) -> Option<String> {
        let name = Name { text: format!("{} bottom", ty.text), site: ty.site };
        let mut reader = ClauseReader::new(self, bottom.range());
        let fact = atom(&name.text, reader.terms([bottom])?);
        let heads = vec![reader.head(fact, Role::Derives)];
        reader.finish(Clause {
            heads,
            body: None,
            plan: Vec::new(),
            is_query: false,
            dependency: None,
            theory: None,
        });
        let fields =
            vec![Field { name: Name { text: "value".into(), site: ty.site }, ty: ty.clone() }];
        self.declarations.relations.push(Signature { name: name.clone(), fields });
        Some(name.text)
    }

    /// `.decl d = debug_delta(r)` gives `d` the columns of `r`, and one for the round that derived
    /// the row. That is the round before the one in which a rule of their stratum first reads it.
    pub(super) fn declare_deltas(&mut self) {
        for (name, source, range) in std::mem::take(&mut self.deltas) {
            let relations = &mut self.declarations.relations;
            let recorded = relations.iter().find(|it| it.name.text == source.text);
            let mut fields = recorded.map(|it| it.fields.clone()).unwrap_or_default();
            let names: Vec<_> = (0..fields.len()).map(|column| format!("x{column}")).collect();
            let mut text = "iteration".to_owned();
            while fields.iter().any(|field| field.name.text == text) {
                text.push('_');
            }
            let here = |text| Name { text, site: name.site };
            fields.push(Field { name: here(text), ty: here("unsigned".into()) });
            relations.push(Signature { name: name.clone(), fields });
            self.declarations.has_counter = true;

            let row = || names.iter().map(|name| variable(name));
            let one = term(Form::Constant(Constant::Unsigned("1".into())));
            let round = term(counter(Function::Round, Site::WHOLE));
            let earlier = term(Form::Apply(Operator::Call(Function::Subtract), vec![round, one]));
            let read = Literal::Atom(atom(&source.text, row()));
            self.add_rule(range, Role::Derives, atom(&name.text, row().chain([earlier])), [read]);
            let tie = Literal::Atom(atom(&name.text, row().chain([term(Form::Wildcard)])));
            self.add_rule(
                range,
                Role::Derives,
                atom(&source.text, row()),
                [tie, Literal::Truth(false)],
            );
        }
    }

    /// Adds a rule that the statement at `range` implies.
    fn add_rule(
        &mut self,
        range: TextRange,
        role: Role,
        head: Atom,
        body: impl IntoIterator<Item = Literal>,
    ) {
        let mut reader = ClauseReader::new(self, range);
        let heads = vec![reader.head(head, role)];
        let body = Some(Formula::And(body.into_iter().map(Formula::Literal).collect()));
        reader.finish(Clause {
            heads,
            body,
            plan: Vec::new(),
            is_query: false,
            dependency: None,
            theory: None,
        });
    }

    pub(super) fn misuse(&mut self, range: TextRange, misuse: Misuse) -> Option<()> {
        self.report(range, Problem::Misuse(misuse));
        None
    }
}

/// Two rows are compared whole, so each `_` in them becomes a variable.
fn name_wildcards(terms: &mut [Term], side: &str, count: &mut usize) {
    for term in terms {
        match &mut term.form {
            Form::Wildcard => {
                *count += 1;
                term.form = Form::Variable(format!("_{side}?{count}"));
            }
            Form::Apply(Operator::Record | Operator::Branch(_), fields) => {
                name_wildcards(fields, side, count)
            }
            _ => {}
        }
    }
}

fn atom(relation: &str, arguments: impl IntoIterator<Item = Term>) -> Atom {
    let relation = Name { text: relation.to_owned(), site: Site::WHOLE };
    Atom { relation, arguments: arguments.into_iter().collect() }
}

fn variable(name: &str) -> Term {
    term(Form::Variable(name.to_owned()))
}

fn term(form: Form) -> Term {
    Term { form, site: Site::WHOLE }
}

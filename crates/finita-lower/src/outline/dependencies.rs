//! Reads `.view`, `.tgd`, `.egd` and `.fd`.

use finita_ir::DependencyKind;
use finita_syntax::ast::{self, Node};
use finita_syntax::{SyntaxKind, TextRange};
use rustc_hash::FxHashMap;

use super::Reader;
use super::clauses::ClauseReader;
use crate::Problem;
use crate::surface::{Clause, Dependency, Descend, Formula, Literal};

impl Reader {
    /// Only the forward half of a view's definition is used: each row of the source has a match.
    pub(super) fn view(&mut self, view: &ast::View) -> Option<()> {
        let source = view.source()?;
        let name = source.relation()?;
        let text = self.relation_text(name.text());
        if let Some(&first) = self.outline.views.get(&text) {
            self.report(name.range(), Problem::SecondView(text, first));
            return None;
        }
        let index = self.outline.clauses.len();
        let mut reader = ClauseReader::new(self, view.range());
        let premise = Formula::Literal(Literal::Atom(reader.atom(&source)?));
        implication(reader, DependencyKind::View, premise, &view.body()?)?;
        self.outline.views.insert(text, index);
        Some(())
    }

    pub(super) fn dependency(&mut self, dependency: &ast::Dependency) -> Option<()> {
        let is_tgd = dependency.token()?.text() == ".tgd";
        let kind = if is_tgd { DependencyKind::Tuple } else { DependencyKind::Equality };
        let mut reader = ClauseReader::new(self, dependency.range());
        let premise = reader.disjunction(&dependency.premise()?)?;
        implication(reader, kind, premise, &dependency.conclusion()?)
    }

    pub(super) fn functional_dependency(&mut self, fd: &ast::FunctionalDependency) -> Option<()> {
        let constraint = self.constraint(fd.relation()?, [fd.left()?, fd.right()?])?;
        let rank = self.bodiless_clause(&constraint.relation.text, fd.range());
        self.outline.keys.push((constraint, rank));
        Some(())
    }

    /// Gives a directive about `relation` an origin, and so a place. The result is its rank.
    pub(super) fn bodiless_clause(&mut self, relation: &str, range: TextRange) -> u32 {
        let rank = self.rank(relation);
        let origin = (relation.to_owned(), rank);
        let dependency =
            Dependency { kind: DependencyKind::Equality, origin, concluded: 0, message: None };
        ClauseReader::new(self, range).finish(clause(None, dependency));
        rank
    }
}

fn implication(
    mut reader: ClauseReader,
    kind: DependencyKind,
    premise: Formula,
    conclusion: &ast::Disjunction,
) -> Option<()> {
    if let Some(range) = misfit(kind, conclusion, &reader.outer.functions) {
        reader.outer.report(range, Problem::Conclusion(kind));
        return None;
    }
    let literals = conclusion.alternatives().flat_map(|only| only.literals());
    let mut parts: Vec<_> = literals.map(|each| reader.formula(&each)).collect::<Option<_>>()?;
    let subject = match kind {
        DependencyKind::Equality => premise.first_atom(),
        _ => parts.iter().find_map(Formula::atom),
    };
    let Some(relation) = subject.map(|atom| atom.relation.text.clone()) else {
        reader.outer.report(conclusion.range(), Problem::NoAtom(kind));
        return None;
    };
    for part in &parts {
        part.atom().inspect(|atom| reader.outer.fill(&atom.relation.text));
        part.for_each_term(&mut |term| {
            term.walk(Descend::ThisScope, &mut |term| {
                term.function().inspect(|name| reader.outer.fill(&name.text));
            });
        });
    }
    let rank = reader.outer.rank(&relation);
    let dependency =
        Dependency { kind, origin: (relation, rank), concluded: parts.len(), message: None };
    parts.push(premise);
    reader.finish(clause(Some(Formula::And(parts)), dependency));
    Some(())
}

fn clause(body: Option<Formula>, dependency: Dependency) -> Clause {
    let dependency = Some(Box::new(dependency));
    Clause { heads: Vec::new(), body, plan: Vec::new(), is_query: false, dependency, theory: None }
}

/// The first part of `conclusion` that a dependency of this kind cannot conclude.
fn misfit(
    kind: DependencyKind,
    conclusion: &ast::Disjunction,
    functions: &FxHashMap<String, bool>,
) -> Option<TextRange> {
    if let Some(second) = conclusion.alternatives().nth(1) {
        return Some(second.range());
    }
    let is_set_valued = |term: &ast::Term| match term {
        ast::Term::Call(call) => functions.get(call.token()?.text()).copied(),
        _ => None,
    };
    // The call that makes a comparison an atom of a function's table.
    let table = |comparison: &ast::Comparison| {
        let (left, right) = (comparison.left()?, comparison.right()?);
        match comparison.token()?.text() {
            "=" => [left, right].into_iter().find(|side| is_set_valued(side) == Some(false)),
            "in" => Some(right).filter(|set| is_set_valued(set) == Some(true)),
            _ => None,
        }
    };
    let fits = |literal: &ast::Literal| match (kind, literal) {
        (DependencyKind::Equality, ast::Literal::Comparison(comparison)) => {
            comparison.token().is_some_and(|operator| operator.kind() == SyntaxKind::Equal)
        }
        (DependencyKind::View | DependencyKind::Tuple, ast::Literal::Atom(_)) => true,
        (_, ast::Literal::Comparison(comparison)) => {
            let is_on_sets =
                comparison.token().is_some_and(|it| it.kind() == SyntaxKind::Identifier);
            table(comparison).is_some() || kind == DependencyKind::View && !is_on_sets
        }
        _ => false,
    };
    let has_many_values = |term: &ast::Term| match term {
        _ if kind == DependencyKind::Equality && is_set_valued(term).is_some() => true,
        _ if is_set_valued(term) == Some(true) => {
            let parent = term.syntax().parent().and_then(ast::Comparison::cast);
            parent.and_then(|parent| table(&parent)).as_ref() != Some(term)
        }
        ast::Term::Call(call) => call.token().is_some_and(|name| name.text() == "range"),
        ast::Term::Infix(infix) => {
            infix.token().is_some_and(|it| it.kind() == SyntaxKind::DoubleDot)
        }
        _ => matches!(term, ast::Term::Aggregate(_)),
    };
    let mut literals = conclusion.alternatives().flat_map(|only| only.literals());
    let mut terms = conclusion.syntax().descendants().filter_map(ast::Term::cast);
    let literal = literals.find(|each| !fits(each)).map(|each| each.range());
    literal.or_else(|| terms.find(has_many_values).map(|each| each.range()))
}

//! Gives an open variable to the functional columns that hold a finite value.

use finita_ir::{Kind, Literal, Rule, Term, TimeFunction, VariableId};

use super::affine::{Affine, ZERO, constant, difference, moved};
use super::edit::{equal, replace, sides};
use super::{OpenRule, Signature, add_variable, mentions, variables};

impl Signature {
    /// `on(t + 1) :- step(t), !on(t).`, where `step` is finite, becomes
    /// `on(u + 1) :- step(t), !on(u), u = t.`
    ///
    /// Columns share a variable if their values move together, so that a step is still seen as one.
    /// A head that shares none is left finite.
    pub fn anchor(&self, OpenRule { mut rule, mut open }: OpenRule) -> OpenRule {
        let original = rule.clone();
        let mut anchors: Vec<(Term, VariableId)> = Vec::new();
        let mut body = std::mem::take(&mut rule.body);
        for literal in &mut body {
            let (Literal::Positive(atom) | Literal::Negative(atom)) = literal else { continue };
            let Some(column) = self.column(atom.relation) else { continue };
            let position = &mut atom.arguments[column];
            if mentions(position, &open) || position.has_wildcard() {
                continue;
            }
            if self.relative(&original, position, &anchors, &rule).is_none() {
                let kind = position.kind(&rule.variables).expect("it is no wildcard");
                let expanded = expand(&original, position);
                let base = if kind == Kind::Term { self.word(&expanded).1 } else { &*position };
                anchors.push((base.clone(), add_variable(&mut rule, kind)));
            }
            *position = self.relative(&original, position, &anchors, &rule).expect("it has one");
        }
        rule.body = body;
        if let Some(column) = self.column(rule.head.relation)
            && let position = &rule.head.arguments[column]
            && !mentions(position, &open)
            && !variables([position]).is_empty()
            && let Some(relative) = self.relative(&original, position, &anchors, &rule)
        {
            rule.head.arguments[column] = relative;
        }
        for (base, variable) in anchors {
            let kind = rule.variables[variable.index()].kind;
            rule.body.push(equal(kind, Term::Variable(variable), base));
            open.push(variable);
        }
        OpenRule { rule, open }
    }

    /// `position` in terms of the variable of the first of `anchors` that it moves with.
    fn relative(
        &self,
        original: &Rule,
        position: &Term,
        anchors: &[(Term, VariableId)],
        rule: &Rule,
    ) -> Option<Term> {
        let kind = position.kind(&rule.variables)?;
        let alike = anchors.iter().filter(|each| rule.variables[each.1.index()].kind == kind);
        alike.into_iter().find_map(|(base, variable)| {
            let variable = Term::Variable(*variable);
            if kind == Kind::Term {
                let expanded = expand(original, position);
                let (word, start) = self.word(&expanded);
                (start == base).then(|| self.spell(&word, variable))
            } else if position == base {
                Some(variable)
            } else {
                let gap = distance(original, base, position)?;
                let is_constant = gap.factors.is_empty() && constant(&gap.rest).is_some();
                let whole = || match kind {
                    Kind::Time(ty) => {
                        TimeFunction::Distance.call(ty, [position.clone(), base.clone()])
                    }
                    Kind::Number | _ => difference(position.clone(), base.clone()),
                };
                Some(moved(kind, variable, if is_constant { gap.rest } else { whole() }))
            }
        })
    }
}

/// `to - from`, if they are the same term or both rise with some variable of `rule`.
pub(super) fn distance(rule: &Rule, from: &Term, to: &Term) -> Option<Affine> {
    if from == to {
        return Some(Affine { factors: Vec::new(), rest: ZERO });
    }
    let all: Vec<_> = (0..rule.variables.len()).map(VariableId::new).collect();
    let between = |from: &Term, to: &Term| {
        let (from, to) = (Affine::loosely(from, &all), Affine::loosely(to, &all));
        let is_shared = from.factors.iter().any(|each| each.1 == 1 && to.factors.contains(each));
        to.plus(-1, &from).filter(|_| is_shared)
    };
    between(from, to).or_else(|| between(&expand(rule, from), &expand(rule, to)))
}

/// `term` with the variables that equations of `rule` define replaced by their definitions.
pub(super) fn expand(rule: &Rule, term: &Term) -> Term {
    let mut unused: Vec<_> = rule.body.iter().collect();
    let mut term = term.clone();
    let defines = |term: &Term, (left, right): (&Term, &Term)| {
        let Term::Variable(variable) = *left else { return None };
        let is_built = !variables([right]).is_empty() && !right.has_wildcard();
        let is_older = !matches!(*right, Term::Variable(other) if other > variable);
        (is_built && is_older && mentions(term, &[variable]) && !mentions(right, &[variable]))
            .then(|| (left.clone(), right.clone()))
    };
    while let Some((at, (old, new))) = unused.iter().enumerate().find_map(|(at, literal)| {
        Some((at, sides(literal).find_map(|sides| defines(&term, sides))?))
    }) {
        unused.swap_remove(at);
        replace(&mut term, &mut |each| (*each == old).then(|| new.clone()));
    }
    term
}

//! Recursion through `forall`, by the core's [counting operator](Aggregator::Every).
//!
//! `p(x) & forall y: e(x, y) -> q(y)` has the *scope* `p(x)`, the *instances* `e(x, y)` and the
//! *member* `q(y)`. Each gets a relation of its own unless it is one atom already.

use finita_ir::{
    Aggregate, Aggregator, Atom, Formula, Kind, Literal, Quantifier, Term, TypeId, Variable,
    VariableId,
};

use super::guards::proper_atom;
use super::rules::Writer;
use crate::logic::{Exploded, and, negated, open, or};

impl Writer<'_> {
    /// The conjuncts `parts`, with an atom for each `forall` that reads a growing relation. If all
    /// else is finished, the counting derives `head` itself and nothing is left.
    pub(super) fn without_recursion_through_forall(
        &mut self,
        head: &Atom,
        mut parts: Vec<Formula>,
    ) -> Result<Option<Vec<Formula>>, Exploded> {
        while let Some(at) = parts.iter().position(|part| self.recurs_through_forall(part)) {
            let forall = parts.remove(at);
            let free = forall.free_variables();
            let is_plain = |term: &Term| {
                term.variable().map_or(matches!(term, Term::Constant(_)), |it| free.contains(&it))
            };
            if !parts.iter().any(|part| self.grows(part)) && head.arguments.iter().all(is_plain) {
                self.count(head.clone(), &free, and(parts), forall)?;
                return Ok(None);
            }
            let finished = || parts.iter().filter(|part| !self.grows(part));
            let mut bound =
                and(finished().filter(|it| proper_atom(it).is_some()).cloned()).free_variables();
            bound.extend(&free);
            let scope =
                finished().filter(|it| it.free_variables().iter().all(|it| bound.contains(it)));
            let scope = and(scope.cloned());
            let (scope, all) = (self.logic.copy(&scope), self.relation("every", &free));
            self.growing.push(all.relation);
            self.count(all.clone(), &free, scope, forall)?;
            parts.insert(at, Formula::Atom(all));
        }
        Ok(Some(parts))
    }

    pub(super) fn recurs_through_forall(&self, formula: &Formula) -> bool {
        matches!(formula, Formula::Quantified(Quantifier::Forall, ..)) && self.grows(formula)
            || formula.parts().iter().any(|part| self.recurs_through_forall(part))
    }

    fn grows(&self, formula: &Formula) -> bool {
        formula.reads(&|relation| self.growing.contains(&relation))
    }

    /// Derives `head` where `scope` and `forall` hold, which has the variables `free`.
    fn count(
        &mut self,
        head: Atom,
        free: &[VariableId],
        scope: Formula,
        forall: Formula,
    ) -> Result<(), Exploded> {
        let scope = self.table("scope", free, scope)?;
        let parts = open(Quantifier::Forall, forall).1.into_iter();
        let (growing, finished): (Vec<_>, Vec<_>) = parts.partition(|part| self.grows(part));
        let (member, instance) = (or(growing), negated(or(finished)));
        let (asked, mut columns) = (member.free_variables(), free.to_vec());
        columns.extend(asked.iter().filter(|variable| !free.contains(variable)));

        let alone = self.guarded(open(Quantifier::Exists, instance.clone()).1, free, &asked);
        let has_columns = |own: Vec<_>| columns.iter().all(|column| own.contains(column));
        let instance = match &alone[..] {
            [only]
                if proper_atom(only)
                    .and_then(|atom| self.direct(atom))
                    .is_some_and(has_columns) =>
            {
                proper_atom(only).expect("it is an atom").clone()
            }
            _ => self.table("instance", &columns, and([Formula::Atom(scope.clone()), instance]))?,
        };
        let member = match proper_atom(&member).filter(|atom| self.direct(atom).is_some()) {
            Some(atom) => atom.clone(),
            None => self.table("member", &asked, and([Formula::Atom(instance.clone()), member]))?,
        };
        let result = self.logic.add(Variable::anonymous(Kind::Number), TypeId::NUMBER);
        let body = vec![Literal::Positive(instance), Literal::Negative(member)];
        let every = Aggregate { result, aggregator: Aggregator::Every, value: None, body };
        self.add_rule(head, vec![Literal::Positive(scope), Literal::Aggregate(every)]);
        Ok(())
    }
}

//! Rescues a rule that is not functional, where one of its open variables has few values after all.
//!
//! In `late(t, t * t) :- arrives(t, _), t < 600.` the functional literals leave finitely many `t`.
//! Those are listed as `h(t)`, and with that atom added the rule has no open variable.

use finita_analysis::functional::{Signature, variables};
use finita_ir::{Literal, RelationId, Rule, VariableId};
use finita_transform::functional::{add_helper, safe_part};

use super::Evaluator;
use super::strata::heads;
use crate::Error;

impl Evaluator {
    /// Makes one open variable of `rules`, a stratum, finite. False if there is none to be had.
    pub(super) fn narrow(
        &mut self,
        signature: &Signature,
        rules: &mut [Rule],
    ) -> Result<bool, Error> {
        let members = heads(&*rules);
        for rule in rules {
            for (mut helper, columns) in self.candidates(signature, &members, rule) {
                helper.head = add_helper(&mut self.scratch.schema, &helper, &columns);
                let (head, helper) = (helper.head.clone(), vec![helper]);
                self.evaluate_again(helper.clone())?;
                if self.descriptions.get(&head.relation).is_some_and(|each| each.len().is_none()) {
                    self.forget(head.relation);
                    continue;
                }
                self.list(head.relation, &helper)?;
                rule.body.push(Literal::Positive(head));
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// For each open variable that earlier strata bind: the functional part of the body that reads
    /// only those, and the variables of the atoms that have it.
    fn candidates(
        &self,
        signature: &Signature,
        members: &[RelationId],
        rule: &Rule,
    ) -> Vec<(Rule, Vec<VariableId>)> {
        let open = signature.isolate(&self.scratch.schema, rule);
        let mut part = open.rule.clone();
        part.body
            .retain(|literal| signature.is_functional(&open, literal) && !reads(literal, members));
        let (body, bindings) = safe_part(&open.rule, part.body);
        part.body = body;
        let is_usable =
            |each: &VariableId| each.index() < rule.variables.len() && bindings.contains(*each);
        let candidate = |variable: VariableId| {
            let own = part.body.iter().filter(|literal| open.variables_of(literal) == [variable]);
            let atoms = own.filter_map(Literal::positive);
            let mut columns = variables(atoms.flat_map(|atom| &atom.arguments));
            columns.retain(|each| *each != variable && is_usable(each));
            columns.insert(0, variable);
            (part.clone(), columns)
        };
        open.open.iter().copied().filter(is_usable).map(candidate).collect()
    }
}

/// Whether `literal`, or one inside it, reads any of `relations`.
pub(super) fn reads(literal: &Literal, relations: &[RelationId]) -> bool {
    let mut found = false;
    literal.walk(&mut |inner| {
        if let Literal::Positive(atom) | Literal::Negative(atom) = inner {
            found |= relations.contains(&atom.relation);
        }
    });
    found
}

//! Negation normal form, and replacing the atoms in it.

use finita_ir::{Atom, Formula, RelationId};

use super::{Exploded, Logic, and, or, take};

/// `formula` in negation normal form.
pub(crate) fn normal(mut formula: Formula) -> Formula {
    formula.parts_mut().iter_mut().for_each(|part| *part = normal(take(part)));
    match formula {
        Formula::Not(part) => negated(*part),
        Formula::Junction(junction, parts) => junction.of(parts),
        Formula::Implies(sides) => {
            let [premise, conclusion] = *sides;
            or([negated(premise), conclusion])
        }
        other => other,
    }
}

/// The normal form of the negation.
pub(crate) fn negated(formula: Formula) -> Formula {
    match formula {
        Formula::Not(part) => *part,
        Formula::Junction(junction, parts) => junction.dual().of(parts.into_iter().map(negated)),
        Formula::Quantified(quantifier, bound, body) => {
            quantifier.dual().over(bound, negated(*body))
        }
        Formula::Iff(mut sides) => {
            let side = &mut sides[usize::from(!matches!(sides[0], Formula::Not(_)))];
            *side = negated(take(side));
            Formula::Iff(sides)
        }
        other => Formula::Not(Box::new(other)),
    }
}

impl Logic {
    /// Spells out each `<->` that `is_due`, so that every atom under it has one sign.
    pub(crate) fn expand(
        &mut self,
        mut formula: Formula,
        is_due: &impl Fn(&Formula) -> bool,
    ) -> Result<Formula, Exploded> {
        let is_expanded = matches!(formula, Formula::Iff(_)) && is_due(&formula);
        for part in formula.parts_mut() {
            *part = self.expand(take(part), is_due)?;
        }
        self.within_budget()?;
        Ok(match formula {
            Formula::Iff(sides) if is_expanded => {
                let [left, right] = *sides;
                let forward = or([negated(self.copy(&left)), self.copy(&right)]);
                and([forward, or([left, negated(right)])])
            }
            Formula::Junction(junction, parts) => junction.of(parts),
            other => other,
        })
    }

    /// Puts a formula in place of each atom of a free relation for which `value` gives one. It is
    /// told whether the atom is positive, which means nothing under a `<->`.
    pub(crate) fn replace(
        &mut self,
        formula: Formula,
        value: &mut impl FnMut(&mut Logic, &Atom, bool) -> Option<Formula>,
    ) -> Formula {
        self.replace_signed(formula, true, &mut Vec::new(), value)
    }

    /// The same, with `true` or `false` for all atoms of `relation`.
    pub(crate) fn assume(
        &mut self,
        formula: Formula,
        relation: RelationId,
        value: bool,
    ) -> Formula {
        self.replace(formula, &mut |_, atom, _| {
            (atom.relation == relation).then(|| Formula::truth(value))
        })
    }

    fn replace_signed(
        &mut self,
        mut formula: Formula,
        positive: bool,
        bound: &mut Vec<RelationId>,
        value: &mut impl FnMut(&mut Logic, &Atom, bool) -> Option<Formula>,
    ) -> Formula {
        let (outer, inner) = (bound.len(), positive != matches!(formula, Formula::Not(_)));
        bound.extend(formula.bound_relation());
        for part in formula.parts_mut() {
            *part = self.replace_signed(take(part), inner, bound, value);
        }
        bound.truncate(outer);
        match formula {
            // Whoever asked for this must see that the budget is spent, and drop the result.
            Formula::Atom(atom) if !bound.contains(&atom.relation) && self.budget > 0 => {
                value(self, &atom, positive).unwrap_or(Formula::Atom(atom))
            }
            Formula::Not(part) => negated(*part),
            Formula::Junction(junction, parts) => junction.of(parts),
            other => other,
        }
    }
}

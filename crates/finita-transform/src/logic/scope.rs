//! Removes the quantified variables that an equation determines, and moves the others inward.
//!
//! The comments speak of `exists` and `&`. The same code does `forall` and `|`.

use finita_ir::{Formula, Quantifier, Term, VariableId};
use petgraph::unionfind::UnionFind;

use super::simplify::Facts;
use super::{Logic, compounds, open, size};

/// Cases are tried only on formulas up to this size, since each try simplifies copies of it.
const LARGEST_TRIAL: usize = 200;

impl Logic {
    /// `body` under a quantifier.
    pub(super) fn quantify(
        &mut self,
        quantifier: Quantifier,
        bound: Vec<VariableId>,
        body: Formula,
    ) -> Formula {
        let (mut bound, mut parts) = open(quantifier, quantifier.over(bound, body));
        // `exists x: x = t & a(x)` is `a(t)`.
        while self.afford(parts.len())
            && let Some((at, (variable, value))) = (parts.iter().enumerate())
                .find_map(|(at, part)| Some((at, solved(quantifier, &bound, part)?)))
        {
            parts.remove(at);
            bound.retain(|&each| each != variable);
            let mut value = |each| {
                (each == variable).then(|| {
                    self.budget = self.budget.saturating_sub(compounds(&value));
                    value.clone()
                })
            };
            parts.iter_mut().for_each(|part| part.substitute(&mut value));
        }
        let cases = self.by_cases(quantifier, &bound, &parts);
        let whole = self.scope(quantifier, &bound, parts);
        cases.filter(|cases| size(cases) <= size(&whole)).unwrap_or(whole)
    }

    /// `exists x: (x = s | x = t) & a(x)` is `a(s) | a(t)`.
    fn by_cases(
        &mut self,
        quantifier: Quantifier,
        bound: &[VariableId],
        parts: &[Formula],
    ) -> Option<Formula> {
        let has_solution = |part: &Formula| {
            let mut found = false;
            part.walk(&mut |inner| found |= solved(quantifier, bound, inner).is_some());
            found && matches!(part, Formula::Junction(..))
        };
        let at = parts.iter().position(has_solution).filter(|_| parts.len() > 1)?;
        let whole: usize = parts.iter().map(size).sum();
        (whole <= LARGEST_TRIAL && self.afford(whole * parts[at].parts().len() * 100))
            .then_some(())?;
        // What is only tried must not use up the budget.
        let (budget, mut cases) = (self.budget, Vec::new());
        for case in parts[at].parts() {
            let body = parts[..at].iter().chain([case]).chain(&parts[at + 1..]).cloned();
            let case = quantifier.over(bound.to_vec(), quantifier.junction().dual().of(body));
            let case = self.copy(&case);
            cases.push(self.pass(case, &mut Facts::new()));
        }
        let is_whole = std::mem::replace(&mut self.budget, budget) > 0;
        is_whole.then(|| quantifier.junction().of(cases))
    }

    /// The `parts` under quantifiers for `bound`, each over only those that have its variable.
    pub(super) fn scope(
        &mut self,
        quantifier: Quantifier,
        bound: &[VariableId],
        parts: Vec<Formula>,
    ) -> Formula {
        let inner = quantifier.junction().dual();
        if bound.is_empty() {
            return inner.of(parts);
        } else if !self.afford(bound.len() * parts.len()) {
            return quantifier.over(bound.to_vec(), inner.of(parts));
        }
        // For each variable, the parts that have it.
        let free: Vec<_> = parts.iter().map(Formula::free_variables).collect();
        let users =
            |variable| Vec::from_iter((0..parts.len()).filter(|&at| free[at].contains(variable)));
        let users: Vec<_> = bound.iter().map(users).collect();
        let mut linked = UnionFind::new(parts.len());
        users
            .iter()
            .flat_map(|users| users.windows(2))
            .for_each(|it| _ = linked.union(it[0], it[1]));

        let mut groups = indexmap::IndexMap::<_, (Vec<_>, Vec<_>)>::new();
        for (at, part) in parts.into_iter().enumerate() {
            groups.entry(linked.find(at)).or_default().1.push(part);
        }
        for (&variable, users) in bound.iter().zip(&users).filter(|(_, users)| !users.is_empty()) {
            groups[&linked.find(users[0])].0.push((variable, users.len()));
        }
        inner.of(groups.into_values().map(|(bound, parts)| self.group(quantifier, &bound, parts)))
    }

    /// The same for `parts` that variables link. Each comes with the number of parts that have it.
    fn group(
        &mut self,
        quantifier: Quantifier,
        bound: &[(VariableId, usize)],
        mut parts: Vec<Formula>,
    ) -> Formula {
        let mut variables: Vec<_> = bound.iter().map(|each| each.0).collect();
        if let [Formula::Junction(junction, cases)] = &mut parts[..]
            && *junction == quantifier.junction()
            && !bound.is_empty()
        {
            let each = |case| {
                let (own, mut case): (Vec<_>, Formula) =
                    (variables.iter().map(|&it| self.like(it)).collect(), case);
                case.substitute(&mut |it| {
                    Some(Term::Variable(own[variables.iter().position(|&old| old == it)?]))
                });
                self.quantify(quantifier, own, case)
            };
            return junction.of(std::mem::take(cases).into_iter().map(each));
        }
        let everywhere = bound.iter().filter(|each| each.1 == parts.len()).map(|each| each.0);
        let mut outer: Vec<_> = everywhere.collect();
        if outer.is_empty() {
            outer.extend(bound.iter().rev().max_by_key(|each| each.1).map(|each| each.0));
        }
        variables.retain(|variable| !outer.contains(variable));
        quantifier.over(outer, self.scope(quantifier, &variables, parts))
    }
}

/// The variable among `bound` to which `part` gives a value, and that value.
fn solved(
    quantifier: Quantifier,
    bound: &[VariableId],
    part: &Formula,
) -> Option<(VariableId, Term)> {
    let [left, right] = match (quantifier, part) {
        (Quantifier::Forall, Formula::Not(part)) => part.equation()?,
        (Quantifier::Forall, _) => return None,
        (Quantifier::Exists, part) => part.equation()?,
    };
    let solutions = [(left, right), (right, left)].into_iter().filter_map(|(side, value)| {
        let at = bound.iter().position(|&each| Some(each) == side.variable())?;
        (!value.has_variable(&|each| each == bound[at])).then_some((at, value))
    });
    // The inner variable goes, which keeps the outer one's name.
    solutions.max_by_key(|each| each.0).map(|(at, value)| (bound[at], value.clone()))
}
